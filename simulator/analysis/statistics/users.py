"""Where each user stands, and the main cause of a low rate (docs/statistics.md)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulator.analysis.statistics.account import Account, account
from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.jackknife import divide, number
from simulator.analysis.statistics.metrics import Metrics
from simulator.analysis.statistics.selection import Groups
from simulator.analysis.statistics.series import column_sums
from simulator.arrays import Indices, PerUser, Real, UserMask
from simulator.log.reader import LogReader
from simulator.radio.geometry.layout import Lattice

#: Below this share of the median user's, a rate or one of its factors is low.
_LOW = 0.8
#: A loss that leaves less of the signal than this is named even if the median user has it too.
_SEVERE = 1 / 3


@dataclass(frozen=True)
class Places:
    """Means over the counted intervals, for all of the log's users. No scheme changes them."""

    gain: PerUser
    nmse: PerUser
    distance_m: PerUser | None
    #: In one drop of a network: the cell that serves the user longest.
    cell: Indices | None

    @classmethod
    def of(cls, log: LogReader, groups: Groups) -> "Places":
        placed, names = "cell" in log.scenario, ["gain", "estimation_nmse"]
        names += ["position_x", "position_y"] * placed + ["serving_cell"] * log.is_network
        sums, stays = np.zeros((3, log.users)), np.zeros((log.cells, log.users), np.int64)
        masts = _Masts(log) if placed else None
        for _, _, (gain, nmse, *rest) in groups.pieces(log, names, per_interval=1):
            sums[:2] += column_sums(gain), column_sums(nmse)
            if masts:
                serving = rest[2] if log.is_network else 0
                sums[2] += masts.distance_m(rest[0] + 1j * rest[1], serving).sum(axis=0)
            if log.is_network:
                np.add.at(stays, (rest[-1], np.arange(log.users)), 1)
        gain, nmse, distance = sums / groups.intervals.sum()
        cell = stays.argmax(axis=0) if log.is_network and not groups.across_drops else None
        return cls(gain, nmse, distance if placed else None, cell)


def placed_anew(log: LogReader) -> bool:
    """Whether a user's number stands for unrelated users in different drops."""
    begun = log.intervals_done > 0
    with log.open() as file:
        starts = file["position_x" if "position_x" in file else "gain"][:, 0][begun]
    return bool((starts != starts[:1]).any())


class _Masts:
    def __init__(self, log: LogReader) -> None:
        self._places, self._wrap = np.zeros(log.cells, complex), None
        if network := log.scenario.get("network"):
            with log.open() as file:
                self._places = file["site_x"][:] + 1j * file["site_y"][:]
            if network.get("wrap_around"):
                shape = network["layout"], network["sites"], network["site_distance_m"]
                self._wrap = Lattice(*shape, sectors=1, min_distance_m=0, wrap_around=True).wrapped

    def distance_m(self, users: np.ndarray, serving: Indices | int) -> Real:
        """Along the ground, and with wrap-around to the mast's nearest copy."""
        offsets = users - self._places[serving]
        return np.abs(self._wrap(offsets) if self._wrap else offsets)


def user_profiles(
    log: LogReader,
    scheme: str,
    groups: Groups,
    users: Indices,
    metrics: Metrics,
    places: Places,
    *,
    known: Account | None = None,
) -> dict[str, list[Any]]:
    """The summary's lists that explain a rate. Causes are judged among all of the log's users."""
    rate = metrics.every_rate
    sinr = np.expm1(np.log(2) * divide(rate, metrics.every_streams))
    on_time = metrics.details.get("user_on_time_share", ())
    failing = {}
    if on_time:
        shares = np.array(on_time, float)
        judged = np.isfinite(shares)  # a user with packets needs no more rate than they bring
        late = ~Flows.of(log, users).are_satisfied(shares, 1)
        failing = dict(zip(users[judged].tolist(), late[judged].tolist(), strict=True))
    found = {
        "cell": places.cell,
        "distance_m": places.distance_m,
        "gain_db": _decibels(places.gain),
        "sinr_db": _decibels(sinr),
        "nmse_db": _decibels(places.nmse),
    }
    lists: dict[str, list[Any]] = {
        f"user_{key}": values[users].tolist() if key == "cell" else list(map(number, values[users]))
        for key, values in found.items()
        if values is not None
    }
    causes = main_causes(log, scheme, groups, metrics, failing, known=known)
    return lists | {"user_cause": [causes[user] for user in users]}


