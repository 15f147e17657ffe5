"""Thin walls round bores, and gears on one shaft whose bores differ."""

import numpy as np
import pytest
import shapely
from helpers import ready

import ncg_cad as ncg
from ncg_cad.api.design_file.overrides import parse_setting

OVAL = ncg.Oval(24, 16)


def findings_with_code(design, code):
    return [finding for finding in design.report()["findings"] if finding["code"] == code]


def wall(gear):
    loops = gear.loops(0.001)
    return shapely.LinearRing(loops["OUTLINE"][0]).distance(shapely.LinearRing(loops["BORE"][0]))


@pytest.mark.parametrize(
    "pair",
    [
        ncg.Pair(OVAL, 42, driver=ncg.Body(bore=29.4)),
        ncg.Pair(ncg.Circle(), 20, 2, driver=ncg.Body(bore=24, bore_shape="keyed")),
        ncg.Pair(ncg.Circle(), 20, 2, trace=ncg.Helical(20), driver=ncg.Body(bore=30, bore_shape="hex")),
        ncg.Pair(ncg.Circle(), 20, 2, rack=ncg.Rack(), driver=ncg.Body(bore=32)),
    ],
)
def test_a_thin_wall_is_warned_of_without_a_load_and_its_advice_removes_the_warning(pair):
    (finding,) = findings_with_code(pair, "thin-wall")
    reported_wall = float(finding["text"].partition("wall of only ")[2].split()[0])
    assert reported_wall == pytest.approx(wall(pair.driver), abs=0.06 * pair.module)
    ((setting,),) = (advice["set"] for advice in finding["advice"])
    key, value = parse_setting(setting.removeprefix("stage1."))
    cured = pair.replace(**{key: value})
    assert not findings_with_code(cured, "thin-wall")
    assert wall(cured.driver) >= 2.25 * cured.module


def test_a_wall_one_tooth_depth_thick_gets_no_warning():
    assert not ncg.Pair(ncg.Circle(), 20, 2, driver=ncg.Body(bore=25.9)).warnings
    assert findings_with_code(ncg.Pair(ncg.Circle(), 20, 2, driver=ncg.Body(bore=26.1)), "thin-wall")


@pytest.mark.parametrize("shape", ["round", "keyed", "hex"])
def test_advice_for_a_bore_that_cuts_the_roots_leaves_a_sound_wall(shape):
    pair = ncg.Pair(OVAL, 42, driver=ncg.Body(bore=31, bore_shape=shape))
    with pytest.raises(ncg.DesignError, match="cuts into the roots") as refusal:
        pair.check()
    bores = [advice.changes["driver.bore"] for advice in refusal.value.advice if "driver.bore" in advice.changes]
    assert bores
    for bore in bores:
        assert wall(pair.replace(driver=pair.driver.body.replace(bore=bore)).driver) >= 2.25 * pair.module


def test_different_bores_on_one_shaft_are_warned_of():
    assert not findings_with_code(ncg.load(ready("involute-train")), "bores-differ")
    settings = {"stage2.driver.bore": 14}
    (finding,) = findings_with_code(ncg.load(ready("involute-train"), settings), "bores-differ")
    assert "gear2 has a bore of 12 mm and gear3 has a bore of 14 mm" in finding["text"]
    assert [advice["set"] for advice in finding["advice"]] == [["stage1.mate.bore=14"]]
    assert findings_with_code(ncg.load(ready("involute-train"), {"stage2.driver.bore_shape": "hex"}), "bores-differ")


@pytest.mark.parametrize("name", ["elliptical-pair", "involute-train", "variable-rack", "spiral-sectors", "planter"])
def test_the_reported_size_is_the_box_that_the_gears_sweep(name):
    train = ncg.load(ready(name))
    data, poses, swept = train.report(), train.poses(np.linspace(*train.cycle, 721)), []
    for entry in data["gears"]:
        outline, (x, y, _, turn) = train.gears[entry["name"]].outline(chord=0.01) @ [1, 1j], poses[entry["name"]]
        swept.append((np.outer(np.exp(1j * np.radians(turn)), outline) + (x + 1j * y)[:, None]).ravel())
        assert entry["swept_radius"] in (None, pytest.approx(np.abs(outline).max(), abs=0.02))
    points = np.concatenate(swept) * (1j if name == "variable-rack" else 1)  # that design's shaft is under its rack
    if "plates" in data:  # the arms reach further than the gears
        assert data["size"][0] > np.ptp(points.real)
    else:
        assert data["size"][:2] == pytest.approx([np.ptp(points.real), np.ptp(points.imag)], rel=2e-3)
    assert data["mass"] == pytest.approx(sum(part["mass"] for part in data["gears"] + data.get("plates", [])))
