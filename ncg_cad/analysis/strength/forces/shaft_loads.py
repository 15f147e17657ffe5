"""The forces that the gears put on their shafts, as vectors with the points at which they act."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ncg_cad.base.argument_types import Measure
from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import Array, dot, to_xy
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.spec import validate_length

from .reactions import Reactions
from .torque import shaft_torques


@dataclass(frozen=True, eq=False)
class GearForce:
    """One force that a gear passes to its shaft, in the assembly's axes. The arrays have a row for each input angle.

    gear: the name of the gear that it acts on, or that of a planet carrier, such as "carrier1".
    source: the name of the gear that exerts it, or "inertia" for that of a mass which is off the axis or orbits.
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

    axis: the x and y of the shaft's axis, in mm. For a rack, it is the origin of the rack's own frame.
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

    def bearing_forces(self, lower: Measure, upper: Measure) -> tuple[Array, Array]:
        """Return the x and y of the radial forces, in N, on two bearings that stand at these heights in mm.

        The shaft is taken to be simply supported. The forces include the tilt that a helix's thrust causes.
        """
        lower, upper = validate_length("lower", lower, signed=True), validate_length("upper", upper, signed=True)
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
    """Return the load on each shaft by its name, and that on a rack, a fixed ring or a planet by the gear's name.

    Of several planets, or of several copies of a train on a carrier, only the first is listed. The train must not
    branch, since each branch would be given the whole load.
    """
    machine, phi = reactions.machine, reactions.phi
    torques = [torque.total / 1000 for torque in shaft_torques(machine, reactions.load, phi)]
    gears_by_name = {gear.name: gear for gear in machine.components}
    loads = {
        shaft.name: _load_on(reactions, [gears_by_name[gear.name] for gear in shaft.placements], torques[shaft.number])
        for shaft in machine.mechanism.shafts
        if not shaft.frame.phase
    }
    for mesh, tooth_force in zip(machine.meshes, reactions.tooth_forces, strict=True):
        driver, mate = mesh.gears
        if mate.axis is None:
            loads[mate.name] = _load_on(reactions, [mate], np.zeros(len(phi)))
        elif driver.axis is None:  # a planet, which rolls in a fixed ring
            loads[mate.name] = ring = _load_on(reactions, [mate], _ring_torque(reactions, mate) * np.sign(tooth_force))
            if machine.stages[mesh.stage].solved.plate_thickness:
                name, torque = f"shaft{mesh.stage + 2}", torques[mesh.stage + 1]
                output = loads.get(name, ShaftLoad(ring.axis, torque, ()))
                on_carrier = (
                    replace(
                        _of_all_planets(reactions, force, driver), gear=f"carrier{mesh.stage + 1}", source=driver.name
                    )
                    for force in loads[driver.name].forces
                )
                loads[name] = replace(output, forces=(*output.forces, *on_carrier))
    return loads


def _load_on(reactions: Reactions, gears: list[Component], torque: Array) -> ShaftLoad:
    forces = tuple(force for gear in gears for force in _gear_forces(reactions, gear))
    return ShaftLoad(to_xy(gears[0].pose(reactions.phi).translation + 0 * reactions.phi), torque, forces)


def _gear_forces(reactions: Reactions, gear: Component) -> Iterator[GearForce]:
    """Yield the forces of all teeth that mesh with a gear, and then that of its inertia."""
    machine, phi = reactions.machine, reactions.phi
    # The gear that stands still under a carrier meshes with every copy of the train.
    frames = machine.mechanism.frames if gear.number == 1 else machine.mechanism.frames[:1]
    for frame in frames:
        copy = replace(reactions, phi=phi + frame.phase) if frame.phase else reactions
        for source, force in _tooth_forces(copy, gear):
            if frame.phase:
                name = next(g.name for g in machine.components if g.mount is source.mount and g.frame == frame)
                force = replace(force, source=name)
            yield _of_all_planets(reactions, force, source)
    center = machine.mass_of(gear).centre
    position = gear.pose(phi).transform(np.array(complex(*center[:2])))
    yield GearForce(gear.name, "inertia", _xyz(reactions.inertia_force(gear), 0), _xyz(position, gear.z + center[2]))


def _tooth_forces(reactions: Reactions, gear: Component) -> Iterator[tuple[Component, GearForce]]:
    """Yield each gear that meshes with this one, with the force that it exerts."""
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
        point = _xyz(pitch_point + 0 * s, driver.z + driver.member.width / 2)
        yield source, GearForce(gear.name, source.name, sign * _xyz(on_mate, thrust), point)


def _planet_count(reactions: Reactions, gear: Component) -> int:
    """Return how many planets share the load of this one. It is 1 for a gear of any other kind."""
    gears = reactions.machine.components
    return sum(other.part is gear.part and other.frame == gear.frame for other in gears) if gear.axis is None else 1


def _of_all_planets(reactions: Reactions, force: GearForce, planet: Component) -> GearForce:
    """Return the sum of one planet's force and those of its fellows, whose radial parts are taken to cancel."""
    if (count := _planet_count(reactions, planet)) == 1:
        return force
    sun = reactions.machine.stages[planet.stage].gears[0]
    axis = sun.pose(reactions.phi).translation + 0 * reactions.phi
    return replace(force, force=force.force * [0, 0, count], point=_xyz(axis, force.height))


def _ring_torque(reactions: Reactions, ring: Component) -> Array:
    """Return the magnitude of the torque that all planets put on their ring, in N·m."""
    ((planet, force),) = _tooth_forces(reactions, ring)
    arm = force.point - _xyz(ring.pose(reactions.phi).translation, 0)
    return _planet_count(reactions, planet) * np.abs(np.cross(arm, force.force)[..., 2]) / 1000


def _xyz(plan: Array, z: Array | float) -> Array:
    return np.stack(np.broadcast_arrays(plan.real, plan.imag, z), axis=-1)
