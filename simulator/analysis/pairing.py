"""How two logs' scenarios differ, and whether they share their channels."""

from dataclasses import replace
from typing import Any

from simulator.analysis.statistics.dependence import slowest_doppler_hz
from simulator.log.reader import DIGEST, LogReader
from simulator.scenario.reading.source import leaves

_SHAPING = (
    *("seed", "base_station.", "users.", "channel.", "cell.", "network."),
    *("carrier.frequency_ghz", "carrier.subbands"),
)
_NOT_SHAPING = (
    *("base_station.power", "users.noise", "users.snr_db", "users.weights", "users.receiver"),
    *("cell.user_noise_figure_db", "cell.base_station_noise_figure_db"),
    *("network.handover_db", "network.time_to_trigger_ms", "network.report_"),
)


def _settings(log: LogReader) -> dict[str, Any]:
    """The scenario by dotted key. An input file counts by its content, wherever it lay."""
    origin = {key: value for key, value in log.origin.items() if not key.startswith(DIGEST)}
    origin.pop("run.drops", None)
    found = dict(leaves(log.scenario, split_numbers=False)) | {"carrier.subbands": log.subbands}
    for key, value in origin.items():
        if key.endswith((".path", ".type")):
            name = str(found.get(key, "")).replace("\\", "/").rpartition("/")[2]
            found[key], found[f"{key} (content)"] = name, str(value)
        else:
            found[key] = value
    return found


def scenario_differences(first: LogReader, second: LogReader) -> dict[str, list[Any]]:
    """The two values of each key that differs; None where a log has no such key."""
    a, b = _settings(first), _settings(second)
    return {key: [a.get(key), b.get(key)] for key in a | b if a.get(key) != b.get(key)}


def channel_differences(first: LogReader, second: LogReader) -> list[str]:
    """Why the logs may not hold the same channels in the same intervals. Empty if they do."""
    differences = scenario_differences(first, second)
    reasons = [
        key
        for key in differences
        if key.startswith(_SHAPING) and not key.startswith(_NOT_SHAPING) and key != "channel.path"
    ]
    if first.subbands > 1 and "carrier.bandwidth_mhz" in differences:  # the sub-bands move
        reasons.append("carrier.bandwidth_mhz")
    if slowest_doppler_hz(first.scenario) or "slot" in first.scenario["channel"].get("axes", ()):
        timing = [replace(log.frame, bandwidth_mhz=0) for log in (first, second)]
        reasons += ["the frame's timing"] * (timing[0] != timing[1])
    return reasons
