"""A part's section at mid-face as loops of arcs, each on a named layer, from which flat files are written."""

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

_PITCH_PIECES = 16  # the number of equal pieces of a pitch curve from which the fitting of arcs starts


@dataclass(frozen=True)
class LayerLoop:
    """One curve of a flat drawing, in mm."""

    layer: str  # the name of its layer in a DXF file, such as "OUTLINE" or "BORE"
    profile: ArcProfile
    closed: bool = True  # if False, the side from the profile's last corner back to its first is not drawn


def gear_loops(part: Part, tolerance: float | None = None, z: float | None = None) -> list[LayerLoop]:
    """Return a gear's toothed outline, then the loops of its body, and last each separate piece of its pitch curve.

    The arcs stay within `tolerance` mm of the curves. The default is half of the design's tolerance. The
    section is at `z` mm above the lower face, or by default at the part's `drawing_height`.
    """
    tolerance = tolerance or part.layout.tolerance / 2
    corners, bulges = contour_arcs(part.section(z or part.drawing_height), tolerance)
    blank = part.member.blank
    pitch_loops = (
        _pitch_curve_loop(part, span, rotation, tolerance)
        for rotation in blank.pitch_rotations
        for span in blank.pitch_spans
    )
    return [LayerLoop("OUTLINE", ArcProfile(tuple(corners), tuple(bulges))), *body_loops(part), *pitch_loops]


def plate_loops(plate: Plate) -> list[LayerLoop]:
    """Return a plate's outline, and then its holes."""
    return [LayerLoop("OUTLINE", plate.outline), *(LayerLoop("BORE", hole) for hole in plate.holes)]


def path_loops(tip: ArmTip) -> list[LayerLoop]:
    """Return the path of an arm's tip as a polyline, and then any path that a task asked for.

    The origin is the first shaft. The polyline is thinned out, but stays within the default tolerance of the path.
    """
    is_closed = tip.mechanism.chain.is_endless
    line = shapely.LineString(to_xy(tip.position_at(tip.input_angles)))
    points = from_xy(shapely.get_coordinates(line.simplify(limits.DEFAULT_TOLERANCE / 2)))
    target_loops = [] if tip.target_path is None else [LayerLoop("ASKED", ArcProfile.polygon(tip.target_path))]
    # The last point of a closed path repeats its first, and is dropped.
    return [LayerLoop("PATH", ArcProfile.polygon(points[: -1 if is_closed else None]), closed=is_closed), *target_loops]


def body_loops(part: Part) -> list[LayerLoop]:
    """Return the loops of a ring's rim, the bore and bolt holes, the windows and the timing marks, in that order."""
    features = part.features
    loops = [LayerLoop("RIM", features.rim)] if features.rim else []
    loops += [LayerLoop("BORE", hole) for hole in features.holes if hole not in features.windows]
    loops += [LayerLoop("WINDOW", window) for window in features.windows]
    return loops + [LayerLoop("MARK", mark.profile) for mark in features.marks]


def _pitch_curve_loop(part: Part, span: Array, rotation: complex, tolerance: float) -> LayerLoop:
    """Return the pitch curve over a `span` of arc length, as arcs, rotated about the axis by a complex factor."""
    start, end = span

    def points_and_tangents(piece: Array, t: Array) -> tuple[Array, Array]:
        return part.layout.centrode.frame_at(start + (piece + t) * (end - start) / _PITCH_PIECES)

    corners, bulges = fit_biarcs(points_and_tangents, _PITCH_PIECES, tolerance)
    if not part.layout.is_closed:  # The fit leaves out the end point, which an open curve needs.
        corners = np.append(corners, part.layout.centrode.frame_at(np.array(end))[0])
        bulges = np.append(bulges, 0)
    return LayerLoop("PITCH", ArcProfile(tuple(corners * rotation), tuple(bulges)), closed=part.layout.is_closed)
