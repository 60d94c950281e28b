"""One drop over time, for every scheme and user, within the page's budget."""

from typing import Any

import numpy as np

from simulator.analysis.plots.ground import Ground
from simulator.analysis.report.packing import BUDGET, listed, pack
from simulator.analysis.statistics import series
from simulator.log.reader import LogReader

_SERIES = ("rate", "sinr", "leakage", "interference", "queue_bits")
_MOST_SPANS = 400
_LEAST_SPANS = 10
_PATH_POINTS = 4000


def timeline(log: LogReader) -> dict[str, Any]:
    """Packed arrays are (user, span)."""
    with log.open() as file:
        group = file["schemes"][log.schemes[0]]
        datasets = [name for name in _SERIES if name in group]
    per_span = len(log.schemes) * log.users * (3 * len(datasets) + 1)
    spans = series.Spans.of(log, min(max(BUDGET // per_span, _LEAST_SPANS), _MOST_SPANS))
    return {
        "drop": spans.drop,
        "width": spans.width,
        "users": log.users,
        "edges_s": spans.edges_s.tolist(),
        "warmup_s": min(log.warmup_intervals * log.interval_s, float(spans.edges_s[-1])),
        "watts": log.power_units == "W",
        "datasets": datasets,
        "schemes": [_scheme(log, name, datasets, spans) for name in log.schemes],
        "cell": _cell(log, spans.drop) if "cell" in log.scenario else None,
    }


def _scheme(log: LogReader, name: str, datasets: list[str], spans: series.Spans) -> dict[str, Any]:
    found: dict[str, Any] = {"selected": pack(series.means(log, name, "selected", spans).T)}
    for dataset in datasets:
        envelope = series.envelope(log, name, dataset, spans)
        found[dataset] = {part: pack(getattr(envelope, part).T) for part in ("low", "mean", "high")}
        if dataset == "rate":
            rates = np.average(envelope.mean, axis=0, weights=np.diff(spans.slots))
            found["user_rate"] = listed(rates)
    return found


def _cell(log: LogReader, drop: int) -> dict[str, Any]:
    x, y = series.user_paths(log, drop, min(max(_PATH_POINTS // log.users, 2), 100))
    ground, cells = Ground.of(log), None
    if log.is_network:
        with log.open() as file:
            cells = file["serving_cell"][drop, log.intervals_done[drop] - 1].tolist()
    lines = {
        "users": x[-1] + 1j * y[-1],
        "paths": ground.paths(x, y),
        "sites": ground.sites,
        "borders": ground.borders,
        "boresights": ground.boresights,
    }
    return {"serving": cells} | {
        name: {"x": listed(line.real.round(2)), "y": listed(line.imag.round(2))}
        for name, line in lines.items()
    }
