"""A slider-crank on the output: the ram of a press, or the piston of a pump.

The crank's angle theta is 0 where it points away from the ram. The pin is then at r(-cos θ, sin θ), and the ram runs
along X at y = offset.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ncg_cad.base.advice import Changes, Ideas
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.numeric import TAU, Array, peak, solve
from ncg_cad.base.pose import Pose
from ncg_cad.spec import Allowance, Coordinate, Length, Number, Shown

from .task import NEARER, Drive, Movement, Piece, Task, Wanted, bar, box, nearer

_OFF_CENTRE = 0.002  # of the stroke: nearer to a dead centre, a steady ram needs a crank that no gear can drive


@dataclass(frozen=True)
class Slider(Task):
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
    measure = "mm"
    crank: Annotated[Length, Shown("Crank (half the stroke)", common=True)]
    rod: Annotated[Length, Shown(common=True)]
    steady: Annotated[tuple[Allowance, Allowance] | None, Shown("Steady from, to", common=True)] = None
    share: Annotated[Number, Field(gt=0, lt=1), Shown(unit="of a cycle", common=True)] | None = None
    offset: Annotated[Coordinate, Shown(usual=(0, 25, 0.5), common=True)] = 0.0
    time_ratio: Annotated[Number, Field(ge=0.05, le=20), Shown(unit="×")] | None = None

    def validate(self) -> None:
        if self.rod <= 1.01 * (self.crank + abs(self.offset)):
            least = 1.01 * (self.crank + abs(self.offset))
            raise InputError(
                f"is too short for the crank to turn; use more than {least:.4g}", key="rod", value=f"{self.rod:g}"
            )
        if (self.steady is None) != (self.share is None):
            raise InputError(
                "`steady` and `share` go together; give both",
                code="missing-key",
                key="steady" if self.steady else "share",
            )
        if self.steady and self.steady[0] == self.steady[1]:
            raise InputError(
                "has no length; give where the steady part begins and ends", key="steady", value=f"{list(self.steady)}"
            )

    # The linkage

    @cached_property
    def _dead_centres(self) -> tuple[float, float]:
        """Theta at the near end of the stroke, and at the far end."""
        return -math.asin(self.offset / (self.rod - self.crank)), math.pi - math.asin(
            self.offset / (self.rod + self.crank)
        )

    @cached_property
    def _far_end(self) -> float:
        return math.sqrt((self.rod + self.crank) ** 2 - self.offset**2)

    @cached_property
    def _stroke(self) -> float:
        return self._far_end - math.sqrt((self.rod - self.crank) ** 2 - self.offset**2)

    def _height(self, theta: Array) -> Movement:
        """How far the ram is short of the far end, with its first two derivatives by theta."""
        x, y = self.crank * np.cos(theta), self.crank * np.sin(theta)
        across = y - self.offset
        along = np.sqrt(self.rod**2 - across**2)
        bend = (x**2 - across * y) / along + (across * x) ** 2 / along**3
        return Movement(self._far_end + x - along, across * x / along - y, bend - x)

    def _crank_at(self, height: Array, is_returning: bool) -> Array:
        near, far = self._dead_centres
        other = np.full_like(height, near + TAU * is_returning)
        return solve(lambda theta: self._height(theta).position - height, other, np.full_like(height, far), 1e-12)

    @cached_property
    def _start(self) -> float:
        """Theta at an input angle of 0."""
        if self.steady is None:
            return self._dead_centres[0]
        return float(self._crank_at(np.array(self.steady[0]), self.steady[1] > self.steady[0]))

    @property
    def start_in_words(self) -> str:
        """Where the ram is at an input angle of 0."""
        if self.steady is None:
            return "when the ram is at the near end of its stroke"
        return f"when the steady part begins, {self.steady[0]:g} mm short of the far end"

    @property
    def _plain_share(self) -> float:
        """Of a turn, that the crank spends in the steady part."""
        assert self.steady
        return float(np.ptp(self._crank_at(np.array(self.steady), self.steady[1] > self.steady[0]))) / TAU

    # The task

    def wanted(self, drive: Drive) -> Wanted:
        period, (near, far) = TAU * drive.ratio, self._dead_centres
        lap = (
            (near - self._start, far - self._start, self.time_ratio / (1 + self.time_ratio))
            if self.time_ratio
            else None
        )
        if self.steady is None or self.share is None:
            return Wanted(period, drive.ratio, lap=lap)
        self._refuse_dead_centre(*self.steady)
        (first, last), duration = self.steady, self.share * period
        if lap and self.share >= (allowed := lap[2] if last < first else 1 - lap[2]):
            raise DesignError(
                f"the steady part takes {self.share:.0%} of the cycle, and at a time ratio of {self.time_ratio:g} its "
                f"whole stroke has only {allowed:.0%}",
                code="task-impossible",
                ideas=self.easier(),
                otherwise="shorten its share",
            )

        def speed(phi: Array) -> Array:
            theta = self._crank_at(first + (last - first) * phi / duration, last > first)
            return (last - first) / duration / self._height(theta).speed

        return Wanted(period, drive.ratio, (0.0, duration), speed, lap)

    def _refuse_dead_centre(self, *ends: float) -> None:
        margin = _OFF_CENTRE * self._stroke
        if min(ends) >= margin and max(ends) <= self._stroke - margin:
            return
        if max(ends) > self._stroke + margin:
            cause = f"the ram's stroke is only {self._stroke:.5g} mm, so it is never {max(ends):g} mm from the far end"
        else:
            cause = (
                f"the ram stands still at the {'far' if min(ends) < margin else 'near'} end of its stroke, a dead "
                "centre, so to move steadily there the crank would have to turn infinitely fast"
            )
        raise DesignError(
            cause,
            code="task-impossible",
            ideas=[self._shorter()],
            otherwise="keep the steady part off the ends of the stroke",
        )

    def _shorter(self) -> list[Changes]:
        """Steady parts that keep further off both dead centres."""
        assert self.steady
        margins = (share / 2 * self._stroke for share in NEARER[:-2])
        parts = (tuple(float(f"{np.clip(end, m, self._stroke - m):.3g}") for end in self.steady) for m in margins)
        return [{"task.steady": list(part)} for part in dict.fromkeys(parts) if part != self.steady and np.ptp(part)]

    @property
    def demand(self) -> str:
        parts = []
        if self.steady and self.share:
            first, last = self.steady
            parts.append(
                f"move the ram steadily from {first:g} to {last:g} mm in {100 * self.share:.3g} % of the cycle"
            )
        if self.time_ratio:
            parts.append(f"give the ram a time ratio of {self.time_ratio:g}")
        return " and ".join(parts)

    def easier(self) -> Ideas:
        near, far = self._dead_centres
        ideas = [nearer("share", self.share, self._plain_share), self._shorter()] if self.share else []
        plain = (far - near) / (TAU - far + near)
        return ideas + ([nearer("time_ratio", self.time_ratio, plain)] if self.time_ratio else [])

    def movement(self, output: Movement) -> Movement:
        height, slope, bend = self._height(self._start + output.position)
        return Movement(height, slope * output.speed, bend * output.speed**2 + slope * output.acceleration)

    def figures(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        ram = self.movement(output)
        near, far = np.interp((np.array(self._dead_centres) - self._start) % TAU, output.position, phi)
        working = (far - near) / phi[-1] % 1
        found: dict[str, Any] = {
            "stroke": self._stroke,
            "time_ratio": float(working / (1 - working)),
            "peak_speed": peak(np.abs(ram.speed)),
            "peak_acceleration": peak(np.abs(ram.acceleration)),
        }
        if self.steady:
            passed = output.position <= TAU * self._plain_share + 1e-9
            found["steady_speed"] = [float(own(np.abs(ram.speed[passed]))) for own in (np.min, np.max)]
        return found

    def pieces(self, drive: Drive, turns: float) -> list[Piece]:
        size, line = self.crank / 8, 1j * self.offset

        def pin(psi: Array) -> Array:
            return -self.crank * np.exp(-1j * (self._start + psi))

        def ram(psi: Array) -> Array:
            return self._far_end - self._height(self._start + psi).position + line

        def rail(first: float, last: float, side: float, width: float) -> Array:
            return self._far_end + line + box(complex(-first, side * size), complex(-last, (side + width) * size))

        rails = [rail(self._stroke + 2 * size, -2 * size, side, 0.5) for side in (1.6, -2.1)]
        rails += [rail(*self.steady, 2.3, 0.8)] if self.steady else []
        return [
            Piece("crank", [bar(self.crank, size)], lambda _, psi: Pose(np.pi - self._start - psi, 0j * psi)),
            Piece("guide", rails, lambda _, psi: Pose(0 * psi, 0j * psi)),
            Piece("ram", [box(-size * (2 + 1.5j), size * (2 + 1.5j))], lambda _, psi: Pose(0 * psi, ram(psi))),
            Piece("rod", [bar(self.rod, 0.6 * size)], lambda _, psi: Pose(np.angle(ram(psi) - pin(psi)), pin(psi)), 1),
        ]
