"""Reading a part's outline from a DXF or SVG drawing."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from ncg_cad.base.errors import DrawingError, FileError, NcgError, errors_prefixed_with, short_repr
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import to_xy
from ncg_cad.base.polylines import bounding_size, outer_loop
from ncg_cad.base.units import Unit
from ncg_cad.reading.report import ReadingReport, format_count, suggest_name
from ncg_cad.reading.tables.table import decimal_resolution

from .drawing import NOTICEABLE_GAP, Drawing, describe_gaps, normalize_loop, page_coordinates, width_and_height
from .sheet import MAX_SAMPLES, DrawingSheet, Stroke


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
        selection = select_part(usable, sheet, may_cross, has_teeth)
        if (part := selection.part) is None or part.gap_position is not None:
            if part is None and not selection.joined_strokes.open_strokes:
                raise DrawingError(_empty_drawing_message(hidden_counts + sheet.unsupported_counts))
            end = page_coordinates(
                part.gap_position if part else selection.joined_strokes.open_strokes[0].points[-1], sheet.y_down
            )
            x, y = (format_number(coordinate, 6) for coordinate in end)
            raise DrawingError(f"the outline is not closed; it ends at [{x}, {y}], so join it there")
        loop = normalize_loop(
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
        repairs.append(describe_gaps(len(gap_widths), max(gap_widths)))
        if max(gap_widths) > NOTICEABLE_GAP * bounding_size(loop):
            findings.append(Finding.from_facts("gap-closed", width=max(gap_widths)))
    reading = ReadingReport(
        source=path.name,
        description="a closed curve" + _describe_layers(part.stroke),
        unit=sheet.unit,
        unit_reason=sheet.unit_reason,
        size=width_and_height(loop),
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
