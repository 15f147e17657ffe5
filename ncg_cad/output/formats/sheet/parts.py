"""The contours that are cut right through, for each part of a machine."""

from collections.abc import Iterator
from dataclasses import replace

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, errors_prefixed_with
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.output.formats.kerf import offset_for_kerf, offset_gear_for_kerf
from ncg_cad.output.formats.section_loops import LayerLoop, gear_loops, plate_loops
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.prisms import ArcProfile

from .nesting import FlatPart
from .stand import FlatStand


def flat_parts(machine: Machine, kerf: float) -> list[FlatPart]:
    for gear in (gear for gear in machine.components if not gear.part.layout.is_prism):
        what = "crowned" if gear.part.layout.trace.is_straight else gear.part.layout.trace.kind
        raise DesignError(
            f"{gear.name} has {what} teeth, which a straight cut cannot make",
            code="does-not-fit-sheet",
            key="sheet",
            otherwise="use STEP, STL or 3MF",
        )
    stand = FlatStand.of(machine) if machine.options.sheet.stand else None
    plates = [(own.name, own.plate) for own in machine.plates if not (stand and own.name.startswith("post"))]
    parts = [_flat_gear(gear, stand, kerf) for gear in machine.components]
    return parts + [_flat_plate(name, plate, kerf) for name, plate in plates + (stand.parts if stand else [])]


def _flat_gear(gear: Component, stand: FlatStand | None, kerf: float) -> FlatPart:
    cut = [loop for loop in gear_loops(gear.part) if loop.layer not in ("MARK", "PITCH")]
    if stand:
        body, bore = gear.part.body, gear.part.features.bore
        if body.bore and body.bore_shape == "d":  # a flat would leave no round seat
            cut = [
                replace(loop, profile=ArcProfile.circle(body.bore)) if loop.profile == bore else loop for loop in cut
            ]
        cut += [LayerLoop("BORE", hole) for hole in stand.gear_holes.get(gear.name, ())]
    with errors_prefixed_with(gear.name):
        cut = offset_gear_for_kerf(gear.part, cut, kerf) if kerf else cut
    outside = next((loop for loop in cut if loop.layer == "RIM"), cut[0])
    return FlatPart(gear.name, outside.profile, tuple(loop.profile for loop in cut if loop is not outside))


def _flat_plate(name: str, plate: Plate, kerf: float) -> FlatPart:
    with errors_prefixed_with(name):
        outside, *inside = (
            offset_for_kerf(plate_loops(plate), kerf, limits.DEFAULT_TOLERANCE) if kerf else plate_loops(plate)
        )
    return FlatPart(name, outside.profile, tuple(loop.profile for loop in inside))


def sheet_findings(machine: Machine) -> Iterator[Finding]:
    """What the parts have that one sheet cannot give them."""
    thick: dict[float, list[str]] = {}
    for own in machine.parts:
        thick.setdefault(own.part.width if isinstance(own, Component) else own.plate.thickness, []).append(own.name)
    if len(thick) > 1:
        listed = (
            f"{size:g} mm for {', '.join(names[:4])}" + " and more" * (len(names) > 4) for size, names in thick.items()
        )
        yield Finding.from_facts("sheet-thickness", parts=", ".join(listed))
    parts = [gear.part for gear in machine.components]
    lost = {
        "hubs": any(part.body.hub for part in parts),
        "chamfers": any(part.body.chamfer for part in parts),
        "timing marks": any(part.timing_marks for part in parts),
    }
    if any(lost.values()):
        yield Finding.from_facts("not-on-sheet", what=" or ".join(name for name, has in lost.items() if has))
