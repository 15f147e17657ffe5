"""Linear elasticity of a tooth and its neighbours, by quadratic isoparametric finite elements.

A 2D model consists of nine-node quadrangles in plane strain. A 3D model stacks the same mesh across the face width, as
layers of 27-node bricks. Both are integrated by Gauss's rule with three points along each axis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.spatial import cKDTree
from skfem import ElementQuad2

from ncg_cad.base.numeric import Array, to_xy

from .frontal import FrontalSolver
from .segment import ToothSegment
from .sparse import SparseSolver

_ELEMENTS_PER_BATCH = 16  # so few stiffness matrices stay in the processor's cache while their terms are added


@dataclass(frozen=True)
class ToothField:
    """The finite element solution for one loaded tooth and its neighbours, without the load factors.

    points: the coordinates of the nodes in the gear's frame, in mm, with the axes (node, axis). A 2D model has x and y,
        and a 3D model also has z, which is measured from mid-face.
    cells: the nodes of each cell for viewing, as indices into `points`: 4 for a quadrangle, or 8 for a brick.
    displacement: the displacement of each node, in mm, with the same axes as `points`.
    principal: the largest principal stress at each node, in MPa.
    von_mises: the von Mises stress at each node, in MPa.
    root: the indices of the nodes on the loaded fillet, without any that are close to the load itself.
    """

    points: Array
    cells: Array
    displacement: Array
    principal: Array
    von_mises: Array
    root: Array

    @property
    def root_stress(self) -> float:
        """The largest principal stress on the loaded fillet, in MPa."""
        return float(self.principal[self.root].max())


class ToothModel:
    """The factorised stiffness matrix of a tooth segment, which is held fast along its cut edges.

    layer_count: the number of layers of bricks across the face. With 0 the model is 2D, for one mm of face width.
    elastic_constants: Young's modulus in MPa, and Poisson's ratio.
    mirrored: whether the lowest section is a plane of symmetry, as it is for a herringbone that has no groove.

    A level is one transverse section of nodes. Node n of the 2D mesh at level j is node j * nodes_per_level + n. In a
    vector of forces or displacements, the degrees of freedom (dofs) of each node follow one another.
    """

    def __init__(
        self, segment: ToothSegment, layer_count: int, elastic_constants: tuple[float, float], mirrored: bool = False
    ):
        self.segment = segment
        self.dimension = 3 if layer_count else 2
        band, (E, nu) = segment.band, elastic_constants
        self.heights = (  # the z of each level, in mm from mid-face
            np.linspace(band.bottom, band.top, 2 * layer_count + 1) if layer_count else np.array([segment.mid_height])
        )
        mesh_2d, self.boundary_nodes, self.boundary_u = segment.reference_mesh
        positions = segment.node_positions(self.heights)
        self.nodes_per_level = positions.shape[1]
        self.points = to_xy(positions.ravel())
        if layer_count:
            self.points = np.column_stack([self.points, np.repeat(self.heights, self.nodes_per_level)])
        cells = mesh_2d.dofs.element_dofs.T  # (cell, its nine nodes)
        self._element_nodes = (  # (cell, layer, node)
            cells[:, None] if not layer_count else _brick_nodes(cells, layer_count, self.nodes_per_level)
        )
        self.lame = E * nu / ((1 + nu) * (1 - 2 * nu)), E / (2 * (1 + nu))  # Lamé's λ and μ

        # Hold the whole fixed edge, which starts at the end of the toothed edge and comes back to u = 0.
        self._is_free_dof = np.ones((len(self.heights), self.nodes_per_level, self.dimension), dtype=bool)
        is_on_fixed_edge = (self.boundary_u >= len(segment.pieces)) | (self.boundary_u == 0)
        self._is_free_dof[:, self.boundary_nodes[is_on_fixed_edge]] = False
        if mirrored and layer_count:
            self._is_free_dof[0, :, 2] = False  # the herringbone's other half keeps this level in its plane
        # The solver numbers the dofs differently: by 2D node, and then by level and axis.
        level, node_2d = np.divmod(self._element_nodes[..., None], self.nodes_per_level)
        dofs_per_node = len(self.heights) * self.dimension
        shape = (*self._element_nodes.shape[:2], -1)
        element_dofs = (node_2d * dofs_per_node + level * self.dimension + np.arange(self.dimension)).reshape(shape)
        element_matrices = self._element_stiffness().reshape(*element_dofs.shape, -1)
        cell_centers = positions[0, cells[:, 8]]  # a cell's last node is its middle one
        self._solver = (
            FrontalSolver(element_dofs, element_matrices, cell_centers, dofs_per_node)
            if layer_count
            else SparseSolver(element_dofs, element_matrices)
        )

    def _inverse_jacobians(self, derivatives: Array, element_nodes: Array) -> tuple[Array, Array]:
        """Return the inverse of some elements' Jacobians at some points, and the magnitudes of their determinants.

        `derivatives` are the `_shape_derivatives` at those points. Both results begin with the axes (element, point).
        """
        node_positions = self.points[element_nodes.reshape(-1, len(derivatives))]  # (element, node, axis)
        inverse, determinant = _invert_small_matrices(
            np.einsum("eni,njp->epij", node_positions, derivatives, optimize=True)
        )
        return inverse, np.abs(determinant)

    def _element_stiffness(self) -> Array:
        """Return each element's stiffness matrix, with the axes (element, local dof, local dof).

        A fixed dof is decoupled from the others: its row and its column are zero except on the diagonal.
        """
        gauss_points, weights = _gauss_quadrature(self.dimension)
        derivatives = _shape_derivatives(gauss_points)
        inverse_jacobians, determinants = self._inverse_jacobians(derivatives, self._element_nodes)
        inverse_jacobians *= np.sqrt(determinants * weights)[..., None, None]
        element_count, node_count = len(determinants), len(derivatives)
        element_nodes = self._element_nodes.reshape(element_count, -1)
        is_free = self._is_free_dof.reshape(-1, self.dimension)[element_nodes].reshape(element_count, -1)
        stiffness = np.empty((element_count, is_free.shape[1], is_free.shape[1]))
        lame_lambda, lame_mu = self.lame
        for first in range(0, element_count, _ELEMENTS_PER_BATCH):
            # These are the shape functions' weighted gradients, with the axes (element, point, node and axis).
            gradients = derivatives.transpose(2, 0, 1) @ inverse_jacobians[first : first + _ELEMENTS_PER_BATCH]
            gradients = gradients.reshape(*gradients.shape[:2], -1)
            # These are the integrals of ∂iNa ∂jNb, with the axes (element, node a, axis i, node b, axis j).
            products = gradients.transpose(0, 2, 1).copy() @ gradients  # With the copy, NumPy takes a quicker routine.
            products = products.reshape(-1, node_count, self.dimension, node_count, self.dimension)
            # Add the three terms of K[a i, b j] = λ ∂iNa ∂jNb + μ ∂jNa ∂iNb + μ δij ∇Na·∇Nb in turn.
            terms = stiffness[first : first + _ELEMENTS_PER_BATCH].reshape(products.shape)
            np.multiply(lame_lambda, products, out=terms)
            products *= lame_mu
            for i, j in np.ndindex(self.dimension, self.dimension):
                terms[:, :, i, :, j] += products[:, :, j, :, i]
            dot_products = np.einsum("eakbk->eab", products)
            for axis in range(self.dimension):
                terms[:, :, axis, :, axis] += dot_products
        element, fixed_dof = np.nonzero(~is_free)
        stiffness[element, fixed_dof], stiffness[element, :, fixed_dof] = 0, 0
        stiffness[element, fixed_dof, fixed_dof] = lame_mu
        return stiffness

    def interpolation_matrix(self, u: Array, z: Array, directions: Array) -> csr_matrix:
        """Return a (point, dof) matrix that reads the displacement of surface points along the unit `directions`.

        Each point is given by the segment's boundary parameter `u` and its height `z` in mm. `directions` has the axes
        (point, 3). The matrix's transpose turns forces at those points, along those directions, into nodal forces.
        """
        # The boundary is a closed loop, so its first node is repeated at the end of the five sides of the fixed edge.
        u_index, u_weight = _lagrange_weights(np.append(self.boundary_u, len(self.segment.pieces) + 5), u)
        level, z_weight = (
            _lagrange_weights(self.heights, z)
            if self.dimension == 3
            else (np.zeros((len(u), 1), int), np.ones((len(u), 1)))
        )
        # The entries have the axes (point, level, node along the boundary, axis).
        nodes = (
            level[:, :, None] * self.nodes_per_level + self.boundary_nodes[u_index % len(self.boundary_nodes)][:, None]
        )
        values = (z_weight[:, :, None] * u_weight[:, None])[..., None] * directions[:, None, None, : self.dimension]
        columns = nodes[..., None] * self.dimension + np.arange(self.dimension)
        rows = np.broadcast_to(np.arange(len(u))[:, None, None, None], columns.shape)
        return coo_matrix((values.ravel(), (rows.ravel(), columns.ravel())), shape=(len(u), self.points.size)).tocsr()

    def solve(self, forces: Array) -> Array:
        """Return the displacements in mm that nodal `forces` in N cause. Both have the axes (dof, load case)."""
        free_forces = forces.reshape(*self._is_free_dof.shape, -1) * self._is_free_dof[..., None]
        # The solver orders the dofs by 2D node first and by level second, so those two axes are swapped and back.
        displacements = self._solver.solve(
            free_forces.swapaxes(0, 1).reshape(self.nodes_per_level, -1, free_forces.shape[-1])
        )
        return (
            displacements.reshape(self.nodes_per_level, len(self.heights), self.dimension, -1)
            .swapaxes(0, 1)
            .reshape(forces.shape)
        )

    def worst_field(self, forces: Array) -> ToothField:
        """Solve for nodal `forces` with the axes (dof, load case), and return the case with the highest root stress."""
        displacements = self.solve(forces).reshape(len(self.points), self.dimension, -1)
        root_nodes = [self._fillet_nodes(case_forces) for case_forces in forces.T]
        # To compare the cases, the elements on the fillet are enough.
        elements = self._element_nodes.reshape(-1, self._element_nodes.shape[-1])
        stresses = self._nodal_stresses(
            displacements, elements[np.isin(elements, np.concatenate(root_nodes)).any(axis=1)]
        )
        root_stresses = [
            np.linalg.eigvalsh(stress[nodes]).max() for stress, nodes in zip(stresses, root_nodes, strict=True)
        ]
        worst = int(np.argmax(root_stresses))
        (stress,) = self._nodal_stresses(displacements[..., [worst]], elements)
        principal = np.linalg.eigvalsh(stress)  # (node, 3), in rising order
        von_mises = np.sqrt(((principal - np.roll(principal, 1, axis=1)) ** 2).sum(axis=1) / 2)
        return ToothField(
            self.points,
            self._linear_cells,
            displacements[..., worst].copy(),
            principal[:, -1],
            von_mises,
            root_nodes[worst],
        )

    def _nodal_stresses(self, displacements: Array, nodes: Array) -> Array:
        """Return stress tensors in MPa with the axes (case, node, 3, 3), from `displacements` by (node, axis, case).

        The displacement gradient at each node is the mean of its values in the elements that meet there. Only the
        elements in `nodes` count, which has the axes (element, node). A node that is in none of them has no stress.
        """
        dimension = self.dimension
        derivatives = _shape_derivatives(_reference_nodes(dimension))
        # By the chain rule, these are the gradients with the axes (element, node, case and axis i, axis j).
        element_displacements = displacements.swapaxes(1, 2).reshape(len(displacements), -1)[nodes].swapaxes(1, 2)
        reference_gradients = element_displacements[:, None] @ derivatives.transpose(2, 0, 1).copy()
        element_gradients = (reference_gradients @ self._inverse_jacobians(derivatives, nodes)[0]).reshape(
            nodes.size, -1
        )
        averaging = coo_matrix(
            (1 / np.bincount(nodes.ravel())[nodes.ravel()], (nodes.ravel(), np.arange(nodes.size))),
            shape=(len(displacements), nodes.size),
        )
        grad_u = np.zeros((displacements.shape[2], len(displacements), 3, 3))  # in plane strain, its z terms stay 0
        grad_u[..., :dimension, :dimension] = (
            (averaging.tocsr() @ element_gradients).reshape(len(displacements), -1, dimension, dimension).swapaxes(0, 1)
        )
        # This is Hooke's law, σ = μ (∇u + ∇uᵀ) + λ tr(∇u) I.
        lame_lambda, lame_mu = self.lame
        trace = np.einsum("cnii->cn", grad_u)[..., None, None]
        return lame_mu * (grad_u + grad_u.swapaxes(2, 3)) + lame_lambda * trace * np.eye(3)

    def _fillet_nodes(self, forces: Array) -> Array:
        """Return the indices of the nodes on the loaded fillet that are clear of the nodal `forces` of one load case.

        A line of contact may run down to the fillet. The stress right under it depends on the size of the elements, and
        is no root stress. So nodes within 0.3 modules of a force are left out, but never more than half of them.
        """
        u_start, u_end = self.segment.fillet_range
        nodes = (
            np.arange(len(self.heights))[:, None] * self.nodes_per_level
            + self.boundary_nodes[(self.boundary_u >= u_start) & (self.boundary_u <= u_end)]
        )
        loaded_points = self.points[
            np.abs(forces).reshape(-1, self.dimension).max(axis=1) > 1e-6 * np.abs(forces).max()
        ]
        distances = (
            cKDTree(loaded_points).query(self.points[nodes.ravel()])[0]
            if len(loaded_points)
            else np.full(nodes.size, np.inf)
        )
        return nodes.ravel()[distances >= min(0.3 * self.segment.layout.rack.module, np.median(distances))]

    @cached_property
    def _linear_cells(self) -> Array:
        """The nodes of linear cells for viewing. Each element is split into four quadrangles or eight bricks."""
        quads = (
            self.segment.reference_mesh[0]
            .dofs.element_dofs.T[:, [[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]]]
            .reshape(-1, 4)
        )
        # Make the corners run anticlockwise, as judged by the first quadrangle.
        a, b, c = (self.points[quads[0, k], :2] for k in (0, 1, 3))
        quads = quads if np.linalg.det([b - a, c - a]) > 0 else quads[:, ::-1]
        if self.dimension == 2:
            return quads
        return np.concatenate(
            [
                np.hstack([quads, quads + self.nodes_per_level]) + level * self.nodes_per_level
                for level in range(len(self.heights) - 1)
            ]
        )


def _invert_small_matrices(matrices: Array) -> tuple[Array, Array]:
    """Return the inverses and the determinants of many 2 × 2 or 3 × 3 matrices, the latter quickly by cofactors."""
    if matrices.shape[-1] == 2:
        return np.linalg.inv(matrices), np.linalg.det(matrices)
    rows = np.moveaxis(matrices, (-2, -1), (0, 1)).copy()
    cofactors = np.array([np.cross(rows[k - 2], rows[k - 1], axis=0) for k in range(3)])
    determinants = (rows[0] * cofactors[0]).sum(axis=0)
    return np.moveaxis(cofactors / determinants, (0, 1), (-1, -2)).copy(), determinants


def _brick_nodes(cells: Array, layer_count: int, nodes_per_level: int) -> Array:
    """Return the bricks' nodes, with the axes (cell, layer, node). A brick has its cell's nine at each of 3 levels."""
    levels = 2 * np.arange(layer_count)[:, None] + np.arange(3)
    return (levels[None, :, :, None] * nodes_per_level + cells[:, None, None]).reshape(len(cells), layer_count, -1)


def _reference_nodes(dimension: int) -> Array:
    """Return the coordinates of an element's 9 or 27 nodes in the unit square or cube, with the axes (axis, node)."""
    square_nodes = ElementQuad2.doflocs.T
    return square_nodes if dimension == 2 else np.vstack([np.tile(square_nodes, 3), np.repeat([0, 0.5, 1], 9)])


