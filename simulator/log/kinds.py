"""The kinds of file that this product writes, each told from its content.

A file that passes none of these tests is the user's. They know every release's files.
"""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from simulator.log.files import open_hdf5


class Kind(NamedTuple):
    name: str
    #: May raise on a file of another kind.
    recognises: Callable[[Path], object]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1 << 16)


def _begins(pattern: bytes) -> Callable[[Path], object]:
    return lambda path: re.match(pattern, _head(path))


def _is_log(path: Path) -> bool:
    names = ("format_version", "status", "scenario")
    try:
        with open_hdf5(path) as file:
            return all(name in file.attrs for name in names) and "intervals_done" in file
    except OSError:  # cut short
        head = _head(path)
        return head.startswith(b"\x89HDF") and all(f"{name}\0".encode() in head for name in names)


def _is_index(path: Path) -> bool:
    index = json.loads(path.read_bytes())
    return bool(index) and all(
        re.fullmatch(r"point_\d+\.h5", name) and isinstance(swept, dict)
        for name, swept in index.items()
    )


def _is_mat_export(path: Path) -> bool:
    from scipy.io import whosmat

    if not _head(path).startswith(b"MATLAB 5.0 MAT-file Platform"):  # as SciPy words it
        return False
    names = {name for name, _, _ in whosmat(path)}
    return names == {"status", "points"} or names > {"intervals_done", "warmup_slots", "schemes"}


def figure_mark(path: Path) -> str:
    """For a figure's metadata. It holds the name, so a copy under another name is the user's."""
    return f"lasso-mimo figure {path.name}"


def _is_figure(path: Path) -> bool:
    """Release 0.1.0 left no mark. Its figures are told by their style, in the default folder."""
    data = path.read_bytes()
    if b"lasso-mimo figure " in data:
        return figure_mark(path).encode() in data
    style = {".png": b"pHYs\0\0.#", ".pdf": b"/CIDFontType2", ".svg": b" 7.5px"}[path.suffix]
    return path.parent.name.endswith("_plots") and b"Matplotlib" in data and style in data


LOG = Kind("log", _is_log)
SWEEP_INDEX = Kind("sweep's index", _is_index)
SWEEP_SUMMARY = Kind("sweep's summary", _begins(rb"(.*,)?scheme,log,(.*,)?average_throughput,"))
CSV_EXPORT = Kind(
    "CSV export",
    _begins(
        rb"(.*,)?scheme,"
        rb"(drop,slot,time_s,user,(\w+,){0,2}selected,|(drop,)?user,mean_rate,.*served_)"
    ),
)
MAT_EXPORT = Kind("MATLAB export", _is_mat_export)
TEX_MARK = "% A table of lasso-mimo. Remove this line, and no export will replace the file."
TEX_EXPORT = Kind("LaTeX export", _begins(re.escape(TEX_MARK.encode())))
FIGURE = Kind("figure", _is_figure)
FIGURE_TABLE = Kind("figure's table", _begins(rb"# .*; x(, y)?: .*\nx( x_low x_high)? y[ \n]"))
REPORT = Kind("report", _begins(rb'(?s)<!doctype html>.*<p class="brand">lasso-mimo report</p>'))
