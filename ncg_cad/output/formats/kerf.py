"""The path of a cut's middle: each loop moved off the material by half of the kerf, still in tangent arcs.

Each arc keeps its centre. A convex corner is gone round by a new arc. At a concave one, and at an arc
that is tighter than the cut, the neighbours are trimmed to where they cross.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.optimize import root

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, cross, round_down, to_xy
from ncg_cad.base.splines.band import Region
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.prisms import ArcProfile

from .section_loops import LayerLoop

_JOIN_TOLERANCE = 1e-7  # mm between two ends that are one point
_CROSSING_SEARCH_ARCS = 12  # arcs either side of a corner, for the crossing


@dataclass(frozen=True)
class _Arc:
    start: complex
    end: complex
    sweep: float  # radians, anticlockwise positive

    def at(self, t: Array | float) -> Array:
        share = t if abs(self.sweep) < 1e-9 else np.expm1(1j * self.sweep * t) / np.expm1(1j * self.sweep)
        return np.asarray(self.start + (self.end - self.start) * share)

    def tangent(self, t: float) -> complex:
        return complex((self.end - self.start) / abs(self.end - self.start) * np.exp(1j * self.sweep * (t - 0.5)))

    def sub_arc(self, first: float, last: float) -> "_Arc":
        return _Arc(complex(self.at(first)), complex(self.at(last)), self.sweep * (last - first))


def offset_gear_for_kerf(part: Part, loops: list[LayerLoop], kerf: float) -> list[LayerLoop]:
    """Marks and the pitch curve are not cut through, and stay as they are."""
    if kerf > (most := 2 * min_root_radius(part)):
        raise DesignError(
            f"is wider than the roots, which allow {round_down(most):g} mm",
            code="kerf-too-wide",
            key="kerf",
            value=f"{kerf:g}",
            otherwise="use a finer cut, a larger module or a larger cutter.tip_radius",
        )
    return offset_for_kerf(loops, kerf, part.layout.tolerance, -part.section(part.drawing_height).outward.imag)


def offset_for_kerf(
    loops: list[LayerLoop], kerf: float, tolerance: float, outline_sense: float = 1.0
) -> list[LayerLoop]:
    """`outline_sense` is -1 if the material is on the outline's right. The other loops are anticlockwise."""
    to_the_right = {"OUTLINE": outline_sense, "RIM": 1.0, "BORE": -1.0, "WINDOW": -1.0}
    return [
        replace(loop, profile=_checked_offset(loop, kerf / 2 * to_the_right[loop.layer], tolerance))
        if loop.layer in to_the_right
        else loop
        for loop in loops
    ]


def min_root_radius(part: Part) -> float:
    """The largest radius of a wire, beam or end mill that reaches everywhere between the teeth."""
    section = part.section(part.drawing_height)
    roots = np.flatnonzero(section.region <= (Region.FLANK if part.layout.rack.has_whole_arches else Region.FILLET))
    hollow = -section.curvature(roots[:, None], np.linspace(0.03, 0.97, 24))
    return 1 / max(float(hollow.max()), 1e-9)


def _checked_offset(loop: LayerLoop, distance: float, tolerance: float) -> ArcProfile:
    if (circle := loop.profile.as_circle) and circle[1] + distance > 0:
        return ArcProfile.circle(2 * (circle[1] + distance), circle[0])
    profile = _offset(loop.profile, distance)
    if profile is not None:
        path, edge = (shapely.LinearRing(to_xy(own.polyline(tolerance / 4))) for own in (profile, loop.profile))
        shapely.prepare(edge)
        if path.is_simple and not shapely.dwithin(edge, path, abs(distance) - 2 * tolerance):
            return profile
    what = {"BORE": "a hole", "WINDOW": "a window"}.get(loop.layer, "the outline")
    raise DesignError(
        f"is wider than a narrow place of {what}",
        code="kerf-too-wide",
        key="kerf",
        value=f"{2 * abs(distance):g}",
        otherwise="use a finer cut",
    )


def _offset(profile: ArcProfile, distance: float) -> ArcProfile | None:
    """To the right, for a positive distance."""
    sides = [
        _Arc(start, end, 4 * np.arctan(bulge))
        for start, end, bulge in profile.sides
        if abs(end - start) > _JOIN_TOLERANCE
    ]
    arcs: list[_Arc] = []
    for side, following in zip(sides, sides[1:] + sides[:1], strict=True):
        start, end = (complex(side.at(t)) - 1j * distance * side.tangent(t) for t in (0, 1))
        if ((end - start) / (side.end - side.start)).real > 1e-6:  # else it has turned inside out
            arcs.append(_Arc(start, end, side.sweep))
        turn = float(np.angle(following.tangent(0) / side.tangent(1)))
        if turn * distance > _JOIN_TOLERANCE:
            arcs.append(_Arc(end, following.start - 1j * distance * following.tangent(0), turn))
    for _ in range(len(arcs) + 1):
        gaps = [k for k in range(len(arcs)) if abs(arcs[k - 1].end - arcs[k].start) > 100 * _JOIN_TOLERANCE]
        if not gaps:
            return ArcProfile(tuple(arc.start for arc in arcs), tuple(float(np.tan(arc.sweep / 4)) for arc in arcs))
        if (trimmed := _trim_at_crossing(arcs[gaps[0] :] + arcs[: gaps[0]])) is None:
            return None
        arcs = trimmed
    return None


def _trim_at_crossing(arcs: list[_Arc]) -> list[_Arc] | None:
    """The chain with its two ends cut back to where they cross."""
    reach = min(_CROSSING_SEARCH_ARCS, len(arcs))
    t = np.linspace(0, 1, 17)
    for i, j in sorted(((i, j) for i in range(reach) for j in range(reach) if i + j < len(arcs)), key=sum):
        first, last = arcs[i], arcs[-1 - j]
        if first is last and i + j < len(arcs) - 1:
            continue
        # Which of their chords cross, the nearest to the gap first.
        a, b = first.at(t)[:, None], last.at(t[::-1])[None]
        across = cross(np.diff(a, axis=0), b - a[:-1])
        along = cross(np.diff(b, axis=1), a - b[:, :-1])
        crossing = (across[:, 1:] * across[:, :-1] <= 0) & (along[1:] * along[:-1] <= 0)
        crossing[-1, -1] &= i + j + 2 < len(arcs)  # neighbours meet there anyway
        if first is last or not crossing.any():
            continue
        p, q = np.argwhere(crossing)[0] + 0.5
        u, v = root(lambda x, a=first, b=last: to_xy(a.at(x[0]) - b.at(x[1])), [p / 16, 1 - q / 16], tol=1e-13).x
        kept = [first.sub_arc(u, 1), *arcs[i + 1 : len(arcs) - 1 - j], last.sub_arc(0, v)]
        return [arc for arc in kept if abs(arc.end - arc.start) > _JOIN_TOLERANCE]
    return None
