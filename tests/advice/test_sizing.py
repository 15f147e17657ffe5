"""`ncg size`: its results are checked again from their files, and compared with a plain grid."""

import itertools
import math
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ASSEMBLIES, ready
from surveying.sizing import broken_rules

import ncg_cad as ncg
from ncg_cad.advice.budget import NO_ADVICE
from ncg_cad.api.design_file.overrides import parse_setting
from ncg_cad.api.design_file.reader import Design
from ncg_cad.base import progress

PAIR = """\
# A feeder.
material = "tempered-steel"
load = { torque = 12, speed = 200, hours = 5000 }  # measured

[[stage]]
teeth = 25
module = 1  # a guess
pitch = { kind = "ellipse", eccentricity = 0.2 }
"""
LOAD = {"material": "tempered-steel", "load.torque": 20, "load.speed": 100, "load.hours": 5000}
AT_OUTPUT = {"material": "tempered-steel", "load.output_torque": 5, "load.speed": 100}


@pytest.fixture
def pair(tmp_path):
    (path := tmp_path / "pair.toml").write_text(PAIR)
    return path


def assert_sound(path, overrides=None, within=None, keep=(), least="mass"):
    """Size a design, check the best result again from its written file, and return that."""
    sizing = ncg.size(path, within, least, keep, overrides)
    sized = ncg.load(sizing.write("out/sized.toml")[0])
    assert list(broken_rules(ncg.load(path, overrides), sized, sizing.designs[0], within, list(keep))) == []
    return sized


def test_the_command_writes_the_best_design_with_its_comments_and_a_plot(run, pair):
    report = run("size", pair, "--within", "150,100", "-o", "light.toml", "--json")
    text = Path("light.toml").read_text()
    assert all(comment in text for comment in ("# A feeder.", "# measured", "# a guess"))
    assert Path("light-sizes.png").read_bytes().startswith(b"\x89PNG")
    assert run("check", "light.toml", "--json")["mass"] == pytest.approx(report["designs"][0]["mass"])
    by_label = {label: design for design in report["designs"] for label in design["labels"]}
    assert by_label["lightest"] is report["designs"][0]
    for design in report["designs"]:
        checked = run("check", pair, *(f"--set={setting}" for setting in design["set"]), "--json")
        assert checked["size"] == pytest.approx(design["size"])
        assert checked["size"][0] <= 150
        assert min(checked["stages"][0]["safety_factor"].values()) == pytest.approx(design["safety_factor"])
        assert design["mass"] >= by_label["lightest"]["mass"]
        assert math.prod(design["size"][:2]) >= math.prod(by_label["smallest"]["size"][:2])
        assert 1 <= design["safety_factor"] <= by_label["most margin"]["safety_factor"]
    assert "The lightest is limited by the contact stress" in run("size", pair, "--within", "150 x 100")


def test_no_design_of_a_plain_grid_is_lighter(pair):
    best = ncg.size(pair, (150, 100)).designs[0]
    lighter = 0
    for (teeth, module), angle in itertools.product([(26, 2), (36, 1.5), (50, 1.25), (60, 1)], [20, 25]):
        changes = {"stage1.teeth": teeth, "stage1.module": module, "stage1.cutter.pressure_angle": angle}
        design = Design.read(pair).with_changes(changes)
        # At the widest whole width that is lighter than the best, the gears must be too weak.
        width = math.floor(10 * best.mass / design.build_train(NO_ADVICE).report()["mass"] - 1e-6)
        report = design.with_changes({"stage1.width": width}).build_train(NO_ADVICE).report()
        assert min(report["stages"][0]["safety_factor"].values()) < 1
        lighter += report["mass"] < best.mass
    assert lighter == 8


def test_sizing_gives_the_same_result_every_time_and_reports_its_progress(pair):
    class Listener:
        steps = []
        on_step = on_result = steps.append

    with progress.reporting_to(Listener()):
        first = ncg.size(pair, least="size").report()
    assert first == ncg.size(pair, least="size").report()
    assert sum(step.startswith("sizing, trial") for step in Listener.steps) == first["trials"]
    assert "smallest" in first["designs"][0]["labels"]


@pytest.mark.parametrize("key", ["center_distance", "module", "teeth", "width"])
def test_a_kept_key_stays(run, pair, key):
    assert_sound(pair, {"stage1.module": 2.5, "stage1.width": 15}, keep=[key])


def test_a_height_limits_the_width(run, pair):
    assert assert_sound(pair, within=(None, None, 8), least="size").pairs[0].width <= 8


def test_a_stage_may_leave_out_its_teeth_and_its_module(run, pair):
    pair.write_text(PAIR.replace("teeth = 25\nmodule = 1", 'turns = "2:1"'))
    best = ncg.size(pair).designs[0]
    driver_teeth, mate_teeth = best.train().pairs[0].teeth
    assert mate_teeth == 2 * driver_teeth
    assert best.train().report()["mass"] == pytest.approx(best.mass)
    with pytest.raises(ncg.InputError, match="has no stage1.teeth"):
        ncg.size(pair, keep=["teeth"])


