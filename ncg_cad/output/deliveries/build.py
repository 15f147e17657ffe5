"""Every file of a build, made in memory and then written together."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np

from ncg_cad.base import limits, progress
from ncg_cad.base.errors import InputError, did_you_mean, errors_prefixed_with, short_repr
from ncg_cad.base.file_names import safe_file_name
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, round_down, to_xy
from ncg_cad.base.parallel import submit_to_preloaded
from ncg_cad.mechanism.machine.assembly import placed_parts
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.output.formats import flat, meshes, svg
from ncg_cad.output.formats.in_mesh import in_mesh
from ncg_cad.output.formats.inspection import bores_csv, inspection_csv
from ncg_cad.output.formats.kerf import moved_out, with_kerf
from ncg_cad.output.formats.tables import columns_csv, csv_bytes
from ncg_cad.output.report.data import report, told
from ncg_cad.output.report.pictures import pictures
from ncg_cad.parts.body.triangle_mesh import TriangleMesh, plate_solid, to_triangle_mesh
from ncg_cad.spec import validate_number

from . import STEP_WRITER
from .deliver import deliver
from .tip_path import path_table

Files = dict[str, bytes]
_ROWS_A_TURN = 1440
_PRINTED_PLAY = 0.2  # mm of backlash, that filament prints need
_PART_FILE = re.compile(
    r"((gear\d+|carrier\d*-(lower|upper)|arm\d+|post\d+)(-cmm)?|stage\d+-pitch|assembly|path|plate|stand|crank|link\d+(-top)?"
    r"|(pin|spacer|washer|sheet)\d+|(stage\d+|task)-picture)\.(step|stl|dxf|svg|csv|3mf|glb|pdf|png)"
)


@dataclass(frozen=True)
class Order:
    """What is wanted of a build."""

    formats: tuple[str, ...]
    phi: float  # the input's angle in the assembly, radians
    chord: float
    shafts: bool
    kerf: float

    @classmethod
    def checked(
        cls,
        mechanism: Mechanism,
        formats: Iterable[str],
        *,
        angle: float | None,
        chord: float,
        shafts: bool,
        kerf: float | None,
    ) -> Self:
        names = [name.strip().lower() for name in (formats.split(",") if isinstance(formats, str) else formats)]
        for name in names:
            if name not in FORMATS:
                raise InputError(f"unknown format {short_repr(name)}; {did_you_mean(name, FORMATS)}")
        chord = validate_number("chord", chord, 1e-4, 1)
        if kerf is None:
            kerf = mechanism.options.sheet.kerf
        elif validate_number("kerf", kerf, 0, 100) and not {"dxf", "svg", "sheet"} & set(names):
            raise InputError(
                "is for DXF and SVG files; add one of those formats, or leave it out", code="keys-conflict", key="kerf"
            )
        return cls(tuple(dict.fromkeys(names)), mechanism.chain.input_angle(angle), chord, shafts, kerf)


@dataclass
class _Job:
    machine: Machine
    order: Order
    findings: list[Finding] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)  # for the report

    @cached_property
    def printed(self) -> dict[str, TriangleMesh]:
        """The meshes for a printer."""
        for number, stage in enumerate(self.machine.stages, 1):
            if not stage.meshes[0].mesh.backlash:
                ideas = [[{"backlash": min(_PRINTED_PLAY, round_down(stage.solved.tooling.module / 5, 1))}]]
                self.findings.append(Finding("no-backlash", {}, ideas, stage=number))
        return printed_meshes(self.machine, self.order.chord)

    @cached_property
    def step_files(self) -> Callable[[], Files]:
        """Waits for them, as the kernel may be at work in a process of its own."""
        machine, order = self.machine, self.order
        placed = placed_parts(machine, order.phi, order.shafts)
        return submit_to_preloaded(
            STEP_WRITER, placed, safe_file_name(machine.options.name, [part.name for part in placed])
        )

    def cut_loops(self, part: Part) -> list[flat.Loop]:
        if not self.order.kerf:
            return flat.loops(part)
        with errors_prefixed_with(next(gear.name for gear in self.machine.components if gear.part is part)):
            return with_kerf(part, flat.loops(part), self.order.kerf)

    def other_drawings(self) -> dict[str, list[flat.Loop]]:
        """Of the plates, as they are to be cut; and of an arm's path."""
        found = {}
        for own in self.machine.plates:
            with errors_prefixed_with(own.name):
                loops, kerf = flat.plate_loops(own.plate), self.order.kerf
                found[own.name] = moved_out(loops, kerf, limits.DEFAULT_TOLERANCE) if kerf else loops
        return found | ({"path": flat.path_loops(tip)} if (tip := self.machine.arm_tip) else {})

    def flat_files(self, suffix: str, write: Callable[[Part], bytes]) -> Files:
        is_told = any(finding.code == "one-section" for finding in self.findings)
        for number, stage in enumerate(self.machine.stages, 1):
            if not is_told and not all(member.layout.is_prism for member in stage.solved.members):
                self.findings.append(Finding("one-section", {}, stage=number))
        return {f"{name}.{suffix}": data for name, data in self.machine.map_parts(write).items()}


