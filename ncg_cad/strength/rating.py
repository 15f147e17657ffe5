"""The strength of every tooth of a train."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.meshing import by_tooth
from ..errors import within
from ..model.load import Load
from ..model.train import Train
from ..numeric import Array
from ..parallel import Progress, mapped
from .forces import Duty, driver_torques, duties
from .formulas import formulas

if TYPE_CHECKING:
    from .elastic import Field
    from .loaded import LoadedContact

_MOST_SOLVES = 4  # at once; a 3D tooth takes up to a gigabyte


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
        return f"finite elements need a system library for gmsh ({error}); on Debian, install libglu1-mesa libxft2 libxinerama1 libxcursor1"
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
    total, done, found = sum(2 * duty.pair._stage.layouts[0].repeat for duty in stages), 0, []
    for number, duty in enumerate(stages):
        with within(f"stage {number + 1}"):
            plain, fields, contact = formulas(duty, at_tip), None, None
            if fem:
                from .bending import Bending, Grid
                from .loaded import loaded_contact

                grid, jobs = Grid(fineness, solid), [(k, n) for k in (0, 1) for n in range(len(plain.force))]

                def advance(step: int, _: int, before: int = done) -> None:
                    if progress:
                        progress(before + step, total)

                solved = mapped(Bending(duty, at_tip, grid).solve, jobs, advance, most=_MOST_SOLVES)
                fields, done = (solved[: len(plain.force)], solved[len(plain.force) :]), done + len(jobs)
                if angle is not None:
                    phi = np.array([train._pose(angle)])
                    own, torque = (
                        train._chain.driver_angles(phi)[number][0],
                        driver_torques(train, load, phi)[number, 0],
                    )
                    contact = loaded_contact(duty, angle, own, torque, grid)
        worst = fields and [max(own, key=lambda field: field.root_stress) for own in fields]
        found.append(
            Strength(
                *(
                    by_tooth(duty.pair, x)
                    for x in (plain.force, plain.lewis, plain.geometry_factor, plain.concentration, plain.pressure)
                ),
                fields and by_tooth(duty.pair, np.array([[field.root_stress for field in own] for own in fields])),
                (worst[0], worst[1]) if worst else None,
                contact,
                tuple(_warnings(duty, plain.spills)),
            )
        )
    return tuple(found)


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
