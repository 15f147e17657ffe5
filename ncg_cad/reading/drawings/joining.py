"""Joining a drawing's loose strokes into closed loops, and repairing faults that a person would not notice on screen.

Strokes are chained where their ends meet. The repairs then grow bolder, and each works only on what the earlier ones
left open: doubled strokes, then hairline gaps and overlaps, and then visible gaps. Where lines branch, as at a chord
across the shape, the loop is the outer boundary of all that they enclose.

In a list of strokes, the *end* 2k is the first point of stroke k, and the end 2k + 1 is its last. Ends that lie within
`tolerance` mm of each other meet at one *node*, and an end that meets no other is *free*. Functions that take `joined`
change it in place.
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

# Ends closer than this fraction of the drawing's size are one point that was written with few digits.
_POINT_TOLERANCE = 1e-4
# A gap under this fraction of the size of all open strokes together would show only on zooming in.
_HAIRLINE_GAP = 2e-3
# The widest gap that is closed, as a fraction of the size of the two strokes on either side of it.
_MAX_GAP = 0.015
# A gap within this angle of a stroke's direction is bridged by extending the stroke.
_COLLINEAR_TOLERANCE = np.radians(5)


@dataclass
class JoinedStrokes:
    """Strokes after joining, with a record of the repairs. Positions and widths are in mm."""

    loops: list[Stroke] = field(default_factory=list)  # the closed strokes
    open_strokes: list[Stroke] = field(default_factory=list)
    duplicate_count: int = 0  # how many doubled strokes were dropped
    gaps: list[tuple[complex, float]] = field(default_factory=list)  # the position and width of each closed gap
    branches: list[complex] = field(default_factory=list)  # where more than two lines of a loop's network meet


def join_strokes(strokes: list[Stroke]) -> JoinedStrokes:
    """Join strokes into closed loops wherever possible, dropping doubled strokes and closing small gaps."""
    joined = JoinedStrokes()
    if not strokes:
        return joined
    tolerance = _POINT_TOLERANCE * bounding_size(np.concatenate([stroke.points for stroke in strokes]))
    for stroke in strokes:
        if polyline_length(stroke.points) > tolerance / 1000:
            (joined.loops if _is_closed(stroke.points, tolerance) else joined.open_strokes).append(stroke)
    _chain_strokes(joined, tolerance)
    if joined.open_strokes:
        hairline_gap = _HAIRLINE_GAP * bounding_size(np.concatenate([stroke.points for stroke in joined.open_strokes]))
        _close_gaps(joined, tolerance, hairline_gap, max_fraction=np.inf)
        _snap_ends_to_strokes(joined, tolerance, hairline_gap)
    _networks_to_loops(joined, tolerance)
    while _close_gaps(joined, tolerance, np.inf, max_fraction=_MAX_GAP):
        _networks_to_loops(joined, tolerance)
    joined.loops = [loop for stroke in joined.loops for loop in _resolve_self_crossings(stroke)]
    return joined


def enclosed_outlines(strokes: list[Stroke]) -> list[Stroke]:
    """Return the outer boundary of each separate area that the strokes enclose, wherever they touch or cross."""
    if not strokes:
        return []
    areas = polygons_in(shapely.union_all(enclosed_polygons([stroke.points for stroke in strokes])))
    return [_merged_stroke(strokes, close_loop(outer_loop(area))) for area in areas]


def _is_closed(points: Array, tolerance: float) -> bool:
    """Return whether a polyline ends where it starts, to within both `tolerance` and 1 % of its length."""
    return len(points) > 3 and abs(points[-1] - points[0]) <= min(tolerance, polyline_length(points) / 100)


def _resolve_self_crossings(loop: Stroke) -> list[Stroke]:
    """Return the loop, closed exactly, or the outer boundaries of what it encloses if it crosses or retraces itself."""
    loop = replace(loop, points=close_loop(loop.points[:-1]))
    if shapely.Polygon(to_xy(loop.points)).is_valid:
        return [loop]
    return [replace(outline, self_crossing_loop=loop.points) for outline in enclosed_outlines([loop])]


def _merged_stroke(strokes: list[Stroke], points: Array) -> Stroke:
    """Return a stroke through `points` with the layers and ids of all the strokes, and the style of the first."""
    layers = frozenset().union(*(stroke.layers for stroke in strokes))
    return replace(strokes[0], points=points, layers=layers, ids=frozenset().union(*(stroke.ids for stroke in strokes)))


def _endpoints(strokes: list[Stroke]) -> Array:
    """Return the first and last point of every stroke, so that stroke k has the ends 2k and 2k + 1."""
    return np.array([stroke.points[index] for stroke in strokes for index in (0, -1)], dtype=complex)


def _component_labels(vertex_count: int, edges: Array) -> Array:
    """Return the label of each vertex's connected component, in a graph whose `edges` have the axes (edge, 2)."""
    graph = coo_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(vertex_count, vertex_count))
    return connected_components(graph, directed=False)[1]


