"""Linear elasticity of a segment: quadratic quadrangles in the plane, or bricks across the face."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree
from skfem import Basis, MeshHex1, MeshHex2

from ..numeric import Array, xy
from .segment import Segment


@dataclass(frozen=True)
class Field:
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


class Model:
    """With no `layers` the model is 2D, in plane strain, for one mm of face.

    Node n of the flat mesh at level j is node j * count + n, and a node's unknowns are adjacent.
    """

    def __init__(self, segment: Segment, layers: int, material: tuple[float, float], mirrored: bool = False):
        self.segment, self.size = segment, 3 if layers else 2
        band, (modulus, ratio) = segment.band, material
        self.heights = np.linspace(band.bottom, band.top, 2 * layers + 1) if layers else np.array([segment.middle])
        flat, self.boundary, self.u = segment.plan
        nodes = segment.nodes(self.heights)
        self.count = nodes.shape[1]
        self.points = xy(nodes.ravel())
        if layers:
            self.points = np.column_stack([self.points, np.repeat(self.heights, self.count)])
        self._ours: Array
        mesh, self._ours = _bricks(flat, layers) if layers else (flat, np.arange(self.count))
        self._mesh = replace(mesh, doflocs=np.ascontiguousarray(self.points[self._ours].T))
        self.lame = modulus * ratio / ((1 + ratio) * (1 - 2 * ratio)), modulus / (2 * (1 + ratio))

        held = np.zeros((len(self.heights), self.count, self.size), dtype=bool)
        held[:, self.boundary[(self.u >= len(segment.pieces)) | (self.u == 0)]] = True
        if mirrored and layers:
            held[0, :, 2] = True  # a herringbone's other half
        self._free = np.flatnonzero(~held)
        stiffness = self._stiffness()[self._free][:, self._free].tocsc()
        self._solver = splu(stiffness, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def _gradients(self, **quadrature: Any) -> tuple[Array, Array, Array]:
        """Shape gradients (cell, node, axis, point), weights (cell, point), and the cells' nodes."""
        basis = Basis(self._mesh, self._mesh.elem(), **quadrature)
        gradients = np.array([shape[0].grad for shape in basis.basis]).transpose(2, 0, 1, 3)
        return gradients, basis.dx, self._ours[basis.element_dofs.T]

    def _stiffness(self) -> csr_matrix:
        # One product per cell, where a weak form would make one pass per pair of shape functions.
        gradients, weights, nodes = self._gradients(intorder=5)
        cells, per_cell = nodes.shape
        rows = gradients.reshape(cells, per_cell * self.size, -1)
        outer = ((rows * weights[:, None]) @ rows.transpose(0, 2, 1)).reshape(
            cells, per_cell, self.size, per_cell, self.size
        )
        first, shear = self.lame
        # K[a i, b j] = λ ∂iNa ∂jNb + μ ∂jNa ∂iNb + μ δij ∇Na·∇Nb, by (cell, node a, axis i, node b, axis j).
        local = first * outer + shear * outer.transpose(0, 1, 4, 3, 2)
        local += shear * np.einsum("eakbk->eab", outer)[:, :, None, :, None] * np.eye(self.size)[:, None]
        unknowns = (nodes[:, :, None] * self.size + np.arange(self.size)).reshape(cells, -1).astype(np.int32)
        i, j = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
        return coo_matrix((local.ravel(), (i.ravel(), j.ravel())), shape=(self.points.size,) * 2).tocsr()

    def probes(self, u: Array, z: Array, directions: Array) -> csr_matrix:
        """Rows that read the displacement along `directions` at points of the edge, or apply unit forces there."""
        index, weight = _lagrange(np.append(self.u, len(self.segment.pieces) + 5), u)
        level, share = (
            _lagrange(self.heights, z) if self.size == 3 else (np.zeros((len(u), 1), int), np.ones((len(u), 1)))
        )
        nodes = level[:, :, None] * self.count + self.boundary[index % len(self.boundary)][:, None]
        values = (share[:, :, None] * weight[:, None])[..., None] * directions[:, None, None, : self.size]
        columns = nodes[..., None] * self.size + np.arange(self.size)
        rows = np.broadcast_to(np.arange(len(u))[:, None, None, None], columns.shape)
        return coo_matrix((values.ravel(), (rows.ravel(), columns.ravel())), shape=(len(u), self.points.size)).tocsr()

    def solve(self, forces: Array) -> Array:
        """Displacements for each column of nodal forces."""
        result = np.zeros_like(forces)
        result[self._free] = self._solver.solve(forces[self._free])
        return result

    @cached_property
    def _at_nodes(self) -> tuple[Array, Array, Array]:
        places = self._mesh.elem().doflocs.T
        return self._gradients(quadrature=(places, np.ones(places.shape[1])))

    def field(self, forces: Array, displacement: Array) -> Field:
        """Stresses at the nodes, from the mean displacement gradient of the cells round each."""
        gradients, _, nodes = self._at_nodes
        moved = displacement.reshape(-1, self.size)
        strain = np.zeros((len(moved), 3, 3))
        np.add.at(
            strain[:, : self.size, : self.size],
            nodes,
            np.einsum("eai,eajp->epij", moved[nodes], gradients, optimize=True),
        )
        strain /= np.bincount(nodes.ravel())[:, None, None]
        first, shear = self.lame
        dilatation = np.einsum("nii->n", strain)[:, None, None]
        stress = shear * (strain + strain.transpose(0, 2, 1)) + first * dilatation * np.eye(3)
        values = np.linalg.eigvalsh(stress)
        mises = np.sqrt(((values - np.roll(values, 1, axis=1)) ** 2).sum(axis=1) / 2)
        low, high = self.segment.root
        root = np.arange(len(self.heights))[:, None] * self.count + self.boundary[(self.u >= low) & (self.u <= high)]
        # Where a line of contact runs down to the fillet, the stress under it is the mesh's, not the root's.
        pressed = self.points[np.abs(forces).reshape(-1, self.size).max(axis=1) > 1e-6 * np.abs(forces).max()]
        clear = cKDTree(pressed).query(self.points[root.ravel()])[0] if len(pressed) else np.full(root.size, np.inf)
        keep = clear >= min(0.3 * self.segment.layout.rack.module, np.median(clear))
        return Field(self.points, self._cells, moved, values[:, -1], mises, root.ravel()[keep])

    @cached_property
    def _cells(self) -> Array:
        """Each quadratic cell as four (or eight) linear ones, for viewing."""
        quads = (
            self.segment.plan[0]
            .dofs.element_dofs.T[:, [[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]]]
            .reshape(-1, 4)
        )
        a, b, c = (self.points[quads[0, k], :2] for k in (0, 1, 3))
        quads = quads if np.linalg.det([b - a, c - a]) > 0 else quads[:, ::-1]
        if self.size == 2:
            return quads
        return np.concatenate(
            [np.hstack([quads, quads + self.count]) + j * self.count for j in range(len(self.heights) - 1)]
        )


