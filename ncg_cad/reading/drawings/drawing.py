"""Reading a part's outline from a drawing, a picture, a solid or a table of x and y, with a report of how it went."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import shapely

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError, FileError, NcgError, errors_prefixed_with, short_repr
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.polylines import bounding_size, outer_loop
from ncg_cad.base.units import Unit
from ncg_cad.reading.report import ReadingReport, format_count, suggest_name
from ncg_cad.reading.tables.table import Table, decimal_resolution
from ncg_cad.reading.text import read_raw_bytes

from .sheet import MAX_SAMPLES, DrawingSheet, Stroke

VECTOR_SUFFIXES = (".dxf", ".svg")
PICTURE_FORMATS = ("PNG", "JPEG", "WebP", "TIFF", "BMP", "GIF")
SOLID_FORMATS = ("STL", "OBJ", "3MF", "STEP")
_FORMATS_WITH_UNIT = ("3MF", "STEP")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".bmp", ".gif")
PICTURE_AND_SOLID_SUFFIXES = (*PICTURE_SUFFIXES, ".stl", ".obj", ".3mf", ".step", ".stp")
_PIXEL_NOISE = 0.6  # how far an edge that was traced in a picture may stray, in pixels
_NOTICEABLE_GAP = 2e-3  # closing a gap wider than this fraction of the outline's size is warned of


@dataclass(frozen=True, eq=False)
class Drawing:
    """The outline of a part as it was read, with the holes in it. Points are complex, in mm, with y up."""

    loop: Array  # the outline, anticlockwise and without its closing point
    reading: ReadingReport
    resolution: float = 0.0  # the last decimal place of a table's coordinates, in mm
    rounding_step: float = 0.0  # the step to which a table's or a drawing's coordinates seem to be rounded, in mm
    y_down: bool = False  # whether y runs down in the file's coordinates, as in SVG and pictures
    bore: complex | None = None  # the centre of a round hole that is drawn in the part
    holes: tuple[Array, ...] = ()  # all closed curves inside the outline, the largest first
    noise: float = 0.0  # how far the edges that were traced in a picture may stray, in mm

    @classmethod
    def from_table(cls, table: Table) -> Self:
        """Return the outline through a table's rows of x and y."""
        points = from_xy(table.rows * table.scales)
        side_lengths = np.abs(np.roll(points, -1) - points)
        hull = shapely.MultiPoint(to_xy(points)).convex_hull
        repairs = table.reading.repairs
        # Rows in no order zigzag across the shape. They are sorted by their polar angle about their mean.
        zigzags = (
            len(points) > 8
            and side_lengths.sum() > 3 * hull.length
            and side_lengths.mean() > 0.05 * bounding_size(points)
        )
        if zigzags and not shapely.LinearRing(to_xy(points)).is_simple:
            points = points[np.argsort(np.angle(points - points.mean()))]
            repairs += ("rows in no order, sorted round their middle",)
        loop = _normalize_loop(points)
        reading = replace(table.reading, size=_width_and_height(loop), repairs=repairs)
        return cls(loop, reading, max(table.scales * table.resolution), max(table.scales * table.rounding_step))

    def scaled_to(self, size: float) -> Self:
        """Return the drawing scaled about the origin so that the longer side of its bounding box is `size` mm.

        The file's unit no longer matters then, so the findings about it are dropped.
        """
        scale = size / bounding_size(self.loop)
        reading = replace(
            self.reading,
            size=_width_and_height(self.loop * scale),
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
        """Convert a point in mm from the file's axes, where y may run down, to axes with y up."""
        return point.conjugate() if self.y_down else point

    def to_page(self, point: complex, digits: int = 3) -> list[float]:
        """Return a point as the user would type it: [x, y] in mm on the file's axes, to `digits` decimal places."""
        return _to_page(point, self.y_down, digits)


def read_picture_or_solid(path: Path, file_format: str, unit: Unit | None) -> Drawing:
    """Read the outline of the largest shape in a picture, or in the middle section of a solid.

    `file_format` is one of `PICTURE_FORMATS` or `SOLID_FORMATS`. `unit` is the user's choice for the size of a pixel,
    or for the unit of an STL or OBJ file's coordinates.
    """
    from .areas import FilledAreas, fit_circle

    data = read_raw_bytes(path, limits.MAX_IMAGE_BYTES)
    size_finding = None
    format_findings = []
    repairs: tuple[str, ...] = ()
    overlay = b""
    noise = 0.0
    unit_name, unit_reason, mm_per_unit = (unit.name, "as `unit` says", unit.factor) if unit else ("mm", "", 1.0)
    if file_format in PICTURE_FORMATS:
        from .picture import read_picture

        picture = read_picture(data, file_format, path)
        areas = picture.areas
        description = picture.description
        overlay = picture.overlay
        dpi = picture.dots_per_inch
        if not unit:
            unit_name = "px"
            unit_reason = f"at {dpi or 96} to the inch" + (", as the file says" if dpi else "")
            mm_per_unit = 25.4 / (dpi or 96)
            size_finding = Finding.from_facts("picture-size", file=path.name, dots=dpi or 96)
        mm_per_unit *= picture.downscale_factor
        noise = _PIXEL_NOISE * mm_per_unit
        if picture.is_cropped:
            format_findings.append(Finding.from_facts("picture-cropped", file=path.name))
    else:
        from .solid import read_section

        section = read_section(data, file_format, path)
        areas = section.areas
        description = f"the middle section of a solid, seen from {section.view_direction}"
        if file_format in _FORMATS_WITH_UNIT and unit:
            raise DrawingError(
                f"a {file_format} file states its unit itself; leave `unit` out, and give `size` if the part must be "
                "scaled",
                key="unit",
            )
        if file_format in _FORMATS_WITH_UNIT:
            unit_reason = "as the file says"
        elif not unit:
            unit_reason = f"assumed, since {file_format} has no unit"
            size_finding = Finding.from_facts("unit-assumed", file=path.name, says="has no unit")
        if section.gap_widths:
            widest_gap = max(section.gap_widths) * mm_per_unit
            repairs = (_describe_gaps(len(section.gap_widths), widest_gap),)
            if max(section.gap_widths) > _NOTICEABLE_GAP * bounding_size(outer_loop(areas.polygons[0])):
                format_findings.append(Finding.from_facts("gap-closed", file=path.name, width=widest_gap))
        if not section.plane.is_prism:
            format_findings.append(Finding.from_facts("sides-lean", file=path.name))
    areas = FilledAreas([shapely.transform(polygon, lambda points: points * mm_per_unit) for polygon in areas.polygons])
    loop = _normalize_loop(outer_loop(areas.polygons[0]))
    holes = areas.holes
    # The bore is the largest round hole that is well above the noise in size, and well below the part's width.
    circles = (
        fit_circle(hole, noise)
        for hole in holes[:20]
        if 8 * noise < bounding_size(hole) < 0.7 * min(_width_and_height(loop))
    )
    findings = (*format_findings, *areas.findings(path.name))
    reading = ReadingReport(
        source=path.name,
        description=description,
        unit=unit_name,
        unit_reason=unit_reason,
        size=_width_and_height(loop),
        ignored=areas.ignored,
        repairs=repairs,
        findings=findings,
        size_findings=(size_finding,) if size_finding else (),
        overlay=overlay,
    )
    bore = next((circle[0] for circle in circles if circle), None)
    return Drawing(loop, reading, y_down=file_format in PICTURE_FORMATS, bore=bore, holes=holes, noise=noise)


def read_drawing(
    path: Path, unit: Unit | None, layer: str | None, element_id: str | None, may_cross: bool, has_teeth: bool = False
) -> Drawing:
    """Read the part's outline from a DXF or SVG drawing. Raise DrawingError if there is none, or it is not closed.

    `unit` overrides the file's unit, and `layer` and `element_id` restrict the choice to curves with that name. A curve
    that crosses itself is kept as it is if `may_cross`, and is otherwise replaced by its outer boundary. Where a gear
    is drawn with its pitch curve, the pitch curve is taken, unless `has_teeth` asks for the toothed outline.
    """
    from .part_selection import is_pitch_line, select_part

    sheet = _read_sheet(path, unit)
    with errors_prefixed_with(path):
        strokes = _filter_by_name(_filter_by_name(sheet.strokes, "layer", layer), "id", element_id)
        if has_teeth:
            strokes = [stroke for stroke in strokes if not is_pitch_line(stroke)] or strokes
        elif any("OUTLINE" in stroke.layers for stroke in strokes):
            # This package's DXF files have the pitch curve on a layer that is switched off.
            strokes = [replace(stroke, hidden_reason="") if "PITCH" in stroke.layers else stroke for stroke in strokes]
        # If the user names a layer or an element that is wholly hidden, it is read all the same.
        usable = [stroke for stroke in strokes if not stroke.hidden_reason] or (strokes if layer or element_id else [])
        hidden_counts = Counter(
            stroke.hidden_reason for stroke in strokes if stroke.hidden_reason and len(usable) < len(strokes)
        )
        selection = select_part(usable, sheet, may_cross)
        if (part := selection.part) is None or part.gap_position is not None:
            if part is None and not selection.joined_strokes.open_strokes:
                raise DrawingError(_empty_drawing_message(hidden_counts + sheet.unsupported_counts))
            end = _to_page(
                part.gap_position if part else selection.joined_strokes.open_strokes[0].points[-1], sheet.y_down
            )
            x, y = (format_number(coordinate, 6) for coordinate in end)
            raise DrawingError(f"the outline is not closed; it ends at [{x}, {y}], so join it there")
        loop = _normalize_loop(
            part.stroke.self_crossing_loop
            if may_cross and part.stroke.self_crossing_loop is not None
            else outer_loop(part.region)
        )

    filtered_counts = Counter({"curve(s) with another name": len(sheet.strokes) - len(strokes)})
    findings = list(selection.findings)
    if sheet.page is not None and 0.01 < (part.region - sheet.page).area / part.region.area < 0.999:
        findings.append(Finding.from_facts("off-the-page"))
    duplicate_count = selection.joined_strokes.duplicate_count
    repairs = [format_count(duplicate_count, "doubled line")] if duplicate_count else []
    if gap_widths := _gaps_along(part.region.exterior, selection.joined_strokes.gaps):
        repairs.append(_describe_gaps(len(gap_widths), max(gap_widths)))
        if max(gap_widths) > _NOTICEABLE_GAP * bounding_size(loop):
            findings.append(Finding.from_facts("gap-closed", width=max(gap_widths)))
    reading = ReadingReport(
        source=path.name,
        description="a closed curve" + _describe_layers(part.stroke),
        unit=sheet.unit,
        unit_reason=sheet.unit_reason,
        size=_width_and_height(loop),
        ignored=_format_counts(filtered_counts + hidden_counts + selection.ignored + sheet.unsupported_counts),
        repairs=tuple(repairs),
        findings=tuple(replace(finding, facts={"file": path.name, **finding.facts}) for finding in findings),
        size_findings=(sheet.size_finding,) if sheet.size_finding else (),
    )
    rounding_step = sheet.mm_per_unit * decimal_resolution(to_xy(loop).ravel() / sheet.mm_per_unit)
    bore = selection.bore.circle[0] if selection.bore and selection.bore.circle else None
    return Drawing(
        loop,
        reading,
        rounding_step=rounding_step,
        y_down=sheet.y_down,
        bore=bore,
        holes=tuple(hole.loop for hole in selection.holes),
    )


def _describe_gaps(count: int, widest: float) -> str:
    return f"{format_count(count, 'gap')} of up to {format_number(widest, 2)} mm"


def _gaps_along(outline: shapely.LinearRing, gaps: list[tuple[complex, float]]) -> list[float]:
    """Return the widths of the repaired gaps, each given as (position, width), that lie on an outline."""
    return [
        width for position, width in gaps if outline.dwithin(shapely.Point(position.real, position.imag), 2 * width)
    ]


def _read_sheet(path: Path, unit: Unit | None) -> DrawingSheet:
    """Read a DXF or SVG file, according to its suffix, into a sheet. Every error that is raised names the file."""
    file_format = path.suffix[1:].upper()
    if file_format == "DXF":
        from .dxf import read_sheet
    else:
        from .svg import read_sheet
    try:
        sheet = read_sheet(path, unit)
    except FileError:  # its message names the file already
        raise
    except NcgError as error:
        raise DrawingError(f"{path}: {error}") from None
    except Exception as error:  # the parsers raise errors of many kinds on a damaged file
        raise DrawingError(
            f"{path} is not a readable {file_format} file: {short_repr(error, 120)}; export it again"
        ) from None
    sheet.strokes = [stroke for stroke in sheet.strokes if len(stroke.points) > 1]
    if not all((np.abs(stroke.points) < 1e9).all() for stroke in sheet.strokes):
        raise DrawingError(
            f"{path} reaches beyond 1000 km when it is read in {sheet.unit}; set `unit`, or mend the file"
        )
    if sum(len(stroke.points) for stroke in sheet.strokes) > MAX_SAMPLES:
        raise DrawingError(f"{path} holds too many curves; keep only the outline")
    return sheet


def _filter_by_name(strokes: list[Stroke], key: str, name: str | None) -> list[Stroke]:
    """Return the strokes whose "layer" or "id", as `key` says, is `name`, or all strokes if `name` is None.

    Case is ignored if nothing matches exactly. Raise DrawingError if nothing matches even then.
    """
    if name is None:
        return strokes
    names_by_stroke = [stroke.layers if key == "layer" else stroke.ids for stroke in strokes]
    for normalize in (str, str.lower):
        if matches := [
            stroke
            for stroke, names in zip(strokes, names_by_stroke, strict=True)
            if normalize(name) in map(normalize, names)
        ]:
            return matches
    all_names = sorted(frozenset().union(*names_by_stroke))
    hint = suggest_name(name, all_names) if all_names else f"the file has no such names, so leave `{key}` out"
    raise DrawingError(f"nothing is drawn with {key} = {short_repr(name)}; {hint}")


def _empty_drawing_message(ignored_counts: Counter[str]) -> str:
    """Return the message for a drawing with no usable curve, which lists what the drawing holds instead."""
    ignored_clause = f", only {', '.join(_format_counts(ignored_counts))}" if ignored_counts else ""
    return (
        f"it holds no usable lines or curves{ignored_clause}; draw the outline with visible lines or paths, or name a "
        "hidden one with `layer` or `id`"
    )


def _format_counts(counts_by_noun: Counter[str]) -> tuple[str, ...]:
    return tuple(format_count(count, noun) for noun, count in counts_by_noun.items())


def _describe_layers(stroke: Stroke) -> str:
    """Return a phrase such as " on layer CUT", with up to three of a stroke's layers, or "" if it is on none."""
    return f" on layer {', '.join(sorted(stroke.layers)[:3])}" if stroke.layers else ""


def _to_page(point: complex | None, y_down: bool, digits: int = 3) -> list[float]:
    """Return a point as a rounded [x, y] on the file's axes. Adding 0.0 turns a negative zero into a plain one."""
    assert point is not None
    return [round(float(point.real), digits) + 0.0, round(float(-point.imag if y_down else point.imag), digits) + 0.0]


def _width_and_height(loop: Array) -> tuple[float, float]:
    """Return the width and height of a loop's bounding box."""
    return float(np.ptp(loop.real)), float(np.ptp(loop.imag))


def _normalize_loop(points: Array) -> Array:
    """Return the points as an anticlockwise loop without repeated points. Raise DrawingError if it has no area."""
    size = bounding_size(points)
    points = points[np.abs(points - np.roll(points, -1)) > 1e-6 * size]
    if len(points) < 3 or shapely.MultiPoint(to_xy(points)).convex_hull.area < 1e-4 * size**2:
        raise DrawingError("the points enclose no area; give x and y in order round the outline")
    return points if shapely.LinearRing(to_xy(points)).is_ccw else points[::-1]
