"""The task of driving any mechanism whose tool's position is given as a formula or a table of the crank's angle.

The motion is divided into strokes at the places where the tool stands still. The crank's angle theta is the angle that
the formula or the table uses.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BeforeValidator, InstanceOf, StrictStr
from scipy.interpolate import BSpline

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.argument_types import FilePath, LawFunction, Measure, PointRows
from ncg_cad.base.errors import InputError, NcgError, errors_under_key
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, find_roots
from ncg_cad.base.pose import Pose
from ncg_cad.pitch.kinds.sources import Points
from ncg_cad.reading.report import ReadingReport
from ncg_cad.spec import Coordinate, Display, field_types, refuse_unknown_arguments

from .crank import STEADY_DISPLAY, CrankTask, Share, TimeRatio
from .task import Drive, Handle, Movement, TargetMotion, ToolPiece, box_outline
from .tool_position import ToolPosition

_STEPS_PER_TURN = 7200  # the crank's angles at which the motion is sampled to find the strokes
_STANDSTILL_FRACTION = 1e-3  # a tool that is slower than this fraction of its peak speed counts as standing still
# The crank's angle from which a standstill is a dwell. A toggle stands still at its dead centre for about half as long.
_MIN_DWELL = np.radians(20)


def _parse_position_keys(value: object) -> object:
    """Convert a dict of keys to a `ToolPosition`. Any other value is returned as it is."""
    if not isinstance(value, dict):
        return value
    refuse_unknown_arguments(value, field_types(ToolPosition))
    return ToolPosition(**value)


PositionSource = StrictStr | Points | InstanceOf[Path] | InstanceOf[ToolPosition] | Callable[[Any], Any]


@dataclass(frozen=True)
class Linkage(CrankTask):
    """A task in which the output is the crank of any mechanism that slides a tool to and fro, such as a Scotch yoke, a
    toggle or a cam. The mechanism is described by the tool's position alone.

    position: the tool's position in mm over one turn, against the crank's angle in its running direction. It is a
        formula or a function of the angle in radians, rows of angle and position, the `Path` of such a table, or a dict
        with the keys that `Polar` has for its radius.
    steady: the two positions (from, to) between which the tool moves at a constant speed, in mm. This part begins at an
        input angle of 0. It lies on the first stroke that passes both positions in that order, which is then the
        working stroke. Without it, the working stroke is the longest one on which the position falls.
    share: the fraction of the cycle that the steady part takes, between 0 and 1.
    time_ratio: the time of the working stroke over that of the rest of the cycle.
    """

    kind = "linkage"
    label = "Drive any linkage: formula or points"
    starting_keys = {"position": "30*cos(phi)", "steady": [18, -18], "share": 0.28}
    tool = "tool"
    report_units = CrankTask.report_units | {"crank_angle": "° at an input angle of 0, as `position` counts it"}
    position: Annotated[
        PositionSource, BeforeValidator(_parse_position_keys), Display("Tool's position", unit="mm", common=True)
    ] = field(repr=False)
    steady: Annotated[tuple[Coordinate, Coordinate] | None, STEADY_DISPLAY] = None
    share: Share | None = None
    time_ratio: TimeRatio | None = None

    def validate(self) -> None:
        super().validate()
        _ = self._source  # a bad formula or file is reported at once

    # The mechanism

    @cached_property
    def _source(self) -> ToolPosition:
        """The `position` as a `ToolPosition`, in whichever form it was given."""
        position = self.position
        with errors_under_key("position"):
            if isinstance(position, str) and position.lower().endswith((".csv", ".txt", ".xlsx")):
                raise InputError(
                    f'plain text is read as a formula, and not as the name of a file; write {{ file = "{position}" }}'
                )
            if isinstance(position, ToolPosition):
                return position
            key = "file" if isinstance(position, Path) else "points" if isinstance(position, tuple) else "formula"
            return ToolPosition(**{key: position})  # type: ignore[arg-type]

    @cached_property
    def _position_fit(self) -> tuple[BSpline, tuple[Finding, ...], ReadingReport | None]:
        """The spline of the tool's position against theta, any warnings about it, and how its table was read.

        If the fit fails, the error's ways out are those for a pitch curve, so they are replaced by a linkage's.
        """
        try:
            with errors_under_key("position"):
                return self._source.fit_spline()
        except NcgError as error:
            error.ideas = [self._smoothing_changes(error.ideas)]
            error.otherwise = self._source.error_hint(error)
            raise

    def _smoothing_changes(self, curve_remedies: Remedies) -> list[Changes]:
        """Return the changes of `smoothing` among some remedies for a pitch curve, as changes of `position`.

        There are none unless `position` was given as a table of keys, since no other form can take a further key.
        """
        values = [
            changes["pitch.smoothing"]
            for remedy in curve_remedies
            for changes in remedy
            if "pitch.smoothing" in changes
        ]
        if self.position is not self._source:
            return []
        return [{"task.position.smoothing": value} for value in values]

    @cached_property
    def _worst_outlier(self) -> tuple[float, float] | None:
        """The angle in degrees and the error in mm of a table's noisiest row, or None if there is no noise."""
        return self._source.worst_outlier(self._position_fit[0])

    def position_at(self, theta: Array) -> Movement:
        return Movement(*(self._position_fit[0](theta % TAU, order) for order in range(3)))

    @cached_property
    def _strokes(self) -> Array:
        """The crank's angles in radians at the start and at the end of each stroke, with the shape (stroke, 2).

        A stroke is a run between two places where the tool stands still. A dwell belongs to no stroke.
        """
        theta, step = np.linspace(0, TAU, _STEPS_PER_TURN, endpoint=False, retstep=True)
        position, speed, _ = self.position_at(theta)
        if np.ptp(position) < 1e-3:
            raise InputError(
                "the tool does not move as the crank turns; give its position as a function of phi", key="position"
            )
        standstill_speed = _STANDSTILL_FRACTION * np.abs(speed).max()
        direction = np.sign(speed) * (np.abs(speed) > standstill_speed)  # +1 or -1, or 0 at a standstill
        run_starts = np.flatnonzero(direction != np.roll(direction, 1))
        run_ends = np.append(run_starts[1:], run_starts[0] + _STEPS_PER_TURN) - 1
        is_moving = direction[run_starts] != 0
        runs = np.column_stack([run_starts, run_ends])[is_moving] * step
        # Where the tool turns back between two runs without a dwell, both are extended to the exact dead centre.
        ends = runs[:, 1]
        next_starts = np.append(runs[1:, 0], runs[0, 0] + TAU)
        turns_back = self.position_at(ends).speed * self.position_at(next_starts).speed < 0
        turns_back &= next_starts - ends < _MIN_DWELL
        dead_centers = find_roots(lambda angle: self.position_at(angle).speed, ends, next_starts, 1e-12)
        ends, next_starts = (np.where(turns_back, dead_centers, limit) for limit in (ends, next_starts))
        return np.column_stack([np.append(next_starts[-1] - TAU, next_starts[:-1]), ends])

    @property
    def working_sense(self) -> int:
        return 1 if self.steady and self.steady[1] > self.steady[0] else -1

    @cached_property
    def dead_centres(self) -> tuple[float, float]:
        """The crank's angles in radians at the start and at the end of the working stroke.

        That is the stroke which covers most of the steady part. If several cover all of it, it is the one on which that
        part begins first after theta = 0. Without a steady part, it is the longest stroke on which the position falls.
        """
        # Positions are multiplied by the working sense, so that they rise on any stroke that could be the working one.
        steady_start, steady_end = self.working_sense * np.array(self.steady or (np.inf, -np.inf))
        starts, ends = self.working_sense * self.position_at(self._strokes).position.T
        overlaps = np.where(
            ends > starts, np.minimum(ends, steady_end) - np.maximum(starts, steady_start), -np.inf
        ).round(6)
        candidates = self._strokes[overlaps == overlaps.max()]
        if len(candidates) > 1 and overlaps.max() == round(steady_end - steady_start, 6):
            steady_start_angles = find_roots(
                lambda theta: self.working_sense * self.position_at(theta).position - steady_start,
                candidates[:, 0],
                candidates[:, 1],
                1e-12,
            )
            candidates = candidates[np.argsort(steady_start_angles % TAU)]
        return float(candidates[0, 0]), float(candidates[0, 1])

    @cached_property
    def _position_range(self) -> tuple[float, float]:
        """The tool's lowest and highest position in the whole turn, in mm."""
        positions = self.position_at(np.append(self._strokes, np.linspace(0, TAU, _STEPS_PER_TURN))).position
        return float(positions.min()), float(positions.max())

    @property
    def stroke(self) -> float:
        """The tool's whole travel in mm, which may be more than that of the working stroke."""
        return self._position_range[1] - self._position_range[0]

    # The task

    position_origin = "the zero of the task's `position`"

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            position: str | PointRows | FilePath | Mapping[str, Any] | LawFunction,
            steady: tuple[Measure, Measure] | None = ...,
            share: float | None = ...,
            time_ratio: float | None = ...,
        ): ...

    def describe_position(self, position: float) -> str:
        """Return words for a position of the tool, such as "with the tool at 18 mm"."""
        return f"with the tool at {self.format_position(position)}"

    def steady_range_message(self, position: float, end: float, is_beyond: bool) -> str:
        low, high = (round(limit, 4) + 0.0 for limit in self._position_range)
        if is_beyond and not low <= position <= high:
            return (
                f"the tool moves between {format_number(low, 5)} and {format_number(high, 5)} mm, "
                f"so it is never at {format_number(position, 6)} mm"
            )
        return (
            f"the tool stands still at {self.format_position(round(end, 4) + 0.0)}, a dead centre, and no gears "
            "can turn the crank fast enough to move it steadily at or very near that place"
        )

    @property
    def goal_description(self) -> str:
        """The task as a verb phrase for messages. It mentions any noise in the table, which makes a task harder."""
        if self._worst_outlier is None:
            return super().goal_description
        angle, error = self._worst_outlier
        return (
            f"{super().goal_description} with a table that strays from a smooth curve "
            f"by {format_number(error, 2)} mm at {format_number(angle, 6)}°"
        )

    def remedies(self) -> Remedies:
        """Return changes that smooth a noisy table, followed by the changes that ease any crank's task."""
        return [
            self._smoothing_changes(self._source.remedies(None)) if self._worst_outlier else [],
            *super().remedies(),
        ]

    def target_motion(self, drive: Drive) -> TargetMotion:
        _, findings, reading = self._position_fit
        return replace(super().target_motion(drive), findings=findings, reading=reading)

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        return super().report_values(phi, output, drive) | {"crank_angle": float(np.degrees(self.start_angle) % 360)}

    def _guide_x(self, position: Any) -> Any:
        """Return the x in mm at which a position of the tool is drawn, so that the tool stays clear of the crank."""
        return position - self._position_range[0] + 0.75 * self.stroke

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """Return the crank, the guide and the tool, for pictures. The links between them are not known."""
        pin_radius = self.stroke / 16
        (low, high) = self._position_range

        def tool_pose(_: Array, psi: Array) -> Pose:
            return Pose(0 * psi, self._guide_x(self.position_at(self.start_angle + psi).position) + 0j)

        def rail(start: float, end: float, y: float, width: float) -> Array:
            """Return a bar between two positions of the tool. `y` and `width` are in pin radii."""
            return box_outline(
                self._guide_x(start) + 1j * y * pin_radius, self._guide_x(end) + 1j * (y + width) * pin_radius
            )

        rails = [rail(low - 2 * pin_radius, high + 2 * pin_radius, y, 0.5) for y in (1.6, -2.1)]
        if self.steady:  # a third rail marks the steady part
            rails.append(rail(*self.steady, 2.3, 0.8))
        return [
            *super().pieces(drive, turns),
            ToolPiece("guide", rails, lambda _, psi: Pose(0 * psi, 0j * psi)),
            ToolPiece("tool", [box_outline(-pin_radius * (2 + 1.5j), pin_radius * (2 + 1.5j))], tool_pose),
        ]

    def handles(self) -> list[Handle]:
        return [
            Handle(
                "Drag the steady part",
                self._guide_x(position) - 0.3j * self.stroke,
                "steady",
                1,
                index,
                self._position_range[0],
            )
            for index, position in enumerate(self.steady or ())
        ]
