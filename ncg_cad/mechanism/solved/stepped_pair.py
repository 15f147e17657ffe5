"""Two gears whose radius steps between their lobes: the nautilus pair, two-speed gears and their kin."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from ncg_cad.base.findings import Finding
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

_MIN_FACE_OVERLAP = 0.25  # modules of step face that must meet, for one to push the other


@dataclass(frozen=True, eq=False)
class SteppedPair(FixedAxisPair):
    @classmethod
    def solve(cls, tooling: Tooling, shape: CurveShape, rolling: PairTransmission) -> Self:
        stage = tooling.stage
        curves = [orient_centrode(curve, tooling.rotation_sense) for curve in rolling.centrodes]
        check_tooth_count(stage.driver_teeth, rolling.curve)
        lobes = range(len(rolling.curve.segments))
        own, other = zip(*(best_lobe_teeth(tooling, rolling, curves, lobe) for lobe in lobes), strict=True)
        member = make_stepped_member(tooling, "driver", "driver", curves[0], 1, own, rolling.curve.lobes, stage.driver)
        return cls._with_mate(Driver.new(tooling, shape, member), stage, rolling, other)

    @classmethod
    def from_driver(cls, driver: Driver, stage: Stage, rolling: PairTransmission) -> Self:
        layout, kept = driver.member.layout, []
        curves = [layout.centrode, orient_centrode(rolling.mate_centrode, driver.rotation_sense)]
        for lobe, run in enumerate(layout.tooth_runs):
            first = float(layout.tooth_center_s(run[0]) - layout.centrode.segments[lobe, 0]) % layout.pitch
            kept.append(fit_lobe_teeth(driver.tooling, rolling, curves, layout.drive_side, lobe, first)[1])
        return cls._with_mate(driver, stage, rolling, kept)

    @classmethod
    def _with_mate(cls, driver: Driver, stage: Stage, rolling: PairTransmission, kept: Sequence[LobeTeeth]) -> Self:
        curve = rolling.curve
        layout = driver.member.layout
        centrode = orient_centrode(rolling.mate_centrode, driver.rotation_sense)
        repeats = curve.lobes * mate_pitch_count(driver.pitch_count, rolling) // driver.pitch_count
        mate = make_stepped_member(
            driver.tooling,
            "mate",
            driver.driven_gear_name("mate"),
            centrode,
            -layout.drive_side,
            kept,
            repeats,
            stage.mate,
        )
        stops = 0.0, float(curve.segments[-1, 1])
        mesh = Mesh(layout, mate.layout, RevoluteJoint(driver.rotation_sense), curve, stops, disengages_at_steps=True)
        return cls(stage, driver, rolling, mate, (mesh,))

    @property
    def teeth(self) -> tuple[int, int]:
        """The pitches along the curved parts. A few of them have no tooth."""
        return self.input.pitch_count, mate_pitch_count(self.input.pitch_count, self.transmission)

    @property
    def timing_marks(self) -> Mapping[Member, float]:
        """The step faces show how the gears go together, but a mark is put in the middle of a lobe if asked for."""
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
        """The steps of one repeat of the driver."""
        speed = self.transmission.speed
        return [
            _SpeedStep(angle, float(speed(angle - 1e-9)), float(speed(angle + 1e-9)), self._step_faces_overlap(lobe))
            for lobe, angle in enumerate(self.transmission.curve.step_angles[:-1])
        ]

    @property
    def pushing_step_counts(self) -> tuple[int, int]:
        forwards, backwards = (sum(step.pushes_mate(as_shown) for step in self._steps) for as_shown in (True, False))
        return forwards, backwards

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        """The report's `step`: the figures of the greatest jump in speed, and then those of all steps."""
        each = [
            {
                "angle": math.degrees(step.angle),
                "speed": [step.speed_before, step.speed_after],
                "free_angle": free_angle,
            }
            for step, free_angle in zip(self._steps, check.free_angles, strict=True)
        ]
        pushed = [step.pushes_mate(running.is_forward) and not running.driver_range for step in self._steps]
        summary = {
            "count": self.transmission.curve.lobes * len(each),
            "free_angle": check.free_angle,
            "run": _direction_name(running.is_forward, self.rotation_sense),
            "as_shown": running.is_forward,
            "each": [step | {"pushed": is_pushed} for step, is_pushed in zip(each, pushed, strict=True)],
        }
        return {"step": each[self._steps.index(_largest_step(self._steps))] | summary}

    def _step_faces_overlap(self, lobe: int) -> bool:
        """At the step before a lobe. Each face ends under its gear's roots, so those of a low step pass each other."""
        start, reach = LobeEnd(lobe, is_last=False), 0.0
        for blank in (self.driver.blank, self.mate.blank):
            assert isinstance(blank, SteppedDisc)
            curve = blank.layout.centrode
            reach += blank.step_face_radius(start if start.is_high(curve) else start.across_step(curve))
        return reach - self.center_distance > _MIN_FACE_OVERLAP * self.tooling.module

    def findings(self, check: MeshCheck, running: RunningConditions) -> list[Finding]:
        steps = [step for step in self._steps if self._is_step_reached(step, running)]
        if not steps:
            return []
        too_low = [step for step in steps if not step.faces_overlap]
        against = [
            step
            for step in steps
            if step.faces_overlap and (running.driver_range or not step.pushes_mate(running.is_forward))
        ]
        run = (
            f"{running.input_name} {_direction_name(running.is_forward, CLOCKWISE)}"
            + ", against the motion shown," * (not running.is_forward)
        )
        slow, fast = sorted((_largest_step(steps).speed_before, _largest_step(steps).speed_after))
        facts = {"slow": slow, "fast": fast, "free_angle": check.free_angle, "several": len(steps) > 1}
        found = [Finding("step", facts | {"run": "" if too_low or against else run})]
        if against:
            if running.driver_range:
                why = "the train runs back and forth, so on one of its strokes"
            else:
                whose = "the steps" if all(self.pushing_step_counts) else "the train's steps"
                why = f"{whose} go both ways, so if you run {run.removesuffix(',')},"
            found.append(Finding.from_facts("step-coasts", why=why, angles=_format_angles(against)))
        if too_low:
            found.append(Finding.from_facts("step-too-low", angles=_format_angles(too_low)))
        return found

    def _is_step_reached(self, step: "_SpeedStep", running: RunningConditions) -> bool:
        """A sector or a rack elsewhere in the train may stop the driver short of a step."""
        if running.driver_range is None:
            return True
        (start, end) = running.driver_range
        curve = self.transmission.curve
        return (step.angle - start - 1e-6) % (curve.end - curve.start) < end - start - 2e-6


class _SpeedStep(NamedTuple):
    angle: float  # the driver's
    speed_before: float  # the mate's speed
    speed_after: float
    faces_overlap: bool

    def pushes_mate(self, as_shown: bool) -> bool:
        """The driver's step face pushes the mate's where the speed rises."""
        return self.faces_overlap and (self.speed_after > self.speed_before) == as_shown


def _largest_step(steps: Sequence[_SpeedStep]) -> _SpeedStep:
    return max(
        steps,
        key=lambda step: round(max(step.speed_after / step.speed_before, step.speed_before / step.speed_after), 6),
    )


def _format_angles(steps: Sequence[_SpeedStep]) -> str:
    return " and ".join(f"{math.degrees(step.angle):.4g}°" for step in steps)


def _direction_name(as_shown: bool, hand: int) -> str:
    return "clockwise" if as_shown == (hand == CLOCKWISE) else "anticlockwise"
