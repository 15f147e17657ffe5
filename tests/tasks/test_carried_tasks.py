"""Dwells, reversals and paths are solved on a carrier. The tests measure the results from the poses alone."""

import ezdxf
import numpy as np
import pytest
from helpers import apart, train

import ncg_cad as ncg
from ncg_cad.api.design_file.overrides import parse_setting

ANGLES = np.linspace(0, 360, 721)
THETA = np.radians(ANGLES[:-1])
SOLVED = ncg.Pair(ncg.Solved(), 36)


def in_line(task, teeth=(60, 30)):
    back = ncg.Pair(ncg.Circle(), teeth, center_distance=90, direction=180)
    return ncg.Train([ncg.Pair(ncg.Solved(), 48, center_distance=90), back], task=task, carrier=ncg.Carrier())


def turned(gear_train):
    turn = gear_train.poses(ANGLES)["gear4"][3]
    return np.radians(turn - turn[0])


def rows(loop):
    return np.column_stack([loop.real, loop.imag])


def traced(gear_train):
    x, y, _, turn = gear_train.poses(np.arange(0, 360, 0.2))["gear4"]
    return rows(x + 1j * y + np.exp(1j * np.radians(turn)) * complex(*gear_train.report()["carrier"]["tip"]))


def following(pairs=(SOLVED, SOLVED), **keys):
    return ncg.Train(pairs, task=ncg.TipPath(**keys), carrier=ncg.Carrier())


@pytest.mark.parametrize(("teeth", "turns"), [((60, 30), 1), ((40, 32), 0.25), ((30, 40), -0.25)])
def test_a_dwell_stands_still_and_never_backs_up(teeth, turns):
    psi = turned(in_line(ncg.Follow(ncg.Motion("0"), over=(0, 60)), teeth)) / turns
    assert np.ptp(psi[ANGLES <= 60]) < 1e-7
    assert np.diff(psi).min() > -1e-8
    assert psi[-1] == pytest.approx(2 * np.pi)


@pytest.mark.parametrize(
    ("law", "teeth", "anticlockwise"),
    [("phi + 1.2*sin(phi)", (60, 30), 1), ("0.4*sin(phi) + 0.05*sin(2*phi)", (40, 40), -1)],
)
def test_a_law_may_back_up_or_only_swing(law, teeth, anticlockwise):
    truth = eval(law, vars(np) | {"phi": np.radians(ANGLES)})
    for given in (ncg.Motion(law), ncg.Motion(points=np.column_stack([ANGLES, np.degrees(truth)])[::4])):
        assert anticlockwise * turned(in_line(ncg.Follow(given), teeth)) == pytest.approx(truth, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        '[[stage]]\nteeth = 40\nmodule = 2\nturns = "4:1"\npitch = { kind = "speed", formula = "1 - cos(phi)" }',
        'task = { kind = "speed", formula = "0", over = [0, 60] }\n[[stage]]\nteeth = 40\nmodule = 2\npitch = "solved"',
    ],
)
def test_a_stalling_law_is_sent_to_a_carrier_with_advice_that_works_as_typed(text, tmp_path):
    (path := tmp_path / "stalls.toml").write_text(text)
    with pytest.raises(ncg.DesignError, match=r"stalls.*a \[carrier\] .* works") as caught:
        ncg.load(path)
    report = ncg.load(path, dict(map(parse_setting, caught.value.advice[0].entry()["set"]))).report()
    assert (report["carrier"]["radius"], report["carrier"]["speed"][0]) == pytest.approx((0, 0), abs=1e-9)
    assert report["task"]["error"] < 1e-4
    assert not report["warnings"]


def test_a_dwell_whose_output_orbits_is_warned_of_with_advice():
    gear_train = in_line(ncg.Follow(ncg.Speed("0"), over=(0, 60)))
    (message,) = gear_train.replace(
        pairs=[gear_train.pairs[0].replace(), gear_train.pairs[1].replace(direction=90)]
    ).warnings
    assert "stage2.center_distance = 90 with stage2.direction = 180 works" in message


def known_path(arm, depth=0.45):
    elbow = THETA + depth * np.sin(THETA + 1) + 0.05 * np.sin(2 * THETA)
    return np.exp(-1j * THETA) * (80 + arm * np.exp(1j * elbow))


@pytest.mark.parametrize("arm", [140j, 30])
def test_a_path_gives_back_the_radius_and_the_arm_that_traced_it(arm):
    path = rows(known_path(arm))
    gear_train = following(points=path[::-1] + np.array([7, 3]), pivot=(7, 3))
    report = gear_train.report()
    assert (report["carrier"]["radius"], report["carrier"]["arm"]) == pytest.approx((80, abs(arm)), abs=2e-3)
    assert apart(traced(gear_train), path) < 0.005
    assert not report["warnings"]


