"""The source of a user's modules: finding all that a plug-in imports, and importing from it."""

import ast
import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from simulator.sources import PACKAGE

_LIBRARIES = tuple(
    os.path.join(os.path.realpath(folder), "")
    for folder in (
        *map(sysconfig.get_path, ("stdlib", "platstdlib")),
        *(folder for folder in site.getsitepackages() if folder.endswith("-packages")),
        site.getusersitepackages(),
        str(PACKAGE),
    )
)


@dataclass(frozen=True)
class ModuleSource:
    path: str  # empty for a package that is only a folder
    text: bytes

    @property
    def is_package(self) -> bool:
        return Path(self.path).name in ("", "__init__.py")

    def imports(self, package: str) -> Iterator[str]:
        """All that may name a module which this one needs, also from within its functions."""
        yield package
        for node in ast.walk(ast.parse(self.text, self.path)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    parent = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (f"{parent}.{alias.name}" for alias in node.names)


Sources = dict[str, ModuleSource]  # by module name


def is_own(file: str | None) -> bool:
    """Whether a file belongs to neither Python, an installed library nor the simulator."""
    if not file or file.startswith("<"):
        return False
    return not os.path.realpath(file).startswith(_LIBRARIES)


def package_of(file: Path) -> tuple[str, str]:
    """The package that a file is in, and the folder that its imports start from."""
    root = file.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    return ".".join(file.parent.relative_to(root).parts), str(root)


def imported_from(file: str) -> ModuleType | None:
    """The module that the caller has made of this file."""
    for name, module in list(sys.modules.items()):
        path = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(path, str) and Path(path).name == Path(file).name and not is_served(name):
            with suppress(OSError):
                if os.path.samefile(path, file):
                    return module
    # One that we loaded for another's sake is the caller's too, once they import it.
    package, _ = package_of(Path(file))
    name = f"{package}.{Path(file).stem}".lstrip(".")
    if is_served(name) and _SERVER.loaded[name] == ModuleSource(file, Path(file).read_bytes()):
        return sys.modules[name]
    return None


def collect(names: Iterable[str], root: str | None = None, installed: str = "") -> Sources:
    """The user's own among these modules and all that they import. Nothing is run.

    `root` is searched first. The package `installed` counts as the user's wherever it lies.
    """
    found: Sources = {}
    folders: dict[str, list[str] | None] = {}  # of each name tried; None unless an own package

    def visit(name: str) -> None:
        parent = name.rpartition(".")[0]
        if name in folders or name.partition(".")[0] in ("", "__main__", "simulator"):
            return
        if parent:
            visit(parent)
        if name in folders or (parent and not folders.get(parent)):
            return
        folders[name] = None
        file, inside = _locate(name, folders[parent] if parent else None, root)
        place = file or next(iter(inside), None)
        if not place or not (is_own(place) or name.partition(".")[0] == installed):
            return
        if not file or file.endswith(".py"):
            folders[name] = inside
            source = found[name] = ModuleSource(file, Path(file).read_bytes() if file else b"")
            with suppress(SyntaxError):  # for the import to report, if it is ever reached
                waiting.extend(source.imports(name if source.is_package else parent))

    waiting = list(names)
    while waiting:
        visit(waiting.pop())
    return found


def _locate(name: str, folders: list[str] | None, root: str | None) -> tuple[str, list[str]]:
    """A module's file, and the folders of its sub-modules."""
    if name in sys.modules and not is_served(name):
        facts = getattr(sys.modules[name], "__dict__", {})
        return facts.get("__file__") or "", list(facts.get("__path__", ()))
    PathFinder.invalidate_caches()
    # By its last part alone, since a folder's search path would look for its parent's module.
    with searching(root):
        spec = PathFinder.find_spec(name.rpartition(".")[2], folders)
        if spec is None and folders is None and name not in _SERVER.sources:
            spec = find_spec(name)  # an editable install has a finder of its own
        if spec is None:
            return "", []
        inside = list(spec.submodule_search_locations or ())
    return (spec.origin or "") if spec.has_location else "", inside


@contextmanager
def searching(root: str | None) -> Iterator[None]:
    sys.path[:0] = [root] if root else []
    try:
        yield
    finally:
        if root:
            sys.path.remove(root)


def serve(sources: Sources, afresh: bool = False) -> None:
    """Import these modules from these very bytes from now on.

    If one that we loaded differs, we forget them all, since the others may hold parts of it.
    """
    stale = any(is_served(name) and _SERVER.loaded[name] != sources[name] for name in sources)
    ours = [name for name in _SERVER.loaded if stale and is_served(name)]
    for name in [*ours, *(sources if afresh else ())]:
        sys.modules.pop(name, None)
    _SERVER.sources |= sources
    if _SERVER not in sys.meta_path:
        sys.meta_path.insert(0, _SERVER)


def is_served(name: str) -> bool:
    """Whether we loaded this module, and the caller's script has not taken it up since."""
    module = sys.modules.get(name)
    if getattr(module, "__dict__", {}).get("__loader__") is not _SERVER:
        return False
    top = sys.modules.get(name.partition(".")[0], module)
    return not any(held is module or held is top for held in vars(sys.modules["__main__"]).values())


def own_module(name: str) -> ModuleType | None:
    """The user's own module of this name, imported now if need be."""
    with suppress(Exception):
        if name in _SERVER.sources or name in collect([name]):
            return import_module(name)
    return None


class _Server(MetaPathFinder, Loader):
    def __init__(self) -> None:
        self.sources: Sources = {}
        self.loaded: Sources = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        source = self.sources.get(name)
        if source is None or target is not None:  # importlib.reload reads the file
            return None
        file = source.path
        local = PathFinder.find_spec(name, path)
        if not file:
            spec = ModuleSpec(name, self, is_package=True)
            spec.submodule_search_locations = [
                *((local and local.submodule_search_locations) or ())
            ]
            return spec
        # Where this machine has the same module, its data files lie beside that.
        if local and local.has_location and Path(str(local.origin)).read_bytes() == source.text:
            file = str(local.origin)
        folders = [os.path.dirname(file)] if source.is_package else None
        return spec_from_file_location(name, file, loader=self, submodule_search_locations=folders)

    def exec_module(self, module: ModuleType) -> None:
        source = self.loaded[module.__name__] = self.sources[module.__name__]
        exec(compile(source.text, vars(module).get("__file__", ""), "exec"), vars(module))


_SERVER = _Server()
