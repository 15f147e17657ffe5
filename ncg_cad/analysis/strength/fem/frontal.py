"""Cholesky's method for a 3D mesh that is a 2D mesh stacked in layers, by nested dissection (George 1973).

The 2D mesh is halved again and again. Going back up, the matrices of two halves are added into one dense matrix, the
front, and the nodes that now lie wholly inside are eliminated. A node here is a node of the 2D mesh, with all the
degrees of freedom (dofs) that are stacked over it. So the work consists of dense matrix products, which are several
times as fast as a general sparse solver is on these meshes.

The products are twice as fast again in single precision, whose error a few steps of iterative refinement then remove.
"""

from contextlib import suppress
from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs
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
        self._element_dofs, self._element_matrices, self._centers = element_dofs, element_matrices, cell_centers
        self._node_positions = np.zeros(self._nodes.max() + 1, dtype=complex)  # roughly: the mean of its cells' centres
        np.add.at(
            self._node_positions, self._nodes, cell_centers[:, None] / np.bincount(self._nodes.ravel())[self._nodes]
        )
        self._eliminate(np.arange(len(element_dofs)), boundary_nodes=np.empty(0, dtype=int))

    def _eliminate(self, cells: Array, boundary_nodes: Array) -> Array:
        """Eliminate all nodes of these `cells` but the `boundary_nodes`, by recursion, and record the `steps`.

        Return the Schur complement that is left on the boundary nodes. Of it, and of every front, only the lower
        triangle is valid. That is enough, because each half keeps its boundary nodes in the order of the front.
        """
        is_leaf = len(cells) <= max(_LEAF_SIZE // self.dofs_per_node, 1)
        halves = [] if is_leaf else _bisect_cells(cells, self._nodes, self._centers)
        half_uses = [self._mask_of(self._nodes[half]) for half in halves or [cells]]
        inner_nodes = np.flatnonzero(half_uses[0] & half_uses[-1] & ~self._mask_of(boundary_nodes))
        inner_nodes = inner_nodes[_order_along_line(self._node_positions[inner_nodes])]
        front_nodes = np.concatenate([inner_nodes, boundary_nodes])
        split, size = len(inner_nodes) * self.dofs_per_node, len(front_nodes) * self.dofs_per_node
        # The front is kept as three blocks, [[K_ii, ·], [K_bi, K_bb]], on each of which BLAS can work in place.
        if is_leaf:
            front = self._assemble_elements(cells, front_nodes)
            inner, coupling, update = front[:split, :split], front[split:, :split], front[split:, split:]
        else:
            indices = [np.flatnonzero(uses[front_nodes]) for uses in half_uses]
            half_updates = [self._eliminate(half, front_nodes[at]) for half, at in zip(halves, indices, strict=True)]
            inner, coupling, update = (
                np.zeros(shape, self._element_matrices.dtype, order="F")
                for shape in ((split, split), (size - split, split), (size - split, size - split))
            )
            for at, half_update in zip(indices, half_updates, strict=True):
                _add_lower_triangle((inner, coupling, update), at, half_update, self.dofs_per_node)
        if not split:
            return update
        potrf, trtri = get_lapack_funcs(("potrf", "trtri"), (inner,))
        trmm, syrk = get_blas_funcs(("trmm", "syrk"), (inner,))
        factor, failed_row = potrf(inner, lower=True, overwrite_a=True)
        if failed_row:
            raise np.linalg.LinAlgError("the matrix is not positive definite in this precision")
        inverse_factor = trtri(factor, lower=True, overwrite_c=True)[0]
        if len(boundary_nodes):
            coupling = trmm(1.0, inverse_factor, coupling, side=1, lower=True, trans_a=True, overwrite_b=True)
            update = syrk(-1.0, coupling, beta=1.0, c=update, lower=True, overwrite_c=True)
        self.steps.append(_EliminationStep(inner_nodes, boundary_nodes, inverse_factor, coupling.T))
        return update

    def _mask_of(self, nodes: Array) -> Array:
        """Return for each node of the mesh whether it is among these."""
        mask = np.zeros(len(self._node_positions), dtype=bool)
        mask[nodes] = True
        return mask

    def _assemble_elements(self, cells: Array, front_nodes: Array) -> Array:
        """Return the sum of the matrices of the elements over some cells, as a dense matrix on the `front_nodes`."""
        index_in_front = np.zeros(len(self._node_positions), dtype=int)
        index_in_front[front_nodes] = np.arange(len(front_nodes))
        node, dof = np.divmod(self._element_dofs[cells], self.dofs_per_node)
        front_dofs, size = index_in_front[node] * self.dofs_per_node + dof, len(front_nodes) * self.dofs_per_node
        flat_index = front_dofs[..., :, None] * size + front_dofs[..., None, :]
        front = np.zeros(size * size, self._element_matrices.dtype)
        np.add.at(front, flat_index.ravel(), self._element_matrices[cells].ravel())
        return front.reshape(size, size, order="F")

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
    ranks = np.argsort(orders, axis=1)
    # A cut passes through a node if it falls between the first and the last cell in the order that use that node.
    nodes = cell_nodes[cells].ravel()
    by_node = np.argsort(nodes)
    use_ranks = ranks[:, by_node // cell_nodes.shape[1]]  # (direction, use of a node by a cell)
    first_uses = np.flatnonzero(np.diff(nodes[by_node], prepend=-1))
    row_starts = len(cells) * np.arange(len(orders))[:, None]
    first_counts, last_counts = (
        np.bincount((extreme.reduceat(use_ranks, first_uses, axis=1) + row_starts).ravel(), minlength=orders.size)
        for extreme in (np.minimum, np.maximum)
    )
    shared_counts = np.cumsum((first_counts - last_counts).reshape(orders.shape), axis=1)[:, :-1]
    part_sizes = np.arange(1, len(cells))
    costs = (shared_counts + 1) / (part_sizes * (len(cells) - part_sizes))
    direction, cut = np.unravel_index(costs.argmin(), costs.shape)
    return np.split(cells[orders[direction]], [part_sizes[cut]])


def _order_along_line(points: Array) -> Array:
    """Return the order of complex points along their principal axis. Neighbours on a cut then follow each other."""
    offsets = points - points.sum() / max(len(points), 1)
    return np.argsort((offsets * np.sqrt((offsets**2).sum()).conj()).real)


def _add_lower_triangle(
    blocks: tuple[Array, Array, Array], node_indices: Array, matrix: Array, dofs_per_node: int
) -> None:
    """Add a matrix's lower triangle to a front, in which its nodes have the rising `node_indices`.

    `blocks` are the front's K_ii, K_bi and K_bb. Each run of consecutive inner or boundary nodes is added as a whole.
    """
    inner_count = len(blocks[0]) // dofs_per_node
    starts = np.flatnonzero((np.diff(node_indices, prepend=-2) != 1) | (node_indices == inner_count)).tolist()
    runs = []
    for start, end in pairwise([*starts, len(node_indices)]):
        is_boundary = int(node_indices[start] >= inner_count)
        first = int(node_indices[start]) - is_boundary * inner_count
        in_block, in_matrix = (slice(k * dofs_per_node, (k + end - start) * dofs_per_node) for k in (first, start))
        runs.append((is_boundary, in_block, in_matrix))
    for column_run, row_run in combinations_with_replacement(runs, 2):
        (is_boundary_column, block_columns, columns), (is_boundary_row, block_rows, rows) = column_run, row_run
        blocks[is_boundary_column + is_boundary_row][block_rows, block_columns] += matrix[rows, columns]
