"""Forces, the formulas and the finite elements."""

import sys

import numpy as np
import pytest
from helpers import pair, ready

import ncg_cad as ncg
from ncg_cad.analysis.strength.formulas.hertz import point_contact
from ncg_cad.analysis.strength.formulas.lewis import lewis_stress
from ncg_cad.analysis.strength.rating import fem_unavailable_reason

needs_fem = pytest.mark.skipif(bool(fem_unavailable_reason()), reason=fem_unavailable_reason() or "")
ROUND = ncg.Pair(ncg.Circle(), 20, 2, width=10)
MODULUS = 210_000 / 2 / 0.91
COS, SIN = np.cos(np.radians(20)), np.sin(np.radians(20))


def rated(gears, load=None, **options):
    return ncg.stress(gears, load or ncg.Load(10), **options).stages[0]


def test_the_lewis_stress_matches_the_papers_value():
    assert lewis_stress(1020, 1 / 0.132, 10, 0.5, 1.1 * 1.1 * 1.13 / 1.5) == pytest.approx(24.55, abs=0.01)


def test_force_hertz_pressure_and_lewis_factor_of_round_gears_match_known_values():
    rating = rated(ROUND, fem=False)
    force = 10_000 / (20 * COS)
    lowest = np.sqrt(22**2 - (20 * COS) ** 2) - 2 * np.pi * COS  # the lowest point of single contact
    assert rating.tooth_force[0] == pytest.approx(force)
    curvature = 1 / lowest + 1 / (40 * SIN - lowest)
    assert rating.contact_stress[0] == pytest.approx(np.sqrt(force / 10 * MODULUS * curvature / np.pi), rel=1e-3)
    # AGMA's charts give J = 0.24 for 20 teeth loaded at the tip, from a rack with a sharper round.
    assert rated(ROUND, fem=False, load_at="tip").geometry_factor[0] == pytest.approx(0.24, rel=0.12)


def test_a_dynamic_factor_raises_the_stress():
    plain, rough = (rated(ROUND, ncg.Load(10, dynamic_factor=factor), fem=False) for factor in (1, 1.5))
    assert rough.lewis_stress[0] == pytest.approx(1.5 * plain.lewis_stress[0])
    assert rough.contact_stress[0] == pytest.approx(np.sqrt(1.5) * plain.contact_stress[0])


def test_point_contact_matches_the_closed_form_for_a_sphere():
    peak, long, short = point_contact(np.array(100.0), np.array(0.2), np.array(0.2), MODULUS)
    radius = np.cbrt(3 * 100 * 5 / (4 * MODULUS))
    assert (peak, long, short) == pytest.approx((150 / (np.pi * radius**2), radius, radius), rel=2e-3)


def test_inertia_adds_its_torque_and_can_reverse_the_force(tmp_path):
    gears, load = pair("elliptical-pair"), ncg.Load(20, speed=600, output_inertia=0.01)
    result = ncg.stress(gears, load, fem=False)
    assert any("reverses the tooth force" in text for text in result.export(tmp_path)["warnings"])
    angle, force = np.loadtxt(tmp_path / "forces.csv", delimiter=",", skiprows=1).T
    ncg.stress(gears, load.replace(speed=0), fem=False).export(tmp_path)
    still = np.loadtxt(tmp_path / "forces.csv", delimiter=",", skiprows=1)[:, 1]
    energy = (0.01 + gears.mate.mass_properties().inertia * 1e-6) / 2 * (20 * np.pi / gears.ratio(angle)) ** 2
    torque = 20 + np.gradient(energy, np.radians(angle), edge_order=2)
    assert (20 * force / still)[force > 0] == pytest.approx(torque[force > 0], abs=0.1)


def test_an_overload_is_warned_of():
    data = ncg.stress(ROUND, ncg.Load(50, allowable_bending=100, allowable_contact=5000), fem=False).report()
    assert [text.split(" stress")[0] for text in data["warnings"]] == ["stage 1: the bending"]


def test_without_the_fem_extra_the_formulas_are_used_and_the_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "gmsh", None)
    data = run("stress", ready("elliptical-pair"), "--json")
    assert data["stages"][0]["root_stress"] is None
    assert min(data["stages"][0]["lewis_stress"]) > 0
    assert ".[fem]" in data["warnings"][0]


