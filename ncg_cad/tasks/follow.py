"""The task of making the output shaft follow a given law of motion."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any, Self

import numpy as np
from pydantic import InstanceOf

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.pitch.curves import CurveRequirements
from ncg_cad.pitch.fitting.stalls import suggest_carrier_on_stall
from ncg_cad.pitch.kinds.speeds import Speed
from ncg_cad.spec import Degrees, Display

from .task import Drive, TargetMotion, Task

CURVE_ONLY_KEYS = ("span", "stepped", "unit")  # the keys that a law may have as a pitch curve, but not as a task
# A law whose mean speed is off by more than this fraction was not meant for the train's `turns`, and is refused.
_CLOSURE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Follow(Task):
    """A task in which the output follows a given law of the input's angle. A law for the whole turn must have the mean
    speed that the stages' `turns` give. If it is within 1 % of that, it is scaled, with a warning.

    law: the law to follow, which is a `Speed`, a `Ratio` or a `Motion`.
    over: the two angles of the input (from, to) between which the law holds, in degrees. The motion in the rest of the
        turn is then chosen for you. By default, the law holds for the whole turn.
    """

    needs_rotating_output = False
    law: InstanceOf[Speed]
    over: Annotated[tuple[Degrees, Degrees] | None, Display(common=True)] = None

    def validate(self) -> None:
        for key in CURVE_ONLY_KEYS:
            if getattr(self.law, key):
                way_out = "use `over` instead" if key == "span" else "leave it out"
                raise InputError(
                    f"this key is for a pitch curve, and not for a task's law; {way_out}", code="keys-conflict", key=key
                )
        if self.over and not 1 <= self.over[1] - self.over[0] <= 360:
            raise InputError(
                "the second angle must be 1 to 360 degrees more than the first; write it as in [0, 120]",
                key="over",
                value=f"{list(self.over)}",
            )

    @property
    def kind(self) -> str:  # type: ignore[override]
        """The kind of the law, which is "speed", "ratio" or "motion"."""
        return self.law.kind

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed. Any argument other than `law` and `over` goes to the law."""
        law_changes = {key: changes.pop(key) for key in list(changes) if key not in ("law", "over")}
        return super().replace(**{"law": self.law.replace(**law_changes)} | changes)

    @property
    def goal_description(self) -> str:
        if not self.over:
            return f"follow the {self.kind}"
        start, end = self.over
        return f"follow the {self.kind} from {format_number(start, 6)}° to {format_number(end, 6)}°"

    def target_motion(self, drive: Drive) -> TargetMotion:
        """Return the law as the output's motion, with a period of one turn of the input.

        Raise DesignError if a law for the whole turn does not match the train's ratio, or if a law for part of the turn
        uses up all of the output's travel.
        """
        is_partial = self.over is not None and self.over[1] - self.over[0] < 360
        law = self.law.replace(span=self.over) if is_partial else self.law
        if drive.superposition.carrier:
            return self._target_on_carrier(law, drive)
        # The law is fitted as the pitch curve of one imaginary pair, and its speed is read back from that curve.
        with suggest_carrier_on_stall(is_partial):  # a law for the whole turn makes that suggestion itself
            required_ratio = None if is_partial else Fraction(drive.ratio).limit_denominator(10**6)
            shape = law.shape(CurveRequirements(required_ratio, False, teeth=0))

        def speed(phi: Array) -> Array:
            radius = shape.radius(phi)  # for a centre distance of 1
            return radius / (1 - radius)

        for finding in shape.findings:
            if finding.code == "law-scaled" and abs(finding.facts["factor"] - 1) > _CLOSURE_TOLERANCE:
                raise self._closure_error(1 / drive.ratio / finding.facts["factor"], drive)
        reading_findings = shape.reading.findings if shape.reading else ()
        target = TargetMotion(
            TAU,
            drive.ratio,
            law.angle_range,
            speed,
            findings=(*reading_findings, *shape.findings),
            reading=shape.reading,
        )
        if is_partial and (fixed_travel := np.ptp(law.angle_range) / float(shape.ratio)) >= 0.99 * TAU / drive.ratio:
            raise DesignError(
                f"the output turns {format_number(math.degrees(fixed_travel), 4)}° while it follows the {self.kind}, "
                f"but only {format_number(360 / drive.ratio, 4)}° in a whole turn of the input, which leaves nothing "
                "for the rest of that turn",
                code="task-impossible",
                otherwise="shorten `over`, or change `turns` so that the output turns faster",
            )
        return target

    def _target_on_carrier(self, law: Speed, drive: Drive) -> TargetMotion:
        """Return the target for an output on a carrier, whose speed may be zero or negative.

        A law for the whole turn is made to match the train's ratio exactly. It is scaled by a factor or, if the output
        only swings, its mean speed is subtracted. A law that is too far off for that is refused.
        """
        (start, end) = law.angle_range
        (speed_spline, is_shape_only, findings, reading) = law.signed_speed()
        mean_speed = float(speed_spline.integrate(start, end)) / (end - start)
        typical_speed = np.abs(speed_spline.c).mean()
        has_no_net_turn = abs(mean_speed) < _CLOSURE_TOLERANCE * typical_speed
        factor = 1.0
        drift = 0.0
        only_swings = math.isinf(drive.ratio)
        # A law that gives only the shape of the speed needs a mean over the whole turn, by which it can be scaled.
        if is_shape_only and (law.span or only_swings or has_no_net_turn):
            raise InputError(
                "the law's unit does not say how fast the output turns relative to the input; "
                "give the law as the output's speed divided by the input's"
            )
        if not law.span and only_swings:
            drift = mean_speed
            if abs(mean_speed) > _CLOSURE_TOLERANCE * typical_speed:
                raise self._closure_error(mean_speed, drive)
        elif not law.span:
            if has_no_net_turn:
                raise self._closure_error(0.0, drive)
            if not (abs(mean_speed * drive.ratio - 1) <= _CLOSURE_TOLERANCE or is_shape_only):
                raise self._closure_error(mean_speed, drive)
            factor = 1 / (mean_speed * drive.ratio)
        if abs(factor - 1) > 1e-5:
            findings += (Finding.from_facts("law-scaled", turns=f"{format_number(drive.ratio, 6)}:1", factor=factor),)
        if abs(drift) > 1e-5:
            findings += (Finding.from_facts("law-levelled", drift=360 * drift),)
        findings = (*(reading.findings if reading else ()), *findings)

        def speed(phi: Array) -> Array:
            return factor * speed_spline(phi) - drift

        return TargetMotion(TAU, drive.ratio, (start, end), speed, findings=findings, reading=reading)

    def _closure_error(self, mean_speed: float, drive: Drive) -> DesignError:
        """Return the error for a law whose mean speed is not the train's. Its remedy scales a formula to match."""
        formula = self.law.formula
        remedies: Remedies = []
        if isinstance(formula, str) and mean_speed and math.isfinite(drive.ratio):
            factor = 1 / (mean_speed * drive.ratio)
            remedies.append([{"task.formula": f"{1 / factor if self.kind == 'ratio' else factor:.9g}*({formula})"}])
        return DesignError(
            f"the law turns the output {format_number(mean_speed, 5)} times in a turn of the input, but the stages "
            f"turn it {format_number(1 / drive.ratio, 5)} times",
            code="task-impossible",
            ideas=remedies,
            otherwise="change the stages' `turns` to match the law's mean speed",
        )

    def remedies(self) -> Remedies:
        """Return changes that end `over` earlier and earlier. Only a law that is a formula has any."""
        if not self.over or self.law.formula is None:
            return []
        start, end = self.over
        return [[{"task.over": [start, round(start + fraction * (end - start))]} for fraction in (0.9, 0.8, 0.65, 0.5)]]
