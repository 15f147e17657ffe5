"""The tool of a linkage does its task, however its position was written."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import ncg_cad as ncg
from ncg_cad.api.design_file.overrides import parse_setting

SOLVED = ncg.Pair(ncg.Solved(), 48, 2)
STAGE = '\n[[stage]]\nteeth = 40\nmodule = 2\npitch = "solved"'
ROWS = np.arange(0, 360, 3)


def yoke(phi):
    return 50 * np.cos(phi)


def geared(task, *pairs, **options):
    return ncg.Train(pairs or [SOLVED], task=task, through_shafts=False, **options)


def crank_angles(train, degrees):
    """The crank's radians from the line of centres in its running direction, once it is fixed as the report says."""
    turn = list(train.poses(np.append(degrees, [0, 1])).values())[-1][3]
    return np.radians(turn[:-2] + train.report()["task"]["tool_angle"]) * np.sign(turn[-1] - turn[-2])


def table(header, values, mark=","):
    Path("tool.csv").write_text("\n".join([header, *(f"{a}{mark}{b}" for a, b in zip(ROWS, values, strict=True))]))
    return Path("tool.csv")


FORMS = {
    "formula": lambda: "50*cos(phi)",
    "function": lambda: yoke,
    "rows": lambda: np.column_stack([ROWS, yoke(np.radians(ROWS))]),
    "inches": lambda: table("crank (deg);position (in)", yoke(np.radians(ROWS)) / 25.4, ";"),
    "rounded": lambda: table("angle,x_mm", yoke(np.radians(ROWS)).round(2)),
    "keys": lambda: {"file": table("angle,travel", yoke(np.radians(ROWS)) / 10), "unit": "cm"},
}


@pytest.mark.parametrize("form", FORMS)
def test_a_yoke_moves_steadily(form, run):
    train = geared(ncg.Linkage(FORMS[form](), steady=(35, -35), share=0.36))
    position = yoke(crank_angles(train, np.linspace(0, 0.36 * 360, 71)))
    assert position == pytest.approx(np.linspace(35, -35, 71), abs=0.005 if form == "rounded" else 2e-4)
    report = train.report()
    assert (report["findings"], report["task"]["stroke"]) == ([], pytest.approx(100, abs=0.01))
    assert report["stages"][0]["operating_pressure_angle"] < 47


def test_a_slider_written_as_a_linkage_gets_the_same_gears_and_the_same_load():
    load = ncg.Load(force=900, acts="working", output_mass=6, speed=90)
    keys = {"steady": (100, 20), "share": 0.3, "time_ratio": 1.8}
    height = "100*(1 + cos(phi)) + 400 - sqrt(400^2 - (100*sin(phi))^2)"
    slider, linkage = (geared(task, load=load) for task in (ncg.Slider(100, 400, **keys), ncg.Linkage(height, **keys)))
    assert linkage.ratio(ROWS) == pytest.approx(slider.ratio(ROWS), rel=1e-4)
    assert linkage.report()["input_torque"] == pytest.approx(slider.report()["input_torque"], rel=1e-3)


def test_the_steady_part_is_on_the_first_stroke_that_passes_all_of_it():
    def two_strokes(phi):
        return 30 * np.cos(2 * phi) + 10 * np.cos(phi)  # which rises to 20 in its first half, and to 40 in its second

    for steady, half in (((-15, 10), 0), ((-15, 25), 1)):
        angles = crank_angles(geared(ncg.Linkage(two_strokes, steady, 0.12), SOLVED, SOLVED), [0, 21.6, 43.2])
        assert two_strokes(angles) == pytest.approx(np.linspace(*steady, 3), abs=1e-3)
        assert angles[0] % (2 * np.pi) // np.pi == half


def test_a_force_acts_on_the_stroke_of_the_steady_part_and_at_the_tools_own_positions():
    force = ncg.LoadTable(points=[(-50, 0), (-20, 0), (-20, 1000), (0, 1000), (0, 0), (50, 0)], against="position")
    train = geared(ncg.Linkage("50*cos(phi)", (-35, 35), 0.36), load=ncg.Load(force=force, acts="working"))
    assert train.report()["input_torque"] == pytest.approx([0, 70 / (0.36 * 2 * np.pi)], abs=1e-3)


