"""The closed curve in a drawing, a picture, a solid or an x-y file, with an account of how it was read."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import shapely

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError, FileError, NcgError, did_you_mean, errors_prefixed_with, short_repr
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.polylines import bounding_size, outer_loop
from ncg_cad.base.units import Unit
from ncg_cad.reading.account import Reading, counted
from ncg_cad.reading.tables.table import Table, last_digit
from ncg_cad.reading.text import any_bytes

from .sheet import MOST_SAMPLES, Sheet, Stroke

SUFFIXES = (".dxf", ".svg")
PICTURES, SOLIDS = ("PNG", "JPEG"), ("STL", "STEP")
SUFFIXES_OF_IMAGES = (".png", ".jpg", ".jpeg", ".stl", ".step", ".stp")
_PIXEL_NOISE = 0.6  # pixels by which a traced edge may stray
_NOTICEABLE_GAP = 2e-3  # of the curve's size


@dataclass(frozen=True, eq=False)
class Drawing:
    loop: Array  # anticlockwise, in mm, with y up and no closing point
    reading: Reading
    resolution: float = 0.0  # mm: the last decimal place of a table's coordinates
    grain: float = 0.0  # mm: the step to which the coordinates seem to be rounded, in any file
    y_down: bool = False  # on the page, as in SVG
    bore: complex | None = None  # the centre of a round hole that is drawn in it
    holes: tuple[Array, ...] = ()  # all closed curves inside it, the largest first
    noise: float = 0.0  # mm by which the edges of a picture may stray

    @classmethod
    def from_table(cls, table: Table) -> Self:
        points = from_xy(table.rows * table.scales)
        steps, hull = np.abs(np.roll(points, -1) - points), shapely.MultiPoint(to_xy(points)).convex_hull
        mended = table.reading.mended
        # Rows in no order zigzag across the shape; they are put in order round their middle.
        zigzags = len(points) > 8 and steps.sum() > 3 * hull.length and steps.mean() > 0.05 * bounding_size(points)
        if zigzags and not shapely.LinearRing(to_xy(points)).is_simple:
            points = points[np.argsort(np.angle(points - points.mean()))]
            mended += ("rows in no order, sorted round their middle",)
        loop = _tidy(points)
        reading = replace(table.reading, size=_size(loop), mended=mended)
        return cls(loop, reading, max(table.scales * table.resolution), max(table.scales * table.grain))

    def sized(self, size: float) -> Self:
        """With the longer side of its box so long. Nothing about its unit is then in doubt."""
        scale = size / bounding_size(self.loop)
        reading = replace(
            self.reading,
            size=_size(self.loop * scale),
            unit="mm",
            unit_reason="as `size` says",
            size_doubts=(),
            unusable="",
        )
        lengths = {name: getattr(self, name) * scale for name in ("loop", "resolution", "grain", "noise")}
        holes, bore = tuple(hole * scale for hole in self.holes), self.bore and self.bore * scale
        return replace(self, reading=reading, holes=holes, bore=bore, **lengths)

    def from_page(self, point: complex) -> complex:
        return point.conjugate() if self.y_down else point

    def on_page(self, point: complex, digits: int = 3) -> list[float]:
        """A point as the user would type it."""
        return _on_page(point, self.y_down, digits)


def read_image(path: Path, kind: str, unit: Unit | None) -> Drawing:
    """A picture or a solid. `unit` is that of a pixel, or of an STL file's coordinates."""
    from .areas import Areas, circle_in

    data, doubt, doubts, overlay, noise = any_bytes(path, limits.MAX_IMAGE_BYTES), None, [], b"", 0.0
    name, reason, scale = (unit.name, "as `unit` says", unit.factor) if unit else ("mm", "", 1.0)
    if kind in PICTURES:
        from .picture import read_picture

        picture = read_picture(data, path)
        areas, found, overlay, dots = picture.areas, picture.found, picture.overlay, picture.dots_per_inch
        if not unit:
            name, reason, scale = (
                "px",
                f"at {dots or 96} to the inch" + ", as the file says" * bool(dots),
                25.4 / (dots or 96),
            )
            doubt = Finding.from_facts("picture-size", file=path.name, dots=dots or 96)
        scale *= picture.step
        noise = _PIXEL_NOISE * scale
        doubts += [Finding.from_facts("picture-cropped", file=path.name)] * picture.is_cropped
    else:
        from .solid import read_section

        section = read_section(data, kind, path)
        areas, found = section.areas, f"the middle section of a solid, seen from {section.seen_from}"
        if kind == "STEP" and unit:
            raise DrawingError("a STEP file states its own; leave it out, or give `size`", key="unit")
        if not unit:
            reason = "as the file says" if kind == "STEP" else "assumed, since STL has no unit"
            doubt = Finding.from_facts("unit-assumed", file=path.name, says="has no unit") if kind == "STL" else None
        doubts += [Finding.from_facts("sides-lean", file=path.name)] * (not section.plane.is_prism)
    areas = Areas([shapely.transform(own, lambda points: points * scale) for own in areas.polygons])
    loop, holes = _tidy(outer_loop(areas.polygons[0])), areas.holes
    circles = (
        circle_in(hole, noise) for hole in holes[:20] if 8 * noise < bounding_size(hole) < 0.7 * min(_size(loop))
    )
    told = (*doubts, *areas.doubts(path.name))
    reading = Reading(
        path.name, found, name, reason, _size(loop), areas.passed_over, (), told, (doubt,) if doubt else (), "", overlay
    )
    bore = next((circle[0] for circle in circles if circle), None)
    return Drawing(loop, reading, y_down=kind in PICTURES, bore=bore, holes=holes, noise=noise)


