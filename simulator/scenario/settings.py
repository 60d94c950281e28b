"""A whole scenario: its tables, and what follows from several of them."""

import math
from typing import Any

import tomli_w
from pydantic import Field

from simulator.scenario.cell import Cell
from simulator.scenario.eavesdroppers import Eavesdroppers
from simulator.scenario.fields import Count, Flag, Positive, Table, Whole
from simulator.scenario.radio import BaseStation, Carrier, Channel, Pilots, Users
from simulator.scenario.run import Run
from simulator.scenario.schemes import AnyScheme
from simulator.scenario.traffic import Link, Traffic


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


class Log(Table):
    """What is logged."""

    arrays: Flag = False
    """Also log channels, estimates and precoders."""


class Scenario(Table):
    """A scenario without a sweep. After `resolve.resolve`, every default is filled in."""

    seed: Whole = 0
    """Keys every random stream."""
    run: Run = Field(default_factory=Run)
    base_station: BaseStation
    users: Users
    frame: Frame = Field(default_factory=Frame)
    pilots: Pilots = Field(default_factory=Pilots)
    channel: Channel = Field(default_factory=Channel)
    carrier: Carrier = Field(default_factory=Carrier)
    cell: Cell | None = None
    eavesdroppers: Eavesdroppers | None = None
    schemes: dict[str, AnyScheme]
    traffic: Traffic = Field(default_factory=Traffic)
    link: Link = Field(default_factory=Link)
    log: Log = Field(default_factory=Log)

    @property
    def pilot_length(self) -> int:
        return self.pilots.length or self.users.count

    @property
    def pilot_slots(self) -> int:
        return math.ceil(self.pilot_length / self.frame.pilot_symbols_per_slot)

    @property
    def interval_slots(self) -> int:
        """Slots of every kind in one coherence interval."""
        return self.pilot_slots + self.frame.guard_slots + self.frame.downlink_slots

    @property
    def slots(self) -> int:
        """Downlink slots in one drop."""
        return self.run.intervals * self.frame.downlink_slots

    @property
    def drop_s(self) -> float:
        return self.run.intervals * self.interval_slots * self.frame.slot_ms / 1000

    @property
    def has_queues(self) -> bool:
        return not self.traffic.is_saturated or self.link.model == "nr"

    @property
    def physical(self) -> bool:
        """Whether powers are in watts."""
        return self.cell is not None or self.base_station.power_dbm is not None

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict())
