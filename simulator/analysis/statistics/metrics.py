"""A scheme's metrics and their jackknives, from its sums in each group."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import h5py
import numpy as np

from simulator.analysis.statistics.backlog import Backlog, Flows
from simulator.analysis.statistics.confidence import Estimate
from simulator.analysis.statistics.delays import PERCENTILES, scheme_delays
from simulator.analysis.statistics.dependence import dependence
from simulator.analysis.statistics.files import perceived_sums
from simulator.analysis.statistics.jackknife import Jackknife, divide, number
from simulator.analysis.statistics.network import handovers, has_handovers
from simulator.analysis.statistics.selection import Groups
from simulator.analysis.statistics.sums import scheme_sums
from simulator.analysis.statistics.withholding import Conditions, gains_vary, withhold
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader

#: In bit/s/Hz: unless another is chosen, a mean rate below this is an outage.
OUTAGE_RATE = 0.1
#: A relative leakage below this is an exact null, of which only rounding is left.
NULL_LEAKAGE = 1e-20
_NEED_QUEUES = ("undelivered_share", "abandoned_share", "satisfied_share")


class Targets(NamedTuple):
    """What counts as good enough for a user."""

    outage_rate: float = OUTAGE_RATE
    delay_ms: float | None = None


DEFAULT_TARGETS = Targets()


@dataclass(frozen=True)
class Metrics:
    estimates: dict[str, Estimate]
    #: Per-user lists, percentiles, extremes and the processor time, which have no interval.
    details: dict[str, Any]
    #: Each user's mean rate in each drop: (drop, user).
    drop_rates: Real
    #: The mean rate, share of the band and streams of all of the log's users, selected or not.
    every_rate: Real
    every_share: Real
    every_streams: Real
    #: Like `drop_rates`: with queues, the bits delivered; with files, the perceived throughput.
    drop_delivered_bps: Real | None = None
    drop_perceived_bps: Real | None = None


def scheme_metrics(
    log: LogReader,
    file: h5py.File,
    scheme: str,
    groups: Groups,
    users: Indices,
    targets: Targets,
    *,
    waits: bool,
) -> Metrics:
    found = _Measurement(log, file, scheme, groups, users, waits)
    found.add_rates(targets.outage_rate)
    packet_traffic = bool(Flows.of(log, users).has_packets.any())
    found.add_efficiency()
    found.add_resources(packet_traffic)
    found.add_leakage()
    found.add_service()
    found.add_streams()
    if has_handovers(log):
        found.add_handovers()
    if waits:
        found.add_waits()
    if "offered_bits" in found.sums:
        found.add_traffic(targets.delay_ms)
    else:
        found.estimates["delivered_jain"] = found.estimates["jain"]
        found.details.update(dict.fromkeys(_NEED_QUEUES))
    found.details["cpu_ms_per_slot"] = cpu_ms_per_slot(file, scheme)
    placed_anew = groups.across_drops and "cell" in log.scenario
    conditions = Conditions(
        drops=groups.drops.size,
        packet_traffic=packet_traffic,
        gains_vary=placed_anew
        or gains_vary(found.sums["leakage"], found.sums["leakage_over_gain"]),
        starves=not found.drop_rates.all(),
    )
    estimates = withhold(found.estimates, conditions)
    in_bits = found.drop_delivered_bps, found.drop_perceived_bps
    rate, share, streams = found.every
    return Metrics(estimates, found.details, found.drop_rates, rate, share, streams, *in_bits)


def cpu_ms_per_slot(file: h5py.File, scheme: str) -> float | None:
    """Of the whole run, whichever part is chosen. None if the scheme was never timed."""
    found = float(file["schemes"][scheme].attrs.get("cpu_ms_per_slot", np.nan))
    return None if np.isnan(found) else found


class _Measurement:
    def __init__(
        self,
        log: LogReader,
        file: h5py.File,
        scheme: str,
        groups: Groups,
        users: Indices,
        waits: bool,
    ) -> None:
        self._part = log, file, scheme, groups, users
        self._log, self._scheme, self._groups, self._users = log, scheme, groups, users
        self._passed = scheme_sums(*self._part, waits)
        self.sums = self._passed.of
        self._total = {name: values.sum(axis=1) for name, values in self.sums.items()}
        self._jackknife = Jackknife(dependence(log, file, scheme, groups))
        self._slots = groups.intervals * log.slots_per_interval
        #: Bandwidth × time of the mean downlink slot.
        self._symbols = log.frame.symbols * log.frame.shares.mean()
        self._seconds = groups.intervals * log.interval_s
        self.drop_rates = self._by_drop(self.sums["rate"]) / self._by_drop(self._slots[:, None])
        self.every = self._passed.every / self._slots.sum()
        self.drop_delivered_bps: Real | None = None
        self.drop_perceived_bps: Real | None = None
        self.estimates: dict[str, Estimate] = {}
        self.details: dict[str, Any] = {}

    def _by_drop(self, by_group: np.ndarray) -> Real:
        return by_group if self._groups.across_drops else by_group.sum(axis=0, keepdims=True)

    def _user_means(self, name: str) -> list[float]:
        return list((self.sums[name].sum(axis=0) / self._slots.sum()).tolist())

    def add_rates(self, outage_rate: float) -> None:
        scenario, ratio, slots = self._log.scenario, self._jackknife.ratio, self._slots
        rate, total, users = self.sums["rate"], self._total["rate"], self._users
        weights = np.full(self._log.users, scenario["users"]["weights"], float)[users]
        weights /= scenario["schemes"][self._scheme]["select"] * self._log.cells
        below = np.count_nonzero(self.drop_rates < outage_rate, axis=1).astype(float)
        self.estimates |= {
            "average_throughput": ratio(rate @ weights, slots),
            "sum_rate": ratio(total, slots),
            "sum_rate_per_cell": ratio(total / self._log.cells, slots),
            "net_throughput_bps": ratio(total * self._symbols, self._seconds),
            **self._jackknife.fairness(rate, slots, self._groups.across_drops),
            "mean_rate": ratio(total / users.size, slots),
            "p5_rate": self._jackknife.pooled_percentile(self.drop_rates, 5),
            "outage": self._jackknife.share(below, np.full(below.size, float(users.size))),
        }
        self.details |= {
            "median_rate": float(np.median(self.drop_rates)),
            "user_rate": self._user_means("rate"),
        }
        if "secrecy_rate" in self.sums:
            self.estimates["secrecy_throughput"] = ratio(self.sums["secrecy_rate"] @ weights, slots)

    def add_efficiency(self) -> None:
        """Delivered bits over bandwidth × the downlink's time. Without queues, the Shannon rate."""
        carried = self.sums["rate"]
        if "delivered_bits" in self.sums:
            carried = self.sums["delivered_bits"] / self._symbols
        per_cell = carried.sum(axis=1) / self._log.cells
        per_user = self._by_drop(carried) / self._by_drop(self._slots[:, None])
        self.estimates |= {
            "spectral_efficiency": self._jackknife.ratio(per_cell, self._slots),
            "p5_spectral_efficiency": self._jackknife.pooled_percentile(per_user, 5),
        }

    def add_resources(self, packet_traffic: bool) -> None:
        jackknife = self._jackknife
        cell_slots = self._slots * float(self._log.cells)
        used = jackknife.estimate(None, None)
        if self._passed.occupied is not None:
            used = jackknife.share(self._passed.occupied, cell_slots * self._log.subbands)
        radiated = jackknife.ratio(self._total["power"], cell_slots)
        for key, found, most in (
            ("utilisation", used, 1.0),
            ("radiated_power", radiated, self._full_power()),
        ):
            # With full buffers it is the rule to use everything, and no matter of chance.
            uses_all = not found.varies() and math.isclose(found.value or 0, most)
            certain = uses_all and not packet_traffic
            self.estimates[key] = jackknife.exactly(most) if certain else found

    def _full_power(self) -> float:
        station = self._log.scenario["base_station"]
        return float(station.get("power") or 10 ** (station.get("power_dbm", 30) / 10 - 3))

    def add_leakage(self) -> None:
        jackknife, total, power = self._jackknife, self._total, self._full_power()
        idle = self._slots * self._users.size - total.get("band_share", total["selected"])
        found = {
            key: jackknife.ratio(part, whole) if idle.any() else jackknife.zero()
            for key, part, whole in (
                ("relative_leakage", total["leakage_over_gain"] / power, idle),
                ("leakage_total", total["leakage"], self._slots),
                ("leakage_per_user", total["leakage"], idle),
            )
        }
        leaks = (found["relative_leakage"].value or 0) > NULL_LEAKAGE
        in_db = jackknife.decibels(found["relative_leakage"] if leaks else jackknife.zero())
        found["relative_leakage_db"] = in_db
        if (ends := in_db.interval()) and ends[1] < 3000:  # one interval, in both units
            bounds = [10 ** (end / 10) for end in ends]
            found["relative_leakage"] = replace(found["relative_leakage"], bounds=bounds)
        self.estimates |= found

    def add_service(self) -> None:
        served = self._total["selected"].sum() / (self._slots.sum() * self._users.size)
        self.details["served_share"] = float(served)
        self.details["user_served_share"] = self._user_means("selected")
        if "secrecy_rate" in self.sums:
            self.details["user_secrecy_rate"] = self._user_means("secrecy_rate")

    def add_handovers(self) -> None:
        count = handovers(self._log, self._groups, self._users)
        user_seconds = self._users.size * self._seconds
        self.estimates["handovers_per_user_s"] = self._jackknife.ratio(count, user_seconds)

    def add_streams(self) -> None:
        share = self.sums.get("band_share", self.sums["selected"])
        streams = self._jackknife.ratio(self._total["streams"], share.sum(axis=1))
        if share.any() and self._log.most_streams(self._scheme) == 1:
            streams = replace(streams, bounds=[1.0, 1.0])
        self.estimates["mean_streams"] = streams
        if self._log.user_antennas > 1:
            self.details["user_mean_streams"] = _pooled(self.sums["streams"], share)

    def add_waits(self) -> None:
        gaps, gaps_s, waits = self._passed.gaps, self._passed.gaps_s, self._passed.longest_wait_s
        self.details |= {
            "mean_gap_s": float(gaps_s.sum() / gaps.sum()) if gaps.any() else None,
            "user_mean_gap_s": _numbers(divide(gaps_s, gaps)),
            "longest_wait_s": float(waits.max()),
            "user_longest_wait_s": waits.tolist(),
        }

    def add_traffic(self, delay_target_ms: float | None) -> None:
        jackknife, total, seconds = self._jackknife, self._total, self._seconds
        ratio, share = jackknife.ratio, jackknife.share
        delays, backlog = scheme_delays(*self._part), Backlog(*self._part)
        flows, lost = Flows.of(self._log, self._users), total["dropped_packets"]
        offered, delivered, dropped = (
            self._by_drop(self.sums[f"{kind}_bits"]) for kind in ("offered", "delivered", "dropped")
        )
        # Net of what the warm-up left, so that the delivered, lost and queued shares add up to 1.
        growth = backlog.queued_bits - backlog.inherited_bits
        undelivered = share(growth.sum(axis=1), offered.sum(axis=1))
        if backlog.inherited_bits.any():
            undelivered = replace(undelivered, limits=(-np.inf, 1.0))
        self.estimates |= {
            "offered_bps": ratio(total["offered_bits"], seconds),
            "delivered_bps": ratio(total["delivered_bits"], seconds),
            "delivered_jain": self._delivered_jain(
                flows, offered + backlog.inherited_bits, delivered
            ),
            "loss": share(total["dropped_bits"], total["offered_bits"]),
            "abandoned_share": self._abandoned(flows),
            "undelivered_share": undelivered,
            "packet_loss": share(lost, lost + delays.count),
            "delay_mean_s": ratio(delays.total_s, delays.count),
        } | jackknife.percentiles(delays)
        self.drop_delivered_bps = delivered / self._by_drop(seconds[:, None])
        self.details["user_delivered_bps"] = (delivered.sum(axis=0) / seconds.sum()).tolist()
        self.details["user_loss"] = _pooled(dropped, offered)
        for percent, values in zip(PERCENTILES, delays.percentiles, strict=True):
            self.details[f"user_delay_p{percent}_s"] = _numbers(values[1:])
        self.details["user_undelivered_share"] = _pooled(growth, offered)
        self._add_satisfaction(backlog, flows, delay_target_ms, delays.by_drop)
        if flows.has_files.any():
            self._add_perceived(backlog)
        if "block_error" in total:
            self.estimates["block_error_rate"] = share(total["block_error"], total["first_attempt"])

    def _abandoned(self, flows: Flows) -> Estimate:
        if not flows.leaves.any():
            return self._jackknife.zero()
        if "abandoned_bits" not in self._total:
            return self._jackknife.estimate(None, None)
        return self._jackknife.share(self._total["abandoned_bits"], self._total["offered_bits"])

    def _delivered_jain(self, flows: Flows, offered: Real, delivered: Real) -> Estimate:
        """A full buffer offers only what is sent, so beside users with packets it is left out."""
        if not flows.has_packets.any():
            bits, across = self.sums["delivered_bits"], self._groups.across_drops
            return self._jackknife.fairness(bits, self._slots, across)["jain"]
        counted = flows.has_packets & (offered > 0)
        shares, users = np.where(counted, divide(delivered, offered), 0), counted.sum(axis=1)
        index = divide(shares.sum(axis=1) ** 2, users * np.sum(shares**2, axis=1))
        index = np.nan_to_num(index, nan=1).clip(max=1)  # all are equal if nobody gets anything
        return self._jackknife.share(index * (users > 0), 1.0 * (users > 0))

    def _add_satisfaction(
        self, backlog: Backlog, flows: Flows, delay_target_ms: float | None, delivered: Real
    ) -> None:
        targets_s = flows.targets_s(delay_target_ms)
        counted = flows.have_targets(delay_target_ms)
        late = backlog.late(targets_s, np.where(counted, flows.deadline_s, 0))
        on_time, judged = np.zeros((2, *delivered.shape))
        if late is not None and counted.any():
            on_time = counted * backlog.on_time(targets_s)
            judged = counted * (delivered + self._by_drop(self.sums["dropped_packets"]) + late)
        satisfied = (judged > 0) & flows.are_satisfied(on_time, judged)
        counts = (1.0 * np.count_nonzero(users, axis=1) for users in (satisfied, judged))
        self.estimates["satisfied_share"] = self._jackknife.share(*counts)
        self.details["user_on_time_share"] = _pooled(on_time, judged)

    def _add_perceived(self, backlog: Backlog) -> None:
        sums, files = perceived_sums(*self._part, backlog.queued_bits)
        has_files = Flows.of(self._log, self._users).has_files
        files += has_files * self._by_drop(self.sums["dropped_packets"])
        means = self.drop_perceived_bps = divide(sums, files)
        counted = (files > 0).astype(float)
        self.estimates |= {
            "perceived_mean_bps": self._jackknife.ratio(np.nansum(means, 1), counted.sum(axis=1)),
            "perceived_median_bps": self._jackknife.pooled_percentile(means, 50),
            "perceived_p5_bps": self._jackknife.pooled_percentile(means, 5),
        }
        self.details["user_perceived_mean_bps"] = _pooled(np.nan_to_num(means), counted)


def _numbers(values: Real) -> list[float | None]:
    return list(map(number, values))


def _pooled(part: Real, whole: Real) -> list[float | None]:
    """Each user's share over all drops."""
    return _numbers(divide(part.sum(axis=0), whole.sum(axis=0)))
