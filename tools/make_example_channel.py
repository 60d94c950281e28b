"""Write scenarios/channel_file.npz: users walking among scatterers, as a ray tracer would give it.

h_mk(t) = Σ_p a_kp · exp(jπ m sin θ_kp) · exp(j2π f_D cos(φ_kp) t), for a half-wavelength linear
array, with θ the angle of path p at the array and φ its angle to the user's direction of travel.
"""

from pathlib import Path

import numpy as np

from simulator.arrays import Complex, from_db

INTERVALS, USERS, ANTENNAS, PATHS = 100, 10, 16, 20
INTERVAL_S = 2.5e-3
DOPPLER_HZ = 16.0  # 5 km/h at 3.5 GHz
SPREAD_DEG = 15.0


def example_channel() -> Complex:
    """(interval, user, antenna)."""
    rng = np.random.default_rng(1)
    each_path = (USERS, PATHS)
    gain = from_db(rng.uniform(-105, -90, (USERS, 1)))
    amplitude = np.sqrt(gain / PATHS) * np.exp(2j * np.pi * rng.random(each_path))
    angle = np.radians(rng.normal(rng.uniform(-60, 60, (USERS, 1)), SPREAD_DEG, each_path))
    shift_hz = DOPPLER_HZ * np.cos(2 * np.pi * rng.random(each_path))
    in_space = np.exp(1j * np.pi * np.multiply.outer(np.arange(ANTENNAS), np.sin(angle)))
    in_time = np.exp(2j * np.pi * np.multiply.outer(np.arange(INTERVALS) * INTERVAL_S, shift_hz))
    return np.einsum("kp,mkp,tkp->tkm", amplitude, in_space, in_time)


if __name__ == "__main__":
    path = Path(__file__).parent.parent / "scenarios/channel_file.npz"
    np.savez(path, H=example_channel().astype(np.complex64), interval_s=INTERVAL_S)
    print(f"Wrote {path}")
