"""What is valid in a scenario, but probably not meant."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from simulator.arrays import Real
from simulator.engine.assembly import antenna_array, make_users
from simulator.engine.budget import link_budget
from simulator.engine.inputs import Inputs
from simulator.inputs.channels.channel_file import ChannelFile
from simulator.radio.channels.clustered.urban_tables import SHORTEST_DISTANCE_M
from simulator.radio.geometry import path_loss
from simulator.radio.terminals import Terminals
from simulator.scenario.settings import Scenario
from simulator.study.pilot_pace import aliased, seldom_pilots
from simulator.study.units import unit_warnings

Warnings = Iterator[tuple[str, str]]  # the kind, and the message

_BLIND = ("random", "round_robin")
_SATURATING_DB = 15
_LEAST_FRAMES = 100
_CROWDED = 1.5  # users per antenna
_RESOURCE_BLOCK_SYMBOLS = 12 * 14
_SQUINT_BEAMWIDTHS = 0.5  # at the band's edge, and along the array
_PLAUSIBLE_MEDIAN_DB = {"downlink": (-20, 60), "pilot": (-20, 80)}


def scenario_warnings(scenario: Scenario, inputs: Inputs) -> Warnings:
    file = inputs.channel
    snr = first_drop_snr_db(scenario, make_users(scenario, 0, file))
    yield from unit_warnings(scenario)
    yield from _implausible_snr(scenario, snr)
    yield from _outside_the_model(scenario)
    yield from _beyond_the_rays(scenario)
    yield from _odd_pairings(scenario)
    yield from _beam_squint(scenario)
    yield from _few_frames(scenario)
    yield from _too_many_pilots(scenario)
    yield from _no_spare_pilot(scenario)
    yield from _trusted_noise(scenario, snr[1])
    yield from _silence_for_newcomers(scenario)
    if snr[0].size and np.median(snr[0]) >= _SATURATING_DB:
        yield from (("saturation", text) for text in saturation(scenario))
    if aliased(scenario):
        yield from (("seldom pilots", text) for text in seldom_pilots(scenario))
    if file is not None:
        yield from ((text, text) for text in file.warnings())
        yield from _crowded_pilots(scenario, file)
        if scenario.run.intervals == 1:
            text = (
                "each drop has one snapshot of the channel, so a user's large-scale gain includes "
                "its fading. Relative scaling, leakage budgets and the MMSE estimator then treat "
                "that fading as known. If the snapshots are of the same users, call their axis "
                '"interval".'
            )
            yield "one snapshot", text
    flows = scenario.traffic.flows(scenario.users.count)
    for place, trace in inputs.traces.items():
        name = Path(flows[place][0].path or "").name
        yield from ((name + text, f"{name}: {text}") for text in trace.warnings)
        yield from _late_packets(scenario, name, trace.time_s)


def _few_frames(scenario: Scenario) -> Warnings:
    """Among a few frames, a user who misses one in twenty often misses none."""
    run, interval_s = scenario.run, scenario.frame_table.interval_s
    for flow, _ in scenario.traffic.flows(scenario.users.count):
        per_interval = flow.rate_per_s * interval_s
        frames = per_interval * (run.intervals - run.warmup_intervals)
        if flow.model == "xr" and frames < _LEAST_FRAMES:
            enough = run.warmup_intervals + math.ceil(_LEAST_FRAMES / per_interval)
            text = (
                f"a drop holds about {frames:.0f} XR frames of a user, too few to tell whether "
                "over 99% are on time, so too many users may seem satisfied. Raise run.intervals "
                f"to at least {enough}."
            )
            yield "few frames", text


def _late_packets(scenario: Scenario, name: str, time_s: Real) -> Warnings:
    end = scenario.drop_s
    if time_s[0] >= end:
        text = (
            f"{name} starts at {time_s[0]:g} s, after the drop's end at {end:g} s, so none of its "
            'packets is offered. Add start = "first_packet" beside its path, or check its unit.'
        )
        yield "late trace", text
    elif late := np.count_nonzero(time_s >= end):
        text = f"{late} of a trace's {time_s.size} packets come after the drop's end"
        yield "trace", f"{text} at {end:g} s, and are left out. Raise run.intervals."


def first_drop_snr_db(scenario: Scenario, users: Terminals) -> tuple[Real, Real]:
    """P·g/σ² and τ·p·g/σ² of the users who have a channel, at the start."""
    budget = link_budget(scenario)
    gain = users.geometry.now.serving_gain
    downlink, heard = budget.power * gain / budget.noise, gain > 0
    pilot = scenario.pilot_sets * users.pilot_power * gain / budget.pilot_noise
    return 10 * np.log10(downlink[heard]), 10 * np.log10(pilot[heard])


def _crowded_pilots(scenario: Scenario, file: ChannelFile) -> Warnings:
    """The default number of pilots expects users to spread evenly, which a file's need not."""
    reuse = scenario.pilots.reuse or 1
    share = scenario.pilot_sets // reuse
    if (
        scenario.cells > 1
        and scenario.pilots.estimator != "perfect"
        and share == scenario.users_of_a_cell
    ):
        most = max(users.size for users in make_users(scenario, 0, file).geometry.now.members)
        if most > share:
            text = (
                f"{most} users attach to one cell in the first drop, but it has pilots for "
                f"{share}, so some of them share. To avoid that, set pilots.length = "
                f"{most * reuse * scenario.user_antennas}."
            )
            yield "crowded pilots", text


