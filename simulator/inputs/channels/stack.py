"""Many arrays of one shape as one array."""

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
    _check_alike(pattern, members)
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


def _check_alike(pattern: str, members: Sequence[Variable]) -> None:
    first = members[0]
    for other in members:
        if other.shape != first.shape or other.dimensions != first.dimensions:
            fault = f"are unequal: {_told(first)}, but {_told(other)}. Give all of them one shape"
            fault += ", with zeros for absent paths or users"
        elif not other.is_numeric:
            fault = f"are not all numbers: {_told(other)}. Save each as a plain, full array"
        else:
            continue
        raise InputError(f"the pieces of {quoted(pattern)} {fault}, or narrow the pattern.")


def _told(piece: Variable) -> str:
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
