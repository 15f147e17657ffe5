"""The stand holds racks, planets and stepped pairs, and collides with none of them."""

from itertools import combinations

import numpy as np
import pytest
import trimesh
from helpers import machine, train
from manifold3d import Manifold, Mesh64

import ncg_cad as ncg
from ncg_cad.output.formats.stand.assembly import stand_meshes


def solid(mesh):
    return Manifold(Mesh64(np.ascontiguousarray(mesh.vertices), mesh.triangles.astype(np.uint64)))


@pytest.mark.parametrize("name", ["variable-rack", "satellite-motor", "idler-chain"])
def test_every_gear_rests_on_the_stand_and_runs_clear_of_it(name):
    built = machine(train(name).replace(printing=ncg.Printing(stand=True)))
    parts = stand_meshes(built, 0.02)
    base = solid(parts["stand"]).translate((0, 0, -5))
    for angle in np.radians([0, 170, 350]):
        for gear in built.components[:3]:
            turn, shift = gear.pose(angle)
            placed = (
                solid(parts[gear.name]).rotate((0, 0, np.degrees(turn))).translate((shift.real, shift.imag, gear.z))
            )
            assert (placed ^ base).volume() < 1e-3
            assert (placed.translate((0, 0, -0.1)) ^ base).volume() > 0.1


def test_the_nautilus_has_its_link_bar(tmp_path):
    train("nautilus").export(tmp_path, ["stl"])
    bar, top = (trimesh.load_mesh(tmp_path / f"{name}.stl") for name in ("link1", "link1-top"))
    assert bar.is_volume
    assert top.euler_number == -2  # two holes
    ends = bar.vertices[bar.vertices[:, 2] > bar.bounds[1, 2] - 1e-6]
    assert np.ptp(ends[:, 0]) == pytest.approx(train("nautilus").pairs[0].center_distance + 6 - 0.3, abs=0.02)


@pytest.mark.parametrize("name", ["indexer", "planter"])
def test_a_carriers_stand_goes_together_holds_gear1_and_runs_clear(name):
    built = machine(train(name).replace(printing=ncg.Printing(stand=True)))
    parts, parts_by_name = (
        {key: solid(mesh) for key, mesh in stand_meshes(built, 0.02).items()},
        {part.name: part for part in built.parts},
    )
    base = parts["stand"].translate((0, 0, parts_by_name["carrier-lower"].z - 5))

    def placed(key, angle, extra_degrees=0.0):
        turn, shift = parts_by_name[key].pose(angle)
        if key.startswith("arm"):  # it is printed with its pin on +X, and its tip is its farthest point
            x, y, _ = max(parts[key].to_mesh().vert_properties, key=np.linalg.norm)
            turn = turn - np.arctan2(y, x)
        return (
            parts[key]
            .rotate((0, 0, np.degrees(turn) + extra_degrees))
            .translate((shift.real, shift.imag, parts_by_name[key].z))
        )

    assert (placed("gear1", 0, extra_degrees=8) ^ base).volume() > 0.1
    for angle in (0.3, 2.5):
        solids = [base, *(placed(key, angle) for key in parts_by_name if key in parts)]
        assert max((first ^ second).volume() for first, second in combinations(solids, 2)) < 1e-3
        for key in ("gear1", "gear2"):
            assert (placed(key, angle).translate((0, 0, -0.1)) ^ placed("carrier-lower", angle)).volume() > 0.1
    assert {"crank", "pin2", "pin3", "spacer3"} <= set(parts)
    assert all(len(part.decompose()) == 1 for part in parts.values())
