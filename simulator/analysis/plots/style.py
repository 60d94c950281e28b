"""The look of a journal's column, wherever the user's matplotlib settings say nothing else."""

from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager

from simulator.analysis.plots.palette import COLOURS

_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans",
)


@cache
def _column() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "figure.figsize": (3.5, 2.5),
        "font.family": ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)],
        "font.size": 7.5,
        "axes.titlesize": "medium",
        "axes.titlepad": 3,
        "axes.linewidth": 0.6,
        "axes.formatter.useoffset": False,
        "axes.grid": True,
        "grid.alpha": 0.25,
        "grid.linewidth": 0.5,
        "lines.linewidth": 1.1,
        "lines.markersize": 4,
        "legend.fontsize": "small",
        "legend.edgecolor": "none",
        "legend.handlelength": 2.8,
        "legend.labelspacing": 0.3,
        "legend.columnspacing": 1.2,
        "savefig.dpi": 300,
        "pdf.fonttype": 42,  # journals refuse type 3
        "svg.fonttype": "none",
    }


def _is_default(key: Any) -> bool:
    return bool(matplotlib.rcParams[key] == matplotlib.rcParamsDefault[key])


def style() -> dict[Any, Any]:
    """For `matplotlib.rc_context`."""
    found = {key: value for key, value in _column().items() if _is_default(key)}
    if not _is_default("font.sans-serif"):  # the user's choice within the default family
        found.pop("font.family", None)
    return found


def colour(ours: str) -> Any:
    """A scheme's colour, from the user's own cycle if there is one."""
    theirs = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color")
    if _is_default("axes.prop_cycle") or not theirs or ours not in COLOURS:
        return ours
    return theirs[COLOURS.index(ours) % len(theirs)]
