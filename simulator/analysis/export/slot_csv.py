"""A log or a sweep as tidy CSV: a row for each scheme, drop, slot and user."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
from pydantic_core import to_json

from simulator.analysis.attributes import LOGGED, attribute_paths
from simulator.analysis.export.arrays import user_datasets
from simulator.analysis.export.rows import csv_line
from simulator.analysis.results import Log, Sweep, logs_of
from simulator.analysis.statistics.selection import Groups, NoSlotsError, Scope
from simulator.log.reader import LogReader

_PIECE_ROWS = 1 << 14


def slot_csv(result: Log | Sweep, selection: Scope) -> Iterator[bytes]:
    """The file in pieces. Without a start, it includes the warm-up and marks it."""
    logs, selection = logs_of(result), replace(selection, start_s=selection.start_s or 0.0)
    keys = list(dict.fromkeys(key for swept, _ in logs for key in swept))
    columns = ["drop", "slot", "time_s", "user"]
    columns += ["warmup"] * any(log.warmup_intervals for _, log in logs)
    columns += ["serving_cell"] * any(log.is_network for _, log in logs)
    columns += dict.fromkeys(name for _, log in logs for name in user_datasets(log))
    columns += dict.fromkeys(
        column
        for _, log in logs
        for scheme in selection.schemes_of(log)
        for name in attribute_paths(log, scheme)
        for column in _attribute_columns(log, name)
    )
    chosen = []
    for swept, log in logs:
        with suppress(NoSlotsError):
            chosen.append((swept, log, Groups.of(selection, log)))
    if not chosen:
        raise NoSlotsError(f"{result.path}: no written interval begins in this time range.")
    yield csv_line([*keys, "scheme", *columns]).encode()
    for swept, log, groups in chosen:
        for scheme in selection.schemes_of(log):
            lead = (csv_line([*map(swept.get, keys), scheme])[:-1] + ",").encode()
            for piece in _pieces(log, scheme, groups, selection.users_of(log)):
                cells = [
                    piece[name].tolist() if name in piece else repeat(None) for name in columns
                ]
                # JSON has the shortest digits that read back exactly, at many times repr's speed.
                rows = to_json(list(zip(*cells, strict=False)))[2:-2].replace(b"null", b"")
                yield lead + rows.replace(b"],[", b"\n" + lead) + b"\n"


def _attribute_columns(log: LogReader, name: str) -> list[str]:
    """One for each sub-band."""
    if log.subbands == 1:
        return [LOGGED + name]
    return [f"{LOGGED}{name}[{subband}]" for subband in range(log.subbands)]


def _pieces(
    log: LogReader, scheme: str, groups: Groups, users: np.ndarray
) -> Iterator[dict[str, Any]]:
    step, per_interval = max(_PIECE_ROWS // log.users, 1), log.slots_per_interval
    attributes = attribute_paths(log, scheme)
    with log.open() as file:
        group = file["schemes"][scheme]
        datasets = {name: group[name] for name in user_datasets(log) if name in group}
        for drop, stop in zip(groups.drops, groups.stops * per_interval, strict=True):
            for start in range(groups.first * per_interval, stop, step):
                end = min(start + step, stop)
                slot = np.arange(start, end).repeat(users.size)
                piece = {
                    "drop": np.full(slot.size, drop),
                    "slot": slot,
                    "time_s": file["time"][start:end].repeat(users.size),
                    "user": np.tile(users, end - start),
                    "warmup": slot < log.warmup_intervals * per_interval,
                } | {name: d[drop, start:end][:, users].ravel() for name, d in datasets.items()}
                if log.is_network:
                    interval = np.arange(start, end) // per_interval
                    cells = file["serving_cell"][drop, interval[0] : interval[-1] + 1]
                    piece["serving_cell"] = cells[interval - interval[0]][:, users].ravel()
                for name, path in attributes.items():
                    values = file[path][drop, start:end].reshape(end - start, log.subbands, -1)
                    by_row = values[slot - start, :, piece.get("serving_cell", 0)]
                    blanked = by_row.astype(object)
                    blanked[np.isnan(by_row)] = None
                    piece.update(zip(_attribute_columns(log, name), blanked.T, strict=True))
                yield {name: v.view(np.int8) if v.dtype == bool else v for name, v in piece.items()}
