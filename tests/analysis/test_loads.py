"""Where a load acts, and the torque and forces that it puts on the motor and the shafts."""

import numpy as np
import pytest
from helpers import ready

import ncg_cad as ncg

ROUND = ncg.Pair(ncg.Circle(), (30, 30), 2)


def report(pairs, options=None, **load):
    return ncg.Train(pairs, load=ncg.Load(**load), **options or {}).report()


@pytest.mark.parametrize(("load", "speed"), [({"output_torque": 10}, 320.4), ({"torque": 10}, 260.0)])
def test_elliptical_gears_rattle_above_the_closed_form_speed(load, speed):
    pairs = [ncg.Pair(ncg.Ellipse(0.3), 31, 2)]
    inertia = 0.010057 - 1e-6 * pairs[0].mate.mass_properties().inertia
    assert report(pairs, output_inertia=inertia, **load)["rattle_speed"] == pytest.approx(speed, abs=0.1)
    for fraction, rattles in ((0.99, False), (1.01, True)):
        findings = report(pairs, output_inertia=inertia, speed=fraction * speed, **load)["findings"]
        assert any(finding["code"] == "rattle" for finding in findings) == rattles
    assert report([ROUND], output_inertia=1, **load)["rattle_speed"] is None


def test_a_force_on_a_rack_or_a_ram_takes_its_power_from_the_motor(tmp_path):
    rack = [ncg.Pair(ncg.Eccentric(20, 4), 24, rack=ncg.Rack())]
    speeds = report(rack, force=500)["stages"][0]["rack"]["speed"]
    assert report(rack, force=500)["input_torque"] == pytest.approx(np.multiply(speeds, 0.5), rel=1e-4)
    (table := tmp_path / "force.csv").write_text("angle (deg),force (kN)\n0,0.5\n120,0.5\n240,0.5\n360,0.5\n")
    assert report(rack, force=table)["input_torque"] == pytest.approx(np.multiply(speeds, 0.5), rel=1e-4)

    for acts, speed_key in (("always", "peak_speed"), ("steady", "steady_speed")):
        data = ncg.load(ready("press-drive"), {"load.force": 2000, "load.acts": acts}).report()
        assert data["input_torque"] == pytest.approx([0, 2 * np.max(data["task"][speed_key])], rel=1e-3, abs=0.1)


@pytest.mark.parametrize("carrier", [None, ncg.Carrier()])
def test_the_input_torque_includes_the_rate_of_change_of_kinetic_energy(carrier):
    pairs = [ncg.Pair(ncg.Ellipse(0.2), 21, 2), ncg.Pair(driven_by="gear2", direction=40)]
    train = ncg.Train(pairs, load=ncg.Load(output_torque=5, speed=600), carrier=carrier)
    angle, step, gears = np.arange(0, 360, 0.5), 0.02, train.report()["gears"]

    def energy(at):
        total, before, current, after = 0, *(train.poses(at + offset) for offset in (-step, 0, step))
        for gear in gears:
            dx, dy, _, spin = (after[gear["name"]] - before[gear["name"]]) / (2 * step)
            swing = 1j * spin * complex(*gear["center_of_mass"][:2]) * np.exp(1j * np.radians(current[gear["name"]][3]))
            total += gear["mass"] * (abs((dx + 1j * dy) * 180 / np.pi + swing) ** 2 - abs(swing) ** 2)
            total += gear["inertia"] * spin**2
        return total / 2e6 * (20 * np.pi) ** 2

    inertia = (energy(angle + step) - energy(angle - step)) / np.radians(2 * step)
    torque = 5 * train.motion(angle).speed[-1] + inertia
    assert np.ptp(inertia) > 0.3
    assert train.report()["input_torque"] == pytest.approx([torque.min(), torque.max()], abs=0.002)


def test_an_idlers_shaft_takes_both_tooth_forces_and_a_fast_gear_its_unbalance():
    in_line = report([ROUND, ncg.Pair(driven_by="gear2")], torque=30)
    normal = 1000 / np.cos(np.radians(20))
    assert list(in_line["shaft_forces"].values()) == pytest.approx([normal, 2000, normal], rel=1e-6)
    assert [stage["shaft_force"] for stage in in_line["stages"]] == pytest.approx([2000, 2000], rel=1e-6)
    planets = report([ncg.Pair(ncg.Circle(), 30, 2, planets=ncg.Planets(30, count=4))], torque=30)
    assert planets["stages"][0]["shaft_force"] == pytest.approx(500, rel=1e-6)

    data = report([ncg.Pair(ncg.Eccentric(30, 0.3), 30)], {"density": 30_000}, torque=1e-3, speed=3000)
    gear, tooth_force = data["gears"][0], data["stages"][0]["tooth_force"][1]
    unbalance_force = gear["mass"] * np.hypot(*gear["center_of_mass"][:2]) / 1000 * (100 * np.pi) ** 2
    assert abs(data["shaft_forces"]["shaft1"] - unbalance_force) < 1.01 * tooth_force
    assert data["shaft_forces"]["shaft1"] > 1.05 * tooth_force


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ({"force": 5}, "is for a rack or a ram.*give `output_torque`"),
        ({"torque": 5, "output_mass": 1}, "is for a rack or a ram.*give `output_inertia`"),
        ({"torque": 5, "force": 5}, "exactly one of"),
        ({"torque": 5, "hours": 100}, "without the speed; give `speed`"),
        ({"torque": 5, "acts": "working"}, "applies only to a `force`"),
    ],
)
def test_an_unsuitable_load_is_refused_with_its_cause(load, message):
    with pytest.raises(ncg.InputError, match=message):
        ncg.analyze(ncg.Train([ROUND], load=ncg.Load(**load))).report()


def test_gears_are_still_made_if_their_load_cannot_be_rated():
    (finding,) = report([ROUND], force=5)["findings"]
    assert (finding["code"], finding["grave"]) == ("load-not-rated", True)
