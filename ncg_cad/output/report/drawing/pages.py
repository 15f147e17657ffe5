"""The pages of a drawing, on A4 or Letter.

The first has the plan, the section, the data and the title block. It is 1:1 if the part fits, and then serves as a saw
template too. Else the template is tiled over further pages, which overlap and share their registration marks.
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
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.output.formats.section_loops import LayerLoop, gear_loops, plate_loops
from ncg_cad.output.report.shop import describe_spec, shop_data
from ncg_cad.output.report.style import plot_style

from .pen import CHAIN, THICK, THIN, Pen
from .views import SECTION_MARGIN, axial_section_loops, cutting_line, draw_section, leader_notes

_PAGE_SIZE = (210.0, 297.0)  # mm
_MARGIN = 12.0
_DRAWING_AREA = (186.0, 232.0)  # for the gear; with the heading it fits Letter too
_FOOTER_HEIGHT = 30.0  # from the page's lower edge to that area, with the scale bar in it
_TILE_OVERLAP = 16.0
_TABLE_ROW_HEIGHT, _TITLE_ROW_HEIGHT = 4.2, 8.0
_NOTES_GAP = 9.0  # mm between the views and the notes above them
_SCALES = (1, 2, 2.5, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)
_MAX_PAGES, _MAX_ROWS = 100, 24
_LAYER_STYLES: dict[str, dict[str, Any]] = {"PITCH": CHAIN, "MARK": THIN}
Rows = list[tuple[str, str]]


def gear_pdf(machine: Machine, gear: Component, data: dict[str, Any]) -> bytes:
    copies = sum(other.part is gear.part for other in machine.components)
    entry = data["gears"][gear.number - 1]
    block = _title_block_fields(machine, gear.name, entry["material"], entry["mass"], copies)
    return _render_pdf(block, _gear_data_rows(machine, gear, data), gear_loops(gear.part), gear.part)


def plate_pdf(machine: Machine, placed: PlacedPlate) -> bytes:
    rows = [("thickness", f"{placed.plate.thickness:g}")]
    for number, hole in enumerate(placed.plate.holes, 1):
        centre, radius = hole.as_circle or (0j, None)
        size = f"Ø{2 * radius:.6g} H7" if radius else "as the bore of its shaft's gear,"
        rows.append((f"hole {number}", f"{size} at {centre.real + 0.0:.4f}, {round(centre.imag, 4) + 0.0:.4f}"))
    block = _title_block_fields(machine, placed.name, machine.options.material, machine.mass_of(placed).mass, 1)
    return _render_pdf(block, rows[:_MAX_ROWS], plate_loops(placed.plate), None)


def _title_block_fields(machine: Machine, name: str, material: str | None, mass: float, copies: int) -> dict[str, str]:
    return {
        "Title": f"{machine.options.name[:40]}: {name}",
        "Material": (material or "not given").replace("-", " "),
        "Mass": f"{1000 * mass:.4g} g" + " if steel" * (not material and machine.options.density == 7850),
        "Quantity": str(copies),
        "Units": "mm; seen from +Z",
        "General tolerance": "ISO 2768-m",
        "Outline": f"by {name}.step or .dxf",
        "Made with": f"ncg-cad {version('ncg-cad')}",
    }


@plot_style()
def _render_pdf(block: dict[str, str], rows: Rows, drawn: list[LayerLoop], part: Part | None) -> bytes:
    has_axis = part is None or not part.member.slides
    points = np.concatenate([_loop_points(loop) for loop in drawn] + [np.zeros(1)] * has_axis)
    low = complex(points.real.min(), points.imag.min())
    high = complex(points.real.max(), points.imag.max())
    stream = io.BytesIO()
    with (
        matplotlib.rc_context({"path.simplify": False, "hatch.linewidth": 0.3}),
        PdfPages(stream, metadata={"Title": block["Title"]}) as pdf,
    ):
        figure, paper = _new_page()
        floor = _FOOTER_HEIGHT + 3 * _TITLE_ROW_HEIGHT + _TABLE_ROW_HEIGHT * (len(rows) + 1)
        _draw_table(Pen(paper), rows, floor - _TABLE_ROW_HEIGHT / 2)
        scale = _draw_views(paper, drawn, part, low, high, floor)
        tiles = [] if scale == 1 else _template_tiles((low + high) / 2, high - low + 10 + 10j)
        follows = f"; a template at 1:1 follows on {len(tiles)} page{'s' * (len(tiles) > 1)}" * bool(tiles)
        _draw_title_block(Pen(paper), block | {"Scale": f"1:{scale:g}"})
        if tiles:
            Pen(paper).text(_MARGIN + 22j, f"This page is at 1:{scale:g}, so do not measure from it{follows}")
        else:
            _draw_scale_bar(paper)
        pdf.savefig(figure)
        for name, centre in tiles:
            pdf.savefig(_template_page(block["Title"], name, centre, drawn, has_axis))
    return stream.getvalue()


def _draw_views(
    paper: Any, drawn: list[LayerLoop], part: Part | None, low: complex, high: complex, floor: float
) -> float:
    """The plan, and a gear's section to its right. The result is the scale: mm of the part to one of the paper."""
    section, notes = (axial_section_loops(part), list(leader_notes(part))) if part else ([], [])
    cut = np.concatenate([*section, np.zeros(1)])
    size = high - low
    across = size.real + np.ptp(cut.real)
    tall = max(size.imag, np.ptp(cut.imag))
    top = _FOOTER_HEIGHT + _DRAWING_AREA[1] + 6 - 4 * len(notes) - _NOTES_GAP
    room = complex(_DRAWING_AREA[0] - 30 - SECTION_MARGIN * bool(part), top - floor - 16)
    scale = next((own for own in _SCALES if across <= own * room.real and tall <= own * room.imag), _SCALES[-1])
    left = _MARGIN + 13 + (room.real - across / scale) / 2
    middle = floor + 16 + room.imag / 2
    plan = Pen(paper, complex(left, middle) - complex(low.real, (low + high).imag / 2) / scale, 1 / scale)
    _draw_loops(plan, drawn, part is None or not part.member.slides)
    points = np.concatenate([_loop_points(loop) for loop in drawn if loop.layer in ("OUTLINE", "RIM")])
    under = middle - size.imag / scale / 2 - 8
    beside = left - 8
    for along, level in ((points.real, under), (points.imag, beside)):
        plan.dimension(points[along.argmin()], points[along.argmax()], level, f"({np.ptp(along):.2f})", level == beside)
    notes.sort(key=lambda own: -own[0].real)
    for k, (point, words) in enumerate(notes):
        plan.leader_note(point, complex(plan.to_paper(point).real + 6, middle + tall / scale / 2 + 10 + 4 * k), words)
    if part:
        if hub := part.features.hub:
            plan.line(_loop_points(LayerLoop("HUB", hub.profile)))
        origin, way = cutting_line(part)
        ends = origin + way * (np.array([cut.imag.min(), cut.imag.max()]) + scale * np.array([-3, 3]))
        plan.line(ends, CHAIN)
        for end, side in zip(plan.to_paper(ends), (-way, way), strict=True):
            plan.text(end + 2 * side, "A", ha="center", va="center", fontsize=9)
        place = complex(left + size.real / scale + 16, middle - (cut.imag.min() + cut.imag.max()) / 2 / scale)
        draw_section(Pen(paper, place, 1 / scale), part, section)
    return scale