def test_bores_and_keys_grow_with_the_torque_unless_they_are_kept(run, pair):
    bores = {f"stage1.{role}": {"bore": 6, "bore_shape": "keyed"} for role in ("driver", "mate")}
    sized = assert_sound(pair, bores | {"load.torque": 40})
    # A shaft of C45 yields in torsion at 430 MPa / √3.
    assert min(gear.body.bore for gear in sized.gears.values()) > (16 * 40e3 / math.pi / (430 / 3**0.5)) ** (1 / 3)
    with pytest.raises(ncg.DesignError, match=r"the (shaft|key or flats) of gear\d has a safety factor"):
        ncg.size(pair, keep=["bore"], overrides=bores | {"load.torque": 40})


def test_the_stages_of_a_train_get_their_own_sizes_and_clear_each_others_shafts(run):
    # The second stage speeds up, and so would need only small gears, if gear2 did not have to clear its shaft.
    stage = {"pitch": "circle", "teeth": 40, "turns": "1:2", "module": 3, "driver": {"bore": 12}, "mate": {"bore": 12}}
    overrides = {"stage1.turns": "2:1", "load.torque": 30, "stage2": stage}
    gears = assert_sound(ready("elliptical-pair"), overrides).report()["gears"]
    distance = math.dist(gears[1]["position"][:2], gears[3]["position"][:2])
    assert 0.5 < distance - gears[1]["swept_radius"] - gears[3]["bore"] / 2 < 0.15 * distance


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("variable-rack", {"material": "tempered-steel", "load.force": 1000}),
        ("internal-ring", LOAD),
        ("spiral-sectors", LOAD),
        *(
            pytest.param(name, overrides, marks=pytest.mark.outside)
            for name, overrides in [
                ("planetary", LOAD | {"stage1.planets.carrier": True}),
                ("satellite-motor", LOAD),
                ("idler-chain", LOAD),
                ("nautilus", LOAD),
                ("cycloid-oval", LOAD),
                ("arc-pair", {}),
                ("shared-law", LOAD),
                ("wiper-drive", LOAD),
                ("planter", AT_OUTPUT),
                ("printed-prototype", {"material": "pom", "load.torque": 5, "load.speed": 600}),
            ]
        ),
    ],
)
def test_every_mechanism_is_sized_with_its_motion_kept(run, name, overrides):
    assert_sound(ready(name), overrides)


RACK = """\
material = "induction-hardened-steel"
load = { force = "2.1 kN", speed = 40, hours = 5000 }

[[stage]]
teeth = 25
pitch = { kind = "motion", formula = "30*phi + 6*sin(phi)" }
rack = { turns = 1 }
driver = { bore = 12, bore_shape = "keyed" }
mate = { bolts = 3, bolt_diameter = 6.5 }
"""
PLANETS = """\
material = "case-hardened-steel"
load = { torque = 24, speed = 1400, hours = 10000, safety = 1.2 }

[[stage]]
teeth = 18
module = 1
backlash = 0.05
pitch = "circle"
planets = { teeth = 27, count = 3, carrier = true }
driver = { bore = 10, bore_shape = "keyed" }
"""


@pytest.mark.outside
@pytest.mark.parametrize(("text", "within"), [(RACK, (90, None, 10)), (PLANETS, (100, 100, 30))])
def test_a_box_that_only_just_holds_a_design_is_not_refused(run, text, within):
    Path("tight.toml").write_text(text)
    assert_sound("tight.toml", within=within)


def test_an_inch_shaft_grows_to_an_inch_size_and_a_kept_hub_stays(run, pair):
    body = {"bore": "0.25 in", "bore_shape": "keyed", "hub": 30, "hub_length": 4}
    sizing = ncg.size(pair, keep=["stage1.driver.hub"], overrides={"stage1.driver": body, "load.torque": 30})
    grown = ncg.load(sizing.write("sized.toml")[0]).gears["gear1"].body
    sixteenths = grown.bore / 25.4 * 16
    assert (sixteenths > 4, sixteenths, grown.hub) == (True, pytest.approx(round(sixteenths)), 30)


@pytest.mark.outside
def test_shafts_that_are_in_line_stay_so(run):
    gears = assert_sound(ready("indexer"), AT_OUTPUT).report()["gears"]
    assert gears[3]["position"][:2] == pytest.approx([0, 0], abs=1e-5)
    assert math.hypot(*gears[1]["position"][:2]) < 54


def test_a_drawing_with_a_size_is_scaled_and_its_file_is_found_from_another_folder(run):
    for name in ("drawn-square.toml", "drawn-square.svg"):
        shutil.copy(ASSEMBLIES / name, name)
    sized = assert_sound("drawn-square.toml", LOAD | {"stage1.pitch.size": 60})
    assert sized.pairs[0].pitch.corner_radius / sized.pairs[0].pitch.size == pytest.approx(14 / 60)


