"""Where one user's beam sends its power, from a log's channels and precoders."""

from dataclasses import dataclass

import numpy as np

from simulator.analysis.statistics.selection import Groups
from simulator.arrays import Complex, Indices, Real, UserMask
from simulator.log.reader import LogReader
from simulator.radio.geometry.antennas import AntennaArray

AZIMUTHS_DEG = np.linspace(-90, 90, 1441)


@dataclass(frozen=True)
class Beam:
    """Gains are |hᵀv|² M / (‖h‖² ‖v‖²): M for a beam matched to h, and about 1 for a random one."""

    slot: int
    users: Indices  # of the beam's cell
    served: UserMask
    gains: Real  # on each user's true channel
    #: Where the array has directions: the gain on a plane wave from each of AZIMUTHS_DEG, and the
    #: azimuth from which most of each user's channel comes.
    pattern: Real | None
    azimuths_deg: Real | None


def first_beam(log: LogReader, scheme: str, part: Groups, user: int) -> Beam | None:
    """In the first slot and sub-band in which a beam reaches the user, if one ever does."""
    for drop, start, (sinr,) in part.pieces(log, [f"schemes/{scheme}/sinr"]):
        if (reached := sinr[:, user] > 0).any():
            return _beam(log, scheme, drop, start + int(reached.argmax()), user)
    return None


def _beam(log: LogReader, scheme: str, drop: int, slot: int, user: int) -> Beam:
    with log.open() as file:
        V = file[f"schemes/{scheme}/precoder"][drop, slot].reshape(log.subbands, -1, log.users)
        cells = np.zeros(log.users, int)
        if log.is_network:
            cells = file["serving_cell"][drop, slot // log.slots_per_interval]
        mast = [cells[user]] * log.is_network
        H = file["channel"][drop, slot, ..., *mast, :, :].reshape(V.shape)
    band = int(np.argmax(V[..., user].any(axis=1) & H[..., user].any(axis=1)))
    H = H[band]
    users = np.flatnonzero((cells == cells[user]) & H.any(axis=0))
    H, v = H[:, users], V[band, :, user] / np.linalg.norm(V[band, :, user])
    gains = len(v) * np.abs(v @ H) ** 2 / np.sum(np.abs(H) ** 2, axis=0)
    served, station = V[band][:, users].any(axis=0), log.scenario["base_station"]
    if "spacing_wavelengths" not in station:
        return Beam(slot, users, served, gains, None, None)
    rows, sides = station.get("rows", 1), station.get("polarisations", 1)
    spacings = station["spacing_wavelengths"], station.get("row_spacing_wavelengths", 0.5)
    array = AntennaArray(rows, len(v) // rows // sides, *spacings)
    elevations = np.radians(np.linspace(-80, 80, 81)) if rows > 1 else np.zeros(1)
    spectra = np.array([_powers(array, elevation, H.conj()) for elevation in elevations])
    own = elevations[spectra[..., np.searchsorted(users, user)].max(axis=1).argmax()]
    pattern = _powers(array, own, v[:, None])[:, 0]
    return Beam(slot, users, served, gains, pattern, AZIMUTHS_DEG[spectra.max(axis=0).argmax(0)])


def _powers(array: AntennaArray, elevation: float, weights: Complex) -> Real:
    """|aᵀw|² by azimuth and column of the weights, summed over their polarisations."""
    waves = array.response(np.radians(AZIMUTHS_DEG), np.full(AZIMUTHS_DEG.size, elevation))
    return np.sum(np.abs(waves.T @ weights.reshape(-1, array.size, weights.shape[1])) ** 2, axis=0)
