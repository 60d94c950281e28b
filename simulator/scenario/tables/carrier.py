"""The `[carrier]` table."""

from typing import Annotated

from pydantic import Field

from simulator.scenario.fields import (
    Count,
    Positive,
    Table,
)


class Carrier(Table):
    """The radio carrier."""

    frequency_ghz: Positive = 3.5
    """Centre frequency."""
    bandwidth_mhz: Positive = 20.0
    """Turns bit/s/Hz into bit/s, and sets the thermal noise of a `[cell]`."""
    subbands: Annotated[Count, Field(le=4096)] | None = None
    """F equal parts of the band, each flat, with users and beams of its own. Default 1."""
