"""A slider-crank on the output: the ram of a press, or the piston of a pump.

The crank's angle theta is 0 where it points away from the ram. The pin is then at r(-cos θ, sin θ), and the ram runs
along X at y = offset.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import Array
from ncg_cad.base.pose import Pose
from ncg_cad.spec import Allowance, Coordinate, Display, Length

from .crank import STEADY_DISPLAY, CrankTask, Share, TimeRatio
from .task import Drive, Handle, Movement, ToolPiece, box_outline, link_outline


@dataclass(frozen=True)
class Slider(CrankTask):
    """The output is a crank, which drives a ram through a rod. Lengths are in mm.

    crank, rod: from pin to pin.
    offset: of the ram's line from the shaft. A positive one lengthens the working stroke's share of a turn.
    steady: (from, to), as distances short of the far end of the stroke, between which the ram moves steadily.
        That begins at an input angle of 0. Without it, the ram is then at the near end.
    share: of the cycle that the steady part takes.
    time_ratio: the time of the stroke towards the far end, over that of the return.
    """

    kind = "slider"
    label = "Drive a ram (slider-crank)"
    starting_keys = {"crank": 25, "rod": 90, "steady": [28, 7], "share": 0.25}
    tool = "ram"
    crank: Annotated[Length, Display("Crank (half the stroke)", common=True)]
    rod: Annotated[Length, Display(common=True)]
    steady: Annotated[tuple[Allowance, Allowance] | None, STEADY_DISPLAY] = None
    share: Share | None = None
    offset: Annotated[Coordinate, Display(slider_range=(0, 25, 0.5), common=True)] = 0.0
    time_ratio: TimeRatio | None = None

    def validate(self) -> None:
        if self.rod <= 1.01 * (self.crank + abs(self.offset)):
            least = 1.01 * (self.crank + abs(self.offset))
            raise InputError(
                f"is too short for the crank to turn; use more than {least:.4g}", key="rod", value=f"{self.rod:g}"
            )
        super().validate()

    @cached_property
    def dead_centres(self) -> tuple[float, float]:
        near = -math.asin(self.offset / (self.rod - self.crank))
        return near, math.pi - math.asin(self.offset / (self.rod + self.crank))

    @cached_property
    def _far_end_x(self) -> float:
        return math.sqrt((self.rod + self.crank) ** 2 - self.offset**2)

    def position_at(self, theta: Array) -> Movement:
        x = self.crank * np.cos(theta)
        y = self.crank * np.sin(theta)
        across = y - self.offset
        along = np.sqrt(self.rod**2 - across**2)
        bend = (x**2 - across * y) / along + (across * x) ** 2 / along**3
        return Movement(self._far_end_x + x - along, across * x / along - y, bend - x)

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        size, line = self.crank / 8, 1j * self.offset

        def pin(psi: Array) -> Array:
            return -self.crank * np.exp(-1j * (self.start_angle + psi))

        def ram(psi: Array) -> Array:
            return self._far_end_x - self.position_at(self.start_angle + psi).position + line

        def rail(first: float, last: float, side: float, width: float) -> Array:
            return (
                self._far_end_x
                + line
                + box_outline(complex(-first, side * size), complex(-last, (side + width) * size))
            )

        rails = [rail(self.stroke + 2 * size, -2 * size, side, 0.5) for side in (1.6, -2.1)]
        rails += [rail(*self.steady, 2.3, 0.8)] if self.steady else []
        return [
            ToolPiece(
                "crank", [link_outline(self.crank, size)], lambda _, psi: Pose(np.pi - self.start_angle - psi, 0j * psi)
            ),
            ToolPiece("guide", rails, lambda _, psi: Pose(0 * psi, 0j * psi)),
            ToolPiece(
                "ram", [box_outline(-size * (2 + 1.5j), size * (2 + 1.5j))], lambda _, psi: Pose(0 * psi, ram(psi))
            ),
            ToolPiece(
                "rod",
                [link_outline(self.rod, 0.6 * size)],
                lambda _, psi: Pose(np.angle(ram(psi) - pin(psi)), pin(psi)),
                1,
            ),
        ]

    def handles(self) -> list[Handle]:
        far = complex(self._far_end_x, self.offset)
        beside = far - 0.6j * self.crank  # the ram's line, so that no handle hides another
        steady = [
            Handle("Drag the steady part", beside - end, "steady", -1, k) for k, end in enumerate(self.steady or ())
        ]
        return [Handle("Drag the end of the stroke", far, "crank", 1), *steady]
