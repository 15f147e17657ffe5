"""Nautilus gears and other stepped pairs."""

import ezdxf
import numpy as np
import pytest
from helpers import apart, assert_runs, in_place

import ncg_cad as ncg

NAUTILUS = ncg.Pair(ncg.Spiral(3), 30, 2, width=4)
SAW = ncg.Polar("20 + 3*mod(phi, 4)", stepped=True)
TWO_SPEEDS = ncg.Pair(ncg.Speed(points=[(0, 2), (120, 2), (120, 0.5), (360, 0.5)], stepped=True), 48, 2, width=4)
THETA = np.linspace(0, 2 * np.pi, 240)
DRAWN = 16 * 3 ** (THETA / (2 * np.pi)) * np.exp(1j * THETA)


def test_equal_spirals_roll_at_the_sum_of_their_end_radii_and_are_identical_parts():
    slope = np.log(3) / (2 * np.pi)
    min_radius = 30 * 2 * np.pi * slope / np.hypot(1, slope) / (3 - 1)
    stage = NAUTILUS.report()["stages"][0]
    assert NAUTILUS.center_distance == pytest.approx(4 * min_radius)
    assert stage["same_teeth"]
    assert stage["step"]["speed"] == pytest.approx([3, 1 / 3])
    assert 0 < stage["step"]["free_angle"] < 36


def test_a_nautilus_pair_turns_continuously_and_clears_its_step():
    train = ncg.Train([NAUTILUS])
    assert NAUTILUS.mate_angle(725) == pytest.approx(720 + NAUTILUS.mate_angle(5))
    assert_runs(train, [(1, 2)], [40, 200, 330, 400])
    for angle in np.arange(-8, 20, 1.0):
        driver, mate = in_place(train, angle).values()
        assert driver.intersection(mate).buffer(-0.001).is_empty


@pytest.mark.parametrize(("growth", "run"), [(3, "anticlockwise"), (1 / 3, "clockwise")])
def test_the_running_direction_is_the_one_in_which_the_drivers_radius_falls(growth, run):
    pair = NAUTILUS.replace(pitch=ncg.Spiral(growth))
    assert pair.report()["stages"][0]["step"]["run"] == run
    assert f"run the driver {run}" in pair.warnings[0]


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
def test_a_spiral_given_as_a_formula_table_or_outline_gives_the_same_gears(pitch):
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
def test_stepped_pairs_mesh_with_several_lobes_unequal_turns_or_herringbone_teeth(options):
    pair = NAUTILUS.replace(**options)
    assert_runs(ncg.Train([pair]), [(1, 2)], [70, 260])
    assert pair.mate.solid().isValid()


def test_the_pitch_curve_is_drawn_on_every_lobe(tmp_path):
    pair = NAUTILUS.replace(pitch=ncg.Spiral(2, lobes=2), teeth=48)
    pair.export(tmp_path, ["dxf"])
    drawn = ezdxf.readfile(tmp_path / "gear1.dxf").query("LWPOLYLINE[layer=='PITCH']")
    first, second = (np.array(line.get_points("xy")) for line in drawn)
    assert second == pytest.approx(-first, abs=1e-5)
    curve = pair.driver.pitch_curve(201)
    assert curve[101:-1] == pytest.approx(-curve[1:100])


def test_a_jump_or_a_full_turn_sector_gets_the_advice_to_set_stepped():
    for pitch in (ncg.Polar("20 + 3*phi"), ncg.Polar("20 + 3*phi", span=(0, 360))):
        with pytest.raises(ncg.DesignError, match="pitch.stepped = true works"):
            ncg.Pair(pitch, 36).check()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pitch": ncg.Polar("20 + 3*mod(phi, 5)", stepped=True)}, r"after the step at 286.5°.* teeth = \d+ works"),
        ({"pitch": SAW, "turns": "1:2"}, "0.5 sets of the 2 different lobes"),
        ({"pitch": ncg.Polar("20 + mod(phi, 0.05)*30", stepped=True)}, "jumps 126 times"),
        ({"pitch": ncg.Spiral(2, 2), "teeth": 45}, "teeth = 44 works"),
        ({"turns": "3:2"}, "1.5 steps"),
        ({"internal": True, "turns": "3:1"}, "internal: a stepped curve"),
    ],
)
def test_impossible_stepped_pairs_are_refused(options, message):
    with pytest.raises(ncg.NcgError, match=message):
        NAUTILUS.replace(**options)


