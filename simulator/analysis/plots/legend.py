"""A legend inside the axes where it hides no data, and otherwise above them."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

_PLACES: tuple[Any, ...] = (
    *("upper left", "upper right", "lower right", "lower left"),
    *("center right", "center left", "lower center", "upper center"),
)
#: Of the axes' height: how much room may be made above the data.
_HEADROOMS = (0, 0.15, 0.3)


def place_legend(axis: Axes, handles: list[Any], labels: list[str], headroom: bool) -> float:
    """Returns the inches that it takes above the axes."""
    parent: Any = axis.figure
    figure = parent.figure  # the whole figure, also from a subfigure
    # Without a frame, lone markers in a legend would pass for data.
    frame: Any = {"edgecolor": "0.7"} if any(h.get_linestyle() == "None" for h in handles) else {}
    columns = range(1, min(len(labels), 3) + 1)
    # Placing a legend must not need the layout that the legend changes.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    limits, scale = axis.get_ylim(), axis.yaxis.get_transform()
    low, high = scale.transform(np.array(limits))
    for room in _HEADROOMS if headroom else _HEADROOMS[:1]:
        if room:
            axis.set_ylim(*scale.inverted().transform(np.array([low, high + room * (high - low)])))
        data = _drawn(axis)
        for count in columns:
            legend = axis.legend(handles, labels, ncols=count, **frame)
            for place in _PLACES[: 2 if room else None]:
                legend.set_loc(place)
                box = legend.get_window_extent()
                if box.width > 0.97 * axis.bbox.width or box.height > 0.8 * axis.bbox.height:
                    break
                if not any(_meets(*each, box.padded(figure.dpi / 36)) for each in data):
                    return 0
    if headroom:
        axis.set_ylim(limits)
    for count in reversed(columns):
        above: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.1}
        box = axis.legend(handles, labels, ncols=count, **above).get_window_extent()
        if box.width <= axis.bbox.width:
            break
    return float(box.height / figure.dpi)


def _drawn(axis: Axes) -> list[tuple[Path, bool]]:
    """Each curve and error bar on the screen, and whether its points are joined."""
    lines = [(line.get_path(), line.get_linestyle() != "None") for line in axis.lines]
    lines += product((path for bars in axis.collections for path in bars.get_paths()), [True])
    return [(axis.transData.transform_path(path), joined) for path, joined in lines]


def _meets(path: Path, joined: bool, box: Any) -> bool:
    if not len(path):
        return False
    return bool(box.count_contains(path.vertices) or (joined and path.intersects_bbox(box, False)))