def read_drawing(
    path: Path, unit: Unit | None, layer: str | None, element: str | None, may_cross: bool, has_teeth: bool = False
) -> Drawing:
    """`layer` and `element` narrow the choice of curve to what has that name.

    A line that crosses itself is followed if it `may_cross`, and else its outside is taken. Of a gear that is
    drawn with its pitch curve, that is taken unless the one that `has_teeth` is wanted.
    """
    from .choosing import choose, is_pitch_line

    sheet = _read_sheet(path, unit)
    with errors_prefixed_with(path):
        strokes = _named(_named(sheet.strokes, "layer", layer), "id", element)
        if has_teeth:
            strokes = [stroke for stroke in strokes if not is_pitch_line(stroke)] or strokes
        elif any("OUTLINE" in stroke.layers for stroke in strokes):  # as in our own files, where it is switched off
            strokes = [replace(own, hidden="") if "PITCH" in own.layers else own for own in strokes]
        # Whoever names a hidden thing means it.
        shown = [stroke for stroke in strokes if not stroke.hidden] or (strokes if layer or element else [])
        hidden = Counter(stroke.hidden for stroke in strokes if stroke.hidden and len(shown) < len(strokes))
        choice = choose(shown, sheet, may_cross)
        if (part := choice.part) is None or part.broken_at is not None:
            if part is None and not choice.joined.open:
                raise DrawingError(_nothing_to_read(hidden + sheet.unread))
            end = _on_page(part.broken_at if part else choice.joined.open[0].points[-1], sheet.y_down)
            raise DrawingError(f"the outline is not closed; it ends at [{end[0]:g}, {end[1]:g}], so join it there")
        loop = _tidy(part.stroke.whole if may_cross and part.stroke.whole is not None else outer_loop(part.area))

    unnamed = Counter({"curve(s) with another name": len(sheet.strokes) - len(strokes)})
    doubts = list(choice.guesses)
    if sheet.page is not None and 0.01 < (part.area - sheet.page).area / part.area.area < 0.999:
        doubts.append(Finding.from_facts("off-the-page"))
    mended = [counted(choice.joined.doubled, "doubled line")] if choice.joined.doubled else []
    if gaps := _gaps_along(part.area.exterior, choice.joined.gaps):
        mended.append(f"{counted(len(gaps), 'gap')} of up to {max(gaps):.2g} mm")
        if max(gaps) > _NOTICEABLE_GAP * bounding_size(loop):
            doubts.append(Finding.from_facts("gap-closed", width=max(gaps)))
    reading = Reading(
        source=path.name,
        found="a closed curve" + _whereabouts(part.stroke),
        unit=sheet.unit,
        unit_reason=sheet.unit_reason,
        size=_size(loop),
        passed_over=_listed(unnamed + hidden + choice.passed_over + sheet.unread),
        mended=tuple(mended),
        doubts=tuple(replace(doubt, facts={"file": path.name, **doubt.facts}) for doubt in doubts),
        size_doubts=(sheet.size_doubt,) if sheet.size_doubt else (),
    )
    grain = sheet.millimetres * last_digit(to_xy(loop).ravel() / sheet.millimetres)
    bore = choice.bore.circle[0] if choice.bore and choice.bore.circle else None
    return Drawing(
        loop, reading, grain=grain, y_down=sheet.y_down, bore=bore, holes=tuple(own.loop for own in choice.holes)
    )


