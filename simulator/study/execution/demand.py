"""Showing an adaptive Dask cluster the work that is left.

Dask sizes a cluster by the tasks that it holds. A study submits only a second of each drop at a
time, so the rest is shown as placeholders: tasks that need a resource which no worker has.
"""

import uuid

from distributed import Client, Future

_MOST_NEW_THREADS = 64  # that a cluster is asked for at a time
# Dask's defaults: the work that it wants for each thread, and its guess for a task never run.
_THREAD_SECONDS = 5.0
_PLACEHOLDER_SECONDS = 0.5


class WorkerDemand:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._placeholders: list[Future] = []

    def show(self, drops: int, seconds: float, threads: int, submitted_seconds: float) -> None:
        """Asks for a thread for each of the `drops`, as far as `seconds` of work are worth it."""
        wanted = min(drops, threads + _MOST_NEW_THREADS)
        unseen = min(seconds, wanted * _THREAD_SECONDS) - submitted_seconds
        count = max(int(unseen / _PLACEHOLDER_SECONDS), 0)
        self.withdraw(keep=count)
        if missing := range(count - len(self._placeholders)):
            keys = [f"lasso-mimo-waiting-{uuid.uuid4().hex}" for _ in missing]
            self._placeholders += self._client.map(
                int, missing, key=keys, resources={"lasso-mimo placeholder": 1}
            )

    def withdraw(self, keep: int = 0) -> None:
        while len(self._placeholders) > keep:
            self._placeholders.pop().release()
