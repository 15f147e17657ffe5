"""Find collisions between parts that do not mesh: gears of different stages, hubs, shafts, and a carrier's parts.

Two parts can meet only if they share a height. Their footprints, as seen along Z, are then moved through the cycle by
conservative advancement: each step is as long as the present gap makes safe, at the highest speeds that the two parts
reach. All poses are in the frame that holds the shafts, which is the ground or the carrier.
"""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import shapely

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, from_xy, to_xy
from ncg_cad.base.polylines import to_polygon
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.machine.footprint import COLLISION_DISTANCE, max_radius_of, part_footprint
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.mechanism.solved.chain import KinematicChain
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE, ReferenceFrame

# The most turns of the slower part that are searched. By then, two parts have met at nearly every pair of angles.
_MAX_TURNS = 60
_SPEED_MARGIN = 1.1  # a factor on the highest sampled speed, which allows for peaks between the samples


@dataclass(frozen=True, eq=False)
class _Obstacle:
    """A part that others may hit. A gear or a plate has a `body`, and a hub or a shaft is a circle about its `axis`."""

    name: str
    bottom: float  # the height of its lower face, in mm
    top: float  # the height of its upper face, in mm
    frame: ReferenceFrame
    shaft: int | None  # the number of the shaft that it turns with, where 0 is the input, or None if there is none
    stage: int | None = None  # for a gear or its hub, the index of its stage
    body: Component | PlacedPlate | None = None
    axis: complex = 0j  # the centre of a hub or a shaft, in mm
    radius: float = 0.0  # the radius of a hub or a shaft, in mm

    @property
    def is_shaft(self) -> bool:
        return self.body is None and self.stage is None

    @cached_property
    def shape(self) -> shapely.Geometry:
        """The area that the obstacle covers as seen along Z, in the obstacle's frame."""
        if isinstance(self.body, PlacedPlate):
            return to_polygon(self.body.plate.outline.polyline(COLLISION_DISTANCE / 2))
        return part_footprint(self.body.part) if self.body else shapely.Point(0, 0).buffer(max(self.radius, 1e-3), 64)

    def pose(self, phi: ArrayOrFloat) -> Pose:
        """Return the pose at input angles in radians. A hub or a shaft is round, so it is taken to stand still."""
        if self.body:
            return self.body.pose_in_frame(phi)
        return Pose(np.zeros(np.shape(phi)), np.full(np.shape(phi), self.axis))

    def max_speed(self, phi: Array) -> float:
        """Return a bound on the speed of any of its points over the rising input angles `phi`, in mm per radian."""
        angle, translation = self.pose(phi)
        return float(
            ((np.abs(np.diff(angle)) * max_radius_of(self.shape) + np.abs(np.diff(translation))) / np.diff(phi)).max()
        )


def check_collisions(machine: Machine) -> None:
    """Raise DesignError if two parts that neither mesh nor are attached come within `COLLISION_DISTANCE`."""
    meshing_pairs = [{gear.part for gear in mesh.gears} for mesh in machine.meshes]
    for a, b in combinations(_obstacles(machine), 2):
        if min(a.top, b.top) - max(a.bottom, b.bottom) < 1e-6 or _is_duplicate_pair(a, b) or _are_attached(a, b):
            continue
        # Skip the gears of one stage, and gears that mesh, unless they are in different copies on a carrier.
        gear_parts = {obstacle.body.part for obstacle in (a, b) if isinstance(obstacle.body, Component)}
        are_gears = all(isinstance(obstacle.body, Component) for obstacle in (a, b))
        if are_gears and a.frame == b.frame and (a.stage == b.stage or gear_parts in meshing_pairs):
            continue
        if (phi := _first_collision_angle(machine.chain, a, b)) is not None:
            cause = f"{a.name} hits {b.name} at an input angle of {math.degrees(phi):.1f}°"
            raise DesignError(
                cause, code="parts-collide", ideas=_collision_remedies(machine, a, b), otherwise="rearrange the stages"
            )


def _obstacles(machine: Machine) -> Iterator[_Obstacle]:
    """Yield the gears with their hubs, then the plates, and last the shafts.

    Other functions rely on that order: if only one of a pair (a, b) is a shaft, it is b.
    """
    for gear in machine.components:
        face_top = gear.z + gear.part.width
        yield _Obstacle(gear.name, gear.z, face_top, gear.frame, gear.shaft, gear.stage, gear)
        if (hub_diameter := gear.part.body.hub) and gear.axis is not None:
            name = f"the hub of {gear.name}"
            yield _Obstacle(
                name, face_top, gear.top, gear.frame, gear.shaft, gear.stage, axis=gear.axis, radius=hub_diameter / 2
            )
    for plate in machine.plates:
        yield _Obstacle(plate.name, plate.z, plate.top, plate.frame, plate.shaft, body=plate)
    for shaft in machine.mechanism.shafts:
        if shaft.bored_gears:
            bottom, top = machine.mechanism.shaft_span(shaft)
            yield _Obstacle(shaft.name, bottom, top, shaft.frame, shaft.number, axis=shaft.axis, radius=shaft.radius)


