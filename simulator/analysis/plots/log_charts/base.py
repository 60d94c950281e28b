"""What all charts of a log start from."""

from simulator.analysis.labels import LABELS
from simulator.analysis.plots.charts import Curve
from simulator.analysis.plots.palette import Look
from simulator.analysis.plots.view import View
from simulator.arrays import Real

NEUTRAL = Look("#44546a", "circle", ())


class ChartsOfView:
    def __init__(self, view: View) -> None:
        self._view, self._log = view, view.log
        self._in_drop = f" in drop {view.drop}" * (view.log.drops > 1)
        self._time_label = f"time{self._in_drop} (s)"
        self._rate = view.rate_name

    def _title(self, key: str) -> str:
        return LABELS[key].title(self._log.power_units, self._log.cells)

    def _curves(self, pairs: dict[str, tuple[Real, Real]]) -> list[Curve]:
        labels, looks = self._view.labels, self._view.looks
        return [
            Curve(labels[name], looks[name], {"x": x, "y": y}) for name, (x, y) in pairs.items()
        ]
