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

from .crank import STEADY, CrankTask, Share, TimeRatio
from .task import Drive, Handle, Movement, Piece, Wanted, box
from .tool_position import ToolPosition

_STEPS = 7200  # through a turn, at which the strokes are told apart
_STANDING = 1e-3  # of its peak speed: a tool that is slower than this stands still
_SHORTEST_DWELL = np.radians(20)  # a toggle is that slow for about half as long


def _from_keys(value: object) -> object:
    if not isinstance(value, dict):
        return value
    refuse_unknown_arguments(value, field_types(ToolPosition))
    return ToolPosition(**value)


Position = StrictStr | Points | InstanceOf[Path] | InstanceOf[ToolPosition] | Callable[[Any], Any]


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
    figure_units = CrankTask.figure_units | {"crank_angle": "° at an input angle of 0, as `position` counts it"}
    position: Annotated[Position, BeforeValidator(_from_keys), Display("Tool's position", unit="mm", common=True)] = (
        field(repr=False)
    )
    steady: Annotated[tuple[Coordinate, Coordinate] | None, STEADY] = None
    share: Share | None = None
    time_ratio: TimeRatio | None = None

    def validate(self) -> None:
        super().validate()
        _ = self._read

    # The mechanism

    @cached_property
    def _read(self) -> ToolPosition:
        given = self.position
        with errors_under_key("position"):
            if isinstance(given, str) and given.lower().endswith((".csv", ".txt", ".xlsx")):
                raise InputError(f'a table in a file is written as {{ file = "{given}" }}')
            if isinstance(given, ToolPosition):
                return given
            key = "file" if isinstance(given, Path) else "points" if isinstance(given, tuple) else "formula"
            return ToolPosition(**{key: given})  # type: ignore[arg-type]

    @cached_property
    def _fitted(self) -> tuple[BSpline, tuple[Finding, ...], ReadingReport | None]:
        try:
            with errors_under_key("position"):
                return self._read.fitted()
        except NcgError as error:
            error.ideas = [self._smoothings(error.ideas)]
            error.otherwise = self._read.way_out(error)
            raise

    def _smoothings(self, ideas: Remedies) -> list[Changes]:
        """Those of some ideas for a pitch curve. Only a `position` that is a table of keys can be given another."""
        values = [idea["pitch.smoothing"] for remedy in ideas for idea in remedy if "pitch.smoothing" in idea]
        return [{"task.position.smoothing": value} for value in values if self.position is self._read]

    @cached_property
    def _scatter(self) -> tuple[float, float] | None:
        return self._read.roughest_row(self._fitted[0])

    def position_at(self, theta: Array) -> Movement:
        return Movement(*(self._fitted[0](theta % TAU, order) for order in range(3)))

    @cached_property
    def _strokes(self) -> Array:
        """(stroke, 2): theta at the start and the end of each run between two places where the tool stands still."""
        theta, step = np.linspace(0, TAU, _STEPS, endpoint=False, retstep=True)
        position, speed, _ = self.position_at(theta)
        if np.ptp(position) < 1e-3:
            raise InputError("does not change as the crank turns; give the tool's position against phi", key="position")
        slowest = _STANDING * np.abs(speed).max()
        sense = np.sign(speed) * (np.abs(speed) > slowest)
        starts = np.flatnonzero(sense != np.roll(sense, 1))
        runs = np.column_stack([starts, np.append(starts[1:], starts[0] + _STEPS) - 1])[sense[starts] != 0] * step
        # Where the tool turns back between two runs, both reach to that dead centre. A dwell belongs to neither.
        ends, next_starts = runs[:, 1], np.append(runs[1:, 0], runs[0, 0] + TAU)
        turns_back = self.position_at(ends).speed * self.position_at(next_starts).speed < 0
        turns_back &= next_starts - ends < _SHORTEST_DWELL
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
    def _range(self) -> tuple[float, float]:
        positions = self.position_at(np.append(self._strokes, np.linspace(0, TAU, _STEPS))).position
        return float(positions.min()), float(positions.max())

    @property
    def stroke(self) -> float:
        return self._range[1] - self._range[0]

    # The task

    position_origin = "the zero of the task's `position`"

    def in_words(self, position: float) -> str:
        return f"with the tool at {self.with_unit(position)}"

    def why_not_steady(self, asked: float, end: float, is_beyond: bool) -> str:
        low, high = (round(limit, 4) + 0.0 for limit in self._range)
        if is_beyond and not low <= asked <= high:
            return f"the tool moves between {low:.5g} and {high:.5g} mm, so it is never at {asked:g} mm"
        return (
            f"the tool stands still at {self.with_unit(round(end, 4) + 0.0)}, a dead centre, so to move steadily there "
            "the crank would have to turn infinitely fast"
        )

    @property
    def demand(self) -> str:
        if self._scatter is None:
            return super().demand
        return super().demand + " by a table that strays from a smooth curve, by {1:.2g} mm at {0:g}°".format(
            *self._scatter
        )

    def easier(self) -> Remedies:
        return [self._smoothings(self._read.remedies(None)) if self._scatter else [], *super().easier()]

    def wanted(self, drive: Drive) -> Wanted:
        _, findings, reading = self._fitted
        return replace(super().wanted(drive), findings=findings, reading=reading)

    def figures(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        return super().figures(phi, output, drive) | {"crank_angle": float(np.degrees(self.start) % 360)}

    def _on_guide(self, position: Any) -> Any:
        """Where a position is drawn along X, clear of the crank."""
        return position - self._range[0] + 0.75 * self.stroke

    def pieces(self, drive: Drive, turns: float) -> list[Piece]:
        """The links between the crank and the tool are not known, so none is drawn."""
        size, (low, high) = self.stroke / 16, self._range

        def tool(_: Array, psi: Array) -> Pose:
            return Pose(0 * psi, self._on_guide(self.position_at(self.start + psi).position) + 0j)

        def rail(first: float, last: float, side: float, width: float) -> Array:
            return box(self._on_guide(first) + 1j * side * size, self._on_guide(last) + 1j * (side + width) * size)

        rails = [rail(low - 2 * size, high + 2 * size, side, 0.5) for side in (1.6, -2.1)]
        rails += [rail(*self.steady, 2.3, 0.8)] if self.steady else []
        return [
            *super().pieces(drive, turns),
            Piece("guide", rails, lambda _, psi: Pose(0 * psi, 0j * psi)),
            Piece("tool", [box(-size * (2 + 1.5j), size * (2 + 1.5j))], tool),
        ]

    def handles(self) -> list[Handle]:
        return [
            Handle("Drag the steady part", self._on_guide(end) - 0.3j * self.stroke, "steady", 1, item, self._range[0])
            for item, end in enumerate(self.steady or ())
        ]
