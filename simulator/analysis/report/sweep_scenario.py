"""A sweep's scenario, put together again from its points' logs and its index."""

import json
import tomllib
from collections.abc import Iterator
from functools import reduce
from typing import Any

import tomli_w

Table = dict[str, Any]


def sweep_scenario(scenario_texts: list[str], swept: list[Table]) -> str:
    """What all points share, and `[sweep]`. Defaults that follow a swept key are left out."""
    shared = reduce(_shared, map(tomllib.loads, scenario_texts))
    return tomli_w.dumps(shared | {"sweep": dict(_lines(swept))})


def _shared(one: Table, other: Table) -> Table:
    found = {}
    for key, value in one.items():
        if isinstance(value, dict) and isinstance(other.get(key), dict):
            found[key] = _shared(value, other[key])
        elif value == other.get(key):
            found[key] = value
    return found


def _lines(swept: list[Table]) -> Iterator[tuple[str, list[Any]]]:
    """Each line takes the fewest keys whose values are crossed with those of all later keys."""
    keys = list(swept[0])
    rows = [tuple(json.dumps(point[key]) for key in keys) for point in swept]
    while keys:
        for size in range(1, len(keys) + 1):
            steps = list(dict.fromkeys(row[:size] for row in rows))
            later = list(dict.fromkeys(row[size:] for row in rows))
            if len(steps) * len(later) == len(set(rows)):
                break
        values = [[json.loads(text) for text in step] for step in steps]
        yield ", ".join(keys[:size]), values if size > 1 else [value for (value,) in values]
        keys = keys[size:]
        rows = later
