"""Times one peer for `peers.py`, in the peers' own environment.

Each line on standard input asks for one timing, which is answered in seconds per unit of work.
"""

import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

PER_SECTOR, PORTS, SUBBANDS = 10, 64, 12  # as in clustered.toml
RINGS = {21: 1, 57: 2}  # by the number of sectors


def sionna_rzf(antennas: int, users: int) -> Callable[[str], float]:
    """A fresh channel, its RZF precoder and the SINRs. A request is a batch size."""
    import torch
    from sionna.phy.mimo import rzf_precoding_matrix
    from sionna.phy.utils import complex_normal

    torch.set_num_threads(1)

    def seconds(request: str) -> float:
        batch = int(request)
        calls, start = max(4096 // batch, 1), time.perf_counter()
        with torch.inference_mode():
            for _ in range(calls):
                h = complex_normal((batch, users, antennas), precision="double")
                g = h @ rzf_precoding_matrix(h, alpha=users * 0.1, precision="double")
                received = (g.real**2 + g.imag**2) / users
                signal = received.diagonal(dim1=-2, dim2=-1)
                assert (signal / (0.1 + received.sum(dim=-1) - signal)).dtype == torch.float64
        return (time.perf_counter() - start) / (calls * batch)

    return seconds


def _user_seconds() -> float:
    """Without the system's time, most of which goes on mapping memory for large tensors."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_utime


def sionna_channel(sectors: int, antennas: int = 1) -> Callable[[str], float]:
    """One time sample of the network in clustered.toml, from the time for some of its users.

    A request is how many users, and how many time samples, share a call.
    """
    import torch
    from sionna.phy.channel import cir_to_ofdm_channel
    from sionna.phy.channel.tr38901 import PanelArray, UMi
    from sionna.sys import gen_hexgrid_topology

    torch.set_num_threads(1)
    panel = PanelArray(8, 4, "dual", "cross", "38.901", 3.5e9)
    antenna = PanelArray(1, 1, "single", "V", "omni", 3.5e9)
    if antennas > 1:
        antenna = PanelArray(1, antennas // 2, "dual", "VH", "omni", 3.5e9)
    frequencies = (torch.arange(SUBBANDS) - (SUBBANDS - 1) / 2) * 20e6 / SUBBANDS
    speed = {"min_ut_velocity": 3 / 3.6, "max_ut_velocity": 3 / 3.6}
    places, masts, facing, bearings, velocities, indoors, _, copies = gen_hexgrid_topology(
        1, RINGS[sectors], PER_SECTOR, "umi", isd=200.0, indoor_probability=0.8, **speed
    )

    def seconds(request: str) -> float:
        users, samples = map(int, request.split())
        some = torch.randperm(sectors * PER_SECTOR)[:users]
        model = UMi(3.5e9, "low", antenna, panel, "downlink", spec_version="16.1")
        own = facing[:, some], bearings, velocities[:, some], indoors[:, some]
        model.set_topology(places[:, some], masts, *own, None, copies[:, :, some])
        start = _user_seconds()
        with torch.inference_mode():
            h = cir_to_ofdm_channel(frequencies, *model(samples, 2000.0))
        assert h.shape == (1, users, antennas, sectors, PORTS, samples, SUBBANDS)
        return (_user_seconds() - start) / samples * sectors * PER_SECTOR / users

    return seconds


def sionna_slot(sectors: int, antennas: int = 1, layers: int = 1) -> Callable[[str], float]:
    """RZF, SINRs, link adaptation and block errors in that network. A request is how many slots.

    Every user has `antennas` and is sent `layers` streams.
    """
    import torch
    from sionna.phy.mimo import StreamManagement
    from sionna.phy.ofdm import LMMSEPostEqualizationSINR, ResourceGrid, RZFPrecodedChannel
    from sionna.phy.utils import complex_normal
    from sionna.sys import EESM, OuterLoopLinkAdaptation, PHYAbstraction

    torch.set_num_threads(1)
    users = sectors * PER_SECTOR
    serving = np.eye(sectors, dtype=int).repeat(PER_SECTOR, axis=0)
    sent = PER_SECTOR * layers
    grid = ResourceGrid(1, SUBBANDS, 30e3, num_tx=sectors, num_streams_per_tx=sent)
    streams = StreamManagement(serving, sent)
    precode, equalise = RZFPrecodedChannel(grid, streams), LMMSEPostEqualizationSINR(grid, streams)
    link, combine = PHYAbstraction(), EESM()
    adapt = OuterLoopLinkAdaptation(link, users, batch_size=[1])
    h = complex_normal((1, users, antennas, sectors, PORTS, 1, SUBBANDS))
    h *= torch.tensor(0.1 + 0.9 * serving).reshape(users, 1, sectors, 1, 1, 1)
    # Its RZF sends a stream to each antenna that it is shown. That spares it the singular vectors.
    known = h[:, :, :layers].contiguous()
    power = torch.full((1, sectors, sent), 1 / sent)
    symbols = torch.full((1, users), 7500 * layers, dtype=torch.int32)

    def seconds(request: str) -> float:
        feedback, effective, start = -torch.ones_like(symbols), None, _user_seconds()
        with torch.inference_mode():
            for _ in range(int(request)):
                precoded = precode(h, power, known, alpha=0.1)
                # Whitening changes nothing for a user with one antenna.
                sinr = equalise(precoded, 0.1, interference_whitening=antennas > 1)
                mcs = adapt(symbols, feedback, effective)
                effective = combine(sinr, mcs_index=mcs)
                bits, feedback, *_ = link(mcs, sinr_eff=effective, num_allocated_re=symbols)
        assert bits.any() and sinr.shape[-3:] == (SUBBANDS, users, layers)
        return (_user_seconds() - start) / int(request)

    return seconds


def skglm_rls(path: str) -> Callable[[str], float]:
    """The RLS form as real group LASSO problems, one for each column. A request is a tolerance.

    With the ridge as extra rows, column k is min ‖Xv − y_k‖² + μ‖v‖: this spares skglm the
    block-diagonal matrix of the whole problem. V is saved for the caller to judge.
    """
    from skglm import GroupLasso

    problem = np.load(path)
    A, lam, mu = problem["H"].T, float(problem["lam"]), float(problem["mu"])
    users, antennas = A.shape
    X = np.vstack(
        [np.block([[A.real, -A.imag], [A.imag, A.real]]), lam**0.5 * np.eye(2 * antennas)]
    )
    X, targets = np.asfortranarray(X), np.eye(len(X))[:users]

    def seconds(request: str) -> float:
        options: Any = {"alpha": mu / (2 * len(X)), "tol": float(request), "fit_intercept": False}
        start = time.perf_counter()
        V = np.array([GroupLasso(2 * antennas, **options).fit(X, y).coef_ for y in targets]).T
        elapsed = time.perf_counter() - start
        np.save(f"{path}.V.npy", V[:antennas] + 1j * V[antennas:])
        return elapsed

    return seconds


PROGRAMS: dict[str, Callable[..., Callable[[str], float]]] = {
    "sionna": lambda: sionna_rzf(64, 16),
    "sionna_channel": lambda *sizes: sionna_channel(*map(int, sizes)),
    "sionna_slot": lambda *sizes: sionna_slot(*map(int, sizes)),
    "skglm": skglm_rls,
}

if __name__ == "__main__":
    timer = PROGRAMS[sys.argv[1]](*sys.argv[2:])
    for line in sys.stdin:
        print(timer(line), flush=True)
