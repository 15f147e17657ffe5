"""All advice has been tried, gives gears that drive continuously, and can be typed as it stands."""

import json
import re
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import ROOT, ready

import ncg_cad as ncg
from ncg_cad.advice.budget import Budget
from ncg_cad.api.jobs import train_job
from ncg_cad.api.pair import pair_from_stage
from ncg_cad.base.error_codes import ErrorCode
from ncg_cad.base.finding_messages import FINDING_MESSAGES
from ncg_cad.cli import main
from ncg_cad.mechanism.description.stage import Stage

ELLIPSE = 'pitch = { kind = "ellipse", eccentricity = 0.3 }\n'
DEGREES = np.arange(0, 360, 3)
NOISY = np.column_stack([DEGREES, 30 + 5 * np.cos(np.radians(DEGREES)) + np.random.default_rng(0).normal(0, 0.06, 120)])
STEP = [[a, 1.15 if 90 <= a < 200 else 0.9] for a in range(0, 360, 5)]
L_SHAPE = [[0, 0], [90, 0], [90, 40], [40, 40], [40, 90], [0, 90]]
HOOK = [[0, 0], [90, 0], [90, 90], [60, 90], [60, 30], [30, 30], [30, 90], [0, 90]]
SQUARE = [[0, 0], [60, 0], [60, 60], [0, 60]]


def curve(kind, rows, more=""):
    return f'pitch = {{ kind = "{kind}", points = {json.dumps(rows)}{more} }}\n'


# A stage, and the key that its first piece of advice must aim at.
FAULTS = {
    "noise": ("teeth = 40\n" + curve("polar", NOISY.tolist()), "pitch.smoothing"),
    "a jump": ("teeth = 40\nmodule = 1\n" + curve("speed", STEP), "pitch.between"),
    "a corner": (
        'teeth = 40\nmodule = 1\npitch = { kind = "speed", formula = "1 + 0.2*abs(cos(x))" }',
        "pitch.smoothing",
    ),
    "sharp corners": ("teeth = 40\n" + curve("outline", SQUARE, ", corner_radius = 2"), "pitch.corner_radius"),
    "a bad pivot": ("teeth = 60\n" + curve("outline", L_SHAPE, ", pivot = [70, 20]"), "pitch.pivot"),
    "no pivot": ("teeth = 60\n" + curve("outline", HOOK), "pitch.fit"),
    "few teeth": ("teeth = 7\nmodule = 2\n" + ELLIPSE, "teeth"),
    "a small ring": ('teeth = [30, 34]\nmodule = 1\ninternal = true\npitch = "circle"', "teeth"),
    "a ring by turns": ('teeth = 30\nturns = "11:10"\nmodule = 1\ninternal = true\npitch = "circle"', "turns"),
    "no repeat": ("teeth = [20, 30]\nmodule = 2\n" + ELLIPSE, "teeth"),
    "whole arches": ('teeth = 30\nmodule = 2\ncutter = "cycloid"\n' + ELLIPSE, "cutter.roller"),
    "stubs": ("teeth = 30\nmodule = 2\ncutter = { addendum = 0.4 }\n" + ELLIPSE, "cutter.addendum"),
    "a large bore": ("teeth = 25\nmodule = 2\nmate = { bore = 40 }\n" + ELLIPSE, "mate.bore"),
    "two faults": ("teeth = 25\nmodule = 2\nbacklash = 3\ndriver = { hub = 50 }\n" + ELLIPSE, "backlash"),
    "two sizes": ("teeth = 25\nmodule = 2\ncenter_distance = 55\n" + ELLIPSE, "center_distance"),
    "a full sector": (
        'teeth = 30\nmodule = 2\npitch = { kind = "polar", formula = "exp(x/9)", span = [0, 360] }',
        "pitch.span",
    ),
}


def check(*settings):
    arguments = ["check", "design.toml", "--json", *(f"--set={setting}" for setting in settings)]
    return json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)


def drives(report):
    return report["ok"] and all(s["contact_ratio"][0] >= 1 and s["standoff"] < 0.002 for s in report["stages"])


@pytest.mark.parametrize("fault", FAULTS)
def test_advice_aims_at_the_cause_and_works_as_typed(fault, run):
    text, key = FAULTS[fault]
    Path("design.toml").write_text(f"[[stage]]\n{text}")
    report = check()
    assert not drives(report)
    assert report["advice"][0]["set"][0].startswith(f"stage1.{key}=")
    for option in report["advice"]:
        after = check(*option["set"])
        assert drives(after)
        assert f"contact ratio {np.floor(100 * after['stages'][0]['contact_ratio'][0]) / 100:.2f}" in option["effect"]
    # The message names those changes and no others.
    message = (report.get("error") or report["warnings"][0]).partition(";")[2]
    named = re.findall(r'([a-z_.]+) = (\[.*?\]|"[^"]*"|[^ ,]+)', message)
    settings = [setting for option in report["advice"] for setting in option["set"]]
    assert [f"stage1.{name}={value.replace(' ', '')}" for name, value in named] == settings


