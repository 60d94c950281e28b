"""Path loss, wall loss and line-of-sight probability of 3GPP TR 38.901, section 7.4."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Real

LIGHT_M_PER_S = 299_792_458.0

# Where table 7.4.1-1 holds.
DISTANCE_RANGE_M = (10.0, 5000.0)
FREQUENCY_RANGE_GHZ = (0.5, 100.0)
USER_HEIGHT_RANGE_M = (1.5, 22.5)
#: Correlation distance of the line-of-sight state (table 7.6.3.1-2).
SIGHT_DISTANCE_M = 50.0
#: The standard prescribes its fixed wall loss below this frequency.
FIXED_WALL_BELOW_GHZ = 6.0
#: By release, the loss of infrared-reflecting glass: dB, and dB per GHz (table 7.4.3-1).
_COATED_GLASS = {16: (23, 0.3), 19: (25.4, 0.11)}


@dataclass(frozen=True)
class UrbanModel:
    mast_m: float
    los: tuple[float, float, float]  # intercept, dB per decade, weight of the breakpoint term
    nlos: tuple[float, float, float, float]  # intercept, per decade of d and of f, per metre of h
    sight_decay_m: float
    sees_over_roofs: bool  # whether the rules for users above 13 m apply
    shadowing_db: tuple[float, float, float]  # with and without line of sight, and indoors
    shadowing_distance_m: tuple[float, float, float]  # likewise (table 7.5-6)

    def loss_db(
        self, ground_m: Real, sight: np.ndarray, ghz: float, mast_m: float, user_m: Real, dice: Real
    ) -> Real:
        """Table 7.4.1-1. `dice` holds two uniform numbers for each link's environment height."""
        rise, ambient = mast_m - user_m, np.ones(ground_m.shape)
        if np.any(over := self._over_roofs(ground_m, user_m)):
            choices = np.floor((user_m - 1.5 - 12) / 3 + 1e-9) + 1  # of 12, 15, ... m
            high = (dice[0] > 1 / (1 + over)) & (choices > 0)
            ambient = np.where(high, 12 + 3 * np.floor(dice[1] * choices), 1.0)
        lg_d, lg_f = np.log10(np.hypot(ground_m, rise)), np.log10(ghz)
        breakpoint_m = 4 * (mast_m - ambient) * (user_m - ambient) * ghz * 1e9 / LIGHT_M_PER_S
        intercept, slope, weight = self.los
        beyond = 40 * lg_d - weight * np.log10(breakpoint_m**2 + rise**2)
        los = intercept + 20 * lg_f + np.where(ground_m < breakpoint_m, slope * lg_d, beyond)
        intercept, slope, by_frequency, by_height = self.nlos
        nlos = intercept + slope * lg_d + by_frequency * lg_f - by_height * (user_m - 1.5)
        return np.where(sight, los, np.maximum(los, nlos))

    def sight_probability(self, ground_m: Real, user_m: Real) -> Real:
        """Table 7.4.2-1, for the part of the distance that lies outdoors."""
        near = 18 / np.maximum(ground_m, 18)
        at_street_level = near + np.exp(-ground_m / self.sight_decay_m) * (1 - near)
        return at_street_level * (1 + self._over_roofs(ground_m, user_m))

    def _over_roofs(self, ground_m: Real, user_m: Real) -> Real:
        """The standard's C(d, h)."""
        by_height = (np.maximum(user_m - 13, 0) / 10) ** 1.5 * self.sees_over_roofs
        return by_height * 1.25 * (ground_m / 100) ** 3 * np.exp(-ground_m / 150) * (ground_m > 18)


def wall_loss_db(
    high_loss: np.ndarray, indoor_m: Real, normal: Real, ghz: float, release: int = 16
) -> Real:
    """Table 7.4.3-2: glass or infrared-reflecting glass in concrete, and the way inside."""
    materials_db = [a + b * ghz for a, b in ((2, 0.2), _COATED_GLASS[release], (5, 4))]
    glass, coated, concrete = 10 ** (-np.array(materials_db) / 10)
    through = np.where(high_loss, 0.7 * coated + 0.3 * concrete, 0.3 * glass + 0.7 * concrete)
    wall_db = 5 - 10 * np.log10(np.maximum(through, 1e-100))
    return wall_db + 0.5 * indoor_m + np.where(high_loss, 6.5, 4.4) * normal


def fixed_wall_loss_db(indoor_m: Real) -> Real:
    """Table 7.4.3-3: one wall for all buildings, and the way inside."""
    return 20 + 0.5 * indoor_m


def car_loss_db(normal: Real) -> Real:
    """Section 7.4.3.2, for windows that are not metallised."""
    return 9 + 5 * normal


URBAN = {
    "uma": UrbanModel(25, (28, 22, 9), (13.54, 39.08, 20, 0.6), 63, True, (4, 6, 7), (37, 50, 7)),
    "umi": UrbanModel(
        10, (32.4, 21, 9.5), (22.4, 35.3, 21.3, 0.3), 36, False, (4, 7.82, 7), (10, 13, 7)
    ),
}
