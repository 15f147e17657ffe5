"""The root stress of a tooth as Lewis's cantilever, with the stress concentration of AGMA 908-B89.

The real outline of the tooth is searched for the section that has the highest stress by beam theory. That stress is
then multiplied by Dolan and Broghamer's factor for the fillet.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, cross
from ncg_cad.base.splines.band import Region

from .tooth_sections import ToothSections

_PIECE_SAMPLES = np.linspace(0, 1, 40)  # the parameters at which each fillet and flank is sampled
_HEIGHT_SAMPLES = 120  # the number of heights, from the root to the load, at which the tooth is cut across
# The lower fraction of those heights that is searched. Just below the load, beam theory has no meaning.
_SEARCHED_HEIGHT_FRACTION = 0.75


class LewisBeam(NamedTuple):
    """The result of treating teeth as cantilevers. Each array runs over the teeth."""

    nominal_stress: Array  # in MPa at the weakest section, for a normal force of 1 N per mm of the tooth's length
    stress_concentration: Array  # the factor K_f by which the fillet raises that stress


def lewis_stress(
    force: ArrayOrFloat, module: float, width: float, geometry_factor: ArrayOrFloat, load_factor: float = 1.0
) -> Array:
    """Return the bending stress F·K / (b·m·J), in MPa.

    `force` is the tangential force in N, `module` is the transverse module in mm, and `load_factor` is the product K of
    all the load factors.
    """
    return np.asarray(force * load_factor / (width * module * geometry_factor))


def lewis_beam(sections: ToothSections, pressure_angle: float) -> LewisBeam:
    """Return the nominal stress at each tooth's weakest section, and the stress concentration factor of its fillet.

    `pressure_angle` is the normal one, in radians. The weakest section is the one that Lewis's parabola touches.
    Moments are taken about the middle of each section, so that a leaning or asymmetric tooth is treated correctly.
    """
    force_direction = sections.normal_force_directions[:, None]
    loaded, unloaded = (
        sections.evaluate(sections.pieces(side), _PIECE_SAMPLES[::side]) for side in (sections.side, -sections.side)
    )
    # Interpolation needs heights that rise.
    loaded_x, unloaded_x = (np.maximum.accumulate(outline.real, axis=1) for outline in (loaded, unloaded))
    # Cut across each tooth at even steps of x, from the root up to the load at x = 0. The axes are (tooth, cut).
    root_x = np.maximum(loaded_x[:, 0], unloaded_x[:, 0])
    top_x = np.minimum(np.minimum(loaded_x[:, -1], unloaded_x[:, -1]), 0)
    cut_x = np.linspace(root_x, top_x, _HEIGHT_SAMPLES, axis=1)[:, 1:-1]
    loaded_y = np.array(list(map(np.interp, cut_x, loaded_x, loaded.imag)))
    unloaded_y = np.array(list(map(np.interp, cut_x, unloaded_x, unloaded.imag)))
    thickness = np.maximum(np.abs(loaded_y - unloaded_y), 1e-9)
    middles = cut_x + 0.5j * (loaded_y + unloaded_y)
    moment = np.abs(cross(-middles, force_direction))
    stress = 6 * moment / thickness**2 + force_direction.real / thickness  # bending, less any compression
    weakest = np.arange(len(stress)), stress[:, : int(_SEARCHED_HEIGHT_FRACTION * stress.shape[1])].argmax(axis=1)
    moment_arm = np.maximum(moment[weakest] / np.maximum(np.abs(force_direction[:, 0].imag), 1e-3), 1e-6)

    # This is Dolan and Broghamer's fit, which holds for pressure angles from 14.5° to 25°.
    alpha_n = float(np.clip(pressure_angle, *np.radians([14.5, 25])))
    thickness_over_radius = thickness[weakest] * _max_fillet_curvature(sections)
    K_f = (
        0.331
        - 0.436 * alpha_n
        + thickness_over_radius ** (0.324 - 0.492 * alpha_n)
        * (thickness[weakest] / moment_arm) ** (0.261 + 0.545 * alpha_n)
    )
    return LewisBeam(np.maximum(stress[weakest], 0.0), np.maximum(K_f, 1.0))


def _max_fillet_curvature(sections: ToothSections) -> Array:
    """Return the largest concave curvature of each tooth's loaded fillet, in 1/mm.

    A tooth of whole cycloid arches has no fillet, so its lower arch is used, away from the ends where it has a cusp.
    """
    lowest_pieces = sections.pieces(sections.side)[:, :1]
    t = _PIECE_SAMPLES[1:-1]
    velocity, acceleration = (sections.evaluate(lowest_pieces, t, order) for order in (1, 2))
    concave_curvature = sections.contour.outward.imag * cross(velocity, acceleration) / np.abs(velocity) ** 3
    is_fillet = sections.contour.region[lowest_pieces] == Region.FILLET
    return concave_curvature.max(axis=1, initial=1e-6, where=is_fillet | (np.abs(t - 0.5) < 0.3))
