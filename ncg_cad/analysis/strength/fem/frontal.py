"""Cholesky's method for a 3D mesh that is a 2D mesh stacked in layers, by nested dissection (George 1973).

The 2D mesh is halved again and again. Going back up, the matrices of two halves are added into one dense matrix, the
front, and the nodes that now lie wholly inside are eliminated. A node here is a node of the 2D mesh, with all the
degrees of freedom (dofs) that are stacked over it. So the work consists of dense matrix products, which are several
times as fast as a general sparse solver is on these meshes.

The products are twice as fast again in single precision, whose error a few steps of iterative refinement then remove.
"""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ncg_cad.base.numeric import Array

_LEAF_SIZE = 100  # a set of cells is not halved if its cell count times the dofs per node is at most this
_MAX_REFINEMENTS = 5  # the most solutions in single precision, before double precision is used instead
_TOLERANCE = 1e-7  # the error that is aimed for, as a fraction of the largest displacement
_CUT_DIRECTIONS = np.exp(-1j * np.pi * np.arange(8) / 8)  # rotations that give the directions in which cuts are tried


class _EliminationStep(NamedTuple):
    """The part of the Cholesky factor that eliminates the inner nodes (i) of one front from its boundary nodes (b)."""

    eliminated_nodes: Array
    boundary_nodes: Array
    inverse_factor: Array  # L⁻¹, where L·Lᵀ = K_ii
    coupling: Array  # L⁻¹·K_ib


class FrontalSolver:
    """Solves in single precision with iterative refinement, and falls back on double precision if that fails.

    The arguments are those of `CholeskyFactors`. The error is about `_TOLERANCE` of the largest displacement.
    """

    def __init__(self, element_dofs: Array, element_matrices: Array, cell_centers: Array, dofs_per_node: int):
        self._arguments = (element_dofs, element_matrices, cell_centers, dofs_per_node)
        self._single_precision: CholeskyFactors | None = None
        with suppress(np.linalg.LinAlgError):  # this is raised if single precision is too coarse for the matrix
            self._single_precision = CholeskyFactors(
                element_dofs, element_matrices.astype(np.float32), cell_centers, dofs_per_node
            )

    @cached_property
    def _double_precision(self) -> "CholeskyFactors":
        return CholeskyFactors(*self._arguments)

    def solve(self, forces: Array) -> Array:
        """Return the displacements that the `forces` cause. Both have the axes (2D node, dof of that node, case)."""
        if self._single_precision is None:
            return self._double_precision.solve(forces)
        element_dofs, element_matrices = self._arguments[:2]
        # This matrix adds up the elements' forces at each global dof.
        assembly = csr_matrix((np.ones(element_dofs.size), (element_dofs.ravel(), np.arange(element_dofs.size))))
        displacements, residual = np.zeros_like(forces), forces
        for _ in range(_MAX_REFINEMENTS):
            displacements += (correction := self._single_precision.solve(residual.astype(np.float32)))
            # Each step shrinks the error by about the relative size of the first correction. So once a correction is
            # within the square root of the tolerance, the error that it leaves is taken to be within the tolerance.
            if (np.abs(correction).max(axis=(0, 1)) <= _TOLERANCE**0.5 * np.abs(displacements).max(axis=(0, 1))).all():
                return displacements
            element_forces = element_matrices @ displacements.reshape(-1, forces.shape[2])[element_dofs]
            residual = forces - (assembly @ element_forces.reshape(element_dofs.size, -1)).reshape(forces.shape)
        self._single_precision = None  # the refinement has not converged
        return self._double_precision.solve(forces)


