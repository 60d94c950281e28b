"""The adapter for a `Scheme` that decides one cell and one sub-band at a time."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from simulator.arrays import Real
from simulator.errors import RunError
from simulator.precoding.beams import Beams
from simulator.radio.geometry.large_scale import Membership
from simulator.schemes import limits
from simulator.schemes.attributes import LoggedAttributes
from simulator.schemes.base import Scheme
from simulator.schemes.round_scheme import PerCell, RoundScheme
from simulator.schemes.rounds import Round


class CellByCell(RoundScheme):
    """It alone notes what a scheme reads. One that has no memory, and has read nothing that changes
    within the interval, would decide the same again."""

    def __init__(self, make: Callable[[], Scheme]) -> None:
        self._schemes = PerCell(make)

    def follow(self, cells: Membership, subbands: int) -> None:
        self._schemes.follow(cells, subbands)
        self._first = self._schemes[cells.occupied.item(0), 0]
        self._logged = LoggedAttributes(type(self._first), subbands, len(cells.members))

    def take_attributes(self) -> dict[str, Real]:
        return self._logged.take()

    @property
    def beta(self) -> float:  # type: ignore[override]
        return self._first.beta

    @property
    def scaling(self) -> str:  # type: ignore[override]
        return self._first.scaling

    def decide(self, now: Round) -> Beams:
        return Beams.joined(now.for_each_cell(partial(self._decide_cell, now)))

    def depends_on(self, now: Round) -> Collection[str]:
        held = all(now.cache.get(("held", cell)) is not None for cell in now.cells.tolist())
        return () if held else {"index"}

    def _decide_cell(self, now: Round, cell: int) -> Beams:
        if (held := now.cache.get(("held", cell))) is not None:
            return held
        scheme = self._schemes[cell, now.subband.item(cell)]
        reads: set[str] = set()
        slot = now.slot(cell, reads)
        if ("held", cell) not in now.cache:
            scheme.prepare(slot)
            now.cache["held", cell] = None
        beams = checked_beams(now, cell, scheme.precode(slot))
        self._logged.note(scheme, slot.subband, cell)
        if (
            scheme.memory is False
            and not self._logged.names
            and reads.isdisjoint(now.terms.changing)
        ):
            now.cache["held", cell] = beams
        return beams


def checked_beams(now: Round, cell: int, V: Any) -> Beams:
    """From one cell's M×K precoder, unless it breaks a limit."""
    users = now.belief.cells.members[cell]
    precoder = limits.as_precoder(V, (now.belief.estimate.shape[1], users.size))
    beams = Beams.from_columns(precoder, cell, now.subband.item(cell), users)
    if (fault := limits.first_fault(beams, now)) is not None:
        raise RunError(fault.text)
    return beams
