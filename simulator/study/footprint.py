"""The memory that a scenario takes, estimated from its keys."""

import math

import numpy as np

from simulator.engine.budget import doppler_hz
from simulator.radio.channels.ageing import BANDS
from simulator.radio.channels.clustered.sampling import most_samples
from simulator.scenario.limits import PACKETS_PER_INTERVAL, packets_per_interval
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.scheme import SchemeTable

_LINEAR = ("mrt", "zf", "rzf")  # these keep nothing for the users whom they do not serve
_INVERTING = ("zf", "rzf", "wmmse")
_BY_GRAM_MATRIX = ("greedy", "exhaustive")
_MOST_RAYS = 481  # of a link: CDL-C's
_MOST_TAPS = 24
_SPECTRUM_BYTES = 16 * 256  # of a link, in the autoregressive predictor
_INSTANCE_BYTES = 5000  # the Python objects of a scheme in one cell and sub-band


def working_memory(scenario: Scenario, paths: int = 1) -> dict[str, int]:
    """Roughly the bytes that one interval takes, by the keys that cause them.

    `paths` are those of a channel file. The factors here and below are measured peaks, which
    `python tools/benchmark.py memory` measures again.
    """
    slots = scenario.frame_table.downlink_slots
    sizes = _sizes(scenario)
    packets = packets_per_interval(scenario)
    instants = 1 + slots * scenario.channel.has_axis("slot")
    links = scenario.cells * scenario.base_station.antennas * _user_columns(scenario)
    of_slots = slots * _slot_bytes(scenario) + _sampling_bytes(scenario)
    of_model = _covariance_bytes(scenario) + _ray_bytes(scenario)
    return {
        sizes: _steady_bytes(scenario),
        f"the file's {paths} paths with {sizes}": 64 * paths * instants * links * (paths > 1),
        f"frame.downlink_slots = {slots} with {sizes}": of_slots,
        f'channel.model = "{scenario.channel.model}" with {sizes}': of_model,
        f"pilots.history = {scenario.pilots.phases} with {sizes}": _history_bytes(scenario),
        f"{PACKETS_PER_INTERVAL} = {packets}": (250 + 50 * len(scenario.schemes)) * packets,
    }


def _terminals(scenario: Scenario) -> int:
    return scenario.users.count + _eavesdroppers(scenario)


def _user_columns(scenario: Scenario) -> int:
    return scenario.users.count * scenario.user_antennas


def _column_bytes(scenario: Scenario) -> int:
    return 16 * scenario.subband_hz.size * scenario.base_station.antennas


def _matrix_bytes(scenario: Scenario) -> int:
    """One mast's channel to all terminals' antennas."""
    return _column_bytes(scenario) * (_user_columns(scenario) + _eavesdroppers(scenario))


def _candidate_bytes(scenario: Scenario) -> int:
    """With several antennas: the candidates of each number of streams, and N×N matrices."""
    N = scenario.user_antennas
    if N == 1:
        return 0
    kept = sum({scenario.streams(name) for name in scenario.schemes})
    if any(map(_is_coordinated, scenario.schemes.values())):
        kept *= _links(scenario)
    each = (kept + 3 * N) * _column_bytes(scenario) + 80 * N**2 * scenario.subband_hz.size
    return each * scenario.users.count


def _steady_bytes(scenario: Scenario) -> int:
    """What does not grow with the slots: channels, estimates, schemes and the map."""
    C = scenario.cells
    links = _links(scenario)
    tables = scenario.schemes.values()
    matrices = links + 1 if scenario.channel.clustered else 2 * links
    if doppler_hz(scenario) is not None and not scenario.channel.clustered:
        knots = 2 * BANDS * (links + 1)  # of the fading process, for each mode
        matrices += knots * _frequency_modes(scenario) // scenario.subband_hz.size
    of_users = sum(0 if table.type in _LINEAR else 5 for table in tables)
    of_users += C > 1 or scenario.subband_hz.size > 1  # the belief's estimates, side by side
    if scenario.channel.model == "file":
        of_users += 3 * C  # the piece that is being read
    if scenario.pilots.estimator != "perfect":
        of_users += links + 2
    if any(map(_is_coordinated, tables)):
        of_users += 3 * links  # every mast's estimates of every user
    if any(table.own_keys().get("coordination") == "joint" for table in tables):
        of_users += (C - links) // scenario.subband_hz.size  # in one sub-band, with zeros
    size = matrices * _matrix_bytes(scenario)
    size += of_users * _column_bytes(scenario) * _user_columns(scenario)
    size += _candidate_bytes(scenario)
    if scenario.channel.delay_spread_ns is not None and not scenario.channel.clustered:
        size += (16 * C + 110) * scenario.subband_hz.size * _frequency_modes(scenario)
    size += sum(_scheme_bytes(name, scenario) for name in scenario.schemes)
    if scenario.cell is not None:  # paths and gains, the waves of a map, and distances for reuse
        size += (150 * C + 100 * links + 3000) * _terminals(scenario)
        size += 40 * C**2 * ((scenario.pilots.reuse or 1) > 1)
    return size


