"""Identifying old gears in photographs, which a pinhole camera takes of textbook outlines."""

import numpy as np
import pytest
from helpers import points
from old_gears import camera_view, circle, greatest_length, involute_gear, repeated, without_teeth
from PIL import Image, ImageDraw

import ncg_cad as ncg

pytestmark = pytest.mark.outside

GEAR = involute_gear(30, 1.5, thinning=0.04)
LENGTH = 48  # m·(z + 2)
OVAL = ncg.Pair(ncg.Oval(30, 24), 32, backlash=0.1)


def report_of(picture, folder, length=LENGTH, stage=None, **keys):
    picture.save(folder / "gear.jpg", quality=90)
    return ncg.Pair(ncg.Existing(folder / "gear.jpg", length=length, **keys), **(stage or {})).report()


def codes(report):
    return [finding["code"] for finding in report["findings"] if finding["grave"]]


def assert_is_round_gear(report, teeth=30, module=1.5):
    stage = report["stages"][0]
    assert (stage["teeth"], stage["pressure_angle"]) == ([teeth, teeth], [20, 20])
    assert stage["module"] == pytest.approx(module, rel=1e-6)
    assert stage["ratio"] == pytest.approx([1, 1], abs=1e-9)


@pytest.mark.parametrize(("tilt", "distance", "width"), [(0, 10, 4), (12, 3, 2), (30, 5, 0)])
def test_a_tilted_round_gear_stays_round_and_gets_its_standard_module(tmp_path, tilt, distance, width):
    report = report_of(camera_view([GEAR, circle(8)], tilt=tilt, distance=distance, width=width), tmp_path, 48.08)
    assert_is_round_gear(report)
    assert report["gears"][0]["bore"] == pytest.approx(8, abs=0.25)
    assert "shape-in-doubt" not in codes(report)


def test_an_oval_gear_that_lies_askew_is_no_tilted_round_one_and_is_sized_by_its_length(tmp_path):
    loop = points(OVAL.driver.outline()) * np.exp(0.52j)
    picture = camera_view([loop, circle(6)], distance=100)
    report = report_of(picture, tmp_path, greatest_length(loop))
    assert report["stages"][0]["center_distance"] == pytest.approx(OVAL.center_distance, rel=2e-3)
    assert report["stages"][0]["ratio"] == pytest.approx([0.8, 1.25], rel=5e-3)
    assert report_of(picture, tmp_path, round=True)["stages"][0]["ratio"] == pytest.approx([1, 1])


@pytest.mark.parametrize(("teeth", "broken", "stump"), [(10, [0, 1], 0.05), (12, [0, 1, 2], 0.7), (60, range(6), 0.3)])
def test_broken_and_chipped_teeth_are_counted(tmp_path, teeth, broken, stump):
    whole = involute_gear(teeth, 2, shift=0, thinning=0.04)
    picture = camera_view([without_teeth(whole, teeth, list(broken), stump), circle(4)], tilt=8, width=3)
    report = report_of(picture, tmp_path, 2 * (teeth + 2))
    assert_is_round_gear(report, teeth, 2)
    assert report["stages"][0]["existing"]["restored_teeth"] == (0 if stump > 0.5 else len(broken))


@pytest.mark.parametrize(
    ("holes", "bore", "expected_codes"),
    [
        ([circle(8, 0.5j)], 8, []),
        ([circle(8, 1.8j)], 8, ["shaft-guessed"]),
        ([circle(9, center) for center in repeated([12], 5)], None, []),
        ([circle(2, 17)], None, []),
    ],
    ids=["slight parallax", "strong parallax", "lightening holes", "a glint"],
)
def test_holes_do_not_move_the_shaft_of_a_round_gear(tmp_path, holes, bore, expected_codes):
    report = report_of(camera_view([GEAR, *holes]), tmp_path)
    assert_is_round_gear(report)
    assert (report["gears"][0]["bore"], codes(report)) == (bore, expected_codes)


def test_a_lone_bore_far_off_the_middle_makes_an_eccentric_gear_with_a_warning(tmp_path):
    report = report_of(camera_view([GEAR, circle(8, 5)]), tmp_path)
    pair = ncg.Pair(ncg.Polar(lambda phi: 5 * np.cos(phi) + np.sqrt(22.5**2 - 25 * np.sin(phi) ** 2)), 30)
    assert report["stages"][0]["center_distance"] == pytest.approx(pair.center_distance, rel=3e-3)
    assert "shaft-guessed" in codes(report)


