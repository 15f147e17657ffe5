"""A rotary knife: a drum that cuts one sheet a turn from a web, and keeps pace with the web while it cuts."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array, refined_max
from ncg_cad.base.pose import Pose
from ncg_cad.spec import Display, Length, Number

from .task import Drive, Handle, Movement, TargetMotion, Task, ToolPiece, box_outline, disc_outline, relaxed_changes


@dataclass(frozen=True)
class Knife(Task):
    """The output is a drum that cuts once a turn from a steady web. Lengths are in mm.

    circumference: of the circle that the blade's edge runs on.
    length: of a sheet.
    matched: the degrees of the drum, from an input angle of 0, for which the blade has the web's speed.
    """

    kind = "knife"
    label = "Drive a rotary knife"
    starting_keys = {"circumference": 240, "length": 180, "matched": 40}
    tool = "blade"
    position_unit = "mm"
    fixed_part = "blade"
    report_units = {"web_speed": " mm/rad", "speed": " mm/rad", "peak_acceleration": " mm/rad²"}
    circumference: Annotated[Length, Display(common=True)]
    length: Annotated[Length, Display(common=True)]
    matched: Annotated[Number, Field(ge=1, le=350), Display(unit="°", common=True)]

    def target_motion(self, drive: Drive) -> TargetMotion:
        together = self.circumference * self.matched / 360
        period = TAU * drive.ratio
        if together >= 0.98 * self.length:
            raise DesignError(
                f"a sheet of {self.length:g} mm is too short: the blade runs with the web for {together:.4g} mm, which "
                "leaves no time to come round for the next cut",
                code="task-impossible",
                ideas=self.remedies(),
                otherwise="use a smaller drum",
            )
        speed = self.length / self.circumference / drive.ratio
        return TargetMotion(period, drive.ratio, (0.0, period * together / self.length), lambda phi: speed + 0 * phi)

    @property
    def goal_description(self) -> str:
        return f"cut sheets of {self.length:g} mm with a drum of {self.circumference:g} mm"

    def remedies(self) -> Remedies:
        return [relaxed_changes("length", self.length, self.circumference), relaxed_changes("matched", self.matched, 5)]

    def tool_movement(self, output: Movement) -> Movement:
        return Movement(*(self.circumference / TAU * own for own in output))

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        blade = self.tool_movement(output)
        return {
            "web_speed": self.length / (TAU * drive.ratio),
            "speed": [float(blade.speed.min()), float(blade.speed.max())],
            "peak_acceleration": refined_max(np.abs(blade.acceleration)),
        }

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """The blade is upright on the web in the middle of the matched part, where one sheet ends."""
        radius = self.circumference / TAU
        middle = math.radians(self.matched) / 2
        size = radius / 25
        reach = math.ceil(1.2 * radius / self.length)
        blade = np.array([0.88 * radius - 1.5j * size, radius, 0.88 * radius + 1.5j * size])
        drum = [np.concatenate([blade, disc_outline(0.88 * radius)[2:-1]]), disc_outline(0.78 * radius)[::-1]]
        ends = (radius * middle + k * self.length for k in range(-reach, reach + math.ceil(turns)))
        sheets = [
            box_outline(complex(radius, y + size / 2), complex(radius + size, y + self.length - size / 2)) for y in ends
        ]
        return [
            ToolPiece("drum", drum, lambda _, psi: Pose(middle - psi, 0j * psi)),
            ToolPiece(
                "web",
                sheets,
                lambda phi, _: Pose(0 * phi, -1j * self.length * phi / (TAU * drive.ratio)),
                extends_off_view=True,
            ),
        ]

    def handles(self) -> list[Handle]:
        return [Handle("Drag the drum's size", self.circumference / TAU, "circumference", TAU)]
