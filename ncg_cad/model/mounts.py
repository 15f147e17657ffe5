"""Where each gear and shaft of a train stands."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..numeric import Array
from .gear import Gear
from .motion import Chain
from .pair import Pair


@dataclass(frozen=True)
class Mount:
    """A part's point p is at centre + p * exp(i * turn) in the assembly."""

    name: str
    gear: Gear
    stage: int  # from 0, like `shaft`
    shaft: int
    centre: complex
    z: float

    def turn(self, chain: Chain, phi: Array | float) -> Array:
        pair, own = self.gear._pair, chain.driver_angles(phi)[self.stage]
        rolling = pair._stage.rolling
        angle = rolling.sense * rolling.output(own) if self.gear._index else -own
        return np.asarray(math.radians(pair._stage.direction) + (-angle if pair._anticlockwise else angle))


@dataclass(frozen=True)
class Shaft:
    name: str
    centre: complex
    mounts: tuple[Mount, ...]  # the gears that it passes through; none for a ring's axis

    @property
    def radius(self) -> float:
        """How far the shaft, with its key, reaches; 0 if no bore says."""
        bores = [mount.gear.body.bore_profile() for mount in self.mounts]
        return max((float(np.abs(bore.points(0.01)).max()) for bore in bores if bore), default=0.0)


def as_mounted(pairs: Sequence[Pair]) -> tuple[Pair, ...]:
    """The pairs mirrored where their driver runs anticlockwise, and with their keyways in line."""
    mounted: list[Pair] = []
    anticlockwise = False
    for number, pair in enumerate(pairs, 1):
        stage = pair._given._stage
        driver = stage.driver
        if mounted and stage.driver.is_oriented and mounted[-1].mate.body.is_oriented:
            before = mounted[-1]._stage
            lead = stage.phase if anticlockwise else -stage.phase
            angle = ((before.mate.key_angle or 0.0) + before.direction - stage.direction - lead) % 360
            if stage.driver.key_angle is not None and abs((stage.driver.key_angle - angle + 180) % 360 - 180) > 1e-6:
                raise InputError(
                    f"stage {number}: driver.key_angle = {stage.driver.key_angle:g}: is out of line with the other "
                    f"gear on its shaft; leave it out, or use {angle:g}"
                )
            driver = driver.replace(key_angle=angle)
        mounted.append(pair._mounted(anticlockwise, driver))
        anticlockwise ^= not stage.internal
    return tuple(mounted)


def mounts(pairs: Sequence[Pair], spacing: float) -> tuple[Mount, ...]:
    placed: list[Mount] = []
    centre = 0j
    for k, pair in enumerate(pairs):
        stage = pair._stage
        top = max((mount.z + mount.gear.height + spacing for mount in placed), default=0.0)
        middle = (top if stage.z is None else stage.z) + max(stage.widths) / 2
        other = centre + cmath.rect(stage.rolling.mate_centre, math.radians(stage.direction))
        for j, (gear, at) in enumerate(((pair.driver, centre), (pair.mate, other))):
            placed.append(Mount(f"gear{2 * k + j + 1}", gear, k, k + j, at, middle - gear.width / 2))
        centre = other
    return tuple(placed)


def shafts(placed: Sequence[Mount]) -> tuple[Shaft, ...]:
    found = []
    for k in range(placed[-1].shaft + 1):
        on_it = [mount for mount in placed if mount.shaft == k]
        found.append(Shaft(f"shaft{k + 1}", on_it[0].centre, tuple(m for m in on_it if not m.gear.is_ring)))
    return tuple(found)


def shaft_span(shaft: Shaft, every: Sequence[Shaft], through: bool) -> tuple[float, float]:
    """A shaft passes through the whole train, unless it is a stub or is in line with another."""
    coaxial = any(other is not shaft and other.mounts and abs(other.centre - shaft.centre) < 1e-3 for other in every)
    reached = [mount for other in every for mount in other.mounts] if through and not coaxial else shaft.mounts
    return min(mount.z for mount in reached), max(mount.z + mount.gear.height for mount in reached)
