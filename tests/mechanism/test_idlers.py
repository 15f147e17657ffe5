"""Gears that drive further gears in their own plane."""

import numpy as np
import pytest
from helpers import assert_runs, in_place, train

import ncg_cad as ncg

OVALS = ncg.Pair(ncg.Oval(30, 22), 42, width=4)


def driven(by="gear2", **options):
    return ncg.Pair(driven_by=by, **options)


def test_an_idler_meshes_in_line_or_at_an_angle():
    gear_train = ncg.Train([OVALS, driven(direction=50)])
    assert np.hypot(*gear_train.report()["gears"][2]["position"][:2]) == pytest.approx(104 * np.cos(np.radians(25)))
    assert_runs(gear_train, [(1, 2), (2, 3)])
    # In line, the third oval is where the first would be half a turn of the idler later.
    assert ncg.Train([OVALS, driven()]).ratio_range == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("lead", "follower"),
    [
        (
            {"phase": 20, "direction": 15, "shift": 0.2, "cutter": ncg.InvoluteRack((26, 20))},
            {"by": "gear1", "direction": 170, "turns": "2:1"},
        ),
        ({"pitch": ncg.Polar("1 + 0.16*cos(3*phi)"), "teeth": 48, "module": 1}, {"turns": "2:3", "direction": 30}),
        ({"pitch": ncg.Ellipse(0.15), "teeth": 20, "module": 1, "turns": "4:1", "internal": True}, {"direction": 170}),
        ({"pitch": ncg.Circle(15), "teeth": 20}, {"internal": True, "turns": "5:1"}),
        ({"pitch": ncg.Polar("30*exp(0.1*phi)", span=(20, 260)), "teeth": 24}, {"direction": -90}),
        ({"trace": ncg.Helical(20)}, {"rack": ncg.Rack(), "direction": 20}),
    ],
    ids=["branch", "concave", "from a ring", "to a ring", "sectors", "rack"],
)
def test_every_mate_is_in_mesh(lead, follower):
    gear_train = ncg.Train([OVALS.replace(**lead), driven(**follower)])
    assert_runs(gear_train, [(1, 2), (int(follower.get("by", "gear2")[-1]), 3)], np.linspace(*gear_train.cycle, 4)[1:3])
    assert min(check.contact_ratio[0] for check in gear_train.check()) > 1.2


def test_an_idler_drives_with_its_other_flank():
    gear_train = ncg.Train([OVALS.replace(cutter=ncg.InvoluteRack((26, 20))), driven()])
    assert [pair.pressure_angle for pair in gear_train.pairs] == [(26, 20), (20, 26)]


def test_a_compound_stage_follows_on_the_new_gears_shaft():
    gear_train = ncg.Train(
        [OVALS, driven(direction=40), ncg.Pair(ncg.Ellipse(0.2), 21, 1, direction=10)], through_shafts=False
    )
    gears = gear_train.report()["gears"]
    assert gears[3]["position"] == pytest.approx([*gears[2]["position"][:2], 6])
    assert_runs(gear_train, [(4, 5)], [33])
    assert gear_train.ratio(33) == pytest.approx(1 / gear_train.motion(33).speed[3])


def test_the_same_pair_may_appear_several_times_in_a_train():
    gear_train = ncg.Train([OVALS, OVALS, OVALS, driven("gear6")])
    assert [stage["gears"] for stage in gear_train.report()["stages"]][2:] == [["gear5", "gear6"], ["gear6", "gear7"]]


def test_gears_of_one_plane_that_do_not_mesh_must_not_touch():
    with pytest.raises(ncg.DesignError, match="gear1 hits gear3.*stage2.direction = 0 works"):
        ncg.Train([OVALS, driven(direction=140)]).check()
    shapes = in_place(train("idler-chain"), 45)
    assert shapes["gear3"].distance(shapes["gear4"]) > 1


def test_a_fault_in_a_driven_stage_is_reported_with_its_stage_number():
    with pytest.raises(ncg.DesignError, match=r"stage 2: mate.bore = 50") as caught:
        ncg.Train([OVALS, driven(mate=ncg.Body(bore=50))]).check()
    assert caught.value.advice[0].entry()["set"][0].startswith("stage2.mate.bore=")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: driven(teeth=20), "teeth: a stage with `driven_by`"),
        (lambda: driven().check(), "only in a Train"),
        (lambda: ncg.Train([OVALS, driven("gear3")]), "not a gear of an earlier stage; choose from gear1 to gear2"),
        (lambda: ncg.Train([OVALS.replace(rack=ncg.Rack()), driven()]), "is a rack"),
    ],
)
def test_invalid_uses_of_driven_by_are_refused(make, message):
    with pytest.raises(ncg.InputError, match=message):
        make()
