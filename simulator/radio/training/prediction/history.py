"""What one mast keeps of its past estimates, and the predictions that it makes of them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import EVERYONE, Complex, Indices, PerUser, Real, frozen, inverse_or_zero
from simulator.extensions.plugins import is_built_in
from simulator.radio.training.estimated import Estimated
from simulator.radio.training.estimators import Estimator, Training
from simulator.radio.training.mmse import Composition
from simulator.radio.training.prediction.predicted import Outlook
from simulator.radio.training.prediction.predictor import Past, Prediction, Predictor
from simulator.stopwatch import untimed


class Predicting(NamedTuple):
    """How a scenario predicts."""

    new_predictor: Callable[[], Predictor]
    phases: int
    period_s: float
    ahead_s: Real


class History:
    """The past of one mast's own links, or of all of its links. A newcomer starts without one."""

    def __init__(self, rules: Predicting, own: bool) -> None:
        self._rules = rules
        self._own = own
        self._predictor = rules.new_predictor()
        self._users: Indices = np.empty(0, np.int64)
        self._counts: Indices = np.empty(0, np.int64)
        self._level: PerUser = np.empty(0)
        self._series: Complex = np.empty((0, 0, 0), complex)  # (link, phase, sub-band × M)

    @untimed
    def after(self, known: Sequence[Estimated]) -> Outlook:
        """Takes in an interval's estimates, by sub-band, and predicts its slots."""
        first = known[0]
        places = first.own_links if self._own else np.arange(first.linked.size)
        latest = np.array([each.estimate if self._own else each.of_everyone for each in known])
        directs = None
        scattered = self._predictor._scattered_part
        if first.direct is not None and scattered:
            latest -= np.array([_expected(each, self._own, places) for each in known])
            directs = np.array([each.direct for each in known])[..., places].swapaxes(0, 1)
        parts = _composition(known, self._own, places)
        level = np.sqrt(parts.own + parts.others) if scattered else np.ones(places.size)
        self._append(first.linked[places], latest, level)
        found = self._predicted(first, places, parts, latest.shape[:2])
        shape = (places.size, self._rules.ahead_s.size, *latest.shape[:2])
        channel = np.ascontiguousarray(np.moveaxis(found.channel.reshape(shape), 0, -1))
        if directs is not None:
            channel += directs[1:] if len(directs) > 1 else directs
        return Outlook(first, self._own, places, found._replace(channel=channel))

    def _append(self, users: Indices, latest: Complex, level: PerUser) -> None:
        """The past is scaled to the present `level`: a step in the gain is not fading."""
        entries = latest.shape[0] * latest.shape[1]
        _, rows, before = np.intersect1d(users, self._users, True, True)
        counts = np.ones(users.size, np.int64)
        counts[rows] += self._counts[before]
        phases = min(counts.max(initial=1), self._rules.phases)
        series = np.zeros((users.size, phases, entries), complex)
        if phases > 1:
            step = (level[rows] * inverse_or_zero(self._level[before]))[:, None, None]
            if np.array_equal(users, self._users):
                np.multiply(self._series[:, 1 - phases :], step, out=series[:, :-1])
            else:
                series[rows, :-1] = self._series[before, 1 - phases :] * step
        self._level = level
        series[:, -1] = latest.reshape(entries, users.size).T
        self._users = users
        self._counts = np.minimum(counts, phases)
        self._series = series

    def _predicted(
        self, known: Estimated, places: Indices, parts: Composition, shape: tuple[int, ...]
    ) -> Prediction:
        slots = self._rules.ahead_s.size
        channel = np.empty((places.size, slots, self._series.shape[2]), complex)
        whole = Prediction(channel, *np.empty((3, places.size, slots)))
        error = known.at_pilots(self._own).covariances.variance
        links = known.training.links
        for count in np.unique(self._counts).tolist():
            alike = self._counts == count
            rows = EVERYONE if alike.all() else np.flatnonzero(alike)
            series = self._series[rows, -count:]
            at = places[rows]
            past = Past(
                estimates=frozen(np.moveaxis(series.reshape(at.size, count, *shape), 0, -1)),
                period_s=self._rules.period_s,
                ahead_s=frozen(self._rules.ahead_s),
                users=links.users[at],
                gain=links.gain[at],
                error_variance=error[at],
                doppler_hz=None if links.doppler_hz is None else links.doppler_hz[at],
                _composition=Composition(*(values[rows] for values in parts)),
                _correlations=partial(_correlations, known.training, at),
            )
            for target, values in zip(whole, self._predictor._prediction(past), strict=True):
                target[rows] = values
        return whole


