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
    """Gains are |hᵀv|² M / (‖h‖² ‖v‖²): M for a beam matched to h, and about 1 for a random one.

    Powers add over a user's antennas. The beam is that of the first stream that the user is sent.
    """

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
        shape = log.subbands, -1, log.users, log.user_antennas
        V = file[f"schemes/{scheme}/precoder"][drop, slot].reshape(shape)
        cells = np.zeros(log.users, int)
        if log.is_network:
            cells = file["serving_cell"][drop, slot // log.slots_per_interval]
        mast = [slice(None)] * (log.subbands > 1) + [cells[user]] * log.is_network
        H = file["channel"][drop, slot, *mast].reshape(shape)
    band = int(np.argmax(V[:, :, user].any(axis=(1, 2)) & H[:, :, user].any(axis=(1, 2))))
    users = np.flatnonzero((cells == cells[user]) & H[band].any(axis=(0, 2)))
    H = H[band][:, users]
    v = V[band, :, user, V[band, :, user].any(axis=0).argmax()]
    v = v / np.linalg.norm(v)
    received = np.sum(np.abs(np.tensordot(v, H, 1)) ** 2, axis=1)
    gains = len(v) * received / np.sum(np.abs(H) ** 2, axis=(0, 2))
    served = V[band][:, users].any(axis=(0, 2))
    station = log.scenario["base_station"]
    if "spacing_wavelengths" not in station:
        return Beam(slot, users, served, gains, None, None)
    rows, sides = station.get("rows", 1), station.get("polarisations", 1)
    spacings = station["spacing_wavelengths"], station.get("row_spacing_wavelengths", 0.5)
    array = AntennaArray(rows, len(v) // rows // sides, *spacings)
    elevations = np.radians(np.linspace(-80, 80, 81)) if rows > 1 else np.zeros(1)
    columns = H.conj().transpose(2, 0, 1).reshape(-1, users.size)
    spectra = np.array([_powers(array, elevation, columns) for elevation in elevations])
    own = elevations[spectra[..., np.searchsorted(users, user)].max(axis=1).argmax()]
    pattern = _powers(array, own, v[:, None])[:, 0]
    return Beam(slot, users, served, gains, pattern, AZIMUTHS_DEG[spectra.max(axis=0).argmax(0)])


def _powers(array: AntennaArray, elevation: float, weights: Complex) -> Real:
    """|aᵀw|² by azimuth and column of the weights, summed over their stacked arrays."""
    waves = array.response(np.radians(AZIMUTHS_DEG), np.full(AZIMUTHS_DEG.size, elevation))
    return np.sum(np.abs(waves.T @ weights.reshape(-1, array.size, weights.shape[1])) ** 2, axis=0)
