"""Tooth forms, against closed forms and the papers."""

import numpy as np
import pytest
from helpers import assert_meshes, distances, pair, placed, points, polygon

import ncg_cad as ncg


@pytest.mark.parametrize(
    ("teeth", "module", "angle", "shift"), [(24, 2, 20, 0), (40, 20, 14.5, 0.3), (300, 0.2, 25, -0.2)]
)
def test_a_round_gear_has_the_closed_form_involute(teeth, module, angle, shift):
    gear = ncg.Pair(
        ncg.Circle(), teeth, module, shift=shift, backlash=0.04 * module, cutter=ncg.InvoluteRack(angle)
    ).driver
    radius, alpha = teeth * module / 2, np.radians(angle)
    r = radius + module * np.linspace(shift - 0.4, shift + 1, 50)
    at_r = np.arccos(radius * np.cos(alpha) / r)
    thickness = module * (np.pi / 2 + 2 * shift * np.tan(alpha) - 0.02)
    half = thickness / (2 * radius) + np.tan(alpha) - alpha - np.tan(at_r) + at_r
    flanks = np.concatenate([r * np.exp(1j * (np.pi / teeth + side * half)) for side in (1, -1)])
    outline = gear.outline(chord=2e-5)
    assert distances(flanks, outline).max() < 3e-4
    radii = np.abs(points(outline))
    assert (radii.min(), radii.max()) == pytest.approx(radius + module * (shift + np.array([-1.25, 1])), abs=3e-4)


def rack_gap(outline, radius, module, rolls):
    """Minimum distance of each point to a 20° rack with rounded tips, over all its positions on a round gear."""
    local = outline[:, None] * np.exp(-1j * rolls / radius)
    x = np.abs((local.imag + rolls + np.pi * module / 2) % (np.pi * module) - np.pi * module / 2)
    alpha, tip = np.radians(20), 0.38 * module
    floor = tip - 1.25 * module
    corner = np.pi * module / 4 + floor * np.tan(alpha) - tip / np.cos(alpha) + 1j * floor
    offset = x + 1j * (local.real - radius) - corner
    along = offset * np.exp(-1j * (np.pi / 2 - alpha))
    gap = np.where(along.real > 0, -along.imag, np.where(offset.real < 0, -offset.imag, np.abs(offset)))
    return gap.min(axis=1) - tip


def test_fillet_and_undercut_are_what_a_rolling_rack_leaves():
    outline = points(ncg.Pair(ncg.Circle(), 9, 3).driver.outline())
    cut = outline[(np.abs(outline) < 16.49) & (np.abs(np.angle(outline)) < 0.4)]
    assert np.abs(rack_gap(cut, 13.5, 3, np.linspace(-20, 20, 4001))).max() < 5e-4


def test_undercut_begins_at_the_theoretical_tooth_count_and_has_the_theoretical_depth():
    assert not ncg.Pair(ncg.Circle(), 18, 2).driver.undercut
    flanks = ncg.Pair(ncg.Circle(), 17, 2).driver.undercut
    reach = 2 * (1.25 - 0.38 * (1 - np.sin(np.radians(20))))
    assert len(flanks) == 34
    assert flanks[0].depth == pytest.approx(reach - 17 * np.sin(np.radians(20)) ** 2, abs=1e-6)


def undercut(gear):
    return {side: [u.tooth for u in gear.undercut if u.flank == side] for side in ("drive", "coast")}


def test_the_expected_flanks_of_the_asymmetric_ellipse_are_undercut():
    asymmetric = pair("asymmetric-teeth")
    assert undercut(asymmetric.driver) == {"drive": [], "coast": [8, 9, 10, 17, 18, 19]}
    assert undercut(asymmetric.replace(cutter=ncg.InvoluteRack()).driver) == {
        "drive": [1, 2, 11, 12],
        "coast": [8, 9, 18, 19],
    }


def test_the_default_cutter_tip_radius_fits_and_one_too_large_is_refused():
    with pytest.raises(ncg.DesignError, match="tip_radius = 0.38.*tip_radius = 0.308 works"):
        ncg.Pair(ncg.Circle(), 30, 1, cutter=ncg.InvoluteRack((30, 20), tip_radius=0.38))
    assert_meshes(ncg.Pair(ncg.Circle(), 30, 1, cutter=ncg.InvoluteRack((30, 20))))


