"""Crowning and tip relief."""

import numpy as np
import pytest
from helpers import distances, points, reimported

import ncg_cad as ncg
from ncg_cad.analysis.strength.rating import fem_unavailable_reason

PLAIN = ncg.Pair(ncg.Ellipse(0.2), 25, 2, width=8)
ROUND = ncg.Pair(ncg.Circle(), (17, 52), 2, width=12)


def taken_off(pair, plain, z):
    return distances(points(pair.driver.outline(z)), plain.driver.outline(z, 1e-5))


@pytest.mark.parametrize(
    "options", [{}, {"trace": ncg.Helical(20)}, {"pitch": ncg.Polar("1 + 0.16*cos(3*phi)"), "teeth": 36}], ids=range(3)
)
def test_crowning_and_tip_relief_remove_their_depth_and_do_not_count_as_lost_contact(options, tmp_path):
    plain = PLAIN.replace(**options)
    crowned, relieved = (plain.replace(driver=ncg.Body(**{key: 0.03})) for key in ("crowning", "tip_relief"))
    transverse = 0.03 / (0.947 if "trace" in options else 1)  # the cos of the base helix angle
    assert [taken_off(crowned, plain, z).max() for z in (0, 2, 4)] == pytest.approx(
        [transverse, transverse / 4, 0], abs=0.0025
    )
    assert taken_off(plain, relieved, 3).max() == pytest.approx(
        transverse, rel=0.06
    )  # measured from the removed corner
    both = plain.replace(driver=ncg.Body(crowning=0.03, tip_relief=0.03), mate=ncg.Body(tip_relief=0.03))
    assert both.check().contact_ratio == pytest.approx(plain.check().contact_ratio, abs=1e-3)
    assert not any("CONTACT" in text for text in both.warnings)
    assert reimported(both.driver.solid(), tmp_path).isValid()


def test_the_suggested_tip_relief_removes_the_contact_stress_peak():
    before = ncg.stress(ROUND, ncg.Load(20), fem=False).report()["stages"][0]
    assert before["suggested_tip_relief"] == pytest.approx(20_000 / 17 / 0.9397 / 12 / 14_000, rel=0.03)
    body = ncg.Body(tip_relief=before["suggested_tip_relief"])
    after = ncg.stress(ROUND.replace(driver=body, mate=body), ncg.Load(20), fem=False).report()["stages"][0]
    assert after["contact_stress_peak"] < 0.7 * before["contact_stress_peak"]


@pytest.mark.skipif(bool(fem_unavailable_reason()), reason="needs the fem extra")
@pytest.mark.outside
def test_the_loaded_contact_shows_the_effects_of_crowning_and_tip_relief():
    def flanks(**body):
        pair = ROUND.replace(teeth=20, driver=ncg.Body(**body), mate=ncg.Body(**body))
        return ncg.stress(pair, ncg.Load(10), angle=9.5, fineness=0.5).stages[0].loaded_contact.flanks

    across = max(flanks(crowning=0.01), key=lambda flank: flank.share).pressure.max(axis=1)
    assert across[[0, -1]] == pytest.approx(0)
    assert abs(across.argmax() - 11.5) < 1
    assert min(flank.share for flank in flanks(tip_relief=0.02)) < 0.1


@pytest.mark.parametrize("angle", [25, 34])
def test_a_root_with_no_land_can_be_crowned(angle):
    pair = PLAIN.replace(module=0.6, cutter=ncg.InvoluteRack(angle), driver=ncg.Body(crowning=0.01))
    assert pair.driver.solid().isValid()


def test_excessive_crowning_or_tip_relief_is_refused():
    with pytest.raises(ncg.DesignError, match="driver.crowning = 0.5: this is more than"):
        PLAIN.replace(driver=ncg.Body(crowning=0.5))
    with pytest.raises(ncg.DesignError, match="no tip.*works"):
        ROUND.replace(teeth=14, shift=0.6, driver=ncg.Body(tip_relief=0.29, crowning=0.29)).check()
    assert np.isfinite(PLAIN.replace(trace=ncg.Herringbone(20), driver=ncg.Body(crowning=0.02)).check().penetration)
