"""A pitch curve that is chosen so that the train does its task."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import TAU
from ncg_cad.pitch.curves import CurveRequirements, CurveShape, MateType, PitchCurve
from ncg_cad.pitch.sampling import quintic_spline


@dataclass(frozen=True)
class Solved(PitchCurve):
    """The curve that makes the train do its `task`. The pair exists only in such a train."""

    kind = "solved"
    label = "Solved for the task"
    is_motion_law = True

    def validate(self) -> None:
        if self.span:
            raise InputError(
                "a solved curve is a whole gear; leave it out, and give the task `over`",
                code="keys-conflict",
                key="span",
            )

    @property
    def has_size(self) -> bool:
        return False

    def check_mate_type(self, use: MateType) -> None:
        if use in ("rack", "planets"):
            raise InputError(
                "a solved curve drives a gear or a ring; leave one of them out", code="keys-conflict", key=use
            )


@dataclass(frozen=True, kw_only=True)
class SynthesizedCurve(PitchCurve):
    """A solved curve, once it has been found.

    speeds: the mate's over the driver's, at even steps through one of the driver's `lobes`.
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

    def shape(self, demand: CurveRequirements) -> CurveShape:
        speeds = np.array([*self.speeds, self.speeds[0]])
        period = TAU / self.lobes
        radii = speeds / (1 - speeds if demand.internal else 1 + speeds)
        radius = quintic_spline(np.linspace(0, period, len(radii)), radii, closed=True)
        return replace(
            super().shape(demand), radius=lambda phi: radius(phi % period), ratio=demand.ratio or Fraction(1)
        )
