"""The keys that the axes of a channel file decide."""

from collections.abc import Mapping
from typing import Any

from simulator.errors import InputError
from simulator.scenario.network import with_network
from simulator.scenario.reading.messages import validate
from simulator.scenario.settings import Scenario

_KEYS = {
    "antenna": ("base_station", "antennas"),
    "user": ("users", "count"),
    "user_antenna": ("users", "antennas"),
    "drop": ("run", "drops"),
    "interval": ("run", "intervals"),
    "subband": ("carrier", "subbands"),
    "cell": ("channel", "cells"),
}
_MOST_SUBBANDS = 4096


def with_file_sizes(raw: dict[str, Any], sizes: Mapping[str, int]) -> Scenario:
    """The scenario, with the file's sizes for the keys that are not given.

    `sizes` has the drops, antennas and users, and those other axes that the file has.
    """
    if (subbands := sizes.get("subband", 1)) > _MOST_SUBBANDS:
        raise InputError(
            f"the channel file holds {subbands} sub-bands, but the limit is {_MOST_SUBBANDS:,}. "
            f'Take fewer, as in channel.pick.subband = "0-{subbands - 1}:{subbands // 64}".'
        )
    sizes = dict(sizes)
    slots = sizes.pop("slot", None)
    if slots is not None:
        raw = _fit_frame(_with_defaults(raw, sizes), sizes, slots)
    sizes.setdefault("interval", 1)
    scenario = validate(Scenario, with_network(_with_defaults(raw, sizes)))
    if scenario.user_antennas > 1 and "user_antenna" not in sizes:
        raise InputError(
            f"users.antennas = {scenario.user_antennas}, but channel.axes has no "
            '"user_antenna". Name that axis of the channel file, or remove the key.'
        )
    for axis in (axis for axis in _KEYS if axis in sizes):
        (table, key), size = _KEYS[axis], sizes[axis]
        asked = getattr(getattr(scenario, table), key) or 1
        if asked > size:
            cure = f"Ask for at most {size}" if table == "run" else "Check channel.axes"
            cure += ", or remove the key."
        elif asked < size and table != "run":
            cure = f'To run a part of it, write channel.pick.{axis} = "0-{asked - 1}".'
        else:
            continue
        raise InputError(f"{table}.{key} = {asked}, but the channel file holds {size}. {cure}")
    return scenario


def _with_defaults(raw: dict[str, Any], sizes: Mapping[str, int]) -> dict[str, Any]:
    for axis, (table, key) in _KEYS.items():
        if axis in sizes and isinstance(raw.get(table, {}), dict):
            raw = raw | {table: {key: sizes[axis]} | raw.get(table, {})}
    return raw


def _fit_frame(raw: dict[str, Any], sizes: dict[str, int], slots: int) -> dict[str, Any]:
    """Beside an axis of intervals, `slots` fill one. Alone they are cut, which sets `sizes`."""
    draft = validate(Scenario, with_network(raw | {"run": {}}))
    frame = draft.frame_table
    if draft.frame.pattern is not None:
        raise InputError(
            'frame.pattern needs the channel within a slot, but the file\'s "slot" axis has one '
            "sample for each. Use frame.downlink_slots and frame.guard_slots in its place."
        )
    if slots < frame.length:
        raise InputError(
            f'the channel file\'s "slot" axis has {slots} samples, but an interval takes '
            f"{frame.length} slots: {frame.pilot_slots} of pilots, "
            f"{frame.guard_slots} of guard and {frame.downlink_slots} of downlink. "
            "Lower frame.downlink_slots or frame.guard_slots, raise frame.pilot_symbols_per_slot, "
            'or call that axis "interval".'
        )
    if "interval" not in sizes:
        sizes["interval"] = slots // frame.length
        return raw
    downlink = slots - frame.length + frame.downlink_slots
    return raw | {"frame": {"downlink_slots": downlink} | raw.get("frame", {})}
