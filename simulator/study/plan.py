"""From a scenario file to its checked points. Nothing is written until all of them pass."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from simulator.engine.assembly import check_places
from simulator.engine.inputs import Inputs, sampling
from simulator.errors import InputError
from simulator.extensions.plugins import Given, Plugin, gather
from simulator.inputs.channels.channel_file import ChannelFile
from simulator.inputs.channels.formats.in_memory import Held, held
from simulator.inputs.traces.reader import read_trace
from simulator.scenario.inheritance import Layers
from simulator.scenario.reading.bases import Layer, in_base, with_bases
from simulator.scenario.reading.messages import show, validate
from simulator.scenario.reading.own_names import plugin_names
from simulator.scenario.reading.source import (
    Tables,
    anchor_paths,
    plain_copy,
    read_tables,
    set_key,
)
from simulator.scenario.reading.sweep import Assignment, sweep_hint, sweep_points
from simulator.scenario.resolve import resolve
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.channel import Channel
from simulator.scenario.tables.channel_file import IN_MEMORY
from simulator.study.capacity import check_memory, memory_limit
from simulator.study.own_classes import check_own_classes
from simulator.study.units import check_units
from simulator.study.warnings import scenario_warnings

Source = str | os.PathLike[str] | Mapping[str, Any]
#: Is shown each point once it has passed, with its place and the number of points. It may refuse.
OnPoint = Callable[[Scenario, Inputs, int, int], None]


@dataclass(frozen=True)
class Point:
    """One run, and so one log."""

    scenario: Scenario
    swept: Assignment
    inputs: Inputs
    #: The user's own classes, by the dotted key that names each.
    plugins: dict[str, Plugin] = field(default_factory=dict)
    #: The keys of its bases that the scenario excludes.
    left_out: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return describe(self.swept)


@dataclass(frozen=True)
class Plan:
    name: str
    points: list[Point]
    is_sweep: bool
    warnings: list[str]
    bases: list[Path] = field(default_factory=list)

    @property
    def plugins(self) -> list[tuple[str, Plugin]]:
        """Each plug-in once, with a key that names it."""
        pairs = (pair for point in self.points for pair in point.plugins.items())
        return list({plugin.name: (key, plugin) for key, plugin in pairs}.values())


def describe(swept: Assignment) -> str:
    return ", ".join(f"{key} = {show(value)}" for key, value in swept.items())


@contextmanager
def _blame(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None


@contextmanager
def _suggest_a_sweep(overrides: Assignment) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}{sweep_hint(str(error), overrides)}") from None


def _blame_point(swept: Assignment) -> AbstractContextManager[None]:
    return _blame(f"at the sweep's point {describe(swept)}" if swept else "")


def make_plan(
    source: Source,
    overrides: Assignment | None = None,
    channel: ArrayLike | None = None,
    on_point: OnPoint | None = None,
) -> Plan:
    """`channel` is an array in the place of a channel file."""
    given = Given()
    path = Path("scenario") if isinstance(source, Mapping) else Path(source)
    with _blame(str(path)):
        tables, odd = (source, []) if isinstance(source, Mapping) else read_tables(path)
        tables = plain_copy(tables, name=given.name)
        overrides = plain_copy(overrides or {}, name=given.name)
        if "extends" in overrides:
            tables["extends"] = overrides.pop("extends")
        chain = with_bases(Layer(path, tables, odd), is_file=not isinstance(source, Mapping))
        layers = Layers(chain)
        for key, value in overrides.items():
            layers.override(key, value)
        if overrides.get("sweep") == {}:  # turns it off, as in a scenario that extends another
            layers.tables.pop("sweep", None)
        sweep = layers.tables.get("sweep")
        files: dict[Any, Any] = {}  # what the points read, so that each file is read once
        if channel is not None:
            files[IN_MEMORY] = held(channel)
            _point_to_array(layers.tables, files[IN_MEMORY])
        plugins: dict[str, Plugin] = {}
        points = []
        memory = memory_limit()
        with layers.naming_the_base():
            assignments = [{}] if sweep is None else sweep_points(sweep, overrides)
        for place, swept in enumerate(assignments):
            with _blame_point(swept):
                merged = layers.at_point(swept)
            with _blame_point(swept), merged.naming_the_base(), _suggest_a_sweep(overrides):
                points.append(merged.build(partial(_point, merged, swept, files, memory)))
                check_units(points[-1].scenario)
                check_places(points[-1].scenario)
                _gather_plugins(points[-1], given, plugins)
                check_own_classes(points[-1].scenario)
            if on_point is not None:
                on_point(points[-1].scenario, points[-1].inputs, place, len(assignments))
        # Warnings take a drop's set-up each, so they wait until no point can be refused.
        # Each kind is told once, at the first point that shows it.
        warnings = {text: f"{path}: {text}" for text in odd}
        for base in chain[1:]:
            warnings |= {text: f"{path}: {in_base(base.path, text)}" for text in base.warnings}
        for name, plugin in plugins.items():
            if plugin.opaque and not plugin.as_written:
                warnings[name] = (
                    f'{path}: "{name}" refers to a {plugin.opaque}, which pickle cannot save. '
                    "This run can neither use workers nor be resumed."
                )
        for point in points:
            where = f"{path}: at {point.label}" if point.swept else str(path)
            with _blame_point(point.swept):
                for kind, text in scenario_warnings(point.scenario, point.inputs):
                    warnings.setdefault(kind, f"{where}: {text}")
    bases = [base.path for base in chain[1:]]
    return Plan(path.stem, points, sweep is not None, list(warnings.values()), bases)


def _point_to_array(tables: Tables, array: Held) -> None:
    set_key(tables, "channel.path", IN_MEMORY)
    table = tables["channel"]
    table["model"] = "file"
    if "delay_variable" in table:
        raise InputError(
            "channel.delay_variable names an array in a file, but the channel is one from Python. "
            "Save both arrays with numpy.savez and give channel.path, or remove the key."
        )
    table.pop("variable", None), table.pop("imag_variable", None)
    if "axes" not in table and (axes := array.usual_axes()):
        table["axes"] = axes


def _point(
    layers: Layers, swept: Assignment, files: dict[Any, Any], memory: int, tables: Tables
) -> Point:
    anchor_paths(tables, layers.folder_of)
    channel = validate(Channel, tables.get("channel", {}), "channel")
    file = None
    if channel.model == "file":
        if (keys := channel.model_dump_json()) not in files:
            array = files.get(IN_MEMORY) if channel.path == IN_MEMORY else None
            files[keys] = ChannelFile(channel, array)
        file = files[keys]
    scenario = resolve(tables, file.sizes if file else None)
    check_memory(scenario, memory, file.values.sizes["path"] if file else 1)
    if file is not None:
        used = sampling(scenario)
        file = files.setdefault((keys, used), file.sampled(used))
        file.check_finite()
    traces = {}
    for place, (flow, users) in enumerate(scenario.traffic.flows(scenario.users.count)):
        if flow.path is not None:
            if (name := (flow.reading, *users)) not in files:
                files[name] = read_trace(Path(flow.path), users, flow)
            traces[place] = files[name]
    return Point(scenario, swept, Inputs(file, traces), left_out=layers.left_out)


def _gather_plugins(point: Point, given: Given, known: dict[str, Plugin]) -> None:
    for parts, name in plugin_names(point.scenario.to_dict()).items():
        key = ".".join(parts)
        if name not in known:
            with _blame_key(f"{key} = "):
                plugin = gather(name, given.get(name))
            for other in known.values():
                for module in plugin.sources.keys() & other.sources.keys():
                    one, two = plugin.sources[module], other.sources[module]
                    if one.text != two.text:
                        raise InputError(
                            f"{key} imports {one.path}, but {two.path} is in use as {module} "
                            "too. Rename one of the two."
                        )
            known[name] = plugin
        point.plugins[key] = known[name]


@contextmanager
def _blame_key(start: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{start}{error}") from error.__cause__
