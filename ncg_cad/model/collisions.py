"""Collisions between the stages of a train, and between a gear and another shaft."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import shapely

from ..advice import Changes, Ideas
from ..errors import DesignError
from ..numeric import TAU, from_xy, xy
from .motion import Chain
from .mounts import Mount, Shaft, shaft_span

_TOUCH = 0.04  # mm: parts that come this close are taken to collide
_MOST_TURNS = 60  # a longer cycle brings any two angles together, near enough


@dataclass(frozen=True)
class _Part:
    name: str
    centre: complex
    bottom: float
    top: float
    mount: Mount | None = None  # of a gear; hubs and shafts are round
    radius: float = 0.0
    stage: int | None = None
    shaft: int = 0

    @cached_property
    def shape(self) -> shapely.Geometry:
        """The shadow along Z, in the part's own frame."""
        if self.mount is None:
            return shapely.Point(0, 0).buffer(max(self.radius, 1e-3), 64)
        gear = self.mount.gear
        levels = [gear.width / 2] if gear._stage.trace.is_straight else np.linspace(0, gear.width, 9)
        sections = [shapely.Polygon(xy(gear._section(z).points(_TOUCH / 2))) for z in levels]
        if rim := gear._features.rim:
            return shapely.Polygon(xy(rim.points(_TOUCH / 2))).difference(shapely.intersection_all(sections))
        return shapely.union_all(sections)

    @cached_property
    def reach(self) -> float:
        return float(np.abs(from_xy(shapely.get_coordinates(self.shape))).max())


def gear_in_the_way(placed: Sequence[Mount], centre: complex, radius: float, bottom: float, top: float) -> str | None:
    """The first gear whose sweep reaches a fixed post, other than those that turn about it."""
    for mount in placed:
        gear, distance = mount.gear, abs(mount.centre - centre)
        if distance > 1e-3 and min(top, mount.z + gear.width) - max(bottom, mount.z) > 1e-6:
            part = _Part(mount.name, mount.centre, 0, 0, mount)
            inner = part.shape.distance(shapely.Point(0, 0))
            if inner - radius < distance < part.reach + radius:
                return mount.name
    return None


def check_collisions(chain: Chain, placed: Sequence[Mount], shafts: Sequence[Shaft], through: bool) -> None:
    for a, b in combinations(_parts(placed, shafts, through), 2):
        if min(a.top, b.top) - max(a.bottom, b.bottom) < 1e-6 or (a.stage == b.stage and a.mount and b.mount):
            continue
        if b.stage is None and (a.shaft == b.shaft or (a.stage is None and abs(a.centre - b.centre) < 1e-3)):
            continue
        if a.shaft == b.shaft and a.stage == b.stage:
            continue
        if (angle := _first_contact(chain, a, b)) is not None:
            cause = f"{a.name} hits {b.name} at an input angle of {math.degrees(angle):.1f}°"
            raise DesignError(cause, ideas=_ideas(placed, a, b), otherwise="rearrange the stages")


def _ideas(placed: Sequence[Mount], a: _Part, b: _Part) -> Ideas:
    """Swing the later stage round, and lift it clear or, if a shaft is hit, stop that short."""
    number = max(a.stage or 0, b.shaft - 1 if b.stage is None else b.stage, 1) + 1
    swung: list[Changes] = [{f"stage{number}.direction": angle} for angle in (0, 90, 270, 180)]
    if b.stage is None:
        return [swung, [{"through_shafts": False}]]
    top = max(mount.z + mount.gear.height for mount in placed if mount.stage != number - 1)
    return [[{f"stage{number}.z": math.ceil(top + 2)}], swung]


def _parts(placed: Sequence[Mount], shafts: Sequence[Shaft], through: bool) -> Iterator[_Part]:
    for mount in placed:
        gear, face = mount.gear, mount.z + mount.gear.width
        yield _Part(mount.name, mount.centre, mount.z, face, mount, 0.0, mount.stage, mount.shaft)
        if hub := gear.body.hub:
            top = mount.z + gear.height
            yield _Part(f"the hub of {mount.name}", mount.centre, face, top, None, hub / 2, mount.stage, mount.shaft)
    for k, shaft in enumerate(shafts):
        if shaft.mounts:
            yield _Part(shaft.name, shaft.centre, *shaft_span(shaft, shafts, through), radius=shaft.radius, shaft=k)


def _first_contact(chain: Chain, a: _Part, b: _Part) -> float | None:
    """Step through the cycle, each time as far as the present gap makes safe."""
    if abs(a.centre - b.centre) > a.reach + b.reach + _TOUCH:
        return None
    start, end = chain.cycle
    fastest = chain.motion(chain.samples(360)).speed.max(axis=1)
    turning = [part for part in (a, b) if part.mount]
    closing = sum(1.1 * fastest[part.shaft] * part.reach for part in turning)
    if chain.closed and turning:
        turns = [1 / chain.mean_speeds[part.shaft] for part in turning]
        end = min(end, TAU * float(max(turns)) * (1.01 if len(turning) == 1 else _MOST_TURNS))
    large, small = sorted((a, b), key=lambda part: -shapely.get_num_coordinates(part.shape))
    shapely.prepare(large.shape)
    phi = start
    while phi <= end:
        own, other = (np.exp(1j * part.mount.turn(chain, phi)) if part.mount else 1.0 for part in (large, small))

        corners = (from_xy(shapely.get_coordinates(small.shape)) * other + small.centre - large.centre) / own
        gap = shapely.shortest_line(large.shape, shapely.set_coordinates(copy(small.shape), xy(corners))).length
        if gap < _TOUCH:
            return phi
        phi += max(gap, 2 * _TOUCH) / closing if closing else np.inf
    return None
