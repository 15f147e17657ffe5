"""A load is rated as it was given: in its unit, with its peaks, and over its own period."""

import csv

import numpy as np
import openpyxl
import pytest
from helpers import ready

import ncg_cad as ncg

ROUND = ncg.Pair(ncg.Circle(), (24, 24), 2, width=20)
RACK = ncg.Pair(ncg.Circle(), 20, 2, rack=ncg.Rack(turns=2))
PUNCH = [[0, 5], [80, 5], [85, 300], [95, 300], [100, 5], [360, 5]]
LBF, KGF = 4.4482216152605, 9.80665


def report(pair=ROUND, options=None, **load):
    return ncg.Train([pair], load=ncg.Load(**load), **options or {}).report()


def codes(data):
    return {finding["code"] for finding in data["findings"]} - {"strength-not-judged", "pressure-peak"}


def table(folder, head, row="{angle},{value}"):
    rows = [row.format(angle=angle, value=value) for angle, value in ((0, 1), (90, 2), (180, 4), (270, 2), (360, 1))]
    (path := folder / "load.csv").write_text("\n".join([head, *rows]), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("given", "minimum", "peak"),
    [
        (PUNCH, 5, 300),
        ([[0, 5], [90, 5], [90, 100], [120, 100], [120, 5], [360, 5]], 5, 100),
        ([[0, 0], [10.03, 0], [10.03, 90], [10.04, 90], [10.04, 0], [360, 0]], 0, 90),
        ("10 + 300*exp(-((phi - 1)/0.0005)^2)", 10, 310),
        ("if(phi > 33.31° and phi < 33.312°, 300, 5)", 5, 300),
    ],
)
def test_a_narrow_load_peak_is_rated_at_its_full_height(given, minimum, peak):
    data, steady = report(output_torque=given), report(output_torque=peak)
    assert [*data["input_torque"], data["load"]["peak"]] == pytest.approx([minimum, peak, peak], rel=1e-6)
    assert data["stages"][0]["bending_stress"] == pytest.approx(steady["stages"][0]["bending_stress"], rel=1e-3)
    assert not codes(data)


def test_the_tables_and_the_page_of_an_analysis_show_a_narrow_peak(tmp_path):
    load = ncg.Load(output_torque=[[0, 5], [400.4, 5], [400.5, 300], [400.6, 5], [720, 5]])
    ncg.analyze(ncg.Train([ROUND], load=load)).export(tmp_path)
    with (tmp_path / "shafts.csv").open(encoding="utf-8") as file:
        worst = max(csv.DictReader(file), key=lambda row: float(row["input_torque"]))
    assert [float(worst["input_angle"]), float(worst["input_torque"])] == pytest.approx([400.5, 300])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "a peak of 300 N·m" in page
    assert "repeating every 720°" in page
    assert "The load that was rated" in page


def test_a_long_noisy_log_keeps_its_one_high_row(tmp_path):
    angles = np.linspace(0, 360, 99_000)
    torques = 20 + np.random.default_rng(0).normal(0, 0.3, len(angles))
    torques[5003] = 300
    np.savetxt(tmp_path / "log.csv", np.column_stack([angles, torques]), "%.4f", ",", header="angle,torque (Nm)")
    load = report(output_torque=tmp_path / "log.csv")["load"]
    assert [load["peak"], load["mean"]] == pytest.approx([300, 20], rel=3e-3)


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("torque", "15 lbf·ft", 15 * LBF * 0.3048),
        ("torque", "25 kgf·cm", 0.25 * KGF),
        ("torque", "1,5 kNm", 1500),
        ("speed", "2 rev/s", 120),
        ("temperature", "212 °F", 100),
        ("output_inertia", "50 kg·cm²", 0.005),
        ("output_mass", "10 lb", 4.5359237),
        ("youngs_modulus", "30 Msi", 206_842.7),
        ("period", "2 turns", 720),
        ("key_material", "0.5 GPa", 500),
        ("shaft_material", "C45", 430),
    ],
)
def test_a_quantity_takes_a_unit(key, text, value):
    assert getattr(ncg.Load(**{key: text} | ({} if key == "torque" else {"output_torque": 1})), key) == pytest.approx(
        value
    )


