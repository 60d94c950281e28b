"""From a scenario's tables to the physics of one drop, which takes plain values."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from simulator.arrays import PerLink, PerUser, from_db
from simulator.engine.budget import Setting, doppler_hz, link_budget, per_user, speeds_m_s
from simulator.errors import InputError
from simulator.extensions.plugins import load_class
from simulator.inputs.channels.channel_file import ChannelFile
from simulator.radio.channels.base import ChannelModel, Links
from simulator.radio.channels.clustered.cdl import DelayLine
from simulator.radio.channels.clustered.panel import Panel
from simulator.radio.channels.clustered.sectors import sectors
from simulator.radio.channels.clustered.urban import Urban
from simulator.radio.channels.local_scattering import LocalScattering
from simulator.radio.channels.own import OwnModel
from simulator.radio.channels.rayleigh import Rayleigh
from simulator.radio.channels.recorded import Recorded, Recording
from simulator.radio.geometry.antennas import AntennaArray, Calibration, Port, TerminalArray
from simulator.radio.geometry.large_scale import Geometry, GivenGains
from simulator.radio.geometry.layout import Lattice, Layout
from simulator.radio.geometry.propagation import Paths, Propagation
from simulator.radio.geometry.reuse import reuse_groups
from simulator.radio.geometry.sites import Attachment, Sites
from simulator.radio.streams import Streams
from simulator.radio.terminals import Mast, Terminals
from simulator.radio.training.estimators import Estimator, LeastSquares, Mmse
from simulator.radio.training.pilots import Uplink
from simulator.radio.training.prediction.autoregressive import Autoregressive
from simulator.radio.training.prediction.history import Forecaster, Predicting
from simulator.radio.training.prediction.predictor import Predictor
from simulator.radio.training.prediction.wiener import Wiener
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.base_station import SPACING_WAVELENGTHS
from simulator.scenario.tables.cell import Cell
from simulator.scenario.tables.network import Network


def make_users(scenario: Scenario, drop: int, file: ChannelFile | None) -> Terminals:
    users, streams = scenario.users, Streams(scenario.seed, drop)
    array = _user_array(scenario, streams)
    models: Sequence[ChannelModel]
    if file is not None:
        recording = Recording(file, drop)
        models = [Recorded(recording, cell) for cell in range(scenario.cells)]
        geometry: Geometry = GivenGains(recording.gain, streams)
        doppler = None
    else:
        speeds = speeds_m_s(scenario)
        geometry = _geometry(
            scenario, scenario.cell, users.gain_db, speeds, streams, _attachment(scenario), array
        )
        doppler = doppler_hz(scenario, geometry.indoor)
        models = _channel_models(scenario, geometry, doppler, streams, array)
    masts = _masts(scenario, geometry, models, doppler, streams, array, estimated=True)
    return Terminals(geometry, masts, _uplink(scenario))


def make_eavesdroppers(scenario: Scenario, drop: int, users: Terminals) -> Terminals | None:
    """They stand still, fade at the users' mean Doppler shift, and have pilots of their own."""
    if (table := scenario.eavesdroppers) is None:
        return None
    streams, cell = Streams(scenario.seed, drop, "eavesdroppers/"), None
    array = TerminalArray()
    if scenario.cell is not None and table.gain_db is None:
        placed = {"positions_m": table.positions_m, "hotspots": None}
        cell = scenario.cell.model_copy(update=placed)
    still = np.zeros(table.count)
    geometry = _geometry(
        scenario, cell, table.gain_db, (still, still), streams, Attachment(), array
    )
    if (doppler := doppler_hz(scenario, users.geometry.indoor)) is not None:
        doppler = np.full(table.count, doppler.mean())
    models = _channel_models(scenario, geometry, doppler, streams, array)
    masts = _masts(scenario, geometry, models, doppler, streams, array, estimated=table.known)
    return Terminals(
        geometry, masts, replace(_uplink(scenario), length=scenario.pilot_length, groups=None)
    )


def _geometry(
    scenario: Scenario,
    cell: Cell | None,
    gain_db: Setting,
    speeds: tuple[PerUser, PerUser],
    streams: Streams,
    attachment: Attachment,
    array: TerminalArray,
) -> Geometry:
    if cell is None:
        gain = from_db(per_user(gain_db or 0.0, speeds[0].size))
        return GivenGains(np.tile(gain, (scenario.cells, 1)), streams)
    layout = make_layout(scenario)
    propagation = Propagation(cell, layout, scenario.carrier.frequency_ghz, streams.shared())
    panel, clustered = _panel(scenario, array), scenario.channel.clustered
    directivity = partial(_towards_the_user, panel.port, layout)
    if clustered:
        directivity = partial(panel.directivity, _scatterers(scenario, streams))
    return Sites(propagation, directivity, attachment, speeds, streams, rigid=clustered)


