"""Which links between masts and terminals have a channel, and where each is stored."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import EVERYONE, Complex, Indices, PerLink, Real, Users

_NONE = np.empty((0, 0))


class LinkTable:
    """The links are numbered mast by mast. Channels lie on one axis, as each mast's M×links matrix
    in turn. So where every link exists, that axis is simply (C, M, U)."""

    def __init__(self, exists: np.ndarray) -> None:
        self.exists = exists  # (C, U)
        self.complete = bool(exists.all())
        #: Each link's terminal, and each mast's first link.
        self.terminal: Indices = np.ascontiguousarray(exists.nonzero()[1])
        self.starts: Indices = np.append(0, exists.sum(axis=1).cumsum())

    @classmethod
    def strongest(cls, gain: PerLink, serving: Indices, count: int | None) -> "LinkTable":
        """Each terminal's `count` strongest links, its serving one among them. None keeps all."""
        terminals = np.arange(serving.size)
        rank = -gain
        rank[serving, terminals] = -np.inf
        exists = np.zeros(gain.shape, bool)
        exists[np.argsort(rank, axis=0, kind="stable")[:count], terminals] = True
        return cls(exists)

    def terminals_of(self, cell: int) -> Users:
        if self.complete:
            return EVERYONE
        return self.terminal[self.starts[cell] : self.starts[cell + 1]]

    def of_mast(self, channels: Complex, cell: int) -> Complex:
        """A view of one mast's part: (..., M, its links)."""
        if len(self.exists) == 1:
            return channels.reshape(*channels.shape[:-1], -1, self.terminal.size)
        antennas = channels.shape[-1] // self.terminal.size
        first = self.starts[cell]
        stop = self.starts[cell + 1]
        part = channels[..., antennas * first : antennas * stop]
        return part.reshape(*channels.shape[:-1], antennas, stop - first)

    def dense(self, channels: Complex) -> Complex:
        """(..., C, M, U), with 0 where there is no link."""
        cells, terminals = self.exists.shape
        shape = (*channels.shape[:-1], cells, channels.shape[-1] // self.terminal.size, terminals)
        if self.complete:
            return channels.reshape(shape)
        dense = np.zeros(shape, complex)
        for cell in range(cells):
            dense[..., cell, :, :][..., self.terminals_of(cell)] = self.of_mast(channels, cell)
        return dense

    def unlinked(self, gain: PerLink) -> PerLink:
        """The gains of links without a channel, and 0 for the rest. No rows if all have one."""
        return _NONE if self.complete else gain * ~self.exists


class SlotChannel(NamedTuple):
    """The true downlink channel of one slot, in the order of a `LinkTable`."""

    values: Complex  # (F·N, M · links)
    terminal: Indices
    starts: Indices
    unlinked_gain: Real
