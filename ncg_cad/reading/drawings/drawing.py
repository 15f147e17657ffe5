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
from ncg_cad.reading.report import ReadingReport, format_count
from ncg_cad.reading.tables.table import Table, decimal_resolution
from ncg_cad.reading.text import read_raw_bytes

from .sheet import MAX_SAMPLES, DrawingSheet, Stroke

VECTOR_SUFFIXES = (".dxf", ".svg")
PICTURE_FORMATS = ("PNG", "JPEG")
SOLID_FORMATS = ("STL", "STEP")
PICTURE_AND_SOLID_SUFFIXES = (".png", ".jpg", ".jpeg", ".stl", ".step", ".stp")
_PIXEL_NOISE = 0.6  # pixels by which a traced edge may stray
_NOTICEABLE_GAP = 2e-3  # of the curve's size


@dataclass(frozen=True, eq=False)
class Drawing:
    loop: Array  # anticlockwise, in mm, with y up and no closing point
    reading: ReadingReport
    resolution: float = 0.0  # mm: the last decimal place of a table's coordinates
    rounding_step: float = 0.0  # mm: the step to which the coordinates seem to be rounded, in any file
    y_down: bool = False  # on the page, as in SVG
    bore: complex | None = None  # the centre of a round hole that is drawn in it
    holes: tuple[Array, ...] = ()  # all closed curves inside it, the largest first
    noise: float = 0.0  # mm by which the edges of a picture may stray

    @classmethod
    def from_table(cls, table: Table) -> Self:
        points = from_xy(table.rows * table.scales)
        steps = np.abs(np.roll(points, -1) - points)
        hull = shapely.MultiPoint(to_xy(points)).convex_hull
        mended = table.reading.repairs
        # Rows in no order zigzag across the shape; they are put in order round their middle.
        zigzags = len(points) > 8 and steps.sum() > 3 * hull.length and steps.mean() > 0.05 * bounding_size(points)
        if zigzags and not shapely.LinearRing(to_xy(points)).is_simple:
            points = points[np.argsort(np.angle(points - points.mean()))]
            mended += ("rows in no order, sorted round their middle",)
        loop = _normalize_loop(points)
        reading = replace(table.reading, size=_bounding_size(loop), repairs=mended)
        return cls(loop, reading, max(table.scales * table.resolution), max(table.scales * table.rounding_step))

    def scaled_to(self, size: float) -> Self:
        """With the longer side of its box so long. Nothing about its unit is then in doubt."""
        scale = size / bounding_size(self.loop)
        reading = replace(
            self.reading,
            size=_bounding_size(self.loop * scale),
            unit="mm",
            unit_reason="as `size` says",
            size_findings=(),
            unknown_unit_message="",
        )
        lengths = {name: getattr(self, name) * scale for name in ("loop", "resolution", "rounding_step", "noise")}
        holes = tuple(hole * scale for hole in self.holes)
        bore = self.bore and self.bore * scale
        return replace(self, reading=reading, holes=holes, bore=bore, **lengths)

    def from_page(self, point: complex) -> complex:
        return point.conjugate() if self.y_down else point

    def to_page(self, point: complex, digits: int = 3) -> list[float]:
        """A point as the user would type it."""
        return _to_page(point, self.y_down, digits)


