"""The task of driving a slider-crank, such as the ram of a press or the piston of a pump.

The crank's angle theta is 0 where the crank points away from the ram. A crank of length r has its pin at
r(-cos θ, sin θ), and the ram runs along X at y = offset.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np

from ncg_cad.base.argument_types import Measure
from ncg_cad.base.errors import InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, round_up
from ncg_cad.base.pose import Pose
from ncg_cad.spec import Allowance, Coordinate, Display, Length

from .crank import STEADY_DISPLAY, CrankTask, Share, TimeRatio
from .task import Drive, Handle, Movement, ToolPiece, box_outline, link_outline


@dataclass(frozen=True)
class Slider(CrankTask):
    """A task in which the output is a crank that drives a ram through a connecting rod, as in a press. The ram's
    position is its distance from the far end of its stroke, where it is farthest from the crank's shaft. The stroke
    towards that end is the working stroke.

    crank: the length of the crank, from its shaft to its pin, in mm.
    rod: the length of the connecting rod, from pin to pin, in mm.
    steady: the two positions (from, to) between which the ram moves at a constant speed, in mm from the far end of the
        stroke. This part begins at an input angle of 0. Without it, the ram is at the near end at that angle.
    share: the fraction of the cycle that the steady part takes, between 0 and 1.
    offset: the distance of the ram's line from the crank's shaft, in mm. A positive offset makes the working stroke
        take more of the crank's turn.
    time_ratio: the time of the working stroke over that of the return stroke.

    >>> import ncg_cad as ncg
    >>> press = ncg.Slider(crank=100, rod=400, time_ratio=2)
    >>> task = ncg.Train([ncg.Pair(ncg.Solved(), teeth=48, module=3)], task=press).report()["task"]
    >>> round(task["stroke"], 3), round(task["time_ratio"], 3)
    (200.0, 2.0)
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

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            crank: Measure,
            rod: Measure,
            steady: tuple[Measure, Measure] | None = ...,
            share: float | None = ...,
            offset: Measure = ...,
            time_ratio: float | None = ...,
        ): ...

    def validate(self) -> None:
        min_rod = 1.01 * (self.crank + abs(self.offset))
        if self.rod <= min_rod:
            raise InputError(
                f"the rod is too short for the crank to turn; use more than {format_number(round_up(min_rod, 4))} mm",
                key="rod",
                value=format_number(self.rod, 6),
            )
        super().validate()

    @cached_property
    def dead_centres(self) -> tuple[float, float]:
        """The crank's angles in radians at which crank and rod are folded in line, and then stretched out in line."""
        folded = -math.asin(self.offset / (self.rod - self.crank))
        return folded, math.pi - math.asin(self.offset / (self.rod + self.crank))

    @cached_property
    def _far_end_x(self) -> float:
        """The x of the ram's pin at the far end of its stroke, in mm from the crank's shaft."""
        return math.sqrt((self.rod + self.crank) ** 2 - self.offset**2)

    def position_at(self, theta: Array) -> Movement:
        r_cos = self.crank * np.cos(theta)
        r_sin = self.crank * np.sin(theta)
        # These are the rod's projections across the ram's line and along it. The ram is at x = rod_x - r_cos.
        rod_y = r_sin - self.offset
        rod_x = np.sqrt(self.rod**2 - rod_y**2)
        # This is the second derivative of -rod_x by theta.
        rod_acceleration = (r_cos**2 - rod_y * r_sin) / rod_x + (rod_y * r_cos) ** 2 / rod_x**3
        return Movement(self._far_end_x + r_cos - rod_x, rod_y * r_cos / rod_x - r_sin, rod_acceleration - r_cos)

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """Return the crank, the guide, the ram and the rod, for pictures. A third rail marks the steady part."""
        pin_radius, ram_line = self.crank / 8, 1j * self.offset

        def crank_pin(psi: Array) -> Array:
            return -self.crank * np.exp(-1j * (self.start_angle + psi))

        def ram_pin(psi: Array) -> Array:
            return self._far_end_x - self.position_at(self.start_angle + psi).position + ram_line

        def rail(start: float, end: float, y: float, width: float) -> Array:
            """Return a bar between two positions of the ram. `y`, from the ram's line, and `width` are in pin radii."""
            return (
                self._far_end_x
                + ram_line
                + box_outline(complex(-start, y * pin_radius), complex(-end, (y + width) * pin_radius))
            )

        rails = [rail(self.stroke + 2 * pin_radius, -2 * pin_radius, y, 0.5) for y in (1.6, -2.1)]
        if self.steady:
            rails.append(rail(*self.steady, 2.3, 0.8))
        return [
            ToolPiece(
                "crank",
                [link_outline(self.crank, pin_radius)],
                lambda _, psi: Pose(np.pi - self.start_angle - psi, 0j * psi),
            ),
            ToolPiece("guide", rails, lambda _, psi: Pose(0 * psi, 0j * psi)),
            ToolPiece(
                "ram",
                [box_outline(-pin_radius * (2 + 1.5j), pin_radius * (2 + 1.5j))],
                lambda _, psi: Pose(0 * psi, ram_pin(psi)),
            ),
            ToolPiece(
                "rod",
                [link_outline(self.rod, 0.6 * pin_radius)],
                lambda _, psi: Pose(np.angle(ram_pin(psi) - crank_pin(psi)), crank_pin(psi)),
                1,
            ),
        ]

    def handles(self) -> list[Handle]:
        far_end = complex(self._far_end_x, self.offset)
        beside_far_end = far_end - 0.6j * self.crank  # off the ram's line, so that no handle hides another
        steady_handles = [
            Handle("Drag the steady part", beside_far_end - position, "steady", -1, index)
            for index, position in enumerate(self.steady or ())
        ]
        return [Handle("Drag the end of the stroke", far_end, "crank", 1), *steady_handles]