@pytest.mark.parametrize("trace", [ncg.Spur(), ncg.Helical(20)], ids=repr)
def test_teeth_with_no_root_land_still_lead_into_the_nose(trace):
    pair = ncg.Pair(ncg.Spiral(2), 30, 1, width=3, cutter=ncg.InvoluteRack(28), trace=trace)
    assert pair.mate.solid().isValid()


def test_a_two_speed_pair_has_circular_pitch_arcs_and_identical_parts():
    stage = TWO_SPEEDS.report()["stages"][0]
    # A third of a turn at 2/3 of the distance, and two thirds at 1/3 of it, are 48 pitches.
    assert TWO_SPEEDS.center_distance == pytest.approx(48 * 2 * 9 / 8)
    assert np.unique(np.hypot(*TWO_SPEEDS.driver.pitch_curve().T).round(6)) == pytest.approx([36, 72])
    assert TWO_SPEEDS.mate_angle([60, 120, 240, 420]) == pytest.approx([120, 240, 300, 480])
    assert stage["same_teeth"]
    assert [(step["angle"], *step["speed"], step["pushed"]) for step in stage["step"]["each"]] == [
        pytest.approx((0, 0.5, 2, True)),
        pytest.approx((120, 2, 0.5, False)),
    ]
    assert "must coast across at 120°" in TWO_SPEEDS.warnings[1]
    # The involute's contact ratio for 72 and 36 teeth.
    paths = [np.sqrt((r + 2) ** 2 - (r * np.cos(np.pi / 9)) ** 2) - r * np.sin(np.pi / 9) for r in (36, 72)]
    assert stage["contact_ratio"] == pytest.approx([sum(paths) / (2 * np.pi * np.cos(np.pi / 9))] * 2, abs=1e-4)


def test_unlike_lobes_pass_each_of_their_steps_and_drive_between_them():
    train = ncg.Train([ncg.Pair(SAW, 48, width=4, trace=ncg.Helical(15))])
    assert_runs(train, [(1, 2)], [100, 300])
    for angle in np.add.outer([0, np.degrees(4)], np.arange(-9, 12, 3.0)).ravel():
        driver, mate = in_place(train, angle).values()
        assert driver.intersection(mate).buffer(-0.001).is_empty
    assert train.gears["gear2"].solid().isValid()


def test_unlike_lobes_are_the_same_from_a_formula_a_table_and_a_drawing():
    angles = np.concatenate([np.linspace(0, 4, 150), np.linspace(4, 2 * np.pi, 90)])
    radii = 20 + 3 * (angles - 4 * (np.arange(240) >= 150))
    drawn = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    exact = ncg.Pair(SAW, 48).mate.outline()
    for pitch in (
        ncg.Polar(points=np.column_stack([angles, radii]), stepped=True),
        ncg.Outline(points=drawn, stepped=True),
    ):
        assert apart(ncg.Pair(pitch, 48).mate.outline(), exact) < 0.005


@pytest.mark.parametrize(("middle", "top", "unlike"), [(180, 30, 1), (180, 30.1, 2), (179, 30, 2)])
def test_lobes_that_are_nearly_alike_are_not_made_alike(middle, top, unlike):
    pitch = ncg.Polar(points=[(0, 20), (middle, 30), (middle, 20), (360, top)], stepped=True)
    step = ncg.Pair(pitch, 48).report()["stages"][0]["step"]
    assert (step["count"], len(step["each"])) == (2, unlike)


def test_unlike_lobes_drive_an_idler_and_are_analysed_tooth_by_tooth():
    train = ncg.Train([TWO_SPEEDS, ncg.Pair(driven_by="gear2")])
    assert_runs(train, [(1, 2), (2, 3)], [45, 200])
    meshing = ncg.analyze(TWO_SPEEDS).stages[0]
    assert meshing.contact_ratio == pytest.approx(TWO_SPEEDS.check().contact_ratio[0], abs=1e-4)
    assert (np.diff(meshing.angle[:, 20]) > 0).all()
    assert 300 < meshing.angle.max() <= 360


def test_a_step_too_low_for_its_faces_to_meet_is_warned_of():
    low = NAUTILUS.replace(pitch=ncg.Spiral(1.1))
    assert "too low for its faces to meet" in low.warnings[1]
    assert (
        sum(np.hypot(*gear.pitch_curve().T).max() - 1.25 * 2 for gear in (low.driver, low.mate)) < low.center_distance
    )


def test_crowning_on_a_stepped_pair_is_not_counted_as_standoff():
    pitch, crowned = ncg.Polar("20 + 3.41*mod(phi, 3.55)", stepped=True), ncg.Body(crowning=0.0148)
    pair = ncg.Pair(pitch, 46, 0.815, width=6.7239, backlash=0.0481, trace=ncg.Helical(-18.6603), driver=crowned)
    assert pair.check().standoff < 1e-4


