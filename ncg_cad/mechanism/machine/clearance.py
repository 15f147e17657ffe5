"""The least distance from a machine's moving parts to a fixed solid over the cycle, by branch and bound.

For a range of input angles, a simple solid that holds all that a part sweeps gives a lower bound on the distance. The
part itself at one angle gives an upper bound. The range with the lowest bound is halved until the two bounds meet, so
no clash is stepped over, however brief it is. All distances are measured between triangle meshes.
"""

import heapq
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import manifold3d
import numpy as np
import shapely
import shapely.affinity

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import polygons_in

from .machine import Component, Machine
from .moving_layers import CHORD_ERROR, Layer, MovingPart, segment_count

MESH_ERROR = 0.002  # mm by which the mesh of a part, or that of the fixed solid, may stray from it
_BOUND_GAP = 0.003  # mm; the search ends when its two bounds are this near
_MAX_RANGES = 3000  # the most ranges of angles that are examined


@dataclass(frozen=True)
class Clearance:
    """The nearest approach of a train's parts to a fixed shape.

    distance: the least distance over the whole cycle, in mm. It is 0 if they touch or clash.
    angle: an input angle at which the distance is that small, in degrees.
    part: the name of the part that comes so near.
    """

    distance: float
    angle: float
    part: str


def solid_from_mesh(vertices: Array, triangles: Array) -> manifold3d.Manifold:
    """Return the solid that a mesh encloses, which is empty unless the mesh is closed."""
    # Each face of a CAD solid has its own copies of the vertices along its edges.
    vertices, welded = np.unique(vertices.round(6), axis=0, return_inverse=True)
    triangles = welded.ravel()[triangles]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    mesh = manifold3d.Mesh64(vertices, triangles.astype(np.uint64))
    mesh.merge()
    try:
        return manifold3d.Manifold(mesh)
    except Exception:  # older versions of the library return an empty solid, and newer ones raise their own error
        return manifold3d.Manifold()


def least_clearance(machine: Machine, fixed: manifold3d.Manifold) -> Clearance:
    """Return the nearest approach of any part to a fixed solid. Raise DesignError if the search cannot settle it."""
    start, end = machine.chain.cycle
    order = count()  # Among equal bounds the newest range comes first, so that one is followed to its end.
    queue: list[tuple[float, int, float, float, float, _Approach]] = []

    def add_range(approach: "_Approach", first: float, last: float, bound: float) -> None:
        if bound < best.distance - _BOUND_GAP:
            heapq.heappush(queue, (round(bound / _BOUND_GAP), -next(order), bound, first, last, approach))

    best = Clearance(np.inf, 0.0, "")
    for approach in (_Approach(MovingPart(machine, placed), fixed) for placed in machine.parts):
        add_range(approach, start, end, approach.lower_bound(start, end, 0.0, np.inf))
    for _ in range(_MAX_RANGES):
        if not queue:
            return best
        _, _, bound, first, last, approach = heapq.heappop(queue)
        if bound >= best.distance - _BOUND_GAP:
            continue
        middle = (first + last) / 2
        # Only a distance near the bound is of use, and a short search is much quicker than a long one.
        reach = min(best.distance, 1.02 * bound + min(approach.part.travel(first, last), 1) + 0.02)
        distance = approach.distance_at(middle, reach)
        if distance < reach:
            best = Clearance(distance, float(np.degrees(middle)), approach.part.placed.name)
        for half in ((first, middle), (middle, last)):
            half_bound = max(bound, distance - approach.part.travel(*half))
            if half_bound < best.distance - _BOUND_GAP:
                add_range(approach, *half, approach.lower_bound(*half, half_bound, best.distance))
    lowest, approach = min(((entry[2], entry[5]) for entry in queue), key=lambda entry: entry[0])
    raise DesignError(
        f"the distance to {approach.part.placed.name} is at least {lowest:.3f} mm, but could not be found exactly",
        code="kernel-failed",
        otherwise="check the pieces of the shape one at a time",
    )


