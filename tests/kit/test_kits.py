"""A kit goes together, stays together and turns, whichever way it is made."""

from functools import cache

import numpy as np
import pytest
import shapely
from helpers import ASSEMBLIES, machine, ready, train
from manifold3d import Manifold
from surveying.kits import CHORD, SolidKit, kit_faults, overlap

import ncg_cad as ncg
from ncg_cad.api.jobs import train_job
from ncg_cad.kit.collisions import Obstacle, first_collision
from ncg_cad.kit.kit import design_kit
from ncg_cad.kit.model.parts import CARRIER, GROUND, disc

STANDS = ["print", "sheet"]
D_BORE = ncg.Body(bore=8, bore_shape="d")


def ellipses(teeth=27, module=2, **keys):
    keys = {"width": 6, "backlash": 0.4, "driver": D_BORE, "mate": D_BORE} | keys
    return ncg.Pair(ncg.Ellipse(eccentricity=0.2), teeth, module, **keys)


@cache
def design(name):
    if name == "rack-over-gear":  # gear2 is wider than the pinion on its shaft, and passes under the rack
        reducer = ncg.Pair(ncg.Circle(), (22, 34), 2, width=6, backlash=0.4)
        return ncg.Train([reducer, ncg.Pair(ncg.Circle(), 18, 2, width=6, backlash=0.4, rack=ncg.Rack())])
    return ncg.Train([ellipses(), ellipses(phase=50, direction=70)]) if name == "two-stage" else train(name)


@cache
def solid_kit(name, stand):
    return SolidKit(design(name), stand)


def findings(gears, code):
    return [finding for finding in gears.report()["findings"] if finding["code"] == code]


@pytest.mark.parametrize("stand", STANDS)
@pytest.mark.parametrize("name", ["two-stage", "variable-rack", "rack-over-gear", "indexer"])
def test_a_kit_goes_together_in_the_guides_order_and_every_gear_is_located_driven_and_retained(name, stand):
    assert list(kit_faults(solid_kit(name, stand), np.radians([0, 217]))) == []


@pytest.mark.outside
@pytest.mark.parametrize("stand", STANDS)
@pytest.mark.parametrize("name", sorted(path.stem for path in ASSEMBLIES.glob("*.toml")))
def test_every_ready_design_has_a_sound_kit_unless_its_teeth_cannot_be_cut(name, stand):
    if stand == "sheet" and train(name).report()["stages"][0]["trace"] != "spur":
        with pytest.raises(ncg.DesignError, match="which a straight cut cannot make"):
            train(name).assembly(stand=stand)
    else:
        angle = np.radians(train(name).cycle[0] + 130)
        assert list(kit_faults(SolidKit(train(name), stand), [angle])) == []


@pytest.mark.parametrize(("removed", "fault"), [("pin", "nothing drives gear3"), ("screw", "nothing retains gear4")])
def test_the_judge_finds_a_kit_that_lacks_its_hardware(removed, fault):
    kit = SolidKit(design("two-stage"), "print")
    for name in (name for name in kit.parts if name.startswith(removed)):
        kit.assembled[name] = Manifold.cube((0.01, 0.01, 0.01))
    assert fault in kit_faults(kit, [])


@pytest.mark.parametrize("stand", STANDS)
def test_the_assembly_has_valid_solids_and_its_gears_stand_as_the_designs_do(stand):
    gears = design("two-stage")
    parts = {part.name: part for part in gears.assembly(40, stand=stand).children}
    assert {"crank", "spacer1", "spacer2", "pin1", "pin2", "cap3", "stand" if stand == "print" else "base"} < set(parts)
    for name in ("gear3", "spacer1", "screw" if stand == "print" else "bolt"):
        assert parts[name].obj.isValid()
        faceted = solid_kit("two-stage", stand).solids[name]
        assert parts[name].obj.Volume() == pytest.approx(faceted.volume(), abs=CHORD * faceted.surface_area())
    for name, location in gears.locations(40).items():
        (x, y, z), (_, _, angle) = location.toTuple()
        height = z if stand == "print" else 12 * (z > 0)  # A layer of spacers lies between the planes of a sheet.
        assert np.ravel(parts[name].loc.toTuple()) == pytest.approx([x, y, height, 0, 0, angle], abs=1e-6)


@pytest.mark.parametrize("stand", STANDS)
def test_the_teeth_are_the_designs_and_a_gear_without_a_kit_has_no_lettering(stand):
    gear = design("two-stage").gears["gear3"]
    section = solid_kit("two-stage", stand).solids["gear3"].slice(3).to_polygons()
    outline = shapely.Polygon(max(section, key=len))
    assert shapely.hausdorff_distance(outline.exterior, shapely.LinearRing(gear.outline()), densify=0.2) < 0.025
    assert len(solid_kit("two-stage", stand).solids["gear3"].slice(5.95).to_polygons()) > 10  # the letters' loops
    assert len(gear.solid().faces(">Z").innerWires()) == 1  # the bore