@pytest.mark.parametrize(
    ("text", "peak"),
    [("12 kN", 12_000), ("5 t", 5000 * KGF), ("2 kip", 2000 * LBF), ("5*t", 20 * np.pi), ("1.125 kN", 1125)],
)
def test_a_force_takes_a_unit(text, peak):
    assert report(RACK, force=text)["load"]["peak"] == pytest.approx(peak)


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ({"force": "5 tons"}, "short tons, long tons or tonnes"),
        ({"force": "12,000"}, "thousands or decimals"),
        ({"torque": "1.200 Nm"}, "write 1200 or 1.2"),
        ({"torque": 5, "shaft_material": "1045"}, "may be the number of a steel grade"),
        ({"output_torque": "5 kN"}, "kN is a unit of force"),
        ({"torque": "2 hp"}, "hp is not a known unit of torque"),
        ({"torque": 5, "speed": "3 m/s"}, "m/s is not a known unit of shaft speed"),
        ({"torque": 5, "key_material": "430 kN"}, "kN is not a known unit of stress"),
        ({"torque": 5, "key_material": "stel"}, "did you mean 'steel'"),
        ({"output_torque": "2 kNm + sin(phi)"}, "kNm"),
        ({"output_torque": [[0, -5], [360, -9]]}, "change the load's sign"),
    ],
)
def test_an_ambiguous_or_unsuitable_load_value_is_refused_with_its_cause(load, message):
    with pytest.raises(ncg.InputError, match=message):
        ncg.Load(**load)


@pytest.mark.parametrize(
    ("head", "row", "size"),
    [
        ("angle,torque (kNm)", "{angle},{value}", 1000),
        ("angle,torque_lbft", "{angle},{value}", LBF * 0.3048),
        ("angle,torque (in-lb)", "{angle},{value}", LBF * 0.0254),
        ("Winkel;Drehmoment in N mm", "{angle};{value},0", 1e-3),
        ("# torque in daNm\nangle,torque", "{angle},{value}", 10),
        ("angle,torque\n°,kgf·cm", "{angle},{value}", KGF / 100),
        ("angle,torque", "{angle},{value} kN·m", 1000),
        ("torque (Nm),angle", "{value},{angle}", 1),
        ("angle,ratio,load (Nm),power (W)", "{angle},1.1,{value},77", 1),
        ("angle,motor torque (Nm),load torque (Nm)", "{angle},9,{value}", 1),
    ],
)
def test_a_tables_unit_is_applied_wherever_it_stands(head, row, size, tmp_path):
    law = ncg.Load(output_torque=table(tmp_path, head, row)).law
    assert law.evaluate(np.radians([0, 45, 180])) == pytest.approx(size * np.array([1, 1.5, 4]))
    assert not law.findings


@pytest.mark.parametrize("unit", ["%", "kN", "kW", "furlongs", "x1000 Nm"])
def test_a_tables_unit_that_is_no_torque_is_refused(unit, tmp_path):
    with pytest.raises(ncg.InputError, match=unit):
        ncg.Load(output_torque=table(tmp_path, f"angle,torque ({unit})"))


def test_a_workbook_of_two_rows_is_a_load(tmp_path):
    book = openpyxl.Workbook()
    for row in (["angle (deg)", "force (kN)"], [0, 0.1], [720, 0.6]):
        book.active.append(row)
    book.save(tmp_path / "spring.xlsx")
    assert report(RACK, force=tmp_path / "spring.xlsx")["input_torque"] == pytest.approx([2, 12])


def test_advice_about_columns_works_as_typed(run, tmp_path):
    table(tmp_path, "angle,a,b", "{angle},{value},7")
    design = (ready("elliptical-pair"), "--set", f"load.output_torque={{file='{tmp_path / 'load.csv'}'}}", "--json")
    advice = run("check", *design, status=2)["advice"]
    assert [run("check", *design, "--set", *item["set"])["load"]["peak"] for item in advice] == pytest.approx([4, 7])


def test_a_load_may_repeat_after_several_turns():
    by_rows = report(output_torque=[[0, 10], [500, 70], [720, 10]])
    assert [by_rows["load"]["period"], *by_rows["input_torque"]] == pytest.approx([720, 10, 70])
    (period_finding,) = (
        finding for finding in report(output_torque="10 - 5*sin(phi/2)")["findings"] if finding["code"] == "load-period"
    )
    assert period_finding["advice"][0]["set"] == ["load.period=720"]
    assert report(output_torque="10 - 5*sin(phi/2)", period=720)["input_torque"] == pytest.approx([5, 15])


def test_a_load_on_a_rack_or_a_sector_is_not_periodic():
    assert report(RACK, force="100 + 100*phi")["input_torque"] == pytest.approx([2, 2 + 8 * np.pi])
    assert codes(report(RACK, force=[[0, 100], [360, 600]])) == {"load-table-short"}
    sector = ncg.Pair(ncg.Speed("1 + 0.1*phi", span=(0, 100)), 12, 2)
    data = report(sector, output_torque=[[0, 10], [120, 30]])
    assert data["input_torque"] == pytest.approx([10, (10 + 108.727 / 6) * 1.17453], rel=1e-4)
    assert data["load"]["period"] is None


