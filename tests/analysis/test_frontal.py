"""The solvers for finite elements, against SciPy's on the same matrix."""

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import spsolve

from ncg_cad.analysis.strength.fem.frontal import CholeskyFactors, FrontalSolver
from ncg_cad.analysis.strength.fem.sparse import SparseSolver

ROWS, COLUMNS = 9, 6


def stacked_grid(layers, softness):
    """Random elements on a grid of cells, each joining two levels. Every third is softer by a factor."""
    rng, (row, column), depth = np.random.default_rng(0), np.indices((ROWS, COLUMNS)).reshape(2, -1), 3 * (layers + 1)
    nodes = ((COLUMNS + 1) * row + column)[:, None] + [0, 1, COLUMNS + 1, COLUMNS + 2]
    in_layer = 3 * np.arange(layers)[:, None] + np.arange(6)
    unknowns = (nodes[:, None, :, None] * depth + in_layer[:, None]).reshape(len(nodes), layers, -1)
    roots = rng.normal(size=(*unknowns.shape, 30))
    roots[::3, ..., 1:] *= softness**0.5
    forces = rng.normal(size=((ROWS + 1) * (COLUMNS + 1), depth, 3))
    return unknowns, roots @ roots.swapaxes(2, 3), row + 1j * column, depth, forces


@pytest.mark.parametrize("softness", [1, 1e-3, 1e-8], ids=["even", "uneven", "too uneven for single precision"])
@pytest.mark.parametrize("layers", [1, 6])
def test_every_solver_agrees_with_scipy(layers, softness):
    unknowns, matrices, centres, depth, forces = stacked_grid(layers, softness)
    rows, columns = np.broadcast_arrays(unknowns[..., None], unknowns[:, :, None])
    stiffness = coo_matrix((matrices.ravel(), (rows.ravel(), columns.ravel()))).tocsc()
    expected = spsolve(stiffness, forces.reshape(-1, 3)).reshape(forces.shape)
    for solver in (
        FrontalSolver(unknowns, matrices, centres, depth),
        CholeskyFactors(unknowns, matrices, centres, depth),
        SparseSolver(unknowns, matrices),
    ):
        assert np.abs(solver.solve(forces) - expected).max() < 1e-6 * np.abs(expected).max()
