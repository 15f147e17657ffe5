"""The mesh check: it passes sound pairs, fails defective ones, and measures what shapely measures."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import machine, pair, placed, train
from scipy.optimize import brentq

import ncg_cad as ncg
from ncg_cad.base.splines.band import Region, Repetition
from ncg_cad.teeth.check.mesh import check_mesh


def spoiled(gear_pair, change, gear=0):
    """Check the mesh after `change` has moved the spline poles of one gear."""
    (checked,) = machine(gear_pair).meshes
    bands = [part.generated_bands for part in checked.parts]
    bands[gear] = tuple(
        replace(band, repeat=tuple(p._replace(poles=change(p)) for p in band.patches), repetition=Repetition())
        for band in bands[gear]
    )
    return check_mesh(checked.mesh, *bands)


def bulged(tooth, part, size, row=slice(None)):
    def change(piece):
        poles = piece.poles.copy()
        if (piece.tooth, piece.region) == (tooth, part) and piece.side >= 0:
            outward = -1j * (poles[-1] - poles[0]) / np.abs(poles[-1] - poles[0])
            poles[1:-1, row] += size * outward[row]
        return poles

    return change


def test_a_sound_pair_passes():
    check = pair("elliptical-pair").check()
    assert check.penetration == 0
    assert check.backlash == pytest.approx((0.1, 0.1), abs=5e-4)
    assert check.transmission_error < 1e-3


def test_the_backlash_angle_of_round_gears_is_backlash_over_pitch_radius():
    check = ncg.Pair(ncg.Circle(), (20, 40), 2, backlash=0.1).check()
    assert check.backlash_angle == pytest.approx((np.degrees(0.1 / 40),) * 2, rel=2e-3)


@pytest.mark.parametrize("tooth", [1, 11, 19])
def test_one_flank_three_microns_proud_is_found(tooth):
    check = spoiled(pair("asymmetric-teeth"), bulged(tooth, Region.FLANK, 0.003))
    assert check.penetration == pytest.approx(0.003, abs=5e-4)


def test_one_bad_tooth_is_found_on_a_gear_that_should_repeat():
    assert spoiled(ncg.Pair(ncg.Circle(), 40, 1), bulged(27, Region.FLANK, 0.005)).penetration > 0.004


def test_a_hollow_flank_shows_as_transmission_error():
    check = spoiled(pair("asymmetric-teeth"), bulged(5, Region.FLANK, -0.02))
    assert check.standoff > 0.015
    assert check.transmission_error > 0.02


def test_a_filled_fillet_is_found():
    assert spoiled(pair("asymmetric-teeth"), bulged(5, Region.FILLET, 0.8)).penetration > 0.05


def test_a_mate_out_of_time_or_off_centre_is_found():
    gear_pair = pair("elliptical-pair")
    assert spoiled(gear_pair, lambda piece: piece.poles * np.exp(0.004j), gear=1).penetration > 0.05
    assert spoiled(gear_pair, lambda piece: piece.poles + 0.15, gear=1).penetration > 0.05


def test_a_fault_at_one_end_of_the_face_is_found():
    assert spoiled(pair("helical-ellipse"), bulged(3, Region.FLANK, 0.01, slice(-1, None))).penetration > 0.008


def test_a_twisted_non_circular_outline_fails_the_check_as_a_helical_gear():
    gear_pair = pair("helical-ellipse")
    twist = np.exp(1j * np.linspace(-5, 5, 6) * np.tan(np.radians(20)) / 60.5)
    assert spoiled(gear_pair, lambda piece: piece.poles.mean(axis=1, keepdims=True) * twist).penetration > 0.1


def test_a_colliding_pair_gives_no_outline_solid_or_assembly():
    gear_pair = ncg.Pair(ncg.Circle(), 100, 2, cutter=ncg.InvoluteRack(14.5, dedendum=1.05, tip_radius=0.6))
    for attempt in (
        gear_pair.check,
        gear_pair.driver.outline,
        gear_pair.mate.solid,
        gear_pair.mate.mesh,
        gear_pair.assembly,
    ):
        with pytest.raises(ncg.DesignError, match=r"collide by.*tip_radius = 0.06 works"):
            attempt()
    assert gear_pair.replace(cutter=gear_pair.cutter.replace(tip_radius=0.06)).check().penetration < 0.001


def test_a_contact_ratio_under_one_is_built_with_a_warning_first():
    gear_pair = ncg.Pair(ncg.Circle(), 20, 2, cutter=ncg.InvoluteRack(addendum=0.5))
    tip, base = 21, 20 * np.cos(np.radians(20))
    expected = (2 * np.sqrt(tip**2 - base**2) - 40 * np.sin(np.radians(20))) / (2 * np.pi * np.cos(np.radians(20)))
    assert gear_pair.check().contact_ratio[0] == pytest.approx(expected, abs=2e-4)
    assert gear_pair.warnings[0].startswith("CONTACT RATIO 0.86 IS UNDER 1")
    with pytest.warns(ncg.GearWarning, match="CONTACT RATIO"):
        gear_pair.driver.outline()


def test_full_cycloid_arches_report_their_true_transmission_error():
    gear_pair = train("compound-train").pairs[1].replace()

    def lag(angle):
        def overlap(lag):
            driver, mate = placed(gear_pair, angle, lag=lag, chord=1e-3)
            return driver.intersection(mate).area - 2e-3

        return brentq(overlap, 0.1, 2, xtol=2e-3)

    # A scan of the whole turn puts the highest peak here.
    worst = max(map(lag, np.arange(166, 170, 0.25)))
    check = gear_pair.check()
    assert check.contact_ratio == pytest.approx((0.5, 0.5), abs=2e-3)
    assert check.transmission_error == pytest.approx(worst, rel=0.02)
    assert pair("compound-train").check().standoff == pytest.approx(0.2, abs=0.05)  # the reference is "about 0.2"
