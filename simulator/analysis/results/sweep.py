"""The result of a sweep."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.analysis.export.rows import data_frame, scalar_metrics, scheme_rows, to_csv
from simulator.analysis.results.common import Result
from simulator.analysis.results.log import Log
from simulator.analysis.statistics.best import Best
from simulator.analysis.statistics.load import highest_loads
from simulator.analysis.statistics.selection import EVERYTHING, NoSlotsError, Scope
from simulator.analysis.statistics.summary import summarise, summary_parts
from simulator.errors import InputError
from simulator.log.files import write_atomically
from simulator.log.folder import SUMMARY, read_index
from simulator.log.reader import LogReader

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


class Sweep(Result):
    """A sweep's folder."""

    _skipped = (NoSlotsError,)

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
