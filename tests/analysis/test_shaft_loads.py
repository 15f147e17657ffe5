"""The forces on shafts, against equilibrium and published figures, and the displacement of pumps and meters."""

import csv

import numpy as np
import pytest
from helpers import points, polygon, ready

import ncg_cad as ncg

STEADY = ncg.Load(torque=10, speed=1e-3)  # so slow that inertia does not count


def moment_about_axis(shaft, gear=None):
    """Return the moment in N·m of the forces on a shaft, or on one of its gears, anticlockwise about the axis."""
    arms = ((load.point[:, :2] - shaft.axis, load.force) for load in shaft.forces if gear in (None, load.gear))
    return sum(arm[:, 0] * force[:, 1] - arm[:, 1] * force[:, 0] for arm, force in arms) / 1000


def test_the_thrust_of_the_nrel_gearbox_is_the_published_one():
    pair = ncg.Pair(ncg.Circle(), (24, 95), 14, width=360, shift=(0.48, 0.6691), trace=ncg.Helical(10))
    loads = pair.shaft_loads([0], ncg.Load(torque=40_953, speed=1e-3))
    assert abs(loads["shaft1"].thrust[0]) == pytest.approx(42_329.8, rel=1e-4)


@pytest.mark.parametrize("helix", [20, -20])
def test_a_helix_pushes_as_a_screw_does_and_tilts_the_shaft(helix):
    """The driver turns clockwise seen from +Z. With a right hand, it screws itself down into its mate's teeth."""
    pair = ncg.Pair(ncg.Circle(), 20, 2, width=10, trace=ncg.Helical(helix))
    shaft = pair.shaft_loads(30, STEADY)["shaft1"]
    radius = 20 / np.cos(np.radians(20))
    tangential = 10_000 / radius
    radial, thrust = (
        tangential * np.tan(np.radians(20)) / np.cos(np.radians(20)),
        tangential * np.tan(np.radians(helix)),
    )
    assert shaft.force[0] == pytest.approx([-radial, tangential, -thrust], rel=1e-6)
    lower, upper = shaft.bearing_forces(-15, 65)
    assert upper[0] == pytest.approx([(-radial * 20 + thrust * radius) / 80, tangential / 4], rel=1e-6)
    assert shaft.bearing_forces("-1.5 cm", "6.5 cm")[1] == pytest.approx(upper)
    assert (lower + upper)[0] == pytest.approx(shaft.force[0, :2])


def test_the_shafts_of_a_train_are_in_equilibrium():
    first = ncg.Pair(ncg.Ellipse(0.25), 25, 2, trace=ncg.Helical(15))
    second = ncg.Pair(ncg.Circle(), (18, 36), 2, direction=60, trace=ncg.Helical(-20))
    train = ncg.Train([first, second], load=STEADY, through_shafts=False)
    angles = np.arange(0, 720, 7.0)
    shafts = train.shaft_loads(angles)
    every_force = [load for shaft in shafts.values() for load in shaft.forces]
    assert sum(load.force for load in every_force) == pytest.approx(0, abs=1e-6)
    assert sum(np.cross(load.point, load.force) for load in every_force) == pytest.approx(0, abs=1e-4)
    assert moment_about_axis(shafts["shaft1"]) == pytest.approx(10)
    assert moment_about_axis(shafts["shaft2"]) == pytest.approx(0, abs=1e-4)
    assert moment_about_axis(shafts["shaft2"], "gear2") == pytest.approx(shafts["shaft2"].torque, rel=1e-5)
    assert shafts["shaft3"].torque == pytest.approx(10 * train.ratio(angles))
    assert sorted({load.height for load in shafts["shaft2"].forces if load.source != "inertia"}) == [
        5,
        15 + train.spacing,
    ]
    # The second driver turns the other way, and so has the opposite thrust for the same hand.
    (thrust,) = (load.force[:, 2] for load in shafts["shaft2"].forces if load.source == "gear4")
    assert thrust == pytest.approx(-shafts["shaft2"].torque / (0.018 / np.cos(np.pi / 9)) * np.tan(np.pi / 9), rel=1e-5)


