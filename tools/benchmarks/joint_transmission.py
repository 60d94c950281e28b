"""A slot of joint transmission against CVXPY, and against a network of four times the size."""

import time
from collections.abc import Iterator
from functools import partial
from timeit import timeit
from typing import Any

import numpy as np
from scipy import sparse

import simulator
from benchmarks.timing import Work
from simulator.arrays import UserMask
from simulator.engine.drop import Drop
from simulator.precoding.joint_transmission.clustering import STEPS, largest
from simulator.precoding.joint_transmission.links import LinkedNetwork, row_powers
from simulator.precoding.joint_transmission.mmse import mmse_beams
from simulator.precoding.joint_transmission.wmmse import surrogate
from simulator.scenario.tables.schemes import JointTransmissionTable
from simulator.study.execution.chunks import one_blas_thread
from simulator.study.plan import make_plan

CLIMB = JointTransmissionTable.model_fields["max_iterations"].default


def _scenario(masts: int) -> dict[str, Any]:
    table = {"type": "joint_transmission", "select": 2, "fairness": "proportional"}
    return {
        "network": {
            "layout": "square",
            "sites": masts,
            "site_distance_m": 100,
            "links_per_user": 8,
        },
        "cell": {"min_distance_m": 1, "base_station_height_m": 10},
        "base_station": {"antennas": 4, "power": 0.2},
        "users": {"count": masts * 2 // 5},
        "schemes": {"lasso": table},
    }


def _drop(masts: int) -> Drop:
    (point,) = make_plan(_scenario(masts)).points
    return Drop(point.scenario, 0, point.inputs)


def _first_network() -> LinkedNetwork:
    with simulator.Simulation(_scenario(100)) as simulation:
        slot = simulation.observe()
        mast, user = np.nonzero(slot.gain)
        H = (slot.estimate * np.sqrt(slot.power / slot.noise))[mast, :, user]
    starts = mast.searchsorted(np.arange(101))
    return LinkedNetwork(starts, mast, user, H, np.zeros(len(H)), np.empty((0, 0)), {})


def _cvxpy_step(network: LinkedNetwork, carries: UserMask, penalty: float) -> Work:
    """The first convex step on these links, as one sparse, real cone program for Clarabel."""
    import cvxpy as cp

    users = network.user.max() + 1
    V = mmse_beams(network, carries, users)
    goal = surrogate(network, V, network.amplitudes(V, users), np.ones(users))
    mast = network.mast[carries]
    user = network.user[carries]
    antennas = V.shape[1]
    heard, beam = np.nonzero(network.mast[:, None] == mast)
    row = np.unique(network.user[heard] * users + user[beam], return_inverse=True)[1]
    columns = beam[:, None] + mast.size * np.arange(antennas)
    values = network.H[heard] * np.sqrt(goal.prices[network.user[heard], None])
    priced = sparse.csr_array((values.ravel(), (row.repeat(antennas), columns.ravel())))
    real = sparse.block_array([[priced.real, -priced.imag], [priced.imag, priced.real]])
    wanted = (goal.targets[user, None] * network.H[carries].conj()).T.ravel()
    by_mast = sparse.csr_array((np.ones(mast.size), (mast, np.arange(mast.size))))
    mu = penalty / (np.sqrt(row_powers(V[carries])) + 0.05)

    def solve() -> None:
        x = cp.Variable(2 * wanted.size)
        norms = cp.norm(cp.reshape(x, (-1, mast.size), order="C"), axis=0)
        cost = cp.sum_squares(real @ x) - 2 * np.append(wanted.real, wanted.imag) @ x + mu @ norms
        cp.Problem(cp.Minimize(cost), [by_mast @ cp.square(norms) <= 1]).solve(cp.CLARABEL)

    return solve


def joint_transmission() -> Iterator[tuple[str, str]]:
    """CVXPY is timed on one step of each kind, which is then multiplied by their number."""
    network = _first_network()
    every = np.ones(network.mast.size, bool)
    chosen = largest(network, row_powers(network.H), every, 2)
    works: list[Work] = [
        partial(_drop(100).advance, 1),
        partial(_drop(400).advance, 1),
        _cvxpy_step(network, every, 0.01),
        _cvxpy_step(network, chosen, 0),
    ]
    with one_blas_thread():
        turns = [
            [timeit(work, timer=time.process_time, number=1) for work in works] for _ in range(17)
        ]
    slot, large, penalised, climbing = np.median(turns[2:], axis=0)
    both = STEPS * penalised + CLIMB * climbing
    yield "a group_lasso slot: 100 masts of 4 antennas, 40 users, 8 links", f"{1e3 * slot:.0f} ms"
    yield f"its {STEPS + CLIMB} convex steps in CVXPY, over that slot", f"{both / slot:,.0f} times"
    yield f"only the {STEPS} with a penalty", f"{STEPS * penalised / slot:,.0f} times"
    yield "400 masts and 160 users, over that slot", f"{large / slot:.1f} times"
