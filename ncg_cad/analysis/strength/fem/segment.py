"""The finite element mesh of one tooth with its two neighbours, whose boundary nodes lie on the true surface.

gmsh fills a coarse polygon of the middle section with quadrangles. For each section across the face, the boundary
nodes are then put on the true outline, and the inner nodes follow by Laplace's equation, as if springs held them.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse.linalg import splu
from skfem import Basis, ElementQuad2, MeshQuad1, MeshQuad2
from skfem.models.poisson import laplace

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, arc_lengths, to_xy
from ncg_cad.base.splines.band import Band, Region
from ncg_cad.teeth.layout import Layout

from .mesher import Mesher

_RIM_THICKNESS = 3.0  # the depth of material that is modelled under the roots, in modules


@dataclass(frozen=True)
class ToothSegment:
    """A loaded tooth and its neighbours, cut out of a gear together with a strip of rim.

    A point of the boundary is given by the parameter u. On the toothed edge, u is an index into `pieces` plus the
    parameter along that piece, and so runs from 0 to len(pieces). The fixed edge is where the segment is cut from the
    gear. It carries on from there with five straight sides, each of which adds 1 to u.

    Points are complex numbers in mm in the gear's frame, and `z` is in mm from mid-face.
    """

    layout: Layout
    band: Band  # the gear's toothed wall, or the upper half of a herringbone's
    tooth: int  # the loaded tooth's number
    side: int  # its loaded side: +1 for its first flank along the centrode, and -1 for its second
    fineness: float  # a factor on the number of elements along the boundary
    mesher: Mesher

    @cached_property
    def pieces(self) -> Array:
        """The indices of the band's patches that form the toothed edge, in order along the centrode.

        They reach to the foot of each neighbouring tooth's far side, or to the end of a sector.
        """
        patches, patch_count = self.band.patches, len(self.band.patches)
        tooth_patches = [k for k, patch in enumerate(patches) if patch.tooth == self.tooth and patch.side]
        ends = []
        for k, step in ((tooth_patches[0], -1), (tooth_patches[-1], 1)):
            # Walk away from the tooth until three sides have ended: this tooth's, and both of its neighbour's.
            sides_passed = 0
            while (patch := patches[k % patch_count]).region is not Region.BACK:
                sides_passed += patch.side != 0 and patch.side != patches[(k + step) % patch_count].side
                if sides_passed == 3:
                    break
                k += step
            ends.append(k)
        return np.arange(ends[0], ends[1] + 1) % patch_count

    def loaded_pieces(self, region: Region) -> Array:
        """Return the indices into `pieces` of one region, such as the fillet, on the loaded side of the tooth."""
        patches = (self.band.patches[k] for k in self.pieces.tolist())
        return np.flatnonzero(
            [(patch.tooth, patch.side, patch.region) == (self.tooth, self.side, region) for patch in patches]
        )

    @property
    def fillet_range(self) -> tuple[float, float]:
        """The range of u in which the root stress is sought: the loaded fillet, or else the lower of whole arches."""
        fillets = self.loaded_pieces(Region.FILLET)
        index = fillets[0] if len(fillets) else self.loaded_pieces(Region.FLANK)[:: self.side][0]
        return float(index), float(index + 1)

    @property
    def mid_height(self) -> float:
        """The z of the segment's middle section."""
        return (self.band.bottom + self.band.top) / 2

    def _tooth_center(self, z: float) -> float:
        """Return the arc length s along the centrode of the middle of the loaded tooth, in the section at `z`."""
        layout = self.layout
        return float(layout.tooth_center_s(self.tooth) + layout.trace.advance(z))

    def _fixed_edge_corners(self, z: float) -> Array:
        """Return the six corners of the fixed edge at `z`, from the end of the toothed edge round to its start.

        The middle four lie `_fixed_edge_depth` under the centrode.
        """
        centrode = self.layout.centrode
        ends = self.band.section(z).at(self.pieces[[-1, 0]], np.array([1.0, 0.0]))
        end_s = centrode.project(ends, self._tooth_center(z) + self.layout.pitch * np.array([1.4, -1.4]), 8)[0]
        return np.concatenate(
            [ends[:1], centrode.offset_points(np.linspace(end_s[0], end_s[1], 4), -self._fixed_edge_depth), ends[1:]]
        )

    @cached_property
    def _fixed_edge_depth(self) -> float:
        """The depth of the fixed edge under the centrode, in mm.

        It is `_RIM_THICKNESS` below the roots, unless that is too near the centre of curvature of a sharp bend. It is
        at least half a module below them.
        """
        center_s = self._tooth_center(self.mid_height)
        dedendum = self.layout.rack.dedendum
        half_length = 2 * self.layout.pitch + self.layout.trace.overlap_length(self.layout.width)
        max_curvature = max(
            float(self.layout.centrode.curvature(center_s + np.linspace(-half_length, half_length, 60)).max()), 1e-9
        )
        module = self.layout.rack.module
        return max(min(dedendum + _RIM_THICKNESS * module, 0.85 / max_curvature), dedendum + 0.5 * module)

    def boundary_points(self, u: Array, z: float) -> Array:
        """Return the points of the boundary at the parameters `u`, in the section at `z`."""
        piece_count = len(self.pieces)
        index = np.minimum(u.astype(int), piece_count - 1)
        toothed_points = self.band.section(z).at(self.pieces[index], np.minimum(u - index, 1))
        if u.max() <= piece_count:
            return toothed_points
        return np.where(
            u <= piece_count, toothed_points, np.interp(u - piece_count, np.arange(6), self._fixed_edge_corners(z))
        )

    @cached_property
    def _dense_boundary(self) -> tuple[Array, Array, Array]:
        """Close samples of the middle section's whole boundary: their u, their points, and their arc lengths in mm."""
        u = np.linspace(0, len(self.pieces) + 5, 40 * (len(self.pieces) + 5) + 1)
        points = self.boundary_points(u, self.mid_height)
        return u, points, arc_lengths(points)

    def _coarse_node_lengths(self) -> Array:
        """Return the arc lengths along the boundary, in mm, of the corners of the coarse polygon that gmsh fills.

        The corners are close together on the loaded fillet and where the boundary bends, and wider apart elsewhere.
        """
        u, points, lengths = self._dense_boundary
        module = self.layout.rack.module
        (u_start, u_end) = self.fillet_range
        fillet = points[(u >= u_start) & (u <= u_end)]
        min_size = min(0.2 * module, arc_lengths(fillet)[-1] / 4)
        size = np.minimum(min_size + 0.6 * np.abs(points[:, None] - fillet[::4]).min(axis=1), 3 * module)
        # Count one element for each `size` of length, and one for each 1.6 radians that a piece turns.
        turn_angles = np.abs(np.angle(np.diff(points, append=points[1]) / np.diff(points, prepend=points[-2])))
        elements_per_step = np.diff(lengths, prepend=0) / size + np.where(u % 1 > 1e-9, turn_angles, 0) / 1.6
        running_count = np.cumsum(elements_per_step * self.fineness)
        # Put a corner at the start of every piece, and space the others evenly by that count. A root land is the
        # exception, since it can be microns long. It shares an element with the fillet before it.
        root_lands = [k for k, piece in enumerate(self.pieces) if k and self.band.patches[piece].region is Region.ROOT]
        joint_counts = np.interp(np.delete(np.arange(len(self.pieces) + 6), root_lands), u, running_count)
        corner_counts = [np.linspace(a, b, max(round(b - a), 1), endpoint=False) for a, b in pairwise(joint_counts)]
        return np.interp(np.concatenate(corner_counts), running_count, lengths)

    @cached_property
    def reference_mesh(self) -> tuple[MeshQuad2, Array, Array]:
        """The 2D mesh of the coarse polygon, the indices of its boundary nodes in order of rising u, and their u.

        DesignError is raised if the polygon crosses itself.
        """
        u, _, dense_lengths = self._dense_boundary
        corner_lengths = self._coarse_node_lengths()
        corners = self.boundary_points(np.interp(corner_lengths, dense_lengths, u), self.mid_height)
        polygon = shapely.LinearRing(to_xy(corners))
        if not polygon.is_simple:
            raise DesignError(
                f"the pitch curve bends too sharply at tooth {self.tooth} of the {self.layout.name} for a finite "
                "element model of that tooth; use --no-fem",
                code="cannot-be-rated",
            )
        nodes, cells = self.mesher.mesh_polygon([corners])
        mesh = MeshQuad2.from_mesh(MeshQuad1(np.ascontiguousarray(nodes.T), np.ascontiguousarray(cells.T)))
        boundary_nodes = Basis(mesh, ElementQuad2(), intorder=1).get_dofs().flatten()
        # Turn each boundary node's distance along the polygon into an arc length of the true boundary, and then into u.
        distances = shapely.line_locate_point(polygon, shapely.points(mesh.doflocs[:, boundary_nodes].T))
        distances = np.where(distances > polygon.length - 1e-9, 0, distances)
        corner_distances = arc_lengths(np.append(corners, corners[0]))
        true_lengths = np.interp(distances, corner_distances, np.append(corner_lengths, dense_lengths[-1]))
        boundary_u = np.interp(true_lengths, dense_lengths, u)
        order = np.argsort(boundary_u)
        return mesh, boundary_nodes[order], np.round(boundary_u[order], 9)

    def node_positions(self, heights: Array) -> Array:
        """Return the points of all nodes in the sections at these z, with the axes (section, node).

        The boundary nodes lie on the true surface, and the inner nodes solve Laplace's equation on the reference mesh.
        """
        mesh, boundary_nodes, u = self.reference_mesh
        laplacian = laplace.assemble(Basis(mesh, ElementQuad2())).tocsr()
        inner_nodes = np.setdiff1d(np.arange(laplacian.shape[0]), boundary_nodes)
        points = np.empty((laplacian.shape[0], len(heights)), dtype=complex)
        points[boundary_nodes] = np.transpose([self.boundary_points(u, z) for z in heights])
        solver = splu(laplacian[inner_nodes][:, inner_nodes].tocsc())
        right_side = -(laplacian[inner_nodes][:, boundary_nodes] @ points[boundary_nodes])
        points[inner_nodes] = solver.solve(right_side.real.copy()) + 1j * solver.solve(right_side.imag.copy())
        return points.T

    def locate_on_flank(self, points: Array, z: float) -> Array:
        """Return the u of `points` on the loaded flank in the section at `z`, as that of the nearest of 400 samples."""
        flank_pieces = self.loaded_pieces(Region.FLANK)
        u = np.linspace(flank_pieces[0], flank_pieces[-1] + 1, 400)
        if z not in self._flank_point_cache:
            self._flank_point_cache[z] = self.boundary_points(u, z)
        return u[np.abs(points[:, None] - self._flank_point_cache[z]).argmin(axis=1)]

    @cached_property
    def _flank_point_cache(self) -> dict[float, Array]:
        """The samples of the loaded flank for each z. They are kept because every load case needs them."""
        return {}

    def locate_opposite(self, u: Array, z: float) -> Array:
        """Return the u of points on the tooth's unloaded side that are as high above the centrode as those at `u`."""
        patches = [self.band.patches[k] for k in self.pieces]
        opposite_pieces = np.flatnonzero([(patch.tooth, patch.side) == (self.tooth, -self.side) for patch in patches])
        opposite_u = np.linspace(opposite_pieces[0], opposite_pieces[-1] + 1, 200)
        heights, opposite_heights = (
            self.layout.centrode.project(self.boundary_points(side_u, z), np.full(len(side_u), self._tooth_center(z)))[
                1
            ]
            for side_u in (u, opposite_u)
        )
        return opposite_u[np.abs(heights[:, None] - opposite_heights).argmin(axis=1)]