def _gaps_along(edge: shapely.LinearRing, gaps: list[tuple[complex, float]]) -> list[float]:
    """The widths of those of the closed gaps that are on this outline."""
    return [width for spot, width in gaps if edge.dwithin(shapely.Point(spot.real, spot.imag), 2 * width)]


def _read_sheet(path: Path, unit: Unit | None) -> Sheet:
    kind = path.suffix[1:].upper()
    if kind == "DXF":
        from .dxf import read_sheet
    else:
        from .svg import read_sheet
    try:
        sheet = read_sheet(path, unit)
    except FileError:  # which names the file
        raise
    except NcgError as error:
        raise DrawingError(f"{path}: {error}") from None
    except Exception as error:  # the parsers raise errors of many kinds on a damaged file
        raise DrawingError(f"{path} is not a readable {kind} file: {short_repr(error, 120)}") from None
    sheet.strokes = [stroke for stroke in sheet.strokes if len(stroke.points) > 1]
    if not all((np.abs(stroke.points) < 1e9).all() for stroke in sheet.strokes):
        raise DrawingError(
            f"{path} reaches beyond 1000 km when it is read in {sheet.unit}; set `unit`, or mend the file"
        )
    if sum(len(stroke.points) for stroke in sheet.strokes) > MOST_SAMPLES:
        raise DrawingError(f"{path} holds too many curves; keep only the outline")
    return sheet


def _named(strokes: list[Stroke], key: str, name: str | None) -> list[Stroke]:
    if name is None:
        return strokes
    names = [stroke.layers if key == "layer" else stroke.ids for stroke in strokes]
    for spelling in (str, str.lower):
        if found := [s for s, own in zip(strokes, names, strict=True) if spelling(name) in map(spelling, own)]:
            return found
    known = sorted(frozenset().union(*names))
    hint = did_you_mean(name, known[:30]) if known else f"it names none, so leave `{key}` out"
    raise DrawingError(f"nothing is drawn with {key} = {short_repr(name)}; {hint}")


def _nothing_to_read(passed_over: Counter[str]) -> str:
    only = f", only {', '.join(_listed(passed_over))}" if passed_over else ""
    return (
        f"it holds no usable lines or curves{only}; draw the outline with visible lines or paths, or name a hidden "
        "one with `layer` or `id`"
    )


def _listed(nouns: Counter[str]) -> tuple[str, ...]:
    return tuple(counted(count, noun) for noun, count in nouns.items())


def _whereabouts(stroke: Stroke) -> str:
    return f" on layer {', '.join(sorted(stroke.layers)[:3])}" if stroke.layers else ""


def _on_page(point: complex | None, y_down: bool, digits: int = 3) -> list[float]:
    assert point is not None
    return [round(float(point.real), digits) + 0.0, round(float(-point.imag if y_down else point.imag), digits) + 0.0]


def _size(loop: Array) -> tuple[float, float]:
    return float(np.ptp(loop.real)), float(np.ptp(loop.imag))


def _tidy(points: Array) -> Array:
    size = bounding_size(points)
    points = points[np.abs(points - np.roll(points, -1)) > 1e-6 * size]
    if len(points) < 3 or shapely.MultiPoint(to_xy(points)).convex_hull.area < 1e-4 * size**2:
        raise DrawingError("the points enclose no area; give x and y in order round the outline")
    return points if shapely.LinearRing(to_xy(points)).is_ccw else points[::-1]
