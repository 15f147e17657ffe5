"""The output of `ncg build`. Every file is first made in memory, and then all are written together."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ncg_cad.base import limits, progress
from ncg_cad.base.errors import DesignError, InputError, did_you_mean, errors_prefixed_with, short_repr
from ncg_cad.base.file_names import safe_file_name
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import round_down, to_xy
from ncg_cad.base.parallel import submit_to_preloaded
from ncg_cad.mechanism.description.train import Stand, validate_stand
from ncg_cad.mechanism.machine.assembly import placed_parts
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.output.formats import meshes, section_loops, svg
from ncg_cad.output.formats.kerf import offset_for_kerf, offset_gear_for_kerf
from ncg_cad.output.formats.pitch_table import pitch_radius_csv
from ncg_cad.output.formats.print_in_place import join_printed_in_place
from ncg_cad.output.formats.tables import csv_bytes
from ncg_cad.output.report.data import finding_entries
from ncg_cad.output.report.source_pictures import source_picture_files
from ncg_cad.parts.body.triangle_mesh import TriangleMesh
from ncg_cad.spec import validate_number

from . import STEP_WRITER
from .tip_path import tip_path_files
from .writing import write_with_report

if TYPE_CHECKING:
    from ncg_cad.analysis.inspection.gear import GearInspection
    from ncg_cad.kit.kit import Kit

Files = dict[str, bytes]  # the contents of some files, by file name
_KIT_FORMATS = {"print": ("3mf", "stl"), "sheet": ("sheet",)}  # the formats from which each kind of kit is made
_PRINT_BACKLASH = 0.2  # the backlash that filament prints need, in mm
# This matches the names of the files that a build may write, so that those of an earlier build can be recognised.
_BUILD_FILE_NAME = re.compile(
    r"((gear\d+|carrier\d*-(lower|upper)|arm\d+|post\d+)(-cmm|-pins|-drawing|-keeper|-bed)?|stage\d+-pitch|assembly|path"
    r"|plate\d*|stand|crank|knob|lid|cap(-\d+)?|(link|washer)\d+(-top)?|(pin|spacer|sleeve|collar|cap|sheet)\d+"
    r"|(stage\d+|task)-picture)\.(step|stl|dxf|svg|csv|3mf|glb|pdf|png)|guide\.html|inspection\.txt"
)


@dataclass(frozen=True)
class BuildRequest:
    """The validated options of one build."""

    formats: tuple[str, ...]  # keys of FORMAT_WRITERS
    phi: float  # the input angle at which the assembly stands, in radians
    chord: float  # the largest distance of a triangle mesh from its solid, in mm
    shafts: bool  # whether the STEP assembly has a shaft through each bore
    kerf: float  # the width of the cut that flat files allow for, in mm
    stands: tuple[Stand, ...]  # the processes for which a whole kit is made
    shown_stand: Stand | None  # the kit that the STEP assembly and the GLB show in place of the bare machine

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
        stand: Stand | None,
    ) -> Self:
        """Return the request for the arguments that a user gave, or raise InputError if one of them is wrong.

        `formats` may be one string with commas in it. `angle` is in degrees. A `kerf` of None means the design's.
        """
        names = [name.strip().lower() for name in (formats.split(",") if isinstance(formats, str) else formats)]
        for name in names:
            if name not in FORMAT_WRITERS:
                raise InputError(f"unknown format {short_repr(name)}; {did_you_mean(name, FORMAT_WRITERS)}")
        chord = validate_number("chord", chord, 1e-4, 1)
        if kerf is None:
            kerf = mechanism.options.sheet.kerf
        elif validate_number("kerf", kerf, 0, 100) and not {"dxf", "svg", "sheet"} & set(names):
            raise InputError(
                "it applies only to the formats dxf, svg and sheet; add one of those, or leave the kerf out",
                code="keys-conflict",
                key="kerf",
            )
        stands = (stand,) if stand else tuple(mechanism.options.stands)
        phi = mechanism.chain.input_angle(angle)
        return cls(tuple(dict.fromkeys(names)), phi, chord, shafts, kerf, stands, validate_stand(stand, shafts))


@dataclass
class _BuildJob:
    """One build in progress. It holds the work that several formats share, and collects what they add to the report."""

    machine: Machine
    request: BuildRequest
    find_kit: "Callable[[Stand], Kit]"  # returns a kit, or raises the error that says why there can be none
    kits: "dict[Stand, Kit]" = field(default_factory=dict)  # those that the files so far have needed
    findings: list[Finding] = field(default_factory=list)
    report_entries: dict[str, Any] = field(default_factory=dict)  # further top-level keys of the report

    def kit(self, stand: Stand | None) -> "Kit | None":
        """Return the kit for a process, or None if this build has no such kit."""
        if stand is None or stand not in self.request.stands:
            return None
        self.kits[stand] = self.find_kit(stand)
        return self.kits[stand]

    def kits_for_guide(self) -> "list[Kit]":
        """Return the kits whose parts are in this build's files or, if there are none, all that the design can have."""
        for stand in () if self.kits else self.request.stands:
            with suppress(DesignError):  # The report has a finding that says why there is none.
                self.kit(stand)
        return list(self.kits.values())

    @cached_property
    def print_meshes(self) -> dict[str, TriangleMesh]:
        """The triangle meshes for a 3D printer, by part name. The first use warns of each stage without backlash."""
        from ncg_cad.output.formats.print_plates import meshes_for_printing

        for number, stage in enumerate(self.machine.stages, 1):
            if not stage.meshes[0].mesh.backlash:
                remedies = [[{"backlash": min(_PRINT_BACKLASH, round_down(stage.solved.tooling.module / 5, 1))}]]
                self.findings.append(Finding("no-backlash", {}, remedies, stage=number))
        return meshes_for_printing(self.machine, self.kit("print"), self.request.chord)

    @cached_property
    def pending_step_files(self) -> Callable[[], Files]:
        """A function that waits for the STEP files, and returns them.

        If a worker process has the CAD kernel loaded, the first use of this property sets it to work on them.
        """
        machine, request = self.machine, self.request
        shapes = placed_parts(machine, request.phi, request.shafts)
        kit_shapes = kit.placed_shapes(request.phi) if (kit := self.kit(request.shown_stand)) else []
        name = safe_file_name(machine.options.name, [shape.name for shape in (*shapes, *kit_shapes)])
        return submit_to_preloaded(STEP_WRITER, shapes, name, kit_shapes)

    @cached_property
    def inspections(self) -> "dict[str, GearInspection]":
        """The tolerances and the measurements of each gear, by its name."""
        from ncg_cad.analysis.inspection.gear import inspections

        return inspections(self.machine)

    def cutting_loops(self, part: Part) -> list[section_loops.LayerLoop]:
        """Return the loops of a gear's section, offset for the kerf if there is one."""
        if not self.request.kerf:
            return section_loops.gear_loops(part)
        with errors_prefixed_with(next(gear.name for gear in self.machine.components if gear.part is part)):
            return offset_gear_for_kerf(part, section_loops.gear_loops(part), self.request.kerf)

    def plate_and_path_loops(self) -> dict[str, list[section_loops.LayerLoop]]:
        """Return each plate's loops by its name, offset for any kerf, and under "path" the path of any arm's tip."""
        loops_by_name = {}
        for placed_plate in self.machine.plates:
            with errors_prefixed_with(placed_plate.name):
                loops = section_loops.plate_loops(placed_plate.plate)
                kerf = self.request.kerf
                loops_by_name[placed_plate.name] = (
                    offset_for_kerf(loops, kerf, limits.DEFAULT_TOLERANCE) if kerf else loops
                )
        return loops_by_name | ({"path": section_loops.path_loops(tip)} if (tip := self.machine.arm_tip) else {})

    def section_files(self, suffix: str, encode_section: Callable[[Part], bytes]) -> Files:
        """Return a flat file `gearN.suffix` for each gear, with the contents that `encode_section` gives for it.

        A flat file shows one section only, so each stage whose teeth change across the face gets a finding, once.
        """
        is_reported = any(finding.code == "one-section" for finding in self.findings)
        for number, stage in enumerate(self.machine.stages, 1):
            if not is_reported and not all(member.layout.is_prism for member in stage.solved.members):
                self.findings.append(Finding("one-section", {}, stage=number))
        return {f"{name}.{suffix}": content for name, content in self.machine.map_parts(encode_section).items()}