def _too_many_pilots(scenario: Scenario) -> Warnings:
    """Each sub-band is estimated alone, so all pilots must be orthogonal within it."""
    symbols = math.floor(scenario.frame_table.symbols / scenario.subbands + 1e-9)
    pilots = min(scenario.pilot_length, scenario.frame.pilot_symbols_per_slot)
    if pilots > symbols:
        cure = f"Set frame.pilot_symbols_per_slot = {symbols}, or use wider sub-bands."
        text = (
            f"a slot carries {pilots} orthogonal pilots, but a sub-band of it has only {symbols} "
            "symbols. The pilots so take too little time, and the estimates are too fresh. "
        )
        yield "pilots do not fit", text + (cure if symbols else "Use wider sub-bands.")


def _no_spare_pilot(scenario: Scenario) -> Warnings:
    """With reuse, a full cell borrows another group's pilot. Without, it has none to borrow."""
    moving = scenario.cells > 1 and scenario.top_speed_kmh > 0
    full = scenario.pilot_sets == scenario.users.per_cell and (scenario.pilots.reuse or 1) == 1
    if moving and full and scenario.pilots.estimator != "perfect":
        text = (
            "every cell uses all of its pilots, so after a handover two users of one cell share "
            f"one. To leave some spare, set pilots.length = {2 * scenario.pilot_length}. That also "
            "spreads neighbouring cells over more pilots, so compare only runs of one length."
        )
        yield "no spare pilot", text


def _trusted_noise(scenario: Scenario, pilot_snr_db: Real) -> Warnings:
    """Fairness serves a user until its true rate has caught up with what its estimate promises."""
    drowned = np.count_nonzero(pilot_snr_db < 0)
    trusting = [
        name
        for name, scheme in scenario.schemes.items()
        if scheme.fairness != "none" and not getattr(scheme, "robust", True)
    ]
    if drowned and trusting and scenario.pilots.estimator == "ls":
        text = (
            f"the pilots of {drowned} of the users arrive below the noise, which least squares "
            f"takes for their channel. So the fairness of schemes.{trusting[0]} can give them most "
            'of the time. Set its robust = true, or pilots.estimator = "mmse".'
        )
        yield "trusted noise", text


