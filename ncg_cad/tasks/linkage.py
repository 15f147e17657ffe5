"""Any mechanism on the output whose tool position is a formula or a table of the crank's angle.

The motion is cut into strokes at the places where the tool stands still. The crank's angle theta is the one that the
formula or the table uses.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, InstanceOf, StrictStr
from scipy.interpolate import BSpline

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import InputError, NcgError, errors_under_key
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array, find_roots
from ncg_cad.base.pose import Pose
from ncg_cad.pitch.kinds.sources import Points
from ncg_cad.reading.report import ReadingReport
from ncg_cad.spec import Coordinate, Display, field_types, refuse_unknown_arguments

from .crank import STEADY_DISPLAY, CrankTask, Share, TimeRatio
from .task import Drive, Handle, Movement, TargetMotion, ToolPiece, box_outline
from .tool_position import ToolPosition

_STEPS_PER_TURN = 7200  # through a turn, at which the strokes are told apart
_STANDSTILL_FRACTION = 1e-3  # of its peak speed: a tool that is slower than this stands still
_MIN_DWELL = np.radians(20)  # a toggle is that slow for about half as long


def _parse_position_keys(value: object) -> object:
    if not isinstance(value, dict):
        return value
    refuse_unknown_arguments(value, field_types(ToolPosition))
    return ToolPosition(**value)


PositionSource = StrictStr | Points | InstanceOf[Path] | InstanceOf[ToolPosition] | Callable[[Any], Any]


@dataclass(frozen=True)
class Linkage(CrankTask):
    """The output is the crank of any mechanism that slides a tool to and fro. Lengths are in mm.

    position: of the tool, against the crank's angle in its running direction. It is a formula or a function of radians,
        rows of angle and position, the path of such a table, or a dict with the keys that `Polar` has for its radius.
    steady: (from, to), as positions, between which the tool moves steadily. That begins at an input angle of 0, on the
        first stroke that passes both in that order, which is the working stroke. Without it, the working stroke is the
        longest on which the position falls.
    share: of the cycle that the steady part takes.
    time_ratio: the time of the working stroke, over that of the rest of the cycle.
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
        _ = self._source

    # The mechanism

    @cached_property
    def _source(self) -> ToolPosition:
        given = self.position
        with errors_under_key("position"):
            if isinstance(given, str) and given.lower().endswith((".csv", ".txt", ".xlsx")):
                raise InputError(f'a table in a file is written as {{ file = "{given}" }}')
            if isinstance(given, ToolPosition):
                return given
            key = "file" if isinstance(given, Path) else "points" if isinstance(given, tuple) else "formula"
            return ToolPosition(**{key: given})  # type: ignore[arg-type]

    @cached_property
    def _position_fit(self) -> tuple[BSpline, tuple[Finding, ...], ReadingReport | None]:
        try:
            with errors_under_key("position"):
                return self._source.fit_spline()
        except NcgError as error:
            error.ideas = [self._smoothing_changes(error.ideas)]
            error.otherwise = self._source.error_hint(error)
            raise

    def _smoothing_changes(self, ideas: Remedies) -> list[Changes]:
        """Those of some ideas for a pitch curve. Only a `position` that is a table of keys can be given another."""
        values = [idea["pitch.smoothing"] for remedy in ideas for idea in remedy if "pitch.smoothing" in idea]
        return [{"task.position.smoothing": value} for value in values if self.position is self._source]

    @cached_property
    def _worst_outlier(self) -> tuple[float, float] | None:
        return self._source.worst_outlier(self._position_fit[0])

    def position_at(self, theta: Array) -> Movement:
        return Movement(*(self._position_fit[0](theta % TAU, order) for order in range(3)))

    @cached_property
    def _strokes(self) -> Array:
        """(stroke, 2): theta at the start and the end of each run between two places where the tool stands still."""
        theta, step = np.linspace(0, TAU, _STEPS_PER_TURN, endpoint=False, retstep=True)
        position, speed, _ = self.position_at(theta)
        if np.ptp(position) < 1e-3:
            raise InputError("does not change as the crank turns; give the tool's position against phi", key="position")
        slowest = _STANDSTILL_FRACTION * np.abs(speed).max()
        sense = np.sign(speed) * (np.abs(speed) > slowest)
        starts = np.flatnonzero(sense != np.roll(sense, 1))
        runs = (
            np.column_stack([starts, np.append(starts[1:], starts[0] + _STEPS_PER_TURN) - 1])[sense[starts] != 0] * step
        )
        # Where the tool turns back between two runs, both reach to that dead centre. A dwell belongs to neither.
        ends = runs[:, 1]
        next_starts = np.append(runs[1:, 0], runs[0, 0] + TAU)
        turns_back = self.position_at(ends).speed * self.position_at(next_starts).speed < 0
        turns_back &= next_starts - ends < _MIN_DWELL
        centres = find_roots(lambda at: self.position_at(at).speed, ends, next_starts, 1e-12)
        ends, next_starts = (np.where(turns_back, centres, limit) for limit in (ends, next_starts))
        return np.column_stack([np.append(next_starts[-1] - TAU, next_starts[:-1]), ends])

    @property
    def working_sense(self) -> int:
        return 1 if self.steady and self.steady[1] > self.steady[0] else -1

    @cached_property
    def dead_centres(self) -> tuple[float, float]:
        """Those of the stroke that has most of the steady part. Of several that have it all, it is the first."""
        first, last = self.working_sense * np.array(self.steady or (np.inf, -np.inf))
        start, end = self.working_sense * self.position_at(self._strokes).position.T
        covered = np.where(end > start, np.minimum(end, last) - np.maximum(start, first), -np.inf).round(6)
        best = self._strokes[covered == covered.max()]
        if len(best) > 1 and covered.max() == round(last - first, 6):
            begins = find_roots(
                lambda at: self.working_sense * self.position_at(at).position - first, best[:, 0], best[:, 1], 1e-12
            )
            best = best[np.argsort(begins % TAU)]
        return float(best[0, 0]), float(best[0, 1])

    @cached_property
    def _position_range(self) -> tuple[float, float]:
        positions = self.position_at(np.append(self._strokes, np.linspace(0, TAU, _STEPS_PER_TURN))).position
        return float(positions.min()), float(positions.max())

    @property
    def stroke(self) -> float:
        return self._position_range[1] - self._position_range[0]

    # The task

    position_origin = "the zero of the task's `position`"

    def describe_position(self, position: float) -> str:
        return f"with the tool at {self.format_position(position)}"

    def steady_range_message(self, asked: float, end: float, is_beyond: bool) -> str:
        low, high = (round(limit, 4) + 0.0 for limit in self._position_range)
        if is_beyond and not low <= asked <= high:
            return f"the tool moves between {low:.5g} and {high:.5g} mm, so it is never at {asked:g} mm"
        return (
            f"the tool stands still at {self.format_position(round(end, 4) + 0.0)}, a dead centre, so to move steadily there "
            "the crank would have to turn infinitely fast"
        )

    @property
    def goal_description(self) -> str:
        if self._worst_outlier is None:
            return super().goal_description
        return super().goal_description + " by a table that strays from a smooth curve, by {1:.2g} mm at {0:g}°".format(
            *self._worst_outlier
        )

    def remedies(self) -> Remedies:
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
        """Where a position is drawn along X, clear of the crank."""
        return position - self._position_range[0] + 0.75 * self.stroke

    def pieces(self, drive: Drive, turns: float) -> list[ToolPiece]:
        """The links between the crank and the tool are not known, so none is drawn."""
        size = self.stroke / 16
        (low, high) = self._position_range

        def tool(_: Array, psi: Array) -> Pose:
            return Pose(0 * psi, self._guide_x(self.position_at(self.start_angle + psi).position) + 0j)

        def rail(first: float, last: float, side: float, width: float) -> Array:
            return box_outline(
                self._guide_x(first) + 1j * side * size, self._guide_x(last) + 1j * (side + width) * size
            )

        rails = [rail(low - 2 * size, high + 2 * size, side, 0.5) for side in (1.6, -2.1)]
        rails += [rail(*self.steady, 2.3, 0.8)] if self.steady else []
        return [
            *super().pieces(drive, turns),
            ToolPiece("guide", rails, lambda _, psi: Pose(0 * psi, 0j * psi)),
            ToolPiece("tool", [box_outline(-size * (2 + 1.5j), size * (2 + 1.5j))], tool),
        ]

    def handles(self) -> list[Handle]:
        return [
            Handle(
                "Drag the steady part",
                self._guide_x(end) - 0.3j * self.stroke,
                "steady",
                1,
                item,
                self._position_range[0],
            )
            for item, end in enumerate(self.steady or ())
        ]
