"""Outdoor path loss and line-of-sight probability of 3GPP TR 38.901, section 7.4."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Real

LIGHT_M_PER_S = 299_792_458.0

# Where table 7.4.1-1 holds.
DISTANCE_RANGE_M = (10.0, 5000.0)
FREQUENCY_RANGE_GHZ = (0.5, 100.0)
LOWEST_USER_M = 1.5
#: Correlation distance of the line-of-sight state (table 7.6.3.1-2).
SIGHT_DISTANCE_M = 50.0


@dataclass(frozen=True)
class UrbanModel:
    mast_m: float
    los: tuple[float, float, float]  # intercept, dB per decade, weight of the breakpoint term
    nlos: tuple[float, float, float, float]  # intercept, per decade of d and of f, per metre of h
    sight_decay_m: float
    tallest_user_m: float  # above 13 m, UMa has further terms that are not modelled
    shadowing_db: tuple[float, float]  # with and without line of sight
    shadowing_distance_m: tuple[float, float]  # likewise (table 7.5-6)

    def loss_db(
        self, ground_m: Real, sight: np.ndarray, ghz: float, mast_m: float, user_m: float
    ) -> Real:
        """Table 7.4.1-1, with an environment height of 1 m."""
        rise = mast_m - user_m
        lg_d, lg_f = np.log10(np.hypot(ground_m, rise)), np.log10(ghz)
        breakpoint_m = 4 * (mast_m - 1) * (user_m - 1) * ghz * 1e9 / LIGHT_M_PER_S
        intercept, slope, weight = self.los
        beyond = 40 * lg_d - weight * np.log10(breakpoint_m**2 + rise**2)
        los = intercept + 20 * lg_f + np.where(ground_m < breakpoint_m, slope * lg_d, beyond)
        intercept, slope, by_frequency, by_height = self.nlos
        nlos = intercept + slope * lg_d + by_frequency * lg_f - by_height * (user_m - 1.5)
        return np.where(sight, los, np.maximum(los, nlos))

    def sight_probability(self, ground_m: Real) -> Real:
        """Table 7.4.2-1."""
        near = np.minimum(18 / ground_m, 1)
        return near + np.exp(-ground_m / self.sight_decay_m) * (1 - near)


URBAN = {
    "uma": UrbanModel(25, (28, 22, 9), (13.54, 39.08, 20, 0.6), 63, 13, (4, 6), (37, 50)),
    "umi": UrbanModel(10, (32.4, 21, 9.5), (22.4, 35.3, 21.3, 0.3), 36, 22.5, (4, 7.82), (10, 13)),
}
