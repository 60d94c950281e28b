"""What `run` and `open_log` return."""

import os
from pathlib import Path
from typing import Any

from simulator.analysis.results.log import Log
from simulator.analysis.results.sweep import Sweep
from simulator.analysis.statistics.selection import NoSlotsError
from simulator.log.folder import INDEX, SUMMARY
from simulator.log.inputs import files_read_by
from simulator.log.reader import LogReader

__all__ = ["Log", "Sweep", "inputs_of", "logs_of", "open_log"]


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