@pytest.mark.parametrize(
    ("position", "steady", "cause"),
    [
        ("50*cos(phi)", [50, -20], "stands still at 50 mm, a dead centre"),
        ("50*cos(phi)", [30, -70], "between -50 and 50 mm, so it is never at -70 mm"),
        ("50*cos(phi) + 500", [30, -30], "between 450 and 550 mm"),
        ("50*cos(phi)", [47, 53], "never at 53 mm"),
        ("50*cos(phi)^3", [30, -20], "a dead centre"),
    ],
)
def test_a_steady_part_across_a_dead_centre_is_refused_with_the_nearest_that_works(position, steady, cause, run):
    Path("a.toml").write_text(
        f'task = {{ kind = "linkage", position = "{position}", steady = {steady}, share = 0.2 }}{STAGE}'
    )
    with pytest.raises(ncg.DesignError, match=cause) as refusal:
        ncg.load("a.toml")
    report = ncg.load("a.toml", dict(map(parse_setting, refusal.value.advice[0].entry()["set"]))).report()
    assert not any(finding["grave"] for finding in report["findings"])


@pytest.mark.parametrize(
    ("position", "words"),
    [
        ('"5"', "the tool does not move"),
        ('"10*phi"', "not periodic.*one whole turn of the crank"),
        ('"50*abs(sin(phi))"', "has a corner.*smoothing"),
        ('"tool.csv"', 'file = "tool.csv"'),
        ('{ file = "tool.csv" }', "degrees.*the arc in mm"),
        ('{ formula = "50*cos(phi)", span = [0, 90] }', "is for a pitch curve"),
    ],
)
def test_an_unusable_position_is_refused_with_its_cause_and_key(position, words, run):
    table("crank (deg),rocker (deg)", yoke(np.radians(ROWS)))
    Path("a.toml").write_text(
        f'task = {{ kind = "linkage", position = {position}, steady = [9, 1], share = 0.2 }}{STAGE}'
    )
    with pytest.raises(ncg.NcgError, match=words) as refusal:
        ncg.load("a.toml")
    assert refusal.value.key.startswith("task.position")


def test_a_pickled_linkage_does_not_need_its_file(run):
    task = ncg.Linkage(FORMS["inches"](), steady=(35, -35), share=0.36)
    pickled = pickle.dumps(task)
    Path("tool.csv").unlink()
    assert pickle.loads(pickled).stroke == pytest.approx(100)


def logged(columns, turns=1.0, rotation_sense=1, noise=0.0):
    """A design whose tool is logged at every 2° of its crank, which makes a turn in two seconds."""
    degrees = np.arange(0, 360 * turns, 2)
    position = 150 * np.sin(np.radians(degrees)) / np.sqrt(1.16 + 0.8 * np.cos(np.radians(degrees)))
    position += np.random.default_rng(1).normal(0, noise, len(degrees))
    all_columns = {"Time (s)": degrees / 180, "Crank (deg)": rotation_sense * degrees, "Ram (mm)": position}
    np.savetxt(
        "log.csv",
        np.transpose([all_columns[name] for name in columns]),
        "%.6f",
        ",",
        header=",".join(columns),
        comments="",
    )
    task = 'task = { kind = "linkage", position = { file = "log.csv" }, steady = [-100, 100], share = 0.42 }'
    Path("a.toml").write_text(task + STAGE)
    return "a.toml"


@pytest.mark.parametrize(
    ("turns", "words"), [(1, None), (2, "repeats 2 times"), (1.1, "not periodic"), (2.5, "does not lead back")]
)
def test_a_log_against_time_must_be_of_one_turn(turns, words, run):
    design = logged(["Time (s)", "Ram (mm)"], turns)
    if words is None:
        assert ncg.load(design).report()["task"]["stroke"] == pytest.approx(300, abs=0.01)
        return
    with pytest.raises(ncg.NcgError, match=f"{words}.*add a column of its angle"):
        ncg.load(design)


def test_a_crank_whose_angle_falls_is_not_run_backwards(run):
    with pytest.raises(ncg.InputError, match="angles fall from row to row"):
        ncg.load(logged(["Time (s)", "Crank (deg)", "Ram (mm)"], rotation_sense=-1))


def test_a_noisy_table_is_named_as_the_cause_and_smoothing_is_advised(run):
    design = logged(["Crank (deg)", "Ram (mm)"], noise=0.1)
    with pytest.raises(ncg.DesignError, match="table that strays from a smooth curve") as refusal:
        ncg.load(design).check()
    ((setting,),) = (
        advice.entry()["set"] for advice in refusal.value.advice if "task.position.smoothing" in advice.changes
    )
    assert ncg.load(design, dict([parse_setting(setting)])).check()[0].contact_ratio[0] > 1.2


def test_a_custom_task_with_wrong_dead_centres_is_refused():
    class Misplaced(ncg.Linkage):
        dead_centres = (0.5, 3.0)

    with pytest.raises(ncg.InputError, match="dead_centres of Misplaced"):
        geared(Misplaced("50*cos(phi)", (35, -35), 0.36))
