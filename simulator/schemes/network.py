"""Schemes in which any mast may send any user's stream: what they see, and what they must do."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Indices, PerUser, Real, UserMask, frozen
from simulator.errors import RunError
from simulator.precoding.beams import Beams
from simulator.radio.training.knowledge import Knowledge
from simulator.schemes import limits
from simulator.schemes.attributes import LoggedAttributes
from simulator.schemes.base import NetworkScheme
from simulator.schemes.round_scheme import RoundScheme
from simulator.schemes.rounds import Round
from simulator.schemes.slot import one_for_each


class NetworkSlot:
    """What all C masts know of one sub-band in one downlink slot, for all K columns of the network.

    The fields are those of a `Slot`, some with a leading axis of masts. All arrays are read-only.
    """

    index: int
    """The downlink slot's number in the drop."""
    subband: int
    """The sub-band that all masts fill now."""
    power: float
    """P, for each mast."""
    select: int
    """The most streams that one mast may carry."""
    fair: bool
    """Whether a fairness rule sets the weights."""
    users: Indices
    """Each column's user. With several antennas, a user has a column for each stream."""
    serving: Indices
    """Each column's own cell, by which its leakage and interference are sorted."""
    noise: PerUser
    """Noise variances."""
    eligible: UserMask
    """Who may be served."""
    weights: PerUser
    """What a bit of each user is worth now."""
    average_rate: PerUser
    """Each user's past rate."""
    last_rate: PerUser
    """Its rate in the previous slot."""
    queue_bits: PerUser
    """Bits that wait to be sent."""
    delay_s: PerUser
    """The oldest waiting packet's age at this slot's end."""
    interference: PerUser
    """What each user has reported of the beams of other cells' users."""

    def __init__(self, now: Round) -> None:
        self._now = now
        self.index = now.index
        self.subband = now.subband.item(0)
        self.power = now.terms.power
        self.select = now.terms.select
        self.fair = now.terms.fair
        self.serving = frozen(now.belief.cells.serving)
        self.users = frozen(np.arange(self.serving.size) // now.belief.streams)
        for name, values in (now.demand._asdict() | {"noise": now.terms.noise}).items():
            setattr(self, name, frozen(values[self.subband] if values.ndim == 2 else values))

    @cached_property
    def estimate(self) -> Complex:
        """C×M×K: each mast's estimates, and 0 where there is no link."""
        return self._by_mast(lambda known: known.of_everyone)

    @cached_property
    def gain(self) -> Real:
        """C×K, and 0 where there is no link."""
        return self._by_mast(lambda known: known.gain)

    @cached_property
    def error_variance(self) -> Real:
        """C×K, and 0 where there is no link."""
        return self._by_mast(lambda known: known.link_variance)

    @cached_property
    def eavesdroppers(self) -> Complex:
        """C×M×E."""
        none = self._now.belief.estimate[0, :, :0]
        return self._of_eavesdroppers(lambda known: known.estimate, none)

    @cached_property
    def eavesdropper_gain(self) -> Real:
        """C×E."""
        return self._of_eavesdroppers(lambda known: known.gain, np.empty(0))

    def random(self) -> np.random.Generator:
        """This decision's random stream, from its start. All schemes get the same one."""
        return self._now.terms.streams.at(f"network scheme/{self.subband}", self.index)

    def error_covariance(self, weights: ArrayLike = 1.0) -> Complex:
        """C×M×M: `Slot.error_covariance` for each mast, over the columns that it has a link to."""
        each = one_for_each("weights", weights, self.serving.size, float)
        antennas = self._now.belief.estimate.shape[1]
        totals = np.zeros((len(self._now.belief.knowledge), antennas, antennas), complex)
        for mast, known in self._now.belief.masts(self.subband).items():
            errors = known.link_errors(self.index, shrunk=False, phase_aligned=False)
            totals[mast] = errors.total(each[known.linked])
        return totals

    def _by_mast(self, read: Callable[[Knowledge], np.ndarray]) -> np.ndarray:
        belief = self._now.belief
        masts = belief.masts(self.subband)
        sample = read(next(iter(masts.values())))
        shape = (len(belief.knowledge), *sample.shape[:-1], self.serving.size)
        values = np.zeros(shape, sample.dtype)
        for mast, known in masts.items():
            values[mast][..., known.linked] = read(known)
        return frozen(values)

    def _of_eavesdroppers(self, read: Callable[[Knowledge], np.ndarray], none: Any) -> np.ndarray:
        belief = self._now.belief
        if belief.eavesdroppers is None:
            return frozen(np.array([none] * len(belief.knowledge)))
        return frozen(np.array([read(mast[self.subband]) for mast in belief.eavesdroppers]))


class WholeNetwork(RoundScheme):
    """The adapter for a `NetworkScheme`, with an instance for each sub-band."""

    joint = True
    shares_data = True

    def __init__(self, make: Callable[[], Any], subbands: int, cells: int) -> None:
        self._schemes: list[NetworkScheme] = [make() for _ in range(subbands)]
        self.beta = self._schemes[0].beta
        self.scaling = self._schemes[0].scaling
        self._logged = LoggedAttributes(type(self._schemes[0]), subbands, cells)

    def decide(self, now: Round) -> Beams:
        network = NetworkSlot(now)
        scheme = self._schemes[network.subband]
        try:
            if "prepared" not in now.cache:
                scheme.prepare(network)
                now.cache["prepared"] = True
            beams = network_beams(now, scheme.precode(network))
            self._logged.note(scheme, network.subband, slice(None))
        except Exception as error:
            raise now.failure(None, error) from error
        return beams

    def take_attributes(self) -> dict[str, Real]:
        return self._logged.take()


def network_beams(now: Round, V: Any) -> Beams:
    """From a C×M×K precoder, unless it breaks a limit."""
    belief = now.belief
    subband = now.subband.item(0)
    shape = (len(belief.knowledge), *belief.estimate.shape[1:])
    precoder = limits.as_precoder(V, shape, "masts × antennas × users")
    columns = np.arange(shape[-1])
    masts = belief.masts(subband)
    parts = []
    for mast, own in enumerate(precoder):
        parts.append(Beams.from_columns(own, mast, subband, columns))
        linked = masts[mast].linked if mast in masts else ()
        for column in np.setdiff1d(parts[-1].stream, linked).tolist():
            raise RunError(
                f"mast {mast} sends to user {column}, but has no link to it. Send only where "
                "network.gain is above 0."
            )
    beams = Beams.joined(parts)
    if (fault := limits.first_fault(beams, now, shared=True)) is not None:
        raise RunError(f"at mast {fault.cell}, {fault.text}")
    return beams
