"""Pitch curves and their conjugates, against closed forms and reference values."""

import numpy as np
import pytest
from helpers import points

import ncg_cad as ncg
from ncg_cad.api.jobs import stage_job

ANGLES = np.linspace(0, 360, 73)


@pytest.mark.parametrize(
    ("pitch", "options", "distance"),
    [
        (ncg.Ellipse(0.4), {"teeth": 19, "module": 4}, 79.273008),
        (ncg.Oval(40, 24), {"teeth": 36}, 64),
        (ncg.Oval(50, 30), {"teeth": 24}, 80),
        (ncg.Eccentric(25, 5), {"teeth": 8, "turns": "3:1"}, 99.66562),
        (ncg.Motion("phi - 0.08*sin(2*phi)"), {"teeth": 24, "module": 1.5}, 35.88091178),
        (ncg.Motion("phi - (2 - sqrt(2))*sin(phi)"), {"teeth": 28, "module": 1}, 28.43847389),
        (ncg.Circle(), {"teeth": (21, 29), "module": 4}, 100),
        (ncg.Circle(), {"teeth": (20, 60), "module": 2, "internal": True}, 40),
        (ncg.Ellipse(a=30, b=20), {"teeth": 20}, 60),
    ],
)
def test_the_centre_distance_matches_the_reference(pitch, options, distance):
    assert ncg.Pair(pitch, **options).center_distance == pytest.approx(distance, abs=5e-7)


def test_the_modules_match_the_published_values():
    assert ncg.Pair(ncg.Oval(40, 24), 36).module == pytest.approx(1.830901, abs=1e-6)
    assert ncg.Pair(ncg.Oval(50, 30), 24).module == pytest.approx(3.432939, abs=1e-6)
    assert ncg.Pair(ncg.Eccentric(25, 5), 8, turns="3:1").module == pytest.approx(6.25)


def test_the_minimum_radius_of_curvature_and_largest_module_match_the_reference():
    oval = ncg.Pair(ncg.Oval(40, 24), 36).report()["stages"][0]
    assert oval["least_radius"][0] == pytest.approx(17.142857, abs=1e-5)
    assert oval["largest_module"][0] == pytest.approx(2.0053, abs=1e-4)
    ellipse = ncg.Pair(ncg.Ellipse(0.4), 19, 4).report()["stages"][0]
    assert ellipse["least_radius"][0] == pytest.approx(33.29466, abs=1e-5)
    assert 4 * ellipse["least_radius"][0] / ellipse["largest_module"][0] == pytest.approx(34.1945, abs=1e-4)


def test_focal_ellipses_follow_their_closed_form_transmission_function():
    pair, half = ncg.Pair(ncg.Ellipse(0.7), 40, 1), np.radians(ANGLES) / 2
    expected = 2 * np.arctan2(1.7 * np.sin(half), 0.3 * np.cos(half))
    assert pair.mate_angle(ANGLES) == pytest.approx(np.degrees(np.unwrap(expected, period=4 * np.pi)), abs=1e-7)


@pytest.mark.parametrize(("lobes", "turns"), [(1, "2:1"), (2, "1:2"), (2, "3:2"), (3, "2:3"), (4, "5:4")])
def test_any_turns_that_the_symmetry_allows_close(lobes, turns):
    pair = ncg.Pair(ncg.Ellipse(0.1, lobes=lobes), 48, 1, turns=turns)
    driver, mate = map(int, turns.split(":"))
    assert pair.mate_angle(360 * driver) == pytest.approx(360 * mate, abs=1e-8)
    curve = points(pair.mate.pitch_curve(20000))
    assert abs(curve[-1] - curve[0]) < 1e-8
    assert np.abs(np.diff(curve)).sum() == pytest.approx(np.pi * pair.teeth[1], rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"turns": "2:1"}, {"turns": "4:1", "internal": True}])
def test_speed_range_is_met_at_any_turns(options):
    low, high = ncg.Pair(ncg.Ellipse(speed_range=3), 30, 1, **options).ratio_range
    assert high / low == pytest.approx(3)


def test_speed_range_matches_the_papers_minor_axis_and_warns_above_five():
    pair = ncg.Pair(ncg.Ellipse(speed_range=4, a=50), 31)
    assert pair.driver.pitch_curve(4001)[:, 1].max() == pytest.approx(2 * 50 * 4**0.25 / (1 + 4**0.5), abs=1e-4)
    assert not any("accelerates violently" in text for text in pair.warnings)
    assert any("accelerates violently" in text for text in ncg.Pair(ncg.Ellipse(speed_range=5.5), 31, 2).warnings)


def test_identical_elliptical_gears_need_an_odd_tooth_count():
    same = [ncg.Pair(ncg.Ellipse(0.3), teeth, 2).report()["stages"][0]["same_teeth"] for teeth in (24, 25)]
    assert same == [False, True]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ncg.Pair(ncg.Oval(40, 30), 25, turns="1:2"), "25 teeth.*teeth = 24 works.*teeth = 26 works"),
        (lambda: ncg.Pair(ncg.Ellipse(0.2), 24, 1, turns="3:2"), 'repeats 2 times.*"1:1" works.*"2:1" works'),
        (lambda: ncg.Pair(ncg.Circle(), 20, 1, internal=True), "a ring must turn more slowly"),
        (lambda: ncg.Pair(ncg.Circle(), 3, 1), "needs at least 4,.*teeth = 12 works"),
    ],
)
def test_a_pair_that_cannot_close_is_refused_with_the_cause_or_values_that_work(make, message):
    with pytest.raises(ncg.DesignError, match=message):
        make()


def test_baesels_example_has_the_published_centre_distance():
    pair = ncg.Pair(
        ncg.Motion("phi - (2 - sqrt(2))*sin(phi)"), 14, 2, cutter=ncg.InvoluteRack(dedendum=1.2, tip_radius=0.3)
    )
    assert pair.center_distance == pytest.approx(28.4385, abs=5e-5)


@pytest.mark.parametrize("options", [{}, {"internal": True}], ids=["beside", "ring"])
def test_a_circles_formula_agrees_with_the_spline_of_a_curve_that_is_nearly_round(options):
    round_, nearly = (
        stage_job(ncg.Pair(ncg.Polar(formula), 20, 2, turns="3:1", **options)).solved.transmission.centrodes
        for formula in ("1", "1 + 1e-9*cos(phi)")
    )
    s = np.linspace(-500, 500, 101)
    for exact, spline in zip(round_, nearly, strict=True):
        assert np.array(exact.frame_at(s)) == pytest.approx(np.array(spline.frame_at(s)), abs=1e-6)
        assert exact.curvature(s) == pytest.approx(spline.curvature(s), abs=1e-8)
        assert np.ptp(np.abs(exact.frame_at(s)[0])) < 1e-12
