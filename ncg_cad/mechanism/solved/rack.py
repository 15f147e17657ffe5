"""A pinion, whole or a sector, and the rack that it drives."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.parts.blanks.rack_bar import RackBar
from ncg_cad.pitch.rolling.rack_and_pinion import RackTransmission
from ncg_cad.teeth.check.mesh import MeshCheck
from ncg_cad.teeth.mesh import Mesh, PrismaticJoint
from ncg_cad.teeth.row import ToothRow

from .driver import Driver
from .members import orient_centrode
from .stage import GearMount, RunningConditions, SolvedStage


@dataclass(frozen=True, eq=False)
class RackAndPinion(SolvedStage):
    transmission: RackTransmission

    @classmethod
    def from_driver(cls, driver: Driver, stage: Stage) -> Self:
        assert stage.rack is not None
        tooling = driver.tooling
        curve = driver.curve
        side = -driver.member.layout.drive_side
        racking = RackTransmission(curve, stage.rack.turns)
        pitch = tooling.pitch
        start, end = (float(s) for s in curve.arc_length(np.array(racking.travel_limits)))
        if curve.is_full_turn:
            # Teeth are added at either end, so that the end positions have full contact in every section.
            spare = 1 + math.ceil(tooling.trace.overlap_length(stage.mate.width or tooling.stage.width) / pitch)
            count = math.ceil(end / pitch - 1e-9) + 1 + 2 * spare
            if count > limits.MAX_TEETH:
                raise InputError(
                    f"the rack would have {count} teeth, over the limit of {limits.MAX_TEETH}; make it shorter",
                    code="over-limit",
                )
            centrode = racking.centrode(start - (2 * spare + 8) * pitch, end + (2 * spare + 8) * pitch)
            first = driver.member.layout.first_tooth_s - (spare + 0.5 + (side > 0)) * pitch
            row = ToothRow(
                driver.driven_gear_name("rack"),
                orient_centrode(centrode, driver.rotation_sense),
                pitch,
                first,
                count + (side > 0),
                1,
                False,
            )
        else:
            centrode = orient_centrode(racking.centrode(start, end), driver.rotation_sense)
            row = tooling.open_row(driver.driven_gear_name("rack"), centrode, side)
        rack = tooling.make_member("mate", row, side, stage.mate, RackBar)
        mesh = Mesh(
            driver.member.layout,
            rack.layout,
            PrismaticJoint(-1j * driver.rotation_sense),
            curve,
            travel_limits=(start, end),
        )
        return cls(stage, driver, racking, rack, (mesh,))

    @property
    def center_distance(self) -> float:
        """The distance from the shaft to the rack's mean pitch line."""
        return 1 / float(self.transmission.ratio)

    @property
    def driven_mounts(self) -> tuple[GearMount, ...]:
        def pose(phi: Array) -> Pose:
            travel = -1j * self.rotation_sense * self.transmission.output(phi)
            return Pose(np.full(np.shape(phi), self.direction), travel * np.exp(1j * self.direction))

        return (GearMount(self.mate, pose, axis=None, turns_with="output"),)

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        racking, blank = self.transmission, self.mate.blank
        assert isinstance(blank, RackBar)
        slowest, fastest = (1 / ratio for ratio in racking.ratio_range[::-1])
        ends = blank.layout.centrode.frame_at(np.array(blank.row_ends))[0]
        return {
            "rack": {
                "travel": float(np.ptp(racking.output(np.array(racking.travel_limits)))),
                "travel_per_turn": TAU * self.center_distance,
                "speed": [slowest, fastest],
                "length": float(np.ptp(ends.imag)),
                "back": blank.back_x,
            }
        }
