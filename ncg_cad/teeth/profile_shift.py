"""Round gears whose profile shifts do not cancel.

Such gears are hobbed on their reference circles, but they roll on larger or smaller working circles, at a working
pressure angle. The rest of the package needs a rack that rolls on the working circle and leaves the very same tooth.
That rack is found by the law of gearing: the normal at each hobbed point is followed to where it meets the working
circle. Signs are those of ISO 21771: a ring's tooth count and radius are negative, and a positive shift adds material.

`radius_ratio` is the working radius divided by the reference radius, and `transverse_factor` is 1 / cos β.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from ncg_cad.base.numeric import Array, unit_vector

from .cutters import StraightRack
from .rack import RackPoint

_MAX_WORKING_PRESSURE_ANGLE = math.radians(45)  # in the transverse plane


def shift_sum(radius_ratio: float, tooth_sum: int, alpha_n: tuple[float, float], transverse_factor: float) -> float:
    """Return the sum of shift coefficients x1 + x2 with which a pair meshes without backlash on its working circles.

    The working circles are `radius_ratio` times the reference circles. `tooth_sum` is z1 + z2, and `alpha_n` holds the
    normal pressure angles of both flanks, in radians.
    """
    alpha_t = np.arctan(np.tan(alpha_n) * transverse_factor)
    alpha_wt = np.arccos(np.cos(alpha_t) / radius_ratio)
    involute_difference = (np.tan(alpha_wt) - alpha_wt) - (np.tan(alpha_t) - alpha_t)
    return float(tooth_sum * involute_difference.sum() / (2 * np.tan(alpha_n).sum()))


def radius_ratio_range(alpha_n: tuple[float, float], transverse_factor: float) -> tuple[float, float]:
    """Return the smallest and the largest usable ratio of working radius to reference radius.

    The smallest lies just outside the base circles, and the largest gives the steepest working pressure angle allowed.
    """
    cos_alpha_t = np.cos(np.arctan(np.tan(alpha_n) * transverse_factor))
    return 1.002 * float(cos_alpha_t.max()), max(
        float(cos_alpha_t.min()) / math.cos(_MAX_WORKING_PRESSURE_ANGLE), 1.002
    )


def radius_ratio_for_shift_sum(
    x_sum: float, tooth_sum: int, alpha_n: tuple[float, float], transverse_factor: float
) -> float | None:
    """Return the ratio of working radius to reference radius for the shifts x1 + x2 = `x_sum`.

    This is the inverse of `shift_sum`. None means that no ratio in the usable range gives that sum.
    """

    def residual(radius_ratio: float) -> float:
        return shift_sum(radius_ratio, tooth_sum, alpha_n, transverse_factor) - x_sum

    low, high = radius_ratio_range(alpha_n, transverse_factor)
    return float(brentq(residual, low, high, xtol=1e-15)) if residual(low) * residual(high) < 0 else None


@dataclass(frozen=True)
class WorkingCircle:
    """The circle on which a gear rolls in mesh, in relation to the reference circle on which it was hobbed."""

    reference_radius: float  # in mm, and negative for a ring
    radius_ratio: float  # the working radius divided by the reference radius
    transverse_factors: tuple[float, float]  # 1 / cos β on the reference circle, and on the working circle

    def to_working_rack(self, hob_point: RackPoint) -> RackPoint:
        """Return the point of the working rack that cuts the same point of the gear as `hob_point` does.

        The hob rolls on the reference circle, and the working rack on the working circle.
        """
        r = self.reference_radius
        ratio = self.radius_ratio
        (reference_factor, working_factor) = self.transverse_factors
        # The work is done in the transverse section, with the origin at the hob's pitch point and the axis at -i r.
        normal = unit_vector(hob_point.normal.real / reference_factor + 1j * hob_point.normal.imag)
        offset = 1j * hob_point.height - hob_point.pitch_point_offset / reference_factor
        # The working rack's pitch point is where the normal meets the working circle.
        distance = r * (np.sqrt(normal.imag**2 + ratio**2 - 1) - normal.imag)
        working_pitch_point = distance * normal
        angle_at_axis = np.arctan(working_pitch_point.real / (r + working_pitch_point.imag))
        s = ratio * (
            hob_point.x * reference_factor + hob_point.pitch_point_offset / reference_factor + r * angle_at_axis
        )
        # Express the point and its normal in the frame of that pitch point, and then return to the normal plane.
        offset = (offset - working_pitch_point) * np.exp(1j * angle_at_axis)
        normal = normal * np.exp(1j * angle_at_axis)
        return RackPoint(
            (s + offset.real) / working_factor,
            offset.imag,
            -offset.real * working_factor,
            unit_vector(normal.real * working_factor + 1j * normal.imag),
        )


@dataclass(frozen=True)
class WorkingRack(StraightRack):
    """The rack that rolls on a gear's working circle, and leaves the tooth that a hob cut on its reference circle."""

    hob: StraightRack
    circle: WorkingCircle
    half_thicknesses: tuple[float, float]  # on the working pitch line, as (drive, coast), in mm

    @classmethod
    def from_hob(cls, hob: StraightRack, circle: WorkingCircle, shortening: float) -> Self:
        """Return the working rack that is equivalent to `hob`, with `shortening` mm taken off the gear's tips."""
        # The working flanks are straight too, so one point and its normal fix each of them.
        points = circle.to_working_rack(hob.flank(np.zeros(2), np.array([True, False])))
        alpha_wn = np.arctan(-points.normal.imag / points.normal.real)
        half_thicknesses = points.x - points.height * np.tan(alpha_wn)
        radius_increase = (circle.radius_ratio - 1) * circle.reference_radius
        module_ratio = circle.radius_ratio * circle.transverse_factors[0] / circle.transverse_factors[1]
        return cls(
            module=hob.module * module_ratio,
            addendum=hob.addendum - shortening - radius_increase,
            dedendum=hob.dedendum + radius_increase,
            tip_radius=hob.tip_radius,
            backlash=hob.backlash * module_ratio,
            flank_angles=(alpha_wn[0], alpha_wn[1]),
            shift=hob.shift,
            hob=hob,
            circle=circle,
            half_thicknesses=(half_thicknesses[0], half_thicknesses[1]),
        )

    def with_tips_clear_of(self, mate_rack: "WorkingRack") -> Self:
        """Return this rack with its addendum reduced, if need be, so that the gear's tips stay off the mate's fillets.

        The tips may reach along the line of action only as far as the point where the mate's flank ends.
        """
        drive_and_coast = np.array([True, False])
        working_radius = self.circle.reference_radius * self.circle.radius_ratio
        with np.errstate(invalid="ignore"):  # a foot that comes out as NaN sets no limit
            mate_foot = mate_rack.flank(mate_rack.foot_parameter(drive_and_coast), drive_and_coast)
        max_addenda = (
            np.hypot(
                working_radius - mate_foot.height, mate_foot.pitch_point_offset / self.circle.transverse_factors[1]
            )
            * np.sign(working_radius)
            - working_radius
        )
        return replace(self, addendum=float(np.nanmin([self.addendum, *max_addenda])))

    def half_thickness(self, is_drive: Array) -> Array:
        return np.where(is_drive, *self.half_thicknesses)

    def foot_parameter(self, is_drive: Array) -> Array:
        return (
            self.circle.to_working_rack(self.hob.flank(self.hob.foot_parameter(is_drive), is_drive)).height
            / self.module
        )

    def tip_round(self, fraction: Array, is_drive: Array) -> RackPoint:
        return self.circle.to_working_rack(self.hob.tip_round(fraction, is_drive))
