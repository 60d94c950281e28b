"""Which export a path and the options ask for."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from simulator.analysis.export.rows import to_csv
from simulator.analysis.export.slot_csv import slot_csv
from simulator.analysis.results import Log, Sweep, inputs_of, logs_of
from simulator.analysis.statistics.best import Best
from simulator.analysis.statistics.selection import NoSlotsError, Scope
from simulator.errors import InputError
from simulator.log.kinds import CSV_EXPORT, MAT_EXPORT, TEX_EXPORT
from simulator.log.outputs import Named, Outputs, file_named

_KINDS = {".csv": CSV_EXPORT, ".mat": MAT_EXPORT, ".tex": TEX_EXPORT}


def export(
    result: Log | Sweep,
    named: Named,
    force: bool = False,
    metrics: Sequence[str] = (),
    best: Best | None = None,
    **options: Any,
) -> Path:
    """`options` are those of `summary`. With `window_slots`, a CSV file has a row per user."""
    path = file_named(named, result._beside(".csv").name)
    kind, per_user = path.suffix.lower(), "window_slots" in options
    if kind not in _KINDS:
        raise InputError(
            f"{path}: an export is FILE.csv, FILE.mat or FILE.tex. A folder needs --figures."
        )
    if best and kind != ".tex":
        raise InputError(f"{path}: --best makes a table of the schemes. Use FILE.tex.")
    if per_user and kind == ".tex":
        raise InputError(f"{path}: a LaTeX table has no rows per user or window. Use FILE.csv.")
    if kind == ".mat" and options.keys() - {"schemes"}:
        raise InputError(f"{path}: a .mat export can be limited by --scheme only. Use FILE.csv.")
    for key in ("outage_rate", "delay_target_ms"):
        if key in options and not per_user and kind != ".tex":
            flag = key.replace("_", "-")
            raise InputError(f"--{flag} has no effect on rows per slot. Add --per-user.")
    with Outputs(inputs_of(result), force).together(path) as outputs:
        draft = outputs.draft(path, _KINDS[kind])
        if kind == ".mat":
            from simulator.analysis.export.matlab import write_mat

            write_mat(result, draft, Scope(**options))
        elif kind == ".tex":
            from simulator.analysis.export.latex import latex_table

            logs_of(result)  # refuses a run that holds nothing yet
            draft.write_bytes(latex_table(result.summary(**options), best, metrics).encode())
        elif per_user:
            if not (rows := result._user_rows(**options)):
                raise NoSlotsError(f"{result.path}: the sweep is unfinished, and no slot counts.")
            draft.write_bytes(to_csv(rows).encode())
        else:
            with draft.open("wb") as file:
                file.writelines(slot_csv(result, Scope(**options)))
    return path
