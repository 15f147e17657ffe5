"""Identifying old gears in solids and drawings that are made from the textbook formulas."""

import pickle

import numpy as np
import pytest
from helpers import pair as ready_pair
from helpers import points
from old_gears import circle, clock_wheel, involute_gear, prism, repeated, save_solid

import ncg_cad as ncg

TEETH = involute_gear(20, 1.5, flank_points=30, thinning=0.04)


def gear():
    return prism(TEETH, 0, 8)


def rod(diameter, bottom=-50, top=50, center=0j, sides=96):
    return prism(circle(diameter, center, sides), bottom, top)


def helical(degrees, width):
    """Return a gear of normal module 1.5 and 20°, whose hand is right if `degrees` is positive."""
    beta = np.radians(degrees)
    m_t, alpha_t = 1.5 / np.cos(beta), np.degrees(np.arctan(np.tan(np.radians(20)) / np.cos(beta)))
    loop = involute_gear(20, m_t, alpha_t, addendum=np.cos(beta), flank_points=12, thinning=0.04)
    return prism(loop, 0, width, twist=np.degrees(width * np.tan(beta) / (10 * m_t)))


def pair_of(folder, *solids, part=None, **stage):
    return ncg.Pair(ncg.Existing(save_solid(folder / "a.stl", *solids, turn=0.9), unit="mm", part=part), **stage)


def codes(pair):
    return [finding["code"] for finding in pair.report()["findings"] if finding["code"] != "undercut"]


def outline_pair(loop, **stage):
    return ncg.Pair(ncg.Existing(points=np.column_stack([loop.real, loop.imag])), **stage)


@pytest.mark.parametrize(
    ("solids", "hub"),
    [
        (lambda: [gear() + rod(14, 8, 17) - rod(6)], (14, 9)),
        (lambda: [gear() + rod(14, -9, 0) - rod(6)], (14, 9)),
        (lambda: [gear() - rod(6), rod(14, 7, 17) - rod(6)], (14, 9)),
        (lambda: [gear() + rod(36, -1, 0) + rod(36, 8, 9) - rod(6)], (None, None)),
        (lambda: [gear() - rod(22, 3, 9) - rod(6)], (None, None)),
        (lambda: [gear() - rod(11, 2, 9, sides=6) - rod(6)], (None, None)),
        (lambda: [gear() - rod(6), rod(5.9, -20, 30)], (None, None)),
        (lambda: [gear() - rod(6), rod(120, -6, -1, 30, sides=4)], (None, None)),
    ],
    ids=["hub", "hub below", "separate hub", "flanges", "dish", "nut trap", "on its shaft", "over a plate"],
)
def test_the_width_the_bore_and_the_hub_are_read_from_a_solid(tmp_path, solids, hub):
    pair = pair_of(tmp_path, *solids())
    body = pair.driver.body
    assert pair.center_distance == pytest.approx(30, abs=2e-3)
    assert (pair.driver.width, pair.mate.width, body.bore, (body.hub, body.hub_length)) == (8, 8, 6, hub)
    assert codes(pair) == []


def test_a_pinion_that_is_much_longer_than_it_is_wide_is_read_along_its_axis(tmp_path):
    pair = pair_of(tmp_path, prism(involute_gear(14, 1), 0, 60))
    assert (pair.teeth, pair.driver.width) == ((14, 14), 60)


@pytest.mark.parametrize("degrees", [20, -35])
def test_a_helix_is_read_with_its_hand_and_its_normal_module(tmp_path, degrees):
    pair = pair_of(tmp_path, helical(degrees, 8) - rod(6))
    assert (pair.trace, pair.module) == (ncg.Helical(degrees), pytest.approx(1.5, abs=1e-4))
    assert pair.report()["stages"][0]["pressure_angle"] == pytest.approx([20, 20], abs=0.01)
    # From the bottom to the top, the copy's teeth advance anticlockwise for a right hand, as the old gear's do.
    lower, upper = (points(pair.driver.outline(z)) for z in (3.9, 4.1))
    advance = np.angle((upper**20).sum() / (lower**20).sum())
    assert np.sign(advance) == np.sign(degrees)
    assert pickle.loads(pickle.dumps(pair)).replace(backlash=0.2).trace == pair.trace


