"""The pages of a part's drawing, which can be printed on A4 or on Letter.

The first page has the plan, the section, the table of data and the title block. If the part fits, that page is at 1:1,
and then serves as a template for sawing too. Otherwise the template is tiled over further pages, which overlap and
share their registration marks.

A position on the paper is a complex number in mm from its lower left corner. `paper` is a page's Matplotlib axes.
"""

import io
import math
from importlib.metadata import version
from itertools import product
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ncg_cad.base.errors import InputError
from ncg_cad.base.formatting import format_number, format_with_unit
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.output.formats.section_loops import LayerLoop, gear_loops, plate_loops
from ncg_cad.output.report.shop import describe_spec, shop_data
from ncg_cad.output.report.style import plot_style

from .fonts import text_width
from .pen import CHAIN, THICK, THIN, Pen
from .views import SECTION_MARGIN, axial_section_loops, cutting_line, draw_section, leader_notes

# All of these lengths are in mm on the paper.
_PAGE_SIZE = (210.0, 297.0)  # A4
_MARGIN = 12.0  # to the left of the drawing area
_DRAWING_AREA = (186.0, 232.0)  # with the heading above it, this fits on Letter too
_FOOTER_HEIGHT = 30.0  # from the page's lower edge to the drawing area; the scale bar lies in this strip
_TILE_OVERLAP = 16.0  # between neighbouring pages of a template
_TABLE_ROW_HEIGHT, _TITLE_ROW_HEIGHT = 4.2, 8.0
_NOTES_GAP = 9.0  # between the views and the notes above them

_SCALES = (1, 2, 2.5, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)  # the n of each scale 1:n that may be used
_MAX_PAGES = 100  # the largest number of pages in a template
_MAX_ROWS = 24  # the largest number of rows in a plate's table
_LAYER_STYLES: dict[str, dict[str, Any]] = {"PITCH": CHAIN, "MARK": THIN}  # Other layers are drawn as visible edges.
Rows = list[tuple[str, str]]  # the label and the text of each row of the table


def gear_pdf(machine: Machine, gear: Component, report: dict[str, Any]) -> bytes:
    """Return the PDF drawing of a gear, with its plan, its section and its gear data."""
    quantity = sum(other.part is gear.part for other in machine.components)
    entry = report["gears"][gear.number - 1]
    title_block = _title_block_fields(machine, gear.name, entry["material"], entry["mass"], quantity)
    return _render_pdf(title_block, _gear_data_rows(machine, gear, report), gear_loops(gear.part), gear.part)


def plate_pdf(machine: Machine, placed: PlacedPlate) -> bytes:
    """Return the PDF drawing of a plate, with a table of the sizes and positions of its holes."""
    rows = [("thickness", format_number(placed.plate.thickness, 6))]
    for number, hole in enumerate(placed.plate.holes, 1):
        center, radius = hole.as_circle or (0j, None)  # A hole that is not round fits a shaft at the plate's origin.
        size = f"Ø{format_number(2 * radius, 6)} H7" if radius else "shaped like the bore of the gear on its shaft,"
        rows.append((f"hole {number}", f"{size} at {center.real + 0.0:.4f}, {round(center.imag, 4) + 0.0:.4f}"))
    title_block = _title_block_fields(machine, placed.name, machine.options.material, machine.mass_of(placed).mass, 1)
    if len(rows) > _MAX_ROWS:
        rows[_MAX_ROWS - 1 :] = [(f"{len(rows) - _MAX_ROWS + 1} more holes", "as in the DXF file")]
    return _render_pdf(title_block, rows, plate_loops(placed.plate), None)


def _title_block_fields(
    machine: Machine, name: str, material: str | None, mass: float, quantity: int
) -> dict[str, str]:
    """Return the texts of a part's title block by their labels, all but the scale. `mass` is in kg."""
    is_steel_assumed = not material and machine.options.density == 7850
    return {
        "Title": f"{machine.options.name[:40]}: {name}",
        "Material": (material or "not given").replace("-", " "),
        "Mass": format_with_unit(1000 * mass, "g") + (" if made of steel" if is_steel_assumed else ""),
        "Quantity": str(quantity),
        "Units": "mm; seen from +Z",
        "General tolerance": "ISO 2768-m",
        "Outline": f"defined by {name}.step or .dxf",
        "Made with": f"ncg-cad {version('ncg-cad')}",
    }


