"""Compound trains."""

import numpy as np
import pytest
import shapely
from helpers import points, polygon, ready, train

import ncg_cad as ncg

SMALL = ncg.Pair(ncg.Ellipse(0.2), 21, 2, width=5, backlash=0.05)


def test_the_compound_train_has_the_published_ratio_range():
    assert train("compound-train").ratio_range == pytest.approx((1.3933, 5.1677), abs=1e-4)
    assert train("compound-train").cycle == pytest.approx((0, 1080))


@pytest.mark.parametrize(("phase", "swing"), [(0, 3.7744), (30, 4.4446), (60, 4.8601), (90, 4.8494), (150, 4.4446)])
def test_the_ratio_swing_matches_the_reference_at_each_phase(phase, swing):
    assert np.ptp(ncg.load(ready("compound-train"), {"stage2.phase": phase}).ratio_range) == pytest.approx(
        swing, abs=1e-4
    )


def test_best_phase_finds_the_largest_or_smallest_ratio_swing():
    phase, swing = train("compound-train").best_phase()
    assert (phase, swing) == (pytest.approx(74, abs=0.5), pytest.approx(4.9145, abs=1e-4))
    assert train("compound-train").best_phase(2, "smallest") == pytest.approx((0, 3.7744), abs=2e-3)


def test_speed_and_acceleration_are_the_angles_derivatives():
    angle = np.linspace(0, 1080, 20001)
    motion = train("involute-train").motion(angle)
    assert np.gradient(motion.angle, angle, axis=1, edge_order=2) == pytest.approx(motion.speed, abs=1e-5)
    assert np.gradient(motion.speed, np.radians(angle), axis=1, edge_order=2) == pytest.approx(
        motion.acceleration, abs=1e-4
    )


def test_a_second_ellipse_can_undo_the_first():
    assert ncg.Train([SMALL, SMALL.replace(phase=180)]).ratio_range == pytest.approx((1, 1))


def world(assembly, name, gear, z):
    """A gear's section where the assembly puts it."""
    (x, y, _), (_, _, turn) = assembly.objects[name].loc.toTuple()
    return polygon(points(gear.outline(z)) * np.exp(1j * np.radians(turn)) + complex(x, y))


@pytest.mark.parametrize("angle", [0, 131])
def test_every_stage_is_in_mesh_whatever_its_phase_direction_and_rotation_sense(angle):
    helical = SMALL.replace(trace=ncg.Helical(20), cutter=ncg.InvoluteRack((26, 20)), phase=37, direction=70)
    ring = ncg.Pair(ncg.Ellipse(0.1), 18, 1, turns="3:1", internal=True, width=5, phase=-50, direction=200)
    gear_train = ncg.Train([SMALL.replace(phase=10), helical, ring], through_shafts=False)
    assembly = gear_train.assembly(angle)
    for k in (1, 3):
        driver, mate = (world(assembly, f"gear{n}", gear_train.gears[f"gear{n}"], 1) for n in (k, k + 1))
        assert driver.distance(mate) == pytest.approx(0.023, abs=0.002)
    assert (
        world(assembly, "gear5", gear_train.gears["gear5"], 1)
        .difference(world(assembly, "gear6", gear_train.gears["gear6"], 1))
        .area
        < 1e-3
    )
    assert [assembly.objects[f"gear{n}"].loc.toTuple()[0][2] for n in (1, 3, 5)] == [0, 7, 14]


def test_a_reversed_stage_is_the_mirror_image_but_keeps_its_helix_hand():
    round_pair = ncg.Pair(ncg.Circle(), 20, 2, trace=ncg.Helical(20), cutter=ncg.InvoluteRack((28, 18)))
    gear_train = ncg.Train([round_pair, round_pair])
    first, second = gear_train.gears["gear1"], gear_train.gears["gear3"]
    assert polygon(points(first.outline()).conj()).symmetric_difference(polygon(points(second.outline()))).area < 0.05
    twisted = points(second.outline(0)) * np.exp(1j * 10 * np.tan(np.radians(20)) / (round_pair.center_distance / 2))
    assert polygon(twisted).symmetric_difference(polygon(points(second.outline(10)))).area < 0.2


@pytest.mark.parametrize("stages", [2, 3])
def test_keyways_on_a_shaft_line_up(stages):
    body = ncg.Body(bore=8, bore_shape="keyed")
    keyed = SMALL.replace(driver=body, mate=body.replace(key_angle=25), phase=74, direction=20)
    gear_train = ncg.Train([keyed.replace(direction=15 * k) for k in range(stages)])
    assembly = gear_train.assembly(40, shafts=True)
    shaft = assembly.objects[f"shaft{stages}"]
    for number in (2 * stages - 2, 2 * stages - 1):
        gear = assembly.objects[f"gear{number}"]
        assert gear.obj.moved(gear.loc).intersect(shaft.obj.moved(shaft.loc)).Volume() < 1e-6
    assert shaft.obj.Volume() / shaft.obj.BoundingBox().zlen > np.pi * 16 + 2


def test_a_gear_that_hits_another_shaft_is_refused():
    large = ncg.Pair(ncg.Ellipse(0.3), 35, 2, width=5, phase=40)
    gear_train = ncg.Train([SMALL, large])
    with pytest.raises(ncg.DesignError, match=r"gear3 hits shaft1 at an input angle of (\d+\.\d)°") as caught:
        gear_train.check()
    angle = float(str(caught.value).split("angle of ")[1].split("°")[0])
    free = gear_train.replace(through_shafts=False)
    assert world(free.assembly(angle), "gear3", free.gears["gear3"], 1).distance(shapely.Point(0, 0)) < 0.1


def test_gears_of_different_stages_that_collide_are_refused():
    third = SMALL.replace(direction=160, z=0)
    with pytest.raises(ncg.DesignError, match="gear1 hits gear6 at an input angle"):
        ncg.Train([SMALL, SMALL, third], through_shafts=False).check()
    with pytest.raises(ncg.DesignError, match=r"gear[12] hits gear3 at an input angle"):
        ncg.Train([SMALL, SMALL.replace(z=2)]).check()
    assert len(ncg.Train([SMALL, SMALL, third.replace(z=None)], through_shafts=False).check()) == 3


def test_a_sector_limits_the_whole_train():
    sector = train("spiral-sectors").pairs[0]
    gear_train = ncg.Train([ncg.Pair(ncg.Circle(), (20, 40), 3), sector.replace(phase=10)])
    assert gear_train.cycle == pytest.approx((-20, 380))
    assert gear_train.report()["ratio"] == pytest.approx(2 * np.array(sector.ratio_range))


def test_a_mounted_pair_can_be_given_a_new_phase():
    first, second = train("involute-train").pairs
    assert ncg.Train([first, second.replace(phase=10)]).gears["gear3"].body.key_angle == pytest.approx(350)
