"""A train on a carrier, against the closed forms of the epicyclic train."""

import pickle

import cadquery as cq
import ezdxf
import numpy as np
import pytest
import trimesh
from helpers import assert_runs, machine, points

import ncg_cad as ncg
from ncg_cad.cad.viewer import machine_scene

BORE = ncg.Body(bore=6)
ELLIPSES = [ncg.Pair(ncg.Ellipse(0.15, a=21), 31, driver=BORE, mate=BORE), ncg.Pair(driven_by="gear2", mate=BORE)]
ARMS = ncg.Train(ELLIPSES, carrier=ncg.Carrier(arm=150, count=2))
ANGLES = np.linspace(0, 360, 25)


def returning(teeth, **options):
    """Round gears whose last shaft is in line with the first."""
    first = ncg.Pair(ncg.Circle(), (30, 30), center_distance=60)
    back = ncg.Pair(ncg.Circle(), teeth, center_distance=60, direction=180)
    return ncg.Train([first, back], **{"carrier": ncg.Carrier()} | options)


def arm_tip(train, angles, name="arm1"):
    x, y, _, turn = train.poses(angles)[name]
    return x + 1j * y + train.report()["carrier"]["arm"] * np.exp(1j * np.radians(turn))


def test_three_ellipses_swing_the_arm_as_one_pair_of_twice_the_eccentricity():
    carrier, e = ARMS.report()["carrier"], 0.3 / 1.0225
    assert carrier["swing"] == pytest.approx(4 * np.degrees(np.arcsin(e)), abs=1e-5)
    assert [*carrier["path"]["x"], *carrier["path"]["y"]] == pytest.approx([66, 234, -15.1705, 15.1705], abs=1e-4)
    assert carrier["speed"] == pytest.approx([1 - (1 + e) / (1 - e), 1 - (1 - e) / (1 + e)], abs=1e-6)
    fine = np.linspace(0, 360, 7201)
    speeds = np.abs(np.diff(arm_tip(ARMS, fine))) / np.radians(0.05)
    assert carrier["path"]["speed"] == pytest.approx([speeds.min(), speeds.max()], rel=1e-4)
    assert ARMS.report()["ratio"] == [None, None]


def test_gear1_is_fixed_and_the_output_angle_is_the_carrier_angle_less_the_transmission_function():
    pairs = [ncg.Pair(ncg.Speed("1 + 0.3*sin(phi + 1)"), 31, 2), ncg.Pair(ncg.Ellipse(0.2), 25, 2, phase=40)]
    plain, carried = ncg.Train(pairs), ncg.Train(pairs, carrier=ncg.Carrier())
    poses = carried.poses(ANGLES)
    assert np.ptp(poses["gear1"], axis=1) == pytest.approx(0, abs=1e-9)
    assert np.unwrap(np.angle(points(poses["gear4"][:2].T))) == pytest.approx(-np.radians(ANGLES))
    assert -poses["gear4"][3] == pytest.approx(ANGLES - plain.motion(ANGLES).angle[-1])
    assert carried.motion(ANGLES).angle[-1] == pytest.approx(-poses["gear4"][3])
    for carried_check, plain_check in zip(carried.check(), plain.check(), strict=True):
        assert carried_check.contact_ratio == pytest.approx(plain_check.contact_ratio)
    assert_runs(carried, [(1, 2), (3, 4)])


def test_copies_on_the_carrier_mesh_with_gear1_and_follow_the_same_path():
    assert list(ARMS.gears) == [f"gear{number}" for number in range(1, 6)]
    assert_runs(ARMS, [(1, 4), (4, 5)], [17, 200])
    assert arm_tip(ARMS, ANGLES, "arm2") == pytest.approx(arm_tip(ARMS, ANGLES + 180))
    assert pickle.loads(pickle.dumps(ARMS)) == ARMS


def test_a_ring_rides_on_a_carrier_as_in_a_planetary():
    pairs = [ncg.Pair(ncg.Circle(), (20, 20), 2), ncg.Pair(driven_by="gear2", internal=True, turns="3:1")]
    train = ncg.Train(pairs, carrier=ncg.Carrier())
    assert train.report()["ratio"] == pytest.approx([0.75, 0.75])
    assert train.report()["carrier"]["radius"] == pytest.approx(0, abs=1e-9)


