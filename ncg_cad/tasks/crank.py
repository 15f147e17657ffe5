"""The base class of the tasks whose output is a crank that moves a tool to and fro.

Theta is the crank's angle in radians, in its running direction. Where the tool at x(theta) must move at the steady
speed v, the crank must turn at the speed v / x′(theta). That is unbounded at a dead centre, where x′ is zero, so the
steady part must keep clear of both dead centres.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, find_roots, refined_max
from ncg_cad.base.pose import Pose
from ncg_cad.spec import Display, Number

from .task import RELAXATION_FRACTIONS, Drive, Movement, TargetMotion, Task, ToolPiece, link_outline, relaxed_changes

Share = Annotated[Number, Field(gt=0, lt=1), Display(unit="of a cycle", common=True)]
TimeRatio = Annotated[Number, Field(ge=0.05, le=20), Display(unit="×")]
STEADY_DISPLAY = Display("Steady from, to", common=True)
# The fraction of the stroke that the steady part must keep from a dead centre. Nearer to it, no gear is fast enough.
_DEAD_CENTER_MARGIN = 0.002
# The remedy of last resort keeps the steady part this fraction of the stroke from either dead centre.
_SAFE_STROKE_MARGIN = 0.15
# That remedy also gives the steady part this many times as long as it would take with round gears.
_SAFE_SLOWDOWN = 1.2


class CrankTask(Task):
    """A task whose output is a crank that moves a tool to and fro.

    A subclass supplies `position_at` and `dead_centres`, and has the fields `steady`, `share` and `time_ratio`. Unless
    it overrides `working_sense` and `position_origin`, the tool's position is its distance from the far end of its
    stroke, and the working stroke is the one towards that end.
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
    load_keys: ClassVar[tuple[str, ...]] = ("force", "acts")  # the first is the key of the load that acts on the tool
    inertia_key: ClassVar[str] = "output_mass"  # the key of the load that gives the tool's inertia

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
                "`steady` and `share` are needed together; give both",
                code="missing-key",
                key="steady" if self.steady else "share",
            )
        if self.steady and self.steady[0] == self.steady[1]:
            raise InputError(
                "the steady part has no length; give two different positions, at which it begins and ends",
                key="steady",
                value=f"{list(self.steady)}",
            )

    # The mechanism

    def position_at(self, theta: Array) -> Movement:
        """Return the tool's position in `position_unit` at the crank's angles `theta`, which are in radians.

        The speed and the acceleration in the result are the position's first and second derivatives by theta.
        """
        raise NotImplementedError

    @property
    def dead_centres(self) -> tuple[float, float]:
        """The crank's angles in radians at the start of the working stroke, and at its end less than a turn later."""
        raise NotImplementedError

    @property
    def working_sense(self) -> int:
        """+1 if the tool's position rises on the working stroke, and -1 if it falls."""
        return -1

    @property
    def stroke(self) -> float:
        """The tool's whole travel, in `position_unit`."""
        return float(np.ptp(self.position_at(np.array(self.dead_centres)).position))

    @property
    def position_origin(self) -> str:
        """The place from which the tool's position is measured, in words."""
        return f"the far end of the {self.tool}'s stroke"

    @property
    def si_per_unit(self) -> float:
        """The factor that converts the tool's speed and acceleration to metres, or to radians if the tool swings."""
        return 1e-3 if self.position_unit == "mm" else 1.0

    def describe_position(self, position: float) -> str:
        """Return words for a position of the tool, such as "28 mm short of the far end"."""
        return f"{self.format_position(position)} short of the far end"

    def format_position(self, value: float) -> str:
        """Return a position or a travel of the tool with its unit, such as "28 mm" or "38°"."""
        return f"{format_number(value, 5)}{self.position_unit.replace('mm', ' mm')}"

    @property
    def start_description(self) -> str:
        """A clause for messages that says where the tool is at an input angle of 0."""
        if self.steady is None:
            return f"when the {self.tool} begins its working stroke"
        return f"when the steady part begins, {self.describe_position(self.steady[0])}"

    @cached_property
    def start_angle(self) -> float:
        """The crank's angle in radians at an input angle of 0, when the steady part or the working stroke begins."""
        return self.dead_centres[0] if self.steady is None else float(self._crank_angle_at(np.array(self.steady[0])))

    @property
    def _is_steady_on_return(self) -> bool:
        """Whether the steady part lies on the return stroke."""
        return self.steady is not None and (self.steady[1] - self.steady[0]) * self.working_sense < 0

    def _crank_angle_at(self, position: Array) -> Array:
        """Return the crank's angles in radians at these positions of the tool, on the stroke with the steady part."""
        working_start, working_end = self.dead_centres
        # Both strokes have one end at `working_end`. The return stroke has its other end a turn after `working_start`.
        other_end = np.full_like(position, working_start + (TAU if self._is_steady_on_return else 0.0))
        return find_roots(
            lambda theta: self.position_at(theta).position - position,
            other_end,
            np.full_like(position, working_end),
            1e-12,
        )

    @property
    def _uniform_steady_fraction(self) -> float:
        """The fraction of a turn that the crank makes in the steady part. Round gears would give this `share`."""
        return float(np.ptp(self._crank_angle_at(np.array(self.steady)))) / TAU

    @property
    def _stroke_limits(self) -> tuple[float, float]:
        """The tool's positions at the two dead centres, with the lower one first."""
        low, high = np.sort(self.position_at(np.array(self.dead_centres)).position).round(9) + 0.0
        return float(low), float(high)

    # The task

    def target_motion(self, drive: Drive) -> TargetMotion:
        """Return the crank's motion that gives the steady part and the time ratio. Its period is one turn of the crank.

        Raise DesignError if the steady part reaches a dead centre, or takes longer than the time ratio allows.
        """
        self._check_dead_centers()
        period = TAU * drive.ratio
        (working_start, working_end) = self.dead_centres
        timing = None
        if self.steady:
            self._check_steady_range(*self.steady)
        if self.time_ratio:
            timing = (
                working_start - self.start_angle,
                working_end - self.start_angle,
                self.time_ratio / (1 + self.time_ratio),
            )
        if self.steady is None or self.share is None:
            return TargetMotion(period, drive.ratio, stroke_timing=timing)
        (steady_start, steady_end) = self.steady
        duration = self.share * period  # the input's angle in the steady part
        if timing and self.time_ratio:
            working_fraction = timing[2]
            stroke_fraction = 1 - working_fraction if self._is_steady_on_return else working_fraction
            if self.share >= stroke_fraction:
                raise DesignError(
                    f"the steady part takes {self.share:.0%} of the cycle, but at a time ratio of "
                    f"{format_number(self.time_ratio, 6)} the whole stroke that it is on takes only "
                    f"{stroke_fraction:.0%}",
                    code="task-impossible",
                    ideas=self.remedies(),
                    otherwise="use a smaller `share`",
                )

        def crank_speed(phi: Array) -> Array:
            theta = self._crank_angle_at(steady_start + (steady_end - steady_start) * phi / duration)
            return (steady_end - steady_start) / duration / self.position_at(theta).speed

        return TargetMotion(period, drive.ratio, (0.0, duration), crank_speed, timing)

    def _check_dead_centers(self) -> None:
        """Raise InputError unless the tool stands still at both `dead_centres`, and makes a working stroke between.

        A mistake in a subclass would otherwise give gears for the wrong motion.
        """
        start, end = self.dead_centres
        working_speeds = self.working_sense * self.position_at(np.linspace(start, end, 181)).speed
        peak_speed = np.abs(self.position_at(np.linspace(0, TAU, 361)).speed).max()
        # The tool's speed is wrong if it is not zero at either end, or if it is backwards anywhere between them.
        speed_error = max(*np.abs(working_speeds[[0, -1]]), -working_speeds.min())
        if not (0 < end - start < TAU and speed_error < 0.01 * peak_speed):
            raise InputError(
                f"the dead_centres of {type(self).__name__} do not mark a working stroke; they must be the crank's "
                "angles at the start and the end of that stroke, with the second less than a turn after the first"
            )

    def _check_steady_range(self, *steady: float) -> None:
        """Raise DesignError if an end of the steady part is at a dead centre, or outside the stroke."""
        low, high = self._stroke_limits
        margin = _DEAD_CENTER_MARGIN * (high - low)
        if min(steady) < low + margin or max(steady) > high - margin:
            # If both ends are at fault, the message is about the low one, unless the high one is beyond the stroke.
            is_low_end = min(steady) < low + margin and max(steady) <= high + margin
            position, stroke_end = (min(steady), low) if is_low_end else (max(steady), high)
            is_beyond = abs(position - (low + high) / 2) > (high - low) / 2 + margin
            raise DesignError(
                self.steady_range_message(position, stroke_end, is_beyond=is_beyond),
                code="task-impossible",
                ideas=[[*self._shorter_steady_changes(), self._safe_steady_changes()]],
                otherwise="keep the steady part away from the ends of the stroke",
            )

    def steady_range_message(self, position: float, end: float, is_beyond: bool) -> str:
        """Return the reason why the steady part cannot reach `position`.

        `end` is the tool's position at the nearer end of the stroke, and `is_beyond` says whether `position` lies
        clearly outside the stroke. Both positions are in `position_unit`.
        """
        if is_beyond and position > end:
            stroke = self.format_position(self.stroke)
            return (
                f"the {self.tool}'s stroke is only {stroke}, so it is never {self.format_position(position)} "
                "from the far end"
            )
        return (
            f"the {self.tool} stands still at the {'near' if end else 'far'} end of its stroke, a dead centre, and no "
            "gears can turn the crank fast enough to move it steadily at or very near that place"
        )

    def _shorter_steady_changes(self) -> list[Changes]:
        """Return changes that shorten the steady part, so that it keeps further and further from both dead centres."""
        assert self.steady
        low, high = self._stroke_limits
        margins = (fraction / 2 * (high - low) for fraction in RELAXATION_FRACTIONS[:-2])
        shorter_ranges = dict.fromkeys(
            self._round_positions(np.clip(self.steady, low + margin, high - margin)) for margin in margins
        )
        return [{"task.steady": list(ends)} for ends in shorter_ranges if ends != self.steady and np.ptp(ends)]

    def _safe_steady_changes(self) -> Changes:
        """Return a change to a steady part that is easy to make, as the remedy of last resort.

        The part is moved well inside the stroke, and keeps its length if there is room. It gets only a little more
        time than round gears would give it.
        """
        (low, high) = self._stroke_limits
        requested = np.array(self.steady)
        margin = _SAFE_STROKE_MARGIN * (high - low)
        safe_low, safe_high = low + margin, high - margin
        moved = requested + max(safe_low - requested.min(), 0) - max(requested.max() - safe_high, 0)
        ends = self._round_positions(np.clip(moved, safe_low, safe_high))
        cycle_fraction = _SAFE_SLOWDOWN * float(np.ptp(self._crank_angle_at(np.array(ends)))) / TAU
        return {"task.steady": list(ends), "task.share": float(f"{cycle_fraction:.2g}")}

    def _round_positions(self, positions: Array) -> tuple[float, ...]:
        """Round positions of the tool to three significant digits, or more if the whole stroke lies far from zero."""
        low, high = self._stroke_limits
        digits = 3 + max(math.floor(math.log10(max(abs(low), abs(high)) / (high - low) + 1e-9)), 0)
        return tuple(float(f"{position:.{digits}g}") for position in positions)

    @property
    def goal_description(self) -> str:
        goals = []
        if self.steady and self.share:
            steady_range = f"from {format_number(self.steady[0], 6)} to {self.format_position(self.steady[1])}"
            percent = format_number(100 * self.share, 3)
            goals.append(f"move the {self.tool} steadily {steady_range} in {percent} % of the cycle")
        if self.time_ratio:
            goals.append(f"give the {self.tool} a time ratio of {format_number(self.time_ratio, 6)}")
        return " and ".join(goals)

    def remedies(self) -> Remedies:
        """Return changes that bring `share` or `time_ratio` nearer to what round gears give, or shorten `steady`."""
        working_start, working_end = self.dead_centres
        remedies: Remedies = []
        if self.share:
            remedies.append(relaxed_changes("share", self.share, self._uniform_steady_fraction))
            remedies.append(self._shorter_steady_changes())
        uniform_time_ratio = (working_end - working_start) / (TAU - working_end + working_start)
        if self.time_ratio:
            remedies.append(relaxed_changes("time_ratio", self.time_ratio, uniform_time_ratio))
        return remedies

    def tool_movement(self, output: Movement) -> Movement:
        position, dx_dtheta, d2x_dtheta2 = self.position_at(self.start_angle + output.position)
        if self.position_unit == "°":  # a tool that swings has its speed as a multiple of the input's, as a shaft does
            dx_dtheta, d2x_dtheta2 = np.radians(dx_dtheta), np.radians(d2x_dtheta2)
        return Movement(
            position, dx_dtheta * output.speed, d2x_dtheta2 * output.speed**2 + dx_dtheta * output.acceleration
        )

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        tool = self.tool_movement(output)
        # These are the input's angles at the start and at the end of the working stroke.
        start_phi, end_phi = np.interp((np.array(self.dead_centres) - self.start_angle) % TAU, output.position, phi)
        working_fraction = (end_phi - start_phi) / phi[-1] % 1
        values: dict[str, Any] = {
            "stroke": self.stroke,
            "time_ratio": float(working_fraction / (1 - working_fraction)),
            "peak_speed": refined_max(np.abs(tool.speed)),
            "peak_acceleration": refined_max(np.abs(tool.acceleration)),
            "crank_turns": "clockwise" if drive.is_clockwise else "anticlockwise",
        }
        if self.steady:
            steady_speeds = np.abs(tool.speed[output.position <= TAU * self._uniform_steady_fraction + 1e-9])
            values["steady_speed"] = [float(steady_speeds.min()), float(steady_speeds.max())]
        return values

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """Return the crank alone, for pictures. It points away from the gears when theta is 0."""
        outline = link_outline(self.stroke / 2, self.stroke / 16)
        return [ToolPiece("crank", [outline], lambda _, psi: Pose(-self.start_angle - psi, 0j * psi))]
