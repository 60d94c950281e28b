"""Many arrays as one array."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from simulator.arrays import Indices
from simulator.errors import InputError
from simulator.inputs.channels.patterns import Stars
from simulator.inputs.channels.variable import COMPLEX, REAL, Variable, quoted
from simulator.scenario.reading.text import natural


@dataclass(frozen=True, kw_only=True)
class Stack(Variable):
    """`members` lie along its first axis."""

    members: tuple[Variable, ...]

    def gather(self, indices: Sequence[Indices]) -> np.ndarray:
        values = np.empty(tuple(map(len, indices)), complex if self.content == COMPLEX else float)
        for place, member in enumerate(indices[0]):
            values[place] = self.members[member].gather(indices[1:])
        return values

    def pieces(self) -> Iterator[Variable]:
        for member in self.members:
            yield from member.pieces()

    def locate(self, index: Sequence[int]) -> tuple[Variable, Sequence[int]]:
        return self.members[index[0]].locate(index[1:])

    def paddings(self) -> Iterator[tuple[Variable, tuple[int, ...]]]:
        for member in self.members:
            yield from member.paddings()


@dataclass(frozen=True, kw_only=True)
class _Padded(Variable):
    """A piece with fewer paths than others, or with none, and zeros for the rest."""

    piece: Variable

    def gather(self, indices: Sequence[Indices]) -> np.ndarray:
        values = np.zeros(tuple(map(len, indices)), complex if self.content == COMPLEX else float)
        if not self.piece.is_empty:
            lengths = extended(self.piece, len(self.shape))
            inside = [each[each < length] for each, length in zip(indices, lengths, strict=True)]
            if all(counts := tuple(map(len, inside))):
                stored = self.piece.gather(inside[: len(self.piece.shape)])
                values[tuple(map(slice, counts))] = stored.reshape(counts)
        return values

    def pieces(self) -> Iterator[Variable]:
        return self.piece.pieces()

    def paddings(self) -> Iterator[tuple[Variable, tuple[int, ...]]]:
        yield self.piece, self.shape
        yield from self.piece.paddings()

    def locate(self, index: Sequence[int]) -> tuple[Variable, Sequence[int]]:
        return self.piece.locate(index[: len(self.piece.shape)])


def extended(piece: Variable, axes: int) -> tuple[int, ...]:
    """Its shape, with the trailing axes of length 1 that MATLAB drops."""
    return piece.shape + (1,) * (axes - len(piece.shape)) * piece.matlab


def uneven_axes(variable: Variable) -> dict[int, Variable]:
    """The axes along which some piece is too short, each with such a piece."""
    found: dict[int, Variable] = {}
    for piece, shape in variable.paddings():
        if not piece.is_empty:
            short = np.flatnonzero(np.less(extended(piece, len(shape)), shape))
            found = {int(axis) + len(variable.shape) - len(shape): piece for axis in short} | found
    return found


def stack(pattern: str, found: Mapping[Stars, Variable]) -> Variable:
    """With a new axis in front for each * of the pattern, in natural order."""
    if () in found:
        return found[()]
    labels = [sorted(set(column), key=natural) for column in zip(*found, strict=True)]
    if absent := next((stars for stars in product(*labels) if stars not in found), None):
        name = pattern
        for text in absent:
            name = name.replace("*", text, 1)
        raise InputError(
            f"{quoted(pattern)} makes an axis of each *, but there is no {quoted(name)}. "
            "Add it, or write a pattern with fewer *."
        )
    members = [found[stars] for stars in product(*labels)]
    members = _of_one_shape(pattern, members)
    notes = [note for column in labels for note in _gaps(pattern, column)]
    notes += next((each.notes for each in members if each.notes), ())
    for column in reversed(labels):
        starts = range(0, len(members), len(column))
        members = [_joined(pattern, members[at : at + len(column)], notes) for at in starts]
    return members[0]


def _joined(pattern: str, members: Sequence[Variable], notes: Sequence[str]) -> Stack:
    first = members[0]
    return Stack(
        path=first.path,
        name=pattern,
        shape=(len(members), *first.shape),
        content=COMPLEX if any(each.content == COMPLEX for each in members) else REAL,
        dimensions=("*", *first.dimensions) if first.dimensions else (),
        chunks=(1, *first.chunks),
        matlab=first.matlab,
        notes=tuple(notes),
        members=tuple(members),
    )


def _of_one_shape(pattern: str, members: Sequence[Variable]) -> list[Variable]:
    """They may differ along one axis. That it holds paths is checked once the axes are known."""
    full = [each for each in members if not each.is_empty] or members
    largest = max(full, key=lambda each: (len(each.shape), math.prod(each.shape)))
    axes = len(largest.shape)
    uneven: set[int] = set()
    for other in full:
        if not other.is_numeric:
            raise InputError(
                f"the pieces of {quoted(pattern)} are not all numbers: {told(other)}. Save each as "
                "a plain, full array, or narrow the pattern."
            )
        shape = extended(other, axes)
        if len(shape) != axes or other.dimensions != largest.dimensions:
            raise unequal(pattern, other, largest)
        uneven.update(np.flatnonzero(np.not_equal(shape, largest.shape)))
        if len(uneven) > 1 or np.greater(shape, largest.shape).any():
            raise unequal(pattern, other, largest)
    whole = {name: getattr(largest, name) for name in ("shape", "dimensions", "chunks", "matlab")}
    return [
        each
        if each.shape == largest.shape and not each.is_empty
        else _Padded(
            path=each.path,
            name=each.name,
            content=each.content,
            notes=each.notes,
            piece=each,
            **whole,
        )
        for each in members
    ]


def unequal(pattern: str, one: Variable, other: Variable) -> InputError:
    return InputError(
        f"the pieces of {quoted(pattern)} are unequal: {told(one)}, but {told(other)}. They may "
        'differ only along the axis that channel.axes calls "path". Give all of them one shape, '
        "with zeros for absent users, or narrow the pattern."
    )


def told(piece: Variable) -> str:
    return f"{piece.path.name} holds {piece}"


def _gaps(pattern: str, labels: Sequence[str]) -> Iterator[str]:
    """Numbers in uneven steps suggest a lost piece."""
    if all(label.isdecimal() for label in labels):
        steps = {int(b) - int(a): (a, b) for a, b in reversed(list(pairwise(labels)))}
        if len(steps) > 1 and min(steps) == 1:
            before, after = steps[max(steps)]
            yield (
                f"the pieces of {quoted(pattern)} jump from {before} to {after}. They are counted "
                "without the gap. Check that none is lost."
            )
