"""Materials, ISO's stresses and life, against worked examples and closed forms."""

import re

import numpy as np
import pytest
from helpers import ROOT, ready
from scipy.optimize import brentq

import ncg_cad as ncg
from ncg_cad.parts.body.materials import MATERIALS

HARD = "case-hardened-steel"


def report(pairs, material=HARD, options=None, **load):
    pairs = pairs if isinstance(pairs, list) else [pairs]
    return ncg.Train(pairs, material=material, load=ncg.Load(**load), **options or {}).report()


def round_pair(teeth=(30, 30), module=2, **options):
    return ncg.Pair(ncg.Circle(), teeth, module, **{"width": 15} | options)


def codes(data):
    return [finding["code"] for finding in data["findings"]]


def test_the_pitting_rating_agrees_with_iso_tr_6336_30_example_1():
    cutter, relief = ncg.InvoluteRack(dedendum=1.4, tip_radius=0.39), ncg.Body(tip_relief=0.07)
    pair = round_pair(
        (17, 103), 8, shift=(0.145, 0), width=100, trace=ncg.Helical(15.8), cutter=cutter, driver=relief, mate=relief
    )
    factors = {"dynamic_factor": 1.003, "load_distribution_factor": 1.16}
    (stage,) = report(pair, torque=9000, speed=360, hours=50_000, viscosity=320, roughness=6, **factors)["stages"]
    assert stage["pitting_stress"] == pytest.approx([1301.35] * 2, rel=0.005)
    assert stage["safety_factor"]["contact"] == pytest.approx(1.02853, rel=0.005)


def test_a_shifted_spur_pair_agrees_with_the_din_3990_example():
    pair = round_pair((19, 104), 4, shift=(0.5, 0.15), width=48.64, cutter=ncg.InvoluteRack(tip_radius=0.25))
    (stage,) = report(pair, torque=535.93)["stages"]
    assert stage["bending_stress"] == pytest.approx([230.15, 232.36], rel=0.07)
    assert stage["pitting_stress"] == pytest.approx([880.2, 875.4], rel=0.015)
    factors = {"application_factor": 1.75, "dynamic_factor": 1.028, "load_distribution_factor": 1.106}
    safety = report(pair, torque=535.93, speed=980, **factors)["stages"][0]["safety_factor"]
    assert safety["contact"] == pytest.approx(1.2079, rel=0.04)
    assert safety["bending"] == pytest.approx(1.8787, rel=0.09)


def test_a_plastic_pair_agrees_with_the_vdi_2736_example():
    data = report(round_pair(), "pom", torque=10, speed=1000, temperature=23, hours=1e8 / 60_000)
    (stage,) = data["stages"]
    results = [stage["bending_stress"][0], stage["pitting_stress"][0], stage["temperature"][0], data["friction_loss"]]
    assert [*results, stage["safety_factor"]["bending"]] == pytest.approx([32.17, 45.74, 75.6, 43.75, 1.35], rel=0.006)
    assert stage["flank_temperature"] == pytest.approx([23 + (75.6 - 23) * 9000 / 2148] * 2, rel=0.006)
    assert codes(data) == ["too-hot", "flanks-not-judged"]


def test_a_shifted_helical_pair_agrees_with_gearpie():
    data = report(
        round_pair((20, 30), 3.5, shift=(0.1809, 0.0891), width=23, trace=ncg.Helical(15)), torque=200, friction=0.035
    )
    assert data["stages"][0]["bending_stress"] == pytest.approx([191.6, 192.03], rel=0.05)
    assert 1 - data["efficiency"] == pytest.approx(0.035 * 0.1639, rel=0.15)


