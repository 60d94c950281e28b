"""Running a plan's points into their logs."""

from collections.abc import Callable
from pathlib import Path

from simulator.engine.drop import Drop
from simulator.errors import RunError
from simulator.log.folder import write_index
from simulator.log.writer import LogWriter
from simulator.study.blocks import blocks, one_blas_thread
from simulator.study.destination import log_paths
from simulator.study.plan import Plan, Point

#: Told of each block's number of downlink slots, once they are in the log.
Progress = Callable[[int], None]


def execute(plan: Plan, destination: Path, progress: Progress = lambda slots: None) -> None:
    paths = log_paths(plan, destination)
    try:
        if plan.is_sweep:
            index = {path.name: point.swept for path, point in zip(paths, plan.points, strict=True)}
            write_index(destination, index)
        with one_blas_thread():
            for point, path in zip(plan.points, paths, strict=True):
                _run_point(point, path, progress)
    except OSError as error:
        raise RunError(f"{destination} cannot be written: {error.strerror or error}.") from error


def _run_point(point: Point, path: Path, progress: Progress) -> None:
    scenario = point.scenario
    with LogWriter(path, scenario, point.inputs.packets_per_drop(scenario)) as writer:
        for index in range(scenario.run.drops):
            for block in blocks(Drop(scenario, index, point.inputs)):
                writer.write(block)
                progress(len(block.intervals) * scenario.frame.downlink_slots)
