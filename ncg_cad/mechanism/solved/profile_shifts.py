"""The profile shifts of a round involute pair whose shifts do not cancel, and the working circles that follow.

Symbols and signs are those of ISO 21771: x is a profile shift coefficient, z is a tooth count, and a ring's z is
negative. Index 1 is the driver and 2 the mate. A `side` is +1 for a gear that is cut as the driver is, and -1 for one
that is cut as the mate is.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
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

# The largest sum of shifts that is solved for. A centre distance that needs more is taken to be a mistake.
_MAX_SHIFT_SUM = 3.0
# The shift that a pinion would get against a rack. It evens out the sliding in a reduction.
_PINION_SHIFT = 0.5


@dataclass(frozen=True)
class ProfileShifts:
    """The profile shifts of all gears in a plane whose first pair has shifts that do not cancel."""

    stage: Stage  # the plane's first stage
    # The working centre distance over the reference one. It is also each working radius over its reference radius.
    center_distance_ratio: float

    @classmethod
    def from_stage(cls, stage: Stage) -> Self | None:
        """Solve the working centre distance for a stage's shifts, or return None if the shifts cancel."""
        if abs(x_sum := sum(stage.shifts)) < 1e-12:
            return None
        center_distance_ratio = radius_ratio_for_shift_sum(
            x_sum, sum(_signed_tooth_counts(stage)), _pressure_angles(stage), stage.trace.transverse_factor
        )
        if center_distance_ratio is None:
            raise DesignError(
                f"no centre distance fits shifts that add up to {format_number(x_sum, 6)} on so few teeth",
                code="shift-too-large",
                key="shift",
                value=f"{list(stage.shifts)}",
                ideas=[[{"shift": [round(fraction * x, 3) for x in stage.shifts]} for fraction in (0.5, 0.25, 0)]],
            )
        return cls(stage, center_distance_ratio)

    def working_trace(self, trace: Trace) -> Trace:
        """Return the tooth trace on the working cylinder. The tangent of a helix angle grows with the radius."""
        if not isinstance(trace, Helical):
            return trace
        return trace.replace(
            angle=math.degrees(math.atan(self.center_distance_ratio * math.tan(math.radians(trace.angle))))
        )

    def shift(self, side: int, signed_teeth: int) -> float:
        """Return the profile shift coefficient of a gear of the plane, from its side and its signed tooth count.

        The gears of the first pair get the shifts that were given. Any further gear gets the shift with which it rolls
        at the same working pressure angle.
        """
        index = 0 if side > 0 else 1  # of the first pair's gear on the same side
        z = _signed_tooth_counts(self.stage)
        return self.stage.shifts[index] + sum(self.stage.shifts) * (signed_teeth - z[index]) / sum(z)

    def working_rack(self, setup: CutterSetup, side: int, signed_teeth: int) -> WorkingRack:
        """Return the rack that generates a gear by rolling on its working circle.

        The gear's tips are shortened if they would reach the fillets of the first pair's gear on the other side.
        """
        opposite_teeth = _signed_tooth_counts(self.stage)[1 if side > 0 else 0]
        opposite_rack = self._untrimmed_rack(
            replace(setup, shift=self.shift(-side, opposite_teeth) * setup.module), opposite_teeth
        )
        return self._untrimmed_rack(setup, signed_teeth).with_tips_clear_of(opposite_rack)

    def _untrimmed_rack(self, setup: CutterSetup, signed_teeth: int) -> WorkingRack:
        """Return a gear's rack on its working circle, with no regard yet to the fillets of the other gear."""
        stage, module = self.stage, setup.module
        # These are 1/cos β on the reference cylinder and on the working one.
        transverse_factors = stage.trace.transverse_factor, self.working_trace(stage.trace).transverse_factor
        hob = stage.cutter.rack(
            replace(setup, backlash=stage.backlash / self.center_distance_ratio / transverse_factors[0])
        )
        assert isinstance(hob, StraightRack)
        # The shafts part by y modules, which is less than the sum of the shifts. So the tips are shortened by the
        # difference, to keep the bottom clearance.
        y = (self.center_distance_ratio - 1) * sum(_signed_tooth_counts(stage)) * transverse_factors[0] / 2
        circle = WorkingCircle(
            signed_teeth * module * transverse_factors[0] / 2, self.center_distance_ratio, transverse_factors
        )
        return WorkingRack.from_hob(hob, circle, shortening=max(sum(stage.shifts) - y, 0) * module)


def shifts_for_distance(stage: Stage, center_distance_ratio: float) -> tuple[float, float] | None:
    """Return the driver's and the mate's shifts that give this ratio of working to reference centre distance.

    If the stage gives a `shift`, the driver keeps it. Otherwise the sum is split in the pinion's favour. The result is
    None if no shifts of a reasonable size give that distance.
    """
    transverse_factor = stage.trace.transverse_factor
    (z_1, z_2) = _signed_tooth_counts(stage)
    min_ratio, max_ratio = radius_ratio_range(_pressure_angles(stage), transverse_factor)
    if not min_ratio < center_distance_ratio < max_ratio:
        return None
    x_sum = shift_sum(center_distance_ratio, z_1 + z_2, _pressure_angles(stage), transverse_factor)
    if abs(x_sum) > _MAX_SHIFT_SUM:
        return None
    if stage.shifts[0]:
        x_1 = stage.shifts[0]
    elif z_2 < 0:  # The mate is a ring.
        x_1 = max(x_sum / 2, 0.0)
    else:
        x_1 = (_PINION_SHIFT * (z_2 - z_1) + x_sum * z_1) / (z_1 + z_2)
    return (x_1, x_sum - x_1) if max(abs(x_1), abs(x_sum - x_1)) <= 2 else None


def _signed_tooth_counts(stage: Stage) -> tuple[int, int]:
    """Return the tooth counts of the driver and the mate. A ring's count is negative."""
    mate_teeth = round(stage.driver_teeth * (stage.requested_ratio or 1))
    return stage.driver_teeth, -mate_teeth if stage.internal else mate_teeth


def _pressure_angles(stage: Stage) -> tuple[float, float]:
    """Return the normal pressure angles of the drive flank and the coast flank, in radians."""
    assert isinstance(stage.cutter, InvoluteRack)
    drive, coast = np.radians(np.broadcast_to(stage.cutter.pressure_angle, 2))
    return drive, coast
