"""One tooth as Lewis's cantilever, with the stress concentration of AGMA 908-B89."""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, cross, unit_vector
from ncg_cad.base.splines.band import Region
from ncg_cad.base.splines.contour import Contour

_PIECE_SAMPLES = np.linspace(0, 1, 40)
_HEIGHT_SAMPLES = 120
_SEARCHED_HEIGHT_FRACTION = 0.75  # of the height under the load; just below the load, beam theory has no meaning


class ToothSection(NamedTuple):
    """A tooth's normal section, in a frame with the load at its origin and the tooth's axis along +X."""

    contour: Contour  # transverse
    tooth: int
    side: int  # the loaded one
    axis: complex
    load_point: complex
    cos_helix_angle: float  # cos of the helix angle, by which the tooth is thinner in its normal section

    def pieces(self, side: int) -> Array:
        """From the root up."""
        return np.flatnonzero((self.contour.tooth == self.tooth) & (self.contour.side == side))[::side]

    def evaluate(self, pieces: Array, t: Array, order: int = 0) -> Array:
        local = (self.contour.at(pieces[:, None], t, order).ravel() - self.load_point * (order == 0)) / self.axis
        return local.real + 1j * self.cos_helix_angle * local.imag


class LewisBeam(NamedTuple):
    nominal_stress: float  # stress at the weakest section for 1 N per mm of tooth
    stress_concentration: float


def lewis_stress(
    force: ArrayOrFloat, module: float, width: float, geometry_factor: ArrayOrFloat, factor: float = 1.0
) -> Array:
    """F K / (b m J) in MPa, for a tangential force in N, the transverse module, and the product K of the load
    factors.
    """
    return np.asarray(force * factor / (width * module * geometry_factor))


def lewis_beam(section: ToothSection, push: complex, pressure_angle: float) -> LewisBeam:
    """`push` is the direction of the force in the transverse section.

    The weakest section is the one that Lewis's parabola touches. Moments are taken about each
    section's own middle, so that a leaning or asymmetric tooth is treated fairly.
    """
    push /= section.axis
    push = complex(unit_vector(np.array(complex(push.real, push.imag / section.cos_helix_angle))))
    sides = [section.evaluate(section.pieces(side), _PIECE_SAMPLES[::side]) for side in (section.side, -section.side)]
    heights = [np.maximum.accumulate(side.real) for side in sides]
    levels = np.linspace(max(own[0] for own in heights), min(0.0, *(own[-1] for own in heights)), _HEIGHT_SAMPLES)[1:-1]
    near, far = (np.interp(levels, own, side.imag) for own, side in zip(heights, sides, strict=True))
    thickness = np.maximum(np.abs(near - far), 1e-9)
    middles = levels + 0.5j * (near + far)
    moment = np.abs(cross(-middles, push))
    stress = 6 * moment / thickness**2 + push.real / thickness
    worst = int(np.argmax(stress[: int(_SEARCHED_HEIGHT_FRACTION * len(levels))]))
    arm = max(moment[worst] / max(abs(push.imag), 1e-3), 1e-6)

    # Dolan and Broghamer's fit, which holds from 14.5° to 25°.
    angle = float(np.clip(pressure_angle, *np.radians([14.5, 25])))
    notch = thickness[worst] * _max_fillet_curvature(section)
    factor = (
        0.331 - 0.436 * angle + notch ** (0.324 - 0.492 * angle) * (thickness[worst] / arm) ** (0.261 + 0.545 * angle)
    )
    return LewisBeam(max(float(stress[worst]), 0.0), max(float(factor), 1.0))


def _max_fillet_curvature(section: ToothSection) -> float:
    """The curvature of the loaded fillet; of whole arches, that of the lower one away from its cusp."""
    lowest = section.pieces(section.side)[:1]
    t = _PIECE_SAMPLES[1:-1] if section.contour.region[lowest[0]] == Region.FILLET else _PIECE_SAMPLES[8:-8]
    velocity = section.evaluate(lowest, t, 1)
    acceleration = section.evaluate(lowest, t, 2)
    hollow = section.contour.outward.imag * cross(velocity, acceleration) / np.abs(velocity) ** 3
    return max(float(hollow.max()), 1e-6)
