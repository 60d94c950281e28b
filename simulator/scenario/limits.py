"""Bounds on a scenario's size, far above real use."""

from simulator.errors import InputError
from simulator.scenario.settings import Scenario

MOST_SWEEP_POINTS = 100_000
MOST_SCENARIO_BYTES = 10**7
PACKETS_PER_INTERVAL = (
    "traffic.packets_per_s, files_per_s or frames_per_s × an interval's seconds × users.count"
)


def packets_per_interval(scenario: Scenario) -> int:
    """As if every user had the busiest flow."""
    flows = [scenario.traffic, *(scenario.traffic.groups or ())]
    interval_s = scenario.frame_table.interval_s
    return round(max(flow.rate_per_s for flow in flows) * interval_s * scenario.users.count)


def part_of_file(scenario: Scenario, keys: str) -> str | None:
    """The cure where some of these keys are too large, and a channel file decides them."""
    axes = {
        "users.count": ("user", scenario.users.count),
        "base_station.antennas": ("antenna", scenario.base_station.antennas),
        "carrier.subbands": ("subband", scenario.subbands),
        "channel.cells": ("cell", scenario.cells),
    }
    found = [axes[key] for key in axes if key in keys and scenario.channel.has_axis(axes[key][0])]
    if not found or PACKETS_PER_INTERVAL in keys:
        return None
    axis, size = max(found, key=lambda pair: pair[1])
    return f'Take a part of the file, as in channel.pick.{axis} = "0-{min((size - 1) // 2, 63)}".'


def check_limits(scenario: Scenario) -> None:
    run, frame = scenario.run, scenario.frame
    sizes = {
        "base_station.antennas": (scenario.base_station.antennas, 2**14),
        "users.count": (scenario.users.count, 2**14),
        "eavesdroppers.count": (
            scenario.eavesdroppers.count if scenario.eavesdroppers else 0,
            2**14,
        ),
        "the number of schemes": (len(scenario.schemes), 256),
        "run.drops": (run.drops, 10**6),
        "run.max_drops": (run.max_drops or 0, 10**6),
        "frame.downlink_slots": (frame.downlink_slots, 10**6),
        "frame.guard_slots": (frame.guard_slots, 10**6),
        "pilots.length": (scenario.pilot_length, 10**6),
        "run.intervals × the slots of an interval": (
            run.intervals * scenario.frame_table.length,
            10**10,
        ),
        PACKETS_PER_INTERVAL: (packets_per_interval(scenario), 10**7),
    }
    for key, (size, most) in sizes.items():
        if size > most:
            cure = part_of_file(scenario, key) or "Make it smaller."
            raise InputError(f"{key} = {size}, but the limit is {most:,}. {cure}")
