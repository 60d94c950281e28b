"""A log or a sweep as a MATLAB file of version 7, with the log's own order of axes."""

import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from simulator.analysis.export.arrays import lazy_attributes, lazy_datasets
from simulator.analysis.results import Log, Sweep, logs_of
from simulator.analysis.statistics.metrics import cpu_ms_per_slot
from simulator.analysis.statistics.selection import Scope
from simulator.errors import InputError
from simulator.log.reader import LogReader

#: The format ends at 2 GiB a variable, and the whole file is built in memory.
_MOST_BYTES = 2 * 10**9
_LONGEST_NAME = 63
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|"
    "persistent|return|spmd|switch|try|while"
)


def matlab_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct, valid field name for each. A name that is valid already stays as it is."""

    def valid(name: str) -> str:
        word = re.sub(r"\W", "_", name, flags=re.ASCII)
        plain = word[:1].isalpha() and not _KEYWORDS.fullmatch(word)
        return (word if plain else f"x{word}")[:_LONGEST_NAME]

    found = {name: valid(name) for name in names}
    taken = {name for name, word in found.items() if word == name}
    for name, stem in found.items():
        if stem != name:
            number = 1
            while found[name] in taken:
                number += 1
                found[name] = f"{stem[: _LONGEST_NAME - 1 - len(str(number))]}_{number}"
            taken.add(found[name])
    return found


def write_mat(result: Log | Sweep, path: Path, selection: Scope) -> None:
    logs = logs_of(result)
    size = sum(_bytes(log, selection.schemes_of(log)) for _, log in logs)
    if size > _MOST_BYTES:
        raise InputError(
            f"{result.path} holds {size / 1e9:.1f} GB, and a .mat export at most "
            f"{_MOST_BYTES / 1e9:g} GB. Export one --scheme or one log at a time, "
            "or read the log itself with MATLAB's h5read."
        )
    each = [_variables(log, selection.schemes_of(log)) for _, log in logs]
    variables = each[0]
    if isinstance(result, Sweep):
        for (swept, log), point in zip(logs, each, strict=True):
            names = matlab_names(swept)
            point["swept"] = {names[key]: _setting(value) for key, value in swept.items()}
            point["log"] = log.path.name
        variables = {"status": result.status, "points": np.array(each, object)}
    with path.open("wb") as file:
        savemat(file, variables, long_field_names=True, oned_as="column")


def _setting(value: Any) -> Any:
    """Numbers are doubles, since MATLAB's integers round whatever is computed from them."""
    if isinstance(value, str | bool):
        return value
    return float(value) if isinstance(value, int | float) else json.dumps(value, ensure_ascii=False)


def _bytes(log: LogReader, schemes: list[str]) -> int:
    arrays = [d for scheme in (None, *schemes) for d in lazy_datasets(log, scheme).values()]
    arrays += [d for scheme in schemes for d in lazy_attributes(log, scheme).values()]
    with log.open() as file:
        packets = sum(len(file.get(f"schemes/{name}/packets/delay", ())) for name in schemes)
    sizes = (
        math.prod(d.shape) * (1 if d.dtype == bool else max(d.dtype.itemsize, 8)) for d in arrays
    )
    return sum(sizes) + 32 * packets


def _doubles(values: np.ndarray) -> np.ndarray:
    return values.astype(float) if values.dtype.kind == "i" else values


def _variables(log: LogReader, schemes: list[str]) -> dict[str, Any]:
    def arrays(scheme: str | None) -> dict[str, Any]:
        return {name: _doubles(d.read()) for name, d in lazy_datasets(log, scheme).items()}

    # Octave keeps only as many bytes of a text as it has characters.
    padding = "\n" * (len(log.scenario_text.encode()) - len(log.scenario_text))
    by_scheme = {}
    for scheme, field in matlab_names(schemes).items():
        by_scheme[field] = {
            "name": scheme,
            "name_utf8": np.array([list(scheme.encode())], np.uint8),
        } | arrays(scheme)
        if own := lazy_attributes(log, scheme):
            fields = matlab_names(own)
            by_scheme[field]["own"] = {fields[name]: data.read() for name, data in own.items()}
        with log.open() as file:
            if (cost := cpu_ms_per_slot(file, scheme)) is not None:
                by_scheme[field]["cpu_ms_per_slot"] = cost
        if pieces := list(log.packets(scheme)):
            by_scheme[field]["packets"] = {
                name: _doubles(np.concatenate([piece[name] for piece in pieces]))
                for name in pieces[0]
            }
    return arrays(None) | {
        "intervals_done": _doubles(log.intervals_done),
        "warmup_slots": float(log.warmup_intervals * log.slots_per_interval),
        "status": log.status,
        "scenario": log.scenario_text + padding,
        "schemes": by_scheme,
    }
