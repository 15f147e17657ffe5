"""The stresses of every tooth of one mesh."""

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

_MAX_TEETH_FOR_BODY_FEM = 400  # of a gear whose whole section is solved
# The power of the force as which each grows.
_FORCE_EXPONENTS = dict.fromkeys(("tooth_force", "lewis_stress", "bending_stress", "root_stress", "body_stress"), 1.0)
_FORCE_EXPONENTS |= dict.fromkeys(("contact_stress", "contact_stress_peak", "pitting_stress"), 0.5)


@dataclass(frozen=True)
class MeshStresses:
    """One mesh. Each pair holds an array over the driver's teeth and one over the mate's; stresses are MPa.

    tooth_force: the largest transverse normal force while a tooth is in mesh, N.
    lewis_stress: with the load factors. stress_concentration: the part of it that the fillet adds.
    geometry_factor: AGMA's J, so that lewis_stress = tangential force × load factors / (face × transverse module × J).
    contact_stress: Hertz pressure where the standards rate it, with the load factors.
    contact_stress_peak: the highest anywhere on the path.
    deflection: mm that a pair of teeth gives under the largest force, without the load factors.
    root_stress: largest principal stress on the fillet by finite elements, without the load factors.
    fields: the worst tooth of either gear, solved. loaded_contact: if an angle was given.
    bending_stress, pitting_stress: as ISO 6336-3 and -2 rate them, with the load factors.
    body_stress: the largest in rim, spokes and hub while that tooth carries, with the load factors.
    key_pressure: on the gear's key or its bore's flats at the peak torque, and so the same for every tooth.
    body_fields: of either gear whose body was solved by finite elements.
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
        return tuple(map(str, self.findings))


def mesh_stresses(
    loading: LoadedMesh, at_tip: bool, elements: FemOptions | None, progress: ProgressCallback
) -> MeshStresses:
    """One side of the teeth. Those that are alike all get the largest force that any of them has."""
    contact = contact_stress(loading)
    by_tooth = loading.engagement.worst_per_tooth
    lewis, factor, concentration, bending = np.swapaxes([root_stress(loading, k, at_tip) for k in (0, 1)], 0, 1)
    forces = by_tooth(contact.force)
    roots = by_tooth(bending)
    bodies, body_fields = zip(*(_body_stress(loading, k, forces[k], roots[k], elements) for k in (0, 1)), strict=True)
    strength = MeshStresses(
        tooth_force=forces,
        lewis_stress=by_tooth(lewis),
        geometry_factor=by_tooth(factor, np.fmin),
        stress_concentration=by_tooth(concentration),
        contact_stress=by_tooth(contact.rated),
        contact_stress_peak=by_tooth(contact.peak),
        deflection=float(contact.force.max()) / loading.effective_width / loading.single_stiffness,
        root_stress=None,
        fields=None,
        loaded_contact=None,
        findings=tuple(_mesh_findings(loading, contact.overruns_face)),
        bending_stress=roots,
        pitting_stress=by_tooth(contact.pitting),
        body_stress=bodies,
        key_pressure=(0 * forces[0], 0 * forces[1]),  # filled in from the torques of the whole train
        body_fields=body_fields,
    )
    if not (elements and elements.solve_roots):
        return strength
    from .fem.tooth_root import RootStressAnalysis

    stresses, fields = RootStressAnalysis(loading, at_tip, elements).solve_all(progress)
    return replace(strength, root_stress=by_tooth(stresses), fields=fields)


def _body_stress(
    loading: LoadedMesh, k: int, force: Array, root: Array, elements: FemOptions | None
) -> tuple[Array, "BodyField | None"]:
    """Per tooth, the stress in the body. A sun's hub and spokes carry the forces of all its planets at once."""
    part = loading.checked_mesh.parts[k]
    force = force * loading.load.combined_factor
    beams = BodyBeamModel(part, loading.parallel_meshes[k] if part.member.blank.held_by == "shaft" else 1)
    field = None
    thrust = beams.thrust_stress(loading.base_helix_angle)
    if elements and not beams.is_plain_solid and len(force) <= _MAX_TEETH_FOR_BODY_FEM:
        from .fem.gear_body import GearBodyModel

        is_backed = not beams.has_rim_spans and beams.rim_thickness_factor.max() <= 1
        model = GearBodyModel(part, elements, beams.parallel_meshes)
        per_newton, field = model.unit_load_stresses(loading.side * (1 - 2 * k), not is_backed, force)
        field = field._replace(tension=field.tension * force[field.tooth - 1])
    else:
        per_newton = beams.unit_load_stress(root / np.maximum(force, 1e-12))
    return force * (per_newton + thrust), field


