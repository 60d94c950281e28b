"""One drop over time, for every scheme and user, within the page's budget."""

from typing import Any

import numpy as np

from simulator.analysis.attributes import LOGGED, attribute_paths
from simulator.analysis.plots.attribute_charts import attribute_title
from simulator.analysis.plots.ground import Ground
from simulator.analysis.plots.view import View
from simulator.analysis.report.packing import BUDGET, listed, pack
from simulator.analysis.report.ranking import delay_targets_ms
from simulator.analysis.statistics import network, series
from simulator.analysis.statistics.fades import deepest_fade, mean_gains
from simulator.analysis.statistics.windows import in_ms

_SERIES = ("rate", "sinr", "leakage", "interference", "queue_bits")
_MOST_SPANS = 400
_LEAST_SPANS = 10
_PATH_POINTS = 4000
#: The gains get a chart if some user's changes by this factor, which is 1 dB.
_CHANGING_GAIN = 1.26


def timeline(view: View) -> dict[str, Any]:
    """Packed arrays are (place among the view's users, span)."""
    log, users = view.log, view.users
    with log.open() as file:
        group = file["schemes"][log.schemes[0]]
        datasets = [name for name in _SERIES if name in group]
    if not any(map(view.leaks, view.labels)):
        datasets.remove("leakage")
    arrays = 1 + sum(4 if name in series.ZERO_MEANS_NONE else 3 for name in datasets)
    per_span = users.size * (1 + len(view.labels) * arrays)
    most = min(max(BUDGET // per_span, _LEAST_SPANS), _MOST_SPANS)
    spans = series.Spans.of(log, most, view.shown)
    if (view.window_slots or 0) > spans.width:
        # The finest spans of which the view's window is a whole number.
        parts = max(n for n in range(1, view.spans.width // spans.width + 1) if _fits(view, n))
        spans = series.Spans.of_width(log, view.spans.width // parts, view.shown)
    warmup_s = min(log.warmup_intervals * log.interval_s, float(spans.edges_s[-1]))
    return {
        "drop": spans.drop,
        "width": spans.width,
        "width_ms": in_ms(log, spans.width),
        "merged": max(view.spans.width // spans.width, 1),
        "users": users.tolist(),
        "slots": np.diff(spans.slots).tolist(),
        "weights": spans.weights.tolist(),
        "edges_s": spans.edges_s.tolist(),
        "warmup_s": warmup_s if warmup_s > spans.edges_s[0] else 0,
        "watts": log.power_units == "W",
        "datasets": datasets,
        "rate_name": view.rate_name,
        "schemes": [_scheme(view, name, datasets, spans) for name in view.labels],
        "logged": _logged(view, spans),
        "targets_ms": delay_targets_ms(view),
        "cell": _cell(view) if "cell" in log.scenario else None,
        "packet_traffic": view.packet_traffic,
    } | _gains(view, spans)


def _gains(view: View, spans: series.Spans) -> dict[str, Any]:
    """Where they change. `fading` is the place of the user whose fade ends the run's output."""
    gain = mean_gains(view.log, spans).T[view.users]
    if not (gain.max(axis=1) > _CHANGING_GAIN * gain.min(axis=1)).any():
        return {"gain": None, "fading": None}
    fade = None if view.packet_traffic else deepest_fade(view.log, view.spans, view.users)
    return {"gain": pack(gain), "fading": fade and view.users.tolist().index(fade.user)}


def _fits(view: View, parts: int) -> bool:
    width, rest = divmod(view.spans.width, parts)
    return parts == 1 or (not rest and width == series.whole_intervals(view.log, width))


def _scheme(view: View, name: str, datasets: list[str], spans: series.Spans) -> dict[str, Any]:
    log, users = view.log, view.users
    found: dict[str, Any] = {"selected": pack(series.means(log, name, "selected", spans).T[users])}
    for dataset in datasets:
        if dataset == "leakage" and not view.leaks(name):
            continue
        envelope = series.envelope(log, name, dataset, spans)
        found[dataset] = {p: pack(getattr(envelope, p).T[users]) for p in ("low", "mean", "high")}
        if dataset in series.ZERO_MEANS_NONE:
            found[dataset]["counted"] = pack(envelope.counted.T[users])
        if dataset == "rate":
            rates = np.average(envelope.mean, axis=0, weights=spans.weights)
            found["user_rate"] = listed(rates[users])
    return found


def _logged(view: View, spans: series.Spans) -> dict[str, Any]:
    """By chart: for each scheme that logs the attribute, its means and its decisions' number."""
    log = view.log
    found: dict[str, Any] = {}
    for place, scheme in enumerate(view.labels):
        for name, path in attribute_paths(log, scheme).items():
            means, decisions = series.attribute_means(log, path, spans)
            empty = {"label": attribute_title(log, name), "schemes": [None] * len(view.labels)}
            chart = found.setdefault(LOGGED + name, empty)
            chart["schemes"][place] = {"mean": listed(means), "counted": listed(decisions)}
    return found


def _masts(view: View, scheme: str) -> list[list[tuple[int, float]]] | None:
    """With joint transmission: each user's masts and their shares of the slots, falling."""
    if not (view.log.is_network and scheme in view.log.sent_jointly):
        return None
    shares = network.mast_shares(view.log, scheme, view.shown).T[view.users]
    return [
        [(int(cell), round(own[cell], 4)) for cell in np.argsort(-own, kind="stable") if own[cell]]
        for own in shares
    ]


def _cell(view: View) -> dict[str, Any]:
    log, users = view.log, view.users
    moments = min(max(_PATH_POINTS // users.size, 2), 100)
    x, y = (each[:, users] for each in series.user_paths(log, view.shown, moments))
    ground, cells = Ground.of(log), None
    if log.is_network:
        with log.open() as file:
            cells = file["serving_cell"][view.drop, view.shown.stops[0] - 1][users].tolist()
    lines = {
        "users": x[-1] + 1j * y[-1],
        "paths": ground.paths(x, y),
        "sites": ground.sites,
        "borders": ground.borders,
        "boresights": ground.boresights,
        "labels": ground.cells,
    }
    return {"serving": cells, "masts": [_masts(view, name) for name in view.labels]} | {
        name: {"x": listed(line.real.round(2)), "y": listed(line.imag.round(2))}
        for name, line in lines.items()
    }
