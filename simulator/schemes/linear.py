"""A selection rule, then a classic precoder on the n selected users' estimates."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from simulator.arrays import Channel, Complex, Indices, PerUser
from simulator.precoding.beams import Beams
from simulator.precoding.kernels.beams import MRT, RZF, ZF, BeamKind
from simulator.precoding.kernels.coloured import coloured_rzf
from simulator.precoding.kernels.rounds import linear_beams, rows_for
from simulator.precoding.linear import water_fill
from simulator.precoding.selection import relative_weights
from simulator.precoding.slnr import cost_matrix, factor, robust_prices, slnr_beams
from simulator.radio.geometry.large_scale import Membership
from simulator.radio.training.uncertainty import Uncertainty
from simulator.schemes.robust import ROBUST_INPUTS, background_of_all, expected_noise_of_all
from simulator.schemes.round_scheme import RoundScheme
from simulator.schemes.rounds import Round
from simulator.schemes.selection import Selector, make_selection


class Linear(RoundScheme):
    """Beams of one kind, with power P/n each."""

    _beams: BeamKind

    def __init__(
        self,
        selection: str = "random",
        selection_options: dict[str, Any] | None = None,
        robust: bool = True,
    ) -> None:
        rule = partial(make_selection, selection, self._beams, robust, selection_options)
        self._selector = Selector(rule)
        self.memory = self._selector.rule.memory
        self._robust = robust and (self._beams.kind == RZF or self._beams.filling)  # its beams

    def follow(self, cells: Membership, subbands: int) -> None:
        self._selector.follow(cells, subbands)

    def decide(self, now: Round) -> Beams:
        belief = now.belief
        rows = rows_for(
            self._selector.choose(now), belief.estimate, belief.cells.serving, now.subband
        )
        return self._serve(now, *rows)

    def depends_on(self, now: Round) -> Collection[str]:
        inputs = self._selector.depends_on(now)
        if self._robust:
            inputs |= ROBUST_INPUTS
        return inputs | {"weights"} if self._beams.filling else inputs

    def _serve(self, now: Round, cell: Indices, subband: Indices, user: Indices) -> Beams:
        noise = expected_noise_of_all(now, self._robust)
        vectors = linear_beams(
            cell, subband, user, now.belief.estimate, noise, now.terms.power, self._beams.kind
        )
        return Beams(cell, subband, user, vectors)


class Mrt(Linear):
    _beams = BeamKind(MRT)


class Rzf(Linear):
    """Errors without a direction only add to the noise. Others take `rzf_against`."""

    _beams = BeamKind(RZF)

    def _serve(self, now: Round, cell: Indices, subband: Indices, user: Indices) -> Beams:
        belief = now.belief
        if not self._robust or belief.exact or not belief.coloured:
            return super()._serve(now, cell, subband, user)
        vectors = np.empty((user.size, belief.estimate.shape[1]), complex)
        beams = Beams(cell, subband, user, vectors)
        noise = background_of_all(now, robust=True)
        for mast, f, rows in beams.groups():
            members = belief.cells.members[mast]
            rzf_against(
                belief.errors(mast, f),
                belief.estimate_of(mast, f),
                noise[f, members],
                now.terms.power,
                members.searchsorted(user[rows]),
                out=vectors[rows],
            )
        return beams


def rzf_against(
    errors: Uncertainty, H: Channel, noise: PerUser, power: float, users: Indices, *, out: Complex
) -> None:
    """`slnr_beams` with the served users' error covariances: a row of power P/n for each."""
    q = robust_prices(noise, errors.variance, power, users)
    total = errors.total(q)
    if not coloured_rzf(H, q, total, power, users, out):
        L = factor(cost_matrix(H[:, users], q[users], total))
        out[:] = slnr_beams(H[:, users], L).T * np.sqrt(power / users.size)


class Zf(Linear):
    """With equal or water-filled powers."""

    def __init__(
        self, selection: str = "random", power_allocation: str = "equal", **keys: Any
    ) -> None:
        self._beams = BeamKind(ZF, power_allocation == "water_filling")
        super().__init__(selection, **keys)

    def _serve(self, now: Round, cell: Indices, subband: Indices, user: Indices) -> Beams:
        beams = super()._serve(now, cell, subband, user)
        if not self._beams.filling:
            return beams
        amplitude = np.einsum("bm,bm->b", now.belief.estimate[subband, :, user], beams.vectors)
        snr = np.abs(amplitude) ** 2 / expected_noise_of_all(now, self._robust)[subband, user]
        shares = np.empty(user.size)
        for _, _, rows in beams.groups():
            count = rows.stop - rows.start
            weights = relative_weights(now.demand.weights[user[rows]])
            shares[rows] = count * water_fill(count * snr[rows], weights)
        on = shares > 0
        return Beams(cell[on], subband[on], user[on], beams.vectors[on] * np.sqrt(shares[on, None]))
