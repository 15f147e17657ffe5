"""Racks."""

import numpy as np
import pytest
import shapely
from helpers import assert_runs, points, ready

import ncg_cad as ncg

ROUND = ncg.Pair(ncg.Circle(), 20, 2, rack=ncg.Rack(), width=5)


def test_a_round_pinion_has_a_straight_rack_with_the_textbook_contact_ratio():
    alpha = np.radians(20)
    path = np.sqrt(22**2 - (20 * np.cos(alpha)) ** 2) - 20 * np.sin(alpha) + 2 / np.sin(alpha)
    assert ROUND.check().contact_ratio == pytest.approx([path / (2 * np.pi * np.cos(alpha))] * 2, abs=1e-3)
    assert ROUND.mate.pitch_curve()[:, 0] == pytest.approx(20)
    assert ROUND.mate.outline()[:, 0].max() == pytest.approx(20 + 2.5 + 6)
    assert ROUND.mate_angle(360) == pytest.approx(40 * np.pi)


def test_an_ellipse_moves_its_rack_by_its_minor_semi_axis_per_radian():
    pair = ncg.Pair(ncg.Ellipse(a=25, b=23), 25, rack=ncg.Rack(2))
    assert pair.report()["stages"][0]["rack"]["travel"] == pytest.approx(2 * 2 * np.pi * 23)
    assert_runs(ncg.Train([pair]), [(1, 2)])
    (x, y, _), _ = pair.assembly(180).objects["gear2"].loc.toTuple()
    assert (x, y) == pytest.approx((0, -np.pi * 23))


@pytest.mark.parametrize(
    "pitch",
    [
        ncg.Motion("20*phi + 3*sin(phi)"),
        ncg.Speed("20 + 3*cos(phi)"),
        ncg.Motion("(20*phi + 3*sin(phi)) / 25.4", unit="inch"),
        ncg.Motion(points=[(a, 20 * np.radians(a) + 3 * np.sin(np.radians(a))) for a in range(0, 361, 5)]),
        ncg.Motion("20*phi + 3*sin(phi)", span=(0, 200)),
    ],
    ids=range(5),
)
def test_the_required_travel_sets_the_pinion_size(pitch):
    pair, angle = ncg.Pair(pitch, 20, rack=ncg.Rack()), np.array([35, 90, 170])
    assert pair.mate_angle(angle) == pytest.approx(20 * np.radians(angle) + 3 * np.sin(np.radians(angle)), abs=1e-4)
    assert pair.check().standoff < 0.001


def test_a_table_of_travel_is_read_in_the_unit_of_its_header(tmp_path):
    (tmp_path / "t.csv").write_text("angle (deg),travel (in)\n" + "\n".join(f"{a},{a / 72}" for a in range(0, 361, 10)))
    assert ncg.Pair(ncg.Motion(file=tmp_path / "t.csv"), 20, rack=ncg.Rack()).mate_angle(360) == pytest.approx(127)


def test_a_module_that_changes_the_travel_is_warned_of():
    assert "scales the rack's travel by 2" in ncg.Pair(ncg.Speed("10"), 20, 2, rack=ncg.Rack()).warnings[0]


def test_a_helical_rack_has_its_bolt_holes_and_backlash():
    pair = ROUND.replace(mate=ncg.Body(bolts=3, bolt_diameter=4), backlash=0.1, trace=ncg.Helical(20))
    plain = pair.replace(mate=ncg.Body(rim=10))
    assert plain.mate.solid().Volume() - pair.mate.solid().Volume() == pytest.approx(3 * 5 * np.pi * 4, rel=1e-3)
    assert pair.check().backlash_angle == pytest.approx((0.1, 0.1), abs=1e-3)  # mm of travel
    assert np.ptp(points(pair.mate.outline()).imag) > pair.mate_angle(360)


def test_exported_tables_give_the_racks_travel_in_mm_and_its_tooth_force(run):
    run("stress", ready("variable-rack"), "--no-fem", "--set", "load.torque=10", "-o", ".")
    motion, forces = (np.genfromtxt(f"{name}.csv", delimiter=",", names=True) for name in ("motion", "forces"))
    assert motion["gear2_travel"][-1] == pytest.approx(40 * np.pi)
    assert forces["stage1_force"][0] == pytest.approx(10_000 / 25 / np.cos(np.radians(20)))


@pytest.mark.parametrize(
    "options", [{"turns": "2:1"}, {"internal": True}, {"center_distance": 30}, {"mate": ncg.Body(bore=4)}], ids=str
)
def test_options_that_do_not_apply_to_a_rack_are_refused_by_name(options):
    with pytest.raises(ncg.InputError, match=f"^{next(iter(options))}"):
        ROUND.replace(**options)


def test_a_compound_stage_after_a_rack_is_refused():
    with pytest.raises(ncg.InputError, match="stage 2: the previous stage ends in a rack"):
        ncg.Train([ROUND, ncg.Pair(ncg.Circle(), 20, 2)])


@pytest.mark.parametrize("turns", [0.4, 1])
def test_a_rack_that_an_idler_drives_has_its_timing_mark_on_it(turns):
    first = ncg.Pair(ncg.Ellipse(0.2), 24, 2, width=4, timing_marks=True)
    rack = ncg.Train([first, ncg.Pair(driven_by="gear2", direction=-60, rack=ncg.Rack(turns))]).gears["gear3"]
    loops = rack.loops()
    assert shapely.Polygon(loops["OUTLINE"][0]).contains(shapely.Polygon(loops["MARK"][0]))


def test_a_short_racks_ratio_range_covers_only_its_travel():
    report = ncg.Pair(ncg.Speed("20 + 4*sin(phi)"), 25, rack=ncg.Rack(0.5)).report()
    assert report["ratio"] == pytest.approx([1 / 24, 1 / 20])
    assert report["stages"][0]["rack"]["speed"] == pytest.approx([20, 24])