def test_a_figure_of_eight_in_a_drawing_is_followed_through_its_crossing(tmp_path):
    path, document = rows(180 + 80 * np.cos(THETA) + 20j * np.sin(2 * THETA)), ezdxf.new(units=4)
    document.modelspace().add_lwpolyline(path, close=True)
    document.saveas(tmp_path / "eight.dxf")
    given = ncg.Pair(ncg.Ellipse(0.05), 24, center_distance=35, direction=30)
    gear_train = following([given, SOLVED], file=tmp_path / "eight.dxf")
    assert apart(traced(gear_train), path) < 0.01
    assert not [finding for finding in gear_train.report()["findings"] if finding["grave"]]


def test_a_drawn_path_gets_the_nearest_feasible_path_and_its_error_is_reported():
    square = [(100, -40), (180, -40), (180, 40), (100, 40)]
    gear_train = following(points=square)
    report, edges = (
        gear_train.report(),
        np.linspace(square, np.roll(square, -1, axis=0), 200).swapaxes(0, 1).reshape(-1, 2),
    )
    assert report["findings"][0]["code"] == "path-fitted"
    assert report["task"]["error"] == pytest.approx(apart(traced(gear_train), edges), rel=1e-3)
    assert report["task"]["error"] < 4
    assert min(stage["contact_ratio"][0] for stage in report["stages"]) >= 1.2


def test_given_gears_get_the_arm_that_best_fits_the_path():
    pairs = [ncg.Pair(ncg.Ellipse(0.15, a=21), 31), ncg.Pair(driven_by="gear2")]
    x, y, _, turn = ncg.Train(pairs, carrier=ncg.Carrier(150, 60)).poses(ANGLES[:-1])["arm1"]
    report = following(pairs, points=rows(x + 1j * y + 150 * np.exp(1j * np.radians(turn)))).report()
    assert (report["carrier"]["arm"], report["carrier"]["arm_angle"]) == pytest.approx((150, 60), abs=0.01)
    assert "MISSES ITS TASK" in following(pairs, points=rows(known_path(140))).summary()


@pytest.mark.parametrize(
    ("pairs", "carrier", "message"),
    [
        ([SOLVED, SOLVED], None, r"has no carrier; add \[carrier\]"),
        ([SOLVED], ncg.Carrier(), r"round the pivot 0 times.*further \[\[stage\]\].* works"),
        ([SOLVED, SOLVED.replace(module=2)], ncg.Carrier(), "stage 2: the path sets the size of this stage"),
        ([SOLVED, SOLVED], ncg.Carrier(arm=100), "carrier.arm: the arm is chosen to suit the path"),
        ([SOLVED.replace(center_distance=90), SOLVED], ncg.Carrier(), "already put it 90 mm away"),
    ],
)
def test_a_train_that_cannot_follow_a_path_is_refused(pairs, carrier, message):
    with pytest.raises(ncg.NcgError, match=message):
        ncg.Train(pairs, task=ncg.TipPath(points=rows(known_path(140))), carrier=carrier)


@pytest.mark.parametrize(("name", "module", "ratio"), [("planter", 1.19338, 0.80526), ("indexer", 1.49278, 1.25)])
def test_ready_carrier_designs_keep_their_module_and_ratio(name, module, ratio):
    first = train(name).pairs[0]
    assert (first.module, float(first.ratio(100))) == pytest.approx((module, ratio), abs=1e-5)


def path_design(folder, size, points="[[90, -50], [150, -60], [175, 0], [160, 45], [120, 20], [95, 30]]", stages=2):
    stage = f'[[stage]]\n{size}\npitch = "solved"\n'
    (folder / "path.toml").write_text(
        f'task = {{ kind = "path", points = {points} }}\ncarrier = {{}}\n{stage * stages}'
    )
    return folder / "path.toml"


def assert_follows_path_with(design, advice):
    report = ncg.load(design, advice).report()
    assert "path-fitted" in [finding["code"] for finding in report["findings"]]
    assert min(stage["contact_ratio"][0] for stage in report["stages"]) >= 1.2


@pytest.mark.parametrize(("size", "code"), [("teeth = 15", "low-contact-ratio"), ("module = 1", "path-missed")])
def test_a_path_with_too_few_teeth_gets_smaller_ones_as_advice(size, code, tmp_path):
    design = path_design(tmp_path, size)
    finding = next(finding for finding in ncg.load(design).report()["findings"] if finding["code"] == code)
    assert_follows_path_with(design, dict(map(parse_setting, finding["advice"][0]["set"])))


@pytest.mark.parametrize("size", ["module = 3", "module = 6"], ids=["teeth refused", "curves refused"])
def test_advice_does_not_resize_gears_whose_size_the_path_sets(size, tmp_path):
    design = path_design(tmp_path, size)
    with pytest.raises(ncg.DesignError) as refusal:
        ncg.load(design).report()
    assert refusal.value.advice
    for advice in refusal.value.advice:
        assert_follows_path_with(design, advice.settings)


def test_a_further_stage_is_not_advised_if_the_path_would_still_be_missed(tmp_path):
    design = path_design(tmp_path, "teeth = 37", "[[40, -60], [170, -70], [180, 60], [120, 10], [50, 70]]", stages=3)
    with pytest.raises(ncg.DesignError, match="goes round the pivot") as refusal:
        ncg.load(design)
    assert not refusal.value.advice
