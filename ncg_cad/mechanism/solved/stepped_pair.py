"""A stage of two gears whose radius jumps between their lobes, such as nautilus gears or two-speed gears.

Each jump is a step with a radial face. The teeth let go of the mate there, and its speed jumps. Where the speed rises,
the driver's step face pushes the mate across. Elsewhere the mate must coast across.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.parts.blanks.stepped import LobeEnd, SteppedDisc
from ncg_cad.pitch.curves import CurveShape
from ncg_cad.pitch.rolling.gear_pair import PairTransmission
from ncg_cad.teeth.check.mesh import MeshCheck
from ncg_cad.teeth.mesh import Mesh, RevoluteJoint

from .driver import Driver
from .members import CLOCKWISE, Member, Tooling, orient_centrode
from .pair import FixedAxisPair, mate_pitch_count
from .stage import RunningConditions
from .step_rows import LobeTeeth, best_lobe_teeth, check_tooth_count, fit_lobe_teeth, make_stepped_member

_MIN_FACE_OVERLAP = 0.25  # the radial overlap, in modules, that two step faces need for one to push the other


@dataclass(frozen=True, eq=False)
class SteppedPair(FixedAxisPair):
    """A solved pair of stepped gears. Each lobe has a run of teeth that stops short of the steps at its ends."""

    @classmethod
    def solve(cls, tooling: Tooling, shape: CurveShape, transmission: PairTransmission) -> Self:
        """Return the pair as the first stage of a plane, for which the teeth of both gears are placed together."""
        stage = tooling.stage
        centrodes = [orient_centrode(centrode, tooling.rotation_sense) for centrode in transmission.centrodes]
        check_tooth_count(stage.driver_teeth, transmission.curve)
        lobes = range(len(transmission.curve.segments))
        driver_runs, mate_runs = zip(
            *(best_lobe_teeth(tooling, transmission, centrodes, lobe) for lobe in lobes), strict=True
        )
        member = make_stepped_member(
            tooling, "driver", "driver", centrodes[0], 1, driver_runs, transmission.curve.lobes, stage.driver
        )
        return cls._with_mate(Driver.new(tooling, shape, member), stage, transmission, mate_runs)

    @classmethod
    def from_driver(cls, driver: Driver, stage: Stage, transmission: PairTransmission) -> Self:
        """Return the pair that is formed by an existing stepped gear and a new mate, whose teeth are placed to suit."""
        layout, mate_runs = driver.member.layout, []
        centrodes = [layout.centrode, orient_centrode(transmission.mate_centrode, driver.rotation_sense)]
        for lobe, tooth_numbers in enumerate(layout.tooth_runs):
            offset = float(layout.tooth_center_s(tooth_numbers[0]) - layout.centrode.segments[lobe, 0]) % layout.pitch
            mate_runs.append(
                fit_lobe_teeth(driver.tooling, transmission, centrodes, layout.drive_side, lobe, offset)[1]
            )
        return cls._with_mate(driver, stage, transmission, mate_runs)

    @classmethod
    def _with_mate(
        cls, driver: Driver, stage: Stage, transmission: PairTransmission, mate_runs: Sequence[LobeTeeth]
    ) -> Self:
        """Return the pair that is formed by the driver and a new mate that has these runs of teeth on its lobes."""
        curve = transmission.curve
        layout = driver.member.layout
        centrode = orient_centrode(transmission.mate_centrode, driver.rotation_sense)
        repeat_count = curve.lobes * mate_pitch_count(driver.pitch_count, transmission) // driver.pitch_count
        mate = make_stepped_member(
            driver.tooling,
            "mate",
            driver.driven_gear_name("mate"),
            centrode,
            -layout.drive_side,
            mate_runs,
            repeat_count,
            stage.mate,
        )
        travel_limits = 0.0, float(curve.segments[-1, 1])
        mesh = Mesh(
            layout, mate.layout, RevoluteJoint(driver.rotation_sense), curve, travel_limits, disengages_at_steps=True
        )
        return cls(stage, driver, transmission, mate, (mesh,))

    @property
    def teeth(self) -> tuple[int, int]:
        """The number of pitches along the lobes of the driver and of the mate. A few near the steps have no tooth."""
        return self.input.pitch_count, mate_pitch_count(self.input.pitch_count, self.transmission)

    @property
    def timing_marks(self) -> Mapping[Member, float]:
        """The arc length s of each gear's timing mark, in the middle of the first lobe, if marks were asked for.

        The step faces already show how the gears go together.
        """
        if not self.tooling.stage.timing_marks:
            return {}
        mesh = self.meshes[0]
        s = float(
            mesh.driver.tooth_center_s(len(mesh.driver.tooth_runs[0]) // 2 + 0.5)
            + mesh.driver.trace.advance(mesh.common_width / 2)
        )
        return {self.driver: s, self.mate: s}

    @cached_property
    def _steps(self) -> list["_SpeedStep"]:
        """The step before each lobe, in one repeat of the driver's lobes."""
        speed = self.transmission.speed
        return [
            _SpeedStep(angle, float(speed(angle - 1e-9)), float(speed(angle + 1e-9)), self._step_faces_overlap(lobe))
            for lobe, angle in enumerate(self.transmission.curve.step_angles[:-1])
        ]

    @property
    def pushing_step_counts(self) -> tuple[int, int]:
        forward_count, backward_count = (
            sum(step.pushes_mate(is_forward) for step in self._steps) for is_forward in (True, False)
        )
        return forward_count, backward_count

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        """Return the report's `step` entry. It describes the largest jump in speed, and lists all steps in `each`."""
        step_entries = [
            {
                "angle": math.degrees(step.angle),
                "speed": [step.speed_before, step.speed_after],
                "free_angle": free_angle,
            }
            for step, free_angle in zip(self._steps, check.free_angles, strict=True)
        ]
        pushed = [step.pushes_mate(running.is_forward) and not running.driver_range for step in self._steps]
        summary = {
            "count": self.transmission.curve.lobes * len(step_entries),
            "free_angle": check.free_angle,
            "run": _direction_name(running.is_forward, self.rotation_sense),
            "as_shown": running.is_forward,
            "each": [entry | {"pushed": is_pushed} for entry, is_pushed in zip(step_entries, pushed, strict=True)],
        }
        return {"step": step_entries[self._steps.index(_largest_step(self._steps))] | summary}

    def _step_faces_overlap(self, lobe: int) -> bool:
        """Return whether the two gears' faces at the step before a lobe overlap enough for one to push the other.

        Each face ends below its gear's roots, so the faces of a low step pass each other.
        """
        lobe_start, radius_sum = LobeEnd(lobe, is_last=False), 0.0
        for blank in (self.driver.blank, self.mate.blank):
            assert isinstance(blank, SteppedDisc)
            centrode = blank.layout.centrode
            radius_sum += blank.step_face_radius(
                lobe_start if lobe_start.is_high(centrode) else lobe_start.across_step(centrode)
            )
        return radius_sum - self.center_distance > _MIN_FACE_OVERLAP * self.tooling.module

    def findings(self, check: MeshCheck, running: RunningConditions) -> list[Finding]:
        """Return a finding on the jump in speed, and further findings on steps across which the mate must coast."""
        steps = [step for step in self._steps if self._is_step_reached(step, running)]
        if not steps:
            return []
        low_steps = [step for step in steps if not step.faces_overlap]
        # These steps are high enough to push, but the train passes them in the wrong direction.
        coasting_steps = [
            step
            for step in steps
            if step.faces_overlap and (running.driver_range or not step.pushes_mate(running.is_forward))
        ]
        how_to_run = f"{running.input_name} {_direction_name(running.is_forward, CLOCKWISE)}"
        if not running.is_forward:
            how_to_run += ", against the motion shown,"
        low_speed, high_speed = sorted((_largest_step(steps).speed_before, _largest_step(steps).speed_after))
        facts = {"slow": low_speed, "fast": high_speed, "free_angle": check.free_angle, "several": len(steps) > 1}
        findings = [Finding("step", facts | {"run": "" if low_steps or coasting_steps else how_to_run})]
        if coasting_steps:
            if running.driver_range:
                reason = "the train runs back and forth, so on one of its strokes"
            else:
                subject = "the steps" if all(self.pushing_step_counts) else "the train's steps"
                reason = f"{subject} go both ways, so if you run {how_to_run.removesuffix(',')},"
            findings.append(Finding.from_facts("step-coasts", why=reason, angles=_format_angles(coasting_steps)))
        if low_steps:
            findings.append(Finding.from_facts("step-too-low", angles=_format_angles(low_steps)))
        return findings

    def _is_step_reached(self, step: "_SpeedStep", running: RunningConditions) -> bool:
        """Return whether the driver passes a step. A sector or a rack elsewhere in the train may stop it short."""
        if running.driver_range is None:
            return True
        (start, end) = running.driver_range
        curve = self.transmission.curve
        return (step.angle - start - 1e-6) % (curve.end - curve.start) < end - start - 2e-6


