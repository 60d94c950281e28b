"""Charts of one drop over time."""

from dataclasses import replace

import numpy as np

from simulator.analysis.labels import LABELS
from simulator.analysis.plots.charts import BandMaps, Curve, Curves, UserMaps
from simulator.analysis.plots.log_charts.base import NEUTRAL, ChartsOfView
from simulator.analysis.statistics import series
from simulator.analysis.statistics.fades import deepest_fade
from simulator.analysis.wording import count
from simulator.arrays import Real

_BAND_SLOTS, _BAND_VALUES = 60, 40_000


class TimeCharts(ChartsOfView):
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
            "its gain (dB, shaded)", NEUTRAL, {"x": view.spans.centres_s, "y": fade.gain_db}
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

    def _user_maps(self, label: str, values: dict[str, Real]) -> UserMaps:
        view = self._view
        ranked = {view.labels[name]: each[:, view.ranked] for name, each in values.items()}
        label += f", in means of {view.spans.width:,} slots" * (view.spans.width > 1)
        return UserMaps(label, self._time_label, view.spans.edges_s, view.ranked, ranked)

    def _totals(self, dataset: str) -> dict[str, Real]:
        view = self._view
        means = {
            name: series.means(view.log, name, dataset, view.fine_spans) for name in view.labels
        }
        return {name: each[:, view.users].sum(axis=1) for name, each in means.items()}