def _silence_for_newcomers(scenario: Scenario) -> Warnings:
    """A scheme that weighs all cells' users at once gives up every other rate for a huge weight."""
    flows = scenario.traffic.flows(scenario.users.count)
    if not any(flow.model == "ftp" for flow, _ in flows):
        return
    for name, scheme in scenario.schemes.items():
        keys = scheme.own_keys()
        joint = scheme.type == "wmmse" and keys.get("coordination") == "joint"
        shared = scheme.type == "joint_transmission" and keys["beams"] == "wmmse"
        if (joint or shared) and scheme.fairness in ("proportional", "mlwdf"):
            text = (
                f'with files, schemes.{name}.fairness = "{scheme.fairness}" gives a user who has '
                "been idle a huge weight, and all masts may fall silent for it. That can halve the "
                'perceived throughput. Compare it with fairness = "none".'
            )
            yield "silence for newcomers", text


def _beam_squint(scenario: Scenario) -> Warnings:
    channel, array = scenario.channel, antenna_array(scenario)
    directed = channel.clustered or channel.model == "local_scattering"
    wavelengths = max(array.columns * array.spacing, array.rows * array.row_spacing)
    squint = wavelengths * scenario.carrier.bandwidth_mhz / 2000 / scenario.carrier.frequency_ghz
    if (directed or channel.rician_k_db is not None) and squint > _SQUINT_BEAMWIDTHS:
        most_mhz = scenario.carrier.bandwidth_mhz * _SQUINT_BEAMWIDTHS / squint
        text = (
            f"at the band's edges, this array's beams would squint by up to {squint:.1f} "
            "beamwidths. The model leaves that out, since its array responds as at the carrier in "
            f"every sub-band. Up to carrier.bandwidth_mhz = {math.floor(most_mhz)}, the squint is "
            "below half a beamwidth."
        )
        yield "beam squint", text


def _implausible_snr(scenario: Scenario, snrs: tuple[Real, Real]) -> Warnings:
    for link, snr in zip(_PLAUSIBLE_MEDIAN_DB, snrs, strict=True):
        if not snr.size or (link == "pilot" and scenario.pilots.estimator == "perfect"):
            continue
        low, high = _PLAUSIBLE_MEDIAN_DB[link]
        if not low <= (median := np.median(snr)) <= high:
            text = (
                f"the median {link} SNR is {median:.0f} dB, which is implausible. Check the units: "
                "power and noise_variance are linear (watts), power_dbm and noise_dbm are in dBm, "
                "and both must suit the channel's gain."
            )
            yield link, text


def _beyond_the_rays(scenario: Scenario) -> Warnings:
    speed = scenario.top_speed_kmh / 3.6
    metres = speed * scenario.drop_s
    if scenario.channel.clustered and scenario.cell and metres > SHORTEST_DISTANCE_M:
        most = max(int(scenario.run.intervals * SHORTEST_DISTANCE_M / metres), 1)
        text = (
            f"a user moves {metres:.1f} m in a drop, but keeps the rays and the line of sight of "
            f"its start, which hold for about {SHORTEST_DISTANCE_M:g} m. Lower run.intervals to "
            f"{most}, and raise run.drops."
        )
        yield "long drop", text


def _odd_pairings(scenario: Scenario) -> Warnings:
    channel, listeners = scenario.channel, scenario.eavesdroppers
    share = scenario.pilot_sets // (scenario.pilots.reuse or 1)
    shared = (
        share < scenario.users.count / scenario.cells and scenario.pilots.estimator != "perfect"
    )
    alike = channel.model == "rayleigh" and channel.rician_k_db is None
    for name, scheme in scenario.schemes.items() if shared and alike else ():
        if scheme.fairness == "none" and getattr(scheme, "selection", "") not in _BLIND:
            text = (
                f"users on one pilot have the same estimate, so schemes.{name} may choose between "
                "them by their number or by rounding. Per-user rates then mislead: add fairness."
            )
            yield "ties", text
    if listeners is not None and listeners.gain_db is None and channel.model == "file":
        yield "listeners", "eavesdroppers.gain_db is 0 dB, whatever the file's scale. Set it."
    if (
        scenario.network
        and scenario.network.sectors > 1
        and scenario.base_station.element != "3gpp"
    ):
        text = "the sectors of a site have isotropic elements, so each hears the other two in full"
        yield "sectors", f'{text}. Set base_station.element = "3gpp".'
    symbols = scenario.frame_table.symbols / scenario.subbands
    if scenario.link.model == "nr" and symbols < _RESOURCE_BLOCK_SYMBOLS:
        text = (
            f"a sub-band of a slot has {symbols:.3g} symbols, too few for the NR link's error model"
        )
        yield "short blocks", f"{text}. Check carrier.bandwidth_mhz, subbands and frame.slot_ms."


