"""A stage in which a pinion, whole or a sector, drives a rack."""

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
    """A solved stage whose mate is a rack. The rack slides at right angles to the stage's `direction`."""

    transmission: RackTransmission

    @classmethod
    def from_driver(cls, driver: Driver, stage: Stage) -> Self:
        """Return the stage that is formed by a pinion and a new rack, which is long enough for the pinion's travel."""
        assert stage.rack is not None
        tooling = driver.tooling
        curve = driver.curve
        side = -driver.member.layout.drive_side
        transmission = RackTransmission(curve, stage.rack.turns)
        pitch = tooling.pitch
        start_s, end_s = (float(s) for s in curve.arc_length(np.array(transmission.travel_limits)))
        if curve.is_full_turn:
            # Teeth are added at each end, so that the end positions have full contact in every section.
            spare_teeth = 1 + math.ceil(tooling.trace.overlap_length(stage.mate.width or tooling.stage.width) / pitch)
            tooth_count = math.ceil(end_s / pitch - 1e-9) + 1 + 2 * spare_teeth
            if tooth_count > limits.MAX_TEETH:
                raise InputError(
                    f"the rack would have {tooth_count} teeth, over the limit of {limits.MAX_TEETH}; "
                    "make it shorter with fewer `rack.turns`",
                    code="over-limit",
                )
            centrode = transmission.centrode(
                start_s - (2 * spare_teeth + 8) * pitch, end_s + (2 * spare_teeth + 8) * pitch
            )
            # A pinion on the mate's side, -1, has a tooth on s = 0 and not a space, so its rack needs one more tooth.
            extra_teeth = 1 if side > 0 else 0
            first_tooth_s = driver.member.layout.first_tooth_s - (spare_teeth + 0.5 + extra_teeth) * pitch
            row = ToothRow(
                driver.driven_gear_name("rack"),
                orient_centrode(centrode, driver.rotation_sense),
                pitch,
                first_tooth_s,
                tooth_count + extra_teeth,
                repeat_count=1,
                is_closed=False,
            )
        else:
            centrode = orient_centrode(transmission.centrode(start_s, end_s), driver.rotation_sense)
            row = tooling.open_row(driver.driven_gear_name("rack"), centrode, side)
        rack = tooling.make_member("mate", row, side, stage.mate, RackBar)
        mesh = Mesh(
            driver.member.layout,
            rack.layout,
            PrismaticJoint(-1j * driver.rotation_sense),
            curve,
            travel_limits=(start_s, end_s),
        )
        return cls(stage, driver, transmission, rack, (mesh,))

    @property
    def center_distance(self) -> float:
        """The distance from the pinion's axis to the rack's mean pitch line, in mm. It is the mean pitch radius."""
        return 1 / float(self.transmission.ratio)

    @property
    def driven_mounts(self) -> tuple[GearMount, ...]:
        def rack_pose(phi: Array) -> Pose:
            travel = -1j * self.rotation_sense * self.transmission.output(phi)
            return Pose(np.full(np.shape(phi), self.direction), travel * np.exp(1j * self.direction))

        return (GearMount(self.mate, rack_pose, axis=None, turns_with="output"),)

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        """Return the report's `rack` entry. Its lengths are in mm, and its speeds in mm per radian of the pinion."""
        transmission, blank = self.transmission, self.mate.blank
        assert isinstance(blank, RackBar)
        min_speed, max_speed = (1 / ratio for ratio in transmission.ratio_range[::-1])
        end_points = blank.layout.centrode.frame_at(np.array(blank.row_ends))[0]
        return {
            "rack": {
                "travel": float(np.ptp(transmission.output(np.array(transmission.travel_limits)))),
                "travel_per_turn": TAU * self.center_distance,
                "speed": [min_speed, max_speed],
                "length": float(np.ptp(end_points.imag)),
                "back": blank.back_x,
            }
        }
