"""Kerf compensation: offset each loop away from the material by half the width of the cut.

The result is the path of the middle of the cut, and it still consists of tangent arcs. Each arc is offset about its
centre. A new arc goes round each convex corner. At a concave corner, and where an arc is tighter than the cut and so
vanishes, the neighbouring arcs are trimmed back to the point at which they cross.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.optimize import root

from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, cross, round_down, to_xy
from ncg_cad.base.splines.band import Region
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.prisms import ArcProfile

from .section_loops import LayerLoop

_JOIN_TOLERANCE = 1e-7  # mm; two ends that are closer than this are taken to be one point
_CROSSING_SEARCH_ARCS = 12  # the number of arcs on either side of a corner that are searched for a crossing


@dataclass(frozen=True)
class _Arc:
    """A circular arc between two complex points, or a line if its sweep is 0. Its parameter t runs from 0 to 1."""

    start: complex
    end: complex
    sweep: float  # the angle through which it turns, in radians, and positive if anticlockwise

    def at(self, t: Array | float) -> Array:
        """Return the points at the fractions t of the arc's length."""
        # This complex factor turns the whole chord into the chord from the start to the point.
        chord_factor = t if abs(self.sweep) < 1e-9 else np.expm1(1j * self.sweep * t) / np.expm1(1j * self.sweep)
        return np.asarray(self.start + (self.end - self.start) * chord_factor)

    def tangent(self, t: float) -> complex:
        """Return the unit tangent at t."""
        return complex((self.end - self.start) / abs(self.end - self.start) * np.exp(1j * self.sweep * (t - 0.5)))

    def sub_arc(self, t_start: float, t_end: float) -> "_Arc":
        return _Arc(complex(self.at(t_start)), complex(self.at(t_end)), self.sweep * (t_end - t_start))


def offset_gear_for_kerf(part: Part, loops: list[LayerLoop], kerf: float) -> list[LayerLoop]:
    """Return a gear's loops offset for a cut that is `kerf` mm wide, or raise DesignError if that cut is too wide.

    The timing marks and the pitch curve are not cut through, so they stay as they are.
    """
    if kerf > (max_kerf := 2 * min_root_radius(part)):
        raise DesignError(
            f"the cut is too wide for the roots of the teeth, which allow {format_number(round_down(max_kerf))} mm",
            code="kerf-too-wide",
            key="kerf",
            value=format_number(kerf, 6),
            otherwise="use a finer cut, a larger module or a larger cutter.tip_radius",
        )
    return offset_for_kerf(loops, kerf, part.layout.tolerance, -part.section(part.drawing_height).outward.imag)


def offset_for_kerf(
    loops: list[LayerLoop], kerf: float, tolerance: float, outline_sense: float = 1.0
) -> list[LayerLoop]:
    """Return the loops with each one that is cut through moved off the material by half of the `kerf`, in mm.

    `outline_sense` is +1 if the material lies to the left of the OUTLINE loop, and -1 if it lies to the right. All
    other loops run anticlockwise. Raise DesignError if the cut is too wide for some part of a loop.
    """
    # A sign of +1 offsets a loop to the right of its direction of travel.
    sign_by_layer = {"OUTLINE": outline_sense, "RIM": 1.0, "BORE": -1.0, "WINDOW": -1.0}
    return [
        replace(loop, profile=_checked_offset(loop, kerf / 2 * sign_by_layer[loop.layer], tolerance))
        if loop.layer in sign_by_layer
        else loop
        for loop in loops
    ]


def min_root_radius(part: Part) -> float:
    """Return the smallest concave radius of curvature in a gear's roots and fillets, in mm.

    That is the largest radius of a wire, a beam or an end mill that reaches everywhere between the teeth.
    """
    section = part.section(part.drawing_height)
    # Teeth of whole cycloid arches have no fillets. Their flanks meet at the root, and so are searched too.
    pieces = np.flatnonzero(section.region <= (Region.FLANK if part.layout.rack.has_whole_arches else Region.FILLET))
    concave_curvature = -section.curvature(pieces[:, None], np.linspace(0.03, 0.97, 24))
    return 1 / max(float(concave_curvature.max()), 1e-9)


