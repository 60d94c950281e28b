"""What each figure shows, as plain data: `plots` draws it, and writes it out as tables."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from simulator.analysis import series
from simulator.analysis.delays import delay_tail
from simulator.analysis.labels import FIGURES, PLANE, figure_label, plane_point, power_unit
from simulator.analysis.palette import Look, looks
from simulator.analysis.results import Sweep
from simulator.analysis.selection import NoSlotsError
from simulator.analysis.summary import drop_user_rates, summarise
from simulator.analysis.sweep_lines import sweep_lines, swept_keys
from simulator.arrays import Real
from simulator.log.reader import LogReader

_MOST_LINES = 24


@dataclass(frozen=True)
class Curve:
    label: str
    look: Look
    #: `x` and `y`, and where there are intervals, `y_low` and `y_high` and perhaps those of x.
    columns: dict[str, Any]


@dataclass(frozen=True)
class Curves:
    x_label: str
    y_label: str
    curves: list[Curve]
    kind: Literal["line", "step", "points"] = "line"
    log: Literal["", "x", "y"] = ""


@dataclass(frozen=True)
class UserMaps:
    """For each scheme, a value by user and time."""

    label: str
    time_label: str
    edges_s: Real
    users: np.ndarray  # strongest first
    values: dict[str, Real]  # (span, place in `users`)


@dataclass(frozen=True)
class CellMaps:
    radius_m: float
    x: Real  # (moment, user)
    y: Real
    rates: dict[str, Real]


Chart = Curves | UserMaps | CellMaps


#: A pattern that fits the name of every chart below.
CHART_NAME = (
    "(rate_over_time|selection|leakage|queues|map|rate_and_leakage|user_rates|fairness|delay"
    rf"|({'|'.join(FIGURES)})_by_\w+)"
)


def log_charts(log: LogReader) -> Iterator[tuple[str, Chart]]:
    spans, look = series.Spans.of(log, 100), looks(log.schemes)
    time_label = "time (s)" if log.drops == 1 else f"time in drop {spans.drop} (s)"
    with log.open() as file:
        order = np.argsort(-file["gain"][spans.drop, 0], kind="stable")
        queued = "queue_bits" in file["schemes"][log.schemes[0]]

    def means(dataset: str, cut: series.Spans) -> dict[str, Real]:
        return {scheme: series.means(log, scheme, dataset, cut) for scheme in log.schemes}

    def maps(label: str, values: dict[str, Real], cut: series.Spans) -> UserMaps:
        ranked = {scheme: each[:, order] for scheme, each in values.items()}
        return UserMaps(label, time_label, cut.edges_s, order, ranked)

    def curves(pairs: dict[str, tuple[Real, Real]]) -> list[Curve]:
        return [Curve(name, look[name], {"x": x, "y": y}) for name, (x, y) in pairs.items()]

    def totals(dataset: str, factor: float = 1) -> list[Curve]:
        found = means(dataset, spans)
        return curves(
            {name: (spans.centres_s, factor * v.sum(axis=1)) for name, v in found.items()}
        )

    rate, fine = means("rate", spans), series.Spans.of(log, 300)
    yield "rate_over_time", maps("mean rate (bit/s/Hz)", rate, spans)
    yield "selection", maps("share of slots served", means("selected", fine), fine)
    leakage_label = f"total leakage ({power_unit(log.power_units)})"
    yield "leakage", Curves(time_label, leakage_label, totals("leakage"), log="y")
    if queued:
        yield "queues", Curves(time_label, "all queues (Mbit)", totals("queue_bits", 1e-6))
    if "cell" in log.scenario:
        widths = np.diff(spans.slots)
        by_user = {
            name: np.average(values, axis=0, weights=widths) for name, values in rate.items()
        }
        paths = series.user_paths(log, spans.drop)
        yield "map", CellMaps(log.scenario["cell"]["radius_m"], *paths, by_user)

    with suppress(NoSlotsError):  # the rest waits for the warm-up's end
        yield "rate_and_leakage", _rate_and_leakage(log)
        shares = curves(
            {name: series.distribution(drop_user_rates(log, name)) for name in log.schemes}
        )
        yield (
            "user_rates",
            Curves("a user's mean rate (bit/s/Hz)", "share of users", shares, "step"),
        )
        jain = curves({name: series.fairness_by_window(log, name) for name in log.schemes})
        yield "fairness", Curves("averaging window (s)", "Jain's index", jain, log="x")
        tails = {name: delay_tail(log, name) for name in log.schemes} if queued else {}
        if any(delay.size for delay, _ in tails.values()):
            late = curves({name: (1000 * delay, share) for name, (delay, share) in tails.items()})
            yield "delay", Curves("delay (ms)", "share of packets at or above", late, log="y")


def _rate_and_leakage(log: LogReader) -> Curves:
    look, schemes = looks(log.schemes), summarise(log)["schemes"]
    points = [Curve(name, look[name], plane_point(figures)) for name, figures in schemes.items()]
    x_label, y_label = (figure_label(key, log.power_units) for key in PLANE.values())
    return Curves(x_label, y_label, points, "points", "x")


def sweep_charts(sweep: Sweep) -> Iterator[tuple[str, Chart]]:
    """Each headline figure against each swept key."""
    points = sweep.summary()["points"]
    if not points:
        raise NoSlotsError(f"{sweep.path}: the sweep is unfinished, and holds no slot yet.")
    units = LogReader(sweep.path / points[0]["log"]).power_units
    look = looks(list(dict.fromkeys(name for point in points for name in point["schemes"])))
    for key in swept_keys(points):
        for figure in FIGURES:
            lines = sweep_lines(points, key, figure)
            rests = list(dict.fromkeys(line.rest for line in lines))
            variants = looks(rests)
            # Too many lines for one picture are spread over several.
            per_chart = max(_MOST_LINES // max(len(look), 1), 1)
            for part, first in enumerate(range(0, len(rests), per_chart)):
                curves = [
                    Curve(
                        ", ".join(filter(None, (line.scheme, line.rest))),
                        variants[line.rest]._replace(
                            colour=look[line.scheme].colour, marker=look[line.scheme].marker
                        )
                        if len(rests) > 1
                        else look[line.scheme],
                        {"x": line.x, "y": line.y, "y_low": line.low, "y_high": line.high},
                    )
                    for line in lines
                    if line.rest in rests[first : first + per_chart]
                ]
                words = re.sub(r"\W+", "_", key, flags=re.ASCII).strip("_")
                name = f"{figure}_by_{words}" + f"_{part + 1}" * (len(rests) > per_chart)
                scale: Literal["", "y"] = "y" if figure == "leakage_per_user" else ""
                yield name, Curves(key, figure_label(figure, units), curves, "points", scale)
