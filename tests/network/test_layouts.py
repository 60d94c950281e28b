"""Lattices, wrap-around, walking and reuse groups, against plane geometry."""

import itertools

import numpy as np
import pytest
from scipy import stats

from simulator.radio.geometry.layout import Lattice, Layout
from simulator.radio.geometry.reuse import reuse_groups

D = 200
HEXAGON, SQUARE = D**2 * 3**0.5 / 2, D**2
LISTED = Layout(np.array([0, 100 + 0j]), 1, 10, 100)


def lattice(shape, sites, wrap=True, sectors=1, least=10):
    return Lattice(shape, sites, D, sectors=sectors, min_distance_m=least, wrap_around=wrap)


def polar(length, degrees):
    return length * np.exp(1j * np.radians(degrees))


def same_points(first, second):
    return len(first) == len(second) and abs(first[:, None] - second).min(axis=0).max() < 1e-6


def test_hexagonal_sites_lie_on_the_standards_rings():
    rings = [(D, 30), (3**0.5 * D, 0), (2 * D, 30)]
    sites = np.concatenate([[0], *(polar(r, first + 60 * np.arange(6)) for r, first in rings)])
    assert same_points(lattice("hexagonal", 7).sites, sites[:7])
    assert same_points(lattice("hexagonal", 19).sites, sites)
    assert lattice("hexagonal", 37).sites.size == 37 and lattice("hexagonal", 37).sites[0] == 0


def test_square_sites_are_centred_on_the_origin():
    assert same_points(lattice("square", 4).sites, polar(D / 2**0.5, 45 + 90 * np.arange(4)))


def test_each_sector_faces_a_neighbouring_site():
    layout = lattice("hexagonal", 7, sectors=3)
    assert layout.bearing_deg.tolist() == [30, 150, 270] * 7
    assert layout.site_of.tolist() == sorted([*range(7)] * 3)
    assert abs(polar(D, layout.bearing_deg[:3, None]) - layout.sites).min(axis=1).max() < 1e-6


@pytest.mark.parametrize(
    ("shape", "sites"),
    [("hexagonal", n) for n in (1, 7, 19, 37)] + [("square", n) for n in (1, 4, 9, 16)],
)
def test_with_wrap_around_every_user_sees_the_nearest_sites_of_an_endless_lattice(shape, sites):
    """Offsets are complex, so this holds the angles too."""
    layout = lattice(shape, sites)
    places = layout.uniform(300, np.random.default_rng(0))
    rings = {1: 0, 7: 1, 19: 2, 37: 3}.get(sites)
    if shape == "hexagonal":
        shift, turn = (rings + 1) * polar(D, 30) + rings * polar(D, 90), polar(1, 60)
    else:
        shift, turn = D * sites**0.5, 1j
    copies = [shift * (i + j * turn) for i, j in itertools.product(range(-3, 4), repeat=2)]
    ways = places - layout.sites[:, None] - np.array(copies)[:, None, None]
    shortest = np.take_along_axis(ways, abs(ways).argmin(axis=0)[None], 0)[0]
    np.testing.assert_allclose(layout.offsets(places), shortest, atol=1e-9)
    if sites > 4:  # every site has a full ring of neighbours
        neighbours = np.isclose(abs(layout.offsets(layout.sites)), D).sum(axis=0)
        assert set(neighbours) == {6 if shape == "hexagonal" else 4}


def test_without_wrap_around_offsets_are_plain():
    layout, places = lattice("square", 9, wrap=False), np.array([290 + 250j])
    np.testing.assert_array_equal(layout.offsets(places)[:, 0], places - layout.sites)


