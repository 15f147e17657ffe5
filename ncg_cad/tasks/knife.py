"""The task of driving a rotary knife, whose blade must move at the speed of the web while it cuts."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from ncg_cad.base.advice import Remedies
from ncg_cad.base.argument_types import Measure
from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, refined_max
from ncg_cad.base.pose import Pose
from ncg_cad.spec import Display, Length, Number

from .task import Drive, Handle, Movement, TargetMotion, Task, ToolPiece, box_outline, disc_outline, relaxed_changes


@dataclass(frozen=True)
class Knife(Task):
    """A task in which the output is the drum of a rotary knife. In each turn, it cuts one sheet from a web that moves
    at a constant speed. The blade moves at the web's speed while it cuts.

    circumference: the circumference of the circle on which the blade's edge runs, in mm.
    length: the length of a sheet, in mm.
    matched: the angle through which the drum turns while the blade has the web's speed, in degrees. This part begins at
        an input angle of 0.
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

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(self, circumference: Measure, length: Measure, matched: float): ...

    def target_motion(self, drive: Drive) -> TargetMotion:
        """Return the drum's motion, which has a constant speed in the matched part. Its period is one turn of the drum.

        Raise DesignError if the matched part takes up nearly the whole length of a sheet.
        """
        matched_length = self.circumference * self.matched / 360
        period = TAU * drive.ratio
        if matched_length >= 0.98 * self.length:
            raise DesignError(
                f"a sheet of {format_number(self.length, 6)} mm is too short, since the blade runs with the web for "
                f"{format_number(matched_length, 4)} mm, which leaves it no time to come round for the next cut",
                code="task-impossible",
                ideas=self.remedies(),
                otherwise="use a smaller drum",
            )
        matched_speed = self.length / self.circumference / drive.ratio
        return TargetMotion(
            period, drive.ratio, (0.0, period * matched_length / self.length), lambda phi: matched_speed + 0 * phi
        )

    @property
    def goal_description(self) -> str:
        length, circumference = format_number(self.length, 6), format_number(self.circumference, 6)
        return f"cut sheets of {length} mm with a drum of {circumference} mm circumference"

    def remedies(self) -> Remedies:
        """Return changes that bring `length` nearer to the drum's circumference, or `matched` nearer to 5°."""
        return [relaxed_changes("length", self.length, self.circumference), relaxed_changes("matched", self.matched, 5)]

    def tool_movement(self, output: Movement) -> Movement:
        """Return the movement of the blade's edge along its circle in mm, given the drum's movement in radians."""
        return Movement(*(self.circumference / TAU * values for values in output))

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        blade = self.tool_movement(output)
        return {
            "web_speed": self.length / (TAU * drive.ratio),
            "speed": [float(blade.speed.min()), float(blade.speed.max())],
            "peak_acceleration": refined_max(np.abs(blade.acceleration)),
        }

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """Return the drum and the web, for a moving picture that lasts for `turns` turns of the drum.

        In the middle of the matched part, the blade stands at right angles to the web, between two sheets.
        """
        radius = self.circumference / TAU
        cut_angle = math.radians(self.matched) / 2  # psi in the middle of the matched part
        thickness = radius / 25  # that of a sheet, which is also the gap between two sheets
        sheets_per_side = math.ceil(1.2 * radius / self.length)  # enough to reach past the drum
        blade = np.array([0.88 * radius - 1.5j * thickness, radius, 0.88 * radius + 1.5j * thickness])
        drum = [np.concatenate([blade, disc_outline(0.88 * radius)[2:-1]]), disc_outline(0.78 * radius)[::-1]]
        cut_positions = (
            radius * cut_angle + k * self.length for k in range(-sheets_per_side, sheets_per_side + math.ceil(turns))
        )
        sheets = [
            box_outline(
                complex(radius, y + thickness / 2), complex(radius + thickness, y + self.length - thickness / 2)
            )
            for y in cut_positions
        ]
        return [
            ToolPiece("drum", drum, lambda _, psi: Pose(cut_angle - psi, 0j * psi)),
            ToolPiece(
                "web",
                sheets,
                lambda phi, _: Pose(0 * phi, -1j * self.length * phi / (TAU * drive.ratio)),
                extends_off_view=True,
            ),
        ]

    def handles(self) -> list[Handle]:
        return [Handle("Drag the drum's size", self.circumference / TAU, "circumference", TAU)]
