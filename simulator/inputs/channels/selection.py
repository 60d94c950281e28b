"""The part of a variable that `axes` and `pick` select, with its axes in the order of `AXES`."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from simulator.arrays import Complex, Indices
from simulator.errors import InputError
from simulator.inputs.channels.axes import Axes
from simulator.inputs.channels.formats.detect import reading
from simulator.inputs.channels.variable import Variable, join
from simulator.scenario.reading.messages import show
from simulator.scenario.tables.channel_file import AXES, PLAIN_AXES, REAL_IMAG, picked_ranges

PIECE_BYTES = 2**24
#: A piece grows up to this size to hold whole chunks, which are then decompressed only once.
LARGEST_PIECE_BYTES = 2**27


class PickedValues:
    """`parts` is one variable, or a real and an imaginary part. `axes` must have been checked."""

    def __init__(self, parts: Sequence[Variable], axes: Axes, pick: Mapping[str, Any]) -> None:
        self.parts, self.axes = parts, axes
        #: The lengths of the stored axes of each name.
        self.shapes = {
            name: [n for axis, n in zip(axes, parts[0].shape, strict=True) if axis == name]
            for name in AXES
        }
        self.stored = {name: math.prod(shape) for name, shape in self.shapes.items()}
        self._picked = {name: _picked(name, pick[name], self.stored[name]) for name in pick}
        self.sizes = self.stored | {name: len(each) for name, each in self._picked.items()}

    def block(self, wanted: Mapping[str, Indices]) -> Complex:
        """A fresh array of the `wanted` entries of some axes, and all of the others.

        An axis with a single entry keeps it, whatever is wanted, so that it broadcasts.
        """
        indices = [np.array([axis] if isinstance(axis, int) else [0, 1]) for axis in self.axes]
        places = {name: [p for p, axis in enumerate(self.axes) if axis == name] for name in AXES}
        shape, takes = [], []
        for name in AXES:
            entries = wanted.get(name) if self.sizes[name] > 1 else None
            stored = self._stored(name, np.arange(self.sizes[name]) if entries is None else entries)
            take, length = np.zeros(1, int), 1
            for place, along in zip(places[name], stored, strict=True):
                indices[place], inverse = np.unique(along, return_inverse=True)
                take, length = take * indices[place].size + inverse, length * indices[place].size
            shape.append(length)
            takes.append(take)
        with reading(self.parts[0].path):
            arrays = [part.gather(indices) for part in self.parts]
        if REAL_IMAG in self.axes:
            arrays = np.split(arrays[0], 2, self.axes.index(REAL_IMAG))
        values = join(*arrays) if len(arrays) == 2 else arrays[0]
        order = [place for name in AXES for place in places[name]]
        order += [place for place in range(len(self.axes)) if place not in order]
        values = values.transpose(order).reshape(shape)
        for axis, take in enumerate(takes):
            if not np.array_equal(take, np.arange(shape[axis])):
                values = values.take(take, axis)
        return np.ascontiguousarray(values, dtype=complex)

    def _stored(self, name: str, entries: Indices) -> tuple[Indices, ...]:
        """Where selected entries lie on each stored axis of this name."""
        if not self.shapes[name]:
            return ()
        entries = self._picked[name][entries] if name in self._picked else entries
        return np.unravel_index(entries, self.shapes[name])

    def at_once(self, name: str, entries: int) -> int:
        """How many steps along an axis are best read together, if each has this many entries."""
        chunk = dict(zip(self.axes, self.parts[0].chunks, strict=False)).get(name, 1)
        whole_chunks = max(PIECE_BYTES // (16 * entries) // chunk, 1) * chunk
        return max(min(whole_chunks, LARGEST_PIECE_BYTES // (16 * entries)), 1)

    def _blocks(self) -> Iterator[Complex]:
        """All of it, in the order of its entries."""
        steps = {
            name: self.at_once(name, math.prod(self.sizes[later] for later in AXES[place + 1 :]))
            for place, name in enumerate(AXES[:4])
        }
        cut = False
        for name in reversed(steps):  # before an axis that is cut, steps are single
            steps[name] = 1 if cut else steps[name]
            cut = cut or steps[name] < self.sizes[name]
        for starts in product(*(range(0, self.sizes[name], step) for name, step in steps.items())):
            yield self.block(
                {
                    name: np.arange(start, min(start + steps[name], self.sizes[name]))
                    for name, start in zip(steps, starts, strict=True)
                }
            )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the selected values, the same in every format and order of axes."""
        for piece in (piece for part in self.parts for piece in part.pieces()):
            with reading(piece.path):
                piece.verify()
        plain = all(self.sizes[name] == 1 for name in AXES if name not in PLAIN_AXES)
        # The logs of earlier releases hold hashes without an axis of the users' antennas.
        counted = [name for name in AXES if name != "user_antenna" or self.sizes[name] > 1]
        sizes = [self.sizes[name] for name in (PLAIN_AXES if plain else counted)]
        digest = hashlib.sha256(repr(sizes).encode())
        for values in self._blocks():
            values[np.isnan(values)] = np.nan  # there are many NaNs
            values += 0.0  # -0.0 hashes as 0.0
            digest.update(values.astype("<c16", copy=False).data)
        return digest.hexdigest()

    def describe(self, place: Mapping[str, int], imaginary: bool) -> tuple[Variable, str]:
        """The piece that holds a selected entry, and the entry by the file's own indices."""
        index, names = [a if isinstance(a, int) else int(imaginary) for a in self.axes], []
        for name in dict.fromkeys(axis for axis in self.axes if axis in AXES):
            assert isinstance(name, str)
            stored = self._stored(name, np.array([place[name] if self.sizes[name] > 1 else 0]))
            for at, along in zip(
                np.flatnonzero([a == name for a in self.axes]), stored, strict=True
            ):
                index[at] = int(along[0])
            names.append(f"{name} {np.ravel_multi_index(stored, self.shapes[name])[0]}")
        piece, inner = self.parts[-1 if imaginary else 0].locate(index)
        text = f"{piece.name}{list(inner)}: {', '.join(names)}, counted from 0"
        if piece.matlab:
            text += f"; in MATLAB, {piece.name}({', '.join(str(i + 1) for i in inner)})"
        return piece, text


def _picked(name: str, choice: Any, length: int) -> Indices:
    where, ranges = f"channel.pick.{name} = {show(choice)}", picked_ranges(choice)
    if (last := max(each[-1] for each in ranges)) >= length:
        raise InputError(
            f"{where} asks for {name} {last}, but the file's run from 0 to {length - 1}. "
            "Count from 0, and note that a range includes its end."
        )
    entries = np.concatenate([np.arange(each.start, each.stop, each.step) for each in ranges])
    unique, counts = np.unique(entries, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"{where} has {name} {unique[counts.argmax()]} twice. Name each once.")
    return entries
