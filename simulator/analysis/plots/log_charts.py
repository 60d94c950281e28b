"""The charts of one log. Each is built when it is asked for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from simulator.analysis.labels import LABELS, plane
from simulator.analysis.plots.attribute_charts import attribute_charts
from simulator.analysis.plots.charts import (
    BandMaps,
    CellMaps,
    Chart,
    Curve,
    Curves,
    MastMaps,
    UserMaps,
    metric_columns,
)
from simulator.analysis.plots.ground import Ground
from simulator.analysis.plots.palette import Look
from simulator.analysis.plots.view import View
from simulator.analysis.statistics import ageing, beams, network, series
from simulator.analysis.statistics.delays import delay_tail
from simulator.analysis.statistics.fades import deepest_fade
from simulator.analysis.statistics.selection import NoSlotsError
from simulator.analysis.wording import count, unfinished_bits
from simulator.arrays import Real
from simulator.errors import InputError
from simulator.scenario.fields import nearest

#: The methods of `LogCharts` that `plot` draws, and what each needs.
PICTURES = {
    "rate_over_time": "a slot",
    "user_rate": "a slot",
    "fade": "a user who moves, and whose gain falls by 3 dB and recovers",
    "selection": "a user who is left out",
    "together": "users who are served at once, and one who is left out",
    "beam": "log.arrays = true, and a slot in which one mast serves the user",
    "leakage": "a scheme that leaks",
    "queues": "queues",
    "map": "a [cell]",
    "masts": "joint transmission in a [network]",
    "rate_and_leakage": "a scheme that leaks",
    "user_rates": "a slot",
    "sinr": "a user who is served",
    "streams": "users with several antennas",
    "fairness": "full buffers",
    "delay": "delivered packets",
    "error_by_age": "a channel that ages",
    "cell_load": "a network",
    "cell_rates": "a network",
    "subbands": "sub-bands",
}
_NEUTRAL = Look("#44546a", "circle", ())
_SOURCES = {"noise": "#b8c2cc", "own cell": "#2ba0c2", "other cells": "#d1495b"}
_LOSSES = {"poor estimate": "#edae49", "outdated estimate": "#8e6bbf", "weak beam": "#00798c"}
_PERCENTILES = {
    "90th percentile of users": (90, Look("#8793a3", "triangle-up", (4, 1.5))),
    "median user": (50, _NEUTRAL),
    "10th percentile": (10, Look("#8793a3", "triangle-down", (1, 1.2))),
}
_BAND_SLOTS, _BAND_VALUES = 60, 40_000
_BEAM_FLOOR_DB = -50
_MOST_PAIRED_USERS = 128


def log_charts(view: View) -> Iterator[tuple[str, Chart]]:
    charts = LogCharts(view)
    for name in PICTURES:
        if chart := charts.named(name):
            yield name, chart
    yield from attribute_charts(view).items()


def log_chart(view: View, name: str) -> Chart:
    if name not in PICTURES:
        logged = attribute_charts(view)
        if name in logged:
            return logged[name]
        raise InputError(f'"{name}" is no figure of a log. {nearest(name, [*PICTURES, *logged])}')
    chart: Chart | None = getattr(LogCharts(view), name)()
    if not chart:
        raise InputError(f'{view.log.path} has no figure "{name}": it needs {PICTURES[name]}.')
    return chart


class LogCharts:
    """A method for each chart. It gives None where the log has nothing to show."""

    def __init__(self, view: View) -> None:
        self._view, self._log = view, view.log
        self._in_drop = f" in drop {view.drop}" * (view.log.drops > 1)
        self._time_label = f"time{self._in_drop} (s)"
        self._rate = "Shannon rate" if view.queued else "rate"

    def named(self, name: str) -> Chart | None:
        with suppress(NoSlotsError):  # statistics wait for the warm-up's end
            chart: Chart | None = getattr(self, name)()
            return chart
        return None

    def rate_over_time(self) -> UserMaps:
        return self._user_maps(f"{self._rate} (bit/s/Hz)", self._view.means("rate"))

    def selection(self) -> UserMaps | None:
        shares = self._view.means("selected")
        if all((share == 1).all() for share in shares.values()):
            return None
        return self._user_maps("share of slots served", shares)

    def fade(self) -> Curves | None:
        """The rate of the user whose gain dips deepest, in front of that gain."""
        view = self._view
        if not (fade := deepest_fade(self._log, view.spans, view.users)):
            return None
        gain = Curve(
            "its gain (dB, shaded)", _NEUTRAL, {"x": view.spans.centres_s, "y": fade.gain_db}
        )
        chart = self.user_rate(fade.user)
        top = max(curve.columns["y"].max() for curve in chart.curves) or 1
        return replace(chart, backdrop=gain, y_range=(0, 1.4 * top))

    def user_rate(self, user: int | None = None) -> Curves:
        view = self._view
        time = view.spans.centres_s
        user = view.user if user is None else user
        curves = self._curves({name: (time, v[:, user]) for name, v in view.means("rate").items()})
        label = f"{self._time_label}, in means of {count(view.spans.width, 'slot')}"
        return Curves(label, f"{self._rate} of user {user} (bit/s/Hz)", curves)

    def together(self) -> UserMaps | None:
        """By azimuth where users have places, so that neighbours in angle lie side by side."""
        view, log = self._view, self._log
        users, order = view.users, "user"
        if log.is_network:
            cell = view.places.cell
            assert cell is not None
            users, order = users[cell[users] == cell[view.user]], f"user of cell {cell[view.user]}"
        elif "cell" in log.scenario:
            x, y = series.user_paths(log, view.counted_drop)
            users = users[np.argsort((y / np.hypot(x, y)).mean(axis=0)[users], kind="stable")]
            order = "user, by direction from the mast"
        users = users[:_MOST_PAIRED_USERS]
        shares = {
            label: series.served_together(log, name, view.counted_drop, users)
            for name, label in view.labels.items()
        }
        every = np.concatenate([each[np.isfinite(each)] for each in shares.values()])
        if not every.any() or every.min() == 1:
            return None
        title = "share of slots that serve both users"
        return UserMaps(title, order + self._in_drop, None, users, shares)

    def beam(self) -> Curves | None:
        """Of the first scheme."""
        view, log = self._view, self._log
        (scheme, label), user = next(iter(view.labels.items())), view.user
        if not log.scenario.get("log", {}).get("arrays") or scheme in log.sent_jointly:
            return None
        if view.selection.users is None:  # the lowest ranked user may have no beam
            served = view.drop_metrics[scheme].every_share[view.ranked] > 0
            user = int(view.ranked[max(served.sum() - 1, 0)])
        if not (beam := beams.first_beam(log, scheme, view.counted_drop, user)):
            return None

        def decibels(gain: Real) -> Real:
            return 10 * np.log10(np.maximum(gain, 10 ** (_BEAM_FLOOR_DB / 10)))

        curves, x_label = [], "user"
        x: np.ndarray = beam.users
        if beam.pattern is not None and beam.azimuths_deg is not None:
            columns = {"x": beams.AZIMUTHS_DEG, "y": decibels(beam.pattern)}
            curves.append(Curve("plane wave", Look("#9aa5b1", "circle", ()), columns, plain=True))
            x, x_label = beam.azimuths_deg, "azimuth (degrees)"
        own = beam.users == user
        for name, look, members in (
            (f"user {user}", Look("#000000", "star", ()), own),
            ("also served", Look("#0072B2", "circle", ()), beam.served & ~own),
            ("not served", Look("#D55E00", "triangle-down", ()), ~beam.served),
        ):
            if members.any():
                columns = {"x": x[members], "y": decibels(beam.gains[members])}
                curves.append(Curve(name, look, columns))
        x_label += f"; {label}, slot {beam.slot}{self._in_drop}"
        where = " before the receivers" * (log.user_antennas > 1)
        y_label = f"beam gain{where} (dB, cut at −{-_BEAM_FLOOR_DB})"
        return Curves(x_label, y_label, curves, "scatter")

    def leakage(self) -> Curves | None:
        view, label, units = self._view, LABELS["leakage_per_user"], self._log.power_units
        totals = {name: label.converted(v, units) for name, v in self._totals("leakage").items()}
        if not (leaking := [name for name in totals if view.leaks(name)]):
            return None
        time = view.fine_spans.centres_s
        curves = self._curves({name: (time, totals[name]) for name in leaking})
        curves += [
            Curve(f"{label} (no leakage)", view.looks[name], {"x": time[:0], "y": time[:0]})
            for name, label in view.labels.items()
            if name not in leaking
        ]
        title = f"total leakage{', own cells' * self._log.is_network} ({label.unit_in(units)})"
        return Curves(self._time_label, title, curves)

    def queues(self) -> Curves | None:
        if not self._view.queued:
            return None
        time, totals = self._view.fine_spans.centres_s, self._totals("queue_bits")
        curves = self._curves({name: (time, bits * 1e-6) for name, bits in totals.items()})
        return Curves(self._time_label, "all queues (Mbit)", curves)

    def map(self) -> CellMaps | None:
        view = self._view
        if "cell" not in self._log.scenario:
            return None
        widths, users = np.diff(view.spans.slots), view.users
        rates = {
            view.labels[name]: np.average(means, axis=0, weights=widths)[users]
            for name, means in view.means("rate").items()
        }
        x, y = series.user_paths(self._log, view.shown)
        label = f"mean {self._rate} (bit/s/Hz)"
        return CellMaps(label, Ground.of(self._log), users, x[:, users], y[:, users], rates)

    def masts(self) -> MastMaps | None:
        view, log = self._view, self._log
        names = [name for name in view.labels if name in log.sent_jointly]
        if not names or "network" not in log.scenario:
            return None
        shares = {
            view.labels[name]: network.mast_shares(log, name, view.counted_drop, view.user)
            for name in names
        }
        x, y = series.user_paths(log, view.counted_drop)
        label = f"share of slots in which a mast serves user {view.user} (star){self._in_drop}"
        return MastMaps(label, Ground.of(log), x[:, [view.user]], y[:, [view.user]], shares)

    def rate_and_leakage(self) -> Curves | None:
        """A scheme without leakage has no place on the axis, and is a level line.

        The rates start at zero, or a difference within the noise would fill the picture.
        """
        view, units = self._view, self._log.power_units
        axes, curves = plane(list(view.rows.values()), view.unranked), []
        levels = [row[axes["x"]] for row in view.rows.values() if row[axes["x"]] is not None]
        if not levels:
            return None
        for name, row in view.rows.items():
            x, y = (metric_columns(*axis, [row], units) for axis in axes.items())
            curve = Curve(view.labels[name], view.looks[name], x | y)
            if not view.leaks(name):
                line = {"x": np.array([min(levels) - 1, max(levels) + 1]), "y": y["y"].repeat(2)}
                curve = Curve(f"{curve.label} (no leakage)", curve.look, line, plain=True)
            curves.append(curve)
        ends = [curve.columns.get(key, ()) for curve in curves for key in ("y", "y_high")]
        top = 1.08 * np.nanmax(np.concatenate([[0], *ends])) or 1
        labels = self._title(axes["x"]), self._title(axes["y"])
        return Curves(*labels, curves, "scatter", "", (0, top))

    def user_rates(self) -> Curves:
        """With packets, Shannon rates would rank the schemes by the slots that they fill."""
        title, shares = f"mean {self._rate} (bit/s/Hz)", {}
        for name, metrics in self._view.metrics.items():
            values = metrics.drop_rates
            if metrics.drop_perceived_bps is not None:
                title, values = "perceived throughput (Mbit/s)", 1e-6 * metrics.drop_perceived_bps
            elif self._view.packet_traffic and metrics.drop_delivered_bps is not None:
                title, values = "delivered bits (Mbit/s)", 1e-6 * metrics.drop_delivered_bps
            values = values[np.isfinite(values)]
            shares[name] = series.distribution(values) if values.size else (values, values)
        labels = f"a user's {title}", "share of users at or below"
        return Curves(*labels, self._curves(shares), "step", y_range=(0, 1.03))

    def sinr(self) -> Curves | None:
        shares = self._view.of_each(series.sinr_distribution)
        if not any(levels.size for levels, _ in shares.values()):
            return None
        whose = "a served user" + "'s streams" * (self._log.user_antennas > 1)
        labels = f"SINR of {whose} (dB)", "share of users and slots below"
        return Curves(*labels, self._curves(shares), y_range=(0, 1.03))

    def streams(self) -> Curves | None:
        """Against the users' gains, or their numbers where the gains are alike."""
        view = self._view
        if self._log.user_antennas == 1:
            return None
        gain = view.places.gain[view.users]
        users = view.users[gain > 0]
        x = 10 * np.log10(gain[gain > 0])
        x_label = f"a user's mean large-scale gain{self._in_drop} (dB)"
        if not x.size or np.ptp(x) < 1:
            x, x_label = users, f"user{self._in_drop}"
        notes = [f"user {k}" for k in users]
        curves = []
        for name, metrics in view.drop_metrics.items():
            y = np.array(metrics.details["user_mean_streams"], float)[gain > 0]
            curves.append(Curve(view.labels[name], view.looks[name], {"x": x, "y": y}, notes))
        y_range = 0, 1.06 * self._log.user_antennas
        return Curves(x_label, "mean streams while served", curves, "scatter", "", y_range)

    def fairness(self) -> Curves | None:
        if self._view.packet_traffic:  # a user who needs little is seldom served, and content
            return None
        indices = self._view.of_each(series.fairness_by_window)
        if not any(windows.size for windows, _ in indices.values()):
            return None
        labels = "averaging window (s)", self._title("jain")
        return Curves(*labels, self._curves(indices), "points", "x", (0, 1.05))

    def delay(self) -> Curves | None:
        tails = self._view.of_each(delay_tail) if self._view.queued else {}
        if not any(delay.size for delay, _ in tails.values()):
            return None
        curves = self._curves({name: (1000 * s, share) for name, (s, share) in tails.items()})
        curves = [
            replace(curve, label=f"{curve.label} ({unfinished_bits([row])})")
            for curve, row in zip(curves, self._view.rows.values(), strict=True)
        ]
        return Curves("delay of delivered packets (ms)", "share at or above", curves, "tail", "xy")

    def estimation(self) -> Curves | None:
        gain, nmse, users = self._view.places.gain, self._view.places.nmse, self._view.users
        users = users[(gain[users] > 0) & (nmse[users] > 0)]
        if not users.size:
            return None
        x, y = 10 * np.log10([gain[users], nmse[users]])
        points = Curve("", _NEUTRAL, {"x": x, "y": y}, [f"user {k}" for k in users])
        return Curves("mean large-scale gain (dB)", "NMSE (dB)", [points], "scatter")

    def error_by_age(self) -> Curves | None:
        """A mean over users would show only those whose pilots are weakest."""
        errors = ageing.errors_by_age(self._log, self._view.groups, self._view.users)
        if not errors.size:
            return None
        age_ms = 1000 * ageing.ages_s(self._log)
        decibels = 10 * np.log10(errors)
        curves = [
            Curve(name, look, {"x": age_ms, "y": np.percentile(decibels, percent, axis=0)})
            for name, (percent, look) in _PERCENTILES.items()
        ]
        seen = "prediction" if ageing.predicts(self._log.scenario) else "held estimate"
        return Curves("time since the pilots (ms)", f"NMSE of the {seen} (dB)", curves, "points")

    def cell_load(self) -> Curves | None:
        if not (loads := self._view.loads):
            return None
        attached = next(iter(loads.values())).attached
        columns = {"x": np.arange(attached.size), "y": attached}
        curves = self._by_cell("served")
        look = _NEUTRAL._replace(marker="x")
        curves.append(Curve("(users attached)", look, columns, y_label="users attached"))
        labels = f"cell{self._in_drop}", "the cell's users, served at once"
        return Curves(*labels, curves, "scatter", "", (0, 1.08 * attached.max()))

    def cell_rates(self) -> Curves | None:
        if not (loads := self._view.loads):
            return None
        title, scale = "the cell's sum rate (bit/s/Hz)", 1.0
        if self._view.packet_traffic:
            title = "the cell's delivered bits (Mbit/s)"
            scale = 1e-6 * self._log.slots_per_interval / self._log.interval_s
        top = 1.08 * scale * max(each.carried.max() for each in loads.values()) or 1
        curves = self._by_cell("carried", scale)
        return Curves(f"cell{self._in_drop}", title, curves, "scatter", "", (0, top))

    def disturbance(self, scheme: str) -> Curves:
        """Each served user's shares of the noise and interference that it receives."""
        powers = self._view.accounts[scheme].disturbances
        shares = dict(zip(_SOURCES, 100 * powers / powers.sum(axis=0), strict=True))
        if not self._log.is_network:
            del shares["other cells"]
        chart = self._stacked(scheme, shares, "share of the disturbance (%)", "{:.0f}%")
        return replace(chart, y_range=(0, 100))

    def signal_loss(self, scheme: str) -> Curves:
        """What each served user's signal loses against a beam matched to its true channel."""
        shares = self._view.accounts[scheme].signal_shares
        losses = {name: 10 * np.log10(1 / np.maximum(v, 1e-9)) for name, v in shares.items()}
        chart = self._stacked(scheme, losses, "loss of signal (dB)", "{:.1f} dB")
        top = np.nan_to_num(np.sum(list(losses.values()), axis=0)[self._view.users]).max()
        return replace(chart, y_range=(0, max(1.08 * top, 3)))

    def _stacked(self, scheme: str, parts: dict[str, Real], title: str, form: str) -> Curves:
        """Parts of the scheme's account, from the served user whom interference disturbs least."""
        powers, users = self._view.accounts[scheme].disturbances, self._view.users
        source = 2 if self._log.is_network else 1
        shares = (powers[source] / powers.sum(axis=0))[users]
        users = users[np.argsort(shares)[: np.isfinite(shares).sum()]]
        x, notes = np.arange(users.size) + 1, [f"user {k}" for k in users]
        curves = [
            Curve(
                f"{name} (mean {form.format(values[users].mean())})",
                Look((_SOURCES | _LOSSES)[name], "square", ()),
                {"x": x, "y": values[users], "user": users},
                notes,
            )
            for name, values in parts.items()
            if users.size
        ]
        order = "other-cell" if self._log.is_network else "own-cell"
        return Curves(f"user, by rising {order} share of the disturbance", title, curves, "stack")

    def subbands(self) -> BandMaps | None:
        """The first slots that count. In a network, of the cell with the most users."""
        view, log, drop = self._view, self._log, self._view.drop
        if log.subbands == 1:
            return None
        most = max(table["select"] for table in log.scenario["schemes"].values())
        length = min(max(_BAND_VALUES // (log.subbands * most), 4), _BAND_SLOTS)
        first, end = view.spans.slots[[0, -1]].tolist()
        stop = min(view.selection.intervals(log).start * log.slots_per_interval + length, end)
        slots, label = slice(max(stop - length, first), stop), f"downlink slot of drop {drop}"
        own = np.tile(np.isin(np.arange(log.users), view.users), (stop - slots.start, 1))
        interval = np.arange(slots.start, stop) // log.slots_per_interval
        with log.open() as file:
            strongest_first = np.argsort(-file["gain"][drop, interval[0]], kind="stable")
            if log.is_network:
                serving = file["serving_cell"][drop, interval[0] : interval[-1] + 1]
                cell = np.bincount(serving[0, view.users]).argmax()
                own &= serving[interval - interval[0]] == cell
                label += f", in cell {cell}"
        users = strongest_first[own[:, strongest_first].any(axis=0)]
        place = np.full(log.users + 1, np.nan)  # the last is for nobody
        place[users] = np.arange(users.size)
        served = {
            shown: np.sort(place[series.beams_by_subband(log, name, drop, slots, own)])
            for name, shown in view.labels.items()
        }
        return BandMaps(label, slots.start, users, served)

    def _by_cell(self, field: str, scale: float = 1.0) -> list[Curve]:
        cells: np.ndarray = np.arange(self._log.cells)
        loads = self._view.loads.items()
        return self._curves({name: (cells, scale * getattr(each, field)) for name, each in loads})

    def _title(self, key: str) -> str:
        return LABELS[key].title(self._log.power_units, self._log.cells)

    def _user_maps(self, label: str, values: dict[str, Real]) -> UserMaps:
        view = self._view
        ranked = {view.labels[name]: each[:, view.ranked] for name, each in values.items()}
        label += f", in means of {view.spans.width:,} slots" * (view.spans.width > 1)
        return UserMaps(label, self._time_label, view.spans.edges_s, view.ranked, ranked)

    def _curves(self, pairs: dict[str, tuple[Real, Real]]) -> list[Curve]:
        labels, looks = self._view.labels, self._view.looks
        return [
            Curve(labels[name], looks[name], {"x": x, "y": y}) for name, (x, y) in pairs.items()
        ]

    def _totals(self, dataset: str) -> dict[str, Real]:
        view = self._view
        means = {
            name: series.means(view.log, name, dataset, view.fine_spans) for name in view.labels
        }
        return {name: each[:, view.users].sum(axis=1) for name, each in means.items()}
