"""The tables, pictures and VTU files of the strength."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ncg_cad.analysis.flanks.meshing import Meshing
from ncg_cad.analysis.strength.rating import Rating
from ncg_cad.base.errors import OutputError
from ncg_cad.output.formats.tables import columns_csv

from .analyze import analysis_files

if TYPE_CHECKING:
    from ncg_cad.analysis.strength.fem.elasticity import ToothField

_PER_TOOTH_COLUMNS = (
    "tooth_force",
    "geometry_factor",
    "stress_concentration",
    "lewis_stress",
    "root_stress",
    "contact_stress",
    "contact_stress_peak",
    "bending_stress",
    "pitting_stress",
    "body_stress",
)


def stress_files(data: dict[str, Any], meshings: Sequence[Meshing], rating: Rating) -> dict[str, bytes]:
    from ncg_cad.output.report.plots import as_png
    from ncg_cad.output.report.stress_pictures import body_stress_figure, contact_pressure_figure, root_stress_figure

    files = analysis_files(rating.machine, data, meshings, rating)
    for mesh, strength in zip(rating.machine.meshes, rating.meshes, strict=True):
        for k, gear in enumerate(mesh.gears):
            # A gear's second mesh is named too.
            name = f"{gear.name}-{mesh.label}-stress" if f"{gear.name}-stress.csv" in files else f"{gear.name}-stress"
            columns = {key: values[k] for key in _PER_TOOTH_COLUMNS if (values := getattr(strength, key))}
            files[f"{name}.csv"] = columns_csv({"tooth": np.arange(1, gear.member.teeth + 1)} | columns)
            if strength.fields:
                files[f"{name}.vtu"] = _vtu(strength.fields[k])
        if strength.fields:
            files[f"{mesh.label}-stress.png"] = as_png(root_stress_figure(strength.fields, mesh.gears))
        if any(strength.body_fields):
            files[f"{mesh.label}-body.png"] = as_png(body_stress_figure(strength.body_fields, mesh.gears))
        if strength.loaded_contact:
            files[f"{mesh.label}-pressure.png"] = as_png(contact_pressure_figure(strength.loaded_contact))
    return files


def _vtu(field: "ToothField") -> bytes:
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
