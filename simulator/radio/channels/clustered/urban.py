"""The rays of urban macro and micro cells: TR 38.901, section 7.5, steps 4 to 7."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from simulator.arrays import Indices, PerUser, Real, from_db
from simulator.radio.channels.clustered import urban_tables as tables
from simulator.radio.channels.clustered.rays import (
    Clusters,
    DirectRay,
    Rays,
    own_draws,
    spread_into_rays,
)
from simulator.radio.geometry.path_loss import LIGHT_M_PER_S
from simulator.radio.geometry.propagation import Paths, RandomField
from simulator.radio.streams import Streams

_MOST_CLUSTERS = 20
_WEAKEST_CLUSTER = 10**-2.5  # of the strongest
_WIDEST_DEG = np.array([[104], [104], [52], [52]])
_LEAST_CLUSTER_DELAY_NS = 0.25


class Parameters(NamedTuple):
    """The large-scale parameters of one site's links."""

    state: Indices  # 0 in sight, 1 out of sight, 2 indoors
    rician_k_db: PerUser  # which counts only in sight
    delay_spread_s: PerUser
    spreads_deg: Real  # ASD, ASA, ZSD and ZSA, on a first axis
    mean_lg_zsd: PerUser
    zod_offset_deg: PerUser


@dataclass(frozen=True)
class Urban:
    scenario: str  # uma or umi
    ghz: float
    mast_m: float
    streams: Streams
    polarisations: int = 1  # of a terminal
    release: int = 16

    def parameters(self, site: int, paths: Paths) -> Parameters:
        """Step 4. The shadowing that the paths have already is the first of the seven."""
        state = np.where(paths.people.indoor, 2, 1 - paths.sight[site])
        places = paths.offset[site] + paths.people.map_shift
        maps, normal = self.streams.shared().of_cell(site), np.empty((7, state.size))
        for number in np.unique(state).tolist():
            column, who = self._states[number], state == number
            fields = [
                RandomField(distance, maps.at("large-scale parameters", 6 * number + index))
                for index, distance in enumerate(column.distance_m)
            ]
            white = [paths.shadowing[site, who], *(field.at(places[who]) for field in fields)]
            normal[:, who] = np.einsum("ij,ju->iu", _mixing(column), white)
        mean, deviation = (self._at_carrier(name, state).T for name in ("lg_mean", "lg_deviation"))
        zsd_mean, zsd_deviation, zod_offset = self._zenith_of_departure(site, paths)
        lg = (
            np.insert(mean, 3, zsd_mean, 0) + np.insert(deviation, 3, zsd_deviation, 0) * normal[2:]
        )
        k_mean, k_deviation = tables.RICIAN_K_DB[self.scenario]
        k_db, spreads = k_mean + k_deviation * normal[1], np.minimum(10 ** lg[1:], _WIDEST_DEG)
        return Parameters(state, k_db, 10 ** lg[0], spreads, zsd_mean, zod_offset)

    def rays(self, site: int, paths: Paths) -> Rays:
        given, people, streams = self.parameters(site, paths), paths.people, self.streams
        streams, sight = streams.of_cell(site), given.state == 0
        shapes = (5, _MOST_CLUSTERS), (5, _MOST_CLUSTERS)
        uniform, normal = own_draws(streams, "clusters", people.key, *shapes)
        delay, power = self._delays_and_powers(given, uniform[0], normal[0])
        direct_power = sight / (1 + from_db(-given.rician_k_db))
        scattered = power * (1 - direct_power[:, None])
        with_direct = scattered + direct_power[:, None] * (np.arange(_MOST_CLUSTERS) == 0)
        factors = np.where(
            sight, polyval(given.rician_k_db, np.transpose(tables.SIGHT_POLYNOMIALS)), 1
        )

        azimuth, rise = np.degrees([np.angle(paths.offset[site]), paths.elevation[site]])
        direct = np.array([azimuth, azimuth + 180, 90 - rise, 90 + rise])
        centre = [*direct[:2], direct[2] + given.zod_offset_deg, 90 + rise * ~people.indoor]
        angles = self._deviations(given, with_direct, factors[1:]) * np.sign(uniform[1:] - 0.5)
        angles += normal[1:] * given.spreads_deg[..., None] / 7
        angles += (np.array(centre) - sight * angles[..., 0])[..., None]

        within = self._column("cluster_spread_deg", given.state).T
        c_ds = np.maximum(
            self._at_carrier("cluster_delay_ns", given.state), _LEAST_CLUSTER_DELAY_NS
        )
        ranked = np.sort(power)
        xpr_db = self._column("xpr_db", given.state)
        clusters = Clusters(
            power=scattered * (power >= _WEAKEST_CLUSTER * ranked[:, -1:]),
            delay_s=delay / factors[0, :, None],
            angles=angles,
            spreads=np.insert(within, 2, 3 / 8 * 10**given.mean_lg_zsd, 0)[..., None],
            split_s=1e-9 * c_ds[:, None] * (power >= ranked[:, -2:-1]),
            xpr_db=(xpr_db[:, :1], xpr_db[:, 1:]),
        )
        distance = np.hypot(abs(paths.offset[site]), self.mast_m - people.height_m)
        cycles = -distance * self.ghz * 1e9 / LIGHT_M_PER_S % 1
        ray = DirectRay(direct_power, direct, cycles)
        return spread_into_rays(clusters, ray, streams, people.key, self.polarisations)

    def _delays_and_powers(
        self, given: Parameters, uniform: Real, normal: Real
    ) -> tuple[Real, Real]:
        """Steps 5 and 6, before a direct ray is allowed for."""
        count, scaling, shadowing_db = (
            self._column(name, given.state)[:, None]
            for name in ("clusters", "delay_scaling", "cluster_shadowing_db")
        )
        exists = np.arange(_MOST_CLUSTERS) < count
        delay = np.sort(np.where(exists, -np.log1p(-uniform), np.inf))
        delay = np.where(exists, delay - delay[:, :1], 0)
        power = exists * np.exp(-delay * (scaling - 1)) * from_db(-shadowing_db * normal)
        return delay * scaling * given.delay_spread_s[:, None], power / power.sum(1, keepdims=True)

    def _deviations(self, given: Parameters, power: Real, factors: Real) -> Real:
        """Step 7: the weaker a cluster, the farther its four angles lie from their centres."""
        scaling = [tables.ANGLE_SCALING[each.clusters] for each in self._states]
        c_phi, c_theta = (np.array(scaling)[given.state].T * factors)[..., None]
        weakness = -np.log(np.where(power > 0, power / power.max(axis=1, keepdims=True), 1))
        azimuth, zenith = 2 / 1.4 * np.sqrt(weakness) / c_phi, weakness / c_theta
        return given.spreads_deg[..., None] * np.array([azimuth, azimuth, zenith, zenith])

    def _zenith_of_departure(self, site: int, paths: Paths) -> tuple[PerUser, PerUser, PerUser]:
        """Tables 7.5-7 and 7.5-8: the mean and deviation of lg ZSD, and the offset of the ZOD.

        An indoor terminal takes the row of its path's outdoor part.
        """
        sight, d, height = paths.sight[site], abs(paths.offset[site]), paths.people.height_m
        if self.scenario == "uma":
            lg_f, above = self._lg_carrier, height - 1.5
            mean = np.maximum(np.where(sight, 0.75, 0.9) - 2.1e-3 * d - 0.01 * above, -0.5)
            exponent = (0.208 * lg_f - 0.782) * np.log10(np.maximum(d, 25)) + 2.03 - 0.13 * lg_f
            offset = 7.66 * lg_f - 5.96 - 10 ** (exponent - 0.07 * above)
            return mean, np.where(sight, 0.4, 0.49), offset * ~sight
        above = height - self.mast_m
        los = np.maximum(0.83 - 14.8e-3 * d + 0.01 * abs(above), -0.21)
        nlos = np.maximum(0.2 - 3.1e-3 * d + 0.01 * np.maximum(above, 0), -0.5)
        offset = -(10 ** (3.3 - 1.5 * np.log10(np.maximum(d, 10))))
        return np.where(sight, los, nlos), np.full(d.size, 0.35), offset * ~sight

    @property
    def _states(self) -> tuple[tables.State, ...]:
        return (tables.STATES_19 if self.release == 19 else tables.STATES)[self.scenario]

    @property
    def _lg_carrier(self) -> float:
        """The tables' L. Below 6 GHz (UMa) or 2 GHz (UMi) they hold their values there."""
        return np.log10(max(self.ghz, 6) if self.scenario == "uma" else 1 + max(self.ghz, 2))

    def _column(self, name: str, state: Indices) -> Real:
        return np.array([getattr(column, name) for column in self._states], float)[state]

    def _at_carrier(self, name: str, state: Indices) -> Real:
        lines = self._column(name, state)
        return lines[..., 0] + lines[..., 1] * self._lg_carrier


def _mixing(column: tables.State) -> Real:
    """The lower Cholesky factor of the cross-correlations."""
    lower = np.eye(7)
    lower[np.tril_indices(7, -1)] = np.concatenate(column.correlation)
    return np.asarray(np.linalg.cholesky(lower + np.tril(lower, -1).T), float)
