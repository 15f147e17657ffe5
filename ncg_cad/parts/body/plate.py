"""A flat part without teeth, such as a carrier's plate or an arm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU

from .prisms import ArcProfile

_CONTAINMENT_TOLERANCE = 0.01  # mm by which a disc may stand out of another, and still be left out


@dataclass(frozen=True, eq=False)
class Plate:
    """Its lower face is on z = 0."""

    outline: ArcProfile
    holes: tuple[ArcProfile, ...]
    thickness: float


class Boss(NamedTuple):
    center: complex
    radius: float


def hull_of_bosses(bosses: Sequence[Boss]) -> ArcProfile:
    """The outline that a belt takes round some discs, in true arcs and tangents."""
    centres = np.array([boss.center for boss in bosses])
    radii = np.array([boss.radius for boss in bosses])
    is_within = np.abs(centres[:, None] - centres) + radii[:, None] < radii + _CONTAINMENT_TOLERANCE  # (disc, other)
    is_hidden = (is_within & ~(is_within.T & np.tri(len(radii), dtype=bool).T)).any(axis=1)  # of two alike, the later
    centres, radii = centres[~is_hidden], radii[~is_hidden]
    normals = np.exp(1j * (np.arange(1440) + 0.37) * TAU / 1440)  # off the angles at which discs in a row tie
    outermost = ((centres * normals[:, None].conj()).real + radii).argmax(axis=1)
    touched = outermost[outermost != np.roll(outermost, 1)]
    if not len(touched):
        return ArcProfile.circle(2 * radii[outermost[0]], centres[outermost[0]])
    centres, radii = centres[touched], radii[touched]
    onward = np.roll(centres, -1) - centres
    leaving = np.angle(onward) - np.arccos((radii - np.roll(radii, -1)) / np.abs(onward))  # each tangent's normal
    arriving = np.roll(leaving, 1)
    corners = centres[:, None] + radii[:, None] * np.exp(1j * np.column_stack([arriving, leaving]))
    bulges = np.column_stack([np.tan((leaving - arriving) % TAU / 4), 0 * radii])
    return ArcProfile(tuple(corners.ravel().tolist()), tuple(bulges.ravel().tolist()))
