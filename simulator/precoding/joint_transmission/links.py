"""A network as a list of links, in units where each mast's power and each user's noise are 1.

Beams have the same form: a row v_ck for each link, which is mast c's part of user k's beam.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Indices, PerLink, PerUser, Real
from simulator.jit import compiled


class LinkedNetwork(NamedTuple):
    starts: Indices  # each mast's first link, and then the number of links
    mast: Indices  # by link, like the next three
    user: Indices
    H: Complex  # the estimates, as rows
    error: Real  # their variances per antenna
    unlinked: PerLink  # (C, K): the gains where there is no link. It is empty if all exist.
    #: For each mast where some C is not white: from its links' weights to Σ w C.
    coloured: Mapping[int, Callable[[Real], Complex]]

    @property
    def masts(self) -> int:
        return self.starts.size - 1

    def by_mast(self, values: np.ndarray) -> Real:
        return np.asarray(np.bincount(self.mast, values, self.masts), float)

    def error_costs(self, prices: PerUser) -> Complex:
        """(C, M, M): a beam v costs vᴴEv through the errors, and at users without a link."""
        of_links = prices[self.user]
        white = self.by_mast(of_links * self.error)
        white[list(self.coloured)] = 0
        if self.unlinked.size:
            white += self.unlinked @ prices
        costs = np.multiply.outer(white, np.eye(self.H.shape[1], dtype=complex))
        for mast, total in self.coloured.items():
            costs[mast] += total(of_links[self.starts[mast] : self.starts[mast + 1]]).conj()
        return costs

    def amplitudes(self, V: Complex, users: int) -> Complex:
        """A[k, j] = Σ_c ĥ_ckᵀ v_cj."""
        return _amplitudes(self.starts, self.user, self.H, V, users)

    def signal_and_disturbance(self, V: Complex, A: Complex) -> tuple[PerUser, PerUser]:
        """The disturbance holds the noise, the other streams, and what comes through the errors."""
        sent = self.by_mast(row_powers(V))
        signal, disturbance = _own_and_others(A)
        disturbance += 1 + np.bincount(self.user, self.error * sent[self.mast], len(A))
        if self.unlinked.size:
            disturbance += sent @ self.unlinked
        return signal, disturbance


def row_powers(V: Complex) -> Real:
    return np.einsum("lm,lm->l", V.view(float), V.view(float))


@compiled
def _amplitudes(starts: Indices, user: Indices, H: Complex, V: Complex, users: int) -> Complex:
    A = np.zeros((users, users), np.complex128)
    for mast in range(starts.size - 1):
        for beam in range(starts[mast], starts[mast + 1]):
            if V[beam].any():
                for link in range(starts[mast], starts[mast + 1]):
                    for m in range(H.shape[1]):
                        A[user[link], user[beam]] += H[link, m] * V[beam, m]
    return A


@compiled
def _own_and_others(A: Complex) -> tuple[PerUser, PerUser]:
    own = np.empty(len(A))
    others = np.zeros(len(A))
    for k in range(len(A)):
        own[k] = A[k, k].real ** 2 + A[k, k].imag ** 2
        for j in range(len(A)):
            others[k] += (A[k, j].real ** 2 + A[k, j].imag ** 2) * (j != k)
    return own, others
