"""Helical, herringbone and arc teeth."""

import numpy as np
import pytest
import shapely
from helpers import apart, assert_meshes, distances, pair, points, polygon, reimported

import ncg_cad as ncg

CUTTERS = [ncg.InvoluteRack((24, 20)), ncg.EllipseInvolute(30), ncg.Cycloid(0.7), ncg.Cycloid(0.8, 7)]
TRACES = [ncg.Spur(), ncg.Helical(-25), ncg.Herringbone(45), ncg.Herringbone(-20, gap=2), ncg.Arc(40)]


@pytest.mark.parametrize("trace", TRACES, ids=repr)
@pytest.mark.parametrize("cutter", CUTTERS, ids=lambda cutter: cutter.kind)
def test_every_cutter_with_every_trace_meshes_and_makes_a_valid_solid(cutter, trace):
    gear_pair = ncg.Pair(ncg.Oval(30, 24), 22, width=8, cutter=cutter, trace=trace)
    assert gear_pair.mate.solid().isValid()
    assert gear_pair.mate.solid().Volume() == pytest.approx(gear_pair.mate.mass_properties().volume, rel=1e-3)
    assert_meshes(gear_pair, 4.0 if trace.kind == "arc" else 6.9, poses=3)


def drive_flank_angle(gear, radius, z):
    """Where the first tooth's drive flank crosses a circle."""
    crossings = polygon(points(gear.outline(z, 1e-5))).exterior.intersection(
        shapely.Point(0, 0).buffer(radius, 2000).exterior
    )
    angles = np.angle(points(shapely.get_coordinates(crossings)))
    return angles[np.abs(angles - np.pi / 2 / gear.teeth).argmin()]


def test_a_round_helical_gear_is_a_right_handed_twist():
    gear_pair = ncg.Pair(ncg.Circle(), 20, 2, trace=ncg.Helical(30), shift=0.2)
    radius = gear_pair.center_distance / 2
    assert radius == pytest.approx(20 / np.cos(np.radians(30)))
    twisted = points(gear_pair.driver.outline(0, 1e-4)) * np.exp(1j * 10 * np.tan(np.radians(30)) / radius)
    assert distances(twisted, gear_pair.driver.outline(10, 1e-4)).max() < 5e-4
    assert np.abs(twisted).max() == pytest.approx(radius + 1.2 * 2, abs=3e-4)
    assert gear_pair.overlap_ratio == pytest.approx(10 * np.sin(np.radians(30)) / (2 * np.pi))


def test_a_helical_ellipse_keeps_its_pitch_curve_in_every_section():
    gear_pair = pair("helical-ellipse")
    for z in (0, 10):
        heights = distances(points(gear_pair.driver.outline(z)), gear_pair.driver.pitch_curve(4000)[:-1])
        assert heights.max() == pytest.approx(1.25 * gear_pair.module, abs=1e-3)
        assert_meshes(gear_pair, z, poses=3)


def test_a_gear_undercut_over_part_of_its_face_width_meshes_and_is_valid(tmp_path):
    wide = ncg.Pair(ncg.Ellipse(0.45), 17, 2, width=24, trace=ncg.Helical(15))
    middle, full_width = (
        {(u.tooth, u.flank) for u in gear_pair.driver.undercut} for gear_pair in (wide.replace(width=0.1), wide)
    )
    assert middle < full_width
    assert reimported(wide.driver.solid(), tmp_path).isValid()
    for z in (0.3, 7.7, 19.1):
        assert_meshes(wide, z, poses=3)


def test_a_herringbone_is_symmetric_and_its_groove_clears_the_roots():
    gear_pair = ncg.Pair(ncg.Ellipse(0.2), 21, 2, trace=ncg.Herringbone(25, gap=2))
    assert apart(gear_pair.driver.outline(1.5), gear_pair.driver.outline(8.5)) < 1e-6
    groove = distances(points(gear_pair.driver.outline(5)), gear_pair.driver.pitch_curve(4000)[:-1])
    assert groove == pytest.approx(2 * 1.35, abs=1e-3)


def test_arc_flanks_follow_their_two_blades():
    gear, head = pair("arc-pair").driver, 500 + np.pi
    sag = 42 * (drive_flank_angle(gear, 42, 42) - drive_flank_angle(gear, 42, 2))
    assert sag == pytest.approx(head - np.sqrt(head**2 - 40**2), abs=5e-4)
    assert pair("arc-pair").check().contact_ratio == pytest.approx((1.60754, 1.60754), abs=1e-4)


@pytest.mark.parametrize(("radius", "message"), [(40, "head is too small"), (60, "comes to a point at the ends")])
def test_a_cutter_head_that_is_too_small_is_refused(radius, message):
    with pytest.raises(ncg.DesignError, match=message):
        pair("arc-pair").replace(trace=ncg.Arc(radius)).check()


def test_a_herringbone_of_zero_helix_angle_keeps_its_groove():
    grooved = ncg.Pair(ncg.Ellipse(0.2), 21, 2, trace=ncg.Herringbone(0, gap=1))
    assert apart(grooved.driver.outline(1), grooved.replace(trace=ncg.Spur()).driver.outline()) < 1e-3
    assert grooved.driver.solid().isValid()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_roller_that_is_wider_than_the_head_still_cuts_its_teeth():
    cutter = ncg.Cycloid(aspect=0.655, roller=12)
    gear_pair = ncg.Pair(ncg.Polar("1 + 0.08*cos(4*phi)"), 40, 1, width=3, cutter=cutter, trace=ncg.Arc(8))
    assert_meshes(gear_pair, 1.5, poses=3)
