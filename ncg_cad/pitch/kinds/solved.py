"""A pitch curve that is left for the train to solve from its task, and the curve that takes its place."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import TAU
from ncg_cad.pitch.curves import CurveRequirements, CurveShape, MateType, PitchCurve
from ncg_cad.pitch.sampling import quintic_spline


@dataclass(frozen=True)
class Solved(PitchCurve):
    """A pitch curve that is solved so that the train does its `task`. Write `Solved()`, with no arguments.

    It can be used only in a train that has a task. The driver is a whole gear, and its mate is a gear or a ring.

    span: must be left out, since a solved curve is a whole gear.
    """

    kind = "solved"
    label = "Solved for the task"
    is_motion_law = True

    def validate(self) -> None:
        if self.span:
            raise InputError(
                "a solved curve is always a whole gear; leave this key out, and limit the task with its `over` key",
                code="keys-conflict",
                key="span",
            )

    @property
    def has_size(self) -> bool:
        return False

    def check_mate_type(self, mate_type: MateType) -> None:
        if mate_type in ("rack", "planets"):
            raise InputError(
                "a solved curve can drive only a gear or a ring; leave this key out, or use another kind of curve",
                code="keys-conflict",
                key=mate_type,
            )


@dataclass(frozen=True, kw_only=True)
class SynthesizedCurve(PitchCurve):
    """The curve that replaces `Solved` once the task has given the stage its law of motion.

    speeds: the mate's speed over the driver's, at even steps through one lobe, without the closing point.
    lobes: how many times the law repeats in a turn of the driver.
    """

    kind = "solved"
    is_motion_law = True
    speeds: tuple[float, ...] = field(repr=False)
    lobes: int

    @property
    def has_size(self) -> bool:
        return False

    @property
    def symmetry(self) -> int:
        return self.lobes

    def shape(self, requirements: CurveRequirements) -> CurveShape:
        """Return the driver's shape for a centre distance of 1."""
        speeds = np.array([*self.speeds, self.speeds[0]])
        period = TAU / self.lobes
        radii = speeds / (1 - speeds if requirements.internal else 1 + speeds)
        lobe_spline = quintic_spline(np.linspace(0, period, len(radii)), radii, closed=True)
        return replace(
            super().shape(requirements),
            radius=lambda phi: lobe_spline(phi % period),
            ratio=requirements.ratio or Fraction(1),
        )
