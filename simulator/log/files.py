"""Replacing a file in one step, and keeping a second writer away."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from simulator.errors import InputError


class BeingWritten(InputError):
    """Another run holds the lock."""


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Write the yielded file; it then takes the place of `path`, which is never half written."""
    draft = path.with_name(f".{path.name}.new")
    try:
        yield draft
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, data: bytes) -> None:
    with draft_of(path) as draft:
        draft.write_bytes(data)


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, however it dies.

    It is on a file of its own, because HDF5 readers take a lock on the log itself.
    """
    real = path.resolve()
    lock = FileLock(real.with_name(f".{real.name}.lock"), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise BeingWritten(
            f"{path} is being written by another run. Wait for it, or choose another path."
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()
