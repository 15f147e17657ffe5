"""What a housing's designer needs from the kernel: the parts' locations, their envelope, and their clearance."""

from collections.abc import Mapping

import cadquery as cq
import manifold3d
import numpy as np
from OCP.BRepMesh import BRepMesh_IncrementalMesh

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.mechanism.machine.assembly import placed_parts
from ncg_cad.mechanism.machine.clearance import MESH_ERROR, Clearance, least_clearance, solid_from_mesh
from ncg_cad.mechanism.machine.envelope import envelope_prisms
from ncg_cad.mechanism.machine.machine import Machine

from .solids import kernel_location, prism_solid

UserShape = cq.Shape | cq.Workplane | cq.Assembly


def part_locations(machine: Machine, angle: float | None) -> Mapping[str, cq.Location]:
    """Return the location of each gear and plate by its name, at an input angle in degrees."""
    return {
        part.name: cq.Location(kernel_location(complex(*part.origin[:2]), part.origin[2], part.angle))
        for part in placed_parts(machine, machine.chain.input_angle(angle), shafts=False)
    }


def envelope_shape(machine: Machine, clearance: float) -> cq.Solid | cq.Compound:
    """Return the union of all that the parts sweep, grown by `clearance`. Raise DesignError if the kernel fails."""
    first, *others = (cq.Solid(prism_solid(prism)) for prism in envelope_prisms(machine, clearance))
    shape = first.fuse(*others).clean() if others else first
    if not shape.isValid() or shape.Volume() < max(solid.Volume() for solid in (first, *others)) * (1 - 1e-6):
        raise DesignError(
            "the CAD kernel could not unite the spaces that the parts sweep; change the clearance a little",
            code="kernel-failed",
        )
    solids = shape.Solids()
    return solids[0] if len(solids) == 1 else cq.Compound.makeCompound(solids)


def as_shape(shape: UserShape, key: str) -> cq.Shape:
    """Return a user's workplane, assembly or shape as a shape. Raise InputError, under `key`, for anything else."""
    if isinstance(shape, cq.Assembly):
        return shape.toCompound()
    if isinstance(shape, cq.Workplane):
        return cq.Compound.makeCompound(item for item in shape.vals() if isinstance(item, cq.Shape))
    if not isinstance(shape, cq.Shape):
        raise InputError(f"it must be a CadQuery shape, workplane or assembly, not a {type(shape).__name__}", key=key)
    return shape


def clearance_to(machine: Machine, shape: UserShape) -> Clearance:
    """Return the parts' nearest approach to the solids of a fixed shape. Raise InputError if it has no closed solid."""
    solids = [_meshed(solid) for solid in as_shape(shape, "shape").Solids()]
    if not solids or any(solid.is_empty() for solid in solids):
        fault = (
            "one of its solids is not closed; mend it" if solids else "it holds no solid; give solids, and not faces"
        )
        raise InputError(fault, key="shape")
    return least_clearance(machine, manifold3d.Manifold.batch_boolean(solids, manifold3d.OpType.Add))


def _meshed(solid: cq.Solid) -> manifold3d.Manifold:
    solid = solid.copy()  # the user's solid is left without a mesh
    BRepMesh_IncrementalMesh(solid.wrapped, MESH_ERROR, False, 0.5)
    vertices, triangles = solid.tessellate(1.0, 0.5)  # this only collects the finer mesh that is there
    return solid_from_mesh(np.array([vertex.toTuple() for vertex in vertices]), np.array(triangles))
