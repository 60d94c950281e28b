"""What a user outdoors would meet at any place of a drop, by the large-scale model alone."""

import numpy as np

from simulator.arrays import Complex, Indices, PerUser
from simulator.engine.assembly import antenna_port, make_layout
from simulator.engine.budget import link_budget
from simulator.radio.geometry.placement import draw_people
from simulator.radio.geometry.propagation import Propagation
from simulator.radio.geometry.sites import strongest_cell
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario


def large_scale_at(
    scenario: Scenario, drop: int, places: Complex
) -> tuple[PerUser, PerUser, Indices]:
    """The strongest cell's gain, the SINR if every mast sends its power evenly, and that cell."""
    assert scenario.cell is not None
    layout = make_layout(scenario)
    streams = Streams(scenario.seed, drop)
    ghz = scenario.carrier.frequency_ghz
    positions = np.column_stack([places.real, places.imag]).tolist()
    outdoors = {"positions_m": positions, "indoor_share": 0, "cars": False}
    cell = scenario.cell.model_copy(update=outdoors)
    people = draw_people(cell, layout, places.size, ghz, streams)
    # Shadowing without a map belongs to a user, and not to a place.
    people = people._replace(own_shadowing=np.zeros_like(people.own_shadowing))
    paths = Propagation(cell, layout, ghz, streams.shared()).at(people)
    facing = np.exp(1j * np.radians(layout.bearing_deg))[:, None]
    azimuth = np.angle(paths.offset[layout.site_of] / facing)
    directivity = antenna_port(scenario).gain(azimuth, paths.elevation[layout.site_of])
    gains = paths.gain[layout.site_of] * directivity
    serving = strongest_cell(gains, azimuth)
    own = np.arange(len(gains))[:, None] == serving
    gain = gains.sum(axis=0, where=own)
    budget = link_budget(scenario)
    disturbance = budget.noise[0] + budget.power * gains.sum(axis=0, where=~own)
    return gain, budget.power * gain / disturbance, serving
