"""Divide a cut polygon into teeth, and find the profile-forming points and the undercut degree of each flank.

The rack's flank leaves a convex polygon, and its tip leaves concave scallops in the root. So the flank ends near the
first vertex below the tooth's tip at which the outline turns the other way. The undercut degree is the angle by which
the outline turns there, divided by the usual angle just before. See docs/method.md.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, arc_lengths, from_xy, to_xy

from .rack_shaper import RackShaper

_MIN_TURNING_ANGLE = 1e-7  # radians: a smaller turn is a rounding error, and not a real vertex


@dataclass(frozen=True)
class CutToothSide:
    """One side of a cut tooth, from its tip corner down to the middle of the slot."""

    points: Array  # the profile-forming points, which are the vertices without the ridges between the root's scallops
    heights: Array  # their heights above the pitch curve, in mm
    demarcation_height: float  # the height at which the flank gives way to the root curve, in mm
    turning_angle: float  # the angle by which the outline turns there, in radians; it is positive if convex
    undercut_degree: float  # that angle over the usual one just before it, which is about 1 without undercut


@dataclass(frozen=True)
class CutSection:
    """One transverse section of a cut gear. Points are complex and in mm, and each list has an item for each tooth."""

    shaper: RackShaper
    outline: Array  # every vertex of the cut, in the direction of the pitch curve
    teeth: list[Array]  # the outline from the middle of the slot before the tooth to the middle of the slot after it
    sides: list[tuple[CutToothSide, CutToothSide]]  # the tooth's first and second side along the pitch curve
    tips: list[Array]  # the outline between the tooth's two tip corners


def extract_section(shaper: RackShaper, removed_regions: list[shapely.Geometry]) -> CutSection:
    """Subtract the regions of all slots from the blank, and divide the outline that remains into teeth.

    Raise DesignError if the steps were so coarse that the slots cannot be found in order round the outline.
    """
    layout = shaper.layout
    centrode, rack = layout.centrode, layout.rack
    # The largest piece that remains is the gear. Its boundary is made to run in the direction of the pitch curve.
    remnants = shapely.get_parts(
        shapely.Polygon(to_xy(shaper.blank_outline())).difference(shapely.union_all(removed_regions))
    )
    boundary = shapely.orient_polygons(
        max(remnants, key=lambda remnant: remnant.area), exterior_cw=centrode.outward.imag > 0
    ).exterior
    outline = from_xy(shapely.get_coordinates(boundary))

    def station_near(s: Array, height: float) -> Array:
        """Return the station of the boundary's nearest point to the point `height` mm above the centrode at `s`."""
        return shapely.line_locate_point(boundary, shapely.points(to_xy(centrode.offset_points(s, height))))

    # A station is a distance in mm along the boundary. Each tooth runs from the middle of one slot to that of the next.
    # The parameter -9 is past the end of the rack's tip round, so this is the offset of the middle of the rack's tip.
    rack_tip_offset = np.mean([shaper.tooth_side_points(side, np.array(-9.0)).real for side in (1, -1)])
    slot_stations = station_near(shaper.space_centers + rack_tip_offset * shaper.radius_ratio, -rack.dedendum)
    tooth_lengths = (np.roll(slot_stations, -1) - slot_stations)[: shaper.tooth_count] % boundary.length
    if tooth_lengths.sum() > boundary.length + 1e-6:
        raise DesignError(
            f"so few rack positions leave no separate tooth spaces in the {layout.name}; use more",
            code="cannot-be-cut",
            key="steps",
        )
    crest_stations = station_near(
        shaper.space_centers[: shaper.tooth_count] + shaper.trace_advance + layout.pitch / 2, rack.addendum
    )
    # The outline is laid out twice, so that a tooth can run across its starting point.
    vertex_stations = arc_lengths(outline)
    vertex_stations = np.append(vertex_stations, vertex_stations[1:] + vertex_stations[-1])
    vertices = np.append(outline, outline[1:])
    # The nearest of these samples of the centrode is the first guess when a point is projected onto it.
    sample_s = np.linspace(
        shaper.space_centers[0] - layout.pitch, shaper.space_centers[-1] + 2 * layout.pitch, 24 * shaper.tooth_count
    )
    sample_s += shaper.trace_advance
    sample_tree = cKDTree(to_xy(centrode.frame_at(sample_s)[0]))

    teeth = []
    sides = []
    tips = []
    min_scallop_turn = np.sqrt(shaper.chord_tolerance / rack.module)
    for start, length, crest, tip_height in zip(
        slot_stations, tooth_lengths, crest_stations, shaper.tip_heights, strict=False
    ):
        crest = start + (crest - start) % boundary.length
        stations = vertex_stations[(vertex_stations > start + 1e-7) & (vertex_stations < start + length - 1e-7)]
        stations = np.unique(
            np.concatenate([[start, start + length], stations, [crest] if rack.has_whole_arches else []])
        )
        points = np.interp(stations, vertex_stations, vertices)
        heights = centrode.project(points, sample_s[sample_tree.query(to_xy(points))[1]], 2)[1]
        # A whole arch has no tip land, so its sides meet at the crest. A pointed tooth's tip is its highest vertex.
        if rack.has_whole_arches:
            is_on_tip = stations == crest
        else:
            is_on_tip = heights >= min(tip_height - 2 * shaper.chord_tolerance, heights.max())
        first, last = np.flatnonzero(is_on_tip)[[0, -1]]
        convex_sign = -centrode.outward.imag
        teeth.append(points)
        tips.append(points[first : last + 1])
        sides.append(
            (
                _extract_side(points[first::-1], heights[first::-1], -convex_sign, min_scallop_turn),
                _extract_side(points[last:], heights[last:], convex_sign, min_scallop_turn),
            )
        )
    return CutSection(shaper, outline[:-1], teeth, sides, tips)


