"""What one pass over a channel file finds out."""

import math

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real
from simulator.scenario.tables.channel_file import REAL_IMAG

_LONGEST_DELAY_S = 1e-3


class Survey:
    """Takes the channel in pieces, in order. No result depends on where the pieces are cut."""

    def __init__(self, drops: int, intervals: int, shape: tuple[int, ...]) -> None:
        """`shape` is that of an interval, and ends with the users."""
        self._drops, self._intervals, users = drops, intervals, shape[-1]
        self._heard = np.zeros((drops, users), bool)
        self._filled = np.zeros((drops, intervals), bool)
        self._changes = np.zeros(drops, bool)
        self._hashes = np.zeros((drops, users), np.uint64)
        self._weights = np.random.default_rng(0).integers(
            2**64, size=(math.prod(shape[:-1]), 2), dtype=np.uint64
        ) | np.uint64(1)
        self._first: Complex = np.empty(0, complex)
        self._is_complex = False
        self._entries = self._gaps = 0
        self._longest_delay_s = 0.0

    def add_coefficients(self, values: Complex, gaps: int) -> None:
        """As they are stored, before paths are summed."""
        self._is_complex = self._is_complex or bool(values.imag.any())
        self._entries, self._gaps = self._entries + values.size, self._gaps + gaps

    def add_delays(self, delay_s: Real, gaps: int) -> None:
        self._longest_delay_s = max(self._longest_delay_s, delay_s.max())
        self._gaps += gaps

    def add(self, drop: int, start: int, piece: Complex) -> None:
        """`piece` is (drop, interval, ..., user), begins at `drop` and `start`, and is used up."""
        drops, intervals = slice(drop, drop + len(piece)), slice(start, start + piece.shape[1])
        piece = piece.reshape(*piece.shape[:2], -1, piece.shape[-1])
        if start == 0:
            self._first = piece[:, :1].copy()
        self._changes[drops] |= (piece != self._first).any(axis=(1, 2, 3))
        heard = np.asarray(piece.any(axis=2))
        self._heard[drops] |= heard.any(axis=1)
        self._filled[drops, intervals] = heard.any(axis=2)
        # Each user's hash is a sum of its bits with random weights, which wraps around.
        piece += 0.0
        bits = piece.reshape(-1).view(np.uint64).reshape(*piece.shape, 2)
        bits ^= bits >> np.uint64(32)
        bits *= self._weights[:, None]
        sums = bits.sum(axis=2).sum(axis=-1)
        odd = 2 * np.arange(intervals.start, intervals.stop, dtype=np.uint64)[:, None] + 1
        self._hashes[drops] += ((sums ^ sums >> np.uint64(29)) * odd).sum(axis=1)

    def warnings(self) -> list[str]:
        if not self._heard.any():
            return ["the channel file is all zeros, so nobody is served. Check channel.variable."]
        found = []
        if self._gaps:
            found.append(
                f"{self._gaps:,} of the channel file's {self._entries:,} values in use are "
                "missing, and count as no channel. That lowers their users' gains and rates."
            )
        if self._longest_delay_s > _LONGEST_DELAY_S:
            found.append(
                f"channel.delay_variable holds a delay of {self._longest_delay_s:.3g} s. Delays "
                "must be in seconds: convert them if they are in ns, µs or samples."
            )
        found += self._twins()
        if self._intervals > 1 and not self._changes.all():
            found.append(
                f"the channel file's trace never changes{self._in_drops(~self._changes)}: its "
                f"{self._intervals} intervals are identical, so averages and confidence "
                "intervals describe a single channel. Check channel.axes and the file."
            )
        if not self._heard.all():
            silent = ~self._heard
            found.append(
                f"the channel file is all zeros for {_some('user', silent.any(axis=0))}"
                f"{self._in_drops(silent.any(axis=1))} (counted from 0). Such a user is never "
                "served, but counts in the averages. Leave padding out with channel.pick."
            )
        if not self._filled.all():
            blank = ~self._filled
            found.append(
                f"the channel file is all zeros in {_some('interval', blank.any(axis=0))}"
                f"{self._in_drops(blank.any(axis=1))} (counted from 0), which lowers every "
                "average. If the trace ends early, lower run.intervals."
            )
        if not self._is_complex:
            found.append(
                "the channel file's values are all real. If the imaginary part is another "
                "variable, name it in channel.imag_variable; if it lies along an axis, call that "
                f'"{REAL_IMAG}" in channel.axes.'
            )
        return found

    def _twins(self) -> list[str]:
        ordered = np.sort(self._hashes, axis=1)
        drops = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != 0)).any(axis=1)
        if not drops.any():
            return []
        hashes = self._hashes[drops.argmax()]
        values, counts = np.unique(hashes[hashes != 0], return_counts=True)
        where = f" in drop {drops.argmax()}" * (self._drops > 1)
        return [
            f"{_some('user', hashes == values[counts.argmax()])} of the channel file (counted "
            f"from 0) have identical channels{where}, so no precoder can tell them apart. Check "
            "channel.axes, or leave copies out with channel.pick."
        ]

    def _in_drops(self, mask: ArrayLike) -> str:
        return f" in {_some('drop', mask)}" if self._drops > 1 else ""


def _some(noun: str, mask: ArrayLike, most: int = 8) -> str:
    indices = np.flatnonzero(mask)
    rest = f" and {len(indices) - most} more" if len(indices) > most else ""
    return f"{noun}{'s' * (len(indices) > 1)} {', '.join(map(str, indices[:most]))}{rest}"
