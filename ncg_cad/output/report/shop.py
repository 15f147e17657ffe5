"""The table of what a workshop needs to know of each gear."""

import dataclasses
from typing import Any

import numpy as np

from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.output.formats.kerf import min_root_radius
from ncg_cad.spec import Spec

from .rows import format_range
from .summary import describe_distance_tolerance


def describe_spec(spec: Spec) -> str:
    """A kind, with the arguments that are not defaults."""
    words = [getattr(spec, "kind", "")]
    for field in dataclasses.fields(spec):
        if (value := getattr(spec, field.name)) != field.default and field.repr:
            text = getattr(value, "name", None) or getattr(value, "__name__", None) or value
            words.append(f"{field.name} = {f'{text:g}' if isinstance(text, float) else text}")
    return ", ".join(filter(None, words))


def shop_rows(machine: Machine, data: dict[str, Any]) -> list[list[str]]:
    """A heading, and then a cell for each part."""
    copies: dict[Part, list[Component]] = {}
    for gear in machine.components:
        copies.setdefault(gear.part, []).append(gear)
    columns = [
        shop_data(machine, first, data) | ({"": f"{first.name} to {rest[-1].name}"} if rest else {})
        for first, *rest in copies.values()
    ]
    return [[key, *(own[key] for own in columns)] for key in columns[0]]


def shop_data(machine: Machine, gear: Component, data: dict[str, Any]) -> dict[str, str]:
    part = gear.part
    entry = data["gears"][gear.number - 1]
    rack = gear.part.layout.rack
    points = part.section(part.width / 2).polyline(0.002)
    return {
        "": gear.name,
        "teeth": str(part.layout.tooth_count),
        "normal module, mm": f"{part.member.cutter_setup.module:.6g}",
        "face width, mm": f"{part.width:g}",
        "addendum / dedendum, mm": f"{rack.addendum:.3f} / {rack.dedendum:.3f}",
        "profile shift, modules": f"{part.member.cutter_setup.shift / part.member.cutter_setup.module + 0.0:g}",
        "outline radius, mm": f"{np.abs(points).min():.3f} to {np.abs(points).max():.3f}",
        "outline size, mm": f"{np.ptp(points.real):.2f} × {np.ptp(points.imag):.2f}",
        "tightest root radius, mm": f"{min_root_radius(part):.3f}",
        "body": describe_spec(part.body) or "plain",
        "shaft at x, y, mm": "none" if gear.axis is None else "{:.4f}, {:.4f}".format(*entry["position"]),
        **_mounting_entries(machine, gear, data),
        "material": entry["material"] or "not given",
        "mass, g": f"{1000 * entry['mass']:.4g}",
        "inertia about the shaft, kg·mm²": f"{entry['inertia']:.4g}",
    }


def _mounting_entries(machine: Machine, gear: Component, data: dict[str, Any]) -> dict[str, str]:
    distances, tolerances = [], []
    for stage, entry in zip(machine.stages, data["stages"], strict=True):
        for mesh in (mesh for mesh in stage.meshes if gear.part in mesh.parts):
            other = mesh.gears[mesh.parts[0] is gear.part].name
            if "planets" in entry:
                distances.append(f"{other}: planets' axes at {format_range(entry['planets']['distance'], '.4f')}")
            elif "rack" in entry:
                distances.append(f"{other}: {entry['rack']['back']:.4f} from shaft to rack's back")
            else:
                distances.append(f"{other}: {entry['center_distance']:.4f}")
            tolerances.append(describe_distance_tolerance(entry) if entry["distance_tolerance"] else "set by the ring")
    return {"distance to the mate, mm": "; ".join(distances), "which may be": "; ".join(dict.fromkeys(tolerances))}