def antenna_port(scenario: Scenario) -> Port:
    station = scenario.base_station
    tilt = math.radians(station.downtilt_deg or 0)
    elements = station.elements_per_port or 1
    return Port(station.element == "3gpp", elements, tilt, station.element_spacing)


def _panel(scenario: Scenario, terminals: TerminalArray) -> Panel:
    bearings: tuple[float, ...] = (0.0,)
    if scenario.network is not None:
        bearings = tuple(make_layout(scenario).bearing_deg[: scenario.network.sectors])
    return Panel(antenna_array(scenario), antenna_port(scenario), bearings, terminals)


def _scatterers(scenario: Scenario, streams: Streams, polarisations: int = 1) -> Urban | DelayLine:
    channel, cell = scenario.channel, scenario.cell
    if channel.profile is not None:
        return DelayLine(
            channel.profile, 1e-9 * (channel.delay_spread_ns or 0), streams, polarisations
        )
    assert cell is not None and cell.base_station_height_m is not None
    ghz = scenario.carrier.frequency_ghz
    mast_m = cell.base_station_height_m
    return Urban(cell.path_loss, ghz, mast_m, streams, polarisations, cell.release or 16)


def _towards_the_user(port: Port, layout: Layout, paths: Paths, azimuth: PerLink) -> PerLink:
    return port.gain(azimuth, paths.elevation[layout.site_of])


def check_places(scenario: Scenario) -> None:
    """Listed places in a network. Those of a lone cell need no layout to be checked."""
    tables = {"cell": scenario.cell, "eavesdroppers": scenario.eavesdroppers}
    for name, table in tables.items() if scenario.network else ():
        for index, place in enumerate(table.positions_m or () if table else ()):
            if not make_layout(scenario).contains(np.array([complex(*place)]))[0]:
                raise InputError(
                    f"{name}.positions_m[{index}] = {list(place)} is outside the network, or "
                    "closer to a site than cell.min_distance_m. Move it."
                )


def make_layout(scenario: Scenario) -> Layout:
    assert scenario.cell is not None
    return _layout(scenario.network, scenario.cell.min_distance_m, scenario.cell.radius_m)


@lru_cache(maxsize=8)
def _layout(network: Network | None, min_distance_m: float, radius_m: float) -> Layout:
    if network is None:
        return Layout(np.zeros(1, complex), 1, min_distance_m, radius_m)
    if network.sites_m is not None:
        sites = np.array([complex(*place) for place in network.sites_m])
        return Layout(sites, network.sectors, min_distance_m, radius_m)
    assert network.layout and network.sites and network.site_distance_m
    return Lattice(
        network.layout,
        network.sites,
        network.site_distance_m,
        sectors=network.sectors,
        min_distance_m=min_distance_m,
        wrap_around=bool(network.wrap_around),
    )


def _attachment(scenario: Scenario) -> Attachment:
    if (network := scenario.network) is None:
        return Attachment()
    nearest, margin = network.attachment == "nearest", 10 ** (network.handover_db / 10)
    trigger_s = (network.time_to_trigger_ms or 0) / 1000
    return Attachment(nearest, scenario.users.per_cell, margin, network.links_per_user, trigger_s)


def _masts(
    scenario: Scenario,
    geometry: Geometry,
    models: Sequence[ChannelModel],
    doppler: PerUser | None,
    streams: Streams,
    array: TerminalArray,
    *,
    estimated: bool,
) -> list[Mast]:
    frame = scenario.frame_table

    def links(cell: int) -> Links:
        users = geometry.link_table.terminals_of(cell)
        return Links(
            **geometry.now.seen_from(cell, users),
            doppler_hz=None if doppler is None else doppler[users],
            subband_hz=scenario.subband_hz,
            _array=antenna_array(scenario),
            _terminal_array=_seen_from(scenario, cell, array),
            _interval_s=frame.interval_s,
            _instants_s=frame.instants * frame.slot_s,
            _streams=streams.of_cell(cell),
        )

    return [
        Mast(
            model,
            links(cell),
            [_estimator(scenario) if estimated else None for _ in scenario.subband_hz],
            _calibration(scenario, streams.shared().of_cell(cell)),
            partial(_estimator, scenario),
            Forecaster(_predicting(scenario)) if estimated and scenario.predicts else None,
        )
        for cell, model in enumerate(models)
    ]


