"""Linear elasticity of a segment: quadratic quadrangles in the plane, or bricks across the face."""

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


@dataclass(frozen=True)
class ToothField:
    """A solved tooth: nodes (n, 2 or 3) in mm, linear cells, displacement in mm and stresses in MPa."""

    points: Array
    cells: Array
    displacement: Array
    principal: Array  # the largest principal stress
    von_mises: Array
    root: Array  # the nodes on the loaded fillet, clear of the load itself

    @property
    def root_stress(self) -> float:
        return float(self.principal[self.root].max())


class ToothModel:
    """With no `layers` the model is 2D, in plane strain, for one mm of face.

    Node n of the flat mesh at level j is node j * count + n, and a node's unknowns are adjacent.
    """

    def __init__(self, segment: ToothSegment, layers: int, material: tuple[float, float], mirrored: bool = False):
        self.segment = segment
        self.dimension = 3 if layers else 2
        band, (modulus, ratio) = segment.band, material
        self.heights = np.linspace(band.bottom, band.top, 2 * layers + 1) if layers else np.array([segment.mid_height])
        flat, self.boundary_nodes, self.boundary_u = segment.reference_mesh
        nodes = segment.node_positions(self.heights)
        self.nodes_per_level = nodes.shape[1]
        self.points = to_xy(nodes.ravel())
        if layers:
            self.points = np.column_stack([self.points, np.repeat(self.heights, self.nodes_per_level)])
        cells = flat.dofs.element_dofs.T  # (cell, its nine nodes)
        self._element_nodes = (
            cells[:, None] if not layers else _brick_nodes(cells, layers, self.nodes_per_level)
        )  # (cell, layer, node)
        self.lame = modulus * ratio / ((1 + ratio) * (1 - 2 * ratio)), modulus / (2 * (1 + ratio))

        self._is_free_dof = np.ones((len(self.heights), self.nodes_per_level, self.dimension), dtype=bool)
        self._is_free_dof[:, self.boundary_nodes[(self.boundary_u >= len(segment.pieces)) | (self.boundary_u == 0)]] = (
            False
        )
        if mirrored and layers:
            self._is_free_dof[0, :, 2] = False  # a herringbone's other half
        # The solver numbers the unknowns by flat node, and then by level and axis.
        level, node = np.divmod(self._element_nodes[..., None], self.nodes_per_level)
        depth = len(self.heights) * self.dimension
        shape = (*self._element_nodes.shape[:2], -1)
        unknowns = (node * depth + level * self.dimension + np.arange(self.dimension)).reshape(shape)
        matrices = self._element_stiffness().reshape(*unknowns.shape, -1)
        centres = nodes[0, cells[:, 8]]
        self._solver = FrontalSolver(unknowns, matrices, centres, depth) if layers else SparseSolver(unknowns, matrices)

    def _shape_gradients(self, places: Array) -> tuple[Array, Array]:
        """Shape gradients (element, node, axis, point) and the Jacobians' sizes, at places (axis, point) of a unit
        cell.
        """
        reference = _shape_derivatives(places)
        corners = self.points[self._element_nodes.reshape(-1, len(reference))]  # (element, node, axis)
        jacobian = np.einsum("eni,njp->epij", corners, reference, optimize=True)
        gradients = reference.transpose(2, 0, 1) @ np.linalg.inv(jacobian)  # (element, point, node, axis)
        return gradients.transpose(0, 2, 3, 1), np.abs(np.linalg.det(jacobian))

    def _element_stiffness(self) -> Array:
        """Per element. An unknown that is held is cut off from the others."""
        places, weights = _gauss_quadrature(self.dimension)
        gradients, sizes = self._shape_gradients(places)
        count, per_cell = gradients.shape[:2]
        free = self._is_free_dof.reshape(-1, self.dimension)[self._element_nodes.reshape(count, -1)].reshape(count, -1)
        rows = gradients.reshape(count, per_cell * self.dimension, -1) * np.sqrt(sizes * weights)[:, None]
        outer = (rows @ rows.transpose(0, 2, 1)).reshape(count, per_cell, self.dimension, per_cell, self.dimension)
        first, shear = self.lame
        # K[a i, b j] = λ ∂iNa ∂jNb + μ ∂jNa ∂iNb + μ δij ∇Na·∇Nb, by (element, node a, axis i, node b, axis j).
        local = first * outer
        outer *= shear
        local += outer.transpose(0, 1, 4, 3, 2)
        along = np.einsum("eakbk->eab", outer)
        for axis in range(self.dimension):
            local[:, :, axis, :, axis] += along
        local = local.reshape(count, free.shape[1], -1)
        element, held = np.nonzero(~free)
        local[element, held], local[element, :, held] = 0, 0
        local[element, held, held] = shear
        return local

    def interpolation_matrix(self, u: Array, z: Array, directions: Array) -> csr_matrix:
        """Rows that read the displacement along `directions` at points of the edge, or apply unit forces there."""
        index, weight = _lagrange_weights(np.append(self.boundary_u, len(self.segment.pieces) + 5), u)
        level, share = (
            _lagrange_weights(self.heights, z)
            if self.dimension == 3
            else (np.zeros((len(u), 1), int), np.ones((len(u), 1)))
        )
        nodes = (
            level[:, :, None] * self.nodes_per_level + self.boundary_nodes[index % len(self.boundary_nodes)][:, None]
        )
        values = (share[:, :, None] * weight[:, None])[..., None] * directions[:, None, None, : self.dimension]
        columns = nodes[..., None] * self.dimension + np.arange(self.dimension)
        rows = np.broadcast_to(np.arange(len(u))[:, None, None, None], columns.shape)
        return coo_matrix((values.ravel(), (rows.ravel(), columns.ravel())), shape=(len(u), self.points.size)).tocsr()

    def solve(self, forces: Array) -> Array:
        """Displacements for each column of nodal forces."""
        by_level = forces.reshape(*self._is_free_dof.shape, -1) * self._is_free_dof[..., None]
        solved = self._solver.solve(by_level.swapaxes(0, 1).reshape(self.nodes_per_level, -1, by_level.shape[-1]))
        return (
            solved.reshape(self.nodes_per_level, len(self.heights), self.dimension, -1)
            .swapaxes(0, 1)
            .reshape(forces.shape)
        )

    def worst_field(self, forces: Array) -> ToothField:
        """Of the load cases in the columns, that with the highest root stress."""
        moved = self.solve(forces).reshape(len(self.points), self.dimension, -1)
        stress = self._nodal_stresses(moved)
        roots = [self._fillet_nodes(own) for own in forces.T]
        worst = int(np.argmax([np.linalg.eigvalsh(own[root]).max() for own, root in zip(stress, roots, strict=True)]))
        values = np.linalg.eigvalsh(stress[worst])
        mises = np.sqrt(((values - np.roll(values, 1, axis=1)) ** 2).sum(axis=1) / 2)
        return ToothField(self.points, self._linear_cells, moved[..., worst].copy(), values[:, -1], mises, roots[worst])

    def _nodal_stresses(self, moved: Array) -> Array:
        """(case, node, 3, 3), from the mean gradient of the displacements (node, axis, case) in the elements round
        each.
        """
        gradients = self._shape_gradients(_reference_nodes(self.dimension))[0]
        size = self.dimension
        nodes = self._element_nodes.reshape(len(gradients), -1)
        slopes = np.einsum("eaic,eajp->epcij", moved[nodes], gradients, optimize=True).reshape(nodes.size, -1)
        mean = coo_matrix((1 / np.bincount(nodes.ravel())[nodes.ravel()], (nodes.ravel(), np.arange(nodes.size))))
        strain = np.zeros((moved.shape[2], len(moved), 3, 3))
        strain[..., :size, :size] = (mean.tocsr() @ slopes).reshape(len(moved), -1, size, size).swapaxes(0, 1)
        first, shear = self.lame
        return shear * (strain + strain.swapaxes(2, 3)) + first * np.einsum("cnii->cn", strain)[
            ..., None, None
        ] * np.eye(3)

    def _fillet_nodes(self, forces: Array) -> Array:
        """The nodes of the loaded fillet."""
        low, high = self.segment.fillet_range
        root = (
            np.arange(len(self.heights))[:, None] * self.nodes_per_level
            + self.boundary_nodes[(self.boundary_u >= low) & (self.boundary_u <= high)]
        )
        # Where a line of contact runs down to the fillet, the stress under it is the mesh's, not the root's.
        pressed = self.points[np.abs(forces).reshape(-1, self.dimension).max(axis=1) > 1e-6 * np.abs(forces).max()]
        clear = cKDTree(pressed).query(self.points[root.ravel()])[0] if len(pressed) else np.full(root.size, np.inf)
        return root.ravel()[clear >= min(0.3 * self.segment.layout.rack.module, np.median(clear))]

    @cached_property
    def _linear_cells(self) -> Array:
        """Each quadratic cell as four (or eight) linear ones, for viewing."""
        quads = (
            self.segment.reference_mesh[0]
            .dofs.element_dofs.T[:, [[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]]]
            .reshape(-1, 4)
        )
        a, b, c = (self.points[quads[0, k], :2] for k in (0, 1, 3))
        quads = quads if np.linalg.det([b - a, c - a]) > 0 else quads[:, ::-1]
        if self.dimension == 2:
            return quads
        return np.concatenate(
            [
                np.hstack([quads, quads + self.nodes_per_level]) + j * self.nodes_per_level
                for j in range(len(self.heights) - 1)
            ]
        )