def test_small_angles_without_a_unit_are_warned_of():
    rows = [[0, 1], [2, 50], [4, 1]]
    assert "load-angles-assumed" in codes(report(output_torque=rows))
    assert "load-angles-assumed" not in codes(report(output_torque=ncg.LoadTable(points=rows, angles="degrees")))


def test_a_rams_force_against_its_position_does_its_work_on_the_working_stroke():
    force = ncg.LoadTable(points=[[0, 0], [10, 0], [20, 3], [30, 3], [30, 0]], unit="kN", against="position")
    options = {"task": ncg.Slider(40, 150, steady=(42, 8), share=0.28)}
    data = report(ncg.Pair(ncg.Solved(), 60, 2), options, force=force, acts="working")
    assert data["input_torque"] == pytest.approx([0, 3 * 34 / (0.28 * 2 * np.pi)], rel=1e-4)
    assert "far end" in data["load"]["origin"]
    by_angle = report(ncg.Pair(ncg.Solved(), 60, 2), options, force="100 + 10*phi")
    assert "when the steady part begins, 42 mm short" in by_angle["load"]["origin"]


def test_an_even_torque_reports_the_real_load_on_gears_that_follow_a_smoothed_one():
    rows = [[0, 20], [150, 20], [160, 40], [200, 40], [210, 20], [360, 20]]
    train = ncg.Train([ncg.Pair(ncg.Solved(), 60, 2)], task=ncg.EvenTorque(), load=ncg.Load(output_torque=rows))
    motion, data = train.motion(np.linspace(0, 360, 36_001)), train.report()
    torques = np.interp(motion.angle[-1] - motion.angle[-1, 0], *np.transpose(rows)) * motion.speed[-1]
    assert data["task"]["input_torque"] == pytest.approx([torques.min(), torques.max()], rel=2e-3)
    assert data["input_torque"] == pytest.approx(data["task"]["input_torque"], rel=2e-3)
    assert "torque-uneven" in codes(data)


def test_the_summary_opens_with_what_governs_and_states_the_load():
    lines = ncg.load(ready("elliptical-pair"), {"load.output_torque": "0.012 kN·m"}).summary().splitlines()
    assert [line[:22].strip() for line in lines[:4]] == ["elliptical-pair: meshe", "governed by", "size", "mass"]
    assert "  rated for            12 N·m at the output" in lines
    assert any("bending and fatigue of the shafts" in line for line in lines)


def test_a_thousands_comma_that_would_split_a_number_is_refused(tmp_path):
    (path := tmp_path / "load.csv").write_text("angle,torque\n0,50\n90,50\n180,1,250\n270,50\n360,50")
    with pytest.raises(ncg.InputError, match="line 4 reads 180,1,250"):
        ncg.Load(output_torque=path)


STROKE = [[0, 0], [60, 100], [120, 300], [180, 100], [252, 0]]


@pytest.mark.parametrize(
    ("load", "code"),
    [
        ({"force": "500 + 10*x"}, "load-x-is-an-angle"),
        ({"force": "5 + 300*exp(-((phi - 180)/10)^2)"}, "load-in-degrees"),
        ({"force": "50 + 20*sin(phi*pi/180)"}, "load-in-degrees"),
        ({"force": "5 + 300*exp(-((phi - 180°)/10°)^2) + 20*sin(phi/360°)"}, None),
        ({"force": ncg.LoadTable(points=[[0, 9], [0.06, 0]], against="position")}, "load-positions-assumed"),
        (
            {"force": ncg.LoadTable(points=STROKE + [[x, 5] for x, _ in STROKE[::-1]], against="position")},
            "load-both-strokes",
        ),
        ({"force": ncg.LoadTable(points=STROKE[::-1], against="position")}, None),
        ({"force": 5, "youngs_modulus": 210}, "load-implausible"),
        ({"force": 5, "allowable_contact": 150_000}, "load-implausible"),
    ],
)
def test_a_probable_mistake_in_a_load_is_warned_of(load, code):
    assert codes(report(RACK, **load)) == {code} - {None}


def test_the_right_period_is_advised_though_it_shows_an_overload():
    data = report(options={"material": "tempered-steel"}, output_torque="300 if 500° < phi < 560° else 10")
    assert data["findings"][0]["advice"][0]["set"] == ["load.period=720"]
