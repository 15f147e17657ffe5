"""The stress in a gear's rim, spokes and hub by beam formulas, which are made to err on the safe side.

Every stress is in MPa for a force of 1 N on one tooth. The whole force is taken to pass between that tooth and
whatever holds the gear.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ncg_cad.base.numeric import TAU, Array, to_xy
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.blanks.sector import Sector
from ncg_cad.parts.body.features import boss_radius
from ncg_cad.parts.body.windows import spoke_width, subtended_angle

# These factors allow for what beam theory leaves out. They put the stresses about a fifth above those of finite
# elements, with which tests/analysis/test_bodies.py compares them.
_SPOKE_FOOT_FACTOR = 1.3  # for the notch at a spoke's foot
_SPOKE_SPAN_FACTOR = 0.75  # for the rim between spokes, which is relieved by acting as an arch
_BOLT_SPAN_FACTOR = 1.5  # for the rim between bolts


@dataclass(frozen=True, eq=False)
class BodyBeamModel:
    """A gear's body, idealised as beams. Each array has one entry for each tooth on which the force may act."""

    part: Part
    parallel_meshes: int = 1  # the number of meshes, evenly spaced round the gear, that load it at once and equally

    def unit_load_stress(self, root_stress: Array) -> Array:
        """Return the highest stress in the rim, the spokes or the hub, in MPa for 1 N on each tooth in turn.

        `root_stress` is each tooth's root stress for 1 N. A thin rim raises it, and the bending of a span adds to it.
        """
        part, Y_B = self.part, self.rim_thickness_factor
        stresses = [
            np.where(Y_B > 1, Y_B * root_stress, 0),
            self._rim_span_stress() + root_stress * self.has_rim_spans,
        ]
        if part.member.blank.held_by == "shaft":
            hub, spokes = self.parallel_meshes * self._hub_stress(), self._spoke_stress()
            # The two add up if a key or a flat strains the hub. Otherwise only the larger counts.
            stresses.append(np.maximum(hub, spokes) + np.minimum(hub, spokes) * (part.body.bore_shape != "round"))
        # The stress is at least the force over the rim's cross-section.
        return np.max([*stresses, 1 / (part.width * self._rim_thickness)], axis=0)

    @property
    def has_rim_spans(self) -> bool:
        """Whether the rim is supported only at intervals, by spokes or bolts, and must span the gaps between them."""
        return bool(self.part.features.windows or self.part.features.bolts)

    @property
    def is_plain_solid(self) -> bool:
        """Whether the body is solid and held all round, so that finite elements would add nothing to the formulas."""
        part = self.part
        has_shaped_bore = self.part.body.bore_shape != "round"
        return not (self.has_rim_spans or has_shaped_bore) and (
            part.layout.is_closed or part.member.blank.held_by != "shaft"
        )

    @cached_property
    def rim_thickness_factor(self) -> Array:
        """ISO 6336-3's factor Y_B for each tooth, by which a thin rim raises the root stress."""
        rack = self.part.layout.rack
        if self.part.member.blank.is_ring:
            return np.where(
                self._rim_thickness < 3.5 * rack.module, 1.15 * np.log(8.324 * rack.module / self._rim_thickness), 1
            )
        backup_ratio = self._rim_thickness / (rack.addendum + rack.dedendum)
        return np.where(backup_ratio < 1.19, 1.6 * np.log(2.242 / backup_ratio), 1)

    @cached_property
    def _keyway_pressure(self) -> Array:
        """The pressure on the wall of a keyway or at the ends of a bore's flats, in MPa for 1 N on each tooth.

        The force is taken to act at right angles to the radius. A round bore gives 0.
        """
        body, bore = self.part.body, self.part.features.bore
        if bore is None or body.bore is None or body.bore_shape == "round":
            return np.zeros(self.part.layout.tooth_count)
        # `unit_torque` is in N·mm, for a pressure of 1 MPa on 1 mm of the bore's length.
        if body.bore_shape == "keyed":
            unit_torque = body.keyway_size[1] * body.bore / 2
        else:  # the pressure rises along one half of each flat, from its middle to its edge
            unit_torque = sum(abs(end - start) ** 2 / 12 for start, end, bulge in bore.sides if not bulge)
        return self._pitch_radii / (unit_torque * self.part.member.height)

    def thrust_stress(self, base_helix_angle: float) -> Array:
        """Return the bending stress that a helix's thrust adds to a spoke, in MPa for 1 N on each tooth.

        One spoke is taken to carry the whole thrust. The stress is 0 for a herringbone, and for a gear with no windows.
        """
        part = self.part
        if not part.features.windows or part.layout.trace.has_halves:
            return np.zeros(part.layout.tooth_count)
        return (
            6 * math.tan(base_helix_angle) * self._spoke_levers / (spoke_width(part.body, part.module) * part.width**2)
        )

    @cached_property
    def _root_points(self) -> Array:
        """The complex point under the middle of each tooth, at the depth of the roots."""
        return self.part.member.blank.points_at_teeth(0, -self.part.layout.rack.dedendum)

    @cached_property
    def _pitch_radii(self) -> Array:
        """The radius of the pitch curve at each tooth, in mm."""
        return np.abs(self.part.member.blank.points_at_teeth(0, 0))

    @property
    def _spoke_levers(self) -> Array:
        """The lever of each tooth's force about a spoke's foot, in mm: from the solid boss to the pitch curve."""
        return np.maximum(self._pitch_radii - boss_radius(self.part.body, self.part.module), 0)

    def _linear_ring(self, points: Array) -> shapely.LinearRing:
        return shapely.LinearRing(to_xy(points))

    @cached_property
    def _holes(self) -> list[shapely.LinearRing]:
        """The outlines of the holes through the gear: the bore, if it has one, and then bolt holes and windows."""
        return [self._linear_ring(hole.polyline(0.01 * self.part.module)) for hole in self.part.features.holes]

    @cached_property
    def _rim_thickness(self) -> Array:
        """The thickness of material under each tooth's root, in mm.

        On a shaft, it reaches to the nearest hole, or else to the axis. On a ring or a rack it reaches to the back, and
        bolt holes are left to `_rim_span_stress`.
        """
        part, roots = self.part, self._root_points
        if (held_by := part.member.blank.held_by) == "shaft":
            holes = shapely.multilinestrings(self._holes) if self._holes else shapely.Point(0, 0)
            thickness = shapely.distance(shapely.points(to_xy(roots)), holes)
        else:
            outline = part.section(part.drawing_height).joints
            outer_radius = np.abs(part.features.rim.corners if part.features.rim else outline).max()
            thickness = outer_radius - np.abs(roots) if held_by == "rim" else outline.real.max() - roots.real
        return np.maximum(thickness, 0.1 * part.module)

    def _rim_span_stress(self) -> Array:
        """Return the stress in the rim between spokes or bolts, in MPa for 1 N on each tooth, or 0 if it has neither.

        The rim is a beam that is clamped at both ends of its longest span, with the force in the middle.
        """
        part, features = self.part, self.part.features
        if features.windows:
            window_outlines = [window.polyline(0.01 * part.module) for window in features.windows]
            span = max(subtended_angle(outline) * float(np.abs(outline).max()) for outline in window_outlines)
            thickness = self._rim_thickness
        elif features.bolts:
            bolt_centers = np.array([np.mean(bolt.corners) for bolt in features.bolts])
            span = 2 * float(np.abs(self._root_points[:, None] - bolt_centers).min(axis=1).max())
            # A free end is a cantilever, whose moment is that of a clamped span four times as long as this one.
            is_overhung = not part.layout.is_closed or len(bolt_centers) < 2
            span = span * (4 if is_overhung else 1)
            thickness = self._rim_thickness
        else:
            return np.zeros(part.layout.tooth_count)
        rack = part.layout.rack
        pressure_angle = max(part.layout.rack.pressure_angles)
        # The first term is F·l/8 of the force across the rim. The second is half of the moment that the force along the
        # rim has about the rim's middle line.
        moment = (math.sin(pressure_angle) + 0.25) * span / 8 + (rack.dedendum + thickness / 2) / 2
        span_factor = _BOLT_SPAN_FACTOR if features.bolts else _SPOKE_SPAN_FACTOR
        return span_factor * (6 * moment / thickness**2 + 0.5 / thickness) / part.width

    def _spoke_stress(self) -> Array:
        """Return the stress at the foot of a spoke, in MPa for 1 N on each tooth.

        The spokes are cantilevers from the hub, and the one nearest to the force carries 1.6 times its equal part. The
        stress is 0 without spokes, and for a sector, whose sides form a truss.
        """
        part, spoke_count = self.part, self.part.body.spokes
        if not (spoke_count and part.features.windows) or isinstance(part.member.blank, Sector):
            return np.zeros(part.layout.tooth_count)
        width = spoke_width(part.body, part.module)
        force_fraction = min(1.6 / spoke_count, 1) + (self.parallel_meshes - 1) / spoke_count
        return _SPOKE_FOOT_FACTOR * (6 * self._spoke_levers * force_fraction / width + 1) / (width * part.width)

    def _hub_stress(self) -> Array:
        """Return the highest stress near the shaft, in MPa for 1 N on each tooth.

        It is the largest of three: the bending of the body at its narrowest, the shear round the bore, and the stress
        with which a key or a flat tries to burst the bore's wall.
        """
        part, body = self.part, self.part.body
        # The free edges are the toothed outline, and all holes but the bore.
        free_edges = [
            self._linear_ring(part.section(part.drawing_height).polyline(0.02 * part.module)),
            *self._holes[bool(body.bore) :],
        ]
        min_radius = float(shapely.distance(shapely.Point(0, 0), free_edges[0]))
        stresses = [(10 if part.features.windows else 6) * self._pitch_radii / (part.width * (2 * min_radius) ** 2)]
        if body.bore:
            stresses.append(self._pitch_radii / (TAU * (body.bore / 2) ** 2 * part.member.height))
            wall_thickness = float(shapely.distance(shapely.Point(0, 0), free_edges).min()) - body.bore / 2
            bursting_factor = (
                0.4 + (0.15 if body.bore_shape == "keyed" else 0.35) * (body.bore / 2 / max(wall_thickness, 1e-3)) ** 2
            )
            stresses.append(self._keyway_pressure * part.member.height / part.width * bursting_factor + stresses[0] / 2)
        return np.max(stresses, axis=0)
