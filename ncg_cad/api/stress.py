"""`ncg.stress`: the stresses and the life of every tooth, with finite elements if they are installed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ncg_cad.advice.loads import advised_load_findings
from ncg_cad.analysis.strength.fem.options import FemOptions
from ncg_cad.analysis.strength.rating import Rating, fem_unavailable_reason, rate_machine
from ncg_cad.analysis.strength.stresses import MeshStresses
from ncg_cad.base.errors import InputError, did_you_mean, short_repr
from ncg_cad.base.findings import Finding
from ncg_cad.base.parallel import ProgressCallback
from ncg_cad.mechanism.description.load import Load
from ncg_cad.output.commands.analyze import analysis_report
from ncg_cad.output.commands.stress import stress_files
from ncg_cad.output.commands.writing import write_with_report
from ncg_cad.output.report.ratings import with_ratings
from ncg_cad.spec import validate_number

from .analyze import Analysis, analyze
from .jobs import train_job
from .pair import Pair
from .train import Train, as_train


@dataclass(frozen=True)
class StressAnalysis:
    """The result of `stress`.

    train: the train that was rated. A single pair becomes a train of one stage.
    load: the load that it was rated for.
    meshes: a `MeshStresses` for every mesh, in the order of the stages. A planetary stage has two.
    """

    train: Train
    load: Load
    meshes: tuple[MeshStresses, ...]
    _analysis: Analysis
    _findings: tuple[Finding, ...]
    _rating: Rating

    @property
    def stages(self) -> tuple[MeshStresses, ...]:
        """One `MeshStresses` for each stage: that of the mesh which its driver is in."""
        return tuple(meshes[0] for meshes in train_job(self.train).machine.group_by_stage(self.meshes))

    def report(self) -> dict[str, Any]:
        """Return the dictionary that `ncg stress --json` prints."""
        machine = train_job(self.train).machine
        report = analysis_report(machine, self._analysis.meshes, self._findings)
        return with_ratings(report, self._rating)

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write report.html, tables, pictures, VTU files and report.json into a folder, and return the report."""
        report = self.report()
        return write_with_report(Path(folder), stress_files(report, self._analysis.meshes, self._rating), report)


def stress(
    gears: Pair | Train,
    load: Load | None = None,
    *,
    load_at: Literal["single", "tip"] = "single",
    angle: float | None = None,
    fem: bool = True,
    solid: bool = False,
    fineness: float = 1.0,
    progress: ProgressCallback | None = None,
) -> StressAnalysis:
    """Find the stresses of every tooth and gear body under a load, and return a `StressAnalysis`.

    gears: a pair or a train.
    load: the load to rate. The default is the train's own.
    load_at: where the force acts on a tooth: "single" for the highest point of single contact, or "tip".
    angle: an input angle, in degrees, at which the load sharing and the flank pressure are also solved.
    fem: use finite elements, if the `fem` extra is installed.
    solid: model spur teeth in 3D, as other teeth always are.
    fineness: a factor from 0.5 to 4 on the number of elements in each direction.
    progress: a function that is called with the number of jobs that are done, and their total.
    """
    train = as_train(gears)
    if (load := load or train.load) is None:
        raise InputError(
            "stresses need a load, and the design has none; add a [load] table with a torque in N·m, "
            "or use --set load.torque=60",
            code="missing-key",
            key="load",
        )
    if load_at not in ("single", "tip"):
        raise InputError(did_you_mean(load_at, ("single", "tip")), key="load_at", value=short_repr(load_at))
    fineness = validate_number("fineness", fineness, 0.5, 4)
    if angle is not None:
        train_job(train).mechanism.chain.input_angle(angle)
        if not fem:
            raise InputError(
                "solving the loaded contact needs finite elements, which are switched off; leave out the angle, or "
                "switch them on",
                code="keys-conflict",
                key="angle",
            )
    why_no_fem = fem_unavailable_reason() if fem else None
    fem_findings = [Finding.from_facts("no-finite-elements", reason=why_no_fem)] if why_no_fem else []
    fem_options = FemOptions(fineness, solid) if fem and not why_no_fem else None
    rating = rate_machine(
        train_job(train).checked_machine,
        load,
        load_at_tip=load_at == "tip",
        fem_options=fem_options,
        angle=angle,
        progress=progress,
    )
    findings = advised_load_findings(train_job(train), rating)
    return StressAnalysis(train, load, rating.meshes, analyze(train), (*fem_findings, *findings), rating)
