"""Text files as people save them."""

import codecs
from pathlib import Path

from simulator.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, what: str, most_bytes: int) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending turned into a newline."""
    try:
        with path.open("rb") as file:
            data = file.read(min(most_bytes, path.stat().st_size or most_bytes) + 1)
    except FileNotFoundError:
        raise InputError(f"there is no such {what}. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"the {what} cannot be read: {reason}.") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    if len(data) > most_bytes:
        raise InputError(
            f"the {what} has {path.stat().st_size:,} bytes, "
            f"more than the limit of {most_bytes // 10**6} MB."
        )
    try:
        encoding = _encoding(data)
        text = data.decode(encoding, "replace" if encoding == "cp1252" else "strict")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"the {what} is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    """Windows-1252 also stands in for other code pages, whose letters then matter only in names."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
