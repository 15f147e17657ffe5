"""Round stages as engineers specify them."""

import numpy as np
import pytest
from helpers import assert_meshes, assert_runs, points

import ncg_cad as ncg

SHIFTED = ncg.Pair(ncg.Circle(), (12, 24), 3, shift=(0.6, 0.36), width=5)
ALPHA = np.radians(20)


def test_the_centre_distance_follows_from_the_shifts():
    stage = SHIFTED.report()["stages"][0]
    assert stage["center_distance"] == pytest.approx(56.49987, abs=1e-5)
    assert stage["working_pressure_angle"] == pytest.approx([26.08856] * 2, abs=1e-5)
    assert (stage["module"], stage["pressure_angle"], stage["shift"]) == (3, [20, 20], pytest.approx([0.6, 0.36]))
    # The tips are shortened to keep a bottom clearance of 0.25 modules.
    radii = np.abs(points(SHIFTED.driver.outline()))
    assert (radii.min(), radii.max()) == pytest.approx((18 - 3 * 0.65, 56.49987 - (36 - 3 * 0.89) - 0.75), abs=1e-3)
    assert_runs(ncg.Train([SHIFTED]), [(1, 2)], [3, 17])


@pytest.mark.parametrize("trace", [ncg.Spur(), ncg.Helical(25)], ids=repr)
def test_a_shifted_gear_is_the_one_that_the_hob_cuts_whatever_its_mate(trace):
    hobbed = SHIFTED.replace(shift=0.6, trace=trace).driver.outline(1, 1e-5)
    outline = points(SHIFTED.replace(trace=trace).driver.outline(1))
    from helpers import distances

    assert distances(outline[np.abs(outline) < np.abs(outline).max() - 0.01], hobbed).max() < 5e-4


@pytest.mark.parametrize(
    ("teeth", "internal", "distance"), [((12, 24), False, 56.5), ((30, 45), False, 110), ((20, 60), True, 61)]
)
def test_the_shifts_follow_from_the_module_and_centre_distance(teeth, internal, distance):
    pair = ncg.Pair(ncg.Circle(), teeth, 3, center_distance=distance, internal=internal, backlash=0.1)
    stage, tooth_sum = pair.report()["stages"][0], teeth[0] + (-1 if internal else 1) * teeth[1]
    working_angle = np.arccos(1.5 * abs(tooth_sum) * np.cos(ALPHA) / distance)
    shift_sum = tooth_sum * (np.tan(working_angle) - working_angle - np.tan(ALPHA) + ALPHA) / (2 * np.tan(ALPHA))
    assert (stage["center_distance"], stage["module"], sum(stage["shift"])) == pytest.approx((distance, 3, shift_sum))
    assert stage["backlash"] == pytest.approx([0.1, 0.1], abs=1e-3)


def test_an_idler_rolls_on_a_shifted_pair():
    train = ncg.Train([SHIFTED, ncg.Pair(driven_by="gear2", turns="3:4", direction=20)])
    assert_runs(train, [(2, 3)], [3, 17])


def test_the_shifts_of_a_non_circular_pair_must_cancel():
    with pytest.raises(ncg.InputError, match="must cancel, as a non-circular pair.*give the driver's shift"):
        SHIFTED.replace(pitch=ncg.Ellipse(0.2))
    assert ncg.Pair(ncg.Ellipse(0.2), 25, 2, shift=(0.2, -0.2)).check().standoff < 1e-3


def test_inches_and_diametral_pitch_are_converted_to_mm(run, tmp_path):
    (tmp_path / "d.toml").write_text(
        '[[stage]]\nteeth = [24, 36]\ndiametral_pitch = 12\nwidth = "0.5 in"\npitch = "circle"\n'
        'driver = { bore = "3/8 in" }\nmate = { bore = "1 1/4 inch" }\n'
    )
    data = run("check", "d.toml", "--json", "--set", "stage1.backlash=4 thou")
    assert data["stages"][0]["center_distance"] == pytest.approx(2.5 * 25.4)
    assert data["stages"][0]["backlash"][0] == pytest.approx(0.1016, abs=1e-3)
    assert [(gear["bore"], gear["width"]) for gear in data["gears"]] == [(9.525, 12.7), (31.75, 12.7)]
    assert "its unit is not one of length" in run("check", "d.toml", "--set", "stage1.width=5 kg", status=2)


@pytest.mark.parametrize(
    ("teeth", "shift"),
    [
        ((17, 56), (0.8021, -0.5013)),
        ((20, 60), (1, -1)),
        ((30, 90), (-0.98, 0.98)),
        ((40, 46), (0, -0.6)),
        ((50, 53), (0.2, -0.7)),
    ],
)
@pytest.mark.parametrize("trace", [ncg.Spur(), ncg.Helical(12)])
def test_a_round_ring_runs_though_a_gears_tips_stop_short_of_its_pitch_circle(teeth, shift, trace):
    pair = ncg.Pair(ncg.Circle(), teeth, 2, shift=shift, internal=True, trace=trace)
    assert pair.check().contact_ratio[0] > 1.2
    assert_meshes(pair, poses=3)
    roots, tips = np.hypot(*pair.mate.outline().T).max(), np.hypot(*pair.driver.outline().T).max()
    assert roots - pair.center_distance - tips > 0.04 * 2


def test_a_tip_diameter_is_refused_where_it_has_no_meaning():
    with pytest.raises(ncg.InputError, match="driver.tip_diameter: only a whole round gear"):
        ncg.Pair(ncg.Ellipse(0.2), 21, 2, driver=ncg.Body(tip_diameter=46))
    with pytest.raises(ncg.InputError, match="mate.tip_diameter = 50: .* diameter is 84 mm"):
        ncg.Pair(ncg.Circle(), (20, 40), 2, mate=ncg.Body(tip_diameter=50))
