"""The figures of `plot`."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from simulator.analysis.delays import delays
from simulator.analysis.results import Log, Sweep
from simulator.analysis.summary import drop_user_rates
from simulator.arrays import Real
from simulator.errors import InputError
from simulator.log.reader import LogReader

# Okabe and Ito's colours, which colour-blind readers tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
_STYLE = {"text.parse_math": False, "figure.constrained_layout.use": True, "savefig.dpi": 130}


def plot(result: Log | Sweep, folder: Path | None = None) -> list[Path]:
    folder = folder or result.path.with_name(f"{result.path.stem}_plots")
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figures = _sweep_figures(result) if isinstance(result, Sweep) else _figures(result._read())
        folder.mkdir(parents=True, exist_ok=True)
        for name, figure in figures.items():
            figure.savefig(folder / f"{name}.png")
    return [folder / f"{name}.png" for name in figures]


def _figures(log: LogReader) -> dict[str, Figure]:
    if log.intervals_done[0] <= log.warmup_intervals:
        raise InputError(
            f"{log.path}: the log is unfinished, and holds no slot yet that counts in its first "
            "drop, which the plots show."
        )
    figures = {
        "rate_over_time": _user_map(log, "rate", 100, "mean rate (bit/s/Hz)"),
        "selection": _user_map(log, "selected", 500, "share of slots served"),
        "user_rates": _rate_distribution(log),
        "leakage": _leakage(log),
    }
    with log.open() as file:
        if f"schemes/{log.schemes[0]}/queue_bits" in file:
            figures |= {"queues": _queues(log), "delay": _delay_distribution(log)}
    return figures | ({"map": _cell_map(log)} if "cell" in log.scenario else {})


def _queues(log: LogReader) -> Figure:
    return _user_map(log, "queue_bits", 200, "mean queue (bit)")


def _delay_distribution(log: LogReader) -> Figure:
    figure = Figure(figsize=(6, 4))
    axis = figure.subplots()
    for index, scheme in enumerate(log.schemes):
        delay = np.sort(delays(log, scheme)[0])
        later = np.linspace(1, 0, delay.size, endpoint=False)
        axis.step(1000 * delay, later, color=COLOURS[index % len(COLOURS)])
    axis.set(xlabel="delay (ms)", ylabel="share of delivered packets at or above")
    axis.legend(axis.lines, log.schemes)
    return figure


def _cell_map(log: LogReader) -> Figure:
    """The first drop: each user's path, ending in a dot coloured by its mean rate."""
    done = int(log.intervals_done[0])
    steps = np.unique(np.linspace(0, done - 1, 100).astype(int))
    with log.open() as file:
        x, y = file["position_x"][0, steps], file["position_y"][0, steps]
    rates = [drop_user_rates(log, scheme)[0] for scheme in log.schemes]
    columns = min(len(rates), 3)
    rows = -(-len(rates) // columns)
    figure = Figure(figsize=(1.4 + 3 * columns, 0.3 + 3.2 * rows))
    norm, radius = Normalize(0, np.max(rates)), log.scenario["cell"]["radius_m"]
    for index, (scheme, rate) in enumerate(zip(log.schemes, rates, strict=True)):
        axis = figure.add_subplot(rows, columns, index + 1, aspect="equal")
        axis.add_patch(Circle((0, 0), radius, fill=False, color="0.6", ls=":"))
        axis.plot(x, y, color="0.6", lw=0.8, zorder=1)
        axis.plot(0, 0, "k^")
        dots = axis.scatter(x[-1], y[-1], c=rate, norm=norm, s=24, edgecolors="0.3", lw=0.3)
        axis.set_title(scheme, loc="left")
        axis.set(xlabel="x (m)", ylabel="" if index % columns else "y (m)")
    figure.colorbar(dots, ax=figure.axes, label="mean rate (bit/s/Hz)", shrink=0.8)
    return figure


def _binned(log: LogReader, scheme: str, dataset: str, bins: int) -> Real:
    """Means over equal spans of the first drop: (span, user)."""
    slots = int(log.slots_done[0])
    bins = min(bins, slots)
    sums, counts = np.zeros((bins, log.users)), np.zeros(bins)
    for _, start, (values,) in log.pieces([f"schemes/{scheme}/{dataset}"], [0]):
        span = np.arange(start, start + len(values)) * bins // slots
        np.add.at(sums, span, values)
        counts += np.bincount(span, minlength=bins)
    return sums / counts[:, None]


def _user_map(log: LogReader, dataset: str, bins: int, label: str) -> Figure:
    with log.open() as file:
        order = np.argsort(-file["gain"][0, 0], kind="stable")
    maps = [_binned(log, scheme, dataset, bins).T[order] for scheme in log.schemes]
    figure = Figure(figsize=(8, 0.6 + 1.7 * len(maps)))
    axes = figure.subplots(len(maps), sharex=True, squeeze=False)[:, 0]
    norm = Normalize(0, max(values.max() for values in maps))
    extent = (0, log.intervals_done[0] * log.interval_s, log.users - 0.5, -0.5)
    for axis, scheme, values in zip(axes, log.schemes, maps, strict=True):
        image = axis.imshow(values, norm=norm, aspect="auto", extent=extent, interpolation="none")
        axis.set_title(scheme, loc="left")
        axis.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    axes[-1].set_xlabel("time in the first drop (s)")
    figure.supylabel("users, strongest first", fontsize="medium")
    figure.colorbar(image, ax=axes, label=label, aspect=12 * len(maps))
    return figure


def _rate_distribution(log: LogReader) -> Figure:
    figure = Figure(figsize=(6, 4))
    axis = figure.subplots()
    for index, scheme in enumerate(log.schemes):
        axis.ecdf(drop_user_rates(log, scheme).ravel(), color=COLOURS[index % len(COLOURS)])
    axis.set(xlabel="a user's mean rate (bit/s/Hz)", ylabel="share of users at or below")
    axis.legend(axis.lines, log.schemes)
    return figure


def _leakage(log: LogReader) -> Figure:
    figure = Figure(figsize=(6, 4))
    axis = figure.subplots()
    for index, scheme in enumerate(log.schemes):
        total = _binned(log, scheme, "leakage", 200).sum(axis=1)
        time = (np.arange(total.size) + 0.5) / total.size * log.intervals_done[0] * log.interval_s
        axis.plot(time, total, ".-", ms=2, color=COLOURS[index % len(COLOURS)])
    if any(np.any(line.get_ydata()) for line in axis.lines):
        axis.set_yscale("log")
        axis.yaxis.set_major_formatter("{x:g}")
        axis.yaxis.set_minor_formatter("")
    units = "W" if log.power_units == "W" else "linear"
    axis.set(xlabel="time in the first drop (s)", ylabel=f"total leakage ({units})")
    axis.legend(axis.lines, log.schemes)
    return figure


def _sweep_figures(sweep: Sweep) -> dict[str, Figure]:
    """Each figure against the first swept key, with a line for each value of the others."""
    points = sweep.summary()["points"]
    labels = {
        "average_throughput": "average throughput (bit/s/Hz)",
        "leakage_per_user": "leakage per non-selected user",
    }
    figures = {}
    for metric, label in labels.items():
        lines: dict[str, list[tuple[float, float]]] = {}
        first = ""
        for number, point in enumerate(points):
            (first, x), *others = point["swept"].items() or [("point", number)]
            rest = "".join(f", {key} = {value}" for key, value in others)
            for scheme, values in point["schemes"].items():
                lines.setdefault(scheme + rest, []).append((x, values[metric]))
        figure = figures[metric] = Figure(figsize=(6, 4))
        axis = figure.subplots()
        for line in lines.values():
            axis.plot(*zip(*line, strict=True), "o-")
        axis.set(xlabel=first, ylabel=label)
        axis.legend(axis.lines, lines, fontsize="small")
    return figures
