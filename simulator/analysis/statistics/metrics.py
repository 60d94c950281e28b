"""A scheme's metrics and their jackknives, from its sums in each group."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np

from simulator.analysis.statistics.confidence import Dependence, Estimate, jackknife_error
from simulator.analysis.statistics.delays import PERCENTILES, RESOLUTION, Delays, scheme_delays
from simulator.analysis.statistics.dependence import dependence
from simulator.analysis.statistics.selection import Groups
from simulator.analysis.statistics.sums import scheme_sums
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader

#: In bit/s/Hz: unless another is chosen, a mean rate below this is an outage.
OUTAGE_RATE = 0.1
_LEAST_EVENTFUL_GROUPS = 3
_LEAST_TAIL_PACKETS = 10


@dataclass(frozen=True)
class Metrics:
    estimates: dict[str, Estimate]
    #: Per-user lists, percentiles and extremes, which have no interval.
    details: dict[str, Any]
    #: Each user's mean rate in each drop: (drop, user).
    drop_rates: Real


def jain_index(rates: Real) -> Real:
    """(Σr)² / (K Σr²) along the last axis; 1 where nobody gets anything, as all are equal."""
    spread = rates.shape[-1] * np.sum(rates**2, axis=-1)
    index = np.divide(rates.sum(axis=-1) ** 2, spread, out=np.ones(spread.shape), where=spread > 0)
    return np.clip(index, 1 / rates.shape[-1], 1)


def geometric_mean(rates: Real) -> Real:
    with np.errstate(divide="ignore"):
        return np.exp(np.log(rates).mean(axis=-1))


def scheme_metrics(
    log: LogReader, file: h5py.File, scheme: str, groups: Groups, users: Indices, outage_rate: float
) -> Metrics:
    passed = scheme_sums(log, file, scheme, groups, users)
    sums, scenario = passed.of, log.scenario
    total = {name: values.sum(axis=1) for name, values in sums.items()}
    jackknife = _Jackknife(dependence(log, file, scheme, groups))
    ratio, share = jackknife.ratio, jackknife.share
    slots, seconds = groups.intervals * log.slots_per_interval, groups.intervals * log.interval_s
    weights = np.full(log.users, scenario["users"]["weights"], float)[users]
    weights /= scenario["schemes"][scheme]["select"]
    symbols = scenario["carrier"]["bandwidth_mhz"] * 1e3 * scenario["frame"]["slot_ms"]
    idle = slots * users.size - total["selected"]
    nothing = Estimate(0.0, None, jackknife.dependence, bounds=[0.0, 0.0])
    estimates = {
        "average_throughput": ratio(sums["rate"] @ weights, slots),
        "sum_rate": ratio(total["rate"], slots),
        "net_throughput_bps": ratio(total["rate"] * symbols, seconds),
        "leakage_total": ratio(total["leakage"], slots) if idle.any() else nothing,
        "leakage_per_user": ratio(total["leakage"], idle) if idle.any() else nothing,
    } | jackknife.fairness(sums["rate"], slots, groups.across_drops)
    estimates["mean_rate"] = ratio(total["rate"] / users.size, slots)
    by_drop = sums["rate"] / slots[:, None]
    if not groups.across_drops:
        by_drop = sums["rate"].sum(axis=0, keepdims=True) / slots.sum()
    below = np.count_nonzero(by_drop < outage_rate, axis=1).astype(float)
    estimates["outage"] = share(below, np.full(below.size, float(users.size)))
    p5, median = np.percentile(by_drop, [5, 50]).tolist()
    details = {
        "p5_rate": p5,
        "median_rate": median,
        "served_share": float(total["selected"].sum() / (slots.sum() * users.size)),
        "mean_gap_s": float(passed.gaps_s.sum() / passed.gaps.sum()) if passed.gaps.any() else None,
        "user_rate": (sums["rate"].sum(axis=0) / slots.sum()).tolist(),
        "user_served_share": (sums["selected"].sum(axis=0) / slots.sum()).tolist(),
        "user_mean_gap_s": list(map(_number, _divide(passed.gaps_s, passed.gaps))),
        "longest_wait_s": float(passed.longest_wait_s.max()),
        "user_longest_wait_s": passed.longest_wait_s.tolist(),
    }
    if "secrecy_rate" in sums:
        estimates["secrecy_throughput"] = ratio(sums["secrecy_rate"] @ weights, slots)
        details["user_secrecy_rate"] = (sums["secrecy_rate"].sum(axis=0) / slots.sum()).tolist()
    if "offered_bits" in sums:
        delays, lost = scheme_delays(log, file, scheme, groups, users), total["dropped_packets"]
        estimates |= {
            "offered_bps": ratio(total["offered_bits"], seconds),
            "delivered_bps": ratio(total["delivered_bits"], seconds),
            "loss": share(total["dropped_bits"], total["offered_bits"]),
            "packet_loss": share(lost, lost + delays.count),
            "delay_mean_s": ratio(delays.total_s, delays.count),
        } | jackknife.percentiles(delays)
        offered, delivered, dropped = (
            sums[f"{kind}_bits"].sum(axis=0) for kind in ("offered", "delivered", "dropped")
        )
        details["user_delivered_bps"] = (delivered / seconds.sum()).tolist()
        details["user_loss"] = list(map(_number, _divide(dropped, offered)))
        for percent, values in zip(PERCENTILES, delays.percentiles, strict=True):
            details[f"user_delay_p{percent}_s"] = list(map(_number, values[1:]))
    if "block_error" in sums:
        estimates["block_error_rate"] = share(total["block_error"], total["first_attempt"])
    return Metrics(estimates, details, by_drop)


@dataclass(frozen=True)
class _Jackknife:
    dependence: Dependence

    def estimate(self, value: float | None, left_out: Real | None, **traits: Any) -> Estimate:
        found = Estimate(value, left_out, self.dependence, **traits)
        return found if found.varies() else replace(found, left_out=None)

    def ratio(self, part: Real, whole: np.ndarray) -> Estimate:
        """Σ part / Σ whole, from a value of each per group."""
        value = float(part.sum() / whole.sum()) if whole.any() else None
        if np.count_nonzero(part) < min(part.size, _LEAST_EVENTFUL_GROUPS):
            return self.estimate(value, None)
        return self.estimate(value, _divide(part.sum() - part, whole.sum() - whole))

    def share(self, part: Real, whole: Real) -> Estimate:
        """A loss can pass 1 where bits offered before the selected time are dropped in it."""
        found = self.ratio(part, whole)
        return replace(found, limits=(0.0, max(1.0, found.value or 0.0)))

    def fairness(self, rate_sums: Real, slots: Indices, across_drops: bool) -> dict[str, Estimate]:
        """Functions of the users' mean rates in a drop."""
        rates = rate_sums.sum(axis=0) / slots.sum()
        others = _divide(rate_sums.sum(axis=0) - rate_sums, (slots.sum() - slots)[:, None])

        def of(function: Callable[[Real], Real]) -> Estimate:
            if across_drops:
                return self.ratio(function(rate_sums / slots[:, None]), np.ones(slots.size))
            return self.estimate(float(function(rates)), function(others), curved=True)

        least = of(lambda values: values.min(axis=-1))
        if not across_drops:
            # The jackknife fails on a minimum. Bonferroni's bounds hold for all users at once.
            error = jackknife_error(others, self.dependence, 0.025 / rates.size)
            bounds = None
            if error is not None and least.varies():
                bounds = [(rates - error[0]).min(), (rates + error[0]).min()]
            least = replace(least, left_out=None, bounds=bounds)
        return {
            "jain": replace(of(jain_index), limits=(1 / rates.size, 1.0)),
            "geometric_mean_rate": of(geometric_mean),
            "least_user_rate": least,
        }

    def percentiles(self, delays: Delays) -> dict[str, Estimate]:
        found = {}
        for row, percent in enumerate(PERCENTILES):
            value = _number(delays.percentiles[row, 0])
            enough = delays.count.sum() * (100 - percent) >= 100 * _LEAST_TAIL_PACKETS
            found[f"delay_p{percent}_s"] = self.estimate(
                value,
                delays.left_out[row] if enough else None,
                resolution=RESOLUTION * (value or 0.0),
            )
        return found


def _divide(part: Real, whole: np.ndarray) -> Real:
    return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)


def _number(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
