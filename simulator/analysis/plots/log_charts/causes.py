"""Charts of what lowers a user's SINR."""

from dataclasses import replace

import numpy as np

from simulator.analysis.plots.charts import Curve, Curves
from simulator.analysis.plots.log_charts.base import NEUTRAL, ChartsOfView
from simulator.analysis.plots.palette import Look
from simulator.analysis.statistics import ageing
from simulator.arrays import Real

_SOURCES = {"noise": "#b8c2cc", "own cell": "#2ba0c2", "other cells": "#d1495b"}
_LOSSES = {"poor estimate": "#edae49", "outdated estimate": "#8e6bbf", "weak beam": "#00798c"}
_PERCENTILES = {
    "90th percentile of users": (90, Look("#8793a3", "triangle-up", (4, 1.5))),
    "median user": (50, NEUTRAL),
    "10th percentile": (10, Look("#8793a3", "triangle-down", (1, 1.2))),
}


class CauseCharts(ChartsOfView):
    def estimation(self) -> Curves | None:
        gain, nmse, users = self._view.places.gain, self._view.places.nmse, self._view.users
        users = users[(gain[users] > 0) & (nmse[users] > 0)]
        if not users.size:
            return None
        x, y = 10 * np.log10([gain[users], nmse[users]])
        points = Curve("", NEUTRAL, {"x": x, "y": y}, [f"user {k}" for k in users])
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
