"""The processor time that a scheme spends on its decisions."""

import threading
import time
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


class _Stopwatch(threading.local):
    """This thread's processor time, less its pauses. Pauses may lie within each other."""

    _paused_s = 0.0
    _depth = 0
    _since = 0.0

    def seconds(self) -> float:
        return time.thread_time() - self._paused_s

    def pause(self) -> None:
        if not self._depth:
            self._since = time.thread_time()
        self._depth += 1

    def resume(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._paused_s += time.thread_time() - self._since


STOPWATCH = _Stopwatch()


def untimed(function: F) -> F:
    """For work that all schemes share. Otherwise the first scheme to ask would pay for it."""

    @wraps(function)
    def paused(*arguments: Any, **keywords: Any) -> Any:
        STOPWATCH.pause()
        try:
            return function(*arguments, **keywords)
        finally:
            STOPWATCH.resume()

    return cast(F, paused)


def shared_property(function: Callable[[Any], T]) -> "cached_property[T]":
    """Worked out once for all schemes, when the first of them asks."""
    return cached_property(untimed(function))
