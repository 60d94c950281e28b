"""`simulator.run`, and the steps that it shares with the command line."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simulator.analysis.results import Log, Sweep, open_log
from simulator.errors import ScenarioWarning
from simulator.study.destination import claim
from simulator.study.plan import Plan, Source, make_plan
from simulator.study.runner import Progress, execute


def run(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    force: bool = False,
) -> Log | Sweep:
    """Simulate a scenario, given as a path or as the same tables in a dict.

    `output` is the log, or the folder of a sweep; by default the next free name in outputs/.
    An existing one is refused unless `force` is set. `overrides` maps dotted keys to values.
    """
    plan = make_plan(scenario, dict(overrides or {}))
    for warning in plan.warnings:
        warnings.warn(warning, ScenarioWarning, stacklevel=2)
    return carry_out(plan, claim(plan, None if output is None else Path(output), force))


def carry_out(
    plan: Plan, destination: Path, progress: Progress = lambda slots: None
) -> Log | Sweep:
    execute(plan, destination, progress)
    result = open_log(destination)
    if isinstance(result, Sweep):
        result._write_summary()
    return result
