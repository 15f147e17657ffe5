"""Cholesky's method for a mesh that is a flat one stacked in layers, by nested dissection (George 1973).

The flat mesh is halved again and again. Going back up, the two halves' matrices are added, and the nodes
that now lie wholly inside are eliminated. All unknowns over one flat node go together, so the work is
dense products, which are several times as fast as a general sparse solver is here.
They are twice as fast again in single precision, whose error a few corrections then take out.
"""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ncg_cad.base.numeric import Array

_LEAF_SIZE = 100  # cells times unknowns per node, below which a part is not halved
_MAX_REFINEMENTS, _TOLERANCE = 5, 1e-7
_CUT_DIRECTIONS = np.exp(-1j * np.pi * np.arange(8) / 8)  # the directions that are tried


class _EliminationStep(NamedTuple):
    """The elimination of some nodes."""

    eliminated_nodes: Array
    boundary_nodes: Array
    inverse_factor: Array  # of the inner unknowns' Cholesky factor
    coupling: Array  # that, times their coupling to the outer ones


class FrontalSolver:
    """Takes what `Factors` does, and solves to `_SETTLED` of the largest displacement."""

    def __init__(self, unknowns: Array, matrices: Array, centres: Array, depth: int):
        self._arguments = (unknowns, matrices, centres, depth)
        self._single_precision: CholeskyFactors | None = None
        with suppress(np.linalg.LinAlgError):  # where single precision is too coarse for the matrix
            self._single_precision = CholeskyFactors(unknowns, matrices.astype(np.float32), centres, depth)

    @cached_property
    def _double_precision(self) -> "CholeskyFactors":
        return CholeskyFactors(*self._arguments)

    def solve(self, forces: Array) -> Array:
        """Both are (flat node, depth, case)."""
        if self._single_precision is None:
            return self._double_precision.solve(forces)
        unknowns, matrices = self._arguments[:2]
        gather = csr_matrix((np.ones(unknowns.size), (unknowns.ravel(), np.arange(unknowns.size))))
        moved, left = np.zeros_like(forces), forces
        for _ in range(_MAX_REFINEMENTS):
            moved += (step := self._single_precision.solve(left.astype(np.float32)))
            # Each step is smaller than the last by about as much as the first correction was.
            if (np.abs(step).max(axis=(0, 1)) <= _TOLERANCE**0.5 * np.abs(moved).max(axis=(0, 1))).all():
                return moved
            pushes = matrices @ moved.reshape(-1, forces.shape[2])[unknowns]
            left = forces - (gather @ pushes.reshape(unknowns.size, -1)).reshape(forces.shape)
        self._single_precision = None
        return self._double_precision.solve(forces)


