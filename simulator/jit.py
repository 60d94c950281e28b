"""The one way in which inner loops are compiled, and where their machine code is kept.

Compiled code holds copies of the constants and functions that it uses, from whichever file. Numba's
own cache watches only the function's file, so ours is keyed on all of the package's sources.
"""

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
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import user_cache_dir

from simulator import sources

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use, and keep the machine code on disk where a folder is writable.

    No fastmath: with it, the last bit depends on whether a function was compiled now or loaded from
    the cache, and so would differ between a run and its resume, or between workers.
    """
    dispatcher: Any = numba.njit(error_model="numpy")(function)
    dispatcher._cache = _Shelf(function)
    return cast(F, dispatcher)


class _Shelf(caching.NullCache):
    """A file for each signature of one function: a checksum, and then the code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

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
        data, draft = serialize.dumps(cres._reduce()), path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):  # a full disk costs only the next run's time
            try:
                draft.write_bytes(sha256(data).digest() + data)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, sig: Any, codegen: Any) -> Path | None:
        folder, name = self._folder(), f"{self._function.__module__}.{self._function.__name__}"
        tools = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        key = sha256(repr((tuple(getattr(sig, "args", sig)), tools)).encode()).hexdigest()[:16]
        return folder and folder / f"{name}-{key}.code"

    def _folder(self) -> Path | None:
        return _cache_folder() if sources.unchanged() else None


def _homes() -> Iterator[Path]:
    """Outside the package, each installation has a folder of its own."""
    own = Path("lasso-mimo", sha256(os.fsencode(sources.PACKAGE)).hexdigest()[:16])
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield chosen / own
    yield sources.PACKAGE / "__pycache__"
    yield user_cache_dir() / own


@cache
def _cache_folder() -> Path | None:
    """That of these sources, in the first home that can be written. Those of other sources go."""
    for home in _homes():
        folder = home / f"compiled-{sources.DIGEST[:16]}"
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