class CholeskyFactors:
    """The Cholesky factorisation of a layered mesh's stiffness matrix, in the precision of its element matrices.

    element_dofs: the global dofs of the elements over each 2D cell, with the axes (cell, layer, local dof). Dof k of
        the 2D node n has the number n * dofs_per_node + k.
    element_matrices: the stiffness matrices of those elements, with the axes (cell, layer, local dof, local dof).
    cell_centers: the centre of each 2D cell, as a complex number.
    """

    def __init__(self, element_dofs: Array, element_matrices: Array, cell_centers: Array, dofs_per_node: int):
        self.dofs_per_node = dofs_per_node
        self.steps = list[_EliminationStep]()
        self._nodes = np.array([np.unique(dofs // dofs_per_node) for dofs in element_dofs])  # (cell, node)
        self._cells_per_node = np.bincount(self._nodes.ravel())
        self._centers = cell_centers
        self._eliminate(np.arange(len(element_dofs)), element_dofs, element_matrices)

    def _eliminate(self, cells: Array, element_dofs: Array, element_matrices: Array) -> tuple[Array, Array]:
        """Eliminate the nodes that belong to these `cells` only, by recursion on two halves, and record the `steps`.

        Return the nodes that the cells share with other cells, and the Schur complement that is left on those nodes.
        """
        dofs_per_node, halves = self.dofs_per_node, []
        if len(cells) > max(_LEAF_SIZE // dofs_per_node, 1):
            halves = [
                self._eliminate(half, element_dofs, element_matrices)
                for half in _bisect_cells(cells, self._nodes, self._centers)
            ]
        nodes, use_counts = np.unique(self._nodes[cells], return_counts=True)
        inner_nodes = nodes[use_counts == self._cells_per_node[nodes]]
        boundary_nodes = nodes[use_counts < self._cells_per_node[nodes]]
        if halves:  # the only inner nodes that are left are those on the cut between the halves
            inner_nodes = np.intersect1d(inner_nodes, halves[0][0])
        # Assemble the front, with the inner nodes first: from the two halves, or else from the elements.
        node_count = len(inner_nodes) + len(boundary_nodes)
        index_in_front = np.zeros(len(self._cells_per_node), dtype=int)
        index_in_front[np.concatenate([inner_nodes, boundary_nodes])] = np.arange(node_count)
        if halves:
            front = _assemble_front(
                node_count, dofs_per_node, [(index_in_front[half_nodes], matrix) for half_nodes, matrix in halves]
            )
        else:
            front_dofs = (
                index_in_front[element_dofs[cells] // dofs_per_node] * dofs_per_node
                + element_dofs[cells] % dofs_per_node
            )
            flat_index = front_dofs[..., :, None] * (node_count * dofs_per_node) + front_dofs[..., None, :]
            front = np.bincount(
                flat_index.ravel(), element_matrices[cells].ravel(), (node_count * dofs_per_node) ** 2
            ).reshape(node_count * dofs_per_node, -1)
            front = front.astype(element_matrices.dtype, copy=False)
        split = len(inner_nodes) * dofs_per_node
        inverse_factor = _invert_lower_triangular(np.linalg.cholesky(front[:split, :split]))
        coupling = inverse_factor @ front[:split, split:]
        self.steps.append(_EliminationStep(inner_nodes, boundary_nodes, inverse_factor, coupling))
        update = coupling.T @ coupling
        return boundary_nodes, np.subtract(front[split:, split:], update, out=update)

    def solve(self, forces: Array) -> Array:
        """Return the displacements that the `forces` cause. Both have the axes (2D node, dof of that node, case)."""
        values, case_count = forces.copy(), forces.shape[2]
        for inner_nodes, boundary_nodes, inverse_factor, coupling in self.steps:  # forward substitution
            inner_values = inverse_factor @ values[inner_nodes].reshape(-1, case_count)
            values[inner_nodes] = inner_values.reshape(-1, self.dofs_per_node, case_count)
            values[boundary_nodes] -= (coupling.T @ inner_values).reshape(-1, self.dofs_per_node, case_count)
        for inner_nodes, boundary_nodes, inverse_factor, coupling in reversed(self.steps):  # back substitution
            boundary_values = values[boundary_nodes].reshape(-1, case_count)
            inner_values = values[inner_nodes].reshape(-1, case_count) - coupling @ boundary_values
            values[inner_nodes] = (inverse_factor.T @ inner_values).reshape(-1, self.dofs_per_node, case_count)
        return values


def _bisect_cells(cells: Array, cell_nodes: Array, cell_centers: Array) -> list[Array]:
    """Split `cells` in two by a straight cut, which passes through few nodes and leaves parts of similar size.

    Of all cuts in the `_CUT_DIRECTIONS`, it is that with the fewest shared nodes over the product of the parts' sizes.
    `cell_nodes` has the axes (cell, node), and like the complex `cell_centers` it covers the whole mesh.
    """
    orders = np.argsort((_CUT_DIRECTIONS[:, None] * cell_centers[cells]).real, axis=1)  # (direction, cell)
    local_nodes = np.unique(cell_nodes[cells], return_inverse=True)[1].reshape(len(cells), -1)
    part_sizes, best_cuts = np.arange(1, len(cells)), []
    for order in orders:
        # A cut passes through a node if it falls between the first and the last cell in the order that use that node.
        first_use = np.full(local_nodes.max() + 1, len(cells))
        last_use = np.zeros(local_nodes.max() + 1, dtype=int)
        np.minimum.at(first_use, local_nodes[order], np.arange(len(cells))[:, None])
        np.maximum.at(last_use, local_nodes[order], np.arange(len(cells))[:, None])
        shared_counts = np.cumsum(
            np.bincount(first_use, minlength=len(cells)) - np.bincount(last_use, minlength=len(cells))
        )[:-1]
        cost = (shared_counts + 1) / (part_sizes * (len(cells) - part_sizes))
        best_cuts.append((cost.min(), part_sizes[cost.argmin()]))
    direction = best_cuts.index(min(best_cuts))
    return np.split(cells[orders[direction]], [best_cuts[direction][1]])


def _assemble_front(node_count: int, dofs_per_node: int, halves: list[tuple[Array, Array]]) -> Array:
    """Return the sum of the matrices of two halves, as one dense matrix on a front of `node_count` nodes.

    Each half is given as the indices of its nodes in the front, and its matrix on those nodes.
    """
    front = np.zeros((node_count, dofs_per_node, node_count, dofs_per_node), dtype=halves[0][1].dtype)
    for is_first, (indices, matrix) in zip((True, False), halves, strict=True):
        blocks = matrix.reshape(len(indices), dofs_per_node, len(indices), dofs_per_node).transpose(0, 2, 1, 3)
        if is_first:
            front[indices[:, None], :, indices] = blocks
        else:
            front[indices[:, None], :, indices] += blocks
    return front.reshape(node_count * dofs_per_node, -1)


def _invert_lower_triangular(lower: Array) -> Array:
    """Return the inverse of a lower triangular matrix, by recursion on its two diagonal blocks.

    NumPy's matrix products let other threads run meanwhile, which SciPy's routine for this does not.
    """
    if (half := len(lower) // 2) < 32:
        return np.linalg.inv(lower)
    inverse = np.zeros_like(lower)
    inverse[:half, :half], inverse[half:, half:] = (
        _invert_lower_triangular(lower[:half, :half]),
        _invert_lower_triangular(lower[half:, half:]),
    )
    inverse[half:, :half] = -inverse[half:, half:] @ lower[half:, :half] @ inverse[:half, :half]
    return inverse
