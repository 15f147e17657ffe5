"""How the text of a field is read."""

import re

import pytest

from ncg_cad.api.design_file.catalogue import ready_design_path, ready_designs
from ncg_cad.designer.edits.editing import shown_tables
from ncg_cad.designer.edits.keys import find_field, flatten
from ncg_cad.designer.edits.typed_text import RefusedText, format_value, read_main_value, read_text
from ncg_cad.output.report.load_summary import _describe_life

TABLES = {"task": {"kind": "slider"}, "stage": [{"pitch": "ellipse"}]}


def read(key, text):
    return read_text(find_field(TABLES, key), text)


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("load.force", "12 kN", "12 kN"),
        ("load.force", "12,5kN", "12.5 kN"),
        ("load.force", "12 000", 12000),
        ("load.force", "1,200,000 N", 1200000),
        ("load.force", "1.200,5", 1200.5),
        ("load.force", "20 + 8*cos(phi)", "20 + 8*cos(phi)"),
        ("load.force", "2*cos(phi)", "2*cos(phi)"),
        ("load.force", "[0, 5], [180, 9]", [[0, 5], [180, 9]]),
        ("load.torque", "15 lbf ft", "15 lbf ft"),
        ("load.speed", "90 rpm", "90 rpm"),
        ("load.speed", "90 1/min", "90 1/min"),
        ("load.key_material", "C45", "C45"),
        ("stage1.pitch.speed_range", "3:1", 3),
        ("stage1.pitch.speed_range", "5 : 2", 2.5),
        ("stage1.pitch.speed_range", "3x", 3),
        ("stage1.pitch.span", "0 to 90", [0, 90]),
        ("stage1.pitch.span", "-45° to 45°", [-45, 45]),
        ("stage1.pitch.span", "0-90", [0, 90]),
        ("stage1.pitch.pivot", "4,5; -3", [4.5, -3]),
        ("stage1.pitch.columns", "time, speed", ["time", "speed"]),
        ("sheet.size", "300 x 200", [300, 200]),
        ("sheet.size", "300x200 mm", [300, 200]),
        ("sheet.size", "300 200", [300, 200]),
        ("sheet.size", "300,200", [300, 200]),
        ("sheet.size", "12 × 8 in", ["12 in", "8 in"]),
        ("stage1.teeth", "24:36", [24, 36]),
        ("stage1.teeth", "24,36", [24, 36]),
        ("stage1.shift", "0.2, -0.2", [0.2, -0.2]),
        ("stage1.shift", "0,3", 0.3),
        ("stage1.shift", "−0,3", -0.3),
        ("stage1.width", "1/4 in", "1/4 in"),
        ("stage1.width", '1 1/4"', '1 1/4"'),
        ("stage1.width", "62.000 mm", 62),
        ("stage1.backlash", "0,150", 0.15),
        ("stage1.backlash", ",2", 0.2),
        ("stage1.direction", "1/4 turn", 90),
        ("stage1.turns", "3 to 1", "3:1"),
        ("stage1.turns", "1,5", "1.5:1"),
        ("stage1.driver.bore", "Ø8", 8),
        ("task.share", "28 %", 0.28),
        ("task.share", "90°", 0.25),
        ("revision", "2 b", "2 b"),
        ("name", "12,000", "12,000"),
    ],
)
def test_a_text_is_read_as_it_is_meant(key, text, value):
    assert read(key, text) == value


@pytest.mark.parametrize(
    ("key", "text", "options"),
    [
        ("load.force", "12,000", ("12000", "12")),
        ("load.force", "12.000", ("12000", "12")),
        ("load.force", "1,250 kN", ("1250 kN", "1.25 kN")),
        ("load.hours", "20,000 h", ("20000", "20")),
        ("stage1.cutter.pressure_angle", "20,25", ("20.25", "20, 25")),
    ],
)
def test_an_ambiguous_number_is_asked_about_and_each_answer_is_clear(key, text, options):
    with pytest.raises(RefusedText, match="which do you mean") as refusal:
        read(key, text)
    assert refusal.value.options == options
    assert tuple(format_value(read(key, option)) for option in options) == options


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("stage1.width", "12 kg", "its unit is not one of length"),
        ("stage1.width", "-3", "greater than 0"),
        ("stage1.width", "wide", "valid number"),
        ("stage1.teeth", "31.5", "integer"),
        ("sheet.size", "300", "list"),
        ("load.speed", "90 kg", "not a known unit of shaft speed"),
    ],
)
def test_a_refusal_gives_the_fields_own_cause(key, text, cause):
    with pytest.raises(RefusedText, match=cause):
        read(key, text)


def test_the_main_fields_take_units_and_pairs():
    assert [read_main_value(*case) for case in (("size", "10 cm"), ("bores", "8 and 12"), ("dwell", "1/3 turn"))] == [
        100,
        (8, 12),
        pytest.approx(120),
    ]


def test_every_value_of_the_ready_designs_can_be_typed_back():
    for name in ready_designs():
        tables = shown_tables(ready_design_path(name).read_text(encoding="utf-8"))
        for key, value in flatten(tables).items():
            if not key.endswith("kind") and value != {}:
                assert read_text(find_field(tables, key), format_value(value)) == value, (name, key)


@pytest.mark.parametrize("hours", [12.0, 1200.0, 20_000.0, 2_800_000.0])
def test_a_life_is_printed_so_that_it_can_be_typed_back(hours):
    printed = re.match(r"over (.* h),", _describe_life({"hours": hours, "fails": False}))[1]
    assert read("load.hours", printed) == hours
