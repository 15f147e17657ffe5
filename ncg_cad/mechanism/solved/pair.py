"""Two gears on fixed shafts: whole gears or sectors, side by side or one inside a ring."""

import cmath
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.numeric import Array
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.pitch.rolling.gear_pair import PairTransmission
from ncg_cad.teeth.check.mesh import MeshCheck
from ncg_cad.teeth.mesh import Mesh, RevoluteJoint

from .driver import Driver, make_rotating_member
from .members import orient_centrode
from .stage import GearMount, RunningConditions, SolvedStage


@dataclass(frozen=True, eq=False)
class FixedAxisPair(SolvedStage):
    transmission: PairTransmission

    @classmethod
    def from_driver(cls, driver: Driver, stage: Stage, rolling: PairTransmission) -> Self:
        curve = rolling.curve
        side = -driver.member.layout.drive_side
        name = driver.driven_gear_name("mate")
        centrode = orient_centrode(rolling.mate_centrode, driver.rotation_sense)
        pitches = mate_pitch_count(driver.pitch_count, rolling)
        mate = make_rotating_member(
            driver.tooling, "mate", name, centrode, side, pitches, stage.mate, is_ring=stage.internal
        )
        stops = None if curve.is_full_turn else (0.0, curve.length)
        mesh = Mesh(
            driver.member.layout,
            mate.layout,
            RevoluteJoint(driver.rotation_sense * rolling.rotation_sense),
            curve,
            stops,
        )
        return cls(stage, driver, rolling, mate, (mesh,))

    @property
    def center_distance(self) -> float:
        return abs(self.transmission.center_distance)

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        angles = (self.meshes[0].transverse_pressure_angle(side) for side in (1, -1))
        return {"working_pressure_angle": [math.degrees(angle) for angle in angles]} if self.tooling.shifts else {}

    @property
    def mate_rotation_sense(self) -> int:
        return -self.rotation_sense * self.transmission.rotation_sense

    @property
    def driven_mounts(self) -> tuple[GearMount, ...]:
        axis = cmath.rect(self.transmission.mate_center, self.direction)

        def pose(phi: Array) -> Pose:
            return Pose(
                self.direction - self.mate_rotation_sense * self.transmission.output(phi), np.full(np.shape(phi), axis)
            )

        return (GearMount(self.mate, pose, axis, turns_with="output"),)


def mate_pitch_count(teeth: int, rolling: PairTransmission) -> int:
    """The pitches along the mate: a whole number on a whole mate, and the driver's number on a sector."""
    if not rolling.curve.is_full_turn:
        return teeth
    ratio = Fraction(rolling.ratio)
    step = ratio.denominator
    turns = f"turns of {ratio.numerator}:{ratio.denominator}"
    fewest = limits.MIN_TEETH
    if teeth % step:
        whole = (Fraction(count, teeth) for count in (math.floor(teeth * ratio), math.ceil(teeth * ratio)) if count)
        raise DesignError(
            f"{teeth} teeth give the mate {float(teeth * ratio):.4g} at {turns}",
            code="teeth-not-whole",
            ideas=[
                *([{"teeth": n}] for n in (teeth // step * step, (teeth // step + 1) * step) if n >= fewest),
                [{"turns": f"{near.numerator}:{near.denominator}"} for near in whole],
            ],
        )
    if min(teeth, mate := int(teeth * ratio)) < fewest:
        least = step * math.ceil(12 / min(float(ratio), 1) / step)
        raise DesignError(
            f"a whole gear of {min(teeth, mate)} teeth is too small: it needs {fewest}, and many more to run well",
            code="too-few-teeth",
            ideas=[[{"teeth": factor * least} for factor in (1, 2, 4)]],
        )
    if mate > limits.MAX_TEETH:
        raise InputError(
            f"{teeth} teeth give the mate {mate} at {turns}, over the limit of {limits.MAX_TEETH}; use fewer",
            code="over-limit",
        )
    return mate
