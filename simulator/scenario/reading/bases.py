"""Finding and reading the files that a scenario `extends`."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from simulator.errors import InputError
from simulator.scenario.fields import nearest
from simulator.scenario.reading.messages import show
from simulator.scenario.reading.source import Tables, anchored, read_tables
from simulator.sources import PACKAGE

EXTENDS = (
    "An example's name, or the path of a scenario file. This file's keys replace that base's keys, "
    "and those that they exclude. Schemes here replace all of its schemes."
)


class Layer(NamedTuple):
    """One file of a chain, without its `extends`."""

    path: Path
    tables: Tables
    warnings: list[str]


def examples() -> dict[str, Path]:
    """An installed package holds them; a checkout has them beside the package."""
    installed = PACKAGE / "examples"
    folder = installed if installed.is_dir() else PACKAGE.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def in_base(path: Path, text: object) -> str:
    return f"in its base {path}: {text}"


def with_bases(scenario: Layer, is_file: bool) -> list[Layer]:
    """The scenario, its base, that one's base, and so on."""
    chain = [scenario]
    while (name := chain[-1].tables.pop("extends", None)) is not None:
        try:
            path = _find(name, chain[-1])
            _refuse_cycle(name, path, chain if is_file else chain[1:])
        except InputError as error:
            if len(chain) == 1:
                raise
            raise InputError(in_base(chain[-1].path, error)) from None
        try:
            chain.append(Layer(path, *read_tables(path)))
        except InputError as error:
            raise InputError(in_base(path, error)) from None
    return chain


def _find(name: Any, child: Layer) -> Path:
    given = f"extends = {show(name)}"
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{given}. It must be one example's name or one path, in quotes.")
    known = examples()
    path = Path(anchored(child.path.parent, name))
    namesake = Path(f"{path}.toml")
    if name in known:
        if _is_edited_copy(namesake, known[name]) and namesake != child.path.absolute():
            child.warnings.append(
                f"{given} means the example as it is shipped, from which {namesake} differs. "
                f'To extend that file, write "{name}.toml".'
            )
        return known[name]
    if os.path.isfile(path):
        return path
    if os.path.isfile(namesake):
        raise InputError(f'{given} names no example. For the file, write "{name}.toml".')
    if path.name == name and not path.suffix:
        raise InputError(f"{given} names no example and no file. {nearest(name, known)}")
    cure = f'For the example, write "{path.stem}".' if path.stem in known else "Check the path."
    raise InputError(f"{given}, but there is no file {path}. {cure}")


def _is_edited_copy(path: Path, example: Path) -> bool:
    try:
        return read_tables(path)[0] != read_tables(example)[0]
    except InputError:
        return False


def _refuse_cycle(name: str, path: Path, chain: list[Layer]) -> None:
    if any(os.path.samefile(path, layer.path) for layer in chain):
        names = " extends ".join(each.name for each in (*(layer.path for layer in chain), path))
        raise InputError(f"extends = {show(name)} makes a cycle: {names}. Remove one of these.")
