"""Flat parts without teeth, such as a carrier's plate or an arm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU

from .prisms import ArcProfile, Prism, Relief

_CONTAINMENT_TOLERANCE = 0.01  # mm by which a boss may stick out of another, and still count as inside it


@dataclass(frozen=True, eq=False)
class Plate:
    """A flat part with through holes. Its lower face is on z = 0, and its lengths are in mm."""

    outline: ArcProfile
    holes: tuple[ArcProfile, ...]
    thickness: float
    reliefs: tuple[Relief, ...] = ()  # in its upper face
    stem: Prism | None = None  # hangs from its lower face, as a screw's shank does from the head


class Boss(NamedTuple):
    """A disc of material that a plate must contain, such as that round a shaft. Its lengths are in mm."""

    center: complex
    radius: float


def hull_of_bosses(bosses: Sequence[Boss]) -> ArcProfile:
    """Return the convex hull of some discs, as exact arcs and tangent lines. It is the path of a belt round them."""
    centers = np.array([boss.center for boss in bosses])
    radii = np.array([boss.radius for boss in bosses])
    # Drop each disc that lies inside another; of two equal discs, the later is dropped. The axes are (inner, outer).
    is_inside = np.abs(centers[:, None] - centers) + radii[:, None] < radii + _CONTAINMENT_TOLERANCE
    is_not_later = np.tri(len(radii), dtype=bool).T
    is_hidden = (is_inside & ~(is_inside.T & is_not_later)).any(axis=1)
    centers, radii = centers[~is_hidden], radii[~is_hidden]
    # The discs that reach farthest in each direction are those on the hull, in anticlockwise order. The directions are
    # offset from the round angles, at which discs in a row would tie.
    directions = np.exp(1j * (np.arange(1440) + 0.37) * TAU / 1440)
    outermost = ((centers * directions[:, None].conj()).real + radii).argmax(axis=1)
    on_hull = outermost[outermost != np.roll(outermost, 1)]
    if not len(on_hull):  # one disc is outermost in every direction
        return ArcProfile.circle(2 * radii[outermost[0]], centers[outermost[0]])
    centers, radii = centers[on_hull], radii[on_hull]
    # Each disc's arc runs between the outward normals of its common tangents with the previous disc and the next.
    to_next = np.roll(centers, -1) - centers
    end_angles = np.angle(to_next) - np.arccos((radii - np.roll(radii, -1)) / np.abs(to_next))
    start_angles = np.roll(end_angles, 1)
    corners = centers[:, None] + radii[:, None] * np.exp(1j * np.column_stack([start_angles, end_angles]))
    bulges = np.column_stack([np.tan((end_angles - start_angles) % TAU / 4), 0 * radii])
    return ArcProfile(tuple(corners.ravel().tolist()), tuple(bulges.ravel().tolist()))
