"""Whether the schemes with a leakage budget kept it on the true channel."""

import warnings
from collections.abc import Callable, Iterator

from simulator.analysis.results import Log, Sweep, logs_of
from simulator.analysis.statistics.selection import EVERYTHING, Groups, Scope
from simulator.analysis.statistics.summary import measure
from simulator.errors import ScenarioWarning
from simulator.log.reader import LogReader

_TOLERATED = 1.05
#: An interval from two or three drops is wide enough to excuse anything. This is never excused.
_GROSS = 1.5


def warn_of_overruns(result: Log | Sweep) -> None:
    warn_of_worst(result, _overruns, "overrun")


def warn_of_worst(
    result: Log | Sweep, faults: Callable[[LogReader], Iterator[tuple[str, float, str]]], verb: str
) -> None:
    """Once for each scheme; of a sweep, with its worst point. A fault is (scheme, size, words)."""
    logs = [log for _, log in logs_of(result)]
    found: dict[str, list[tuple[float, str]]] = {}
    for log in logs:
        for scheme, size, words in faults(log):
            found.setdefault(scheme, []).append((size, words))
    for points in found.values():
        more = f" It is the worst of {len(points)} points that {verb}." * (len(points) > 1)
        warnings.warn(max(points)[1] + more, ScenarioWarning, stacklevel=1)


def _overruns(log: LogReader) -> Iterator[tuple[str, float, str]]:
    for name, table in log.scenario["schemes"].items():
        if not isinstance(budget := table.get("leakage_budget"), int | float) or budget <= 0:
            continue
        metrics = measure(log, Scope(schemes=[name]), Groups.of(EVERYTHING, log))[name]
        leakage = metrics.estimates["relative_leakage"]
        factor, ends = (leakage.value or 0) / budget, leakage.interval()
        sure = ends is not None and ends[0] > budget
        if factor > _TOLERATED and (sure or ends is None or factor > _GROSS):
            words = (
                f"{log.path}: the true relative leakage of {name} is {leakage.value:.3g}, which is "
                f"{factor:.2f} times schemes.{name}.leakage_budget = {budget:g}. "
                + "The run is too short to rule out chance. "
                * (not sure)
                + "A budget holds only for the channel errors that the base station can model. "
                "Lower the budget, and report the measured leakage."
            )
            yield name, factor, words
