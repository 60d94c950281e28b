"""What NR's numerology and TDD pattern mean for the keys of other tables."""

import math
from typing import Any

from simulator.errors import InputError
from simulator.frame import SYMBOLS, PatternFrame
from simulator.scenario.reading.messages import show, validate
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.carrier import Carrier

_KHZ_AT_ONE_MS = 15


def with_numerology(raw: dict[str, Any]) -> dict[str, Any]:
    """The unchecked tables, with the `frame.slot_ms` that the subcarrier spacing implies."""
    carrier, frame = raw.get("carrier"), raw.get("frame", {})
    if not (isinstance(carrier, dict) and isinstance(frame, dict)):
        return raw
    if (spacing := validate(Carrier, carrier, "carrier").subcarrier_spacing_khz) is None:
        return raw
    slot_ms = _KHZ_AT_ONE_MS / spacing
    if frame.get("slot_ms", slot_ms) != slot_ms:
        raise InputError(
            f"frame.slot_ms = {show(frame['slot_ms'])}, but carrier.subcarrier_spacing_khz = "
            f"{spacing} makes slots of {slot_ms:g} ms. Keep one of the two keys."
        )
    return raw | {"frame": frame | {"slot_ms": slot_ms}}


def check_pattern(scenario: Scenario) -> None:
    frame = scenario.frame_table
    if not isinstance(frame, PatternFrame):
        return
    room = frame.room_for_pilots
    per_slot = scenario.frame.pilot_symbols_per_slot
    if (fitting := room * per_slot // SYMBOLS) < scenario.pilot_length:
        needed = math.ceil(scenario.pilot_length * SYMBOLS / room)
        raise InputError(
            f"the {scenario.pilot_length} pilots do not fit: the {room} uplink symbols that open "
            f'frame.pattern = "{scenario.frame.pattern}" hold {fitting}. Raise '
            f"frame.pilot_symbols_per_slot to {needed}, lower pilots.length or pilots.reuse, or "
            "make more uplink with frame.pattern or frame.special_symbols."
        )
