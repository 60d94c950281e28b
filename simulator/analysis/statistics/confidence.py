"""95% confidence intervals by a jackknife over groups of slots (docs/statistics.md)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from simulator.arrays import Real

LEAST_BATCHES = 4
MOST_BATCHES = 20
#: Correlation cannot be judged from fewer intervals.
LEAST_CORRELATED = 8
_ROUNDING = 1e-11

Interval = list[float] | None


@dataclass(frozen=True)
class Dependence:
    """What the scenario tells about the groups."""

    least: int  # independent batches, for an interval
    most: int  # that the groups may be worth
    independent: bool

    def __and__(self, other: "Dependence") -> "Dependence":
        return Dependence(
            max(self.least, other.least),
            min(self.most, other.most),
            self.independent and other.independent,
        )


@dataclass(frozen=True)
class Estimate:
    """A metric and its jackknife. Subtracting two from the same groups pairs them."""

    value: float | None
    #: The metric without each group in turn; None if too few groups tell anything about it.
    left_out: Real | None
    dependence: Dependence
    limits: tuple[float, float] = (0.0, math.inf)
    #: Whether the metric is a curved function of means, and so biased in a short run.
    curved: bool = False
    #: How far `left_out` may be off, which widens the interval.
    resolution: float = 0.0
    #: An interval found without the jackknife.
    bounds: Interval = None
    #: Why the interval is known not to hold. It is then not given, nor is that of a difference.
    withheld: str | None = None
    #: Likewise for the paired difference of two estimates that both have such a reason.
    withheld_in_pairs: str | None = None
    #: Of a share: the groups in which it is above 0, or if they are fewer, those below 1.
    eventful: int = 0

    def varies(self) -> bool:
        """Groups that all agree, as on a loss never seen, give no measure of the error."""
        values = self.left_out
        return values is not None and bool(np.ptp(values) > _ROUNDING * np.abs(values).max())

    def interval(self) -> Interval:
        found = self.bounds or self._jackknife()
        if found is None or self.withheld:
            return None
        return [float(max(found[0], self.limits[0])), float(min(found[1], self.limits[1]))]

    def _jackknife(self) -> Interval:
        if self.value is None or self.left_out is None:
            return None
        error = jackknife_error(self.left_out, self.dependence)
        if error is None:
            return None
        half, (below, above) = float(error[0]), self.allowance(error[1])
        return [self.value - half - below, self.value + half + above]

    def allowance(self, memory: float) -> tuple[float, float]:
        """What resolution and bias add to the interval, below and above."""
        bias = 0.0
        if self.curved and self.left_out is not None and self.value is not None:
            bias = memory * (len(self.left_out) - 1) * (self.left_out.mean() - self.value)
        return self.resolution + max(bias, 0), self.resolution - min(bias, 0)

    def __sub__(self, other: "Estimate") -> "Estimate":
        dependence = self.dependence & other.dependence
        if self.value is None or other.value is None:
            return Estimate(None, None, dependence)
        left_out = bounds = None
        if self.left_out is not None and other.left_out is not None:
            left_out = self.left_out - other.left_out
        elif (self.bounds or other.bounds) and (a := self.interval()) and (b := other.interval()):
            bounds = [a[0] - b[1], a[1] - b[0]]
        return Estimate(
            self.value - other.value,
            left_out,
            dependence,
            (self.limits[0] - other.limits[1], self.limits[1] - other.limits[0]),
            self.curved or other.curved,
            self.resolution + other.resolution,
            bounds,
            self.withheld or other.withheld or (self.withheld_in_pairs and other.withheld_in_pairs),
        )


def welch_difference(first: Estimate, second: Estimate) -> Estimate:
    """The first minus the second, for independent runs, with Welch's degrees of freedom."""
    change = replace(first, left_out=None, withheld_in_pairs=None) - replace(second, left_out=None)
    if change.value is None or first.left_out is None or second.left_out is None:
        ours, theirs = first.interval(), second.interval()
        bounds = [ours[0] - theirs[1], ours[1] - theirs[0]] if ours and theirs else None
        return replace(change, bounds=bounds)
    a = _jackknife_variance(first.left_out, first.dependence)
    b = _jackknife_variance(second.left_out, second.dependence)
    if a is None or b is None:
        return change
    variance = float(a[0] + b[0])
    freedom = 1 / ((a[0] / variance) ** 2 / a[1] + (b[0] / variance) ** 2 / b[1])
    half = stdtrit(freedom, 0.975) * math.sqrt(variance)
    below, above = np.add(first.allowance(a[2]), second.allowance(b[2])[::-1])
    return replace(change, bounds=[change.value - half - below, change.value + half + above])


def jackknife_error(
    left_out: Real, dependence: Dependence, tail: float = 0.025
) -> tuple[Real, float] | None:
    """Student's half-width for (group, ...) leave-one-out values, and their correlation time."""
    found = _jackknife_variance(left_out, dependence)
    if found is None:
        return None
    variance, freedom, memory = found
    return stdtrit(freedom, 1 - tail) * np.sqrt(variance), memory


def _jackknife_variance(left_out: Real, dependence: Dependence) -> tuple[Real, int, float] | None:
    """The variance, its degrees of freedom, and the correlation time.

    Correlated groups are merged until a batch is about four correlation times long. The variance
    is raised for what correlation remains, and because runs that vary little understate it.
    """
    groups = len(left_out)
    if groups < dependence.least or not np.isfinite(left_out).all():
        return None
    influence = (left_out.mean(axis=0) - left_out) * (groups - 1) / groups
    batches, memory = groups, 1.0
    if not dependence.independent:
        if groups < LEAST_CORRELATED:
            return None
        memory = correlation_time(influence)
        batches = min(int(groups / (4 * memory - 3)), dependence.most, MOST_BATCHES)
        if batches < dependence.least:
            return None
        influence = np.add.reduceat(influence, np.arange(batches) * groups // batches)
    variance = np.sum(influence**2, axis=0) * batches / (batches - 1)
    variance *= 1 + 2 * (memory - 1) * batches / groups
    return variance, batches - 1, memory


def correlation_time(deviations: Real) -> float:
    """1 + 2 Σ ρ(lag), at least 1, over Geyer's initial positive pairs of lags; columns pooled."""
    size = len(deviations)
    power = np.abs(np.fft.rfft(deviations.reshape(size, -1), 2 * size, axis=0)) ** 2
    covariance = np.fft.irfft(power.sum(axis=1))[: size // 2 * 2]
    if not covariance[0] > 0:
        return 1.0
    pairs = (covariance[::2] + covariance[1::2]) / covariance[0]
    initial = np.minimum.accumulate(pairs).clip(min=0)
    return max(2 * float(initial.sum()) - 1, 1.0)
