"""Names with `*`, which stand for many files or variables."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

Stars = tuple[str, ...]  # what each * stands for in one name


def matches(pattern: str, names: Iterable[str], never: str) -> dict[Stars, str]:
    """A * stands for any text without the characters of `never`."""
    star = f"([^{re.escape(never)}]*)"
    rule = re.compile(star.join(map(re.escape, re.split(r"\*+", pattern))))
    return {found.groups(): name for name in names if (found := rule.fullmatch(name))}


def matching_files(path: str) -> dict[Stars, Path]:
    """A file or folder that really has a * in its name stands for itself."""
    if "*" not in path or os.path.exists(path):
        return {(): Path(path)}
    folder = next(parent for parent in Path(path).absolute().parents if os.path.exists(parent))
    rest = Path(path).absolute().relative_to(folder).as_posix()
    found = glob.glob("*".join(map(glob.escape, rest.split("*"))), root_dir=folder)
    names = (Path(name).as_posix() for name in found)
    return {stars: folder / name for stars, name in matches(rest, names, "/").items()}


def families(names: Iterable[str]) -> dict[str, list[str]]:
    """Names that differ only in their numbers, by a pattern for them. A lone name is its own."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        groups.setdefault(tuple(re.split("[0-9]+", name)), []).append(name)
    found = {}
    for group in groups.values():
        columns = zip(*(re.split("([0-9]+)", name) for name in group), strict=True)
        found["".join(each[0] if len(set(each)) == 1 else "*" for each in columns)] = group
    return found
