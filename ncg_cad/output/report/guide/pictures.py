"""The guide's pictures, as SVG: oblique views of the parts, and plans of the timing marks.

Every part is a few upright prisms. Seen from above, a point hides only those that are lower than itself, so the prisms
are cut into slices and painted from the bottom up. That is the painter's algorithm, and here it is exact.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from html import escape
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.palette import to_hex_color
from ncg_cad.base.polylines import polygons_in
from ncg_cad.kit.kit import Kit
from ncg_cad.kit.marking.timing import TimingMark
from ncg_cad.kit.model.parts import GearPart, KitPart

_AZIMUTH, _ELEVATION = np.radians(-20), np.radians(38)  # of the view
_DETAIL = 0.08  # mm; the outlines in a view are simplified to within this
_SIDE_SHADE = 0.72  # the brightness of a part's sides, against that of its top
_PALE = 0.72  # how far the parts of earlier steps are faded towards white
_EXPLODED_GAP = 3.0  # mm between the levels of an exploded view, beyond what keeps a wide part from hiding the next
# The width over the height of the space that the page gives a picture, by which its captions are sized.
_STEP_ASPECT, _EXPLODED_ASPECT = 1.5, 0.5
_INK, _MARK_COLOR = "#1d2330", "#d6142e"
_FACE_COLOR, _LOWER_COLOR = "#e9edf3", "#c9d0dc"  # in a plan, of an upper face and of all else


class _Prism(NamedTuple):
    """One prism of a part, as the view turns it."""

    part: KitPart
    loops: list[Array]  # anticlockwise round the material
    bottom: float
    top: float


def _loops(area: shapely.Geometry, detail: float) -> list[Array]:
    """Return the closed boundaries of an area, each with the material on its left."""
    polygons = polygons_in(shapely.orient_polygons(area.simplify(detail)))
    return [
        from_xy(shapely.get_coordinates(ring))
        for polygon in polygons
        for ring in (polygon.exterior, *polygon.interiors)
    ]


def _path(loops: Sequence[Array], decimals: int = 1) -> str:
    """Return the `d` attribute of a path through some loops. SVG's y axis points down."""
    return "".join(
        "M" + " ".join(f"{x:g},{y:g}" for x, y in to_xy(loop.conj()).round(decimals).tolist()) + "Z" for loop in loops
    )


def _project(points: Array, z: float) -> Array:
    return points.real + 1j * (points.imag * np.sin(_ELEVATION) + z * np.cos(_ELEVATION))


def _near_sides(prism: _Prism, bottom: float, top: float) -> Iterator[Array]:
    """Yield the outline in the picture of each strip of a prism's sides that faces the viewer, between two heights."""
    for loop in prism.loops:
        faces_viewer = np.concatenate([[False], np.diff(loop.real) > 0, [False]])
        for start, end in np.flatnonzero(np.diff(faces_viewer)).reshape(-1, 2):
            # Each strip reaches a little into the slice below, so that no seam shows between them.
            yield np.concatenate(
                [
                    _project(loop[start : end + 1], max(bottom - 0.3, prism.bottom)),
                    _project(loop[start : end + 1], top)[::-1],
                ]
            )


