"""A slot of joint transmission against CVXPY, and against a network of four times the size."""

import statistics
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

import simulator
from simulator.arrays import Real
from simulator.engine.drop import Drop
from simulator.precoding.joint_transmission.clustering import STEPS
from simulator.precoding.joint_transmission.links import LinkedNetwork, row_powers
from simulator.precoding.joint_transmission.mmse import mmse_beams
from simulator.precoding.joint_transmission.wmmse import surrogate
from simulator.study.execution.chunks import one_blas_thread
from simulator.study.plan import make_plan

TIMED_STEPS = 3


def _scenario(masts: int) -> dict[str, Any]:
    table = {"type": "joint_transmission", "select": 2, "fairness": "proportional"}
    return {
        "network": {"layout": "square", "sites": masts, "site_distance_m": 100, "links_per_user": 8},
        "cell": {"min_distance_m": 1, "base_station_height_m": 10},
        "base_station": {"antennas": 4, "power": 0.2},
        "users": {"count": masts * 2 // 5},
        "schemes": {"lasso": table},
    }


def _slot_seconds() -> Real:
    """The median processor time of a whole slot at 100 and 400 masts, in turns."""
    points = [make_plan(_scenario(masts)).points[0] for masts in (100, 400)]
    drops = [Drop(point.scenario, 0, point.inputs) for point in points]
    seconds = np.empty((9, len(drops)))
    for turn, place in np.ndindex(seconds.shape):
        start = time.process_time()
        drops[place].advance(1)
        seconds[turn, place] = time.process_time() - start
    return np.median(seconds[2:], axis=0)


def _first_network() -> LinkedNetwork:
    with simulator.Simulation(_scenario(100)) as simulation:
        slot = simulation.observe()
        mast, user = np.nonzero(slot.gain)
        H = (slot.estimate * np.sqrt(slot.power / slot.noise))[mast, :, user]
    starts = mast.searchsorted(np.arange(101))
    return LinkedNetwork(starts, mast, user, H, np.zeros(len(H)), np.empty((0, 0)), [])


def _cvxpy_seconds(network: LinkedNetwork) -> float:
    """The median of a few steps. Each is one sparse cone program."""
    import cvxpy as cp

    links, antennas = network.H.shape
    users = network.user.max() + 1
    heard, beam = np.nonzero(network.mast[:, None] == network.mast)
    pairs, row = np.unique(network.user[heard] * users + network.user[beam], return_inverse=True)
    columns = beam[:, None] + links * np.arange(antennas)
    to_amplitudes = sparse.csr_array(
        (network.H[heard].ravel(), (row.repeat(antennas), columns.ravel()))
    )
    by_mast = sparse.csr_array((np.ones(links), (network.mast, np.arange(links))))
    V = mmse_beams(network, np.ones(links, bool), users)
    times = []
    for _ in range(TIMED_STEPS):
        goal = surrogate(network, V, network.amplitudes(V, users), np.ones(users))
        mu = 0.01 / (np.sqrt(row_powers(V)) + 0.05)
        start = time.process_time()
        priced = sparse.diags_array(np.sqrt(goal.prices[pairs // users])) @ to_amplitudes
        real = sparse.block_array([[priced.real, -priced.imag], [priced.imag, priced.real]])
        wanted = (goal.targets[network.user, None] * network.H.conj()).T.ravel()
        x = cp.Variable(2 * V.size)
        norms = cp.norm(cp.reshape(x, (-1, links), order="C"), axis=0)
        cost = cp.sum_squares(real @ x) - 2 * np.append(wanted.real, wanted.imag) @ x + mu @ norms
        cp.Problem(cp.Minimize(cost), [by_mast @ cp.square(norms) <= 1]).solve(cp.CLARABEL)
        times.append(time.process_time() - start)
        parts = x.value.reshape(2, antennas, links)
        V = (parts[0] + 1j * parts[1]).T.copy()
    return statistics.median(times)


def joint_transmission() -> Iterator[tuple[str, str]]:
    with one_blas_thread():
        small, large = _slot_seconds()
        step = _cvxpy_seconds(_first_network())
    yield "a group_lasso slot: 100 masts of 4 antennas, 40 users, 8 links", f"{1e3 * small:.0f} ms"
    yield (
        f"its {STEPS} convex steps in CVXPY, from the median of {TIMED_STEPS}, over that slot",
        f"{STEPS * step / small:,.0f} times",
    )
    yield "400 masts and 160 users, over that slot", f"{large / small:.1f} times"