def _user_array(scenario: Scenario, streams: Streams) -> TerminalArray:
    if scenario.user_antennas == 1:
        return TerminalArray()
    bearing = streams.at("bearings").uniform(-np.pi, np.pi, scenario.users.count)
    return TerminalArray(scenario.user_antennas, scenario.users.polarisations or 1, bearing)


def _seen_from(scenario: Scenario, cell: int, array: TerminalArray) -> TerminalArray:
    """A sector counts azimuths from its own boresight, and so the terminals' bearings too."""
    if array.bearing is None or scenario.network is None or scenario.network.sectors == 1:
        return array
    boresight = np.radians(make_layout(scenario).bearing_deg[cell])
    return replace(array, bearing=array.bearing - boresight)


def antenna_array(scenario: Scenario) -> AntennaArray:
    station, rows = scenario.base_station, scenario.base_station.rows or 1
    return AntennaArray(
        rows,
        station.columns,
        station.spacing_wavelengths or SPACING_WAVELENGTHS,
        station.row_spacing_wavelengths or SPACING_WAVELENGTHS,
        station.polarisations or 1,
    )


def _channel_models(
    scenario: Scenario,
    geometry: Geometry,
    doppler: PerUser | None,
    streams: Streams,
    array: TerminalArray,
) -> Sequence[ChannelModel]:
    if scenario.channel.clustered:
        scatterers = _scatterers(scenario, streams, array.polarisations)
        return sectors(scatterers, _panel(scenario, array), geometry, doppler, streams)
    return [_channel_model(scenario) for _ in geometry.now.gain]


def _channel_model(scenario: Scenario) -> ChannelModel:
    """Beside a channel file, eavesdroppers get Rayleigh fading."""
    channel = scenario.channel
    rician_k = None if channel.rician_k_db is None else 10 ** (channel.rician_k_db / 10)
    delay_s = None if channel.delay_spread_ns is None else channel.delay_spread_ns * 1e-9
    if channel.model in ("rayleigh", "file"):
        return Rayleigh(rician_k, delay_s)
    if channel.model == "local_scattering":
        azimuth, elevation = channel.spreads_deg(planar=(scenario.base_station.rows or 1) > 1)
        return LocalScattering((math.radians(azimuth), math.radians(elevation)), rician_k, delay_s)
    return OwnModel(load_class(channel.model, ChannelModel)(**channel.options or {}))


def _estimator(scenario: Scenario) -> Estimator | None:
    name = scenario.pilots.estimator
    if name == "perfect":
        return None
    kind = {"ls": LeastSquares, "mmse": Mmse}.get(name) or load_class(name, Estimator)
    return kind(**scenario.pilots.options or {})


def _predicting(scenario: Scenario) -> Predicting:
    frame = scenario.frame_table
    pilots_at = 0 if scenario.channel.model == "file" else frame.instants[0]  # its first sample
    ahead_s = (frame.starts - pilots_at) * frame.slot_s
    phases = scenario.pilots.phases
    return Predicting(partial(_predictor, scenario), phases, frame.interval_s, ahead_s)


def _predictor(scenario: Scenario) -> Predictor:
    name = scenario.pilots.predictor
    assert name is not None
    kind = {"wiener": Wiener, "autoregressive": Autoregressive}.get(name)
    return (kind or load_class(name, Predictor))(**scenario.pilots.predictor_options or {})


def _uplink(scenario: Scenario) -> Uplink:
    pilots, budget = scenario.pilots, link_budget(scenario)
    return Uplink(
        scenario.pilot_sets,
        budget.pilot_power,
        budget.pilot_noise,
        target_snr=None if pilots.target_snr_db is None else 10 ** (pilots.target_snr_db / 10),
        compensation=pilots.compensation or 1.0,
        groups=_pilot_groups(scenario),
    )


def _pilot_groups(scenario: Scenario) -> tuple[int, ...]:
    """The cells of a channel file have no places, and take the groups in turn."""
    reuse = scenario.pilots.reuse or 1
    if scenario.network is None:
        return tuple(cell % reuse for cell in range(scenario.cells))
    return reuse_groups(make_layout(scenario), reuse)


def _calibration(scenario: Scenario, streams: Streams) -> Calibration | None:
    station = scenario.base_station
    errors = station.calibration_amplitude_db or 0.0, station.calibration_phase_deg or 0.0
    if not any(errors):
        return None
    return Calibration(station.antennas, *errors, streams.at("calibration"))
