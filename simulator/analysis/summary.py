"""The figures of `summary`, from one piecewise pass over each scheme."""

from typing import Any

import numpy as np

from simulator.analysis.confidence import MOST_BATCHES, batch_interval, t_interval
from simulator.analysis.service import service_figures
from simulator.arrays import Real
from simulator.errors import InputError
from simulator.log.reader import LogReader


def summarise(log: LogReader) -> dict[str, Any]:
    if not log.slots_done.any():
        raise InputError(f"{log.path}: the log is unfinished, and holds no slot yet.")
    return {
        "status": log.status,
        "slots": int(log.slots_done.sum()),
        "schemes": {name: _scheme_summary(log, name) for name in log.schemes},
    }


def jain_index(rates: Real) -> Real:
    """(Σr)² / (K Σr²) along the last axis; 1 where nobody gets anything, as all are equal."""
    spread = rates.shape[-1] * np.sum(rates**2, axis=-1)
    return np.divide(rates.sum(axis=-1) ** 2, spread, out=np.ones(spread.shape), where=spread > 0)


def drop_user_rates(log: LogReader, name: str, dataset: str = "rate") -> Real:
    """Each user's mean rate in each drop that has begun: (drop, user)."""
    sums = np.zeros((log.drops, log.users))
    for drop, _, (rate,) in log.pieces([f"schemes/{name}/{dataset}"]):
        sums[drop] += rate.sum(axis=0)
    begun = log.slots_done > 0
    return sums[begun] / log.slots_done[begun, None]


def _scheme_summary(log: LogReader, name: str) -> dict[str, Any]:
    weights = np.full(log.users, log.scenario["users"]["weights"], float)
    weights /= log.scenario["schemes"][name]["select"]
    rate_sums = np.zeros((log.drops, log.users))
    batch_sums, batch_slots = np.zeros((2, log.drops, MOST_BATCHES))
    leakage_sum, idle = 0.0, 0
    paths = [f"schemes/{name}/{dataset}" for dataset in ("rate", "leakage", "selected")]
    for drop, start, (rate, leakage, selected) in log.pieces(paths):
        interval = np.arange(start, start + len(rate)) // log.slots_per_interval
        batch = interval * MOST_BATCHES // log.intervals_done[drop]
        batch_sums[drop] += np.bincount(batch, rate @ weights, MOST_BATCHES)
        batch_slots[drop] += np.bincount(batch, minlength=MOST_BATCHES)
        rate_sums[drop] += rate.sum(axis=0)
        leakage_sum += float(leakage.sum())
        idle += selected.size - int(np.count_nonzero(selected))

    slots, begun = int(log.slots_done.sum()), log.slots_done > 0
    user_rate, by_drop = (
        rate_sums.sum(axis=0) / slots,
        rate_sums[begun] / log.slots_done[begun, None],
    )
    throughput = float(user_rate @ weights)
    if len(by_drop) > 1:
        ci95 = t_interval(by_drop @ weights, throughput)
    else:
        ci95 = batch_interval(
            batch_sums[batch_slots > 0] / batch_slots[batch_slots > 0], throughput
        )
    downlink_share = (
        log.slots_per_interval * log.scenario["frame"]["slot_ms"] / 1e3 / log.interval_s
    )
    hertz = log.scenario["carrier"]["bandwidth_mhz"] * 1e6
    secrecy = {}
    if "eavesdroppers" in log.scenario:
        secret = log.slots_done[begun] @ drop_user_rates(log, name, "secrecy_rate") / slots
        secrecy = {
            "secrecy_throughput": float(secret @ weights),
            "user_secrecy_rate": secret.tolist(),
        }
    return (
        {
            "average_throughput": throughput,
            "average_throughput_ci95": ci95,
            "sum_rate": float(user_rate.sum()),
            "net_throughput_bps": float(user_rate.sum()) * hertz * downlink_share,
            "leakage_total": leakage_sum / slots,
            "leakage_per_user": leakage_sum / idle if idle else 0.0,
            "jain": float(jain_index(by_drop).mean()),
            "geometric_mean_rate": float(_geometric_mean(by_drop).mean()),
            "least_user_rate": float(by_drop.min(axis=1).mean()),
            "user_rate": user_rate.tolist(),
        }
        | secrecy
        | service_figures(log, name)
    )


def _geometric_mean(rates: Real) -> Real:
    with np.errstate(divide="ignore"):
        return np.exp(np.log(rates).mean(axis=-1))