def test_an_inch_design_gets_a_standard_diametral_pitch(run, pair):
    settings = ncg.size(pair, overrides={"stage1.diametral_pitch": 20}).designs[0].settings
    assert settings["stage1.diametral_pitch"] in (48, 32, 24, 20, 16, 12, 10)


def test_if_nothing_fits_each_change_that_is_named_does(run, pair):
    refusal = run("size", pair, "--within", "70,45", "--json", status=1)
    assert (refusal["code"], refusal["designs"]) == ("nothing-fits", [])
    assert refusal["nearest"]["size"][0] > 70
    box, material, load = refusal["changes"]
    assert ncg.size(pair, box["within"]).designs
    assert ncg.size(pair, (70, 45), overrides=dict(map(parse_setting, material["set"]))).designs
    assert ncg.size(pair, (70, 45), overrides={"load.torque": load["value"]}).designs
    assert all(change["text"] in refusal["error"] for change in (box, material, load))


SPOKED_PRESS = """\
material = "aluminium"
through_shafts = false
task = { kind = "slider", crank = 659.771, rod = 3820.93, steady = [892.604, 386.626], share = 0.105 }
load = { force = "9910*(1 + 0.6*sin(2*phi))/1.6 N", speed = 152.3248, hours = 6786 }

[[stage]]
teeth = 40
module = 17.837
width = 67.8555
backlash = 0.4049
pitch = "solved"
cutter = { pressure_angle = 24.491 }
driver = { crowning = 0.1695, bore = 72.632, bore_shape = "keyed", keyway = [21.7896, 8.71584], spokes = 3 }
mate = { crowning = 0.1695, bore = 40.952, bore_shape = "hex", spokes = 4 }
"""


@pytest.mark.outside
def test_a_proposed_box_does_even_if_its_design_was_found_by_luck(run):
    """These spokes last only on a hub that is larger than the torque needs, which no scaling law predicts."""
    Path("press.toml").write_text(SPOKED_PRESS)
    options = ("--keep", "teeth", "--least", "size", "--json")
    box = run("size", "press.toml", "--within", "1500,1303", *options, status=1)["changes"][0]
    settings = (f"--set={setting}" for setting in box.get("set", ()))
    assert run("size", "press.toml", "--within", "{},{}".format(*box["within"]), *settings, *options)["designs"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--within", "300"], 2, "two or three lengths"),
        (["--within", "300,0"], 2, "more than 0"),
        (["--within", "300,wide"], 2, "within"),
        (["--keep", "stage1.teth"], 2, "did you mean 'teeth'"),
        (["--keep", "stage3.teeth"], 2, "no stage3"),
        (["-o", "folder"], 2, "ends in .toml"),
        (["--set", "stage1.cutter.kind=cycloid", "--set", "stage1.cutter.aspect=0.7"], 1, "keeps its cycloid cutter"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(run, pair, arguments, status, words):
    assert words in run("size", pair, *arguments, status=status)


def test_a_design_without_a_load_or_a_material_is_refused(run):
    assert "no load" in run("size", ready("three-lobes"), status=2)
    assert "material" in run("size", ready("three-lobes"), "--set", "load.torque=3", status=1)


def test_an_overloads_advice_is_near_the_lightest_cure_and_keeps_a_given_distance(pair):
    (advice, *_) = ncg.load(pair).report()["findings"][0]["advice"]
    cured = ncg.load(pair, dict(map(parse_setting, advice["set"]))).report()
    assert "overload" not in [finding["code"] for finding in cured["findings"]]
    assert cured["mass"] < 1.1 * ncg.size(pair).designs[0].mass
    given = {"stage1.center_distance": 60, "stage1.width": 3}
    (advice, *_) = ncg.load(pair, given).report()["findings"][0]["advice"]
    assert ncg.load(pair, given | dict(map(parse_setting, advice["set"]))).pairs[0].center_distance == pytest.approx(60)


def test_a_sweep_has_the_mass_and_the_swept_size(pair):
    small, large = ncg.sweep(pair, {"stage1.module": [2, 4]}).rows
    ratios = [large[column] / small[column] for column in ("mass", "size_length", "size_breadth", "size_height")]
    assert np.allclose(ratios, [4, 2, 2, 1], rtol=1e-3)


@pytest.mark.outside
@pytest.mark.skipif(os.name != "posix", reason="needs a terminal and signals")
def test_a_terminal_shows_the_trials_and_ctrl_c_stops_them(pair):
    import pty

    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "ncg_cad", "size", pair, "-o", pair.with_name("out.toml")]
    process, shown = subprocess.Popen(command, stderr=terminal), b""
    while b"trial 2" not in shown:
        shown += os.read(reader, 1000)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130
    assert [path.name for path in pair.parent.iterdir()] == ["pair.toml"]
