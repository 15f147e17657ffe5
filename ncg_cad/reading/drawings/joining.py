"""From loose strokes to closed loops, mending what a person would not notice on the screen.

Strokes are chained where their ends meet. The mending then grows bolder, and each step works only
on what the steps before left open: doubled strokes, hairline gaps and overlaps, and then visible gaps.
Where lines branch, as at a chord across the shape, the loop is the outside of all that they fence in.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ncg_cad.base.numeric import Array, arc_lengths, to_xy
from ncg_cad.base.polylines import (
    bounding_size,
    close_loop,
    enclosed_polygons,
    outer_loop,
    polygons_in,
    polyline_length,
)

from .sheet import Stroke

_POINT_TOLERANCE = 1e-4  # of the drawing's size: ends this close are one point, written to few digits
_HAIRLINE_GAP = 2e-3  # of the size of the open strokes: a gap that only zooming in would show
_MAX_GAP = 0.015  # of the size of the two strokes that it parts
_COLLINEAR_TOLERANCE = np.radians(5)


@dataclass
class JoinedStrokes:
    loops: list[Stroke] = field(default_factory=list)
    open_strokes: list[Stroke] = field(default_factory=list)
    duplicate_count: int = 0
    gaps: list[tuple[complex, float]] = field(default_factory=list)  # each one's place and width
    branches: list[complex] = field(default_factory=list)  # where more than two lines of a loop's network meet


def join_strokes(strokes: list[Stroke]) -> JoinedStrokes:
    joined = JoinedStrokes()
    if not strokes:
        return joined
    reach = _POINT_TOLERANCE * bounding_size(np.concatenate([stroke.points for stroke in strokes]))
    for stroke in strokes:
        if polyline_length(stroke.points) > reach / 1000:
            (joined.loops if _is_closed(stroke.points, reach) else joined.open_strokes).append(stroke)
    _chain_strokes(joined, reach)
    if joined.open_strokes:
        hairline = _HAIRLINE_GAP * bounding_size(np.concatenate([stroke.points for stroke in joined.open_strokes]))
        _close_gaps(joined, reach, hairline, share=np.inf)
        _snap_ends_to_strokes(joined, reach, hairline)
    _networks_to_loops(joined, reach)
    while _close_gaps(joined, reach, np.inf, share=_MAX_GAP):
        _networks_to_loops(joined, reach)
    joined.loops = [loop for stroke in joined.loops for loop in _resolve_self_crossings(stroke)]
    return joined


def enclosed_outlines(strokes: list[Stroke]) -> list[Stroke]:
    """The outsides of the areas that strokes enclose, wherever they touch or cross."""
    if not strokes:
        return []
    areas = polygons_in(shapely.union_all(enclosed_polygons([stroke.points for stroke in strokes])))
    return [_merged_stroke(strokes, close_loop(outer_loop(area))) for area in areas]


def _is_closed(points: Array, reach: float) -> bool:
    return len(points) > 3 and abs(points[-1] - points[0]) <= min(reach, polyline_length(points) / 100)


def _resolve_self_crossings(loop: Stroke) -> list[Stroke]:
    """A loop as it is, or its outside if it crosses or retraces itself."""
    loop = replace(loop, points=close_loop(loop.points[:-1]))
    if shapely.Polygon(to_xy(loop.points)).is_valid:
        return [loop]
    return [replace(part, self_crossing_loop=loop.points) for part in enclosed_outlines([loop])]


def _merged_stroke(strokes: list[Stroke], points: Array) -> Stroke:
    """A stroke made of others, with all of their names."""
    layers = frozenset().union(*(stroke.layers for stroke in strokes))
    return replace(strokes[0], points=points, layers=layers, ids=frozenset().union(*(s.ids for s in strokes)))


def _endpoints(strokes: list[Stroke]) -> Array:
    """Stroke k has ends 2k and 2k + 1."""
    return np.array([stroke.points[end] for stroke in strokes for end in (0, -1)], dtype=complex)


def _component_labels(count: int, links: Array) -> Array:
    """A label for each of `count` things, shared by those that the (link, 2) array connects."""
    graph = coo_array((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _endpoint_nodes(strokes: list[Stroke], reach: float) -> Array:
    """(stroke, 2): a label for each end, shared by the ends that meet."""
    ends = _endpoints(strokes)
    lengths = np.repeat([polyline_length(stroke.points) for stroke in strokes], 2)
    near = cKDTree(to_xy(ends)).query_pairs(reach, output_type="ndarray")
    # A very short stroke must not be swallowed by the reach.
    meet = np.abs(ends[near[:, 0]] - ends[near[:, 1]]) <= lengths[near].min(axis=1) / 4
    return _component_labels(len(ends), near[meet]).reshape(-1, 2)


def _chain_strokes(joined: JoinedStrokes, reach: float) -> None:
    """Drop doubled strokes and link the rest where just two meet, until neither is left to do."""
    before = None
    while joined.open_strokes and before != len(joined.open_strokes):
        before = len(joined.open_strokes)
        single = _remove_duplicates(joined.open_strokes, reach)
        joined.duplicate_count += before - len(single)
        joined.open_strokes = []
        for stroke in _link_into_chains(single, _endpoint_nodes(single, reach)):
            (joined.loops if stroke.points[0] == stroke.points[-1] else joined.open_strokes).append(stroke)


def _remove_duplicates(strokes: list[Stroke], reach: float) -> list[Stroke]:
    between: dict[frozenset[int], list[Stroke]] = defaultdict(list)  # the strokes kept, by the nodes at their ends
    kept = []
    for stroke, nodes in zip(strokes, _endpoint_nodes(strokes, reach).tolist(), strict=True):
        rivals = between[frozenset(nodes)]
        middle = (
            shapely.LineString(to_xy(stroke.points)).interpolate([0.25, 0.5, 0.75], normalized=True) if rivals else ()
        )
        if not any(shapely.LineString(to_xy(rival.points)).distance(middle).max() <= 2 * reach for rival in rivals):
            rivals.append(stroke)
            kept.append(stroke)
    return kept


def _link_into_chains(strokes: list[Stroke], nodes: Array) -> list[Stroke]:
    """The longest runs of strokes that pass no branch. A run that comes round on its own ends on its first point."""
    ends_at = defaultdict(list)
    for k, node in enumerate(nodes.ravel().tolist()):
        ends_at[node].append(k)
    partner = {a: b for ends in ends_at.values() if len(ends) == 2 for a, b in (ends, ends[::-1])}
    unused, chains = set(range(len(strokes))), []
    # Runs are followed from their outer ends first; whatever remains after that is a ring.
    for first in sorted(range(nodes.size), key=lambda end: end in partner):
        members: list[Stroke] = []
        pieces: list[Array] = []
        end: int | None = first
        while end is not None and end // 2 in unused:
            unused.remove(end // 2)
            members.append(strokes[end // 2])
            points = members[-1].points[:: -1 if end % 2 else 1]
            pieces.append(points[1:] if pieces else points)
            end = partner.get(end ^ 1)
        if members:
            points = np.concatenate(pieces)
            if end != first or len(points) > 3:
                chains.append(_merged_stroke(members, close_loop(points[:-1]) if end == first else points))
    return chains


def _free_ends(strokes: list[Stroke], reach: float) -> Array:
    nodes = _endpoint_nodes(strokes, reach).ravel()
    return np.flatnonzero(np.bincount(nodes)[nodes] == 1)


def _close_gaps(joined: JoinedStrokes, reach: float, widest: float, share: float) -> bool:
    """Pair free ends, the nearest first, across gaps up to `widest` mm and a `share` of their strokes' size."""
    strokes = joined.open_strokes
    if not strokes or len(free := _free_ends(strokes, reach)) < 2:
        return False
    places = _endpoints(strokes)[free]
    widths, neighbours = cKDTree(to_xy(places)).query(to_xy(places), k=min(4, len(free)))
    taken: set[int] = set()
    for width, own, other in sorted(
        (width, int(end), int(free[k]))
        for end, *row in zip(free, widths, neighbours, strict=True)
        for width, k in zip(*row, strict=True)
    ):
        a = strokes[own // 2].points
        b = strokes[other // 2].points
        allowed = min(
            widest, share * bounding_size(np.concatenate([a, b])), polyline_length(a) / 2, polyline_length(b) / 2
        )
        if own == other or width > allowed or taken & {own, other}:
            continue
        taken |= {own, other}
        joined.gaps.append((complex(_points_toward_end(strokes, own)[-1]), width))
        # The end of a straight side can move without bending anything, so that is the one to move.
        own, other = sorted((own, other), key=lambda end: -abs(np.diff(_points_toward_end(strokes, end)[-2:])[0]))
        _move_end(strokes, own, _points_toward_end(strokes, other)[-1])
    _chain_strokes(joined, reach)
    return bool(taken)


def _points_toward_end(strokes: list[Stroke], end: int) -> Array:
    """A stroke's points, in the order that arrives at one of its ends."""
    return strokes[end // 2].points[:: 1 if end % 2 else -1]


def _move_end(strokes: list[Stroke], end: int, target: complex) -> None:
    """Bring the end of a stroke to a target without a kink."""
    points = _points_toward_end(strokes, end)
    gap = target - points[-1]
    last_side = points[-1] - points[-2]
    from_end = arc_lengths(points[::-1])[::-1]
    if abs(last_side) > max(3 * abs(gap), from_end[0] / 50):
        points = np.append(points[:-1], target)
    elif abs(np.angle(gap / last_side)) < _COLLINEAR_TOLERANCE:
        points = np.append(points, target)
    else:
        # The move fades out along the curve, slowly enough to leave its curvature alone.
        fade = np.clip(1 - from_end / min(from_end[0] / 2, 200 * abs(gap)), 0, 1)
        points = np.append((points + gap * fade**2 * (3 - 2 * fade))[:-1], target)
    strokes[end // 2] = replace(strokes[end // 2], points=points[:: 1 if end % 2 else -1])


def _snap_ends_to_strokes(joined: JoinedStrokes, reach: float, hairline: float) -> None:
    """Join a free end to another stroke that it overlaps, or that has a corner where it ends."""
    strokes = joined.open_strokes
    if not strokes:
        return
    lines = shapely.STRtree([shapely.LineString(to_xy(stroke.points)) for stroke in strokes])
    cuts: dict[int, list[complex]] = defaultdict(list)
    for end in _free_ends(strokes, reach).tolist():
        before, tip = _points_toward_end(strokes, end)[-2:]
        behind = shapely.Point(to_xy(tip + (before - tip) * min(1, 4 * hairline / abs(before - tip))))
        for k in lines.query(shapely.Point(to_xy(tip)), "dwithin", hairline).tolist():
            if k == end // 2 or len(strokes[k].points) < 2:
                continue
            corners = strokes[k].points[np.abs(strokes[k].points - tip) <= hairline]
            if len(corners):
                _move_end(strokes, end, target := corners[np.abs(corners - tip).argmin()])
                cuts[k].append(target)
            elif lines.geometries[k].distance(behind) <= reach:
                cuts[k].append(tip)
            break
    joined.open_strokes = [
        piece for k, stroke in enumerate(strokes) for piece in _split_stroke(stroke, cuts.get(k, []))
    ]
    _chain_strokes(joined, reach)


def _split_stroke(stroke: Stroke, places: list[complex]) -> list[Stroke]:
    """The pieces of a stroke between places that lie on it."""
    if not places:
        return [stroke]
    along = arc_lengths(stroke.points)
    stops = np.unique(
        [0, along[-1], *shapely.LineString(to_xy(stroke.points)).project(shapely.points(to_xy(np.array(places))))]
    )
    hair = 1e-9 * along[-1]
    pieces = (
        np.concatenate([[start], along[(along > start + hair) & (along < stop - hair)], [stop]])
        for start, stop in pairwise(stops)
        if stop - start > hair
    )
    return [replace(stroke, points=np.interp(piece, along, stroke.points)) for piece in pieces]


def _networks_to_loops(joined: JoinedStrokes, reach: float) -> None:
    """Turn every network of branching strokes that encloses something into its outer loop."""
    strokes = joined.open_strokes
    if not strokes:
        return
    nodes = _endpoint_nodes(strokes, reach)
    # Tails are peeled off until every end that is left meets another.
    enclosing = np.ones(len(strokes), dtype=bool)
    while (tails := enclosing & (np.bincount(nodes[enclosing].ravel(), minlength=nodes.size)[nodes] < 2).any(1)).any():
        enclosing &= ~tails
    meeting = np.bincount(nodes[enclosing].ravel(), minlength=nodes.size)
    spots = np.zeros(nodes.size, dtype=complex)
    spots[nodes.ravel()] = _endpoints(strokes)
    network = _component_labels(nodes.size, nodes[enclosing])[nodes[:, 0]]
    for label in np.unique(network[enclosing]):
        members = np.flatnonzero(enclosing & (network == label))
        # The ends that meet are made exactly equal, or the area would leak.
        welded = [
            replace(
                strokes[k], points=np.concatenate([spots[nodes[k, :1]], strokes[k].points[1:-1], spots[nodes[k, 1:]]])
            )
            for k in members
        ]
        joined.loops += enclosed_outlines(welded)
    joined.branches += spots[meeting > 2].tolist()
    joined.open_strokes = [stroke for stroke, used in zip(strokes, enclosing, strict=True) if not used]
    _chain_strokes(joined, reach)


def broken_outlines(strokes: list[Stroke]) -> list[list[Stroke]]:
    """Groups of open strokes that follow on from each other across gaps too wide to mend."""
    if not strokes:
        return []
    ends = _endpoints(strokes)
    lengths = np.repeat([polyline_length(stroke.points) for stroke in strokes], 2)
    widths, neighbours = cKDTree(to_xy(ends)).query(to_xy(ends), k=min(3, len(ends)))  # (end, neighbour)
    end, rank = np.nonzero(widths <= 0.3 * np.maximum(lengths[:, None], lengths[neighbours]))
    labels = _component_labels(len(strokes), np.column_stack([end // 2, neighbours[end, rank] // 2]))
    groups = defaultdict(list)
    for stroke, label in zip(strokes, labels.tolist(), strict=True):
        groups[label].append(stroke)
    return list(groups.values())


def widest_gap_position(strokes: list[Stroke]) -> complex:
    """The end that is farthest from any other."""
    ends = _endpoints(strokes)[::-1]
    return complex(ends[cKDTree(to_xy(ends)).query(to_xy(ends), k=2)[0][:, 1].argmax()])
