"""Root stress by Lewis's beam, with the stress concentration of AGMA 908-B89."""

from typing import NamedTuple

import numpy as np

from ..numeric import Array, cross
from ..splines.band import Region
from ..splines.contour import Contour


class Beam(NamedTuple):
    nominal: float  # stress at the weakest section for 1 N per mm of face
    concentration: float


def lewis_stress(force: float, module: float, width: float, geometry_factor: float, factor: float = 1.0) -> float:
    """F K / (b m J) in MPa, for a tangential force in N and the product K of the load factors."""
    return force * factor / (width * module * geometry_factor)


def beam(contour: Contour, tooth: int, side: int, axis: complex, point: complex, normal: complex, angle: float) -> Beam:
    """A tooth as a cantilever along `axis`, pressed at `point` on one side; `angle` is the pressure angle.

    The weakest section is the one that Lewis's parabola touches. Moments are taken about each
    section's own middle, so that a leaning or asymmetric tooth is treated fairly.
    """
    t = np.linspace(0, 1, 40)
    sides = []
    for own in (side, -side):
        pieces = np.flatnonzero((contour.tooth == tooth) & (contour.side == own))
        local = (contour.at(pieces[:, None], t).ravel()[::own] - point) / axis  # real along the axis, root first
        sides.append((np.maximum.accumulate(local.real), local.imag))
    low = max(heights[0] for heights, _ in sides)
    levels = np.linspace(low, min(0.0, *(heights[-1] for heights, _ in sides)), 120)[1:-1]
    near, far = (np.interp(levels, heights, across) for heights, across in sides)
    thickness, push = np.maximum(np.abs(near - far), 1e-9), -normal / axis
    moment = np.abs(cross(-(levels + 0.5j * (near + far)), push))
    stress = 6 * moment / thickness**2 + push.real / thickness
    # Only the lower part is root: just under the load the beam theory has no meaning.
    worst = int(np.argmax(stress[: int(0.75 * len(levels))]))
    arm = moment[worst] / max(abs(push.imag), 1e-3)

    fillet = np.flatnonzero((contour.tooth == tooth) & (contour.side == side) & (contour.region == Region.FILLET))
    lowest = fillet if len(fillet) else np.flatnonzero((contour.tooth == tooth) & (contour.side == side))[::side][:1]
    hollow: Array = -contour.curvature(lowest[:, None], t[1:-1] if len(fillet) else t[8:-8])
    notch = thickness[worst] * max(float(hollow.max()), 1e-6)
    # Dolan and Broghamer's fit, which holds from 14.5° to 25°.
    a = float(np.clip(angle, np.radians(14.5), np.radians(25)))
    factor = (
        0.331 - 0.436 * a + notch ** (0.324 - 0.492 * a) * (thickness[worst] / max(arm, 1e-6)) ** (0.261 + 0.545 * a)
    )
    return Beam(max(float(stress[worst]), 0.0), max(float(factor), 1.0))
