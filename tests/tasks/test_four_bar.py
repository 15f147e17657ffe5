"""A four-bar's rocker does its task. The linkage is put together here from the report, as its user would."""

import numpy as np
import pytest
from helpers import machine

import ncg_cad as ncg
from ncg_cad.api.design_file.overrides import parse_setting

SOLVED, ROUND = ncg.Pair(ncg.Solved(), 48, 2), ncg.Pair(ncg.Circle(), 30, 2)
# Crank, coupler, rocker and ground. The two are put together on opposite sides of their ground links.
LINKS = {"long ground": (30, 100, 70, 110), "short ground": (25, 90, 80, 60)}
DEGREES = np.linspace(0, 360, 1441)


def geared(task, *pairs, **options):
    return ncg.Train(pairs or [SOLVED], task=task, through_shafts=False, **options)


def rocker_angles(train, direction=0):
    """Return the rocker's degrees short of its far end, and the transmission angle, at each of DEGREES. The joint is
    found by intersecting two circles.
    """
    task, task_report = train.task, train.report()["task"]
    turn = list(train.poses(DEGREES).values())[-1][3]
    pin = task.crank * np.exp(1j * np.radians(turn + task_report["tool_angle"] - direction))
    apart = np.abs(task.ground - pin)
    along = (task.coupler**2 - task.rocker**2 + apart**2) / (2 * apart)
    left = np.sqrt(task.coupler**2 - along**2) * {"left": 1, "right": -1}[task_report["rocker_side"]]
    joint = pin + (along + 1j * left) * (task.ground - pin) / apart
    far = np.arccos(
        (task.ground**2 + task.rocker**2 - (task.crank + task.coupler) ** 2) / (2 * task.ground * task.rocker)
    )
    between = np.abs(np.angle((joint - pin) / (joint - task.ground), deg=True))
    return np.degrees(far - np.abs(np.angle(task.ground - joint))), np.minimum(between, 180 - between)


@pytest.mark.parametrize("links", LINKS)
@pytest.mark.parametrize(
    ("pairs", "direction", "steady"),
    [([SOLVED], 0, (32, 10)), ([ROUND, SOLVED.replace(direction=70)], 70, (32, 10)), ([SOLVED, SOLVED], 0, (10, 32))],
    ids=["one pair", "clockwise and aslant", "on the return"],
)
def test_the_rocker_swings_steadily(links, pairs, direction, steady):
    train = geared(ncg.FourBar(*LINKS[links], steady=steady, share=0.25), *pairs)
    (rocker, transmission), task_report = rocker_angles(train, direction), train.report()["task"]
    assert rocker[:361] == pytest.approx(np.linspace(*steady, 361), abs=1e-3)
    assert task_report["stroke"] == pytest.approx(np.ptp(rocker), abs=1e-3)
    assert task_report["transmission_angle"] == pytest.approx(transmission.min(), abs=1e-3)
    assert task_report["steady_speed"] == pytest.approx([22 / 90] * 2, rel=1e-4)
    acceleration = np.diff(np.radians(rocker), 2) / np.radians(0.25) ** 2
    assert task_report["peak_acceleration"] == pytest.approx(np.abs(acceleration).max(), rel=2e-3)
    assert task_report["plain"]["time_ratio"] > 1
    assert task_report["crank_turns"] == ("anticlockwise" if len(pairs) == 1 else "clockwise")


@pytest.mark.parametrize("links", LINKS)
def test_the_rocker_has_its_time_ratio(links):
    rocker, _ = rocker_angles(geared(ncg.FourBar(*LINKS[links], time_ratio=2)))
    assert (DEGREES[rocker[:-1].argmax()], DEGREES[rocker.argmin()]) == pytest.approx((0, 240), abs=0.3)


def test_the_links_of_the_picture_meet_at_their_joints():
    for pairs in ([SOLVED], [ROUND, SOLVED.replace(direction=70)]):
        outcome = machine(geared(ncg.FourBar(30, 100, 70, 110, time_ratio=1.5), *pairs)).task_result
        poses = {piece.name: piece.pose(np.radians(DEGREES)) for piece in outcome.pieces}
        assert poses["crank"].translation + 30 * poses["crank"].rotation == pytest.approx(poses["coupler"].translation)
        assert poses["coupler"].translation + 100 * poses["coupler"].rotation == pytest.approx(
            poses["rocker"].translation + 70 * poses["rocker"].rotation
        )


