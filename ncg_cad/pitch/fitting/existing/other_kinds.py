"""Recognising toothed parts that are not whole involute gears, so that they can be named for what they are."""

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, cyclic_next, dot, unit_vector
from ncg_cad.base.polylines import centroid, outer_loop, to_polygon
from ncg_cad.reading.drawings.drawing import Drawing
from ncg_cad.reading.drawings.tooth_detection import MIN_COUNTED_TEETH, MIN_TOOTH_LIKENESS, detect_teeth, tooth_likeness

from .round_outline import RoundOutline

_MIN_STEP_HEIGHT = 3.6  # in modules; a flank is at most about 2.6 long
_MIN_ARCH_ANGLE = np.radians(9)  # how far a cycloidal flank bends over, from 65 % to 85 % of the tooth's height
_MAX_RADIAL_LEAN = np.radians(5)  # a flank that leans less is radial


def refuse_stepped_gear(loop: Array, module: float) -> None:
    """Raise DesignError if a gear has steps: long straight edges that run outwards, and all face the same way."""
    corners = outer_loop(to_polygon(loop).simplify(0.25 * module))
    edges = cyclic_next(corners) - corners
    rises = dot(edges, unit_vector(corners + edges / 2 - centroid(loop)))
    is_long = (np.abs(rises) > _MIN_STEP_HEIGHT * module) & (np.abs(rises) > 0.7 * np.abs(edges))

    def is_step(k: int) -> bool:
        """Return whether the tips on the two sides of an edge differ in height, which those at a break do not."""
        outward = (corners - corners[k]) / unit_vector(edges[k] * np.sign(rises[k]))
        is_near = (np.abs(outward.imag) < 8 * module) & (np.abs(outward.real) < abs(edges[k]) + 3 * module)
        sides = (is_near & (side * outward.imag > 1.5 * module) for side in (1, -1))
        return bool(np.ptp([outward.real[side].max(initial=-abs(edges[k])) for side in sides]) > 0.4 * abs(edges[k]))

    steps = rises[[k for k in np.flatnonzero(is_long).tolist() if is_step(k)]]
    if len(steps) and abs(np.sign(steps).sum()) == len(steps):
        raise DesignError(
            "the drawing shows a stepped gear, such as a nautilus, and only a gear with teeth all round can be copied",
            code="gear-not-identified",
            otherwise='draw its pitch curve through the middle of the teeth, and use kind = "outline" with '
            "stepped = true",
        )


def no_teeth_error(drawing: Drawing) -> DesignError:
    """Return the error for a drawing on whose outline no teeth can be counted."""
    # A ring has its teeth round its largest hole.
    if any(tooth_likeness(hole) > MIN_TOOTH_LIKENESS or detect_teeth(hole) for hole in drawing.holes[:1]):
        cause = "the drawing shows a ring gear, and only a gear with external teeth can be identified"
        return DesignError(cause, code="gear-not-identified", otherwise="draw its pinion instead")
    way_out = 'if it is a pitch curve, use kind = "outline"'
    if drawing.noise:
        way_out = f"photograph the whole gear by itself, squarely and on a plain ground of another colour, or {way_out}"
    return DesignError(
        f"the drawing does not show a whole gear with at least {MIN_COUNTED_TEETH} evenly spaced teeth",
        code="gear-not-identified",
        otherwise=way_out,
    )


def cycloidal_pitch_radius(outline: RoundOutline) -> float | None:
    """Return the pitch radius of cycloidal teeth, such as a clock wheel's, or None if the teeth are not of that form.

    A cycloidal flank is radial at the pitch circle, and arches over above it. An involute is radial only at its base
    circle, which lies in the lower part of the tooth.
    """
    fractions = np.linspace(0.45, 0.85, 17)
    is_radial = outline.flank_lean(fractions) < _MAX_RADIAL_LEAN
    if not is_radial.any() or np.diff(outline.flank_lean(np.array([0.65, 0.85])))[0] < _MIN_ARCH_ANGLE:
        return None
    return float(outline.median_tooth.min() + np.ptp(outline.median_tooth) * (fractions[is_radial][-1] + 0.025))
