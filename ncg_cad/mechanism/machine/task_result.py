"""How a train does its task, measured on its real stages; and the tool that it moves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy  # whose packages load on first use

from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat
from ncg_cad.base.palette import tool_color
from ncg_cad.base.polylines import bounding_size, hausdorff_distance
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.tasks.task import Handle, Movement, TargetMotion, Task, ToolPiece

from .arm_tip import ArmTip
from .pieces import PlacedPiece
from .plates import carrier_plates

_STEPS_PER_PERIOD = 3600  # through a period
_TASK_TOLERANCES = {"°": 0.01, "mm": 0.02}  # an error beyond which the task is not done
PATH_TOLERANCE = _TASK_TOLERANCES["mm"]
_MAX_PATH_ERROR_FRACTION = 0.05  # of a path's size: a tip that strays farther follows another
_PIECE_THICKNESS_RATIO = 0.5  # of a piece of the tool, over the output's face width


@dataclass(frozen=True, eq=False)
class TaskResult:
    mechanism: Mechanism
    task: Task
    target: TargetMotion

    @classmethod
    def from_mechanism(cls, mechanism: Mechanism) -> Self | None:
        task = mechanism.options.task
        wanted = mechanism.target_motion
        return cls(mechanism, task, wanted) if task and wanted else None

    def output_movement(self, phi: ArrayOrFloat) -> Movement:
        """The output shaft's, in radians from where it stands at an input angle of 0."""
        motion = self.mechanism.motion(phi)
        start = self.mechanism.motion(0.0).angle[-1]
        return Movement(np.radians(motion.angle[-1] - start), motion.speed[-1], motion.acceleration[-1])

    def uniform_movement(self, phi: Array) -> Movement:
        """The same with round gears."""
        return Movement(phi / self.target.ratio, 0 * phi + 1 / self.target.ratio, 0 * phi)

    @property
    def input_angles(self) -> Array:
        return np.linspace(0, self.target.period, _STEPS_PER_PERIOD + 1)

    @cached_property
    def target_movement(self) -> tuple[Array, Movement] | None:
        """The input's angles in the fixed part, and the output's movement there. It begins where the real one is."""
        if self.target.fixed_range is None or self.target.speed is None:
            return None
        phi = np.linspace(*self.target.fixed_range, _STEPS_PER_PERIOD + 1)
        speed = self.target.speed(phi)
        position = self.output_movement(phi[0]).position + scipy.integrate.cumulative_simpson(speed, x=phi, initial=0)
        return phi, Movement(position, speed, np.gradient(speed, phi, edge_order=2))

    @cached_property
    def position_error(self) -> float:
        """The farthest that the tool is from where it was asked to be, in any period of the train's cycle."""
        if (tip := ArmTip.from_mechanism(self.mechanism)) and tip.target_path is not None:
            return hausdorff_distance(tip.position_at(tip.input_angles[:-1]), tip.target_path)
        if self.target_movement is None:
            return 0.0
        phi, asked = self.target_movement
        laps = np.arange(min(max(round(self.mechanism.chain.period[1] / self.target.period), 1), 30))[:, None]
        got = self.output_movement(phi + laps * self.target.period)
        got = got._replace(position=got.position - laps * self.target.period / self.target.ratio)
        return float(np.abs(self.task.tool_movement(got).position - self.task.tool_movement(asked).position).max())

    def report_values(self) -> dict[str, Any]:
        """The report's `task`."""
        phi, drive = self.input_angles, self.mechanism.drive
        own = {"kind": self.task.kind, "error": self.position_error, "unit": self.task.position_unit}
        if self.target.path is not None:
            return own
        own |= self.task.report_values(phi, self.output_movement(phi), drive) | {
            "plain": self.task.report_values(phi, self.uniform_movement(phi), drive)
        }
        if pieces := self.pieces:
            turn = pieces[0].pose(0.0).angle - self.mechanism.output_pose(0.0).angle
            own["tool_angle"] = float(np.degrees(turn) % 360)
        return own

    def findings(self) -> Iterator[Finding]:
        yield from (replace(own, remedies=[]) if own.remedies else own for own in self.target.findings)
        if self.target.path is not None:
            size = bounding_size(self.target.path)
            allowed = getattr(self.task, "smoothing", 0.0)
            is_solved = any(own.tooling.stage.curve.kind == "solved" for own in self.mechanism.stages)
            if self.position_error > PATH_TOLERANCE:
                code = (
                    "path-fitted"
                    if is_solved and self.position_error < max(_MAX_PATH_ERROR_FRACTION * size, allowed)
                    else "path-missed"
                )
                yield Finding.from_facts(code, error=self.position_error, size=size)
            return
        misses = [
            f"the {self.task.tool} strays by {self.position_error:.3g}{self.task.position_unit.replace('mm', ' mm')}"
        ]
        misses *= self.position_error > _TASK_TOLERANCES[self.task.position_unit]
        if self.target.stroke_timing:
            asked = self.target.stroke_timing[2] / (1 - self.target.stroke_timing[2])
            got = self.report_values()["time_ratio"]
            misses += [f"the time ratio is {got:.4g}"] * (abs(got / asked - 1) > 1e-3)
        if misses:
            yield Finding.from_facts("task-missed", demand=self.task.goal_description, how=" and ".join(misses))
        else:
            yield from self.task.findings(
                self.task.report_values(
                    self.input_angles, self.output_movement(self.input_angles), self.mechanism.drive
                )
            )

    @cached_property
    def pieces(self) -> list[PlacedPiece]:
        """Above all gears, on the far side of the last stage."""
        turns = self.mechanism.chain.cycle[1] / TAU / self.target.ratio
        return [self._place_piece(piece, k) for k, piece in enumerate(self.task.pieces(self.mechanism.drive, turns))]

    @property
    def handles(self) -> list[Handle]:
        """The task's, in the train's own coordinates."""
        axis = self.mechanism.axes[-1]
        return [
            handle._replace(
                position=axis + complex(self._to_train_frame(handle.position)),
                gain=complex(self._to_train_frame(handle.gain)),
            )
            for handle in self.task.handles()
        ]

    def _to_train_frame(self, vector: ArrayOrFloat | complex) -> Array:
        """A vector that a task gives, as it lies in the train."""
        mirrored = vector if self.mechanism.drive.is_clockwise else np.conj(vector)
        return mirrored * np.exp(1j * self.mechanism.stages[-1].direction)

    def _place_piece(self, piece: ToolPiece, index: int) -> PlacedPiece:
        stage = self.mechanism.stages[-1]
        axis = self.mechanism.axes[-1]
        is_mirrored = not self.mechanism.drive.is_clockwise
        thickness = _PIECE_THICKNESS_RATIO * stage.mate.width

        def pose(phi: ArrayOrFloat) -> Pose:
            angle, shift = piece.pose(np.asarray(phi), self.output_movement(phi).position)
            return Pose((-angle if is_mirrored else angle) + stage.direction, axis + self._to_train_frame(shift))

        top = (
            max([own.top for own in (*self.mechanism.placements, *carrier_plates(self.mechanism))])
            + self.mechanism.options.spacing
        )
        loops = [loop[::-1].conj() if is_mirrored else loop for loop in piece.loops]
        in_view = np.concatenate(loops)[: 0 if piece.extends_off_view else None]
        return PlacedPiece(
            piece.name, loops, top + piece.level * thickness, thickness, tool_color(index), pose, in_view
        )