def test_every_format_has_the_plates_and_the_arms(tmp_path):
    formats = ["step", "stl", "dxf", "3mf", "svg", "csv", "glb", "cmm"]
    files = ARMS.export(tmp_path, formats, angle=50, shafts=True, kerf=0.2)["files"]
    assert {"carrier-upper.step", "arm2.stl", "carrier-lower.svg", "arm1-cmm.csv", "path.dxf", "path.csv"} <= set(files)
    holes = ezdxf.readfile(tmp_path / "carrier-lower.dxf").modelspace().query("CIRCLE")
    bores = sorted(hole.dxf.center.x for hole in holes if hole.dxf.radius == pytest.approx(2.9))
    assert bores == pytest.approx([-84, -42, 0, 42, 84], abs=1e-6)
    (plate,) = cq.importers.importStep(str(tmp_path / "carrier-upper.step")).solids().vals()
    assert plate.isValid()
    assert plate.Volume() * 7850e-9 == pytest.approx(ARMS.report()["plates"][1]["mass"])
    assert "arm2" in trimesh.load(tmp_path / "assembly.glb", force="scene").geometry
    rows = np.loadtxt(tmp_path / "path.csv", delimiter=",", skiprows=1)
    assert points(rows[:, :2]) == pytest.approx(arm_tip(ARMS, rows[:, 2]), abs=1e-6)
    placed = {child.name: child.obj.moved(child.loc) for child in ARMS.assembly(50, shafts=True).children}
    for first, second in (("shaft3", "arm1"), ("shaft5", "carrier-upper"), ("post1", "carrier-lower")):
        assert placed[first].distance(placed[second]) < 1e-6
        assert placed[first].intersect(placed[second]).Volume() < 1e-6


def test_the_viewer_marks_the_path_of_the_arm_tip_with_beads():
    beads = [
        values
        for name, action, values in machine_scene(machine(ARMS)).tracks
        if name.startswith("bead") and action == "t"
    ]
    ends = points([track[-1, :2] for track in beads]) + arm_tip(ARMS, 0)
    assert ends == pytest.approx(arm_tip(ARMS, np.arange(10, 361, 10)), abs=1e-6)


@pytest.mark.parametrize(("teeth", "flanks"), [((42, 40), "drive"), ((38, 40), "coast")])
def test_circulating_power_loads_the_teeth_twenty_times_over(teeth, flanks):
    """gear1 takes the output's torque times the train's speed, and the output has 1/20 of the input's speed."""
    report, speed = ncg.analyze(returning(teeth, load=ncg.Load(torque=2))).report(), teeth[0] / teeth[1]
    holding_torque = 2 * 20 * speed
    assert report["carrier"]["loaded_flanks"] == flanks
    assert np.abs(report["carrier"]["holding_torque"]) == pytest.approx([holding_torque, holding_torque])
    assert report["stages"][0]["tooth_force"] == pytest.approx(
        [holding_torque / 0.03 / np.cos(np.radians(20))] * 2, rel=1e-4
    )
    plain = ncg.analyze(returning(teeth, load=ncg.Load(torque=holding_torque), carrier=None)).report()
    for entry, plain_entry in zip(report["stages"], plain["stages"], strict=True):
        assert entry["lewis_stress"] == pytest.approx(plain_entry["lewis_stress"], rel=1e-3)
    assert [finding["code"] for finding in report["findings"]] == ["strength-not-judged"]


def test_loaded_coast_flanks_have_the_same_contact_pressure_as_drive_flanks():
    pytest.importorskip("gmsh")
    pairs = [ncg.Pair(ncg.Circle(), (20, 40), 2, width=6, backlash=0.1), ncg.Pair(driven_by="gear2")]
    carried = ncg.Train(pairs, carrier=ncg.Carrier())
    coast = ncg.stress(carried, ncg.Load(output_torque=20), angle=4.5, fineness=0.5).stages[0].loaded_contact
    drive = ncg.stress(pairs[0], ncg.Load(torque=10), angle=-4.5, fineness=0.5).stages[0].loaded_contact
    assert coast.peak_pressure == pytest.approx(drive.peak_pressure, rel=0.02)


