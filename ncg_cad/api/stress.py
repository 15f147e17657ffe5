"""The strength of every tooth."""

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
    """`meshes` holds a `Strength` for every mesh, and `stages` that of each stage's driver."""

    train: Train
    load: Load
    meshes: tuple[MeshStresses, ...]
    _analysis: Analysis
    _findings: tuple[Finding, ...]
    _rating: Rating

    @property
    def stages(self) -> tuple[MeshStresses, ...]:
        return tuple(own[0] for own in train_job(self.train).machine.group_by_stage(self.meshes))

    def report(self) -> dict[str, Any]:
        """What `ncg stress --json` prints."""
        machine = train_job(self.train).machine
        data = analysis_report(machine, self._analysis.meshes, self._findings)
        return with_ratings(data, self._rating)

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write report.html, tables, pictures, VTU files and report.json, and return the report."""
        data = self.report()
        return write_with_report(Path(folder), stress_files(data, self._analysis.meshes, self._rating), data)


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
    """The stresses of every tooth and body, and their life, under `load` or the train's own.

    load_at: the highest point of single contact, or the whole force on the tip.
    angle: also solve the loaded contact at this input angle, in degrees.
    fem: use finite elements, if the `fem` extra is installed.
    solid: model spur teeth in 3D too. fineness: multiplies the elements in each direction.
    progress: called with (done, total).
    """
    train = as_train(gears)
    if (load := load or train.load) is None:
        raise InputError(
            "stress needs one; add a [load] table with torque in N·m, or use --set load.torque=60",
            code="missing-key",
            key="load",
        )
    if load_at not in ("single", "tip"):
        raise InputError(f"{did_you_mean(load_at, ('single', 'tip'))}", key="load_at", value=short_repr(load_at))
    fineness = validate_number("fineness", fineness, 0.5, 4)
    if angle is not None:
        train_job(train).mechanism.chain.input_angle(angle)
        if not fem:
            raise InputError(
                "the loaded contact needs finite elements; leave out one of the two options",
                code="keys-conflict",
                key="angle",
            )
    missing = fem_unavailable_reason() if fem else None
    notes = [Finding.from_facts("no-finite-elements", reason=missing)] if missing else []
    elements = FemOptions(fineness, solid) if fem and not missing else None
    rating = rate_machine(
        train_job(train).checked_machine,
        load,
        load_at_tip=load_at == "tip",
        fem_options=elements,
        angle=angle,
        progress=progress,
    )
    found = advised_load_findings(train_job(train), rating)
    return StressAnalysis(train, load, rating.meshes, analyze(train), (*notes, *found), rating)
