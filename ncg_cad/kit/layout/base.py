"""Finish the base, with a tab by which to hold it, clamp it or screw it down, and with any feet that it needs."""

from collections.abc import Sequence

import numpy as np
import shapely

from ncg_cad.base.numeric import from_xy, to_xy
from ncg_cad.base.polylines import outer_loop
from ncg_cad.kit.model.parts import GROUND, KitPart, disc
from ncg_cad.parts.body.plate import Boss, hull_of_bosses

from .workbench import FINGER_ROOM, Workbench

TAB_RADIUS = 16.0  # mm; it has room for a clamp's jaw, or for two fingers
_TAB_GAP = 2.0  # mm between the tab and the space that any part or the fingers on the knob pass through
_SCREW_HOLE, _SCREW_SPACING = 4.5, 18.0  # mm; the tab's two holes take wood screws of 4 mm
_FOOT_RADIUS = 9.0  # mm
_FOOT_DIRECTIONS = np.radians([125, 235])  # of the first two feet, from that of the tab
_POSES_PER_TURN = 90


def finish_base(bench: Workbench) -> complex:
    """Give the base its outline, its tab and its feet. Return the middle of the tab."""
    base, process = bench.base, bench.process
    covered = shapely.union_all([disc(*boss) for boss in bench.base_bosses]).convex_hull
    taken = shapely.union_all([_swept_hull(bench, part) for part in process.parts if part is not base])
    # The tab goes where it adds least to the base.
    blocked = taken.buffer(TAB_RADIUS + _TAB_GAP, 8).union(covered.buffer(-TAB_RADIUS))
    candidates = np.concatenate([outer_loop(piece) for piece in shapely.get_parts(shapely.segmentize(blocked, 5))])
    coarse = covered.simplify(0.5)
    tab = complex(min(candidates, key=lambda point: round(coarse.union(disc(point, TAB_RADIUS)).convex_hull.area)))
    outward = np.exp(1j * np.angle(tab - complex(*covered.centroid.coords[0])))
    tab_feet = process.feet(base, "tab-foot", [Boss(tab, TAB_RADIUS)])
    feet = process.feet(base, "foot", _foot_places(covered, bench.base_bosses, outward, tab))
    for part in (base, *tab_feet):
        for side in (-1, 1):
            part.drill(tab + 0.5j * side * _SCREW_SPACING * outward, _SCREW_HOLE)
    foot_bosses = [Boss(foot.center, _FOOT_RADIUS) for foot in feet]
    base.outline = hull_of_bosses([*bench.base_bosses, Boss(tab, TAB_RADIUS), *foot_bosses])
    return tab


def _swept_hull(bench: Workbench, part: KitPart) -> shapely.Geometry:
    """Return the convex hull of all that a part sweeps, with the room for fingers round a knob."""
    hull = part.plan.convex_hull.buffer(FINGER_ROOM if part in bench.knob else 0).simplify(0.2)
    chain = bench.machine.chain
    phi = np.array([bench.start_angle]) if part.link is GROUND else np.radians(chain.display_angles(_POSES_PER_TURN))
    points = part.pose(phi[:, None]).transform(from_xy(shapely.get_coordinates(hull)))
    return shapely.linestrings(to_xy(points.ravel())).convex_hull.simplify(0.2)


def _foot_places(covered: shapely.Polygon, bosses: Sequence[Boss], outward: complex, tab: complex) -> list[Boss]:
    """Return places for feet just outside the area that the base has `covered`, and so clear of all bolts' heads.

    Two stand opposite the tab. More are added until the middle of every boss is within the feet, so that nothing tips.
    """
    edge = from_xy(shapely.get_coordinates(covered))

    def farthest(direction: complex) -> complex:
        return complex(edge[(edge * direction.conjugate()).real.argmax()] + _FOOT_RADIUS * direction)

    centers = [farthest(direction) for direction in outward * np.exp(1j * _FOOT_DIRECTIONS)]
    for boss in bosses:
        support = shapely.multipoints(to_xy(np.array([tab, *centers]))).convex_hull
        nearest, middle = from_xy(shapely.get_coordinates(shapely.shortest_line(support, disc(boss.center, 1))))
        if abs(middle - nearest) > _FOOT_RADIUS / 2:
            center = farthest((middle - nearest) / abs(middle - nearest))
            centers += (
                [center] if min(abs(center - other) for other in (tab, *centers)) > TAB_RADIUS + _FOOT_RADIUS else []
            )
    return [Boss(center, _FOOT_RADIUS) for center in centers]
