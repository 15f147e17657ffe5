"""`ncg.analyze`: the path of contact, the sliding and the curvature of every tooth."""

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
    """The result of `analyze`.

    train: the train that was analysed. A single pair becomes a train of one stage.
    meshes: a `Meshing` for every mesh, in the order of the stages. A planetary stage has two.
    """

    train: Train
    meshes: tuple[Meshing, ...]

    @property
    def stages(self) -> tuple[Meshing, ...]:
        """One `Meshing` for each stage: that of the mesh which its driver is in."""
        return tuple(meshes[0] for meshes in train_job(self.train).machine.group_by_stage(self.meshes))

    def report(self) -> dict[str, Any]:
        """Return the dictionary that `ncg analyze --json` prints. A load is rated without finite elements."""
        machine = train_job(self.train).machine
        rated = rated_load(train_job(self.train))
        if rated.error:
            raise rated.error
        return rated.add_to_report(analysis_report(machine, self.meshes, rated.findings))

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write report.html, the CSV tables and report.json into a folder, and return the report."""
        job, report = train_job(self.train), self.report()
        progress.report_step("writing the report")
        return write_with_report(
            Path(folder), analysis_files(job.machine, report, self.meshes, rated_load(job).rating), report
        )


def analyze(gears: Pair | Train, approach: float = MARKING_COMPOUND_THICKNESS) -> Analysis:
    """Find the path of contact, the specific sliding and the flank curvatures of every tooth, and return an `Analysis`.

    gears: a pair or a train.
    approach: the gap between the flanks, in mm, that bounds the contact ellipse of arc teeth. The default is the
        thickness of a film of marking compound.
    """
    train = as_train(gears)
    approach = validate_number("approach", approach, 1e-6, 1)
    return Analysis(train, tuple(analyze_meshing(mesh, approach) for mesh in train_job(train).checked_machine.meshes))
