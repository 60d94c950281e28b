"""Finding a scheme's class from `package.module:Name` or `/folder/file.py:Name`."""

import importlib
import inspect
import sys
import traceback
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from types import ModuleType

from simulator.errors import InputError, RunError
from simulator.scenario.fields import nearest
from simulator.scenario.messages import show
from simulator.scenario.scheme_table import SchemeTable
from simulator.schemes.base import Scheme

_provided: dict[str, bytes] = {}  # on a worker: users' files, by their path where the run began


def scheme_files(tables: Iterable[SchemeTable]) -> dict[str, bytes]:
    """The source of each scheme that is named by its file."""
    homes = (table.type.rpartition(":")[0] for table in tables)
    return {home: Path(home).read_bytes() for home in homes if home.endswith(".py")}


def provide(files: dict[str, bytes]) -> None:
    """Load users' files from these sources, now and from now on."""
    _provided.update(files)
    for home in files:
        _load_file(Path(home))


def load_class(name: str) -> type[Scheme]:
    home, _, attribute = name.rpartition(":")
    try:
        module = _load_file(Path(home)) if home.endswith(".py") else importlib.import_module(home)
    except Exception as error:
        raise InputError(
            f'type = "{name}" cannot be loaded: {describe_failure(error)}. '
            "The module must be installed, or be a file beside the scenario."
        ) from error
    schemes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Scheme) and value is not Scheme
    }
    if attribute not in schemes:
        cure = nearest(attribute, schemes) if schemes else "Derive the class from it."
        raise InputError(f'type = "{name}" names no subclass of simulator.Scheme. {cure}')
    return schemes[attribute]


def check_own_scheme(table: SchemeTable) -> None:
    """Build a user's scheme once, so that its faults show before anything is written."""
    kind = load_class(table.type)
    if kind.precode is Scheme.precode:
        raise InputError(f'type = "{table.type}" has no method precode(self, slot). Add it.')
    parameters = inspect.signature(kind).parameters
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values()):
        for key in table.own_keys().keys() - parameters.keys():
            cure = nearest(key, [*parameters, *SchemeTable.model_fields])
            raise InputError(f"{key} is not a key of {kind.__name__}. {cure}")
    try:
        kind(**table.own_keys())
    except Exception as error:
        raise InputError(
            f'type = "{table.type}" refuses the keys {show(table.own_keys())}: '
            f"{describe_failure(error)}."
        ) from error


def describe_failure(error: Exception) -> str:
    """An exception in one line, with the last place that is in no library."""
    if isinstance(error, RunError | InputError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    libraries = (str(Path(__file__).parent.parent), sys.prefix, sys.base_prefix, "<")
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def _load_file(path: Path) -> ModuleType:
    """Named by its content, so that an edited file is loaded anew and equal names do not clash."""
    source = _provided.get(str(path)) or path.read_bytes()
    name = f"_scheme_{sha256(source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        root = path.parent
        while (root / "__init__.py").is_file() and root != root.parent:
            root = root.parent
        module.__package__ = ".".join(path.parent.relative_to(root).parts)
        sys.path.insert(0, str(root))  # it may import its neighbours
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            sys.path.remove(str(root))
    return sys.modules[name]