def by_iso_formulas(teeth, mates, shift=0.0, addendum=1.0):
    """YF·YS of ISO 6336-3's method B for spur teeth from the usual rack. A ring's count is negative."""
    angle, radius, dedendum = np.radians(20), 0.38, 1.25
    sin, cos, tan = np.sin(angle), np.cos(angle), np.tan(angle)

    def reach(z, x):
        return np.sign(z) * np.sqrt((z / 2 + addendum + x) ** 2 - (z / 2 * cos) ** 2)

    ratio = (reach(teeth, shift) + reach(mates, -shift) - (teeth + mates) / 2 * sin) / (np.pi * cos)
    load_diameter = 2 * np.sign(teeth) * np.hypot(reach(teeth, shift) - np.pi * cos * (ratio - 1), teeth / 2 * cos)
    load_pressure_angle = np.arccos(teeth * cos / load_diameter)
    half_tooth_angle = (
        (np.pi / 2 + 2 * shift * tan) / teeth + tan - angle - np.tan(load_pressure_angle) + load_pressure_angle
    )
    tangent, g = np.pi / (3 if teeth > 0 else 6), radius - dedendum + shift
    h = 2 / teeth * (np.pi / 2 - (np.pi / 4 - dedendum * tan - (1 - sin) * radius / cos)) - tangent
    theta = brentq(lambda t: 2 * g / teeth * np.tan(t) - h - t, 0.2, 1.3)
    offset = g / np.cos(theta) - radius
    thickness = teeth * np.sin(tangent - theta) + 2 * np.sin(tangent) * offset
    arm = (
        (np.cos(half_tooth_angle) - np.sin(half_tooth_angle) * np.tan(load_pressure_angle - half_tooth_angle))
        * load_diameter
        / 2
    )
    arm -= teeth / 2 * np.cos(tangent - theta) + np.cos(tangent) * offset
    fillet = radius + 2 * g**2 / np.cos(theta) / (teeth * np.cos(theta) ** 2 - 2 * g)
    slender, form = thickness / arm, 6 * arm * np.cos(load_pressure_angle - half_tooth_angle) / thickness**2 / cos
    return form * (1.2 + 0.13 * slender) * (thickness / 2 / fillet) ** (1 / (1.21 + 2.3 / slender))


@pytest.mark.parametrize(("teeth", "shift"), [((20, 45), 0.0), ((14, 70), 0.45), ((30, -90), 0.0), ((24, -110), 0.3)])
def test_the_root_stress_of_the_generated_tooth_agrees_with_iso_method_b(teeth, shift):
    """The roots of an internal pair are cleared for the other gear's tips, and so are not quite a rack's."""
    cutter, (z, mate) = ncg.InvoluteRack(addendum=0.9), teeth
    pair = round_pair((z, abs(mate)), shift=shift, internal=mate < 0, cutter=cutter)
    expected = np.array([by_iso_formulas(z, mate, shift, 0.9), by_iso_formulas(mate, z, -shift, 0.9)]) * 10_000 / z / 30
    assert report(pair, torque=10)["stages"][0]["bending_stress"] == pytest.approx(
        expected, rel=0.02 if mate > 0 else 0.07
    )


def test_life_follows_the_sn_curve_and_the_largest_load_lasts_exactly_the_required_life():
    data = report(round_pair(), "tempered-steel", torque=40, speed=100, hours=1000)
    (stage,), life = data["stages"], data["life"]
    film = 0.85 + 0.3 / np.sqrt(0.8 + 32 / (0.03 * 100 * np.pi / 30))
    stress_ratio = stage["pitting_stress"][0] / film / 635.6
    assert life["hours"] * 6000 == pytest.approx(5e7 * (1e5 / 5e7) ** (np.log(stress_ratio) / np.log(1.6)), rel=0.01)
    assert (life["gear"], life["cause"], life["fails"], stage["life"]) == ("gear1", "flank", True, life["hours"])
    again = report(round_pair(), "tempered-steel", torque=data["largest_load"]["value"], speed=100, hours=1000)
    assert again["life"]["hours"] == pytest.approx(1000, rel=0.01)
    assert again["stages"][0]["safety_factor"]["contact"] == pytest.approx(1, abs=1e-3)


def test_one_tooth_of_a_wheel_takes_a_loads_peak_and_a_hunting_pinion_shares_it_out():
    load = ncg.Load(output_torque="5 + 100*exp(-50*(1 - cos(phi - 120°)))", speed=100)
    train = ncg.Train([round_pair((31, 60))], material="aluminium", load=load)
    pinion, wheel = ncg.stress(train, fem=False).stages[0].bending_stress
    assert np.ptp(pinion) < 0.01 < 10 * wheel.min() < wheel.max()
    life = train.report()["life"]
    assert (life["gear"], life["tooth"]) == ("gear2", wheel.argmax() + 1)
    assert life["tooth"] in (20, 21)
    cycles = 1e3 * 5e5 ** (np.log(wheel.max() / 276) / np.log(96.5 / 276))
    assert life["hours"] * 60 * 100 * 31 / 60 == pytest.approx(cycles, rel=0.01)