def _frequency_modes(scenario: Scenario) -> int:
    """About how many independent values make up the sub-bands of a fading channel."""
    if (spread_ns := scenario.channel.delay_spread_ns) is None:
        return scenario.subband_hz.size
    cycles = np.ptp(scenario.subband_hz) * spread_ns * 1e-9
    return min(int(21 * cycles) + 4, scenario.subband_hz.size)


def _slot_bytes(scenario: Scenario) -> int:
    """For each downlink slot: its channel, and its rows of the log."""
    C = scenario.cells
    schemes = len(scenario.schemes)
    row = 60 + 60 * scenario.has_queues + 16 * scenario.is_network
    row += 16 + scenario.subbands + 8 * (scenario.subbands > 1)
    joint = sum(map(_sends_jointly, scenario.schemes.values()))
    size = (schemes * row + 2 * joint * C) * scenario.users.count
    matrices = 2 * (C + schemes + joint * C) * scenario.log.arrays
    if scenario.channel.has_axis("slot"):
        matrices += 4 * C
    elif (doppler := doppler_hz(scenario)) is not None and scenario.channel.clustered:
        matrices += _links(scenario)
    elif doppler is not None:
        matrices += 2 * _links(scenario) + 1
        size += 120 * BANDS * np.unique(doppler).size  # the weights of the knots
    if scenario.predicts:  # each mast's predictions, and all of them side by side
        size += 3 * _predicted_links(scenario) * _link_bytes(scenario)
    if scenario.pilots.predictor == "autoregressive":  # one mast's tones, turned to this slot
        size += 2 * _SPECTRUM_BYTES * _predicted_links(scenario) // C
    return size + matrices * _matrix_bytes(scenario)


def _history_bytes(scenario: Scenario) -> int:
    """The past estimates, with a checkpoint's copy, and the matrices that give their weights."""
    if not scenario.predicts:
        return 0
    phases = min(scenario.pilots.phases, scenario.run.intervals)
    each = (2 * phases + 1) * _link_bytes(scenario) + 64 * phases**2 // scenario.cells
    if scenario.pilots.predictor == "autoregressive":
        each += 3 * _SPECTRUM_BYTES + 48 * phases**2
    return each * _predicted_links(scenario)


def _predicted_links(scenario: Scenario) -> int:
    """The serving links, those of known eavesdroppers, and all that a coordinated scheme reads."""
    coordinated = any(map(_is_coordinated, scenario.schemes.values()))
    links = scenario.users.count * (1 + coordinated * scenario.links_per_user)
    if scenario.eavesdroppers is not None and scenario.eavesdroppers.known:
        links += scenario.eavesdroppers.count * scenario.cells
    return links


def _link_bytes(scenario: Scenario) -> int:
    return _matrix_bytes(scenario) // _terminals(scenario)


def _covariance_bytes(scenario: Scenario) -> int:
    """Every mast keeps some real M×M matrices for every terminal, and one mast works on more."""
    M = scenario.base_station.antennas
    types = {table.type for table in scenario.schemes.values()}
    filtered = "low_leakage" in types or scenario.pilots.estimator == "mmse"
    if scenario.channel.model == "local_scattering":
        kept, passing = 3, 0
    elif scenario.channel.clustered and filtered:
        kept, passing = 2, 1
    else:
        return 0
    if filtered and scenario.pilot_sets < scenario.users.count:  # a filter for shared pilots
        kept += not scenario.channel.clustered
        passing = 3
    if filtered and types != {"mrt"}:  # the covariances of the errors
        kept += 1 + (scenario.users.speed_kmh is not None)
        passing = 3
    each = (kept * _links(scenario) + passing) * 8 * M**2
    each += 64 * _links(scenario) * M * scenario.channel.clustered
    return each * _terminals(scenario) + 64 * M**2


def _ray_bytes(scenario: Scenario) -> int:
    """Each terminal's rays to every site, what they imply, and its taps' phases in the band."""
    if not scenario.channel.clustered:
        return 0
    per_site = 24 + 24 * (scenario.users.polarisations or 1)
    each = _MOST_RAYS * (_linked_sites(scenario) * (per_site + 24 * _sectors(scenario)) + 160)
    return (each + 24 * _MOST_TAPS * scenario.subband_hz.size) * _terminals(scenario)


