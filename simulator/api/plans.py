"""From the arguments of a Python call to a checked plan."""

import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike

from simulator.errors import InputError, ScenarioWarning
from simulator.study.plan import OnPoint, Plan, Source, make_plan

#: An override for what needs only the scenario's physics.
NO_SCHEME = {"schemes": {"unused": {"type": "mrt", "select": 1}}}


def plan_of(
    scenario: Source,
    overrides: Mapping[str, Any] | None,
    channel: ArrayLike | None,
    depth: int = 3,
    on_point: OnPoint | None = None,
) -> Plan:
    """Its warnings point at the caller's line, which is `depth` calls up."""
    plan = make_plan(scenario, dict(overrides or {}), channel, on_point)
    for warning in plan.warnings:
        warnings.warn(warning, ScenarioWarning, stacklevel=depth)
    return plan


def one_point(
    scenario: Source, overrides: Mapping[str, Any] | None, channel: ArrayLike | None, drop: int
) -> Plan:
    """A plan of a single run, in which this drop exists."""
    plan = plan_of(scenario, overrides, channel, depth=4)
    if len(plan.points) > 1:
        raise InputError(
            f"{plan.name} is a sweep of {len(plan.points)} points. "
            f"Pick one, as in overrides={plan.points[0].swept}, or in a command with --set."
        )
    drops = plan.points[0].scenario.run.drops
    if not (isinstance(drop, Integral) and 0 <= int(drop) < drops):
        raise InputError(
            f"drop = {drop!r}, but run.drops is {drops}. "
            f"Choose a drop from 0 to {drops - 1}, or raise run.drops."
        )
    return Plan(plan.name, plan.points, False, plan.warnings)
