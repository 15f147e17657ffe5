"""Collisions between parts that do not mesh: gears of different stages, hubs, shafts, and the parts of a carrier.

Two parts can meet only if they share a height. Their shadows along Z are then stepped through the
cycle, each time as far as the present gap makes safe at the highest speed that either has. All is seen from the frame
that holds the shafts.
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

_MAX_TURNS = 60  # a longer cycle brings any two angles together, near enough
_SPEED_MARGIN = 1.1  # for the peaks between samples


@dataclass(frozen=True, eq=False)
class _Obstacle:
    """A gear or a plate; or a hub or a shaft, which is round about its axis."""

    name: str
    bottom: float
    top: float
    frame: ReferenceFrame
    shaft: int | None
    stage: int | None = None  # of a gear or its hub
    body: Component | PlacedPlate | None = None
    axis: complex = 0j
    radius: float = 0.0

    @property
    def is_shaft(self) -> bool:
        return self.body is None and self.stage is None

    @cached_property
    def shape(self) -> shapely.Geometry:
        if isinstance(self.body, PlacedPlate):
            return to_polygon(self.body.plate.outline.polyline(COLLISION_DISTANCE / 2))
        return part_footprint(self.body.part) if self.body else shapely.Point(0, 0).buffer(max(self.radius, 1e-3), 64)

    def pose(self, phi: ArrayOrFloat) -> Pose:
        if self.body:
            return self.body.pose_in_frame(phi)
        return Pose(np.zeros(np.shape(phi)), np.full(np.shape(phi), self.axis))

    def max_speed(self, phi: Array) -> float:
        """The highest speed of any of the body's points, in mm per radian of the input."""
        angle, shift = self.pose(phi)
        return float(
            ((np.abs(np.diff(angle)) * max_radius_of(self.shape) + np.abs(np.diff(shift))) / np.diff(phi)).max()
        )


def check_collisions(machine: Machine) -> None:
    meshing = [{gear.part for gear in mesh.gears} for mesh in machine.meshes]
    for a, b in combinations(_obstacles(machine), 2):
        if min(a.top, b.top) - max(a.bottom, b.bottom) < 1e-6 or _is_duplicate_pair(a, b) or _are_attached(a, b):
            continue
        parts = {own.body.part for own in (a, b) if isinstance(own.body, Component)}
        are_gears = all(isinstance(own.body, Component) for own in (a, b))
        if are_gears and a.frame == b.frame and (a.stage == b.stage or parts in meshing):
            continue
        if (angle := _first_collision_angle(machine.chain, a, b)) is not None:
            cause = f"{a.name} hits {b.name} at an input angle of {math.degrees(angle):.1f}°"
            raise DesignError(
                cause, code="parts-collide", ideas=_collision_remedies(machine, a, b), otherwise="rearrange the stages"
            )


def _obstacles(machine: Machine) -> Iterator[_Obstacle]:
    """The shafts come last."""
    for gear in machine.components:
        face = gear.z + gear.part.width
        yield _Obstacle(gear.name, gear.z, face, gear.frame, gear.shaft, gear.stage, gear)
        if (hub := gear.part.body.hub) and gear.axis is not None:
            name = f"the hub of {gear.name}"
            yield _Obstacle(name, face, gear.top, gear.frame, gear.shaft, gear.stage, axis=gear.axis, radius=hub / 2)
    for own in machine.plates:
        yield _Obstacle(own.name, own.z, own.top, own.frame, own.shaft, body=own)
    for shaft in machine.mechanism.shafts:
        if shaft.bored_gears:
            bottom, top = machine.mechanism.shaft_span(shaft)
            yield _Obstacle(shaft.name, bottom, top, shaft.frame, shaft.number, axis=shaft.axis, radius=shaft.radius)


def _is_duplicate_pair(a: _Obstacle, b: _Obstacle) -> bool:
    """Whether two parts of a carrier's further copies meet just as two others do, at another time."""
    return bool(a.frame.phase or b.frame.phase) and all(own.frame.phase or own.shaft == 0 for own in (a, b))


def _are_attached(a: _Obstacle, b: _Obstacle) -> bool:
    """A shaft and what it passes through, or two shafts in line."""
    if b.is_shaft and isinstance(a.body, PlacedPlate):
        return b.name in a.body.shaft_names
    are_one = (a.shaft, a.frame) == (b.shaft, b.frame) and a.shaft is not None
    if b.is_shaft:
        return are_one or (a.is_shaft and abs(a.axis - b.axis) < COAXIAL_TOLERANCE)
    return are_one and a.stage == b.stage


def _collision_remedies(machine: Machine, a: _Obstacle, b: _Obstacle) -> Remedies:
    """Swing the later stage round, and lift it clear or, if a shaft is hit, stop that short."""
    carrier = machine.options.carrier
    if carrier and a.frame != b.frame:
        return [[{"carrier.count": count} for count in range(carrier.count - 1, 0, -1)]]
    later = max(a.stage or 0, (b.shaft or 0) - 1 if b.stage is None else b.stage, 1)
    swung: list[Changes] = [{f"stage{later + 1}.direction": angle} for angle in (0, 90, 270, 180)]
    if carrier and abs(machine.mechanism.axes[-1]) < COAXIAL_TOLERANCE:  # which must stay so
        swung = []
    if b.is_shaft:
        return [swung, [{"through_shafts": False}]]
    top = max(own.top for own in _obstacles(machine) if not own.is_shaft and own.stage != later)
    return [[{f"stage{later + 1}.z": math.ceil(top + 2)}], swung]


def _first_collision_angle(chain: KinematicChain, a: _Obstacle, b: _Obstacle) -> float | None:
    samples = chain.sample_angles(360)
    nearest = np.abs(a.pose(samples).translation - b.pose(samples).translation).min()
    if nearest > max_radius_of(a.shape) + max_radius_of(b.shape) + COLLISION_DISTANCE:
        return None
    closing = _SPEED_MARGIN * (a.max_speed(samples) + b.max_speed(samples))
    large, small = sorted((a, b), key=lambda obstacle: -shapely.get_num_coordinates(obstacle.shape))
    shapely.prepare(large.shape)
    corners = from_xy(shapely.get_coordinates(small.shape))
    phi, end = _search_range(chain, a, b)
    while phi <= end:
        moved = shapely.set_coordinates(
            copy(small.shape), to_xy(large.pose(phi).inverse_transform(small.pose(phi).transform(corners)))
        )
        if (gap := shapely.shortest_line(large.shape, moved).length) < COLLISION_DISTANCE:
            return phi
        phi += max(gap, 2 * COLLISION_DISTANCE) / closing if closing else np.inf
    return None


def _search_range(chain: KinematicChain, a: _Obstacle, b: _Obstacle) -> tuple[float, float]:
    """One turn is enough for a gear against something round."""
    start, end = chain.cycle
    turns = [1 / chain.mean_speeds[own.shaft] for own in (a, b) if own.body and own.shaft is not None]
    if chain.is_endless and turns:
        end = min(end, TAU * float(max(turns)) * (_MAX_TURNS if a.body and b.body else 1.01))
    return start, end
