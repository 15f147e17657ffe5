"""What the page's fields, buttons and handles do to a design."""

import random
import tomllib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import ncg_cad as ncg
from ncg_cad.api.design_file.catalogue import ready_design_path, ready_designs
from ncg_cad.api.design_file.overrides import with_overrides
from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.design_file.rewriting import rewrite_toml
from ncg_cad.api.design_file.schema import KINDS, keys_of
from ncg_cad.designer import work_items
from ncg_cad.designer.edits.curve_handles import pitch_curve_handles
from ncg_cad.designer.edits.editing import apply_edit
from ncg_cad.designer.edits.measures import measured_values
from ncg_cad.designer.edits.revision import Choices
from ncg_cad.designer.edits.starts import BLANK_DESIGN
from ncg_cad.designer.form import form_schema
from ncg_cad.designer.workspace import Workspace
from ncg_cad.mechanism.description.stage import Stage

UNTIDY = '''# top
name = """a # that is no comment"""  # the name
[[stage]]  # first
teeth = 25  # odd
module = 3  # to go
driver.bore = 8  # dotted
# about the curve
[stage.pitch]
kind = "polar"  # its kind
points = [
  [0, 30],  # a row
  [120, 32], [240, 31],
]

# the load
[load]
torque = 2  # N m
'''


def design(text, folder=Path()):
    return Design.parse(text, folder / "d.toml")


def change(text, folder=Path(), **edit):
    return apply_edit(text, Choices(), edit, Workspace(folder.resolve(), folder / "staged")).text


def test_a_changed_value_changes_its_line_alone():
    assert change(UNTIDY, typed={"stage1.teeth": "31"}) == UNTIDY.replace("25", "31")


@pytest.mark.parametrize("seed", range(20))
def test_any_edits_keep_every_comment(seed):
    edits = [
        {"typed": {"stage1.center_distance": "70"}},
        {"typed": {"stage1.pitch.kind": "ellipse"}},
        {"typed": {"stage1.driver.bore": ""}},
        {"typed": {"load.torque": ""}},
        {"typed": {"print.stand": "true"}},
        {"typed": {"spacing": "0.1 in"}},
        {"advice": ["stage1.cutter.pressure_angle=[25,20]"]},
        *({"layout": name} for name in ("ring", "rack", "planets", "compound", "idler", "remove")),
    ]
    text = UNTIDY
    for edit in random.Random(seed).choices(edits, k=6):
        with suppress(ncg.DesignError):  # for a change of layout that cannot work
            text = change(text, **edit)
    for comment in (
        "top",
        "the name",
        "first",
        "odd",
        "to go",
        "dotted",
        "about the curve",
        "its kind",
        "a row",
        "N m",
    ):
        assert text.count(f"# {comment}\n") == 1
    assert tomllib.loads(text)["name"] == "a # that is no comment"


@pytest.mark.parametrize("text", ["[stage]\nteeth = 9  # note\n", "stage = [{ teeth = 9 }]  # note\n"])
def test_other_toml_layouts_can_be_edited_and_keep_their_comments(text):
    tables = with_overrides(tomllib.loads(text), {"stage1.mate.bore": 4, "name": 'q"\\'})
    assert tomllib.loads(rewrite_toml(text, tables)) == tables
    assert "# note" in rewrite_toml(text, tables)


def test_the_form_has_every_key_with_its_help():
    fields = form_schema()
    tables = {"pitch", "cutter", "trace", "driver", "mate", "rack", "planets", "body"}
    owners = {
        "stage": Stage,
        "body": ncg.Body,
        "rack": ncg.Rack,
        "planets": ncg.Planets,
        "load": ncg.Load,
        "print": ncg.Printing,
    }
    lists = [(fields[name], owner) for name, owner in owners.items()]
    lists += [
        (fields["kinds"][role][name]["fields"], kind)
        for role in KINDS
        for name, kind in KINDS[role].items()
        if role != "task" or not hasattr(kind, "formula")
    ]
    for form_fields, owner in lists:
        assert {field["key"] for field in form_fields} == set(keys_of(owner)) - tables
        assert all(field["help"] for field in form_fields)
    assert {field["key"] for field in fields["top"]} == {
        "name",
        "spacing",
        "through_shafts",
        "density",
        "material",
        "revision",
        "tolerance",
    }


@pytest.mark.parametrize(
    "edit",
    [{"layout": name} for name in ("gear", "ring", "rack", "planets", "compound", "idler")]
    + [
        {"typed": {f"stage1.{role}.kind".replace("stage1.task", "task"): kind}}
        for role in KINDS
        for kind in KINDS[role]
        if kind != "existing"  # which takes a file
    ],
    ids=str,
)
def test_every_button_and_kind_starts_from_gears_that_run(edit):
    assert min(check.contact_ratio[0] for check in design(change(BLANK_DESIGN, **edit)).build_train().check()) > 1


def handles_of(text, stage=0, folder=Path()):
    parsed = design(text, folder)
    return pitch_curve_handles(parsed.build_train().pairs[stage], parsed.tables["stage"][stage])


