"""The progress bar."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn


@contextmanager
def _no_notices() -> Iterator[None]:
    """In the environment, so that local workers also compile in silence."""
    was_set = "LASSO_MIMO_QUIET" in os.environ
    os.environ["LASSO_MIMO_QUIET"] = "1"
    try:
        yield
    finally:
        if not was_set:
            del os.environ["LASSO_MIMO_QUIET"]


@contextmanager
def progress_bar(name: str, quiet: bool) -> Iterator[Callable[[int, int], None]]:
    """One bar for a whole study, on stderr, from the first call of the yielded function on."""
    if quiet:
        with _no_notices():
            yield lambda done, total: None
        return
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        refresh_per_second=4,
        redirect_stdout=False,
    )
    task = bar.add_task(name)

    def show(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
