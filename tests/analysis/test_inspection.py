"""Accuracy grades, and measurements over pins, balls and teeth, against published figures and closed forms."""

import math

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.path import make_path
from helpers import machine, pair, ready, train
from scipy.optimize import brentq

import ncg_cad as ncg
from ncg_cad.analysis.inspection.gear import inspections

ALPHA = math.radians(20)


def inspect(gears):
    return list(inspections(machine(gears)).values())


def involute(angle):
    return math.tan(angle) - angle


def test_the_nrel_helical_stage_has_its_published_measurements_and_tolerances():
    """The figures are those of KISSsoft's reports on stage 3 of the NREL 5 MW reference gearbox."""
    balls = {"driver": ncg.Body(measuring_pin=28), "mate": ncg.Body(measuring_pin=25)}
    stage = ncg.Pair(
        ncg.Circle(), (24, 95), 14, width=360, shift=(0.48, 0.6691), trace=ncg.Helical(10), grade=6, **balls
    )
    pinion, wheel = inspect(stage)
    assert pinion.pins.over_pin == pytest.approx(198.642, abs=0.001)
    assert wheel.pins.over_pin == pytest.approx(702.381, abs=0.001)
    assert 1000 * np.array(pinion.tolerances) == pytest.approx([14, 50, 23, 25, 40])  # fpt, Fp, Fα, Fβ and Fr
    assert 1000 * np.array(wheel.tolerances) == pytest.approx([17, 78, 28, 27, 63])
    beta = math.radians(10)
    alpha_t = math.atan(math.tan(ALPHA) / math.cos(beta))
    for gear, teeth, shift in ((pinion, 24, 0.48), (wheel, 95, 0.6691)):
        k = gear.span.teeth
        span = 14 * (math.cos(ALPHA) * ((k - 0.5) * math.pi + teeth * involute(alpha_t)) + 2 * shift * math.sin(ALPHA))
        assert gear.span.limits == pytest.approx(
            [span, span - gear.thickness_tolerance * math.cos(ALPHA) * math.cos(beta)], abs=1e-3
        )


@pytest.mark.parametrize(("teeth", "is_ring"), [(20, False), (21, False), (60, True), (61, True)])
def test_two_pins_in_a_round_gear_measure_what_the_textbook_formula_gives(teeth, is_ring):
    gear = inspect(ncg.Pair(ncg.Circle(), (18, teeth), 2, backlash=0.2, internal=is_ring))[1]
    sign, pin = -1 if is_ring else 1, gear.pins.diameter

    def over_pins(thinning):
        half_space = (math.pi + thinning) / (2 * teeth)  # The module is 2, so the pitch diameter is twice the teeth.
        wanted = involute(ALPHA) + sign * (pin / (2 * teeth * math.cos(ALPHA)) - half_space)
        circle = 2 * teeth * math.cos(ALPHA) / math.cos(brentq(lambda angle: involute(angle) - wanted, 0.01, 1))
        return circle * (math.cos(math.pi / 2 / teeth) if teeth % 2 else 1) + sign * pin

    assert gear.two_pins == pytest.approx([over_pins(0.1), over_pins(0.1 + gear.thickness_tolerance)], abs=1e-3)
    assert (gear.span is None) == is_ring


@pytest.mark.parametrize("name", ["elliptical-pair", "internal-ring", "variable-rack", "nautilus", "cycloid-oval"])
def test_every_listed_pin_touches_both_flanks_of_the_exported_outline(name, tmp_path):
    report = train(name).export(tmp_path, ["dxf", "cmm"])
    rows = np.genfromtxt(tmp_path / "gear2-pins.csv", delimiter=",", names=True)
    path = make_path(ezdxf.readfile(tmp_path / "gear2.dxf").query("*[layer=='OUTLINE']").first)
    outline = np.array([complex(point.x, point.y) for point in path.flattening(1e-4, 40)])
    centers, radius = rows["x"] + 1j * rows["y"], rows["pin"][0] / 2
    assert len(rows) == len(pair(name).mate.tooth_outlines()) - (name in ("variable-rack", "nautilus"))
    for center in centers:
        gaps = np.abs(outline - center) - radius
        contacts = outline[gaps < 1e-3] - center
        assert gaps.min() > -1e-3
        assert np.abs(np.angle(contacts[:, None] / contacts)).max() > np.radians(80)  # on opposite flanks
    if name == "variable-rack":
        assert rows["over_pin"] == pytest.approx(report["stages"][0]["rack"]["back"] - rows["x"] + radius, abs=1e-4)
    else:
        assert rows["over_pin"] == pytest.approx(
            np.abs(centers) + radius * (-1 if name == "internal-ring" else 1), abs=1e-4
        )


def test_a_ball_touches_a_helical_ellipse_in_space():
    gear, pins = pair("helical-ellipse").mate, inspect(pair("helical-ellipse"))[1].pins
    heights = np.linspace(0.5, 9.5, 91)
    centers = shapely.points(pins.centers.real, pins.centers.imag)
    in_plane = np.array([shapely.distance(shapely.LinearRing(gear.outline(z, 2e-4)), centers) for z in heights])
    distances = np.hypot(in_plane, heights[:, None] - pins.z)
    for half in (distances[:45], distances[46:]):  # It touches one flank below its centre, and the other above.
        assert half.min(axis=0) == pytest.approx(pins.diameter / 2, abs=1e-3)


@pytest.mark.parametrize("diameter", [0.8, 14])
def test_a_pin_that_does_not_rest_on_the_flanks_is_refused(diameter, tmp_path):
    gears = ncg.load(ready("elliptical-pair"), {"stage1.mate.measuring_pin": diameter})
    with pytest.raises(ncg.DesignError, match=r"stage 1: mate.measuring_pin = .*leave it out, to get a pin of 5.25 mm"):
        gears.export(tmp_path / "out", ["cmm"])
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("material", "backlash", "grade"), [(None, 0.2, 8), ("pom", 0.2, 10), ("nitrided-steel", 0.2, 6), (None, 0.04, 7)]
)
def test_the_default_grade_suits_the_material_and_the_backlash(material, backlash, grade):
    assert inspect(ncg.Train([ncg.Pair(ncg.Circle(), 30, 2, backlash=backlash)], material=material))[0].grade == grade


def test_a_grade_that_could_use_up_the_backlash_is_warned_of_and_its_advice_cures_it():
    def findings(**keys):
        report = ncg.Pair(ncg.Circle(), 30, 2, **{"backlash": 0.05, "grade": 10} | keys).report()
        return [finding for finding in report["findings"] if finding["code"] == "grade-uses-backlash"]

    (finding,) = findings()
    cures = dict(advice["set"][0].removeprefix("stage1.").split("=") for advice in finding["advice"])
    assert (findings(backlash=float(cures["backlash"])), findings(grade=int(cures["grade"]))) == ([], [])
    assert findings(grade=int(cures["grade"]) + 1)
    assert findings(grade=None, backlash=0) == []  # Without drawings, only a grade that was given is judged.
