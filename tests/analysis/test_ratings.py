"""Ratings against ISO 6336 and AGMA, and how the commands report them."""

import numpy as np
import pytest
from helpers import ready

import ncg_cad as ncg
from ncg_cad.analysis.flanks.engagement import engage_flanks
from ncg_cad.api.jobs import train_job

# Teeth, module, width, helix and N·m; the ISO pressure; the pinion's root stress by the editions of 2006 and 2019.
ROUND_PAIRS = [
    ((17, 52), 2, 20, 0, 20, 712, (87.9, 87.9)),
    ((21, 55), 2, 20, 0, 40, 796, (133.7, 133.7)),
    ((14, 52), 2, 30, 15, 20, 541, (61.8, 53.7)),
    ((21, 55), 2, 30, 30, 40, 490, (52.5, 61.0)),
    ((17, 103), 8, 100, 15.8, 9000, 1211, (386.8, 332.3)),
]
COS, SIN, MODULUS = np.cos(np.radians(20)), np.sin(np.radians(20)), 210_000 / 2 / 0.91


def rated(teeth, module=2, width=20, helix=0, torque=20, **options):
    pair = ncg.Pair(ncg.Circle(), teeth, module, width=width, trace=ncg.Helical(helix), **options)
    return ncg.stress(pair, ncg.Load(torque), fem=False).stages[0]


@pytest.mark.parametrize(("teeth", "module", "width", "helix", "torque", "contact", "root"), ROUND_PAIRS)
def test_round_pairs_agree_with_iso_6336(teeth, module, width, helix, torque, contact, root):
    rating = rated(teeth, module, width, helix, torque)
    # Spur teeth have the whole load at single contact, as AGMA has; ISO's contact ratio factor takes 11 % off that.
    assert np.concatenate(rating.contact_stress).max() / contact == pytest.approx(1.02 if helix else 1.13, abs=0.025)
    assert rating.lewis_stress[0] == pytest.approx(np.mean(root), rel=0.08)


def test_contact_stress_is_the_hertz_pressure_at_agmas_point_of_single_contact():
    assert [rated((17, 52)).contact_stress[0][0], rated((21, 55), torque=40).contact_stress[0][0]] == pytest.approx(
        [803, 903], abs=1
    )


def test_an_internal_pair_is_rated_with_the_difference_of_its_curvatures():
    rating = rated((30, 90), internal=True, cutter=ncg.InvoluteRack(addendum=0.9))
    pinion = np.sqrt(31.8**2 - (30 * COS) ** 2) - 2 * np.pi * COS
    curvature = 1 / pinion - 1 / (60 * SIN + pinion)
    assert rating.contact_stress[0] == pytest.approx(np.sqrt(1000 / (30 * COS) * MODULUS * curvature / np.pi), rel=1e-3)


def test_shigleys_example_pair_has_its_contact_stress_and_passes():
    factors = {"dynamic_factor": 1.377, "size_factor": 1.043, "load_distribution_factor": 1.22}
    load = ncg.Load(15.824, youngs_modulus=206_843, allowable_contact=818, **factors)
    stage = ncg.stress(ncg.Pair(ncg.Circle(), (17, 52), 2.54, width=38.1), load, fem=False).report()["stages"][0]
    assert 485 < stage["contact_stress"] < 1.11 * 485  # the book rates it at the pitch point
    assert stage["safety_factor"]["contact"] > 1.5


def test_more_teeth_on_an_undercut_pinion_rate_better_and_a_helix_does_so_gradually():
    assert np.all(np.diff([rated((z, 52)).contact_stress[0][0] for z in (12, 14, 16)]) < 0)
    spur, slight = rated((17, 52)), rated((17, 52), helix=0.1)
    assert slight.contact_stress[0] == pytest.approx(spur.contact_stress[0], rel=0.003)
    assert slight.lewis_stress[0] == pytest.approx(spur.lewis_stress[0], rel=0.003)


