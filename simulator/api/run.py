"""`simulator.run`, and the steps that it shares with the command line."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from simulator.analysis.overruns import warn_of_overruns
from simulator.analysis.precision import drops_needed
from simulator.analysis.results import Log, Sweep, open_log
from simulator.analysis.starvation import warn_of_starvation
from simulator.api.plans import plan_of
from simulator.errors import RunError
from simulator.log.outputs import Named
from simulator.study.capacity import SweepDisk
from simulator.study.destination import claim
from simulator.study.execution.runner import Progress, Resources, Study
from simulator.study.plan import Plan, Source

if TYPE_CHECKING:
    from distributed import Client


def run(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    force: bool = False,
    resume: bool = False,
    update: bool = False,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    channel: ArrayLike | None = None,
) -> Log | Sweep:
    """Simulate a scenario, given as a path or as the same tables in a dict.

    `output` is the log, or the folder of a sweep; by default the next free name in outputs/.
    `overrides` maps dotted keys to values. `channel` is an array in the place of `channel.path`,
    with the axes `([drop,] [interval,] antenna, user)` unless `channel.axes` names others.
    A DataArray's axes go by their names, and masked entries are missing values.
    `update` keeps what is unchanged of the results at `output`, and computes the rest.
    The others are the command line's options.
    """
    plan = plan_of(scenario, overrides, channel, on_point=SweepDisk(output).add)
    return carry_out(plan, output, force, resume, workers, scheduler, update=update)


def carry_out(
    plan: Plan,
    output: Named | None,
    force: bool,
    resume: bool,
    workers: int | None,
    scheduler: "str | Client | None",
    progress: Progress = lambda done, total: None,
    update: bool = False,
) -> Log | Sweep:
    with ExitStack() as stack:
        resources = Resources(stack, plan, workers, scheduler)
        destination = stack.enter_context(claim(plan, output, force, resume, update))
        study = Study(plan, destination, drops_needed, progress)
        study.run(resources)
        failures = [study.failures[point] for point in sorted(study.failures)]
        if plan.is_sweep:
            try:
                Sweep(destination.working)._write_summary()
            except OSError as error:
                reason = f"{destination.working}: the summary failed: {error.strerror}."
                failures.append(RunError(reason))
        if failures and plan.is_sweep:
            count = f"{len(study.failures)} of {len(plan.points)} points failed; the rest are done."
            raise RunError("\n".join([count, *map(str, failures[:20])])) from failures[0]
        if failures:
            raise failures[0]
    result = open_log(destination.final)
    warn_of_overruns(result)
    warn_of_starvation(result)
    return result
