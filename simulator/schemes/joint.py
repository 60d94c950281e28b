"""`wmmse` with `coordination = "joint"`: from a round to one problem for all cells, and back."""

from functools import partial
from typing import Any

import numpy as np

from simulator.arrays import Indices, PerUser
from simulator.precoding.beams import Beams
from simulator.precoding.joint import JointMast, joint_precoders
from simulator.precoding.kernels.beams import RZF, BeamKind, with_estimate
from simulator.precoding.selection import relative_weights
from simulator.radio.geometry.large_scale import Membership
from simulator.schemes.round_scheme import RoundScheme
from simulator.schemes.rounds import Round
from simulator.schemes.selection import Selector, make_selection


class JointWmmse(RoundScheme):
    """Each mast uses its own estimates of all users. Only prices and powers pass between them."""

    joint = True

    def __init__(
        self,
        selection: str = "random",
        max_iterations: int = 500,
        tolerance: float = 1e-6,
        selection_options: dict[str, Any] | None = None,
        robust: bool = True,
    ) -> None:
        rule = partial(make_selection, selection, BeamKind(RZF), robust, selection_options)
        self._selector = Selector(rule)
        self.memory = self._selector.rule.memory
        self._robust = robust
        self._limits = max_iterations, tolerance

    def follow(self, cells: Membership, subbands: int) -> None:
        self._selector.follow(cells, subbands)

    def decide(self, now: Round) -> Beams:
        subband = now.subband.item(0)
        power = now.terms.power
        masts = now.for_each_cell(partial(self._mast, now, power / now.terms.noise[subband]))
        first = now.for_each_cell(partial(self._first_choice, now))
        weights = relative_weights(now.demand.weights * now.demand.eligible)
        found = joint_precoders(masts, first, weights, *self._limits)
        return Beams.joined(
            [
                Beams.from_columns(np.ascontiguousarray(V * np.sqrt(power)), cell, subband, users)
                for cell, (users, V) in zip(now.cells.tolist(), found, strict=True)
            ]
        )

    def _first_choice(self, now: Round, cell: int) -> Indices:
        slot = now.slot(cell)
        chosen = self._selector[cell, slot.subband].select(slot)
        return now.belief.cells.members[cell][with_estimate(slot.estimate, chosen)]

    def _mast(self, now: Round, snr: PerUser, cell: int) -> JointMast:
        """A user without a link to it has an estimate of zero, and its whole gain as the error."""
        slot = now.slot(cell)
        known = now.belief.knowledge[cell][slot.subband]
        linked = known.linked
        H = np.zeros((len(slot.estimate), snr.size), complex)
        H[:, linked] = known.of_everyone * (known.shrinkage * np.sqrt(snr[linked]))
        errors = known.link_errors(now.belief.age).times(self._robust * 1.0)
        errors = errors.among(linked, known.large_scale.gain[cell]).times(snr)
        ranked = np.flatnonzero(slot.eligible & self._selector.rule.ranks)
        candidates = now.belief.cells.members[cell][with_estimate(slot.estimate, ranked)]
        return JointMast(H, errors.variance, errors.coloured, candidates, slot.select)
