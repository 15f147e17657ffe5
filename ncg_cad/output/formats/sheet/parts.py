"""The parts of a machine as they are cut from a sheet, with only those contours that go right through it."""

from collections.abc import Iterator
from dataclasses import replace

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, errors_prefixed_with
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.output.formats.kerf import offset_for_kerf, offset_gear_for_kerf
from ncg_cad.output.formats.section_loops import LayerLoop, gear_loops, plate_loops
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.prisms import ArcProfile

from .nesting import FlatPart
from .stand import FlatStand


def flat_parts(machine: Machine, kerf: float) -> list[FlatPart]:
    """Return all gears and plates, and the parts of a stand if the design asks for one, offset for the `kerf` in mm.

    Raise DesignError if a gear's teeth change across the face, since a straight cut cannot make those.
    """
    for gear in machine.components:
        layout = gear.part.layout
        if not layout.is_prism:
            tooth_kind = "crowned" if layout.trace.is_straight else layout.trace.kind
            raise DesignError(
                f"{gear.name} has {tooth_kind} teeth, which a straight cut cannot make",
                code="does-not-fit-sheet",
                key="sheet",
                otherwise="use the format step, stl or 3mf instead",
            )
    stand = FlatStand.from_machine(machine) if machine.options.sheet.stand else None
    # A stand replaces each of a carrier's posts by a stack of washers.
    plates = [
        (placed.name, placed.plate) for placed in machine.plates if not (stand and placed.name.startswith("post"))
    ]
    gears = [_flat_gear(gear, stand, kerf) for gear in machine.components]
    return gears + [_flat_plate(name, plate, kerf) for name, plate in plates + (stand.parts if stand else [])]


def _flat_gear(gear: Component, stand: FlatStand | None, kerf: float) -> FlatPart:
    """Return a gear's outline and holes, offset for the kerf. On a stand, it gets the holes that the stand needs."""
    loops = [loop for loop in gear_loops(gear.part) if loop.layer not in ("MARK", "PITCH")]
    if stand:
        body, bore = gear.part.body, gear.part.features.bore
        if body.bore and body.bore_shape == "d":  # The gear must turn on a round axle, which a flat would prevent.
            loops = [
                replace(loop, profile=ArcProfile.circle(body.bore)) if loop.profile == bore else loop for loop in loops
            ]
        loops += [LayerLoop("BORE", hole) for hole in stand.gear_holes.get(gear.name, ())]
    with errors_prefixed_with(gear.name):
        loops = offset_gear_for_kerf(gear.part, loops, kerf) if kerf else loops
    # The outside of a whole ring is its rim, and its teeth are the edge of a hole.
    outside = next((loop for loop in loops if loop.layer == "RIM"), loops[0])
    return FlatPart(gear.name, outside.profile, tuple(loop.profile for loop in loops if loop is not outside))


def _flat_plate(name: str, plate: Plate, kerf: float) -> FlatPart:
    """Return a plate's outline and holes, offset for the kerf."""
    with errors_prefixed_with(name):
        outline, *holes = (
            offset_for_kerf(plate_loops(plate), kerf, limits.DEFAULT_TOLERANCE) if kerf else plate_loops(plate)
        )
    return FlatPart(name, outline.profile, tuple(hole.profile for hole in holes))


def sheet_findings(machine: Machine) -> Iterator[Finding]:
    """Yield a warning if the parts differ in thickness, and one for features that a through cut cannot make."""
    names_by_thickness: dict[float, list[str]] = {}
    for placed in machine.parts:
        thickness = placed.part.width if isinstance(placed, Component) else placed.plate.thickness
        names_by_thickness.setdefault(thickness, []).append(placed.name)
    if len(names_by_thickness) > 1:
        descriptions = (
            f"{format_number(thickness, 6)} mm for {', '.join(names[:4])}" + (" and more" if len(names) > 4 else "")
            for thickness, names in names_by_thickness.items()
        )
        yield Finding.from_facts("sheet-thickness", parts=", ".join(descriptions))
    parts = [gear.part for gear in machine.components]
    has_feature = {
        "hubs": any(part.body.hub for part in parts),
        "chamfers": any(part.body.chamfer for part in parts),
        "timing marks": any(part.timing_marks for part in parts),
    }
    if any(has_feature.values()):
        yield Finding.from_facts(
            "not-on-sheet", what=" or ".join(name for name, is_present in has_feature.items() if is_present)
        )
