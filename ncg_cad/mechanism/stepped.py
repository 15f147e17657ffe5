"""Two gears whose radius steps between their lobes: the nautilus pair, two-speed gears and their kin."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..blanks.stepped import LobeEnd, SteppedDisc
from ..check.mesh import MeshCheck
from ..description.stage import Stage
from ..pitch.curves import Shape
from ..pitch.rolling import Rolling
from ..teeth.mesh import Mesh, Turning
from .driver import Driver
from .members import CLOCKWISE, Member, Tooling, handed
from .pair import FixedShafts, mate_pitches
from .step_rows import Kept, kept_teeth, most_teeth, refuse_count, stepped_member

_LEAST_OVERLAP = 0.25  # modules of step face that must meet, for one to push the other


@dataclass(frozen=True, eq=False)
class SteppedPair(FixedShafts):
    @classmethod
    def lead(cls, tooling: Tooling, shape: Shape, rolling: Rolling) -> Self:
        stage, curves = tooling.stage, [handed(curve, tooling.hand) for curve in rolling.centrodes]
        refuse_count(stage.driver_teeth, rolling.curve)
        lobes = range(len(rolling.curve.stretches))
        own, other = zip(*(most_teeth(tooling, rolling, curves, lobe) for lobe in lobes), strict=True)
        member = stepped_member(tooling, "driver", "driver", curves[0], 1, own, rolling.curve.lobes, stage.driver)
        return cls._with_mate(Driver.new(tooling, shape, member), stage, rolling, other)

    @classmethod
    def driven_by(cls, driver: Driver, stage: Stage, rolling: Rolling) -> Self:
        layout, kept = driver.member.layout, []
        curves = [layout.curve, handed(rolling.mate, driver.hand)]
        for lobe, run in enumerate(layout.runs):
            first = float(layout.middle(run[0]) - layout.curve.stretches[lobe, 0]) % layout.pitch
            kept.append(kept_teeth(driver.tooling, rolling, curves, layout.drive_side, lobe, first)[1])
        return cls._with_mate(driver, stage, rolling, kept)

    @classmethod
    def _with_mate(cls, driver: Driver, stage: Stage, rolling: Rolling, kept: Sequence[Kept]) -> Self:
        curve, layout, centrode = rolling.curve, driver.member.layout, handed(rolling.mate, driver.hand)
        repeats = curve.lobes * mate_pitches(driver.pitches, rolling) // driver.pitches
        mate = stepped_member(
            driver.tooling, "mate", driver.name_for("mate"), centrode, -layout.drive_side, kept, repeats, stage.mate
        )
        stops = 0.0, float(curve.stretches[-1, 1])
        mesh = Mesh(layout, mate.layout, Turning(driver.hand), curve, stops, lets_go=True)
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
        s = float(mesh.driver.middle(len(mesh.driver.runs[0]) // 2 + 0.5) + mesh.driver.trace.advance(mesh.face / 2))
        return {self.driver: s, self.mate: s}

    def figures(self, check: MeshCheck) -> dict[str, Any]:
        """Those of the step with the greatest jump in speed, and then those of all steps.

        A driver's step face pushes the mate's where the speed rises. It is run the way in which most do.
        """
        curve = self.transmission.curve
        angles = np.array(curve.steps[:-1])  # arrays have an item for each step
        before, after = self.transmission.speed(angles - 1e-9), self.transmission.speed(angles)
        rises = after > before
        meets = np.array([self._faces_meet(lobe) for lobe in range(len(angles))])
        as_shown = bool((meets & rises).sum() >= (meets & ~rises).sum())
        is_pushed = meets & (rises == as_shown)

        each = [
            {"angle": math.degrees(angles[k]), "speed": [float(before[k]), float(after[k])], "free_angle": free_angle}
            for k, free_angle in enumerate(check.free_angles)
        ]
        jumps = np.maximum(after / before, before / after)
        summary = {
            "count": curve.lobes * len(each),
            "free_angle": check.free_angle,
            "run": "clockwise" if as_shown == (self.hand == CLOCKWISE) else "anticlockwise",
            "as_shown": as_shown,
            "each": [step | {"pushed": pushed} for step, pushed in zip(each, is_pushed.tolist(), strict=True)],
        }
        return {"step": each[int(jumps.round(6).argmax())] | summary}

    def _faces_meet(self, lobe: int) -> bool:
        """At the step before a lobe. Each face ends under its gear's roots, so those of a low step pass each other."""
        start, reach = LobeEnd(lobe, is_last=False), 0.0
        for blank in (self.driver.blank, self.mate.blank):
            assert isinstance(blank, SteppedDisc)
            curve = blank.layout.curve
            reach += blank.face_radius(start if start.is_high(curve) else start.across(curve))
        return reach - self.center_distance > _LEAST_OVERLAP * self.tooling.module

    def warnings(self, check: MeshCheck) -> tuple[str, ...]:
        step = self.figures(check)["step"]
        (slow, fast), several = sorted(step["speed"]), len(step["each"]) > 1
        against = "" if step["as_shown"] else ", against the motion shown,"
        jump = (
            f"at the {'hardest ' * several}step the mate's speed jumps between {slow:.3g} and {fast:.3g} times the "
            f"driver's, with a blow, and the teeth let go for {'up to ' * several}{step['free_angle']:.0f}° of the "
            "driver"
        )
        coasting = [lobe for lobe, own in enumerate(step["each"]) if not own["pushed"]]
        if not coasting:
            run = f"run the driver {step['run']}{against} so that its step face pushes the mate across"
            return (f"{jump}; {run}, and run it slowly",)
        where = " and ".join(f"{step['each'][lobe]['angle']:.4g}°" for lobe in coasting)
        if any(map(self._faces_meet, coasting)):
            why, cure = f"the steps go both ways, so with the driver run {step['run']}{against}", "blend the jump"
        else:
            why, cure = "the step is too low for its faces to meet, so", "use smaller teeth"
        return (
            f"{jump}; run it slowly",
            f"{why} the mate must coast across at {where}, and stalls there under load; give it a flywheel, or {cure}",
        )
