"""The `[frame]` table."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from simulator.frame import SPECIAL_SYMBOLS, SYMBOLS
from simulator.scenario.fields import Count, Positive, Table, Whole, absent_if, problem

_Pattern = Annotated[str, Field(max_length=320), AfterValidator(lambda text: text.strip().upper())]


class Frame(Table):
    """One coherence interval: pilots, a guard, then the downlink slots. Or NR's TDD pattern."""

    either = (("pattern", "downlink_slots"), ("pattern", "guard_slots"))

    downlink_slots: Count = 1
    """Per coherence interval."""
    slot_ms: Positive = 0.5
    """Length of every slot."""
    pilot_symbols_per_slot: Count = 14
    """The pilot phase takes as many whole slots as its symbols need. 14 puts one pilot symbol on
    each OFDM symbol; 168 spreads them over a resource block's 12 subcarriers too."""
    guard_slots: Whole = 0
    """Idle slots between the pilots and the downlink."""
    pattern: _Pattern | None = None
    """NR's slots, such as `"DDDSU"`: downlink, special and uplink. It takes the place of
    `downlink_slots` and `guard_slots`. An interval starts with the pilots, at the first uplink
    symbol, and each such symbol holds `pilot_symbols_per_slot` / 14 of them."""
    special_symbols: Annotated[tuple[Whole, ...] | None, absent_if(SPECIAL_SYMBOLS)] = None
    """The downlink, guard and uplink symbols of an S slot. Default `[10, 2, 2]`."""
    sounding_period: Annotated[Annotated[Count, Field(le=1000)] | None, absent_if(1)] = None
    """How many patterns make a coherence interval, which has pilots once. Default 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pattern is None:
            self.refuse_unused(["special_symbols", "sounding_period"], "without frame.pattern")
            return self
        special: Any = self.special_symbols or SPECIAL_SYMBOLS
        given = f' = "{self.pattern}"'
        if not self.pattern or set(self.pattern) - set("DSU"):
            raise problem("pattern", f'{given}. Write a D, S or U for each slot, as in "DDDSU".')
        if len(special) != 3 or sum(special) != SYMBOLS or not special[0]:
            raise problem(
                "special_symbols",
                f" = {list(special)}. Give the downlink, guard and uplink symbols, which add up to "
                f"{SYMBOLS}, with at least one of downlink, as in {list(SPECIAL_SYMBOLS)}.",
            )
        if "S" not in self.pattern:
            self.refuse_unused(["special_symbols"], "in a pattern without an S")
        if not set(self.pattern) & set("DS"):
            raise problem("pattern", f"{given} has no downlink. Add a D.")
        if "U" not in self.pattern and not ("S" in self.pattern and special[2]):
            cure = "Add a U, or an S with uplink symbols in frame.special_symbols."
            raise problem("pattern", f"{given} has no uplink, and so no pilots. {cure}")
        return self
