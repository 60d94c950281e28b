"""The `[frame]` table."""

from simulator.scenario.fields import Count, Positive, Table, Whole


class Frame(Table):
    """One coherence interval: pilots, a guard, then the downlink slots."""

    downlink_slots: Count = 1
    """Per coherence interval."""
    slot_ms: Positive = 0.5
    """Length of every slot."""
    pilot_symbols_per_slot: Count = 14
    """The pilot phase takes as many whole slots as its symbols need. 14 puts one pilot symbol on
    each OFDM symbol; 168 spreads them over a resource block's 12 subcarriers too."""
    guard_slots: Whole = 0
    """Idle slots between the pilots and the downlink."""