def _gauss_quadrature(dimension: int) -> tuple[Array, Array]:
    """Return the points, as (axis, point), and the weights of the three-point Gauss rule on the unit square or cube."""
    points, weights = np.polynomial.legendre.leggauss(3)
    index = np.indices((3,) * dimension).reshape(dimension, -1)
    return (points[index] + 1) / 2, (weights[index] / 2).prod(axis=0)


def _shape_derivatives(reference_points: Array) -> Array:
    """Return the derivatives of the shape functions in the unit square or cube, with the axes (node, axis, point).

    `reference_points` has the axes (axis, point). Each shape function is a product of one parabola along each axis.
    """
    # For each axis and node, this chooses the parabola that is 1 at the node's coordinate of 0, 0.5 or 1.
    parabola_index = np.round(2 * _reference_nodes(len(reference_points))).astype(int)
    x = reference_points
    values = np.array([(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)])  # (parabola, axis, point)
    slopes = np.array([4 * x - 3, 4 - 8 * x, 4 * x - 1])
    axes = np.arange(len(reference_points))
    factors = values[parabola_index.T, axes]  # (node, axis, point)
    other_factors = np.stack([np.delete(factors, axis, axis=1).prod(axis=1) for axis in axes], axis=1)
    return slopes[parabola_index.T, axes] * other_factors


def _lagrange_weights(nodes: Array, x: Array) -> tuple[Array, Array]:
    """Return the three nodes and their weights that interpolate at each `x`. Both have the axes (x, 3).

    `nodes` are the rising coordinates of a row of quadratic elements, in which neighbours share their end nodes.
    """
    first_node = 2 * np.clip(np.searchsorted(nodes[::2], x) - 1, 0, len(nodes) // 2 - 1)
    t = np.clip(np.interp(x, nodes, np.arange(len(nodes))) - first_node - 1, -1, 1)  # from -1 to 1 in the element
    return first_node[:, None] + np.arange(3), np.column_stack([t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2])
