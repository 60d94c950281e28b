"""The `[carrier]` table."""

from typing import Annotated, Literal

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
    subcarrier_spacing_khz: Literal[15, 30, 60, 120, 240, 480, 960] | None = None
    """NR's numerology, which sets `frame.slot_ms`: 1 ms at 15 kHz, and 0.5 ms at 30 kHz."""
