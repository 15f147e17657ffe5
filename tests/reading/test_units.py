"""A unit in a table is applied or refused by name, and a workbook is read as its cells are displayed."""

import json
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import ncg_cad as ncg

DEGREES = np.arange(0, 361, 10.0)
PROBES = np.arange(3, 360, 17.0)


def speed(degrees):
    return 1 + 0.25 * np.cos(np.radians(degrees) - 0.7)


def motion(degrees):
    """Return the output's angle in turns."""
    return degrees / 360 + 0.25 * (np.sin(np.radians(degrees) - 0.7) + np.sin(0.7)) / (2 * np.pi)


SPEED, MOTION, SECONDS, STEADY = speed(DEGREES), motion(DEGREES), DEGREES / 180, np.ones(37)


def csv(folder, head, *columns):
    rows = (",".join(v if isinstance(v, str) else f"{v:.10g}" for v in row) for row in zip(*columns, strict=True))
    (path := folder / "law.csv").write_text("\n".join([head, *rows]), encoding="utf-8")
    return path


def workbook(folder, head, *columns, formats=()):
    book = openpyxl.Workbook()
    book.active.append(head)
    for row in zip(*columns, strict=True):
        book.active.append(row)
        for cell, code in zip(book.active[book.active.max_row], formats, strict=False):
            cell.number_format = code or cell.number_format
    book.save(path := folder / "law.xlsx")
    return path


def assert_follows(pair, per_turn=360):
    assert pair.mate_angle(PROBES) == pytest.approx(per_turn * motion(PROBES), abs=2e-3)


# Each is a rack that travels 120 mm in a turn of 2 s.
RACKS = {
    "angle,gain (mm/rev)": (DEGREES, 120 * SPEED),
    "angle,speed [in/turn]": (DEGREES, 120 / 25.4 * SPEED),
    "angle,speed (in/deg)": (DEGREES, SPEED / 3 / 25.4),
    "angle,travel per degree (µm)": (DEGREES, 1000 * SPEED / 3),
    "angle,gain_cm_per_rev": (DEGREES, 12 * SPEED),
    "angle,rack ratio (mm per pinion rev)": (DEGREES, 120 * SPEED),
    "angle,speed\ndeg,m/rad": (DEGREES, 0.06 / np.pi * SPEED),
    "# speed in mm/rev\nangle,speed": (DEGREES, 120 * SPEED),
    "angle,pinion speed (rpm),rack speed (m/min)": (DEGREES, 30 * STEADY, 3.6 * SPEED),
    "v / mm·s⁻¹,omega (rad/s),angle": (60 * SPEED * (1 + MOTION), np.pi * (1 + MOTION), DEGREES),
    "time (ms),speed (ips)": (1000 * SECONDS, 60 / 25.4 * SPEED),
    "t (s),angle (deg),speed_mm_s": (SECONDS, DEGREES, 60 * SPEED),
    "# pinion at 30 rpm\nangle,speed (mm/s)": (DEGREES, 60 * SPEED),
    "cycle (%),gain (mm/rev)": (DEGREES / 3.6, 120 * SPEED),
}


@pytest.mark.parametrize("head", RACKS)
def test_a_racks_speed_is_read_in_any_suitable_unit(head, tmp_path):
    pair = ncg.Pair(ncg.Speed(file=csv(tmp_path, head, *RACKS[head])), 30, rack=ncg.Rack())
    assert_follows(pair, 120)
    assert not pair.warnings


