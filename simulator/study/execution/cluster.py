"""Jobs on Dask: a cluster of the user's, or workers of our own on loopback."""

import logging
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster
from distributed.comm import get_address_host_port

from simulator import sources
from simulator.errors import InputError, RunError
from simulator.study.execution.jobs import Outcome
from simulator.study.execution.local_workers import LocalWorkers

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


def _proving(digest: str) -> Callable[[bytes], Outcome]:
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
        from simulator.study.execution.jobs import work_remotely

        return work_remotely(parcel)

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
    def has_room(self) -> bool:
        """Two jobs per thread: one to work on while the other's result travels."""
        return len(self._running) < 2 * max(self.threads, 1)

    def submit(self, parcel: bytes, ticket: Any) -> None:
        key = f"lasso-mimo-{uuid.uuid4().hex}"
        future = self._client.submit(_proving(sources.DIGEST), parcel, key=key)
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
            outcome = Outcome(
                error=RunError("every worker that tried it died. Is memory short?"), lost=True
            )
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
            scheduler_kwargs={
                "dashboard": False,
                "dashboard_address": "127.0.0.1:0",
                "allowed_failures": 0,  # the study runs a lost job again, and alone
            },
            silence_logs=False,
        )
        return str(stack.enter_context(cluster).scheduler_address)
