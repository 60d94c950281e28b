"""MMSE beams on each user's own masts (Demir, Björnson and Sanguinetti, 2021).

On those masts, v_k lies along (I + q Σ_j (ĥ_j* ĥ_jᵀ + C_j*))⁻¹ ĥ_k*, summed over the n served
users. q is 1/n times the number of masts that send.
"""

from collections import defaultdict

import numpy as np

from simulator.arrays import Complex, UserMask
from simulator.precoding.joint_transmission.links import LinkedNetwork, row_powers
from simulator.precoding.slnr import LOADING


def mmse_beams(network: LinkedNetwork, carries: UserMask, users: int) -> Complex:
    """`carries` tells for each link whether its mast sends its user's stream.

    A mast's load is its share of the unit-norm beams, summed. Each beam has the power 1 over the
    largest load among its own masts.
    """
    V = _directions(network, carries, users)
    energy = np.bincount(network.user, row_powers(V), users)
    V[carries] /= np.sqrt(energy[network.user[carries], None])
    load = network.by_mast(row_powers(V))
    largest = np.zeros(users)
    np.maximum.at(largest, network.user[carries], load[network.mast[carries]])
    V[carries] /= np.sqrt(largest[network.user[carries], None])
    return V


def _directions(network: LinkedNetwork, carries: UserMask, users: int) -> Complex:
    """With each mast's I + q Σ C_j* = LLᴴ, the whitened channels L⁻¹ĥ* need only a plain ridge."""
    served = np.bincount(network.user[carries], minlength=users) > 0
    q = np.unique(network.mast[carries]).size / np.count_nonzero(served)
    antennas = network.H.shape[1]
    whiten = np.linalg.inv(np.linalg.cholesky(network.error_costs(q * served) + np.eye(antennas)))
    G = np.zeros((network.user.size + 1, antennas), complex)  # the last row stands for no link
    for mast in range(network.masts):
        links = slice(network.starts[mast], network.starts[mast + 1])
        G[links] = np.sqrt(q) * network.H[links].conj() @ whiten[mast].T
    heard = np.flatnonzero(served[network.user])
    link_of = np.full((network.masts, users), -1)
    link_of[network.mast[heard], network.user[heard]] = heard
    V = np.zeros(network.H.shape, complex)
    for masts, own in _by_set_of_masts(network, carries).items():
        rows = link_of[list(masts)]
        within_reach = np.flatnonzero(rows.max(axis=0) >= 0)
        stacked = G[rows[:, within_reach]].transpose(0, 2, 1).reshape(-1, within_reach.size)
        W = _ridge_beams(stacked, within_reach.searchsorted(own)).reshape(len(masts), antennas, -1)
        V[rows[:, own]] = W.mT @ whiten[list(masts)].conj()
    return V


def _by_set_of_masts(network: LinkedNetwork, carries: UserMask) -> dict[tuple[int, ...], list[int]]:
    masts_of = defaultdict(list)
    for user, mast in zip(
        network.user[carries].tolist(), network.mast[carries].tolist(), strict=True
    ):
        masts_of[user].append(mast)
    users_of = defaultdict(list)
    for user, masts in masts_of.items():
        users_of[tuple(masts)].append(user)
    return users_of


def _ridge_beams(G: Complex, columns: np.ndarray) -> Complex:
    """Those columns of (I + GGᴴ)⁻¹G = G(I + GᴴG)⁻¹, by the smaller of the two."""
    wide = len(G) < G.shape[1]
    gram = G @ G.conj().T if wide else G.conj().T @ G
    np.einsum("ii->i", gram)[:] = 1 + gram.diagonal().real * (1 + LOADING)
    if wide:
        return np.asarray(np.linalg.solve(gram, G[:, columns]), complex)
    return G @ np.linalg.solve(gram, np.eye(len(gram))[:, columns])
