"""How many drops a metric needs to reach `run.precision`."""

import math
import warnings
from pathlib import Path

from simulator.analysis.advice import more_drops
from simulator.analysis.results import Log
from simulator.analysis.statistics.withholding import LASTING
from simulator.errors import ScenarioWarning

_LEAST_DROPS = 8  # with fewer, a narrow interval is too often luck


def drops_needed(path: Path) -> int:
    """An interval narrows with the root of the drops. Their number at most doubles at a time."""
    log = Log(path)
    settings, worst = log.scenario["run"], 0.0
    key, drops = settings["precision_figure"], settings["drops"]
    if drops < min(_LEAST_DROPS, settings["max_drops"]):
        return int(min(_LEAST_DROPS, settings["max_drops"]))
    summary = log.summary()
    for metrics in summary["schemes"].values():
        low, high = metrics[f"{key}_ci95"] or (-math.inf, math.inf)
        if high > low:
            worst = max(worst, (high - low) / 2 / (abs(metrics[key] or 0) or math.ulp(0)))
    if worst <= settings["precision"]:
        return int(drops)
    withheld = (reasons.get(key) for reasons in summary["confidence"]["withheld"].values())
    for reason in filter(None, dict.fromkeys(withheld)):
        if reason in LASTING or drops >= settings["max_drops"]:
            words = (
                f"{path}: run.precision cannot stop on {key}, whose interval is withheld: {reason}"
            )
            warnings.warn(words, ScenarioWarning, stacklevel=1)
    if drops >= settings["max_drops"]:
        known = f"known to ±{worst:.2%}" if worst < math.inf else "zero or without an interval"
        warnings.warn(
            f"{path}: run.max_drops = {drops} is reached with {key} {known}, "
            f"short of run.precision = {settings['precision']:g}. "
            f"To go on, {more_drops(2 * drops, 'run.max_drops')}.",
            ScenarioWarning,
            stacklevel=1,
        )
    growth = min(max(min(worst / settings["precision"], 2) ** 2, 1.2), 2)
    return int(min(math.ceil(drops * growth), settings["max_drops"]))