def _step_files(job: _BuildJob) -> Files:
    return job.pending_step_files()


def _stl_files(job: _BuildJob) -> Files:
    return {f"{name}.stl": meshes.stl_bytes(mesh, name) for name, mesh in job.print_meshes.items()}


def _three_mf_files(job: _BuildJob) -> Files:
    """Return a 3MF file of all parts. If they need several plates, each of those gets a file too."""
    from ncg_cad.output.formats.print_plates import arrange_on_plates, side_by_side

    bed, kit = job.machine.options.printing.bed, job.kit("print")
    phi = kit.markings.phi if kit else job.machine.chain.input_angle(None)
    objects, findings, job.report_entries["in_mesh"] = join_printed_in_place(job.machine, job.print_meshes, phi)
    plates, bed_findings = arrange_on_plates(objects, bed)
    job.findings += findings + bed_findings
    plate_by_file = {
        f"plate{number}.3mf" if len(plates) > 1 else "assembly.3mf": plate for number, plate in enumerate(plates, 1)
    }
    job.report_entries["print_plates"] = [{"file": file, "parts": list(plate)} for file, plate in plate_by_file.items()]
    plate_by_file |= {"assembly.3mf": side_by_side(objects, plates, bed)}
    return {file: meshes.three_mf_bytes(objects, plate) for file, plate in plate_by_file.items()}


