"""Spokes and balance."""

import numpy as np
import pytest
import shapely
import trimesh
from helpers import machine, points, polygon, reimported

import ncg_cad as ncg

OVAL = ncg.Pair(ncg.Oval(60, 45), 44, width=5)


def windows(pair):
    return [polygon(window.polyline(0.002)) for window in machine(pair).components[0].part.features.windows]


@pytest.mark.parametrize(
    "options",
    [{}, {"pitch": ncg.Spiral(2.5), "module": 1.5}, {"pitch": ncg.Polar("60*exp(0.1*phi)", span=(0, 200))}],
    ids=["oval", "nautilus", "sector"],
)
def test_spokes_leave_sound_walls_and_one_valid_solid(options, tmp_path):
    pair = OVAL.replace(driver=ncg.Body(bore=10, hub=20, spokes=4), **options)
    openings, gear = windows(pair), pair.driver
    assert len(openings) == 4
    assert min(a.distance(b) for k, a in enumerate(openings) for b in openings[:k]) > 2.4 * pair.module
    assert shapely.union_all(openings).distance(polygon(points(gear.outline())).exterior) > 2.6 * pair.module
    solid, mesh = gear.solid() if options else reimported(gear.solid(), tmp_path), gear.mesh()
    assert solid.isValid()
    assert solid.Volume() == pytest.approx(gear.mass_properties().volume, rel=1e-4)
    assert trimesh.Trimesh(mesh.vertices, mesh.triangles).is_volume


@pytest.mark.parametrize("spokes", [0, 5])
def test_balance_brings_the_centre_of_mass_onto_the_shaft(spokes):
    body = ncg.Body(bore=10, bore_shape="keyed", key_angle=70, balance=True, spokes=spokes)
    pair = ncg.Pair(ncg.Ellipse(0.1), 61, 2, width=5, driver=body)
    assert np.hypot(*pair.driver.solid().Center().toTuple()[:2]) < 0.01
    assert not pair.warnings


def test_a_window_with_a_neck_does_not_become_two_that_overlap():
    openings = windows(ncg.load("assemblies/nautilus.toml", {"stage1.driver.spokes": 4, "stage1.driver.balance": True}))
    assert min(a.distance(b) for k, a in enumerate(openings) for b in openings[:k]) > 2


def test_a_keyway_is_balanced_by_one_drilled_hole():
    pair = ncg.Pair(ncg.Circle(), 60, 2, driver=ncg.Body(bore=12, bore_shape="keyed", balance=True))
    assert np.hypot(*pair.report()["gears"][0]["center_of_mass"][:2]) < 1e-3
    assert len(windows(pair)) == 1


def test_a_gear_that_is_already_balanced_gets_no_pocket():
    assert windows(OVAL.replace(driver=ncg.Body(balance=True))) == []


def test_residual_unbalance_is_reported_with_the_counterweight_that_cancels_it():
    pair = ncg.Pair(ncg.Ellipse(0.35), 31, 2, driver=ncg.Body(bore=8, balance=True))
    gear = pair.report()["gears"][0]
    weight = gear["counterweight"]
    assert "counterweight of" in pair.warnings[-1]
    assert gear["mass"] * np.array(gear["center_of_mass"][:2]) == pytest.approx(
        -weight["mass"] * np.array(weight["at"])
    )


def test_spokes_without_room_and_balancing_a_ring_are_refused():
    with pytest.raises(ncg.DesignError, match="driver.spokes = 6: there is no room.*works"):
        ncg.Pair(ncg.Circle(), 18, 2, driver=ncg.Body(bore=10, spokes=6)).check()
    with pytest.raises(ncg.InputError, match="mate.balance: a ring has no web"):
        OVAL.replace(internal=True, turns="3:1", mate=ncg.Body(balance=True))


def test_rounding_errors_do_not_move_the_windows_of_a_gear_that_cannot_be_balanced():
    curve, body = ncg.Polar("1 + 0.35*cos(phi) + 0.1*sin(2*phi)"), ncg.Body(bore=8, balance=True)
    gears = [ncg.Pair(curve, 40, 2 + k * 1e-13, driver=body).report()["gears"][0] for k in range(3)]
    assert all(gear["counterweight"] for gear in gears)
    assert [gear["volume"] for gear in gears] == pytest.approx([gears[0]["volume"]] * 3, rel=1e-6)
