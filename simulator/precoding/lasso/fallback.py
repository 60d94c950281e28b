"""AMP in a scheme: where it proves nothing, the exact solver answers, and that is counted."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from simulator.arrays import Channel
from simulator.errors import RunError, ScenarioWarning
from simulator.precoding.lasso.amp import AmpSolver
from simulator.precoding.lasso.exact import ExactSolver
from simulator.precoding.lasso.program import Program, Solution

_counts: ContextVar[Counter[str] | None] = ContextVar("programs by solver", default=None)


class AmpThenExact:
    """A channel on which AMP has failed once is left to the exact solver."""

    def __init__(self, H: Channel) -> None:
        self._H = H
        self._amp = AmpSolver(H)
        self._exact: ExactSolver | None = None

    def solve(self, program: Program) -> Solution:
        if self._exact is None:
            try:
                solution = self._amp.solve(program)
            except RunError:
                self._exact = ExactSolver(self._H)
            else:
                _count("amp")
                return solution
        _count("exact")
        return self._exact.solve(program)


@contextmanager
def counting_fallbacks(counts: Counter[str]) -> Iterator[None]:
    """Adds this thread's programs to `counts`, under "amp" or "exact", instead of warning."""
    token = _counts.set(counts)
    try:
        yield
    finally:
        _counts.reset(token)


def fallback_warning(how_often: str) -> ScenarioWarning:
    return ScenarioWarning(
        f"AMP did not converge on {how_often}, so the exact solver was used there. The results "
        'hold, but are not those of AMP alone. solver = "exact" gives them sooner.'
    )


def _count(solver: str) -> None:
    if (counts := _counts.get()) is not None:
        counts[solver] += 1
    elif solver == "exact":
        warnings.warn(fallback_warning("a program"), stacklevel=1)
