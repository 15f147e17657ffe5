"""The stress in a gear's body, by finite elements of its whole section, with a force on each tooth in turn.

The model is in plane strain, and consists of curved quadratic triangles. It is held fast by a round bore, by bolts, or
else by the back of a ring or a rack. A bore with a keyway or flats sits on a rigid shaft without friction, so that the
torque passes where it really does. That contact is solved as a non-negative least squares problem.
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

_POISSON_RATIO = 0.3  # one value serves for all materials, since it hardly changes a stress
_MAX_EDGE_TURN = 0.45  # the most that the outline may turn along one element's edge, in radians
_MIN_CORNER_ANGLE = 0.3  # a kink of more than this many radians is a sharp corner
_LOAD_HEIGHT = 0.25  # the force acts this many modules above the pitch curve, about where one tooth carries alone
# The stress in a sharp corner of the bore has no bound, so it is read only beyond this many bore diameters from there.
_CORNER_CLEARANCE = 0.15
_TEETH_PER_BATCH = 32  # the number of load cases that are solved together


class BodyField(NamedTuple):
    """The finite element solution for a gear's body: the tension along its outline while one tooth is loaded.

    edges: the start, middle and end of each element's edge on the outline and the holes, with the axes (edge, 3). They
        are complex points x + iy in the gear's frame, in mm.
    tension: the largest tensile stress along each edge, in MPa. In a `MeshStresses` it is for the force at which the
        tooth was rated, with the load factors. It is 0 on an edge that is in compression, is held, or is near the load.
    tooth: the number of the loaded tooth, counted from 1. It is the tooth that gives the highest tension.
    loaded_at: the complex point at which the force acts, in mm.
    """

    edges: Array
    tension: Array
    tooth: int
    loaded_at: complex


class _BoundaryEdges(NamedTuple):
    """The edges of the elements that lie on the outline and on the holes."""

    nodes: Array  # the indices of each edge's start, middle and end, with the axes (edge, 3)
    loop: Array  # the index of the boundary loop that each edge is in, where 0 is the toothed one
    corners: Array  # the indices of the nodes at which the boundary has a sharp corner


@dataclass(frozen=True, eq=False)
class GearBodyModel:
    """The finite element model of one gear's whole section. Points are complex numbers in mm, in the gear's frame."""

    part: Part
    fem_options: FemOptions
    parallel_meshes: int = 1  # the number of meshes, evenly spaced round the gear, that load it at once and equally

    def unit_load_stresses(self, side: int, include_loaded_root: bool, tooth_forces: Array) -> tuple[Array, BodyField]:
        """Return the largest tension in MPa for 1 N on each tooth in turn, and the field for 1 N on the worst tooth.

        side: the loaded flank, which is +1 for each tooth's first along the centrode, and -1 for its second.
        include_loaded_root: whether the root of the loaded tooth counts as a part of the body.
        tooth_forces: the real force on each tooth, which serves only to choose the worst tooth.
        """
        part = self.part
        points = self._points
        edges = self._edges
        edge_points = points[edges.nodes]
        (load_nodes, directions) = self._tooth_loads(side)
        max_tensions = []
        worst_case = (-1.0, BodyField(edge_points, np.zeros(len(edge_points)), 1, 0j))  # its real stress, and its field
        for batch_start in range(0, len(load_nodes), _TEETH_PER_BATCH):
            teeth = np.arange(batch_start, min(batch_start + _TEETH_PER_BATCH, len(load_nodes)))
            mesh_offsets = np.arange(self.parallel_meshes) * len(load_nodes) // self.parallel_meshes  # in teeth
            loaded_teeth = np.add.outer(mesh_offsets, teeth) % len(load_nodes)  # (parallel mesh, case)
            case_nodes = load_nodes[teeth]
            forces = np.zeros((len(points), 2, len(teeth)))
            forces[load_nodes[loaded_teeth], :, np.arange(len(teeth))] = to_xy(directions[loaded_teeth] / part.width)
            tension = self._edge_tension(*self._solve_displacements(forces.reshape(-1, len(case_nodes))))
            # Ignore the toothed outline near each force. A point force makes a false peak, and a root on a solid rim is
            # rated more finely elsewhere.
            clearance = 0.6 * part.module if include_loaded_root else 0.9 * part.layout.pitch
            distance_to_force = np.abs(edge_points[:, 1:2, None] - points[load_nodes[loaded_teeth]]).min(axis=1)
            tension *= (distance_to_force > clearance) | (edges.loop[:, None] > 0)
            max_tensions.append(tension.max(axis=0))
            real_stresses = max_tensions[-1] * tooth_forces[batch_start : batch_start + _TEETH_PER_BATCH]
            if real_stresses.max() > worst_case[0]:
                case = int(real_stresses.argmax())
                worst_case = (
                    real_stresses[case],
                    BodyField(edge_points, tension[:, case], batch_start + case + 1, complex(points[case_nodes[case]])),
                )
        return np.concatenate(max_tensions), worst_case[1]

    # The mesh

    @cached_property
    def _boundary_loops(self) -> list[tuple[Array, Array]]:
        """The points of the nodes round each boundary loop, and the indices of the sharp corners among them.

        The loops are the toothed outline, and then any that the gear has of a ring's outside, the bore, the bolt holes
        and the windows.
        """
        part = self.part
        features = self.part.features
        module = self.part.module
        chord_error = 2e-4 * module
        fineness = self.fem_options.fineness
        hole_edge_length = min(1.5 * module, part.body.spoke_width or np.inf)
        loops = [_place_boundary_nodes(part.section(part.drawing_height).polyline(chord_error), 0.8 * module, fineness)]
        if features.rim:
            loops.append(_place_boundary_nodes(features.rim.polyline(chord_error), 2 * module, fineness))
        if self._bore:
            loops.append(
                _place_boundary_nodes(self._bore.polyline(chord_error), abs(self._bore.corners[0]) / 8, fineness)
            )
        return loops + [
            _place_boundary_nodes(hole.polyline(chord_error), hole_edge_length, fineness)
            for hole in (*features.bolts, *features.windows)
        ]

    @property
    def _bore(self) -> ArcProfile | None:
        """The bore by which the model is held, or None for a ring or a rack.

        A gear that has no bore yet is given a round one, of half the diameter of the solid boss round its axis.
        """
        part = self.part
        if part.features.bore or part.member.blank.held_by != "shaft":
            return part.features.bore
        min_radius = float(np.abs(part.section(part.drawing_height).polyline(0.02 * part.module)).min())
        return ArcProfile.circle(min(boss_radius(part.body, part.module), min_radius))

    @cached_property
    def _element_mesh(self) -> MeshTri2:
        """The mesh of quadratic triangles, whose boundary edges are curved to follow the true outline."""
        loops = [nodes for nodes, _ in self._boundary_loops]
        has_rim = self.part.features.rim is not None
        outer_loop_first = [loops[1], loops[0], *loops[2:]] if has_rim else loops
        max_size = max(3 * self.part.module, np.ptp(loops[0].real) / 20) / self.fem_options.fineness
        # gmsh is given the ends of the edges only, and makes straight triangles.
        points, cells = self.fem_options.mesher.mesh_polygon([nodes[::2] for nodes in outer_loop_first], max_size)
        mesh = MeshTri2.from_mesh(MeshTri1(np.ascontiguousarray(points.T), np.ascontiguousarray(cells.T)))
        # Move the node in the middle of each boundary edge from its chord onto the outline.
        positions = mesh.doflocs.copy()
        tree = cKDTree(mesh.doflocs.T)
        for nodes in loops:
            positions[:, tree.query(to_xy((nodes[::2] + np.roll(nodes[::2], -1)) / 2))[1]] = to_xy(nodes[1::2]).T
        return replace(mesh, doflocs=positions)

    @cached_property
    def _points(self) -> Array:
        """The complex point of each node of the mesh."""
        return self._element_mesh.doflocs[0] + 1j * self._element_mesh.doflocs[1]

    @cached_property
    def _edges(self) -> _BoundaryEdges:
        """The boundary edges of the mesh, in order round each of the `_boundary_loops`."""
        tree = cKDTree(to_xy(self._points))
        loop_nodes = [tree.query(to_xy(points))[1] for points, _ in self._boundary_loops]
        loop_edges = [np.column_stack([nodes[::2], nodes[1::2], np.roll(nodes[::2], -1)]) for nodes in loop_nodes]
        corners = np.concatenate(
            [nodes[sharp] for nodes, (_, sharp) in zip(loop_nodes, self._boundary_loops, strict=True)]
        )
        return _BoundaryEdges(
            np.vstack(loop_edges), np.repeat(np.arange(len(loop_nodes)), list(map(len, loop_edges))), corners
        )

    # Loads and supports

    def _tooth_loads(self, side: int) -> tuple[Array, Array]:
        """Return the node at which each tooth is loaded on one `side`, and the complex unit direction of its force."""
        part, edges = self.part, self._edges
        layout = part.layout
        contour = part.section(part.drawing_height)
        piece, t = contour.parameter_grid(np.where((contour.region == Region.FLANK) & (contour.side == side), 24, 0))
        samples = contour.at(piece, t)
        sample_tooth = contour.tooth[piece]
        # Aim `_LOAD_HEIGHT` above the point at which each flank crosses the centrode, and take the nearest sample.
        s_offset = float(layout.trace.advance(part.drawing_height - part.width / 2)) - side * layout.pitch / 4
        targets = part.member.blank.points_at_teeth(s_offset, _LOAD_HEIGHT * part.module)
        order = np.lexsort([np.abs(samples - targets[sample_tooth - 1]), sample_tooth])
        nearest = order[np.unique(sample_tooth[order], return_index=True)[1]]
        outline_nodes = edges.nodes[edges.loop == 0, :2].ravel()
        load_nodes = outline_nodes[cKDTree(to_xy(self._points[outline_nodes])).query(to_xy(samples[nearest]))[1]]
        return load_nodes, -contour.normal(piece[nearest], t[nearest])

    @cached_property
    def _is_supported_edge(self) -> Array:
        """Whether each boundary edge holds the gear: those of the bore, of the bolt holes, or else of the back."""
        part, edges = self.part, self._edges
        if part.member.blank.held_by == "shaft":
            return edges.loop == 1
        if part.features.bolts:  # their loops follow the toothed outline and any outside of a ring
            return edges.loop > (part.features.rim is not None)
        middles = self._points[edges.nodes[:, 1]]
        distance_towards_back = np.abs(middles) if part.member.blank.is_ring else middles.real
        return distance_towards_back > distance_towards_back.max() - 0.01 * part.module

    @cached_property
    def _shaft_contact_matrix(self) -> csr_matrix | None:
        """A (contact node, dof) matrix that reads how far the nodes of a bore with a keyway or flats enter the shaft.

        It is None if the gear has no such bore, and so is simply held fast.
        """
        body, edges = self.part.body, self._edges
        if body.bore is None or body.bore_shape == "round":
            return None
        bore_edges = edges.nodes[self._is_supported_edge]
        start, middle, end = self._points[bore_edges].T
        nodes = bore_edges[:, :2].T.ravel()  # the starts of all edges, and then their middles
        tangents = np.concatenate([middle - np.roll(middle, 1), end - start])
        points = self._points[nodes]
        inward = 1j * unit_vector(tangents)
        # The round parts of the bore get their exact normal, since any error in it would let them carry torque.
        is_round = (np.abs(np.abs(points) - body.bore / 2) < 1e-3 * body.bore) & (
            dot(inward, -unit_vector(points)) > 0.98
        )
        inward = np.where(is_round & (body.bore_shape != "hex"), -unit_vector(points), inward)
        # A key does not touch the roof of its keyway, and a sharp corner has no normal.
        max_radius = body.bore / 2 + 0.8 * body.keyway_size[1] if body.bore_shape == "keyed" else np.inf
        contacts = np.flatnonzero(~np.isin(nodes, edges.corners) & (np.abs(points) < max_radius))
        rows_and_columns = np.repeat(np.arange(len(contacts)), 2), (2 * nodes[contacts, None] + [0, 1]).ravel()
        return csr_matrix(
            (to_xy(inward[contacts]).ravel(), rows_and_columns), shape=(len(contacts), 2 * len(self._points))
        )

    @cached_property
    def _solver(self) -> Any:
        """The factorised stiffness matrix, for a Young's modulus of 1.

        Nodes that are held fast sit on very stiff springs. Those of a bore that only touches its shaft sit on very weak
        ones, which keep the matrix from being singular.
        """
        stiffness = linear_elasticity(*lame_parameters(1.0, _POISSON_RATIO)).assemble(
            Basis(self._element_mesh, ElementVector(ElementTriP2()), intorder=2)
        )
        springs = np.zeros((len(self._points), 2))
        springs[self._edges.nodes[self._is_supported_edge]] = 1e8 if self._shaft_contact_matrix is None else 1e-7
        supported_stiffness = (stiffness + diags(springs.ravel())).tocsc()
        return factorize(supported_stiffness)

    @cached_property
    def _contact_compliance(self) -> tuple[Array, Array]:
        """The (dof, contact) displacements for a unit force at each contact with the shaft, and a Cholesky factor.

        The factor is the lower one of the (contact, contact) compliance matrix.
        """
        assert self._shaft_contact_matrix is not None
        unit_displacements = self._solver.solve(self._shaft_contact_matrix.T.toarray())
        compliance = self._shaft_contact_matrix @ unit_displacements
        return unit_displacements, np.linalg.cholesky((compliance + compliance.T) / 2)

    def _solve_displacements(self, forces: Array) -> tuple[Array, Array]:
        """Return each node's complex displacement, and whether it presses on the shaft, with the axes (node, case).

        `forces` has the axes (dof, case), and is per mm of face width.
        """
        displacements = self._solver.solve(forces)
        nodal_contact_forces = np.zeros(forces.shape)
        if self._shaft_contact_matrix is not None:
            # The contact forces p ≥ 0 minimise ½·pᵀ·C·p − pᵀ·g, where g is the penetration without them. With the
            # compliance C = L·Lᵀ, that is the same as minimising |Lᵀ·p − L⁻¹·g|.
            unit_displacements, L = self._contact_compliance
            right_sides = solve_triangular(L, self._shaft_contact_matrix @ displacements, lower=True)
            contact_forces = np.transpose(
                [nnls(L.T, right_side, maxiter=50 * len(right_side))[0] for right_side in right_sides.T]
            )
            displacements = displacements - unit_displacements @ contact_forces
            nodal_contact_forces = abs(self._shaft_contact_matrix).T @ contact_forces
        return displacements[::2] + 1j * displacements[1::2], nodal_contact_forces[::2] + nodal_contact_forces[1::2] > 0

    def _edge_tension(self, displacements: Array, presses_on_shaft: Array) -> Array:
        """Return the largest tension along each boundary edge, in MPa, with the axes (edge, case).

        The arguments are the results of `_solve_displacements`. The only stress in the plane at a free edge is the one
        along it, which follows from its strain. An edge that is held, presses on the shaft, or is near a sharp corner
        of the bore gets 0.
        """
        edges, body = self._edges, self.part.body
        points = self._points[edges.nodes]
        max_strain = np.zeros((len(edges.nodes), displacements.shape[1]))
        for xi in (-0.6, 0.0, 0.6):  # three places on the edge, which runs from -1 to 1
            shape_derivatives = np.array([xi - 0.5, -2 * xi, xi + 0.5])
            tangent = (points @ shape_derivatives)[:, None]
            max_strain = np.maximum(
                max_strain, (np.einsum("enc,n->ec", displacements[edges.nodes], shape_derivatives) / tangent).real
            )
        is_rated = ~self._is_supported_edge
        if self._shaft_contact_matrix is not None and body.bore:
            corners = self._points[np.intersect1d(edges.corners, edges.nodes[self._is_supported_edge])]
            is_rated |= np.abs(points[:, 1:2] - corners).min(axis=1) > _CORNER_CLEARANCE * body.bore
        # In plane strain, σ = E·ε / (1 − ν²), and E is 1 here.
        return max_strain * is_rated[:, None] * ~presses_on_shaft[edges.nodes].any(axis=1) / (1 - _POISSON_RATIO**2)


def _place_boundary_nodes(polyline: Array, max_edge_length: float, fineness: float) -> tuple[Array, Array]:
    """Return the points of nodes round a closed complex `polyline`, and the indices of the sharp corners among them.

    The nodes are by turns the start and the middle of a quadratic edge. The edges are shorter where the loop bends, and
    one starts at every sharp corner. `fineness` multiplies their number.
    """
    polyline = polyline[np.abs(polyline - np.roll(polyline, 1)) > 1e-4 * max_edge_length]  # drop repeated points
    turn_angles = np.abs(np.angle((np.roll(polyline, -1) - polyline) / (polyline - np.roll(polyline, 1))))
    # Start at the sharpest point, and repeat it at the end.
    sharpest = int(turn_angles.argmax())
    polyline, turn_angles = (
        np.append(np.roll(values, -sharpest), values[sharpest]) for values in (polyline, turn_angles)
    )
    lengths = arc_lengths(polyline)
    is_sharp = turn_angles > _MIN_CORNER_ANGLE
    smooth_turns = np.where(is_sharp, 0, turn_angles)
    # Count edges by length and by turning, and space their starts evenly by that count from one corner to the next.
    running_count = fineness * (
        lengths / max_edge_length + (np.cumsum(smooth_turns) - smooth_turns / 2) / _MAX_EDGE_TURN
    )
    corner_counts = running_count[np.union1d(np.flatnonzero(is_sharp), [0, len(polyline) - 1])]
    runs = [np.linspace(a, b, int(np.ceil(b - a)), endpoint=False) for a, b in pairwise(corner_counts)]
    edge_starts = np.interp(np.concatenate(runs), running_count, lengths)
    node_lengths = np.column_stack([edge_starts, (edge_starts + np.append(edge_starts[1:], lengths[-1])) / 2]).ravel()
    run_starts = 2 * np.cumsum([0, *map(len, runs[:-1])])
    return np.interp(node_lengths, lengths, polyline), run_starts[0 if is_sharp[0] else 1 :]
