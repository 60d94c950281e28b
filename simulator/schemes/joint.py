"""`coordination = "joint"`: from every cell's slot to one problem, and back."""

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Precoder
from simulator.precoding.joint import Cell, joint_precoders
from simulator.precoding.kernels.beams import audible
from simulator.precoding.selection import relative_weights
from simulator.schemes.selection import Rule
from simulator.schemes.slot import Slot


def precode_jointly(
    slots: Sequence[Slot], rules: Sequence[Rule], robust: bool, steps: int, tolerance: float
) -> list[Precoder]:
    """Each mast uses its own estimates of all users. Only prices and powers pass between them."""
    weights, snr = np.zeros((2, sum(slot.users.size for slot in slots)))
    for slot in slots:
        weights[slot.users], snr[slot.users] = slot.weights * slot.eligible, slot.power / slot.noise
    cells, first = [], []
    for slot, rule in zip(slots, rules, strict=True):
        known = slot._knowledge
        assert known is not None
        errors = known.shrunk_errors(slot._moment).times(snr * robust)
        candidates = slot.users[audible(slot.estimate, np.flatnonzero(slot.eligible & rule.ranks))]
        H = known.of_everyone * (known.shrinkage * np.sqrt(snr))
        cells.append(Cell(H, errors.variance, errors.coloured, candidates, slot.select))
        first.append(slot.users[audible(slot.estimate, rule.select(slot))])
    found = joint_precoders(cells, first, relative_weights(weights), steps, tolerance)
    precoders = [np.zeros(slot.estimate.shape, complex) for slot in slots]
    for V, slot, (users, columns) in zip(precoders, slots, found, strict=True):
        V[:, slot.users.searchsorted(users)] = columns * np.sqrt(slot.power)
    return precoders
