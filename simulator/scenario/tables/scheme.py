"""The keys that every `[schemes.NAME]` table has."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field

from simulator.scenario.fields import AnyCase, Count, Positive, Table


class SchemeTable(Table):
    """The keys of every scheme."""

    type: str
    """Which scheme: one of the types below, or `module:Name` for your own."""
    select: Count
    """L, the most users served in a slot; with several antennas at the users, the most streams."""
    streams: Count | None = None
    """S, the most streams for one user. Default: `users.antennas`."""
    fairness: Annotated[Literal["none", "proportional", "max_weight", "mlwdf"], AnyCase] = "none"
    """`proportional` divides each user's weight by its average past rate. `max_weight` multiplies
    it by the bits waiting, and `mlwdf` by the oldest packet's delay over that average rate."""
    fairness_window_slots: Annotated[Positive, Field(ge=1)] = 100.0
    """Time constant of that average, in downlink slots."""
    label: str | None = None
    """What legends and tables call the scheme. Default: its NAME."""

    def own_keys(self) -> dict[str, Any]:
        """The keys that only this type of scheme has."""
        return self.model_dump(exclude=set(SchemeTable.model_fields), exclude_none=True)

    def arguments_of(self, kind: Callable[..., Any]) -> dict[str, Any]:
        """What goes to the scheme's constructor. A user's class also gets `label` and `streams`, if
        it can."""
        if ":" not in self.type:
            return self.own_keys()
        given = self.model_dump(include={"label", "streams"}, exclude_none=True)
        parameters = inspect.signature(kind).parameters if given else {}
        takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters.values())
        return self.own_keys() | {k: v for k, v in given.items() if takes_any or k in parameters}

    def misfit(self, antennas: int, users: int) -> str | None:
        """What is wrong for a cell of this size, as text that follows `schemes.NAME.`."""
        if self.select > users:
            return (
                f"select = {self.select}, but users.count is {users}. Select at most {users} users."
            )
        return None
