"""Tables as people keep them: their units, their other columns, their rounding and their breakpoints."""

import numpy as np
import openpyxl
import pytest
from helpers import distances, points

import ncg_cad as ncg

DEGREES = np.arange(0, 360, 10.0)
WAVE = np.cos(np.radians(DEGREES) - 0.7)
RADIUS, SPEED = 30 + 6 * WAVE, 1 + 0.3 * WAVE
PROBES = np.arange(3, 360, 17.0)
POLAR = ncg.Pair(ncg.Polar("30 + 6*cos(phi - 0.7)"), 40)
LAW = ncg.Pair(ncg.Speed("1 + 0.3*cos(phi - 0.7)"), 40, 1.5)


def table(folder, head, *columns, form=None, separator=","):
    forms = form or ["{:.9f}"] * len(columns)
    rows = (separator.join(f.format(v) for f, v in zip(forms, row, strict=True)) for row in zip(*columns, strict=True))
    (folder / "law.csv").write_text(head + "\n" + "\n".join(rows) + "\n", encoding="utf-8")
    return folder / "law.csv"


@pytest.mark.parametrize(
    ("head", "millimetres"),
    [
        ("angle,radius\ndeg,in", 25.4),
        ("angle,radius\n[°],[cm]", 10),
        ('angle,radius\n-,""""', 25.4),
        ("angle,radius_in", 25.4),
        ("angle,radius\nfrom the keyway,in", 25.4),
        ('"angle\n(deg)","radius\n(in)"', 25.4),
        ("angle,r/in", 25.4),
        ("angle,Radius in inches", 25.4),
        ("Winkel,Radius in mm", 1),
        ("angle,radius [m]", 1000),
        ("angle,radius (µm)", 0.001),
        ("# units: inches\nangle,radius", 25.4),
        ("# angle (deg), radius (in)", 25.4),
        ("All dimensions in cm\n\nangle,radius", 10),
        ("# the 3 inch cam, bore 0.5 in\nangle,radius", 1),
        ("angle,diameter", 0.5),
        ("angle,Pitch dia. (in)", 12.7),
        ("angle,Ø", 0.5),
    ],
)
def test_units_and_diameters_in_a_header_are_applied(head, millimetres, tmp_path):
    pair = ncg.Pair(ncg.Polar(file=table(tmp_path, head, DEGREES, RADIUS / millimetres)), 40)
    assert pair.center_distance == pytest.approx(POLAR.center_distance, abs=1e-4)


@pytest.mark.parametrize(("suffix", "separator"), [(" in", ","), ('"', "\t"), (" in", " "), ("inch", ";")])
def test_a_unit_after_each_number_is_applied(suffix, separator, tmp_path):
    path = table(tmp_path, "", DEGREES, RADIUS / 25.4, form=["{:g}°", "{:.9f}" + suffix], separator=separator)
    assert ncg.Pair(ncg.Polar(file=path), 40).center_distance == pytest.approx(POLAR.center_distance, abs=1e-4)


def test_the_unit_key_overrides_and_a_strange_unit_needs_a_size(tmp_path):
    path = table(tmp_path, "angle,radius (furlong)", DEGREES, RADIUS / 25.4)
    with pytest.raises(ncg.InputError, match="is in furlong"):
        ncg.Pair(ncg.Polar(file=path), 40)
    assert not ncg.Pair(ncg.Polar(file=path), 40, 1.5).warnings
    pair = ncg.Pair(ncg.Polar(file=path, unit="inch"), 40)
    assert pair.center_distance == pytest.approx(POLAR.center_distance, abs=1e-4)
    assert "inch, as `unit` says" in pair.summary()
    with pytest.raises(ncg.InputError, match="not a unit of length; did you mean 'inch'"):
        ncg.Polar(file=path, unit="inhc")
    with pytest.raises(ncg.InputError, match="unit: this key gives a unit of length"):
        ncg.Pair(ncg.Speed(file=path, unit="inch"), 30, 1)


