"""Cutting sheets, on which every part of a machine, or of its kit, is laid out on flat stock."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, errors_prefixed_with
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.kit.kit import Kit
from ncg_cad.kit.making.cutting import refuse_uncuttable_teeth
from ncg_cad.kit.model.parts import GearPart, KitPart
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.prisms import ArcProfile
from ncg_cad.parts.body.relief import all_reliefs

from .kerf import offset_for_kerf, offset_gear_for_kerf
from .nesting import nest
from .section_loops import LayerLoop, gear_loops, plate_loops

_GAP = 3.0  # mm of stock that is left between two cuts, and along the edge of the sheet
# The layers in the order of working. A part moves once it has been cut free, so its outline comes last.
_LAYERS = ("ENGRAVE", "INSIDE", "OUTSIDE")


class CuttingSheet(NamedTuple):
    """One sheet of stock."""

    loops: list[LayerLoop]  # in the sheet's frame, and in the order of working
    part_names: list[str]


class _FlatPart(NamedTuple):
    """A part as it is cut from a sheet. Its outline and its holes are already offset for the kerf."""

    name: str
    engraving: Sequence[ArcProfile]
    holes: Sequence[ArcProfile]
    outline: ArcProfile


def cutting_sheets(machine: Machine, kit: Kit | None, kerf: float) -> list[CuttingSheet]:
    """Return the sheets with all parts of the kit or, if there is none, with the machine's gears and plates.

    Raise DesignError if a part cannot be cut with a `kerf` of so many mm, or does not fit the stock.
    """
    refuse_uncuttable_teeth(machine)
    if kit:
        part_by_label = {part.label: part for part in kit.made_parts}
        flat_by_label = {label: _flat_kit_part(kit, part, kerf) for label, part in part_by_label.items()}
        parts = [flat_by_label[part.label] for part in kit.made_parts]
    else:
        parts = [_flat_gear(gear.name, gear.part, gear_loops(gear.part), kerf) for gear in machine.components]
        parts += [_flat_plate(placed.name, plate_loops(placed.plate), kerf) for placed in machine.plates]
    layout = nest([part.outline.polyline(0.005) for part in parts], machine.options.sheet.size, _GAP + kerf)
    if layout.oversize:
        raise DesignError(
            f"{parts[layout.oversize[0]].name} does not fit the stock",
            code="does-not-fit-sheet",
            key="sheet.size",
            otherwise=f"use at least {list(layout.needed_size)}",
        )
    sheets = []
    for placements in layout.sheets:
        loops = [
            LayerLoop(layer, profile.rotated(float(pose.angle)).translated(complex(pose.translation)))
            for k, pose in placements
            for layer, profiles in zip(_LAYERS, (parts[k].engraving, parts[k].holes, [parts[k].outline]), strict=True)
            for profile in profiles
        ]
        loops.sort(key=lambda loop: _LAYERS.index(loop.layer))
        sheets.append(CuttingSheet(loops, [parts[k].name for k, _ in placements]))
    return sheets


def _flat_kit_part(kit: Kit, part: KitPart, kerf: float) -> _FlatPart:
    shape = kit.shapes[part]
    reliefs = list(all_reliefs(shape.reliefs if isinstance(shape, Plate) else shape.features.reliefs))
    loops = [LayerLoop("MARK" if relief.height else "BORE", relief.profile) for relief in reliefs]
    if isinstance(shape, Plate):
        return _flat_plate(part.label, [LayerLoop("OUTLINE", shape.outline), *loops], kerf)
    assert isinstance(part, GearPart)
    loops += [LayerLoop("BORE", hole) for hole in shape.features.holes]
    loops += [LayerLoop("RIM", part.rim)] if part.rim else []
    return _flat_gear(part.label, part.gear.part, [gear_loops(part.gear.part)[0], *loops], kerf)


def _flat_gear(name: str, part: Part, loops: list[LayerLoop], kerf: float) -> _FlatPart:
    with errors_prefixed_with(name):
        return _flat_part(name, offset_gear_for_kerf(part, loops, kerf) if kerf else loops)


def _flat_plate(name: str, loops: list[LayerLoop], kerf: float) -> _FlatPart:
    with errors_prefixed_with(name):
        return _flat_part(name, offset_for_kerf(loops, kerf, limits.DEFAULT_TOLERANCE) if kerf else loops)


def _flat_part(name: str, loops: list[LayerLoop]) -> _FlatPart:
    """Sort a part's loops, of which the first is its outline, into those that are engraved and those that are cut."""
    # The outside of a whole ring is its rim, and its teeth are the edge of a hole.
    outside = next((loop for loop in loops if loop.layer == "RIM"), loops[0])
    holes = [loop.profile for loop in loops if loop is not outside and loop.layer not in ("MARK", "PITCH")]
    return _FlatPart(name, [loop.profile for loop in loops if loop.layer == "MARK"], holes, outside.profile)


def sheet_findings(machine: Machine, kit: Kit | None) -> Iterator[Finding]:
    """Yield a warning if the parts differ in thickness, and one for features that a through cut cannot make.

    A kit is cut from one stock, and has a finding of its own for its hubs.
    """
    names_by_thickness: dict[float, list[str]] = {}
    for placed in () if kit else machine.parts:
        thickness = placed.part.width if isinstance(placed, Component) else placed.plate.thickness
        names_by_thickness.setdefault(thickness, []).append(placed.name)
    if len(names_by_thickness) > 1:
        descriptions = (
            f"{format_number(thickness, 6)} mm for {', '.join(names[:4])}" + (" and more" if len(names) > 4 else "")
            for thickness, names in names_by_thickness.items()
        )
        yield Finding.from_facts("sheet-thickness", parts=", ".join(descriptions))
    bodies = [gear.part.body for gear in machine.components]
    has_feature = {
        "hubs": not kit and any(body.hub for body in bodies),
        "chamfers": any(body.chamfer for body in bodies),
    }
    if features := [name for name, is_present in has_feature.items() if is_present]:
        yield Finding.from_facts("not-on-sheet", what=" or ".join(features))