def scale_to_tooth_forces(loading: LoadedMesh, strength: MeshStresses) -> MeshStresses:
    """Teeth that are alike may still have their own places in a load that varies."""
    shares = [loading.spectrum.tooth_force_fractions(k, len(own)) for k, own in enumerate(strength.tooth_force)]
    values = {name: getattr(strength, name) for name in _FORCE_EXPONENTS}
    scaled = {
        name: tuple(own[k] * shares[k] ** _FORCE_EXPONENTS[name] for k in (0, 1)) for name, own in values.items() if own
    }
    return replace(strength, **scaled)  # type: ignore[arg-type]


def worst_of_both_flanks(drive: MeshStresses, coast: MeshStresses) -> MeshStresses:
    """For each tooth, the worse of its two flanks."""

    def of_both(name: str, by: str) -> tuple[Array, ...]:
        is_coast = [other > own for own, other in zip(getattr(drive, by), getattr(coast, by), strict=True)]
        return tuple(map(np.where, is_coast, getattr(coast, name), getattr(drive, name)))

    found: dict[str, object] = {name: of_both(name, name) for name in _FORCE_EXPONENTS if getattr(drive, name)}
    found |= {name: of_both(name, "lewis_stress") for name in ("geometry_factor", "stress_concentration")}
    if drive.fields and coast.fields:
        both = zip(drive.fields, coast.fields, strict=True)
        found["fields"] = tuple(max(own, key=lambda field: field.root_stress) for own in both)
    return replace(
        drive,
        deflection=max(drive.deflection, coast.deflection),
        findings=tuple({finding.code: finding for finding in coast.findings + drive.findings}.values()),
        body_fields=tuple(max(drive, coast, key=lambda own: own.body_stress[k].max()).body_fields[k] for k in (0, 1)),
        **found,  # type: ignore[arg-type]
    )


def _mesh_findings(loading: LoadedMesh, spills: bool) -> Iterator[Finding]:
    rack = loading.mesh.driver.rack
    trace = loading.trace
    torque = -loading.spectrum.peak_torque / 1000
    if loading.is_reversed and loading.spectrum.static_fraction.max() > 1e-6:
        yield Finding.from_facts("load-reverses", torque=torque)
    elif loading.is_reversed:
        slower = [{"load.speed": round_down(share * loading.load.speed, 2)} for share in (0.8, 0.6, 0.4, 0.25, 0.1)]
        # Where there is no load to hold them together, the flanks part at any speed.
        yield Finding.from_facts(
            "rattle", [slower] if loading.spectrum.static_fraction.min() < -1e-6 else [], torque=torque
        )
    if loading.mesh.disengages_at_steps:
        yield Finding.from_facts("step-not-rated")
    if spills:
        radii = [round_down(share * trace.radius, 2) for share in (0.6, 0.3)] if isinstance(trace, Arc) else []
        yield Finding.from_facts("contact-off-face", [[{"trace.radius": radius} for radius in radii]])
    if rack.breakpoints:
        yield Finding.from_facts("cycloid-pressure")
    if rack.has_whole_arches:
        yield Finding.from_facts("stubby-arches")
