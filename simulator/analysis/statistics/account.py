"""Where each user's SINR goes while it is served (docs/statistics.md).

SINR = matched · estimate · freshness · beam / (noise + own_cell + other_cells)

With several antennas at the users, it is the account of one stream, after the receiver.
The cause of a low rate and the report's charts of it both read this one account.
"""

from dataclasses import dataclass

import h5py
import numpy as np
from scipy.special import j0

from simulator.analysis.statistics.ageing import ages_s, predicts
from simulator.analysis.statistics.dependence import doppler_hz
from simulator.analysis.statistics.jackknife import divide
from simulator.analysis.statistics.selection import Groups
from simulator.analysis.statistics.series import column_sums
from simulator.arrays import Indices, PerUser, Real
from simulator.log.reader import LogReader

_MEANS = (
    *("level", "beam_gain", "aim", "predicted_aim"),
    *("noise", "own_cell", "other_cells", "accompanied"),
)
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Account:
    """Means over the slots that serve each of the log's users, and NaN if none does."""

    #: The power that a beam matched to the true channel would bring: M · gain · power, times
    #: whatever the user's antennas gain beyond making up for the beam's shape.
    matched: PerUser
    #: The shares of it that the error at the pilots, the estimate's age and the beam's shape leave.
    estimate: PerUser
    freshness: PerUser
    beam: PerUser
    noise: PerUser
    own_cell: PerUser
    other_cells: PerUser
    #: If not, `own_cell` is the most that it can be, and may be the price of nulls instead.
    own_cell_known: bool

    @property
    def signal_shares(self) -> dict[str, PerUser]:
        """By what a low share is called."""
        return {
            "poor estimate": self.estimate,
            "outdated estimate": self.freshness,
            "weak beam": self.beam,
        }

    @property
    def disturbances(self) -> Real:
        return np.array([self.noise, self.own_cell, self.other_cells])


def account(log: LogReader, scheme: str, groups: Groups) -> Account:
    antennas = log.scenario["base_station"]["antennas"]
    means, logged = _means_while_served(log, scheme, groups)
    matched = antennas * means["level"]
    own_cell = means["own_cell"]
    kept = np.minimum(means["beam_gain"] / antennas, log.user_antennas)

    # A beam that knows nothing still keeps 1/M. No loss is greater than the one that is measured.
    aim = np.clip(means["aim"], 0, 1)
    if predicts(log.scenario):
        aged_aim = np.clip(means["predicted_aim"], 0, 1)
        aim = np.maximum(aim, aged_aim)  # several pilot phases can tell more than the latest
    else:
        aged_aim = aim * _squared_correlation(log, groups)
    at_pilots = np.maximum(aim + (1 - aim) / antennas, kept / log.user_antennas)
    in_slot = np.maximum(aged_aim + (1 - aged_aim) / antennas, kept / log.user_antennas)
    receive_gain = np.maximum(kept / in_slot, 1)
    matched = matched * receive_gain
    beam = kept / in_slot / receive_gain

    if not logged:  # the first releases' lone cells
        unexplained = (means["noise"] + means["other_cells"]) * (divide(in_slot, kept) - 1)
        own_cell = np.where(means["accompanied"] > 0, unexplained, own_cell)
        beam = np.where(means["accompanied"] > 0, 1, beam)
    makes_nulls = antennas > 1 and log.scenario["schemes"][scheme]["type"] != "mrt"
    if not makes_nulls:  # what remains is fading
        matched = matched * beam
        beam = np.where(np.isnan(beam), np.nan, 1)
    return Account(
        matched=matched,
        estimate=at_pilots,
        freshness=in_slot / at_pilots,
        beam=beam,
        noise=means["noise"],
        own_cell=own_cell,
        other_cells=means["other_cells"],
        own_cell_known=logged or not makes_nulls,
    )


