"""Keys and shafts against their closed forms, the required safety factor, and the advice for an overload."""

import math

import numpy as np
import pytest
from helpers import ASSEMBLIES, ready, train

import ncg_cad as ncg
from ncg_cad.api.design_file.overrides import parse_setting

HARD, C45 = "case-hardened-steel", 430
KEYED = ncg.Body(bore=20, bore_shape="keyed")


def gears(driver=KEYED, mate=None, teeth=(30, 30), **options):
    return ncg.Pair(ncg.Circle(), teeth, 4, **{"width": 25} | options, driver=driver, mate=mate or ncg.Body())


def report(pairs, material=HARD, options=None, **load):
    pairs = pairs if isinstance(pairs, list) else [pairs]
    return ncg.Train(pairs, material=material, load=ncg.Load(**load), **options or {}).report()


def findings_with_code(data, code):
    return [finding for finding in data["findings"] if finding["code"] == code]


def shear(torque, diameter):
    return 16_000 * torque / math.pi / diameter**3


# DIN 6885-1: a shaft, its key's height h, and the depth t1 of the shaft's keyway.
@pytest.mark.parametrize(
    ("bore", "h", "t1"), [(8, 2, 1.2), (10, 3, 1.8), (12, 4, 2.5), (20, 6, 3.5), (30, 7, 4), (55, 10, 6), (60, 11, 7)]
)
def test_a_key_has_the_pressure_of_din_6892(bore, h, t1):
    (stage,) = report(gears(ncg.Body(bore=bore, bore_shape="keyed")), torque=10)["stages"]
    pressure = 2 * 10_000 / (bore * (h - t1) * min(25, 1.3 * bore))
    assert stage["key_pressure"] == pytest.approx([pressure, 0])
    assert stage["shaft_stress"] == pytest.approx([shear(10, bore), 0])
    assert stage["safety_factor"]["key"] == pytest.approx(0.9 * C45 / pressure)
    assert stage["safety_factor"]["shaft"] == pytest.approx(C45 / math.sqrt(3) / shear(10, bore))


@pytest.mark.parametrize(
    ("material", "load", "weakest", "named"),
    [
        (HARD, {}, C45, "the key bears"),
        ("steel", {}, 235, "the steel hub bears"),
        (HARD, {"key_material": "brass"}, 170, "the brass key bears"),
        (HARD, {"shaft_material": "40 ksi"}, 275.79, "the shaft bears"),
        (HARD, {"key_material": 900, "shaft_material": 900}, 630, "the case-hardened-steel hub bears"),
        (None, {}, C45, "the key bears"),
    ],
)
def test_a_key_is_rated_by_the_weakest_of_key_shaft_and_hub(material, load, weakest, named):
    data = report(gears(), material, torque=450, **load)
    assert data["stages"][0]["safety_factor"]["key"] == pytest.approx(0.9 * weakest / 720, rel=1e-4)
    assert any(named in finding["text"] for finding in findings_with_code(data, "overload"))


def test_only_the_application_factor_raises_a_keys_and_a_shafts_stress():
    (stage,) = report(gears(), torque=450, application_factor=1.5, dynamic_factor=2)["stages"]
    assert [stage["key_pressure"][0], stage["shaft_stress"][0]] == pytest.approx([1080, 1.5 * shear(450, 20)])


def test_a_flat_weakens_its_shaft():
    (stage,) = report(gears(ncg.Body(bore=20, flat=18), ncg.Body(bore=20, bore_shape="hex")), torque=100)["stages"]
    # Roark's circular segment has 0.860·T/r³ at this flat, and Saint-Venant's hexagon has 1.025·T/side³.
    assert stage["shaft_stress"] == pytest.approx([86.0, 1.025e5 / (20 / math.sqrt(3)) ** 3], rel=0.02)


