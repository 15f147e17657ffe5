"""A stage of two gears on fixed axes. They are whole gears or sectors, side by side or with one inside a ring."""

import cmath
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.formatting import format_number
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
    """A solved stage whose driver and mate both turn about fixed axes."""

    transmission: PairTransmission

    @classmethod
    def from_driver(cls, driver: Driver, stage: Stage, transmission: PairTransmission) -> Self:
        """Return the pair that is formed by a driver and a new mate, whose centrode the transmission gives."""
        curve = transmission.curve
        mate_side = -driver.member.layout.drive_side
        name = driver.driven_gear_name("mate")
        centrode = orient_centrode(transmission.mate_centrode, driver.rotation_sense)
        pitch_count = mate_pitch_count(driver.pitch_count, transmission)
        mate = make_rotating_member(
            driver.tooling, "mate", name, centrode, mate_side, pitch_count, stage.mate, is_ring=stage.internal
        )
        travel_limits = None if curve.is_full_turn else (0.0, curve.length)
        mesh = Mesh(
            driver.member.layout,
            mate.layout,
            RevoluteJoint(driver.rotation_sense * transmission.rotation_sense),
            curve,
            travel_limits,
        )
        return cls(stage, driver, transmission, mate, (mesh,))

    @property
    def center_distance(self) -> float:
        return abs(self.transmission.center_distance)

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        """Return the working transverse pressure angles of both flanks, in degrees, if the shifts do not cancel."""
        angles = (self.meshes[0].transverse_pressure_angle(side) for side in (1, -1))
        return {"working_pressure_angle": [math.degrees(angle) for angle in angles]} if self.tooling.shifts else {}

    @property
    def output_rotation_sense(self) -> int:
        # The transmission's sense is +1 for an external mesh, which reverses the rotation, and -1 for an internal one.
        return -self.rotation_sense * self.transmission.rotation_sense

    @property
    def driven_mounts(self) -> tuple[GearMount, ...]:
        axis = cmath.rect(self.transmission.mate_center, self.direction)

        def mate_pose(phi: Array) -> Pose:
            return Pose(
                self.direction - self.output_rotation_sense * self.transmission.output(phi),
                np.full(np.shape(phi), axis),
            )

        return (GearMount(self.mate, mate_pose, axis, turns_with="output"),)


def mate_pitch_count(driver_teeth: int, transmission: PairTransmission) -> int:
    """Return the length of the mate's pitch curve in pitches. A sector's mate is as long as its driver.

    Raise an error if a whole mate would not have a whole number of teeth or would have too many, or if either gear
    would have too few.
    """
    if not transmission.curve.is_full_turn:
        return driver_teeth
    ratio = Fraction(transmission.ratio)
    step = ratio.denominator  # The driver's tooth count must be a multiple of this.
    turns_text = f"turns of {ratio.numerator}:{ratio.denominator}"
    min_teeth = limits.MIN_TEETH
    if driver_teeth % step:
        nearest_counts = driver_teeth // step * step, (driver_teeth // step + 1) * step
        nearest_ratios = (
            Fraction(count, driver_teeth)
            for count in (math.floor(driver_teeth * ratio), math.ceil(driver_teeth * ratio))
            if count
        )
        raise DesignError(
            f"{driver_teeth} teeth on the driver give the mate {format_number(float(driver_teeth * ratio), 6)} teeth "
            f"at {turns_text}, which is not a whole number",
            code="teeth-not-whole",
            ideas=[
                *([{"teeth": z}] for z in nearest_counts if z >= min_teeth),
                [{"turns": f"{nearest.numerator}:{nearest.denominator}"} for nearest in nearest_ratios],
            ],
        )
    if min(driver_teeth, mate_teeth := int(driver_teeth * ratio)) < min_teeth:
        # This is the smallest count on the driver that gives both gears at least 12 teeth.
        suggested_teeth = step * math.ceil(12 / min(float(ratio), 1) / step)
        raise DesignError(
            f"a whole gear of {min(driver_teeth, mate_teeth)} teeth is too small: it needs at least {min_teeth}, "
            "and many more to run well",
            code="too-few-teeth",
            ideas=[[{"teeth": factor * suggested_teeth} for factor in (1, 2, 4)]],
        )
    if mate_teeth > limits.MAX_TEETH:
        raise InputError(
            f"{driver_teeth} teeth on the driver give the mate {mate_teeth} teeth at {turns_text}, "
            f"which is over the limit of {limits.MAX_TEETH}; use fewer teeth",
            code="over-limit",
        )
    return mate_teeth
