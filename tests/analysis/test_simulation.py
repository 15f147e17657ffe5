"""The Boolean rack-subtraction simulator."""

from dataclasses import replace

import cadquery as cq
import ezdxf
import numpy as np
import pytest
from helpers import machine, pair, ready, train
from PIL import Image

import ncg_cad as ncg
from ncg_cad.analysis.simulation import backends
from ncg_cad.analysis.simulation.cut import cut_machine, section_shapers
from ncg_cad.teeth.envelope import Flanks

pytestmark = pytest.mark.outside

SMALL = ncg.Pair(ncg.Ellipse(0.2), 13, 2, width=4, backlash=0.05)


def deviation(gears, steps=None, solid=False):
    return max(ncg.cut(gears, steps, solid).report()["stages"][0]["deviation"])


def test_the_deviation_falls_with_the_square_of_the_step():
    errors = [deviation(pair("asymmetric-teeth"), steps) for steps in (300, 600, 1200)]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([4, 4], rel=0.15)


def test_the_papers_pair_is_cut_within_tolerance_and_all_its_files_are_written(run, tmp_path):
    stage = run("cut", ready("asymmetric-teeth"), "-o", ".", "--json")["stages"][0]
    assert max(stage["deviation"]) < 0.005
    assert [len(teeth) for teeth in stage["tooth_deviation"]] == [19, 19]
    solids = cq.importers.importStep("assembly.step").solids().vals()
    assert all(solid.isValid() and len(solid.Faces()) == 19 * 5 + 2 for solid in solids)
    assert solids[0].Volume() == pytest.approx(pair("asymmetric-teeth").driver.mass_properties().volume, rel=2e-4)
    drawing = ezdxf.readfile("gear1-cut.dxf")
    raw, kept = drawing.query("LWPOLYLINE")
    assert len(kept) < len(raw)
    assert [text.dxf.text for text in drawing.query("TEXT")] == [str(n) for n in range(1, 20)]
    assert Image.open("gear1-cut.gif").n_frames > 20
    assert all(np.ptp(np.array(Image.open(name))) > 100 for name in ("gear1-rack.png", "undercut.png"))


def test_the_graphical_degree_marks_the_deeper_undercuts_and_no_sound_flank():
    cut = ncg.cut(pair("asymmetric-teeth"), 1500).gears["gear1"]
    marked = {(tooth + 1, ("drive", "coast")[side]) for tooth, side in np.argwhere(cut.undercut_degree > 1.5)}
    exact = cut.gear.undercut
    assert {(u.tooth, u.flank) for u in exact if u.depth > 0.2} <= marked <= {(u.tooth, u.flank) for u in exact}


def test_the_simulated_cut_does_not_use_the_equation_of_meshing(monkeypatch):
    gears = SMALL.replace()
    gears.report()  # before the patch, since the search for advice generates other teeth
    monkeypatch.setattr(Flanks, "solve_meshing_equation", None)
    assert deviation(gears) < 0.003


def test_an_error_in_the_analytic_gear_shows_as_a_deviation():
    right, thinner = machine(SMALL), machine(SMALL.replace(backlash=0.15))
    gear = replace(
        right.components[0], part=right.components[0].part.with_bands(thinner.components[0].part.generated_bands)
    )
    (cut,) = cut_machine(replace(right, components=[gear]), None, solid=False, progress=None).values()
    assert cut.deviation == pytest.approx(0.025 * np.cos(np.radians(20)), abs=0.003)


@pytest.mark.parametrize(
    "options",
    [
        {"cutter": ncg.Cycloid(0.7)},
        {"cutter": ncg.Cycloid(0.8, 6)},
        {"cutter": ncg.EllipseInvolute(20), "teeth": 25},
        {"trace": ncg.Helical(25)},
        {"trace": ncg.Herringbone(20, gap=1)},
        {"trace": ncg.Arc(20), "driver": ncg.Body(bore=4, chamfer=0.2)},
        {"pitch": ncg.Polar("exp(0.2*phi)", span=(0, 200)), "teeth": 11},
    ],
    ids=range(7),
)
def test_every_cutter_and_trace_is_cut_to_valid_solids(options):
    simulation = ncg.cut(SMALL.replace(**options))
    assert max(simulation.report()["stages"][0]["deviation"]) < 0.005
    assert all(part.obj.isValid() for part in simulation.assembly().children)


