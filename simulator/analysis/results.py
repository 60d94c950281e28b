"""What `run` and `open_log` return."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from simulator.analysis.selection import EVERYTHING, NoSlotsError, Selection
from simulator.analysis.summary import summarise
from simulator.analysis.tables import scalar_figures, to_csv
from simulator.log.files import write_atomically
from simulator.log.folder import SUMMARY, read_index
from simulator.log.reader import LogReader


class Log:
    """One run's log. It holds no open file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read()

    def _read(self) -> LogReader:
        """Afresh each time, since the log may still be growing."""
        return LogReader(self.path)

    @property
    def status(self) -> str:
        """`complete`, `running` or `interrupted`."""
        return self._read().status

    @property
    def scenario(self) -> dict[str, Any]:
        """The resolved scenario; `simulator.run` accepts it."""
        return self._read().scenario

    def summary(self, selection: Selection = EVERYTHING) -> dict[str, Any]:
        """What `summary --json` prints."""
        return summarise(self._read(), selection)

    def __repr__(self) -> str:
        return f"Log({str(self.path)!r})"


class Sweep:
    """A sweep's folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._index = read_index(path)

    @property
    def points(self) -> list[tuple[dict[str, Any], Log]]:
        """The swept keys' values and the log, for each point that holds results."""
        paths = [(swept, self.path / name) for name, swept in self._index.items()]
        return [(s, Log(p)) for s, p in paths if p.exists() and LogReader(p).slots_done.any()]

    def _summaries(self, selection: Selection, unfinished: bool) -> Iterator[dict[str, Any]]:
        for name, swept in self._index.items():
            if not (self.path / name).exists():
                continue
            log = LogReader(self.path / name)
            if log.status == "complete":
                yield {"log": name, "swept": swept} | summarise(log, selection)
            elif unfinished:
                with suppress(NoSlotsError):
                    yield {"log": name, "swept": swept} | summarise(log, selection)

    def summary(self, selection: Selection = EVERYTHING) -> dict[str, Any]:
        """Each point's summary, with its `log` and its `swept` keys."""
        points = list(self._summaries(selection, unfinished=True))
        whole = sum(point["status"] == "complete" for point in points) == len(self._index)
        return {"status": "complete" if whole else "unfinished", "points": points}

    def _write_summary(self) -> None:
        """Complete points only: a row does not tell how much of its run it rests on."""
        rows = (
            point["swept"] | {"scheme": name, "log": point["log"]} | scalar_figures(figures)
            for point in self._summaries(EVERYTHING, unfinished=False)
            for name, figures in point["schemes"].items()
        )
        write_atomically(self.path / SUMMARY, to_csv(rows).encode())

    def __repr__(self) -> str:
        return f"Sweep({str(self.path)!r})"


def open_log(path: str | os.PathLike[str]) -> Log | Sweep:
    """Open a log, or a sweep's folder."""
    return Sweep(Path(path)) if Path(path).is_dir() else Log(Path(path))
