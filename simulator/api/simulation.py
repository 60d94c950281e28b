"""`Simulation`: one drop, slot by slot, with the caller making one scheme's decisions."""

import os
import warnings
from collections.abc import Generator, Mapping
from contextlib import ExitStack, suppress
from typing import Any, Self

import numpy as np
import tomli_w
from numpy.typing import ArrayLike

from simulator.api.matrices import Outcome, outcome_of
from simulator.api.plans import one_point
from simulator.engine.downlink import SlotResult
from simulator.engine.drop import Drop, Step
from simulator.errors import InputError, RunError
from simulator.inputs.labelled import arranged
from simulator.link.queues import ACCOUNT, DELIVERED, QUEUED
from simulator.log.skeleton import DRIVEN
from simulator.log.writer import LogWriter
from simulator.precoding.beams import Beams
from simulator.scenario.fields import nearest
from simulator.schemes.cell_by_cell import checked_beams
from simulator.schemes.network import NetworkSlot, network_beams
from simulator.schemes.rounds import Round
from simulator.schemes.slot import Slot
from simulator.study.destination import claim
from simulator.study.execution.chunks import keep_freed_memory, one_blas_thread
from simulator.study.identity import origin
from simulator.study.plan import Plan, Source


class Simulation:
    """Steps through one drop of a scenario. Use it in a `with` block, or call `close`.

    `scheme` names the table whose decisions the caller makes, with that table's `select` and
    `fairness`; by default the first. The other schemes run beside it. With `output`, the drop is
    logged as `run` would log it. The other keywords are those of `run`.
    """

    def __init__(
        self,
        scenario: Source,
        scheme: str | None = None,
        drop: int = 0,
        output: str | os.PathLike[str] | None = None,
        *,
        overrides: Mapping[str, Any] | None = None,
        channel: ArrayLike | None = None,
        force: bool = False,
    ) -> None:
        plan = one_point(scenario, overrides, channel, drop)
        (point,), self._stack = plan.points, ExitStack()
        names = list(point.scenario.schemes)
        if (name := names[0] if scheme is None else scheme) not in names:
            raise InputError(
                f"scheme = {name!r} is not in the scenario. {nearest(str(name), names)}"
            )
        keep_freed_memory()
        with one_blas_thread():
            self._drop = Drop(point.scenario, int(drop), point.inputs)
            self._driven = self._drop.downlinks[names.index(name)]
            self._writer: LogWriter | None = None
            self._as_one = self._driven.scheme.shares_data
            self._slot: Slot | NetworkSlot | None = None
            self._ended: str | None = None
            self._steps = self._play()
            self._begin(next(self._steps))
        if output is not None:
            self._open_log(plan, output, force)

    @property
    def finished(self) -> bool:
        """Whether the drop's last slot has been applied."""
        return self._drop.finished

    def observe(self) -> Any:
        """The `Slot` of the next decision, which stays the same until `apply`.

        With joint transmission, it is the `NetworkSlot` of all masts.
        """
        if self._ended is not None:
            raise RunError(f"this simulation {self._ended}. Start another.")
        if self._slot is None:
            self._slot = NetworkSlot(self._round) if self._as_one else self._round.slot(self._cell)
        return self._slot

    def apply(self, V: ArrayLike | None = None) -> Outcome | None:
        """Send the M×K precoder V, or with None the scheme's own. Returns the slot's outcome.

        A slot takes a decision for each cell and sub-band, and all but the last return None. A
        precoder that is refused raises RunError and changes nothing, so the step can be repeated.
        With joint transmission, V is C×M×K, and there is one decision for each sub-band.
        """
        self.observe()
        with one_blas_thread():
            self._decided.append(self._own_beams() if V is None else self._given_beams(V))
            self._slot = None
            if len(self._decided) < self._round.cells.size and not self._as_one:
                return None
            self._ended = "has failed in the middle of a slot"
            step = self._steps.send(Beams.joined(self._decided))
            if isinstance(step, Round):
                self._begin(step)
                self._ended = None
                return None
            outcome = _outcome(step)
            if (following := next(self._steps, None)) is not None:
                self._begin(following)
        self._ended = "has finished its drop" if self.finished else None
        if self.finished:
            self.close()
        return outcome

    def close(self) -> None:
        """End the log, which keeps every whole interval. The last slot does this by itself."""
        self._ended = self._ended or "is closed"
        writer, self._writer = self._writer, None
        if writer is None:
            return
        with suppress(_Unfinished), self._stack:
            if writer.intervals_done.min() == writer.scenario.run.intervals:
                writer.complete()
            elif not self.finished and writer.path != self._output:
                text = f"{self._output} is not replaced, because the simulation ended early."
                warnings.warn(text, stacklevel=2)
                raise _Unfinished

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _cell(self) -> int:
        return self._round.cells.item(len(self._decided))

    def _begin(self, step: Step) -> None:
        assert isinstance(step, Round)
        self._round = step
        self._decided: list[Beams] = []
        self._agreed: Beams | None = None

    def _own_beams(self) -> Beams:
        """Cells that decide jointly do so when the first of them is asked."""
        if self._as_one:
            return self._driven.decide(self._round)
        if not self._driven.scheme.joint:
            return self._driven.decide(self._round.only(self._cell))
        if self._agreed is None:
            self._agreed = self._driven.decide(self._round)
        return self._agreed.of_cell(self._cell)

    def _given_beams(self, V: ArrayLike) -> Beams:
        try:
            if self._as_one:
                return network_beams(self._round, _as_array(V, ("cell", "antenna", "user")))
            return checked_beams(self._round, self._cell, _as_array(V, ("antenna", "user")))
        except RunError as error:
            raise self._round.failure(None if self._as_one else self._cell, error) from None

    def _play(self) -> Generator[Step, Any, None]:
        while not self._drop.finished:
            chunk = yield from self._drop.play(1, self._driven)
            if self._writer is not None:
                self._writer.write(chunk)

    def _open_log(self, plan: Plan, output: str | os.PathLike[str], force: bool) -> None:
        (point,) = plan.points
        facts = origin(point) + tomli_w.dumps({DRIVEN: self._driven.name})
        with ExitStack() as stack:
            place = stack.enter_context(claim(plan, output, force, resume=False))
            packets = point.inputs.packets_per_drop(point.scenario)
            self._writer = LogWriter(place.working, point.scenario, packets, facts, fresh=True)
            stack.callback(self._writer.abandon)
            self._output, self._stack = place.final, stack.pop_all()


class _Unfinished(Exception):
    """Keeps an unfinished log from taking the place of an older one."""


def _outcome(result: SlotResult) -> Outcome:
    if result.carried is None:
        return outcome_of(result.received.metrics)
    bits = {ACCOUNT[kind]: result.carried.account[kind].copy() for kind in (DELIVERED, QUEUED)}
    return outcome_of(result.received.metrics, **bits)


def _as_array(V: Any, axes: tuple[str, ...]) -> Any:
    """What NumPy cannot convert is left for the engine's own message."""
    try:
        return np.asarray(arranged("V", V, axes))
    except InputError as error:
        raise RunError(str(error)) from None
    except (TypeError, ValueError, RuntimeError):
        return V