def speed_at(degrees):
    return 1 + 0.3 * np.cos(np.radians(degrees) - 0.7)


CLOSED, LONG = np.arange(0, 361, 5.0), np.arange(0, 1000, 7.0)
SPEED_TABLES = {
    "by header": ("accel,speed,angle", WAVE, SPEED, DEGREES),
    "no units": ("accel,speed,angle\n-,-,-", WAVE, SPEED, DEGREES),
    "an index": (",angle,speed", np.arange(36), DEGREES, SPEED),
    "time beside the angle": ("t (s),crank angle,output speed,torque", DEGREES / 77, DEGREES, SPEED, WAVE),
    "time to the end": ("time (s),speed", 3 + CLOSED / 200, speed_at(CLOSED)),
    "time a step short": ("t [ms],speed", DEGREES * 2, SPEED),
    "rpm and time": ("time (s),rpm", CLOSED / 720, 120 * speed_at(CLOSED)),
    "both speeds": ("angle,input rpm,output rpm", DEGREES, 90 + WAVE, (90 + WAVE) * SPEED),
    "per cent": ("angle,speed (%)", DEGREES, 100 * SPEED),
    "turns": ("angle (rev),speed", DEGREES / 360, SPEED),
    "past a turn": ("angle,speed", LONG, speed_at(LONG)),
    "an encoder": (
        "angle,speed",
        np.arange(0, 800, 5) % 360,
        speed_at(np.arange(0, 800, 5)) + 1e-6 * np.arange(160) / 160,
    ),
}


@pytest.mark.parametrize("case", SPEED_TABLES)
def test_speed_logs_of_many_layouts_give_the_same_ratio(case, tmp_path):
    pair = ncg.Pair(ncg.Speed(file=table(tmp_path, *SPEED_TABLES[case])), 40, 1.5)
    assert pair.ratio(PROBES) == pytest.approx(LAW.ratio(PROBES), abs=1e-5)
    assert not pair.warnings


def test_rpm_alone_gives_the_shape_and_says_what_it_assumed(tmp_path):
    path = table(tmp_path, "angle,speed (rpm)", DEGREES, 50 * SPEED)
    pair = ncg.Pair(ncg.Speed(file=path), 40, 1.5)
    assert pair.ratio(PROBES) == pytest.approx(LAW.ratio(PROBES), abs=1e-5)
    assert "the driver must run at 50 rpm" in pair.warnings[0]
    assert not pair.replace(turns="2:1").warnings


@pytest.mark.parametrize(("head", "degrees", "axis"), [("in,out", LONG, LONG), ("time,angle", CLOSED, CLOSED / 99)])
def test_a_logged_motion_gives_the_ratio_of_its_law(head, degrees, axis, tmp_path):
    pair = ncg.Pair(ncg.Motion(file=table(tmp_path, head, axis, LAW.mate_angle(degrees))), 40, 1.5)
    assert pair.ratio(PROBES) == pytest.approx(LAW.ratio(PROBES), abs=1e-4)


def test_the_columns_key_selects_columns_by_name_or_number(tmp_path):
    path = table(tmp_path, "angle,speed A,speed B [-]", DEGREES, 1 + 0 * WAVE, SPEED)
    with pytest.raises(ncg.InputError, match="unclear which.*`columns`"):
        ncg.Speed(file=path)
    for columns in (("angle", "Speed B"), (1, 3)):
        assert ncg.Pair(ncg.Speed(file=path, columns=columns), 40, 1.5).ratio(9) == pytest.approx(LAW.ratio(9))
    with pytest.raises(ncg.InputError, match="did you mean 'angle'"):
        ncg.Speed(file=path, columns=("angel", 2))


def test_a_gap_in_one_column_does_not_shift_the_next_into_it(tmp_path):
    path = table(tmp_path, "angle,speed,torque", DEGREES, SPEED, 1 + 0 * WAVE)
    path.write_text(path.read_text().replace(f",{SPEED[5]:.9f},", ",,"))
    with pytest.raises(ncg.InputError, match="line 7"):
        ncg.Speed(file=path)


