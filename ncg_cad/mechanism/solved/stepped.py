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
from .members import CLOCKWISE, Member, Tooling, handed
from .pair import FixedShafts, mate_pitches
from .stage import Running
from .step_rows import Kept, kept_teeth, most_teeth, refuse_count, stepped_member

_LEAST_OVERLAP = 0.25  # modules of step face that must meet, for one to push the other


@dataclass(frozen=True, eq=False)
class SteppedPair(FixedShafts):
    @classmethod
    def lead(cls, tooling: Tooling, shape: CurveShape, rolling: PairTransmission) -> Self:
        stage, curves = tooling.stage, [handed(curve, tooling.hand) for curve in rolling.centrodes]
        refuse_count(stage.driver_teeth, rolling.curve)
        lobes = range(len(rolling.curve.segments))
        own, other = zip(*(most_teeth(tooling, rolling, curves, lobe) for lobe in lobes), strict=True)
        member = stepped_member(tooling, "driver", "driver", curves[0], 1, own, rolling.curve.lobes, stage.driver)
        return cls._with_mate(Driver.new(tooling, shape, member), stage, rolling, other)

    @classmethod
    def driven_by(cls, driver: Driver, stage: Stage, rolling: PairTransmission) -> Self:
        layout, kept = driver.member.layout, []
        curves = [layout.centrode, handed(rolling.mate_centrode, driver.hand)]
        for lobe, run in enumerate(layout.tooth_runs):
            first = float(layout.tooth_center_s(run[0]) - layout.centrode.segments[lobe, 0]) % layout.pitch
            kept.append(kept_teeth(driver.tooling, rolling, curves, layout.drive_side, lobe, first)[1])
        return cls._with_mate(driver, stage, rolling, kept)

    @classmethod
    def _with_mate(cls, driver: Driver, stage: Stage, rolling: PairTransmission, kept: Sequence[Kept]) -> Self:
        curve, layout, centrode = rolling.curve, driver.member.layout, handed(rolling.mate_centrode, driver.hand)
        repeats = curve.lobes * mate_pitches(driver.pitches, rolling) // driver.pitches
        mate = stepped_member(
            driver.tooling, "mate", driver.name_for("mate"), centrode, -layout.drive_side, kept, repeats, stage.mate
        )
        stops = 0.0, float(curve.segments[-1, 1])
        mesh = Mesh(layout, mate.layout, RevoluteJoint(driver.hand), curve, stops, disengages_at_steps=True)
        return cls(stage, driver, rolling, mate, (mesh,))

    @property
    def teeth(self) -> tuple[int, int]:
        """The pitches along the curved parts. A few of them have no tooth."""
        return self.input.pitches, mate_pitches(self.input.pitches, self.transmission)

    @property
    def marks(self) -> Mapping[Member, float]:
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
    def _steps(self) -> list["_Step"]:
        """The steps of one repeat of the driver."""
        speed = self.transmission.speed
        return [
            _Step(angle, float(speed(angle - 1e-9)), float(speed(angle + 1e-9)), self._faces_meet(lobe))
            for lobe, angle in enumerate(self.transmission.curve.step_angles[:-1])
        ]

    @property
    def pushes(self) -> tuple[int, int]:
        forwards, backwards = (sum(step.pushes(as_shown) for step in self._steps) for as_shown in (True, False))
        return forwards, backwards

    def figures(self, check: MeshCheck, running: Running) -> dict[str, Any]:
        """The report's `step`: the figures of the greatest jump in speed, and then those of all steps."""
        each = [
            {"angle": math.degrees(step.angle), "speed": [step.before, step.after], "free_angle": free_angle}
            for step, free_angle in zip(self._steps, check.free_angles, strict=True)
        ]
        pushed = [step.pushes(running.as_shown) and not running.between for step in self._steps]
        summary = {
            "count": self.transmission.curve.lobes * len(each),
            "free_angle": check.free_angle,
            "run": _way(running.as_shown, self.hand),
            "as_shown": running.as_shown,
            "each": [step | {"pushed": is_pushed} for step, is_pushed in zip(each, pushed, strict=True)],
        }
        return {"step": each[self._steps.index(_hardest(self._steps))] | summary}

    def _faces_meet(self, lobe: int) -> bool:
        """At the step before a lobe. Each face ends under its gear's roots, so those of a low step pass each other."""
        start, reach = LobeEnd(lobe, is_last=False), 0.0
        for blank in (self.driver.blank, self.mate.blank):
            assert isinstance(blank, SteppedDisc)
            curve = blank.layout.centrode
            reach += blank.step_face_radius(start if start.is_high(curve) else start.across_step(curve))
        return reach - self.center_distance > _LEAST_OVERLAP * self.tooling.module

    def findings(self, check: MeshCheck, running: Running) -> list[Finding]:
        steps = [step for step in self._steps if self._is_passed(step, running)]
        if not steps:
            return []
        too_low = [step for step in steps if not step.faces_meet]
        against = [step for step in steps if step.faces_meet and (running.between or not step.pushes(running.as_shown))]
        run = f"{running.by} {_way(running.as_shown, CLOCKWISE)}" + ", against the motion shown," * (
            not running.as_shown
        )
        slow, fast = sorted((_hardest(steps).before, _hardest(steps).after))
        facts = {"slow": slow, "fast": fast, "free_angle": check.free_angle, "several": len(steps) > 1}
        found = [Finding("step", facts | {"run": "" if too_low or against else run})]
        if against:
            if running.between:
                why = "the train runs back and forth, so on one of its strokes"
            else:
                whose = "the steps" if all(self.pushes) else "the train's steps"
                why = f"{whose} go both ways, so if you run {run.removesuffix(',')},"
            found.append(Finding.from_facts("step-coasts", why=why, angles=_angles(against)))
        if too_low:
            found.append(Finding.from_facts("step-too-low", angles=_angles(too_low)))
        return found

    def _is_passed(self, step: "_Step", running: Running) -> bool:
        """A sector or a rack elsewhere in the train may stop the driver short of a step."""
        if running.between is None:
            return True
        (start, end), curve = running.between, self.transmission.curve
        return (step.angle - start - 1e-6) % (curve.end - curve.start) < end - start - 2e-6


class _Step(NamedTuple):
    angle: float  # the driver's
    before: float  # the mate's speed
    after: float
    faces_meet: bool

    def pushes(self, as_shown: bool) -> bool:
        """The driver's step face pushes the mate's where the speed rises."""
        return self.faces_meet and (self.after > self.before) == as_shown


def _hardest(steps: Sequence[_Step]) -> _Step:
    return max(steps, key=lambda step: round(max(step.after / step.before, step.before / step.after), 6))


def _angles(steps: Sequence[_Step]) -> str:
    return " and ".join(f"{math.degrees(step.angle):.4g}°" for step in steps)


def _way(as_shown: bool, hand: int) -> str:
    return "clockwise" if as_shown == (hand == CLOCKWISE) else "anticlockwise"
