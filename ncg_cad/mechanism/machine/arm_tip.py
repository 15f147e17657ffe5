"""What a carrier's output does: the swing of its shaft, and the path of the tip of its arm."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, cross, refined_min_max
from ncg_cad.base.polylines import polyline_length
from ncg_cad.mechanism.solved.mechanism import Mechanism

_STEPS_PER_TURN = 3600
_MAX_STEPS = 200_000


class ArmTip(NamedTuple):
    """Of the first arm."""

    mechanism: Mechanism
    arm: complex  # from its shaft, at an input angle of 0

    @classmethod
    def from_mechanism(cls, mechanism: Mechanism) -> "ArmTip | None":
        carrier = mechanism.options.carrier
        return (
            cls(mechanism, cmath.rect(carrier.arm, math.radians(carrier.arm_angle)))
            if carrier and carrier.arm
            else None
        )

    @property
    def position_on_gear(self) -> complex:
        """In the output gear's own frame."""
        return complex(self.arm / self.mechanism.output_pose(0.0).rotation)

    def position_at(self, phi: ArrayOrFloat) -> Array:
        return (
            self.mechanism.frames[0]
            .absolute_pose(self.mechanism.output_pose, phi)
            .transform(np.array(self.position_on_gear))
        )

    def speed(self, phi: Array) -> Array:
        """mm per radian of the input."""
        shaft = self.mechanism.axes[-1] * np.exp(-1j * phi)
        clockwise = self.mechanism.superpositions[-1].carrier * self.mechanism.motion(phi).speed[-1]
        return np.abs(shaft + clockwise * (self.position_at(phi) - shaft))

    @property
    def target_path(self) -> Array | None:
        """The loop that a task wants it to follow."""
        return self.mechanism.target_motion.path if self.mechanism.target_motion else None

    @property
    def input_angles(self) -> Array:
        """Of the input, until the path closes."""
        return closed_path_angles(self.mechanism)


def closed_path_angles(mechanism: Mechanism) -> Array:
    """Of the input, until the output and the carrier are both back where they began."""
    chain = mechanism.chain
    start, end = chain.cycle
    if chain.is_endless:  # gears on other branches, or round ones on the way, need not be back where they began
        end = TAU * math.lcm(round(chain.period[1] / TAU), chain.mean_speeds[-1].denominator)
    turns = max((end - start) / TAU * max(1, float(chain.mean_speeds[-1])), 1)
    return np.linspace(start, end, min(round(_STEPS_PER_TURN * turns), _MAX_STEPS) + 1)


def carrier_report(mechanism: Mechanism) -> dict[str, Any]:
    """The report's `carrier`."""
    carrier = mechanism.options.carrier
    tip = ArmTip.from_mechanism(mechanism)
    phi = closed_path_angles(mechanism)
    assert carrier
    mean = 1 / mechanism.drive.ratio
    sum_ = mechanism.superpositions[-1]
    low, high = refined_min_max(mechanism.motion(phi).angle[-1] - np.degrees(phi) * mean * mechanism.chain.is_endless)
    return {
        "count": carrier.count,
        "radius": abs(mechanism.axes[-1]),
        "turns": sum_.carrier * mean + 0.0,
        "speed": list(mechanism.speed_range),
        "swing": high - low,
        "loaded_flanks": "drive" if sum_.train > 0 else "coast",
        "arm": carrier.arm,
        "arm_angle": tip and carrier.arm_angle,
        "tip": tip and [tip.position_on_gear.real, tip.position_on_gear.imag],
        "path": tip and _path_report(tip, phi),
    }


def _path_report(tip: ArmTip, phi: Array) -> dict[str, Any]:
    points = tip.position_at(phi)
    x = refined_min_max(points.real)
    y = refined_min_max(points.imag)
    slowest, fastest = refined_min_max(tip.speed(phi))
    return {
        "x": list(x),
        "y": list(y),
        "size": [x[1] - x[0], y[1] - y[0]],
        "length": polyline_length(points),
        "speed": [max(slowest, 0.0), fastest],
        "runs": "anticlockwise" if cross(points, np.roll(points, -1)).sum() > 0 else "clockwise",
    }
