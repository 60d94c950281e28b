"""A scenario laid over its bases: which file gives each key, and which keys are left out."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args

from simulator.errors import InputError, UnusedKeyError
from simulator.scenario.reading.bases import Layer, in_base
from simulator.scenario.reading.own_names import value_at
from simulator.scenario.reading.source import (
    Key,
    Tables,
    anchored,
    leaves,
    plain_copy,
    set_key,
    split_key,
)
from simulator.scenario.reading.sweep import Assignment, sweep_lines
from simulator.scenario.resolve import resolve
from simulator.scenario.settings import Scenario

Built = TypeVar("Built")

#: Keys that exclude each other, beside each table's `either`.
_RIVALS = (
    ("users.count", "users.per_cell"),
    ("users.speed_kmh", "channel.doppler_hz"),
    ("users.outdoor_speed_kmh", "channel.doppler_hz"),
    ("carrier.subcarrier_spacing_khz", "frame.slot_ms"),
    *(("network.sites_m", f"network.{key}") for key in ("layout", "sites", "site_distance_m")),
)


@cache
def _rivals() -> list[tuple[Key, Key]]:
    """Each pair in both orders."""
    pairs = [(tuple(one.split(".")), tuple(other.split("."))) for one, other in _RIVALS]
    for name, field in Scenario.model_fields.items():
        for table in (field.annotation, *get_args(field.annotation)):
            pairs += [((name, one), (name, other)) for one, other in getattr(table, "either", ())]
    return pairs + [(other, one) for one, other in pairs]


class Layers:
    """The tables of a chain of files, merged. A key's depth is the place in the chain of the file
    that gives it: 0 for the scenario itself and for overrides, 1 for its base, and so on."""

    def __init__(self, chain: list[Layer]) -> None:
        self._chain = chain
        self.tables: Tables = {}
        #: The inherited keys that newer ones have excluded.
        self.left_out: list[str] = []
        self._depths: dict[Key, int] = {}  # a key that is not here has the depth of its table
        self._swept: list[Key] = []
        for depth in reversed(range(len(chain))):
            self._lay_over(plain_copy(chain[depth].tables), depth)

    def _lay_over(self, tables: Tables, depth: int) -> None:
        if isinstance(sweep := self.tables.get("sweep"), dict) and sweep:
            self.tables["sweep"] = {
                line: values
                for line, values in sweep_lines(sweep)
                if not any(_decides(tables, tuple(split_key(key))) for key in line.split(","))
            }
        for name, table in tables.items():
            below = self.tables.get(name)
            if name in ("schemes", "sweep") or not isinstance(table, dict):
                self.tables[name] = table
                self._note((name,), depth)
            else:
                self.tables[name] = below | table if isinstance(below, dict) else table
                self._depths |= dict.fromkeys([(name,), *((name, key) for key in table)], depth)
        if depth < len(self._chain) - 1 and self.tables.get("sweep") == {}:
            del self.tables["sweep"]

    def _note(self, key: Key, depth: int) -> None:
        kept = {other: at for other, at in self._depths.items() if not _within(other, key)}
        self._depths = kept | {key: depth}

    def _depth(self, key: Key) -> int:
        """By the entry that was noted last, which is the closest."""
        return next((at for outer, at in reversed(self._depths.items()) if _within(key, outer)), 0)

    def override(self, key: str, value: Any, depth: int = 0) -> None:
        set_key(self.tables, key, value)
        table, *parts = split_key(key)
        if table == "sweep" and parts:  # however the line is quoted, and whichever keys it joins
            for swept in ".".join(parts).split(","):
                self._note((table, *split_key(swept)), depth)
        else:
            self._note((table, *parts), depth)

    def at_point(self, swept: Assignment) -> "Layers":
        """A copy without the sweep, in which the swept keys have these values."""
        point = Layers([])
        point._chain = self._chain
        point._depths = self._depths
        point.tables = plain_copy({k: table for k, table in self.tables.items() if k != "sweep"})
        for key, value in swept.items():
            point.override(key, value, self._depth(("sweep", *split_key(key))))
            point._swept.append(tuple(split_key(key)))
        return point

    def folder_of(self, key: Key) -> Path:
        """What a path in this key is relative to."""
        return self._chain[self._depth(key)].path.parent

    def build(self, build: Callable[[Tables], Built]) -> Built:
        """What `build` makes of the tables, once the excluded keys are left out.

        The checks know best which keys have no effect, so `build` is tried until none is refused.
        """
        given = [pair for pair in _rivals() if all(map(self._has, pair))]
        for key, rival in given:
            if self._is_inherited(key) and self._depth(key) > self._depth(rival):
                self._leave_out(key)
        while True:
            try:
                return build(plain_copy(self.tables))
            except UnusedKeyError as error:
                keys = (tuple(key.split(".")) for key in error.keys)
                unused = next(filter(self._is_inherited, keys), None)
                if unused is None or self._is_refused_in_its_own_file(unused):
                    raise
                self._leave_out(unused)

    def _has(self, key: Key) -> bool:
        return value_at(self.tables, key) is not None

    def _is_inherited(self, key: Key) -> bool:
        """All of it. A swept key never is: without it, the sweep's points would be alike."""
        parts = [at for inner, at in self._depths.items() if _within(inner, key)]
        swept = any(_within(key, other) or _within(other, key) for other in self._swept)
        return self._has(key) and not swept and all([self._depth(key), *parts])

    def _leave_out(self, key: Key) -> None:
        del value_at(self.tables, key[:-1])[key[-1]]
        self.left_out.append(".".join(key))

    def _is_refused_in_its_own_file(self, key: Key) -> bool:
        """Then no newer key excludes it, and it is a mistake."""
        try:
            Layers(self._chain[self._depth(key) :]).at_point({}).build(resolve)
        except InputError as error:
            return isinstance(error, UnusedKeyError) and ".".join(key) in error.keys
        return False

    @contextmanager
    def naming_the_base(self) -> Iterator[None]:
        """An error names the base that gives the key at fault."""
        try:
            yield
        except InputError as error:
            key = self._key_at_fault(str(error))
            base = self._chain[depth := self._depth(key)]
            is_given = key in self._swept or value_at(base.tables, key[:2]) is not None
            if depth and (is_given or key[0] == "sweep"):
                raise InputError(in_base(base.path, error)) from None
            raise

    def _key_at_fault(self, message: str) -> Key:
        """A message begins with that key, or with the path of a trace."""
        for key in (("traffic", "path"), ("traffic", "groups")):
            for name, path in leaves(value_at(self.tables, key), key[-1]):
                is_path = name.endswith("path") and isinstance(path, str)
                if is_path and message.startswith(anchored(self.folder_of(key), path)):
                    return key
        return tuple(re.split(r"[][\s:,]", message.lstrip("["))[0].split("."))


def _within(key: Key, outer: Key) -> bool:
    """Whether the key is `outer`, or lies in it."""
    same = (wanted in (part, "*") for part, wanted in zip(key, outer, strict=False))
    return len(key) >= len(outer) and all(same)


def _decides(tables: Tables, key: Key) -> bool:
    """Whether a file settles a key that its base sweeps."""
    if key[0] == "schemes" and isinstance(schemes := tables.get("schemes"), dict):
        given = (value_at(scheme, key[2:]) is not None for scheme in schemes.values())
        return key[1:2] != ("*",) or any(given)
    keys = [key, *(rival for one, rival in _rivals() if one == key)]
    return any(value_at(tables, each) is not None for each in keys)