def assert_uniform(layout, places, cell_area):
    """Each site has an equal share, and rings around it hold users by their area."""
    offsets = places - layout.sites[:, None]
    site, radius = abs(offsets).argmin(axis=0), abs(offsets).min(axis=0)
    assert layout.contains(places).all() and radius.min() >= layout.min_distance_m
    assert stats.chisquare(np.bincount(site)).pvalue > 1e-3
    edges = np.linspace(layout.min_distance_m, D / 2, 6)
    areas = np.diff([*np.pi * edges**2, cell_area])
    counts = np.histogram(radius, [*edges, np.inf])[0]
    assert stats.chisquare(counts, areas / areas.sum() * places.size).pvalue > 1e-3
    angle = np.angle(offsets[site, np.arange(places.size)][radius < D / 2])
    assert stats.kstest(angle, "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


@pytest.mark.parametrize("wrap", [True, False])
@pytest.mark.parametrize(
    ("shape", "sites", "area"), [("hexagonal", 7, HEXAGON), ("square", 4, SQUARE)]
)
def test_users_start_uniform_and_stay_so(shape, sites, area, wrap):
    layout, rng = lattice(shape, sites, wrap, least=35), np.random.default_rng(1)
    place, heading = layout.uniform(6000, rng), polar(1, rng.uniform(0, 360, 6000))
    assert_uniform(layout, place, area)
    for _ in range(80):
        place, heading = layout.walk(place, heading, np.full(6000, 5.0))
    assert_uniform(layout, place, area)


def test_the_overlap_of_listed_sites_is_no_more_crowded_than_the_rest():
    rng, lens = np.random.default_rng(2), 100**2 * (2 * np.pi / 3 - 3**0.5 / 2)
    holes = np.pi * 10**2  # about half of each site's lies in the lens
    share = (lens - holes) / (2 * np.pi * 100**2 - lens - 2 * holes)
    place, heading = LISTED.uniform(10_000, rng), polar(1, rng.uniform(0, 360, 10_000))
    for _ in range(2):
        in_both = (abs(place - LISTED.sites[:, None]) <= 100).all(axis=0)
        assert in_both.mean() == pytest.approx(share, abs=4 * (share * (1 - share) / 10_000) ** 0.5)
        for _ in range(60):
            place, heading = LISTED.walk(place, heading, np.full(10_000, 4.0))
        assert LISTED.contains(place).all()


@pytest.mark.parametrize(
    ("wrap", "start", "heading", "end", "then"),
    [
        (True, 296 + 50j, 0.8 + 0.6j, -296 + 56j, 0.8 + 0.6j),
        (False, 296 + 50j, 0.8 + 0.6j, 296 + 56j, -0.8 + 0.6j),
        (False, 296 + 298j, 0.8 + 0.6j, 296 + 296j, -0.8 - 0.6j),
        (False, 96 + 50j, 0.8 + 0.6j, 104 + 56j, 0.8 + 0.6j),
        (True, 185 + 0j, 1 + 0j, 185 + 0j, -1 + 0j),
    ],
    ids=["wraps", "reflects", "in a corner", "into the next cell", "off a mast's circle"],
)
def test_a_walk_of_ten_metres(wrap, start, heading, end, then):
    found = lattice("square", 9, wrap).walk(np.array([start]), np.array([heading]), np.array([10]))
    np.testing.assert_allclose(np.ravel(found), [end, then], atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "sites", "wrap", "reuse", "distance"),
    [
        *(("hexagonal", 37, False, n, n**0.5) for n in (1, 3, 4, 7)),  # MacDonald (1979)
        ("hexagonal", 19, False, 3, 3**0.5),
        ("square", 16, True, 2, 2**0.5),
        ("square", 16, True, 4, 2),
        ("square", 16, True, 8, 8**0.5),
        ("square", 9, True, 3, 2**0.5),
        ("square", 25, True, 5, 5**0.5),
        ("square", 1024, True, 4, 2),
    ],
)
def test_reuse_finds_the_classical_patterns(shape, sites, wrap, reuse, distance):
    layout = lattice(shape, sites, wrap)
    groups = np.array(reuse_groups(layout, reuse))
    together = (groups[:, None] == groups) & ~np.eye(sites, dtype=bool)
    assert set(groups) == set(range(reuse))
    assert abs(layout.offsets(layout.sites))[together].min() >= distance * D * (1 - 1e-9)


@pytest.mark.parametrize("sites", [1, 7, 19])
def test_reuse_three_separates_the_sectors_by_their_bearing(sites):
    groups = np.reshape(reuse_groups(lattice("hexagonal", sites, sectors=3), 3), (sites, 3))
    assert set(groups[0]) == {0, 1, 2} and (groups == groups[0]).all()


def test_listed_sites_in_a_row_alternate():
    groups = reuse_groups(Layout(100 * np.array([0, 3, 1, 4, 2, 5]) + 0j, 1, 10, 60), 2)
    assert groups[0::2] == (groups[0], 1 - groups[0], groups[0])
    assert groups[1::2] == (1 - groups[0], groups[0], 1 - groups[0])


def test_as_many_groups_as_cells_leaves_each_alone():
    assert sorted(reuse_groups(lattice("hexagonal", 7, sectors=3), 21)) == [*range(21)]


def test_users_of_a_lone_listed_site_lie_around_it():
    places = Layout(np.array([300 - 200j]), 3, 10, 60).uniform(200, np.random.default_rng(0))
    assert abs(abs(places - (300 - 200j)) - 35).max() <= 25


@pytest.mark.parametrize("reuse", [2, 4, 5, 6])
@pytest.mark.parametrize("listed", [False, True])
def test_no_sector_would_be_farther_from_another_reuse_group(listed, reuse):
    """By Σ d⁻⁴ between the sectors' centres, a third of the way to the site that each faces."""
    layout = lattice("hexagonal", 19, wrap=False, sectors=3)
    if listed:
        sites = layout.sites + np.random.default_rng(0).normal(0, 30, (19, 2)) @ [1, 1j]
        layout = Layout(sites, 3, 10, D / 3**0.5)
    centres = (layout.sites[:, None] + polar(D / 3, np.array([30, 150, 270]))).ravel()
    nearness = (abs(centres[:, None] - centres) + np.diag([np.inf] * 57)) ** -4.0
    groups = np.array(reuse_groups(layout, reuse))
    cost = nearness @ (groups[:, None] == np.arange(reuse))
    np.testing.assert_allclose(cost[np.arange(57), groups], cost.min(axis=1))


@pytest.mark.parametrize("reuse", [9, 12])
def test_sectors_find_the_classical_patterns_too(reuse):
    """The sectors' centres are a hexagonal lattice of their own, D/√3 apart."""
    layout = lattice("hexagonal", 37, wrap=False, sectors=3)
    centres = (layout.sites[:, None] + polar(D / 3, np.array([30, 150, 270]))).ravel()
    groups = np.array(reuse_groups(layout, reuse))
    together = (groups[:, None] == groups) & ~np.eye(111, dtype=bool)
    assert abs(centres[:, None] - centres)[together].min() >= (reuse / 3) ** 0.5 * D * (1 - 1e-9)