class KitViews:
    """Draws a kit as it stands when its timing marks are in line."""

    def __init__(self, kit: Kit):
        self.kit = kit
        self._prisms: dict[KitPart, list[_Prism]] = {}
        self._markings: dict[KitPart, list[Array]] = {}
        for part in kit.parts:
            self._prisms[part] = [
                _Prism(part, self._in_view(part, plan), bottom, top) for plan, bottom, top in part.layers()
            ]
            self._markings[part] = self._in_view(part, kit.markings.areas.get(part.label, shapely.Polygon()))

    def _in_view(self, part: KitPart, area: shapely.Geometry) -> list[Array]:
        pose = part.pose(self.kit.markings.phi)
        return [pose.transform(loop) * np.exp(1j * _AZIMUTH) for loop in _loops(area, _DETAIL)]

    def assembled(self, new: Collection[KitPart], earlier: Collection[KitPart], captions: Mapping[KitPart, str]) -> str:
        """Return a view of some new parts in their places among earlier ones, which are pale.

        If there are captions, the axles at which the new parts go, or which stand on them, are named too.
        """
        elements, outlines = self._paint(dict.fromkeys([*earlier, *new], 0.0), set(earlier))
        targets = [(self._upper_end(part, outlines[part]), text) for part, text in captions.items()]
        targets += self._axle_targets(new) if captions else []
        return _captioned(elements, np.concatenate(list(outlines.values())), targets, _STEP_ASPECT)

    @staticmethod
    def _upper_end(part: KitPart, points: Array) -> Array:
        """Return the points of a part to which its caption may lead. A bolt or a pin shows only its upper end."""
        return points[points.imag > points.imag.max() - 1] if part.role == "bought" else points

    def _axle_targets(self, parts: Collection[KitPart]) -> list[tuple[Array, str]]:
        """Return the point in the picture and the name of each axle at which one of the parts goes or is fixed."""
        joints = {part.joint for part in parts}
        frames = [part for part in parts if part.role == "frame"]
        targets = {}
        for gear in (gear for gear in self.kit.gears if gear.joint):
            stands_on_frame = any(frame.z < gear.z for frame in frames) and (
                gear.gear.is_central or not self._is_carriers_base(frames)
            )
            if gear.joint in joints or stands_on_frame:
                point = gear.pose(self.kit.markings.phi).translation * np.exp(1j * _AZIMUTH)
                z = max(part.top for part in parts if part.joint == gear.joint or part in frames)
                targets[gear.joint] = np.atleast_1d(_project(point, z))
        return [(point, joint) for joint, point in targets.items()]

    def _is_carriers_base(self, frames: Collection[KitPart]) -> bool:
        return self.kit.bench.base in frames and self.kit.machine.options.carrier is not None

    def exploded(self, captions: Mapping[KitPart, str]) -> str:
        """Return a view in which each level of parts is lifted clear of those below it."""
        lifts, height = dict[KitPart, float](), 0.0
        for _, group in groupby(sorted(self.kit.parts, key=lambda part: part.z), key=lambda part: round(part.z, 3)):
            parts = list(group)
            depth = max(float(np.ptp(np.concatenate(self._prisms[part][0].loops).imag)) for part in parts)
            gap = _EXPLODED_GAP + 0.22 * depth * np.tan(_ELEVATION)
            lift = height + gap - min(prism.bottom for part in parts for prism in self._prisms[part])
            lifts |= dict.fromkeys(parts, lift)
            height = lift + max(prism.top for part in parts for prism in self._prisms[part]) + gap / 2
        elements, outlines = self._paint(lifts, set())
        targets = [(outlines[part], text) for part, text in captions.items()]
        return _captioned(elements, np.concatenate(list(outlines.values())), targets, _EXPLODED_ASPECT)

    def _paint(self, lifts: Mapping[KitPart, float], pale: set[KitPart]) -> tuple[list[str], dict[KitPart, Array]]:
        """Return the elements that show some parts, each raised by its lift in mm, and each part's points in them."""
        prisms = [
            prism._replace(bottom=round(prism.bottom + lift, 3), top=round(prism.top + lift, 3))
            for part, lift in lifts.items()
            for prism in self._prisms[part]
            if prism.loops
        ]
        prisms.sort(key=lambda prism: -prism.loops[0].imag.min())  # from the back to the front

        def color(part: KitPart, shade: float) -> str:
            red, green, blue = (shade * value + (1 - shade * value) * _PALE * (part in pale) for value in part.color)
            return to_hex_color((red, green, blue))

        elements = []
        for bottom, top in pairwise(sorted({min(prism.bottom for prism in prisms), *(prism.top for prism in prisms)})):
            for prism in (prism for prism in prisms if prism.bottom < top <= prism.top):
                sides = list(_near_sides(prism, max(bottom, prism.bottom), top))
                elements.append(f'<path d="{_path(sides)}" fill="{color(prism.part, _SIDE_SHADE)}" class="s"/>')
            for part, loops, *_ in (prism for prism in prisms if prism.top == top):
                style = f'fill="{color(part, 1)}" stroke="{color(part, 0.45)}" stroke-width=".15"'
                elements.append(f'<path d="{_path([_project(loop, top) for loop in loops])}" {style}/>')
                if (
                    part not in pale
                    and abs(part.z + part.thickness + lifts[part] - top) < 2e-3
                    and self._markings[part]
                ):
                    elements.append(
                        f'<path d="{_path([_project(loop, top) for loop in self._markings[part]], 2)}" fill="{_INK}"/>'
                    )
        outlines = {
            part: np.concatenate(
                [
                    _project(prism.loops[0], z)
                    for prism in prisms
                    if prism.part is part
                    for z in (prism.bottom, prism.top)
                ]
            )
            for part in lifts
        }
        return elements, outlines

    def timing_plan(self, gears: Sequence[GearPart], focus: Sequence[TimingMark] = ()) -> str:
        """Return a plan of one plane's gears with their marks in red. With a `focus`, it is close to those marks."""
        markings = self.kit.markings
        areas = []
        for gear in gears:
            wedges = [mark.wedge for mark in markings.timing_marks if mark.gear is gear and mark.wedge]
            areas += [(gear, layer.plan, _LOWER_COLOR) for layer in gear.layers()]
            areas += [(gear, gear.face, _FACE_COLOR), (gear, markings.areas[gear.label], _INK)]
            areas += [(gear, wedge, _MARK_COLOR) for wedge in wedges]
        elements, points = self._plan(areas)
        if not focus:
            return _svg(elements, points, margin=2)
        middle = np.mean([mark.gear.pose(markings.phi).transform(np.asarray(mark.pitch_point)) for mark in focus])
        return _svg(elements, np.array([middle]), margin=3.2 * gears[0].gear.part.module + 6)

    def feet_plan(self, feet: Sequence[KitPart]) -> str:
        """Return a plan of the base, with the feet that are glued under it."""
        base = self.kit.bench.base
        areas = [(base, base.face, _FACE_COLOR), (base, self.kit.markings.areas[base.label], _INK)]
        return _svg(*self._plan(areas + [(foot, foot.face, _MARK_COLOR) for foot in feet]), margin=2)

    def _plan(self, areas: Sequence[tuple[KitPart, shapely.Geometry, str]]) -> tuple[list[str], Array]:
        """Return the elements that show areas of some parts from above, each in its colour, and all their points."""
        elements, points = [], []
        for part, area, fill in areas:
            loops = [part.pose(self.kit.markings.phi).transform(loop) for loop in _loops(area, _DETAIL / 4)]
            stroke = _INK if fill in (_FACE_COLOR, _LOWER_COLOR) else "none"
            elements.append(f'<path d="{_path(loops, 2)}" fill="{fill}" stroke="{stroke}" stroke-width=".12"/>')
            points += loops
        return elements, np.concatenate(points)


