"""Where a study's logs go. Nothing is silently replaced, and a log has one writer."""

import json
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from simulator.engine.inputs import Inputs
from simulator.errors import InputError, RunError, ScenarioWarning
from simulator.log import kinds
from simulator.log.files import BeingWritten, sole_writer
from simulator.log.folder import INDEX, SUMMARY, point_name, read_index, write_index
from simulator.log.inputs import input_paths
from simulator.log.outputs import (
    OTHER_ENDINGS,
    Named,
    Outputs,
    check_folder,
    explained,
    file_named,
    folder_named,
    is_blank,
    is_ours,
)
from simulator.log.reader import LogReader
from simulator.scenario.settings import Scenario
from simulator.study import rerun
from simulator.study.capacity import check_disk
from simulator.study.identity import check_resumable
from simulator.study.plan import Plan

_CURE = "replace it with --force, or continue it with --resume"


@dataclass(frozen=True)
class Destination:
    """A log or a sweep's folder: where it is written, and where it is once it is complete."""

    working: Path
    final: Path


@contextmanager
def claim(plan: Plan, named: Named | None, force: bool, resume: bool) -> Iterator[Destination]:
    """Ready to be written, and locked. Old results give way only if the block ends well."""
    if force and resume:
        raise InputError("--force starts again, and --resume continues. Give one of the two.")
    inputs = {path for point in plan.points for path in input_paths(point.scenario.to_dict())}
    outputs = Outputs(inputs, force or resume, _CURE)
    with ExitStack() as stack:
        with explained(Path(named or "outputs")):
            output = _meant(plan, named) if named is not None else _latest(plan) if resume else None
            if output is None:
                check_folder(Path("outputs"))
                check_disk(_logs(plan, _default(plan, 0)), Path("outputs"))
                working = output = _next_free(plan, stack)
            else:
                _check(plan, output, outputs, resume)
                if not output.parent.exists():
                    check_disk(_logs(plan, output), output)
                    output.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(sole_writer(output))
                working = _make_way(plan, output, outputs, resume)
            if plan.is_sweep:
                working.mkdir(exist_ok=True)
                write_index(working, _index(plan, working))
        if working == output:
            yield Destination(output, output)
            return
        stack.enter_context(sole_writer(working))
        with _sparing(output, working):
            yield Destination(working, output)
        with explained(output):
            _check(plan, output, outputs, resume=False)  # hours may have passed
            rerun.take_over(working, output)


@contextmanager
def _sparing(output: Path, working: Path) -> Iterator[None]:
    """Tells what a failed rerun leaves, and removes it if it holds nothing."""
    try:
        yield
    except BaseException as error:
        note = f"{output} still holds the earlier results."
        if rerun.holds_results(working):
            note += f" The unfinished rerun is in {working}."
        else:
            rerun.discard(working)
        if isinstance(error, RunError):
            raise RunError(f"{error}\n{note}") from error.__cause__
        error.add_note(note)
        raise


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


def check_name(plan: Plan, named: Named) -> None:
    """Refuses a name that promises another format. The command line asks; Python only warns."""
    if plan.is_sweep:
        folder_named(named, "a sweep's logs")
        return
    path = file_named(named, f"{plan.name}.h5")
    if path.suffix.lower() in OTHER_ENDINGS and not is_ours(path, kinds.LOG):
        raise InputError(
            f"{path}: a run writes an HDF5 log. Name it {path.with_suffix('.h5')}; "
            "`export`, `plot` and `report` make other formats from it."
        )


def _meant(plan: Plan, named: Named) -> Path:
    path = (
        Path(os.path.expanduser(named)) if plan.is_sweep else file_named(named, f"{plan.name}.h5")
    )
    try:
        check_name(plan, named)
    except InputError:
        kind = "a folder of logs" if plan.is_sweep else "an HDF5 log"
        warnings.warn(f"{path} will be {kind}, despite its ending.", ScenarioWarning, stacklevel=1)
    return path


def _check(plan: Plan, output: Path, outputs: Outputs, resume: bool) -> None:
    """Every file that the study would write or remove."""
    logs = log_paths(plan, output)
    if plan.is_sweep:
        check_folder(output)
        outputs.check(output / INDEX, kinds.SWEEP_INDEX)
        outputs.check(output / SUMMARY, kinds.SWEEP_SUMMARY)
        logs = sorted({*logs, *rerun.own_logs(output)})
    for path in logs:
        if resume and is_ours(path, kinds.LOG) and LogReader(path).status == "complete":
            check_folder(path.parent)
        else:
            outputs.check(path, kinds.LOG)


def _make_way(plan: Plan, output: Path, outputs: Outputs, resume: bool) -> Path:
    """Where to write: at `output`, or beside results that are there."""
    beside = rerun.rerun_path(output, plan.is_sweep)
    rerun.finish_taking_over(beside, output)
    if resume:
        working = _to_resume(plan, output, beside)
    else:
        _check(plan, output, outputs, resume)  # another run may have ended before we had the lock
        working = beside if rerun.holds_results(output) else output
    if working == beside or (beside.exists() and not resume):
        _check(plan, beside, outputs, resume)
        _check(plan, output, outputs, resume=False)
    check_disk(_logs(plan, working), working)
    if resume:
        for path in filter(is_blank, log_paths(plan, working)):
            path.unlink()
        return working
    rerun.discard(beside)
    if working == beside:
        rerun.begin(beside, output)
    elif output.is_dir():
        rerun.clear(output)
    return working


def _to_resume(plan: Plan, output: Path, beside: Path) -> Path:
    """An unfinished rerun comes first, unless only the earlier results suit the scenario."""
    refusals = []
    places = [beside, output] if rerun.own_logs(beside) else [output]
    for place in places:
        try:
            _check_resumable(plan, place)
            return place
        except InputError as error:
            refusals.append(error)
    raise refusals[0]


def _check_resumable(plan: Plan, output: Path) -> None:
    if plan.is_sweep and (output / INDEX).exists():
        old, new = ([*index.values()] for index in (read_index(output), _index(plan, output)))
        for key in {key: None for swept in (*new, *old) for key in swept}:
            if json.dumps([s.get(key) for s in old]) != json.dumps([s.get(key) for s in new]):
                raise InputError(
                    f"{output} cannot be resumed: the sweep's points differ in {key}. "
                    "Undo that, or start again with --force."
                )
    elif is_ours(output / SUMMARY, kinds.SWEEP_SUMMARY) and not rerun.own_logs(output):
        raise InputError(
            f"{output} holds a {SUMMARY}, but no sweep to resume. Choose another folder, "
            "or replace it with --force."
        )
    logs = zip(log_paths(plan, output), plan.points, strict=True)
    begun = [(path, point) for path, point in logs if path.exists() and not is_blank(path)]
    check_resumable(begun, len(plan.points))
