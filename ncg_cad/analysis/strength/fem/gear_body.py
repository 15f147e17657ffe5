"""Finite elements of a gear's whole section, with a force on each tooth in turn.

The model is in plane strain, of curved quadratic triangles. A round bore, bolts or else the back hold it fast.
A bore with a keyway or flats sits on a rigid shaft without friction, so that the torque passes where it really does.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls
from scipy.sparse import csr_matrix, diags
from scipy.spatial import cKDTree
from skfem import Basis, ElementTriP2, ElementVector, MeshTri1, MeshTri2
from skfem.models.elasticity import lame_parameters, linear_elasticity

from ncg_cad.base.numeric import Array, arc_lengths, dot, to_xy, unit_vector
from ncg_cad.base.splines.band import Region
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.features import boss_radius
from ncg_cad.parts.body.prisms import ArcProfile

from .options import FemOptions
from .sparse import factorize

_POISSON_RATIO = 0.3  # Poisson's, which hardly moves a stress
_MAX_EDGE_TURN, _MIN_CORNER_ANGLE = 0.45, 0.3  # radians: of an element's edge at most, and of a sharp corner at least
_LOAD_HEIGHT = 0.25  # modules: about where one tooth carries alone
_CORNER_CLEARANCE = 0.15  # bores, or a keyway's depth: the stress in a sharp corner has no bound, and is read from here
_TEETH_PER_BATCH = 32  # teeth


class BodyField(NamedTuple):
    """The tension along every free edge, in MPa for 1 N on one tooth."""

    edges: Array  # (edge, its three nodes)
    tension: Array
    tooth: int
    loaded_at: complex


class _BoundaryEdges(NamedTuple):
    nodes: Array  # (edge, 3): its start, middle and end
    loop: Array  # that each is in, where 0 is the toothed one
    corners: Array  # the nodes at which the edge has a sharp corner


@dataclass(frozen=True, eq=False)
class GearBodyModel:
    part: Part
    fem_options: FemOptions
    parallel_meshes: int = 1  # that push on it at once with the same force, evenly round it

    def unit_load_stresses(self, side: int, with_own_root: bool, weights: Array) -> tuple[Array, BodyField]:
        """Per tooth, the largest tension for 1 N on its flank on that side; and the case that `weights` make worst."""
        part = self.part
        points = self._points
        edges = self._edges
        ends = points[edges.nodes]
        (nodes, pushes) = self._tooth_loads(side)
        found = []
        worst = (-1.0, BodyField(ends, np.zeros(len(ends)), 1, 0j))
        for first in range(0, len(nodes), _TEETH_PER_BATCH):
            teeth = np.arange(first, min(first + _TEETH_PER_BATCH, len(nodes)))
            ahead = np.arange(self.parallel_meshes) * len(nodes) // self.parallel_meshes
            loaded = np.add.outer(ahead, teeth) % len(nodes)  # (mesh, case)
            at = nodes[teeth]
            forces = np.zeros((len(points), 2, len(teeth)))
            forces[nodes[loaded], :, np.arange(len(teeth))] = to_xy(pushes[loaded] / part.width)
            tension = self._edge_tension(*self._solve_displacements(forces.reshape(-1, len(at))))
            # The force itself makes a false peak, and the teeth's own roots are rated more finely elsewhere.
            clear = 0.6 * part.module if with_own_root else 0.9 * part.layout.pitch
            to_force = np.abs(ends[:, 1:2, None] - points[nodes[loaded]]).min(axis=1)
            tension *= (to_force > clear) | (edges.loop[:, None] > 0)
            found.append(tension.max(axis=0))
            weighted = found[-1] * weights[first : first + _TEETH_PER_BATCH]
            if weighted.max() > worst[0]:
                k = int(weighted.argmax())
                worst = weighted[k], BodyField(ends, tension[:, k], first + k + 1, complex(points[at[k]]))
        return np.concatenate(found), worst[1]

    # The mesh

    @cached_property
    def _boundary_loops(self) -> list[tuple[Array, Array]]:
        """The teeth, a ring's outside, and then the holes: each one's nodes, and which of them are sharp corners."""
        part = self.part
        features = self.part.features
        module = self.part.module
        chord = 2e-4 * module
        fineness = self.fem_options.fineness
        size = min(1.5 * module, part.body.spoke_width or np.inf)
        loops = [_place_boundary_nodes(part.section(part.drawing_height).polyline(chord), 0.8 * module, fineness)]
        loops += [_place_boundary_nodes(features.rim.polyline(chord), 2 * module, fineness)] if features.rim else []
        if self._bore:
            loops.append(_place_boundary_nodes(self._bore.polyline(chord), abs(self._bore.corners[0]) / 8, fineness))
        return loops + [
            _place_boundary_nodes(hole.polyline(chord), size, fineness) for hole in (*features.bolts, *features.windows)
        ]

    @property
    def _bore(self) -> ArcProfile | None:
        """A gear that has none yet is held as far inside its hub as one would be."""
        part = self.part
        if part.features.bore or part.member.blank.held_by != "shaft":
            return part.features.bore
        room = float(np.abs(part.section(part.drawing_height).polyline(0.02 * part.module)).min())
        return ArcProfile.circle(min(boss_radius(part.body, part.module), room))

    @cached_property
    def _element_mesh(self) -> MeshTri2:
        loops = [nodes for nodes, _ in self._boundary_loops]
        has_rim = self.part.features.rim is not None
        outer_first = [loops[1], loops[0], *loops[2:]] if has_rim else loops
        largest = max(3 * self.part.module, np.ptp(loops[0].real) / 20) / self.fem_options.fineness
        points, cells = self.fem_options.mesher.mesh_polygon([nodes[::2] for nodes in outer_first], largest)
        mesh = MeshTri2.from_mesh(MeshTri1(np.ascontiguousarray(points.T), np.ascontiguousarray(cells.T)))
        places = mesh.doflocs.copy()
        tree = cKDTree(mesh.doflocs.T)
        for nodes in loops:
            places[:, tree.query(to_xy((nodes[::2] + np.roll(nodes[::2], -1)) / 2))[1]] = to_xy(nodes[1::2]).T
        return replace(mesh, doflocs=places)

    @cached_property
    def _points(self) -> Array:
        return self._element_mesh.doflocs[0] + 1j * self._element_mesh.doflocs[1]

    @cached_property
    def _edges(self) -> _BoundaryEdges:
        tree = cKDTree(to_xy(self._points))
        loops = [tree.query(to_xy(nodes))[1] for nodes, _ in self._boundary_loops]
        triples = [np.column_stack([own[::2], own[1::2], np.roll(own[::2], -1)]) for own in loops]
        corners = np.concatenate([own[sharp] for own, (_, sharp) in zip(loops, self._boundary_loops, strict=True)])
        return _BoundaryEdges(np.vstack(triples), np.repeat(np.arange(len(loops)), list(map(len, triples))), corners)

    # Loads and supports

    def _tooth_loads(self, side: int) -> tuple[Array, Array]:
        """Per tooth, the node that is pushed and the direction."""
        part, edges = self.part, self._edges
        layout = part.layout
        contour = part.section(part.drawing_height)
        piece, t = contour.parameter_grid(np.where((contour.region == Region.FLANK) & (contour.side == side), 24, 0))
        points = contour.at(piece, t)
        tooth = contour.tooth[piece]
        ahead = float(layout.trace.advance(part.drawing_height - part.width / 2)) - side * layout.pitch / 4
        wanted = part.member.blank.points_at_teeth(ahead, _LOAD_HEIGHT * part.module)
        order = np.lexsort([np.abs(points - wanted[tooth - 1]), tooth])
        chosen = order[np.unique(tooth[order], return_index=True)[1]]
        on_teeth = edges.nodes[edges.loop == 0, :2].ravel()
        nodes = on_teeth[cKDTree(to_xy(self._points[on_teeth])).query(to_xy(points[chosen]))[1]]
        return nodes, -contour.normal(piece[chosen], t[chosen])

    @cached_property
    def _is_supported_edge(self) -> Array:
        """Which edges."""
        part, edges = self.part, self._edges
        if part.member.blank.held_by == "shaft":
            return edges.loop == 1
        if part.features.bolts:
            return edges.loop > (part.features.rim is not None)
        middles = self._points[edges.nodes[:, 1]]
        behind = np.abs(middles) if part.member.blank.is_ring else middles.real
        return behind > behind.max() - 0.01 * part.module

    @cached_property
    def _shaft_contact_matrix(self) -> csr_matrix | None:
        """Rows that read how far points of a bore with a keyway or flats press into the shaft."""
        body, edges = self.part.body, self._edges
        if body.bore is None or body.bore_shape == "round":
            return None
        triples = edges.nodes[self._is_supported_edge]
        start, middle, end = self._points[triples].T
        nodes = triples[:, :2].T.ravel()
        along = np.concatenate([middle - np.roll(middle, 1), end - start])
        points = self._points[nodes]
        inward = 1j * unit_vector(along)
        # Round parts have their exact normal, or they would carry torque. A key does not touch the keyway's roof.
        is_round = (np.abs(np.abs(points) - body.bore / 2) < 1e-3 * body.bore) & (
            dot(inward, -unit_vector(points)) > 0.98
        )
        inward = np.where(is_round & (body.bore_shape != "hex"), -unit_vector(points), inward)
        reach = body.bore / 2 + 0.8 * body.keyway_size[1] if body.bore_shape == "keyed" else np.inf
        kept = np.flatnonzero(~np.isin(nodes, edges.corners) & (np.abs(points) < reach))
        entries = np.repeat(np.arange(len(kept)), 2), (2 * nodes[kept, None] + [0, 1]).ravel()
        return csr_matrix((to_xy(inward[kept]).ravel(), entries), shape=(len(kept), 2 * len(self._points)))

    @cached_property
    def _solver(self) -> Any:
        """For a Young's modulus of 1. Held nodes are on stiff springs, and those that only touch on very weak ones."""
        stiffness = linear_elasticity(*lame_parameters(1.0, _POISSON_RATIO)).assemble(
            Basis(self._element_mesh, ElementVector(ElementTriP2()), intorder=2)
        )
        springs = np.zeros((len(self._points), 2))
        springs[self._edges.nodes[self._is_supported_edge]] = 1e8 if self._shaft_contact_matrix is None else 1e-7
        matrix = (stiffness + diags(springs.ravel())).tocsc()
        return factorize(matrix)

    @cached_property
    def _contact_compliance(self) -> tuple[Array, Array]:
        """The displacements for a unit force at each contact, and the Cholesky factor of their compliance."""
        assert self._shaft_contact_matrix is not None
        moved = self._solver.solve(self._shaft_contact_matrix.T.toarray())
        compliance = self._shaft_contact_matrix @ moved
        return moved, np.linalg.cholesky((compliance + compliance.T) / 2)

    def _solve_displacements(self, forces: Array) -> tuple[Array, Array]:
        """By (node, case): the displacement, and whether the node presses on the shaft."""
        moved = self._solver.solve(forces)
        presses = np.zeros(forces.shape)
        if self._shaft_contact_matrix is not None:
            per_contact, lower = self._contact_compliance
            pressed = solve_triangular(lower, self._shaft_contact_matrix @ moved, lower=True)
            pushes = np.transpose([nnls(lower.T, own, maxiter=50 * len(own))[0] for own in pressed.T])
            moved = moved - per_contact @ pushes
            presses = abs(self._shaft_contact_matrix).T @ pushes
        return moved[::2] + 1j * moved[1::2], presses[::2] + presses[1::2] > 0

    def _edge_tension(self, moved: Array, presses: Array) -> Array:
        """(edge, case). A free edge has only one stress, which follows from how it stretches."""
        edges, body = self._edges, self.part.body
        points = self._points[edges.nodes]
        found = np.zeros((len(edges.nodes), moved.shape[1]))
        for x in (-0.6, 0.0, 0.6):
            slopes = np.array([x - 0.5, -2 * x, x + 0.5])
            along = (points @ slopes)[:, None]
            found = np.maximum(found, (np.einsum("enc,n->ec", moved[edges.nodes], slopes) / along).real)
        is_read = ~self._is_supported_edge
        if self._shaft_contact_matrix is not None and body.bore:
            corners = self._points[np.intersect1d(edges.corners, edges.nodes[self._is_supported_edge])]
            is_read |= np.abs(points[:, 1:2] - corners).min(axis=1) > _CORNER_CLEARANCE * body.bore
        return found * is_read[:, None] * ~presses[edges.nodes].any(axis=1) / (1 - _POISSON_RATIO**2)