def _endpoint_nodes(strokes: list[Stroke], tolerance: float) -> Array:
    """Return a node number for each end, with the axes (stroke, 2). Ends that meet have the same number."""
    endpoints = _endpoints(strokes)
    lengths = np.repeat([polyline_length(stroke.points) for stroke in strokes], 2)
    close_pairs = cKDTree(to_xy(endpoints)).query_pairs(tolerance, output_type="ndarray")
    # The ends must also be close for the length of their strokes, or a very short stroke would collapse into one node.
    do_meet = (
        np.abs(endpoints[close_pairs[:, 0]] - endpoints[close_pairs[:, 1]]) <= lengths[close_pairs].min(axis=1) / 4
    )
    return _component_labels(len(endpoints), close_pairs[do_meet]).reshape(-1, 2)


def _chain_strokes(joined: JoinedStrokes, tolerance: float) -> None:
    """Drop doubled open strokes and link the rest where exactly two ends meet, until nothing more changes.

    A chain that closes is moved to the loops.
    """
    previous_count = None
    while joined.open_strokes and previous_count != len(joined.open_strokes):
        previous_count = len(joined.open_strokes)
        distinct = _remove_duplicates(joined.open_strokes, tolerance)
        joined.duplicate_count += previous_count - len(distinct)
        joined.open_strokes = []
        for chain in _link_into_chains(distinct, _endpoint_nodes(distinct, tolerance)):
            (joined.loops if chain.points[0] == chain.points[-1] else joined.open_strokes).append(chain)


def _remove_duplicates(strokes: list[Stroke], tolerance: float) -> list[Stroke]:
    """Return the strokes without any that has the same ends as an earlier one, and lies on it at its quarter points."""
    kept_by_nodes: dict[frozenset[int], list[Stroke]] = defaultdict(list)
    kept = []
    for stroke, nodes in zip(strokes, _endpoint_nodes(strokes, tolerance).tolist(), strict=True):
        with_same_ends = kept_by_nodes[frozenset(nodes)]
        quarter_points = (
            shapely.LineString(to_xy(stroke.points)).interpolate([0.25, 0.5, 0.75], normalized=True)
            if with_same_ends
            else ()
        )
        if not any(
            shapely.LineString(to_xy(other.points)).distance(quarter_points).max() <= 2 * tolerance
            for other in with_same_ends
        ):
            with_same_ends.append(stroke)
            kept.append(stroke)
    return kept


