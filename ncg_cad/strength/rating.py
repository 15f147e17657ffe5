"""The strength of every tooth of a train."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..description.load import Load
from ..errors import within
from ..machine.machine import Machine
from ..numeric import Array
from ..parallel import Progress
from .fineness import Elements
from .formulas import formulas
from .loading import LoadedMesh, loaded_meshes, mesh_torques

if TYPE_CHECKING:
    from .elastic import Field
    from .loaded import LoadedContact


@dataclass(frozen=True)
class Strength:
    """One mesh. Each pair holds an array over the driver's teeth and one over the mate's; stresses are MPa.

    tooth_force: the largest transverse normal force while a tooth is in mesh, N.
    lewis_stress, geometry_factor (AGMA's J), stress_concentration: with the load factors.
    contact_stress: Hertz pressure, with the load factors.
    root_stress: largest principal stress on the fillet by finite elements, without the load factors.
    fields: the worst tooth of either gear, solved. loaded_contact: if an angle was given.
    """

    tooth_force: tuple[Array, Array]
    lewis_stress: tuple[Array, Array]
    geometry_factor: tuple[Array, Array]
    stress_concentration: tuple[Array, Array]
    contact_stress: tuple[Array, Array]
    root_stress: tuple[Array, Array] | None
    fields: "tuple[Field, Field] | None"
    loaded_contact: "LoadedContact | None"
    warnings: tuple[str, ...]


def missing_fem() -> str | None:
    """How to get the finite elements, if they cannot be loaded."""
    try:
        import gmsh  # noqa: F401
        import meshio  # noqa: F401
        import skfem  # noqa: F401
    except ImportError:
        return 'finite elements need the extra: run pip install ".[fem]" in a clone of ncg-cad'
    except OSError as error:
        return (
            f"finite elements need a system library for gmsh ({error}); "
            "on Debian, install libglu1-mesa libxft2 libxinerama1 libxcursor1"
        )
    return None


def rate(
    machine: Machine,
    load: Load,
    *,
    at_tip: bool = False,
    elements: Elements | None = None,
    angle: float | None = None,
    progress: Progress | None = None,
) -> tuple[Strength, ...]:
    """Per mesh: by the formulas and, if `elements` are given, by finite elements too."""
    meshes, found = loaded_meshes(machine, load), []
    jobs = [2 * len(loading.mesh.pairs()) for loading in meshes]
    for k, loading in enumerate(meshes):

        def advance(done: int, _: int, before: int = sum(jobs[:k])) -> None:
            if progress:
                progress(before + done, sum(jobs))

        with within(f"stage {loading.checked.stage + 1}"):
            strength = _by_formulas(loading, at_tip)
            if elements:
                from .bending import Bending
                from .loaded import loaded_contact

                stresses, fields = Bending(loading, at_tip, elements).solve_all(advance)
                strength = replace(strength, root_stress=loading.engagement.by_tooth(stresses), fields=fields)
                if angle is not None:
                    (s,), (torque,) = mesh_torques(machine, load, np.array([machine.chain.input_angle(angle)]))[k]
                    strength = replace(strength, loaded_contact=loaded_contact(loading, angle, s, torque, elements))
        found.append(strength)
    return tuple(found)


def _by_formulas(loading: LoadedMesh, at_tip: bool) -> Strength:
    plain, by_tooth = formulas(loading, at_tip), loading.engagement.by_tooth
    return Strength(
        tooth_force=by_tooth(plain.force),
        lewis_stress=by_tooth(plain.lewis),
        geometry_factor=by_tooth(plain.geometry_factor, np.fmin),
        stress_concentration=by_tooth(plain.concentration),
        contact_stress=by_tooth(plain.pressure),
        root_stress=None,
        fields=None,
        loaded_contact=None,
        warnings=tuple(_warnings(loading, plain.spills)),
    )


def _warnings(loading: LoadedMesh, spills: bool) -> Iterator[str]:
    rack = loading.mesh.driver.rack
    if loading.least_torque < 0:
        yield (
            f"inertia reverses the tooth force (to {loading.least_torque / 1000:.3g} N·m), so the teeth will rattle "
            "across the backlash; the coast flanks are not rated, so lower load.speed or the inertia"
        )
    if spills:
        yield "the contact ellipse runs off the face, so the edges carry load; a smaller trace.radius keeps it inside"
    if rack.breaks:
        yield "cycloid flanks are infinitely curved on the pitch curve, so their Hertz pressure is a guide only"
    if rack.arches:
        yield "whole arches are too stubby for Lewis's beam, which underrates their stress; go by the finite elements"