@pytest.mark.parametrize("stand", STANDS)
@pytest.mark.parametrize("name", ["gear2", "gear3", "spacer2", "crank"])
def test_a_pinned_part_fits_in_one_position_only_and_not_upside_down(name, stand):
    kit = solid_kit("two-stage", stand)
    pins = [other for other, part in kit.parts.items() if other.startswith("pin") and part.link is kit.parts[name].link]
    flipped = kit.solids[name].rotate((180, 0, 0)).translate((0, 0, kit.parts[name].thickness))

    def fitting_angles(solid):
        return [turn for turn in range(0, 360, 5) if not kit.hits(kit.placed(name, turn=turn, solid=solid), pins, 2)]

    assert (fitting_angles(kit.solids[name]), fitting_angles(flipped)) == ([0], [])


def test_a_printed_gear_without_pins_is_too_high_for_its_cap_if_it_is_upside_down():
    kit = solid_kit("two-stage", "print")
    flipped = kit.solids["gear4"].rotate((180, 0, 0)).translate((0, 0, 6))
    assert overlap(kit.placed("gear4", solid=flipped), kit.assembled["cap3"]) > 50
    assert kit.hits(kit.placed("gear4", solid=flipped).translate((0, 0, -0.1)), ["stand"], 4)  # a ledge of 1 mm


def test_a_gear_that_has_no_room_for_a_recess_is_warned_of(tmp_path):
    spoked = ncg.Body(bore=8, spokes=4)
    gears = ncg.Pair(ncg.Circle(), 60, 1, backlash=0.4, mate=spoked)
    warnings = gears.export(tmp_path, ["svg"], stand="print")["warnings"]
    assert any("no room on gear2 for the second pin or the recess" in warning for warning in warnings)


@pytest.mark.parametrize(
    "name", ["two-stage", "variable-rack", "planter", "satellite-motor", "nautilus", "internal-ring"]
)
def test_each_mesh_has_one_mark_on_a_tooth_and_one_on_the_space_that_holds_it(name):
    kit = train_job(design(name)).kits.kit("print")
    phi, marks = kit.markings.phi, kit.markings.timing_marks
    mesh_counts = {"two-stage": 2, "planter": 4, "satellite-motor": 20}
    assert len(marks) == 2 * mesh_counts.get(name, 1)
    for pair in zip(marks[::2], marks[1::2], strict=True):
        points = [complex(mark.gear.pose(phi).transform(np.asarray(mark.pitch_point))) for mark in pair]
        assert abs(points[0] - points[1]) < 0.4 * pair[0].gear.gear.part.module
        is_tooth = [
            mark.gear.face.contains(shapely.Point(mark.pitch_point.real, mark.pitch_point.imag)) for mark in pair
        ]
        assert sorted(is_tooth) == [False, True]
        assert all(kit.markings.areas[mark.gear.name].covers(mark.wedge.centroid) for mark in pair)
    assert all(text == label for label, text in kit.markings.texts.items())


@pytest.mark.parametrize("stand", STANDS)
def test_the_planters_arms_stay_a_fingers_room_from_the_knob_and_keep_their_tips_on_the_path(stand):
    kit = train_job(train("planter")).kits.kit(stand)
    parts, phi = {part.name: part for part in kit.parts}, np.radians(np.arange(0, 360, 2))
    knob = parts["crank"]
    for arm in (parts["arm1"], parts["arm2"]):
        knob_path = arm.pose(phi).inverse_transform(knob.pose(phi).translation)
        assert shapely.distance(arm.plan, shapely.points(knob_path.real, knob_path.imag)).min() > 25 + 7
        x, y, _, degrees = train("planter").poses(np.degrees(phi))[arm.name]
        tip = max((hole.center for hole in arm.holes), key=abs)
        assert arm.pose(phi).transform(tip) == pytest.approx(x + 1j * y + abs(tip) * np.exp(1j * np.radians(degrees)))


def test_a_racks_stop_lets_it_make_its_whole_travel_and_no_more():
    kit = solid_kit("variable-rack", "print")
    for end, direction in zip(np.radians(train("variable-rack").cycle), (-1, 1), strict=True):
        at_end = kit.placed("stop", end)
        step = np.diff(kit.parts["stop"].pose(np.array([end - direction * 0.01, end])).translation)[0]
        beyond = at_end.translate((step.real / abs(step), step.imag / abs(step), 0))
        assert (kit.hits(at_end, ["gear2-keeper"]), kit.hits(beyond, ["gear2-keeper"])) == ([], ["gear2-keeper"])


