"""A sweep's range, `{ from = -10, to = 30, step = 5 }`, and other ways to write several values."""

import re
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import Count, Flag, Number, Table, problem
from simulator.scenario.limits import MOST_SWEEP_POINTS

_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_COLONS = re.compile(rf"\[?\s*({_NUMBER})\s*:\s*(?:({_NUMBER})\s*:\s*)?({_NUMBER})\s*\]?")
_ROW = re.compile(rf"[\[(]?\s*{_NUMBER}(?:[\s,;]+{_NUMBER})+\s*[\])]?")
_FORMS = "Write { from = -10, to = 30, step = 5 }, or count = 9 in place of the step."


def is_range(table: dict[str, Any]) -> bool:
    """Any other table in a sweep is part of a dotted key, and ends in lists."""
    words = table.keys() & {"from", "to", "step", "start", "stop"}
    return any(not isinstance(table[word], list | dict) for word in words)


def respelt(text: str) -> str | None:
    """The TOML for MATLAB's `-10:5:30` or `[0 5 10]`, or for numbers without brackets."""
    if found := _COLONS.fullmatch(text.strip()):
        return f"{{ from = {found[1]}, to = {found[3]}, step = {found[2] or 1} }}"
    if _ROW.fullmatch(text.strip()):
        return f"[{', '.join(re.findall(_NUMBER, text))}]"
    return None


class SweepRange(Table):
    """Evenly spaced values, with both ends. With `log`, their ratios are even."""

    either = (("step", "count"),)

    first: Number = Field(alias="from")
    to: Number
    step: Number | None = None
    count: Annotated[Count, Field(ge=2, le=MOST_SWEEP_POINTS)] | None = None
    log: Flag = False

    @classmethod
    def cure_for(cls, key: str) -> str:
        return _FORMS

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.log and (self.count is None or min(self.first, self.to) <= 0):
            raise problem("log", " needs a count, and both ends above 0.")
        if self.step is None and self.count is None:
            raise problem("step", f" is missing. {_FORMS}")
        if self.step is not None:
            if not self.step or (steps := (self.to - self.first) / self.step) < 0:
                ends = f"from {self.first:g} to {self.to:g}"
                raise problem("step", f" = {self.step:g} never leads {ends}. Change it.")
            if steps >= MOST_SWEEP_POINTS:
                limit = f"more than the limit of {MOST_SWEEP_POINTS:,} points"
                raise problem("step", f" = {self.step:g} gives {limit}. Make it larger.")
        return self

    def values(self) -> list[float]:
        """As they would be typed: 0.3 and 16, not 0.30000000000000004 and 16.0."""
        first, last = Decimal(repr(self.first)), Decimal(repr(self.to))
        if self.count is None:
            step = Decimal(repr(self.step))
            exact = [first + n * step for n in range(int((last - first) / step) + 1)]
        else:
            shares = [Decimal(n) / (self.count - 1) for n in range(self.count)]
            exact = [
                first * (last / first) ** share if self.log else first + (last - first) * share
                for share in shares
            ]
        # Rounding at the 28th digit must not keep a value off zero.
        values = [0.0 if abs(v) < abs(first) / 10**20 and not self.log else float(v) for v in exact]
        return [int(value) for value in values] if all(v.is_integer() for v in values) else values