def _bricks(flat: Any, layers: int) -> tuple[Any, Array]:
    """The flat mesh stacked in layers, and our number for each of its nodes."""
    corners, quads = flat.doflocs[:, : flat.nvertices], flat.t[:4]
    points = np.vstack([np.tile(corners, layers + 1), np.repeat(np.arange(layers + 1), flat.nvertices)])
    # The corner of the flat cell, and the level, of each corner of scikit-fem's brick.
    reference = MeshHex1.elem.doflocs.astype(int)
    which = [[0, 3], [1, 2]]
    cells = np.hstack(
        [[quads[which[x][y]] + (layer + z) * flat.nvertices for x, y, z in reference] for layer in range(layers)]
    )
    mesh = MeshHex2.from_mesh(MeshHex1(points, cells))
    node = cKDTree(flat.doflocs.T).query(mesh.doflocs[:2].T)[1]
    return mesh, np.round(2 * mesh.doflocs[2]).astype(int) * flat.doflocs.shape[1] + node


def _lagrange(nodes: Array, x: Array) -> tuple[Array, Array]:
    """Indices and weights of quadratic interpolation in a row of three-node elements."""
    first = 2 * np.clip(np.searchsorted(nodes[::2], x) - 1, 0, len(nodes) // 2 - 1)
    t = np.clip(np.interp(x, nodes, np.arange(len(nodes))) - first - 1, -1, 1)
    return first[:, None] + np.arange(3), np.column_stack([t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2])
