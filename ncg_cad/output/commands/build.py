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
from ncg_cad.output.formats import meshes, section_loops, svg
from ncg_cad.output.formats.inspection import bores_csv, inspection_csv
from ncg_cad.output.formats.kerf import offset_for_kerf, offset_gear_for_kerf
from ncg_cad.output.formats.print_in_place import join_printed_in_place
from ncg_cad.output.formats.tables import columns_csv, csv_bytes
from ncg_cad.output.report.data import finding_entries, machine_report
from ncg_cad.output.report.source_pictures import source_picture_files
from ncg_cad.parts.body.triangle_mesh import TriangleMesh, plate_solid, to_triangle_mesh
from ncg_cad.spec import validate_number

from . import STEP_WRITER
from .tip_path import tip_path_files
from .writing import write_with_report

Files = dict[str, bytes]
_ROWS_PER_TURN = 1440
_PRINT_BACKLASH = 0.2  # mm of backlash, that filament prints need
_BUILD_FILE_NAME = re.compile(
    r"((gear\d+|carrier\d*-(lower|upper)|arm\d+|post\d+)(-cmm)?|stage\d+-pitch|assembly|path|plate|stand|crank|link\d+(-top)?"
    r"|(pin|spacer|washer|sheet)\d+|(stage\d+|task)-picture)\.(step|stl|dxf|svg|csv|3mf|glb|pdf|png)"
)


@dataclass(frozen=True)
class BuildRequest:
    """What is wanted of a build."""

    formats: tuple[str, ...]
    phi: float  # the input's angle in the assembly, radians
    chord: float
    shafts: bool
    kerf: float

    @classmethod
    def from_arguments(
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
            if name not in FORMAT_WRITERS:
                raise InputError(f"unknown format {short_repr(name)}; {did_you_mean(name, FORMAT_WRITERS)}")
        chord = validate_number("chord", chord, 1e-4, 1)
        if kerf is None:
            kerf = mechanism.options.sheet.kerf
        elif validate_number("kerf", kerf, 0, 100) and not {"dxf", "svg", "sheet"} & set(names):
            raise InputError(
                "is for DXF and SVG files; add one of those formats, or leave it out", code="keys-conflict", key="kerf"
            )
        return cls(tuple(dict.fromkeys(names)), mechanism.chain.input_angle(angle), chord, shafts, kerf)


@dataclass
class _BuildJob:
    machine: Machine
    request: BuildRequest
    findings: list[Finding] = field(default_factory=list)
    report_entries: dict[str, Any] = field(default_factory=dict)  # for the report

    @cached_property
    def print_meshes(self) -> dict[str, TriangleMesh]:
        """The meshes for a printer."""
        for number, stage in enumerate(self.machine.stages, 1):
            if not stage.meshes[0].mesh.backlash:
                ideas = [[{"backlash": min(_PRINT_BACKLASH, round_down(stage.solved.tooling.module / 5, 1))}]]
                self.findings.append(Finding("no-backlash", {}, ideas, stage=number))
        return meshes_for_printing(self.machine, self.request.chord)

    @cached_property
    def pending_step_files(self) -> Callable[[], Files]:
        """Waits for them, as the kernel may be at work in a process of its own."""
        machine, order = self.machine, self.request
        placed = placed_parts(machine, order.phi, order.shafts)
        return submit_to_preloaded(
            STEP_WRITER, placed, safe_file_name(machine.options.name, [part.name for part in placed])
        )

    def cutting_loops(self, part: Part) -> list[section_loops.LayerLoop]:
        if not self.request.kerf:
            return section_loops.gear_loops(part)
        with errors_prefixed_with(next(gear.name for gear in self.machine.components if gear.part is part)):
            return offset_gear_for_kerf(part, section_loops.gear_loops(part), self.request.kerf)

    def plate_and_path_loops(self) -> dict[str, list[section_loops.LayerLoop]]:
        """Of the plates, as they are to be cut; and of an arm's path."""
        found = {}
        for own in self.machine.plates:
            with errors_prefixed_with(own.name):
                loops = section_loops.plate_loops(own.plate)
                kerf = self.request.kerf
                found[own.name] = offset_for_kerf(loops, kerf, limits.DEFAULT_TOLERANCE) if kerf else loops
        return found | ({"path": section_loops.path_loops(tip)} if (tip := self.machine.arm_tip) else {})

    def section_files(self, suffix: str, write: Callable[[Part], bytes]) -> Files:
        is_told = any(finding.code == "one-section" for finding in self.findings)
        for number, stage in enumerate(self.machine.stages, 1):
            if not is_told and not all(member.layout.is_prism for member in stage.solved.members):
                self.findings.append(Finding("one-section", {}, stage=number))
        return {f"{name}.{suffix}": data for name, data in self.machine.map_parts(write).items()}


def meshes_for_printing(machine: Machine, chord: float) -> dict[str, TriangleMesh]:
    if machine.options.printing.stand:
        from ncg_cad.output.formats.stand.assembly import stand_meshes

        return stand_meshes(machine, chord)
    fit = machine.options.printing.bore_allowance
    plates = {own.name: to_triangle_mesh(plate_solid(own.plate, chord, fit)) for own in machine.plates}
    return machine.map_parts(lambda part: part.triangle_mesh(chord, part.features_with_allowance(fit))) | plates


def _step_files(job: _BuildJob) -> Files:
    return job.pending_step_files()


def _stl_files(job: _BuildJob) -> Files:
    return {f"{name}.stl": meshes.stl_bytes(mesh, name) for name, mesh in job.print_meshes.items()}


def _three_mf_files(job: _BuildJob) -> Files:
    bed = job.machine.options.printing.bed
    printed, findings, job.report_entries["in_mesh"] = join_printed_in_place(job.machine, job.print_meshes)
    offsets, fits = meshes.arrange_on_bed(printed, bed)
    job.findings += findings
    if not fits:
        job.findings.append(Finding.from_facts("bed-overflow", width=bed[0], depth=bed[1]))
    return {"assembly.3mf": meshes.three_mf_bytes(printed, offsets)}


def _dxf_files(job: _BuildJob) -> Files:
    from ncg_cad.output.formats.dxf import dxf_bytes

    others = {f"{name}.dxf": dxf_bytes(loops) for name, loops in job.plate_and_path_loops().items()}
    return (
        job.section_files("dxf", lambda part: dxf_bytes(job.cutting_loops(part))) | others | tip_path_files(job.machine)
    )


def _svg_files(job: _BuildJob) -> Files:
    others = {f"{name}.svg": svg.loops_svg(loops).encode() for name, loops in job.plate_and_path_loops().items()}
    return job.section_files("svg", lambda part: svg.loops_svg(job.cutting_loops(part)).encode()) | others


def _sheet_files(job: _BuildJob) -> Files:
    from ncg_cad.output.formats.dxf import dxf_bytes
    from ncg_cad.output.formats.sheet.nesting import nest_parts
    from ncg_cad.output.formats.sheet.parts import flat_parts, sheet_findings

    parts = flat_parts(job.machine, job.request.kerf)
    size = job.machine.options.sheet.size
    files, job.report_entries["sheets"] = Files(), []
    for number, (loops, names) in enumerate(nest_parts(parts, size, job.request.kerf), 1):
        files |= {f"sheet{number}.dxf": dxf_bytes(loops), f"sheet{number}.svg": svg.sheet_svg(loops, size).encode()}
        job.report_entries["sheets"].append({"file": f"sheet{number}.dxf", "parts": names})
    job.findings += sheet_findings(job.machine)
    return files


def _csv_files(job: _BuildJob) -> Files:
    def points(part: Part) -> bytes:
        return csv_bytes("xy", part.outline(part.drawing_height, part.layout.tolerance / 2).tolist())

    outlines = {own.name: own.plate.outline.polyline(limits.DEFAULT_TOLERANCE / 2) for own in job.machine.plates}
    plates = {f"{name}.csv": csv_bytes("xy", to_xy(loop).tolist()) for name, loop in outlines.items()}
    return job.section_files("csv", points) | plates | tip_path_files(job.machine)


def _glb_files(job: _BuildJob) -> Files:
    from ncg_cad.output.formats.glb import glb_bytes

    return {"assembly.glb": glb_bytes(job.machine, job.request.phi, job.request.chord)}


def _pdf_files(job: _BuildJob) -> Files:
    from ncg_cad.output.report.drawing.pages import gear_pdf, plate_pdf

    data = machine_report(job.machine)
    plates = {f"{own.name}.pdf": plate_pdf(job.machine, own) for own in job.machine.plates}
    return {f"{gear.name}.pdf": gear_pdf(job.machine, gear, data) for gear in job.machine.components} | plates


def _cmm_files(job: _BuildJob) -> Files:
    tables = job.machine.map_parts(inspection_csv) | {own.name: bores_csv(own.plate) for own in job.machine.plates}
    return {f"{name}-cmm.csv": table for name, table in tables.items()}


def _pitch_curve_files(job: _BuildJob) -> Files:
    return {f"stage{k}-pitch.csv": _pitch_radius_csv(stage.solved) for k, stage in enumerate(job.machine.stages, 1)}


def _pitch_radius_csv(stage: SolvedStage) -> bytes:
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
        np.linspace(start, end, 1 + max(round(_ROWS_PER_TURN * (end - start) / TAU), 16))
        for start, end in pairwise(ends)
    ]
    radii = [curve.radius(np.clip(phi, phi[0] + 1e-10, phi[-1] - 1e-10)) for phi in lobes]
    return columns_csv({"angle (deg)": np.degrees(np.concatenate(lobes)), "radius (mm)": np.concatenate(radii)})


