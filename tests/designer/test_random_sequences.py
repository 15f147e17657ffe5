"""Random sequences of a user's actions, after each of which nothing that the user has set may be silently gone.

The test keeps its own record of what was typed, and reads the present values from the design's text through the public
API. The sequences in a browser can be run on another commit, by giving its checkout as NCG_DESIGNER_SOURCE.
"""

import math
import random
import re
import tomllib

import numpy as np
import pytest
from pages import BrowserPage, RequestPage

import ncg_cad as ncg

STEPS = 12
# For each field, texts that a user might type, with the values that they mean.
TYPED = {
    "stage1.distance": {"62": 62, "75,5": 75.5, "3 in": 76.2},
    "stage1.size": {"80": 80, "10 cm": 100},
    "stage1.speed_range": {"3:1": 3, "2": 2, "1,5": 1.5},
    "stage1.teeth": {"30": 30, "42": 42},
    "stage1.module": {"1,5": 1.5, "2.5 mm": 2.5},
    "stage1.turns": {"2:1": "2:1", "1:1": "1:1"},
    "stage1.width": {"12": 12, "6 mm": 6},
    "stage1.backlash": {"0,15": 0.15, "0.1": 0.1},
    "stage1.driver.bore": {"8": 8, "20": 20},
    "stage1.mate.bore": {"12": 12, "6": 6},
    "sheet.kerf": {"0,2": 0.2},
    "print.bore_allowance": {"0.25": 0.25},
    "load.speed": {"90": 90},
    "load.hours": {"20 000": 20000},
    "load.torque": {"0,5": 0.5},
}
NOTED_AS = {"stage1.distance": "stage1.center_distance", "shaft": "stage1.pitch.pivot"}
FILES = {
    "egg.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="90mm" height="90mm" viewBox="0 0 90 90">'
    '<ellipse cx="45" cy="45" rx="40" ry="34"/></svg>',
    "law.csv": "\n".join(f"{angle},{1 + 0.2 * math.cos(math.radians(angle)):.6f}" for angle in range(0, 361, 10)),
}


class Log(list):
    """The actions so far, which a failure shows in full."""

    def __repr__(self):
        return "; ".join(self)


