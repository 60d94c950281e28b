"""The `[sweep]` table: from lists of values to the settings of each point."""

import json
import math
import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from simulator.errors import InputError
from simulator.scenario.limits import MOST_SWEEP_POINTS
from simulator.scenario.reading.messages import show, validate
from simulator.scenario.reading.ranges import SweepRange, is_range, respelt
from simulator.scenario.reading.source import split_key

Assignment = dict[str, Any]  # dotted key -> value


def sweep_points(sweep: Any, fixed: Assignment) -> list[Assignment]:
    """Cross the sweep's entries. Keys joined by commas move together.

    A key in `fixed` was set by `--set`: it is no longer swept.
    """
    if not isinstance(sweep, dict) or not sweep:
        raise InputError('[sweep] must hold lines such as "base_station.antennas" = [4, 8, 16].')
    axes = []
    seen: set[str] = set()
    # A line that `--set` gives replaces the file's, whichever way each quotes its key.
    given = {".".join(split_key(key)): value for key, value in fixed.items()}
    for entry, values in sweep_lines(sweep):
        if f"sweep.{entry}" in given and entry in seen:
            continue
        values = given.get(f"sweep.{entry}", values)
        keys = [key.strip() for key in entry.split(",")]
        for key in keys:
            if key in seen:
                raise InputError(f"[sweep] names {key} twice. Keep one.")
            if _is_fixed(key, fixed) and len(keys) > 1:
                raise InputError(f'{key} cannot be set alone: [sweep] moves "{entry}" together.')
            seen.add(key)
        if not _is_fixed(keys[0], fixed):
            axes.append(_axis(entry, keys, values))
    if (points := math.prod(map(len, axes))) > MOST_SWEEP_POINTS:
        raise InputError(
            f"[sweep] has {points:,} points, but the limit is {MOST_SWEEP_POINTS:,}. Split it."
        )
    return [{k: v for step in steps for k, v in step.items()} for steps in product(*axes)]


def sweep_hint(message: str, fixed: Assignment) -> str:
    """The cure, if the key that `message` refuses was set to several values in place of one."""
    for key, value in fixed.items():
        several = respelt(value) if isinstance(value, str) else None
        if isinstance(value, list) and len(value) > 1:
            several = json.dumps(value, default=str)
        refused = re.escape(key).replace(r"\*", r"[^.]+") + r"( = .*must|( has \d+ entries))"
        if several and len(several) < 200 and re.match(refused, message):
            return f" To try each value in turn, sweep it: --set 'sweep.{key}={several}'."
    return ""


def _is_fixed(key: str, fixed: Assignment) -> bool:
    """Whether `--set` gives all that a swept key stands for. A part would be overwritten."""
    swept, overwritten = split_key(key), None
    for other in fixed:
        given = split_key(other)
        pairs = list(zip(given, swept, strict=False))
        if given[0] == "sweep" or len(given) < len(swept):
            continue
        if len(given) == len(swept) and all(one in (two, "*") for one, two in pairs):
            return True
        if all(one == two or "*" in (one, two) for one, two in pairs):
            overwritten = other
    if overwritten is not None:
        raise InputError(
            f"{overwritten} cannot be set, because [sweep] replaces it through {key}. "
            f"Set {key} instead, or change the sweep."
        )
    return False


def sweep_lines(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as nested tables."""
    for key, value in table.items():
        if isinstance(value, dict) and not is_range(value):
            yield from sweep_lines(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _axis(entry: str, keys: list[str], values: Any) -> list[Assignment]:
    if isinstance(values, dict):
        values = validate(SweepRange, values, f'sweep."{entry}"').values()
    if not isinstance(values, list) or not values:
        meant = respelt(str(values)) or "[0, 5, 10] or { from = 0, to = 10, step = 5 }"
        raise InputError(
            f'sweep."{entry}" = {show(values)}. It must be a list of values to try, or a range. '
            f"Write {meant}."
        )
    if len(keys) == 1:
        return [{keys[0]: value} for value in values]
    for row in values:
        if not isinstance(row, list) or len(row) != len(keys):
            raise InputError(
                f'sweep."{entry}" holds {show(row)}. '
                f"Each entry must be a list of {len(keys)} values, one per key."
            )
    return [dict(zip(keys, row, strict=True)) for row in values]