@pytest.mark.parametrize("count", [2, 4])
def test_a_suns_key_and_hub_carry_the_whole_torque(count):
    sun = gears(teeth=30, planets=ncg.Planets(30, count=count, body=KEYED))
    (stage,), (alone,) = (report(pair, torque=450)["stages"] for pair in (sun, gears()))
    assert stage["key_pressure"] == pytest.approx([720, 0, 0])
    assert stage["body_stress"][0] == pytest.approx(alone["body_stress"][0], rel=1e-3)


def test_each_shaft_has_its_own_torque_and_an_idlers_axle_has_none():
    bored = ncg.Body(bore=20)
    pairs = [
        gears(bored, bored, (20, 40)),
        ncg.Pair(driven_by="gear2", turns="3:4", direction=40, mate=bored),
        ncg.Pair(ncg.Ellipse(0.2), 21, 4, driver=bored, mate=bored),
    ]
    stages = report(pairs, options={"through_shafts": False}, torque=100)["stages"]
    torques = [[100, 0], [0, 150], [150, 150 * 1.2 / 0.8]]
    assert [stage["shaft_stress"] for stage in stages] == pytest.approx(shear(np.array(torques), 20), rel=1e-5)


def test_the_gear_that_a_carrier_holds_takes_the_torque_of_every_copy():
    data = report(gears(), options={"carrier": ncg.Carrier(count=2)}, output_torque=100)
    assert data["stages"][0]["shaft_stress"][0] == pytest.approx(shear(200, 20))


def test_a_shaft_limits_the_largest_load_and_the_life():
    data = report(gears(ncg.Body(bore=8)), torque=110, speed=10)
    assert data["largest_load"]["value"] == pytest.approx(C45 / math.sqrt(3) / shear(1, 8), rel=1e-4)
    assert data["life"] == {"hours": 0, "fails": True, "gear": "gear1", "tooth": None, "cause": "shaft"}
    assert (data["governing"]["gear"], data["governing"]["cause"]) == ("gear1", "shaft")
    assert "shaft" in findings_with_code(data, "overload")[0]["text"]


def test_the_required_safety_factor_decides_the_verdict_and_the_largest_load():
    passing, failing = (report(gears(), torque=160, safety=safety) for safety in (1.5, 1.6))
    assert not findings_with_code(passing, "overload")
    assert "1.51 where load.safety asks for 1.6" in findings_with_code(failing, "overload")[0]["text"]
    assert failing["largest_load"]["value"] == pytest.approx(450 * 0.9 * C45 / 720 / 1.6, rel=1e-4)


def test_the_tooth_force_range_starts_at_its_true_minimum_and_a_helix_adds_thrust():
    pairs = [ncg.Pair(ncg.Circle(), (18, 45), 1.5), ncg.Pair(ncg.Ellipse(0.3), 31, 2)]
    stage = report(pairs, output_torque="10 + 5*sin(phi)")["stages"][1]
    assert stage["tooth_force"][0] < 0.5 * stage["tooth_force"][1]
    assert stage["axial_force"] == [0, 0]
    steady = report(gears(), output_torque=[[0, 0], [180, 60], [360, 0]])["stages"][0]
    assert steady["tooth_force"] == pytest.approx([0, 1000 / math.cos(math.radians(20))], abs=1e-3)
    # The third stage of the NREL 5 MW gearbox, for which KISSsoft gives 42,329.8 N.
    for trace, thrust in ((ncg.Helical(10), 42_329.8), (ncg.Herringbone(10), 0)):
        pair = ncg.Pair(ncg.Circle(), (24, 95), 14, width=360, shift=(0.48, 0.6691), trace=trace)
        assert report(pair, torque=40_953)["stages"][0]["axial_force"] == pytest.approx([thrust] * 2, rel=1e-4)


@pytest.mark.parametrize(
    "name", [path.stem for path in ASSEMBLIES.glob("*.toml") if "[load]" in path.read_text("utf-8")]
)
def test_a_ready_design_that_has_a_load_passes_with_a_margin(name):
    assert train(name).report()["governing"]["safety_factor"] > 1.3