def test_advice_for_a_later_stage_or_a_collision_uses_that_stages_keys(run):
    stage = '[[stage]]\nmodule = 1\npitch = "circle"\nteeth = '
    for second, prefix in (("[7, 30]\n", "stage2.teeth="), ("[20, 20]\nz = 0\n", "stage2.z=")):
        Path("design.toml").write_text(f"through_shafts = false\n{stage}[24, 40]\n{stage}{second}")
        advice = check()["advice"]
        assert advice[0]["set"][0].startswith(prefix)
        assert all(drives(check(*option["set"])) for option in advice)


def test_no_advice_is_given_when_no_trial_works():
    pair = ncg.Pair(ncg.Speed("1 + 0.6*cos(9*phi)"), 45, 1)
    with pytest.raises(ncg.DesignError, match="no change .* was found that cures it") as caught:
        pair.check()
    assert " works" not in str(caught.value)


def test_a_pair_that_runs_has_no_advice():
    assert ncg.Pair(ncg.Ellipse(0.3), 25, 2).report()["advice"] == []


def test_a_pitch_curve_given_for_the_mate_is_refused_with_a_hint_to_swap_roles(run):
    Path("design.toml").write_text('[[stage]]\nteeth = 20\nmodule = 1\nmate.pitch = { kind = "oval", a = 4, b = 3 }')
    assert re.search("mate's curve is solved.*swap the roles", run("check", "design.toml", status=2))


def test_a_module_and_a_centre_distance_that_agree_are_accepted():
    assert ncg.Pair(ncg.Circle(), (20, 40), 2, center_distance=60).module == pytest.approx(2, abs=1e-12)
    typed = ncg.Pair(ncg.Ellipse(0.4), 19, 4, center_distance=79.273)
    assert (typed.center_distance, typed.module) == pytest.approx((79.273, 4), abs=1e-5)


@pytest.mark.parametrize(
    ("pitch", "options", "teeth", "module"),
    [
        (ncg.Circle(), {"center_distance": 60, "turns": "2:1"}, (20, 40), 2),
        (ncg.Circle(), {"center_distance": 61, "turns": "3:2"}, (24, 36), 61 / 30),
        (ncg.Circle(), {"center_distance": 60, "trace": ncg.Helical(30)}, (26, 26), 60 * np.sqrt(0.75) / 26),
        (ncg.Circle(radius=30.4), {}, (30, 30), 30.4 / 15),
    ],
    ids=range(4),
)
def test_with_no_teeth_the_count_is_chosen_and_the_size_kept(pitch, options, teeth, module):
    pair = ncg.Pair(pitch, module=2, **options)
    assert (pair.teeth, pair.module) == (teeth, pytest.approx(module))
    assert pair.center_distance == pytest.approx(options.get("center_distance", 60.8))
    assert any("teeth were chosen" in text for text in pair.warnings) == (module != 2)


def test_a_remedy_that_works_for_the_stage_but_not_the_train_is_still_mentioned():
    ring = ncg.Pair(ncg.Ellipse(0.574), 16, 5, turns="4:1", internal=True, shift=0.4)
    with pytest.raises(ncg.DesignError, match=r"teeth = \d+ cures the stage on its own .* rearrange") as caught:
        ncg.Train([ncg.Pair(ncg.Circle(), 18, 5), ring]).check()
    assert not caught.value.advice


def test_a_gentler_curve_is_never_suggested_for_a_round_gear():
    cutter = ncg.InvoluteRack(10, addendum=0.3, dedendum=2)
    with pytest.raises(ncg.DesignError, match="change the cutter") as caught:
        ncg.Pair(ncg.Circle(), 6, 1, shift=-0.9, cutter=cutter).check()
    assert "gentler" not in str(caught.value)


def test_fewer_planets_are_suggested_when_they_are_crowded():
    with pytest.raises(ncg.DesignError, match="use fewer planets"):
        ncg.Pair(ncg.Circle(), 11, 1, planets=ncg.Planets(count=5, teeth=19)).check()


