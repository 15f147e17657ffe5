"""The stresses of every tooth of one mesh, gathered from the formulas and the finite elements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, round_down
from ncg_cad.base.parallel import ProgressCallback
from ncg_cad.teeth.traces import Arc

from .fem.options import FemOptions
from .forces.loaded_mesh import LoadedMesh
from .formulas.body_beams import BodyBeamModel
from .formulas.contact import contact_stress
from .formulas.root import root_stress

if TYPE_CHECKING:
    from .fem.elasticity import ToothField
    from .fem.gear_body import BodyField
    from .fem.loaded_contact import LoadedContact

_MAX_TEETH_FOR_BODY_FEM = 400  # the body of a gear with more teeth is left to the beam formulas
# Each of these fields of MeshStresses grows as the tooth force to this power.
_FORCE_EXPONENTS = dict.fromkeys(("tooth_force", "lewis_stress", "bending_stress", "root_stress", "body_stress"), 1.0)
_FORCE_EXPONENTS |= dict.fromkeys(("contact_stress", "contact_stress_peak", "pitting_stress"), 0.5)


@dataclass(frozen=True)
class MeshStresses:
    """The forces and stresses of every tooth of one mesh.

    Each tuple has the driver's entry and then the mate's. Each array has one value for each tooth, beginning with
    tooth 1. If both flanks of a tooth carry load, the value is that of the worse flank. "The load factors" are the
    load's application, dynamic, size and load distribution factors.

    tooth_force: the largest transverse normal force while the tooth is in mesh, in N, without the load factors.
    lewis_stress: the root stress by Lewis's beam, in MPa, with the stress concentration and the load factors.
    geometry_factor: AGMA's J, so that lewis_stress = tangential force × load factors / (face width × transverse
        module × J).
    stress_concentration: the factor by which the fillet raises the stress of Lewis's beam.
    contact_stress: the Hertz pressure at the place where the standards rate it, in MPa, with the load factors.
    contact_stress_peak: the highest Hertz pressure anywhere on the path of contact, in MPa, with the load factors.
    deflection: how far one pair of teeth deflects under the mesh's largest force, in mm, without the load factors.
    root_stress: the largest principal stress on the fillet by finite elements, in MPa, without the load factors. It
        is None if finite elements did not solve the roots.
    fields: a `ToothField` with the finite element solution for each gear's worst tooth, or None as for `root_stress`.
    loaded_contact: a `LoadedContact` with the pressure on the flanks at one input angle, or None if that was not
        solved. It needs finite elements and an `angle`.
    findings: the doubts about this mesh's rating. `warnings` has them as text.
    bending_stress: the root stress σ_F by ISO 6336-3, or by VDI 2736 for POM and PA66, in MPa, with the load factors.
    pitting_stress: the contact stress σ_H by ISO 6336-2, in MPa, with the load factors.
    body_stress: the largest stress in the rim, spokes and hub while the tooth carries the force, in MPa, with the load
        factors.
    key_pressure: the pressure on the gear's key or on its bore's flats at the peak torque, in MPa, with the application
        factor. It is the same for every tooth, and is 0 if there is nothing to rate.
    body_fields: a `BodyField` for each gear whose body was solved by finite elements, and None for any other.
    """

    tooth_force: tuple[Array, Array]
    lewis_stress: tuple[Array, Array]
    geometry_factor: tuple[Array, Array]
    stress_concentration: tuple[Array, Array]
    contact_stress: tuple[Array, Array]
    contact_stress_peak: tuple[Array, Array]
    deflection: float
    root_stress: tuple[Array, Array] | None
    fields: "tuple[ToothField, ToothField] | None"
    loaded_contact: "LoadedContact | None"
    findings: tuple[Finding, ...]
    bending_stress: tuple[Array, Array]
    pitting_stress: tuple[Array, Array]
    body_stress: tuple[Array, Array]
    key_pressure: tuple[Array, Array]
    body_fields: "tuple[BodyField | None, ...]"

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each of this mesh's `findings`."""
        return tuple(map(str, self.findings))


