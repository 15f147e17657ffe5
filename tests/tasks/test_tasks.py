"""A train with solved stages does its task. The poses of its last gear are compared with closed forms."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import machine, ready, train

import ncg_cad as ncg
from ncg_cad.api.design_file.overrides import parse_setting
from ncg_cad.cad.viewer import machine_scene

PRESS = ncg.Slider(100, 400, steady=(100, 20), share=0.3)
SOLVED = ncg.Pair(ncg.Solved(), 48, 3)
ROUND, OVAL = ncg.Pair(ncg.Circle(), (20, 40), 2), ncg.Pair(ncg.Ellipse(0.15), 31, 3)


def geared(task, *pairs, **options):
    return ncg.Train(pairs or [SOLVED], task=task, through_shafts=False, **options)


def output(gear_train, degrees):
    """Radians of the last gear, from an input angle of 0."""
    turn = list(gear_train.poses(np.append(0, degrees)).values())[-1][3]
    return np.radians(np.abs(turn[1:] - turn[0]))


def height(theta):
    return 100 * (1 + np.cos(theta)) + 400 - np.sqrt(400**2 - (100 * np.sin(theta)) ** 2)


TRAINS = {
    "one pair": ([SOLVED], 1),
    "two share it": ([SOLVED, SOLVED], 1),
    "after a reducer": ([ROUND, SOLVED], 2),
    "after ellipses": ([OVAL, SOLVED], 1),
    "before ellipses": ([SOLVED, OVAL.replace(phase=70)], 1),
    "between": ([ROUND.replace(phase=25), OVAL.replace(phase=40), SOLVED, OVAL, SOLVED], 2),
    "after an idler": ([OVAL, ncg.Pair(driven_by="gear2", direction=40), SOLVED], 1),
    "one stays round": ([SOLVED.replace(turns="2:1"), SOLVED], 2),
    "two lobes": ([ncg.Pair(ncg.Solved(), 96, 3, turns="1:2")], 0.5),
}


@pytest.mark.parametrize("case", TRAINS)
def test_the_ram_moves_steadily(case):
    pairs, turns = TRAINS[case]
    gear_train, fractions = geared(PRESS, *pairs), np.linspace(0, 1, 31)
    ram = height(np.arccos(-1 / 8) + output(gear_train, 108 * turns * fractions))
    assert ram == pytest.approx(100 - 80 * fractions, abs=2e-4)
    assert output(gear_train, 360 * turns) == pytest.approx(2 * np.pi)


def test_the_press_has_no_undercut_a_continuous_acceleration_and_a_correct_report():
    report = (gear_train := geared(PRESS)).report()
    assert not report["stages"][0]["undercut"]
    assert report["stages"][0]["operating_pressure_angle"] < 52
    coarse, fine = (np.diff(gear_train.motion(np.linspace(-10, 370, n)).acceleration[-1]) for n in (4001, 40_001))
    assert np.abs(fine).max() == pytest.approx(np.abs(coarse).max() / 10, rel=0.05)  # where a jump would stay as large
    task = report["task"]
    assert (task["stroke"], task["plain"]["time_ratio"], task["plain"]["peak_acceleration"]) == pytest.approx(
        (200, 1, 125)
    )
    assert task["steady_speed"] == pytest.approx([80 / (0.6 * np.pi)] * 2, rel=1e-5)
    assert task["error"] < 2e-4


def test_an_offset_alone_gives_the_time_ratio_of_its_dead_centres():
    task = geared(ncg.Slider(50, 150, offset=40), ROUND).report()["task"]
    gained = np.arcsin(40 / 100) - np.arcsin(40 / 200)
    assert task["time_ratio"] == pytest.approx((np.pi + gained) / (np.pi - gained))
    assert task["stroke"] == pytest.approx(np.sqrt(200**2 - 40**2) - np.sqrt(100**2 - 40**2))


def test_a_quick_return_has_its_time_ratio():
    assert output(geared(ncg.Slider(100, 400, time_ratio=2)), 240) == pytest.approx(np.pi, abs=1e-5)


def test_a_knife_matches_the_speed_of_the_web():
    degrees = np.linspace(0, 60, 13)
    assert output(geared(ncg.Knife(600, 400, 40)), degrees) * 600 == pytest.approx(np.radians(degrees) * 400, abs=1e-3)


def test_a_law_over_part_of_the_turn_may_pass_zero():
    gear_train = geared(ncg.Follow(ncg.Motion("0.7*phi"), over=(-40, 50)))
    assert gear_train.ratio([-39, 0, 49, 321]) == pytest.approx(1 / 0.7, rel=1e-6)


def test_a_ring_follows_a_law():
    gear_train = geared(
        ncg.Follow(ncg.Ratio("3/(1 + 0.2*cos(phi))")), ncg.Pair(ncg.Solved(), 24, 2, turns="3:1", internal=True)
    )
    assert gear_train.ratio([0, 180]) == pytest.approx([2.5, 3.75])


def test_an_even_torque_is_even_in_the_ratings_too(tmp_path):
    (table := tmp_path / "t.csv").write_text(
        "angle,torque (kN·m)\n"
        + "\n".join(f"{a},{0.02 + 0.008 * np.cos(np.radians(a)):.9f}" for a in range(0, 360, 5)),
        encoding="utf-8",
    )
    gear_train = geared(ncg.EvenTorque(), load=ncg.Load(output_torque=table))
    # The gears follow the smooth curve through the rows, and the load follows the chords between them.
    angles, rows = np.radians(np.arange(0, 360, 0.5)), np.radians(np.arange(0, 361, 5))
    chords = 20 * np.interp(angles, rows, 20 + 8 * np.cos(rows)) / (20 + 8 * np.cos(angles))
    assert gear_train.report()["task"]["input_torque"] == pytest.approx([chords.min(), chords.max()], rel=1e-5)
    at_output, at_input = (
        ncg.stress(gear_train, load, fem=False).report()["stages"][0] for load in (None, ncg.Load(20))
    )
    assert at_output["lewis_stress"] == pytest.approx(at_input["lewis_stress"], rel=np.ptp(chords) / 20)


def test_a_varying_torque_is_rated_through_a_whole_turn_of_the_output():
    varying, steady = (
        ncg.stress(ROUND, load, fem=False).report()["stages"][0]["lewis_stress"]
        for load in (ncg.Load(output_torque="20 - 10*sin(phi)"), ncg.Load(15))
    )
    assert varying == pytest.approx(steady, rel=5e-3)


def test_given_gears_that_miss_the_task_report_their_error():
    report = geared(PRESS, OVAL).report()
    assert report["task"]["error"] > 10
    assert report["findings"][0]["code"] == "task-missed"


PRESS_FILE = '[task]\nkind = "slider"\ncrank = 100\nrod = 400\nsteady = [100, 20]\nshare = 0.3\n'
STAGE = '[[stage]]\nteeth = 48\nmodule = 2\npitch = "solved"\n'


@pytest.mark.parametrize(
    ("task", "cause", "key"),
    [
        (PRESS_FILE.replace("20]", "0]"), "far end of its stroke, a dead centre", "task.steady"),
        (PRESS_FILE.replace("0.3", "0.01"), "in 1 % of the cycle", "task.share"),
        (
            '[task]\nkind = "knife"\ncircumference = 600\nlength = 60\nmatched = 40\n',
            "60 mm is too short",
            "task.length",
        ),
        ('[task]\nkind = "speed"\nformula = "2 + 0.5*cos(phi)"\n', "turns the output 2 times", "task.formula"),
        ('[task]\nkind = "speed"\nformula = "1 + 0.85*cos(phi)"\n', "CONTACT RATIO", "stage2"),
    ],
    ids=["a dead centre", "a small share", "a short sheet", "a law that does not close", "a steep law"],
)
def test_an_impossible_task_is_reported_with_the_nearest_that_works(task, cause, key, run):
    Path("a.toml").write_text(task + STAGE, encoding="utf-8")
    report = run("check", "a.toml", "--json", status=int(key != "stage2"))
    assert cause in report.get("error", "") + " ".join(report["warnings"])
    settings = next(advice["set"] for advice in report["advice"] if advice["set"][0].startswith(key))
    after = ncg.load("a.toml", dict(map(parse_setting, settings)))
    assert min(check.contact_ratio[0] for check in after.check()) >= 1


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ncg.Train([SOLVED]), "no task to solve"),
        (lambda: SOLVED.driver, "only in a Train"),
        (lambda: SOLVED.replace(rack=ncg.Rack()), "a gear or a ring"),
        (lambda: SOLVED.replace(phase=10), "is chosen"),
        (lambda: geared(PRESS, SOLVED, ROUND), "reduction in a round stage before"),
        (lambda: geared(PRESS, SOLVED, ncg.Pair(driven_by="gear2")), "takes its curve from the solved stage 1"),
        (lambda: geared(PRESS, SOLVED, OVAL.replace(rack=ncg.Rack())), "ends in a rack"),
        (lambda: geared(PRESS, ncg.Pair(ncg.Spiral(2), 30, 2), SOLVED), "has steps.*jumps in speed"),
        (lambda: geared(PRESS, ncg.Pair(ncg.Circle(span=(0, 200)), 20, 2), SOLVED), "sectors"),
        (lambda: geared(PRESS, OVAL, SOLVED).best_phase(), "make up for any phase"),
        (lambda: geared(ncg.Slider(100, 400)), "prescribes no motion"),
        (lambda: geared(ncg.EvenTorque()), "output_torque"),
        (lambda: geared(ncg.EvenTorque(), load=ncg.Load(output_torque="1 + 2*cos(phi)")), "falls to -1"),
        (lambda: geared(ncg.Follow(ncg.Speed("0"), (0, 60))), "stands still"),
    ],
)
def test_a_train_that_does_not_suit_its_task_is_refused_with_its_cause(make, cause):
    with pytest.raises(ncg.NcgError, match=cause):
        make()


# Each stage's centre distance, and the output's radians at 50°, 170° and 290°. They must never change.
PINNED = {
    "press-drive": ([123.72141], [0.4114112, 2.2902155, 5.5370148]),
    "rotary-knife": ([88.79846], [0.6108652, 2.5006059, 5.2815184]),
    "even-torque": ([83.18284], [0.7398833, 3.0034348, 5.1665913]),
    "shared-law": ([94.40548, 101.36439], [1.4855002, 3.1059783, 4.3097007]),
    "wiper-drive": ([97.62541], [0.5637386, 2.0171201, 5.0498878]),
    "shaper-drive": ([97.3961], [0.6564222, 2.0656624, 4.7343828]),
    "quick return": ([146.42832], [0.7988328, 2.1323319, 4.4232837]),
}


@pytest.mark.parametrize("name", PINNED)
def test_a_solved_design_keeps_its_gears(name):
    gear_train = train(name) if name != "quick return" else geared(ncg.Slider(100, 400, offset=30, time_ratio=2))
    distances, angles = PINNED[name]
    assert [pair.center_distance for pair in gear_train.pairs] == pytest.approx(distances, abs=2e-4)
    assert output(gear_train, [50, 170, 290]) == pytest.approx(angles, abs=3e-6)


@pytest.mark.parametrize("name", ["press-drive", "shared-law", "nautilus", "spiral-sectors"])
def test_exported_pitch_tables_reproduce_the_pairs(name, tmp_path):
    gear_train = train(name)
    gear_train.export(tmp_path, ["pitch"])
    for number, pair in enumerate(gear_train.pairs, 1):
        curve = ncg.Polar(file=tmp_path / f"stage{number}-pitch.csv", stepped=name == "nautilus", span=pair.pitch.span)
        frozen, angles = pair.replace(pitch=curve), np.linspace(10, 200, 20)
        assert frozen.center_distance == pytest.approx(pair.center_distance, abs=1e-4)
        assert frozen.mate_angle(angles) == pytest.approx(pair.mate_angle(angles), abs=1e-4)


def test_a_solved_train_is_equal_after_pickling_and_copying():
    gear_train = train("even-torque")
    assert pickle.loads(pickle.dumps(gear_train)) == gear_train == gear_train.replace(pairs=gear_train.pairs)
    assert pickle.loads(pickle.dumps(gear_train.pairs[0])).center_distance == gear_train.pairs[0].center_distance


@pytest.mark.parametrize("before", [[], [ROUND]], ids=["anticlockwise", "clockwise"])
def test_the_rod_joins_crank_and_ram_and_the_crank_turns_with_its_gear(before):
    press = machine(geared(PRESS.replace(offset=25), *before, SOLVED.replace(direction=30)))
    phi = np.linspace(0, 12, 50)
    crank, _, ram, rod = (piece.pose(phi) for piece in press.display_pieces)
    assert crank.transform(100) == pytest.approx(rod.translation)
    assert rod.transform(400) == pytest.approx(ram.translation)
    lead = np.exp(1j * np.radians(press.task_result.report_values()["tool_angle"]))
    assert crank.rotation == pytest.approx(press.components[-1].pose(phi).rotation * lead)


@pytest.mark.outside
def test_every_command_takes_a_task(run):
    design = ready("rotary-knife")
    assert "web speed" in run("check", design)
    assert run("analyze", design, "-o", ".", "--json")["task"]["error"] < 1e-3
    assert "blade_speed" in Path("motion.csv").read_text()
    assert Path("report.html").read_text(encoding="utf-8").count('class="gear"') == 4
    rows = run("sweep", design, "--vary", "task.length=280,320", "--json")["rows"]
    assert [row["ratio_max"] for row in rows] == pytest.approx([400 / 280, 400 / 320], rel=0.02)
    assert {"drum", "web"} < {name for name, *_ in machine_scene(machine(train("rotary-knife"))).tracks}