def test_a_trial_reuses_the_teeth_that_its_change_does_not_affect():
    job = train_job(ncg.Train([ncg.Pair(ncg.Ellipse(0.3), 41, 2, trace=ncg.Helical(15), mate=ncg.Body(bore=8))]))
    before = job.checked_machine.stages[0].gears[1].part.teeth.surface
    for changes, is_same in (({"stage1.mate.spokes": 3}, True), ({"stage1.backlash": 0.1}, False)):
        with job.trials.trial(changes) as changed:
            after = changed.checked_machine.stages[0].gears[1].part
        assert (after.teeth.surface is before, bool(after.features.windows)) == (is_same, is_same)


def test_a_warning_says_when_the_teeth_are_too_slow_to_generate_for_trials():
    undercut = pair_from_stage(Stage(ncg.Circle(), 12, 1), Budget(extra_advice_limit=0))
    assert undercut.warnings[0].endswith(
        "no remedy was tried, because the trials would take too much computing time for a minor warning"
    )
    slipping = pair_from_stage(
        Stage(ncg.Circle(), 30, 1, cutter=ncg.InvoluteRack(addendum=0.5)), Budget(extra_advice_limit=0)
    )
    assert len(slipping.report()["advice"]) == 1


def test_disabling_trials_for_one_pair_does_not_affect_the_advice_of_another():
    stage = Stage(ncg.Circle(), 30, 1, cutter=ncg.InvoluteRack(addendum=0.5))
    quick, usual = pair_from_stage(stage, Budget(allows_trials=False)), pair_from_stage(stage, Budget())
    assert (quick.advice, bool(usual.advice)) == ([], True)
    assert "tried" not in quick.warnings[0]


def refusals_and_advice(designs):
    """For each fault: the refusal's code, key and stage, and all advice."""
    results = {}
    for name, text in designs.items():
        Path("design.toml").write_text(text)
        report = check()
        advice = [report["advice"], *(finding["advice"] for finding in report["findings"])]
        results[name] = [report.get(key) for key in ("code", "key", "stage")], advice, report.get("error")
    return results


@pytest.mark.outside
def test_advice_does_not_depend_on_the_wording_of_any_message(run, monkeypatch):
    designs = {name: f"[[stage]]\n{FAULTS[name][0]}" for name in FAULTS if name not in ("no pivot", "a bad pivot")}
    press = 'task = {{ kind = "slider", crank = 40, rod = 150, steady = [{}], share = {} }}\n'
    solved = '[[stage]]\nteeth = 40\nmodule = 2\npitch = "solved"'
    designs |= {"dead centre": press.format("40, 0", 0.3) + solved, "steep": press.format("40, 8", 0.75) + solved}
    as_worded = refusals_and_advice(designs)

    original_init = ncg.NcgError.__init__
    monkeypatch.setattr(ncg.NcgError, "__init__", lambda error, _="", **facts: original_init(error, "no", **facts))
    for code, wording in FINDING_MESSAGES.items():
        monkeypatch.setitem(FINDING_MESSAGES, code, wording._replace(cause="no", condition="", otherwise=""))
    reworded = refusals_and_advice(designs)
    for name, (place, advice, message) in as_worded.items():
        assert any(advice), name
        assert reworded[name][:2] == (place, advice), name
        assert message is None or reworded[name][2] != message


@pytest.mark.parametrize(
    ("setting", "code", "key", "stage"),
    [
        ("stage2.mate.bore=300", "bad-value", "mate", 2),
        ("stage2.driver.hub=200", "body-does-not-fit", "driver.hub", 2),
        ("stage1.cutter.presure_angle=20", "unknown-key", "cutter.presure_angle", 1),
        ("stage1.width=-1", "bad-value", "width", 1),
        ("stage2.z=0", "parts-collide", None, None),
        ("load.hours=x", "bad-value", "load.hours", None),
        ("load.output_torque=1 + ", "bad-formula", "load.output_torque", None),
        ('task={kind="knife",circumference=600,length=10,matched=40}', "task-impossible", "task", None),
    ],
)
def test_a_refusal_has_a_code_a_key_and_a_stage(setting, code, key, stage, run):
    Path("design.toml").write_text(ready("involute-train").read_text(encoding="utf-8"), encoding="utf-8")
    report = check(setting)
    assert (report["code"], report["key"], report["stage"]) == (code, key, stage)


def test_the_manual_lists_every_code_of_an_error():
    table = (ROOT / "docs/findings.md").read_text(encoding="utf-8").partition("| Code | Meaning |")[2]
    assert sorted(re.findall(r"^\| `(.+?)`", table, re.MULTILINE)) == sorted(get_args(ErrorCode))