def _dxf_files(job: _BuildJob) -> Files:
    """Return a DXF file of each gear and plate. The path of an arm's tip gets both a DXF file and a CSV table."""
    from ncg_cad.output.formats.dxf import dxf_bytes

    other_files = {f"{name}.dxf": dxf_bytes(loops) for name, loops in job.plate_and_path_loops().items()}
    return (
        job.section_files("dxf", lambda part: dxf_bytes(job.cutting_loops(part)))
        | other_files
        | tip_path_files(job.machine)
    )


def _svg_files(job: _BuildJob) -> Files:
    """Return an SVG file of each gear and plate, and of the path of any arm's tip."""
    other_files = {f"{name}.svg": svg.loops_svg(loops).encode() for name, loops in job.plate_and_path_loops().items()}
    return job.section_files("svg", lambda part: svg.loops_svg(job.cutting_loops(part)).encode()) | other_files


def _sheet_files(job: _BuildJob) -> Files:
    """Nest all parts on sheets of stock, list them in the report, and return a DXF and an SVG file of each sheet."""
    from ncg_cad.output.formats.dxf import dxf_bytes
    from ncg_cad.output.formats.sheet import cutting_sheets, sheet_findings

    kit = job.kit("sheet")
    size = job.machine.options.sheet.size
    files, job.report_entries["sheets"] = Files(), []
    for number, (loops, names) in enumerate(cutting_sheets(job.machine, kit, job.request.kerf), 1):
        files |= {f"sheet{number}.dxf": dxf_bytes(loops), f"sheet{number}.svg": svg.sheet_svg(loops, size).encode()}
        job.report_entries["sheets"].append({"file": f"sheet{number}.dxf", "parts": names})
    job.findings += sheet_findings(job.machine, kit)
    return files


