"""The files that a scenario reads, and where they are once a log has moved with them."""

import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from functools import reduce
from hashlib import sha256
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

from simulator.errors import InputError
from simulator.log.reader import LogReader
from simulator.scenario.reading.source import plugin_names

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
    return [Path(each.path) for each in _inputs(scenario)]


def _namesakes(path: str, log: Path) -> Iterator[Path]:
    """Each ending of the path that exists below a folder which holds the log, nearest first."""
    parts = re.split(r"[\\/]", path)
    for folder in Path(os.path.abspath(log)).parents:
        for first in range(1, len(parts)):
            if os.path.isfile(found := folder.joinpath(*parts[first:])):
                yield found


def files_read_by(log: LogReader) -> list[Path]:
    """The log, its inputs, and whatever may be one of them after a move."""
    paths = [each.path for each in _inputs(log.scenario)]
    return [log.path, *map(Path, paths), *(p for path in paths for p in _namesakes(path, log.path))]


def runnable_scenario(log: LogReader) -> Tables:
    """An input that is gone is replaced by a file near the log with the same name and content."""
    scenario = deepcopy(log.scenario)
    for key, table, path in _inputs(scenario):
        if os.path.exists(path):
            continue
        with log.open() as file:
            recorded = tomllib.loads(file.attrs.get("origin", "")).get(key)
        for found in _namesakes(path, log.path):
            with suppress(InputError, OSError):
                if _fingerprint(key, found, scenario) == recorded:
                    field = key.rpartition(".")[2]
                    table[field] = table[field].replace(path, str(found))
                    break
    return scenario


def _fingerprint(key: str, path: Path, scenario: Tables) -> str:
    from simulator.radio.files.channel_file import ChannelFile
    from simulator.scenario.reading.messages import validate
    from simulator.scenario.reading.trace import read_trace
    from simulator.scenario.tables.channel import Channel

    if key == "channel.path":
        table = scenario["channel"] | {"path": str(path)}
        return ChannelFile(validate(Channel, table, "channel")).fingerprint()
    if key.startswith("traffic"):
        return read_trace(path, range(scenario["users"]["count"])).fingerprint
    return sha256(path.read_bytes()).hexdigest()
