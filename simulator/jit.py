"""The one way in which inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: with it, the last bit depends on whether a function was compiled now or loaded from
# the cache, and so would differ between a run and its resume, or between workers.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


def compiled(function: F) -> F:
    """Compile on first use, and cache the machine code on disk where a folder is writable.

    Numba renews a cache only when the function's own file changes, so a compiled function must
    call no compiled function of another file. After changing a constant that such a function
    imports, delete the __pycache__ folders.
    """
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, numba.njit(**_OPTIONS)(function))
