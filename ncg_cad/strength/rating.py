"""The strength of every tooth of a train."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.meshing import by_tooth
from ..errors import within
from ..model.load import Load
from ..model.train import Train
from ..numeric import Array
from ..parallel import Progress
from .forces import Duty, driver_torques, duties
from .formulas import formulas

if TYPE_CHECKING:
    from .elastic import Field
    from .loaded import LoadedContact


@dataclass(frozen=True)
class Strength:
    """One stage. Each pair holds an array over the driver's teeth and one over the mate's; stresses are MPa.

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
    train: Train,
    load: Load,
    at_tip: bool,
    fem: bool,
    fineness: float = 1.0,
    solid: bool = False,
    angle: float | None = None,
    progress: Progress | None = None,
) -> tuple[Strength, ...]:
    train.check()
    stages = duties(train, load)
    jobs, found = [2 * duty.pair._stage.layouts[0].repeat for duty in stages], []
    for k, duty in enumerate(stages):

        def advance(done: int, _: int, before: int = sum(jobs[:k])) -> None:
            if progress:
                progress(before + done, sum(jobs))

        with within(f"stage {k + 1}"):
            strength = _by_formulas(duty, at_tip)
            if fem:
                from .bending import Bending, Grid
                from .loaded import loaded_contact

                grid = Grid(fineness, solid)
                stresses, fields = Bending(duty, at_tip, grid).solve_all(advance)
                strength = replace(strength, root_stress=by_tooth(duty.pair, stresses), fields=fields)
                if angle is not None:
                    phi = np.array([train._pose(angle)])
                    own, torque = train._chain.driver_angles(phi)[k][0], driver_torques(train, load, phi)[k, 0]
                    strength = replace(strength, loaded_contact=loaded_contact(duty, angle, own, torque, grid))
        found.append(strength)
    return tuple(found)


def _by_formulas(duty: Duty, at_tip: bool) -> Strength:
    plain, pair = formulas(duty, at_tip), duty.pair
    return Strength(
        tooth_force=by_tooth(pair, plain.force),
        lewis_stress=by_tooth(pair, plain.lewis),
        geometry_factor=by_tooth(pair, plain.geometry_factor),
        stress_concentration=by_tooth(pair, plain.concentration),
        contact_stress=by_tooth(pair, plain.pressure),
        root_stress=None,
        fields=None,
        loaded_contact=None,
        warnings=tuple(_warnings(duty, plain.spills)),
    )


def _warnings(duty: Duty, spills: bool) -> Iterator[str]:
    rack = duty.pair._stage.layouts[0].rack
    if duty.least_torque < 0:
        yield (
            f"inertia reverses the tooth force (to {duty.least_torque / 1000:.3g} N·m), so the teeth will rattle "
            "across the backlash; the coast flanks are not rated, so lower load.speed or the inertia"
        )
    if spills:
        yield "the contact ellipse runs off the face, so the edges carry load; a smaller trace.radius keeps it inside"
    if rack.breaks:
        yield "cycloid flanks are infinitely curved on the pitch curve, so their Hertz pressure is a guide only"
    if rack.arches:
        yield "whole arches are too stubby for Lewis's beam, which underrates their stress; go by the finite elements"
