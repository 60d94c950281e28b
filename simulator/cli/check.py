"""What `check` prints."""

from collections.abc import Iterator

import numpy as np
from rich.filesize import decimal

from simulator.arrays import Real
from simulator.log.layout import size_in_bytes
from simulator.radio.air import Air
from simulator.study.plan import Plan, Point


def describe_plan(plan: Plan) -> Iterator[str]:
    if plan.is_sweep:
        yield f"Sweep         {len(plan.points)} points; the first is {plan.points[0].label}"
    yield from _describe_point(plan.points[0])
    yield f"Log size      {decimal(sum(size_in_bytes(point.scenario) for point in plan.points))}"


def _spread(snr: Real) -> str:
    if not snr.any():
        return "no user has a channel"
    low, median, high = np.percentile(10 * np.log10(snr[snr > 0]), [0, 50, 100])
    return f"{low:.1f} to {high:.1f} dB, median {median:.1f} dB"


def _describe_point(point: Point) -> Iterator[str]:
    scenario, frame = point.scenario, point.scenario.frame
    air = Air(scenario, 0, point.file)
    budget = air.budget
    pilot_snr = scenario.pilot_length * budget.pilot_power * air.gain / budget.pilot_noise
    yield f"Cell          {scenario.base_station.antennas} antennas, {scenario.users.count} users"
    yield f"Schemes       {', '.join(scenario.schemes)}"
    yield f"Downlink SNR  {_spread(budget.power * air.gain / budget.noise)} (P·g/σ², first drop)"
    yield f"Pilot SNR     {_spread(pilot_snr)} (τ·p·g/σ²)"
    yield (
        f"Frame         {scenario.pilot_slots} pilot + {frame.guard_slots} guard + "
        f"{frame.downlink_slots} downlink slots = {scenario.interval_slots * frame.slot_ms:g} ms; "
        f"overhead {1 - frame.downlink_slots / scenario.interval_slots:.0%}"
    )
    yield f"Run           {scenario.run.drops} × {scenario.slots} downlink slots"
