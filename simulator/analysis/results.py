"""What `run` and `open_log` return."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.analysis.export.rows import (
    Row,
    data_frame,
    scalar_metrics,
    scheme_rows,
    to_csv,
    user_rows,
)
from simulator.analysis.notebook import as_html
from simulator.analysis.statistics.best import Best
from simulator.analysis.statistics.load import highest_loads
from simulator.analysis.statistics.metrics import OUTAGE_RATE, Targets
from simulator.analysis.statistics.outages import WINDOW_MS, Outage, outages
from simulator.analysis.statistics.selection import EVERYTHING, Groups, NoSlotsError, Scope
from simulator.analysis.statistics.summary import summarise, summary_parts
from simulator.analysis.statistics.users import placed_anew
from simulator.analysis.statistics.windows import in_slots, window_counts, window_of
from simulator.errors import InputError
from simulator.log.files import write_atomically
from simulator.log.folder import INDEX, SUMMARY, read_index
from simulator.log.inputs import files_read_by, runnable_scenario
from simulator.log.outputs import without_log_ending
from simulator.log.reader import LogReader

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

    from simulator.analysis.plots.view import View


class _Result:
    """What a log and a sweep both offer."""

    path: Path

    def _summarise(self, selection: Scope, *options: Any) -> dict[str, Any]:
        raise NotImplementedError

    def summary(
        self,
        *,
        start_s: float | None = None,
        stop_s: float | None = None,
        users: Sequence[int] | None = None,
        schemes: Sequence[str] | None = None,
        drop: int | None = None,
        outage_rate: float = OUTAGE_RATE,
        window_slots: int | None = None,
        window_ms: float | None = None,
        delay_target_ms: float | None = None,
    ) -> dict[str, Any]:
        """What `summary --json` prints; for a sweep, each point's, under `points`.

        It counts the intervals of each drop that begin in [start_s, stop_s), by default those after
        the warm-up. A mean rate below `outage_rate` bit/s/Hz is an outage. `window_slots` adds each
        user's percentiles and outage, over its mean rates in windows of that many downlink slots,
        and what explains its rate. `window_ms` gives their length as a time instead.
        A satisfied user gets 99% of its packets within `delay_target_ms`: by default its deadline,
        or else 10. Files without either are judged by their perceived throughput instead.
        Each scheme's `cpu_ms_per_slot` is of the whole run, and differs between runs.
        """
        selection = Scope(start_s, stop_s, users, schemes, drop)
        window = window_of(window_slots, window_ms)
        return self._summarise(selection, Targets(outage_rate, delay_target_ms), window)

    def table(self, **options: Any) -> "pandas.DataFrame":
        """A row for each scheme, and a sweep's point, with its metrics and confidence intervals.

        An interval's ends are columns such as `sum_rate_ci95_low`. It takes `summary`'s keywords.
        """
        summary = self.summary(**options)
        self._warn_if_unfinished(summary["status"])
        return data_frame(scheme_rows(summary.get("points", [summary])))

    def _warn_if_unfinished(self, status: str) -> None:
        if status != "complete":
            warnings.warn(f"{self.path} is unfinished: only its written slots count.", stacklevel=3)

    def report(self, path: str | os.PathLike[str] | None = None, **options: Any) -> Path:
        """Write the HTML report, by default beside the log. It takes `summary`'s keywords."""
        from simulator.analysis.report import write_report

        assert isinstance(self, Log | Sweep)
        return write_report(self, path, **options)

    @property
    def schemes(self) -> list[str]:
        """The schemes' names, in the scenario's order."""
        return list(dict.fromkeys(name for _, log in self._logs() for name in log.schemes))

    def user_table(
        self, *, window_slots: int | None = None, by_drop: bool | None = None, **options: Any
    ) -> "pandas.DataFrame":
        """A row for each scheme and user, and a sweep's point. It takes `summary`'s keywords.

        Where each drop places its users anew, `by_drop=True` gives a row for each drop and user.
        Otherwise a row pools the drops, which gives a warning unless `by_drop` is False.
        Without `window_slots` or `window_ms`, a window is one slot.
        """
        if window_slots is None and options.get("window_ms") is None:
            window_slots = 1
        if by_drop:
            rows = self._user_rows(window_slots=window_slots, **options)
        else:
            rows = user_rows(self.summary(window_slots=window_slots, **options))
        if by_drop is None and options.get("drop") is None and rows and self._places_anew():
            warnings.warn(
                f"{self.path}: each drop places its users anew, so each row averages unrelated "
                "users, and their percentiles are wrong. Pass by_drop=True, or drop=N.",
                stacklevel=2,
            )
        return data_frame(rows)

    def _logs(self) -> list[tuple[dict[str, Any], LogReader]]:
        """Each log that holds results, with its swept values: none for a lone log."""
        raise NotImplementedError

    def _places_anew(self) -> bool:
        return any(placed_anew(log) for _, log in self._logs())

    def _placements(self, most: int | None = None, **options: Any) -> Iterator[dict[str, Any]]:
        """Summaries that never pool unrelated users: one for each placement of each log."""
        selection, targets, window = summary_parts(**options)
        for swept, log in self._logs():
            with suppress(NoSlotsError) if isinstance(self, Sweep) else nullcontext():
                drops = [selection.drop]
                if placed_anew(log):
                    groups = Groups.of(selection, log)
                    width = in_slots(log, window or 1)
                    drops = groups.drops[window_counts(log, groups, width) > 0].tolist()
                for drop in drops[:most]:
                    part = replace(selection, drop=drop)
                    yield {"swept": swept} | summarise(log, part, targets, window)

    def _user_rows(self, **options: Any) -> list[Row]:
        with_drop = self._places_anew()
        return [row for each in self._placements(**options) for row in user_rows(each, with_drop)]

    def _beside(self, ending: str) -> Path:
        """A name like this one's in the same folder."""
        path = self.path.resolve() if self.path.name in ("", "..") else self.path
        return path.with_name(without_log_ending(path) + ending)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.path)!r})"

    def _repr_html_(self) -> str:
        try:
            return as_html(repr(self), self.summary())
        except InputError as error:
            return f"<p>{escape(str(error))}</p>"


