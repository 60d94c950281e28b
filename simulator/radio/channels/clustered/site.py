"""The channels of one site's sectors, which share their rays (TR 38.901, section 7.5, step 11)."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, PerLink, PerUser, Real, inverse_or_zero
from simulator.radio.channels.base import Links
from simulator.radio.channels.clustered.panel import Departures, Panel, phasor, radians
from simulator.radio.channels.clustered.rays import Rays
from simulator.radio.channels.clustered.sampling import TimeSamples, sampling
from simulator.radio.streams import Streams

_TOGETHER = 8  # terminals, whose values fill a line of the processor's cache


class _Terms(NamedTuple):
    """What stays fixed through the drop. `kernels.sum_rays` gives the shapes."""

    departures: Departures
    gain: PerLink
    slants: np.ndarray
    corner: np.ndarray
    right: np.ndarray
    up: np.ndarray
    taps: np.ndarray
    tap_delay_s: Real
    along: np.ndarray  # (terminal, ray): the phase from one place of its array to the next
    approach: Real  # each ray's Doppler shift, over the largest possible


class Motion(NamedTuple):
    """Of all terminals."""

    heading: PerUser  # in radians
    doppler_hz: PerUser | None


class Site:
    """Holds samples of its sectors' links for one window of time. None of it is pickled."""

    def __init__(
        self,
        rays: Callable[[], Rays],
        panel: Panel,
        linked: np.ndarray,
        motion: Motion,
        streams: Streams,
    ) -> None:
        """`rays` must give the same whenever it is called. `linked` is (sector, terminal)."""
        self.rays = rays
        self.panel = panel
        self._streams = streams
        #: The terminals that have a link to any sector, and each sector's places among them.
        self._terminals = np.flatnonzero(linked.any(axis=0))
        self._places = [np.flatnonzero(row[self._terminals]) for row in linked]
        self._heading = motion.heading[self._terminals]
        doppler = motion.doppler_hz
        self._doppler = None if doppler is None else doppler[self._terminals]
        self._still = np.zeros(self._terminals.size, bool) | (self._doppler == 0)
        self.fastest_hz = 0.0 if doppler is None else float(doppler.max())
        self._window: int | None = None
        self._samples: list[np.ndarray] = []  # by sector

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name != "terms"}
        return kept | {"_window": None, "_samples": []}

    @cached_property
    def terms(self) -> _Terms:
        rays, array = self.rays().to(self._terminals), self.panel.array
        seen = self.panel.departures(rays)
        corner = (1 - array.columns) / 2 * seen.across + (1 - array.rows) / 2 * seen.upwards
        azimuth, zenith = np.radians(rays.angles[1::2])
        along = self.panel.terminals.step(self._terminals, azimuth.T, np.pi / 2 - zenith.T).T
        taps = _taps(rays)
        return _Terms(
            seen,
            seen.gain,
            self._slants(seen, radians(rays.cycles).reshape(seen.fields.shape)),
            np.ascontiguousarray((seen.pattern * phasor(corner)).swapaxes(0, 1)),
            phasor(seen.across.swapaxes(0, 1)),
            phasor(seen.upwards),
            taps,
            np.take_along_axis(rays.delay_s, taps[..., 0], axis=1),
            along.astype(np.float32),
            np.cos(azimuth - self._heading[:, None]) * np.sin(zenith),
        )

    def departures_of(self, sector: int) -> Departures:
        """Towards the terminals that have a link to this sector."""
        everyone = self.terms.departures
        if self._places[sector].size == self._terminals.size:
            return everyone
        return Departures(*(values[..., self._places[sector], :] for values in everyone))

    def direct_approach(self, sector: int) -> PerUser:
        return self.terms.approach[self._places[sector], 0]

    def write(self, sector: int, links: Links, interval: int, out: Complex) -> None:
        from simulator.radio.channels.clustered import kernels  # checking needs no compiler

        plan, doppler = TimeSamples(1, np.zeros(1), None), links.doppler_hz
        window, within = (interval if doppler is None else 0), 0
        if self.fastest_hz:
            antennas = self.panel.terminals.size
            plan = sampling(self.fastest_hz, links._interval_s, tuple(links._instants_s), antennas)
            window, within = divmod(interval, plan.intervals)
        if window != self._window:
            self._sample(links, window, window * plan.intervals * links._interval_s + plan.times_s)
        places = self._places[sector]
        assert out[0, 0].flags.c_contiguous
        kernels.interpolate(
            self._samples[sector],
            np.empty((0, 0), np.float32) if plan.weights is None else plan.weights[within],
            np.flatnonzero(np.repeat(self._still[places], 2)),
            np.sqrt(links.gain * inverse_or_zero(self.terms.gain[sector, places])).repeat(2),
            out.view(out.real.dtype),
        )

    def _sample(self, links: Links, window: int, times_s: Real) -> None:
        from simulator.radio.channels.clustered import kernels

        terms, array, subbands = self.terms, self.panel.array, links.subband_hz.size
        sectors, users = terms.gain.shape
        antennas = self.panel.terminals.size
        slants, doppler = terms.slants, self._doppler
        if doppler is None:
            slants = self._slants(terms.departures, self._new_phases(window))
            doppler = np.zeros(users)
        if not self._samples:
            shape = (subbands * antennas, times_s.size)
            widths = [2 * array.size * places.size for places in self._places]
            self._samples = [np.empty((*shape, width), np.float32) for width in widths]
        # Where in a terminal's sums each sector finds its (antenna, sample, port).
        axes = antennas, array.polarisations, times_s.size, array.rows, sectors, array.columns
        order = np.arange(np.prod(axes)).reshape(axes).transpose(4, 0, 2, 1, 3, 5)
        sources = order.reshape(sectors, -1)
        sums = np.empty((_TOGETHER, 2 * subbands, sources.size), np.float32)
        delays = phasor(radians(-terms.tap_delay_s[..., None] * links.subband_hz))
        for first in range(0, users, _TOGETHER):
            some = slice(first, first + _TOGETHER)
            shift = doppler[some, None] * terms.approach[some]
            angle = radians(np.multiply.outer(shift, times_s))
            space = terms.corner[some], terms.right[some], terms.up[some]
            time = np.cos(angle), np.sin(angle)
            received = self._at_each_antenna(slants[some], terms.along[some])
            part = sums[: len(shift)]
            kernels.sum_rays(
                *time, received, *space, terms.taps[some], delays[some], array.columns, part
            )
            for places, source, samples in zip(self._places, sources, self._samples, strict=True):
                start, stop = places.searchsorted([first, first + _TOGETHER]).tolist()
                if start < stop:
                    by_subband = samples.reshape(subbands, source.size, -1)
                    kernels.store(part, places[start:stop] - first, source, start, by_subband)
        self._window = window

    def _new_phases(self, window: int) -> np.ndarray:
        shape = self.terms.departures.fields.shape
        cycles = self._streams.at("ray phases", window).random(shape, np.float32)
        cycles[1:, 1, :, 0] = cycles[0, 0, :, 0] + 0.5  # the direct ray's diag(1, −1)
        return 2 * np.pi * cycles

    def _slants(self, seen: Departures, phases: np.ndarray) -> np.ndarray:
        """(terminal, its polarisation, slant, ray): what arrives from +45° and from −45°."""
        vertical, horizontal = (seen.fields * phasor(phases)).transpose(1, 2, 0, 3)
        both = [vertical + horizontal, vertical - horizontal]
        return np.ascontiguousarray(np.stack(both[: self.panel.array.polarisations], axis=2))

    def _at_each_antenna(self, slants: np.ndarray, along: np.ndarray) -> np.ndarray:
        """(terminal, antenna × slant, ray)."""
        places = self.panel.terminals.places.astype(np.float32)
        if places.size > 1:
            response = phasor(places[:, None] * along[:, None])
            slants = slants[:, :, None] * response[:, None, :, None]
        return slants.reshape(len(slants), -1, slants.shape[-1])


def _taps(rays: Rays) -> np.ndarray:
    """(terminal, tap, 2): the start and the stop of each run of rays with power and one delay."""
    live = rays.power > 0
    joined = live[:, 1:] & live[:, :-1] & (np.diff(rays.delay_s) == 0)
    starts, stops = (
        live & ~np.pad(joined, ((0, 0), (1, 0))),
        live & ~np.pad(joined, ((0, 0), (0, 1))),
    )
    count = starts.sum(axis=1, keepdims=True)
    taps = np.zeros((len(live), count.max(), 2), np.int64)
    taps[np.arange(count.max()) < count] = np.transpose(
        [starts.nonzero()[1], stops.nonzero()[1] + 1]
    )
    return taps
