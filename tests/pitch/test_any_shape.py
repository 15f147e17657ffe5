"""Drawn shapes that are not pitch curves as they stand: corners, noise, and `fit`."""

import numpy as np
import pytest
import shapely
from helpers import apart, assert_meshes, points, polygon

import ncg_cad as ncg

SQUARE = np.array([(-30, -30), (30, -30), (30, 30), (-30, 30)])
HORSESHOE = [(0, 0), (90, 0), (90, 90), (60, 90), (60, 30), (30, 30), (30, 90), (0, 90)]
CAT = shapely.union_all(
    [
        shapely.affinity.scale(shapely.Point(0, 0).buffer(30), 1.3, 0.9),
        shapely.Point(35, 22).buffer(16),
        shapely.Polygon([(25, 32), (29, 48), (36, 36), (45, 47), (48, 28)]),
        shapely.LineString([(-35, 0), (-52, 12), (-48, 34)]).buffer(3),
        shapely.box(-25, -40, -15, -10),
        shapely.box(15, -40, 25, -10),
    ]
)


def stage(pair):
    return pair.report()["stages"][0]


def test_smoothing_leaves_a_square_a_square():
    plain, smoothed = (ncg.Pair(ncg.Outline(points=SQUARE, smoothing=s), 40) for s in (0, 0.1))
    assert apart(smoothed.driver.pitch_curve(), plain.driver.pitch_curve()) < 0.1


def test_smoothing_removes_the_noise_of_a_shape_with_corners():
    clean = shapely.get_coordinates(shapely.Polygon(SQUARE).exterior.segmentize(0.5))[:-1]
    noisy = clean + np.random.default_rng(0).uniform(-0.08, 0.08, clean.shape)
    pair, plain = (
        ncg.Pair(ncg.Outline(points=p, smoothing=s, corner_radius=12), 48) for p, s in ((noisy, 0.15), (SQUARE, 0))
    )
    assert apart(pair.driver.pitch_curve(), plain.driver.pitch_curve()) < 0.15
    assert pair.check().contact_ratio[0] == pytest.approx(plain.check().contact_ratio[0], abs=0.05)


def test_curve_moved_is_measured_along_the_sides():
    corners = 30 * np.exp(2j * np.pi * np.arange(16) / 16)
    pair = ncg.Pair(ncg.Outline(points=np.column_stack([corners.real, corners.imag])), 40)
    assert stage(pair)["curve_moved"] == pytest.approx(30 * (1 - np.cos(np.pi / 16)), abs=1e-3)
    assert "samples of a smooth curve moved the outline by up to 0.576" in pair.warnings[0]


def test_corners_are_rounded_before_the_shape_is_judged():
    pip = [(-30, -25), (30, -25), (30, 25), (10.3, 25), (10.3, 25.3), (10, 25.3), (10, 25), (-30, 25)]
    pair, plain = (ncg.Pair(ncg.Outline(points=rows), 40) for rows in (pip, [pip[k] for k in (0, 1, 2, -1)]))
    assert apart(pair.driver.pitch_curve(), plain.driver.pitch_curve()) < 0.3


@pytest.mark.parametrize("teeth", [60, 140])
def test_more_teeth_do_not_make_a_square_run_worse(teeth):
    pair = ncg.Pair(ncg.Outline(points=SQUARE), teeth)
    assert pair.check().contact_ratio[0] >= 1.3
    assert pair.check().standoff < 0.002
    assert stage(pair)["curve_moved"] < 0.6 * 60 / np.sqrt(teeth)


def test_corners_are_rounded_to_four_modules_when_that_is_enough():
    assert "rounded to a radius of 7.64 mm" in " ".join(ncg.Pair(ncg.Outline(points=SQUARE), 40).warnings)


def test_fit_makes_a_gear_of_a_silhouette(tmp_path):
    pair = ncg.Pair(ncg.Outline(points=shapely.get_coordinates(CAT), fit=True), 120)
    assert pair.check().contact_ratio[0] >= 1
    assert_meshes(pair, poses=4)
    curve = polygon(points(pair.driver.pitch_curve()) + complex(*stage(pair)["pivot"]))
    assert stage(pair)["likeness"] == pytest.approx((curve & CAT).area / (curve | CAT).area, abs=0.002)
    assert stage(pair)["likeness"] > 0.82
    ncg.analyze(pair).export(tmp_path)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count('class="drawing"') == 1


def test_fit_leaves_a_workable_curve_unchanged():
    angles = np.arange(90) * np.pi / 45
    rows = np.column_stack([30 * np.cos(angles), 22 * np.sin(angles)])
    fitted, plain = (ncg.Pair(ncg.Outline(points=rows, fit=fit), 40) for fit in (True, False))
    assert fitted.center_distance == plain.center_distance
    assert stage(fitted)["likeness"] > 0.999


@pytest.mark.parametrize(
    ("rows", "keys", "options"),
    [
        (HORSESHOE, {}, {"teeth": 60}),
        (HORSESHOE, {"pivot": (45, 15)}, {"teeth": 30}),
        ([(0, 0), (60, 40), (60, 0), (0, 40)], {}, {"teeth": 48}),
        ([(0, 0), (200, 0), (200, 10), (0, 10)], {}, {"teeth": 48}),
        (shapely.get_coordinates(CAT), {}, {"teeth": 60, "turns": "3:2"}),
        (shapely.get_coordinates(CAT), {}, {"teeth": 40, "turns": "3:1", "internal": True}),
    ],
    ids=["horseshoe", "given pivot", "bow tie", "bar", "two lobes", "ring"],
)
def test_fit_takes_any_closed_outline(rows, keys, options):
    pair = ncg.Pair(ncg.Outline(points=rows, fit=True, **keys), **options)
    assert pair.check().contact_ratio[0] >= 1
    assert pair.check().standoff < 0.002
    assert stage(pair)["pivot"] == list(keys.get("pivot", stage(pair)["pivot"]))