def _gear_data_rows(machine: Machine, gear: Component, data: dict[str, Any]) -> Rows:
    """The teeth and the mounting. The body is on the drawing, and the material in the title block."""
    stage = machine.stages[gear.stage].solved
    left_out = ["", "body", "material", "mass, g", "outline size, mm"]
    if gear.member.slides:
        left_out += ["outline radius, mm", "shaft at x, y, mm", "inertia about the shaft, kg·mm²"]
    rows = [
        (key.removesuffix(", mm"), value)
        for key, value in shop_data(machine, gear, data).items()
        if key not in left_out
    ]
    angles = "{:.4g}° drive, {:.4g}° coast".format(
        *stage.tooling.stage.cutter.pressure_angles(gear.member.cutter_setup)
    )
    trace = describe_spec(stage.tooling.stage.trace).replace(" =", "")
    body = gear.part.body
    taken = [
        (name.replace("_", " "), f"{size:g}") for name in ("crowning", "tip_relief") if (size := getattr(body, name))
    ]
    return [
        *rows[:2],
        ("pressure angle", angles),
        ("trace", trace + ("" if gear.part.layout.is_prism else "; the middle section is drawn")),
        ("backlash of the mesh", f"{stage.tooling.stage.backlash:g}"),
        *taken,
        *rows[3:],
    ]


def _loop_points(loop: LayerLoop) -> Array:
    points = loop.profile.polyline(0.003)
    return np.append(points, points[0]) if loop.closed else points


def _template_tiles(middle: complex, size: complex) -> list[tuple[str, complex]]:
    """Each page's name, such as B2, and the point at its middle."""
    step = np.array(_DRAWING_AREA) - _TILE_OVERLAP
    columns, rows = (
        max(math.ceil((length - _TILE_OVERLAP) / own), 1)
        for length, own in zip((size.real, size.imag), step, strict=True)
    )
    if columns * rows > _MAX_PAGES or columns > 26:
        raise InputError(
            f"pdf: a drawing at 1:1 would take {columns * rows} pages; plot the DXF instead", code="over-limit"
        )
    return [
        (
            f"{chr(ord('A') + i)}{j + 1}",
            middle + complex(step[0] * (i - (columns - 1) / 2), step[1] * ((rows - 1) / 2 - j)),
        )
        for j, i in product(range(rows), range(columns))
    ]