def _means_while_served(
    log: LogReader, scheme: str, groups: Groups
) -> tuple[dict[str, PerUser], bool]:
    """Each slot counts by the user's share of the band. Also whether `own_cell` is logged."""
    sums = {key: np.zeros(log.users) for key in ("share", *_MEANS)}
    several = log.user_antennas > 1
    own_cell = "residual_own_interference" if several else "own_interference"
    other_cells = "residual_interference" if several else "interference"
    predicted = predicts(log.scenario)
    with log.open() as file:
        noise, gains, nmses = file["noise_variance"][:], file["gain"], file["estimation_nmse"]
        served = "selected" if log.subbands == 1 else "band_share"
        wanted = (served, "power", "sinr", "streams", own_cell, other_cells)
        names = [name for name in wanted if name in file["schemes"][scheme]]
        for drop, start, arrays in groups.pieces(log, [f"schemes/{scheme}/{n}" for n in names]):
            piece = dict(zip(names, arrays, strict=True))
            share = piece[served].astype(float, copy=False)
            slots = start + np.arange(len(share))
            # The log's powers are means over the whole band, so they hold the share already.
            level = piece["power"]
            level *= _by_slot(log, gains, drop, slots)
            if several:
                level /= np.maximum(piece["streams"], 1)
            elif other_cells in piece:
                piece[other_cells] *= share
            signal = share * noise
            for key, name in (("own_cell", own_cell), ("other_cells", other_cells)):
                if name in piece:
                    sums[key] += column_sums(piece[name])
                    signal += piece[name]
            signal *= piece["sinr"]
            sums["share"] += column_sums(share)
            sums["level"] += column_sums(level)
            signal /= np.maximum(level, _TINY, out=level)  # no level, no signal
            per_share = {"beam_gain": signal, "aim": _aim(log, _by_slot(log, nmses, drop, slots))}
            if predicted:  # a prediction shrinks as its error grows
                per_share["predicted_aim"] = 1 - file["slot_nmse"][drop, start : slots[-1] + 1]
            for key, values in per_share.items():
                sums[key] += np.einsum("su,su->u", share, values)
            if own_cell not in names:
                sums["accompanied"] += (np.count_nonzero(share, axis=1) > 1) @ share
    sums["noise"] = sums["share"] * noise
    means = {key: divide(sums[key], sums["share"]) for key in _MEANS}
    return means, own_cell in names


def _by_slot(log: LogReader, by_interval: h5py.Dataset, drop: int, slots: Indices) -> Real:
    interval = slots // log.slots_per_interval
    return by_interval[drop, interval[0] : interval[-1] + 1].take(interval - interval[0], axis=0)


def _shrinks(log: LogReader) -> bool:
    """Whether the estimate shrinks as its error grows, as MMSE does and least squares does not."""
    return bool(log.scenario["pilots"]["estimator"] != "ls")


def _aim(log: LogReader, nmse: Real) -> Real:
    """The share of the channel at the pilots that lies along its estimate."""
    return 1 - nmse if _shrinks(log) else 1 / (1 + nmse)


def _squared_correlation(log: LogReader, groups: Groups) -> PerUser:
    """The slots' mean ρ², where ρ correlates a slot's channel with that at the pilots."""
    with log.open() as file:
        if "slot_nmse" in file:
            rho = _measured_correlation(log, file, groups)
        elif np.any(shifts := doppler_hz(log.scenario)):  # Clarke's law, for an older log
            rho = j0(2 * np.pi * np.outer(ages_s(log), np.full(log.users, shifts)))
        else:
            return np.ones(log.users)
    return np.mean(np.clip(rho, -1, 1) ** 2, axis=0)


def _measured_correlation(log: LogReader, file: h5py.File, groups: Groups) -> Real:
    """ρ by slot of the interval and user, for a held estimate.

    Age adds 2 (1 − ρ) ĥᴴh to the squared error. For an estimate that shrinks, ĥᴴh is the aim.
    Otherwise it is 1, and the aim serves as a weight that keeps intervals with a huge error from
    ruling the mean.
    """
    added = np.zeros((log.slots_per_interval, log.users))
    aims = np.zeros(added.shape)
    for drop, start, (errors,) in groups.pieces(log, ["slot_nmse"]):
        slots = start + np.arange(len(errors))
        nmse = _by_slot(log, file["estimation_nmse"], drop, slots)
        aim = _aim(log, nmse)
        weight = 1 if _shrinks(log) else aim
        np.add.at(added, slots % log.slots_per_interval, weight * (errors - nmse))
        np.add.at(aims, slots % log.slots_per_interval, aim)
    return 1 - np.nan_to_num(divide(added, 2 * aims))
