"""From a scenario file to its checked points. Nothing is written until all of them pass."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simulator.engine.inputs import Inputs
from simulator.errors import InputError
from simulator.radio.channel_file import ChannelFile
from simulator.scenario.messages import show, validate
from simulator.scenario.radio import Channel
from simulator.scenario.resolve import resolve
from simulator.scenario.schemes import OwnTable
from simulator.scenario.settings import Scenario
from simulator.scenario.source import Tables, anchor_paths, plain_copy, read_tables, set_key
from simulator.scenario.sweep import Assignment, sweep_points
from simulator.scenario.trace import read_trace
from simulator.schemes.loading import check_own_scheme
from simulator.study.capacity import check_memory, memory_limit
from simulator.study.doubts import doubts

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Point:
    """One run, and so one log."""

    scenario: Scenario
    swept: Assignment
    inputs: Inputs

    @property
    def label(self) -> str:
        return describe(self.swept)


@dataclass(frozen=True)
class Plan:
    name: str
    points: list[Point]
    is_sweep: bool
    warnings: list[str]


def describe(swept: Assignment) -> str:
    return ", ".join(f"{key} = {show(value)}" for key, value in swept.items())


@contextmanager
def _blame(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None


def _blame_point(swept: Assignment) -> AbstractContextManager[None]:
    return _blame(f"at the sweep's point {describe(swept)}" if swept else "")


def make_plan(source: Source, overrides: Assignment | None = None) -> Plan:
    overrides = overrides or {}
    path = Path("scenario") if isinstance(source, Mapping) else Path(source)
    with _blame(str(path)):
        tables, odd = (plain_copy(source), []) if isinstance(source, Mapping) else read_tables(path)
        for key, value in overrides.items():
            set_key(tables, key, value)
        sweep = tables.pop("sweep", None)
        files: dict[Any, Any] = {}  # what the points read, so that each file is read once
        points = []
        memory = memory_limit()
        for swept in [{}] if sweep is None else sweep_points(sweep, overrides):
            with _blame_point(swept):
                points.append(_point(plain_copy(tables), swept, path.parent, files))
                check_memory(points[-1].scenario, memory)
                _check_own_schemes(points[-1].scenario)
        # Doubts take a drop's set-up each, so they wait until no point can be refused.
        # Each kind is told once, at the first point that shows it.
        warnings = {text: f"{path}: {text}" for text in odd}
        for point in points:
            where = f"{path}: at {point.label}" if point.swept else str(path)
            with _blame_point(point.swept):
                for kind, text in doubts(point.scenario, point.inputs):
                    warnings.setdefault(kind, f"{where}: {text}")
    return Plan(path.stem, points, sweep is not None, list(warnings.values()))


def _point(tables: Tables, swept: Assignment, folder: Path, files: dict[Any, Any]) -> Point:
    for key, value in swept.items():
        set_key(tables, key, value)
    anchor_paths(tables, folder)
    channel = validate(Channel, tables.get("channel", {}), "channel")
    if channel.model == "file" and channel not in files:
        files[channel] = ChannelFile(channel)
        files[channel].check_finite()
    file = files.get(channel)
    scenario = resolve(tables, file.sizes if file else None)
    traces = {}
    for place, (flow, users) in enumerate(scenario.traffic.flows(scenario.users.count)):
        if flow.path is not None:
            if (name := (flow.path, *users)) not in files:
                files[name] = read_trace(Path(flow.path), users)
            traces[place] = files[name]
    return Point(scenario, swept, Inputs(file, traces))


def _check_own_schemes(scenario: Scenario) -> None:
    for name, table in scenario.schemes.items():
        if isinstance(table, OwnTable):
            try:
                check_own_scheme(table)
            except InputError as error:
                raise InputError(f"schemes.{name}.{error}") from error.__cause__