@plot_style()
def _render_pdf(title_block: dict[str, str], rows: Rows, loops: list[LayerLoop], part: Part | None) -> bytes:
    """Return a PDF file with a part's first page, followed by a full-size template if that page is not at 1:1.

    `loops` make up the plan. `part` is the gear, or None for a plate, which gets no section.
    """
    has_axis = part is None or not part.member.slides
    points = np.concatenate([_loop_points(loop) for loop in loops])
    if has_axis:  # The plan must show the axis, even if that lies outside the part.
        points = np.append(points, 0j)
    lower_left = complex(points.real.min(), points.imag.min())
    upper_right = complex(points.real.max(), points.imag.max())
    stream = io.BytesIO()
    with (
        matplotlib.rc_context({"path.simplify": False, "hatch.linewidth": 0.3}),
        PdfPages(stream, metadata={"Title": title_block["Title"]}) as pdf,
    ):
        figure, paper = _new_page()
        # From the bottom up, the page has the footer, the title block, the table and the views.
        views_bottom = _FOOTER_HEIGHT + 3 * _TITLE_ROW_HEIGHT + _TABLE_ROW_HEIGHT * (len(rows) + 1)
        _draw_table(Pen(paper), rows, views_bottom - _TABLE_ROW_HEIGHT / 2)
        reduction = _draw_views(paper, loops, part, lower_left, upper_right, views_bottom)
        tiles = (
            []
            if reduction == 1
            else _template_tiles((lower_left + upper_right) / 2, upper_right - lower_left + 10 + 10j)
        )
        scale = f"1:{format_number(reduction)}"
        _draw_title_block(Pen(paper), title_block | {"Scale": scale})
        if tiles:
            pages = f"{len(tiles)} pages" if len(tiles) > 1 else "1 page"
            warning = f"This page is at {scale}, so do not measure from it; a template at 1:1 follows on {pages}"
            Pen(paper).text(_MARGIN + 22j, warning)
        else:
            _draw_scale_bar(paper)
        pdf.savefig(figure)
        for name, center in tiles:
            pdf.savefig(_template_page(title_block["Title"], name, center, loops, has_axis))
    return stream.getvalue()


def _draw_views(
    paper: Any, loops: list[LayerLoop], part: Part | None, lower_left: complex, upper_right: complex, bottom: float
) -> float:
    """Draw the dimensioned plan and, for a gear, the section to its right, as large as fits. Return the n of 1:n.

    `lower_left` and `upper_right` bound the plan in the part's frame. The views stay above the paper's y of `bottom`.
    """
    section, notes = (axial_section_loops(part), list(leader_notes(part))) if part else ([], [])
    section_points = np.concatenate([*section, np.zeros(1)])

    # Choose the largest scale at which both views fit into the room that the dimensions and the notes leave.
    plan_size = upper_right - lower_left
    views_width = plan_size.real + np.ptp(section_points.real)
    views_height = max(plan_size.imag, np.ptp(section_points.imag))
    top = _FOOTER_HEIGHT + _DRAWING_AREA[1] + 6 - 4 * len(notes) - _NOTES_GAP
    room = complex(_DRAWING_AREA[0] - 30 - SECTION_MARGIN * bool(part), top - bottom - 16)
    reduction = next(
        (n for n in _SCALES if views_width <= n * room.real and views_height <= n * room.imag), _SCALES[-1]
    )

    # Centre the views in that room, and draw the plan with its overall width below it and its height to its left.
    left = _MARGIN + 13 + (room.real - views_width / reduction) / 2
    middle_y = bottom + 16 + room.imag / 2
    plan = Pen(
        paper,
        complex(left, middle_y) - complex(lower_left.real, (lower_left + upper_right).imag / 2) / reduction,
        1 / reduction,
    )
    _draw_loops(plan, loops, part is None or not part.member.slides)
    points = np.concatenate([_loop_points(loop) for loop in loops if loop.layer in ("OUTLINE", "RIM")])
    width_line_y = middle_y - plan_size.imag / reduction / 2 - 8
    height_line_x = left - 8
    for coordinates, level, is_upright in ((points.real, width_line_y, False), (points.imag, height_line_x, True)):
        first, second = points[coordinates.argmin()], points[coordinates.argmax()]
        plan.dimension(first, second, level, f"({np.ptp(coordinates):.2f})", is_upright)

    # The notes are stacked upwards from the rightmost, so that no leader crosses the text of another.
    notes.sort(key=lambda note: -note[0].real)
    for k, (point, text) in enumerate(notes):
        plan.leader_note(
            point, complex(plan.to_paper(point).real + 6, middle_y + views_height / reduction / 2 + 10 + 4 * k), text
        )

    if part:
        if hub := part.features.hub:
            plan.line(_loop_points(LayerLoop("HUB", hub.profile)))
        # Mark the cutting line A–A on the plan, 3 mm past the material at both ends, and draw the section.
        origin, direction = cutting_line(part)
        ends = origin + direction * (
            np.array([section_points.imag.min(), section_points.imag.max()]) + reduction * np.array([-3, 3])
        )
        plan.line(ends, CHAIN)
        for end, outward in zip(plan.to_paper(ends), (-direction, direction), strict=True):
            plan.text(end + 2 * outward, "A", ha="center", va="center", fontsize=9)
        section_origin = complex(
            left + plan_size.real / reduction + 16,
            middle_y - (section_points.imag.min() + section_points.imag.max()) / 2 / reduction,
        )
        draw_section(Pen(paper, section_origin, 1 / reduction), part, section)
    return reduction


