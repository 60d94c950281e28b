"""Which confidence intervals are known not to hold, by tools/interval_coverage.py."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.analysis.advice import more_drops
from simulator.analysis.statistics.confidence import Estimate
from simulator.arrays import Real

NEAREST_USER = "a mean in watts is ruled by the nearest user. Use the relative leakage."
SATURATED = "the queues have not drained, so the result depends on the drop's length."
RARE_USERS = "with packets, this is ruled by the rare user who gets next to nothing."
STARVED = "some users are never served in a drop. Use `fairness`, or longer drops."
#: The reasons that more drops do not remove.
LASTING = (NEAREST_USER, SATURATED, RARE_USERS, STARVED)
_BURSTS = (
    "in one drop, losses and delays come in bursts that outlast a batch. "
    f"Add drops: {more_drops(20)}."
)

#: Shares of mishaps. They need this many drops, and this many in which the mishap occurs.
_MISHAPS = (
    "outage",
    "loss",
    "packet_loss",
    "abandoned_share",
    "undelivered_share",
    "satisfied_share",
)
_MISHAP_DROPS, _EVENTFUL_DROPS = 20, 20
#: Skewed metrics, and the drops that they need.
_LEAST_DROPS = {
    **dict.fromkeys(("delay_mean_s", "delay_p95_s", "secrecy_throughput"), 20),
    **dict.fromkeys(("delay_p99_s", "undelivered_share"), 100),
}
#: With packets these lie near a bound, and a few drops often miss the idle or the busy one.
_BUSYNESS = ("utilisation", "radiated_power")
_BUSYNESS_DROPS = 10
_OF_RARE_USERS = ("delivered_jain", "geometric_mean_rate", "p5_spectral_efficiency")
_ZERO_IF_STARVED = ("geometric_mean_rate", "least_user_rate", "p5_rate", "p5_spectral_efficiency")
#: With packets, the same bits in two units.
_DELIVERED = ("delivered_bps", "spectral_efficiency")
_LEAST_PAIRED_DROPS = 5  # for a difference of delivered packets
#: Of the offered bits. With more still queued, a cell is saturated; with less missing, it keeps up.
_SATURATED_SHARE, _KEEPING_UP_SHARE = 0.05, 0.02


@dataclass(frozen=True)
class Conditions:
    drops: int
    packet_traffic: bool
    #: Whether a user's gain differs widely from one drop or batch to the next.
    gains_vary: bool
    #: Whether some user gets nothing in some drop.
    starves: bool = False


def gains_vary(leakage: Real, leakage_over_gain: Real) -> bool:
    """By 10 dB, from the sums by group and user."""
    gain = np.ma.divide(leakage, np.ma.masked_equal(leakage_over_gain, 0))
    return bool(np.ma.filled(gain.max(axis=0) > 10 * gain.min(axis=0), False).any())


def withhold(estimates: dict[str, Estimate], conditions: Conditions) -> dict[str, Estimate]:
    """The same estimates, each with the reason if it has an interval that does not hold."""

    def value(key: str) -> float:
        return (estimates[key].value or 0.0) if conditions.packet_traffic else 0.0

    saturated, found = value("undelivered_share") > _SATURATED_SHARE, dict(estimates)
    for key, estimate in estimates.items():
        if estimate.left_out is not None or estimate.bounds not in (None, [0, 0]):
            found[key] = replace(estimate, withheld=_reason(key, estimate, conditions, saturated))
    if conditions.starves and not conditions.packet_traffic:
        for key in _ZERO_IF_STARVED:
            estimate = found[key]
            if estimate.interval() is None and (not key.startswith("p5_") or not estimate.value):
                found[key] = replace(estimate, withheld=STARVED)
    keeps_up = value("delivered_bps") > (1 - _KEEPING_UP_SHARE) * value("offered_bps")
    needed = _MISHAP_DROPS if keeps_up else _LEAST_PAIRED_DROPS  # those differ only by mishaps
    if conditions.packet_traffic and 1 < conditions.drops < needed:
        reason = _rare_drops(needed)
        for key in _DELIVERED:
            found[key] = replace(found[key], withheld_in_pairs=reason)
    return found


def _reason(key: str, estimate: Estimate, conditions: Conditions, saturated: bool) -> str | None:
    drops, delay = conditions.drops, key.startswith("delay_")
    if key in ("leakage_total", "leakage_per_user") and conditions.gains_vary:
        return NEAREST_USER
    if saturated and (delay or key.startswith("perceived_") or drops == 1):
        return SATURATED
    if conditions.packet_traffic and key in _OF_RARE_USERS:
        return RARE_USERS
    if drops == 1:
        bursty = delay or key in _MISHAPS or (conditions.packet_traffic and key in _DELIVERED)
        return _BURSTS if bursty else None
    if drops < _LEAST_DROPS.get(key, 0):
        return _rare_drops(_LEAST_DROPS[key])
    if conditions.packet_traffic and key in _BUSYNESS and drops < _BUSYNESS_DROPS:
        return _rare_drops(_BUSYNESS_DROPS)
    if key in _MISHAPS and (drops < _MISHAP_DROPS or estimate.eventful < _EVENTFUL_DROPS):
        return _rare_drops(_MISHAP_DROPS, " in which this share is neither 0 nor 100%")
    return None


def _rare_drops(needed: int, proviso: str = "") -> str:
    command = more_drops() if proviso else more_drops(needed)
    return f"a few unusual drops would decide it. It needs {needed} drops{proviso}: {command}."
