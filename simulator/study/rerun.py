"""A forced rerun or an update is written beside the old results, and then takes their place."""

import os
import re
from contextlib import suppress
from pathlib import Path

from simulator.errors import InputError
from simulator.log import kinds
from simulator.log.files import copy_access, remove, sole_writer, write_atomically
from simulator.log.folder import INDEX, SUMMARY, read_index
from simulator.log.outputs import is_blank, is_ours
from simulator.log.reader import LogReader
from simulator.study.execution.checkpoints import Checkpoints


def rerun_path(output: Path, is_sweep: bool) -> Path:
    """On the same disk as the old results."""
    if is_sweep:
        return output / "sweep.rerun"
    real = output.resolve() if output.is_symlink() else output
    return real.with_name(f"{real.name}.rerun")


def kind_of(path: Path) -> kinds.Kind:
    """Of a file in a sweep's folder."""
    return {INDEX: kinds.SWEEP_INDEX, SUMMARY: kinds.SWEEP_SUMMARY}.get(path.name, kinds.LOG)


def own_logs(place: Path) -> list[Path]:
    """A log itself, or the points in a sweep's folder."""
    paths = [place]
    if place.is_dir():
        paths = [path for path in place.iterdir() if re.fullmatch(r"point_\d+\.h5", path.name)]
    return [path for path in paths if is_ours(path, kinds.LOG)]


def holds_results(place: Path) -> bool:
    try:
        return any(LogReader(path).slots_done.any() for path in own_logs(place))
    except InputError:  # damaged, or of a later release
        return True


def clear(folder: Path) -> None:
    """Remove what a sweep wrote. The index goes last, so what is left of it still opens."""
    for path in [folder / SUMMARY, *own_logs(folder), folder / INDEX]:
        if is_ours(path, kind_of(path)) or is_blank(path):
            with sole_writer(path):
                Checkpoints(path, identity="").clear()
                remove(path)


def _note(rerun: Path) -> Path:
    return rerun.with_name(f".{rerun.name}.options")


def note_options(rerun: Path, options: list[str]) -> None:
    """Those of an update, so that --resume goes on as it began."""
    write_atomically(_note(rerun), " ".join(options).encode())


def noted_options(rerun: Path) -> list[str]:
    return _note(rerun).read_text("utf-8").split() if _note(rerun).exists() else []


def discard(rerun: Path) -> None:
    _note(rerun).unlink(missing_ok=True)
    if rerun.is_dir():
        clear(rerun)
        with suppress(OSError):
            rerun.rmdir()
    elif is_ours(rerun, kinds.LOG) or is_blank(rerun):
        Checkpoints(rerun, identity="").clear()
        remove(rerun)


def begin(rerun: Path, output: Path) -> None:
    """The new results are never open to more readers than the old."""
    if not output.is_dir():
        rerun.touch()
        copy_access(output, rerun)
        return
    rerun.mkdir(exist_ok=True)
    if not all(path.stat().st_mode & 0o044 for path in own_logs(output)):
        rerun.chmod(0o700)


def take_over(rerun: Path, output: Path) -> None:
    """At no moment does a sweep's folder mix the two runs."""
    _note(rerun).unlink(missing_ok=True)
    if not rerun.is_dir():
        Checkpoints(output, identity="").clear()
        copy_access(output, rerun)
        os.replace(rerun, os.path.realpath(output))
        return
    for path in rerun.iterdir():
        copy_access(output / path.name, path)
    clear(output)
    os.replace(rerun / INDEX, output / INDEX)
    finish_taking_over(rerun, output)


def is_complete_sweep(rerun: Path) -> bool:
    if not ((rerun / INDEX).exists() and (rerun / SUMMARY).exists()):
        return False
    logs = [rerun / name for name in read_index(rerun)]
    return all(path.exists() and LogReader(path).status == "complete" for path in logs)


def finish_taking_over(rerun: Path, output: Path) -> None:
    """A sweep's rerun whose index has moved is complete, even if its process was killed then."""
    if rerun.is_dir() and not (rerun / INDEX).exists():
        for path in [*own_logs(rerun), rerun / SUMMARY]:
            if path.exists() and not (output / path.name).exists():
                os.replace(path, output / path.name)
        with suppress(OSError):
            rerun.rmdir()
