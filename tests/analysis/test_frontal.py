"""The solver for layered meshes."""

import numpy as np
import pytest

from ncg_cad.analysis.strength.fem.frontal import Factors


@pytest.mark.parametrize("depth", [2, 30])
def test_it_agrees_with_a_dense_solve(depth):
    rng, (row, column) = np.random.default_rng(0), np.indices((7, 5)).reshape(2, -1)
    nodes = (6 * row + column)[:, None] + [0, 1, 6, 7]
    unknowns = (nodes[..., None] * depth + np.arange(depth)).reshape(35, 1, -1)
    roots = rng.normal(size=(35, 1, 4 * depth, 5 * depth))
    matrices, whole = roots @ roots.swapaxes(2, 3), np.zeros((48 * depth,) * 2)
    np.add.at(whole, (unknowns[..., None], unknowns[:, :, None]), matrices)
    forces = rng.normal(size=(48, depth, 2))
    found = Factors(unknowns, matrices, row + 1j * column, depth).solve(forces)
    assert found.reshape(-1, 2) == pytest.approx(np.linalg.solve(whole, forces.reshape(-1, 2)), abs=1e-10)