@pytest.mark.parametrize("clutter", ["ruler", "touching ruler", "grid", "pale teeth"])
def test_a_gear_is_found_among_clutter(tmp_path, clutter):
    paper = Image.new("L", (700, 700), 0)
    if clutter == "grid":
        for position in range(0, 700, 23):
            ImageDraw.Draw(paper).line([(position, 0), (position, 700)], 255, 2)
            ImageDraw.Draw(paper).line([(0, position), (700, position)], 255, 2)
    elif "ruler" in clutter:
        top = 524 if "touching" in clutter else 570
        ImageDraw.Draw(paper).rectangle([20, top, 680, top + 110], 255)
    gear_color = (175, 175, 180) if clutter in ("grid", "pale teeth") else (70, 70, 80)
    picture = camera_view(
        [GEAR, circle(8)], fill=0.5, color=gear_color, paper=np.where(np.asarray(paper)[..., None], 70, 230)
    )
    if clutter == "pale teeth":
        ImageDraw.Draw(picture).circle((350, 350), 120, (20, 20, 20))
    assert_is_round_gear(report_of(picture, tmp_path))


def test_of_two_gears_in_mesh_the_larger_is_taken_and_part_chooses_the_other(tmp_path):
    pinion = involute_gear(18, 1.5, thinning=0.04) * np.exp(1j * np.pi / 18) + 36
    picture = Image.new("L", (2800, 2000), 235)
    for loop in (GEAR, pinion):
        ImageDraw.Draw(picture).polygon([(1000 + 32 * p.real, 1000 - 32 * p.imag) for p in loop], 60)
    report = report_of(picture.reduce(4), tmp_path)
    assert_is_round_gear(report)
    assert any("set `part` to 2" in warning and "another of 2" in warning for warning in report["warnings"])
    report = report_of(picture.reduce(4), tmp_path, 30, part=2)
    assert_is_round_gear(report, 18)
    assert "other-curve" not in codes(report)


def test_a_doubt_names_the_runner_up_and_the_measurement_that_settles_it(tmp_path):
    picture = camera_view([involute_gear(40, 1, 25, thinning=0.04), circle(6)], size=330)
    (doubt,) = (text for text in report_of(picture, tmp_path, 42)["warnings"] if "more than one gear" in text)
    for words in ("module 1 at 25°", "module 1 at 20°", "% likely", "base pitch", "2.952 mm", "2.847 mm"):
        assert words in doubt
    settled = report_of(picture, tmp_path, 42, {"cutter": ncg.InvoluteRack(25)})
    assert (settled["stages"][0]["module"], "angle-assumed" in codes(settled)) == (pytest.approx(1), False)


def test_a_given_centre_distance_or_tooth_count_is_held_against_the_photograph(tmp_path):
    picture = camera_view([involute_gear(30, 1.5, shift=0.4), circle(8)])
    stage = report_of(picture, tmp_path, 49.2, {"center_distance": 45})["stages"][0]
    assert (stage["module"], stage["shift"][0]) == (pytest.approx(1.5), pytest.approx(0.4, abs=0.06))
    with pytest.raises(ncg.InputError, match="does not fit the drawn gear"):
        report_of(picture, tmp_path, 49.2, {"center_distance": 60})
    with pytest.raises(ncg.DesignError, match="which shows 30"):
        report_of(picture, tmp_path, 49.2, {"teeth": 31})


def test_the_check_picture_lays_the_copy_on_the_edge_of_a_tilted_gear(tmp_path):
    camera_view([GEAR, circle(8)], tilt=30, distance=4).save(tmp_path / "gear.jpg")
    ncg.Pair(ncg.Existing(tmp_path / "gear.jpg", length=LENGTH)).export(tmp_path, ["dxf"])
    pixels = np.asarray(Image.open(tmp_path / "stage1-picture.png")).astype(int)
    rows, columns = np.nonzero((pixels == (224, 16, 16)).all(axis=2))
    around = np.array([pixels[rows + i, columns + j, 2] for i in (-6, 0, 6) for j in (-6, 0, 6)])
    is_on_edge = ((around > 100) & (around < 150)).any(axis=0) & (around > 180).any(axis=0)
    assert len(rows) > 5000
    assert is_on_edge.mean() > 0.97


def test_a_photograph_without_teeth_or_with_a_ring_gear_is_refused_by_name(tmp_path):
    with pytest.raises(ncg.DesignError, match="does not show a whole gear"):
        report_of(camera_view([circle(48), circle(8)]), tmp_path)
    with pytest.raises(ncg.DesignError, match="ring gear"):
        report_of(camera_view([circle(66), GEAR]), tmp_path)


def test_a_working_centre_distance_keeps_the_size_and_the_flanks_of_the_old_gear(tmp_path):
    report = report_of(camera_view([GEAR, circle(8)]), tmp_path, stage={"center_distance": 45.6})
    stage = report["stages"][0]
    assert stage["module"] * np.cos(np.radians(stage["pressure_angle"][0])) == pytest.approx(
        1.5 * np.cos(np.pi / 9), 1e-4
    )
    assert report["gears"][0]["swept_radius"] == pytest.approx(24, abs=0.06)
    assert stage["existing"]["deviation"] < 0.15
    assert "working-pitch" in [finding["code"] for finding in report["findings"]]
