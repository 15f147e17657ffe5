"""Rim, spokes, hub and keyway."""

import numpy as np
import pytest
from helpers import machine, points

import ncg_cad as ncg
from ncg_cad.analysis.strength.fem.options import FemOptions
from ncg_cad.analysis.strength.formulas.body_beams import BodyBeamModel
from ncg_cad.analysis.strength.rating import fem_unavailable_reason

needs_fem = pytest.mark.skipif(bool(fem_unavailable_reason()), reason="needs the fem extra")
LAW = ncg.Speed("1 - 0.45*cos(phi)")


def pair(pitch=None, teeth=60, options=None, **body):
    return ncg.Pair(pitch or ncg.Circle(), teeth, 2, width=15, mate=ncg.Body(**body), **options or {})


def solved(gears, fineness=1.0):
    """Return the mate's largest tensile stress for 1 kN on any tooth, and the mate's part."""
    from ncg_cad.analysis.strength.fem.gear_body import GearBodyModel

    part, elements = machine(gears).stages[0].gears[1].part, FemOptions(fineness)
    try:
        return 1000 * GearBodyModel(part, elements).unit_load_stresses(-1, True, np.ones(part.layout.tooth_count))[
            0
        ].max(), part
    finally:
        elements.mesher.close()


@needs_fem
@pytest.mark.outside
def test_three_spokes_lower_the_safety_factor_as_in_an_independent_model(tmp_path):
    """The independent model has straight elements of a twelfth of a module. It gives 358 MPa for 1 kN, and 71 MPa
    without windows.
    """
    load = ncg.Load(60 * np.cos(np.radians(20)), allowable_bending=200)
    data = ncg.stress(pair(bore=16, spokes=3), load).export(tmp_path)
    (stage,), finding = data["stages"], data["findings"][0]
    assert stage["body_stress"][1] == pytest.approx(358, rel=0.03)
    assert stage["body_method"] == ["formulas", "elements"]
    assert stage["safety_factor"]["bending"] == pytest.approx(200 / stage["body_stress"][1])
    assert (tmp_path / "stage1-body.png").exists()
    assert "rim, spokes or hub of gear2" in finding["text"]
    sizes = {
        key[12:]: float(value) for key, _, value in (setting.partition("=") for setting in finding["advice"][0]["set"])
    }
    assert sizes.keys() == {"spoke_width", "rim"}
    assert solved(pair(bore=16, spokes=3, **sizes))[0] < 200


@needs_fem
@pytest.mark.parametrize(
    "gears",
    [
        pair(teeth=40, bore=12, spokes=2),
        pair(teeth=40, bore=12, spokes=6, rim=2),
        pair(LAW, 41, bore=12, bore_shape="keyed", balance=True),
        pair(teeth=20, bore=25, bore_shape="keyed"),
        pair(teeth=20, bore=28, bore_shape="d"),
        pair(teeth=(20, 60), options={"internal": True}, bolts=3),
        pair(teeth=20, options={"rack": ncg.Rack()}, bolts=2),
        pair(ncg.Circle(span=(0, 25)), 8, bore=10),
    ],
    ids=["two spokes", "thin rim", "balanced", "keyed", "flat", "ring", "rack", "sector"],
)
@pytest.mark.outside
def test_the_beam_model_errs_on_the_safe_side_of_the_finite_elements(gears):
    fem_stress, part = solved(gears)
    assert (
        1.1
        < 1000 * BodyBeamModel(part).unit_load_stress(np.full(part.layout.tooth_count, 0.09)).max() / fem_stress
        < 2.5
    )


@needs_fem
@pytest.mark.outside
def test_the_body_stress_has_converged_and_a_keyway_weakens_a_thin_hub():
    keyed = pair(teeth=20, bore=25, bore_shape="keyed")
    assert solved(keyed)[0] == pytest.approx(solved(keyed, 2)[0], rel=0.05)
    assert solved(keyed)[0] > 1.8 * solved(pair(teeth=20, bore=25))[0]


def test_balance_leaves_no_long_rim_without_a_spoke_and_the_sizes_can_be_set():
    windows = [points(loop) for loop in pair(LAW, 41, bore=12, balance=True).mate.loops()["WINDOW"]]
    assert [np.ptp(np.unwrap(np.angle(loop))) < np.pi / 2 for loop in windows] == [True, True]
    first, second, _ = map(points, pair(bore=16, spokes=3, spoke_width=9, rim=12).mate.loops(0.001)["WINDOW"])
    assert np.abs(first).max() == pytest.approx(57.5 - 12, abs=0.02)
    assert np.abs(first[:, None] - second).min() == pytest.approx(9, abs=0.02)