def read_picture_or_solid(path: Path, kind: str, unit: Unit | None) -> Drawing:
    """A picture or a solid. `unit` is that of a pixel, or of an STL file's coordinates."""
    from .areas import FilledAreas, fit_circle

    data = read_raw_bytes(path, limits.MAX_IMAGE_BYTES)
    doubt = None
    doubts = []
    overlay = b""
    noise = 0.0
    name, reason, scale = (unit.name, "as `unit` says", unit.factor) if unit else ("mm", "", 1.0)
    if kind in PICTURE_FORMATS:
        from .picture import read_picture

        picture = read_picture(data, path)
        areas = picture.areas
        found = picture.description
        overlay = picture.overlay
        dots = picture.dots_per_inch
        if not unit:
            name = "px"
            reason = f"at {dots or 96} to the inch" + ", as the file says" * bool(dots)
            scale = 25.4 / (dots or 96)
            doubt = Finding.from_facts("picture-size", file=path.name, dots=dots or 96)
        scale *= picture.downscale_factor
        noise = _PIXEL_NOISE * scale
        doubts += [Finding.from_facts("picture-cropped", file=path.name)] * picture.is_cropped
    else:
        from .solid import read_section

        section = read_section(data, kind, path)
        areas = section.areas
        found = f"the middle section of a solid, seen from {section.view_direction}"
        if kind == "STEP" and unit:
            raise DrawingError("a STEP file states its own; leave it out, or give `size`", key="unit")
        if not unit:
            reason = "as the file says" if kind == "STEP" else "assumed, since STL has no unit"
            doubt = Finding.from_facts("unit-assumed", file=path.name, says="has no unit") if kind == "STL" else None
        doubts += [Finding.from_facts("sides-lean", file=path.name)] * (not section.plane.is_prism)
    areas = FilledAreas([shapely.transform(own, lambda points: points * scale) for own in areas.polygons])
    loop = _normalize_loop(outer_loop(areas.polygons[0]))
    holes = areas.holes
    circles = (
        fit_circle(hole, noise)
        for hole in holes[:20]
        if 8 * noise < bounding_size(hole) < 0.7 * min(_bounding_size(loop))
    )
    told = (*doubts, *areas.findings(path.name))
    reading = ReadingReport(
        path.name,
        found,
        name,
        reason,
        _bounding_size(loop),
        areas.ignored,
        (),
        told,
        (doubt,) if doubt else (),
        "",
        overlay,
    )
    bore = next((circle[0] for circle in circles if circle), None)
    return Drawing(loop, reading, y_down=kind in PICTURE_FORMATS, bore=bore, holes=holes, noise=noise)


def read_drawing(
    path: Path, unit: Unit | None, layer: str | None, element: str | None, may_cross: bool, has_teeth: bool = False
) -> Drawing:
    """`layer` and `element` narrow the choice of curve to what has that name.

    A line that crosses itself is followed if it `may_cross`, and else its outside is taken. Of a gear that is
    drawn with its pitch curve, that is taken unless the one that `has_teeth` is wanted.
    """
    from .part_selection import is_pitch_line, select_part

    sheet = _read_sheet(path, unit)
    with errors_prefixed_with(path):
        strokes = _filter_by_name(_filter_by_name(sheet.strokes, "layer", layer), "id", element)
        if has_teeth:
            strokes = [stroke for stroke in strokes if not is_pitch_line(stroke)] or strokes
        elif any("OUTLINE" in stroke.layers for stroke in strokes):  # as in our own files, where it is switched off
            strokes = [replace(own, hidden_reason="") if "PITCH" in own.layers else own for own in strokes]
        # Whoever names a hidden thing means it.
        shown = [stroke for stroke in strokes if not stroke.hidden_reason] or (strokes if layer or element else [])
        hidden = Counter(
            stroke.hidden_reason for stroke in strokes if stroke.hidden_reason and len(shown) < len(strokes)
        )
        choice = select_part(shown, sheet, may_cross)
        if (part := choice.part) is None or part.gap_position is not None:
            if part is None and not choice.joined_strokes.open_strokes:
                raise DrawingError(_empty_drawing_message(hidden + sheet.unsupported_counts))
            end = _to_page(
                part.gap_position if part else choice.joined_strokes.open_strokes[0].points[-1], sheet.y_down
            )
            raise DrawingError(f"the outline is not closed; it ends at [{end[0]:g}, {end[1]:g}], so join it there")
        loop = _normalize_loop(
            part.stroke.self_crossing_loop
            if may_cross and part.stroke.self_crossing_loop is not None
            else outer_loop(part.region)
        )

    unnamed = Counter({"curve(s) with another name": len(sheet.strokes) - len(strokes)})
    doubts = list(choice.findings)
    if sheet.page is not None and 0.01 < (part.region - sheet.page).area / part.region.area < 0.999:
        doubts.append(Finding.from_facts("off-the-page"))
    mended = (
        [format_count(choice.joined_strokes.duplicate_count, "doubled line")]
        if choice.joined_strokes.duplicate_count
        else []
    )
    if gaps := _gaps_along(part.region.exterior, choice.joined_strokes.gaps):
        mended.append(f"{format_count(len(gaps), 'gap')} of up to {max(gaps):.2g} mm")
        if max(gaps) > _NOTICEABLE_GAP * bounding_size(loop):
            doubts.append(Finding.from_facts("gap-closed", width=max(gaps)))
    reading = ReadingReport(
        source=path.name,
        description="a closed curve" + _describe_layers(part.stroke),
        unit=sheet.unit,
        unit_reason=sheet.unit_reason,
        size=_bounding_size(loop),
        ignored=_format_counts(unnamed + hidden + choice.ignored + sheet.unsupported_counts),
        repairs=tuple(mended),
        findings=tuple(replace(doubt, facts={"file": path.name, **doubt.facts}) for doubt in doubts),
        size_findings=(sheet.size_finding,) if sheet.size_finding else (),
    )
    grain = sheet.mm_per_unit * decimal_resolution(to_xy(loop).ravel() / sheet.mm_per_unit)
    bore = choice.bore.circle[0] if choice.bore and choice.bore.circle else None
    return Drawing(
        loop,
        reading,
        rounding_step=grain,
        y_down=sheet.y_down,
        bore=bore,
        holes=tuple(own.loop for own in choice.holes),
    )


