"""TR 38.901's numbers for single clusters and for the random maps."""

import numpy as np
import pytest

from simulator.radio.channels.clustered.urban_tables import STATES
from simulator.radio.geometry.path_loss import URBAN
from tests.clustered.drops import independent_links

#: Table 7.5-6: the clusters, r_τ, their shadowing, XPR and c_DS; then c_ASD, c_ASA and c_ZSA;
#: then σ_SF and the correlation distances of SF, K (in sight), DS, ASD, ASA, ZSD and ZSA.
COLUMNS = [
    ("uma", 0, (12, 2.5, 3, 8, 4, 6.5622, -3.4084), (5, 11, 7), (4, 37, 12, 30, 18, 15, 15, 15)),
    ("uma", 1, (20, 2.3, 3, 7, 3, 6.5622, -3.4084), (2, 15, 7), (6, 50, 40, 50, 50, 50, 50)),
    ("uma", 2, (12, 2.2, 4, 9, 5, 11, 0), (5, 8, 3), (7, 7, 10, 11, 17, 25, 25)),
    ("umi", 0, (12, 3, 3, 9, 3, 5, 0), (3, 17, 7), (4, 10, 15, 7, 8, 8, 12, 12)),
    ("umi", 1, (19, 2.1, 3, 8, 3, 11, 0), (10, 22, 7), (7.82, 13, 10, 10, 9, 10, 10)),
    ("umi", 2, (12, 2.2, 4, 9, 5, 11, 0), (5, 8, 3), (7, 7, 10, 11, 17, 25, 25)),
]
#: Tables 7.7.1-1 to 7.7.1-5: c_ASD, c_ASA, c_ZSD and c_ZSA, and the XPR.
DELAY_LINES = [
    ("A", (5, 11, 3, 3), 10),
    ("B", (10, 22, 3, 7), 8),
    ("C", (2, 15, 3, 7), 7),
    ("D", (5, 8, 3, 3), 11),
    ("E", (5, 11, 3, 7), 8),
]


@pytest.mark.parametrize(("model", "state", "clusters", "spreads", "maps"), COLUMNS)
def test_an_urban_column_is_the_standards(model, state, clusters, spreads, maps):
    ours, loss = STATES[model][state], URBAN[model]
    scalars = ours.clusters, ours.delay_scaling, ours.cluster_shadowing_db
    assert (*scalars, *ours.xpr_db, *ours.cluster_delay_ns) == clusters
    assert ours.cluster_spread_deg == spreads
    shadowing = loss.shadowing_db[state], loss.shadowing_distance_m[state]
    assert (*shadowing, *ours.distance_m[state > 0 :]) == maps


@pytest.mark.parametrize(("profile", "spreads", "xpr_db"), DELAY_LINES)
def test_a_delay_lines_rays_have_its_spreads_and_its_xpr(profile, spreads, xpr_db):
    keys = {"channel.model": "cdl", "channel.profile": profile}
    rays = independent_links(keys, 1).masts[0].model.site.rays()
    assert rays.angles[:, 0, 1:21].std(axis=1) == pytest.approx(spreads, rel=1e-3)
    assert -10 * np.log10(rays.cross_power[0, 1:]) == pytest.approx(xpr_db)