def _sampling_bytes(scenario: Scenario) -> int:
    """A clustered channel's samples in time, and the room in which rays are summed into them."""
    if not scenario.channel.clustered:
        return 0
    samples = 1
    fitting = 0
    if (doppler := doppler_hz(scenario)) is not None and doppler.any():
        cycles = doppler.max() * scenario.frame_table.interval_s
        instants = scenario.frame_table.downlink_slots + 1
        samples = most_samples(cycles, instants, scenario.user_antennas)
        fitting = int(3000 * (cycles + 3)) * instants * (samples < instants)
    ports = _sectors(scenario) * scenario.base_station.antennas
    together = min(max(scenario.users.count, _eavesdroppers(scenario)), 8)  # terminals at a time
    summing = _MOST_RAYS * (16 + 38 * together)
    summing += 8 * ports * (_MOST_TAPS + together * scenario.subband_hz.size)
    summing *= scenario.user_antennas
    return fitting + samples * (summing + _links(scenario) * _matrix_bytes(scenario) // 2)


def _links(scenario: Scenario) -> int:
    """Of a terminal, on average. Eavesdroppers keep all of theirs."""
    users = scenario.users.count * scenario.links_per_user
    return math.ceil((users + _eavesdroppers(scenario) * scenario.cells) / _terminals(scenario))


def _linked_sites(scenario: Scenario) -> int:
    """A terminal has links to about two of a site's three sectors."""
    sectors = _sectors(scenario)
    return min(math.ceil(_links(scenario) / min(sectors, 1.8)), scenario.cells // sectors)


def _sectors(scenario: Scenario) -> int:
    return scenario.network.sectors if scenario.network else 1


def _sends_jointly(table: SchemeTable) -> bool:
    """A user's own class is not loaded yet, and counts as one cell's."""
    return table.type == "joint_transmission"


def _is_coordinated(table: SchemeTable) -> bool:
    return _sends_jointly(table) or table.own_keys().get("coordination", "none") != "none"


def _sizes(scenario: Scenario) -> str:
    """The keys that the channel's size grows with."""
    users, network = scenario.users, scenario.network
    keys = [
        f"base_station.antennas = {scenario.base_station.antennas}",
        f"users.per_cell = {users.per_cell}" if users.per_cell else f"users.count = {users.count}",
    ]
    if scenario.user_antennas > 1:
        keys.append(f"users.antennas = {scenario.user_antennas}")
    if _eavesdroppers(scenario) > users.count:
        keys.append(f"eavesdroppers.count = {_eavesdroppers(scenario)}")
    if network is not None:
        listed = f"the {len(network.sites_m or ())} places of network.sites_m"
        keys.append(f"network.sites = {network.sites}" if network.sites else listed)
    if scenario.channel.cells is not None:
        keys.append(f"channel.cells = {scenario.cells}")
    if scenario.subband_hz.size > 1:
        keys.append(f"carrier.subbands = {scenario.subband_hz.size}")
    return f"{', '.join(keys[:-1])} and {keys[-1]}"


def _eavesdroppers(scenario: Scenario) -> int:
    return scenario.eavesdroppers.count if scenario.eavesdroppers else 0


def _scheme_bytes(name: str, scenario: Scenario) -> int:
    """What a scheme holds for pairs of terminals or of antennas.

    One instance works at a time. Some keep their part for the interval, in each cell and sub-band.
    """
    table = scenario.schemes[name]
    keys = table.own_keys()
    M = scenario.base_station.antennas
    K = scenario.users_of_a_cell * scenario.streams(name)
    columns = scenario.users.count * scenario.streams(name)
    E, instances = _eavesdroppers(scenario), scenario.cells * scenario.subband_hz.size
    coordinated = _is_coordinated(table)
    size = 40 * E * (table.select if table.type in _LINEAR else K)
    size += 50 * M * table.select * instances  # the beams
    size += 140 * scenario.subband_hz.size * columns  # the demand, and the metrics
    size += (100 if table.type in _INVERTING else 20) * table.select**2
    size += _INSTANCE_BYTES * instances
    if coordinated and table.type != "slnr":  # each instance scales the channels of all users
        size += 32 * instances * M * columns * scenario.links_per_user // scenario.cells
    if table.type == "slnr" or keys.get("coordination") == "joint":
        size += (80 + 16 * instances * coordinated) * M**2
    if _sends_jointly(table):  # every stream at every user, and each mast's costs
        size += 70 * columns * _user_columns(scenario) + 16 * instances * columns
        return size + 64 * scenario.cells * M**2
    if table.type == "low_leakage":
        return size + (120 + 50 * (instances - 1)) * (K + E) ** 2
    if table.type == "group_lasso":
        per_pair = {"amp": 100, "cvxpy": 500 * M}.get(keys["solver"], 0)
        return size + per_pair * (columns if coordinated else K) * K
    return size + 20 * K**2 * (keys.get("selection") in _BY_GRAM_MATRIX)
