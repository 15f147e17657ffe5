"""Reading a part's outline from a picture or a solid, in both of which the part is a filled area."""

from dataclasses import replace
from pathlib import Path

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError
from ncg_cad.base.findings import Finding
from ncg_cad.base.polylines import bounding_size, outer_loop
from ncg_cad.base.units import Unit
from ncg_cad.reading.report import ReadingReport, Tracing
from ncg_cad.reading.text import read_raw_bytes

from .areas import FilledAreas, fit_circle
from .drawing import NOTICEABLE_GAP, Drawing, describe_gaps, normalize_loop, width_and_height

_FORMATS_WITH_UNIT = ("3MF", "STEP")
_SCREEN_DPI = 96  # the resolution that is assumed for a picture that is no scan
_MAX_SHOWN_SHAPES = 9  # the check picture numbers no more shapes than this


def drawing_from_picture(
    path: Path, file_format: str, unit: Unit | None, part_number: int | None, has_teeth: bool
) -> Drawing:
    """Read the part's outline from a picture. `unit` is the user's choice for the size of a pixel.

    `part_number` is the user's choice among the shapes, and `has_teeth` says that the part is a finished gear.
    """
    from .pictures.reader import read_picture

    picture = read_picture(read_raw_bytes(path, limits.MAX_IMAGE_BYTES), file_format, path, part_number, has_teeth)
    dpi = picture.dots_per_inch or _SCREEN_DPI
    mm_per_pixel = (unit.factor if unit else 25.4 / dpi) * picture.downscale_factor
    areas = picture.areas.scaled_by(mm_per_pixel)
    other_shapes = {
        k + 1: outer_loop(shape) for k, shape in enumerate(areas.shapes[:_MAX_SHOWN_SHAPES]) if k != areas.chosen_index
    }
    loops = (outer_loop(areas.part), *areas.holes)
    reading = ReadingReport(
        source=path.name,
        description=picture.description,
        findings=(Finding.from_facts("picture-cropped", file=path.name),) * picture.is_cropped,
        tracing=Tracing(picture.small_copy, picture.width * mm_per_pixel, loops, other_shapes),
    )
    if not unit:
        reading = replace(
            reading,
            unit="px",
            unit_reason=f"at {dpi} to the inch" + (", as the file says" if picture.dots_per_inch else ""),
            size_findings=(Finding.from_facts("picture-size", file=path.name, dots=dpi),),
        )
    drawing = _drawing_of(areas, reading, unit, picture.noise * mm_per_pixel)
    return replace(drawing, y_down=True, is_photograph=picture.is_photograph)


def drawing_from_solid(
    path: Path, file_format: str, unit: Unit | None, part_number: int | None, has_teeth: bool
) -> Drawing:
    """Read the middle section of the part in a solid. `unit` is the user's choice for an STL or OBJ file's unit.

    The last two arguments are as for `drawing_from_picture`.
    """
    from .solids.reader import read_solid

    if file_format in _FORMATS_WITH_UNIT and unit:
        raise DrawingError(
            f"a {file_format} file states its unit itself; leave `unit` out, and give `size` to scale the part",
            key="unit",
        )
    part = read_solid(read_raw_bytes(path, limits.MAX_IMAGE_BYTES), file_format, path, part_number, has_teeth)
    mm_per_unit = unit.factor if unit else 1.0
    areas = part.areas.scaled_by(mm_per_unit)
    widest_gap = max(part.gap_widths, default=0) * mm_per_unit
    findings = []
    if widest_gap > NOTICEABLE_GAP * bounding_size(outer_loop(areas.part)):
        findings.append(Finding.from_facts("gap-closed", file=path.name, width=widest_gap))
    # The sides of a helical gear lean too, but its helix has been measured.
    body = part.gear_body
    if (body.is_tapered or body.traces.form == "curved") if body else not part.orientation.is_prism:
        findings.append(Finding.from_facts("sides-lean", file=path.name))
    reading = ReadingReport(
        source=path.name,
        description=f"the middle section of a solid, seen from {part.orientation.view_direction}",
        unit="mm",
        unit_reason="as the file says",
        repairs=(describe_gaps(len(part.gap_widths), widest_gap),) if part.gap_widths else (),
        findings=tuple(findings),
    )
    if file_format not in _FORMATS_WITH_UNIT and not unit:
        reading = replace(
            reading,
            unit_reason=f"assumed, since {file_format} has no unit",
            size_findings=(Finding.from_facts("unit-assumed", file=path.name, says="has no unit"),),
        )
    return replace(_drawing_of(areas, reading, unit, 0.0), gear_body=body and body.scaled_by(mm_per_unit))


def _drawing_of(areas: FilledAreas, reading: ReadingReport, unit: Unit | None, noise: float) -> Drawing:
    """Return the drawing of the chosen shape, whose lengths are in mm, and complete its report."""
    loop = normalize_loop(outer_loop(areas.part))
    holes = areas.holes
    # The bore is the largest round hole that is well above the noise in size, and well below the part's width.
    circles = (
        fit_circle(hole, noise)
        for hole in holes[:20]
        if 8 * noise < bounding_size(hole) < 0.7 * min(width_and_height(loop))
    )
    findings = (*reading.findings, *areas.findings(reading.source))
    reading = replace(reading, size=width_and_height(loop), ignored=areas.ignored, findings=findings)
    if unit:
        reading = replace(reading, unit=unit.name, unit_reason="as `unit` says")
    bore = next((circle[0] for circle in circles if circle), None)
    return Drawing(loop, reading, bore=bore, holes=holes, noise=noise)
