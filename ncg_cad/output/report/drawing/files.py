"""The drawing files of a machine: a PDF and a DXF of each part, and a PDF of the assembly."""

from collections.abc import Mapping, Sequence

from ncg_cad.analysis.inspection.gear import GearInspection
from ncg_cad.base.file_names import safe_file_name
from ncg_cad.base.formatting import format_with_unit
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.output.formats.section_loops import gear_loops, plate_loops
from ncg_cad.parts.body.mass import STEEL_DENSITY

from .paper.dxf import drawing_dxf_bytes
from .paper.frame import Drawing, TitleBlock
from .paper.pdf import Page, pdf_bytes
from .sheets.assembly import assembly_drawing
from .sheets.assembly_data import PlacedPart
from .sheets.gear import gear_drawing
from .sheets.plate import plate_drawing
from .sheets.template import template_pages

_MAX_NAME_LENGTH = 40  # the characters of the design's name that a title or a part number has


def drawings(machine: Machine, inspections: Mapping[str, GearInspection]) -> dict[str, Drawing]:
    """Return the drawing of each part by its name, and that of the train under "assembly".

    Copies of one part share a part number. The first copy's drawing orders them all, and the others order none.
    """
    copies_by_shape: dict[object, list[PlacedPart]] = {}
    for placed in machine.parts:
        copies_by_shape.setdefault(placed.part if isinstance(placed, Component) else placed.plate, []).append(placed)
    result = {}
    for copies in copies_by_shape.values():
        for placed in copies:
            title_block = _part_title_block(machine, placed, copies)
            if isinstance(placed, Component):
                result[placed.name] = gear_drawing(placed.name, inspections[placed.name], title_block)
            else:
                result[placed.name] = plate_drawing(machine, placed, title_block)
    items = {_part_number(machine, copies[0].name): copies for copies in copies_by_shape.values()}
    mass = _mass_words(machine, machine.parts)
    options = machine.options
    title_block = TitleBlock(
        options.name[:_MAX_NAME_LENGTH],
        _part_number(machine, "assembly"),
        "Assembly drawing",
        options.revision,
        "",
        mass,
        "",
    )
    return result | {"assembly": assembly_drawing(machine, items, title_block)}


def drawing_files(machine: Machine, inspections: Mapping[str, GearInspection]) -> dict[str, bytes]:
    """Return the contents of all drawing files by their names. A part's PDF goes on with its template at 1:1."""
    loops = machine.map_parts(gear_loops) | {placed.name: plate_loops(placed.plate) for placed in machine.plates}
    files = {}
    for name, drawing in drawings(machine, inspections).items():
        title, sheet = drawing.title_block.title, drawing.sheet
        template = template_pages(title, loops[name]) if name in loops else []
        files[f"{name}.pdf"] = pdf_bytes(title, [Page(sheet.size, drawing.marks(1 + len(template))), *template])
        if name in loops:
            files[f"{name}-drawing.dxf"] = drawing_dxf_bytes(drawing.marks(), sheet.size, sheet.scale)
    return files


def _part_number(machine: Machine, name: str) -> str:
    return f"{safe_file_name(machine.options.name[:_MAX_NAME_LENGTH])}-{name}"


def _part_title_block(machine: Machine, placed: PlacedPart, copies: Sequence[PlacedPart]) -> TitleBlock:
    options, first = machine.options, copies[0]
    material = options.material_name(placed.part.body if isinstance(placed, Component) else None)
    return TitleBlock(
        title=f"{options.name[:_MAX_NAME_LENGTH]}: {placed.name}",
        part_number=_part_number(machine, first.name),
        document_type="Part drawing",
        revision=options.revision,
        material=(material or "not specified").replace("-", " "),
        mass=_mass_words(machine, [placed]),
        quantity=str(len(copies)) if placed is first else f"0 (ordered as {first.name})",
    )


def _mass_words(machine: Machine, parts: Sequence[PlacedPart]) -> str:
    options = machine.options
    bodies = (placed.part.body if isinstance(placed, Component) else None for placed in parts)
    is_steel_assumed = options.density == STEEL_DENSITY and not all(map(options.material_name, bodies))
    return (
        format_with_unit(1000 * sum(machine.mass_of(placed).mass for placed in parts), "g", 3)
        + " in steel" * is_steel_assumed
    )
