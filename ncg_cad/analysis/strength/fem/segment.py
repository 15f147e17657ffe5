"""A mesh of one tooth with its neighbours, whose boundary nodes lie on the true surface.

gmsh fills a coarse polygon of the middle section with quadrangles. For each section across the face,
the boundary nodes are then put on the true outline, and the inner ones follow as if held by springs.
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

_RIM_THICKNESS = 3.0  # modules of material under the roots


@dataclass(frozen=True)
class ToothSegment:
    """The outline is addressed by u: a piece's place in `pieces`, plus the parameter along it.

    The toothed edge runs from 0 to len(pieces). The held edge carries on from there, one unit a side.
    """

    layout: Layout
    band: Band
    tooth: int
    side: int  # the loaded one
    fineness: float
    mesher: Mesher

    @cached_property
    def pieces(self) -> Array:
        every, count = self.band.pieces, len(self.band.pieces)
        own = [k for k, piece in enumerate(every) if piece.tooth == self.tooth and piece.side]
        ends = []
        for k, way in ((own[0], -1), (own[-1], 1)):
            # On to the far root of the next tooth, or to the end of a sector.
            sides = 0
            while (here := every[k % count]).region is not Region.BACK:
                sides += here.side != 0 and here.side != every[(k + way) % count].side
                if sides == 3:
                    break
                k += way
            ends.append(k)
        return np.arange(ends[0], ends[1] + 1) % count

    def loaded_pieces(self, part: Region) -> Array:
        """The places in `pieces` of one part of the loaded side."""
        labels = (self.band.pieces[k] for k in self.pieces.tolist())
        return np.flatnonzero([(p.tooth, p.side, p.region) == (self.tooth, self.side, part) for p in labels])

    @property
    def fillet_range(self) -> tuple[float, float]:
        """The range of u where the root stress is sought: the fillet or, of whole arches, the lower one."""
        places = self.loaded_pieces(Region.FILLET)
        place = places[0] if len(places) else self.loaded_pieces(Region.FLANK)[:: self.side][0]
        return float(place), float(place + 1)

    @property
    def mid_height(self) -> float:
        return (self.band.bottom + self.band.top) / 2

    def _tooth_center(self, z: float) -> float:
        """The middle of the tooth, along the pitch curve."""
        layout = self.layout
        return float(layout.tooth_center_s(self.tooth) + layout.trace.advance(z))

    def _fixed_edge_corners(self, z: float) -> Array:
        """Corners of the held edge, from the end of the toothed edge round to its start."""
        curve = self.layout.centrode
        ends = self.band.section(z).at(self.pieces[[-1, 0]], np.array([1.0, 0.0]))
        feet = curve.project(ends, self._tooth_center(z) + self.layout.pitch * np.array([1.4, -1.4]), 8)[0]
        return np.concatenate(
            [ends[:1], curve.offset_points(np.linspace(feet[0], feet[1], 4), -self._fixed_edge_depth), ends[1:]]
        )

    @cached_property
    def _fixed_edge_depth(self) -> float:
        centre = self._tooth_center(self.mid_height)
        dedendum = self.layout.rack.dedendum
        reach = 2 * self.layout.pitch + self.layout.trace.overlap_length(self.layout.width)
        sharpest = max(float(self.layout.centrode.curvature(centre + np.linspace(-reach, reach, 60)).max()), 1e-9)
        module = self.layout.rack.module
        return max(min(dedendum + _RIM_THICKNESS * module, 0.85 / sharpest), dedendum + 0.5 * module)

    def boundary_points(self, u: Array, z: float) -> Array:
        count = len(self.pieces)
        place = np.minimum(u.astype(int), count - 1)
        toothed = self.band.section(z).at(self.pieces[place], np.minimum(u - place, 1))
        if u.max() <= count:
            return toothed
        return np.where(u <= count, toothed, np.interp(u - count, np.arange(6), self._fixed_edge_corners(z)))

    @cached_property
    def _dense_boundary(self) -> tuple[Array, Array, Array]:
        u = np.linspace(0, len(self.pieces) + 5, 40 * (len(self.pieces) + 5) + 1)
        points = self.boundary_points(u, self.mid_height)
        return u, points, arc_lengths(points)

    def _coarse_node_lengths(self) -> Array:
        """Lengths along the edge of the coarse mesh's nodes: close on the loaded fillet, and wider away from it."""
        u, points, along = self._dense_boundary
        module = self.layout.rack.module
        (low, high) = self.fillet_range
        fillet = points[(u >= low) & (u <= high)]
        finest = min(0.2 * module, arc_lengths(fillet)[-1] / 4)
        size = np.minimum(finest + 0.6 * np.abs(points[:, None] - fillet[::4]).min(axis=1), 3 * module)
        # Elements per step along the edge: one for each `size` of length, and one for each 1.6 radians of turn.
        turning = np.abs(np.angle(np.diff(points, append=points[1]) / np.diff(points, prepend=points[-2])))
        density = np.diff(along, prepend=0) / size + np.where(u % 1 > 1e-9, turning, 0) / 1.6
        count = np.cumsum(density * self.fineness)
        # A root land can be microns long, so it shares an element with the fillet before it.
        lands = [k for k, piece in enumerate(self.pieces) if k and self.band.pieces[piece].region is Region.ROOT]
        stops = np.interp(np.delete(np.arange(len(self.pieces) + 6), lands), u, count)
        steps = [np.linspace(a, b, max(round(b - a), 1), endpoint=False) for a, b in pairwise(stops)]
        return np.interp(np.concatenate(steps), count, along)

    @cached_property
    def reference_mesh(self) -> tuple[MeshQuad2, Array, Array]:
        """The flat reference mesh, its boundary nodes, and their u."""
        u, _, along = self._dense_boundary
        lengths = self._coarse_node_lengths()
        corners = self.boundary_points(np.interp(lengths, along, u), self.mid_height)
        ring = shapely.LinearRing(to_xy(corners))
        if not ring.is_simple:
            raise DesignError(
                f"tooth {self.tooth} of the {self.layout.name} is on too sharp a bend to model; use --no-fem",
                code="cannot-be-rated",
            )
        nodes, cells = self.mesher.mesh_polygon([corners])
        mesh = MeshQuad2.from_mesh(MeshQuad1(np.ascontiguousarray(nodes.T), np.ascontiguousarray(cells.T)))
        boundary = Basis(mesh, ElementQuad2(), intorder=1).get_dofs().flatten()
        on_ring = shapely.line_locate_point(ring, shapely.points(mesh.doflocs[:, boundary].T))
        on_ring = np.where(on_ring > ring.length - 1e-9, 0, on_ring)
        found = np.interp(
            np.interp(on_ring, arc_lengths(np.append(corners, corners[0])), np.append(lengths, along[-1])), along, u
        )
        order = np.argsort(found)
        return mesh, boundary[order], np.round(found[order], 9)

    def node_positions(self, heights: Array) -> Array:
        """(height, node): the boundary on the true surface, and the inside drawn after it."""
        mesh, boundary, u = self.reference_mesh
        springs = laplace.assemble(Basis(mesh, ElementQuad2())).tocsr()
        inner = np.setdiff1d(np.arange(springs.shape[0]), boundary)
        points = np.empty((springs.shape[0], len(heights)), dtype=complex)
        points[boundary] = np.transpose([self.boundary_points(u, z) for z in heights])
        solver = splu(springs[inner][:, inner].tocsc())
        pull = -(springs[inner][:, boundary] @ points[boundary])
        points[inner] = solver.solve(pull.real.copy()) + 1j * solver.solve(pull.imag.copy())
        return points.T

    def locate_on_flank(self, points: Array, z: float) -> Array:
        """The u of points on the loaded flank."""
        places = self.loaded_pieces(Region.FLANK)
        u = np.linspace(places[0], places[-1] + 1, 400)
        if z not in self._flank_point_cache:
            self._flank_point_cache[z] = self.boundary_points(u, z)
        return u[np.abs(points[:, None] - self._flank_point_cache[z]).argmin(axis=1)]

    @cached_property
    def _flank_point_cache(self) -> dict[float, Array]:
        """Points of the loaded flank by height, which every load case asks for."""
        return {}

    def locate_opposite(self, u: Array, z: float) -> Array:
        """The u of the points on the tooth's other side that lie as high as these."""
        labels = [self.band.pieces[k] for k in self.pieces]
        places = np.flatnonzero([(piece.tooth, piece.side) == (self.tooth, -self.side) for piece in labels])
        others = np.linspace(places[0], places[-1] + 1, 200)
        own, far = (
            self.layout.centrode.project(self.boundary_points(x, z), np.full(len(x), self._tooth_center(z)))[1]
            for x in (u, others)
        )
        return others[np.abs(own[:, None] - far).argmin(axis=1)]
