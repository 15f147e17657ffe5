"""How every tooth meshes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..analysis.meshing import APPROACH, Meshing, meshing
from ..commands.analyze import analysis_files, analysis_report
from ..commands.deliver import deliver
from ..spec import checked_number
from ..strength.rating import rate
from .jobs import train_job
from .pair import Pair
from .train import Train, train_of


@dataclass(frozen=True)
class Analysis:
    """`meshes` holds a `Meshing` for every mesh, and `stages` that of each stage's driver."""

    train: Train
    meshes: tuple[Meshing, ...]

    @property
    def stages(self) -> tuple[Meshing, ...]:
        return tuple(own[0] for own in train_job(self.train).machine.by_stage(self.meshes))

    def report(self) -> dict[str, Any]:
        """What `ncg analyze --json` prints."""
        return analysis_report(train_job(self.train).machine, self.meshes)

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write report.html, the CSV tables and report.json, and return the report."""
        machine, load, data = train_job(self.train).machine, self.train.load, self.report()
        strengths = rate(machine, load) if load else ()
        return deliver(Path(folder), analysis_files(machine, data, self.meshes, strengths), data)


def analyze(gears: Pair | Train, approach: float = APPROACH) -> Analysis:
    """How every tooth meshes. `approach` is the film, in mm, that outlines a contact ellipse."""
    train, approach = train_of(gears), checked_number("approach", approach, 1e-6, 1)
    return Analysis(train, tuple(meshing(mesh, approach) for mesh in train_job(train).checked.meshes))