@pytest.mark.parametrize(("shift", "word"), [(0.55, "thin tips"), (0.9, "pointed")])
def test_thin_and_pointed_tips_are_reported(shift, word):
    gear_pair = ncg.Pair(ncg.Circle(), (10, 60), 2, shift=shift)
    assert any(word in text for text in gear_pair.warnings)
    assert gear_pair.driver.solid().isValid()


def test_a_rack_that_comes_to_a_point_is_reported():
    gear_pair = ncg.Pair(ncg.Ellipse(0.3), 40, 1, cutter=ncg.InvoluteRack(35))
    assert any("1.122 modules deep" in text for text in gear_pair.warnings)
    assert_meshes(gear_pair)


def test_the_ellipse_involute_pressure_angles_match_the_reference_table():
    table = ncg.pressure_angle_table(pair("ellipse-involute"), [10, 20, 30, 40, 50, 60, 80, 90])
    assert [row.pressure_angle for row in table] == pytest.approx(
        [30.5, 27.9, 24.7, 22.0, 19.8, 18.0, 14.7, 13.3], abs=0.051
    )
    assert [row.free_of_undercut for row in table] == [True] * 4 + [False] * 4


def test_the_tip_and_root_of_the_oval_match_the_reference():
    oval = pair("ellipse-involute")
    assert distances(np.array([37.52828 + 0j]), oval.driver.outline(chord=1e-5))[0] < 2e-4
    assert distances(np.array([42.10554j]), oval.mate.outline(chord=1e-5))[0] < 2e-4


def test_rolling_ellipses_are_scaled_to_close():
    assert ncg.Cycloid(0.7).semi_axes(3.432939) == pytest.approx((1.00187, 0.70131), abs=1e-5)
    assert ncg.Cycloid(1.4 / 1.8).semi_axes(6.25) == pytest.approx((1.75097, 1.36186), abs=1e-5)


def test_a_round_roller_traces_the_epicycloid_and_hypocycloid():
    outline, radius, roller = ncg.Pair(ncg.Circle(), 12, 4, cutter=ncg.Cycloid()).driver.outline(chord=2e-5), 24, 1
    for sign in (1, -1):
        turn = sign * np.linspace(0, 2 * np.pi * roller / radius, 60)
        centre = radius + sign * roller
        arch = centre * np.exp(1j * turn) - sign * roller * np.exp(1j * sign * centre / roller * turn)
        assert distances(arch * np.exp(1j * np.pi / 24), outline).max() < 3e-4


def test_full_cycloid_arches_with_backlash_clear_everywhere():
    eased = pair("compound-train").replace(backlash=0.2)
    gaps = [
        driver.distance(mate) for driver, mate in (placed(eased, angle, chord=1e-3) for angle in (0, 2, 4.3, 7.5, 50))
    ]
    assert gaps == pytest.approx([0.1] * 5, abs=0.003)


def test_truncated_cycloid_arches_drive_continuously_with_root_clearance():
    gear_pair = pair("cycloid-oval")
    assert gear_pair.check().contact_ratio[0] > 1.2
    assert not gear_pair.warnings
    tip = gear_pair.center_distance + points(gear_pair.mate.outline()).real.min()
    assert distances(np.array([tip + 0j]), gear_pair.driver.outline())[0] == pytest.approx(
        0.25 * gear_pair.module, abs=0.01
    )


def test_a_roller_flatter_than_the_pitch_curve_is_refused():
    with pytest.raises(ncg.DesignError, match=r"undercut removes.*roller.*teeth = \d+ works"):
        ncg.Pair(ncg.Circle(), 10, 2, cutter=ncg.Cycloid(1, 30)).check()


def test_a_flank_that_folds_in_its_middle_is_trimmed():
    gear_pair = ncg.Pair(ncg.Oval(40, 20.5), 22, cutter=ncg.InvoluteRack(22))
    assert polygon(points(gear_pair.driver.outline())).is_valid
    assert_meshes(gear_pair, gap=0.1)


@pytest.mark.parametrize("backlash", [1e-4, 0.00165, 0.012])
def test_full_cycloid_arches_with_very_little_backlash_make_valid_solids(backlash):
    gear_pair = ncg.Pair(
        ncg.Circle(), 10, 1, width=5, backlash=backlash, cutter=ncg.Cycloid(0.81), trace=ncg.Helical(42)
    )
    assert gear_pair.driver.solid().isValid()
