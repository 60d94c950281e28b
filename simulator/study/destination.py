"""Where a study's logs go. Nothing is silently replaced, and a log has one writer."""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from stat import S_ISDIR, S_ISREG

import h5py

from simulator.engine.inputs import Inputs
from simulator.errors import InputError
from simulator.log.files import BeingWritten, remove, sole_writer
from simulator.log.folder import INDEX, SUMMARY, point_name, read_index, write_index
from simulator.scenario.settings import Scenario
from simulator.study.capacity import check_disk
from simulator.study.checkpoints import Checkpoints
from simulator.study.identity import check_resumable
from simulator.study.plan import Plan

_OWN_FILE = re.compile(rf"point_\d+\.h5|{re.escape(INDEX)}|{re.escape(SUMMARY)}")


@contextmanager
def claim(plan: Plan, output: Path | None, force: bool, resume: bool) -> Iterator[Path]:
    """The log's path, or the sweep's folder: ready to be written, and locked."""
    if force and resume:
        raise InputError("--force starts again, and --resume continues. Give one of the two.")
    with ExitStack() as stack:
        try:
            if output is None and resume:
                output = _latest(plan)
            if output is not None:
                _check_kind(plan, output)
            check_disk(_logs(plan, output or _default(plan, 0)), output or Path("outputs"))
            if output is None:
                output = _next_free(plan, stack)
            else:
                output.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(sole_writer(output))
            if output.exists():
                _check_resumable(plan, output) if resume else _make_way(plan, output, force)
            if plan.is_sweep:
                output.mkdir(exist_ok=True)
                write_index(output, _index(plan, output))
        except OSError as error:
            raise InputError(
                f"{output or 'outputs'} cannot be written: {error.strerror}. "
                "Choose another path with -o."
            ) from None
        yield output


def log_paths(plan: Plan, destination: Path) -> list[Path]:
    if not plan.is_sweep:
        return [destination]
    return [destination / point_name(i, len(plan.points)) for i in range(len(plan.points))]


def _logs(plan: Plan, destination: Path) -> Iterator[tuple[Scenario, Inputs, Path]]:
    for point, path in zip(plan.points, log_paths(plan, destination), strict=True):
        yield point.scenario, point.inputs, path


def _index(plan: Plan, folder: Path) -> dict[str, dict[str, object]]:
    return {
        path.name: p.swept for path, p in zip(log_paths(plan, folder), plan.points, strict=True)
    }


def _default(plan: Plan, number: int) -> Path:
    stem = plan.name if number == 1 else f"{plan.name}-{number}"
    return Path("outputs", stem if plan.is_sweep else f"{stem}.h5")


def _next_free(plan: Plan, stack: ExitStack) -> Path:
    Path("outputs").mkdir(exist_ok=True)
    numbers = count(1)
    while True:
        path = _default(plan, next(numbers))
        with suppress(BeingWritten), ExitStack() as attempt:
            attempt.enter_context(sole_writer(path))
            if not path.exists():
                stack.enter_context(attempt.pop_all())
                return path


def _latest(plan: Plan) -> Path | None:
    """The default name that was written last."""
    name = re.compile(rf"{re.escape(plan.name)}(-\d+)?{'' if plan.is_sweep else '[.]h5'}")
    paths = [path for path in Path("outputs").glob("*") if name.fullmatch(path.name)]
    return max(paths, key=lambda path: (path.stat().st_mtime, len(path.name)), default=None)


def _check_kind(plan: Plan, output: Path) -> None:
    try:
        mode = output.stat().st_mode
    except FileNotFoundError:
        return
    found = "a folder" if S_ISDIR(mode) else "a file" if S_ISREG(mode) else "a device or a pipe"
    writer, wanted = ("a sweep", "a folder") if plan.is_sweep else ("a run", "a file")
    if found != wanted:
        raise InputError(
            f"{output} is {found}, but {writer} writes {wanted}. Choose another path with -o."
        )


def _check_resumable(plan: Plan, output: Path) -> None:
    if plan.is_sweep and (output / INDEX).exists():
        old, new = ([*index.values()] for index in (read_index(output), _index(plan, output)))
        for key in {key: None for swept in (*new, *old) for key in swept}:
            if json.dumps([s.get(key) for s in old]) != json.dumps([s.get(key) for s in new]):
                raise InputError(
                    f"{output} cannot be resumed: the sweep's points differ in {key}. "
                    "Undo that, or start again with --force."
                )
    for point, path in zip(plan.points, log_paths(plan, output), strict=True):
        if path.exists():
            check_resumable(path, point)


def _make_way(plan: Plan, output: Path, force: bool) -> None:
    if plan.is_sweep:
        old = [path for path in output.iterdir() if _OWN_FILE.fullmatch(path.name)]
    else:
        old = [output] if output.stat().st_size else []
    if old and not force:
        raise InputError(
            f"{output} exists. Choose another path, replace it with --force, "
            "or continue it with --resume."
        )
    if (
        old == [output]
        and output.suffix.lower() not in (".h5", ".hdf5")
        and not h5py.is_hdf5(output)
    ):
        raise InputError(f"{output} is not a log, so --force leaves it. Choose another path.")
    for channel in {point.scenario.channel.path for point in plan.points}:
        if channel is not None and any(path.samefile(channel) for path in old):
            raise InputError(f"{output} is the scenario's channel file. Choose another path.")
    for path in old if plan.is_sweep else ():
        with sole_writer(path):
            Checkpoints(path, identity="").clear()
            remove(path)