def test_a_log_that_does_not_repeat_is_refused(tmp_path):
    with pytest.raises(ncg.InputError, match="more than a turn, and does not repeat"):
        ncg.Pair(ncg.Speed(file=table(tmp_path, "angle,speed", LONG, speed_at(0.9 * LONG))), 40, 1.5)


def test_a_workbook_is_read_from_its_first_table_or_the_chosen_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the cam"])
    for name, scale in (("Inch", 25.4), ("Other", 1)):
        page = book.create_sheet(name)
        for row in (["Cam 7"], [], [None, "angle", "radius"], [None, "deg", "in"]):
            page.append(row)
        for angle, radius in zip(DEGREES, RADIUS / scale, strict=True):
            page.append([None, angle, radius, "checked"])
    book.save(path := tmp_path / "law.xlsx")
    pair = ncg.Pair(ncg.Polar(file=path), 40)
    assert pair.center_distance == pytest.approx(POLAR.center_distance, abs=1e-4)
    assert "sheet Inch was read, and not Other" in pair.warnings[0]
    for sheet in ("other", 3):
        assert ncg.Pair(ncg.Polar(file=path, sheet=sheet), 40).module == pytest.approx(25.4 * POLAR.module)
    with pytest.raises(ncg.InputError, match="did you mean 'Other'"):
        ncg.Polar(file=path, sheet="otter")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(ncg.InputError, match="not a readable workbook"):
        ncg.Polar(file=path)


@pytest.mark.parametrize("form", ["{:.6f} {:.6f},", "{:.6f},{:.6f} ", "({:.6f}, {:.6f}), ", "[{:.6f}, {:.6f}],\n"])
def test_points_listed_in_running_text_are_read(form, tmp_path):
    (tmp_path / "shape.txt").write_text(
        "".join(form.format(p.real, p.imag) for p in RADIUS * np.exp(1j * np.radians(DEGREES)))
    )
    pair = ncg.Pair(ncg.Outline(tmp_path / "shape.txt", pivot=(0, 0)), 40)
    assert pair.center_distance == pytest.approx(POLAR.center_distance, abs=1e-4)


@pytest.mark.parametrize(
    ("rows", "rounded", "step"),
    [
        (360, lambda v: v.round(2), 0.01),
        (72, lambda v: v.round(2), 0.01),
        (24, lambda v: v.round(1), 0.1),
        (720, lambda v: v.round(1), 0.1),
        (180, lambda v: (20 * v).round() / 20, 0.05),
        (180, np.vectorize(lambda v: float(f"{v:.3g}")), 0.01),
    ],
    ids=range(6),
)
def test_rounding_in_a_speed_table_does_not_distort_the_gears(rows, rounded, step):
    degrees = np.arange(rows) * 360 / rows
    pair = ncg.Pair(ncg.Speed(points=np.column_stack([degrees, rounded(speed_at(degrees))])), 40, 1.5)
    assert 1 / pair.ratio(PROBES) == pytest.approx(speed_at(PROBES), abs=step / 3)
    assert pair.check().contact_ratio[0] == pytest.approx(LAW.check().contact_ratio[0], abs=0.01)


FINE = np.radians(np.arange(0, 360, 2.0))
CURVE = (30 + 6 * np.cos(FINE - 0.7)) * np.exp(1j * FINE)


