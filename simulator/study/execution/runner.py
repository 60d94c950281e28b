"""Running a plan's points into their logs, in this process or on a cluster."""

import os
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import TYPE_CHECKING

from simulator.errors import InputError, RunError, ScenarioWarning
from simulator.extensions.fingerprint import Fingerprint
from simulator.extensions.plugins import describe_failure, loaded_class
from simulator.log.files import sole_writer
from simulator.log.reader import LogReader
from simulator.precoding.lasso.fallback import fallback_warning
from simulator.study.capacity import workers_that_fit
from simulator.study.destination import Destination, log_paths
from simulator.study.execution.chunks import keep_freed_memory, one_blas_thread
from simulator.study.execution.jobs import Job, JobOutcome, work, wrap
from simulator.study.execution.local_workers import LocalWorkers, why_not_portable
from simulator.study.execution.point_run import DropRule, PointRun
from simulator.study.plan import Plan

if TYPE_CHECKING:
    from distributed import Client

    from simulator.study.execution.cluster import Cluster

#: Told how many downlink slots are in the logs, and how many there will be.
Progress = Callable[[int, int], None]

# Starting workers takes a few seconds. It is done once this much work seems to be left.
_WORTH_WORKERS_SECONDS = 12.0
_ASKING_SECONDS = 1.0  # between two reports to a cluster of the work that is left
_POINTS_AHEAD = 1024  # whose drops count as waiting


class Resources:
    """Where jobs may run. A scheduler is reached at once, so that a wrong one costs no file."""

    def __init__(
        self, stack: ExitStack, plan: Plan, workers: int | None, scheduler: "str | Client | None"
    ) -> None:
        if workers is not None and scheduler is not None:
            raise InputError(
                "--workers starts local workers, and --scheduler uses others. Give one."
            )
        if workers is not None and not (isinstance(workers, int) and 1 <= workers <= 1024):
            raise InputError(f"--workers {workers}: it must be a whole number from 1 to 1024.")
        if (scheduler is not None or (workers or 1) > 1) and (obstacle := _obstacle(plan)):
            raise InputError(
                f"{obstacle} Use workers=1, or put all that it needs in its file or its keys."
            )
        if (workers or 1) > 1 and (workers or 1) > (most := _workers_that_fit(plan)):
            warnings.warn(
                f"--workers {workers}: the free memory seems enough for only {most}.",
                ScenarioWarning,
                stacklevel=1,
            )
        self._stack = stack
        self.workers = workers  # None: as many as are worth starting
        self.cluster: Cluster | None = None
        if scheduler is not None:
            self._connect(scheduler)

    def start_workers(self, count: int) -> None:
        workers = LocalWorkers(count)
        self._stack.callback(workers.close)
        self._connect(workers)

    def _connect(self, where: "LocalWorkers | Client | str") -> None:
        from simulator.study.execution.cluster import Cluster

        self.cluster = Cluster(self._stack, where)


