"""One log on its way to completion: which jobs it still needs, and what to do with results."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from simulator.log.reader import LogReader
from simulator.log.writer import LogWriter
from simulator.scenario.settings import Scenario
from simulator.study.execution import jobs
from simulator.study.execution.checkpoints import Checkpoints
from simulator.study.execution.jobs import Job, JobOutcome
from simulator.study.identity import origin
from simulator.study.plan import Point

#: Given a log whose drops are all done, how many drops it should have.
DropRule = Callable[[Path], int]


class PointRun:
    def __init__(self, point: Point, path: Path, resume: bool) -> None:
        self._inputs = point.inputs
        fresh, facts, scenario = not (resume and path.exists()), origin(point), point.scenario
        self._checkpoints = Checkpoints(path, facts + scenario.to_toml())
        if fresh:
            self._checkpoints.clear()
        else:
            scenario = _with_drops(scenario, LogReader(path).drops)
        packets = point.inputs.packets_per_drop(scenario)
        self._writer = LogWriter(path, scenario, packets, facts, fresh)
        self.running = 0
        self.tried = False  # whether a job has come back
        self._drop_seconds = jobs.SECONDS  # until it is measured
        self._waiting: deque[Job] = deque()
        self._queue_missing_drops()

    @property
    def slots(self) -> tuple[int, int]:
        """Downlink slots in the log, and in all."""
        scenario = self._writer.scenario
        done = int(self._writer.intervals_done.sum()) * scenario.frame_table.downlink_slots
        return done, scenario.slots * scenario.run.drops

    @property
    def drops_left(self) -> int:
        return self.running + sum(len(job.drops) for job in self._waiting)

    def next_job(self) -> Job | None:
        """As many drops as are likely to fill a job's time."""
        if not self._waiting:
            return None
        job = self._waiting.popleft()
        count = 1 if self._inputs.reads_files else max(int(jobs.SECONDS / self._drop_seconds), 1)
        if rest := job.drops[count:]:
            self._waiting.appendleft(replace(job, drops=rest))
        self.running += 1
        return replace(job, drops=job.drops[:count])

    def absorb(self, job: Job, outcome: JobOutcome) -> None:
        """The checkpoint follows the data, so it is never ahead of the log."""
        self.running -= 1
        self.tried = True
        for chunk in outcome.chunks:
            self._writer.write(chunk)
        if outcome.error is not None:
            raise outcome.error
        last, intervals = outcome.chunks[-1], job.scenario.run.intervals
        share = sum(len(chunk.intervals) for chunk in outcome.chunks) / intervals
        self._drop_seconds = max(outcome.seconds / share, 1e-5)
        if rest := range(last.drop + 1, job.drops.stop):
            self._waiting.appendleft(Job(job.scenario, self._inputs, rest))
        if last.intervals.stop < intervals:
            drop, state = range(last.drop, last.drop + 1), outcome.drop or outcome.state
            self._waiting.appendleft(
                Job(job.scenario, self._inputs, drop, last.intervals.stop, state)
            )
            if outcome.state is not None:
                self._checkpoints.save(last.drop, last.intervals.stop, outcome.state)
        elif job.start:
            self._checkpoints.forget(last.drop)

    def settle(self, rule: DropRule) -> bool:
        """With no job left, complete the log or add drops. Returns whether it is complete."""
        if self.running or self._waiting:
            return False
        writer = self._writer
        run = writer.scenario.run
        if run.precision is not None and (drops := rule(writer.path)) > run.drops:
            writer.add_drops(_with_drops(writer.scenario, drops))
            self._queue_missing_drops()
            return False
        self._checkpoints.clear()
        writer.complete()
        return True

    def abandon(self) -> None:
        self._writer.abandon()

    def _queue_missing_drops(self) -> None:
        scenario, waiting = self._writer.scenario, self._waiting
        for drop, done in enumerate(self._writer.intervals_done.tolist()):
            if done == scenario.run.intervals:
                continue
            start, state = self._checkpoints.load(drop, done) if done else (0, None)
            if (
                state is None
                and waiting
                and waiting[-1].state is None
                and waiting[-1].drops.stop == drop
            ):
                waiting[-1] = replace(waiting[-1], drops=range(waiting[-1].drops.start, drop + 1))
            else:
                waiting.append(Job(scenario, self._inputs, range(drop, drop + 1), start, state))


def _with_drops(scenario: Scenario, drops: int) -> Scenario:
    return scenario.model_copy(update={"run": scenario.run.model_copy(update={"drops": drops})})
