"""Messages and summaries as a newcomer reads them."""

import re

import pytest

import ncg_cad as ncg
from ncg_cad.base.advice import Advice

EXPONENT = re.compile(r"\de[-+]\d")


def press(teeth=48, module=5, **load):
    bodies = {role: ncg.Body(bore=55, bore_shape="keyed") for role in ("driver", "mate")}
    pair = ncg.Pair(ncg.Solved(), teeth, module, width=50, **bodies)
    task = ncg.Slider(80, 340, time_ratio=1.5)
    return ncg.Train([pair], task=task, material="tempered-steel", load=ncg.Load(**load) if load else None)


def test_a_heavy_overload_is_in_kilonewtons_and_its_advice_is_printed_once():
    train = press(force="120 kN")
    summary, overloads = " ".join(train.summary().split()), [text for text in train.warnings if "safety factor" in text]
    assert not EXPONENT.search(summary)
    assert "120 kN" in summary
    assert len(overloads) > 1
    assert summary.count(overloads[0].partition("; ")[2]) == 1


@pytest.mark.parametrize("module", [0.02, 300])
def test_no_size_of_gear_gives_an_exponent(module):
    pair = ncg.Pair(ncg.Circle(), 12, module, width=10 * module, tolerance=module / 4000 + 1e-5)
    summary = ncg.Train([pair], material="steel", load=ncg.Load(torque=module**3 / 10 + 1e-6, speed=1)).summary()
    assert "undercut" in summary
    assert not EXPONENT.search(summary)


def test_a_bore_that_is_too_large_is_not_blamed_on_the_task_and_its_keyway_is_named():
    with pytest.raises(ncg.DesignError, match="whereas its keyway reaches 3") as refusal:
        press(teeth=6).check()
    assert refusal.value.key == "driver.bore"


@pytest.mark.parametrize(("name", "data"), [("a.pdf", b"%PDF-1.4"), ("report.json", b"{}")])
def test_another_file_in_place_of_a_design_is_told_what_a_design_is(name, data, tmp_path):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(ncg.InputError, match="give a TOML design file"):
        ncg.load(tmp_path / name)


def test_a_value_out_of_range_is_given_the_limits_unit():
    with pytest.raises(ncg.InputError, match=r"2000000 MPa$"):
        ncg.Load(torque=1, youngs_modulus=2.1e11)


def test_several_changes_are_one_list():
    assert str(Advice({"a": 1, "b": 2, "c": 3, "d": 4}, "")) == "a = 1 with b = 2, c = 3 and d = 4"


def test_a_unit_in_a_formula_is_not_answered_with_the_names_of_functions():
    with pytest.raises(ncg.InputError, match="is a unit") as refusal:
        ncg.Polar("30 mm + 4*cos(phi)")
    assert "sqrt" not in str(refusal.value)
