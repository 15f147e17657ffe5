"""Check that no two parts of a kit run into each other anywhere in the cycle.

Each part is a few prisms, and two prisms can meet only if they share a height. Those of one link are compared once. One
that only turns or slides against the other is replaced by the annulus or the strip that it sweeps. Any others are moved
through the cycle by conservative advancement: each step is as long as their present gap makes safe. Gears are not
compared with each other, since the machine's check has done that.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import TAU, Array, from_xy, to_xy
from ncg_cad.base.polylines import to_polygon
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.solved.chain import KinematicChain

from .model.parts import PLAN_CHORD, GearPart, KitPart, Link

_CONTACT_DEPTH = 2 * PLAN_CHORD  # mm; each plan is shrunk by this, so that parts may touch
_MIN_STEP = 0.2  # mm; the least by which one step moves the parts, however small their gap is
_MAX_TURNS = 60  # of the input. By then, two parts have met at nearly every pair of angles.
_POSES_PER_TURN = 180  # of the fastest driver, from which the speed of a link is bounded
_SPEED_MARGIN = 1.1  # allows for peaks of speed between those poses


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A prism that nothing else may enter: a piece of a part, or the room that a hand or a clamp needs."""

    name: str
    link: Link
    plan: shapely.Geometry  # in the link's frame
    bottom: float
    top: float
    part: KitPart | None = None

    @cached_property
    def core(self) -> shapely.Geometry:
        core = self.plan.buffer(-_CONTACT_DEPTH, join_style="mitre")
        shapely.prepare(core)
        return core

    @cached_property
    def points(self) -> Array:
        return from_xy(shapely.get_coordinates(self.core))

    @cached_property
    def bounding_disc(self) -> tuple[complex, float]:
        left, bottom, right, top = self.plan.bounds
        center = complex(left + right, bottom + top) / 2
        return center, float(np.abs(from_xy(shapely.get_coordinates(self.plan)) - center).max())


class Collision(NamedTuple):
    """Two obstacles that meet."""

    first: Obstacle
    second: Obstacle
    phi: float | None  # the input angle at which they meet, or None if they are on one link


def obstacles_of(part: KitPart) -> Iterator[Obstacle]:
    """Yield the prisms of a part, in its link's frame."""
    place = Pose(np.asarray(part.angle), np.asarray(part.center))
    for plan, bottom, top in part.layers():
        moved = shapely.transform(plan, lambda xy: to_xy(place.transform(from_xy(xy))))
        yield Obstacle(part.name, part.link, moved, bottom, top, part)


def has_crossing_edges(part: KitPart) -> bool:
    """Return whether two of a part's holes or bosses run into each other, or one runs out over the part's edge."""
    edges = [to_polygon(relief.profile.polyline(PLAN_CHORD)).exterior for relief in part.all_reliefs()]
    return any(first.intersects(second) for first, second in combinations([part.plan.boundary, *edges], 2))


def first_collision(chain: KinematicChain, obstacles: Sequence[Obstacle]) -> Collision | None:
    """Return a collision between two obstacles, or None if there is none in the whole cycle."""
    start, end = chain.cycle
    end = min(end, start + _MAX_TURNS * TAU)
    phi = np.linspace(start, end, int(max((end - start) / TAU * chain.max_driver_speed, 1) * _POSES_PER_TURN) + 1)
    link_poses = cache(lambda link: link.pose(phi))

    @cache
    def relative_poses(fixed: Link, moving: Link) -> Pose:
        return _relative_pose(link_poses(fixed), link_poses(moving))

    for first, second in combinations(obstacles, 2):
        if min(first.top, second.top) - max(first.bottom, second.bottom) < 1e-6 or first.part is second.part:
            continue
        if first.link is second.link:
            (a, a_radius), (b, b_radius) = first.bounding_disc, second.bounding_disc
            if first.part and second.part and abs(a - b) < a_radius + b_radius and first.core.intersects(second.core):
                return Collision(first, second, None)
        elif not (isinstance(first.part, GearPart) and isinstance(second.part, GearPart)):
            # The larger one stays where it is, and the smaller is moved into its link's frame.
            fixed, moving = sorted((first, second), key=lambda obstacle: -obstacle.bounding_disc[1])
            angle = _first_contact(fixed, moving, phi, relative_poses(fixed.link, moving.link))
            if angle is not None:
                return Collision(first, second, angle)
    return None


def _relative_pose(fixed: Pose, moving: Pose) -> Pose:
    return Pose(moving.angle - fixed.angle, fixed.inverse_transform(moving.translation))


def _first_contact(fixed: Obstacle, moving: Obstacle, phi: Array, poses: Pose) -> float | None:
    """Return the first input angle at which two obstacles of different links meet, or None.

    `poses` are those of the moving link as seen from the fixed one, at the evenly spaced input angles `phi`.
    """
    center, radius = moving.bounding_disc
    centers = poses.transform(np.asarray(center))
    travels = _SPEED_MARGIN * (np.abs(np.diff(centers)) + radius * np.abs(np.diff(poses.angle)))
    if np.abs(centers - fixed.bounding_disc[0]).min() > fixed.bounding_disc[1] + radius + travels.max():
        return None
    if fixed.core.is_empty or moving.core.is_empty or _sweep_apart(fixed, moving, poses):
        return None
    distances = np.append(0, travels.cumsum())  # a bound on how far any point has moved, at each of the angles
    distance = 0.0
    while distance <= distances[-1]:
        angle = float(np.interp(distance, distances, phi))
        pose = _relative_pose(fixed.link.pose(angle), moving.link.pose(angle))
        moved = shapely.set_coordinates(copy(moving.core), to_xy(pose.transform(moving.points)))
        if fixed.core.intersects(moved):
            return angle
        distance += max(shapely.shortest_line(fixed.core, moved).length, _MIN_STEP)
    return None


def _sweep_apart(fixed: Obstacle, moving: Obstacle, poses: Pose) -> bool:
    """Return whether two obstacles only slide or turn against each other, in strips or annuli that do not overlap."""
    if np.ptp(poses.angle) < 1e-9:
        path = poses.translation - poses.translation[0]
        direction = path[np.abs(path).argmax()]
        if not direction or np.abs((path / direction).imag).max() > 1e-9:
            return False
        start = Pose(poses.angle[0], poses.translation[0]).transform(moving.points)
        a, b = ((points / direction).imag for points in (fixed.points, start))
        return bool(a.max() < b.min() or b.max() < a.min())
    # The pivot is the point of the moving link, if there is one, that the poses all take to the same place.
    rotations = poses.rotation
    k = int(np.abs(rotations - rotations[0]).argmax())
    pivot = (poses.translation[0] - poses.translation[k]) / (rotations[k] - rotations[0])
    pivots = pivot * rotations + poses.translation
    if np.abs(pivots - pivots[0]).max() > 1e-6:
        return False
    point, fixed_point = shapely.Point(pivot.real, pivot.imag), shapely.Point(pivots[0].real, pivots[0].imag)
    return bool(
        np.abs(moving.points - pivot).max() < fixed.core.distance(fixed_point)
        or np.abs(fixed.points - pivots[0]).max() < moving.core.distance(point)
    )