def printed_meshes(machine: Machine, chord: float) -> dict[str, TriangleMesh]:
    if machine.options.printing.stand:
        from ncg_cad.output.formats.stand.whole import stand

        return stand(machine, chord)
    fit = machine.options.printing.bore_allowance
    plates = {own.name: to_triangle_mesh(plate_solid(own.plate, chord, fit)) for own in machine.plates}
    return machine.map_parts(lambda part: part.triangle_mesh(chord, part.features_with_allowance(fit))) | plates


def _step(job: _Job) -> Files:
    return job.step_files()


def _stl(job: _Job) -> Files:
    return {f"{name}.stl": meshes.stl(mesh, name) for name, mesh in job.printed.items()}


def _three_mf(job: _Job) -> Files:
    bed = job.machine.options.printing.bed
    printed, findings, job.figures["in_mesh"] = in_mesh(job.machine, job.printed)
    offsets, fits = meshes.plate(printed, bed)
    job.findings += findings
    if not fits:
        job.findings.append(Finding.from_facts("bed-overflow", width=bed[0], depth=bed[1]))
    return {"assembly.3mf": meshes.three_mf(printed, offsets)}


def _dxf(job: _Job) -> Files:
    from ncg_cad.output.formats.dxf import dxf

    others = {f"{name}.dxf": dxf(loops) for name, loops in job.other_drawings().items()}
    return job.flat_files("dxf", lambda part: dxf(job.cut_loops(part))) | others | path_table(job.machine)


def _svg(job: _Job) -> Files:
    others = {f"{name}.svg": svg.gear_svg(loops).encode() for name, loops in job.other_drawings().items()}
    return job.flat_files("svg", lambda part: svg.gear_svg(job.cut_loops(part)).encode()) | others


def _sheet(job: _Job) -> Files:
    from ncg_cad.output.formats.dxf import dxf
    from ncg_cad.output.formats.sheet.laying import laid_out
    from ncg_cad.output.formats.sheet.parts import flat_parts, sheet_findings

    parts, size = flat_parts(job.machine, job.order.kerf), job.machine.options.sheet.size
    files, job.figures["sheets"] = Files(), []
    for number, (loops, names) in enumerate(laid_out(parts, size, job.order.kerf), 1):
        files |= {f"sheet{number}.dxf": dxf(loops), f"sheet{number}.svg": svg.sheet_svg(loops, size).encode()}
        job.figures["sheets"].append({"file": f"sheet{number}.dxf", "parts": names})
    job.findings += sheet_findings(job.machine)
    return files


