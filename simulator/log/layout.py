"""Which datasets a scenario's log holds (docs/log.md)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:  # reading a log must not wait for pydantic
    from simulator.scenario.settings import Scenario
    from simulator.scenario.tables.scheme import SchemeTable

#: The newest. A log has the lowest version that can hold it.
FORMAT_VERSION = 3

PACKET = ("packet",)  # each scheme has its own
_BY_INTERVAL = ("drop", "interval", "user")
_BY_SLOT = ("drop", "slot", "user")


@dataclass(frozen=True)
class Dataset:
    dims: tuple[str, ...]
    units: str
    meaning: str
    dtype: str = "<f8"


def format_version(scenario: Scenario) -> int:
    from simulator.schemes.base import shares_data

    if scenario.user_antennas > 1 or any(map(shares_data, scenario.schemes.values())):
        return 3
    return 2 if scenario.is_network or scenario.subbands > 1 else 1


def dimensions(scenario: Scenario) -> dict[str, int]:
    sizes = {
        "drop": scenario.run.drops,
        "interval": scenario.run.intervals,
        "slot": scenario.slots,
        "user": scenario.users.count,
    }
    if scenario.subbands > 1:
        sizes["subband"] = scenario.subbands
    if scenario.is_network:
        sizes["cell"] = scenario.cells
    if scenario.log.arrays:
        sizes["antenna"] = scenario.base_station.antennas
        if scenario.user_antennas > 1:
            sizes["user_antenna"] = sizes["stream"] = scenario.user_antennas
        if scenario.eavesdroppers is not None:
            sizes["eavesdropper"] = scenario.eavesdroppers.count
    return sizes


def datasets(scenario: Scenario) -> dict[str, Dataset]:
    """By path in the file."""
    power, amplitude = ("W", "sqrt(W)") if scenario.physical else ("1", "1")
    common = {
        "intervals_done": Dataset(("drop",), "1", "intervals written in full", "<i8"),
        "time": Dataset(("slot",), "s", "start of the downlink slot"),
        "noise_variance": Dataset(("user",), power, "receiver noise"),
        "gain": Dataset(_BY_INTERVAL, "1", "large-scale gain, linear"),
        "estimation_nmse": Dataset(_BY_INTERVAL, "1", "squared estimation error over M times gain"),
    }
    each_scheme = {
        "selected": Dataset(_BY_SLOT, "1", "whether the user is served", "?"),
        "power": Dataset(_BY_SLOT, power, "transmit power of the user's beam"),
        "sinr": Dataset(_BY_SLOT, "1", "linear, on the true channel"),
        "rate": Dataset(_BY_SLOT, "bit/s/Hz", "log2(1 + sinr) in this slot"),
        "leakage": Dataset(_BY_SLOT, power, "power received by a user who is not selected"),
        "own_interference": Dataset(
            _BY_SLOT, power, "at a selected user, from its cell's other beams"
        ),
        "rss": Dataset(("drop", "slot"), "1", "residual sum of squares, in the scheme's scaling"),
    }
    if scenario.cell is not None:
        across, along = "from the mast, along the broadside", "from the mast, along the array"
        if scenario.network is not None:
            across, along = "east of the layout's origin", "north of the layout's origin"
            common["site_x"] = Dataset(("cell",), "m", across)
            common["site_y"] = Dataset(("cell",), "m", along)
            common["bearing"] = Dataset(("cell",), "degree", "of the boresight, from x towards y")
        common["position_x"] = Dataset(_BY_INTERVAL, "m", across)
        common["position_y"] = Dataset(_BY_INTERVAL, "m", along)
        common["line_of_sight"] = Dataset(_BY_INTERVAL, "1", "always true for log_distance", "?")
    if scenario.is_network:
        common["serving_cell"] = Dataset(_BY_INTERVAL, "1", "the cell that `gain` is to", "<i4")
        common["link_gain"] = Dataset(("drop", "cell", "user"), "1", "gain at the drop's start")
        each_scheme["interference"] = Dataset(_BY_SLOT, power, "power received from other cells")
    if scenario.ages:
        common["slot_nmse"] = Dataset(_BY_SLOT, "1", "estimation_nmse against this slot's channel")
    band = ("subband",) * (scenario.subbands > 1)
    if band:
        each_scheme |= {
            "sinr": Dataset(_BY_SLOT, "1", "linear, such that rate = band_share log2(1 + sinr)"),
            "rate": Dataset(_BY_SLOT, "bit/s/Hz", "in this slot, over the whole band"),
            "band_share": Dataset(_BY_SLOT, "1", "share of the sub-bands that serve the user"),
            "subband_served": Dataset(("drop", "slot", *band, "user"), "1", "which ones do", "?"),
        }
    several = scenario.user_antennas > 1
    if several:
        each_scheme |= {
            "sinr": Dataset(_BY_SLOT, "1", "linear: rate = band_share streams log2(1 + sinr)"),
            "rate": Dataset(_BY_SLOT, "bit/s/Hz", "in this slot, over all streams and the band"),
            "streams": Dataset(_BY_SLOT, "1", "mean over the sub-bands that serve the user"),
            "residual_own_interference": Dataset(
                _BY_SLOT, power, "after the receiver: from the own cell's other streams"
            ),
        }
    if several and scenario.is_network:
        each_scheme["residual_interference"] = Dataset(
            _BY_SLOT, power, "after the receiver: from other cells"
        )
    masts = band + ("cell",) * scenario.is_network
    if scenario.log.arrays:
        dims = (*masts, "antenna", "user") + ("user_antenna",) * several
        common["channel"] = Dataset(("drop", "slot", *dims), "1", "true downlink channel H", "<c16")
        common["estimate"] = Dataset(("drop", "interval", *dims), "1", "estimate of H", "<c16")
        if scenario.has_unlinked:
            common["unlinked_gain"] = Dataset(
                ("drop", "interval", "cell", "user"), "1", "gain where a link has no channel, or 0"
            )
        dims = ("drop", "slot", *band, "antenna", "user") + ("stream",) * several
        each_scheme["precoder"] = Dataset(dims, amplitude, "precoder V", "<c16")
    if scenario.eavesdroppers is not None:
        each_scheme["secrecy_rate"] = Dataset(_BY_SLOT, "bit/s/Hz", "against colluding listeners")
        if scenario.log.arrays:
            dims = ("drop", "slot", *masts, "antenna", "eavesdropper")
            common["eavesdropper_channel"] = Dataset(dims, "1", "true channel", "<c16")
            common["eavesdropper_noise_variance"] = Dataset(dims[-1:], power, "receiver noise")
    if scenario.has_queues:
        each_scheme |= {
            "offered_bits": Dataset(_BY_SLOT, "bit", "arrived since the previous slot", "<i8"),
            "delivered_bits": Dataset(_BY_SLOT, "bit", "decoded in this slot", "<i8"),
            "dropped_bits": Dataset(_BY_SLOT, "bit", "lost since the previous slot", "<i8"),
            "dropped_packets": Dataset(_BY_SLOT, "1", "lost since the previous slot", "<i4"),
            "queue_bits": Dataset(_BY_SLOT, "bit", "after the slot, failed blocks included", "<i8"),
            "abandoned_bits": Dataset(_BY_SLOT, "bit", "of those lost: by leaving", "<i8"),
            "queue_packets": Dataset(_BY_SLOT, "1", "unfinished after the slot", "<i4"),
            "packets/drop": Dataset(PACKET, "1", "the delivered packet's drop", "<i4"),
            "packets/user": Dataset(PACKET, "1", "its user", "<i4"),
            "packets/arrival": Dataset(PACKET, "s", "from the drop's start"),
            "packets/delay": Dataset(PACKET, "s", "from its arrival until its last bit is decoded"),
        }
    if scenario.link.model == "nr":
        each_scheme |= {
            "mcs": Dataset(_BY_SLOT, "1", "MCS index; -1 for a user who is not selected", "i1"),
            "first_attempt": Dataset(_BY_SLOT, "1", "whether a new block is sent", "?"),
            "block_error": Dataset(_BY_SLOT, "1", "whether this attempt fails", "?"),
        }
    own = Dataset(("drop", "slot", *masts), "1", "the scheme's own, after each decision")
    for scheme, table in scenario.schemes.items():
        logged = each_scheme | _of_its_type(table, each_scheme, own, scenario.is_network)
        common |= {f"schemes/{scheme}/{name}": dataset for name, dataset in logged.items()}
    return common


def _of_its_type(
    table: SchemeTable, usual: dict[str, Dataset], own: Dataset, network: bool
) -> dict[str, Dataset]:
    """A class's `log_attributes`, and what joint transmission adds or changes."""
    from simulator.extensions.plugins import load_class
    from simulator.schemes.base import Scheme, shares_data

    names = load_class(table.type, Scheme).log_attributes if ":" in table.type else ()
    found = {f"own/{name}": own for name in names}
    if shares_data(table):
        found["masts"] = Dataset(_BY_SLOT, "1", "masts that serve the user, where any does")
        found["busy"] = Dataset(("drop", "slot"), "1", "masts times sub-bands that send")
        if network:
            links = ("drop", "slot", "cell", "user")
            found["mast_served"] = Dataset(links, "1", "whether the mast serves the user", "?")
        if network and "precoder" in usual:
            dims = usual["precoder"].dims
            at = dims.index("antenna")
            found["precoder"] = replace(usual["precoder"], dims=(*dims[:at], "cell", *dims[at:]))
    return found


def size_in_bytes(scenario: Scenario, packets_per_drop: int = 0) -> int:
    sizes = dimensions(scenario) | {"packet": packets_per_drop * scenario.run.drops}
    return 8 * sum(sizes.values()) + sum(
        np.dtype(dataset.dtype).itemsize * math.prod(sizes[dim] for dim in dataset.dims)
        for dataset in datasets(scenario).values()
    )
