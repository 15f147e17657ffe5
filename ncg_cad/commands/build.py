"""Every file of a build, made in memory and then written together."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ..body.facets import TriangleMesh
from ..errors import InputError, brief, did_you_mean
from ..export import flat, meshes, svg
from ..export.tables import csv_bytes
from ..model.train import Train
from ..names import safe_name
from ..report.data import report
from ..spec import checked_number
from .shared import deliver

Files = dict[str, bytes]
_PART_FILE = re.compile(r"(gear\d+|assembly|plate|stand|crank|pin\d+|spacer\d+)\.(step|stl|dxf|svg|csv|3mf|glb)")


@dataclass
class _Job:
    train: Train
    angle: float | None
    chord: float
    shafts: bool
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def printed(self) -> dict[str, TriangleMesh]:
        """The meshes for a printer."""
        train = self.train
        for number, pair in enumerate(train.pairs, 1):
            if not pair._stage.backlash:
                self.warnings.append(
                    f"stage {number}: the mesh files have zero backlash, and printed teeth will bind; "
                    "for a print, set backlash to about 0.2"
                )
        if train.printing.stand:
            from ..export.stand import stand

            return stand(train, self.chord)
        return {name: gear.mesh(self.chord, train.printing.bore_allowance) for name, gear in train.gears.items()}

    def flat_files(self, suffix: str, write: Callable[..., bytes]) -> Files:
        for number, pair in enumerate(self.train.pairs, 1):
            text = f"stage {number}: flat files show the middle section only; make these teeth from STEP or STL"
            if not pair.trace.is_straight and text not in self.warnings:
                self.warnings.append(text)
        return {f"{name}.{suffix}": write(gear) for name, gear in self.train.gears.items()}


def _step(job: _Job) -> Files:
    from ..cad.parts import parts
    from ..cad.step import step

    placed = parts(job.train, job.angle, job.shafts)
    name = safe_name(job.train.name, [part.name for part in placed])
    return {"assembly.step": step(placed, name)} | {
        f"{p.name}.step": step([p]) for p in placed if p.name in job.train.gears
    }


def _stl(job: _Job) -> Files:
    return {f"{name}.stl": meshes.stl(mesh, name) for name, mesh in job.printed.items()}


def _three_mf(job: _Job) -> Files:
    bed = job.train.printing.bed
    offsets, fits = meshes.plate(job.printed, bed)
    if not fits:
        job.warnings.append(
            f"the parts overflow a bed of {bed[0]:g} × {bed[1]:g} mm; print them in turns, or set print.bed"
        )
    return {"assembly.3mf": meshes.three_mf(job.printed, offsets)}


def _dxf(job: _Job) -> Files:
    from ..export.dxf import dxf

    return job.flat_files("dxf", lambda gear: dxf(flat.loops(gear)))


FORMATS: dict[str, Callable[[_Job], Files]] = {
    "step": _step,
    "stl": _stl,
    "dxf": _dxf,
    "3mf": _three_mf,
    "svg": lambda job: job.flat_files("svg", lambda gear: svg.gear_svg(gear).encode()),
    "csv": lambda job: job.flat_files(
        "csv", lambda gear: csv_bytes("xy", gear.outline(flat.drawn_height(gear)).tolist())
    ),
    "glb": lambda job: {"assembly.glb": meshes.glb(job.train, job.train._pose(job.angle), job.chord)},
}


def build(
    train: Train, folder: Path, formats: Iterable[str], angle: float | None, chord: float, shafts: bool
) -> dict[str, Any]:
    names = [name.strip().lower() for name in (formats.split(",") if isinstance(formats, str) else formats)]
    for name in names:
        if name not in FORMATS:
            raise InputError(f"unknown format {brief(name)}; {did_you_mean(name, FORMATS)}")
    job = _Job(train, angle, checked_number("chord", chord, 1e-4, 1), shafts)
    train._pose(angle)
    data = report(train)
    files: Files = {}
    for name in dict.fromkeys(names):
        files |= FORMATS[name](job)
    # An earlier build's files may be of another design, and would be taken for this one's.
    if stale := sorted(p.name for p in folder.glob("*.*") if _PART_FILE.fullmatch(p.name) and p.name not in files):
        job.warnings.append(f"left from an earlier build, and not rewritten: {', '.join(stale)}")
    data["warnings"] += job.warnings
    return deliver(folder, files, data)
