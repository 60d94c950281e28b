"""Reading a scenario's tables from a file or a dict, and changing single keys."""

import datetime
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.scenario.fields import nearest
from simulator.scenario.limits import MOST_SCENARIO_BYTES
from simulator.scenario.reading.own_names import plugin_names, value_at
from simulator.scenario.reading.ranges import respelt
from simulator.scenario.reading.text import read_text
from simulator.scenario.reading.toml_text import MOST_DEPTH, doubtful_numbers, parse_toml, too_deep
from simulator.scenario.tables.channel_file import IN_MEMORY

Tables = dict[str, Any]
Key = tuple[str, ...]  # the parts of a dotted key


def read_tables(path: Path) -> tuple[Tables, list[str]]:
    """The file's tables, and doubts about how its numbers are written."""
    text = read_text(path, "scenario file", MOST_SCENARIO_BYTES)
    return plain_copy(parse_toml(text)), list(doubtful_numbers(text))


def plain_copy(value: Any, depth: int = 0, name: Callable[[type], str] | None = None) -> Any:
    """A deep copy in TOML's own types, of tables that may hold NumPy values and paths.

    `name` gives the text that stands for a class.
    """
    if depth > MOST_DEPTH:
        raise too_deep()
    if isinstance(value, type):
        return name(value) if name else value
    if isinstance(value, Mapping):
        return {str(key): plain_copy(item, depth + 1, name) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_copy(item, depth + 1, name) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return value.tolist() if hasattr(value, "tolist") else value


def leaves(value: Any, key: str = "", split_numbers: bool = True) -> Iterator[tuple[str, Any]]:
    """Each value under its dotted key. Without `split_numbers`, lists of numbers stay whole."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from leaves(item, f"{key}.{name}" if key else name, split_numbers)
    elif isinstance(value, list) and (split_numbers or any(isinstance(v, dict) for v in value)):
        for index, item in enumerate(value):
            yield from leaves(item, f"{key}[{index}]", split_numbers)
    else:
        yield key, value


def split_key(key: str) -> list[str]:
    """The parts of a dotted key. A part may be quoted, as in TOML."""
    parts = []
    if '"' not in key and "'" not in key:
        parts = [part.strip() for part in key.split(".")]
    elif "\n" not in key:
        with suppress(tomllib.TOMLDecodeError):
            node = tomllib.loads(f"{key} = 0")
            while isinstance(node, dict) and node:
                ((part, node),) = node.items()
                parts.append(part)
    if not (parts and all(parts)):
        raise InputError(f"{key} is not a dotted key such as base_station.antennas.")
    return parts


def set_key(tables: Tables, key: str, value: Any) -> None:
    """Set a dotted key in place. `schemes.*.select` sets the key in every scheme."""
    *parents, last = split_key(key)
    nodes = [tables]
    for depth, part in enumerate(parents):
        if part == "*" and parents[0] != "sweep":
            nodes = [child for node in nodes for child in node.values()]
        else:
            if parents[:depth] == ["schemes"] and part not in nodes[0] and last != "type":
                cure = nearest(part, nodes[0]) if nodes[0] else "Set its type first."
                raise InputError(f"{key} names a scheme that does not exist. {cure}")
            nodes = [node.setdefault(part, {}) for node in nodes]
        if not all(isinstance(node, dict) for node in nodes):
            raise InputError(f"{key} cannot be set, because {part} is not a table.")
    for node in nodes:
        node[last] = plain_copy(value, len(parents) + 1)


def parse_assignment(text: str) -> tuple[str, Any]:
    """`KEY=VALUE` of `--set`: a TOML value, or else a bare word."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {text} must read KEY=VALUE, as in --set base_station.antennas=32.")
    try:
        tables = parse_toml(f"value = {value}")
    except InputError:
        if value[0] not in "[{\"'":
            return key, value
        if meant := respelt(value):
            raise InputError(f"--set {text[:80]} is not valid TOML. Write {meant}.") from None
        raise InputError(
            f"--set {text[:80]} is not valid TOML. Close every bracket, put text in quotes and "
            "forward slashes in paths, and quote it all against the shell, as in "
            """--set 'sweep.pilots.estimator=["ls", "mmse"]'."""
        ) from None
    if len(tables) > 1:
        raise InputError(f"--set {key} holds several lines. Give each key its own --set.")
    return key, tables["value"]


def anchor_paths(tables: Tables, folder_of: Callable[[Key], Path]) -> None:
    """Make paths absolute, so that the log's scenario runs from anywhere."""
    holders: list[tuple[Key, Any]] = [((n, "path"), tables.get(n)) for n in ("channel", "traffic")]
    if isinstance(groups := value_at(tables, ("traffic", "groups")), list):
        holders += [(("traffic", "groups"), group) for group in groups]
    for key, table in holders:
        if isinstance(table, dict) and isinstance(path := table.get("path"), str):
            table["path"] = path if path == IN_MEMORY else anchored(folder_of(key), path)
    for key, plugin in plugin_names(tables).items():
        home, _, name = plugin.rpartition(":")
        relative = home if home.endswith(".py") else home.replace(".", "/") + ".py"
        file = anchored(folder_of(key), relative)
        if home.endswith(".py") or (home != "__main__" and os.path.isfile(file)):
            value_at(tables, key[:-1])[key[-1]] = f"{file}:{name}"


def anchored(folder: Path, path: str) -> str:
    """A path written on Windows works elsewhere too."""
    literal, turned = (folder / os.path.expanduser(p) for p in (path, path.replace("\\", "/")))
    found = os.path.abspath(literal if os.path.exists(literal) else turned)
    if os.path.exists(found) and (shown := found.encode(errors="replace").decode()) != found:
        raise InputError(
            f"the path {shown} is not valid UTF-8, so a log cannot record it. "
            "Rename the part that is shown with a ?."
        )
    return found
