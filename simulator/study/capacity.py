"""Whether this machine has the memory and the disk for a study."""

import math
import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path

import psutil
from rich.filesize import decimal

from simulator.engine.inputs import Inputs
from simulator.errors import InputError
from simulator.log.layout import size_in_bytes
from simulator.scenario.limits import part_of_file
from simulator.scenario.settings import Scenario
from simulator.study.footprint import working_memory

_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ENOUGH_LINKS = 12
_LIBRARY_BYTES = 250 * 10**6  # of address space, for the compiler and SciPy
_WORKER_BYTES = 300 * 10**6  # the libraries, the compiled code and the results under way


def memory_limit() -> int:
    """The least of the machine's memory, a container's limit, and what `ulimit` leaves us."""
    limits = [psutil.virtual_memory().total]
    for path in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):  # Windows has none
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            to_load = _LIBRARY_BYTES * ("numba" not in sys.modules)
            limits.append(max(cap - psutil.Process().memory_info().vms - to_load, 0))
    return int(min(limits))


def workers_that_fit(scenarios: Iterable[Scenario]) -> int:
    """How many workers the memory that is free now can hold, each at the largest scenario."""
    each = _WORKER_BYTES + max(sum(working_memory(scenario).values()) for scenario in scenarios)
    free = min(
        psutil.virtual_memory().available, memory_limit() - psutil.Process().memory_info().rss
    )
    return max(int(free // each), 1)


def check_memory(scenario: Scenario, limit: int, paths: int = 1) -> None:
    needs = working_memory(scenario, paths)
    if (total := sum(needs.values())) > limit:
        keys = max(needs, key=needs.__getitem__)
        cure = part_of_file(scenario, keys) or "Lower one of these numbers."
        if scenario.network and scenario.links_per_user > _ENOUGH_LINKS:
            cure += f" Or keep only the strongest links: network.links_per_user = {_ENOUGH_LINKS}."
        raise InputError(
            f"{keys} would take about {decimal(total)} of memory, but only {decimal(limit)} can "
            f"be had here. {cure}"
        )


def check_disk(logs: Iterable[tuple[Scenario, Inputs, Path]], destination: Path) -> None:
    """Logs that exist already are replaced or continued, so their space counts as free."""
    needed = copy = points = 0
    for scenario, inputs, path in logs:
        packets = inputs.packets_per_drop(scenario)
        size = size_in_bytes(scenario, packets)
        copy = max(copy, size if packets else 0)  # a log with packets is copied once
        needed += size - _taken_by(path)
        points += 1
    if needed + copy > (free := _free_for(destination)):
        what = f"{destination}" + f", a sweep of {points:,} points," * (points > 1)
        raise _disk_too_small(f"{what} would take {decimal(needed + copy)}", free, scenario, points)


class SweepDisk:
    """Refuses a sweep as soon as the points checked so far overfill the disk.

    Checking them all can take a minute. `output` is the sweep's folder, if one is named.
    """

    def __init__(self, output: str | os.PathLike[str] | None) -> None:
        self._folder = Path("outputs" if output is None else os.path.expanduser(output))
        self._needed = 0

    def add(self, scenario: Scenario, inputs: Inputs, place: int, points: int) -> None:
        self._needed += size_in_bytes(scenario, inputs.packets_per_drop(scenario))
        if place + 1 < points and self._needed > self._room:  # `check_disk` judges the whole
            need = (
                f"the sweep has {points:,} points, and the first {place + 1:,} alone would take "
                f"{decimal(self._needed)} in {self._folder}"
            )
            raise _disk_too_small(need, _free_for(self._folder), scenario, points)

    @cached_property
    def _room(self) -> float:
        """With the space of any logs that the sweep might continue."""
        try:
            logs = (self._folder.glob(f"{'*/' * depth}point_*.h5") for depth in range(3))
            return _free_for(self._folder) + sum(map(_taken_by, chain(*logs)))
        except OSError:  # a folder that cannot be written is refused later, with its reason
            return math.inf


def _taken_by(path: Path) -> int:
    try:
        status = path.stat()
    except OSError:
        return 0
    return 512 * getattr(status, "st_blocks", status.st_size // 512)


def _free_for(path: Path) -> int:
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    return shutil.disk_usage(nearest).free


def _disk_too_small(need: str, free: int, scenario: Scenario, points: int) -> InputError:
    keys = f"run.drops = {scenario.run.drops}, run.intervals = {scenario.run.intervals}"
    keys += " or log.arrays" * scenario.log.arrays
    return InputError(
        f"{need}, but its disk has {decimal(free)} free. Lower {keys}, "
        f"{'sweep fewer points, ' * (points > 1)}or choose another disk with -o."
    )
