"""What a channel model is given, and what it must give back.

Inside the simulator, a terminal's N antennas are stored like further sub-bands, as **layers**:
a channel is (instant or 1, F·N, M, K), with antenna n of sub-band f in layer f·N + n.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simulator.arrays import Channel, Complex, Indices, PerUser, Real, UserMask, inverse_or_zero
from simulator.radio.channels.covariances import Covariances
from simulator.radio.geometry.antennas import AntennaArray, TerminalArray
from simulator.radio.streams import Streams


@dataclass(frozen=True, eq=False)
class Links:
    """The links from one mast to K terminals, as they stand until somebody moves."""

    gain: PerUser
    """The large-scale gain: what the mean of |h|² should be."""
    azimuth: PerUser
    """In radians from the array's broadside."""
    elevation: PerUser
    """In radians above the horizon."""
    line_of_sight: UserMask
    """Whether each terminal has a direct path to the mast."""
    approach: PerUser
    """The cosine between a terminal's motion and its direction to the mast."""
    users: Indices
    """The terminals' numbers in the log. With `links_per_user`, a mast has links to only some."""
    doppler_hz: PerUser | None
    """The maximum Doppler shifts, or None if the scenario gives none."""
    subband_hz: Real
    """The centre of each sub-band, from the carrier."""
    _array: AntennaArray = field(repr=False)
    _terminal_array: TerminalArray = field(repr=False)
    _interval_s: float = field(repr=False)
    _instants_s: Real = field(repr=False)
    _streams: Streams = field(repr=False)

    @property
    def antennas(self) -> int:
        """M, the mast's antennas."""
        return self._array.size

    def response(self, azimuth: Real, elevation: Real) -> Channel:
        """The array's response to plane waves from these directions, a column for each."""
        return self._array.response(azimuth, elevation)

    def times_s(self, interval: int) -> Real:
        """The instants of an interval: the middle of its pilots, then each downlink slot."""
        return interval * self._interval_s + self._instants_s

    def random(self, interval: int) -> np.random.Generator:
        """The random stream of this mast and interval, from its start."""
        return self._streams.at("own channel model", interval)


class Prior(NamedTuple):
    """What a mast knows before any pilot: the scattered part of h_k is CN(0, variance_k R_k).

    With several antennas at a terminal, it is the mean over them.
    """

    variance: PerUser
    covariances: Covariances | None = None  # None for R = I


class Tone(NamedTuple):
    """A direct ray within the scattered part: the mast knows its Doppler shift, not its phase."""

    share: PerUser  # of the variance
    shift_hz: PerUser
    rest: Prior


class ChannelModel:
    """The true channel from one mast. One instance lives for one drop."""

    #: The part that the mast knows in advance, at the latest draw's instants: (instant, N, M, K).
    _direct: Complex | None = None

    def prepare(self, links: Links) -> None:
        """Called before the first `draw`, and again whenever terminals have moved."""

    def draw(self, links: Links, interval: int) -> Complex:
        """The channel of one coherence interval, gains included. Intervals come in order.

        Its shape is (M, K) if it holds for the interval and the band. Otherwise it is
        (instant, M, K) or (instant, sub-band, M, K), for the instants of `links.times_s`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define draw(self, links, interval).")

    def covariance(self, links: Links) -> Complex | None:
        """E[h_k h_kᴴ] as (K, M, M), for the MMSE estimator. None stands for gain_k · I."""
        return None

    def _drawn_shape(self, links: Links) -> tuple[int, ...] | None:
        """That of `draw`'s result, (instant or 1, F·N, M, K), if `_draw_into` can fill it."""
        return None

    def _draw_into(self, links: Links, interval: int, out: Complex) -> None:
        """`draw` without a copy. Each M×K matrix of `out` must be contiguous."""
        raise NotImplementedError

    def _tone(self, links: Links) -> Tone | None:
        return None

    def _prior(self, links: Links) -> Prior:
        matrices = self.covariance(links)
        if matrices is None:
            return Prior(links.gain)
        variance = np.einsum("kmm->k", matrices).real / links.antennas
        unit = matrices * inverse_or_zero(variance)[:, None, None]
        return Prior(variance, Covariances(unit))