def _new_page() -> tuple[Figure, Any]:
    """With axes in mm of the paper."""
    figure = Figure(figsize=(_PAGE_SIZE[0] / 25.4, _PAGE_SIZE[1] / 25.4))
    paper = figure.add_axes((0, 0, 1, 1), xlim=(0, _PAGE_SIZE[0]), ylim=(0, _PAGE_SIZE[1]))
    paper.set_axis_off()
    return figure, paper


def _draw_scale_bar(paper: Any) -> None:
    for k in range(10):
        paper.add_patch(Rectangle((_MARGIN + 10 * k, 21), 10, 2, facecolor="kw"[k % 2], edgecolor="k", linewidth=0.3))
    Pen(paper).text(_MARGIN + 103 + 21j, "100 mm: print at actual size, and measure this", fontsize=8)


def _draw_title_block(pen: Pen, block: dict[str, str]) -> None:
    width = _DRAWING_AREA[0] / 3
    corner = complex(_MARGIN, _FOOTER_HEIGHT)
    pen.line(
        corner + np.array([0, 1, 1, 0, 0]) * _DRAWING_AREA[0] + np.array([0, 0, 1, 1, 0]) * 1j * (_DRAWING_AREA[1] + 12)
    )
    for k, (label, words) in enumerate(block.items()):
        cell = corner + complex(k % 3 * width, (2 - k // 3) * _TITLE_ROW_HEIGHT)
        pen.paper.add_patch(Rectangle((cell.real, cell.imag), width, _TITLE_ROW_HEIGHT, fill=False, **THICK))
        pen.text(cell + 1 + 5.8j, label, fontsize=5, color="0.35")
        pen.text(cell + 1 + 1.6j, words, fontsize=min(9, 270 / len(words)), weight="normal" if k else "bold")


def _draw_table(pen: Pen, rows: Rows, top: float) -> None:
    for k, (key, value) in enumerate(rows, 1):
        left = complex(_MARGIN, top - k * _TABLE_ROW_HEIGHT)
        pen.text(left + 1 + 1.2j, key)
        pen.text(left + 63 + 1.2j, value, fontsize=min(7, 640 / max(len(value), 1)))
        pen.line(
            [left + 1j * _TABLE_ROW_HEIGHT, left + _DRAWING_AREA[0] + 1j * _TABLE_ROW_HEIGHT], THIN | {"color": "0.7"}
        )


def _draw_loops(pen: Pen, drawn: list[LayerLoop], has_axis: bool) -> None:
    for loop in drawn:
        pen.line(_loop_points(loop), _LAYER_STYLES.get(loop.layer, THICK | {"linewidth": 0.5}))
        if circle := loop.profile.as_circle:
            pen.cross(circle[0], min(circle[1] * pen.scale, 2))
    if has_axis:
        pen.cross(0j, 4)


def _template_page(title: str, name: str, centre: complex, drawn: list[LayerLoop], has_axis: bool) -> Figure:
    """The marks are in the middle of each overlap, so that the neighbouring page has the same."""
    figure, paper = _new_page()
    heading = complex(_MARGIN, _FOOTER_HEIGHT + _DRAWING_AREA[1])
    Pen(paper).text(heading + 8j, title, fontsize=13, weight="bold")
    Pen(paper).text(
        heading + 3j, f"Page {name}, scale 1:1; lay the crosses of neighbouring pages on each other", fontsize=8
    )
    _draw_scale_bar(paper)
    view = figure.add_axes(
        (
            _MARGIN / _PAGE_SIZE[0],
            _FOOTER_HEIGHT / _PAGE_SIZE[1],
            _DRAWING_AREA[0] / _PAGE_SIZE[0],
            _DRAWING_AREA[1] / _PAGE_SIZE[1],
        )
    )
    half = np.array([-0.5, 0.5])
    view.set(xlim=centre.real + _DRAWING_AREA[0] * half, ylim=centre.imag + _DRAWING_AREA[1] * half)
    view.set_axis_off()
    _draw_loops(Pen(view), drawn, has_axis)
    for i, j in product((-1, 0, 1), repeat=2):
        if i or j:
            at = centre + complex(i * (_DRAWING_AREA[0] - _TILE_OVERLAP), j * (_DRAWING_AREA[1] - _TILE_OVERLAP)) / 2
            Pen(view).cross(at, 5, THIN | {"color": "#c33"})
            view.plot(at.real, at.imag, "o", color="#c33", markerfacecolor="none", markersize=12, markeredgewidth=0.3)
    return figure
