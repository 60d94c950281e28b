"""Whether an existing log is the start of the run that is asked for now."""

import tomllib
from hashlib import sha256
from pathlib import Path
from typing import Any

import tomli_w

import simulator
from simulator import sources
from simulator.errors import InputError
from simulator.extensions.plugins import Plugin
from simulator.log.reader import LogReader
from simulator.scenario.reading.messages import show
from simulator.scenario.reading.source import leaves
from simulator.study.plan import Point

_RELEASE, _SOURCES = "lasso-mimo", "lasso-mimo sources"
_AS_WRITTEN, _UNKNOWN = "as written ", "unknown"


def origin(point: Point) -> str:
    """As TOML, all that decides the results and that the log's scenario does not tell."""
    scenario, inputs = point.scenario, point.inputs
    facts: dict[str, Any] = {_RELEASE: simulator.__version__, _SOURCES: sources.DIGEST}
    facts["run.drops"] = scenario.run.drops
    if inputs.channel is not None:
        facts["channel.path"] = inputs.channel.fingerprint()
    for place, trace in inputs.traces.items():
        key = f"groups[{place}].path" if place < len(scenario.traffic.groups or ()) else "path"
        facts[f"traffic.{key}"] = trace.fingerprint
    for key, plugin in point.plugins.items():
        facts |= _plugin_facts(key, plugin)
    return tomli_w.dumps(facts)


def _plugin_facts(key: str, plugin: Plugin) -> dict[str, str]:
    facts = {f"{key} class": plugin.name.rpartition(":")[2]}
    for module, source in sorted(plugin.sources.items()):
        name = key if module == plugin.module else f"{key} imports {module}"
        facts[name] = sha256(source.text).hexdigest()
    if plugin.as_written:
        return facts | {f"{key} state": _AS_WRITTEN + plugin.state}
    return facts | {f"{key} state": _UNKNOWN if plugin.opaque else plugin.state}


def check_resumable(logs: list[tuple[Path, Point]], points: int) -> None:
    """`logs` are those begun of a study's `points`. All of its points must share their code."""
    begun = [(LogReader(path), point) for path, point in logs]
    finished = len(begun) == points and all(log.status == "complete" for log, _ in begun)
    for log, point in begun:
        if change := _change(log, point, finished):
            raise InputError(
                f"{log.path} cannot be resumed: {change}. Undo that, or start again with --force."
            )


def _change(log: LogReader, point: Point, finished: bool) -> str | None:
    with log.open() as file:
        was, now = tomllib.loads(file.attrs["origin"]), tomllib.loads(origin(point))
    if finished:  # nothing will be added, and an earlier release may have noted less
        now = {key: now[key] for key in now.keys() & was.keys() - {_RELEASE, _SOURCES}}
        was = {key: was[key] for key in now}
    elif was.get(_SOURCES) != now[_SOURCES] and was[_RELEASE] == now[_RELEASE]:
        return "the simulator's own code has changed since the log was begun"
    files = {
        key for key in was.keys() & now.keys() if key.endswith(".path") or key in point.plugins
    }
    states = {
        key: (was.pop(f"{key} state", ""), now.pop(f"{key} state", "")) for key in point.plugins
    }
    # A file counts by its content, so that a study can be moved.
    was = dict(leaves(log.scenario)) | was
    now = dict(leaves(point.scenario.to_dict())) | now
    for key in was | now:
        if was.get(key) != now.get(key):
            owner, imports, module = key.rpartition(" imports ")
            if imports:
                return f"the module {module}, which {owner} imports, has changed"
            if key in files:
                return f"the file of {key} has changed"
            old, new = (show(side[key]) if key in side else "not given" for side in (was, now))
            return f"{key} is {new}, but was {old}"
    for key, pair in states.items():
        if _UNKNOWN in pair and not finished:
            return f"the class of {key} refers to an object that pickle cannot save or compare"
        same = len({state.removeprefix(_AS_WRITTEN) for state in pair}) == 1
        if not (same or all(state.startswith(_AS_WRITTEN) for state in pair)):
            return f"the class of {key}, or a value that it uses, has changed"
    return None
