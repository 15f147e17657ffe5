"""A gear's mid-face section as loops of arcs, by layer, for DXF and SVG."""

from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.biarcs import biarcs, contour_arcs
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.prisms import Profile

_PITCH_PIECES = 16


@dataclass(frozen=True)
class Loop:
    layer: str
    profile: Profile
    closed: bool = True


def loops(part: Part, tolerance: float | None = None) -> list[Loop]:
    """The pitch curve comes last, in as many pieces as it has."""
    tolerance = tolerance or part.layout.tolerance / 2
    corners, bulges = contour_arcs(part.section(part.drawn_height), tolerance)
    blank = part.member.blank
    pitch_curve = (
        _pitch_curve(part, span, turn, tolerance) for turn in blank.pitch_turns for span in blank.pitch_spans
    )
    return [Loop("OUTLINE", Profile(tuple(corners), tuple(bulges))), *body_loops(part), *pitch_curve]


def body_loops(part: Part) -> list[Loop]:
    features = part.features
    found = [Loop("RIM", features.rim)] if features.rim else []
    found += [Loop("BORE", hole) for hole in features.holes if hole not in features.windows]
    found += [Loop("WINDOW", window) for window in features.windows]
    return found + [Loop("MARK", mark.profile) for mark in features.marks]


def _pitch_curve(part: Part, span: Array, turn: complex, tolerance: float) -> Loop:
    start, end = span

    def curve(piece: Array, t: Array) -> tuple[Array, Array]:
        return part.layout.curve.at(start + (piece + t) * (end - start) / _PITCH_PIECES)

    corners, bulges = biarcs(curve, _PITCH_PIECES, tolerance)
    if not part.layout.endless:
        corners, bulges = np.append(corners, part.layout.curve.at(np.array(end))[0]), np.append(bulges, 0)
    return Loop("PITCH", Profile(tuple(corners * turn), tuple(bulges)), closed=part.layout.endless)