@pytest.mark.parametrize(
    "name", ["variable-rack", "spiral-sectors", "nautilus", "internal-ring", "satellite-motor", "planetary", "planter"]
)
def test_the_vectors_have_the_lengths_that_the_rating_gives_for_any_mechanism(name, tmp_path):
    train = ncg.load(ready(name)).replace(
        load=ncg.Load(speed=60, **{"force" if "rack" in name else "output_torque": 2})
    )
    ncg.analyze(train).export(tmp_path)
    with (tmp_path / "shafts.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    table = {column: np.array([float(row[column]) for row in rows]) for column in rows[0]}
    for shaft in (column.removesuffix("_force") for column in table if column.endswith("_force")):
        lengths = np.hypot(table[f"{shaft}_x"], table[f"{shaft}_y"])
        assert lengths == pytest.approx(table[f"{shaft}_force"], rel=1e-4, abs=1e-3)
    assert train.shaft_loads(table["input_angle"][5])["shaft1"].force[0, 0] == pytest.approx(
        table["shaft1_x"][5], abs=0.01
    )


@pytest.mark.parametrize("count", [1, 3])
def test_the_sun_the_ring_and_the_carrier_are_in_equilibrium(count):
    planets = ncg.Planets(teeth=18, count=count, carrier=True)
    loads = ncg.Pair(ncg.Circle(), 24, 1.5, trace=ncg.Helical(20), planets=planets).shaft_loads([20, 77], STEADY)
    sun, ring, carrier = (loads[name] for name in ("shaft1", "gear2", "shaft2"))
    assert (ring.torque, carrier.torque) == (pytest.approx(25), pytest.approx(35))
    assert abs(ring.thrust) == pytest.approx(10_000 / 18 * np.sin(np.radians(20)))
    every_force = [*sun.forces, *ring.forces, *carrier.forces]
    assert sum(load.force for load in every_force) == pytest.approx(0, abs=1e-6)
    assert sum(np.cross(load.point, load.force) for load in every_force) == pytest.approx(0, abs=1e-4)


def test_each_copy_on_a_carrier_is_named_as_the_source_of_its_force():
    train = ncg.Train([ncg.Pair(ncg.Circle(), 20, 2)], carrier=ncg.Carrier(arm=50, count=2))
    forces = train.shaft_loads([0], ncg.Load(output_torque=10))["shaft1"].forces
    assert [load.source for load in forces] == ["gear2", "gear3", "inertia"]


def test_a_train_that_branches_is_refused_since_its_forces_would_cancel():
    with pytest.raises(ncg.DesignError, match="branches"):
        ncg.load(ready("idler-chain")).shaft_loads([0], STEADY)


def test_a_missing_load_and_an_angle_beyond_a_stop_are_refused():
    sectors = ncg.load(ready("spiral-sectors"))
    with pytest.raises(ncg.InputError, match="no load"):
        ncg.Pair(ncg.Circle(), 20, 2).shaft_loads([0])
    with pytest.raises(ncg.InputError, match="angle"):
        sectors.shaft_loads([0, 1000], STEADY)


def test_a_round_gear_pump_has_the_textbook_displacement_and_ripple():
    pair = ncg.Pair(ncg.Circle(), 18, 3, width=20)
    base_pitch = 3 * np.pi * np.cos(np.radians(20))
    mean_rate = 30**2 - 27**2 - base_pitch**2 / 12
    stage = pair.report()["stages"][0]
    assert pair.displacement == stage["displacement"] == pytest.approx(2 * np.pi * 20 * mean_rate, rel=1e-3)
    assert stage["flow_ripple"] == pytest.approx(base_pitch**2 / 4 / mean_rate, rel=0.01)


def test_an_oval_meter_passes_the_crescents_between_its_gears_and_its_case():
    pair = ncg.Pair(ncg.Oval(30, 20), 42, width=25)
    crescents = np.pi * pair.driver.swept_radius**2 - polygon(points(pair.driver.pitch_curve())).area
    assert pair.displacement == pytest.approx(2 * crescents * 25, rel=0.005)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("variable-rack", "rack"),
        ("internal-ring", "ring"),
        ("spiral-sectors", "sectors"),
        ("nautilus", "steps"),
        ("elliptical-pair", "one lobe"),
    ],
)
def test_a_pair_that_cannot_seal_a_case_has_no_displacement(name, reason):
    with pytest.raises(ncg.DesignError, match=reason):
        _ = ncg.load(ready(name)).pairs[0].displacement


@pytest.mark.parametrize(
    ("keys", "reason"),
    [({"trace": ncg.Herringbone(25, gap=3)}, "groove"), ({"planets": ncg.Planets(teeth=18, count=3)}, "chambers")],
)
def test_a_groove_or_a_round_sun_gives_no_displacement(keys, reason):
    with pytest.raises(ncg.DesignError, match=reason):
        _ = ncg.Pair(ncg.Circle(), 24, 2, **keys).displacement