class Sequence:
    """One user's random actions on a page, with a record of what that user may expect."""

    def __init__(self, page, folder, run, seed):
        self.page, self.folder, self.run, self.random = page, folder, run, random.Random(seed)
        self.typed, self.past, self.future, self.saved_text, self.log = {}, [], [], None, Log()
        self.own_files = folder.parent / "dropped"
        self.own_files.mkdir()
        for name, text in FILES.items():
            (self.own_files / name).write_text(text)
        page.open_blank()
        self.first_text = page.text

    def play(self):
        weights = {self.type: 12, self.choose_curve: 2, self.choose_process: 3, self.change_layout: 4}
        weights |= {self.drag_shaft: 1, self.drop: 1, self.undo: 3, self.redo: 1, self.save: 2, self.reload: 1}
        weights |= {self.restart: 1, self.second_tab: 0.5, self.open_another: 0.5}
        for action in [*self.random.choices(list(weights), list(weights.values()), k=STEPS), self.save]:
            self.log.append(action.__name__)
            action()
            self.check_typed_values()

    # Edits

    def edit(self, action, *arguments, sets=None):
        """Make an edit, which gives some fields the values in `sets`, unless it is refused."""
        self.log[-1] += repr([getattr(argument, "name", argument) for argument in arguments])
        before = self.page.text, dict(self.typed)
        if action(*arguments) is False or self.page.was_refused:
            assert self.page.text == before[0], str(self.log)
            return False
        if self.page.text != before[0]:
            self.past, self.future = [*self.past, before], []
        self.typed |= sets or {}
        self.drop_reported(self.page.noted_keys, keep=sets or {})
        return True

    def drop_reported(self, keys, keep):
        """Forget the values that the page has reported as changed, or that an edit has replaced by name."""
        present = self.present_values()
        for field in list(self.typed):
            if NOTED_AS.get(field, field) in keys and field not in keep and not self.holds(field, present):
                del self.typed[field]

    def type(self):
        tables = tomllib.loads(self.page.text)
        stage = tables["stage"][0]
        has_shafts, kind = not stage.keys() & {"rack", "planets"}, stage["pitch"]["kind"]
        is_offered = {
            "stage1.distance": has_shafts,
            "stage1.turns": has_shafts,
            "stage1.speed_range": has_shafts and kind in ("circle", "ellipse", "oval", "eccentric"),
            "stage1.mate.bore": has_shafts and "internal" not in stage,
            "sheet.kerf": "sheet" in tables,
            "print.bore_allowance": "print" in tables,
        }
        field = self.random.choice([field for field in TYPED if is_offered.get(field, True)])
        text, value = self.random.choice(list(TYPED[field].items()))
        if self.edit(self.page.type, field, text, sets={field: value}):
            self.drop_reported(self.page.noted_keys, keep={})

    def choose_curve(self):
        kinds = {"circle", "ellipse", "oval", "eccentric"} - {
            tomllib.loads(self.page.text)["stage"][0]["pitch"]["kind"]
        }
        kind = self.random.choice(sorted(kinds))
        self.edit(self.page.choose_curve, kind, sets={"stage1.pitch.kind": kind})

    def choose_process(self):
        process = self.random.choice(["printed", "laser", "machined"])
        self.edit(self.page.choose_process, process, sets={"process": process})

    def change_layout(self):
        stage = tomllib.loads(self.page.text)["stage"][0]
        mate = next((kind for kind in ("rack", "planets") if kind in stage), "ring" if "internal" in stage else "gear")
        changes = [
            change
            for change in ("gear", "gear", "ring", "rack", "planets", "compound", "idler", "remove")
            if change != mate
        ]
        self.edit(self.page.change_layout, self.random.choice(changes))

    def drag_shaft(self):
        if self.edit(self.page.drag_shaft, 3, 2, sets={"stage1.pitch.kind": "outline"}):
            self.typed["shaft"] = self.present_values()["shaft"]

    def drop(self):
        if self.random.random() < 0.5:
            self.edit(self.page.drop, self.own_files / "law.csv", "speed", sets={"stage1.pitch.kind": "speed"})
        else:
            sets = {"stage1.pitch.kind": "outline", "stage1.size": 90}
            self.edit(self.page.drop, self.own_files / "egg.svg", "outline", "90", sets=sets)

    # The history and the files

    def travel(self, action, source, target):
        expected = source.pop() if source else None
        if expected:
            target.append((self.page.text, self.typed))
        text, self.typed = expected or (self.page.text, self.typed)
        action()
        assert self.page.text == text, str(self.log)

    def undo(self):
        self.travel(self.page.undo, self.past, self.future)

    def redo(self):
        self.travel(self.page.redo, self.future, self.past)

    def save(self):
        self.page.save()
        self.saved_text = (self.folder / "mine.toml").read_text(encoding="utf-8")
        assert (self.saved_text, self.page.header) == (self.page.text, "saved"), str(self.log)
        figures = self.page.figures()
        report = self.run("check", str(self.folder / "mine.toml"), "--json", status=None)
        assert (figures is None) == ("error" in report), f"{self.log}: {report.get('error')}"
        if figures:
            stage = report["stages"][0]
            assert numbers_in(figures["teeth"])[:1] == stage["teeth"][:1], str(self.log)
            assert numbers_in(figures["contact ratio"])[0] == pytest.approx(stage["contact_ratio"][0], abs=0.011)
            if "size" in figures:  # An earlier release's page lacks it.
                assert numbers_in(figures["size"])[:3] == pytest.approx(report["size"], rel=1e-3), str(self.log)

    def reload(self):
        text = self.page.text
        self.page.reload()
        assert self.page.text == text, str(self.log)

    def second_tab(self):
        self.page.edit_in_second_tab()
        self.reload()

    def restart(self):
        text = self.page.text
        if text == (self.saved_text or self.first_text):
            return  # There is no unsaved edit that a crash could lose.
        self.page.restart("mine.toml" if self.saved_text else None)
        assert self.page.text == text, str(self.log)

    def open_another(self):
        if (text := self.page.text) != (self.saved_text or self.first_text):
            assert self.page.asks_before_opening_another(), str(self.log)
            assert self.page.text == text, str(self.log)

    # What the design has now

    def check_typed_values(self):
        present = self.present_values()
        lost = {
            field: (value, present.get(field)) for field, value in self.typed.items() if not self.holds(field, present)
        }
        assert not lost, f"{lost} after {self.log}"

    def holds(self, field, present):
        """Return whether a typed value is still the design's. Nothing can be measured on gears that cannot be made."""
        value, typed = present.get(field), self.typed[field]
        if field in ("stage1.size", "stage1.speed_range", "stage1.distance") and "module" not in present:
            return True
        value = TYPED.get(field, {}).get(value, value) if isinstance(value, str) else value  # The file may hold a unit.
        # The box round a gear's teeth is smaller than that round its tip curve, where the curve's end has no tooth.
        tolerance = {"abs": 0.5 * present.get("module", 0)} if field == "stage1.size" else {"rel": 1e-3}
        return value == (typed if isinstance(typed, str) else pytest.approx(typed, **tolerance))

    def present_values(self):
        text = self.page.text
        tables = tomllib.loads(text)
        waiting = tomllib.loads("\n".join(re.findall(r"^# Not used until .*?: (.*)", text, re.MULTILINE)))
        stage = tables["stage"][0]
        values = {"process": self.page.process, "shaft": stage["pitch"].get("pivot")}
        for prefix, table in {
            "stage1": stage,
            "load": waiting | tables.get("load", {}),
            **{f"stage1.{name}": stage.get(name, {}) for name in ("pitch", "driver", "mate")},
            **{name: tables.get(name, {}) for name in ("print", "sheet")},
        }.items():
            values |= {f"{prefix}.{key}": value for key, value in table.items()}
        if self.typed.keys() & {"stage1.size", "stage1.speed_range", "stage1.distance"}:
            values |= self.measure(text)
        return values

    def measure(self, text):
        if getattr(self, "_measured_text", None) != text:
            self._measured_text, self._measured = text, {}
            (path := self.own_files / "copy.toml").write_text(text, encoding="utf-8")
            try:
                pair = ncg.load(path).pairs[0]
                self._measured = {
                    "module": pair.module,
                    "stage1.size": np.ptp(pair.driver.outline(), axis=0).max(),
                    "stage1.speed_range": pair.ratio_range[1] / pair.ratio_range[0],
                    "stage1.distance": pair.center_distance,
                }
            except ncg.NcgError:
                pass
        return self._measured


def numbers_in(text):
    return [float(number) for number in re.findall(r"\d+\.?\d*", text)]


@pytest.mark.outside
@pytest.mark.parametrize("seed", range(200))
def test_nothing_is_lost_in_a_random_sequence(seed, tmp_path, run):
    (folder := tmp_path / "designs").mkdir()
    page = RequestPage(folder)
    try:
        Sequence(page, folder, run, seed).play()
    finally:
        page.close()


@pytest.mark.outside
@pytest.mark.parametrize("seed", range(6))
def test_nothing_is_lost_in_a_random_sequence_in_a_browser(seed, page, tmp_path, run):
    (folder := tmp_path / "designs").mkdir()
    errors = []
    page.on("pageerror", errors.append)
    browser_page = BrowserPage(page, folder)
    try:
        Sequence(browser_page, folder, run, seed).play()
    finally:
        browser_page.close()
    assert errors == []
