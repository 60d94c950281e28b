"""Estimates of ratios, fairness and percentiles, from values per group."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simulator.analysis.statistics.confidence import Dependence, Estimate, jackknife_error
from simulator.analysis.statistics.delays import PERCENTILES, RESOLUTION, Delays
from simulator.arrays import Indices, Real

_LEAST_EVENTFUL_GROUPS = 3
_LEAST_IN_TAIL = 10
#: A ramp has 5/6 of a step's variance, and the slope is itself uncertain.
_ROUGHNESS = 1.25


def jain_index(rates: Real) -> Real:
    """(Σr)² / (K Σr²) along the last axis; 1 where nobody gets anything, as all are equal."""
    spread = rates.shape[-1] * np.sum(rates**2, axis=-1)
    index = np.divide(rates.sum(axis=-1) ** 2, spread, out=np.ones(spread.shape), where=spread > 0)
    return np.clip(index, 1 / rates.shape[-1], 1)


def geometric_mean(rates: Real) -> Real:
    with np.errstate(divide="ignore"):
        return np.exp(np.log(rates).mean(axis=-1))


@dataclass(frozen=True)
class Jackknife:
    dependence: Dependence

    def estimate(self, value: float | None, left_out: Real | None, **traits: Any) -> Estimate:
        found = Estimate(value, left_out, self.dependence, **traits)
        return found if found.varies() else replace(found, left_out=None)

    def ratio(self, part: Real, whole: np.ndarray) -> Estimate:
        """Σ part / Σ whole, from a value of each per group."""
        value = float(part.sum() / whole.sum()) if whole.any() else None
        if np.count_nonzero(part) < min(part.size, _LEAST_EVENTFUL_GROUPS):
            return self.estimate(value, None)
        return self.estimate(value, divide(part.sum() - part, whole.sum() - whole))

    def share(self, part: Real, whole: Real) -> Estimate:
        """A loss can pass 1 where bits offered before the selected time are dropped in it."""
        found = self.ratio(part, whole)
        eventful = int(min(np.count_nonzero(part), np.count_nonzero(part < whole)))
        return replace(found, limits=(0.0, max(1.0, found.value or 0.0)), eventful=eventful)

    def exactly(self, value: float) -> Estimate:
        """By definition, and so without error."""
        return Estimate(value, None, self.dependence, bounds=[value, value])

    def zero(self) -> Estimate:
        return self.exactly(0.0)

    def decibels(self, linear: Estimate) -> Estimate:
        """With a jackknife of its own. A difference of two is their ratio."""
        left_out = linear.left_out
        return self.estimate(
            10 * math.log10(linear.value) if linear.value else None,
            10 * np.log10(left_out) if left_out is not None and (left_out > 0).all() else None,
            limits=(-math.inf, math.inf),
        )

    def fairness(self, rate_sums: Real, slots: Indices, across_drops: bool) -> dict[str, Estimate]:
        """Functions of the users' mean rates in a drop."""
        rates = rate_sums.sum(axis=0) / slots.sum()
        others = divide(rate_sums.sum(axis=0) - rate_sums, (slots.sum() - slots)[:, None])

        def of(function: Callable[[Real], Real]) -> Estimate:
            if across_drops:
                return self.ratio(function(rate_sums / slots[:, None]), np.ones(slots.size))
            return self.estimate(float(function(rates)), function(others), curved=True)

        least = of(lambda values: values.min(axis=-1))
        if not across_drops:
            # The jackknife fails on a minimum. Bonferroni's bounds hold for all users at once.
            error = jackknife_error(others, self.dependence, 0.025 / rates.size)
            bounds = None
            if error is not None and least.varies():
                bounds = [(rates - error[0]).min(), (rates + error[0]).min()]
            least = replace(least, left_out=None, bounds=bounds)
        return {
            "jain": replace(of(jain_index), limits=(1 / rates.size, 1.0)),
            "geometric_mean_rate": of(geometric_mean),
            "least_user_rate": least,
        }

    def pooled_percentile(self, values: Real, percent: float) -> Estimate:
        """Of (drop, user) values, with an interval across drops. NaN is no value.

        A jackknife of the percentile itself is erratic. So it is of the share of values below the
        percentile, times the quantile function's slope there, as in Woodruff's interval.
        """
        counts = np.isfinite(values).sum(axis=1)
        values, counts = values[counts > 0], counts[counts > 0]
        if not counts.size:
            return self.estimate(None, None)
        value, share = float(np.nanpercentile(values, percent)), percent / 100
        if len(values) < _LEAST_EVENTFUL_GROUPS or counts.sum() * share < _LEAST_IN_TAIL:
            return self.estimate(value, None)
        # A ramp in place of a step keeps drops from agreeing by chance on a small count.
        low, high = np.nanquantile(values, [0.5 * share, 1.5 * share])
        if not low < value < high:
            return self.estimate(value, None)
        below = np.nansum(np.interp(values, [low, value, high], [1, 0.5, 0]), axis=1)
        shift = (below - counts * below.sum() / counts.sum()) / (counts.sum() - counts)
        return self.estimate(value, value + shift * (high - low) / share * _ROUGHNESS)

    def percentiles(self, delays: Delays) -> dict[str, Estimate]:
        found = {}
        for row, percent in enumerate(PERCENTILES):
            value = number(delays.percentiles[row, 0])
            enough = delays.count.sum() * (100 - percent) >= 100 * _LEAST_IN_TAIL
            found[f"delay_p{percent}_s"] = self.estimate(
                value,
                delays.left_out[row] if enough else None,
                resolution=RESOLUTION * (value or 0.0),
            )
        return found


def divide(part: Real, whole: np.ndarray) -> Real:
    return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)


def number(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
