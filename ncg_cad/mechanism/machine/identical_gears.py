"""Whether one part can serve as both gears of a pair."""

import numpy as np

from ncg_cad.base.splines.band import Region

from .part import Part


def have_same_teeth(first: Part, second: Part) -> bool:
    """Whether the second's teeth are the first's, turned round or turned over."""
    if type(first.member.blank) is not type(second.member.blank) or not first.layout.trace.is_straight:
        return False
    sections = [part.generated_bands[0].section(0.0) for part in (first, second)]
    own, other = (cut.at(np.flatnonzero(cut.region <= Region.FLANK), 0.5) for cut in sections)
    if len(own) != len(other):
        return False
    tolerance = first.layout.tolerance
    for candidate in (other[::-1], other.conj()):
        for start in np.flatnonzero(np.abs(np.abs(candidate) - abs(own[0])) < tolerance):
            rolled = np.roll(candidate, -start)
            best_turn = np.exp(1j * np.angle(np.vdot(rolled, own)))
            if np.abs(rolled * best_turn - own).max() < tolerance:
                return True
    return False