def mesh_stresses(
    loaded_mesh: LoadedMesh, load_at_tip: bool, fem_options: FemOptions | None, progress: ProgressCallback
) -> MeshStresses:
    """Return the stresses that the load on one side of the teeth causes. Finite elements need `fem_options`.

    Teeth of the same shape all get the largest force that any of them carries, which `scale_to_tooth_forces` corrects.
    `progress` is called for each tooth whose root finite elements have solved.
    """
    contact = contact_stress(loaded_mesh)
    per_tooth = loaded_mesh.engagement.worst_per_tooth
    # Each of these four arrays has the axes (gear, pair of flanks).
    lewis_stress, geometry_factor, stress_concentration, iso_stress = np.swapaxes(
        [root_stress(loaded_mesh, k, load_at_tip) for k in (0, 1)], 0, 1
    )
    tooth_forces = per_tooth(contact.force)
    bending_stresses = per_tooth(iso_stress)
    body_stresses, body_fields = zip(
        *(_body_stress(loaded_mesh, k, tooth_forces[k], bending_stresses[k], fem_options) for k in (0, 1)), strict=True
    )
    stresses = MeshStresses(
        tooth_force=tooth_forces,
        lewis_stress=per_tooth(lewis_stress),
        geometry_factor=per_tooth(geometry_factor, np.fmin),
        stress_concentration=per_tooth(stress_concentration),
        contact_stress=per_tooth(contact.rated),
        contact_stress_peak=per_tooth(contact.peak),
        deflection=float(contact.force.max()) / loaded_mesh.effective_width / loaded_mesh.single_stiffness,
        root_stress=None,
        fields=None,
        loaded_contact=None,
        findings=tuple(_mesh_findings(loaded_mesh, contact.overruns_face)),
        bending_stress=bending_stresses,
        pitting_stress=per_tooth(contact.pitting),
        body_stress=body_stresses,
        # `rate_machine` fills this in, from the torques of the whole train.
        key_pressure=(0 * tooth_forces[0], 0 * tooth_forces[1]),
        body_fields=body_fields,
    )
    if not (fem_options and fem_options.solve_roots):
        return stresses
    from .fem.tooth_root import RootStressAnalysis

    fem_stresses, fields = RootStressAnalysis(loaded_mesh, load_at_tip, fem_options).solve_all(progress)
    return replace(stresses, root_stress=per_tooth(fem_stresses), fields=fields)


def _body_stress(
    loaded_mesh: LoadedMesh, gear_index: int, force: Array, bending_stress: Array, fem_options: FemOptions | None
) -> tuple[Array, "BodyField | None"]:
    """Return the highest stress in a gear's body while each tooth is loaded, in MPa, and any finite element solution.

    `force` is each tooth's force in N without the load factors, and `bending_stress` is its root stress with them. A
    sun's hub and spokes carry the forces of all its planets at once.
    """
    part = loaded_mesh.checked_mesh.parts[gear_index]
    force = force * loaded_mesh.load.combined_factor
    beams = BodyBeamModel(part, loaded_mesh.parallel_meshes[gear_index] if part.member.blank.held_by == "shaft" else 1)
    field = None
    thrust_stress_per_newton = beams.thrust_stress(loaded_mesh.base_helix_angle)
    if fem_options and not beams.is_plain_solid and len(force) <= _MAX_TEETH_FOR_BODY_FEM:
        from .fem.gear_body import GearBodyModel

        # The loaded tooth's root counts as part of the body only if a thin or unsupported rim raises its stress.
        has_solid_rim = not beams.has_rim_spans and beams.rim_thickness_factor.max() <= 1
        model = GearBodyModel(part, fem_options, beams.parallel_meshes)
        stress_per_newton, field = model.unit_load_stresses(
            loaded_mesh.side * (1 - 2 * gear_index), not has_solid_rim, force
        )
        field = field._replace(tension=field.tension * force[field.tooth - 1])
    else:
        stress_per_newton = beams.unit_load_stress(bending_stress / np.maximum(force, 1e-12))
    return force * (stress_per_newton + thrust_stress_per_newton), field


