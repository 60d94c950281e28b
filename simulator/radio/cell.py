"""Users placed in a cell, and their large-scale gains."""

import numpy as np

from simulator.arrays import PerUser, from_db
from simulator.radio.streams import Streams
from simulator.scenario.cell import Cell


def cell_gains(cell: Cell, users: int, streams: Streams) -> PerUser:
    """Users uniform over the ring; loss = loss at 1 m + 10 n lg d + shadowing, in dB."""
    share = streams.at("placement").random(users)
    ground = np.sqrt(cell.min_distance_m**2 + share * (cell.radius_m**2 - cell.min_distance_m**2))
    distance = np.hypot(ground, cell.base_station_height_m - cell.user_height_m)
    loss = cell.loss_at_1m_db + 10 * cell.path_loss_exponent * np.log10(distance)
    return from_db(-loss - cell.shadowing_db * streams.at("shadowing").standard_normal(users))
