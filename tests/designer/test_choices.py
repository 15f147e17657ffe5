"""What the user has set holds through other edits, or is reported as moved."""

import io
import re
import tomllib

import numpy as np
import pytest
from pages import RequestPage
from pictures import mask, painted

import ncg_cad as ncg
from ncg_cad.api.design_file.catalogue import ready_design_path

DWELL = "angle,speed\n" + "\n".join(f"{a},{max(0, -np.cos(np.radians(a))) ** 2 * 4:.6f}" for a in range(0, 361, 5))
LAW = "angle,speed\n" + "\n".join(f"{a},{1 + 0.2 * np.cos(np.radians(a)):.6f}" for a in range(0, 361, 10))
EGG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 90 90"><ellipse cx="45" cy="45" rx="40" ry="34"/></svg>'


@pytest.fixture
def blank(tmp_path):
    (tmp_path / "designs").mkdir()
    page = RequestPage(tmp_path / "designs")
    page.open_blank()
    yield page
    page.close()


def type_all(page, **typed):
    for key, text in typed.items():
        page.type(f"stage1.{key.replace('__', '.')}", text)


def drop(page, name, content, meaning, size=""):
    (path := page.folder.parent / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    page.drop(path, meaning, size)
    assert not page.was_refused, page.answer


def saved_train(page):
    page.save()
    return ncg.load(page.folder / "mine.toml")


def speed_range(pair):
    return pair.ratio_range[1] / pair.ratio_range[0]


def pitch_curve(page):
    return np.reshape(page.sketcher.message("sketch")["parts"][0]["pitch"], (-1, 2))


def off_centre(page):
    """Return the shaft's distance from the middle of the pitch curve, as a fraction of that curve's size."""
    curve = pitch_curve(page)
    return np.hypot(*(curve.max(axis=0) + curve.min(axis=0)) / 2) / np.ptp(curve, axis=0).max()


def test_a_distance_and_a_speed_range_hold_through_a_change_of_curve_and_of_turns(blank):
    type_all(blank, distance="62", speed_range="3:1", pitch__kind="oval", teeth="40")
    assert not blank.noted_keys
    (pair,) = saved_train(blank).pairs
    assert (pair.pitch.kind, pair.center_distance, speed_range(pair)) == (
        "oval",
        pytest.approx(62),
        pytest.approx(3, rel=1e-3),
    )


def test_a_size_holds_until_a_module_is_typed_and_one_undo_takes_that_back(blank):
    type_all(blank, size="100", speed_range="2", teeth="48")
    assert np.ptp(saved_train(blank).gears["gear1"].outline(), axis=0).max() == pytest.approx(100, abs=0.3)
    text = blank.text
    blank.type("stage1.module", "1")
    assert re.fullmatch(r"“Overall size” was 100 mm, and is now 50\.\d+ mm\.", blank.answer["notes"]["stage1.size"])
    blank.undo()
    assert (blank.text, blank.state["measures"]["stage1.size"]) == (text, 100)


def test_the_values_that_a_gesture_passes_through_leave_no_trace(blank):
    blank.type("stage1.distance", "62")
    text = blank.text
    for typed in ("1", "12", "12,", "12 kg"):
        blank.edit("typing", typed={"stage1.module": typed})
    assert (blank.was_refused, blank.text) == (True, text)
    blank.edit("typing", typed={"stage1.module": "3"})
    assert blank.noted_keys == {"stage1.center_distance"}
    blank.undo()
    assert blank.text == text


@pytest.mark.parametrize("source", ["circle", "picture"])
def test_a_dragged_shaft_stays_where_it_is_on_the_shape(blank, source):
    if source == "picture":
        angles = np.linspace(0, 2 * np.pi, 300)
        painted(mask([40 * np.cos(angles) + 34j * np.sin(angles)])).save(stream := io.BytesIO(), "PNG")
        drop(blank, "egg.png", stream.getvalue(), "outline", "100")
    assert blank.drag_shaft(6, 0)
    offset, proportions = off_centre(blank), np.divide(*np.ptp(pitch_curve(blank), axis=0))
    assert offset > 0.05
    for key, text in (("size", "140"), ("distance", "131"), ("module", "3"), ("size", "80")):
        blank.type(f"stage1.{key}", text)
        assert off_centre(blank) == pytest.approx(offset, rel=0.02)
        assert np.divide(*np.ptp(pitch_curve(blank), axis=0)) == pytest.approx(proportions, rel=0.005)


def test_a_process_keeps_its_values_and_a_typed_play(blank):
    assert (blank.process, blank.tables["print"]) == ("printed", {"bore_allowance": 0.15})
    blank.choose_process("laser")
    assert blank.tables["stage"][0]["backlash"] == 0.1
    blank.type("sheet.kerf", "0,2")
    blank.type("sheet.stand", "true")
    blank.choose_process("printed")
    assert "set aside" in blank.answer["notes"]["sheet.kerf"]
    blank.type("stage1.backlash", "0.15")
    assert (blank.process, blank.tables["print"]["stand"]) == ("printed", True)
    blank.choose_process("laser")
    stage = blank.tables["stage"][0]
    assert (blank.tables["sheet"], stage["backlash"], stage["timing_marks"]) == (
        {"kerf": 0.2, "stand": True},
        0.15,
        True,
    )


def test_each_kind_of_mate_gets_its_values_back_even_after_a_reload(blank):
    type_all(blank, speed_range="2", turns="2:1", distance="90", mate__bore="12")
    tables = blank.tables
    for change in ("planets", "ring", "rack"):
        blank.change_layout(change)
        assert not blank.was_refused
    blank.reload()
    blank.change_layout("gear")
    assert blank.tables == tables
    blank.change_layout("rack")
    blank.type("stage1.teeth", "40")
    blank.change_layout("gear")
    assert blank.tables["stage"] == [tables["stage"][0] | {"teeth": 40}]


def test_a_mates_bore_follows_its_drivers_until_it_is_typed(blank):
    def bores_after(key, text):
        blank.type(f"stage1.{key}.bore", text)
        return [stage[role]["bore"] for stage in blank.tables["stage"] for role in ("driver", "mate")]

    blank.change_layout("compound")
    assert bores_after("driver", "8") == [8, 8, 8, 5]
    assert bores_after("mate", "10") == [8, 10, 10, 5]
    assert bores_after("driver", "6") == [6, 10, 10, 5]
    assert bores_after("driver", "8 and 12") == [8, 12, 12, 5]


def test_a_dropped_shape_keeps_the_shafts_and_gives_every_gear_a_hole(blank, tmp_path):
    blank.type("stage1.driver.bore", "20")
    drop(blank, "egg.svg", EGG, "outline", "100")
    assert [gear.body.bore for gear in saved_train(blank).gears.values()] == [20, 20]
    ncg.Pair(ncg.Circle(), 20, 2, driver=ncg.Body(bore=6)).export(tmp_path / "old", ["dxf"])
    drop(blank, "old.dxf", (tmp_path / "old/gear1.dxf").read_bytes(), "existing")
    assert ("stage1.driver.bore" in blank.noted_keys, blank.tables["stage"][0]["backlash"]) == (True, 0.3)
    drop(blank, "egg.svg", EGG, "outline", "100")
    assert [gear.body.bore for gear in saved_train(blank).gears.values()] == [20, 5]


def test_a_star_gives_a_gear_of_the_typed_size(blank):
    corners = np.where(np.arange(10) % 2, 19, 50) * np.exp(0.2j * np.pi * np.arange(10))
    points = " ".join(f"{corner.real:.3f},{corner.imag:.3f}" for corner in corners)
    drop(blank, "star.svg", f'<svg viewBox="-60 -60 120 120"><polygon points="{points}"/></svg>', "outline", "100")
    assert np.ptp(saved_train(blank).gears["gear1"].outline(), axis=0).max() == pytest.approx(100, abs=0.7)


def test_advice_on_a_dropped_dwell_gives_a_whole_stage_and_a_design_that_opens(blank):
    drop(blank, "dwell.csv", DWELL, "speed")
    (advice,) = blank.checker.message("advice")["advice"]
    assert advice["words"].startswith("Put the gears on a carrier, make this motion the task of the whole train")
    assert not set("={[") & set(advice["words"])
    blank.edit(advice=advice["set"])
    blank.save()
    blank.close()
    assert blank.tables["task"]["file"] == "dwell.csv"
    added = ncg.load(blank.folder / "mine.toml").pairs[1]
    assert (added.driver.body.bore, added.mate.body.bore, blank.tables["stage"][1]["timing_marks"]) == (5, 5, True)


def test_a_half_filled_load_is_no_fault_and_survives_saving(blank):
    for key, text in (("hours", "20 000"), ("torque", "0,2")):
        blank.type(f"load.{key}", text)
        assert blank.checked()["is"] == "checked"
        assert blank.state["unfinished"]
    assert saved_train(blank).load.hours is None
    blank.restart("mine.toml")
    blank.type("load.speed", "60")
    assert tomllib.loads(blank.text)["load"] == {"hours": 20000, "torque": 0.2, "speed": 60}
    assert (blank.state["unfinished"], "#" in blank.text) == ("", False)


def test_a_table_that_is_dropped_on_a_task_becomes_its_law(blank):
    blank.send("open", source={"ready": "rotary-knife"})
    drop(blank, "law.csv", LAW, "speed")
    train = saved_train(blank)
    assert (train.task.kind, blank.tables["stage"][0]["pitch"]) == ("speed", "solved")
    assert speed_range(train.pairs[0]) == pytest.approx(1.5, rel=1e-3)


def test_the_indexer_stands_still_for_the_typed_dwell(blank):
    blank.send("open", source={"ready": "indexer"})
    blank.type("task.dwell", "1/4 turn")
    speeds = saved_train(blank).motion(np.array([5, 85, 110])).speed[-1]
    assert speeds[:2] == pytest.approx(0, abs=1e-3)
    assert speeds[2] > 0.01


@pytest.mark.parametrize("stroke", ["20", "80", "1 ft"])
def test_a_press_starts_green_with_a_load_on_the_working_stroke(blank, stroke):
    blank.send("open", source={}, edit={"press": stroke})
    checked = blank.checked()
    assert (checked["failures"], checked["warnings"], blank.tables["load"]["acts"]) == ([], [], "working")


def test_the_asked_speed_is_drawn_as_it_was_asked(blank):
    type_all(blank, pitch__kind="speed", pitch__formula="1.7 - 0.3*cos(phi)", turns="1:1", phase="40")
    graph = blank.checked()["stages"][0]["graph"]
    angles, asked = np.transpose(graph["asked"])
    assert asked == pytest.approx(1.7 - 0.3 * np.cos(np.radians(angles + 40)), abs=1e-3)
    assert np.interp(angles, range(361), graph["speed"]) == pytest.approx(asked / 1.7, abs=1e-3)


@pytest.mark.parametrize(("key", "text"), [("sheet.kerf", "3"), ("sheet.size", "60 x 40")])
def test_parts_that_cannot_be_cut_fail_the_verdict(blank, key, text):
    blank.choose_process("laser")
    assert not blank.checked()["failures"]
    blank.type(key, text)
    assert blank.checked()["failures"] == ["CANNOT BE CUT"]


def test_a_part_that_is_larger_than_the_bed_is_warned_of(blank):
    blank.type("print.bed", "60 x 60")
    assert "bed" in blank.checked()["warnings"][-1]


@pytest.mark.parametrize("name", ["variable-rack", "planetary"])
def test_a_change_of_layout_is_either_not_offered_or_has_a_way_on(blank, name):
    blank.send("open", source={"ready": name})
    impossible = {message["change"] for message in blank.checker.work_item() if message["is"] == "impossible"}
    assert impossible
    for change in ("compound", "idler", "stage1.ring", "stage1.rack"):
        blank.change_layout(change.removeprefix("stage1."))
        assert blank.was_refused == (change in impossible)
        assert blank.checked()["is"] == "checked" or blank.checker.message("advice")["advice"]
        if blank.text != ready_design_path(name).read_text(encoding="utf-8"):
            blank.undo()


def test_advice_that_moves_a_typed_value_says_so(blank):
    blank.type("stage1.driver.bore", "12")
    blank.edit(advice=["stage1.driver.bore=22", "stage1.width=16"])
    assert blank.answer["notes"] == {
        "stage1.driver.bore": "“Shaft hole (bore)” of the driver was 12 mm, and is now 22 mm."
    }


def test_teeth_that_were_not_typed_give_way_to_a_distance_and_a_module(blank):
    type_all(blank, distance="81", module="1,5")
    assert saved_train(blank).pairs[0].center_distance == pytest.approx(81)


@pytest.mark.parametrize(("key", "text"), [("stage1.distance", "70"), ("stage1.module", "2"), ("stage2.size", "80")])
def test_an_indexers_shafts_stay_in_line(blank, key, text):
    blank.send("open", source={"ready": "indexer"})
    blank.type(key, text)
    first, second = (pair.center_distance for pair in saved_train(blank).pairs)
    assert first == pytest.approx(second) != 54


def test_a_rack_whose_travel_set_the_size_can_become_a_gear_and_a_rack_again(blank):
    blank.send("open", source={"ready": "variable-rack"})
    tables = blank.tables
    blank.change_layout("gear")
    assert "module" in blank.tables["stage"][0]
    blank.change_layout("rack")
    assert blank.tables == tables
