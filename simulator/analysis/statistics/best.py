"""Each scheme's best point of a sweep."""

import json
import math
import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from simulator.analysis.labels import COST, DELAY, LABELS, check_metric
from simulator.analysis.statistics.load import follows
from simulator.analysis.statistics.summary import OVER_SELECT, UNEQUAL_SELECT
from simulator.errors import InputError

_FLATTERED = (
    "A best point is chosen on the same drops that measure it, so it is flattered, and its "
    "interval leaves that out. For a paper, run the chosen points again with another seed."
)
_LESS_IS_BETTER = {
    *(*DELAY, COST, "relative_leakage_db", "leakage_per_user", "outage", "block_error_rate"),
    *("mean_gap_s", "longest_wait_s", "handovers_per_user_s", "radiated_power", "utilisation"),
}

#: Summaries of a sweep's points, or anything else with their `swept` values.
Points = Sequence[dict[str, Any]]


class BestPoints(NamedTuple):
    """The outcome of a `Best`, for a table."""

    metric: str
    points: list[dict[str, Any]]
    heading: str
    caveat: str
    sweep_line: str | None


@dataclass(frozen=True)
class Best:
    """The metric to choose by, and the swept keys to choose among."""

    metric: str
    over: Sequence[str]

    def keys(self, points: Points) -> list[str]:
        """The full names of `over`, with the keys that move together with them."""
        check_metric(self.metric)
        swept = list(points[0].get("swept", ()))
        if not swept:
            raise InputError("a best point needs a sweep. Add a [sweep] to the scenario.")
        if not self.over:
            raise InputError(f"name the swept key to choose the best over: one of {swept}.")
        named = [key for word in self.over for key in _named(word, swept)]
        return [
            key
            for key in swept
            if any(follows(points, key, k) and follows(points, k, key) for k in named)
        ]

    def found_in(self, summary: dict[str, Any]) -> BestPoints:
        points = summary.get("points", [summary])
        chosen = self.among(points)
        extreme = "lowest" if self.metric in _LESS_IS_BETTER else "highest"
        keys = " and ".join(self.over)
        name = LABELS[self.metric].name
        heading = f"Each scheme at the `{keys}` that gives it the {extreme} {name}"
        caveat = self._caveat(points, chosen)
        return BestPoints(self.metric, chosen, heading, caveat, self._sweep_line(points, chosen))

    def _caveat(self, points: Points, chosen: Points) -> str:
        """What a reader of the points chosen `among` these must know."""
        for key in self.keys(points):
            values = [point["swept"][key] for point in points]
            if all(type(value) in (int, float) for value in values):
                ends = min(values), max(values)
                if any(own_settings(point).get(key) in ends for point in chosen):
                    return (
                        f"{_FLATTERED} Some lie at an end of the sweep, and may be better beyond."
                    )
        return _FLATTERED

    def among(self, points: Points) -> list[dict[str, Any]]:
        """For each value of the other keys and each scheme: its best point, with it alone.

        Points with the same `rivals` share their values of the other keys.
        """
        keys = self.keys(points)
        rivals: dict[tuple[str, str], list[dict[str, Any]]] = {}
        for point in points:
            others = repr([value for key, value in point["swept"].items() if key not in keys])
            for scheme, metrics in point["schemes"].items():
                alone = point | {"schemes": {scheme: metrics}, "differences": {}, "rivals": others}
                alone["never_served"] = {
                    name: words for name, words in point["never_served"].items() if name == scheme
                }
                if not math.isnan(self._score(alone)):
                    rivals.setdefault((others, scheme), []).append(alone)
        if not rivals:
            raise InputError(f"no point of this sweep has a {self.metric}. Choose another metric.")
        chosen = [max(each, key=self._score) for each in rivals.values()]
        if any(key.endswith(".select") for key in keys):
            unequal = dict.fromkeys(OVER_SELECT, UNEQUAL_SELECT)
            chosen = [point | {"unranked": unequal | point["unranked"]} for point in chosen]
        if reason := chosen[0]["unranked"].get(self.metric):
            warnings.warn(f"the best {self.metric} misleads. {reason}", stacklevel=3)
        return chosen

    def _sweep_line(self, points: Points, chosen: Points) -> str | None:
        """A line of [sweep] that runs only the chosen points, if schemes' own keys were chosen."""
        over = self.keys(points)
        parts = [key.split(".") for key in over]
        if any(len(each) != 3 or each[0] != "schemes" for each in parts):
            return None
        rows: dict[str, dict[str, Any]] = {}
        for point in chosen:
            (scheme,) = point["schemes"]
            others = {key: value for key, value in point["swept"].items() if key not in over}
            row = rows.setdefault(point["rivals"], others)
            for key, (_, owner, name) in zip(over, parts, strict=True):
                if owner in ("*", scheme):
                    row[f"schemes.{scheme}.{name}"] = point["swept"][key]
        keys = list(next(iter(rows.values())))
        plain = all(re.fullmatch(r"[\w-]+", name) for name in points[0]["labels"])
        if not plain or any(list(row) != keys for row in rows.values()):
            return None
        values = [list(row.values()) if len(keys) > 1 else row[keys[0]] for row in rows.values()]
        text = json.dumps(values, ensure_ascii=False)
        return None if "{" in text else f'"{", ".join(keys)}" = {text}'  # JSON's tables are no TOML

    def _score(self, point: dict[str, Any]) -> float:
        (metrics,) = point["schemes"].values()
        value = metrics.get(self.metric)
        if self.metric == "relative_leakage_db" and metrics.get("relative_leakage") is not None:
            value = -math.inf if value is None else value  # no leakage at all
        if value is None:
            return math.nan
        return float(-value if self.metric in _LESS_IS_BETTER else value)


def own_settings(point: dict[str, Any]) -> dict[str, Any]:
    """A point's swept values, without the keys of schemes that it does not hold."""
    absent = tuple(f"schemes.{name}." for name in point["labels"] if name not in point["schemes"])
    return {key: v for key, v in point.get("swept", {}).items() if not key.startswith(absent)}


def _named(word: str, swept: Collection[str]) -> list[str]:
    """A key's ending, such as `select`, stands for every swept key that has it."""
    if found := [key for key in swept if f".{key}".endswith(f".{word}")]:
        return found
    raise InputError(f'"{word}" is no swept key. Choose from: {", ".join(swept)}.')