def _csv(job: _Job) -> Files:
    def points(part: Part) -> bytes:
        return csv_bytes("xy", part.outline(part.drawing_height, part.layout.tolerance / 2).tolist())

    outlines = {own.name: own.plate.outline.polyline(limits.DEFAULT_TOLERANCE / 2) for own in job.machine.plates}
    plates = {f"{name}.csv": csv_bytes("xy", to_xy(loop).tolist()) for name, loop in outlines.items()}
    return job.flat_files("csv", points) | plates | path_table(job.machine)


def _glb(job: _Job) -> Files:
    from ncg_cad.output.formats.glb import glb

    return {"assembly.glb": glb(job.machine, job.order.phi, job.order.chord)}


def _pdf(job: _Job) -> Files:
    from ncg_cad.output.report.drawing.pages import drawing_pdf, plate_pdf

    data = report(job.machine)
    plates = {f"{own.name}.pdf": plate_pdf(job.machine, own) for own in job.machine.plates}
    return {f"{gear.name}.pdf": drawing_pdf(job.machine, gear, data) for gear in job.machine.components} | plates


def _cmm(job: _Job) -> Files:
    tables = job.machine.map_parts(inspection_csv) | {own.name: bores_csv(own.plate) for own in job.machine.plates}
    return {f"{name}-cmm.csv": table for name, table in tables.items()}


def _pitch(job: _Job) -> Files:
    return {f"stage{k}-pitch.csv": _radii(stage.solved) for k, stage in enumerate(job.machine.stages, 1)}


def _radii(stage: SolvedStage) -> bytes:
    """The driver's pitch curve as a `polar` table, with two rows at each step."""
    curve = stage.transmission.curve
    ends = [*curve.step_angles[:-1]] or [curve.start]
    ends = [
        end + lobe * (curve.end - curve.start)
        for lobe in range(curve.lobes if curve.step_angles else 1)
        for end in ends
    ]
    ends.append(curve.start + TAU if curve.is_full_turn else curve.end)
    lobes = [
        np.linspace(start, end, 1 + max(round(_ROWS_A_TURN * (end - start) / TAU), 16)) for start, end in pairwise(ends)
    ]
    radii = [curve.radius(np.clip(phi, phi[0] + 1e-10, phi[-1] - 1e-10)) for phi in lobes]
    return columns_csv({"angle (deg)": np.degrees(np.concatenate(lobes)), "radius (mm)": np.concatenate(radii)})


FORMATS: dict[str, Callable[[_Job], Files]] = {
    "step": _step,
    "stl": _stl,
    "dxf": _dxf,
    "3mf": _three_mf,
    "svg": _svg,
    "csv": _csv,
    "glb": _glb,
    "pdf": _pdf,
    "cmm": _cmm,
    "pitch": _pitch,
    "sheet": _sheet,
}


def build(
    machine: Machine, order: Order, folder: Path, report_with: Callable[[list[Finding]], dict[str, Any]]
) -> dict[str, Any]:
    """`report_with` gives the report with some more findings. It looks for advice, so the kernel works meanwhile."""
    job = _Job(machine, order)
    if "step" in order.formats:
        _ = job.step_files  # begun first, and waited for last

    def files_of(name: str) -> Files:
        progress.report_step(f"writing {name.upper()}")
        return FORMATS[name](job)

    made = {name: files_of(name) for name in order.formats if name != "step"}
    data = report_with(job.findings)
    made |= {name: files_of(name) for name in order.formats if name == "step"}
    files = {file: content for name in order.formats for file, content in made[name].items()} | pictures(machine)
    # An earlier build's files may be of another design, and would be taken for this one's.
    if stale := sorted(p.name for p in folder.glob("*.*") if _PART_FILE.fullmatch(p.name) and p.name not in files):
        data |= {
            key: data[key] + more
            for key, more in told([Finding.from_facts("stale-files", files=", ".join(stale))]).items()
        }
    return deliver(folder, files, data | job.figures | {"kerf": order.kerf})
