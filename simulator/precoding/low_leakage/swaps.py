"""Local search over who is served, in the virtual uplink of `beams`.

There every terminal k transmits with some power ω_k: q_k if it is served, and the price μ if not.
With C = I + Σ ω_k a_k a_kᴴ and Γ = AᴴC⁻¹A, a user's error is m_k = 1 − ω_k Γ_kk = 1 / (1 + SINR_k).
The search raises the Lagrangian

    Σ_{k served} (−w_k log m_k − cost_k q_k − fee_k).

Serving a user or leaving it out changes one ω_k, which is a rank-one update of Γ. So a swap is
scored exactly, with all beams adapted to it, and with no factorisation.
"""

import numpy as np

from simulator.arrays import Complex, Indices, Real, UserMask
from simulator.jit import compiled
from simulator.precoding.low_leakage.beams import LOADING

_LEAST_GAIN = 1e-4  # of a user's weighted rate: a smaller gain is not worth a swap
_MOST_SWEEPS = 4


def couplings(gram: Complex, omega: Real) -> tuple[Complex, Real]:
    """Γ and m, from AᴴA and ω > 0. Both keep their relative accuracy at high and at low SINR."""
    root = np.sqrt(omega)
    outer = np.outer(root, root)
    scaled = gram * outer
    errors = np.linalg.inv(scaled + np.diag(1 + LOADING * scaled.diagonal().real))
    mse = np.abs(errors.diagonal())
    explained = np.where(mse < 0.5, 1 - mse, np.abs(np.einsum("kj,jk->k", errors, scaled)))
    coupling = errors * (-1 / outer)
    np.fill_diagonal(coupling, explained / omega)
    return coupling, mse


@compiled
def _set_power(coupling: Complex, mse: Real, omega: Real, user: int, power: float) -> None:
    """Change one ω, and Γ and m with it, in place (Sherman–Morrison)."""
    divisor = mse[user] + power * coupling[user, user].real
    factor = (power - omega[user]) / divisor
    row, own_mse = coupling[user].copy(), mse[user]
    for k in range(omega.size):
        left = factor * row[k].conjugate()
        for j in range(omega.size):
            coupling[k, j] -= left * row[j]
        mse[k] += omega[k] * (left * row[k]).real
    for k in range(omega.size):
        coupling[user, k] = row[k] * (1 / divisor)
        coupling[k, user] = coupling[user, k].conjugate()
    mse[user], omega[user] = own_mse / divisor, power


@compiled
def _entry(
    harm: Real, stakes: Real, own: float, mse: float, weight: float, cost: float, price: float
) -> tuple[float, float]:
    """The gain from serving a user who is left out, and its q; −∞ if it would get no power.

    `own` and `mse` are its Γ_jj and m_j. For the served users, `harm` is q_k |Γ_kj|² / m_k and
    `stakes` is w_k.
    """
    floor = mse / own
    q = weight / cost - floor
    if not (q > 0 and floor > 0):
        return -np.inf, 0.0
    divisor = mse + q * own
    factor, toll = (q - price) / divisor, 0.0
    for k in range(harm.size):
        toll += stakes[k] * harm[k] / (1 + factor * harm[k])
    q = weight / (cost + toll / divisor**2) - floor
    if not q > 0:
        return -np.inf, 0.0
    factor = (q - price) / (mse + q * own)
    gain = weight * np.log1p(q / floor) - cost * q
    for k in range(harm.size):
        gain -= stakes[k] * np.log1p(factor * harm[k])
    return gain, q


@compiled
def offers(
    coupling: Complex,
    mse: Real,
    omega: Real,
    seats: Indices,
    waiting: UserMask,
    weights: Real,
    cost: Real,
    price: Real,
    fee: Real,
    seat: int,
) -> tuple[Real, Real]:
    """The gain from giving one seat to each user, and that user's q; −∞ where it is no option.

    A last entry, at index −1, is for leaving the seat empty. `seats` holds L users, with −1 for an
    empty seat. `cost` is the price of each user's q. Left out, a user has the ω of its `price`,
    and brings a budget that is worth its `fee`.
    """
    others, stakes = np.empty(seats.size, np.int64), np.empty(seats.size)
    harm, exposure = np.empty(seats.size), np.empty(seats.size)
    through = np.empty(seats.size, np.complex128)
    holder = seats[seat]
    factor, held, count = 0.0, 0.0, 0
    if holder >= 0:
        own = coupling[holder, holder].real
        factor = (price[holder] - omega[holder]) / (mse[holder] + price[holder] * own)
        held = (1 + _LEAST_GAIN) * weights[holder] * np.log1p(omega[holder] * own / mse[holder])
        held -= cost[holder] * omega[holder] + fee[holder]
    for k in seats:
        if k >= 0 and k != holder:
            through[count] = factor * coupling[k, holder]
            rise = omega[k] * (through[count] * coupling[holder, k]).real
            held += weights[k] * np.log1p(rise / mse[k])
            others[count], stakes[count] = k, weights[k]
            exposure[count] = omega[k] / (mse[k] + rise)
            count += 1

    gains, powers = np.full(waiting.size + 1, -np.inf), np.zeros(waiting.size + 1)
    if holder >= 0 and count > 0 and np.isfinite(held):
        gains[-1] = -held
    for j in range(waiting.size):
        if not waiting[j]:
            continue
        link = coupling[holder, j]
        for n in range(count):
            entry = coupling[others[n], j] - through[n] * link
            harm[n] = exposure[n] * (entry.real**2 + entry.imag**2)
        shift = factor * (link.real**2 + link.imag**2)
        own, error = coupling[j, j].real - shift, mse[j] + price[j] * shift
        gain, q = _entry(harm[:count], stakes[:count], own, error, weights[j], cost[j], price[j])
        if np.isfinite(gain - fee[j] - held):
            gains[j], powers[j] = gain - fee[j] - held, q
    return gains, powers


@compiled
def swap_users(
    coupling: Complex,
    mse: Real,
    omega: Real,
    seats: Indices,
    waiting: UserMask,
    weights: Real,
    cost: Real,
    price: Real,
    fee: Real,
) -> int:
    """Give each seat to the best of its `offers` until none changes; count the changes.

    `seats` and `waiting` change in place, as do Γ, m and ω.
    """
    changes, quiet = 0, 0
    for turn in range(_MOST_SWEEPS * seats.size):
        seat = turn % seats.size
        gains, q = offers(coupling, mse, omega, seats, waiting, weights, cost, price, fee, seat)
        holder, winner = seats[seat], int(gains.argmax())
        quiet += 1
        if gains[winner] > 0:
            if holder >= 0:
                _set_power(coupling, mse, omega, holder, price[holder])
                waiting[holder] = True
            if winner < waiting.size:
                _set_power(coupling, mse, omega, winner, q[winner])
                waiting[winner] = False
            else:
                winner = -1
            seats[seat], changes, quiet = winner, changes + 1, 1
        if quiet >= seats.size:
            break
    return changes
