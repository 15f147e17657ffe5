"""The task of following a given law with the output's shaft."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any, Self

import numpy as np
from pydantic import InstanceOf

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.pitch.curves import CurveRequirements
from ncg_cad.pitch.fitting.stalls import suggest_carrier_on_stall
from ncg_cad.pitch.kinds.speeds import Speed
from ncg_cad.spec import Degrees, Display

from .task import Drive, TargetMotion, Task

CURVE_ONLY_KEYS = ("span", "stepped", "unit")  # keys of a curve
_CLOSURE_TOLERANCE = 0.01  # a law whose mean speed is off by more was not meant for this train's turns


@dataclass(frozen=True)
class Follow(Task):
    """The output follows a law of the input's angle.

    law: a Speed, Ratio or Motion.
    over: (from, to) in degrees of the input, if the law holds only there. The rest of the turn is then free.
    """

    needs_rotating_output = False
    law: InstanceOf[Speed]
    over: Annotated[tuple[Degrees, Degrees] | None, Display(common=True)] = None

    def validate(self) -> None:
        for key in (key for key in CURVE_ONLY_KEYS if getattr(self.law, key)):
            raise InputError(
                f"is not for a task's law; {'write `over`' if key == 'span' else 'leave it out'}",
                code="keys-conflict",
                key=key,
            )
        if self.over and not 1 <= self.over[1] - self.over[0] <= 360:
            raise InputError("must rise by 1 to 360 degrees, as in [0, 120]", key="over", value=f"{list(self.over)}")

    @property
    def kind(self) -> str:  # type: ignore[override]
        return self.law.kind

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed, or some of its law's."""
        of_law = {key: changes.pop(key) for key in list(changes) if key not in ("law", "over")}
        return super().replace(**{"law": self.law.replace(**of_law)} | changes)

    @property
    def goal_description(self) -> str:
        return f"follow the {self.kind}" + (" from {:g}° to {:g}°".format(*self.over) if self.over else "")

    def target_motion(self, drive: Drive) -> TargetMotion:
        is_part = self.over is not None and self.over[1] - self.over[0] < 360
        law = self.law.replace(span=self.over) if is_part else self.law
        if drive.superposition.carrier:
            return self._target_on_carrier(law, drive)
        with suggest_carrier_on_stall(is_part):  # a whole law points there itself
            shape = law.shape(
                CurveRequirements(None if is_part else Fraction(drive.ratio).limit_denominator(10**6), False, teeth=0)
            )

        def speed(phi: Array) -> Array:
            radius = shape.radius(phi)  # for a centre distance of 1
            return radius / (1 - radius)

        for scaled in (finding for finding in shape.findings if finding.code == "law-scaled"):
            if abs(scaled.facts["factor"] - 1) > _CLOSURE_TOLERANCE:
                raise self._closure_error(1 / drive.ratio / scaled.facts["factor"], drive)
        doubts = shape.reading.findings if shape.reading else ()
        wanted = TargetMotion(
            TAU, drive.ratio, law.angle_range, speed, findings=(*doubts, *shape.findings), reading=shape.reading
        )
        if is_part and (used := np.ptp(law.angle_range) / float(shape.ratio)) >= 0.99 * TAU / drive.ratio:
            raise DesignError(
                f"the output turns {math.degrees(used):.4g}° while it follows the {self.kind}, of the "
                f"{360 / drive.ratio:.4g}° that the train gives it in a turn, which leaves nothing for the rest",
                code="task-impossible",
                otherwise="shorten `over`, or gear the train up",
            )
        return wanted

    def _target_on_carrier(self, law: Speed, drive: Drive) -> TargetMotion:
        """A whole law is made to close by a factor or, if it makes no net turn, by taking its mean off."""
        (start, end) = law.angle_range
        (spline, is_shape_only, findings, reading) = law.signed_speed()
        mean = float(spline.integrate(start, end)) / (end - start)
        size = np.abs(spline.c).mean()
        factor = 1.0
        drift = 0.0
        swings = math.isinf(drive.ratio)
        if is_shape_only and (law.span or swings or abs(mean) < _CLOSURE_TOLERANCE * size):
            raise InputError("its unit does not give the output's speed beside the input's; divide it by the input's")
        if not law.span and swings:
            drift = mean
            if abs(mean) > _CLOSURE_TOLERANCE * size:
                raise self._closure_error(mean, drive)
        elif not law.span:
            if abs(mean) < _CLOSURE_TOLERANCE * size or not (
                abs(mean * drive.ratio - 1) <= _CLOSURE_TOLERANCE or is_shape_only
            ):
                raise self._closure_error(mean * (abs(mean) >= _CLOSURE_TOLERANCE * size), drive)
            factor = 1 / (mean * drive.ratio)
        if abs(factor - 1) > 1e-5:
            findings += (Finding.from_facts("law-scaled", turns=f"{drive.ratio:g}:1", factor=factor),)
        if abs(drift) > 1e-5:
            findings += (Finding.from_facts("law-levelled", drift=360 * drift),)
        findings = (*(reading.findings if reading else ()), *findings)

        def speed(phi: Array) -> Array:
            return factor * spline(phi) - drift

        return TargetMotion(TAU, drive.ratio, (start, end), speed, findings=findings, reading=reading)

    def _closure_error(self, mean: float, drive: Drive) -> DesignError:
        scaled = self.law.formula
        if can_scale := isinstance(scaled, str) and mean and math.isfinite(drive.ratio):
            factor = 1 / (mean * drive.ratio)
            scaled = f"{1 / factor if self.kind == 'ratio' else factor:.9g}*({scaled})"
        return DesignError(
            f"the law turns the output {mean:.5g} times in a turn of the input, and the stages turn it "
            f"{1 / drive.ratio:.5g} times",
            code="task-impossible",
            ideas=[[{"task.formula": scaled}]] if can_scale else [],
            otherwise="give the stages `turns` that make up the law's mean",
        )

    def remedies(self) -> Remedies:
        if not self.over or self.law.formula is None:
            return []
        first, last = self.over
        return [[{"task.over": [first, round(first + share * (last - first))]} for share in (0.9, 0.8, 0.65, 0.5)]]