def test_a_herringbone_is_read_and_a_worm_is_refused(tmp_path):
    half = helical(30, 5)
    pair = pair_of(tmp_path, half + half.mirror((0, 0, 1)))
    assert (pair.trace, pair.driver.width) == (ncg.Herringbone(30), 10)
    with pytest.raises(ncg.DesignError, match="helix of 5.*worm"):
        pair_of(tmp_path, prism(TEETH, 0, 6, twist=np.degrees(6 * np.tan(np.radians(55)) / 15)))


def test_given_keys_win_over_the_solid_and_a_wrong_trace_is_warned_of(tmp_path):
    solid = helical(20, 8) - rod(6)
    pair = pair_of(tmp_path, solid, width=10, trace=ncg.Helical(20), driver=ncg.Body(bore=5), mate=ncg.Body(bore=7))
    assert (pair.driver.width, pair.driver.body.bore, pair.mate.body.bore) == (10, 5, 7)
    assert "trace-differs" not in codes(pair)
    for trace in (ncg.Spur(), ncg.Helical(-20)):
        assert "trace-differs" in codes(pair_of(tmp_path, solid, trace=trace))


def test_each_row_of_a_cluster_gear_is_a_part(tmp_path):
    cluster = prism(involute_gear(40, 1), 0, 5) + prism(involute_gear(18, 1), 5, 14) - rod(5)
    wheel, pinion = (pair_of(tmp_path, cluster, part=part) for part in (None, 2))
    assert (wheel.teeth[0], wheel.driver.width, codes(wheel)) == (40, 5, ["other-curve"])
    assert (pinion.teeth[0], pinion.driver.width, codes(pinion)) == (18, 9, [])
    with pytest.raises(ncg.InputError, match="shows only 2 shapes"):
        pair_of(tmp_path, cluster, part=3)


@pytest.mark.parametrize(
    ("hole", "bore", "expected_codes"),
    [
        (lambda: rod(8, sides=20), 8, []),
        (lambda: rod(8) ^ rod(13.6, sides=3), 8, ["bore-not-copied"]),
        (lambda: rod(8) + prism(np.array([5 + 1j, -5 + 1j, -5 - 1j, 5 - 1j]), -9, 9), 8, ["bore-not-copied"]),
        (lambda: rod(8 * np.sqrt(2), sides=4), 8, ["bore-not-copied"]),
        (lambda: rod(26.1), None, ["bore-not-copied"]),
        (lambda: rod(5, center=8) + rod(5, center=-8), None, []),
    ],
    ids=["faceted", "three flats", "two keyways", "square", "no wall", "two holes"],
)
def test_no_bore_keeps_a_round_gear_from_being_read(tmp_path, hole, bore, expected_codes):
    pair = pair_of(tmp_path, gear() - hole())
    assert pair.report()["stages"][0]["ratio"] == pytest.approx([1, 1], abs=1e-9)
    assert (pair.driver.body.bore, codes(pair)) == (bore and pytest.approx(bore, abs=0.02), expected_codes)


@pytest.mark.parametrize(
    ("stage", "bore"), [({}, 12), ({"turns": "8:1"}, 25), ({"turns": "1:2"}, 8), ({"rack": ncg.Rack()}, None)]
)
def test_the_mate_gets_a_bore_for_its_torque_that_leaves_a_sound_wall(tmp_path, stage, bore):
    pair = pair_of(tmp_path, prism(involute_gear(32, 1), 0, 8) - rod(12), **stage)
    assert pair.mate.body.bore == bore
    assert "thin-wall" not in codes(pair)


def test_in_a_train_the_mate_gets_the_bore_of_the_next_gear_on_its_shaft(tmp_path):
    second = ncg.Pair(ncg.Circle(), 18, 1, driver=ncg.Body(bore=8, bore_shape="d"), direction=90)
    train = ncg.Train([pair_of(tmp_path, gear() - rod(6)), second])
    assert (train.gears["gear2"].body.bore, train.gears["gear2"].body.bore_shape) == (8, "d")
    assert "bores-differ" not in codes(train)


