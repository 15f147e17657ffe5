"""The root stress of one tooth as Lewis's cantilever, with the stress concentration of AGMA 908-B89.

The real outline of the tooth is searched for the section that has the highest stress by beam theory. That stress is
then multiplied by Dolan and Broghamer's factor for the fillet.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, cross, unit_vector
from ncg_cad.base.splines.band import Region
from ncg_cad.base.splines.contour import Contour

_PIECE_SAMPLES = np.linspace(0, 1, 40)  # the parameters at which each fillet and flank is sampled
_HEIGHT_SAMPLES = 120  # the number of heights, from the root to the load, at which the tooth is cut across
# The lower fraction of those heights that is searched. Just below the load, beam theory has no meaning.
_SEARCHED_HEIGHT_FRACTION = 0.75


class ToothSection(NamedTuple):
    """The normal section of one loaded tooth.

    Its methods use the tooth's frame, which has the load point at its origin and +X towards the tip.
    """

    contour: Contour  # the transverse section of the whole gear
    tooth: int  # the tooth's number
    side: int  # the loaded side: +1 for the tooth's first flank along the centrode, and -1 for its second
    axis: complex  # the unit vector towards the tooth's tip, in the gear's frame
    load_point: complex  # where the force acts, in mm in the gear's frame
    cos_helix_angle: float  # the factor by which the tooth is thinner in its normal section

    def pieces(self, side: int) -> Array:
        """Return the indices of the contour's pieces on one side of the tooth, from the root up."""
        return np.flatnonzero((self.contour.tooth == self.tooth) & (self.contour.side == side))[::side]

    def evaluate(self, pieces: Array, t: Array, order: int = 0) -> Array:
        """Return the complex points at the parameters `t` of each piece in turn, in mm in the tooth's frame.

        With an `order` of 1 or 2, return their derivatives with respect to t.
        """
        transverse = (self.contour.at(pieces[:, None], t, order).ravel() - self.load_point * (order == 0)) / self.axis
        return transverse.real + 1j * self.cos_helix_angle * transverse.imag


class LewisBeam(NamedTuple):
    """The result of treating one tooth as a cantilever."""

    nominal_stress: float  # in MPa at the weakest section, for a normal force of 1 N per mm of the tooth's length
    stress_concentration: float  # the factor K_f by which the fillet raises that stress


def lewis_stress(
    force: ArrayOrFloat, module: float, width: float, geometry_factor: ArrayOrFloat, load_factor: float = 1.0
) -> Array:
    """Return the bending stress F·K / (b·m·J), in MPa.

    `force` is the tangential force in N, `module` is the transverse module in mm, and `load_factor` is the product K of
    all the load factors.
    """
    return np.asarray(force * load_factor / (width * module * geometry_factor))


def lewis_beam(section: ToothSection, force_direction: complex, pressure_angle: float) -> LewisBeam:
    """Return the nominal stress at a tooth's weakest section, and the stress concentration factor of its fillet.

    `force_direction` is a unit vector in the gear's frame, and `pressure_angle` is the normal one, in radians.

    The weakest section is the one that Lewis's parabola touches. Moments are taken about the middle of each section,
    so that a leaning or asymmetric tooth is treated correctly.
    """
    # Turn the force into the tooth's frame, and then from the transverse section into the normal section.
    force_direction /= section.axis
    force_direction = complex(
        unit_vector(np.array(complex(force_direction.real, force_direction.imag / section.cos_helix_angle)))
    )
    outlines = [
        section.evaluate(section.pieces(side), _PIECE_SAMPLES[::side]) for side in (section.side, -section.side)
    ]
    outline_heights = [np.maximum.accumulate(outline.real) for outline in outlines]  # rising, as interpolation needs
    # Cut across the tooth at even steps of x, from the root up to the load at x = 0.
    cut_x = np.linspace(
        max(x[0] for x in outline_heights), min(0.0, *(x[-1] for x in outline_heights)), _HEIGHT_SAMPLES
    )[1:-1]
    loaded_y, unloaded_y = (
        np.interp(cut_x, x, outline.imag) for x, outline in zip(outline_heights, outlines, strict=True)
    )
    thickness = np.maximum(np.abs(loaded_y - unloaded_y), 1e-9)
    middles = cut_x + 0.5j * (loaded_y + unloaded_y)
    moment = np.abs(cross(-middles, force_direction))
    stress = 6 * moment / thickness**2 + force_direction.real / thickness  # bending, less any compression
    weakest = int(np.argmax(stress[: int(_SEARCHED_HEIGHT_FRACTION * len(cut_x))]))
    moment_arm = max(moment[weakest] / max(abs(force_direction.imag), 1e-3), 1e-6)

    # This is Dolan and Broghamer's fit, which holds for pressure angles from 14.5° to 25°.
    alpha_n = float(np.clip(pressure_angle, *np.radians([14.5, 25])))
    thickness_over_radius = thickness[weakest] * _max_fillet_curvature(section)
    K_f = (
        0.331
        - 0.436 * alpha_n
        + thickness_over_radius ** (0.324 - 0.492 * alpha_n)
        * (thickness[weakest] / moment_arm) ** (0.261 + 0.545 * alpha_n)
    )
    return LewisBeam(max(float(stress[weakest]), 0.0), max(float(K_f), 1.0))


def _max_fillet_curvature(section: ToothSection) -> float:
    """Return the largest concave curvature of the loaded fillet, in 1/mm.

    A tooth of whole cycloid arches has no fillet, so its lower arch is used, away from the ends where it has a cusp.
    """
    lowest_piece = section.pieces(section.side)[:1]
    t = _PIECE_SAMPLES[1:-1] if section.contour.region[lowest_piece[0]] == Region.FILLET else _PIECE_SAMPLES[8:-8]
    velocity = section.evaluate(lowest_piece, t, 1)
    acceleration = section.evaluate(lowest_piece, t, 2)
    concave_curvature = section.contour.outward.imag * cross(velocity, acceleration) / np.abs(velocity) ** 3
    return max(float(concave_curvature.max()), 1e-6)