def _csv_files(job: _BuildJob) -> Files:
    """Return a table of x and y for the outline of each gear and plate, and the table of any arm's path."""

    def outline_csv(part: Part) -> bytes:
        return csv_bytes("xy", part.outline(part.drawing_height, part.layout.tolerance / 2).tolist())

    outlines = {
        placed.name: placed.plate.outline.polyline(limits.DEFAULT_TOLERANCE / 2) for placed in job.machine.plates
    }
    plate_files = {f"{name}.csv": csv_bytes("xy", to_xy(loop).tolist()) for name, loop in outlines.items()}
    return job.section_files("csv", outline_csv) | plate_files | tip_path_files(job.machine)


def _glb_files(job: _BuildJob) -> Files:
    from ncg_cad.output.formats.glb import glb_bytes

    return {
        "assembly.glb": glb_bytes(job.machine, job.request.phi, job.request.chord, job.kit(job.request.shown_stand))
    }


def _pdf_files(job: _BuildJob) -> Files:
    """Return a drawing of each gear and plate as a PDF and a DXF file, and one of the assembly."""
    from ncg_cad.output.report.drawing.files import drawing_files

    return drawing_files(job.machine, job.inspections)


def _cmm_files(job: _BuildJob) -> Files:
    from ncg_cad.output.formats.inspection import inspection_files

    return inspection_files(job.machine, job.inspections)


def _pitch_curve_files(job: _BuildJob) -> Files:
    return {f"stage{k}-pitch.csv": pitch_radius_csv(stage.solved) for k, stage in enumerate(job.machine.stages, 1)}


# For each name that `--format` accepts, the function that makes its files.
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
    machine: Machine,
    request: BuildRequest,
    folder: Path,
    find_kit: "Callable[[Stand], Kit]",
    make_report: Callable[[list[Finding]], dict[str, Any]],
) -> dict[str, Any]:
    """Write the files of all requested formats into a folder, together with the report, and return that report.

    `make_report` takes the findings of the build, and returns the report. It searches for advice, which takes time, so
    it is called while the CAD kernel is still working on the STEP files.
    """
    job = _BuildJob(machine, request, find_kit)
    if "step" in request.formats:
        _ = job.pending_step_files  # The STEP files are started first, and are waited for last.

    def make_files(format_name: str) -> Files:
        progress.report_step(f"writing {format_name.upper()}")
        return FORMAT_WRITERS[format_name](job)

    files_by_format = {name: make_files(name) for name in request.formats if name != "step"}
    if kits := job.kits_for_guide():
        from ncg_cad.kit.findings import small_part_findings
        from ncg_cad.output.report.guide.page import guide_html, kit_entry

        job.findings += [finding for kit in kits for finding in small_part_findings(kit)]
        job.findings += [
            Finding.from_facts("kit-not-written", stand=kit.process.stand, format_name=formats[0])
            for kit in kits
            if set(formats := _KIT_FORMATS[kit.process.stand]).isdisjoint(request.formats)
        ]
        job.report_entries["kits"] = list(map(kit_entry, kits))
    report = make_report(job.findings) | job.report_entries
    files_by_format |= {name: make_files(name) for name in request.formats if name == "step"}
    files = {file: content for name in request.formats for file, content in files_by_format[name].items()}
    files |= source_picture_files(machine)
    if kits:
        files["guide.html"] = guide_html(kits, report | {"files": list(files)}).encode()
    # An earlier build's files may be of another design, and would be taken for this one's.
    if stale_names := sorted(
        path.name for path in folder.glob("*.*") if _BUILD_FILE_NAME.fullmatch(path.name) and path.name not in files
    ):
        stale_finding = Finding.from_facts("stale-files", files=", ".join(stale_names))
        report |= {key: report[key] + entries for key, entries in finding_entries([stale_finding]).items()}
    return write_with_report(folder, files, report | {"kerf": request.kerf})