def _composition(known: Sequence[Estimated], own: bool, places: Indices) -> Composition:
    """A user's estimator may state another error in each sub-band."""
    if is_built_in(known[0].estimator):
        return known[0].composition(own)
    return Composition(*np.mean([_as_shrunk(each, own, places) for each in known], axis=0))


def _shrinkage(known: Estimated, own: bool, places: Indices) -> PerUser:
    """The a of ĥ = a·h + n that a user's estimator implies by the error that it states.

    Least squares, with the error e, has (1 − a)² g + a² e once it is scaled by a. An error below
    the least that this can be is taken as orthogonal to the estimate, as that of MMSE is.
    """
    gain = known.gain[places]
    stated = known.at_pilots(own).covariances.variance[places]
    power = gain + Estimator().error_variance(known._pilots(places))
    discriminant = gain**2 - power * (gain - stated)
    scaled = (gain + np.sqrt(np.maximum(discriminant, 0))) / power
    return np.minimum(np.where(discriminant < 0, 1 - stated * inverse_or_zero(gain), scaled), 1)


def _as_shrunk(known: Estimated, own: bool, places: Indices) -> Composition:
    a = _shrinkage(known, own, places)
    training = known.training
    variance = training.prior.variance[places]
    stated = known.at_pilots(own).covariances.variance[places]
    rest = np.maximum(stated - (1 - a) ** 2 * known.gain[places], 0)
    pilots = known._pilots(places)
    passed = rest / (pilots.contamination + pilots.noise)
    others = passed * training.contamination[places]
    noise = passed * training.pilots.noise[places]
    return Composition(variance, a * variance, a**2 * variance, others, noise)


def _expected(known: Estimated, own: bool, places: Indices) -> Complex:
    """What the direct paths bring into the estimates."""
    if is_built_in(known.estimator):
        mean = known.at_pilots(own).mean
        assert mean is not None
        return mean[:, places]
    assert known.direct is not None
    sent = known.training.pilots
    heard = sent.on_pilot(sent.amplitude * known.direct[0]) / sent.amplitude
    return heard[:, places] * _shrinkage(known, own, places)


def _correlations(training: Training, places: Indices, lags_s: Real) -> tuple[Complex, Complex]:
    own = training.correlation(lags_s)
    arriving = training.pilots.energy * training.prior.variance
    others = training.pilots.from_others(own * arriving) * inverse_or_zero(training.contamination)
    return own.T[places], others.T[places]


class Forecaster:
    """One mast's histories. That of the other cells' users starts when a scheme first reads them.

    Schemes that start in the same interval share one, so no scheme changes what another gets.
    """

    def __init__(self, rules: Predicting) -> None:
        self._rules = rules
        self.own = History(rules, own=True)
        self._key_of: dict[str, Any] = {}
        self._of_everyone: dict[Any, History] = {}

    def of_everyone(self, reader: str, known: Sequence[Estimated]) -> Callable[[], Outlook]:
        """Call it for each reader in every interval. The reader calls the result if it needs to."""
        outlook = partial(self._outlook, reader, known)
        if reader in self._key_of:
            outlook()
        return outlook

    def _outlook(self, reader: str, known: Sequence[Estimated]) -> Outlook:
        first = known[0]
        apart = reader * (not is_built_in(first.estimator))  # each has its own estimates
        key = self._key_of.setdefault(reader, ("outlook", first.interval, apart))
        if key not in self._of_everyone:
            self._of_everyone[key] = History(self._rules, own=False)
        if key not in first._found:
            first._found[key] = self._of_everyone[key].after(known)
        return first._found[key]