def _brick_nodes(cells: Array, layers: int, count: int) -> Array:
    """(cell, layer, node): a brick has its cell's nine nodes at each of three levels."""
    levels = 2 * np.arange(layers)[:, None] + np.arange(3)
    return (levels[None, :, :, None] * count + cells[:, None, None]).reshape(len(cells), layers, -1)


def _reference_nodes(size: int) -> Array:
    """(axis, node) in the unit square or cube."""
    flat = ElementQuad2.doflocs.T
    return flat if size == 2 else np.vstack([np.tile(flat, 3), np.repeat([0, 0.5, 1], 9)])


def _gauss_quadrature(size: int) -> tuple[Array, Array]:
    """Three points along each axis, as (axis, point), and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    index = np.indices((3,) * size).reshape(size, -1)
    return (nodes[index] + 1) / 2, (weights[index] / 2).prod(axis=0)


def _shape_derivatives(places: Array) -> Array:
    """(node, axis, point). A shape function is a product of one parabola along each axis."""
    which = np.round(2 * _reference_nodes(len(places))).astype(int)
    x = places
    values = np.array([(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)])  # (parabola, axis, point)
    slopes = np.array([4 * x - 3, 4 - 8 * x, 4 * x - 1])
    axes = np.arange(len(places))
    factors = values[which.T, axes]  # (node, axis, point)
    others = np.stack([np.delete(factors, axis, axis=1).prod(axis=1) for axis in axes], axis=1)
    return slopes[which.T, axes] * others


def _lagrange_weights(nodes: Array, x: Array) -> tuple[Array, Array]:
    """Indices and weights of quadratic interpolation in a row of three-node elements."""
    first = 2 * np.clip(np.searchsorted(nodes[::2], x) - 1, 0, len(nodes) // 2 - 1)
    t = np.clip(np.interp(x, nodes, np.arange(len(nodes))) - first - 1, -1, 1)
    return first[:, None] + np.arange(3), np.column_stack([t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2])
