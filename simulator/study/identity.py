"""Whether an existing log is the start of the run that is asked for now, or holds a part of it."""

import json
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

import simulator
from simulator import sources
from simulator.errors import InputError
from simulator.extensions.dependencies import dependency_digest
from simulator.extensions.plugins import Plugin
from simulator.log import layout
from simulator.log.reader import DIGEST, LogReader
from simulator.log.skeleton import DRIVEN, versions
from simulator.log.writer import owner
from simulator.scenario.reading.messages import show
from simulator.scenario.reading.own_names import plugin_names, value_at
from simulator.scenario.reading.source import leaves
from simulator.study.plan import Point

_RELEASE, _SOURCES = "lasso-mimo", "lasso-mimo sources"
_AS_WRITTEN, _UNKNOWN = "as written ", "unknown"
_SHARED = f"{DIGEST}what all schemes share"
_SCHEME = f"{DIGEST}schemes."
#: The keys of [run] that change no value of a drop.
_BETWEEN_DROPS = ("drops", "warmup_intervals", "precision", "precision_figure", "max_drops")

RESUME_CURE = "Undo that, or use --update, which keeps all that is unchanged."

Facts = dict[str, Any]


class Digests(NamedTuple):
    """Two logs hold the same drops of a scheme if they agree in `shared` and in that scheme's.

    What cannot be compared has no digest, and nor has anything that rests on it.
    """

    shared: str | None
    schemes: dict[str, str]


def origin(point: Point) -> str:
    """As TOML, all that decides the results and that the log's scenario does not tell."""
    shared, schemes = digests(point)
    facts = _facts(point) | ({_SHARED: shared} if shared else {})
    return tomli_w.dumps(facts | {_SCHEME + name: digest for name, digest in schemes.items()})


def _facts(point: Point) -> Facts:
    facts: Facts = {_RELEASE: simulator.__version__, _SOURCES: sources.DIGEST}
    facts["run.drops"] = point.scenario.run.drops
    facts |= _input_facts(point)
    for key, plugin in point.plugins.items():
        facts |= _plugin_facts(key, plugin)
    return facts


def _input_facts(point: Point) -> dict[str, str]:
    facts = {}
    if point.inputs.channel is not None:
        facts["channel.path"] = point.inputs.channel.fingerprint()
    groups = len(point.scenario.traffic.groups or ())
    for place, trace in point.inputs.traces.items():
        key = f"groups[{place}].path" if place < groups else "path"
        facts[f"traffic.{key}"] = trace.fingerprint
    return facts


def _plugin_facts(key: str, plugin: Plugin) -> dict[str, str]:
    facts = {f"{key} class": plugin.name.rpartition(":")[2]}
    for module, source in sorted(plugin.sources.items()):
        name = key if module == plugin.module else f"{key} imports {module}"
        facts[name] = sha256(source.text).hexdigest()
    if plugin.as_written:
        return facts | {f"{key} state": _AS_WRITTEN + plugin.state}
    return facts | {f"{key} state": _UNKNOWN if plugin.opaque else plugin.state}


def digests(point: Point) -> Digests:
    """Every key counts unless it is taken out here. A file counts by its content, not its path."""
    tables = point.scenario.to_dict()
    unknown = _put_digests_for_classes(tables, point)
    if any(key[0] != "schemes" for key in unknown):
        return Digests(None, {})
    for key in _BETWEEN_DROPS:
        tables["run"].pop(key, None)
    for table in (tables["channel"], tables["traffic"], *tables["traffic"].get("groups", ())):
        table.pop("path", None)
    shapes: dict[str | None, list[Any]] = {}
    for path, dataset in layout.datasets(point.scenario).items():
        shapes.setdefault(owner(path), []).append((path, dataset.dims))
    schemes = {}
    for name, table in tables.pop("schemes").items():
        if ":" not in point.scenario.schemes[name].type:  # a user's class may be given its label
            table.pop("label", None)
        if not any(key[1] == name for key in unknown):
            schemes[name] = _hash(table, shapes[name])
    shared = _hash(tables, shapes[None], _input_facts(point), sources.DIGEST, versions())
    return Digests(shared, schemes)


def _put_digests_for_classes(tables: Facts, point: Point) -> list[tuple[str, ...]]:
    """In place of their names. Returns the keys of those that have none."""
    unknown = []
    for key in plugin_names(tables):
        table = value_at(tables, key[:-1])
        options = [value for _, value in leaves(table)]
        table[key[-1]] = dependency_digest(point.plugins[".".join(key)], options)
        if table[key[-1]] is None:
            unknown.append(key)
    return unknown


