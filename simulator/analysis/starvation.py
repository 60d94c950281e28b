"""Whether a run has left users with full buffers unserved."""

from collections.abc import Iterator

import numpy as np

from simulator.analysis.overruns import warn_of_worst
from simulator.analysis.results import Log, Sweep
from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.selection import EVERYTHING, Groups
from simulator.analysis.statistics.starving import never_served
from simulator.log.reader import LogReader

#: A drop with room for fewer turns of each user is a snapshot, and not meant to serve them all.
_LEAST_TURNS = 4


def warn_of_starvation(result: Log | Sweep) -> None:
    warn_of_worst(result, _starving, "leave users out")


def _starving(log: LogReader) -> Iterator[tuple[str, float, str]]:
    if Flows.of(log, np.arange(log.users)).has_packets.any():
        return
    groups = Groups.of(EVERYTHING, log)
    intervals = log.intervals - log.warmup_intervals
    for name in log.schemes:
        if intervals * log.users_at_once(name) * log.cells < _LEAST_TURNS * log.users:
            continue
        served = np.zeros((log.drops, log.users), bool)
        for drop, _, (selected,) in groups.pieces(log, [f"schemes/{name}/selected"]):
            served[drop] |= selected.any(axis=0)
        starved = ~served[groups.drops]
        if words := never_served(log, name, groups, starved):
            yield name, starved.mean(), f"{log.path}: {words}"
