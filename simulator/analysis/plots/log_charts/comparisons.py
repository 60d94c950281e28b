"""Charts that compare the schemes over all that counts of a log."""

from dataclasses import replace

import numpy as np

from simulator.analysis.labels import plane
from simulator.analysis.plots.charts import Curve, Curves, metric_columns
from simulator.analysis.plots.log_charts.base import ChartsOfView
from simulator.analysis.statistics import series
from simulator.analysis.statistics.delays import delay_tail
from simulator.analysis.wording import unfinished_bits


class ComparisonCharts(ChartsOfView):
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
