"""How a scheme looks: the same in every figure and page of its scenario."""

from collections.abc import Sequence
from typing import NamedTuple

# Okabe and Ito's colours, which colour-blind readers tell apart. Markers and dashes serve in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
#: Plotly's name of each marker, and matplotlib's.
MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle-up": "^",
    "diamond": "D",
    "triangle-down": "v",
    "cross": "P",
    "x": "X",
    "star": "*",
    "pentagon": "p",
}
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2), (2, 2), (4, 1, 1, 1, 1, 1), (1, 2.5))


class Look(NamedTuple):
    colour: str
    marker: str  # by plotly's name
    dashes: tuple[float, ...]  # on and off, in line widths; empty is solid


def look_at(place: int) -> Look:
    """The first 72 differ in colour or marker, and in marker or dashes."""
    return Look(COLOURS[place % 8], [*MARKERS][place % 9], _DASHES[(place + place // 8) % 8])


def looks(schemes: Sequence[str]) -> dict[str, Look]:
    """By place among all of the scenario's schemes, so pass them all, whichever are shown."""
    return {name: look_at(place) for place, name in enumerate(schemes)}
