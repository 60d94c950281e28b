"""Charts of where users, beams and cells are."""

import numpy as np

from simulator.analysis.plots.charts import CellMaps, Curve, Curves, MastMaps, UserMaps
from simulator.analysis.plots.ground import Ground
from simulator.analysis.plots.log_charts.base import NEUTRAL, ChartsOfView
from simulator.analysis.plots.palette import Look
from simulator.analysis.statistics import beams, network, series
from simulator.arrays import Real

_BEAM_FLOOR_DB = -50
_MOST_PAIRED_USERS = 128


class SpaceCharts(ChartsOfView):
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
            view.labels[name]: network.mast_shares(log, name, view.counted_drop)[:, view.user]
            for name in names
        }
        x, y = series.user_paths(log, view.counted_drop)
        label = f"share of slots in which a mast serves user {view.user} (star){self._in_drop}"
        return MastMaps(label, Ground.of(log), x[:, [view.user]], y[:, [view.user]], shares)

    def cell_load(self) -> Curves | None:
        if not (loads := self._view.loads):
            return None
        attached = next(iter(loads.values())).attached
        columns = {"x": np.arange(attached.size), "y": attached}
        curves = self._by_cell("served")
        look = NEUTRAL._replace(marker="x")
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

    def _by_cell(self, field: str, scale: float = 1.0) -> list[Curve]:
        cells: np.ndarray = np.arange(self._log.cells)
        loads = self._view.loads.items()
        return self._curves({name: (cells, scale * getattr(each, field)) for name, each in loads})
