"""What the masts send: vectors, and whose data each carries."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Indices, Precoder
from simulator.jit import compiled
from simulator.precoding.sinr import column_power


class Beams(NamedTuple):
    """A row for each beam. Those of one cell in one sub-band lie together, as a group."""

    cell: Indices
    subband: Indices
    stream: Indices  # stream i of user k is k·S + i, as is its column in a belief
    vectors: Complex  # (beam, M)

    @classmethod
    def from_columns(cls, V: Precoder, cell: int, subband: int, streams: Indices) -> "Beams":
        """One group, from the columns of V that are not zero. `streams` numbers the columns."""
        return cls(*_nonzero_columns(V, cell, subband, streams))

    @classmethod
    def joined(cls, parts: Sequence["Beams"]) -> "Beams":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    def groups(self) -> Iterator[tuple[int, int, slice]]:
        """Each group's cell, sub-band and rows."""
        for first, stop in pairwise(group_starts(self.cell, self.subband).tolist()):
            yield self.cell.item(first), self.subband.item(first), slice(first, stop)

    def of_cell(self, cell: int) -> "Beams":
        rows = self.cell == cell
        return Beams(*(values[rows] for values in self))

    def precoder(self, subbands: int, columns: int) -> Complex:
        """(F, M, U·S), with a zero column for a stream that is not sent."""
        V = np.zeros((subbands, self.vectors.shape[1], columns), complex)
        V[self.subband, :, self.stream] = self.vectors
        return V


@compiled
def group_starts(cell: Indices, subband: Indices) -> Indices:
    """The first row of each group, and then the number of rows."""
    starts = np.empty(cell.size + 1, np.int64)
    count = 0
    for row in range(cell.size):
        if row == 0 or cell[row] != cell[row - 1] or subband[row] != subband[row - 1]:
            starts[count] = row
            count += 1
    starts[count] = cell.size
    return starts[: count + 1]


@compiled
def row_power(vectors: Complex, row: int) -> float:
    """‖v‖²."""
    power = 0.0
    for m in range(vectors.shape[1]):
        power += vectors[row, m].real ** 2 + vectors[row, m].imag ** 2
    return power


@compiled
def _nonzero_columns(
    V: Precoder, cell: int, subband: int, users: Indices
) -> tuple[Indices, Indices, Indices, Complex]:
    power = column_power(V)
    rows = np.empty((3, users.size), np.int64)
    vectors = np.empty((users.size, len(V)), np.complex128)
    count = 0
    for k in range(users.size):
        if power[k] != 0:
            rows[0, count] = cell
            rows[1, count] = subband
            rows[2, count] = users[k]
            for m in range(len(V)):
                vectors[count, m] = V[m, k]
            count += 1
    return rows[0, :count], rows[1, :count], rows[2, :count], vectors[:count]