def main_causes(
    log: LogReader,
    scheme: str,
    groups: Groups,
    metrics: Metrics,
    failing: dict[int, bool],
    *,
    known: Account | None = None,
) -> list[str | None]:
    """For each of the log's users whose rate is low, or of whom `failing` says that it fails.

    `known` is the account of these groups, if the caller has it already.
    """
    rate, share = metrics.every_rate, metrics.every_share
    packets = "user_on_time_share" in metrics.details
    waiting = _waiting_share(log, scheme, groups) if packets else np.ones(log.users)
    seldom, poor, low = _shortfalls(*np.nan_to_num(divide(np.array([rate, share]), waiting)))
    low &= waiting > 0
    low[list(failing)] = list(failing.values())
    causes = np.where(low & seldom, "seldom served", "").astype(object)
    if (low & poor).any():
        causes[low & poor] = "low SINR"
        if scheme not in log.sent_jointly:  # the account is of one mast's beam
            causes[low & poor] = _sinr_causes(known or account(log, scheme, groups))[low & poor]
        causes[low & poor & _lacks_streams(rate, share, metrics.every_streams)] = "few streams"
    return [str(cause) or None for cause in causes]


def worst_place(
    rate: Sequence[float], on_time: Sequence[float | None], perceived: Sequence[float | None]
) -> int:
    """Among some users: the least often on time, or else the slowest files, or the lowest rate."""
    late = {place: share for place, share in enumerate(on_time) if share not in (None, 1)}
    files = {place: bps for place, bps in enumerate(perceived) if bps is not None}
    measures: dict[int, Any] = late or files or dict(enumerate(rate))
    return min(measures, key=measures.__getitem__)


def _waiting_share(log: LogReader, scheme: str, groups: Groups) -> PerUser:
    """Of the slots: those in which a user has something to be sent. No other is a missed turn."""
    paths = [f"schemes/{scheme}/{name}" for name in ("selected", "queue_bits")]
    busy = sum(column_sums(sent | (bits > 0)) for _, _, (sent, bits) in groups.pieces(log, paths))
    share = busy / (groups.intervals.sum() * log.slots_per_interval)
    return np.where(Flows.of(log, np.arange(log.users)).has_packets, share, 1)


def _shortfalls(rate: PerUser, share: PerUser) -> tuple[UserMask, UserMask, UserMask]:
    """Who lacks mainly slots, who lacks mainly rate while served, and whose rate is low.

    A rate is the product of those two. Each is set beside the median served user's.
    """
    served = share > 0
    if not served.any():
        return ~served, served, ~served
    factors = np.array([share, divide(rate, share)])
    typical = np.median(factors[:, served], axis=1)
    turns, quality = np.nan_to_num(divide(factors, typical[:, None]), nan=1)
    low = rate < _LOW * np.median(rate[served])
    lacks = low | (np.minimum(turns, quality) < _LOW)
    return lacks & (turns <= quality), lacks & (turns > quality), low


def _lacks_streams(rate: PerUser, share: PerUser, streams: PerUser) -> UserMask:
    """Whose streams lie further below the median served user's than each stream's rate does."""
    factors = np.array([divide(streams, share), divide(rate, streams)])
    count, quality = divide(factors, np.median(factors[:, share > 0], axis=1, keepdims=True))
    return count < np.minimum(quality, 1)


def _sinr_causes(found: Account) -> np.ndarray:
    """For each user, the factor of its SINR that lies furthest below the median served user's."""
    names = np.array(list(found.signal_shares), object)
    shares = np.array(list(found.signal_shares.values()))
    disturbance = found.disturbances.sum(axis=0)
    factors = np.vstack([found.matched / disturbance, shares])
    typical = np.median(factors[:, np.isfinite(disturbance)], axis=1, keepdims=True)
    lowest = np.nan_to_num(divide(factors, typical), nan=1).argmin(axis=0)

    # Where that is its level over the disturbance, the user's greatest loss is to blame, if great.
    undisturbed = found.noise / disturbance  # the share of the SNR that interference leaves
    severe = shares.min(axis=0) < np.minimum(undisturbed, _SEVERE)
    interference = "interference" if found.own_cell_known else "weak beam or interference"
    return np.select(
        [lowest > 0, severe & (found.matched > found.noise), undisturbed < 0.5],
        [names[lowest - 1], names[shares.argmin(axis=0)], interference],
        "weak signal",
    )


def _decibels(linear: Real) -> Real:
    return 10 * np.log10(np.where(linear > 0, linear, np.nan))
