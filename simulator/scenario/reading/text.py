"""Text files as people save them."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from typing import BinaryIO

from simulator.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, what: str, most_bytes: int, unzip: bool = False) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending turned into a newline.

    `unzip` also accepts such a text compressed with gzip.
    """
    try:
        refuse_size(what, size := path.stat().st_size, most_bytes)
        with path.open("rb") as file:
            if unzip and file.peek(2).startswith(b"\x1f\x8b"):
                data = _unzipped(file, what, most_bytes)
            else:
                data = file.read((size or most_bytes) + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError(f"there is no such {what}. Check the path.") from None
    except InputError:
        raise
    except (OSError, ValueError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the {what} cannot be read: {reason}.") from None
    refuse_size(what, len(data), most_bytes)
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        encoding = _encoding(data)
        text = data.decode(encoding, "replace" if encoding == "cp1252" else "strict")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"the {what} is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def refuse_size(what: str, size: int, most_bytes: int, exact: bool = True) -> None:
    if size > most_bytes:
        raise InputError(
            f"the {what} has {'at least ' * (not exact)}{size:,} bytes, more than the limit of "
            f"{most_bytes // 10**6} MB. Cut it to the part that the run needs."
        )


def _unzipped(file: BinaryIO, what: str, most_bytes: int) -> bytes:
    """It is measured first, so that one which is too large is never held."""
    with gzip.open(file) as stream:
        while stream.read(2**20):
            refuse_size(f"unpacked {what}", stream.tell(), most_bytes, exact=False)
        stream.seek(0)
        return stream.read()


def natural(name: str) -> tuple[list[str | int], str]:
    """A key that sorts ue2 before ue10."""
    parts = re.split("([0-9]+)", name)
    return [int(part) if place % 2 else part.casefold() for place, part in enumerate(parts)], name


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
