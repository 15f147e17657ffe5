"""The shifts of a round pair, and the working circles that follow from them."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.teeth.cutters import CutterSetup, InvoluteRack, StraightRack
from ncg_cad.teeth.profile_shift import (
    WorkingCircle,
    WorkingRack,
    radius_ratio_for_shift_sum,
    radius_ratio_range,
    shift_sum,
)
from ncg_cad.teeth.traces import Helical, Trace

_MAX_SHIFT_SUM = 3.0  # of shifts that are solved; a centre distance that needs more is taken for a slip
_PINION_SHIFT = 0.5  # that a pinion gets against a rack; it evens out the sliding on a reduction


@dataclass(frozen=True)
class ProfileShifts:
    """Of a plane whose first pair's shifts do not cancel. A ring's teeth are counted negative."""

    stage: Stage
    center_distance_ratio: float  # of the working circles over the reference ones

    @classmethod
    def from_stage(cls, stage: Stage) -> Self | None:
        if abs(total := sum(stage.shifts)) < 1e-12:
            return None
        growth = radius_ratio_for_shift_sum(
            total, sum(_signed_tooth_counts(stage)), _pressure_angles(stage), stage.trace.transverse_factor
        )
        if growth is None:
            raise DesignError(
                f"no centre distance fits a sum of {total:g} on so few teeth",
                code="shift-too-large",
                key="shift",
                value=f"{list(stage.shifts)}",
                ideas=[[{"shift": [round(share * own, 3) for own in stage.shifts]} for share in (0.5, 0.25, 0)]],
            )
        return cls(stage, growth)

    def working_trace(self, given: Trace) -> Trace:
        """A helix is steeper on a larger cylinder."""
        if not isinstance(given, Helical):
            return given
        return given.replace(
            angle=math.degrees(math.atan(self.center_distance_ratio * math.tan(math.radians(given.angle))))
        )

    def shift(self, side: int, teeth: int) -> float:
        """Any further gear gets the shift with which it rolls at the same working pressure angle."""
        own = 0 if side > 0 else 1
        counts = _signed_tooth_counts(self.stage)
        return self.stage.shifts[own] + sum(self.stage.shifts) * (teeth - counts[own]) / sum(counts)

    def working_rack(self, setup: CutterSetup, side: int, teeth: int) -> WorkingRack:
        """With tips that stay off the fillets of the first pair's other gear."""
        other = _signed_tooth_counts(self.stage)[1 if side > 0 else 0]
        facing = self._untrimmed_rack(replace(setup, shift=self.shift(-side, other) * setup.module), other)
        return self._untrimmed_rack(setup, teeth).with_tips_clear_of(facing)

    def _untrimmed_rack(self, setup: CutterSetup, teeth: int) -> WorkingRack:
        stage, module = self.stage, setup.module
        stretch = stage.trace.transverse_factor, self.working_trace(stage.trace).transverse_factor
        hob = stage.cutter.rack(replace(setup, backlash=stage.backlash / self.center_distance_ratio / stretch[0]))
        assert isinstance(hob, StraightRack)
        # The shafts part by less than the shifts together, so the tips are shortened to keep the bottom clearance.
        parting = (self.center_distance_ratio - 1) * sum(_signed_tooth_counts(stage)) * stretch[0] / 2
        circle = WorkingCircle(teeth * module * stretch[0] / 2, self.center_distance_ratio, stretch)
        return WorkingRack.from_hob(hob, circle, shortening=max(sum(stage.shifts) - parting, 0) * module)


def shifts_for_distance(stage: Stage, growth: float) -> tuple[float, float] | None:
    """The shifts that part the shafts by that factor, if any do. A `shift` that was given stays the driver's."""
    factor = stage.trace.transverse_factor
    (own, other) = _signed_tooth_counts(stage)
    low, high = radius_ratio_range(_pressure_angles(stage), factor)
    if (
        not low < growth < high
        or abs(total := shift_sum(growth, own + other, _pressure_angles(stage), factor)) > _MAX_SHIFT_SUM
    ):
        return None
    if stage.shifts[0]:
        driver = stage.shifts[0]
    elif other < 0:
        driver = max(total / 2, 0.0)
    else:
        driver = (_PINION_SHIFT * (other - own) + total * own) / (own + other)
    return (driver, total - driver) if max(abs(driver), abs(total - driver)) <= 2 else None


def _signed_tooth_counts(stage: Stage) -> tuple[int, int]:
    mate = round(stage.driver_teeth * (stage.requested_ratio or 1))
    return stage.driver_teeth, -mate if stage.internal else mate


def _pressure_angles(stage: Stage) -> tuple[float, float]:
    assert isinstance(stage.cutter, InvoluteRack)
    drive, coast = np.radians(np.broadcast_to(stage.cutter.pressure_angle, 2))
    return drive, coast
