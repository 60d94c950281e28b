"""How well a mast can tell the true downlink channel of a slot from the interval's pilots.

Its model of that channel is h = D(μ(t) + ρ s + √(1 − ρ²) w). μ is the direct path, s the scattered
part at the pilots, and w is new, with s's covariance R. ρ = J0(2π f_D Δ) is Clarke's correlation
over the time Δ since the pilots. D is the unknown calibration error, with E[D] = √c I.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import j0

from simulator.arrays import Channel, PerUser
from simulator.radio.training.estimators import Mmse, ReceivedPilots, Training
from simulator.radio.training.uncertainty import Uncertainty


class Moment(NamedTuple):
    """A downlink slot, as seen from the pilots."""

    correlation: PerUser  # ρ
    direct_at_pilots: Channel | None
    direct: Channel | None

    @classmethod
    def of(cls, training: Training, direct: np.ndarray | None, slot: int) -> "Moment":
        links, instants = training.links, training.links._instants_s
        rho = np.ones(links.gain.size)
        if links.doppler_hz is not None:
            rho = j0(2 * np.pi * links.doppler_hz * (instants[1 + slot] - instants[0]))
        if direct is None:
            return cls(rho, None, None)
        return cls(rho, direct[0], direct[min(1 + slot, len(direct) - 1)])


class PilotError(NamedTuple):
    """What is known of all terminals' estimates at the pilots."""

    covariances: Uncertainty
    mean: Channel | None  # E ĥ, where there is a direct path
    orthogonal: bool  # whether the error is orthogonal to the estimate, and not to the channel


def error_of_estimate(
    training: Training,
    at_pilots: PilotError,
    now: Moment,
    phase_aligned: bool,
    a: PerUser | float = 1.0,
) -> Uncertainty:
    """E[(h − aĥ)(h − aĥ)ᴴ] for every terminal. With r = √c ρ and the error C at the pilots, it is

        (a² + c − 2ar) R + κC + (1 − c) g I + b bᴴ,

    where b = √c μ(t) − a E ĥ. κ is 2ar − a² for an error orthogonal to the estimate, and else a².

    A phase that is common to all antennas costs a user nothing, and a moving direct path has one.
    With `phase_aligned`, each ĥ is first turned by the phase that it is expected to be off by.
    """
    c, antennas = training.reciprocity, training.links.antennas
    r = np.sqrt(c) * now.correlation
    before, expected, orthogonal = at_pilots
    if phase_aligned and now.direct is not None and expected is not None:
        known = training.prior.variance - orthogonal * before.variance
        overlap = np.sqrt(c) * np.mean(expected.conj() * now.direct, axis=0) + r * known
        turn = np.exp(1j * np.angle(overlap))
        r, expected = r * turn.real, expected * turn
    errors = training.scattered.times(a**2 + c - 2 * a * r)
    errors = errors.plus(before.times(2 * a * r - a**2 if orthogonal else a**2))
    if c < 1:
        errors = errors.plus(Uncertainty.like(antennas, (1 - c) * training.links.gain))
    if now.direct is not None and expected is not None:
        errors = errors.plus_bias(np.sqrt(c) * now.direct - a * expected)
    return errors


def given_the_pilots(
    training: Training, pilots: ReceivedPilots | Channel, now: Moment
) -> tuple[Channel, Uncertainty]:
    """The mean and the covariance of h, given the received pilots or a perfect estimate.

    These tell what a beam will deliver to a terminal, whichever estimator it was designed with.
    """
    c, rho = training.reciprocity, now.correlation
    spread = training.scattered.times(1 - rho**2)
    if isinstance(pilots, ReceivedPilots):
        mean = Mmse().estimate(pilots)
        spread = spread.plus(Mmse()._errors(pilots)[0].times(rho**2))
    else:
        mean = pilots
    if now.direct is None or now.direct_at_pilots is None:
        mean = rho * mean
    else:
        mean = now.direct + rho * (mean - now.direct_at_pilots)
    scrambled = (1 - c) * (np.mean(mean.real**2 + mean.imag**2, axis=0) + spread.variance)
    return np.sqrt(c) * mean, spread.times(c).plus(Uncertainty.like(len(mean), scrambled))