class _SpeedStep(NamedTuple):
    """The jump in the mate's speed at one step."""

    angle: float  # the driver's angle at the step, in radians
    speed_before: float  # the mate's speed over the driver's, just before that angle
    speed_after: float  # the same just after it
    faces_overlap: bool  # whether the step is high enough for one gear's face to push the other's

    def pushes_mate(self, is_forward: bool) -> bool:
        """Return whether the driver's step face pushes the mate's. It does if they meet and the mate's speed rises."""
        return self.faces_overlap and (self.speed_after > self.speed_before) == is_forward


def _largest_step(steps: Sequence[_SpeedStep]) -> _SpeedStep:
    """Return the step at which the speed changes by the largest factor, up or down. Of equal steps, it is the first."""
    return max(
        steps,
        key=lambda step: round(max(step.speed_after / step.speed_before, step.speed_before / step.speed_after), 6),
    )


def _format_angles(steps: Sequence[_SpeedStep]) -> str:
    """Return the driver's angles at the steps as text, such as "0° and 120°"."""
    return " and ".join(f"{format_number(round(math.degrees(step.angle), 9), 4)}°" for step in steps)


def _direction_name(is_forward: bool, rotation_sense: int) -> str:
    """Return "clockwise" or "anticlockwise", for a gear that has `rotation_sense` when the train runs forwards."""
    return "clockwise" if is_forward == (rotation_sense == CLOCKWISE) else "anticlockwise"
