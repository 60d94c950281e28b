"""The result of one run."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.analysis.results.common import Result
from simulator.analysis.statistics.outages import WINDOW_MS, Outage, outages
from simulator.analysis.statistics.selection import Scope
from simulator.analysis.statistics.summary import summarise, summary_parts
from simulator.analysis.statistics.windows import in_slots, window_of
from simulator.errors import InputError
from simulator.log.inputs import runnable_scenario
from simulator.log.reader import LogReader

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

    from simulator.analysis.plots.view import View


class Log(Result):
    """One run's log. It holds no open file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        """The HDF5 file."""
        self._read()

    def _read(self) -> LogReader:
        """Afresh each time, since the log may still be growing."""
        return LogReader(self.path)

    def _summarise(self, selection: Scope, *options: Any) -> dict[str, Any]:
        return summarise(self._read(), selection, *options)

    def _logs(self) -> list[tuple[dict[str, Any], LogReader]]:
        return [({}, self._read())]

    @property
    def status(self) -> str:
        """`complete`, `running` or `interrupted`."""
        return self._read().status

    @property
    def scenario(self) -> dict[str, Any]:
        """The resolved scenario; `simulator.run` accepts it, also if its inputs moved with it."""
        return runnable_scenario(self._read())

    def _view(self, **options: Any) -> "View":
        from simulator.analysis.plots.view import View

        return View(self._read(), *summary_parts(**options))

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes for this log."""
        from simulator.analysis.plots.log_charts import log_charts

        return [name for name, _ in log_charts(self._view())]

    def plot(
        self, name: str, ax: "Axes | None" = None, *, bands: bool = False, **options: Any
    ) -> "Axes":
        """Draw one of the `plot` command's figures, into `ax` or a new pyplot figure.

        It takes `summary`'s keywords, where `window_slots` smooths a time series. A figure with a
        panel for each scheme returns the first panel. `logged_arm` draws a scheme's own `arm`.
        `bands` changes nothing here, since only a sweep has curves with confidence intervals.
        """
        from simulator.analysis.plots.single import log_figure

        return log_figure(self._view(**options), name, ax)

    def outages(
        self,
        rate_bps: float,
        window_ms: float | None = None,
        *,
        window_slots: int | None = None,
        start_s: float | None = None,
        stop_s: float | None = None,
        users: Sequence[int] | None = None,
        schemes: Sequence[str] | None = None,
        drop: int | None = None,
    ) -> "pandas.DataFrame":
        """Each run of windows in which a user gets less than `rate_bps`.

        The columns are `scheme`, `drop`, `user`, `start_s` and `duration_s`. With queues it counts
        delivered bits, and only the time in which bits wait. A window is 100 ms by default.
        The other keywords are `summary`'s.
        """
        import pandas

        log = self._read()
        self._warn_if_unfinished(log.status)
        if window_ms is None and window_slots is None:
            window_ms = WINDOW_MS
        width = in_slots(log, window_of(window_slots, window_ms) or 0)
        found = outages(log, Scope(start_s, stop_s, users, schemes, drop), rate_bps, width)
        return pandas.DataFrame(found, columns=Outage._fields).astype(Outage.__annotations__)

    def to_xarray(self) -> "xarray.Dataset":
        """All that is written by now, warm-up included, with the schemes along a dimension.

        Values are read when they are used. In an unfinished log, the data ends with the furthest
        drop, and is NaN where another drop ends sooner. Pick a drop with `.sel({"drop": 0})`:
        xarray takes `.sel(drop=0)` for an option of its own, and keeps all drops.
        A name in `log_attributes`, such as `arm`, becomes the variable `logged_arm`. It is NaN for
        the schemes that do not log it.
        """
        from simulator.analysis.export.labelled import dataset

        return dataset(LogReader(self.path.absolute()))

    def windowed(
        self,
        name: str,
        window_slots: int | None = None,
        statistic: str = "mean",
        *,
        window_ms: float | None = None,
        start_s: float | None = None,
        stop_s: float | None = None,
        users: Sequence[int] | None = None,
        schemes: Sequence[str] | None = None,
    ) -> "xarray.DataArray":
        """A dataset's mean, sum, min or max in consecutive windows: (scheme, drop, window, user).

        The keywords are `summary`'s. Only the result and one piece of the log are held in memory.
        """
        from simulator.analysis.export.labelled import windowed

        selection = Scope(start_s, stop_s, users, schemes)
        if (window := window_of(window_slots, window_ms)) is None:
            raise InputError("a window needs a length. Give window_slots or window_ms.")
        log = self._read()
        return windowed(log, name, in_slots(log, window), statistic, selection)