class Study:
    """Hands out jobs, earlier points first, and takes their results to the logs."""

    def __init__(
        self, plan: Plan, destination: Destination, rule: DropRule, progress: Progress
    ) -> None:
        self._plan = plan
        self._paths = log_paths(plan, destination.working)
        self._resume = destination.resume
        self._update = destination.update
        self._rule = rule
        self._progress = progress
        self._unopened = deque(range(len(plan.points)))
        self._open: dict[int, tuple[PointRun, ExitStack]] = {}
        self._slots = [(0, p.scenario.slots * p.scenario.run.drops) for p in plan.points]
        self._done, self._total = 0, sum(total for _, total in self._slots)
        self._slot_seconds = 0.0
        self._job_seconds = 0.0
        self._told: set[str] = set()  # the workers' warnings
        self._programs: Counter[str] = Counter()  # given to AMP, by the solver that answered
        self._most_workers: int | None = None  # until workers are first worth starting
        #: By point, why it failed. The others go on.
        self.failures: dict[int, RunError] = {}

    def run(self, resources: Resources) -> None:
        keep_freed_memory()
        with ExitStack() as stack, one_blas_thread():
            stack.callback(self._close_all)
            while resources.cluster is None:
                if (workers := resources.workers or self._useful_workers()) > 1:
                    resources.start_workers(workers)
                elif (task := self._next_job()) is not None:
                    self._absorb(*task, work(task[1]))
                else:
                    break
            else:
                self._run_on(resources.cluster)
        if exact := self._programs["exact"]:
            share = f"{exact:,} of {self._programs.total():,} programs"
            warnings.warn(fallback_warning(share + " of this resume" * self._resume), stacklevel=1)

    def _run_on(self, cluster: "Cluster") -> None:
        if not cluster.threads:
            warnings.warn("the scheduler has no workers yet. Waiting for some.", stacklevel=1)
        running = 0
        # A dying worker loses all of its jobs. Each is then run alone, to find the guilty one.
        suspects: deque[tuple[int, Job]] = deque()
        # Where the dead stay dead, one point's first jobs must not take all workers with them.
        try_first = self._plan.is_sweep and not cluster.replaces_workers
        next_asking = 0.0
        while True:
            while not suspects and cluster.has_room and (task := self._next_job(try_first)):
                running += self._submit(cluster, task)
            if self._slot_seconds and time.monotonic() >= next_asking:
                cluster.ask_for_workers(self._drops_left(), self._seconds_left(), self._job_seconds)
                next_asking = time.monotonic() + _ASKING_SECONDS
            if running:
                task, outcome = cluster.next_outcome()
                running -= 1
                if outcome.lost:
                    suspects.append(task)
                else:
                    self._absorb(task[0], task[1], outcome)
            elif not suspects:
                return
            elif (task := suspects.popleft())[0] in self._open and self._submit(cluster, task):
                self._absorb(task[0], task[1], cluster.next_outcome()[1])

    def _submit(self, cluster: "Cluster", task: tuple[int, Job]) -> bool:
        point, job = task
        with self._blame(point):
            cluster.submit(wrap(job, [*self._plan.points[point].plugins.values()]), task)
            return True
        return False

    def _seconds_left(self) -> float:
        return (self._total - self._done) * self._slot_seconds

    def _drops_left(self) -> int:
        coming = islice(self._unopened, _POINTS_AHEAD)
        drops = sum(self._plan.points[point].scenario.run.drops for point in coming)
        return drops + sum(run.drops_left for run, _ in self._open.values())

    def _useful_workers(self) -> int:
        if (worth := self._seconds_left() / _WORTH_WORKERS_SECONDS) < 1:
            return 1
        wanted = min(_cores(), self._drops_left(), int(3 * worth))
        if wanted > 1 and self._most_workers is None:
            self._most_workers = _workers_that_fit(self._plan)
            if self._most_workers > 1 and (obstacle := _obstacle(self._plan)):
                warnings.warn(
                    f"{obstacle} The run stays on one core.", ScenarioWarning, stacklevel=1
                )
                self._most_workers = 1
        return max(min(wanted, self._most_workers or 1), 1)

    def _next_job(self, try_first: bool = False) -> tuple[int, Job] | None:
        """With `try_first`, a point gets a second job only once its first has come back."""
        while True:
            for point, (run, _) in self._open.items():
                if try_first and run.running and not run.tried:
                    continue
                if (job := run.next_job()) is not None:
                    return point, job
            if not self._unopened:
                return None
            point = self._unopened.popleft()
            with self._blame(point):
                self._begin(point)

    def _begin(self, point: int) -> None:
        path = self._paths[point]
        if self._resume and path.exists() and LogReader(path).status == "complete":
            self._report(point, (self._slots[point][1],) * 2)
            return
        with ExitStack() as stack:
            if self._plan.is_sweep:  # a single log is locked already
                stack.enter_context(sole_writer(path))
            kept = self._update.kept(point) if self._update else {}
            run = PointRun(self._plan.points[point], path, self._resume, kept)
            stack.callback(run.abandon)
            self._open[point] = run, stack.pop_all()
        self._settle(point)

    def _absorb(self, point: int, job: Job, outcome: JobOutcome) -> None:
        for message in outcome.warnings:
            if message not in self._told:
                self._told.add(message)
                warnings.warn(message, stacklevel=1)
        self._programs += outcome.programs
        if point not in self._open:  # another of its jobs has failed
            return
        with self._blame(point):
            self._open[point][0].absorb(job, outcome)
            intervals = sum(len(chunk.intervals) for chunk in outcome.chunks)
            # One interval alone is no measure: it may have waited for the compiler.
            if intervals > 1 or job.start or job.drops.start or point:
                self._slot_seconds = (
                    outcome.seconds / intervals / job.scenario.frame_table.downlink_slots
                )
                self._job_seconds = outcome.seconds
            self._settle(point)

    def _settle(self, point: int) -> None:
        run = self._open[point][0]
        complete = run.settle(self._rule)
        self._report(point, run.slots)
        if complete:
            self._close(point)

    def _report(self, point: int, slots: tuple[int, int]) -> None:
        self._done += slots[0] - self._slots[point][0]
        self._total += slots[1] - self._slots[point][1]
        self._slots[point] = slots
        self._progress(self._done, self._total)

    def _close(self, point: int) -> None:
        if point in self._open:
            self._open.pop(point)[1].close()

    def _close_all(self) -> None:
        for point in list(self._open):
            self._close(point)

    @contextmanager
    def _blame(self, point: int) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            reason = describe_failure(error)
            if isinstance(error, OSError) and error.errno:
                reason = (
                    f"writing failed: {os.strerror(error.errno)}. Mend that, then use --resume."
                )
            elif isinstance(error, MemoryError):
                reason = "memory ran out. Allow more and use --resume, or make the cell smaller."
            label = self._plan.points[point].label
            self.failures[point] = RunError(
                f"{self._paths[point]}{f' ({label})' * bool(label)}: {reason}"
            )
            self.failures[point].__cause__ = error
            self._close(point)
            self._report(point, (self._slots[point][0],) * 2)


def _obstacle(plan: Plan) -> str | None:
    """Why workers would not run the user's classes as this process does."""
    for key, plugin in plan.plugins:
        if not plugin.as_written and Fingerprint(loaded_class(plugin.name)).digest != plugin.state:
            reason: str | None = "it changes values outside its own instance"
        else:
            reason = why_not_portable(plugin)
        if reason:
            return f'{key} = "{plugin.name}" cannot reach a worker: {reason}.'
    return None


def _workers_that_fit(plan: Plan) -> int:
    return workers_that_fit(point.scenario for point in plan.points)


def _cores() -> int:
    """Those that this process may use, within a container's or a batch job's limits."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)
