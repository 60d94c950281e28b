"""The covariances of some terminals' errors, of which only weighted sums are ever needed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simulator.arrays import EVERYONE, Complex, Indices, PerUser, Real, Users
from simulator.radio.channels.covariances import Covariances

#: From weights to Σ w_j A_j, for some family of M×M matrices.
Family = Callable[[Real], Complex]
#: A family, and the linear map from the terminals' weights to its own, along the last axis.
Part = tuple[Family, Callable[[PerUser], Real]]


@dataclass(frozen=True, eq=False)
class Scaled:
    """The family variance_j · R_j."""

    covariances: Covariances
    variance: PerUser

    def __call__(self, weights: Real) -> Complex:
        return self.covariances.total(weights * self.variance)

    def mixed(self, shares: Real) -> Family:
        return self.covariances.mixed(shares * self.variance)


def _same(weights: Real) -> Real:
    return weights


class Uncertainty(NamedTuple):
    """C_k = E[e_k e_kᴴ] for each terminal: a multiple of I, plus members of a few families."""

    antennas: int
    variance: PerUser  # tr C_k / M
    white: PerUser
    parts: tuple[Part, ...] = ()

    @classmethod
    def like(cls, antennas: int, variance: PerUser, family: Family | None = None) -> "Uncertainty":
        """C_k is the family's k-th matrix, or without one variance_k · I."""
        if family is None:
            return cls(antennas, variance, variance)
        return cls(antennas, variance, np.zeros(variance.size), ((family, _same),))

    @property
    def coloured(self) -> Family | None:
        """`total`, unless every C_k is white."""
        return self.total if self.parts else None

    def total(self, weights: PerUser) -> Complex:
        """Σ w_k C_k. Each family is summed once, however many parts it has."""
        sums = [family(w) for family, w in self._by_family(weights).items()]
        if not sums:
            return np.diag(np.full(self.antennas, weights @ self.white, complex))
        total: Complex = np.ascontiguousarray(sum(sums[1:], sums[0]))
        total.ravel()[:: self.antennas + 1] += weights @ self.white
        return total

    def times(self, factor: PerUser | float) -> "Uncertainty":
        parts = self._after(lambda w: w * factor) if self.parts and np.any(factor) else ()
        return Uncertainty(self.antennas, self.variance * factor, self.white * factor, parts)

    def plus(self, other: "Uncertainty") -> "Uncertainty":
        variance, white = self.variance + other.variance, self.white + other.white
        return Uncertainty(self.antennas, variance, white, self.parts + other.parts)

    def plus_bias(self, bias: Complex) -> "Uncertainty":
        """With b_k b_kᴴ added, for each column of the bias."""
        if not bias.any():
            return self
        power = np.mean(bias.real**2 + bias.imag**2, axis=0)
        return self.plus(self.like(self.antennas, power, lambda w: (bias * w) @ bias.conj().T))

    def of(self, users: Users) -> "Uncertainty":
        if users is EVERYONE:
            return self

        def among_all(weights: PerUser) -> PerUser:
            spread = np.zeros((*weights.shape[:-1], self.variance.size))
            spread[..., users] = weights
            return spread

        parts = self._after(among_all)
        return Uncertainty(self.antennas, self.variance[users], self.white[users], parts)

    def among(self, users: Indices, white: PerUser) -> "Uncertainty":
        """These terminals among others, whose errors are white with the given variances."""
        if users.size == white.size:
            return self
        variance = white.copy()
        variance[users] = self.variance
        white = white.copy()
        white[users] = self.white
        return Uncertainty(self.antennas, variance, white, self._after(lambda w: w[..., users]))

    def repeated(self, count: int) -> "Uncertainty":
        """Each terminal this many times in a row."""
        if count == 1:
            return self
        parts = self._after(lambda w: w.reshape(*w.shape[:-1], -1, count).sum(axis=-1))
        return Uncertainty(
            self.antennas, self.variance.repeat(count), self.white.repeat(count), parts
        )

    def gathered(self) -> "Uncertainty":
        """The same with each family mixed for these terminals: for few of them, and many sums."""
        each = self._by_family(np.eye(self.variance.size))
        parts = tuple(
            (family.mixed(shares), _same) if isinstance(family, Scaled) else (family, shares.T.dot)
            for family, shares in each.items()
        )
        return self._replace(parts=parts)

    def _by_family(self, weights: Real) -> dict[Family, Real]:
        found: dict[Family, Real] = {}
        for family, own_weights in self.parts:
            own = own_weights(weights)
            found[family] = found[family] + own if family in found else own
        return found

    def _after(self, first: Callable[[PerUser], PerUser]) -> tuple[Part, ...]:
        def chained(then: Callable[[PerUser], Real]) -> Callable[[PerUser], Real]:
            return lambda weights: then(first(weights))

        return tuple((family, chained(then)) for family, then in self.parts)
