"""One scheme at one base station, in one sub-band: what it is shown, and what it decides."""

from typing import Any

import numpy as np

from simulator.arrays import EVERYONE, Precoder, frozen
from simulator.radio.training.estimators import Training
from simulator.radio.training.knowledge import Knowledge
from simulator.schemes.base import Scheme
from simulator.schemes.slot import Slot

_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over (0, 1), however many there are


class Station:
    """Holds the scheme's instance, and the cache of its precoder."""

    def __init__(
        self, scheme: Scheme, users: np.ndarray, per_user: dict[str, np.ndarray], **constant: Any
    ) -> None:
        """`per_user` has all cells' users, and `constant` the other fields of every Slot."""
        self.scheme, self.users = scheme, users
        self.cell, self.subband = constant["cell"], constant["subband"]
        constant["_table_select"] = constant["select"]
        self.select = constant["select"] = min(constant["select"], users.size)
        self._constant = constant | {name: values[users] for name, values in per_user.items()}
        self._constant["users"] = users
        self.forget()

    def round(self, subbands: int) -> int:
        """How many sub-bands its cell fills before this one. Cells start at different ones, or a
        light load would gather in the same few. Those that decide jointly need the same order."""
        first = 0 if self.scheme._joint else int(self.cell * _GOLDEN % 1 * subbands)
        return (self.subband - first) % subbands

    def end_interval(self) -> None:
        self.knowledge: Knowledge | None = None
        self.held: Precoder | None = None
        self.placed: Precoder | None = None  # `held`, while it stands in the slot's precoder
        self._given: dict[str, Any] = {}  # by the pilots

    def forget(self) -> None:
        """What is derived from the channels is no part of a drop's state."""
        self.end_interval()
        self._training: Training | None = None
        self._fixed: dict[str, Any] = {}

    def begin_interval(self, known: Knowledge, listeners: Knowledge | None, queued: bool) -> None:
        if self._training is not known.training:
            self._training, self._fixed = (
                known.training,
                self._until_a_move(known, listeners, queued),
            )
        self.knowledge, self._prepared = known, False
        self._given = {
            "estimate": known.estimate,
            "error_variance": known.error_variance,
            "_knowledge": known,
        }
        if listeners is not None:
            self._given["eavesdroppers"] = listeners.estimate

    def observe(self, changing: dict[str, Any]) -> Slot:
        return Slot._of(self._fixed | self._given, changing)

    def precode(self, slot: Slot) -> Any:
        """The scheme's own decision. One that has no memory, and has read nothing that changes
        within the interval, would decide the same again."""
        if self.held is not None:
            return self.held
        if not self._prepared:
            self.scheme.prepare(slot)
            self._prepared = True
        V = self.scheme.precode(slot)
        if self.scheme.memory is False and not slot._varies:
            self.held = V
        return V

    def _until_a_move(
        self, known: Knowledge, listeners: Knowledge | None, queued: bool
    ) -> dict[str, Any]:
        gain = known.training.links.gain[self.users]
        fields = self._constant | {
            "gain": gain,
            "_own": known.own,
            "_exact": known.estimator is None and known.training.holds and known.own is EVERYONE,
            "eavesdroppers": np.empty((len(known.estimate), 0), complex),
            "eavesdropper_gain": listeners.training.links.gain if listeners else np.empty(0),
        }
        if not queued:
            fields["eligible"] = gain > 0
        return {k: frozen(v) if isinstance(v, np.ndarray) else v for k, v in fields.items()}