def test_an_idler_is_bent_both_ways_and_a_sun_meets_every_planet():
    alone = report(round_pair(), torque=10)["stages"][0]["safety_factor"]["bending"]
    idling = report([round_pair(), ncg.Pair(driven_by="gear2")], torque=10)["stages"][0]["safety_factor"]["bending"]
    assert idling == pytest.approx(0.7 * alone, rel=1e-3)
    planets = [ncg.Pair(ncg.Circle(), 30, 2, planets=ncg.Planets(30, count=count)) for count in (2, 4)]
    two, four = (
        report(pair, "steel", torque=count * 4, speed=100) for pair, count in zip(planets, (2, 4), strict=True)
    )
    assert two["life"]["gear"] == four["life"]["gear"] == "gear1"
    assert two["life"]["hours"] == pytest.approx(2 * four["life"]["hours"], rel=0.01)


def test_a_material_sets_mass_and_stiffness_unless_values_are_given():
    pair = round_pair(mate=ncg.Body(material="brass"))
    data = report(pair, "pom", torque=1)
    assert [gear["mass"] / gear["volume"] * 1e9 for gear in data["gears"]] == pytest.approx([1415, 8490])
    assert ncg.Train([pair], material="pom").gears["gear1"].mass_properties().mass == data["gears"][0]["mass"]
    plain = report(round_pair(), None, torque=1)
    given = report(
        pair, "pom", {"density": 7850}, torque=1, youngs_modulus=210_000, poissons_ratio=0.3, allowable_bending=9
    )
    assert given["gears"][1]["mass"] == plain["gears"][1]["mass"]
    (stage,), (of_steel,) = given["stages"], plain["stages"]
    assert stage["contact_stress"] == of_steel["contact_stress"] > 5 * data["stages"][0]["contact_stress"]
    assert stage["safety_factor"]["bending"] == pytest.approx(9 / max(stage["bending_stress"]))
    assert [material["rough"] for material in data["materials"].values()] == [False, True]
    assert "rough-material" in codes(data)


def test_the_manual_has_each_materials_limits():
    rows = re.findall(
        r"^\| `([\w-]+)` \| (\d+) \| (\d*) ?\| ([\d.]+) \|", (ROOT / "docs/load.md").read_text(encoding="utf-8"), re.M
    )
    assert {name for name, *_ in rows} == MATERIALS.keys()
    for name, *listed, yields in rows:
        assert MATERIALS[name].yield_strength == float(yields)
        curves = [curve and curve(20) for curve in (MATERIALS[name].root_sn_curve, MATERIALS[name].flank_sn_curve)]
        assert [curve.stress_at(curve.reference_cycles) if curve else 0 for curve in curves] == pytest.approx(
            [int(x or 0) for x in listed], abs=0.6
        )


def test_a_load_without_a_material_strength_is_reported_as_not_judged(run, tmp_path):
    design = (ready("idler-chain"), "--set", "load.torque=2", "-o", ".")
    assert "meshes, but its strength was not judged" in run("check", *design[:3]).splitlines()[0]
    for command in (("build", "--format", "csv"), ("analyze",)):
        assert "strength-not-judged" in codes(run(command[0], *design, *command[1:], "--json"))
    assert 'class="warned"' in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "code", "keys"),
    [
        ({"material": "steel", "load.torque": 30}, "overload", ["stage1.teeth", "material"]),
        ({"material": "tempered-steel", "load.torque": 25}, "overload", ["stage1.teeth", "material"]),
        (
            {"stage1.mate.material": "pla", "load.torque": 3},
            "overload",
            ["stage1.teeth", "stage1.mate.material", "stage1.width"],
        ),
        ({"material": "pom", "load.torque": 4, "load.speed": 3000}, "too-hot", ["load.speed"]),
        ({"material": "pla", "load.torque": 1, "load.speed": 9000}, "too-hot", ["material"]),
    ],
)
def test_advice_on_an_overload_works_as_typed(run, settings, code, keys):
    typed = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    finding = run("check", ready("elliptical-pair"), *typed, "--json")["findings"][0]
    assert (finding["code"], [advice["set"][0].partition("=")[0] for advice in finding["advice"]]) == (code, keys)
    for advice in finding["advice"]:
        advised_options = [word for setting in advice["set"] for word in ("--set", setting)]
        assert "OVERLOADED" not in run("check", ready("elliptical-pair"), *typed, *advised_options)


def test_a_tooth_force_that_points_along_the_tooth_is_rated():
    pair = ncg.Pair(ncg.Circle(), 24, 2, cutter=ncg.Cycloid())
    stage = ncg.Train([pair], material="pom", load=ncg.Load(torque=1)).report()["stages"][0]
    assert 0 < stage["safety_factor"]["bending"] < 100


