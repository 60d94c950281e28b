"""Users' own classes, named `package.module:Name` or `/folder/file.py:Name`.

`gather` reads a plug-in's code once, when a run is planned. From then on `load_class` gives that
class whatever happens to the files, and `install` rebuilds it in a worker.
"""

import importlib
import os
import pickle
import sys
import traceback
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from threading import Lock
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle

from simulator.errors import InputError, RunError
from simulator.extensions import user_modules
from simulator.extensions.fingerprint import Fingerprint
from simulator.extensions.user_modules import Sources
from simulator.scenario.fields import nearest

Base = TypeVar("Base")

_PROCESS = uuid.uuid4().hex
_INSTALLING = Lock()
_classes: dict[str, type] = {}  # by name, as last gathered or installed
_installed: dict[str, str] = {}  # by name, the token of the plug-in last installed
#: The state and the sources of a class just after we had loaded all of its modules.
_as_written: dict[type, tuple[str, Sources]] = {}


@dataclass(frozen=True)
class Plugin:
    """A user's class with all of the user's code behind it."""

    name: str
    module: str
    sources: Sources
    #: The fingerprint of the class in memory, and of all that it refers to.
    state: str
    #: Whether the sources alone made it. Otherwise the caller may have changed it since.
    as_written: bool
    #: The type of something that it refers to and that the fingerprint cannot look into.
    opaque: str | None
    #: A class that no module holds travels as a pickle. This is empty if pickle refuses it.
    pickled: bytes | None
    #: Those of its `Fingerprint`.
    details: str
    texts: set[str]
    token: str = field(default_factory=lambda: f"{_PROCESS} {uuid.uuid4().hex}")


class Given(dict[str, type]):
    """The classes that a caller has put in one scenario, by the names that stand for them."""

    def name(self, kind: type) -> str:
        if _can_be_imported(kind):
            file = getattr(sys.modules[kind.__module__], "__file__", None)
            home = os.path.abspath(file) if user_modules.is_own(file) and file else kind.__module__
        else:
            home = "__main__"
        name, number = f"{home}:{kind.__name__}", 1
        while self.setdefault(name, kind) is not kind:
            number += 1
            name = f"{home}:{kind.__name__}#{number}"
        return name


def load_class(name: str, base: type[Base]) -> type[Base]:
    """The class of this name. The text of an InputError follows the key and its `=`."""
    if name not in _classes:
        gather(name)
    if not issubclass(kind := _classes[name], base) or kind is base:
        raise InputError(
            f'"{name}" names no subclass of simulator.{base.__name__}. Derive the class from it.'
        )
    return kind


def is_built_in(instance: object) -> bool:
    """Whether its answers need no check."""
    return instance is None or type(instance).__module__.startswith("simulator.")


def loaded_class(name: str) -> type:
    return _classes[name]


def gather(name: str, given: type | None = None) -> Plugin:
    """Load a plug-in as its files stand now. A module that the caller imported is used as it is."""
    home, _, attribute = name.rpartition(":")
    try:
        if given is None:
            module, sources, fresh = _import(home)
        else:
            module, sources, fresh = sys.modules.get(given.__module__, sys), {}, False
    except Exception as error:
        raise InputError(
            f'"{name}" cannot be loaded: {describe_failure(error)}. '
            "The module must be installed, or be a file beside the scenario."
        ) from error
    kind = _classes[name] = given or _class_in(module, attribute, name)
    found, pickled = Fingerprint(kind), None
    if module.__name__ == "__main__" or (given and not _can_be_imported(given)):
        pickled = b""
        with suppress(Exception):
            pickled = cloudpickle.dumps(kind)
        sources = user_modules.collect(found.modules - {kind.__module__})
    elif not sources:
        names, package = [module.__name__, *found.modules], module.__name__.partition(".")[0]
        sources = user_modules.collect(names, installed=package)
    if fresh:
        _as_written.setdefault(kind, (found.digest, sources))
    as_written = _as_written.get(kind) == (found.digest, sources)
    return Plugin(
        name,
        module.__name__,
        sources,
        state=found.digest,
        as_written=as_written,
        opaque=found.opaque,
        pickled=pickled,
        details=found.details,
        texts=found.texts,
    )


def install(plugins: list[Plugin]) -> None:
    """On a worker, which may share no files with us and may have served other code before."""
    with _INSTALLING:
        if all(p.token.startswith(_PROCESS) or _installed.get(p.name) == p.token for p in plugins):
            return
        user_modules.serve({k: v for p in plugins for k, v in p.sources.items()}, afresh=True)
        for plugin in plugins:
            if plugin.pickled is None:
                module = importlib.import_module(plugin.module)
                kind = getattr(module, plugin.name.rpartition(":")[2])
            else:
                kind = pickle.loads(plugin.pickled)
            if not plugin.as_written and Fingerprint(kind).digest != plugin.state:
                raise RunError(
                    "it differs from what a new import gives, because a value was set on its "
                    "module or class, or its file was edited"
                )
            _classes[plugin.name], _installed[plugin.name] = kind, plugin.token


def describe_failure(error: Exception) -> str:
    """An exception in one line, with the last place that is in no library."""
    if isinstance(error, RunError | InputError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if user_modules.is_own(frame.filename)]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def _can_be_imported(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    held = getattr(module, kind.__name__, None) is kind
    return held and kind.__module__ != "__main__" and bool(getattr(module, "__file__", None))


def _class_in(module: ModuleType, attribute: str, name: str) -> type:
    classes: dict[str, Any] = {k: v for k, v in vars(module).items() if isinstance(v, type)}
    if attribute in classes:
        return classes[attribute]
    cure = nearest(attribute, classes) if classes else "Define it there."
    if module.__name__ == "__main__":
        cure = "It was defined in a script or a notebook: give simulator.run the class itself."
    raise InputError(f'"{name}" names no class. {cure}')


def _import(home: str) -> tuple[ModuleType, Sources, bool]:
    """The module, its sources, and whether no part of it was in the caller's hands before."""
    if home.endswith(".py"):
        if (module := user_modules.imported_from(home)) is not None:
            return module, {}, False
        package, root = user_modules.package_of(Path(home))
        own = user_modules.ModuleSource(home, Path(home).read_bytes())
        sources = user_modules.collect(own.imports(package), root)
        # Named by its content, so that an edited file is loaded anew and equal names do not clash.
        content = b"\0".join([own.text, *(sources[name].text for name in sorted(sources))])
        home = f"{package}._plugin_{sha256(content).hexdigest()[:16]}".lstrip(".")
        sources[home] = own
    elif home in sys.modules and not user_modules.is_served(home):
        return sys.modules[home], {}, False
    else:
        sources, root = user_modules.collect([home], installed=home.partition(".")[0]), None
    user_modules.serve(sources)
    fresh = not sources.keys() & sys.modules.keys()
    with user_modules.searching(root):
        return importlib.import_module(home), sources, fresh
