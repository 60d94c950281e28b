"""Jobs on Dask: a cluster of the user's, or workers of our own on loopback."""

import logging
import os
import subprocess
import sys
import uuid
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster

from simulator.errors import InputError, RunError
from simulator.study.jobs import Job, Outcome, work_remotely, wrap

_CONNECT_SECONDS = 15
_MOST_RESTARTS = 10  # of a local worker, with no job finished in between
#: Dask's monitoring would take several percent of a small machine.
QUIET_DASK = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1GB",
    "distributed.scheduler.worker-ttl": None,  # compiled loops hold the interpreter's lock
}


class Cluster:
    """Dask runs a dead worker's job again, and gives up on a job that keeps killing workers."""

    def __init__(self, stack: ExitStack, workers: int = 0, address: str | None = None) -> None:
        """`stack` closes whatever is opened here."""
        self._results: SimpleQueue[Any] = SimpleQueue()
        self._running: dict[Any, Any] = {}
        self._workers: list[subprocess.Popen[bytes]] = []
        self._restarts = 0
        stack.enter_context(dask.config.set(QUIET_DASK))
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        self._address = address or self._start_scheduler(stack)
        stack.callback(self._end_workers)
        self._workers = [self._start_worker() for _ in range(workers)]
        try:
            client = Client(
                self._address,
                timeout=_CONNECT_SECONDS,
                set_as_default=False,
                direct_to_workers=bool(workers),
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address} cannot be reached ({error}). Start `dask scheduler`, "
                "and give the address that it prints."
            ) from None
        self._client = stack.enter_context(client)
        self._threads = workers or self._count_threads()
        self._local = bool(workers)

    @property
    def threads(self) -> int:
        return self._threads

    @property
    def has_room(self) -> bool:
        """Two jobs per thread: one to work on while the other's result travels."""
        return len(self._running) < 2 * max(self._threads, 1)

    def submit(self, job: Job, ticket: Any) -> None:
        key = f"lasso-mimo-{uuid.uuid4().hex}"
        future = self._client.submit(work_remotely, wrap(job), key=key)
        self._running[future] = ticket
        future.add_done_callback(self._results.put)

    def next_outcome(self) -> tuple[Any, Outcome]:
        while True:
            self._look_after_workers()
            with suppress(Empty):
                future = self._results.get(timeout=0.5)
                break
        try:
            outcome = future.result()
            self._restarts = 0
        except KilledWorker:
            outcome = Outcome(error=RunError("every worker that tried it died. Is memory short?"))
            self._restarts = 0
        except Exception as error:
            outcome = Outcome(error=error)
        future.release()
        return self._running.pop(future), outcome

    def _look_after_workers(self) -> None:
        if self._client.status != "running":
            raise RunError(f"the scheduler at {self._address} is gone. Continue with --resume.")
        if not self._local:
            self._threads = self._count_threads()
        for place, worker in enumerate(self._workers):
            if worker.poll() is not None:
                self._restarts += 1
                if self._restarts > _MOST_RESTARTS * len(self._workers):
                    raise RunError("the workers keep dying. Continue with --resume --workers 1.")
                _end(worker)
                self._workers[place] = self._start_worker()

    def _count_threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _start_scheduler(self, stack: ExitStack) -> str:
        cluster = LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=False,
        )
        return str(stack.enter_context(cluster).scheduler_address)

    def _start_worker(self) -> subprocess.Popen[bytes]:
        """Not by multiprocessing, which would run the user's script again in each worker."""
        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        return subprocess.Popen(
            [sys.executable, "-m", "simulator.study.worker", self._address],
            stdin=subprocess.PIPE,
            env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )

    def _end_workers(self) -> None:
        for worker in self._workers:
            _end(worker)


def _end(worker: subprocess.Popen[bytes]) -> None:
    with worker:
        worker.kill()