GEARS = {
    "angle,speed (deg/rev)": (ncg.Speed, DEGREES, 360 * SPEED),
    "angle (mrad),speed (‰)": (ncg.Speed, 1000 * np.radians(DEGREES), 1000 * SPEED),
    "% of cycle,speed": (ncg.Speed, DEGREES / 3.6, SPEED),
    "speed,cycle fraction": (ncg.Speed, SPEED, DEGREES / 360),
    "angle,input (rpm),output (deg/s)": (ncg.Speed, DEGREES, 30 * STEADY, 180 * SPEED),
    "angle,input speed (1/min),output speed (1/s)": (ncg.Speed, DEGREES, 30 * STEADY, SPEED / 2),
    "angle,ratio (out/in)": (ncg.Speed, DEGREES, SPEED),
    "angle,speed (measured)": (ncg.Speed, DEGREES, SPEED),
    "time (s),motor rpm,output rpm": (ncg.Speed, 2 * SECONDS, 30 * STEADY, 30 * speed(2 * DEGREES)),
    "angle,speed,reduction": (ncg.Ratio, DEGREES, SPEED, 1 / SPEED),
    "angle,i": (ncg.Ratio, DEGREES, [f"{1 / value:.10f}:1" for value in SPEED]),
    "cycle (%),output (%)": (ncg.Motion, DEGREES / 3.6, 100 * MOTION),
    "phase,output (deg)": (ncg.Motion, DEGREES / 360, 360 * MOTION),
    "clock,speed": (
        ncg.Speed,
        [f"{(23 + (k > 19)) % 24}:{59 * (k < 20):02}:{(k + 40) % 60:02}" for k in range(37)],
        SPEED,
    ),
    "stamp,angle,speed": (ncg.Speed, [f"2026-03-01 10:00:{k:02}" for k in range(37)], DEGREES, SPEED),
}


@pytest.mark.parametrize("head", GEARS)
def test_a_gears_law_of_motion_is_read_in_any_suitable_unit(head, tmp_path):
    kind, *columns = GEARS[head]
    pair = ncg.Pair(kind(file=csv(tmp_path, head, *columns)), 40, 1.5)
    assert_follows(pair)
    assert not pair.warnings


