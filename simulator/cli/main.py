"""The command line: its exit codes. Heavy imports wait until they are needed."""

import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from simulator.cli.arguments import make_parser
from simulator.cli.interrupts import interruptible
from simulator.errors import InputError, RunError


@contextmanager
def _as_a_program() -> Iterator[None]:
    """Warnings are plain lines, each shown once."""
    with interruptible(), warnings.catch_warnings():
        show = cache(lambda text: print(f"Warning: {text}", file=sys.stderr))
        warnings.showwarning = lambda message, *_, **__: show(str(message))
        yield


def _with_command(words: list[str], commands: list[str]) -> list[str]:
    """The word `run` may be left out, so a first word that is no command should be a file."""
    first = words[0] if words else "help"
    if first in (*commands, "-h", "--help", "--version"):
        return words
    if first.isalpha() and not (os.path.isfile(first) or os.path.isfile(f"{first}.toml")):
        if first == "help":
            return [*(word for word in words[1:2] if word in commands), "--help"]
        if close := get_close_matches(first.lower(), [*commands, "help"], n=1):
            raise InputError(f"{first} is neither a command nor a file. Did you mean {close[0]}?")
    return ["run", *words]


def _check_scenario_name(path: Path) -> None:
    if os.path.exists(path):
        return
    from simulator.scenario.reading.bases import examples

    if os.path.isfile(f"{path}.toml"):
        raise InputError(f"{path}: there is no such scenario file. Did you mean {path}.toml?")
    if (name := path.name.removesuffix(".toml")) in examples():
        raise InputError(
            f"{path}: there is no such scenario file, but there is such an example. Copy it here "
            f"with `lasso-mimo examples {name}`, and then name the copy, {name}.toml."
        )


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):  # a Windows pipe cannot encode every symbol
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser, names = make_parser()
    try:
        words = _with_command(words, names)
        arguments = parser.parse_args(words)
        if "scenario" in arguments:
            _check_scenario_name(arguments.scenario)

        from simulator.cli import commands

        with _as_a_program():
            getattr(commands, arguments.command)(arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (RunError, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    except MemoryError as error:
        print(f"Out of memory. {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as error:
        line = "Interrupted." + " Continue with --resume." * (words[0] == "run")
        print(line, *getattr(error, "__notes__", ()), file=sys.stderr)
        return 130
    return 0
