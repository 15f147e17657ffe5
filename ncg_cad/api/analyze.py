"""How every tooth meshes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ncg_cad.analysis.flanks.meshing import MARKING_COMPOUND_THICKNESS, Meshing, analyze_meshing
from ncg_cad.base import progress
from ncg_cad.output.commands.analyze import analysis_files, analysis_report
from ncg_cad.output.commands.writing import write_with_report
from ncg_cad.spec import validate_number

from .jobs import train_job
from .load_rating import rated_load
from .pair import Pair
from .train import Train, as_train


@dataclass(frozen=True)
class Analysis:
    """`meshes` holds a `Meshing` for every mesh, and `stages` that of each stage's driver."""

    train: Train
    meshes: tuple[Meshing, ...]

    @property
    def stages(self) -> tuple[Meshing, ...]:
        return tuple(own[0] for own in train_job(self.train).machine.group_by_stage(self.meshes))

    def report(self) -> dict[str, Any]:
        """What `ncg analyze --json` prints. A train that has a load is rated by the formulas."""
        machine = train_job(self.train).machine
        rated = rated_load(train_job(self.train))
        if rated.error:
            raise rated.error
        return rated.add_to_report(analysis_report(machine, self.meshes, rated.findings))

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write report.html, the CSV tables and report.json, and return the report."""
        job, data = train_job(self.train), self.report()
        progress.report_step("writing the report")
        return write_with_report(
            Path(folder), analysis_files(job.machine, data, self.meshes, rated_load(job).rating), data
        )


def analyze(gears: Pair | Train, approach: float = MARKING_COMPOUND_THICKNESS) -> Analysis:
    """How every tooth meshes. `approach` is the film, in mm, that outlines a contact ellipse."""
    train = as_train(gears)
    approach = validate_number("approach", approach, 1e-6, 1)
    return Analysis(train, tuple(analyze_meshing(mesh, approach) for mesh in train_job(train).checked_machine.meshes))
