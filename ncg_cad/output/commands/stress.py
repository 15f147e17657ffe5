"""The files of `ncg stress`: tables and pictures of the stresses, and the finite-element fields as VTU."""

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

# The attributes of MeshStresses that become the columns of a gear's table, unless they are None.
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


def stress_files(report: dict[str, Any], meshings: Sequence[Meshing], rating: Rating) -> dict[str, bytes]:
    """Return the files of `ncg analyze`, each gear's table of stresses, and any finite-element results, by name."""
    from ncg_cad.output.report.plots import as_png
    from ncg_cad.output.report.stress_pictures import body_stress_figure, contact_pressure_figure, root_stress_figure

    files = analysis_files(rating.machine, report, meshings, rating)
    for mesh, stresses in zip(rating.machine.meshes, rating.meshes, strict=True):
        for k, gear in enumerate(mesh.gears):
            # If a gear is in several meshes, the files for its later meshes have the mesh's label in their names.
            stem = f"{gear.name}-{mesh.label}-stress" if f"{gear.name}-stress.csv" in files else f"{gear.name}-stress"
            columns = {key: values[k] for key in _PER_TOOTH_COLUMNS if (values := getattr(stresses, key))}
            files[f"{stem}.csv"] = columns_csv({"tooth": np.arange(1, gear.member.teeth + 1)} | columns)
            if stresses.fields:
                files[f"{stem}.vtu"] = _vtu_bytes(stresses.fields[k])
        if stresses.fields:
            files[f"{mesh.label}-stress.png"] = as_png(root_stress_figure(stresses.fields, mesh.gears))
        if any(stresses.body_fields):
            files[f"{mesh.label}-body.png"] = as_png(body_stress_figure(stresses.body_fields, mesh.gears))
        if stresses.loaded_contact:
            files[f"{mesh.label}-pressure.png"] = as_png(contact_pressure_figure(stresses.loaded_contact))
    return files


def _vtu_bytes(field: "ToothField") -> bytes:
    """Return a VTU file of a tooth's elements, with the displacement in mm and the stresses in MPa at their nodes."""
    import meshio

    def pad_to_3d(vectors: Any) -> Any:
        return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))

    point_data = {
        "displacement": pad_to_3d(field.displacement),
        "principal_stress": field.principal,
        "von_mises": field.von_mises,
    }
    element_mesh = meshio.Mesh(
        pad_to_3d(field.points), [("quad" if field.cells.shape[1] == 4 else "hexahedron", field.cells)], point_data
    )
    try:
        with tempfile.TemporaryDirectory() as folder:  # meshio can write VTU only to a path
            element_mesh.write(path := Path(folder, "field.vtu"))
            return path.read_bytes()
    except OSError as error:
        raise OutputError(
            f"cannot write a temporary file: {error.strerror}; free some space in the temporary folder"
        ) from None