def test_the_collision_check_finds_a_graze_that_lasts_one_degree():
    chain = machine(train("indexer")).chain

    def collision(distance):
        post = Obstacle("post", GROUND, disc(100 * np.exp(-1j), 1), 0, 1, part=...)
        return first_collision(chain, [post, Obstacle("tip", CARRIER, disc(complex(distance), 1), 0.5, 2)])

    assert collision(101.8).phi == pytest.approx(1, abs=0.01)
    assert collision(102.1) is None


def test_a_part_that_would_be_hit_is_refused_by_name_with_advice_that_works():
    stages = [
        ellipses(module=1.5, driver=ncg.Body(8), mate=ncg.Body(8)),
        ncg.Pair(ncg.Circle(), (30, 30), 2, driver=ncg.Body(8), mate=ncg.Body(8)),
    ]
    gears = ncg.Train(stages, printing=ncg.Printing(stand=True))
    with pytest.raises(ncg.DesignError, match="leave no room for the spacer on gear1") as refusal:
        gears.assembly(stand="print")
    (finding,) = findings(gears, "no-kit")
    assert finding["advice"] == [advice.entry() for advice in refusal.value.advice]
    module = float(finding["advice"][-1]["set"][0].removeprefix("stage1.module="))
    assert ncg.Train([stages[0].replace(module=module), stages[1]]).assembly(stand="print").children


@pytest.mark.parametrize(("stand", "play"), [("print", 0.3), ("sheet", 8 - 7.87)])
def test_play_that_could_bind_the_teeth_is_warned_of_and_its_advice_cures_it(stand, play):
    keys = {f"{stand}.stand": True, "stage1.backlash": 0.05}
    gears = ncg.load(ready("elliptical-pair"), keys)
    (finding,) = findings(gears, "axle-play")
    closer, _ = gears.report()["stages"][0]["distance_tolerance"]
    assert f"change by {play:.3g} mm either way, and they could bind at {closer:.3g} mm" in finding["text"]
    for advice in finding["advice"]:
        changes = {key: float(value) for key, value in (setting.split("=") for setting in advice["set"])}
        assert findings(ncg.load(ready("elliptical-pair"), keys | changes), "axle-play") == []
    assert finding["advice"]


def test_play_that_could_let_the_teeth_skip_is_warned_of():
    gears = ncg.Train([ellipses(60, 0.8)], printing=ncg.Printing(stand=True, running_clearance=1))
    assert "could skip" in findings(gears, "axle-play")[0]["text"]


def test_every_change_to_a_gear_is_told():
    hub = ncg.Body(bore=12, bore_shape="keyed", hub=22)
    gears = ncg.Train(
        [ellipses(driver=hub)], printing=ncg.Printing(stand=True), sheet=ncg.Sheet(stand=True, thickness=4)
    )
    printed, *cut = (finding["text"] for finding in findings(gears, "kit-changes-gears"))
    assert printed.endswith("gear2 has a round bore of 8 mm for the axle, in place of a D-shaped bore of 8 mm")
    assert "gear1" not in printed
    for words in (
        "in place of a keyed bore of 12 mm",
        "gear1 has no hub",
        "the stock's width of 4 mm, in place of 6 mm",
    ):
        assert words in " ".join(cut)


@pytest.mark.parametrize("thickness", [2, 3, 5.7, 12, 25])
def test_pins_have_room_in_their_holes_and_cross_every_joint_whatever_the_stock(thickness):
    kit = design_kit(machine(design("two-stage").replace(sheet=ncg.Sheet(thickness=thickness))), "sheet")
    stack = sorted((part for part in kit.parts if part.link is kit.gears[0].link), key=lambda part: part.z)
    pins = [part for part in stack if part.label == "pin1"]
    plates = [part for part in stack if part.role != "bought" and part.joint == "axle 1"]
    assert all(part.item == f"3 × {part.thickness} steel dowel pin" for part in pins)
    for plate in plates[1:]:
        assert [hole.diameter for hole in plate.holes].count(3.1) == 2
        engagement = min(2, thickness / 3) - 1e-6
        assert sum(pin.z <= plate.z - engagement and plate.z + engagement <= pin.top for pin in pins) == 2
    assert max(pin.top for pin in pins) <= plates[-1].top + 1e-6


def test_a_wrong_stand_is_refused():
    with pytest.raises(ncg.InputError, match='it must be "print" or "sheet"'):
        ellipses().assembly(stand="laser")
    with pytest.raises(ncg.InputError, match="a kit has axles of its own"):
        ellipses().assembly(shafts=True, stand="print")