def _gaps_along(edge: shapely.LinearRing, gaps: list[tuple[complex, float]]) -> list[float]:
    """The widths of those of the closed gaps that are on this outline."""
    return [width for spot, width in gaps if edge.dwithin(shapely.Point(spot.real, spot.imag), 2 * width)]


def _read_sheet(path: Path, unit: Unit | None) -> DrawingSheet:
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
    if sum(len(stroke.points) for stroke in sheet.strokes) > MAX_SAMPLES:
        raise DrawingError(f"{path} holds too many curves; keep only the outline")
    return sheet


def _filter_by_name(strokes: list[Stroke], key: str, name: str | None) -> list[Stroke]:
    if name is None:
        return strokes
    names = [stroke.layers if key == "layer" else stroke.ids for stroke in strokes]
    for spelling in (str, str.lower):
        if found := [s for s, own in zip(strokes, names, strict=True) if spelling(name) in map(spelling, own)]:
            return found
    known = sorted(frozenset().union(*names))
    hint = did_you_mean(name, known[:30]) if known else f"it names none, so leave `{key}` out"
    raise DrawingError(f"nothing is drawn with {key} = {short_repr(name)}; {hint}")


def _empty_drawing_message(passed_over: Counter[str]) -> str:
    only = f", only {', '.join(_format_counts(passed_over))}" if passed_over else ""
    return (
        f"it holds no usable lines or curves{only}; draw the outline with visible lines or paths, or name a hidden "
        "one with `layer` or `id`"
    )


def _format_counts(nouns: Counter[str]) -> tuple[str, ...]:
    return tuple(format_count(count, noun) for noun, count in nouns.items())


def _describe_layers(stroke: Stroke) -> str:
    return f" on layer {', '.join(sorted(stroke.layers)[:3])}" if stroke.layers else ""


def _to_page(point: complex | None, y_down: bool, digits: int = 3) -> list[float]:
    assert point is not None
    return [round(float(point.real), digits) + 0.0, round(float(-point.imag if y_down else point.imag), digits) + 0.0]


def _bounding_size(loop: Array) -> tuple[float, float]:
    return float(np.ptp(loop.real)), float(np.ptp(loop.imag))


def _normalize_loop(points: Array) -> Array:
    size = bounding_size(points)
    points = points[np.abs(points - np.roll(points, -1)) > 1e-6 * size]
    if len(points) < 3 or shapely.MultiPoint(to_xy(points)).convex_hull.area < 1e-4 * size**2:
        raise DrawingError("the points enclose no area; give x and y in order round the outline")
    return points if shapely.LinearRing(to_xy(points)).is_ccw else points[::-1]
