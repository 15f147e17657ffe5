"""Round gears whose profile shifts do not cancel.

Such gears are hobbed on their reference circles, but roll on larger or smaller working circles, at a
working pressure angle. The rack that rolls on a working circle and leaves the very same tooth is found
by the law of gearing: the normal at each hobbed point is followed to where it meets that circle.
Signs are those of ISO 21771: a ring's teeth and radius are negative, and a positive shift adds material.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from ncg_cad.base.numeric import Array, unit_vector

from .cutters import StraightRack
from .rack import RackPoint

_MAX_WORKING_PRESSURE_ANGLE = math.radians(45)  # working pressure angle


def shift_sum(growth: float, teeth: int, angles: tuple[float, float], transverse_factor: float) -> float:
    """The sum of shifts that meshes without backlash on working circles `growth` times the reference ones.

    `teeth` is the sum of both counts, and `angles` the normal pressure angles in radians.
    """
    transverse = np.arctan(np.tan(angles) * transverse_factor)
    working = np.arccos(np.cos(transverse) / growth)
    involute = (np.tan(working) - working) - (np.tan(transverse) - transverse)
    return float(teeth * involute.sum() / (2 * np.tan(angles).sum()))


def radius_ratio_range(angles: tuple[float, float], transverse_factor: float) -> tuple[float, float]:
    """From just outside the base circles to the steepest working pressure angle."""
    cosines = np.cos(np.arctan(np.tan(angles) * transverse_factor))
    return 1.002 * float(cosines.max()), max(float(cosines.min()) / math.cos(_MAX_WORKING_PRESSURE_ANGLE), 1.002)


def radius_ratio_for_shift_sum(
    total: float, teeth: int, angles: tuple[float, float], transverse_factor: float
) -> float | None:
    """The inverse of `shift_sum`; None if no working circles will do."""

    def excess(growth: float) -> float:
        return shift_sum(growth, teeth, angles, transverse_factor) - total

    low, high = radius_ratio_range(angles, transverse_factor)
    return float(brentq(excess, low, high, xtol=1e-15)) if excess(low) * excess(high) < 0 else None


@dataclass(frozen=True)
class WorkingCircle:
    reference_radius: float  # of the reference circle
    radius_ratio: float
    transverse_factors: tuple[float, float]  # transverse over normal module, on the reference and on the working circle

    def to_working_rack(self, hobbed: RackPoint) -> RackPoint:
        """A point of the hob as a point of the rack on the working circle."""
        r = self.reference_radius
        growth = self.radius_ratio
        (before, after) = self.transverse_factors
        normal = unit_vector(hobbed.normal.real / before + 1j * hobbed.normal.imag)
        offset = (
            1j * hobbed.height - hobbed.pitch_point_offset / before
        )  # from the pitch point, in the transverse section
        # The gear's axis is at -i r. This is how far along the normal the working circle is.
        along = r * (np.sqrt(normal.imag**2 + growth**2 - 1) - normal.imag)
        met = along * normal
        turn = np.arctan(met.real / (r + met.imag))
        s = growth * (hobbed.x * before + hobbed.pitch_point_offset / before + r * turn)
        offset = (offset - met) * np.exp(1j * turn)
        normal = normal * np.exp(1j * turn)
        return RackPoint(
            (s + offset.real) / after,
            offset.imag,
            -offset.real * after,
            unit_vector(normal.real * after + 1j * normal.imag),
        )


@dataclass(frozen=True)
class WorkingRack(StraightRack):
    hob: StraightRack
    circle: WorkingCircle
    half_thicknesses: tuple[float, float]  # on the pitch line, drive and coast

    @classmethod
    def from_hob(cls, hob: StraightRack, circle: WorkingCircle, shortening: float) -> Self:
        """`shortening` is taken off the tips, in mm."""
        points = circle.to_working_rack(hob.flank(np.zeros(2), np.array([True, False])))
        angles = np.arctan(-points.normal.imag / points.normal.real)
        halves = points.x - points.height * np.tan(angles)
        outward = (circle.radius_ratio - 1) * circle.reference_radius
        scale = circle.radius_ratio * circle.transverse_factors[0] / circle.transverse_factors[1]
        return cls(
            module=hob.module * scale,
            addendum=hob.addendum - shortening - outward,
            dedendum=hob.dedendum + outward,
            tip_radius=hob.tip_radius,
            backlash=hob.backlash * scale,
            flank_angles=(angles[0], angles[1]),
            shift=hob.shift,
            hob=hob,
            circle=circle,
            half_thicknesses=(halves[0], halves[1]),
        )

    def with_tips_clear_of(self, other: "WorkingRack") -> Self:
        """With tips that reach no further along the line of action than the other gear's flank does."""
        both = np.array([True, False])
        radius = self.circle.reference_radius * self.circle.radius_ratio
        with np.errstate(invalid="ignore"):
            end = other.flank(other.foot_parameter(both), both)
        reach = (
            np.hypot(radius - end.height, end.pitch_point_offset / self.circle.transverse_factors[1]) * np.sign(radius)
            - radius
        )
        return replace(self, addendum=float(np.nanmin([self.addendum, *reach])))

    def half_thickness(self, drive: Array) -> Array:
        return np.where(drive, *self.half_thicknesses)

    def foot_parameter(self, drive: Array) -> Array:
        return self.circle.to_working_rack(self.hob.flank(self.hob.foot_parameter(drive), drive)).height / self.module

    def tip_round(self, fraction: Array, drive: Array) -> RackPoint:
        return self.circle.to_working_rack(self.hob.tip_round(fraction, drive))
