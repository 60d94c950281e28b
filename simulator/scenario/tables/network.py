"""The `[network]` table."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import (
    AnyCase,
    Count,
    Flag,
    NonNegative,
    Positive,
    Table,
    absent_if,
    problem,
)
from simulator.scenario.tables.cell import Place

#: By the number of hexagonal sites, their rings around the centre.
RINGS = {1: 0, 7: 1, 19: 2, 37: 3}
_MOST_SITES = 1024
_LATTICE = {"layout": "hexagonal", "site_distance_m": 200.0, "wrap_around": True}


class Network(Table):
    """Several cells that interfere. `[cell]` keeps the path loss, the heights and the noise."""

    layout: Annotated[Literal["hexagonal", "square"], AnyCase] | None = None
    """The lattice of sites. Default `hexagonal`."""
    sites: Annotated[Count, Field(le=_MOST_SITES)] | None = None
    """Hexagonal: 1, 7, 19 or 37, by default 7. Square: a square number, by default 9."""
    site_distance_m: Annotated[Positive, Field(le=1e6)] | None = None
    """Between neighbouring sites. Default 200."""
    wrap_around: Flag | None = None
    """Whether opposite edges join, so that every cell has neighbours all round. Default true."""
    sites_m: Annotated[tuple[Place, ...], Field(min_length=1, max_length=_MOST_SITES)] | None = None
    """An [x, y] for each site, in place of a layout. Users lie within `cell.radius_m` of one."""
    sectors: Count = 1
    """1, or 3 that face 30°, 150° and 270°. A cell is a sector."""
    attachment: Annotated[Literal["strongest", "nearest"], AnyCase] = "strongest"
    """`nearest` serves each user from the cell that it lies in, and draws its shadowing again
    until that cell is also its strongest."""
    handover_db: Annotated[NonNegative, Field(le=300)] = 3.0
    """A moving user changes cell, between intervals, for one that is this much stronger."""
    time_to_trigger_ms: Annotated[NonNegative | None, absent_if(0)] = None
    """How long a cell must stay that much stronger before the user changes to it. Default 0."""
    links_per_user: Count | None = None
    """Only each user's strongest links have a channel, so that time and memory follow the links.
    The other cells reach it as white noise of their gain. Default: all."""
    report_delay_slots: Annotated[Count, Field(le=1000)] = 4
    """A base station learns of the interference in a slot this many downlink slots later."""
    report_window_slots: Annotated[Positive, Field(ge=1)] = 20.0
    """Time constant of the running average of those reports, in downlink slots."""

    @model_validator(mode="before")
    @classmethod
    def _layout_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "sites_m" in data:
            return data
        square = str(data.get("layout")).strip().lower() == "square"
        return _LATTICE | {"sites": 9 if square else 7} | data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sectors not in (1, 3):
            raise problem("sectors", f" = {self.sectors}. It must be 1 or 3.")
        if self.sites_m is not None:
            unused = [
                "layout",
                "sites",
                "site_distance_m",
                *["wrap_around"] * bool(self.wrap_around),
            ]
            self.refuse_unused(unused, "with network.sites_m")
            if len(set(self.sites_m)) < len(self.sites_m):
                raise problem("sites_m", " names a place twice. Use sectors for cells of one site.")
        elif self.layout == "hexagonal" and self.sites not in RINGS:
            raise problem("sites", f" = {self.sites}. A hexagonal layout has 1, 7, 19 or 37.")
        elif self.layout == "square" and math.isqrt(self.sites or 0) ** 2 != self.sites:
            raise problem(
                "sites", f" = {self.sites}. A square layout has 1, 4, 9, 16, 25 and so on."
            )
        return self

    @property
    def cells(self) -> int:
        return (self.sites or len(self.sites_m or ())) * self.sectors
