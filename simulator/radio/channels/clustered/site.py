"""The channels of one site's sectors, which share their rays (TR 38.901, section 7.5, step 11)."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, PerLink, PerUser, Real, inverse_or_zero
from simulator.radio.channels.base import Links
from simulator.radio.channels.clustered.panel import Departures, Panel, phasor, radians
from simulator.radio.channels.clustered.rays import Rays
from simulator.radio.channels.clustered.sampling import Sampling, sampling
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
    approach: Real  # each ray's Doppler shift, over the largest possible


class Motion(NamedTuple):
    """Of all terminals."""

    heading: PerUser  # in radians
    doppler_hz: PerUser | None


class Site:
    """Holds samples of all its sectors' channels for one window of time. None of it is pickled."""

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
        self.fastest_hz = 0.0 if doppler is None else float(doppler.max())
        self._window: int | None = None
        self._samples: np.ndarray | None = None

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name != "terms"}
        return kept | {"_window": None, "_samples": None}

    @cached_property
    def terms(self) -> _Terms:
        rays, array = self.rays().to(self._terminals), self.panel.array
        seen = self.panel.departures(rays)
        corner = (1 - array.columns) / 2 * seen.across + (1 - array.rows) / 2 * seen.upwards
        azimuth, zenith = np.radians(rays.angles[1::2])
        taps = _taps(rays)
        return _Terms(
            seen,
            seen.gain,
            self._slants(seen, radians(rays.cycles)),
            np.ascontiguousarray((seen.pattern * phasor(corner)).swapaxes(0, 1)),
            phasor(seen.across.swapaxes(0, 1)),
            phasor(seen.upwards),
            taps,
            np.take_along_axis(rays.delay_s, taps[..., 0], axis=1),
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

        plan, doppler = Sampling(1, np.zeros(1), None), links.doppler_hz
        window, within = (interval if doppler is None else 0), 0
        if self.fastest_hz:
            plan = sampling(self.fastest_hz, links._interval_s, tuple(links._instants_s))
            window, within = divmod(interval, plan.intervals)
        if window != self._window:
            self._sample(links, window, window * plan.intervals * links._interval_s + plan.times_s)
        assert self._samples is not None
        places = self._places[sector]
        kernels.interpolate(
            self._samples,
            sector,
            np.empty((0, 0), np.float32) if plan.weights is None else plan.weights[within],
            np.flatnonzero(np.repeat(self._doppler == 0, 2)),
            (2 * places[:, None] + np.arange(2)).ravel(),
            np.sqrt(links.gain * inverse_or_zero(self.terms.gain[sector, places])).repeat(2),
            out.view(float),
        )

    def _sample(self, links: Links, window: int, times_s: Real) -> None:
        from simulator.radio.channels.clustered import kernels

        terms, array, subbands = self.terms, self.panel.array, links.subband_hz.size
        sectors, users = terms.gain.shape
        slants, doppler = terms.slants, self._doppler
        if doppler is None:
            shape, doppler = terms.departures.fields.shape, np.zeros(users)
            cycles = self._streams.at("ray phases", window).random(shape, np.float32)
            slants = self._slants(terms.departures, 2 * np.pi * cycles)
        if self._samples is None:
            shape = (subbands, sectors, array.size, times_s.size, 2 * users)
            self._samples = np.empty(shape, np.float32)
        axes = sectors, array.polarisations, array.rows, array.columns, times_s.size
        places = np.arange(np.prod(axes)).reshape(axes).transpose(1, 4, 2, 0, 3).ravel()
        sums = np.empty((_TOGETHER, 2 * subbands, places.size), np.float32)
        delays = phasor(radians(-terms.tap_delay_s[..., None] * links.subband_hz))
        for first in range(0, users, _TOGETHER):
            some = slice(first, first + _TOGETHER)
            shift = doppler[some, None] * terms.approach[some]
            angle = radians(np.multiply.outer(shift, times_s))
            space = terms.corner[some], terms.right[some], terms.up[some]
            time = np.cos(angle), np.sin(angle)
            part = sums[: len(shift)]
            kernels.sum_rays(
                *time, slants[some], *space, terms.taps[some], delays[some], array.columns, part
            )
            kernels.store(part, places, first, self._samples.reshape(subbands, -1, 2 * users))
        self._window = window

    def _slants(self, seen: Departures, phases: np.ndarray) -> np.ndarray:
        """(terminal, slant, ray): what a vertical antenna receives from +45° and from −45°."""
        vertical, horizontal = seen.fields * phasor(phases)
        both = [vertical + horizontal, vertical - horizontal]
        return np.stack(both[: self.panel.array.polarisations], axis=1)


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