def test_a_ramp_between_breakpoints_and_a_doubled_row_are_no_steps():
    ramp = [(0, 20), (90, 20), (200, 26), (360, 26)]
    doubled = sorted([(angle, 20 + angle / 36) for angle in (*range(0, 361, 30), 120, 150)])
    for points, halfway in ((ramp, 23), (doubled, 20 + 145 / 36)):
        pair = ncg.Pair(ncg.Polar(points=points, stepped=True), 40)
        assert pair.report()["stages"][0]["step"]["count"] == 1
        assert pair.center_distance / (1 + pair.ratio(145)) == pytest.approx(halfway, abs=1e-3)


def test_a_drawn_step_face_that_leans_is_made_radial_with_a_warning():
    short = DRAWN[:-3]  # its outer corner is three sides short of the inner one
    pair = ncg.Pair(ncg.Outline(points=np.column_stack([short.real, short.imag]), pivot=(0, 0), stepped=True), 30)
    assert "step face was moved" in pair.warnings[0]
    assert pair.report()["stages"][0]["curve_moved"] == pytest.approx(abs(DRAWN[-1] - short[-1]), rel=0.15)


def test_an_asymmetric_fillet_that_passes_the_middle_of_its_space_leads_on_to_the_nose():
    pitch = ncg.Polar(points=[(0, 1.469), (240, 1.469), (240, 2.398), (360, 2.398)], stepped=True)
    cutter = ncg.InvoluteRack((17.6606, 27.565), addendum=0.9, dedendum=1.1007)
    assert ncg.Pair(pitch, 61, 0.758, cutter=cutter).driver.solid().isValid()


@pytest.mark.parametrize(
    "second", [{"pitch": ncg.Spiral(2), "teeth": 30, "module": 2}, {"pitch": ncg.Circle(), "teeth": 30, "module": 2}]
)
@pytest.mark.parametrize("phase", [0, 100])
def test_a_trains_ratio_is_right_across_the_jumps(second, phase):
    train = ncg.Train([ncg.Pair(ncg.Spiral(2), 30, 2), ncg.Pair(**second, phase=phase)], through_shafts=False)
    angles = np.linspace(0, 360, 40_001)
    ratios = np.diff(angles) / np.abs(np.diff(np.unwrap(train.poses(angles)["gear4"][3], period=360)))
    assert train.report()["ratio"] == pytest.approx([ratios.min(), ratios.max()], rel=1e-3)


def test_a_chain_has_one_running_direction():
    chain = ncg.Train([ncg.Pair(ncg.Spiral(2.5), 30, 2), ncg.Pair(driven_by="gear2")]).report()
    first, second = (stage["step"] for stage in chain["stages"])
    assert first["as_shown"] == second["as_shown"]
    assert first["run"] != second["run"]


def golden_spiral(offset):
    """Four tangent quarter circles, closed by a face from (160, 30) to (30, 0)."""
    arcs = [(0, 30), (-20j, 50), (30 - 20j, 80), (30 + 30j, 130)]
    quarter = np.linspace(0, np.pi / 2, 200)
    loop = offset + np.concatenate([c + r * 1j**k * np.exp(1j * quarter[k > 0 :]) for k, (c, r) in enumerate(arcs)])
    return np.column_stack([loop.real, loop.imag])


def test_a_spiral_of_arcs_has_its_shaft_in_line_with_its_face():
    report = ncg.Pair(ncg.Outline(points=golden_spiral(300 + 200j), stepped=True), 60).report()
    x, y = report["stages"][0]["pivot"]
    assert y - 200 == pytest.approx((x - 330) * 30 / 130, abs=1e-3)
    assert report["findings"][0]["code"] == "shaft-guessed"


@pytest.mark.parametrize("lobes", [1, 3])
def test_the_shaft_is_located_from_the_step_faces_of_true_spirals(lobes):
    fraction = np.linspace(0, 1, 300)
    loop = (
        100
        + 80j
        + np.concatenate(
            [20 * 2 ** (fraction / lobes) * np.exp(2j * np.pi * (k + fraction) / lobes + 1j) for k in range(lobes)]
        )
    )
    report = ncg.Pair(ncg.Outline(points=np.column_stack([loop.real, loop.imag]), stepped=True), 48).report()
    assert report["stages"][0]["pivot"] == pytest.approx([100, 80], abs=1e-3)
    assert "shaft-guessed" not in [finding["code"] for finding in report["findings"]]
