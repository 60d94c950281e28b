"""The `[carrier]` table."""

from simulator.scenario.fields import (
    Positive,
    Table,
)


class Carrier(Table):
    """The radio carrier."""

    frequency_ghz: Positive = 3.5
    """Centre frequency."""
    bandwidth_mhz: Positive = 20.0
    """Turns bit/s/Hz into bit/s, and sets the thermal noise of a `[cell]`."""
