"""Each finding has a code, names the true cause, and gives only advice that removes it."""

import re

import numpy as np
import pytest
from helpers import ROOT, pair, points

import ncg_cad as ncg
from ncg_cad.api.design_file.overrides import parse_setting
from ncg_cad.base.finding_messages import FINDING_MESSAGES

TURN = np.linspace(0, 2 * np.pi, 200, endpoint=False)
HEART = np.column_stack([32 * np.sin(TURN) ** 3, np.cos(np.outer(TURN, [1, 2, 3, 4])) @ [26, -10, -4, -2]]).round(3)
ELLIPSE = 'pitch = { kind = "ellipse", eccentricity = 0.3 }\n'


@pytest.fixture
def design(tmp_path):
    def write(stage):
        (path := tmp_path / "a.toml").write_text(f"[[stage]]\n{stage}", encoding="utf-8")
        return path

    return write


def codes(report):
    return [finding["code"] for finding in report["findings"]]


def test_the_manual_lists_every_code():
    page = (ROOT / "docs/findings.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `([a-z-]+)` \| (yes|no) \|", page, re.MULTILINE)
    codes = [(code, "yes" if message.is_grave else "no") for code, message in FINDING_MESSAGES.items()]
    assert sorted(listed) == sorted(codes)


@pytest.mark.parametrize(
    ("code", "stage"),
    [
        ("undercut", "teeth = 15\nmodule = 2\n" + ELLIPSE),
        ("thin-tips", 'teeth = [14, 40]\nmodule = 2\nshift = 0.75\npitch = "circle"'),
        ("thin-tips", 'teeth = [14, 40]\nmodule = 2\nshift = 0.75\npitch = "circle"\ndriver = { tip_relief = 0.09 }'),
        ("travel-scaled", 'teeth = 25\nmodule = 2\nrack = {}\npitch = { kind = "speed", formula = "20 + 4*cos(x)" }'),
    ],
    ids=["an ellipse", "a shift", "tip relief", "a rack"],
)
def test_following_the_advice_of_a_warning_removes_the_warning(code, stage, design):
    report = ncg.load(path := design(stage)).report()
    assert [finding["text"] for finding in report["findings"]] == report["warnings"]
    warning = next(finding for finding in report["findings"] if finding["code"] == code)
    assert warning["advice"]
    for advice in warning["advice"]:
        after = ncg.load(path, dict(map(parse_setting, advice["set"]))).report()
        assert (code, warning["gear"]) not in [(other["code"], other["gear"]) for other in after["findings"]]
        assert after["stages"][0]["contact_ratio"][0] >= 1


def test_the_undercut_warning_of_a_fitted_heart_does_not_suggest_more_teeth():
    for teeth in (40, 70):
        findings = ncg.Pair(ncg.Outline(points=HEART, fit=True), teeth).report()["findings"]
        undercut = next(finding for finding in findings if finding["code"] == "undercut")
        assert undercut["text"].endswith("mm deep, which weakens the roots")


def test_a_finding_names_its_gear_and_teeth():
    gear_pair = ncg.Pair(ncg.Ellipse(0.3), 15, 2)
    warning = next(other for other in gear_pair.report()["findings"] if other["code"] == "undercut")
    assert (warning["gear"], warning["grave"]) == (1, False)
    assert warning["teeth"] == sorted({flank.tooth for flank in gear_pair.driver.undercut})


DWELL = [[angle, np.interp(angle, [0, 60, 90, 150, 200, 360], [1, 1, 0, 0, 1, 1])] for angle in range(0, 361, 10)]


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        (lambda: ncg.Speed("1 + cos(phi)"), r"stalls at phi = 180"),
        (lambda: ncg.Speed(points=DWELL), r"stands still from phi = 90.0° to 150.0°"),
        (lambda: ncg.Speed(points=DWELL, between="straight", smoothing=0.5), r"stands still from phi = 90.0°"),
        (lambda: ncg.Motion(points=[[0, 0], [100, 150], [160, 150], [360, 360]]), r"stands still from phi = 100.0°"),
        (lambda: ncg.Motion("phi + 1.5*sin(phi)"), r"reverses at phi = 13[12]"),
    ],
)
def test_a_stall_is_named_with_its_angle(curve, cause):
    with pytest.raises(ncg.DesignError, match=cause):
        ncg.Pair(curve(), 40, 1.5)


def test_a_motion_that_keeps_rising_has_no_overshoot():
    degrees = np.arange(0, 361, 45)
    rows = np.column_stack([degrees, degrees + 12 * np.sin(np.radians(degrees) + 0.4)])
    assert "overshoot" not in codes(ncg.Pair(ncg.Motion(points=rows), 40, 1.5).report())


@pytest.mark.parametrize("name", ["elliptical-pair", "three-lobes"])
def test_a_pitch_curve_drawing_that_already_has_teeth_is_refused(name):
    gear = pair(name).driver
    drawn = points(gear.outline()) * np.exp(0.4j) + 70
    with pytest.raises(ncg.InputError, match=f"has {gear.teeth} teeth already"):
        ncg.Pair(ncg.Outline(points=np.column_stack([drawn.real, drawn.imag])), gear.teeth)


def test_a_ring_shift_with_the_wrong_sign_is_pointed_out(design):
    path = design('teeth = [16, 24]\nmodule = 3\ninternal = true\npitch = "circle"\nshift = [0, 0.516]')
    with pytest.raises(ncg.DesignError, match="positive inwards") as refusal:
        ncg.load(path).report()
    assert refusal.value.advice[0].entry()["set"] == ["stage1.shift=[0,-0.516]"]
    roomy = design('teeth = [20, 60]\nmodule = 3\ninternal = true\npitch = "circle"\nshift = [0, 0.3]')
    assert "ring-shift-sign" in codes(ncg.load(roomy).report())


def test_short_waves_in_a_table_are_not_reported_as_scatter():
    degrees = np.arange(0, 169, 3)
    rows = np.column_stack([degrees, (0.5 + 0.025 * np.cos(np.radians(12 * degrees + 1))).round(5)])
    gear_pair = ncg.Pair(ncg.Speed(points=rows, span=(0, 168)), 60, 1)
    assert "rows-scatter" not in codes(gear_pair.report())