@pytest.mark.parametrize(
    ("load", "torque_fraction"),
    [
        ({"tool_torque": 12}, lambda rocker: 1),
        ({"tool_torque": "0.012 kN·m", "acts": "working"}, lambda rocker: np.gradient(rocker) < 0),
        ({"tool_torque": ncg.LoadTable(points=[(0, 12), (60, 0)], against="position")}, lambda rocker: 1 - rocker / 60),
    ],
    ids=["steady", "working", "spring"],
)
def test_the_motor_supplies_the_rockers_power(load, torque_fraction):
    train = geared(ncg.FourBar(30, 100, 70, 110, steady=(42, 10), share=0.35), load=ncg.Load(**load))
    rocker, _ = rocker_angles(train)
    torque = 12 * torque_fraction(rocker) * np.abs(np.gradient(rocker, DEGREES))
    assert train.report()["input_torque"][1] == pytest.approx(torque.max(), rel=2e-3)


def test_a_spring_gives_back_on_the_return_what_it_took():
    spring = ncg.Load(tool_torque=ncg.LoadTable(points=[(0, 20), (80, 4)], against="position"), acts="one-way")
    train = geared(ncg.FourBar(30, 100, 70, 110, steady=(42, 10), share=0.35), load=spring)
    rocker, _ = rocker_angles(train)
    torque = -(20 - rocker / 5) * np.gradient(rocker, DEGREES)
    report = train.report()
    assert report["input_torque"] == pytest.approx([torque.min(), torque.max()], rel=2e-3)
    assert any("coast flanks" in text for text in report["warnings"])


def test_the_input_torque_includes_the_rate_of_change_of_the_rockers_kinetic_energy():
    load = ncg.Load(tool_torque=1e-6, tool_inertia="500 kg·cm²", speed=300)
    train = geared(ncg.FourBar(30, 100, 70, 110), ROUND, load=load)
    speed = np.gradient(rocker_angles(train)[0], DEGREES) * 10 * np.pi
    torque = np.gradient(0.05 * speed**2 / 2, np.radians(DEGREES))[2:-2]
    assert train.report()["input_torque"] == pytest.approx([torque.min(), torque.max()], rel=2e-3)


@pytest.mark.parametrize(
    ("task", "load", "words"),
    [
        (ncg.FourBar(30, 100, 70, 110), {"force": 100}, "rocker swings; give `tool_torque`"),
        (ncg.FourBar(30, 100, 70, 110), {"torque": 1, "output_mass": 2}, "rocker swings; give `tool_inertia`"),
        (ncg.Slider(30, 100), {"tool_torque": 5}, "ram slides; give `force`"),
        (None, {"tool_torque": 5}, "give `output_torque`"),
        (None, {"torque": 5, "tool_inertia": 1}, "give `output_inertia`"),
    ],
)
def test_a_load_for_another_kind_of_tool_is_not_rated_and_the_right_key_is_named(task, load, words):
    (finding,) = geared(task, ROUND, load=ncg.Load(**load)).report()["findings"]
    assert finding["code"] == "load-not-rated"
    assert words in finding["text"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("crank = 70, coupler = 100, rocker = 60, ground = 110, steady = [42, 10]", "reach only 160 mm"),
        ("crank = 30, coupler = 150, rocker = 60, ground = 110, steady = [42, 10]", "fold only to 90 mm"),
        ("crank = 60, coupler = 70, rocker = 65, ground = 25, steady = [42, 10]", "would go round with it"),
        ("crank = 30, coupler = 100, rocker = 70, ground = 140, steady = [42, 10]", "lock or fold over"),
        ("crank = 30, coupler = 100, rocker = 70, ground = 110, steady = [42, 0]", "far end of its stroke, a dead"),
        ("crank = 30, coupler = 100, rocker = 70, ground = 110, steady = [70, 10]", "stroke is only 51.4"),
        ("crank = 30, coupler = 100, rocker = 70, ground = 110, steady = [30, -10]", "far end of its stroke, a dead"),
    ],
    ids=range(7),
)
def test_an_impossible_four_bar_is_refused_with_the_nearest_that_works(keys, cause, tmp_path):
    path = tmp_path / "design.toml"
    path.write_text(
        f'task = {{ kind = "four-bar", {keys}, share = 0.3 }}\n[[stage]]\nteeth = 40\nmodule = 2\npitch = "solved"'
    )
    with pytest.raises(ncg.DesignError, match=cause) as refusal:
        ncg.load(path)
    assert (refusal.value.code, refusal.value.key) == ("task-impossible", "task")
    report = ncg.load(path, dict(map(parse_setting, refusal.value.advice[0].entry()["set"]))).report()
    assert not any(finding["grave"] for finding in report["findings"])
    assert report["task"]["transmission_angle"] >= 40


def test_a_poor_transmission_angle_is_warned_of():
    codes = [
        [finding["code"] for finding in geared(ncg.FourBar(crank, 100, 70, 110), ROUND).report()["findings"]]
        for crank in (30, 55)
    ]
    assert codes == [[], ["poor-transmission-angle"]]
