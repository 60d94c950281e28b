"""Jobs on Dask: a cluster of the user's, or workers of our own on loopback."""

import logging
import uuid
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster
from distributed.comm import get_address_host_port

from simulator.errors import InputError, RunError
from simulator.study.jobs import Job, Outcome, work_remotely, wrap
from simulator.study.local_workers import LocalWorkers

_CONNECT_SECONDS = 15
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

    def __init__(self, stack: ExitStack, where: LocalWorkers | str) -> None:
        """`where` is our own workers, or a scheduler's address. `stack` closes what is opened."""
        self._results: SimpleQueue[Any] = SimpleQueue()
        self._running: dict[Any, Any] = {}
        self._local = where if isinstance(where, LocalWorkers) else None
        stack.enter_context(dask.config.set(QUIET_DASK))
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        self._address = where if isinstance(where, str) else self._start_scheduler(stack)
        if self._local is not None:
            stack.callback(self._local.close)  # before the scheduler, which would wait for them
            self._local.join(self._address)
        try:
            get_address_host_port(self._address)
            client = Client(
                self._address,
                timeout=_CONNECT_SECONDS,
                set_as_default=False,
                direct_to_workers=self._local is not None,
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {where} cannot be reached ({error}). Start `dask scheduler`, "
                "and give the address that it prints."
            ) from None
        self._client = stack.enter_context(client)
        self._look_after_workers()

    @property
    def has_room(self) -> bool:
        """Two jobs per thread: one to work on while the other's result travels."""
        return len(self._running) < 2 * max(self.threads, 1)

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
        except KilledWorker:
            outcome = Outcome(error=RunError("every worker that tried it died. Is memory short?"))
        except Exception as error:
            self._look_after_workers()  # a lost scheduler is not this job's fault
            outcome = Outcome(error=error)
        future.release()
        if self._local is not None:
            self._local.restarts = 0
        return self._running.pop(future), outcome

    def _look_after_workers(self) -> None:
        gone = RunError(f"the scheduler at {self._address} is gone. Continue with --resume.")
        if self._client.status != "running":
            raise gone
        if self._local is None:
            try:
                self.threads: int = sum(self._client.nthreads().values())
            except OSError as error:
                raise gone from error
        else:
            self.threads = self._local.count
            self._local.replace_dead()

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
