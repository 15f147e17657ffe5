"""The tolerance on the centre distance."""

import numpy as np
import pytest
import shapely
from helpers import placed
from scipy.optimize import brentq

import ncg_cad as ncg

ALPHA = np.radians(20)
CLOSER = 0.1 / (2 * np.tan(ALPHA))


def stage(*arguments, **options):
    return ncg.Pair(*arguments, backlash=0.1, **options).report()["stages"][0]


def test_a_round_pair_binds_at_backlash_over_twice_tan_alpha_and_may_part_until_the_contact_ratio_is_one():
    result = stage(ncg.Circle(), (20, 30), 2)
    tips = sum(np.sqrt((r + 2) ** 2 - (r * np.cos(ALPHA)) ** 2) for r in (20, 30))
    widest = np.hypot(tips - 2 * np.pi * np.cos(ALPHA), 50 * np.cos(ALPHA))
    assert result["distance_tolerance"] == pytest.approx([CLOSER, widest - 50], rel=3e-3)
    assert max(result["distance_error"]) < 3e-3  # involutes keep their ratio


def test_a_ring_binds_as_the_shafts_part_and_a_rack_binds_like_an_external_gear():
    stub = ncg.InvoluteRack(addendum=0.8)
    ring = stage(ncg.Circle(), (24, 72), 2, internal=True, cutter=stub)
    assert ring["distance_tolerance"][1] == pytest.approx(CLOSER, rel=0.015)  # which is true to first order
    # Full tips meet the pinion's fillets first. Moved outlines overlap at 0.12 mm, and not at 0.11.
    assert 0.11 < stage(ncg.Circle(), (24, 72), 2, internal=True)["distance_tolerance"][1] < 0.12
    assert stage(ncg.Circle(), 24, 2, rack=ncg.Rack(), cutter=stub)["distance_tolerance"][0] == pytest.approx(
        CLOSER, rel=5e-3
    )


def test_with_much_backlash_the_tips_meet_the_roots_first():
    sharp = ncg.InvoluteRack(tip_radius=0.1)
    assert ncg.Pair(ncg.Circle(), 30, 1, backlash=0.4, cutter=sharp).check().room[0] == pytest.approx(0.25, abs=1e-3)


def test_backlash_does_not_change_the_contact_ratio():
    tips = sum(np.sqrt((r + 2) ** 2 - (r * np.cos(ALPHA)) ** 2) for r in (20, 30))
    exact = (tips - 50 * np.sin(ALPHA)) / (2 * np.pi * np.cos(ALPHA))
    assert stage(ncg.Circle(), (20, 30), 2)["contact_ratio"] == pytest.approx([exact] * 2, abs=2e-5)


def test_an_ellipses_mounting_tolerance_and_error_match_its_displaced_outlines():
    pair = ncg.Pair(ncg.Ellipse(0.3), 25, 2, backlash=0.1)
    result = pair.report()["stages"][0]

    def overlap(lag, angle, moved):
        driver, mate = placed(pair, angle, lag=lag, chord=3e-4)
        return driver.intersection(shapely.affinity.translate(mate, moved)).area

    inward_tolerance = result["distance_tolerance"][0]
    assert (
        max(min(overlap(lag, angle, -0.95 * inward_tolerance) for lag in (-0.05, 0, 0.05)) for angle in (0, 180)) == 0
    )
    assert min(overlap(lag, 0, -1.1 * inward_tolerance) for lag in np.linspace(-0.1, 0.1, 5)) > 0
    lags = [brentq(lambda lag, a=angle: overlap(lag, a, 0.3) - 1e-4, 0, 1.2, xtol=2e-3) for angle in range(0, 360, 30)]
    assert np.ptp(lags) == pytest.approx(0.3 * pair.check().error_per_mm, rel=0.2)