def test_where_inertia_alone_overloads_no_load_lasts_and_a_lighter_one_is_not_advised():
    """The coast flanks bear less as the load grows, and the drive flanks, which meet little inertia, would last."""
    pair = ncg.Pair(ncg.Spiral(growth=1 / 3), 36, 2, width=8)
    data = report(pair, "pom", output_torque=1, output_inertia=0.01, speed=290, friction=0.02)
    assert min(data["stages"][0]["safety_factor"].values()) < 1
    assert data["largest_load"]["times"] == 0
    (text,) = (finding["text"] for finding in data["findings"] if finding["code"] == "overload")
    assert text.endswith("run the train slower, since inertia alone causes this overload")


@pytest.mark.parametrize(
    ("driver", "mate", "friction"),
    [("pa66", "pa66", 0.4), ("pom", "pa66", 0.18), ("pa66", "steel", 0.2), ("pla", "pom", 0.4)],
)
def test_plastics_have_the_friction_of_their_pair(driver, mate, friction):
    pair = round_pair(driver=ncg.Body(material=driver), mate=ncg.Body(material=mate))
    # The worked example of VDI 2736 loses 43.75 W at 10 N·m, with a friction of 0.28.
    assert report(pair, torque=1, speed=1000)["friction_loss"] == pytest.approx(4.375 * friction / 0.28, rel=0.006)


def test_a_flank_that_is_too_hot_fails_though_its_root_is_cool():
    data = report(round_pair(), "pom", torque=7, speed=1500, hours=100)
    (stage,) = data["stages"]
    assert stage["temperature"][0] < 70 < 180 < stage["flank_temperature"][0]
    assert (codes(data)[0], stage["safety_factor"]["contact"], data["life"]["cause"]) == ("too-hot", 0, "heat")
    cooler = report(round_pair(), "pom", torque=data["largest_load"]["value"], speed=1500, hours=100)
    assert cooler["stages"][0]["flank_temperature"] == pytest.approx([120, 120], abs=0.01)


def test_an_oiled_nylon_flank_needs_the_safety_factor_of_vdi_2736():
    data = report(round_pair((14, 14), shift=(0.2, 0.2)), "pa66", torque=3, viscosity=100)
    assert 1 < data["stages"][0]["safety_factor"]["contact"] < 1.4 < 2 < data["stages"][0]["safety_factor"]["bending"]
    finding, unknown = data["findings"]
    assert unknown["code"] == "heat-not-judged"
    assert (finding["code"], finding["grave"], "asks for 1.4" in finding["text"]) == ("slim-margin", False, True)


@pytest.mark.parametrize("module", [5, 15, 40])
def test_ductile_iron_has_the_size_factor_of_iso_6336(module):
    (stage,) = report(round_pair(module=module, width=10 * module), "ductile-iron", torque=100)["stages"]
    strength = stage["safety_factor"]["bending"] * stage["bending_stress"][0]
    assert strength == pytest.approx(360.5 * max(1.075 - 0.015 * module, 0.7))


# KISSsoft's reports on the NREL 5 MW gearbox: the planet and the ring of its first two stages.
@pytest.mark.parametrize(
    ("teeth", "module", "shift", "width", "tips", "force", "published"),
    [
        ((17, 56), 45, (0.8021, -0.5013), 491, (905.47, 2475.118), 779_454.9, (863, 1.278, 95.70, 95.32, 588.62)),
        ((36, 93), 21, (0.5039, 0.1171), 550, (815.663, 1906.081), 285_900.4, (584, 1.618, 61.98, 69.12, 312.44)),
    ],
)
def test_internal_pairs_agree_with_published_kisssoft_reports(teeth, module, shift, width, tips, force, published):
    def rated(root_radius):
        driver, mate = (ncg.Body(tip_diameter=tip) for tip in tips)
        cutter = ncg.InvoluteRack(tip_radius=root_radius)
        pair = round_pair(
            teeth, module, shift=shift, width=width, internal=True, cutter=cutter, driver=driver, mate=mate
        )
        assert 2 * np.hypot(*pair.driver.outline().T).max() == pytest.approx(tips[0], abs=0.002)
        return report(pair, torque=force * teeth[0] * module / 2000)["stages"][0]

    planet, ring = rated(0.38), rated(0.3)  # each gear has its own root radius
    assert [planet["center_distance"], planet["contact_ratio"][0]] == pytest.approx(published[:2], abs=0.002)
    stresses = [planet["bending_stress"][0], ring["bending_stress"][1], planet["pitting_stress"][1]]
    assert stresses == pytest.approx(published[2:], rel=0.05)