@needs_fem
@pytest.mark.parametrize(("teeth", "iso"), [(17, 4.501), (20, 4.347), (30, 4.104), (50, 3.972)])
def test_root_stress_agrees_with_iso_6336_and_has_converged(teeth, iso):
    coarse, fine = (rated(ROUND.replace(teeth=teeth), load_at="tip", fineness=f).root_stress for f in (1, 2))
    assert np.ravel(coarse) * 10 * 2 / (10_000 / teeth) == pytest.approx(iso, rel=0.06)
    assert np.ravel(coarse) == pytest.approx(np.ravel(fine), rel=0.02)


@needs_fem
@pytest.mark.outside
def test_3d_agrees_with_2d_on_a_wide_spur_gear():
    wide = ROUND.replace(width=30)
    assert rated(wide, solid=True).root_stress[0] == pytest.approx(rated(wide).root_stress[0], rel=0.04)


@needs_fem
@pytest.mark.outside
def test_a_helical_tooth_has_converged_and_is_near_lewis():
    gears = ROUND.replace(trace=ncg.Helical(15), width=6)
    coarse, fine = (rated(gears, fineness=f) for f in (1, 1.4))
    assert coarse.root_stress[0] == pytest.approx(fine.root_stress[0], rel=0.02)
    assert coarse.root_stress[0] == pytest.approx(coarse.lewis_stress[0], rel=0.12)


@needs_fem
@pytest.mark.outside
def test_asymmetric_teeth_are_stronger_at_the_tip_load_and_give_their_files(run):
    import meshio

    data = run("stress", ready("asymmetric-teeth"), "--load-at", "tip", "--fineness", "0.5", "-o", ".", "--json")[
        "stages"
    ][0]
    symmetric = rated(
        pair("asymmetric-teeth").replace(cutter=ncg.InvoluteRack()), ncg.Load(60), load_at="tip", fineness=0.5
    )
    teeth = np.genfromtxt("gear1-stress.csv", delimiter=",", names=True)
    assert len(teeth) == 19
    assert teeth["root_stress"].max() == pytest.approx(data["root_stress"][0])
    assert teeth["root_stress"].mean() < symmetric.root_stress[0].mean()
    assert np.isclose(meshio.read("gear1-stress.vtu").point_data["principal_stress"], data["root_stress"][0]).any()


@needs_fem
@pytest.mark.parametrize("name", ["internal-ring", "spiral-sectors", "cycloid-oval"])
@pytest.mark.outside
def test_rings_sectors_and_cycloids_are_rated(name):
    rating = rated(pair(name), fineness=0.6)
    for fem, lewis in zip(rating.root_stress, rating.lewis_stress, strict=True):
        assert np.median(fem) == pytest.approx(np.median(lewis), rel=0.2)


@needs_fem
def test_teeth_of_whole_cycloid_arches_are_rated_with_a_warning_that_they_are_stubby():
    rating = rated(pair("compound-train"), fineness=0.6)
    assert (rating.root_stress[0] > rating.lewis_stress[0]).all()
    assert any("too stubby" in text for text in rating.warnings)


@needs_fem
@pytest.mark.outside
def test_loaded_line_contact_agrees_with_hertz_and_is_shared():
    alone, shared = (rated(ROUND, angle=angle, fineness=0.6).loaded_contact for angle in (4.5, 13.5))
    assert alone.peak_pressure == pytest.approx(np.sqrt(1000 / (20 * COS) * MODULUS * 2 / (20 * SIN) / np.pi), rel=0.1)
    assert [(flank.tooth, flank.share) for flank in shared.flanks] == [
        (1, pytest.approx(0.5, abs=0.02)),
        (2, pytest.approx(0.5, abs=0.02)),
    ]
    assert shared.deflection < alone.deflection


@needs_fem
@pytest.mark.outside
def test_loaded_point_contact_agrees_with_hertz(tmp_path):
    result = ncg.stress(ROUND.replace(trace=ncg.Arc(25), width=12), ncg.Load(5), angle=4.5, fineness=0.6)
    trace = COS * (1 / (25 - np.pi / 2) - 1 / (25 + np.pi / 2))
    peak, *_ = point_contact(np.array(5000 / (20 * COS)), np.array(2 / (20 * SIN)), np.array(trace), MODULUS)
    assert result.stages[0].loaded_contact.peak_pressure == pytest.approx(peak, rel=0.1)
    assert {"stage1-pressure.png", "stage1-stress.png", "gear2-stress.vtu"} <= set(result.export(tmp_path)["files"])
