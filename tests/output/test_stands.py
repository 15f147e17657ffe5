"""The stand holds racks, planets and stepped pairs, and is in the way of none."""

import numpy as np
import pytest
import trimesh
from helpers import machine, train
from manifold3d import Manifold, Mesh64

import ncg_cad as ncg
from ncg_cad.output.formats.stand.whole import stand


def solid(mesh):
    return Manifold(Mesh64(np.ascontiguousarray(mesh.vertices), mesh.triangles.astype(np.uint64)))


@pytest.mark.parametrize("name", ["variable-rack", "satellite-motor", "idler-chain"])
def test_every_gear_rests_on_the_stand_and_runs_clear_of_it(name):
    built = machine(train(name).replace(printing=ncg.Printing(stand=True)))
    parts = stand(built, 0.02)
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
