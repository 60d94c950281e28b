"""Fading, calibration, pilots and estimates (docs/fading.md)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import j0

from tests.reference.keys import from_db

#: From this Rician factor on the scattered part is lost in rounding, so ageing can be replayed.
ONLY_DIRECT_DB = 200


@dataclass
class Interval:
    gain: np.ndarray
    uplink: np.ndarray  # (M, K), at the pilots
    downlink: np.ndarray  # (slot, M, K)
    estimate: np.ndarray
    error_variance: np.ndarray  # E|ĥ − h|² per antenna
    fits: list  # by slot and user: the scale, the error and the drift of docs/traffic.md
    shapes: list  # the drift's covariances, with a mean diagonal of 1


def complex_normal(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def response(keys, azimuth, elevation):
    """(M, direction). Antennas are numbered row by row, from the bottom."""
    rows = keys["base_station.rows"]
    grid = np.array([(column, row) for row in range(rows) for column in range(keys.M // rows)])
    spacing = keys["base_station.spacing_wavelengths"], keys["base_station.row_spacing_wavelengths"]
    y_and_z = (grid - grid.mean(axis=0)) * spacing
    return np.exp(2j * np.pi * y_and_z @ [np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])


def correlation(keys, azimuth, elevation):
    """R = E[a aᴴ] over Gaussian angles, by Gauss–Hermite quadrature."""
    if keys["channel.model"] != "local_scattering":
        return np.eye(keys.M)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    sideways = np.radians(keys["channel.angular_spread_deg"])
    upwards = np.radians(keys["channel.elevation_spread_deg"]) * (keys["base_station.rows"] > 1)
    angles = np.meshgrid(azimuth + sideways * nodes, elevation + upwards * nodes)
    a = response(keys, angles[0].ravel(), angles[1].ravel())
    return (a * np.outer(weights, weights).ravel()) @ a.conj().T / (2 * np.pi)


def root(R):
    values, vectors = np.linalg.eigh(R)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.conj().T


def doppler_hz(keys):
    """For each user, or None for block fading."""
    if keys["users.speed_kmh"] is not None:
        return np.full(keys.K, keys["users.speed_kmh"]) * 1000 / 3600 / keys.wavelength
    given = keys["channel.doppler_hz"]
    return None if given is None else np.full(keys.K, given)


def calibration(keys, site):
    x, phase = site.at("calibration").standard_normal((2, keys.M))
    c = 10 ** (keys["base_station.calibration_amplitude_db"] * x / 20)
    c = c * np.exp(1j * np.radians(keys["base_station.calibration_phase_deg"] * phase))
    return c / np.sqrt(np.mean(np.abs(c) ** 2))


def pilot_energy(keys, gain):
    energy = np.full(gain.size, keys.pilot_length * keys.pilot_power)
    if keys["pilots.target_snr_db"] is None:
        return energy
    excess_db = 10 * np.log10(energy * gain / keys.pilot_noise) - keys["pilots.target_snr_db"]
    return energy / from_db(keys["pilots.compensation"] * np.maximum(excess_db, 0))


def estimate(keys, H, mean, C, energy, pilot, rng):
    """The estimate of h_k ~ CN(mean_k, C_k), and the variance of its error."""
    if keys["pilots.estimator"] == "perfect":
        return H, np.zeros(pilot.size)
    noise = np.sqrt(keys.pilot_noise) * complex_normal(rng, keys.M, pilot.max() + 1)
    found, variance = np.empty_like(H), np.empty(pilot.size)
    for k, E in enumerate(energy):
        sharing = np.flatnonzero(pilot == pilot[k])
        y = sum(np.sqrt(energy[j]) * H[:, j] for j in sharing) + noise[:, pilot[k]]
        mean_y = sum(np.sqrt(energy[j]) * mean[:, j] for j in sharing)
        psi = sum(energy[j] * C[j] for j in sharing) + keys.pilot_noise * np.eye(keys.M)
        if keys["pilots.estimator"] == "ls":
            found[:, k], bias = y / np.sqrt(E), mean_y / np.sqrt(E) - mean[:, k]
            error = psi / E - C[k] + np.outer(bias, bias.conj())
        else:
            found[:, k] = mean[:, k] + np.sqrt(E) * C[k] @ np.linalg.solve(psi, y - mean_y)
            error = C[k] - E * C[k] @ np.linalg.solve(psi, C[k])
        variance[k] = np.trace(error).real / keys.M
    return found, variance


def can_replay(keys, states):
    """Clarke's process is not replayed. test_statistics.py holds it to theory instead."""
    direct = (keys["channel.rician_k_db"] or 0) >= ONLY_DIRECT_DB
    return doppler_hz(keys) is None or (direct and all(state.sight.all() for state in states))


