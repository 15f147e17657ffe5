"""SciPy's sparse solver for flat models, where it is about three times as fast as the frontal one."""

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import SuperLU, splu

from ncg_cad.base.numeric import Array


def factorize(stiffness: Any) -> SuperLU:
    """The factors of a sparse matrix that is symmetric and positive definite, and so needs no pivoting."""
    return splu(stiffness.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


class SparseSolver:
    """`unknowns` (..., local) and `matrices` (..., local, local) are those of the elements."""

    def __init__(self, unknowns: Array, matrices: Array):
        rows, columns = np.broadcast_arrays(unknowns[..., :, None], unknowns[..., None, :])
        self._factors = factorize(coo_matrix((matrices.ravel(), (rows.ravel(), columns.ravel()))))

    def solve(self, forces: Array) -> Array:
        """The displacements. Both are (node, axis, case)."""
        return self._factors.solve(forces.reshape(-1, forces.shape[-1])).reshape(forces.shape)