def scale_to_tooth_forces(loaded_mesh: LoadedMesh, stresses: MeshStresses) -> MeshStresses:
    """Return the stresses with each tooth scaled down to the largest force that it really carries.

    Teeth of the same shape were rated at one force, but they may meet different parts of a load that varies.
    """
    force_fractions = [
        loaded_mesh.spectrum.tooth_force_fractions(k, len(forces)) for k, forces in enumerate(stresses.tooth_force)
    ]
    unscaled = {name: getattr(stresses, name) for name in _FORCE_EXPONENTS}
    scaled = {
        name: tuple(values[k] * force_fractions[k] ** _FORCE_EXPONENTS[name] for k in (0, 1))
        for name, values in unscaled.items()
        if values
    }
    return replace(stresses, **scaled)  # type: ignore[arg-type]


def worst_of_both_flanks(drive: MeshStresses, coast: MeshStresses) -> MeshStresses:
    """Merge the stresses of the drive and the coast flanks, so that each tooth gets the higher value of each."""

    def from_worse_flank(name: str, deciding_name: str) -> tuple[Array, ...]:
        """Return the field `name`, taken for each tooth from the flank on which the field `deciding_name` is higher."""
        is_coast_worse = [
            on_coast > on_drive
            for on_drive, on_coast in zip(getattr(drive, deciding_name), getattr(coast, deciding_name), strict=True)
        ]
        return tuple(map(np.where, is_coast_worse, getattr(coast, name), getattr(drive, name)))

    merged: dict[str, object] = {
        name: from_worse_flank(name, name) for name in _FORCE_EXPONENTS if getattr(drive, name)
    }
    merged |= {name: from_worse_flank(name, "lewis_stress") for name in ("geometry_factor", "stress_concentration")}
    if drive.fields and coast.fields:
        fields_by_gear = zip(drive.fields, coast.fields, strict=True)
        merged["fields"] = tuple(max(fields, key=lambda field: field.root_stress) for fields in fields_by_gear)
    return replace(
        drive,
        deflection=max(drive.deflection, coast.deflection),
        findings=tuple({finding.code: finding for finding in coast.findings + drive.findings}.values()),
        body_fields=tuple(max(drive, coast, key=lambda side: side.body_stress[k].max()).body_fields[k] for k in (0, 1)),
        **merged,  # type: ignore[arg-type]
    )


def _mesh_findings(loaded_mesh: LoadedMesh, contact_overruns_face: bool) -> Iterator[Finding]:
    """Yield a finding for each thing that the rating of these flanks leaves out, or can judge only roughly."""
    rack = loaded_mesh.mesh.driver.rack
    trace = loaded_mesh.trace
    reversed_torque = -loaded_mesh.spectrum.peak_torque / 1000  # in N·m
    if loaded_mesh.is_reversed and loaded_mesh.spectrum.static_fraction.max() > 1e-6:
        yield Finding.from_facts("load-reverses", torque=reversed_torque)
    elif loaded_mesh.is_reversed:
        lower_speeds = [
            {"load.speed": round_down(fraction * loaded_mesh.load.speed, 2)} for fraction in (0.8, 0.6, 0.4, 0.25, 0.1)
        ]
        # Where there is no load to hold the flanks together, they part at any speed, and running slower is no remedy.
        yield Finding.from_facts(
            "rattle",
            [lower_speeds] if loaded_mesh.spectrum.static_fraction.min() < -1e-6 else [],
            torque=reversed_torque,
        )
    if loaded_mesh.mesh.disengages_at_steps:
        yield Finding.from_facts("step-not-rated")
    if contact_overruns_face:
        radii = [round_down(fraction * trace.radius, 2) for fraction in (0.6, 0.3)] if isinstance(trace, Arc) else []
        yield Finding.from_facts("contact-off-face", [[{"trace.radius": radius} for radius in radii]])
    if rack.breakpoints:  # only cycloid flanks have any
        yield Finding.from_facts("cycloid-pressure")
    if rack.has_whole_arches:
        yield Finding.from_facts("stubby-arches")
