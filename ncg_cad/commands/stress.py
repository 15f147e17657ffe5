"""The strength of a train, with its tables, pictures and VTU files."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..errors import InputError, OutputError, brief, did_you_mean
from ..export.tables import columns_csv
from ..model.load import Load
from ..model.pair import Pair
from ..model.train import Train
from ..parallel import Progress
from ..spec import checked_number
from ..strength.forces import tooth_forces
from ..strength.rating import Strength, missing_fem, rate
from .analyze import Analysis, analyze
from .shared import deliver, train_of

if TYPE_CHECKING:
    from ..strength.elastic import Field

_PER_TOOTH = ("tooth_force", "geometry_factor", "stress_concentration", "lewis_stress", "root_stress", "contact_stress")


@dataclass(frozen=True)
class Stresses:
    """`stages` holds each stage's `Strength`."""

    train: Train
    load: Load
    stages: tuple[Strength, ...]
    _analysis: Analysis
    _notes: tuple[str, ...]

    def report(self) -> dict[str, Any]:
        """What `ncg stress --json` prints."""
        data = self._analysis.report()
        data["warnings"] += self._notes
        for number, (entry, stage) in enumerate(zip(data["stages"], self.stages, strict=True), 1):
            entry |= summarised(stage, self.load)
            weak = [
                f"the {kind} stress is over load.allowable_{kind}: the safety factor is {factor:.2f}; "
                "use a wider face or a larger module"
                for kind, factor in entry["safety_factor"].items()
                if factor < 1
            ]
            data["warnings"] += [f"stage {number}: {text}" for text in (*weak, *stage.warnings)]
        return data

    def export(self, folder: str | Path) -> dict[str, Any]:
        """Write report.html, tables, pictures, VTU files and report.json, and return the report."""
        from ..report.plots import as_png
        from ..report.stress_pictures import field_figure, pressure_figure

        data, angle = self.report(), self.train._shown_angles(360)
        files = self._analysis._files(data, self.stages)
        forces = tooth_forces(self.train, self.load, np.radians(angle))
        files["forces.csv"] = columns_csv(
            {"input_angle": angle} | {f"stage{k}_force": own for k, own in enumerate(forces, 1)}
        )
        for k, stage in enumerate(self.stages):
            for j in (0, 1):
                name = f"gear{2 * k + j + 1}-stress"
                columns = {key: values[j] for key in _PER_TOOTH if (values := getattr(stage, key))}
                files[f"{name}.csv"] = columns_csv({"tooth": np.arange(1, len(stage.tooth_force[j]) + 1)} | columns)
                if stage.fields:
                    files[f"{name}.vtu"] = _vtu(stage.fields[j])
            if stage.fields:
                files[f"stage{k + 1}-stress.png"] = as_png(field_figure(stage.fields, 2 * k))
            if stage.loaded_contact:
                files[f"stage{k + 1}-pressure.png"] = as_png(pressure_figure(stage.loaded_contact))
        return deliver(Path(folder), files, data)


def summarised(stage: Strength, load: Load) -> dict[str, Any]:
    """A stage's keys in the report."""

    def worst(values: Sequence[Any]) -> list[float]:
        return [float(own.max()) for own in values]

    root = worst(stage.root_stress) if stage.root_stress else None
    entry: dict[str, Any] = {
        "tooth_force": [float(stage.tooth_force[0].min()), float(stage.tooth_force[0].max())],
        "root_stress": root,
        "lewis_stress": worst(stage.lewis_stress),
        "contact_stress": max(worst(stage.contact_stress)),
    }
    bending = max(root) * load.combined_factor if root else max(entry["lewis_stress"])
    limits = {
        "bending": (load.allowable_bending, bending),
        "contact": (load.allowable_contact, entry["contact_stress"]),
    }
    entry["safety_factor"] = {kind: allowed / found for kind, (allowed, found) in limits.items() if allowed}
    if contact := stage.loaded_contact:
        shares = [[flank.tooth, flank.share] for flank in contact.flanks]
        entry["loaded_contact"] = {
            "angle": contact.angle,
            "shares": shares,
            "peak_pressure": contact.peak_pressure,
            "deflection": contact.deflection,
        }
    return entry


def stress(
    gears: Pair | Train,
    load: Load | None = None,
    *,
    load_at: Literal["single", "tip"] = "single",
    angle: float | None = None,
    fem: bool = True,
    solid: bool = False,
    fineness: float = 1.0,
    progress: Progress | None = None,
) -> Stresses:
    """Root and contact stress of every tooth, under `load` or the train's own.

    load_at: the highest point of single contact, or the whole force on the tip.
    angle: also solve the loaded contact at this input angle, in degrees.
    fem: use finite elements, if the `fem` extra is installed.
    solid: model spur teeth in 3D too. fineness: multiplies the elements in each direction.
    progress: called with (done, total).
    """
    train = train_of(gears)
    if (load := load or train.load) is None:
        raise InputError("load: stress needs one; add a [load] table with torque in N·m, or use --set load.torque=60")
    if load_at not in ("single", "tip"):
        raise InputError(f"load_at = {brief(load_at)}: {did_you_mean(load_at, ('single', 'tip'))}")
    fineness = checked_number("fineness", fineness, 0.5, 4)
    if angle is not None:
        train._pose(angle)
    missing = missing_fem() if fem else None
    if angle is not None and not fem:
        raise InputError("angle: the loaded contact needs finite elements; leave out one of the two options")
    notes = (f"only the formulas' results are given, since {missing}",) if missing else ()
    stages = rate(train, load, load_at == "tip", fem and not missing, fineness, solid, angle, progress)
    return Stresses(train, load, stages, analyze(train), notes)


def _vtu(field: "Field") -> bytes:
    import meshio

    def in_space(vectors: Any) -> Any:
        return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))

    values = {
        "displacement": in_space(field.displacement),
        "principal_stress": field.principal,
        "von_mises": field.von_mises,
    }
    mesh = meshio.Mesh(
        in_space(field.points), [("quad" if field.cells.shape[1] == 4 else "hexahedron", field.cells)], values
    )
    try:
        with tempfile.TemporaryDirectory() as folder:  # meshio writes VTU to a path only
            mesh.write(path := Path(folder, "field.vtu"))
            return path.read_bytes()
    except OSError as error:
        raise OutputError(f"cannot write a temporary file: {error.strerror}; free some space") from None
