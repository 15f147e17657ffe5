"""Concave curves, rings and sectors."""

import numpy as np
import pytest
import shapely
from helpers import assert_meshes, distances, pair, placed, points, polygon, reimported

import ncg_cad as ncg


@pytest.mark.parametrize("name", ["three-lobes", "internal-ring", "spiral-sectors", "drawn-square"])
@pytest.mark.parametrize("trace", [ncg.Spur(), ncg.Helical(15)], ids=repr)
def test_concave_gears_rings_and_sectors_mesh_without_backlash(name, trace):
    gear_pair = pair(name).replace(backlash=0, trace=trace, width=5)
    assert gear_pair.check().standoff < 0.001
    assert_meshes(gear_pair, 0.7, poses=5)
    assert gear_pair.mate.solid().isValid()


def test_a_relieved_root_keeps_full_tips_and_clearance():
    gear_pair = pair("three-lobes")
    outline, curve = points(gear_pair.driver.outline()), gear_pair.driver.pitch_curve(6000)[:-1]
    heights = distances(outline, curve) * np.where(
        shapely.contains_xy(shapely.Polygon(curve), outline.real, outline.imag), -1, 1
    )
    assert heights.max() == pytest.approx(1.5, abs=1e-3)
    assert heights.min() == pytest.approx(-1.25 * 1.5, abs=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_curves_of_many_harmonics_mesh(seed):
    rng = np.random.default_rng(seed)
    terms = [
        f"{rng.uniform(0.03, 0.15) / k:.4f}*cos({k}*phi + {rng.uniform(0, 6):.2f})"
        for k in rng.choice(8, 4, replace=False) + 1
    ]
    gear_pair = ncg.Pair(ncg.Polar("1 + " + " + ".join(terms)), int(rng.integers(50, 100)), 1)
    assert gear_pair.check().standoff < 0.002
    assert_meshes(gear_pair, poses=4)


def test_deep_lobes_are_trimmed_to_clear_and_the_loss_of_contact_is_reported():
    gear_pair = ncg.Pair(ncg.Speed("1 + 0.45*cos(5*phi)"), 50, 1.5)
    assert "UNDER 1" in gear_pair.warnings[0]
    assert any("shortened" in text for text in gear_pair.warnings)
    assert any("jam" in text for text in gear_pair.warnings)
    for angle in np.linspace(18, 54, 25):
        driver, mate = placed(gear_pair, angle)
        assert driver.intersection(mate).buffer(-0.001).is_empty
    assert gear_pair.mate.solid().isValid()


def test_tips_that_collide_in_a_ring_are_caught_and_the_advice_works():
    gear_pair = ncg.Pair(ncg.Circle(), (40, 44), 2, internal=True)
    with pytest.raises(ncg.DesignError, match=r"tips of the ring and its pinion collide.*teeth = \[40, 49\] works"):
        gear_pair.check()
    assert_meshes(gear_pair.replace(teeth=(40, 49)), poses=3)


def test_a_ring_has_its_rim_and_bolts(tmp_path):
    ring = pair("internal-ring").mate
    solid = reimported(ring.solid(), tmp_path)
    assert solid.isValid()
    assert sum(face.geomType() == "CYLINDER" for face in solid.Faces()) == 7
    assert solid.BoundingBox().xmax == pytest.approx(np.abs(points(ring.outline())).max() + 2.5 * 4.5, abs=0.1)


def test_logarithmic_spiral_sectors_are_alike_and_have_room_for_their_bores():
    gear_pair = pair("spiral-sectors")
    assert gear_pair.mate_angle(200) == pytest.approx(200)
    assert gear_pair.ratio(0) * gear_pair.ratio(200) == pytest.approx(1)
    assert gear_pair.teeth == (24, 25)
    for gear in (gear_pair.driver, gear_pair.mate):
        assert polygon(points(gear.outline())).contains(shapely.Point(0, 0).buffer(6))
    with pytest.raises(ncg.InputError, match="angle = 250"):
        gear_pair.assembly(250)


def test_a_sector_without_turns_keeps_its_transmission_function_unscaled():
    gear_pair = ncg.Pair(ncg.Motion("0.4*phi + 0.1*phi^2", span=(-30, 90)), 14, 2)
    assert gear_pair.ratio(np.degrees(1.0)) == pytest.approx(1 / 0.6)
    assert_meshes(gear_pair)


def test_a_ring_sector_meshes_and_has_a_valid_solid():
    gear_pair = ncg.Pair(
        ncg.Polar("exp(0.1*phi)", span=(0, 200)), 16, 2, turns="3:1", internal=True, mate=ncg.Body(bolts=2)
    )
    assert_meshes(gear_pair)
    assert gear_pair.mate.solid().isValid()


def test_sectors_and_rings_that_cannot_be_made_name_the_true_cause():
    with pytest.raises(ncg.DesignError, match="pitch.span.*run into itself"):
        ncg.Pair(ncg.Polar("exp(0.1*phi)", span=(0, 360)), 40, 2).check()
    with pytest.raises(ncg.DesignError, match="shift leaves the mate's teeth no height"):
        ncg.Pair(ncg.Ellipse(0.1), (20, 60), 2, shift=1, internal=True).check()


@pytest.mark.parametrize("internal", [False, True])
def test_a_sectors_groove_stays_inside_its_back(internal):
    spiral, trace = ncg.Polar("exp(0.284*phi)", span=(0, 202)), ncg.Herringbone(2, gap=1)
    options = {"turns": "4:1", "internal": True} if internal else {"driver": ncg.Body(bore=3.8, hub=6.9)}
    gear_pair = ncg.Pair(spiral, 20, 1, trace=trace, **options)
    assert all(part.obj.isValid() for part in gear_pair.assembly().children)
