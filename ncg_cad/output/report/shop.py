"""The data that a workshop needs of each gear, for the report page and the drawings."""

import dataclasses
from typing import Any

import numpy as np

from ncg_cad.base.formatting import format_number, format_with_unit
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.output.formats.kerf import min_root_radius
from ncg_cad.spec import Spec

from .rows import format_range
from .summary import describe_distance_tolerance


def describe_spec(spec: Spec) -> str:
    """Return a description's kind and those of its arguments that are not defaults, as in "helical, angle = 15"."""
    items = [getattr(spec, "kind", "")]
    for field in dataclasses.fields(spec):
        if (value := getattr(spec, field.name)) != field.default and field.repr:
            # A file or a function is shown by its name.
            shown = getattr(value, "name", None) or getattr(value, "__name__", None) or value
            items.append(f"{field.name} = {format_number(shown, 6) if isinstance(shown, float) else shown}")
    return ", ".join(filter(None, items))


def shop_rows(machine: Machine, report: dict[str, Any]) -> list[list[str]]:
    """Return the rows of the workshop's table. Each has a label, and then a cell for each distinct gear.

    Copies of one gear, such as planets, share a column.
    """
    copies_by_part: dict[Part, list[Component]] = {}
    for gear in machine.components:
        copies_by_part.setdefault(gear.part, []).append(gear)
    columns = [
        shop_data(machine, first, report) | ({"": f"{first.name} to {others[-1].name}"} if others else {})
        for first, *others in copies_by_part.values()
    ]
    return [[label, *(column[label] for column in columns)] for label in columns[0]]


def shop_data(machine: Machine, gear: Component, report: dict[str, Any]) -> dict[str, str]:
    """Return the texts of one gear's column in the workshop's table, by label. The empty label has the gear's name."""
    part = gear.part
    entry = report["gears"][gear.number - 1]
    rack = gear.part.layout.rack
    shift = round(part.member.cutter_setup.shift / part.member.cutter_setup.module, 10)
    outline = part.section(part.width / 2).polyline(0.002)
    return {
        "": gear.name,
        "teeth": str(part.layout.tooth_count),
        "normal module, mm": format_number(part.member.cutter_setup.module, 6),
        "face width, mm": format_number(part.width, 6),
        "addendum / dedendum, mm": f"{rack.addendum:.3f} / {rack.dedendum:.3f}",
        "profile shift, modules": format_number(shift, 6),
        "outline radius, mm": f"{np.abs(outline).min():.3f} to {np.abs(outline).max():.3f}",
        "outline size, mm": f"{np.ptp(outline.real):.2f} × {np.ptp(outline.imag):.2f}",
        "tightest root radius, mm": f"{min_root_radius(part):.3f}",
        "body": describe_spec(part.body) or "plain",
        "shaft at x, y, mm": "none" if gear.axis is None else "{:.4f}, {:.4f}".format(*entry["position"]),
        **_mounting_entries(machine, gear, report),
        "material": entry["material"] or "not given",
        "mass": format_with_unit(1000 * entry["mass"], "g"),
        "inertia about the shaft, kg·mm²": format_number(entry["inertia"]),
    }


def _mounting_entries(machine: Machine, gear: Component, report: dict[str, Any]) -> dict[str, str]:
    """Return two texts by label: a gear's distance to each gear that it meshes with, and the tolerance on those."""
    distances, tolerances = [], []
    for stage, entry in zip(machine.stages, report["stages"], strict=True):
        for mesh in (mesh for mesh in stage.meshes if gear.part in mesh.parts):
            other_name = mesh.gears[1 if mesh.parts[0] is gear.part else 0].name
            if "planets" in entry:
                distances.append(f"{other_name}: planets' axes at {format_range(entry['planets']['distance'], '.4f')}")
            elif "rack" in entry:
                distances.append(f"{other_name}: {entry['rack']['back']:.4f} from the shaft to the rack's back")
            else:
                distances.append(f"{other_name}: {entry['center_distance']:.4f}")
            tolerances.append(describe_distance_tolerance(entry) if entry["distance_tolerance"] else "set by the ring")
    return {
        "distance to the mate, mm": "; ".join(distances),
        "tolerance on that distance": "; ".join(dict.fromkeys(tolerances)),
    }