def _captioned(elements: list[str], points: Array, targets: Sequence[tuple[Array, str]], aspect: float) -> str:
    """Return a picture of some `points`, with a column of captions on each side.

    Each target has the points of one thing and its caption. A line leads from the caption to the nearest of them.
    """
    left, right = points.real.min(), points.real.max()
    text_size = max(right - left, aspect * np.ptp(points.imag)) / 42
    corners = [points]
    for side, edge in ((-1, left), (1, right)):
        on_this_side = [
            (complex(outline[(side * outline.real + 0.01 * outline.imag).argmax()]), text)
            for outline, text in targets
            if (outline.real.mean() > (left + right) / 2) == (side > 0)
        ]
        y = -np.inf
        for target, text in sorted(on_this_side, key=lambda item: item[0].imag):
            x, y = edge + side * 2 * text_size, max(target.imag, y + 1.3 * text_size)
            line = _path([np.array([target, complex(x, y)])])
            anchor = "start" if side > 0 else "end"
            elements.append(
                f'<path d="{line}" stroke="{_INK}" stroke-width="{text_size / 22:.2f}"/>'
                f'<text x="{x + side * text_size / 3:.1f}" y="{0.35 * text_size - y:.1f}" font-size="{text_size:.1f}" '
                f'text-anchor="{anchor}">{escape(text)}</text>'
            )
            corners.append(np.array([complex(x + side * 0.58 * text_size * len(text), y)]))
    return _svg(elements, np.concatenate(corners), margin=text_size)


def _svg(elements: Sequence[str], points: Array, margin: float) -> str:
    """Return an SVG picture whose view holds some points."""
    view = (
        points.real.min() - margin,
        -points.imag.max() - margin,
        np.ptp(points.real) + 2 * margin,
        np.ptp(points.imag) + 2 * margin,
    )
    view_box = " ".join(f"{value:.1f}" for value in view)
    return f'<svg viewBox="{view_box}" fill-rule="evenodd" stroke-linejoin="round">{"".join(elements)}</svg>'
