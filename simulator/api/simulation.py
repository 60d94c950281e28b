"""`Simulation`: one drop, slot by slot, with the caller making one scheme's decisions."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import Any, Self

import numpy as np
import tomli_w
from numpy.typing import ArrayLike

from simulator.api.matrices import Outcome, outcome_of
from simulator.api.plans import one_point
from simulator.engine.drop import Drop
from simulator.errors import InputError, RunError
from simulator.inputs.labelled import arranged
from simulator.log.skeleton import DRIVEN
from simulator.log.writer import LogWriter
from simulator.scenario.fields import nearest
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
            self._slot: Slot | None = None
            self._ended: str | None = None
            self._clock = self._slots()
            next(self._clock)
        if output is not None:
            self._open_log(plan, output, force)

    @property
    def finished(self) -> bool:
        """Whether the drop's last slot has been applied."""
        return self._drop.finished

    def observe(self) -> Slot:
        """What the base station knows for the next decision. It stays the same until `apply`."""
        if self._ended is not None:
            raise RunError(f"this simulation {self._ended}. Start another.")
        if self._slot is None:
            self._slot = self._driven.observe()
        return self._slot

    def apply(self, V: ArrayLike | None = None) -> Outcome | None:
        """Send the M×K precoder V, or with None the scheme's own. Returns the slot's outcome.

        A slot takes a decision for each cell and sub-band, and all but the last return None. A
        precoder that is refused raises RunError and changes nothing, so the step can be repeated.
        """
        slot, driven = self.observe(), self._driven
        with one_blas_thread():
            driven.submit(driven.precode(slot) if V is None else _as_array(V))
            self._slot = None
            if not driven.decided:
                return None
            self._ended = "has failed in the middle of a slot"
            for downlink in self._drop.downlinks:
                downlink.transmit()
            bits = driven.delivery.bits(driven.rows.row) if driven.delivery else {}
            outcome = outcome_of(driven.rows.latest, **bits)
            next(self._clock, None)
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

    def _slots(self) -> Iterator[int]:
        while not self._drop.finished:
            yield from self._drop.slots(1)
            chunk = self._drop.close_chunk()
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


def _as_array(V: Any) -> Any:
    """What NumPy cannot convert is left for the engine's own message."""
    try:
        return np.asarray(arranged("V", V, ("antenna", "user")))
    except InputError as error:
        raise RunError(str(error)) from None
    except (TypeError, ValueError, RuntimeError):
        return V