def _gear_data_rows(machine: Machine, gear: Component, report: dict[str, Any]) -> Rows:
    """Return the rows of a gear's table, which describe its teeth and its mounting.

    The body is left out because the views show it, and the material and the mass because the title block has them.
    """
    stage = machine.stages[gear.stage].solved
    omitted_labels = ["", "body", "material", "mass", "outline size, mm"]
    if gear.member.slides:
        omitted_labels += ["outline radius, mm", "shaft at x, y, mm", "inertia about the shaft, kg·mm²"]
    shop_rows = [
        (label.removesuffix(", mm"), text)
        for label, text in shop_data(machine, gear, report).items()
        if label not in omitted_labels
    ]
    drive_angle, coast_angle = stage.tooling.stage.cutter.pressure_angles(gear.member.cutter_setup)
    pressure_angles = f"{format_number(drive_angle)}° drive, {format_number(coast_angle)}° coast"
    trace = describe_spec(stage.tooling.stage.trace).replace(" =", "")
    body = gear.part.body
    modification_rows = [
        (name.replace("_", " "), format_number(amount, 6))
        for name in ("crowning", "tip_relief")
        if (amount := getattr(body, name))
    ]
    return [
        *shop_rows[:2],  # the teeth and the module
        ("pressure angle", pressure_angles),
        ("trace", trace + ("" if gear.part.layout.is_prism else "; the middle section is drawn")),
        ("backlash of the mesh", format_number(stage.tooling.stage.backlash, 6)),
        *modification_rows,
        *shop_rows[3:],  # The face width is skipped, since the section has that dimension.
    ]


def _loop_points(loop: LayerLoop) -> Array:
    """Return a loop as a fine polyline. If the loop is closed, its first point is repeated at the end."""
    points = loop.profile.polyline(0.003)
    return np.append(points, points[0]) if loop.closed else points


def _template_tiles(center: complex, size: complex) -> list[tuple[str, complex]]:
    """Return the name, such as B2, and the centre of each page that is needed to cover a rectangle of the part at 1:1.

    The letter gives the column, and the number the row from the top. Raise InputError if there are too many pages.
    """
    steps = np.array(_DRAWING_AREA) - _TILE_OVERLAP
    columns, rows = (
        max(math.ceil((length - _TILE_OVERLAP) / step), 1)
        for length, step in zip((size.real, size.imag), steps, strict=True)
    )
    if columns * rows > _MAX_PAGES or columns > 26:
        raise InputError(
            f"the part is so large that its PDF template at 1:1 would take {columns * rows} pages; "
            "use the format dxf instead, and plot that",
            code="over-limit",
        )
    return [
        (
            f"{chr(ord('A') + column)}{row + 1}",
            center + complex(steps[0] * (column - (columns - 1) / 2), steps[1] * ((rows - 1) / 2 - row)),
        )
        for row, column in product(range(rows), range(columns))
    ]


def _new_page() -> tuple[Figure, Any]:
    """Return a blank page, and invisible axes that cover it and that measure in mm on the paper."""
    figure = Figure(figsize=(_PAGE_SIZE[0] / 25.4, _PAGE_SIZE[1] / 25.4))
    paper = figure.add_axes((0, 0, 1, 1), xlim=(0, _PAGE_SIZE[0]), ylim=(0, _PAGE_SIZE[1]))
    paper.set_axis_off()
    return figure, paper


