"""What each user experiences: waits, and with traffic its throughput, delay and loss."""

from typing import Any

import numpy as np

from simulator.arrays import Real
from simulator.log.reader import LogReader

PERCENTILES = (50, 95, 99)


def service_figures(log: LogReader, name: str) -> dict[str, Any]:
    waits = _longest_waits(log, name)
    figures: dict[str, Any] = {
        "longest_wait_s": float(waits.max()),
        "user_longest_wait_s": waits.tolist(),
    }
    with log.open() as file:
        held = set(file[f"schemes/{name}"])
    if "queue_bits" in held:
        figures |= _traffic_figures(log, name)
    if "mcs" in held:
        first = failed = 0
        paths = [f"schemes/{name}/first_attempt", f"schemes/{name}/block_error"]
        for _, _, (attempt, error) in log.pieces(paths):
            first, failed = first + attempt.sum(), failed + (attempt & error).sum()
        figures["block_error_rate"] = _share(failed, first)
    return figures


def delays(log: LogReader, name: str) -> tuple[Real, np.ndarray]:
    """Of every delivered packet: its delay in seconds, and its user."""
    pieces = [(piece["delay"], piece["user"]) for piece in log.packets(name)]
    delay, user = zip((np.empty(0), np.empty(0, int)), *pieces, strict=True)
    return np.concatenate(delay), np.concatenate(user)


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def _longest_waits(log: LogReader, name: str) -> Real:
    """The longest time without service, from a drop's start or a served slot's end."""
    slot_s = log.scenario["frame"]["slot_ms"] / 1000
    longest, free_since = np.zeros(log.users), np.zeros((log.drops, log.users))
    with log.open() as file:
        for drop, start, (selected,) in log.pieces([f"schemes/{name}/selected"]):
            time = file["time"][start : start + len(selected)][:, None]
            ends = np.vstack([free_since[drop], (time + slot_s) * selected])
            ends = np.maximum.accumulate(ends)
            longest = np.maximum(longest, (time - ends[:-1]).max(axis=0))
            free_since[drop] = ends[-1]
    unserved = log.intervals_done[:, None] * log.interval_s - free_since
    return np.maximum(longest, unserved.max(axis=0))


def _traffic_figures(log: LogReader, name: str) -> dict[str, Any]:
    kinds = ("offered_bits", "delivered_bits", "dropped_bits", "dropped_packets")
    totals = np.zeros((len(kinds), log.users))
    for _, _, arrays in log.pieces([f"schemes/{name}/{kind}" for kind in kinds]):
        totals += [values.sum(axis=0) for values in arrays]
    offered, delivered, dropped, lost_packets = totals
    seconds = log.intervals_done.sum() * log.interval_s
    delay, user = delays(log, name)
    by_user = [delay[user == k] for k in range(log.users)]
    figures = {
        "offered_bps": offered.sum() / seconds,
        "delivered_bps": delivered.sum() / seconds,
        "user_delivered_bps": (delivered / seconds).tolist(),
        "loss": _share(dropped.sum(), offered.sum()),
        "user_loss": list(map(_share, dropped, offered)),
        "packet_loss": _share(lost_packets.sum(), lost_packets.sum() + delay.size),
        "delay_mean_s": _share(delay.sum(), delay.size),
    }
    for percent in PERCENTILES:
        values = [float(np.percentile(d, percent)) if d.size else None for d in (delay, *by_user)]
        figures[f"delay_p{percent}_s"], *figures[f"user_delay_p{percent}_s"] = values
    return figures
