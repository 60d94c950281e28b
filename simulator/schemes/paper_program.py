"""What the paper's ℓ2,0 program and its relaxation share."""

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Channel, Complex, inverse_or_zero
from simulator.schemes.base import Scheme, Slot


class PaperProgram(Scheme):
    """A scheme whose precoder, with constant weights, holds for a whole interval."""

    def _scaled(self, slot: Slot) -> tuple[Channel, float]:
        """The program's channel, with the users and then the known eavesdroppers, and its power."""
        H = np.hstack([slot.estimate, slot.eavesdroppers])
        if self.scaling == "absolute":
            return H, slot.power
        H *= inverse_or_zero(np.sqrt(np.concatenate([slot.gain, slot.eavesdropper_gain])))
        return H, 1.0

    def _can_batch(self) -> bool:
        return True

    def _precode_batch(self, intervals: Sequence[Sequence[Slot]]) -> Complex:
        V = np.empty((len(intervals), 1, *intervals[0][0].estimate.shape), complex)
        for index, slots in enumerate(intervals):
            self.prepare(slots[0])
            V[index, 0] = self.precode(slots[0])
        return V
