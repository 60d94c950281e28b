"""The files that a scenario reads, and where they are once a log has moved with them."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from functools import reduce
from hashlib import sha256
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

from simulator.errors import InputError
from simulator.inputs.channels.patterns import matching_files
from simulator.log.reader import LogReader
from simulator.scenario.reading.own_names import plugin_names

Tables = dict[str, Any]


class _Input(NamedTuple):
    key: str  # as in the log's `origin`
    table: Tables
    path: str


def _inputs(scenario: Tables) -> Iterator[_Input]:
    traffic = scenario.get("traffic", {})
    tables = {"channel": scenario.get("channel", {}), "traffic": traffic}
    tables |= {f"traffic.groups[{i}]": group for i, group in enumerate(traffic.get("groups", ()))}
    for name, table in tables.items():
        if "path" in table:
            yield _Input(f"{name}.path", table, table["path"])
    for key, plugin in plugin_names(scenario).items():
        if (home := plugin.rpartition(":")[0]).endswith(".py"):
            yield _Input(".".join(key), reduce(getitem, key[:-1], scenario), home)


def input_paths(scenario: Tables) -> list[Path]:
    return [file for each in _inputs(scenario) for file in _files(each.path)]


def _files(path: str | Path) -> list[Path]:
    """Those that exist of the files that a path or a pattern names."""
    return [file for file in matching_files(str(path)).values() if os.path.isfile(file)]


def _namesakes(path: str, log: Path) -> Iterator[Path]:
    """Each ending of the path that exists below a folder which holds the log, nearest first."""
    parts = re.split(r"[\\/]", path)
    for folder in Path(os.path.abspath(log)).parents:
        for first in range(1, len(parts)):
            if _files(found := folder.joinpath(*parts[first:])):
                yield found


def files_read_by(log: LogReader) -> list[Path]:
    """The log, its inputs, and whatever may be one of them after a move."""
    paths = [each.path for each in _inputs(log.scenario)]
    moved = [file for path in paths for p in _namesakes(path, log.path) for file in _files(p)]
    return [log.path, *map(Path, paths), *input_paths(log.scenario), *moved]


def runnable_scenario(log: LogReader) -> Tables:
    """An input that is gone is replaced by a file near the log with the same name and content."""
    scenario = deepcopy(log.scenario)
    for key, table, path in _inputs(scenario):
        if os.path.exists(path) or _files(path):
            continue
        recorded = log.origin.get(key)
        for found in _namesakes(path, log.path):
            with suppress(InputError, OSError):
                if _fingerprint(key, found, scenario) == recorded:
                    field = key.rpartition(".")[2]
                    table[field] = table[field].replace(path, str(found))
                    break
    return scenario


def _fingerprint(key: str, path: Path, scenario: Tables) -> str:
    from simulator.inputs.channels.channel_file import ChannelFile
    from simulator.inputs.traces.reader import read_trace
    from simulator.scenario.reading.messages import validate
    from simulator.scenario.tables.channel import Channel
    from simulator.scenario.tables.traffic import Traffic

    if key == "channel.path":
        table = scenario["channel"] | {"path": str(path)}
        return ChannelFile(validate(Channel, table, "channel")).fingerprint()
    if key.startswith("traffic"):
        traffic = validate(Traffic, scenario["traffic"], "traffic")
        place = int(key.partition("[")[2].partition("]")[0] or -1)  # the table's own flow is last
        flow, users = traffic.flows(scenario["users"]["count"])[place]
        return read_trace(path, users, flow).fingerprint
    return sha256(path.read_bytes()).hexdigest()
