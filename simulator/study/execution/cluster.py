"""Jobs on Dask: a cluster of the user's, or workers of our own on loopback."""

import asyncio
import logging
import time
import uuid
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster, get_worker
from distributed.comm import get_address_host_port
from distributed.utils import sync

from simulator import sources
from simulator.errors import InputError, RunError
from simulator.study.execution.demand import WorkerDemand
from simulator.study.execution.jobs import JobOutcome, work_remotely
from simulator.study.execution.local_workers import LocalWorkers

_CONNECT_SECONDS = 15
_REPLACEMENT_SECONDS = 5  # in which a nanny brings a dead worker back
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


def _lost() -> JobOutcome:
    return JobOutcome(
        error=RunError("every worker that tried it died. Is memory short?"), lost=True
    )


def work_once(parcel: bytes, key: str) -> JobOutcome:
    """A user's scheduler gives a dead worker's job to the next one, which it may kill as well.

    So a job leaves a mark on the scheduler, which forgets it with the task, and never starts twice.
    """
    worker = get_worker()
    if sync(worker.loop, worker.scheduler.get_metadata, keys=[key], default=False):
        return _lost()
    sync(worker.loop, worker.scheduler.set_metadata, keys=[key], value=True)
    return work_remotely(parcel)


def _proving(digest: str, key: str) -> Callable[[bytes], JobOutcome]:
    """A nested function travels by value, so the proof does not rest on the worker's own code."""

    def prove_and_work(parcel: bytes) -> Any:
        try:
            from simulator.sources import DIGEST as theirs
        except ImportError:
            theirs = ""
        if theirs != digest:
            raise RuntimeError(
                "a worker does not have the same lasso-mimo sources as this process. Install the "
                "same on every machine, start the workers again, and use --resume."
            )
        from simulator.study.execution.cluster import work_once

        return work_once(parcel, key)

    return prove_and_work


class Cluster:
    """Runs parcels, each on a worker that has first proved that it has our sources."""

    def __init__(self, stack: ExitStack, where: LocalWorkers | Client | str) -> None:
        """`where` is our own workers, the caller's client, or a scheduler's address.

        `stack` closes what is opened here.
        """
        self._results: SimpleQueue[Any] = SimpleQueue()
        self._running: dict[Any, Any] = {}
        self._local = where if isinstance(where, LocalWorkers) else None
        stack.enter_context(dask.config.set(QUIET_DASK))
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        if isinstance(where, Client):
            if where.status != "running" or where.asynchronous:
                raise InputError(
                    "scheduler is a closed or asynchronous Client. Give an open, plain one."
                )
            self._client, self._address = where, where.scheduler.address
        elif isinstance(where, LocalWorkers | str):
            self._connect(stack, where)
        else:
            raise InputError(
                f"scheduler is a {type(where).__name__}. Give a Dask Client, or an address such "
                'as "tcp://HOST:8786".'
            )
        self._demand = WorkerDemand(self._client)
        stack.callback(self._withdraw)
        self._last_worker_seen: float | None = None
        self._look_after_workers()

    def _connect(self, stack: ExitStack, where: LocalWorkers | str) -> None:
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

    @property
    def replaces_workers(self) -> bool:
        """Whether a dead worker is sure to be replaced."""
        return self._local is not None

    @property
    def has_room(self) -> bool:
        """Two jobs per thread: one to work on while the other's result travels."""
        return len(self._running) < 2 * max(self.threads, 1)

    def submit(self, parcel: bytes, ticket: Any) -> None:
        key = f"lasso-mimo-{uuid.uuid4().hex}"
        future = self._client.submit(_proving(sources.DIGEST, key), parcel, key=key)
        self._running[future] = ticket
        future.add_done_callback(self._results.put)

    def ask_for_workers(self, drops: int, seconds: float, job_seconds: float) -> None:
        """So many drops could run side by side, and would take so long on one thread."""
        if self._local is None:
            self._demand.show(drops, seconds, self.threads, len(self._running) * job_seconds)

    def next_outcome(self) -> tuple[Any, JobOutcome]:
        future = self._next_in(self._results)
        fetched = self._fetch(future)
        try:
            outcome = fetched.result()
        except KilledWorker:
            outcome = _lost()
        except Exception as error:
            self._look_after_workers()  # a lost scheduler is not this job's fault
            outcome = JobOutcome(error=error)
        future.release()
        if self._local is not None:
            self._local.restarts = 0
        return self._running.pop(future), outcome

    def _fetch(self, future: Any) -> Any:
        """A result can die with its worker before it is here, so this may wait for new workers."""
        loop: Any = self._client.loop
        gathering = self._client.gather(future, asynchronous=True)
        fetching = asyncio.run_coroutine_threadsafe(gathering, loop.asyncio_loop)
        done: SimpleQueue[Any] = SimpleQueue()
        fetching.add_done_callback(done.put)
        return self._next_in(done)

    def _next_in(self, queue: SimpleQueue[Any]) -> Any:
        while True:
            self._look_after_workers()
            with suppress(Empty):
                return queue.get(timeout=0.5)

    def _look_after_workers(self) -> None:
        gone = RunError(f"the scheduler at {self._address} is gone. Continue with --resume.")
        if self._client.status != "running":
            raise gone
        if self._local is None:
            try:
                self.threads: int = sum(self._client.nthreads().values())
            except OSError as error:
                raise gone from error
            self._tell_if_no_worker_is_left()
        else:
            self.threads = self._local.count
            self._local.replace_dead()

    def _tell_if_no_worker_is_left(self) -> None:
        """The run waits, since a batch system may start new workers hours later."""
        if self.threads:
            self._last_worker_seen = time.monotonic()
        elif self._last_worker_seen is None:
            return
        elif time.monotonic() - self._last_worker_seen > _REPLACEMENT_SECONDS:
            self._last_worker_seen = None
            warnings.warn(
                f"the scheduler at {self._address} has no worker left. Waiting for new ones: "
                "start some, or stop with Ctrl-C and continue later with --resume.",
                stacklevel=1,
            )

    def _withdraw(self) -> None:
        """A caller's client stays open, and must not keep our tasks."""
        self._demand.withdraw()
        for future in self._running:
            future.release()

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
