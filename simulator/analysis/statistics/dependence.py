"""What a log's scenario tells about the correlation between its groups."""

from typing import Any

import h5py
import numpy as np

from simulator.analysis.advice import more_drops
from simulator.analysis.statistics.ageing import predicts
from simulator.analysis.statistics.confidence import LEAST_BATCHES, Dependence
from simulator.analysis.statistics.selection import Groups
from simulator.log.reader import LogReader
from simulator.radio.geometry.path_loss import LIGHT_M_PER_S


def doppler_hz(scenario: dict[str, Any]) -> Any:
    """One shift for all users, or one for each, or None. Outdoor users' own shift comes last."""
    if (speed := scenario["users"].get("speed_kmh")) is None:
        return scenario["channel"].get("doppler_hz")
    if (outdoors := scenario["users"].get("outdoor_speed_kmh")) is not None:
        speed = np.append(speed, outdoors)
    return np.array(speed) / 3.6 * scenario["carrier"]["frequency_ghz"] * 1e9 / LIGHT_M_PER_S


def slowest_doppler_hz(scenario: dict[str, Any]) -> float | None:
    """Of the users whose channels change; 0 if none does, and None without a Doppler shift."""
    shifts = doppler_hz(scenario)
    if shifts is None:
        return None
    return float(min((shift for shift in np.ravel(shifts) if shift > 0), default=0))


def _has_memory(log: LogReader, file: h5py.File, scheme: str) -> bool:
    """As the scheme declared. For a log that does not say, from the first release's types."""
    if (declared := file[f"schemes/{scheme}"].attrs.get("memory")) is not None:
        return bool(declared)
    table = log.scenario["schemes"][scheme]
    return (
        table.get("fairness", "none") != "none"
        or table.get("selection") == "round_robin"
        or table["type"] not in ("group_lasso", "mrt", "zf", "rzf", "wmmse")
    )


def dependence(log: LogReader, file: h5py.File, scheme: str, groups: Groups) -> Dependence:
    if groups.across_drops:
        return Dependence(2, groups.count, independent=True)
    doppler = slowest_doppler_hz(log.scenario)
    if doppler is not None:
        periods = doppler * int(groups.intervals.sum()) * log.interval_s
        return Dependence(LEAST_BATCHES, int(min(periods, groups.count)), independent=False)
    remembers = (
        "queue_bits" in file[f"schemes/{scheme}"]
        or log.scenario["channel"]["model"] == "file"
        or log.cells > 1  # users report their interference with a delay
        or predicts(log.scenario)
        or _has_memory(log, file, scheme)
    )
    return Dependence(LEAST_BATCHES, groups.count, independent=not remembers)


def describe(log: LogReader, groups: Groups) -> dict[str, Any]:
    """The summary's account of its intervals."""
    if groups.across_drops:
        method, note = "drops", f"95% intervals are across {groups.count} independent drops."
    elif slowest_doppler_hz(log.scenario) == 0:
        method = "none"
        note = f"One drop of a still channel gives no intervals. Add drops: {more_drops(20)}."
    else:
        method = "batch_means"
        note = "95% intervals are from batch means in one drop, and hold for its placement only."
    return {
        "method": method,
        "drops": groups.drops.size,
        "conditional_on_placement": not groups.across_drops,
        "note": note,
    }
