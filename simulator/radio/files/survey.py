"""What one pass over a channel file finds out."""

import hashlib
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex
from simulator.scenario.tables.channel_file import AXES, REAL_IMAG


class Survey:
    """Takes the channel in pieces, in order. No result depends on where the pieces are cut."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self._sizes = sizes
        self._hash = hashlib.sha256(repr([sizes[axis] for axis in AXES]).encode())
        self._heard = np.zeros((sizes["drop"], sizes["user"]), bool)
        self._filled = np.zeros((sizes["drop"], sizes["interval"]), bool)
        self._changes = np.zeros(sizes["drop"], bool)
        self._first: Complex = np.empty(0, complex)
        self._is_complex = False

    def add(self, drop: int, start: int, piece: Complex) -> None:
        """`piece` is (drop, interval, antenna, user), and begins at `drop` and `start`."""
        drops = slice(drop, drop + len(piece))
        self._hash.update((piece + 0.0).astype("<c16", copy=False).data)  # -0.0 hashes as 0.0
        if start == 0:
            self._first = piece[:, :1].copy()
        self._changes[drops] |= (piece != self._first).any(axis=(1, 2, 3))
        heard = np.asarray(piece.any(axis=2))
        self._heard[drops] |= heard.any(axis=1)
        self._filled[drops, start : start + piece.shape[1]] = heard.any(axis=2)
        self._is_complex = self._is_complex or bool(piece.imag.any())

    def fingerprint(self) -> str:
        return self._hash.hexdigest()

    def warnings(self) -> list[str]:
        if not self._heard.any():
            return ["the channel file is all zeros, so nobody is served. Check channel.variable."]
        found = []
        if self._sizes["interval"] > 1 and not self._changes.all():
            found.append(
                f"the channel file's trace never changes{self._in_drops(~self._changes)}: its "
                f"{self._sizes['interval']} intervals are identical, so averages and confidence "
                "intervals describe a single channel. Check channel.axes and the file."
            )
        if not self._heard.all():
            silent = ~self._heard
            found.append(
                f"the channel file is all zeros for {_some('user', silent.any(axis=0))}"
                f"{self._in_drops(silent.any(axis=1))} (counted from 0). Such a user is never "
                "served, but counts in the averages. Remove it from the file if it is padding."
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

    def _in_drops(self, mask: ArrayLike) -> str:
        return f" in {_some('drop', mask)}" if self._sizes["drop"] > 1 else ""


def _some(noun: str, mask: ArrayLike, most: int = 8) -> str:
    indices = np.flatnonzero(mask)
    rest = f" and {len(indices) - most} more" if len(indices) > most else ""
    return f"{noun}{'s' * (len(indices) > 1)} {', '.join(map(str, indices[:most]))}{rest}"
