"""Gears that are printed in place, since they cannot be put together afterwards."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import round_up, to_xy
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.parts.body.triangle_mesh import TriangleMesh

_SECTION_COUNT = 9


def join_printed_in_place(
    machine: Machine, meshes: Mapping[str, TriangleMesh]
) -> tuple[dict[str, TriangleMesh], list[Finding], list[dict[str, Any]]]:
    """The meshes, with those of each such plane joined as one object, which a slicer's arranging cannot part."""
    printing = machine.options.printing
    phi = machine.chain.input_angle(None)
    joined, findings, figures = dict(meshes), [], []
    for tooling in dict.fromkeys(stage.solved.tooling for stage in machine.stages):
        stages = [k for k, stage in enumerate(machine.stages) if stage.solved.tooling is tooling]
        # Between sun and ring, a planet can only slide in along its axis, which bent teeth forbid.
        is_locked = tooling.stage.planets and (tooling.trace.has_halves or tooling.trace.has_point_contact)
        if not (is_locked if printing.in_mesh is None else printing.in_mesh):
            continue
        gears = [gear for gear in machine.components if gear.stage in stages]
        if np.ptp([gear.z for gear in gears]) > 1e-6:
            raise DesignError(
                "gears of different widths cannot all stand on the bed in mesh",
                stage=stages[0] + 1,
                code="cannot-be-printed",
                otherwise="give them one `width`, or set print.in_mesh = false",
            )
        gap = _min_clearance(gears, phi)
        least = printing.running_clearance / 2
        names = [gear.name for gear in gears]
        if gap < least:
            # Each flank has half of the backlash, along the pitch curve.
            wanted = tooling.stage.backlash * least / gap if gap > 0.2 * least else 2.6 * least
            ideas = [[{"backlash": round_up(1.03 * wanted, 2)}]] if tooling.stage.backlash < 3.5 * least else []
            findings.append(Finding("fused-in-mesh", {"gap": gap, "least": least}, ideas, stage=stages[0] + 1))
        joined["+".join(names)] = _merge_meshes([joined.pop(gear.name) for gear in gears], gears, phi)
        figures.append({"gears": names, "clearance": gap})
    return joined, findings, figures


def _min_clearance(gears: Sequence[Component], phi: float) -> float:
    """The narrowest gap between any two, square to the flanks."""
    least = np.inf
    trace = gears[0].part.layout.trace
    width = gears[0].part.width
    for z in np.linspace(0.001, 0.999, 1 if gears[0].part.layout.is_prism else _SECTION_COUNT) * width:
        edges = [
            shapely.LinearRing(to_xy(gear.pose(phi).transform(gear.part.section(z).polyline(5e-4)))) for gear in gears
        ]
        for first, second in combinations(edges, 2):
            shapely.prepare(first)
            least = min(least, shapely.length(shapely.shortest_line(first, second)))
    return float(least) / trace.transverse_factor


def _merge_meshes(meshes: Sequence[TriangleMesh], gears: Sequence[Component], phi: float) -> TriangleMesh:
    vertices = [
        np.column_stack([to_xy(gear.pose(phi).transform(mesh.vertices[:, :2] @ [1, 1j])), mesh.vertices[:, 2]])
        for mesh, gear in zip(meshes, gears, strict=True)
    ]
    starts = np.cumsum([0, *map(len, vertices)])
    return TriangleMesh(np.vstack(vertices), np.vstack([mesh.triangles + starts[k] for k, mesh in enumerate(meshes)]))
