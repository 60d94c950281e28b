"""Where a study's logs go. Nothing is silently replaced."""

import re
from itertools import count
from pathlib import Path

import h5py

from simulator.errors import InputError
from simulator.log.folder import SUMMARY, point_name
from simulator.study.plan import Plan

_OWN_FILE = re.compile(rf"point_\d+\.h5|sweep\.json|{re.escape(SUMMARY)}")


def claim(plan: Plan, output: Path | None, force: bool) -> Path:
    """The log's path, or the sweep's folder, ready to be written."""
    try:
        if output is None:
            return _next_free(plan)
        if output.exists():
            _make_way(plan, output, force)
        (output if plan.is_sweep else output.parent).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{error.filename} cannot be written: {error.strerror}. Choose another path with -o."
        ) from None
    return output


def log_paths(plan: Plan, destination: Path) -> list[Path]:
    if not plan.is_sweep:
        return [destination]
    return [destination / point_name(i, len(plan.points)) for i in range(len(plan.points))]


def _next_free(plan: Plan) -> Path:
    Path("outputs").mkdir(exist_ok=True)
    for number in count(1):
        stem = plan.name if number == 1 else f"{plan.name}-{number}"
        path = Path("outputs", stem if plan.is_sweep else f"{stem}.h5")
        try:  # made at once, so that two runs never choose the same name
            path.mkdir() if plan.is_sweep else path.touch(exist_ok=False)
        except FileExistsError:
            continue
        break
    return path


def _make_way(plan: Plan, output: Path, force: bool) -> None:
    if output.is_dir() != plan.is_sweep:
        wanted = "a sweep writes a folder" if plan.is_sweep else "a run writes one file"
        found = "a folder" if output.is_dir() else "a file"
        raise InputError(f"{output} is {found}, but {wanted}. Choose another path with -o.")
    if plan.is_sweep:
        old = [path for path in output.iterdir() if _OWN_FILE.fullmatch(path.name)]
    else:
        old = [output] if output.stat().st_size else []
    if old and not force:
        raise InputError(f"{output} exists. Choose another path, or add --force to replace it.")
    if plan.is_sweep:
        for path in old:
            path.unlink()
    elif old and output.suffix.lower() not in (".h5", ".hdf5") and not h5py.is_hdf5(output):
        raise InputError(f"{output} is not a log, so --force leaves it. Choose another path.")
    elif any(_is_input(output, point.scenario.channel.path) for point in plan.points):
        raise InputError(f"{output} is the scenario's channel file. Choose another path.")


def _is_input(output: Path, path: str | None) -> bool:
    return path is not None and output.samefile(path)
