"""Opening a log, replacing a file in one step, and keeping a second writer away."""

import io
import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import h5py
from filelock import FileLock, Timeout

from simulator.errors import InputError
from simulator.inputs.channels.formats.hdf5 import NO_LOCKS


class BeingWritten(InputError):
    """Another run holds the lock."""


def open_hdf5(path: Path) -> h5py.File:
    """For reading, without a lock, even if this process has the file open already.

    HDF5 would share that handle and its stale cache, or refuse to where their locking differs.
    Another driver gets a handle of its own.
    """
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError as error:
        if "flag values don't match" not in str(error):
            raise
    else:
        if h5py.h5f.get_obj_count(file.id) == 1:
            return file
        file.close()
    return h5py.File(path, "r", driver="stdio", locking=False)


class _FileThatNeverRefuses(io.FileIO):
    """Keeps the system's first refusal to itself, and writes nothing after it."""

    refusal: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.refusal is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.refusal = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.refusal = self.refusal or error
            return 0


@contextmanager
def write_hdf5(path: Path, mode: Literal["w", "r+"]) -> Iterator[h5py.File]:
    """A full disk or a limit raises its OSError once the file is closed.

    HDF5 must not hear of it: a file that it fails to flush can end the process.
    """
    with _FileThatNeverRefuses(path, "w+" if mode == "w" else mode) as raw:
        try:
            with h5py.File(raw, mode) as file:
                yield file
        finally:
            if raw.refusal is not None:
                raise raw.refusal


def _hidden_beside(path: Path, ending: str) -> Path:
    real = Path(os.path.realpath(path))
    return real.with_name(f".{real.name}.{ending}")


def remove(path: Path) -> None:
    """With the draft that a killed writer may have left."""
    _hidden_beside(path, "new").unlink(missing_ok=True)
    path.unlink()


def copy_access(old: Path, new: Path) -> None:
    """Give `new` the mode, group and owner of `old`, as far as that exists and we may."""
    with suppress(OSError, AttributeError):  # Windows has no owners
        os.chown(new, -1, old.stat().st_gid)
        os.chown(new, old.stat().st_uid, -1)
    with suppress(OSError):
        shutil.copymode(old, new)


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Write the yielded file; it then takes the place of `path`, which is never half written."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is a device or a pipe. Name an ordinary file.")
    draft = _hidden_beside(path, "new")
    draft.unlink(missing_ok=True)
    try:
        draft.touch()
        copy_access(path, draft)
        yield draft
        os.replace(draft, os.path.realpath(path))  # a link stays, and its target is written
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
    lock = FileLock(_hidden_beside(path, "lock"), thread_local=False, fallback_to_soft=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise BeingWritten(
            f"{path} is being written by another run. Wait for it, or choose another path."
        ) from None
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        warnings.warn(
            "the output's file system has no locks. Take care that no second run writes to the "
            "same path.",
            stacklevel=1,
        )
    try:
        yield
    finally:
        try:
            os.unlink(lock.lock_file)
        except OSError:  # Windows removes a file only once nobody has it open
            lock.release()
            with suppress(OSError):
                os.unlink(lock.lock_file)
        else:
            lock.release()
