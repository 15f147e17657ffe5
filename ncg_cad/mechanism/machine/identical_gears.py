"""The test of whether one part can serve as both gears of a pair."""

import numpy as np

from ncg_cad.base.splines.band import Region

from .part import Part


def have_same_teeth(first: Part, second: Part) -> bool:
    """Return whether two meshing gears have the same teeth, once one is rotated about its axis or turned over.

    The midpoints of all roots, fillets and flanks are compared, to the design's tolerance. The result is always False
    for teeth that are not straight.
    """
    if type(first.member.blank) is not type(second.member.blank) or not first.layout.trace.is_straight:
        return False
    sections = [part.generated_bands[0].section(0.0) for part in (first, second)]
    first_points, second_points = (
        section.at(np.flatnonzero(section.region <= Region.FLANK), 0.5) for section in sections
    )
    if len(first_points) != len(second_points):
        return False
    tolerance = first.layout.tolerance
    # The outlines of meshing gears run in opposite senses. Reversing one, or turning it over, makes the senses agree.
    for candidate in (second_points[::-1], second_points.conj()):
        # Start from each point that has the right radius, and apply the rotation that fits best by least squares.
        for start in np.flatnonzero(np.abs(np.abs(candidate) - abs(first_points[0])) < tolerance):
            reordered = np.roll(candidate, -start)
            best_rotation = np.exp(1j * np.angle(np.vdot(reordered, first_points)))
            if np.abs(reordered * best_rotation - first_points).max() < tolerance:
                return True
    return False