@dataclass(frozen=True, eq=False)
class _Approach:
    """One moving part and the fixed solid. Angles are those of the input, in radians."""

    part: MovingPart
    fixed: manifold3d.Manifold

    @cached_property
    def _vertices_and_solid(self) -> tuple[Array, manifold3d.Manifold]:
        """The part's mesh in its frame, at its height in the assembly."""
        placed = self.part.placed
        if isinstance(placed, Component):
            mesh = placed.part.triangle_mesh(MESH_ERROR)
            solid = solid_from_mesh(mesh.vertices, mesh.triangles).translate((0, 0, placed.z))
        else:
            solid = _extrusion(self.part.layers[0])
        return np.array(solid.to_mesh64().vert_properties), solid

    def distance_at(self, phi: float, reach: float) -> float:
        """Return the part's distance at one angle, or `reach` if it is further."""
        angle, origin = self.part.placed.pose(phi)
        solid = self._vertices_and_solid[1].rotate((0, 0, float(np.degrees(angle))))
        return solid.translate((float(origin.real), float(origin.imag), 0)).min_gap(self.fixed, reach)

    def lower_bound(self, start: float, end: float, known: float, limit: float) -> float:
        """Return a bound on the distance between two angles. It is at least the `known` one, and at most `limit`."""
        bound = max(known, self._gap(self._swept_solid(start, end), known, limit))
        if self.part.fixed_axis is not None and self._has_chamfer:
            bound = max(bound, self._revolved_gap)
        return bound

    @property
    def _has_chamfer(self) -> bool:
        return isinstance(self.part.placed, Component) and bool(self.part.placed.part.body.chamfer)

    def _gap(self, solid: manifold3d.Manifold, least: float, limit: float) -> float:
        """Return a solid's distance from the fixed one, which is at least `least`, or `limit` if it is further."""
        reach = 1.02 * least + 0.02
        while (gap := solid.min_gap(self.fixed, min(reach, limit))) >= reach:
            reach = 1.6 * reach + 0.2
        return gap

    def _swept_solid(self, start: float, end: float) -> manifold3d.Manifold:
        """Return prisms that hold the part between two angles, and that shrink to its plan as the range does."""
        part, middle = self.part, (start + end) / 2
        travel = max(part.travel(start, middle), part.travel(middle, end))
        angle, origin = part.placed.pose(middle)
        prisms = []
        for layer in part.close_layers:
            plan = part.swept_hull(layer, start, end)
            if travel < 0.05 * plan.length:
                moved = shapely.affinity.rotate(layer.plan, float(angle), (0, 0), use_radians=True)
                plan &= shapely.affinity.translate(moved, origin.real, origin.imag).buffer(1.01 * travel, 6)
            if (axis := part.fixed_axis) is not None and (inner := layer.plan.distance(shapely.Point(0, 0))):
                plan -= shapely.Point(axis.real, axis.imag).buffer(inner, segment_count(inner) // 4 + 1)
            prisms.append(_extrusion(layer._replace(plan=plan.simplify(CHORD_ERROR / 2))))
        return manifold3d.Manifold.batch_boolean(prisms, manifold3d.OpType.Add)

    @cached_property
    def _revolved_gap(self) -> float:
        """The distance of the solid of revolution round a part that has a fixed axis, which allows for its chamfers."""
        vertices, axis = self._vertices_and_solid[0], self.part.fixed_axis or 0j
        profile = np.column_stack([np.hypot(vertices[:, 0], vertices[:, 1]), vertices[:, 2]])
        hulls = []
        for layer in self.part.close_layers:
            inner, outer = (
                layer.plan.distance(shapely.Point(0, 0)),
                shapely.hausdorff_distance(layer.plan, shapely.Point(0, 0)),
            )
            is_inside = (
                np.abs(profile[:, 1] - (layer.bottom + layer.top) / 2) < (layer.top - layer.bottom) / 2 + 1e-6
            ) & (profile[:, 0] < outer + 0.01)
            hulls.append(
                manifold3d.CrossSection.hull_points([*profile[is_inside], (inner, layer.bottom), (inner, layer.top)])
            )
        section = manifold3d.CrossSection.batch_boolean(hulls, manifold3d.OpType.Add)
        return self._gap(
            section.revolve(segment_count(profile[:, 0].max())).translate((axis.real, axis.imag, 0)), 0, np.inf
        )


def _extrusion(layer: Layer) -> manifold3d.Manifold:
    shapes = polygons_in(shapely.orient_polygons(layer.plan))
    rings = [shapely.get_coordinates(ring)[:-1] for shape in shapes for ring in (shape.exterior, *shape.interiors)]
    section = manifold3d.CrossSection(rings)
    return section.extrude(layer.top - layer.bottom).translate((0, 0, layer.bottom))