def test_centrifugal_force_on_the_arm_changes_the_holding_torque():
    """Behind round gears the arm keeps its direction, and the centrifugal force m S ω² acts at its centre of mass."""
    pairs = [ncg.Pair(ncg.Circle(), (20, 20), 2), ncg.Pair(driven_by="gear2")]
    train = ncg.Train(pairs, carrier=ncg.Carrier(arm=60), load=ncg.Load(output_torque=1, speed=2400))
    (arm,) = (child.obj for child in train.assembly().children if child.name == "arm1")
    pull = arm.Volume() * 7850e-9 * arm.Center().x * 80e-6 * (80 * np.pi) ** 2
    report = ncg.analyze(train).report()
    assert report["carrier"]["holding_torque"] == pytest.approx([-1 - pull, -1 + pull], rel=1e-4)
    assert "rattle" in [finding["code"] for finding in report["findings"]]


def test_round_planets_drive_further_stages_through_their_carrier(tmp_path):
    keyed = ncg.Body(bore=8, bore_shape="keyed")
    planets = ncg.Pair(ncg.Circle(), (18, 54), 1, planets=ncg.Planets(count=3, carrier=True), driver=keyed)
    train = ncg.Train([planets, planets, ncg.Pair(ncg.Ellipse(0.2), 31, 2, phase=30, driver=keyed, mate=keyed)])
    assert train.motion(ANGLES).angle[2] == pytest.approx(ANGLES / 16)
    poses, plates = train.poses(ANGLES * 3), {plate["name"]: plate for plate in train.report()["plates"]}
    pins = points([hole[:2] for hole in plates["carrier2-upper"]["holes"]])
    carried = np.outer(pins, np.exp(1j * np.radians(poses["carrier2-upper"][3])))
    assert carried == pytest.approx(np.array([points(poses[f"gear{n}"][:2].T) for n in (8, 9, 10)]))
    placed = {child.name: child.obj.moved(child.loc) for child in train.assembly(70, shafts=True).children}
    assert placed["shaft3"].intersect(placed["carrier2-upper"]).Volume() < 1e-6  # so the keyways are in line
    assert placed["shaft3"].distance(placed["carrier2-upper"]) < 1e-6
    assert_runs(train, [(1, 3), (6, 8), (11, 12)], [40])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ARMS.replace(carrier=ncg.Carrier(arm=170, count=2)), "arm1 hits shaft5.*count = 1 works"),
        (lambda: ARMS.replace(carrier=ncg.Carrier(count=6)), "gear2 hits gear4.*count = 4 works"),
        (lambda: returning((60, 30), carrier=ncg.Carrier(count=2)), "gear4 is in line with gear1"),
        (lambda: ARMS.replace(pairs=[ncg.Pair(ncg.Circle(), 20, 2, rack=ncg.Rack())]), "rack: .* has no guide"),
        (lambda: ARMS.replace(pairs=[ncg.Pair(ncg.Spiral(2), 30, 2)]), "a stepped pair comes out of mesh"),
        (lambda: ncg.analyze(ARMS.replace(load=ncg.Load(torque=5))).report(), "as in output_torque = 5"),
        (lambda: ncg.Train([ncg.Pair(ncg.Ellipse(lobes=4), 56, 1, planets=ncg.Planets(13, 6, carrier=True))]), "lobed"),
    ],
)
def test_an_impossible_carrier_is_refused_with_its_cause(make, message):
    with pytest.raises(ncg.NcgError, match=message):
        make().check()


def test_advice_aligns_a_shaft_that_is_nearly_coaxial_with_the_input():
    train = returning((60, 30))
    with pytest.raises(ncg.DesignError, match=r"run into each other.*stage2.center_distance = 60 with"):
        train.replace(pairs=[train.pairs[0], train.pairs[1].replace(center_distance=61)]).check()