@pytest.mark.parametrize(
    "options",
    [
        {"shift": (0.6, 0.36)},
        {"shift": (-0.3, -0.4)},
        {"shift": (0.4, 0.3), "trace": ncg.Helical(25)},
        {"shift": (0.4, 0.3), "trace": ncg.Arc(30)},
    ],
    ids=["apart", "closer", "helical", "arc"],
)
def test_a_shifted_round_pair_is_the_one_that_its_hob_cuts(options):
    assert deviation(ncg.Pair(ncg.Circle(), (21, 42), 2, **options)) < 0.005


def test_a_pointed_rack_leaves_ridges_proportional_to_the_step_which_the_fit_removes():
    coarse, fine = (ncg.cut(SMALL.replace(cutter=ncg.InvoluteRack(36)), n).gears["gear1"] for n in (700, 1400))
    assert coarse.cut_deviation.max() / fine.cut_deviation.max() == pytest.approx(2, rel=0.15)
    assert fine.fitted_deviation.max() < 0.005


def test_the_solid_back_end_agrees_with_the_plane_one():
    assert deviation(SMALL, 65, solid=True) == pytest.approx(deviation(SMALL, 65), rel=0.1)


@pytest.mark.parametrize(
    "options",
    [{"cutter": ncg.Cycloid(0.7)}, {"cutter": ncg.Cycloid(1, 6), "trace": ncg.Arc(20)}, {"trace": ncg.Helical(25)}],
    ids=range(3),
)
def test_both_back_ends_leave_the_same_slot(options):
    (stage,) = machine(SMALL.replace(**options)).stages
    shaper = section_shapers(stage.gears[1].part, stage.solved, 80)[0]
    slot = shaper.slot(shaper.space_centers[2])
    solid = backends.cut_slot_3d(slot)
    assert solid.area > 3
    assert (
        solid.symmetric_difference(backends.cut_slot_2d(slot).intersection(solid.convex_hull))
        .buffer(-slot.chord_tolerance)
        .is_empty
    )


def test_a_coarse_cut_is_flagged_and_a_hopeless_one_refused():
    assert "with so few --steps, the cut is up to" in ncg.cut(SMALL, 40).report()["warnings"][0]
    with pytest.raises(ncg.InputError, match="use a whole number from 26 to"):
        ncg.cut(SMALL, 10)


@pytest.mark.parametrize(
    ("name", "left_out", "message"),
    [
        ("internal-ring", "gear2", "is a ring"),
        ("variable-rack", "gear2", "itself a rack"),
        ("planetary", "gear2", "is a ring"),
    ],
)
def test_what_a_rack_can_reach_is_cut_and_the_rest_is_named(name, left_out, message):
    simulation = ncg.cut(train(name).replace(pairs=[pair(name).replace(trace=ncg.Spur())]))
    assert set(simulation.gears) == set(train(name).gears) - {left_out}
    assert max(cut.deviation for cut in simulation.gears.values()) < 0.005
    assert any(left_out in text and message in text for text in simulation.report()["warnings"])


@pytest.mark.parametrize(
    ("pitch", "message"),
    [(ncg.Ellipse(0.15, lobes=4), r"concave, for example from phi = \d+° to \d+°"), (ncg.Spiral(3), "whose step")],
)
def test_a_pair_that_no_rack_can_cut_is_refused_with_its_cause(pitch, message):
    with pytest.raises(ncg.DesignError, match=message):
        ncg.cut(ncg.Pair(pitch, 48, 1))
