"""What a log and a sweep both offer."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.analysis.export.rows import Row, data_frame, scheme_rows, user_rows
from simulator.analysis.notebook import as_html
from simulator.analysis.statistics.metrics import OUTAGE_RATE, Targets
from simulator.analysis.statistics.selection import Groups, Scope
from simulator.analysis.statistics.summary import summarise, summary_parts
from simulator.analysis.statistics.users import placed_anew
from simulator.analysis.statistics.windows import in_slots, window_counts, window_of
from simulator.errors import InputError
from simulator.log.outputs import without_log_ending
from simulator.log.reader import LogReader

if TYPE_CHECKING:
    import pandas


class Result:
    path: Path
    #: What `_placements` passes over: a point of a sweep may hold nothing yet.
    _skipped: tuple[type[Exception], ...] = ()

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
        from simulator.analysis.results import Log, Sweep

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
            with suppress(*self._skipped):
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
