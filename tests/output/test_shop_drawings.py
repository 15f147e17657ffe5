"""The shop drawings: what they state, and that they can be read."""

from functools import cache

import ezdxf
import numpy as np
import pytest
from helpers import ASSEMBLIES, points, polygon, ready, train
from surveying.drawings import crossings, drawings_of, untrue_drawings

import ncg_cad as ncg
from ncg_cad.output.report.drawing.paper.marks import AngularDimension, Curve, Text, plain_marks

KEYED = ncg.Body(bore=20, bore_shape="keyed", key_angle=25, hub=36, hub_length=12, set_screw="M5")


@cache
def keyed_pair():
    pair = ncg.Pair(ncg.Ellipse(0.15), 45, 3, width=14, backlash=0.1, driver=KEYED, mate=KEYED, grade=7)
    return ncg.Train([pair], name="feeder", material="case-hardened-steel", revision="C")


@cache
def ready_drawings(name):
    return drawings_of(train(name))


def words(drawing):
    return " ".join(mark.words for mark in plain_marks(drawing.marks()) if isinstance(mark, Text))


@pytest.mark.parametrize("name", ["involute-train", "variable-rack", "internal-ring", "spiral-sectors", "indexer"])
def test_no_text_or_leader_crosses_another_and_the_quantities_add_up(name):
    assert list(untrue_drawings(train(name))) == []


@pytest.mark.outside
@pytest.mark.parametrize("name", sorted(path.stem for path in ASSEMBLIES.glob("*.toml")))
def test_every_ready_design_has_true_and_clear_drawings(name):
    assert list(untrue_drawings(train(name))) == []


def test_the_judge_finds_a_text_that_lies_on_another():
    drawing = drawings_of(train("elliptical-pair"))["gear1"]
    label = next(mark for mark in drawing.sheet.marks if isinstance(mark, Text) and mark.words == "tooth 1")
    drawing.sheet.marks.append(Text(label.position + 1, "stray"))
    assert '"tooth 1" overlaps "stray"' in crossings(drawing)


def test_a_drawing_has_its_fits_its_thread_its_hardness_and_its_title_block():
    drawing = drawings_of(keyed_pair())["gear1"]
    text = words(drawing)
    for wanted in (
        "Ø20 H7",
        "22.8 +0.1/0",
        "6 JS9",
        "M5-6H",
        "660 to 800 HV",
        "0.45 to 0.75 mm deep",
        "7 of ISO 1328-1",
    ):
        assert wanted in text
    assert "Part number feeder-gear1 Rev. C" in text
    assert "inertia" not in text
    assert drawing.sheet.scale == 1  # The gear is 142 mm long.


def test_a_tapped_hole_has_the_size_of_its_drill_and_a_thread_that_is_too_large_gets_one_that_fits():
    def mass(set_screw):
        return ncg.Pair(ncg.Circle(), 30, 2, driver=KEYED.replace(set_screw=set_screw)).driver.mass_properties().mass

    assert mass("M5") == mass(4.2) != mass(5)
    with pytest.raises(ncg.DesignError, match=r'set_screw = "M12": this hole is too large.*set_screw = "M10" works'):
        mass("M12")
    with pytest.raises(ncg.InputError, match="one of the threads M2, M2.5"):
        mass("M7")


def test_a_shifted_helical_gear_has_its_reference_diameter_and_not_its_working_one():
    pair = ncg.Pair(ncg.Circle(), (17, 43), 2.5, shift=(0.4, 0.15), trace=ncg.Helical(18), width=20)
    text = words(drawings_of(pair)["gear1"])
    reference = 17 * 2.5 / np.cos(np.radians(18))
    assert f"Reference diameter {reference:.3f} Tip / root diameter" in text
    assert f"/ {reference - 2 * 2.5 * (1.25 - 0.4):.3f}" in text


def test_a_herringbones_balls_lie_in_the_spaces_of_its_plan_and_its_groove_has_its_diameter():
    pair = ncg.Pair(ncg.Circle(), 24, 2, trace=ncg.Herringbone(25, gap=4), width=30)
    drawing = drawings_of(pair)["gear1"]
    curves = [mark for mark in drawing.sheet.marks if isinstance(mark, Curve)]
    outline = polygon(max(curves, key=lambda curve: len(curve.profile.corners)).points)
    (ball,) = (polygon(curve.points) for curve in curves if curve.layer == "THIN")
    assert (ball & outline).area < 1e-3 * ball.area
    assert f"4 wide at mid-face, to Ø{2 * np.abs(points(pair.driver.outline(15))).mean():.2f}" in words(drawing)


def test_a_bodys_own_texts_replace_the_defaults():
    body = ncg.Body(bore=10, heat_treatment="salt-bath nitride", finish="black oxide")
    text = words(drawings_of(ncg.Pair(ncg.Circle(), 20, 2, driver=body))["gear1"])
    assert ("Heat treatment: salt-bath nitride." in text, "Ra 3.2; black oxide." in text) == (True, True)


