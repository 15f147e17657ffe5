"""Sliding, curvature, the report page and sweeps."""

import csv
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import distances, pair, points, ready

import ncg_cad as ncg


def stage(gears):
    return ncg.analyze(gears).stages[0]


def test_the_arc_pair_has_its_known_sliding_and_contact_ratio():
    analysis = stage(pair("arc-pair"))
    assert analysis.worst_sliding == pytest.approx((-3.6058, -2.0864), abs=1e-4)
    assert analysis.contact_ratio == pytest.approx(1.60754, abs=1e-5)


@pytest.mark.parametrize(
    ("head", "trace", "long"), [(200, 1.47643e-4, 9.2527), (500, 2.36180e-5, 23.134), (800, 9.22555e-6, 37.015)]
)
def test_curvature_and_contact_ellipse_follow_the_cutter_head_radius(head, trace, long):
    analysis = stage(pair("arc-pair").replace(trace=ncg.Arc(head)))
    assert analysis.pitch_ellipse == pytest.approx((long, 0.32452), rel=5e-5)
    pitch_point_curvatures = [
        np.interp(0, -analysis.path[0, :, 1], values[0])
        for values in (analysis.profile_curvature, analysis.trace_curvature)
    ]
    assert pitch_point_curvatures == pytest.approx([0.120025, trace], rel=3e-4)


def test_round_gears_match_the_involutes_closed_forms():
    analysis, alpha = stage(ncg.Pair(ncg.Circle(), (20, 50), 2)), np.radians(20)
    along = -analysis.path[0, :, 1] / np.cos(alpha)
    radii = 20 * np.sin(alpha) + along, 50 * np.sin(alpha) - along
    assert analysis.path[0, :, 0] == pytest.approx(20 + along * np.sin(alpha))
    assert analysis.operating_pressure_angle == pytest.approx(20)
    assert analysis.sliding_velocity[0] == pytest.approx(1.4 * np.abs(along))
    assert analysis.sliding[0, 0] == pytest.approx(1 - 0.4 * radii[1] / radii[0], abs=1e-5)
    assert analysis.profile_curvature[0] == pytest.approx(1 / radii[0] + 1 / radii[1], rel=1e-4)
    lengths = [np.ptp(r**2) / (2 * base * np.cos(alpha)) for r, base in zip(radii, (20, 50), strict=True)]
    assert analysis.working_length[:, 0] == pytest.approx(lengths, rel=1e-4)


def test_helical_flanks_touch_along_a_line():
    gears = ncg.Pair(ncg.Circle(), 30, 2, trace=ncg.Helical(30))
    analysis, alpha = stage(gears), np.arctan(np.tan(np.radians(20)) / np.cos(np.radians(30)))
    base_helix = np.arctan(np.tan(np.radians(30)) * np.cos(alpha))
    assert analysis.profile_curvature.min() == pytest.approx(
        4 * np.cos(base_helix) / (gears.center_distance * np.sin(alpha)), rel=1e-3
    )
    assert np.abs(analysis.trace_curvature).max() < 1e-6


@pytest.mark.parametrize("name", ["asymmetric-teeth", "internal-ring", "spiral-sectors", "cycloid-oval"])
def test_the_path_of_contact_lies_on_both_finished_outlines(name):
    gears = pair(name).replace(backlash=0)
    analysis, sense = stage(gears), -1 if gears.mate.is_ring else 1
    path, angle = points(analysis.path).ravel(), analysis.angle.ravel()
    on_mate = (path - sense * gears.center_distance) * np.exp(-1j * sense * np.radians(gears.mate_angle(angle)))
    assert distances(path * np.exp(1j * np.radians(angle)), gears.driver.outline(chord=1e-4)).max() < 5e-4
    assert distances(on_mate, gears.mate.outline(chord=1e-4)).max() < 5e-4
    assert (analysis.contact_ratio.min(), analysis.contact_ratio.max()) == pytest.approx(
        gears.check().contact_ratio, abs=0.01
    )


def test_sliding_on_the_oval_falls_as_the_pressure_angle_rises():
    oval = pair("ellipse-involute")
    worst = [stage(oval.replace(cutter=oval.cutter.replace(position=at))).worst_sliding[0] for at in (50, 40, 30, 20)]
    assert worst == sorted(worst)


def test_the_report_page_is_self_contained_and_escapes_user_text(run):
    name = "</title><script>alert(1)</script>$x"
    data = run("analyze", ready("quick-return"), "--set", f"name={name}", "-o", ".", "--json")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt;$x" in page
    assert "phi - 0.3715*sin(phi)" in page
    assert not re.search(r'(src|href)="(?!#|data:)', page)
    assert page.index('id="verdict"') < page.index('id="train"')
    table = np.genfromtxt("stage1-teeth.csv", delimiter=",", names=True)
    assert table["sliding_driver"].min() == pytest.approx(data["stages"][0]["sliding"][0])


def test_a_sweep_includes_its_end_and_writes_a_table_and_a_plot(run):
    rows = run("sweep", ready("compound-train"), "--vary", "stage2.phase=0:60:30", "-o", ".", "--json")["rows"]
    assert [row["ratio_swing"] for row in rows] == pytest.approx([3.7744, 4.4446, 4.8601], abs=1e-4)
    assert len(Path("sweep.csv").read_text().splitlines()) == 4
    assert Path("sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_runs_on_any_executor_and_gives_a_failed_point_a_row(tmp_path):
    vary, seen = {"stage1.pitch.formula": ["-sin(phi)/5 + phi", "=cmd|x"], "stage1.teeth": np.array([25, 31])}, []
    with ThreadPoolExecutor(2) as executor:
        result = ncg.sweep(ready("quick-return"), vary, executor=executor, progress=lambda *step: seen.append(step))
        assert executor.submit(int, "3").result() == 3
    assert [row["ok"] for row in result.rows] == [True, True, False, False]
    assert "unexpected '='" in result.rows[2]["error"]
    assert seen[-1] == (4, 4)
    result.export(tmp_path)
    cells = [row[0] for row in csv.reader((tmp_path / "sweep.csv").read_text().splitlines())]
    assert cells[1::2] == ["'-sin(phi)/5 + phi", "'=cmd|x"]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("stage1.teth=20:22:1", "did you mean"),
        ("stage1.teeth=20:30:0", "the step"),
        ("stage1.teeth=20:30", "FROM:TO:STEP"),
    ],
)
def test_a_bad_sweep_is_an_input_error(vary, message, run):
    assert message in run("sweep", ready("elliptical-pair"), "--vary", vary, status=2)