class CholeskyFactors:
    """Unknown k of flat node n has the number n * depth + k.

    unknowns: (cell, layer, local), and matrices: (cell, layer, local, local), of the elements over each flat cell.
    centres: of the flat cells.
    """

    def __init__(self, unknowns: Array, matrices: Array, centres: Array, depth: int):
        self.dofs_per_node = depth
        self.steps = list[_EliminationStep]()
        self._nodes = np.array([np.unique(own // depth) for own in unknowns])  # (cell, node)
        self._cells_per_node = np.bincount(self._nodes.ravel())
        self._centers = centres
        self._eliminate(np.arange(len(unknowns)), unknowns, matrices)

    def _eliminate(self, cells: Array, unknowns: Array, matrices: Array) -> tuple[Array, Array]:
        """Eliminate what is inside some cells.

        Returns the nodes on their edge, and the matrix that is left on those.
        """
        depth, halves = self.dofs_per_node, []
        if len(cells) > max(_LEAF_SIZE // depth, 1):
            halves = [
                self._eliminate(half, unknowns, matrices) for half in _bisect_cells(cells, self._nodes, self._centers)
            ]
        own, count = np.unique(self._nodes[cells], return_counts=True)
        inner = own[count == self._cells_per_node[own]]
        outer = own[count < self._cells_per_node[own]]
        if halves:
            inner = np.intersect1d(inner, halves[0][0])  # the others are gone already
        size = len(inner) + len(outer)
        place = np.zeros(len(self._cells_per_node), dtype=int)
        place[np.concatenate([inner, outer])] = np.arange(size)
        if halves:
            front = _assemble_front(size, depth, [(place[edge], matrix) for edge, matrix in halves])
        else:
            at = place[unknowns[cells] // depth] * depth + unknowns[cells] % depth
            entry = at[..., :, None] * (size * depth) + at[..., None, :]
            front = np.bincount(entry.ravel(), matrices[cells].ravel(), (size * depth) ** 2).reshape(size * depth, -1)
            front = front.astype(matrices.dtype, copy=False)
        split = len(inner) * depth
        inverse = _invert_lower_triangular(np.linalg.cholesky(front[:split, :split]))
        coupling = inverse @ front[:split, split:]
        self.steps.append(_EliminationStep(inner, outer, inverse, coupling))
        left = coupling.T @ coupling
        return outer, np.subtract(front[split:, split:], left, out=left)

    def solve(self, forces: Array) -> Array:
        """Both are (flat node, depth, case)."""
        values, cases = forces.copy(), forces.shape[2]
        for inner, outer, inverse, coupling in self.steps:
            own = inverse @ values[inner].reshape(-1, cases)
            values[inner] = own.reshape(-1, self.dofs_per_node, cases)
            values[outer] -= (coupling.T @ own).reshape(-1, self.dofs_per_node, cases)
        for inner, outer, inverse, coupling in reversed(self.steps):
            own = values[inner].reshape(-1, cases) - coupling @ values[outer].reshape(-1, cases)
            values[inner] = (inverse.T @ own).reshape(-1, self.dofs_per_node, cases)
        return values


def _bisect_cells(cells: Array, nodes: Array, centres: Array) -> list[Array]:
    """By the straight cut that passes through the fewest nodes, for how even it leaves the two parts."""
    orders = np.argsort((_CUT_DIRECTIONS[:, None] * centres[cells]).real, axis=1)  # (direction, cell)
    local = np.unique(nodes[cells], return_inverse=True)[1].reshape(len(cells), -1)
    sizes, best = np.arange(1, len(cells)), []
    for order in orders:
        first = np.full(local.max() + 1, len(cells))
        last = np.zeros(local.max() + 1, dtype=int)
        np.minimum.at(first, local[order], np.arange(len(cells))[:, None])
        np.maximum.at(last, local[order], np.arange(len(cells))[:, None])
        shared = np.cumsum(np.bincount(first, minlength=len(cells)) - np.bincount(last, minlength=len(cells)))[:-1]
        cost = (shared + 1) / (sizes * (len(cells) - sizes))
        best.append((cost.min(), sizes[cost.argmin()]))
    direction = best.index(min(best))
    return np.split(cells[orders[direction]], [best[direction][1]])


def _assemble_front(size: int, depth: int, parts: list[tuple[Array, Array]]) -> Array:
    """Each part is the places of its nodes, and its matrix."""
    front = np.zeros((size, depth, size, depth), dtype=parts[0][1].dtype)
    for is_first, (places, matrix) in zip((True, False), parts, strict=True):
        blocks = matrix.reshape(len(places), depth, len(places), depth).transpose(0, 2, 1, 3)
        if is_first:
            front[places[:, None], :, places] = blocks
        else:
            front[places[:, None], :, places] += blocks
    return front.reshape(size * depth, -1)


def _invert_lower_triangular(lower: Array) -> Array:
    """Of a lower triangle, by halves. NumPy's products let other threads run, which SciPy's routine does not."""
    if (half := len(lower) // 2) < 32:
        return np.linalg.inv(lower)
    found = np.zeros_like(lower)
    found[:half, :half], found[half:, half:] = (
        _invert_lower_triangular(lower[:half, :half]),
        _invert_lower_triangular(lower[half:, half:]),
    )
    found[half:, :half] = -found[half:, half:] @ lower[half:, :half] @ found[:half, :half]
    return found
