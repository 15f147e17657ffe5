"""A part's mid-face section as loops of arcs, by layer, for DXF and SVG."""

from dataclasses import dataclass

import numpy as np
import shapely

from ncg_cad.base import limits
from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.splines.biarcs import contour_arcs, fit_biarcs
from ncg_cad.mechanism.machine.arm_tip import ArmTip
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.prisms import ArcProfile

_PITCH_PIECES = 16


@dataclass(frozen=True)
class LayerLoop:
    layer: str
    profile: ArcProfile
    closed: bool = True


def gear_loops(part: Part, tolerance: float | None = None) -> list[LayerLoop]:
    """The pitch curve comes last, in as many pieces as it has."""
    tolerance = tolerance or part.layout.tolerance / 2
    corners, bulges = contour_arcs(part.section(part.drawing_height), tolerance)
    blank = part.member.blank
    pitch_curve = (
        _pitch_curve_loop(part, span, turn, tolerance) for turn in blank.pitch_rotations for span in blank.pitch_spans
    )
    return [LayerLoop("OUTLINE", ArcProfile(tuple(corners), tuple(bulges))), *body_loops(part), *pitch_curve]


def plate_loops(plate: Plate) -> list[LayerLoop]:
    return [LayerLoop("OUTLINE", plate.outline), *(LayerLoop("BORE", hole) for hole in plate.holes)]


def path_loops(tip: ArmTip) -> list[LayerLoop]:
    """The tip's path about the first shaft, within the tolerance; and the one that was asked for."""
    endless = tip.mechanism.chain.is_endless
    line = shapely.LineString(to_xy(tip.position_at(tip.input_angles)))
    points = from_xy(shapely.get_coordinates(line.simplify(limits.DEFAULT_TOLERANCE / 2)))
    asked = [] if tip.target_path is None else [LayerLoop("ASKED", ArcProfile.polygon(tip.target_path))]
    return [LayerLoop("PATH", ArcProfile.polygon(points[: -1 if endless else None]), closed=endless), *asked]


def body_loops(part: Part) -> list[LayerLoop]:
    features = part.features
    found = [LayerLoop("RIM", features.rim)] if features.rim else []
    found += [LayerLoop("BORE", hole) for hole in features.holes if hole not in features.windows]
    found += [LayerLoop("WINDOW", window) for window in features.windows]
    return found + [LayerLoop("MARK", mark.profile) for mark in features.marks]


def _pitch_curve_loop(part: Part, span: Array, turn: complex, tolerance: float) -> LayerLoop:
    start, end = span

    def curve(piece: Array, t: Array) -> tuple[Array, Array]:
        return part.layout.centrode.frame_at(start + (piece + t) * (end - start) / _PITCH_PIECES)

    corners, bulges = fit_biarcs(curve, _PITCH_PIECES, tolerance)
    if not part.layout.is_closed:
        corners = np.append(corners, part.layout.centrode.frame_at(np.array(end))[0])
        bulges = np.append(bulges, 0)
    return LayerLoop("PITCH", ArcProfile(tuple(corners * turn), tuple(bulges)), closed=part.layout.is_closed)
