"""Recording one thread's warnings, on a worker whose other threads have warnings of their own.

`warnings.catch_warnings` acts on all threads. Where two of them overlap, it stays on for good.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

_recorded: ContextVar[list[str] | None] = ContextVar("recorded warnings", default=None)
_lock = threading.Lock()


@dataclass(frozen=True)
class _RecordOrShow:
    show: Callable[..., None]

    def __call__(self, message: Warning | str, *where: Any, **more: Any) -> None:
        if (recorded := _recorded.get()) is None:
            self.show(message, *where, **more)
        else:
            recorded.append(str(message))


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    with _lock:
        if not isinstance(warnings.showwarning, _RecordOrShow):
            warnings.showwarning = _RecordOrShow(warnings.showwarning)
        # This filters nothing, but makes Python forget what an earlier study was told.
        warnings.simplefilter("default", append=True)
    recorded: list[str] = []
    token = _recorded.set(recorded)
    try:
        yield recorded
    finally:
        _recorded.reset(token)