def _link_into_chains(strokes: list[Stroke], nodes: Array) -> list[Stroke]:
    """Merge the strokes into the longest chains that pass no branch. A chain that closes ends on its first point.

    `nodes` has the axes (stroke, 2), as `_endpoint_nodes` returns it.
    """
    ends_by_node = defaultdict(list)
    for k, node in enumerate(nodes.ravel().tolist()):
        ends_by_node[node].append(k)
    # Where exactly two ends meet, each is the other's partner.
    partner = {a: b for ends in ends_by_node.values() if len(ends) == 2 for a, b in (ends, ends[::-1])}
    unused, chains = set(range(len(strokes))), []
    # Chains are followed from the ends that have no partner first. Any stroke that remains after that is in a ring.
    for first_end in sorted(range(nodes.size), key=lambda end: end in partner):
        members: list[Stroke] = []
        pieces: list[Array] = []
        end: int | None = first_end
        while end is not None and end // 2 in unused:
            unused.remove(end // 2)
            members.append(strokes[end // 2])
            points = members[-1].points[:: -1 if end % 2 else 1]
            pieces.append(points[1:] if pieces else points)
            end = partner.get(end ^ 1)  # `end ^ 1` is the other end of the same stroke
        if members:
            points = np.concatenate(pieces)
            if end != first_end or len(points) > 3:  # a ring of only two sides encloses nothing, and is dropped
                chains.append(_merged_stroke(members, close_loop(points[:-1]) if end == first_end else points))
    return chains


def _free_ends(strokes: list[Stroke], tolerance: float) -> Array:
    """Return the numbers of the ends that meet no other end. Stroke k has the ends 2k and 2k + 1."""
    nodes = _endpoint_nodes(strokes, tolerance).ravel()
    return np.flatnonzero(np.bincount(nodes)[nodes] == 1)


def _close_gaps(joined: JoinedStrokes, tolerance: float, max_width: float, max_fraction: float) -> bool:
    """Join free ends in pairs, the nearest first, and return whether any gap was closed.

    A gap may be at most `max_width` mm, `max_fraction` of the size of its two strokes together, and half the length of
    either. Stroke k has the ends 2k and 2k + 1.
    """
    strokes = joined.open_strokes
    if not strokes or len(free_ends := _free_ends(strokes, tolerance)) < 2:
        return False
    positions = _endpoints(strokes)[free_ends]
    distances, neighbors = cKDTree(to_xy(positions)).query(to_xy(positions), k=min(4, len(free_ends)))
    candidate_gaps = sorted(
        (width, int(end), int(free_ends[k]))
        for end, end_distances, end_neighbors in zip(free_ends, distances, neighbors, strict=True)
        for width, k in zip(end_distances, end_neighbors, strict=True)
    )
    used_ends: set[int] = set()
    for width, end, other_end in candidate_gaps:
        points = strokes[end // 2].points
        other_points = strokes[other_end // 2].points
        allowed_width = min(
            max_width,
            max_fraction * bounding_size(np.concatenate([points, other_points])),
            polyline_length(points) / 2,
            polyline_length(other_points) / 2,
        )
        if end == other_end or width > allowed_width or used_ends & {end, other_end}:
            continue
        used_ends |= {end, other_end}
        joined.gaps.append((complex(_points_toward_end(strokes, end)[-1]), width))
        # The end of a straight side can move without bending anything, so the end with the longer last side is moved.
        moved_end, fixed_end = sorted(
            (end, other_end), key=lambda k: -abs(np.diff(_points_toward_end(strokes, k)[-2:])[0])
        )
        _move_end(strokes, moved_end, _points_toward_end(strokes, fixed_end)[-1])
    _chain_strokes(joined, tolerance)
    return bool(used_ends)


def _points_toward_end(strokes: list[Stroke], end: int) -> Array:
    """Return the points of stroke `end // 2`, ordered so that this end comes last. An even `end` is its start."""
    return strokes[end // 2].points[:: 1 if end % 2 else -1]


def _move_end(strokes: list[Stroke], end: int, target: complex) -> None:
    """Replace stroke `end // 2` in the list by one that has this end at `target`, without making a kink."""
    points = _points_toward_end(strokes, end)
    gap = target - points[-1]
    last_side = points[-1] - points[-2]
    distances_to_end = arc_lengths(points[::-1])[::-1]  # the first is the stroke's whole length
    if abs(last_side) > max(3 * abs(gap), distances_to_end[0] / 50):
        # A long straight side is simply aimed at the target.
        points = np.append(points[:-1], target)
    elif abs(np.angle(gap / last_side)) < _COLLINEAR_TOLERANCE:
        # The target lies straight ahead, so the stroke is extended to it.
        points = np.append(points, target)
    else:
        # The move fades out along the curve by a smoothstep, slowly enough to leave the curvature alone.
        fade = np.clip(1 - distances_to_end / min(distances_to_end[0] / 2, 200 * abs(gap)), 0, 1)
        points = np.append((points + gap * fade**2 * (3 - 2 * fade))[:-1], target)
    strokes[end // 2] = replace(strokes[end // 2], points=points[:: 1 if end % 2 else -1])


def _snap_ends_to_strokes(joined: JoinedStrokes, tolerance: float, hairline_gap: float) -> None:
    """Join each free end to another stroke that it overlaps, or that has a vertex within `hairline_gap` mm of it.

    The other stroke is split at the joint, so that the strokes meet there at their ends.
    """
    strokes = joined.open_strokes
    if not strokes:
        return
    tree = shapely.STRtree([shapely.LineString(to_xy(stroke.points)) for stroke in strokes])
    cuts_by_stroke: dict[int, list[complex]] = defaultdict(list)
    for end in _free_ends(strokes, tolerance).tolist():
        previous, tip = _points_toward_end(strokes, end)[-2:]
        # If this point, a little way back from the tip, lies on another stroke, then the two strokes overlap.
        behind_tip = shapely.Point(to_xy(tip + (previous - tip) * min(1, 4 * hairline_gap / abs(previous - tip))))
        for k in tree.query(shapely.Point(to_xy(tip)), "dwithin", hairline_gap).tolist():
            if k == end // 2 or len(strokes[k].points) < 2:
                continue
            near_vertices = strokes[k].points[np.abs(strokes[k].points - tip) <= hairline_gap]
            if len(near_vertices):
                _move_end(strokes, end, target := near_vertices[np.abs(near_vertices - tip).argmin()])
                cuts_by_stroke[k].append(target)
            elif tree.geometries[k].distance(behind_tip) <= tolerance:
                cuts_by_stroke[k].append(tip)
            break
    joined.open_strokes = [
        piece for k, stroke in enumerate(strokes) for piece in _split_stroke(stroke, cuts_by_stroke.get(k, []))
    ]
    _chain_strokes(joined, tolerance)


def _split_stroke(stroke: Stroke, cut_points: list[complex]) -> list[Stroke]:
    """Return the pieces into which a stroke falls when it is cut at its nearest point to each of `cut_points`."""
    if not cut_points:
        return [stroke]
    s = arc_lengths(stroke.points)
    s_cuts = np.unique(
        [0, s[-1], *shapely.LineString(to_xy(stroke.points)).project(shapely.points(to_xy(np.array(cut_points))))]
    )
    epsilon = 1e-9 * s[-1]
    s_by_piece = (
        np.concatenate([[start], s[(s > start + epsilon) & (s < stop - epsilon)], [stop]])
        for start, stop in pairwise(s_cuts)
        if stop - start > epsilon
    )
    return [replace(stroke, points=np.interp(s_piece, s, stroke.points)) for s_piece in s_by_piece]


def _networks_to_loops(joined: JoinedStrokes, tolerance: float) -> None:
    """Replace every network of branching open strokes that encloses an area by its outer loop.

    The places where a network branches are recorded. Strokes that only dangle from it stay open.
    """
    strokes = joined.open_strokes
    if not strokes:
        return
    nodes = _endpoint_nodes(strokes, tolerance)
    # Dangling strokes are peeled off until every end that is left meets another.
    in_network = np.ones(len(strokes), dtype=bool)
    while True:
        node_degrees = np.bincount(nodes[in_network].ravel(), minlength=nodes.size)
        is_dangling = in_network & (node_degrees[nodes] < 2).any(1)
        if not is_dangling.any():
            break
        in_network &= ~is_dangling
    node_points = np.zeros(nodes.size, dtype=complex)
    node_points[nodes.ravel()] = _endpoints(strokes)
    network_labels = _component_labels(nodes.size, nodes[in_network])[nodes[:, 0]]  # one for each stroke
    for label in np.unique(network_labels[in_network]):
        members = np.flatnonzero(in_network & (network_labels == label))
        # The ends that meet are made exactly equal, or the strokes would enclose no area.
        welded = [
            replace(
                strokes[k],
                points=np.concatenate([node_points[nodes[k, :1]], strokes[k].points[1:-1], node_points[nodes[k, 1:]]]),
            )
            for k in members
        ]
        joined.loops += enclosed_outlines(welded)
    joined.branches += node_points[node_degrees > 2].tolist()
    joined.open_strokes = [stroke for stroke, is_used in zip(strokes, in_network, strict=True) if not is_used]
    _chain_strokes(joined, tolerance)


def broken_outlines(strokes: list[Stroke]) -> list[list[Stroke]]:
    """Group open strokes that follow on from each other across gaps too wide to repair.

    Each end is linked to its two nearest ends, if the gap is at most 30 % of the length of the longer stroke.
    """
    if not strokes:
        return []
    endpoints = _endpoints(strokes)
    lengths = np.repeat([polyline_length(stroke.points) for stroke in strokes], 2)
    # The axes are (end, neighbour), and each end is among its own neighbours.
    distances, neighbors = cKDTree(to_xy(endpoints)).query(to_xy(endpoints), k=min(3, len(endpoints)))
    ends, ranks = np.nonzero(distances <= 0.3 * np.maximum(lengths[:, None], lengths[neighbors]))
    labels = _component_labels(len(strokes), np.column_stack([ends // 2, neighbors[ends, ranks] // 2]))
    groups = defaultdict(list)
    for stroke, label in zip(strokes, labels.tolist(), strict=True):
        groups[label].append(stroke)
    return list(groups.values())


def widest_gap_position(strokes: list[Stroke]) -> complex:
    """Return the endpoint of the strokes that is farthest from its nearest other endpoint."""
    endpoints = _endpoints(strokes)[::-1]  # reversed, so that the later end wins a tie
    gap_widths = cKDTree(to_xy(endpoints)).query(to_xy(endpoints), k=2)[0][:, 1]
    return complex(endpoints[gap_widths.argmax()])
