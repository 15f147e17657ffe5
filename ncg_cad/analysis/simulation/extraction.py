"""From the cut polygon to numbered flanks: the profile-forming points, and the graphical undercut degree."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, arc_lengths, from_xy, to_xy

from .rack_shaper import RackShaper

_MIN_TURNING_ANGLE = 1e-7  # radians: a smaller turn is rounding, not a vertex


@dataclass(frozen=True)
class CutToothSide:
    """One side of a tooth, from its tip corner down to the middle of the slot."""

    points: Array  # the profile-forming ones
    heights: Array
    demarcation_height: float  # the height at which the flank gives way to the root curve
    turning_angle: float  # radians, there
    undercut_degree: float  # that turn over the one before it: about 1 without undercut


@dataclass(frozen=True)
class CutSection:
    shaper: RackShaper
    outline: Array  # every vertex of the cut, in the direction of the pitch curve
    teeth: list[Array]  # the same, from the middle of each slot to the next
    sides: list[tuple[CutToothSide, CutToothSide]]
    tips: list[Array]


def extract_section(shaper: RackShaper, removed: list[shapely.Geometry]) -> CutSection:
    layout = shaper.layout
    curve, rack = layout.centrode, layout.rack
    left = shapely.get_parts(shapely.Polygon(to_xy(shaper.blank_outline())).difference(shapely.union_all(removed)))
    ring = shapely.orient_polygons(max(left, key=lambda part: part.area), exterior_cw=curve.outward.imag > 0).exterior
    outline = from_xy(shapely.get_coordinates(ring))

    def located(s: Array, height: float) -> Array:
        return shapely.line_locate_point(ring, shapely.points(to_xy(curve.offset_points(s, height))))

    bottoms = np.mean([shaper.tooth_side_points(way, np.array(-9.0)).real for way in (1, -1)])
    middles = located(shaper.space_centers + bottoms, -rack.dedendum)
    lengths = (np.roll(middles, -1) - middles)[: shaper.tooth_count] % ring.length
    if lengths.sum() > ring.length + 1e-6:
        raise DesignError(
            f"so few leave no separate slots in the {layout.name}; use more", code="cannot-be-cut", key="steps"
        )
    crowns = located(
        shaper.space_centers[: shaper.tooth_count] + shaper.trace_advance + layout.pitch / 2, rack.addendum
    )
    along = arc_lengths(outline)
    along = np.append(along, along[1:] + along[-1])
    loop = np.append(outline, outline[1:])
    guide = np.linspace(
        shaper.space_centers[0] - layout.pitch, shaper.space_centers[-1] + 2 * layout.pitch, 24 * shaper.tooth_count
    )
    guide += shaper.trace_advance
    tree = cKDTree(to_xy(curve.frame_at(guide)[0]))

    teeth = []
    sides = []
    tips = []
    facet = np.sqrt(shaper.chord_tolerance / rack.module)
    for start, length, crown, top in zip(middles, lengths, crowns, shaper.tip_heights, strict=False):
        crown = start + (crown - start) % ring.length
        stops = along[(along > start + 1e-7) & (along < start + length - 1e-7)]
        stops = np.unique(np.concatenate([[start, start + length], stops, [crown] if rack.has_whole_arches else []]))
        points = np.interp(stops, along, loop)
        heights = curve.project(points, guide[tree.query(to_xy(points))[1]], 2)[1]
        on_tip = np.flatnonzero(
            stops == crown if rack.has_whole_arches else heights >= min(top - 2 * shaper.chord_tolerance, heights.max())
        )
        first, last = on_tip[[0, -1]]
        convex = -curve.outward.imag
        teeth.append(points)
        tips.append(points[first : last + 1])
        sides.append(
            (
                _extract_side(points[first::-1], heights[first::-1], -convex, facet),
                _extract_side(points[last:], heights[last:], convex, facet),
            )
        )
    return CutSection(shaper, outline[:-1], teeth, sides, tips)


def _turning_angles(points: Array) -> Array:
    sides = np.diff(points)
    return np.concatenate([[0], np.angle(sides[1:] * sides[:-1].conj()), [0]])


def _extract_side(points: Array, heights: Array, convex: float, facet: float) -> CutToothSide:
    """`convex` is the sign of the turns on a convex stretch; the rack's tip turns by more than `facet`."""
    real = np.abs(_turning_angles(points)) > _MIN_TURNING_ANGLE
    real[[0, -1]] = True
    points, heights = points[real], heights[real]
    turns = convex * _turning_angles(points)
    # The flank is a convex polygon; the first vertex that turns the other way was left by the rack's tip.
    hollow, tipped = turns < 0, turns < -facet
    last = int(np.clip(tipped.argmax() if tipped.any() else len(points) - 1, 2, len(points) - 1)) - 1
    # The tip's first cut can fall a vertex or two short of the corner that it makes.
    nearby = np.arange(max(last - 2, 1), last + 1)
    corner = int(nearby[turns[nearby].argmax()])
    usual = np.median(turns[max(corner - 4, 1) : corner]) if corner > 1 else turns[corner]
    # Below it, a convex vertex beside a hollow one is only the ridge between two cuts.
    ridge = ~hollow & (np.roll(hollow, 1) | np.roll(hollow, -1))
    ridge[: corner + 1] = ridge[-1] = False
    degree = float(turns[corner] / usual) if usual > 0 else 1.0
    return CutToothSide(points[~ridge], heights[~ridge], float(heights[corner]), float(turns[corner]), degree)
