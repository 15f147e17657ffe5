"""A machine's parts as stacks of flat layers that move in their planes, and the areas that those sweep."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import TAU, Array, from_xy, to_xy
from ncg_cad.base.polylines import to_polygon
from ncg_cad.base.pose import Pose

from .machine import Component, Machine
from .part import Part
from .plates import PlacedPlate
from .swept_space import face_sections

CHORD_ERROR = 0.001  # mm by which a sampled outline or path may fall short of the true one
_POSES_PER_TURN = 720  # of the fastest driver, from which a part's motion is judged
_MAX_POSES = 40_000
_MAX_HULL_POINTS = 30_000


class Layer(NamedTuple):
    """The plan of a part between two heights of the assembly, in the part's frame."""

    plan: shapely.Geometry
    bottom: float
    top: float


@dataclass(frozen=True, eq=False)
class MovingPart:
    """A gear or a plate with its motion through the machine's cycle. Angles are those of the input, in radians."""

    machine: Machine
    placed: Component | PlacedPlate

    @cached_property
    def layers(self) -> list[Layer]:
        """The part's face width, seen from above with all its sections, and then any hub."""
        placed = self.placed
        if isinstance(placed, PlacedPlate):
            holes = [to_xy(hole.polyline(CHORD_ERROR)) for hole in placed.plate.holes]
            return [
                Layer(shapely.Polygon(to_xy(placed.plate.outline.polyline(CHORD_ERROR)), holes), placed.z, placed.top)
            ]
        part, hub = placed.part, placed.part.features.hub
        layers = [Layer(_plan(part, face_sections(part)), placed.z, placed.z + part.width)]
        if hub:
            layers.append(
                Layer(to_polygon(hub.profile.polyline(CHORD_ERROR)) - _holes(part), layers[0].top, placed.top)
            )
        return layers

    @cached_property
    def close_layers(self) -> list[Layer]:
        """The `layers`, with one more for a herringbone's groove, into which a fixed part may reach."""
        face, *others = self.layers
        if isinstance(self.placed, PlacedPlate) or not self.placed.part.groove_width:
            return self.layers
        part, middle = self.placed.part, (face.bottom + face.top) / 2
        half_groove = part.groove_width / 2
        groove = Layer(_plan(part, np.array([part.width / 2])), middle - half_groove, middle + half_groove)
        return [face._replace(top=groove.bottom), groove, face._replace(bottom=groove.top), *others]

    @cached_property
    def _samples(self) -> tuple[Array, Pose]:
        chain = self.machine.chain
        start, end = chain.cycle
        turns = max((end - start) / TAU * chain.max_driver_speed, 1)
        phi = np.linspace(start, end, int(min(turns * _POSES_PER_TURN, _MAX_POSES)) + 1)
        return phi, self.poses(phi)

    def poses(self, phi: Array) -> Pose:
        angle, translation = self.placed.pose(phi)
        return Pose(angle + 0 * phi, translation + 0j * phi)

    @cached_property
    def fixed_axis(self) -> complex | None:
        """The point about which the part turns, or None if it slides or orbits."""
        origins = self._samples[1].translation
        is_rack = isinstance(self.placed, Component) and self.placed.member.slides
        return None if is_rack or np.abs(origins - origins[0]).max() > 1e-6 else complex(origins[0])

    @property
    def makes_whole_turns(self) -> bool:
        """Whether the part goes right round a fixed axis, and so sweeps a solid of revolution."""
        return self.fixed_axis is not None and bool(np.ptp(self._samples[1].angle) > TAU - 1e-6)

    @cached_property
    def orbit(self) -> tuple[complex, float] | None:
        """The centre and the radius of the circle round which the part's axis goes, or None unless it does so."""
        origins = self._samples[1].translation
        if self.fixed_axis is not None:
            return None
        x, y, _ = np.linalg.lstsq(np.column_stack([2 * to_xy(origins), np.ones(len(origins))]), np.abs(origins) ** 2)[0]
        offsets = origins - complex(x, y)
        is_orbit = np.ptp(np.abs(offsets)) < CHORD_ERROR and np.ptp(np.unwrap(np.angle(offsets))) > TAU - 1e-6
        return (complex(x, y), float(np.abs(offsets).max())) if is_orbit else None

    @cached_property
    def _reach(self) -> float:
        """The distance from the part's origin to its farthest point."""
        return max(float(np.abs(hull_points(layer)).max()) for layer in self.layers)

    @cached_property
    def _path_lengths(self) -> Array:
        """A bound on how far any point of the part has moved, at each sampled angle."""
        angle, origins = self._samples[1]
        return 1.01 * np.cumsum(
            np.abs(np.diff(origins, prepend=origins[0])) + self._reach * np.abs(np.diff(angle, prepend=angle[0]))
        )

    def travel(self, start: float, end: float) -> float:
        """Return a bound on how far any point of the part moves between two angles, in mm."""
        return float(np.ptp(np.interp([start, end], self._samples[0], self._path_lengths)))

    def angles_between(self, start: float, end: float, chord_error: float) -> Array:
        """Return so many angles that straight steps between them are within `chord_error` of every point's path."""
        phi, (angle, origins) = self._samples
        bends = np.abs(np.diff(origins, 2)) + self._reach * np.abs(np.diff(np.exp(1j * angle), 2))
        # A step's sagitta is an eighth of the second difference, and goes as the square of the step.
        steps_per_sample = np.sqrt(bends.max() / 8 / chord_error)
        return np.linspace(start, end, int(np.ceil((end - start) / (phi[1] - phi[0]) * steps_per_sample)) + 2)

    def swept_hull(self, layer: Layer, start: float, end: float) -> shapely.Polygon:
        """Return a convex area that holds all that a layer sweeps between two angles, to within `CHORD_ERROR`.

        It is the convex hull of that, unless the range is long. The layer is then replaced by the disc round it.
        """
        poses, hull = self.poses(self.angles_between(start, end, CHORD_ERROR)[:, None]), hull_points(layer)
        if poses.angle.size * len(hull) < _MAX_HULL_POINTS or np.ptp(poses.angle) < 1:
            return shapely.linestrings(to_xy(poses.transform(hull).ravel())).convex_hull
        radius = float(np.abs(hull).max())
        return shapely.linestrings(to_xy(poses.translation.ravel())).convex_hull.buffer(
            radius, segment_count(radius) // 4 + 1
        )


def _plan(part: Part, heights: Array) -> shapely.Geometry:
    """Return all that a gear's sections at these heights cover, seen from above."""
    sections = [to_polygon(part.section(z).polyline(CHORD_ERROR)).buffer(0) for z in heights]
    if rim := part.features.rim:
        return to_polygon(rim.polyline(CHORD_ERROR)) - shapely.intersection_all(sections) - _holes(part)
    return shapely.union_all(sections) - _holes(part)


def _holes(part: Part) -> shapely.Geometry:
    return shapely.union_all([to_polygon(hole.polyline(CHORD_ERROR)) for hole in part.features.holes])


def hull_points(layer: Layer) -> Array:
    return from_xy(shapely.get_coordinates(layer.plan.convex_hull))


def segment_count(radius: float) -> int:
    """Return how many sides a polygon needs to stay within `CHORD_ERROR` of its circle."""
    return int(np.pi * np.sqrt(radius / 2 / CHORD_ERROR)) + 8
