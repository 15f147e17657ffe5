"""The motion of the output of a train on a carrier: the swing of its shaft, and the path of its arm's tip.

Points are complex numbers in mm. `phi` is the input angle in radians, by which the carrier has turned clockwise.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, cross, refined_min_max
from ncg_cad.base.polylines import polyline_length
from ncg_cad.mechanism.solved.mechanism import Mechanism

_STEPS_PER_TURN = 3600  # the samples of the path in each turn of the carrier, or of the output if that is faster
_MAX_STEPS = 200_000


class ArmTip(NamedTuple):
    """The tip of the arm on the output shaft. If the carrier holds several copies of the train, it is the first's."""

    mechanism: Mechanism
    arm: complex  # the vector from the output shaft to the tip, at an input angle of 0

    @classmethod
    def from_mechanism(cls, mechanism: Mechanism) -> "ArmTip | None":
        """Return the tip of a train's arm, or None unless the train has a carrier with an arm."""
        carrier = mechanism.options.carrier
        return (
            cls(mechanism, cmath.rect(carrier.arm, math.radians(carrier.arm_angle)))
            if carrier and carrier.arm
            else None
        )

    @property
    def position_on_gear(self) -> complex:
        """The tip's position in the frame of the output gear."""
        return complex(self.arm / self.mechanism.output_pose(0.0).rotation)

    def position_at(self, phi: ArrayOrFloat) -> Array:
        """Return the tip's position as seen from the ground, at input angles in radians."""
        return (
            self.mechanism.frames[0]
            .absolute_pose(self.mechanism.output_pose, phi)
            .transform(np.array(self.position_on_gear))
        )

    def speed(self, phi: Array) -> Array:
        """Return the tip's speed over the ground, in mm per radian of the input."""
        shaft_position = self.mechanism.axes[-1] * np.exp(-1j * phi)
        arm_speed = self.mechanism.superpositions[-1].carrier * self.mechanism.motion(phi).speed[-1]  # clockwise
        # The velocity is −i times this sum, since the shaft orbits clockwise at unit speed and the arm turns about it.
        return np.abs(shaft_position + arm_speed * (self.position_at(phi) - shaft_position))

    @property
    def target_path(self) -> Array | None:
        """The loop that the task wants the tip to follow, or None if there is no such task."""
        return self.mechanism.target_motion.path if self.mechanism.target_motion else None

    @property
    def input_angles(self) -> Array:
        """Evenly spaced input angles in radians, over which the tip's path closes. Both ends are included."""
        return closed_path_angles(self.mechanism)


def closed_path_angles(mechanism: Mechanism) -> Array:
    """Return evenly spaced input angles in radians, until the output and the carrier are both back where they began.

    Both ends are included. If the train cannot turn without end, the angles cover its whole travel.
    """
    chain = mechanism.chain
    start, end = chain.cycle
    if chain.is_endless:  # Gears on other branches, and round ones on the way, need not be back where they began.
        end = TAU * math.lcm(round(chain.period[1] / TAU), chain.mean_speeds[-1].denominator)
    turns = max((end - start) / TAU * max(1, float(chain.mean_speeds[-1])), 1)
    return np.linspace(start, end, min(round(_STEPS_PER_TURN * turns), _MAX_STEPS) + 1)


def carrier_report(mechanism: Mechanism) -> dict[str, Any]:
    """Return the report's `carrier` entry for a train that has a carrier. docs/report.md explains its keys."""
    carrier = mechanism.options.carrier
    tip = ArmTip.from_mechanism(mechanism)
    phi = closed_path_angles(mechanism)
    assert carrier
    mean_speed = 1 / mechanism.drive.ratio
    superposition = mechanism.superpositions[-1]
    # The swing is measured in degrees, about the output's steady rotation if the train turns without end.
    steady_angle = np.degrees(phi) * mean_speed if mechanism.chain.is_endless else 0.0
    min_angle, max_angle = refined_min_max(mechanism.motion(phi).angle[-1] - steady_angle)
    return {
        "count": carrier.count,
        "radius": abs(mechanism.axes[-1]),
        "turns": superposition.carrier * mean_speed + 0.0,
        "speed": list(mechanism.speed_range),
        "swing": max_angle - min_angle,
        "loaded_flanks": "drive" if superposition.train > 0 else "coast",
        "arm": carrier.arm,
        "arm_angle": tip and carrier.arm_angle,
        "tip": tip and [tip.position_on_gear.real, tip.position_on_gear.imag],
        "path": tip and _path_report(tip, phi),
    }


def _path_report(tip: ArmTip, phi: Array) -> dict[str, Any]:
    """Return the report's `carrier.path`: the extent, length, speeds and sense of the tip's path over these angles."""
    points = tip.position_at(phi)
    x_range = refined_min_max(points.real)
    y_range = refined_min_max(points.imag)
    min_speed, max_speed = refined_min_max(tip.speed(phi))
    return {
        "x": list(x_range),
        "y": list(y_range),
        "size": [x_range[1] - x_range[0], y_range[1] - y_range[0]],
        "length": polyline_length(points),
        "speed": [max(min_speed, 0.0), max_speed],
        "runs": "anticlockwise" if cross(points, np.roll(points, -1)).sum() > 0 else "clockwise",
    }