class Log(_Result):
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


class Sweep(_Result):
    """A sweep's folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        """The folder."""
        read_index(path)  # refuses a folder that is no sweep

    @property
    def _index(self) -> dict[str, dict[str, Any]]:
        """Read each time, since an update renumbers the points."""
        return read_index(self.path)

    @property
    def points(self) -> list[tuple[dict[str, Any], Log]]:
        """The swept keys' values and the log, for each point that holds results."""
        paths = [(swept, self.path / name) for name, swept in self._index.items()]
        return [(s, Log(p)) for s, p in paths if p.exists() and LogReader(p).slots_done.any()]

    @property
    def status(self) -> str:
        """`complete` or `unfinished`."""
        paths = (self.path / name for name in self._index)
        whole = all(path.exists() and LogReader(path).status == "complete" for path in paths)
        return "complete" if whole else "unfinished"

    def _logs(self) -> list[tuple[dict[str, Any], LogReader]]:
        return [(swept, log._read()) for swept, log in self.points]

    def _summaries(self, unfinished: bool, *options: Any) -> Iterator[dict[str, Any]]:
        for name, swept in self._index.items():
            if not (self.path / name).exists():
                continue
            log = LogReader(self.path / name)
            if log.status == "complete":
                yield {"log": name, "swept": swept} | summarise(log, *options)
            elif unfinished:
                with suppress(NoSlotsError):
                    yield {"log": name, "swept": swept} | summarise(log, *options)

    def _summarise(self, selection: Scope, *options: Any) -> dict[str, Any]:
        points = list(self._summaries(True, selection, *options))
        whole = sum(point["status"] == "complete" for point in points) == len(self._index)
        status, loads = "complete" if whole else "unfinished", highest_loads(points)
        return {"status": status, "points": points, "highest_loads": loads}

    def highest_loads(self, share: float | None = None, **options: Any) -> list[dict[str, Any]]:
        """Each scheme's highest load at which this share of its users is satisfied.

        By default that is 0.95, or with XR traffic 0.9: a sweep over users then gives XR capacity.
        `load` is the swept key's value, interpolated between the two in `between`. It is None where
        the sweep does not bracket it. This takes `summary`'s keywords, such as `delay_target_ms`.
        """
        return highest_loads(self._point_summaries(**options), share, required=True)

    def best(self, metric: str, over: str | Sequence[str], **options: Any) -> "pandas.DataFrame":
        """For each scheme and each value of the other keys, `table`'s row of the best point.

        `over` names swept keys, whole or by an ending such as `select`. The best delay, loss or
        leakage is the lowest. A point that is chosen on the drops that measure it is flattered:
        run it again with another seed. This takes `summary`'s keywords.
        """
        best = Best(metric, [over] if isinstance(over, str) else over)
        self._warn_if_unfinished(self.status)
        return data_frame(scheme_rows(best.among(self._point_summaries(**options))))

    def plot(
        self,
        figure: str,
        by: str | None = None,
        ax: "Axes | None" = None,
        *,
        bands: bool = False,
        **options: Any,
    ) -> "Axes":
        """Draw a metric such as `sum_rate` against the swept key `by`, with a line for each scheme.

        A sweep of one key needs no `by`. This takes `summary`'s keywords, and draws into `ax` or a
        new pyplot figure. `bands` shows the confidence intervals as bands, in place of bars.
        """
        from simulator.analysis.plots.single import sweep_figure

        return sweep_figure(self._point_summaries(**options), figure, by, ax, bands)

    def _point_summaries(self, **options: Any) -> list[dict[str, Any]]:
        """For what needs at least one."""
        if options.keys() & {"window_slots", "window_ms"}:
            raise InputError(f"{self.path}: a window smooths a time series. Name a log in it.")
        if not (points := list(self._summaries(True, *summary_parts(**options)))):
            raise NoSlotsError(f"{self.path}: the sweep is unfinished, and holds no slot yet.")
        return points

    def _write_summary(self) -> None:
        """Complete points only: a row does not tell how much of its run it rests on."""
        rows = (
            point["swept"] | {"scheme": name, "log": point["log"]} | scalar_metrics(metrics)
            for point in self._summaries(False, EVERYTHING)
            for name, metrics in point["schemes"].items()
        )
        write_atomically(self.path / SUMMARY, to_csv(rows).encode())


def open_log(path: str | os.PathLike[str]) -> Log | Sweep:
    """Open a log, or a sweep's folder."""
    return Sweep(Path(path)) if Path(path).is_dir() else Log(Path(path))


def inputs_of(result: Log | Sweep) -> list[Path]:
    """The files that nothing made from this result may replace."""
    if isinstance(result, Log):
        return files_read_by(result._read())
    logs = (path for _, log in result.points for path in inputs_of(log))
    return [result.path / INDEX, result.path / SUMMARY, *logs]


def logs_of(result: Log | Sweep) -> list[tuple[dict[str, Any], LogReader]]:
    """Each log that holds results, with its swept values: none for a lone log."""
    found = result._logs()
    if not any(log.slots_done.any() for _, log in found):
        raise NoSlotsError(f"{result.path}: the run is unfinished, and holds no slot yet.")
    return found