def saturation(scenario: Scenario) -> Iterator[str]:
    """`check` always tells of it. It is a warning only at an SNR where it dominates."""
    antennas, users = scenario.base_station.antennas, scenario.users.count // scenario.cells
    for name, scheme in scenario.schemes.items():
        if scheme.type == "group_lasso" and users >= _CROWDED * antennas:
            text = (
                f"with {users} users on {antennas} antennas, the rate of schemes.{name} saturates "
                "as the power grows, far below that of ZF. This is a limit of the paper's method, "
                'and no fault: see "Where it saturates" in docs/schemes.md.'
            )
            yield text


def wall_loss(scenario: Scenario) -> Iterator[str]:
    """Only `check` tells of it, since the materials are a model of the standard too."""
    cell = scenario.cell
    if cell is None or not cell.indoor_share or cell.wall_loss == "fixed":
        return
    if scenario.carrier.frequency_ghz < path_loss.FIXED_WALL_BELOW_GHZ:
        yield (
            f"below {path_loss.FIXED_WALL_BELOW_GHZ:g} GHz, TR 38.901 prescribes "
            'cell.wall_loss = "fixed". The walls of glass and concrete in this scenario vary '
            "more, which changes the rates of the worst indoor users."
        )


def _outside_the_model(scenario: Scenario) -> Warnings:
    cell = scenario.cell
    if cell is None or cell.path_loss not in path_loss.URBAN:
        return
    model = path_loss.URBAN[cell.path_loss]
    ranges = {
        "cell.min_distance_m": (cell.min_distance_m, path_loss.DISTANCE_RANGE_M),
        "cell.radius_m": (cell.radius_m, path_loss.DISTANCE_RANGE_M),
        "carrier.frequency_ghz": (scenario.carrier.frequency_ghz, path_loss.FREQUENCY_RANGE_GHZ),
        "cell.user_height_m": (cell.user_height_m, path_loss.USER_HEIGHT_RANGE_M),
        "cell.base_station_height_m": (cell.base_station_height_m or 0, (model.mast_m,) * 2),
    }
    if scenario.network is not None and (spacing := scenario.network.site_distance_m):
        ranges["network.site_distance_m"] = spacing, path_loss.DISTANCE_RANGE_M
    if cell.indoor_share:
        top = cell.user_height_m + 21
        ranges["the top floor, cell.user_height_m + 21"] = top, path_loss.USER_HEIGHT_RANGE_M
    for key, (value, (low, high)) in ranges.items():
        if not low <= value <= high:
            valid = f"outside {low:g} to {high:g}" if low < high else f"not {low:g}"
            name = f'"{cell.path_loss}" model'
            yield key, f"{key} = {value:g} is {valid}, where the {name} holds. It is extrapolated."
    ghz = scenario.carrier.frequency_ghz
    if cell.wall_loss == "fixed" and ghz > path_loss.FIXED_WALL_BELOW_GHZ:
        text = f'cell.wall_loss = "fixed" holds up to {path_loss.FIXED_WALL_BELOW_GHZ:g} GHz'
        yield "fixed wall", f'{text}, but the carrier is at {ghz:g}. Use "materials".'