@pytest.mark.parametrize("internal", [False, True])
@pytest.mark.parametrize("angle", [15, -15])
def test_the_hand_of_a_helix_is_that_of_its_sections(angle, internal):
    pair = ncg.Pair(ncg.Circle(), (18, 54), 2, internal=internal, trace=ncg.Helical(angle), width=4)
    sheets = drawings_of(pair)
    for name, gear in (("gear1", pair.driver), ("gear2", pair.mate)):
        count = 18 if name == "gear1" else 54
        # The phase of the teeth's harmonic shows which way the outline has turned between two sections.
        low, high = (
            np.sum(np.abs(z - np.roll(z, 1)) * np.abs(z) * (z / abs(z)) ** count)
            for z in (points(gear.outline(h)) for h in (1.5, 2.5))
        )
        hand = "right hand" if np.angle(high / low) > 0 else "left hand"
        assert f"15°, {hand}" in words(sheets[name])
        assert f"defined by {name}.step alone" in words(sheets[name])
    assert ("right hand" in words(sheets["gear1"])) == (angle > 0)


def test_the_planter_orders_seven_gears_and_its_holes_keep_within_what_the_gears_allow():
    sheets = ready_drawings("planter")
    assert sum(int(sheets[name].title_block.quantity.split()[0]) for name in train("planter").gears) == 7
    assert sheets["gear5"].title_block.part_number == sheets["gear2"].title_block.part_number
    closer = min(min(stage["distance_tolerance"]) for stage in train("planter").report()["stages"])
    assert 0.06 <= closer / 2 < 0.07
    assert "2 Ø6 F8 37.127 0.000 Ø0.06" in words(sheets["carrier-lower"])


def test_a_tasks_last_gear_has_the_angle_of_its_crank():
    angle = train("press-drive").report()["task"]["tool_angle"]
    sheets = ready_drawings("press-drive")
    assert f"Angle of the crank {angle:.2f}°" in words(sheets["gear2"])
    assert "crank" not in words(sheets["gear1"])
    assert f"Fix the crank at {angle:.2f}°" in words(sheets["assembly"])


def test_the_assembly_names_a_tooth_that_stands_in_a_space(tmp_path):
    gears = ncg.load(ready("involute-train"), {"stage2.phase": 37})
    gears.export(tmp_path, ["cmm"])
    row = words(drawings_of(gears)["assembly"]).split("gear3, gear4")[1].split()
    k = row.index("tooth")
    on_tooth, tooth, on_space, space = row[k - 1], int(row[k + 1]), row[k + 3], int(row[k + 5])
    angle = float(words(drawings_of(gears)["assembly"]).split("input angle of ")[1].split("°")[0])

    def pin(name, number):
        x, y, _, degrees = gears.poses(angle)[name]
        rows = np.genfromtxt(tmp_path / f"{name}-pins.csv", delimiter=",", names=True)
        return x + 1j * y + (rows["x"] + 1j * rows["y"])[number - 1] * np.exp(1j * np.radians(degrees))

    middle_of_tooth = (pin(on_tooth, tooth) + pin(on_tooth, tooth - 1)) / 2
    assert abs(middle_of_tooth - pin(on_space, space)) < gears.pairs[1].module


@pytest.mark.outside
def test_the_dxf_has_real_dimensions_at_true_size_and_the_timing_angle_is_that_of_its_pin(tmp_path):
    gears = ncg.Train([keyed_pair().pairs[0].replace(module=8)])
    files = gears.export(tmp_path, ["pdf", "cmm", "dxf"])["files"]
    assert {"gear1.pdf", "gear1-drawing.dxf", "assembly.pdf", "inspection.txt", "gear2-pins.csv"} < set(files)
    drawing = drawings_of(gears)["gear1"]
    assert drawing.sheet.scale < 1
    document = ezdxf.readfile(tmp_path / "gear1-drawing.dxf")
    assert not document.audit().errors
    measured = {entity.dxf.text: entity.get_measurement() for entity in document.query("DIMENSION")}
    assert [measured[text] for text in ("Ø<> H7", "<> +0.1/0", "Ø<>")] == pytest.approx([20, 22.8, 36])
    (angular,) = (mark for mark in drawing.sheet.marks if isinstance(mark, AngularDimension))
    pin = np.genfromtxt(tmp_path / "gear1-pins.csv", delimiter=",", names=True)[int(angular.words.split()[-1]) - 1]
    from_keyway = abs(np.angle(complex(pin["x"], pin["y"]) * np.exp(-1j * np.radians(25)), deg=True))
    assert measured[angular.words] == pytest.approx(from_keyway, abs=1e-3)
    assert not ezdxf.readfile(tmp_path / "gear1.dxf").query("DIMENSION TEXT")
    assert (tmp_path / "gear1-cmm.csv").read_text().startswith("tooth,flank,place,x,y,z,i,j,k")
    assert "millimetres" in (tmp_path / "inspection.txt").read_text()