@pytest.mark.parametrize(
    ("teeth", "module", "angle", "addendum", "flank_points"),
    [(10, 2.5, 25, 0.8, 8), (15, 8 / np.pi, 28, 1, 5), (33, 25.4 / 24, 22.5, 0.8, 60), (13, 2.766, 28, 1, 6)],
)
def test_stub_teeth_and_unusual_angles_are_read_even_from_coarse_facets(teeth, module, angle, addendum, flank_points):
    pair = outline_pair(involute_gear(teeth, module, angle, 0, addendum, flank_points, thinning=0.03))
    stage = pair.report()["stages"][0]
    assert (pair.module, stage["pressure_angle"][0]) == (pytest.approx(module, rel=2e-4), pytest.approx(angle, abs=0.2))
    assert stage["existing"]["addendum"] == pytest.approx(addendum, abs=0.01)
    assert "not-involute" not in codes(pair)


def test_clock_teeth_and_a_stepped_gear_are_named_for_what_they_are():
    wheel = outline_pair(clock_wheel(48, 1))
    assert wheel.center_distance == pytest.approx(48, rel=0.01)
    assert any("cycloidal, as in a clock" in warning for warning in wheel.warnings)
    with pytest.raises(ncg.DesignError, match="stepped gear"):
        outline_pair(points(ready_pair("nautilus").driver.outline()))


def test_a_drawn_gear_is_preferred_to_its_construction_circles_but_not_to_a_ring_round_it(tmp_path):
    def read(*diameters):
        polygon = " ".join(f"{point.real:.4f},{point.imag:.4f}" for point in TEETH)
        circles = "".join(f'<circle r="{diameter / 2}"/>' for diameter in diameters)
        (tmp_path / "a.svg").write_text(
            '<svg xmlns="http://www.w3.org/2000/svg" width="60mm" height="60mm" viewBox="-30 -30 60 60">'
            f'<g fill="none" stroke="black"><polygon points="{polygon}"/>{circles}</g></svg>'
        )
        return ncg.Pair(ncg.Existing(tmp_path / "a.svg"))

    pair = read(33, 30, 6)
    assert (pair.teeth[0], pair.driver.body.bore, codes(pair)) == (20, pytest.approx(6, abs=0.01), [])
    with pytest.raises(ncg.DesignError, match="ring gear"):
        read(45)


def test_square_teeth_are_counted_and_get_a_gear_with_a_warning():
    tooth = np.array([18, 22, 22, 18]) * np.exp(1j * np.pi / 40 * np.array([-1.2, -0.9, 0.9, 1.2]))
    pair = outline_pair(repeated(tooth, 20))
    assert pair.teeth[0] == 20
    assert {"not-involute", "teeth-worn"} & set(codes(pair))


def test_an_old_gear_in_a_later_stage_keeps_its_keyway_and_the_gear_on_its_shaft_follows(tmp_path):
    keyway = prism(np.array([5.4 + 1.5j, 1.5j, -1.5j, 5.4 - 1.5j]) * np.exp(0.5j), -9, 9)
    old = pair_of(tmp_path, gear() - rod(8) - keyway)
    first = ncg.Pair(ncg.Circle(), (20, 40), 2, mate=ncg.Body(bore=8, bore_shape="keyed"))
    train = ncg.Train([first, old], through_shafts=False)
    mate, copy = train.gears["gear2"], train.gears["gear3"]
    assert (copy.body.bore, *copy.body.keyway) == pytest.approx((8, 3, 1.4), abs=0.01)
    # The copy turns the other way, so it is the mirror image, keyway and all.
    assert (copy.body.key_angle + old.driver.body.key_angle + 180) % 360 == pytest.approx(180)
    directions = [train.poses(25)[name][3] + gear.body.key_angle for name, gear in (("gear2", mate), ("gear3", copy))]
    assert (directions[0] - directions[1] + 180) % 360 == pytest.approx(180)


def test_a_set_screw_through_the_teeth_or_a_clamping_slit_does_not_hide_the_bore(tmp_path):
    for cut in (
        rod(3, 0, 30).rotate((0, 90, 0)).translate((0, 0, 4)),
        prism(np.array([0.3j, -0.3j, 20 - 0.3j, 20 + 0.3j]), -9, 9).rotate((0, 0, 9)),
    ):
        pair = pair_of(tmp_path, gear() - rod(6) - cut)
        assert (pair.teeth[0], pair.driver.width, pair.driver.body.bore) == (20, 8, pytest.approx(6, abs=0.03))
        assert pair.cutter.dedendum == pytest.approx(1.25, abs=0.03)
