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
from simulator.study.identity import RESUME_CURE, check_resumable, is_same_run
from simulator.study.plan import Plan
from simulator.study.update import Update, say

_CURE = "replace it with --force, continue it with --resume, or bring it up to date with --update"


@dataclass(frozen=True)
class Destination:
    """A log or a sweep's folder: where it is written, and where it is once it is complete."""

    working: Path
    final: Path
    #: Whether to go on with the logs that are begun at `working`.
    resume: bool = False
    #: What may be kept of the results at `final`.
    update: Update | None = None


@contextmanager
def claim(
    plan: Plan, named: Named | None, force: bool, resume: bool, update: bool = False
) -> Iterator[Destination]:
    """Ready to be written, and locked. Old results give way only if the block ends well."""
    if force and resume and not update:
        raise InputError("--force starts again, and --resume continues. Give one of the two.")
    goes_on = resume or update
    inputs = {path for point in plan.points for path in input_paths(point.scenario.to_dict())}
    outputs = Outputs(inputs, force or goes_on, _CURE)
    with ExitStack() as stack:
        with explained(Path(named or "outputs")):
            output = (
                _meant(plan, named) if named is not None else _latest(plan) if goes_on else None
            )
            if output is None:
                check_folder(Path("outputs"))
                check_disk(_logs(plan, _default(plan, 0)), Path("outputs"))
                output = _next_free(plan, stack)
                place = Destination(output, output)
            else:
                _check(plan, output, outputs, goes_on)
                if not output.parent.exists():
                    check_disk(_logs(plan, output), output)
                    output.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(sole_writer(output))
                if update:
                    place = _prepare_update(plan, output, outputs, force)
                else:
                    place = _prepare_run(plan, output, outputs, resume)
            working = place.working
            if plan.is_sweep:
                working.mkdir(exist_ok=True)
                write_index(working, _index(plan, working))
        if working == output:
            yield place
            return
        stack.enter_context(sole_writer(working))
        with _sparing(output, working):
            yield place
            if place.update and "--force" not in rerun.noted_options(working):
                place.update.check_drops(log_paths(plan, working))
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
        try:
            folder_named(named, "a sweep's logs")
        except InputError as error:
            alone = " For one log, turn the sweep off with --set 'sweep={}'."
            raise InputError(f"{error}{alone * (len(plan.points) == 1)}") from None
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


def _prepare_run(plan: Plan, output: Path, outputs: Outputs, resume: bool) -> Destination:
    """It writes at `output`, or beside results that are there."""
    beside = rerun.rerun_path(output, plan.is_sweep)
    rerun.finish_taking_over(beside, output)
    if resume:
        working = _to_resume(plan, output, beside)
    else:
        _check(plan, output, outputs, resume)  # another run may have ended before we had the lock
        working = beside if rerun.holds_results(output) else output
    is_update = resume and working == beside and "--update" in rerun.noted_options(beside)
    place = Destination(working, output, resume, Update(plan, output) if is_update else None)
    _make_way(plan, place, outputs)
    return place


def _prepare_update(plan: Plan, output: Path, outputs: Outputs, force: bool) -> Destination:
    """It resumes what is begun of this very plan. Otherwise it is a rerun that keeps parts."""
    beside = rerun.rerun_path(output, plan.is_sweep)
    rerun.finish_taking_over(beside, output)
    if rerun.is_complete_sweep(beside) and not (output / SUMMARY).exists():
        rerun.take_over(beside, output)  # it was killed while it cleared the old points away
    resume = _is_begun(plan, beside)
    if not (resume or rerun.holds_results(output)):
        return _prepare_run(plan, output, outputs, resume=False)
    update = Update(plan, output)
    update.announce(force)
    if not resume and _is_begun(plan, output):
        place = Destination(output, output, resume=True)
        _make_way(plan, place, outputs)
        return place
    if rerun.holds_results(beside):
        fate = "goes on" if resume else "was of other settings or code, and starts again"
        say(f"The unfinished rerun in {beside} {fate}.")
    place = Destination(beside, output, resume, update)
    _make_way(plan, place, outputs)
    rerun.note_options(beside, ["--update", *["--force"] * force])
    return place


def _is_begun(plan: Plan, place: Path) -> bool:
    """Whether it holds logs, and only those that a fresh run of the plan would write."""
    found = rerun.own_logs(place)
    if plan.is_sweep:
        index = read_index(place) if (place / INDEX).exists() else None
        if json.dumps(index) != json.dumps(_index(plan, place)):
            return False
    points = dict(zip(log_paths(plan, place), plan.points, strict=True))
    return bool(found) and all(p in points and is_same_run(LogReader(p), points[p]) for p in found)


def _make_way(plan: Plan, place: Destination, outputs: Outputs) -> None:
    working = place.working
    output = place.final
    resume = place.resume
    beside = rerun.rerun_path(output, plan.is_sweep)
    if working == beside or (beside.exists() and not resume):
        _check(plan, beside, outputs, resume)
        _check(plan, output, outputs, resume=False)
    check_disk(_logs(plan, working), working)
    if resume:
        for path in filter(is_blank, log_paths(plan, working)):
            path.unlink()
        return
    rerun.discard(beside)
    if working == beside:
        rerun.begin(beside, output)
    elif output.is_dir():
        rerun.clear(output)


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
                    f"{output} cannot be resumed: the sweep's points differ in {key}. {RESUME_CURE}"
                )
    elif is_ours(output / SUMMARY, kinds.SWEEP_SUMMARY) and not rerun.own_logs(output):
        raise InputError(
            f"{output} holds a {SUMMARY}, but no sweep to resume. Choose another folder, "
            "or replace it with --force."
        )
    logs = zip(log_paths(plan, output), plan.points, strict=True)
    begun = [(path, point) for path, point in logs if path.exists() and not is_blank(path)]
    check_resumable(begun, len(plan.points))