def intervals(keys, states, doppler, pilot, streams, site):
    """An Interval for each LargeScale. The scattered part is that of block fading."""
    rician = 0 if keys["channel.rician_k_db"] is None else from_db(keys["channel.rician_k_db"])
    phase = 2 * np.pi * streams.at("line-of-sight phase").random(pilot.size)
    instants = np.array([keys.pilot_slots / 2, *keys.starts[: keys.slots]]) * keys.slot_s
    angles = zip(states[0].azimuth, states[0].elevation, strict=True)
    R = [correlation(keys, *each) for each in angles]  # scenarios.py keeps scattered users still
    for index, now in enumerate(states):
        kappa = rician * now.sight
        w = complex_normal(streams.at("fading", index), keys.M, pilot.size)
        if keys["channel.model"] == "local_scattering":
            w = (w + 1j * w[::-1]) / np.sqrt(2)  # still white: the engine's use of the same numbers
        C = [R_k * g / (k + 1) for R_k, g, k in zip(R, now.gain, kappa, strict=True)]
        scattered = np.column_stack([root(C_k) @ w_k for C_k, w_k in zip(C, w.T, strict=True)])
        direct = np.sqrt(now.gain * kappa / (kappa + 1)) * response(
            keys, now.azimuth, now.elevation
        )
        turning = 2 * np.pi * doppler * now.approach
        mean = np.array([direct * np.exp(1j * (phase + turning * t)) for t in instants])
        phase = phase + turning * keys.interval_s
        H, rng = mean + scattered, streams.at("pilot noise", index)
        energy = pilot_energy(keys, now.gain)
        found, error = estimate(keys, H[0], mean[0], C, energy, pilot, rng)
        centre = mean[0]  # E ĥ
        if keys["pilots.estimator"] == "ls":
            centre = (centre * np.sqrt(energy)) @ (pilot[:, None] == pilot) / np.sqrt(energy)
        rho = j0(2 * np.pi * np.outer(instants - instants[0], doppler + np.zeros(pilot.size)))
        direct_part = np.mean(centre.conj() * mean, axis=1)
        yield Interval(
            now.gain,
            H[0],
            calibration(keys, site)[:, None] * H[1:],
            found,
            error,
            fits(keys, now.gain, now.gain / (kappa + 1), error, rho, direct_part),
            R if np.any(doppler) else [np.eye(keys.M)] * pilot.size,
        )


def fits(keys, gain, scattered, error, rho, direct_part):
    """From E[ĥᴴh]/M at the pilots and in each slot. The last two have a row for each instant."""
    least_squares = keys["pilots.estimator"] == "ls"
    power = gain + error if least_squares else gain - error
    first = gain / power if least_squares else np.ones(gain.size)
    overlap = direct_part + rho * (scattered if least_squares else scattered - error)
    amplitude = keys["base_station.calibration_amplitude_db"] * np.log(10) / 20
    phase = np.radians(keys["base_station.calibration_phase_deg"])
    lost = overlap[0].real - np.abs(overlap[1:]) * np.exp(-(amplitude**2 + phase**2) / 2)
    scales = np.minimum(np.abs(first - lost / power), first)
    return [np.column_stack([a, first * error, (first**2 - a**2) * power]) for a in scales]
