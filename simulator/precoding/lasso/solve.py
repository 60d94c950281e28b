"""The public solvers: check the arguments, and hand the program to the chosen method."""

import math
from collections.abc import Callable
from numbers import Real as RealNumber
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Channel, PerUser
from simulator.errors import InputError
from simulator.precoding.lasso.amp import AmpSolver
from simulator.precoding.lasso.exact import ExactSolver
from simulator.precoding.lasso.fallback import AmpThenExact
from simulator.precoding.lasso.program import Constrained, Program, Regularised, Solution
from simulator.stopwatch import untimed


class Solver(Protocol):
    """A method bound to one channel."""

    def solve(self, program: Program) -> Solution: ...


def solver_for(H: Channel, name: str) -> Solver:
    """For a scheme, whose run must go on where AMP fails."""
    return AmpThenExact(H) if name == "amp" else _only(H, name)


def _only(H: Channel, name: str) -> Solver:
    if name == "exact":
        return ExactSolver(H)
    if name == "cvxpy":
        return _load_cvxpy()(H)
    if name == "amp":
        return AmpSolver(H)
    raise InputError(f'solver = {name!r}. It must be "exact", "cvxpy" or "amp".')


@untimed
def _load_cvxpy() -> Callable[[Channel], Solver]:
    from simulator.precoding.lasso.reference import CvxpySolver

    return CvxpySolver


def solve_group_lasso(
    H: ArrayLike,
    power: float = 1.0,
    select: int = 16,
    beta: float = 1.0,
    eta: float = 1.0,
    weights: ArrayLike | None = None,
    solver: str = "exact",
) -> Solution:
    """Minimise ‖HᵀV − βI‖² subject to ‖V‖² ≤ power and Σ c_k‖v_k‖ ≤ η · select.

    H is M×K, a column per user, and `weights` holds c (default 1). Where the optimum is not
    unique, the one of least norm is returned. (Asaad et al., section IV-A.)
    """
    channel = _channel(H)
    radius = _number("eta", eta) * _number("select", select)
    c = _weights(weights, channel)
    program = Constrained(_number("beta", beta), c, _number("power", power), radius)
    return _only(channel, solver).solve(program)


def solve_rls(
    H: ArrayLike,
    lam: float = 0.5,
    mu: float = 2.0,
    beta: float = 1.0,
    solver: str = "exact",
    weights: ArrayLike | None = None,
) -> Solution:
    """Minimise ‖HᵀV − βI‖² + λ‖V‖² + μ Σ c_k‖v_k‖. (Asaad et al., section IV-B.)"""
    channel = _channel(H)
    lam, mu = _number("lam", lam, zero=True), _number("mu", mu, zero=True)
    program = Regularised(_number("beta", beta), _weights(weights, channel), lam, mu)
    return _only(channel, solver).solve(program)


def _number(name: str, value: float, zero: bool = False) -> float:
    if not (isinstance(value, RealNumber) and 0 <= value < math.inf and (zero or value != 0)):
        least = "at least 0" if zero else "above 0"
        raise InputError(f"{name} = {value!r}. It must be a finite number, {least}.")
    return float(value)


def _channel(H: ArrayLike) -> Channel:
    try:
        channel = np.array(H, dtype=complex, order="C")
    except (TypeError, ValueError):
        raise InputError("H must be a matrix of numbers, antennas × users.") from None
    if channel.ndim != 2 or channel.size == 0:
        raise InputError(f"H has shape {channel.shape}. It must be a matrix, antennas × users.")
    largest = np.abs(channel.view(float)).max()
    if not math.isfinite(largest):
        antenna, user = np.argwhere(~np.isfinite(channel))[0]
        raise InputError(f"H[{antenna}, {user}] = {channel[antenna, user]}. It must be finite.")
    if largest and not 1e-30 <= largest <= 1e30:
        raise InputError(f"H's largest entry is {largest:.3g}. Scale it to within 1e-30 to 1e30.")
    return channel


def _weights(weights: ArrayLike | None, H: Channel) -> PerUser:
    users = H.shape[1]
    if weights is None:
        return np.ones(users)
    c = np.array(weights, dtype=float)
    if c.shape != (users,):
        raise InputError(f"weights has shape {c.shape}, but H has {users} users. Give one each.")
    if not (c >= 0).all():
        user = np.argmin(c >= 0)
        raise InputError(f"weights[{user}] = {c[user]}. It must be at least 0.")
    return c