def after_advice(design, settings, finding):
    for advice in finding["advice"]:
        yield ncg.load(design, settings | dict(map(parse_setting, advice["set"]))).report()


PRESS = {"material": "steel", "load": {"force": 12_000, "acts": "steady", "speed": 60}}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("elliptical-pair", {"load.torque": 110}),
        ("elliptical-pair", {"load.safety": 3}),
        ("elliptical-pair", {"material": "pom", "load.torque": 30}),
        ("elliptical-pair", {"load.shaft_material": "pla"}),
        ("involute-train", {"load.torque": 40}),
        ("variable-rack", {"material": "tempered-steel", "load.force": 900}),
        ("planetary", {"material": "steel", "load.torque": 40}),
        ("press-drive", PRESS),
    ],
)
def test_advice_removes_every_overload_in_its_stage_and_brings_no_new_fault(name, settings):
    before = ncg.load(ready(name), settings).report()
    finding, codes = findings_with_code(before, "overload")[0], {finding["code"] for finding in before["findings"]}
    assert finding["advice"]
    for after in after_advice(ready(name), settings, finding):
        is_plastic = after["gears"][0]["material"] == "pom"
        factors = after["stages"][finding["stage"] - 1]["safety_factor"]
        assert min(factors.values()) >= settings.get("load.safety", 1)
        assert factors["bending"] >= (2 if is_plastic else 1)
        assert not {"thin-wall", "bores-differ"} & {new["code"] for new in after["findings"]} - codes


def test_an_overload_with_no_working_remedy_is_reported_as_such():
    data = report(gears(ncg.Body()), torque=1e9)
    assert all(
        "no change was found that cures it" in finding["text"] for finding in findings_with_code(data, "overload")
    )
    assert findings_with_code(data, "overload")


@pytest.mark.parametrize("speed", [1, 60])
def test_inertia_is_not_blamed_for_an_overload_that_the_force_causes(speed):
    data = ncg.load(ready("press-drive"), PRESS | {"load.speed": speed}).report()
    assert findings_with_code(data, "overload")
    assert not any("inertia alone" in warning for warning in data["warnings"])
    largest = {"load.speed": speed, "load.force": data["warnings"][0].rpartition("to a peak of ")[2]}
    assert not findings_with_code(ncg.load(ready("press-drive"), PRESS | largest).report(), "overload")


@pytest.mark.parametrize(
    ("driver", "load", "cure"),
    [
        (KEYED, {"key_material": "brass"}, ['load.key_material="C45"']),
        (ncg.Body(bore=20, keyway=(6, 0.25)), {}, ["stage1.driver.keyway=[6,2.8]"]),
    ],
)
def test_advice_for_a_poor_key_is_an_ordinary_key(driver, load, cure):
    assert findings_with_code(report(gears(driver), torque=200, **load), "overload")[0]["advice"][0]["set"] == cure


def test_inertia_is_not_blamed_alone_where_the_load_is_too_much_as_well():
    pair = ncg.Pair(ncg.Ellipse(0.3), 31, 2, driver=ncg.Body(bore=8))
    for torque, relief in (
        (1, "since inertia alone causes this overload"),
        (40, "since the load and inertia would each cause an overload"),
    ):
        data = report(pair, output_torque=torque, output_inertia=0.05, speed=300)
        assert next(text for text in data["warnings"] if "shear stress in the 8 mm shaft" in text).endswith(relief)


def test_stages_that_share_a_weak_idler_get_the_same_advice():
    pairs = [gears(ncg.Body(), width=4), ncg.Pair(driven_by="gear2", turns="4:3")]
    overloads = findings_with_code(report(pairs, "steel", output_torque=90, speed=5), "overload")
    assert {finding["stage"] for finding in overloads} == {1, 2}
    assert len({str(finding["advice"][0]["set"]) for finding in overloads}) == 1
