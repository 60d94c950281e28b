"""Which export a path and the options ask for."""

from pathlib import Path
from typing import Any

from simulator.analysis.export.rows import to_csv
from simulator.analysis.export.slot_csv import slot_csv
from simulator.analysis.results import Log, Sweep, inputs_of
from simulator.analysis.statistics.selection import NoSlotsError, Selection
from simulator.errors import InputError
from simulator.log.kinds import CSV_EXPORT, MAT_EXPORT
from simulator.log.outputs import Named, Outputs, file_named


def export(result: Log | Sweep, named: Named, force: bool = False, **options: Any) -> Path:
    """`options` are those of `summary`. With `window_slots`, a CSV file has a row per user."""
    path = file_named(named, result._beside(".csv").name)
    kind, per_user = path.suffix.lower(), "window_slots" in options
    if kind not in (".csv", ".mat"):
        raise InputError(f"{path}: an export is FILE.csv or FILE.mat. A folder needs --figures.")
    if kind == ".mat" and options.keys() - {"schemes"}:
        raise InputError(f"{path}: a .mat export can be limited by --scheme only. Use FILE.csv.")
    for key in ("outage_rate", "delay_target_ms"):
        if key in options and not per_user:
            flag = key.replace("_", "-")
            raise InputError(f"--{flag} has no effect on rows per slot. Add --per-user.")
    with Outputs(inputs_of(result), force).together(path) as outputs:
        draft = outputs.draft(path, MAT_EXPORT if kind == ".mat" else CSV_EXPORT)
        if kind == ".mat":
            from simulator.analysis.export.matlab import write_mat

            write_mat(result, draft, Selection(**options))
        elif per_user:
            if not (rows := result._user_rows(**options)):
                raise NoSlotsError(f"{result.path}: the sweep is unfinished, and no slot counts.")
            draft.write_bytes(to_csv(rows).encode())
        else:
            with draft.open("wb") as file:
                file.writelines(slot_csv(result, Selection(**options)))
    return path
