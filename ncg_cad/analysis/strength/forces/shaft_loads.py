"""The forces that the gears put on their shafts, as vectors with the points at which they act."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import Array, dot, to_xy
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.spec import validate_number

from .reactions import Reactions
from .torque import shaft_torques


@dataclass(frozen=True, eq=False)
class GearForce:
    """One force that a gear passes to its shaft, in the assembly's axes. The arrays have a row for each input angle.

    gear: the name of the gear that it acts on.
    source: the name of the gear whose teeth exert it, or "inertia" for that of a mass which is off the axis or orbits.
    force: its x, y and z, in N. The z is the thrust of a helix.
    point: the x, y and z in mm at which it acts. That is the pitch point in the middle of the face, or else the centre
        of mass.
    """

    gear: str
    source: str
    force: Array
    point: Array

    @property
    def height(self) -> float:
        """The z at which the force acts, in mm."""
        return float(self.point[..., 2].flat[0])


@dataclass(frozen=True, eq=False)
class ShaftLoad:
    """The load on one shaft, without friction, weight or the load factors. The arrays have a row for each input angle.

    axis: the x and y of the shaft's axis, in mm.
    torque: the torque that twists the shaft, in N·m. It is negative where the coast flanks carry it.
    forces: a `GearForce` for each mesh of each gear on the shaft, and one for each gear's inertia.
    """

    axis: Array
    torque: Array
    forces: tuple[GearForce, ...]

    @property
    def force(self) -> Array:
        """The x, y and z of the sum of all `forces`, in N."""
        return np.sum([load.force for load in self.forces], axis=0)

    @property
    def thrust(self) -> Array:
        """The force along the shaft, in N, which is positive towards +Z."""
        return self.force[..., 2]

    def bearing_forces(self, lower: float, upper: float) -> tuple[Array, Array]:
        """Return the x and y of the radial forces, in N, on two bearings that stand at these heights in mm.

        The shaft is taken to be simply supported. The forces include the tilt that a helix's thrust causes.
        """
        lower, upper = (validate_number(name, z, -1e6, 1e6) for name, z in (("lower", lower), ("upper", upper)))
        if upper <= lower:
            raise InputError("the upper bearing must stand above the lower one", key="upper", value=str(upper))
        # The moments about the lower bearing give the force on the upper one.
        moments = (
            load.force[..., :2] * (load.height - lower) - load.force[..., 2:] * (load.point[..., :2] - self.axis)
            for load in self.forces
        )
        on_upper = np.sum(list(moments), axis=0) / (upper - lower)
        return self.force[..., :2] - on_upper, on_upper


def shaft_loads(reactions: Reactions) -> dict[str, ShaftLoad]:
    """Return the load on each shaft by its name, and that on a rack or on a planet's pin by the gear's name.

    Of several planets, or of several copies of a train on a carrier, only the first is listed.
    """
    machine, phi = reactions.machine, reactions.phi
    torques = shaft_torques(machine, reactions.load, phi)
    gears_by_name = {gear.name: gear for gear in machine.components}
    holders = {
        shaft.name: ([gears_by_name[gear.name] for gear in shaft.placements], torques[shaft.number].total / 1000)
        for shaft in machine.mechanism.shafts
        if not shaft.frame.phase
    }
    for gear in (gear for mesh in machine.meshes for gear in mesh.gears if gear.axis is None):
        holders[gear.name] = [gear], np.zeros(len(phi))
    return {
        name: ShaftLoad(
            to_xy(gears[0].pose(phi).translation + 0 * phi),
            torque,
            tuple(force for gear in gears for force in _gear_forces(reactions, gear)),
        )
        for name, (gears, torque) in holders.items()
    }


def _gear_forces(reactions: Reactions, gear: Component) -> Iterator[GearForce]:
    """Yield the forces of all teeth that mesh with a gear, and then that of its inertia."""
    machine, phi = reactions.machine, reactions.phi
    # The gear that stands still under a carrier meshes with every copy of the train.
    frames = machine.mechanism.frames if gear.number == 1 else machine.mechanism.frames[:1]
    for frame in frames:
        yield from _tooth_forces(replace(reactions, phi=phi + frame.phase) if frame.phase else reactions, gear)
    center = machine.mass_of(gear).centre
    position = gear.pose(phi).transform(np.array(complex(*center[:2])))
    yield GearForce(gear.name, "inertia", _xyz(reactions.inertia_force(gear), 0), _xyz(position, gear.z + center[2]))


def _tooth_forces(reactions: Reactions, gear: Component) -> Iterator[GearForce]:
    machine = reactions.machine
    meshes = zip(machine.meshes, reactions.mesh_forces, reactions.mesh_torques, reactions.axial_forces, strict=True)
    for checked_mesh, (_, on_mate), (s, _), thrust in meshes:
        if gear not in checked_mesh.gears:
            continue
        driver, mate = checked_mesh.gears
        driver_pose, trace = driver.pose(reactions.phi), checked_mesh.mesh.driver.trace
        pitch_point, tangent = checked_mesh.mesh.driver.centrode.frame_at(s)
        pitch_point = driver_pose.transform(pitch_point)
        # The force is normal to the tooth's trace, which rises along the tangent if the teeth advance with z.
        advance = np.diff(trace.advance(np.array([-1e-3, 1e-3])))[0]
        thrust = -thrust * np.sign(advance * dot(on_mate, tangent * driver_pose.rotation))
        sign, source = (1, driver) if gear is mate else (-1, mate)
        height = driver.z + driver.member.width / 2
        planet_count = sum(other.part is source.part and other.frame == source.frame for other in machine.components)
        if (
            source.axis is None and planet_count > 1
        ):  # their radial forces are taken to cancel, and their thrusts add up
            on_mate, thrust, pitch_point = 0 * on_mate, planet_count * thrust, gear.pose(reactions.phi).translation
        yield GearForce(gear.name, source.name, sign * _xyz(on_mate, thrust), _xyz(pitch_point + 0 * s, height))


def _xyz(plan: Array, z: Array | float) -> Array:
    return np.stack(np.broadcast_arrays(plan.real, plan.imag, z), axis=-1)