def _place_boundary_nodes(dense: Array, size: float, fineness: float) -> tuple[Array, Array]:
    """Nodes round a loop, for edges of three that are short where it bends; and which of them are sharp corners."""
    dense = dense[np.abs(dense - np.roll(dense, 1)) > 1e-4 * size]
    turn = np.abs(np.angle((np.roll(dense, -1) - dense) / (dense - np.roll(dense, 1))))
    first = int(turn.argmax())
    dense, turn = (np.append(np.roll(own, -first), own[first]) for own in (dense, turn))
    along = arc_lengths(dense)
    is_sharp = turn > _MIN_CORNER_ANGLE
    bend = np.where(is_sharp, 0, turn)
    count = fineness * (along / size + (np.cumsum(bend) - bend / 2) / _MAX_EDGE_TURN)
    stops = count[np.union1d(np.flatnonzero(is_sharp), [0, len(dense) - 1])]
    runs = [np.linspace(a, b, int(np.ceil(b - a)), endpoint=False) for a, b in pairwise(stops)]
    ends = np.interp(np.concatenate(runs), count, along)
    lengths = np.column_stack([ends, (ends + np.append(ends[1:], along[-1])) / 2]).ravel()
    starts = 2 * np.cumsum([0, *map(len, runs[:-1])])
    return np.interp(lengths, along, dense), starts[0 if is_sharp[0] else 1 :]
