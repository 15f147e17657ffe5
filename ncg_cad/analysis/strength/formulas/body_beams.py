"""The stress in a gear's body by beam formulas, which are made to err on the safe side.

Every figure is in MPa for 1 N on a tooth. The whole force is taken to pass between that tooth and what holds the gear.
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

# For what the beams leave out: the notch at a spoke's foot, and the arching that relieves the rim between spokes.
# They are set a fifth or so above finite elements, to which tests/analysis/test_bodies.py holds them.
_SPOKE_FOOT_FACTOR = 1.3
_SPOKE_SPAN_FACTOR = 0.75
_BOLT_SPAN_FACTOR = 1.5


@dataclass(frozen=True, eq=False)
class BodyBeamModel:
    """Arrays run over the teeth."""

    part: Part
    parallel_meshes: int = 1  # that push on it at once with the same force, evenly round it

    def unit_load_stress(self, at_root: Array) -> Array:
        """`at_root` is the teeth's own stress, which a thin rim raises."""
        part, thin = self.part, self.rim_thickness_factor
        each = [np.where(thin > 1, thin * at_root, 0), self._rim_span_stress() + at_root * self.has_rim_spans]
        if part.member.blank.held_by == "shaft":
            hub, spokes = (
                self.parallel_meshes * self._hub_stress(),
                self._spoke_stress(),
            )  # which add up where a key strains the hub
            each.append(np.maximum(hub, spokes) + np.minimum(hub, spokes) * (part.body.bore_shape != "round"))
        return np.max([*each, 1 / (part.width * self._rim_thickness)], axis=0)

    @property
    def has_rim_spans(self) -> bool:
        """Whether its rim is a bridge, between spokes or bolts."""
        return bool(self.part.features.windows or self.part.features.bolts)

    @property
    def is_plain_solid(self) -> bool:
        """Whether it is solid and held all round, so that the formulas say all that there is to say."""
        part = self.part
        has_flats = self.part.body.bore_shape != "round"
        return not (self.has_rim_spans or has_flats) and (part.layout.is_closed or part.member.blank.held_by != "shaft")

    @cached_property
    def rim_thickness_factor(self) -> Array:
        """ISO 6336-3's YB."""
        rack = self.part.layout.rack
        if self.part.member.blank.is_ring:
            return np.where(
                self._rim_thickness < 3.5 * rack.module, 1.15 * np.log(8.324 * rack.module / self._rim_thickness), 1
            )
        backing = self._rim_thickness / (rack.addendum + rack.dedendum)
        return np.where(backing < 1.19, 1.6 * np.log(2.242 / backing), 1)

    @cached_property
    def _keyway_pressure(self) -> Array:
        """On the wall of a keyway, or at the ends of a bore's flats. The force is taken to act across the radius."""
        body, bore = self.part.body, self.part.features.bore
        if bore is None or body.bore is None or body.bore_shape == "round":
            return np.zeros(self.part.layout.tooth_count)
        if body.bore_shape == "keyed":
            moment = body.keyway_size[1] * body.bore / 2
        else:  # it rises along one half of each flat
            moment = sum(abs(end - start) ** 2 / 12 for start, end, bulge in bore.sides if not bulge)
        return self._pitch_radii / (moment * self.part.member.height)

    def thrust_stress(self, base_helix_angle: float) -> Array:
        """What a helix's thrust adds to a spoke, which is taken to carry it alone."""
        part = self.part
        if not part.features.windows or part.layout.trace.has_halves:
            return np.zeros(part.layout.tooth_count)
        return (
            6 * math.tan(base_helix_angle) * self._spoke_lengths / (spoke_width(part.body, part.module) * part.width**2)
        )

    @cached_property
    def _root_points(self) -> Array:
        return self.part.member.blank.points_at_teeth(0, -self.part.layout.rack.dedendum)

    @cached_property
    def _pitch_radii(self) -> Array:
        return np.abs(self.part.member.blank.points_at_teeth(0, 0))

    @property
    def _spoke_lengths(self) -> Array:
        return np.maximum(self._pitch_radii - boss_radius(self.part.body, self.part.module), 0)

    def _linear_ring(self, points: Array) -> shapely.LinearRing:
        return shapely.LinearRing(to_xy(points))

    @cached_property
    def _holes(self) -> list[shapely.LinearRing]:
        return [self._linear_ring(hole.polyline(0.01 * self.part.module)) for hole in self.part.features.holes]

    @cached_property
    def _rim_thickness(self) -> Array:
        """The material behind each tooth. Bolts' holes are left to `_spanning`."""
        part, roots = self.part, self._root_points
        if (held_by := part.member.blank.held_by) == "shaft":
            holes = shapely.multilinestrings(self._holes) if self._holes else shapely.Point(0, 0)
            wall = shapely.distance(shapely.points(to_xy(roots)), holes)
        else:
            outline = part.section(part.drawing_height).joints
            back = np.abs(part.features.rim.corners if part.features.rim else outline).max()
            wall = back - np.abs(roots) if held_by == "rim" else outline.real.max() - roots.real
        return np.maximum(wall, 0.1 * part.module)

    def _rim_span_stress(self) -> Array:
        """The rim as a beam that is clamped at both ends of its longest span, with the force in the middle."""
        part, features = self.part, self.part.features
        if features.windows:
            loops = [window.polyline(0.01 * part.module) for window in features.windows]
            span = max(subtended_angle(loop) * float(np.abs(loop).max()) for loop in loops)
            depth = self._rim_thickness
        elif features.bolts:
            centres = np.array([np.mean(bolt.corners) for bolt in features.bolts])
            span = 2 * float(np.abs(self._root_points[:, None] - centres).min(axis=1).max())
            is_overhung = not part.layout.is_closed or len(centres) < 2
            span = span * (4 if is_overhung else 1)
            depth = self._rim_thickness
        else:
            return np.zeros(part.layout.tooth_count)
        rack = part.layout.rack
        angle = max(part.layout.rack.pressure_angles)
        moment = (math.sin(angle) + 0.25) * span / 8 + (rack.dedendum + depth / 2) / 2
        relief = _BOLT_SPAN_FACTOR if features.bolts else _SPOKE_SPAN_FACTOR
        return relief * (6 * moment / depth**2 + 0.5 / depth) / part.width

    def _spoke_stress(self) -> Array:
        """Cantilevers from the hub. The one that is nearest the force takes more than its share."""
        part, count = self.part, self.part.body.spokes
        if not (count and part.features.windows) or isinstance(part.member.blank, Sector):  # whose sides are a truss
            return np.zeros(part.layout.tooth_count)
        width = spoke_width(part.body, part.module)
        share = min(1.6 / count, 1) + (self.parallel_meshes - 1) / count
        return _SPOKE_FOOT_FACTOR * (6 * self._spoke_lengths * share / width + 1) / (width * part.width)

    def _hub_stress(self) -> Array:
        """Shear round the bore, bending beside it, and the force with which a key or a flat bursts its wall."""
        part, body = self.part, self.part.body
        edges = [
            self._linear_ring(part.section(part.drawing_height).polyline(0.02 * part.module)),
            *self._holes[bool(body.bore) :],
        ]
        radius = float(shapely.distance(shapely.Point(0, 0), edges[0]))
        each = [(10 if part.features.windows else 6) * self._pitch_radii / (part.width * (2 * radius) ** 2)]
        if body.bore:
            each.append(self._pitch_radii / (TAU * (body.bore / 2) ** 2 * part.member.height))
            wall = float(shapely.distance(shapely.Point(0, 0), edges).min()) - body.bore / 2
            bursting = 0.4 + (0.15 if body.bore_shape == "keyed" else 0.35) * (body.bore / 2 / max(wall, 1e-3)) ** 2
            each.append(self._keyway_pressure * part.member.height / part.width * bursting + each[0] / 2)
        return np.max(each, axis=0)
