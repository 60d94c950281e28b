"""Which export a path and the options ask for, and where it may be written."""

from pathlib import Path
from typing import Any

from simulator.analysis.export_csv import slot_csv
from simulator.analysis.results import Log, Sweep, logs_of
from simulator.analysis.selection import NoSlotsError, Selection
from simulator.analysis.tables import to_csv, user_rows
from simulator.errors import InputError
from simulator.log.files import draft_of


def export(result: Log | Sweep, path: Path, force: bool = False, **options: Any) -> None:
    """`options` are those of `summary`. With `window_slots`, a CSV file has a row per user."""
    kind, per_user = path.suffix.lower(), "window_slots" in options
    if kind not in (".csv", ".mat"):
        raise InputError(f"{path}: an export is FILE.csv or FILE.mat. A folder needs --figures.")
    if kind == ".mat" and options.keys() - {"schemes"}:
        raise InputError(f"{path}: a .mat export can be limited by --scheme only. Use FILE.csv.")
    if "outage_rate" in options and not per_user:
        raise InputError("--outage-rate has no effect on rows per slot. Add --per-user.")
    _make_way(result, path, force)
    with draft_of(path) as draft:
        if kind == ".mat":
            from simulator.analysis.export_mat import write_mat

            write_mat(result, draft, Selection(**options))
        elif per_user:
            if not (rows := user_rows(result.summary(**options))):
                raise NoSlotsError(f"{result.path}: the sweep is unfinished, and no slot counts.")
            draft.write_bytes(to_csv(rows).encode())
        else:
            with draft.open("wb") as file:
                file.writelines(slot_csv(result, Selection(**options)))


def _make_way(result: Log | Sweep, path: Path, force: bool) -> None:
    if path.exists():
        if not path.is_file() or any(path.samefile(log.path) for _, log in logs_of(result)):
            raise InputError(f"{path} is the log itself, or no plain file. Choose another path.")
        if not force:
            raise InputError(f"{path} exists. Choose another path, or replace it with --force.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another.") from None