FORMAT_WRITERS: dict[str, Callable[[_BuildJob], Files]] = {
    "step": _step_files,
    "stl": _stl_files,
    "dxf": _dxf_files,
    "3mf": _three_mf_files,
    "svg": _svg_files,
    "csv": _csv_files,
    "glb": _glb_files,
    "pdf": _pdf_files,
    "cmm": _cmm_files,
    "pitch": _pitch_curve_files,
    "sheet": _sheet_files,
}


def build(
    machine: Machine, order: BuildRequest, folder: Path, report_with: Callable[[list[Finding]], dict[str, Any]]
) -> dict[str, Any]:
    """`report_with` gives the report with some more findings. It looks for advice, so the kernel works meanwhile."""
    job = _BuildJob(machine, order)
    if "step" in order.formats:
        _ = job.pending_step_files  # begun first, and waited for last

    def files_of(name: str) -> Files:
        progress.report_step(f"writing {name.upper()}")
        return FORMAT_WRITERS[name](job)

    made = {name: files_of(name) for name in order.formats if name != "step"}
    data = report_with(job.findings)
    made |= {name: files_of(name) for name in order.formats if name == "step"}
    files = {file: content for name in order.formats for file, content in made[name].items()} | source_picture_files(
        machine
    )
    # An earlier build's files may be of another design, and would be taken for this one's.
    if stale := sorted(
        p.name for p in folder.glob("*.*") if _BUILD_FILE_NAME.fullmatch(p.name) and p.name not in files
    ):
        data |= {
            key: data[key] + more
            for key, more in finding_entries([Finding.from_facts("stale-files", files=", ".join(stale))]).items()
        }
    return write_with_report(folder, files, data | job.report_entries | {"kerf": order.kerf})