@pytest.mark.parametrize("what", ["polar", "speed"])
@pytest.mark.parametrize(
    "name", ["elliptical-pair", "herringbone-oval", "internal-ring", "spiral-sectors", "variable-rack"]
)
def test_a_handle_goes_where_it_is_dragged_and_the_mate_still_closes(name, what):
    text = ready_design_path(name).read_text(encoding="utf-8")
    before = handles_of(text)
    after = change(text, drag={"handles": before, "what": what, "index": 2, "to": 1.05 * before[what][2]})
    assert handles_of(after)[what][2] / before[what][2] == pytest.approx(1.05, abs=0.015)
    assert design(after).build_train().pairs[0].teeth == design(text).build_train().pairs[0].teeth
    assert not any("scaled" in warning for warning in design(after).build_train().warnings)


@pytest.mark.parametrize("source", ["curve", "drawing"])
def test_a_dragged_pivot_leaves_the_curve_where_it_was(source, tmp_path):
    text = BLANK_DESIGN.replace("module = 2\n", "").replace('"circle"', '"circle", radius = 30')
    if source == "drawing":
        (tmp_path / "c.svg").write_text(
            '<svg xmlns="http://www.w3.org/2000/svg" width="80mm" height="80mm" viewBox="0 0 80 80">'
            '<circle cx="40" cy="40" r="30"/></svg>'
        )
        text = text.replace('"circle", radius = 30', '"outline", file = "c.svg"')
    scene = next(work_items.check(design(text, tmp_path), False))
    drag = {"handles": scene["stages"][0]["handles"], "drawing": scene["drawings"][0], "what": "pivot", "to": [4, 3]}
    curve = design(change(text, tmp_path, drag=drag), tmp_path).build_train().pairs[0].driver.pitch_curve()
    assert np.hypot(*np.add(curve, [4, 3]).T) == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("name", ready_designs())
def test_each_ready_design_has_a_sketch(name):
    ready_design = Design.read(ready_design_path(name))
    (scene,) = work_items.sketch(ready_design)
    assert [gear["name"] for gear in scene["gears"]] == list(ready_design.build_train().gears)


def test_weak_teeth_are_marked_and_an_overload_is_reported():
    text = (
        BLANK_DESIGN.replace("31", "12").replace("mate = {", "cutter = { addendum = 0.5 }\nmate = {")
        + "[load]\ntorque = 500\nallowable_bending = 100\n"
    )
    checked, advice = work_items.check(design(text), None)
    assert {name: len(teeth) for name, teeth in checked["parts"][0]["weak"].items()} == {
        "undercut": 12,
        "out of contact": 12,
    }
    assert "IS OVERLOADED" in checked["failures"]
    assert design(change(text, advice=advice["advice"][0]["set"])).build_train().check()[0].contact_ratio[0] > 1


def essentials_of(text, folder=Path()):
    return measured_values(design(text, folder).build_train(), design(text, folder).tables)


@pytest.mark.parametrize("name", ready_designs())
def test_a_size_a_distance_and_a_speed_range_become_what_is_typed(name):
    folder, text = (path := ready_design_path(name)).parent, path.read_text(encoding="utf-8")
    current = essentials_of(text, folder)
    for key in filter(current[0]["may_set"].get, current[0]["may_set"]):
        wanted = round(1.2 * current[0][key], 2)
        edit = {"typed": {f"stage1.{key}": str(wanted).replace(".", ",")}}
        if (name, key) != ("arc-pair", "speed_range"):  # whose 21:29 would need as many lobes
            assert essentials_of(change(text, folder, **edit), folder)[0][key] == pytest.approx(wanted, rel=2e-4)


def test_a_path_from_a_table_goes_where_it_is_dragged():
    folder, text = (path := ready_design_path("planter")).parent, path.read_text(encoding="utf-8")

    def grips_of(text):
        return np.array([grip["at"] for grip in next(work_items.sketch(design(text, folder)))["grips"]])

    grip = next(work_items.sketch(design(text, folder)))["grips"][0]
    moved = grips_of(change(text, grip={"grip": grip, "by": [3, 0]})) - grips_of(text)
    assert moved[0] == pytest.approx([3, 0], abs=0.05)
    assert np.abs(moved[4]).max() < 3


@pytest.mark.parametrize("kind", ["slider", "four-bar", "linkage"])
@pytest.mark.parametrize("stages", [1, 2])
def test_a_cranks_starting_task_runs_and_its_steady_part_follows_the_pointer(kind, stages):
    text = change(
        '[[stage]]\nteeth = 40\ncenter_distance = 80\npitch = "solved"\ndirection = 30\n' * stages,
        typed={"task.kind": kind},
    )
    assert design(text).build_train().warnings == ()
    for k, grip in enumerate(next(work_items.sketch(design(text)))["grips"]):
        if grip["key"] == "steady":
            by = 1.5 * np.array(grip["gain"]) / np.hypot(*grip["gain"])
            after = next(work_items.sketch(design(change(text, grip={"grip": grip, "by": by.tolist()}))))["grips"][k]
            assert np.subtract(after["at"], grip["at"]) == pytest.approx(by, abs=0.1)
