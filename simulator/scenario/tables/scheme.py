"""The keys that every `[schemes.NAME]` table has."""

from typing import Annotated, Any, Literal

from pydantic import Field

from simulator.scenario.fields import AnyCase, Count, Positive, Table


class SchemeTable(Table):
    """The keys of every scheme."""

    type: str
    """Which scheme: one of the types below, or `module:Name` for your own."""
    select: Count
    """L, the most users served in a slot."""
    fairness: Annotated[Literal["none", "proportional", "max_weight", "mlwdf"], AnyCase] = "none"
    """`proportional` divides each user's weight by its average past rate. `max_weight` multiplies
    it by the bits waiting, and `mlwdf` by the oldest packet's delay over that average rate."""
    fairness_window_slots: Annotated[Positive, Field(ge=1)] = 100.0
    """Time constant of that average, in downlink slots."""

    def own_keys(self) -> dict[str, Any]:
        """The keys that go to the scheme's constructor."""
        return self.model_dump(exclude=set(SchemeTable.model_fields), exclude_none=True)

    def misfit(self, antennas: int, users: int) -> str | None:
        """What is wrong for a cell of this size, as text that follows `schemes.NAME.`."""
        if self.select > users:
            return (
                f"select = {self.select}, but users.count is {users}. Select at most {users} users."
            )
        return None
