"""How well a train does its task, measured on its real stages, and the tool that the train moves.

`phi` is the input angle in radians.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy  # Its subpackages load on first use.

from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat
from ncg_cad.base.palette import tool_color
from ncg_cad.base.polylines import bounding_size, hausdorff_distance
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.tasks.task import Handle, Movement, TargetMotion, Task, ToolPiece

from .arm_tip import ArmTip
from .pieces import PlacedPiece
from .plates import carrier_plates

_STEPS_PER_PERIOD = 3600  # the samples of the motion in one period of the task
_TASK_TOLERANCES = {"°": 0.01, "mm": 0.02}  # the largest error in the tool's position that still does the task, by unit
PATH_TOLERANCE = _TASK_TOLERANCES["mm"]
# A tip that strays by more than this fraction of the path's size has missed the path, and does not just approximate it.
_MAX_PATH_ERROR_FRACTION = 0.05
_PIECE_THICKNESS_RATIO = 0.5  # the thickness of a piece of the tool, over the face width of the output gear


@dataclass(frozen=True, eq=False)
class TaskResult:
    """The real motion of a train's output, compared with the motion that its task asks for."""

    mechanism: Mechanism
    task: Task
    target: TargetMotion  # the motion that the task asks of the output, as seen from the ground

    @classmethod
    def from_mechanism(cls, mechanism: Mechanism) -> Self | None:
        """Return the result for a train, or None if the train has no task."""
        task = mechanism.options.task
        target = mechanism.target_motion
        return cls(mechanism, task, target) if task and target else None

    def output_movement(self, phi: ArrayOrFloat) -> Movement:
        """Return the output shaft's angle and its first two derivatives by `phi`.

        The angle is in radians, from where the shaft stands at an input angle of 0.
        """
        motion = self.mechanism.motion(phi)
        start_angle = self.mechanism.motion(0.0).angle[-1]
        return Movement(np.radians(motion.angle[-1] - start_angle), motion.speed[-1], motion.acceleration[-1])

    def uniform_movement(self, phi: Array) -> Movement:
        """Return the movement that the output shaft would have with round gears of the same mean ratio."""
        return Movement(phi / self.target.ratio, 0 * phi + 1 / self.target.ratio, 0 * phi)

    @property
    def input_angles(self) -> Array:
        """Evenly spaced input angles over one period of the task, in radians. Both ends are included."""
        return np.linspace(0, self.target.period, _STEPS_PER_PERIOD + 1)

    @cached_property
    def target_movement(self) -> tuple[Array, Movement] | None:
        """The input angles over which the task prescribes the output's speed, and the movement that it asks for there.

        That movement starts from the real output's position. The value is None if the task prescribes no speed.
        """
        if self.target.fixed_range is None or self.target.speed is None:
            return None
        phi = np.linspace(*self.target.fixed_range, _STEPS_PER_PERIOD + 1)
        speed = self.target.speed(phi)
        position = self.output_movement(phi[0]).position + scipy.integrate.cumulative_simpson(speed, x=phi, initial=0)
        return phi, Movement(position, speed, np.gradient(speed, phi, edge_order=2))

    @cached_property
    def position_error(self) -> float:
        """The tool's greatest distance from where the task wants it, in the task's `position_unit`.

        For a path, it is the Hausdorff distance between that path and the tip's. For any other task, it is the worst
        over the task's periods until the train's motion repeats, or 0 if the task prescribes no speed.
        """
        if (tip := ArmTip.from_mechanism(self.mechanism)) and tip.target_path is not None:
            return hausdorff_distance(tip.position_at(tip.input_angles[:-1]), tip.target_path)
        if self.target_movement is None:
            return 0.0
        phi, prescribed = self.target_movement
        # Take one row for each period of the task, up to 30, and subtract the output's advance in the earlier periods.
        periods = np.arange(min(max(round(self.mechanism.chain.period[1] / self.target.period), 1), 30))[:, None]
        actual = self.output_movement(phi + periods * self.target.period)
        actual = actual._replace(position=actual.position - periods * self.target.period / self.target.ratio)
        return float(
            np.abs(self.task.tool_movement(actual).position - self.task.tool_movement(prescribed).position).max()
        )

    def report_values(self) -> dict[str, Any]:
        """Return the report's `task` entry. docs/report.md explains its keys."""
        phi, drive = self.input_angles, self.mechanism.drive
        entry = {"kind": self.task.kind, "error": self.position_error, "unit": self.task.position_unit}
        if self.target.path is not None:
            return entry
        entry |= self.task.report_values(phi, self.output_movement(phi), drive) | {
            "plain": self.task.report_values(phi, self.uniform_movement(phi), drive)
        }
        if self.pieces:
            entry["tool_angle"] = self.tool_angle
        return entry

    @property
    def tool_angle(self) -> float:
        """The degrees anticlockwise from the last gear's X axis at which the first of the `pieces` is fixed to it."""
        return float(np.degrees(self.pieces[0].pose(0.0).angle - self.mechanism.output_pose(0.0).angle) % 360)

    def findings(self) -> Iterator[Finding]:
        """Yield the findings about the task's target, without their remedies, and then one if the target is missed.

        If a task other than a path is met, the task adds any findings about its tool's motion.
        """
        yield from (replace(finding, remedies=[]) if finding.remedies else finding for finding in self.target.findings)
        if self.target.path is not None:
            path_size = bounding_size(self.target.path)
            allowed_error = getattr(self.task, "smoothing", 0.0)
            has_solved_stage = any(stage.tooling.stage.curve.kind == "solved" for stage in self.mechanism.stages)
            if self.position_error > PATH_TOLERANCE:
                code = (
                    "path-fitted"
                    if has_solved_stage
                    and self.position_error < max(_MAX_PATH_ERROR_FRACTION * path_size, allowed_error)
                    else "path-missed"
                )
                yield Finding.from_facts(code, error=self.position_error, size=path_size)
            return
        shortfalls = []
        if self.position_error > _TASK_TOLERANCES[self.task.position_unit]:
            unit = self.task.position_unit.replace("mm", " mm")
            shortfalls.append(f"the {self.task.tool} strays by {format_number(self.position_error, 3)}{unit}")
        if self.target.stroke_timing:
            stroke_fraction = self.target.stroke_timing[2]  # the fraction of the period that the stroke should take
            target_time_ratio = stroke_fraction / (1 - stroke_fraction)
            time_ratio = self.report_values()["time_ratio"]
            if abs(time_ratio / target_time_ratio - 1) > 1e-3:
                shortfalls.append(f"the time ratio is {format_number(time_ratio, 4)}")
        if shortfalls:
            yield Finding.from_facts("task-missed", demand=self.task.goal_description, how=" and ".join(shortfalls))
        else:
            yield from self.task.findings(
                self.task.report_values(
                    self.input_angles, self.output_movement(self.input_angles), self.mechanism.drive
                )
            )

    @cached_property
    def pieces(self) -> list[PlacedPiece]:
        """The pieces of the tool, for pictures. They lie above all gears, on the far side of the last stage."""
        output_turns = self.mechanism.chain.cycle[1] / TAU / self.target.ratio
        return [
            self._place_piece(piece, k) for k, piece in enumerate(self.task.pieces(self.mechanism.drive, output_turns))
        ]

    @property
    def handles(self) -> list[Handle]:
        """The points of the tool that can be dragged in the designer, in the train's coordinates."""
        output_axis = self.mechanism.axes[-1]
        return [
            handle._replace(
                position=output_axis + complex(self._to_train_frame(handle.position)),
                gain=complex(self._to_train_frame(handle.gain)),
            )
            for handle in self.task.handles()
        ]

    def _to_train_frame(self, vector: ArrayOrFloat | complex) -> Array:
        """Return a vector of the task's frame in the train's frame.

        A task takes its output to turn clockwise, with the gears on the side of −X. So the vector is mirrored if the
        real output turns anticlockwise, and is then rotated to the direction of the last stage.
        """
        mirrored = vector if self.mechanism.drive.is_clockwise else np.conj(vector)
        return mirrored * np.exp(1j * self.mechanism.stages[-1].direction)

    def _place_piece(self, piece: ToolPiece, color_index: int) -> PlacedPiece:
        """Return a piece of the tool, moved from the task's frame to the output shaft and lifted above the train."""
        last_stage = self.mechanism.stages[-1]
        output_axis = self.mechanism.axes[-1]
        is_mirrored = not self.mechanism.drive.is_clockwise
        thickness = _PIECE_THICKNESS_RATIO * last_stage.mate.width

        def pose(phi: ArrayOrFloat) -> Pose:
            angle, translation = piece.pose(np.asarray(phi), self.output_movement(phi).position)
            return Pose(
                (-angle if is_mirrored else angle) + last_stage.direction,
                output_axis + self._to_train_frame(translation),
            )

        lowest_z = (
            max([placed.top for placed in (*self.mechanism.placements, *carrier_plates(self.mechanism))])
            + self.mechanism.options.spacing
        )
        loops = [loop[::-1].conj() if is_mirrored else loop for loop in piece.loops]  # Reversing keeps a loop's sense.
        framing_points = np.concatenate(loops)[: 0 if piece.extends_off_view else None]
        return PlacedPiece(
            piece.name,
            loops,
            lowest_z + piece.level * thickness,
            thickness,
            tool_color(color_index),
            pose,
            framing_points,
        )