def test_a_percentage_of_a_sectors_cycle_refers_to_its_span(tmp_path):
    path = csv(tmp_path, "cycle (%),speed", DEGREES / 3.6, speed(30 + DEGREES / 2))
    pair = ncg.Pair(ncg.Speed(file=path, span=(30, 210)), 20, 1.5)
    assert 1 / pair.ratio([40, 200]) == pytest.approx(speed(np.array([40, 200])), abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "head", "rack", "named"),
    [
        (ncg.Speed, "angle,speed (mm/s)", ncg.Rack(), "mm/s.*driver's rpm"),
        (ncg.Speed, "angle,speed (rpm)", ncg.Rack(), "rpm"),
        (ncg.Speed, "angle,speed (%)", ncg.Rack(), "%"),
        (ncg.Speed, "angle,speed (mm/tooth)", ncg.Rack(), "mm/tooth"),
        (ncg.Speed, "angle,speed (mm/rev)", None, "mm/rev.*`rack`"),
        (ncg.Speed, "angle,speed (m/s²)", None, "m/s2"),
        (ncg.Speed, "position (mm),speed", None, "mm"),
        (ncg.Speed, "angle (counts),speed", None, "counts"),
        (ncg.Ratio, "angle,ratio (rpm)", None, "rpm"),
        (ncg.Motion, "angle,output (mm)", None, "mm"),
        (ncg.Motion, "angle,travel (deg)", ncg.Rack(), "degrees"),
        (ncg.Polar, "angle,radius (rpm)", None, "rpm"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused_by_name(kind, head, rack, named, tmp_path):
    with pytest.raises(ncg.InputError, match=f"is in {named}"):
        ncg.Pair(kind(file=csv(tmp_path, head, DEGREES, SPEED)), 30, None if rack else 1.5, rack=rack)


def test_a_unit_that_gives_only_the_shape_of_the_law_is_warned_of(tmp_path):
    law = ncg.Speed(file=csv(tmp_path, "angle,belt speed (m/s)", DEGREES, 7 * SPEED))
    assert_follows(pair := ncg.Pair(law, 40, 1.5, turns="1:1"))
    for candidate in (pair, ncg.Pair(law, 40, 1.5, rack=ncg.Rack())):
        assert [finding["code"] for finding in candidate.report()["findings"]] == ["shape-only"]
    strange = ncg.Speed(file=csv(tmp_path, "angle,speed (wibble)", DEGREES, SPEED))
    assert "mentions wibble" in ncg.Pair(strange, 40, 1.5).warnings[0]


@pytest.mark.parametrize("name", ["ratio", "speed ratio", "reduction", "output torque (N·m)"])
def test_a_ratio_column_given_as_a_speed_gets_advice_to_change_the_kind(name, run):
    csv(Path(), f"angle,{name}", DEGREES, 1 / SPEED)
    Path("a.toml").write_text('[[stage]]\nteeth = 40\nmodule = 1.5\npitch = { kind = "speed", file = "law.csv" }')
    report = run("check", "a.toml", "--json", status=0 if "ratio" in name else 2)
    (advice,) = (report["findings"][0] if report["ok"] else report)["advice"]
    assert advice["set"] == ['stage1.pitch.kind="ratio"']
    assert_follows(ncg.load("a.toml", {"stage1.pitch.kind": "ratio"}).pairs[0])


def test_suggested_columns_have_been_tried(run):
    csv(Path(), 'angle,"speed, old","speed, new"', DEGREES, SPEED - 1, SPEED)
    Path("a.toml").write_text('[[stage]]\nteeth = 40\nmodule = 1.5\npitch = { kind = "speed", file = "law.csv" }')
    (advice,) = run("check", "a.toml", "--json", status=2)["advice"]
    assert json.loads(advice["set"][0].partition("=")[2]) == ["angle", "speed, new"]
    assert run("check", "a.toml", "--json", "--set", *advice["set"])["ok"]


def test_an_x_column_is_paired_with_the_y_column_of_the_same_name(tmp_path):
    loop = 40 * SPEED * np.exp(1j * np.radians(DEGREES))
    path = csv(tmp_path, "angle,x_norm,cam_x_mm,cam_y_mm", DEGREES, DEGREES / 360, loop.real, loop.imag)
    assert '"cam_x_mm" and "cam_y_mm"' in ncg.Pair(ncg.Outline(path), 40).summary()


@pytest.mark.parametrize("rows", [12, 20, 25, 36, 50, 137])
@pytest.mark.parametrize("has_both_ends", [True, False])
@pytest.mark.parametrize("digits", [2, 6])
def test_a_log_gains_a_closing_row_only_if_it_lacks_one(rows, has_both_ends, digits, tmp_path):
    degrees = np.arange(rows + has_both_ends) * 360 / rows
    path = csv(tmp_path, "time (s),rack position (mm)", degrees / 180, (120 * motion(degrees)).round(digits))
    assert ncg.Pair(ncg.Motion(file=path), 30, rack=ncg.Rack()).mate_angle(360) == pytest.approx(120, abs=0.03)


@pytest.mark.parametrize("has_both_ends", [True, False])
def test_a_log_that_begins_and_ends_at_a_steady_speed_has_the_right_period(has_both_ends, tmp_path):
    degrees = np.arange(40 + has_both_ends) * 9.0
    speeds = np.interp(degrees, [0, 90, 153, 207, 270, 360], [0.7, 0.7, 1.6, 1.6, 0.7, 0.7])
    assert "; 2 s taken as one turn" in " ".join(
        ncg.Pair(ncg.Speed(file=csv(tmp_path, "t (s),speed", degrees / 180, speeds)), 40, 1.5).summary().split()
    )


START = datetime(2025, 12, 31, 23, 59, 42)
STAMPS = [START + timedelta(seconds=k) for k in range(37)]
BOOKS = {
    "per cent": (["angle", "speed (%)"], DEGREES, SPEED, ["", "0.0%"]),
    "a per cent sign": (["angle", "speed"], DEGREES, 100 * SPEED, ['0"°"', '0.0" %"']),
    "a per cent axis": (["cycle", "speed"], DEGREES / 360, SPEED, ["0%"]),
    "thousands": (["angle", "speed"], DEGREES, 1000 * SPEED, ["", "0.00,"]),
    "dates": (["logged", "speed"], STAMPS, SPEED, []),
    "midnight": (["logged", "speed"], [stamp.time() for stamp in STAMPS], SPEED, []),
    "from midnight": (["t", "speed"], [time(0, 0, k) for k in range(37)], SPEED, []),
    "days": (["day", "speed"], [date(2025, 12, 1) + timedelta(days=k) for k in range(37)], SPEED, []),
}


@pytest.mark.parametrize("case", BOOKS)
def test_a_workbook_is_read_as_its_cells_are_displayed(case, tmp_path):
    head, axis, values, formats = BOOKS[case]
    pair = ncg.Pair(ncg.Speed(file=workbook(tmp_path, head, axis, values, formats=formats)), 40, 1.5)
    assert_follows(pair)
    assert not pair.warnings


@pytest.mark.parametrize(
    ("code", "millimetres"),
    [
        ('0.000" in"', 25.4),
        (r"0.0\ \c\m;[Red]0", 10),
        (r"0.00\"", 25.4),
        ('"Ø "0.0', 0.5),
        ('0.0" dia"', 0.5),
        ('0.0" radial"', 1),
    ],
)
def test_a_length_unit_in_a_number_format_is_applied(code, millimetres, tmp_path):
    path = workbook(tmp_path, ["angle", "r"], DEGREES, 30 * SPEED / millimetres, formats=["", code])
    radii = np.hypot(*ncg.Pair(ncg.Polar(file=path), 40).driver.pitch_curve().T)
    assert (radii.min(), radii.max()) == pytest.approx((22.5, 37.5), abs=1e-3)


def test_a_racks_unit_in_a_number_format_is_applied(tmp_path):
    path = workbook(tmp_path, ["angle", "gain"], DEGREES, 120 * SPEED, formats=["", '0.0" mm / rev"'])
    assert_follows(ncg.Pair(ncg.Speed(file=path), 30, rack=ncg.Rack()), 120)


@pytest.mark.parametrize("unsaved", [range(37), [0], [20], [36]])
def test_a_formula_with_no_value_stops_the_reading(unsaved, tmp_path):
    speeds = [f"=1/B{k + 2}" if k in unsaved else value for k, value in enumerate(SPEED)]
    path = workbook(tmp_path, ["angle", "raw", "speed"], DEGREES, 1 / SPEED, speeds)
    with pytest.raises(ncg.InputError, match=f'"speed" has a formula with no stored value in row {unsaved[0] + 2}'):
        ncg.Speed(file=path)


def test_a_formula_in_another_column_does_no_harm(tmp_path):
    path = workbook(tmp_path, ["angle", "speed", "check"], DEGREES, SPEED, ["=B2"] * 37)
    assert_follows(ncg.Pair(ncg.Speed(file=path), 40, 1.5))


@pytest.mark.parametrize("cell", ["#DIV/0!", "", "nan"])
def test_a_column_without_numbers_is_refused_and_no_other_is_read_instead(cell, tmp_path):
    with pytest.raises(ncg.InputError, match='no number in "speed"'):
        ncg.Speed(file=csv(tmp_path, "angle,raw,speed", DEGREES, 1 / SPEED, [cell] * 37))


@pytest.mark.parametrize(("mark", "oil"), [("\t", "40 °C"), ("\t", "run 1"), (" ", "40"), ("   ", "40")])
def test_a_name_of_two_words_keeps_its_column(mark, oil, tmp_path):
    rows = [
        [str(k), f"{angle:g}", f"{value:.9f}", oil] for k, (angle, value) in enumerate(zip(DEGREES, SPEED, strict=True))
    ]
    (path := tmp_path / "a.txt").write_text(
        "\n".join(map(mark.join, [["no.", "input angle", "output speed", "oil"], *rows])), encoding="utf-8"
    )
    assert_follows(ncg.Pair(ncg.Speed(file=path), 40, 1.5))


def test_the_missing_end_of_an_exact_motion_is_exact(tmp_path):
    degrees = np.arange(0, 360, 5.0)
    rows = np.column_stack([degrees, 1000 * motion(degrees) + 9 * np.sin(np.radians(4 * degrees))])
    assert ncg.Pair(ncg.Motion(points=rows), 60, rack=ncg.Rack()).mate_angle(360) == pytest.approx(1000, abs=1e-4)


@pytest.mark.parametrize("degrees", [np.delete(np.arange(361), [100]), np.r_[0:121:2, 121:360:2]])
def test_whole_degrees_with_an_odd_step_stay_as_written(degrees):
    assert_follows(ncg.Pair(ncg.Speed(points=np.column_stack([degrees, speed(degrees).round(9)])), 40, 1.5))


@pytest.mark.parametrize("mark", ["\t", " "])
def test_a_row_of_units_that_begins_with_per_cent_is_no_comment(mark, tmp_path):
    rows = [[f"{angle / 3.6:.9f}", f"{120 * value:.9f}"] for angle, value in zip(DEGREES, SPEED, strict=True)]
    (path := tmp_path / "a.txt").write_text("\n".join(map(mark.join, [["cycle", "speed"], ["%", "mm/rev"], *rows])))
    assert_follows(ncg.Pair(ncg.Speed(file=path), 30, rack=ncg.Rack()), 120)
