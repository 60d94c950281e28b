"""Whether the pilots come often enough for the fastest user."""

import math
from collections.abc import Iterator
from dataclasses import replace

from simulator.engine.budget import doppler_hz
from simulator.frame import FrameTable, PatternFrame
from simulator.scenario.settings import Scenario

#: In Doppler cycles. From the pilots to a slot, at which J0² = 1/2.
_HELD = 0.1793
#: From one pilot phase to the next: where a short history starts to fail, and where any does.
_PREDICTED = 0.4
_ALIASED = 0.5


def aliased(scenario: Scenario) -> bool:
    """Whether a predictor is asked for what the sampling theorem rules out."""
    return scenario.predicts and _fastest_hz(scenario) * scenario.frame_table.interval_s > _ALIASED


def seldom_pilots(scenario: Scenario) -> Iterator[str]:
    """`check` always tells of it. It is a warning only where it defeats a predictor."""
    frame = scenario.frame_table
    fastest_hz = _fastest_hz(scenario)
    if _keeps_up(frame, fastest_hz, scenario.predicts):
        return
    text = (
        f"the pilots come every {1000 * frame.interval_s:g} ms, too seldom for a Doppler shift of "
        f"{fastest_hz:.0f} Hz: "
    )
    if scenario.predicts:
        text += f"a predictor needs them every {1000 * _PREDICTED / fastest_hz:.3g} ms. "
    else:
        text += "by the last slot, a held estimate misses over half of the scattered signal. "
    if isinstance(frame, PatternFrame):
        cure = _shorter_pattern(scenario, fastest_hz)
    else:
        cure = _shorter_interval(frame, fastest_hz, scenario.predicts)
    if not scenario.predicts and _keeps_up(frame, fastest_hz, predicts=True):
        cure += ', or set pilots.predictor = "wiener"'
    yield f"{text}{cure}."


def _fastest_hz(scenario: Scenario) -> float:
    doppler = doppler_hz(scenario)
    return 0.0 if doppler is None else float(doppler.max())


def _keeps_up(frame: FrameTable, fastest_hz: float, predicts: bool) -> bool:
    return _spare_slots(frame, fastest_hz, predicts) >= 0


def _spare_slots(frame: FrameTable, fastest_hz: float, predicts: bool) -> float:
    """How many more downlink slots an interval could have."""
    if not fastest_hz:
        return math.inf
    cycle = 1 / (fastest_hz * frame.slot_s)
    if predicts:
        return _PREDICTED * cycle - frame.length
    return float(_HELD * cycle - (frame.starts[-1] - frame.instants[0]))


def _shorter_interval(frame: FrameTable, fastest_hz: float, predicts: bool) -> str:
    most = frame.downlink_slots + math.floor(_spare_slots(frame, fastest_hz, predicts))
    if most >= 1:
        return f"Lower frame.downlink_slots to {most}"
    if frame.pilot_slots > 1 and _keeps_up(
        replace(frame, pilot_slots=1, downlink_slots=1), fastest_hz, predicts
    ):
        return "Shorten the pilot phase with a higher frame.pilot_symbols_per_slot"
    return "Lower frame.slot_ms"


def _shorter_pattern(scenario: Scenario, fastest_hz: float) -> str:
    patterns = scenario.frame.sounding_period or 1
    spare = _spare_slots(scenario.frame_table, fastest_hz, scenario.predicts)
    most = patterns + math.floor(spare * patterns / scenario.frame_table.length)
    if most >= 1:
        return f"Lower frame.sounding_period to {most}"
    return "Use a shorter frame.pattern or shorter slots, with frame.sounding_period = 1"
