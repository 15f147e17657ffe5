"""SciPy's sparse LU solver for 2D models, where it is about three times as fast as the frontal solver."""

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import SuperLU, splu

from ncg_cad.base.numeric import Array


def factorize(stiffness: Any) -> SuperLU:
    """Return the LU factors of a sparse matrix that is symmetric and positive definite, and so needs no pivoting."""
    return splu(stiffness.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


class SparseSolver:
    """Assembles and factorises a stiffness matrix once, and then solves it for any forces.

    element_dofs: the global number of each element's degrees of freedom (dofs), with the axes (..., local dof).
    element_matrices: each element's stiffness matrix, with the axes (..., local dof, local dof).
    """

    def __init__(self, element_dofs: Array, element_matrices: Array):
        rows, columns = np.broadcast_arrays(element_dofs[..., :, None], element_dofs[..., None, :])
        self._factors = factorize(coo_matrix((element_matrices.ravel(), (rows.ravel(), columns.ravel()))))

    def solve(self, forces: Array) -> Array:
        """Return the displacements that the nodal `forces` cause. Both have the axes (node, axis, load case)."""
        return self._factors.solve(forces.reshape(-1, forces.shape[-1])).reshape(forces.shape)
