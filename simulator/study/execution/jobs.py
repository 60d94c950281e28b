"""The unit of work: about a second of some drops, here or on a worker."""

import pickle
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby

from simulator import sources
from simulator.engine.chunk import Chunk, joined
from simulator.engine.drop import Drop
from simulator.engine.inputs import Inputs
from simulator.errors import RunError
from simulator.extensions import plugins
from simulator.precoding.lasso.fallback import counting_fallbacks
from simulator.scenario.settings import Scenario
from simulator.study.execution.chunks import chunks, keep_freed_memory, one_blas_thread
from simulator.study.execution.state import pack, unpack
from simulator.study.execution.thread_warnings import recorded_warnings

SECONDS = 1.0  # of work in a job; a kill loses no more than this from each drop under way
_MOST_BYTES = 1 << 24  # of results in a job
_CHANGED = (
    "the simulator's own code has changed while it ran. Undo that and use --resume, or start "
    "Python again and use --force."
)


@dataclass(frozen=True)
class Job:
    """Drops to run in order. The first stands at interval `start`, in `state` if it has begun."""

    scenario: Scenario
    inputs: Inputs
    drops: range
    start: int = 0
    state: Drop | bytes | None = None
    stop: int | None = None  # the interval at which excerpts of the inputs end

    def first_drop(self) -> Drop:
        if isinstance(self.state, bytes):
            return unpack(self.state, self.scenario, self.inputs)
        return self.state or Drop(self.scenario, self.drops.start, self.inputs)


@dataclass
class JobOutcome:
    chunks: list[Chunk] = field(default_factory=list)
    seconds: float = 0.0
    #: The last chunk's drop, unless that is finished. Only `state` comes back from a worker.
    drop: Drop | None = None
    state: bytes | None = None
    error: Exception | None = None
    warnings: list[str] = field(default_factory=list)
    #: Of the programs that were given to AMP, how many each solver answered.
    programs: Counter[str] = field(default_factory=Counter)
    #: The worker died, of this job or of another.
    lost: bool = False


def work(job: Job) -> JobOutcome:
    """Run the job until it is done, or has used its time or its bytes."""
    programs: Counter[str] = Counter()
    with counting_fallbacks(programs):
        return replace(_simulate(job), programs=programs)


def _simulate(job: Job) -> JobOutcome:
    outcome, started, size, seconds = JobOutcome(), time.perf_counter(), 0, SECONDS
    try:
        for index in job.drops:
            drop = Drop(job.scenario, index, job.inputs) if outcome.chunks else job.first_drop()
            for chunk in chunks(drop, job.stop or job.scenario.run.intervals):
                outcome.chunks.append(chunk)
                outcome.seconds = time.perf_counter() - started
                if isinstance(job.state, bytes) and len(outcome.chunks) == 1:
                    # A restored drop derives its matrices again, which must not be most of the job.
                    seconds = min(max(SECONDS, 5 * outcome.seconds), 60 * SECONDS)
                size += sum(values.nbytes + 200 for values in chunk.data.values())
                if spent := outcome.seconds > seconds or size > _MOST_BYTES:
                    break
            if not drop.finished:
                outcome.drop = drop
                with suppress(Exception):  # a user's scheme may hold what cannot be saved
                    outcome.state = pack(drop, job.inputs)
            if spent or not drop.finished:
                break
    except Exception as error:
        outcome.error = error
    if not sources.unchanged():
        return JobOutcome(error=RunError(_CHANGED))
    return outcome


def wrap(job: Job, own: list[plugins.Plugin]) -> bytes:
    """A job with all that a worker needs, who shares no files with us."""
    if job.inputs.reads_files:
        inputs, stop = job.inputs.excerpt(job.scenario, job.drops.start, job.start)
        if job.state is None and job.inputs.channel is not None:  # its gains need the whole drop
            job = replace(job, state=job.first_drop())
    else:
        inputs, stop = job.inputs, None
    state = pack(job.state, job.inputs) if isinstance(job.state, Drop) else job.state
    return pickle.dumps((replace(job, inputs=inputs, state=state, stop=stop), own))


def work_remotely(parcel: bytes) -> JobOutcome:
    job, own = pickle.loads(parcel)
    one_blas_thread()  # for good: other threads of this worker may be in a job too
    keep_freed_memory()
    plugins.install(own)
    with recorded_warnings() as messages:
        outcome = work(job)
    outcome.warnings = messages
    if outcome.drop is not None and outcome.state is None:
        outcome.error = RunError("a scheme holds state that cannot be pickled. Use --workers 1.")
    if outcome.error is not None:
        outcome.error = RunError(plugins.describe_failure(outcome.error))
    # Few large arrays travel much faster than many small ones.
    outcome.chunks = [joined([*same]) for _, same in groupby(outcome.chunks, lambda b: b.drop)]
    outcome.drop = None
    return outcome