def _hash(*parts: Any) -> str:
    return sha256(json.dumps(parts).encode()).hexdigest()[:32]


def logged_digests(log: LogReader) -> Digests:
    """A scheme that a Python program drove is not the one that its table describes."""
    facts = log.origin
    names = [name for name in log.schemes if _SCHEME + name in facts and name != facts.get(DRIVEN)]
    return Digests(facts.get(_SHARED), {name: facts[_SCHEME + name] for name in names})


def is_same_run(log: LogReader, point: Point) -> bool:
    """Whether a fresh run of the point would write this very log, or go on from it."""
    scenario = point.scenario.to_dict()
    scenario["run"]["drops"] = log.drops  # `origin` holds the number that was asked for
    same = log.origin_text == origin(point) and log.scenario_text == tomli_w.dumps(scenario)
    return same and len(logged_digests(log).schemes) == len(log.schemes)


def other_code(log: LogReader) -> str | None:
    """Which simulator wrote the log, unless it is this one."""
    facts = log.origin
    if facts.get(_RELEASE) != simulator.__version__:
        return (
            f"release {facts.get(_RELEASE, 'unknown')} of lasso-mimo, not {simulator.__version__}"
        )
    if facts.get(_SOURCES) != sources.DIGEST:
        return f"another release or revision of the code of lasso-mimo {simulator.__version__}"
    return None


def what_changed(log: LogReader, point: Point, scheme: str) -> str:
    """For a message: why the log's drops of this scheme are no longer the point's."""
    shared = digests(point).shared
    same_shared = shared is not None and shared == logged_digests(log).shared

    def counts(key: str) -> bool:
        if same_shared:
            return key.startswith(f"schemes.{scheme}.")
        return not key.startswith("schemes.") and key.removeprefix("run.") not in _BETWEEN_DROPS

    if change := _difference(log, _logged_facts(log), point, _facts(point), counts):
        return change
    if same_shared or shared is None or point.plugins:
        return "a class of yours, or something that it uses, may have changed"
    return "Python or a library has changed"


def check_resumable(logs: list[tuple[Path, Point]], points: int) -> None:
    """`logs` are those begun of a study's `points`. All of its points must share their code."""
    begun = [(LogReader(path), point) for path, point in logs]
    finished = len(begun) == points and all(log.status == "complete" for log, _ in begun)
    for log, point in begun:
        if change := _change(log, point, finished):
            cure = "Undo that, or start again with --force." if other_code(log) else RESUME_CURE
            raise InputError(f"{log.path} cannot be resumed: {change}. {cure}")


def _logged_facts(log: LogReader) -> Facts:
    return {key: value for key, value in log.origin.items() if not key.startswith(DIGEST)}


def _change(log: LogReader, point: Point, finished: bool) -> str | None:
    was = _logged_facts(log)
    now = _facts(point)
    if finished:  # nothing will be added, and an earlier release may have noted less
        now = {key: now[key] for key in now.keys() & was.keys() - {_RELEASE, _SOURCES}}
        was = {key: was[key] for key in now}
    elif was.get(_SOURCES) != now[_SOURCES] and was[_RELEASE] == now[_RELEASE]:
        return "the simulator's own code has changed since the log was begun"
    if change := _difference(log, was, point, now, lambda key: True):
        return change
    for key in point.plugins:
        pair = was.get(f"{key} state", ""), now.get(f"{key} state", "")
        if _UNKNOWN in pair and not finished:
            return f"the class of {key} refers to an object that pickle cannot save or compare"
        same = len({state.removeprefix(_AS_WRITTEN) for state in pair}) == 1
        if not (same or all(state.startswith(_AS_WRITTEN) for state in pair)):
            return f"the class of {key}, or a value that it uses, has changed"
    return None


def _difference(
    log: LogReader, was: Facts, point: Point, now: Facts, counts: Callable[[str], bool]
) -> str | None:
    """The first among the keys that count, apart from the classes' states in memory."""
    files = {
        key for key in was.keys() & now.keys() if key.endswith(".path") or key in point.plugins
    }
    states = {f"{key} state" for key in point.plugins}
    # A file counts by its content, so that a study can be moved.
    was = dict(leaves(log.scenario)) | was
    now = dict(leaves(point.scenario.to_dict())) | now
    for key in filter(counts, was | now):
        if key not in states and was.get(key) != now.get(key):
            user, imports, module = key.rpartition(" imports ")
            if imports:
                return f"the module {module}, which {user} imports, has changed"
            if key in files:
                return f"the file of {key} has changed"
            old, new = (show(side[key]) if key in side else "not given" for side in (was, now))
            return f"{key} is {new}, but was {old}"
    return None
