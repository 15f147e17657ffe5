"""Collisions between parts that do not mesh: gears of different stages, hubs and shafts.

Two parts can meet only if they share a height. Their shadows along Z are then stepped through the
cycle, each time as far as the present gap makes safe at the highest speed that either has.
"""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import shapely

from ncg_cad.base.advice import Changes, Ideas
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array, Values, from_xy, xy
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.shadow import TOUCH, reach_of, shadow
from ncg_cad.mechanism.solved.chain import Chain
from ncg_cad.mechanism.solved.mechanism import IN_LINE

_MOST_TURNS = 60  # a longer cycle brings any two angles together, near enough
_SPEED_MARGIN = 1.1  # for the peaks between samples


@dataclass(frozen=True, eq=False)
class _Obstacle:
    """A gear; or a hub or shaft, which is round about a fixed axis."""

    name: str
    bottom: float
    top: float
    axis: complex | None
    shaft: int | None
    stage: int | None = None  # a shaft belongs to none
    gear: Component | None = None
    radius: float = 0.0

    @cached_property
    def shape(self) -> shapely.Geometry:
        return shadow(self.gear.part) if self.gear else shapely.Point(0, 0).buffer(max(self.radius, 1e-3), 64)

    def pose(self, phi: Values) -> Pose:
        return self.gear.pose(phi) if self.gear else Pose(np.zeros(np.shape(phi)), np.full(np.shape(phi), self.axis))

    def top_speed(self, phi: Array) -> float:
        """The highest speed of any of the body's points, in mm per radian of the input."""
        angle, shift = self.pose(phi)
        return float(((np.abs(np.diff(angle)) * reach_of(self.shape) + np.abs(np.diff(shift))) / np.diff(phi)).max())


def check_collisions(machine: Machine) -> None:
    meshing = [{gear.part for gear in mesh.gears} for mesh in machine.meshes]
    for a, b in combinations(_obstacles(machine), 2):
        if min(a.top, b.top) - max(a.bottom, b.bottom) < 1e-6 or _belong_together(a, b):
            continue
        if a.gear and b.gear and (a.stage == b.stage or {a.gear.part, b.gear.part} in meshing):
            continue
        if (angle := _first_contact(machine.chain, a, b)) is not None:
            cause = f"{a.name} hits {b.name} at an input angle of {math.degrees(angle):.1f}°"
            raise DesignError(cause, ideas=_ideas(machine, a, b), otherwise="rearrange the stages")


def _obstacles(machine: Machine) -> Iterator[_Obstacle]:
    """The shafts come last."""
    for gear in machine.components:
        face = gear.z + gear.part.width
        yield _Obstacle(gear.name, gear.z, face, gear.axis, gear.shaft, gear.stage, gear)
        if (hub := gear.part.body.hub) and gear.axis is not None:
            yield _Obstacle(
                f"the hub of {gear.name}", face, gear.top, gear.axis, gear.shaft, gear.stage, radius=hub / 2
            )
    for shaft in machine.mechanism.shafts:
        if shaft.bored:
            bottom, top = machine.mechanism.shaft_span(shaft)
            yield _Obstacle(shaft.name, bottom, top, shaft.axis, shaft.number, radius=shaft.radius)


def _belong_together(a: _Obstacle, b: _Obstacle) -> bool:
    """A shaft and what it carries, or two shafts in line."""
    if b.stage is not None:
        return a.shaft == b.shaft and a.stage == b.stage and a.shaft is not None
    return a.shaft == b.shaft or (a.stage is None and abs((a.axis or 0) - (b.axis or 0)) < IN_LINE)


def _ideas(machine: Machine, a: _Obstacle, b: _Obstacle) -> Ideas:
    """Swing the later stage round, and lift it clear or, if a shaft is hit, stop that short."""
    later = max(a.stage or 0, (b.shaft or 0) - 1 if b.stage is None else b.stage, 1)
    swung: list[Changes] = [{f"stage{later + 1}.direction": angle} for angle in (0, 90, 270, 180)]
    if b.stage is None:
        return [swung, [{"through_shafts": False}]]
    top = max(gear.top for gear in machine.components if gear.stage != later)
    return [[{f"stage{later + 1}.z": math.ceil(top + 2)}], swung]


def _first_contact(chain: Chain, a: _Obstacle, b: _Obstacle) -> float | None:
    samples = chain.samples(360)
    nearest = np.abs(a.pose(samples).shift - b.pose(samples).shift).min()
    if nearest > reach_of(a.shape) + reach_of(b.shape) + TOUCH:
        return None
    closing = _SPEED_MARGIN * (a.top_speed(samples) + b.top_speed(samples))
    large, small = sorted((a, b), key=lambda obstacle: -shapely.get_num_coordinates(obstacle.shape))
    shapely.prepare(large.shape)
    corners = from_xy(shapely.get_coordinates(small.shape))
    phi, end = _range_to_try(chain, a, b)
    while phi <= end:
        moved = shapely.set_coordinates(copy(small.shape), xy(large.pose(phi).unplace(small.pose(phi).place(corners))))
        if (gap := shapely.shortest_line(large.shape, moved).length) < TOUCH:
            return phi
        phi += max(gap, 2 * TOUCH) / closing if closing else np.inf
    return None


def _range_to_try(chain: Chain, a: _Obstacle, b: _Obstacle) -> tuple[float, float]:
    """One turn is enough for a gear against something round."""
    start, end = chain.cycle
    turns = [1 / chain.mean_speeds[own.shaft] for own in (a, b) if own.gear and own.shaft is not None]
    if chain.endless and turns:
        end = min(end, TAU * float(max(turns)) * (_MOST_TURNS if a.gear and b.gear else 1.01))
    return start, end
