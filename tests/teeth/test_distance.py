"""The signed distance from points to an outline."""

import numpy as np
import pytest
import shapely
from helpers import machine

import ncg_cad as ncg
from ncg_cad.teeth.check.distance import OutlineDistance
from ncg_cad.teeth.check.outlines import _is_simple


def boundary_and_points(teeth):
    """A gear of module 1, and points in and round its teeth."""
    part = machine(ncg.Pair(ncg.Ellipse(0.3), teeth, 1)).components[0].part
    boundary, rng = OutlineDistance(part.section(0), 0.001, 1), np.random.default_rng(teeth)
    return boundary, rng.choice(boundary.points, 5000) + rng.uniform(-1, 1, (5000, 2)) @ [1, 1j]


def test_gaps_are_the_distances_to_the_outline_and_negative_inside():
    boundary, points = boundary_and_points(19)
    loop = boundary.contour.polyline(1e-5)
    gear = shapely.Polygon(np.column_stack([loop.real, loop.imag]))
    points = points[:400]
    distance = shapely.distance(gear.exterior, shapely.points(points.real, points.imag))
    signed = np.where(shapely.contains_xy(gear, points.real, points.imag), -distance, distance)
    near, far = distance < 0.1, distance > 0.3
    assert min(near.sum(), far.sum()) > 30
    assert boundary.gaps(points, 0.3)[near] == pytest.approx(signed[near], abs=1e-4)
    assert (boundary.gaps(points, 0.3)[far] == 0.3).all()


@pytest.mark.parametrize("teeth", [19, 151], ids=["within the grid", "larger than the grid"])
def test_ruling_out_far_points_changes_no_gap(teeth):
    boundary, points = boundary_and_points(teeth)
    plain = boundary.gaps(points, 0.3)
    assert 0.2 < (plain < 0.3).mean() < 0.8
    assert (boundary.gaps(points, 0.3, mostly_far=True) == plain).all()


@pytest.mark.parametrize("reach", [0.3, 50])
@pytest.mark.parametrize("gear", [0, 1], ids=["driver", "mate"])
@pytest.mark.parametrize("internal", [False, True], ids=["external", "internal"])
def test_using_the_repetition_of_a_round_gear_changes_no_gap(internal, gear, reach):
    part = machine(ncg.Pair(ncg.Circle(), (17, 53), 1, internal=internal)).components[gear].part
    plain = OutlineDistance(part.section(0), 0.001, 1)
    repeated = OutlineDistance(part.section(0), 0.001, 1, part.bands[0].repetition)
    rng = np.random.default_rng(0)
    points = rng.choice(plain.points, 3000) + reach * rng.uniform(-1, 1, (3000, 2)) @ [1, 1j]
    expected, actual = plain.nearest(points, reach), repeated.nearest(points, reach, mostly_far=True)
    assert (expected.gap < reach).mean() > 0.5
    assert actual.gap == pytest.approx(expected.gap, abs=1e-9)
    assert actual.normal == pytest.approx(expected.normal, abs=1e-6)


@pytest.mark.parametrize(
    ("repeat", "is_simple"),
    [
        ([(10, 0), (12, 0.3), (12, 0.6)], True),
        ([(10, 0), (12, 0.6), (12, 0.3), (10, 0.7)], False),
        ([(10, 0), (12, 0.3), (11.5, 1.4), (10, 0.7)], False),
        ([(10, 0), (14, 1.5), (14, 2.2), (11, 2.2), (15, 1.6), (10, 0.5)], False),
    ],
    ids=["plain", "crosses itself", "crosses its neighbour", "reaches far round"],
)
def test_a_crossing_is_found_from_the_repeats_of_an_outline(repeat, is_simple):
    radius, repeats_turned = np.transpose(repeat)
    loop = (radius * np.exp(2j * np.pi * (repeats_turned + np.arange(12)[:, None]) / 12)).ravel()
    assert shapely.LinearRing(np.column_stack([loop.real, loop.imag])).is_simple == is_simple
    assert _is_simple(loop, 12) == is_simple
