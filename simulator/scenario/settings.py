"""A whole scenario: its tables, and what follows from several of them."""

import math
from typing import Any, get_args

import numpy as np
import tomli_w
from pydantic import Field

from simulator.arrays import Real
from simulator.frame import FrameTable, frame_table
from simulator.scenario.fields import Flag, Table, Whole
from simulator.scenario.tables.base_station import BaseStation
from simulator.scenario.tables.carrier import Carrier
from simulator.scenario.tables.cell import Cell
from simulator.scenario.tables.channel import Channel
from simulator.scenario.tables.eavesdroppers import Eavesdroppers
from simulator.scenario.tables.frame import Frame
from simulator.scenario.tables.link import Link
from simulator.scenario.tables.network import Network
from simulator.scenario.tables.pilots import Pilots
from simulator.scenario.tables.run import Run
from simulator.scenario.tables.scheme import SchemeTable
from simulator.scenario.tables.schemes import AnyScheme
from simulator.scenario.tables.traffic import Traffic
from simulator.scenario.tables.users import Users


class LogTable(Table):
    """What is logged."""

    arrays: Flag = False
    """Also log channels, estimates and precoders."""


class Scenario(Table):
    """A scenario without a sweep. After `resolve.resolve`, every default is filled in."""

    seed: Whole = 0
    """The same seed gives the same numbers."""
    run: Run = Field(default_factory=Run)
    base_station: BaseStation
    users: Users
    frame: Frame = Field(default_factory=Frame)
    pilots: Pilots = Field(default_factory=Pilots)
    channel: Channel = Field(default_factory=Channel)
    carrier: Carrier = Field(default_factory=Carrier)
    cell: Cell | None = None
    network: Network | None = None
    eavesdroppers: Eavesdroppers | None = None
    schemes: dict[str, AnyScheme]
    traffic: Traffic = Field(default_factory=Traffic)
    link: Link = Field(default_factory=Link)
    log: LogTable = Field(default_factory=LogTable)

    @classmethod
    def cure_for(cls, key: str) -> str:
        """A key may have been given without its table."""
        homes = [
            f"{name}.{key}"
            for name, field in cls.model_fields.items()
            for kind in (field.annotation, *get_args(field.annotation))
            if name != "schemes" and key in getattr(kind, "model_fields", ())
        ]
        homes += [f"schemes.*.{key}"] * (key in SchemeTable.model_fields)
        return f"Did you mean {' or '.join(homes)}?" if homes else super().cure_for(key)

    @property
    def is_network(self) -> bool:
        return self.network is not None or self.channel.cells is not None

    @property
    def cells(self) -> int:
        return self.network.cells if self.network else self.channel.cells or 1

    @property
    def user_antennas(self) -> int:
        return self.users.antennas or 1

    @property
    def links_per_user(self) -> int:
        return min((self.network and self.network.links_per_user) or self.cells, self.cells)

    @property
    def has_unlinked(self) -> bool:
        """Whether some links have only their gain, and no channel."""
        return self.links_per_user < self.cells

    @property
    def users_of_a_cell(self) -> int:
        """Where they attach at random, a number that about one cell in a thousand passes."""
        mean = self.users.count / self.cells
        return self.users.per_cell or min(math.ceil(mean + 4 * mean**0.5), self.users.count)

    @property
    def pilot_length(self) -> int:
        default = (self.pilots.reuse or 1) * self.users_of_a_cell * self.user_antennas
        return self.pilots.length or default

    @property
    def pilot_sets(self) -> int:
        """How many users the pilots tell apart, with a pilot for each of their antennas."""
        return self.pilot_length // self.user_antennas

    def streams(self, scheme: str) -> int:
        """S. With one antenna, a user's class may mean something else by that key."""
        if self.user_antennas == 1:
            return 1
        return self.schemes[scheme].streams or self.user_antennas

    @property
    def frame_table(self) -> FrameTable:
        return frame_table(vars(self.frame), self.pilot_length, self.carrier.bandwidth_mhz)

    @property
    def slots(self) -> int:
        """Downlink slots in one drop."""
        return self.run.intervals * self.frame_table.downlink_slots

    @property
    def subbands(self) -> int:
        return self.carrier.subbands or 1

    @property
    def subband_hz(self) -> Real:
        """The centre of each sub-band, from the carrier."""
        return (
            (np.arange(self.subbands) - (self.subbands - 1) / 2)
            * self.carrier.bandwidth_mhz
            * 1e6
            / self.subbands
        )

    @property
    def drop_s(self) -> float:
        return self.run.intervals * self.frame_table.length * self.frame.slot_ms / 1000

    @property
    def has_queues(self) -> bool:
        return not self.traffic.is_saturated or self.link.model == "nr"

    @property
    def top_speed_kmh(self) -> float:
        """Of the fastest user that a drop can have."""
        return max(float(np.max(self.users.speed_kmh or 0)), self.users.outdoor_speed_kmh or 0)

    @property
    def ages(self) -> bool:
        """Whether the channel changes between the pilots and the slots."""
        moving = self.top_speed_kmh or np.any(self.channel.doppler_hz or 0)
        return bool(moving) or "slot" in (self.channel.axes or ()) or self.predicts

    @property
    def predicts(self) -> bool:
        return self.pilots.predictor is not None

    @property
    def physical(self) -> bool:
        """Whether powers are in watts."""
        return self.cell is not None or self.base_station.power_dbm is not None

    def to_dict(self) -> dict[str, Any]:
        tables = self.model_dump(mode="json", exclude_none=True)
        if self.frame.pattern is not None:
            del tables["frame"]["downlink_slots"], tables["frame"]["guard_slots"]
        if self.network is not None and self.network.layout is not None:
            del tables["cell"]["radius_m"]
        return tables

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict())
