"""The one way in which inner loops are compiled, and where their machine code is kept.

Compiled code holds copies of the constants and functions that it uses, from whichever file. Numba's
own cache watches only the function's file, so ours is keyed on all that the function can see.
"""

import dis
import gc
import os
import pickle
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, compiler, event, serialize
from numba.core.registry import CPUDispatcher
from numba.extending import is_jitted
from numba.misc.appdirs import user_cache_dir

from simulator import sources
from simulator.stopwatch import STOPWATCH

F = TypeVar("F", bound=Callable[..., Any])

#: Nothing calls a loop from C, so it needs no entry for that.
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LITERALS = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice)
_LIBRARIES = ("builtins", "math", "cmath", "numpy", "numba")  # whose versions are in the key


def compiled(function: F) -> F:
    """Compile on first use, and keep the machine code on disk where a folder is writable.

    No fastmath: with it, the last bit depends on whether a function was compiled now or loaded from
    the cache, and so would differ between a run and its resume, or between workers.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    loop: Any = _Loop(function, targetoptions=dict(_OPTIONS))
    loop._cache = _MachineCodeCache(loop)
    return cast(F, loop)


class _PauseWhileCompiling(event.Listener):
    """Numba holds its lock while it compiles or loads any loop, a user's own included."""

    def on_start(self, _: Any) -> None:
        STOPWATCH.pause()

    def on_end(self, _: Any) -> None:
        STOPWATCH.resume()


event.register("numba:compiler_lock", _PauseWhileCompiling())


class _Loop(CPUDispatcher):
    """What `numba.njit` makes, less the work that it would do twice or in vain."""

    def compile(self, sig: Any) -> Any:
        """The compiler makes millions of objects, which the collector would search many times."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(sig)
        finally:
            if collecting:
                gc.enable()

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """For a call from another loop. Neither a literal number nor an array that happens to be
        writable is worth another version of this one."""
        args = tuple(map(numba.types.unliteral, args))
        for known in self.nopython_signatures:
            if _also_serves(known, args):
                return super().get_call_template(known.args, kws)
        return super().get_call_template(args, kws)


def _also_serves(known: Any, args: tuple[Any, ...]) -> bool:
    """Whether `known` differs only in taking read-only arrays, and hands none of them back."""
    if len(known.args) != len(args) or "readonly" in str(known.return_type):
        return False
    return all(
        wanted == given
        or (isinstance(given, numba.types.Array) and wanted == given.copy(readonly=True))
        for wanted, given in zip(known.args, args, strict=True)
    )


class _MachineCodeCache(caching.NullCache):
    """A file for each signature of one function: a checksum, and then the code."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._name = f"{dispatcher.__module__}.{dispatcher.__name__}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if path := self._path(sig, target_context.codegen()):
            with suppress(Exception):  # missing or damaged: it is compiled again
                data = path.read_bytes()
                if data[:32] == sha256(data[32:]).digest():
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(data[32:]))
        _say_compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self._path(sig, cres.codegen)
        if path is None or cres.library.has_dynamic_globals:
            return
        data = serialize.dumps(cres._reduce())
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):  # a full disk costs only the next run's time
            try:
                draft.write_bytes(sha256(data).digest() + data)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            self._remove_other_versions(path)

    def _path(self, sig: Any, codegen: Any) -> Path | None:
        """Named by the function, its version, and what it was compiled for."""
        if (folder := _cache_folder()) is None or not sources.unchanged():
            return None
        version = _short_hash([*_visible(self._dispatcher, set())])
        arguments = [_spelled_out(argument) for argument in getattr(sig, "args", sig)]
        tools = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        return folder / f"{self._name}-{version}-{_short_hash([arguments, tools])}.code"

    def _remove_other_versions(self, path: Path) -> None:
        this_version = path.name.rpartition("-")[0]
        for other in path.parent.glob(f"{self._name}-*.code"):
            if not other.name.startswith(this_version):
                other.unlink(missing_ok=True)


def _short_hash(facts: list[Any]) -> str:
    return sha256(repr(facts).encode()).hexdigest()[:16]


def _spelled_out(argument: Any) -> Any:
    """A Numba type. Its own name leaves out the order of a named tuple's fields."""
    if not isinstance(argument, numba.types.BaseTuple):
        return argument
    return argument, getattr(argument, "fields", None), [*map(_spelled_out, cast(Any, argument))]


def _visible(value: Any, seen: set[Any]) -> Iterator[Any]:
    """All that the compiler can learn from a value. Comments and docstrings are not among it."""
    if type(value) in _LITERALS or isinstance(value, np.generic | np.dtype):
        yield type(value), value
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.strides, sha256(value.tobytes()).digest()
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", None), len(value)
        for item in value:
            yield from _visible(item, seen)
    elif is_jitted(value):
        yield value.targetoptions
        yield from _visible(value.py_func, seen)
    elif _package_of(value) in _LIBRARIES and hasattr(value, "__name__"):
        yield _package_of(value), value.__name__
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            enclosed = tuple(cell.cell_contents for cell in value.__closure__ or ())
            yield from _visible((value.__defaults__, enclosed), seen)
            yield from _visible_to_code(value.__code__, value.__globals__, seen)
    elif isinstance(value, type) and issubclass(value, tuple | Exception):
        yield value, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    else:
        yield sources.DIGEST  # of an unforeseen kind, so any edit may have changed it


def _visible_to_code(code: CodeType, names: dict[str, Any], seen: set[Any]) -> Iterator[Any]:
    """Its instructions, each with the value that it loads."""
    yield code.co_varnames, code.co_argcount, code.co_exceptiontable
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        yield step.opname, step.arg
        if isinstance(step.argval, CodeType):
            yield from _visible_to_code(step.argval, names, seen)
        elif step.opname == "LOAD_GLOBAL" and step.argval in names:
            yield from _visible(_out_of_modules(names[step.argval], steps[place + 1 :]), seen)
        elif step.opcode in dis.hasconst and step.arg is not None:
            yield from _visible(code.co_consts[step.arg], seen)
        else:
            yield step.argval


def _out_of_modules(value: Any, following: list[dis.Instruction]) -> Any:
    """For `module.name`, the value of that name, unless the module is a library."""
    for step in following:
        ours = isinstance(value, ModuleType) and _package_of(value) not in _LIBRARIES
        if not (ours and step.opname in ("LOAD_ATTR", "LOAD_METHOD")):
            break
        value = getattr(value, step.argval)
    return value


def _package_of(value: Any) -> str:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return (module or "").partition(".")[0]


def _homes() -> Iterator[Path]:
    """Outside the package, each installation has a folder of its own."""
    own = Path("lasso-mimo", sha256(os.fsencode(sources.PACKAGE)).hexdigest()[:16])
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield chosen / own
    yield sources.PACKAGE / "__pycache__"
    yield user_cache_dir() / own


@cache
def _cache_folder() -> Path | None:
    """In the first home that can be written. Those that earlier releases left there go."""
    for home in _homes():
        folder = home / "compiled-loops"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if not os.access(folder, os.W_OK):
                continue
            for old in set(home.glob("compiled-*")) - {folder}:
                shutil.rmtree(old, ignore_errors=True)
            return folder
    return None


@cache
def _say_compiling() -> None:
    if not os.environ.get("LASSO_MIMO_QUIET"):
        later = "Later runs load them" if _cache_folder() else "Set NUMBA_CACHE_DIR to keep them"
        print(f"Compiling the inner loops, which can take a minute. {later}.", file=sys.stderr)
