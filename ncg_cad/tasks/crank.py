"""What all tasks share whose output is a crank that moves a tool to and fro.

Theta is the crank's angle in radians, in its running direction. Where the tool at x(theta) must move at the steady
speed v, the crank must turn at v / x′(theta). That has no bound at a dead centre, where x′ is zero.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.numeric import TAU, Array, find_roots, refined_max
from ncg_cad.base.pose import Pose
from ncg_cad.spec import Display, Number

from .task import RELAXATION_FRACTIONS, Drive, Movement, TargetMotion, Task, ToolPiece, link_outline, relaxed_changes

Share = Annotated[Number, Field(gt=0, lt=1), Display(unit="of a cycle", common=True)]
TimeRatio = Annotated[Number, Field(ge=0.05, le=20), Display(unit="×")]
STEADY_DISPLAY = Display("Steady from, to", common=True)
_DEAD_CENTER_MARGIN = (
    0.002  # of the stroke: nearer to a dead centre, a steady tool needs a crank that no gear can drive
)
_SAFE_STROKE_MARGIN = 0.15  # of the stroke, from either dead centre
_SAFE_SLOWDOWN = 1.2  # times as long as round gears would take


class CrankTask(Task):
    """A subclass gives `position_at` and `dead_centres`, and has the fields `steady`, `share` and `time_ratio`.

    Unless it says otherwise, the tool's position is how far it is short of the far end of its stroke, and the working
    stroke is the one towards that end.
    """

    position_unit = "mm"
    fixed_part = "crank"
    report_units = {
        "stroke": " mm",
        "time_ratio": "",
        "steady_speed": " mm/rad",
        "peak_speed": " mm/rad",
        "peak_acceleration": " mm/rad²",
        "crank_turns": ", seen from above",
    }
    load_keys: ClassVar[tuple[str, ...]] = ("force", "acts")  # the first is the load at the tool
    inertia_key: ClassVar[str] = "output_mass"

    if TYPE_CHECKING:

        @property
        def steady(self) -> tuple[float, float] | None: ...
        @property
        def share(self) -> float | None: ...
        @property
        def time_ratio(self) -> float | None: ...

    def validate(self) -> None:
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

    # The mechanism

    def position_at(self, theta: Array) -> Movement:
        """The tool's position in its `measure`, with its first two derivatives by theta."""
        raise NotImplementedError

    @property
    def dead_centres(self) -> tuple[float, float]:
        """Theta at the start of the working stroke, and at its end, which is less than a turn later."""
        raise NotImplementedError

    @property
    def working_sense(self) -> int:
        """1 if the position rises on the working stroke, and -1 if it falls."""
        return -1

    @property
    def stroke(self) -> float:
        """The tool's whole travel."""
        return float(np.ptp(self.position_at(np.array(self.dead_centres)).position))

    @property
    def position_origin(self) -> str:
        """Where the position counts from, in words."""
        return f"the far end of the {self.tool}'s stroke"

    @property
    def si_per_unit(self) -> float:
        """The metres or radians in the unit of the tool's speed and acceleration."""
        return 1e-3 if self.position_unit == "mm" else 1.0

    def describe_position(self, position: float) -> str:
        return f"{self.format_position(position)} short of the far end"

    def format_position(self, value: float) -> str:
        return f"{value:.5g}{self.position_unit.replace('mm', ' mm')}"

    @property
    def start_description(self) -> str:
        """Where the tool is at an input angle of 0."""
        if self.steady is None:
            return f"when the {self.tool} begins its working stroke"
        return f"when the steady part begins, {self.describe_position(self.steady[0])}"

    @cached_property
    def start_angle(self) -> float:
        """Theta at an input angle of 0."""
        return self.dead_centres[0] if self.steady is None else float(self._crank_angle_at(np.array(self.steady[0])))

    @property
    def _is_steady_on_return(self) -> bool:
        return self.steady is not None and (self.steady[1] - self.steady[0]) * self.working_sense < 0

    def _crank_angle_at(self, position: Array) -> Array:
        """Theta on the stroke that has the steady part."""
        near, far = self.dead_centres
        other_end = np.full_like(position, near + TAU * self._is_steady_on_return)
        return find_roots(
            lambda theta: self.position_at(theta).position - position, other_end, np.full_like(position, far), 1e-12
        )

    @property
    def _uniform_steady_fraction(self) -> float:
        """Of a turn, that the crank spends in the steady part."""
        return float(np.ptp(self._crank_angle_at(np.array(self.steady)))) / TAU

    @property
    def _stroke_limits(self) -> tuple[float, float]:
        """The least and the greatest position between the dead centres."""
        low, high = np.sort(self.position_at(np.array(self.dead_centres)).position).round(9) + 0.0
        return float(low), float(high)

    # The task

    def target_motion(self, drive: Drive) -> TargetMotion:
        self._check_dead_centers()
        period = TAU * drive.ratio
        (near, far) = self.dead_centres
        lap = None
        if self.steady:
            self._check_steady_range(*self.steady)
        if self.time_ratio:
            lap = near - self.start_angle, far - self.start_angle, self.time_ratio / (1 + self.time_ratio)
        if self.steady is None or self.share is None:
            return TargetMotion(period, drive.ratio, stroke_timing=lap)
        (first, last) = self.steady
        duration = self.share * period
        if lap and self.share >= (allowed := 1 - lap[2] if self._is_steady_on_return else lap[2]):
            raise DesignError(
                f"the steady part takes {self.share:.0%} of the cycle, and at a time ratio of {self.time_ratio:g} its "
                f"whole stroke has only {allowed:.0%}",
                code="task-impossible",
                ideas=self.remedies(),
                otherwise="shorten its share",
            )

        def speed(phi: Array) -> Array:
            theta = self._crank_angle_at(first + (last - first) * phi / duration)
            return (last - first) / duration / self.position_at(theta).speed

        return TargetMotion(period, drive.ratio, (0.0, duration), speed, lap)

    def _check_dead_centers(self) -> None:
        """A slip in a subclass would otherwise give gears for another motion."""
        near, far = self.dead_centres
        speeds = self.working_sense * self.position_at(np.linspace(near, far, 181)).speed
        fastest = np.abs(self.position_at(np.linspace(0, TAU, 361)).speed).max()
        if not (0 < far - near < TAU and max(*np.abs(speeds[[0, -1]]), -speeds.min()) < 0.01 * fastest):
            raise InputError(
                f"the dead_centres of {type(self).__name__} must be the crank's angles at the start and the end of the "
                "working stroke, with the second less than a turn after the first"
            )

    def _check_steady_range(self, *steady: float) -> None:
        low, high = self._stroke_limits
        margin = _DEAD_CENTER_MARGIN * (high - low)
        if min(steady) < low + margin or max(steady) > high - margin:
            is_low = min(steady) < low + margin and max(steady) <= high + margin
            asked, end = (min(steady), low) if is_low else (max(steady), high)
            raise DesignError(
                self.steady_range_message(
                    asked, end, is_beyond=abs(asked - (low + high) / 2) > (high - low) / 2 + margin
                ),
                code="task-impossible",
                ideas=[[*self._shorter_steady_changes(), self._safe_steady_changes()]],
                otherwise="keep the steady part off the ends of the stroke",
            )

    def steady_range_message(self, asked: float, end: float, is_beyond: bool) -> str:
        """For a steady part that reaches a position at the `end` of its stroke, or beyond it."""
        if is_beyond and asked > end:
            stroke = self.format_position(self.stroke)
            return f"the {self.tool}'s stroke is only {stroke}, so it is never {self.format_position(asked)} from the far end"
        return (
            f"the {self.tool} stands still at the {'near' if end else 'far'} end of its stroke, a dead centre, so to "
            "move steadily there the crank would have to turn infinitely fast"
        )

    def _shorter_steady_changes(self) -> list[Changes]:
        """Steady parts that keep further and further off both dead centres."""
        assert self.steady
        low, high = self._stroke_limits
        margins = (share / 2 * (high - low) for share in RELAXATION_FRACTIONS[:-2])
        parts = dict.fromkeys(
            self._round_positions(np.clip(self.steady, low + margin, high - margin)) for margin in margins
        )
        return [{"task.steady": list(part)} for part in parts if part != self.steady and np.ptp(part)]

    def _safe_steady_changes(self) -> Changes:
        """One as long, moved well inside the stroke, with little more time than round gears would give it."""
        (low, high) = self._stroke_limits
        asked = np.array(self.steady)
        low, high = low + _SAFE_STROKE_MARGIN * (high - low), high - _SAFE_STROKE_MARGIN * (high - low)
        part = self._round_positions(np.clip(asked + max(low - asked.min(), 0) - max(asked.max() - high, 0), low, high))
        share = _SAFE_SLOWDOWN * float(np.ptp(self._crank_angle_at(np.array(part)))) / TAU
        return {"task.steady": list(part), "task.share": float(f"{share:.2g}")}

    def _round_positions(self, positions: Array) -> tuple[float, ...]:
        """To three digits, or more if the whole stroke lies far from zero."""
        low, high = self._stroke_limits
        digits = 3 + max(math.floor(math.log10(max(abs(low), abs(high)) / (high - low) + 1e-9)), 0)
        return tuple(float(f"{position:.{digits}g}") for position in positions)

    @property
    def goal_description(self) -> str:
        parts = []
        if self.steady and self.share:
            between = f"from {self.steady[0]:g} to {self.format_position(self.steady[1])}"
            parts.append(f"move the {self.tool} steadily {between} in {100 * self.share:.3g} % of the cycle")
        if self.time_ratio:
            parts.append(f"give the {self.tool} a time ratio of {self.time_ratio:g}")
        return " and ".join(parts)

    def remedies(self) -> Remedies:
        near, far = self.dead_centres
        ideas = (
            [relaxed_changes("share", self.share, self._uniform_steady_fraction), self._shorter_steady_changes()]
            if self.share
            else []
        )
        plain = (far - near) / (TAU - far + near)
        return ideas + ([relaxed_changes("time_ratio", self.time_ratio, plain)] if self.time_ratio else [])

    def tool_movement(self, output: Movement) -> Movement:
        position, slope, bend = self.position_at(self.start_angle + output.position)
        if self.position_unit == "°":  # the speed of a tool that swings is over the input's, as a shaft's is
            slope, bend = np.radians(slope), np.radians(bend)
        return Movement(position, slope * output.speed, bend * output.speed**2 + slope * output.acceleration)

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        tool = self.tool_movement(output)
        near, far = np.interp((np.array(self.dead_centres) - self.start_angle) % TAU, output.position, phi)
        working = (far - near) / phi[-1] % 1
        figures: dict[str, Any] = {
            "stroke": self.stroke,
            "time_ratio": float(working / (1 - working)),
            "peak_speed": refined_max(np.abs(tool.speed)),
            "peak_acceleration": refined_max(np.abs(tool.acceleration)),
            "crank_turns": "clockwise" if drive.is_clockwise else "anticlockwise",
        }
        if self.steady:
            speeds = np.abs(tool.speed[output.position <= TAU * self._uniform_steady_fraction + 1e-9])
            figures["steady_speed"] = [float(speeds.min()), float(speeds.max())]
        return figures

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """The crank alone, which points away from the gears where theta is 0."""
        outline = link_outline(self.stroke / 2, self.stroke / 16)
        return [ToolPiece("crank", [outline], lambda _, psi: Pose(-self.start_angle - psi, 0j * psi))]