def _turning_angles(points: Array) -> Array:
    """Return the angle in radians by which a polyline turns anticlockwise at each point. It is 0 at both ends."""
    edges = np.diff(points)
    return np.concatenate([[0], np.angle(edges[1:] * edges[:-1].conj()), [0]])


def _extract_side(points: Array, heights: Array, convex_sign: float, min_scallop_turn: float) -> CutToothSide:
    """Find where the flank meets the root on one side of a tooth, whose points run from the tip down.

    `convex_sign` is the sign of the turning angles where the tooth is convex. A concave turn of more than
    `min_scallop_turn` radians shows that the vertex was cut by the rack's tip.
    """
    is_vertex = np.abs(_turning_angles(points)) > _MIN_TURNING_ANGLE
    is_vertex[[0, -1]] = True
    points, heights = points[is_vertex], heights[is_vertex]
    turns = convex_sign * _turning_angles(points)
    # The flank is a convex polygon, so it ends just before the first vertex that the rack's tip left.
    is_concave, is_scallop = turns < 0, turns < -min_scallop_turn
    first_scallop = is_scallop.argmax() if is_scallop.any() else len(points) - 1
    flank_end = int(np.clip(first_scallop, 2, len(points) - 1)) - 1
    # That vertex can lie a vertex or two past the corner that the tip makes, so the sharpest of the last three is used.
    candidates = np.arange(max(flank_end - 2, 1), flank_end + 1)
    corner = int(candidates[turns[candidates].argmax()])
    usual_turn = np.median(turns[max(corner - 4, 1) : corner]) if corner > 1 else turns[corner]
    # Below the corner, a convex vertex beside a concave one is only the ridge between two cuts.
    is_ridge = ~is_concave & (np.roll(is_concave, 1) | np.roll(is_concave, -1))
    is_ridge[: corner + 1] = is_ridge[-1] = False
    undercut_degree = float(turns[corner] / usual_turn) if usual_turn > 0 else 1.0
    return CutToothSide(
        points[~is_ridge], heights[~is_ridge], float(heights[corner]), float(turns[corner]), undercut_degree
    )
