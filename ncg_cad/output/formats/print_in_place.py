"""Gears that are printed already in mesh, since they could not be put together afterwards."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import round_up, to_xy
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.parts.body.triangle_mesh import TriangleMesh, moved_mesh

_SECTION_COUNT = 9  # the number of sections in which the gap is measured, unless all sections are the same


def join_printed_in_place(
    machine: Machine, meshes: Mapping[str, TriangleMesh], phi: float
) -> tuple[dict[str, TriangleMesh], list[Finding], list[dict[str, Any]]]:
    """Join the gears of each plane that is printed in mesh into one object, which a slicer cannot take apart.

    Return the triangle meshes of all objects by name, the findings about gaps that may fuse, and the report's `in_mesh`
    entries. Unless `print.in_mesh` is set, only planetary stages with herringbone or arc teeth are joined. They stand
    as they do at the input angle `phi`.
    """
    printing = machine.options.printing
    objects, findings, report_entries = dict(meshes), [], []
    # The stages of one plane share their tooling.
    for tooling in dict.fromkeys(stage.solved.tooling for stage in machine.stages):
        stage_indices = [k for k, stage in enumerate(machine.stages) if stage.solved.tooling is tooling]
        # Between sun and ring, a planet can only slide in along its axis, which herringbone and arc teeth forbid.
        is_interlocked = tooling.stage.planets and (tooling.trace.has_halves or tooling.trace.has_point_contact)
        if not (is_interlocked if printing.in_mesh is None else printing.in_mesh):
            continue
        gears = [gear for gear in machine.components if gear.stage in stage_indices]
        if np.ptp([gear.z for gear in gears]) > 1e-6:
            raise DesignError(
                "gears of different widths cannot all stand on the bed in mesh",
                stage=stage_indices[0] + 1,
                code="cannot-be-printed",
                otherwise="give them one `width`, or set print.in_mesh = false",
            )
        gap = _min_clearance(gears, phi)
        min_gap = printing.running_clearance / 2
        names = [gear.name for gear in gears]
        if gap < min_gap:
            # Each flank has half of the backlash, along the pitch curve. The backlash is scaled up with the gap,
            # unless the gap is too small to scale from.
            needed_backlash = tooling.stage.backlash * min_gap / gap if gap > 0.2 * min_gap else 2.6 * min_gap
            remedies = (
                [[{"backlash": round_up(1.03 * needed_backlash, 2)}]] if tooling.stage.backlash < 3.5 * min_gap else []
            )
            findings.append(
                Finding("fused-in-mesh", {"gap": gap, "least": min_gap}, remedies, stage=stage_indices[0] + 1)
            )
        objects["+".join(names)] = _merge_meshes([objects.pop(gear.name) for gear in gears], gears, phi)
        report_entries.append({"gears": names, "clearance": gap})
    return objects, findings, report_entries


def _min_clearance(gears: Sequence[Component], phi: float) -> float:
    """Return the narrowest gap between any two of the gears at the input angle `phi`, in mm normal to the flanks."""
    transverse_gap = np.inf
    trace = gears[0].part.layout.trace
    width = gears[0].part.width
    for z in np.linspace(0.001, 0.999, 1 if gears[0].part.layout.is_prism else _SECTION_COUNT) * width:
        outlines = [
            shapely.LinearRing(to_xy(gear.pose(phi).transform(gear.part.section(z).polyline(5e-4)))) for gear in gears
        ]
        for first, second in combinations(outlines, 2):
            shapely.prepare(first)
            transverse_gap = min(transverse_gap, shapely.length(shapely.shortest_line(first, second)))
    return float(transverse_gap) / trace.transverse_factor


def _merge_meshes(meshes: Sequence[TriangleMesh], gears: Sequence[Component], phi: float) -> TriangleMesh:
    """Return one triangle mesh that holds those of all the gears, each in its pose at the input angle `phi`."""
    vertices = [moved_mesh(mesh, gear.pose(phi)).vertices for mesh, gear in zip(meshes, gears, strict=True)]
    first_indices = np.cumsum([0, *map(len, vertices)])
    return TriangleMesh(
        np.vstack(vertices), np.vstack([mesh.triangles + first_indices[k] for k, mesh in enumerate(meshes)])
    )