def _draw_scale_bar(paper: Any) -> None:
    """Draw a bar of 100 mm in the footer, by which the user can check that the page was printed at its true size."""
    for k in range(10):
        paper.add_patch(Rectangle((_MARGIN + 10 * k, 21), 10, 2, facecolor="kw"[k % 2], edgecolor="k", linewidth=0.3))
    Pen(paper).text(_MARGIN + 103 + 21j, "100 mm: print at actual size, and measure this bar", fontsize=8)


def _draw_title_block(pen: Pen, fields: dict[str, str]) -> None:
    """Draw the page's frame and, at its foot, the title block of three rows of three cells. The first cell is bold."""
    cell_width = _DRAWING_AREA[0] / 3
    corner = complex(_MARGIN, _FOOTER_HEIGHT)
    pen.line(
        corner + np.array([0, 1, 1, 0, 0]) * _DRAWING_AREA[0] + np.array([0, 0, 1, 1, 0]) * 1j * (_DRAWING_AREA[1] + 12)
    )
    for k, (label, text) in enumerate(fields.items()):
        cell = corner + complex(k % 3 * cell_width, (2 - k // 3) * _TITLE_ROW_HEIGHT)
        pen.paper.add_patch(Rectangle((cell.real, cell.imag), cell_width, _TITLE_ROW_HEIGHT, fill=False, **THICK))
        pen.text(cell + 1 + 5.8j, label, fontsize=5, color="0.35")
        pen.text(cell + 1 + 1.6j, text, fontsize=min(9, 270 / text_width(text)), weight="normal" if k else "bold")


def _draw_table(pen: Pen, rows: Rows, top: float) -> None:
    """Draw the rows downwards from the paper's y of `top`, each under a grey rule. A long text gets a smaller font."""
    for k, (label, text) in enumerate(rows, 1):
        corner = complex(_MARGIN, top - k * _TABLE_ROW_HEIGHT)
        pen.text(corner + 1 + 1.2j, label)
        pen.text(corner + 63 + 1.2j, text, fontsize=min(7, 640 / max(len(text), 1)))
        pen.line(
            [corner + 1j * _TABLE_ROW_HEIGHT, corner + _DRAWING_AREA[0] + 1j * _TABLE_ROW_HEIGHT],
            THIN | {"color": "0.7"},
        )


def _draw_loops(pen: Pen, loops: list[LayerLoop], has_axis: bool) -> None:
    """Draw the loops of a plan, with a cross at the centre of each circle, and on the part's axis if it has one."""
    for loop in loops:
        pen.line(_loop_points(loop), _LAYER_STYLES.get(loop.layer, THICK | {"linewidth": 0.5}))
        if circle := loop.profile.as_circle:
            pen.cross(circle[0], min(circle[1] * pen.scale, 2))
    if has_axis:
        pen.cross(0j, 4)


def _template_page(title: str, name: str, center: complex, loops: list[LayerLoop], has_axis: bool) -> Figure:
    """Return one page of the template, which shows the plan at 1:1 round the part's point `center`.

    Its eight registration marks lie in the middle of the overlaps, so that each neighbouring page has the same marks.
    """
    figure, paper = _new_page()
    heading_corner = complex(_MARGIN, _FOOTER_HEIGHT + _DRAWING_AREA[1])
    Pen(paper).text(heading_corner + 8j, title, fontsize=13, weight="bold")
    Pen(paper).text(
        heading_corner + 3j, f"Page {name}, scale 1:1; lay the crosses of neighbouring pages on each other", fontsize=8
    )
    _draw_scale_bar(paper)
    # These axes measure in the part's frame, and clip the plan to the drawing area.
    view = figure.add_axes(
        (
            _MARGIN / _PAGE_SIZE[0],
            _FOOTER_HEIGHT / _PAGE_SIZE[1],
            _DRAWING_AREA[0] / _PAGE_SIZE[0],
            _DRAWING_AREA[1] / _PAGE_SIZE[1],
        )
    )
    halves = np.array([-0.5, 0.5])
    view.set(xlim=center.real + _DRAWING_AREA[0] * halves, ylim=center.imag + _DRAWING_AREA[1] * halves)
    view.set_axis_off()
    _draw_loops(Pen(view), loops, has_axis)
    for i, j in product((-1, 0, 1), repeat=2):
        if i or j:
            mark = center + complex(i * (_DRAWING_AREA[0] - _TILE_OVERLAP), j * (_DRAWING_AREA[1] - _TILE_OVERLAP)) / 2
            Pen(view).cross(mark, 5, THIN | {"color": "#c33"})
            view.plot(
                mark.real, mark.imag, "o", color="#c33", markerfacecolor="none", markersize=12, markeredgewidth=0.3
            )
    return figure