# The pinion's J of AGMA 908-B89, for 20° full-depth teeth that are loaded at the highest point of single contact, as
# table 12-9 of Norton's Machine Design gives it to two digits.
@pytest.mark.parametrize(
    ("teeth", "published"), [((21, 55), 0.34), ((26, 55), 0.37), ((35, 135), 0.41), ((55, 55), 0.43)]
)
def test_the_geometry_factor_gives_the_lewis_stress(teeth, published):
    rating = rated(teeth, backlash=2 * 0.048, cutter=ncg.InvoluteRack(tip_radius=0.25))
    force = 20_000 / teeth[0]  # N, from 20 N·m at a module of 2
    tolerance = 0.005 / published + 0.02  # the table's rounding, and 2 %
    assert rating.geometry_factor[0] == pytest.approx(published, rel=tolerance)
    assert rating.lewis_stress[0] == pytest.approx(force / (20 * 2 * published), rel=tolerance)


def test_a_high_pressure_peak_gets_advice_for_tip_relief():
    def warnings(teeth):
        return " ".join(ncg.stress(ncg.Pair(ncg.Circle(), teeth, 2), ncg.Load(10), fem=False).report()["warnings"])

    assert "mate.tip_relief = 0.0044 works" in warnings((17, 52))
    assert "tip_relief" not in warnings((30, 55))


def test_a_reversed_torque_loads_the_coast_flanks_by_their_own_lever(tmp_path):
    def outcome(angles):
        pair = ncg.Pair(ncg.Ellipse(0.05), 41, 2, cutter=ncg.InvoluteRack(angles))
        result = ncg.stress(pair, ncg.Load(0.001, speed=1000, output_inertia=0.05), fem=False)
        result.export(tmp_path)
        return result.stages[0], np.loadtxt(tmp_path / "forces.csv", delimiter=",", skiprows=1)[:, 1]

    (first, force), (second, turned_over) = outcome((30, 18)), outcome((18, 30))
    # Inertia alone loads either side alike, so the cutter may be turned over.
    assert force.min() == pytest.approx(-turned_over.max(), rel=1e-3)
    assert force.max() > -1.07 * force.min()
    assert first.contact_stress[0].max() == pytest.approx(second.contact_stress[0].max(), rel=2e-3)


@pytest.mark.outside
def test_every_command_that_rates_a_load_reports_an_overload(run, tmp_path):
    design = (ready("elliptical-pair"), "--set", "load.allowable_bending=10", "-o", ".")
    analysed, stressed = run("analyze", *design, "--json"), run("stress", *design, "--no-fem", "--json")
    assert analysed["warnings"] == stressed["warnings"]
    assert "safety factor is 0." in analysed["warnings"][0]
    assert "IS OVERLOADED" in run("analyze", *design).splitlines()[0]
    assert 'class="broken"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    swept = run("sweep", *design, "--vary", "load.torque=0.5,8", "--json")
    assert [row["verdict"] for row in swept["rows"]] == ["meshes", "IS OVERLOADED"]
    assert swept["rows"][1]["warnings"] == len(analysed["warnings"])


def test_a_cycloids_relative_curvature_has_no_spike_at_the_cusp():
    mesh = train_job(ncg.Pair(ncg.Circle(), 24, 2, cutter=ncg.Cycloid())).checked_machine.meshes[0]
    engagement = engage_flanks(mesh, np.zeros(1))
    t = np.array([[-1e-9, 0.0, 1e-9]])
    curvatures = engagement.induced_curvature([engagement.contact_at_parameter(k, t) for k in (0, 1)])[0][0]
    conjugate = [engagement.contact_at_parameter(k, np.array([[sign * 0.01]])) for k, sign in enumerate((1, -1))]
    assert curvatures == pytest.approx(np.full((1, 3), engagement.induced_curvature(conjugate)[0][0]))