@pytest.mark.parametrize(
    "pitch",
    [
        ncg.Polar(points=np.column_stack([np.degrees(FINE), abs(CURVE).round()])),
        ncg.Polar(points=np.column_stack([FINE.round(2), abs(CURVE)])),
        ncg.Outline(points=np.column_stack([CURVE.real, CURVE.imag]).round(), pivot=(0, 0)),
        ncg.Motion(points=np.column_stack([np.degrees(FINE), POLAR.mate_angle(np.degrees(FINE)).round()])),
    ],
    ids=["radii", "angles", "points", "motion"],
)
def test_rounded_radii_angles_points_and_motions_give_a_smooth_pitch_curve(pitch):
    pair = ncg.Pair(pitch, 40, POLAR.module)
    assert distances(points(pair.driver.pitch_curve()), POLAR.driver.pitch_curve()[:-1]).max() < 0.5
    assert pair.check().contact_ratio[0] > 1.65


def test_a_short_table_whose_rounding_is_harmless_is_met_exactly():
    pair = ncg.Pair(ncg.Polar(points=np.column_stack([DEGREES, RADIUS.round(2)])), 40)
    assert pair.center_distance / (1 + pair.ratio(DEGREES)) == pytest.approx(RADIUS.round(2), abs=1e-7)


BREAKS = np.array([(0, 0.7), (90, 0.7), (150, 1.6), (210, 1.6), (270, 0.7), (360, 0.7)])


@pytest.mark.parametrize("step", [None, 30, 15, 1])
def test_breakpoints_are_straight_pieces_with_blended_corners(step):
    degrees = np.arange(0, 361, step) if step else BREAKS[:, 0]
    pair = ncg.Pair(ncg.Speed(points=np.column_stack([degrees, np.interp(degrees, *BREAKS.T).round(4)])), 40, 1.5)
    assert 1 / pair.ratio([0, 45, 120, 180, 240]) == pytest.approx([0.7, 0.7, 1.15, 1.6, 1.15], abs=1e-4)
    assert pair.ratio_range == pytest.approx((1 / 1.6, 1 / 0.7), abs=1e-4)
    assert pair.check().contact_ratio[0] > 1.3
    assert "joined by straight lines" in pair.warnings[0]


def test_curve_moved_is_the_distance_from_the_straight_pieces():
    rows = np.array([(0, 30), (100, 30), (170, 40), (300, 33), (360, 30)])
    pair, degrees = ncg.Pair(ncg.Polar(points=rows, between="straight"), 40), np.arange(0, 360, 0.05)
    given = np.interp(degrees, *rows.T) * np.exp(1j * np.radians(degrees))
    assert pair.report()["stages"][0]["curve_moved"] == pytest.approx(
        distances(given, pair.driver.pitch_curve(9000)[:-1]).max(), abs=0.001
    )
    tighter = ncg.Pair(ncg.Polar(points=rows, between="straight", smoothing=0.2), 40)
    assert 0.18 < tighter.report()["stages"][0]["curve_moved"] <= 0.2


def test_a_motion_of_two_steady_speeds_keeps_both():
    pair = ncg.Pair(ncg.Motion(points=[(0, 0), (180, 144), (360, 360)]), 40, 1.5)
    assert 1 / pair.ratio([90, 270]) == pytest.approx([0.8, 1.2], abs=1e-4)


def test_a_smooth_curve_that_leaves_the_tables_range_is_warned_of():
    pair = ncg.Pair(ncg.Speed(points=BREAKS, between="smooth"), 40, 1.5)
    beyond = 1 / pair.ratio_range[0] - 1.6
    assert beyond > 0.1
    assert any("beyond the range of the table" in text for text in pair.warnings)


def test_a_few_even_samples_of_a_smooth_law_stay_smooth():
    degrees = np.arange(0, 360, 45.0)
    pair = ncg.Pair(ncg.Speed(points=np.column_stack([degrees, speed_at(degrees)])), 40, 1.5)
    assert pair.ratio(PROBES) == pytest.approx(LAW.ratio(PROBES), abs=1e-4)


def test_scatter_that_is_not_rounding_is_pointed_out():
    radii = abs(CURVE) + np.random.default_rng(0).uniform(-0.01, 0.01, len(CURVE))
    assert "the rows scatter" in " ".join(ncg.Pair(ncg.Polar(points=np.column_stack([FINE, radii])), 40).warnings)
