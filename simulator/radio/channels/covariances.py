"""Each terminal's spatial covariance R_k, in the basis where products with it are cheapest."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from simulator.arrays import Complex, Indices, Real

#: A mast's covariances, the users that it serves, and their places among its links.
Served = tuple["Covariances", Indices, Indices]
#: From each beam's user, the beams as rows, and the starts of their groups, to v_jᵀ R_k v_j*:
#: for j = k, and summed over the group's other beams. The shape is (2, beam).
Through = Callable[[Indices, Complex, Indices], Real]


class Covariances:
    """Any Hermitian matrices, (K, M, M), with a mean diagonal of 1."""

    def __init__(self, matrices: np.ndarray) -> None:
        self.matrices = matrices

    @cached_property
    def modes(self) -> tuple[Real, np.ndarray]:
        """The eigenvalues, (K, M), and the eigenvectors."""
        values, vectors = np.linalg.eigh(self.matrices)
        return np.maximum(values, 0), vectors

    def from_antennas(self, vectors: Complex) -> Complex:
        """Into the basis of `matrices`, along the first axis."""
        return vectors

    def to_antennas(self, vectors: Complex) -> Complex:
        return vectors

    @staticmethod
    def of_serving(parts: Sequence[Served], users: int) -> Through:
        """`Through` for all users at once, from each mast's covariances of those that it serves."""
        place = np.empty(users, np.int64)
        owner: dict[int, Covariances] = {}
        for covariances, served, links in parts:
            place[served] = links
            owner |= dict.fromkeys(served.tolist(), covariances)

        def through(user: Indices, beams: Complex, starts: Indices) -> Real:
            power = np.empty((2, user.size))
            for first, stop in pairwise(starts.tolist()):
                rows = slice(first, stop)
                power[:, rows] = owner[user.item(first)]._through(place[user[rows]], beams[rows])
            return power

        return through

    def _through(self, users: Indices, beams: Complex) -> tuple[Real, Real]:
        X = np.ascontiguousarray(self.from_antennas(beams.T.conj()))
        R = self.matrices[users]
        own = np.einsum("mk,mk->k", X.conj(), each_times(R, X[..., None])[..., 0]).real
        together: np.ndarray = X.conj() @ X.T
        together = together.real if R.dtype == float else together
        total = (R.reshape(len(R), -1) @ together.ravel()).real
        return np.maximum(own, 0), np.maximum(total - own, 0)

    def mixed(self, shares: Real) -> Callable[[Real], Complex]:
        """`total` for the matrices Σ_j shares[k, j] R_j."""
        return lambda weights: self.total(weights @ shares)

    def total(self, weights: Real) -> Complex:
        """Σ w_k R_k between the antennas."""
        return self.weighted_sum(weights, self.matrices)

    def weighted_sum(self, weights: Real, matrices: np.ndarray) -> Complex:
        """Σ w_k A_k between the antennas, for Hermitian A_k in this basis."""
        used = np.flatnonzero(weights)
        if 3 * used.size < weights.size:
            weights, matrices = weights[used], matrices[used]
        total = weights @ matrices.reshape(weights.size, matrices.shape[1] ** 2)
        return self._between_antennas(total.reshape(matrices.shape[1:]))

    def _between_antennas(self, matrix: np.ndarray) -> Complex:
        return matrix


class SymmetricCovariances(Covariances):
    """Those of an array that is symmetric about its centre.

    With the reversal J and the unitary Q = (I + jJ)/√2, T = QᴴRQ = Re R − (Im R)J is real.
    Factorising and multiplying in that basis is several times cheaper, and nothing is approximated.
    """

    def __init__(self, users: int, antennas: int) -> None:
        self.matrices, vectors, self.roots = np.empty((3, users, antennas, antennas))
        self.modes = np.empty((users, antennas)), vectors

    def renew(self, user: int, R: Complex) -> None:
        """The root is the symmetric one, which unlike U√λ is continuous in R."""
        self.matrices[user] = R.real - R.imag[:, ::-1]
        values, vectors = np.linalg.eigh(self.matrices[user])
        values[values < values[-1] * values.size * np.finfo(float).eps] = 0
        self.modes[0][user], self.modes[1][user] = values, vectors
        self.roots[user] = (vectors * np.sqrt(values)) @ vectors.T

    def from_antennas(self, vectors: Complex) -> Complex:
        return (vectors - 1j * vectors[::-1]) * 0.5**0.5

    def to_antennas(self, vectors: Complex) -> Complex:
        return (vectors + 1j * vectors[::-1]) * 0.5**0.5

    def _between_antennas(self, matrix: np.ndarray) -> Complex:
        """Q T Qᴴ = (T + JTJ)/2 + j(JT − TJ)/2."""
        half, R = matrix / 2, np.empty(matrix.shape, complex)
        np.add(half, half[::-1, ::-1], out=R.real)
        np.subtract(half[::-1], half[:, ::-1], out=R.imag)
        return R


def each_times(matrices: np.ndarray, vectors: Complex) -> Complex:
    """Real or complex matrices (K, M, M), each times its terminal's vectors (M, K, n)."""
    parts = np.ascontiguousarray(vectors).view(matrices.dtype)
    product = np.empty_like(parts)
    np.matmul(matrices, parts.transpose(1, 0, 2), out=product.transpose(1, 0, 2))
    return product.view(complex)