def _checked_offset(loop: LayerLoop, distance: float, tolerance: float) -> ArcProfile:
    """Return a loop's profile offset to its right by `distance` mm, or to its left if that is negative.

    Raise DesignError if the offset cannot be made, crosses itself, or comes nearer to the loop than that distance by
    more than twice the `tolerance`.
    """
    if (circle := loop.profile.as_circle) and circle[1] + distance > 0:
        return ArcProfile.circle(2 * (circle[1] + distance), circle[0])
    offset_profile = _offset(loop.profile, distance)
    if offset_profile is not None:
        cut_path, part_edge = (
            shapely.LinearRing(to_xy(profile.polyline(tolerance / 4))) for profile in (offset_profile, loop.profile)
        )
        shapely.prepare(part_edge)
        if cut_path.is_simple and not shapely.dwithin(part_edge, cut_path, abs(distance) - 2 * tolerance):
            return offset_profile
    loop_name = {"BORE": "a hole", "WINDOW": "a window"}.get(loop.layer, "the outline")
    raise DesignError(
        f"the cut is too wide for a narrow part of {loop_name}",
        code="kerf-too-wide",
        key="kerf",
        value=format_number(2 * abs(distance), 6),
        otherwise="use a finer cut",
    )


def _offset(profile: ArcProfile, distance: float) -> ArcProfile | None:
    """Return a closed profile offset to its right by `distance` mm, or None if the offset arcs cannot be joined up."""
    sides = [
        _Arc(start, end, 4 * np.arctan(bulge))
        for start, end, bulge in profile.sides
        if abs(end - start) > _JOIN_TOLERANCE
    ]
    arcs: list[_Arc] = []
    for side, next_side in zip(sides, sides[1:] + sides[:1], strict=True):
        start, end = (complex(side.at(t)) - 1j * distance * side.tangent(t) for t in (0, 1))
        # An arc that is tighter than the offset turns inside out, which reverses its chord. It is dropped.
        if ((end - start) / (side.end - side.start)).real > 1e-6:
            arcs.append(_Arc(start, end, side.sweep))
        corner_angle = float(np.angle(next_side.tangent(0) / side.tangent(1)))
        if corner_angle * distance > _JOIN_TOLERANCE:  # The corner is convex, so a new arc goes round it.
            arcs.append(_Arc(end, next_side.start - 1j * distance * next_side.tangent(0), corner_angle))
    # Concave corners and dropped arcs have left gaps in the chain. Each pass closes the first of them.
    for _ in range(len(arcs) + 1):
        gaps = [k for k in range(len(arcs)) if abs(arcs[k - 1].end - arcs[k].start) > 100 * _JOIN_TOLERANCE]
        if not gaps:
            return ArcProfile(tuple(arc.start for arc in arcs), tuple(float(np.tan(arc.sweep / 4)) for arc in arcs))
        if (trimmed := _trim_at_crossing(arcs[gaps[0] :] + arcs[: gaps[0]])) is None:
            return None
        arcs = trimmed
    return None


def _trim_at_crossing(arcs: list[_Arc]) -> list[_Arc] | None:
    """Close a chain of arcs by cutting both of its ends back to where they cross. Return None if they do not cross."""
    search_count = min(_CROSSING_SEARCH_ARCS, len(arcs))
    t = np.linspace(0, 1, 17)
    # Try arc i from the start against arc j from the end, beginning with the pairs that drop the fewest arcs.
    for i, j in sorted(
        ((i, j) for i in range(search_count) for j in range(search_count) if i + j < len(arcs)), key=sum
    ):
        first, last = arcs[i], arcs[-1 - j]
        if first is last and i + j < len(arcs) - 1:
            continue
        # Divide both arcs into 16 chords, counted from the gap. Two chords cross if the ends of each lie on opposite
        # sides of the other. The axes are (along the first arc, along the last arc).
        first_points, last_points = first.at(t)[:, None], last.at(t[::-1])[None]
        side_of_first = cross(np.diff(first_points, axis=0), last_points - first_points[:-1])
        side_of_last = cross(np.diff(last_points, axis=1), first_points - last_points[:, :-1])
        chords_cross = (side_of_first[:, 1:] * side_of_first[:, :-1] <= 0) & (side_of_last[1:] * side_of_last[:-1] <= 0)
        chords_cross[-1, -1] &= i + j + 2 < len(arcs)  # Neighbouring arcs meet at their far ends in any case.
        if first is last or not chords_cross.any():
            continue
        # Solve for the exact crossing, starting from the middles of the crossing chords that are nearest to the gap.
        first_chord, last_chord = np.argwhere(chords_cross)[0] + 0.5
        t_first, t_last = root(
            lambda x, a=first, b=last: to_xy(a.at(x[0]) - b.at(x[1])),
            [first_chord / 16, 1 - last_chord / 16],
            tol=1e-13,
        ).x
        trimmed = [first.sub_arc(t_first, 1), *arcs[i + 1 : len(arcs) - 1 - j], last.sub_arc(0, t_last)]
        return [arc for arc in trimmed if abs(arc.end - arc.start) > _JOIN_TOLERANCE]
    return None
