"""Nautilus gears and other stepped pairs."""

import numpy as np
import pytest
from helpers import apart, assert_runs, in_place

import ncg_cad as ncg

NAUTILUS = ncg.Pair(ncg.Spiral(3), 30, 2, width=4)
THETA = np.linspace(0, 2 * np.pi, 240)
DRAWN = 16 * 3 ** (THETA / (2 * np.pi)) * np.exp(1j * THETA)


def test_like_spirals_roll_at_the_sum_of_their_end_radii_and_are_one_part():
    slope = np.log(3) / (2 * np.pi)
    least = 30 * 2 * np.pi * slope / np.hypot(1, slope) / (3 - 1)
    stage = NAUTILUS.report()["stages"][0]
    assert NAUTILUS.center_distance == pytest.approx(4 * least)
    assert stage["same_teeth"]
    assert stage["step"]["speed"] == pytest.approx([3, 1 / 3])
    assert 0 < stage["step"]["free_angle"] < 36


def test_it_goes_round_and_round_and_through_its_step():
    whole = ncg.Train([NAUTILUS])
    assert NAUTILUS.mate_angle(725) == pytest.approx(720 + NAUTILUS.mate_angle(5))
    assert_runs(whole, [(1, 2)], [40, 200, 330, 400])
    for angle in np.arange(-8, 20, 1.0):
        driver, mate = in_place(whole, angle).values()
        assert driver.intersection(mate).buffer(-0.001).is_empty


@pytest.mark.parametrize(("growth", "run"), [(3, "anticlockwise"), (1 / 3, "clockwise")])
def test_it_is_run_the_way_in_which_the_drivers_radius_falls(growth, run):
    made = NAUTILUS.replace(pitch=ncg.Spiral(growth))
    assert made.report()["stages"][0]["step"]["run"] == run
    assert f"run the driver {run}" in made.warnings[0]


@pytest.mark.parametrize(
    "pitch",
    [
        ncg.Polar("3^(phi/tau)", stepped=True),
        ncg.Speed("3^(phi/tau) / (4 - 3^(phi/tau))", stepped=True),
        ncg.Polar(points=[(a, 3 ** (a / 360)) for a in range(0, 361, 5)], stepped=True),
        ncg.Outline(points=np.column_stack([DRAWN.real, DRAWN.imag]), stepped=True),
    ],
    ids=["formula", "speed", "table", "outline"],
)
def test_any_curve_with_a_step_gives_the_spirals_gears(pitch):
    assert apart(NAUTILUS.replace(pitch=pitch).mate.outline(), NAUTILUS.mate.outline()) < 0.005


@pytest.mark.parametrize(
    "options",
    [
        {"pitch": ncg.Spiral(2, lobes=2), "teeth": 48},
        {"pitch": ncg.Polar("20 + 4*mod(phi + 1, pi)", stepped=True), "teeth": 48},
        {"turns": "2:1"},
        {"trace": ncg.Herringbone(20, gap=1), "width": 8},
    ],
    ids=range(4),
)
def test_lobes_turns_and_traces(options):
    made = NAUTILUS.replace(**options)
    assert_runs(ncg.Train([made]), [(1, 2)], [70, 260])
    assert made.mate.solid().isValid()


def test_a_jump_and_a_full_sector_are_pointed_to_stepped():
    for pitch in (ncg.Polar("20 + 3*phi"), ncg.Polar("20 + 3*phi", span=(0, 360))):
        with pytest.raises(ncg.DesignError, match="pitch.stepped = true works"):
            ncg.Pair(pitch, 36).check()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pitch": ncg.Polar("20 + 3*mod(phi, 4)", stepped=True)}, "lobes between are not alike"),
        ({"pitch": ncg.Spiral(2, 2), "teeth": 45}, "teeth = 44 works"),
        ({"turns": "3:2"}, "1.5 steps"),
        ({"internal": True, "turns": "3:1"}, "internal: a stepped curve"),
    ],
)
def test_what_cannot_be_stepped_is_refused(options, message):
    with pytest.raises(ncg.NcgError, match=message):
        NAUTILUS.replace(**options)


@pytest.mark.parametrize("trace", [ncg.Spur(), ncg.Helical(20)], ids=repr)
def test_teeth_with_no_root_land_still_lead_into_the_nose(trace):
    made = ncg.Pair(ncg.Spiral(2), 30, 1, width=3, cutter=ncg.InvoluteRack(28), trace=trace)
    assert made.mate.solid().isValid()
