"""TOML as people type it: what is wrong with a line, and what may not mean what it seems to."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

from simulator.errors import InputError
from simulator.scenario.reading.ranges import respelt

MOST_DEPTH = 16

_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"""' r"|'''.*?'''" r'|"(?:\\.|[^"\\\n])*"' r"|'[^'\n]*'|#[^\n]*", re.DOTALL
)
_BACKSLASH = "Write the path with forward slashes, or put it in single quotes."
#: The first pattern that a refused line holds outside its strings gives the cure.
_CURES = (
    (r"[“”„‘’«»]", 'Replace the curly quotes by straight ones (").'),
    (r"[−–—]", "Write the minus sign as a plain hyphen (-)."),
    (r"[^\S \t\n]|[\u200b\ufeff]", "The line holds an invisible special space. Type it again."),
    (r"=\s*[+-]?\d+,\d", "Write a decimal point, as in 0.5, and no thousands separator."),
    (r"[=\[,]\s*[+-]?(\.\d|\d+\.(?!\d))", "Put a digit on both sides of the point, as in 0.5."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true or false in lower case."),
    (r"=\s*[+-]?[\d.]+\s*[^\W\d_]{2,}", "Leave out the unit: a key's name ends in it."),
    (r"^\s*[%;]|^\s*//", "A comment begins with #."),
    (r"=.*(range|linspace|logspace)\(", "Write a range as { from = -10, to = 30, step = 5 }."),
    (r"=\s*(?!true|false|inf|nan)[^\W\d]", 'Put text in quotes, as in model = "file".'),
)
_DOUBTS = (
    (
        r"\[\s*(?=[^\[\]]*\d,\d)(?=[^\[\]]*,\s+[-\d])(?:-?\d+(?:,\d+)?,\s+)+-?\d+(?:,\d+)?\s*\]",
        "is read as a list of whole numbers. If a comma is a decimal mark, write a point.",
    ),
    (
        r"(?<![\w.])[1-9]\d{0,2}\.000(?![\w.])",
        "is read with a decimal point. If it means thousands, leave the point out.",
    ),
)


def parse_toml(text: str) -> dict[str, Any]:
    _refuse_escapes_in_paths(text)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(text, str(error))) from None
    except RecursionError:
        raise too_deep() from None
    except ValueError:
        raise InputError("a number has thousands of digits. Shorten it.") from None
    return tables


def too_deep() -> InputError:
    return InputError(f"tables or lists are nested deeper than the limit of {MOST_DEPTH}.")


def doubtful_numbers(text: str) -> Iterator[str]:
    """Valid TOML that a writer of decimal commas may have meant otherwise."""
    code = _without_strings(text)
    for pattern, doubt in _DOUBTS:
        if found := re.search(pattern, code):
            line = code.count("\n", 0, found.start()) + 1
            yield f"line {line}: {' '.join(found[0].split())[:60]} {doubt}"


def _without_strings(text: str) -> str:
    def blank(found: re.Match[str]) -> str:
        return ("" if found[0].startswith("#") else '""') + "\n" * found[0].count("\n")

    return _STRING_OR_COMMENT.sub(blank, text)


def _refuse_escapes_in_paths(text: str) -> None:
    """In "C:\\temp\\new.mat" TOML finds a tab and a newline, and no error."""
    for found in _STRING_OR_COMMENT.finditer(text):
        escaped = found[0].startswith('"') and re.search(r"\\[btnfr]", found[0].replace("\\\\", ""))
        if escaped and re.search(
            r"\b(path|type)\s*=\s*$", text[max(found.start() - 40, 0) : found.start()]
        ):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"line {line}: in {found[0][:80]}, a backslash starts an escape. {_BACKSLASH}"
            )


def _explain(text: str, message: str) -> str:
    lines = text.rstrip().split("\n")
    reason, _, place = message.partition(" (at ")
    number = min(
        int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines), len(lines)
    )
    line = lines[number - 1]
    value = _without_strings(line).partition("=")[2].rstrip("; ")
    if re.search("overwrite|twice|Duplicate|redefine", reason):
        cure = "This key or table is already given above. Keep one of the two."
    elif "\\" in line and re.search("escape|hex value|Escaped", reason):
        cure = _BACKSLASH
    elif re.search(r"[:\[]", value) and (meant := respelt(value)):
        cure = f"Write {meant}."
    else:
        code = _without_strings(line)
        cures = (cure for pattern, cure in _CURES if re.search(pattern, code))
        cure = next(cures, "Write each line as key = value, or as a [table] header.")
    return f"line {number} is not valid TOML ({reason}): {line.strip()[:80]}\n{cure}"
