"""`joint_transmission` as a scheme: from a round to a list of links, and back."""

from collections.abc import Collection

import numpy as np

from simulator.arrays import PerUser, Real, UserMask, inverse_or_zero
from simulator.precoding.beams import Beams
from simulator.precoding.joint_transmission.clustering import by_group_lasso, largest, places
from simulator.precoding.joint_transmission.links import LinkedNetwork, row_powers
from simulator.precoding.joint_transmission.mmse import mmse_beams
from simulator.precoding.joint_transmission.wmmse import climb
from simulator.schemes.round_scheme import RoundScheme
from simulator.schemes.rounds import Round

_TOKEN = 1e-2  # a stream with less SINR than this, and less of a mast's power, is left out


class JointTransmission(RoundScheme):
    """The masts share data and estimates without delay."""

    joint = True
    shares_data = True
    memory = False

    def __init__(
        self,
        clustering: str = "group_lasso",
        beams: str = "wmmse",
        masts_per_user: int | None = None,
        max_iterations: int = 22,
        robust: bool = True,
    ) -> None:
        self._lasso = clustering == "group_lasso"
        self._steps = max_iterations if beams == "wmmse" else 0
        self._most_masts = masts_per_user
        self._robust = robust

    def decide(self, now: Round) -> Beams:
        age = now.belief.age if self._robust else 0
        if now.cache.get("age") != age:
            now.cache.update(age=age, network=self._network(now))
        network, share, usable = now.cache["network"]
        waiting = now.demand.weights * now.demand.eligible
        allowed = usable & (waiting[network.user] > 0)
        V = np.zeros(network.H.shape, complex)
        if allowed.any():
            weights = waiting / waiting[np.unique(network.user[allowed])].mean()
            V = self._beams(network, weights, self._choose(now, network, weights, share, allowed))
        sent = np.flatnonzero(row_powers(V))
        subband = now.subband[network.mast[sent]]
        vectors = V[sent] * np.sqrt(now.terms.power)
        return Beams(network.mast[sent], subband, network.user[sent], vectors)

    def depends_on(self, now: Round) -> Collection[str]:
        return ("eligible", "weights", *["age"] * self._robust)

    def _choose(
        self, now: Round, network: LinkedNetwork, weights: PerUser, share: Real, allowed: UserMask
    ) -> UserMask:
        score = weights[network.user] * share
        select = now.terms.select
        if self._lasso and network.by_mast(allowed).max() > select:
            return by_group_lasso(network, weights, allowed, select, score / score.max())
        return largest(network, score, allowed, select)

    def _beams(self, network: LinkedNetwork, weights: PerUser, carries: UserMask) -> np.ndarray:
        V = mmse_beams(network, carries, weights.size)
        if not self._steps:
            return V
        V = climb(network, V, weights, carries, self._steps)
        signal, disturbance = network.signal_and_disturbance(V, network.amplitudes(V, weights.size))
        power = np.bincount(network.user, row_powers(V), weights.size)
        token = (signal < _TOKEN * disturbance) & (power < _TOKEN)
        V[token[network.user]] = 0
        return V

    def _network(self, now: Round) -> tuple[LinkedNetwork, Real, UserMask]:
        """Also each link's share of its user's gains, and whether it may carry a stream.

        A mast's phase counts here, so no error is forgiven for being common to its antennas.
        """
        subband = now.subband.item(0)
        snr = now.terms.power / now.terms.noise[subband]
        masts = now.belief.masts(subband)
        gain = next(iter(masts.values())).large_scale.gain
        counts = np.zeros(len(gain), np.int64)
        coloured = {}
        estimates = []
        variances = []
        for cell, known in masts.items():
            counts[cell] = known.linked.size
            estimates.append((known.of_everyone * known.shrinkage).T)
            variances.append(np.zeros(known.linked.size))
            if self._robust and not known.flawless:
                errors = known.link_errors(now.belief.age, phase_aligned=False)
                errors = errors.times(snr[known.linked])
                variances[-1] = errors.variance
                if errors.coloured is not None:
                    coloured[cell] = errors.coloured
        mast = np.arange(len(gain)).repeat(counts)
        user = np.concatenate([known.linked for known in masts.values()])
        unlinked = np.empty((0, 0))
        if user.size < gain.size:
            unlinked = gain * snr
            unlinked[mast, user] = 0
        H = np.ascontiguousarray(np.concatenate(estimates) * np.sqrt(snr[user, None]))
        starts = np.append(0, counts.cumsum())
        network = LinkedNetwork(
            starts, mast, user, H, np.concatenate(variances), unlinked, coloured
        )
        share = gain[mast, user] * inverse_or_zero(gain.sum(axis=0))[user]
        usable = (row_powers(H) > 0) & (share > 0)
        if self._most_masts is not None:
            usable &= places(user, share) < self._most_masts
        return network, share, usable
