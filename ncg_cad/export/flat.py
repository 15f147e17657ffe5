"""A gear's mid-face section as loops of arcs, by layer, for DXF and SVG."""

from dataclasses import dataclass

import numpy as np

from ..body.prisms import Profile
from ..model.gear import Gear
from ..numeric import Array
from ..splines.biarcs import biarcs, contour_arcs


@dataclass(frozen=True)
class Loop:
    layer: str
    profile: Profile
    closed: bool = True


def drawn_height(gear: Gear) -> float:
    """Mid-face, or the nearest toothed section to it if a groove runs there."""
    return gear.width / 2 + max(gear._stage.trace.face(gear.width)[0], 0) * (1 + 1e-9)


def loops(gear: Gear, tolerance: float | None = None) -> list[Loop]:
    gear._deliver()
    stage, features = gear._stage, gear._features
    tolerance = tolerance or stage.tolerance / 2
    corners, bulges = contour_arcs(gear._section(drawn_height(gear)), tolerance)
    found = [Loop("OUTLINE", Profile(tuple(corners), tuple(bulges)))]
    found += [Loop("RIM", features.rim)] if features.rim else []
    found += [Loop("BORE", hole) for hole in features.holes]
    found += [Loop("MARK", mark.profile) for mark in features.marks]

    closed, count = stage.rolling.curve.endless, 16
    length = stage.circular_pitch * gear.teeth if closed else stage.rolling.curve.length

    def pitch(piece: Array, t: Array) -> tuple[Array, Array]:
        points, tangents = stage.rolling.centrodes[gear._index].at((piece + t) * length / count)
        return gear._placed(points), gear._placed(tangents)

    corners, bulges = biarcs(pitch, count, tolerance)
    if not closed:
        corners, bulges = np.append(corners, pitch(np.array(count), np.array(0))[0]), np.append(bulges, 0)
    return [*found, Loop("PITCH", Profile(tuple(corners), tuple(bulges)), closed)]
