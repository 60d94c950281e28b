"""One log on its way to completion: which jobs it still needs, and what to do with results."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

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
    """`kept` names, for some schemes, an old log whose finished drops need not be computed."""

    def __init__(self, point: Point, path: Path, resume: bool, kept: dict[str, LogReader]) -> None:
        self._inputs = point.inputs
        self._kept = kept
        scenario = point.scenario
        begun = LogReader(path) if resume and path.exists() else None
        facts = begun.origin_text if begun else origin(point)
        self._checkpoints = Checkpoints(path, facts + scenario.to_toml())
        if begun is None:
            self._checkpoints.clear()
        else:
            scenario = _with_drops(scenario, begun.drops)
        packets = point.inputs.packets_per_drop(scenario)
        self._writer = LogWriter(path, scenario, packets, facts, fresh=begun is None)
        self.running = 0
        self.tried = False  # whether a job has come back
        self._drop_seconds = jobs.SECONDS  # until it is measured
        self._waiting: deque[Job] = deque()
        try:
            self._queue_missing_drops()
        except BaseException:
            self.abandon()
            raise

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
                schemes = job.scenario.schemes
                self._checkpoints.save(last.drop, schemes, last.intervals.stop, outcome.state)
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
            return self.settle(rule)  # the new drops may all have been kept
        self._checkpoints.clear()
        writer.complete()
        return True

    def abandon(self) -> None:
        self._writer.abandon()

    def _queue_missing_drops(self) -> None:
        """A job's scenario has only the schemes that its drops lack."""
        scenario = self._writer.scenario
        waiting = self._waiting
        part = scenario
        for drop, schemes in self._copy_kept_drops().items():
            if schemes != list(part.schemes):
                tables = {name: scenario.schemes[name] for name in schemes}
                part = scenario.model_copy(update={"schemes": tables})
            done = int(self._writer.intervals_done[drop])
            start, state = self._checkpoints.load(drop, schemes, done) if done else (0, None)
            job = Job(part, self._inputs, range(drop, drop + 1), start, state)
            if waiting and _follows(job, waiting[-1]):
                waiting[-1] = replace(waiting[-1], drops=range(waiting[-1].drops.start, drop + 1))
            else:
                waiting.append(job)

    def _copy_kept_drops(self) -> dict[int, list[str]]:
        """Returns the schemes that each unfinished drop still lacks."""
        writer = self._writer
        intervals = writer.scenario.run.intervals
        unfinished = np.flatnonzero(writer.intervals_done < intervals).tolist()
        lacking = {drop: list(writer.scenario.schemes) for drop in unfinished}
        for name, source in self._kept.items():
            drops = [drop for drop in source.finished_drops.tolist() if drop in lacking]
            if drops:
                writer.copy(source, name, drops)
            for drop in drops:
                lacking[drop].remove(name)
            if whole := [drop for drop in drops if not lacking[drop]]:
                writer.copy(source, None, whole)
            for drop in whole:
                writer.mark(drop, intervals)
                del lacking[drop]
        return lacking


def _follows(job: Job, last: Job) -> bool:
    """Whether the two can be one job."""
    unbegun = job.state is None and last.state is None
    return unbegun and job.scenario is last.scenario and job.drops.start == last.drops.stop


def _with_drops(scenario: Scenario, drops: int) -> Scenario:
    return scenario.model_copy(update={"run": scenario.run.model_copy(update={"drops": drops})})