def _is_duplicate_pair(a: _Obstacle, b: _Obstacle) -> bool:
    """Return whether two parts on a carrier meet just as two others do at another time, and so need no check.

    That is so if one belongs to a further copy of the train, and the other does too or is on the central first shaft.
    """
    return bool(a.frame.phase or b.frame.phase) and all(
        obstacle.frame.phase or obstacle.shaft == 0 for obstacle in (a, b)
    )


def _are_attached(a: _Obstacle, b: _Obstacle) -> bool:
    """Return whether two obstacles are meant to touch. If only one of them is a shaft, it must be `b`.

    They are a shaft and a part that it passes through, two shafts in line, or two parts of one stage on one shaft.
    """
    if b.is_shaft and isinstance(a.body, PlacedPlate):
        return b.name in a.body.shaft_names
    turn_together = (a.shaft, a.frame) == (b.shaft, b.frame) and a.shaft is not None
    if b.is_shaft:
        return turn_together or (a.is_shaft and abs(a.axis - b.axis) < COAXIAL_TOLERANCE)
    return turn_together and a.stage == b.stage


def _collision_remedies(machine: Machine, a: _Obstacle, b: _Obstacle) -> Remedies:
    """Return the remedies for a collision, in keys of the whole design. If only one obstacle is a shaft, it is `b`.

    If two copies on a carrier collide, the remedy is fewer copies. Otherwise the later stage is swung to another
    `direction`, or lifted above the other parts. If a shaft is hit, stub shafts are proposed in place of the lift.
    """
    carrier = machine.options.carrier
    if carrier and a.frame != b.frame:
        return [[{"carrier.count": count} for count in range(carrier.count - 1, 0, -1)]]
    # A shaft or a plate counts as part of the stage that drives it. The first stage is never moved.
    later_index = max(a.stage or 0, (b.shaft or 0) - 1 if b.stage is None else b.stage, 1)
    new_directions: list[Changes] = [{f"stage{later_index + 1}.direction": angle} for angle in (0, 90, 270, 180)]
    if carrier and abs(machine.mechanism.axes[-1]) < COAXIAL_TOLERANCE:  # The output must stay in line with the input.
        new_directions = []
    if b.is_shaft:
        return [new_directions, [{"through_shafts": False}]]
    top = max(
        obstacle.top for obstacle in _obstacles(machine) if not obstacle.is_shaft and obstacle.stage != later_index
    )
    return [[{f"stage{later_index + 1}.z": math.ceil(top + 2)}], new_directions]


def _first_collision_angle(chain: KinematicChain, a: _Obstacle, b: _Obstacle) -> float | None:
    """Return the first input angle, in radians, at which the footprints of two obstacles collide, or None."""
    sample_angles = chain.sample_angles(360)
    min_origin_distance = np.abs(a.pose(sample_angles).translation - b.pose(sample_angles).translation).min()
    if min_origin_distance > max_radius_of(a.shape) + max_radius_of(b.shape) + COLLISION_DISTANCE:
        return None
    max_closing_speed = _SPEED_MARGIN * (a.max_speed(sample_angles) + b.max_speed(sample_angles))
    # The shape with more vertices stays in its frame, and the simpler one is moved into that frame at each step.
    fixed, moving = sorted((a, b), key=lambda obstacle: -shapely.get_num_coordinates(obstacle.shape))
    shapely.prepare(fixed.shape)
    vertices = from_xy(shapely.get_coordinates(moving.shape))
    phi, end = _search_range(chain, a, b)
    while phi <= end:
        moved_shape = shapely.set_coordinates(
            copy(moving.shape), to_xy(fixed.pose(phi).inverse_transform(moving.pose(phi).transform(vertices)))
        )
        if (gap := shapely.shortest_line(fixed.shape, moved_shape).length) < COLLISION_DISTANCE:
            return phi
        phi += max(gap, 2 * COLLISION_DISTANCE) / max_closing_speed if max_closing_speed else np.inf
    return None


def _search_range(chain: KinematicChain, a: _Obstacle, b: _Obstacle) -> tuple[float, float]:
    """Return the range of input angles, in radians, over which two obstacles must be checked.

    It is at most the train's cycle. In a train that turns without end, one turn of a gear is enough against a hub or a
    shaft, and two gears or plates are followed for up to `_MAX_TURNS` turns of the slower one.
    """
    start, end = chain.cycle
    input_turns_per_turn = [
        1 / chain.mean_speeds[obstacle.shaft] for obstacle in (a, b) if obstacle.body and obstacle.shaft is not None
    ]
    if chain.is_endless and input_turns_per_turn:
        end = min(end, TAU * float(max(input_turns_per_turn)) * (_MAX_TURNS if a.body and b.body else 1.01))
    return start, end
