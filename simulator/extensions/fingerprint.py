"""A hash of a user's class as it stands in memory, the same in every process that holds its like.

It covers the class's code, and the attributes, closures and global values that this code names.
A user's module that it names counts whole. A library's functions and classes count by their names.
"""

import copyreg
import dis
import re
import sys
from collections.abc import Iterator
from enum import Enum, EnumType
from functools import cached_property
from hashlib import sha256
from pathlib import PurePath
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np

from simulator.extensions.user_modules import is_own, own_module

#: What Python, pickle and dataclasses note on a class, and what no result depends on.
_BOOKKEEPING = ("__", "_abc_")
_FILE_NAME = re.compile(r"[^\n\0]{1,1000}[.:/\\]\w{1,50}")


class Fingerprint:
    def __init__(self, kind: type) -> None:
        #: The user's modules that were met.
        self.modules: set[str] = set()
        #: The type of an object that could not be looked into.
        self.opaque: str | None = None
        #: The strings and paths that were met, and that could name a file or a class.
        self.texts: set[str] = set()
        # Logs of earlier releases are resumed by `digest`, so what that leaves out is hashed apart.
        self._details = sha256()
        self._package = kind.__module__.partition(".")[0]
        self._seen: dict[int, tuple[int, Any]] = {}
        self._hash = sha256()
        self._add(kind)
        self.digest = self._hash.hexdigest()[:16]
        #: Of the code's argument names and exception handlers.
        self.details = self._details.hexdigest()[:16]

    def _is_own(self, module: str | None) -> bool:
        if module is None or module.partition(".")[0] in ("simulator", *sys.stdlib_module_names):
            return False
        facts = getattr(sys.modules.get(module), "__dict__", {})
        file = facts.get("__file__") or next(iter(facts.get("__path__", ())), None)
        own = module == "__main__" or module.partition(".")[0] == self._package
        if own := own or not file or is_own(file):
            self.modules.add(module)
        return own

    def _note(self, text: str) -> None:
        self._hash.update(f"{len(text)} {text}".encode(errors="backslashreplace"))

    def _add(self, thing: Any, names: frozenset[str] = frozenset()) -> None:
        """`names` are those that the code at hand uses: the sub-modules that it can reach."""
        if isinstance(thing, str | PurePath) and _FILE_NAME.fullmatch(str(thing)):
            self.texts.add(str(thing))
        if thing is None or type(thing) in (bool, int, float, complex, str, bytes):
            self._note(repr(thing))
        elif type(thing) is tuple:
            self._note(f"tuple {len(thing)}")
            for item in thing:
                self._add(item, names)
        elif isinstance(thing, ModuleType):
            if self._is_own(thing.__name__):
                self._add_module(thing, names)
        elif isinstance(thing, CodeType):
            self._add((thing.co_code, thing.co_names, thing.co_consts))
            arguments = thing.co_varnames, thing.co_argcount, thing.co_kwonlyargcount
            self._details.update(repr((arguments, thing.co_exceptiontable)).encode())
        elif isinstance(thing, np.dtype):
            self._note(repr(thing))
        elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            self._note(f"{thing.dtype} {thing.shape}")
            self._hash.update(thing.tobytes())
        elif type(thing) in (set, frozenset):
            self._add(tuple(sorted(thing, key=repr)))
        elif id(thing) in self._seen:
            self._note(f"again {self._seen[id(thing)][0]}")
        else:
            self._seen[id(thing)] = len(self._seen), thing
            try:
                self._add(*self._parts(thing))
            except Exception:
                self.opaque = type(thing).__name__
                self._note(self.opaque)

    def _add_module(self, module: ModuleType, names: frozenset[str]) -> None:
        """Which sub-modules a package holds depends on who has imported what."""
        new = id(module) not in self._seen
        self._seen.setdefault(id(module), (len(self._seen), module))
        for name, value in sorted(vars(module).items()):
            inner = isinstance(value, ModuleType) and value.__name__ == f"{module.__name__}.{name}"
            whole = new and not inner and module.__name__ != "__main__"
            if (whole or name in names) and not name.startswith("__"):
                self._add((name, value), names - {name})

    def _parts(self, thing: Any) -> tuple[Any, frozenset[str]]:
        names: frozenset[str] = frozenset()
        if isinstance(thing, type | FunctionType) and not self._is_own(thing.__module__):
            parts: Any = thing.__module__, thing.__qualname__
        elif isinstance(thing, Enum):
            parts = type(thing), thing.name, thing.value
        elif isinstance(thing, type):
            members = sorted(vars(thing).items())
            kept = [m for m in members if not m[0].startswith(_BOOKKEEPING) or _is_method(m[1])]
            if isinstance(thing, EnumType):
                kept = [m for m in kept if not m[0].endswith("_")]
            parts = thing.__name__, thing.__bases__, *kept
        elif isinstance(thing, FunctionType):
            names = _names(thing.__code__)
            space = thing.__globals__
            used = [(name, space[name]) for name in sorted(_globals(thing.__code__) & space.keys())]
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            parts = thing.__code__, thing.__defaults__, thing.__kwdefaults__, *cells, *used
            parts += tuple(_imported_within(thing))
        elif isinstance(thing, property):
            parts = thing.fget, thing.fset
        elif isinstance(thing, cached_property):
            parts = thing.func
        elif callable(thing) and hasattr(thing, "__wrapped__"):  # cached, or compiled
            parts = thing.__wrapped__
        elif isinstance(thing, classmethod):
            parts = thing.__func__
        elif isinstance(thing, MemberDescriptorType):  # a slot
            parts = thing.__name__
        else:
            reduce = copyreg.dispatch_table.get(type(thing))
            parts = reduce(thing) if reduce else thing.__reduce_ex__(4)
            if not isinstance(parts, str):
                parts = *parts[:3], *(tuple(items or ()) for items in parts[3:5])
        return parts, names


def _is_method(member: Any) -> bool:
    return isinstance(member, FunctionType) and member.__name__ not in ("__repr__", "__annotate__")


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _names(code: CodeType) -> frozenset[str]:
    return frozenset(name for each in _codes(code) for name in each.co_names)


def _globals(code: CodeType) -> set[str]:
    steps = (step for each in _codes(code) for step in dis.get_instructions(each))
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return {name for name in names if not name.startswith("__")}


def _imported_within(function: FunctionType) -> Iterator[ModuleType]:
    """The user's modules that a function imports in its body, where no global shows them."""
    package, homes = function.__globals__.get("__package__") or "", []
    for code in _codes(function.__code__):
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                homes = [step.argval, f"{package}.{step.argval}".strip(".")]
                yield from filter(None, map(own_module, dict.fromkeys(homes)))
            elif step.opname == "IMPORT_FROM":
                inner = dict.fromkeys(f"{home}.{step.argval}" for home in homes)
                yield from filter(None, map(own_module, inner))
