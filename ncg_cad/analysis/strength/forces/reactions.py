"""The torque that the motor must supply, and the forces on the teeth and the shafts, through the cycle."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ncg_cad.base.numeric import TAU, Array, dot
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.plates import PlacedPlate

from .applied_load import AppliedLoad
from .loaded_mesh import base_helix_angle, mesh_torques, pitch_point_force
from .torque import Torques, driven_inertia_torque, inertia_powers, input_speed, shaft_torques


@dataclass(frozen=True, eq=False)
class Reactions:
    """The torques and forces in a machine under a load, without friction and without the load factors.

    Every array runs over the input angles `phi`, which are in radians. Forces are in N. A force that has a direction is
    a complex number in the ground's frame.
    """

    machine: Machine
    load: Load
    phi: Array

    @cached_property
    def load_torque(self) -> Array:
        """The torque in N·m that the motor supplies for the load alone, summed over all copies of the train."""
        machine = self.machine
        copy_angles = [self.phi + frame.phase for frame in self.machine.mechanism.frames]
        applied_load = AppliedLoad(machine, self.load)
        return np.sum(
            [applied_load.output_load(phi) * machine.mechanism.motion(phi).speed[-1] for phi in copy_angles], axis=0
        )

    @cached_property
    def input_torque(self) -> Array:
        """The torque in N·m that the motor supplies for the load and for inertia, while it runs at a constant speed."""
        machine, phi = self.machine, self.phi
        # `inertia_power` is the rate at which the kinetic energy rises, in W, with the input at 1 rad/s.
        if not machine.options.carrier:
            inertia_power = inertia_powers(machine, self.load, phi, machine.chain.motion(phi)).sum(axis=0)
        else:
            inertia_power = 1e-6 * np.sum(
                [self._kinetic_energy_rate(part) for part in machine.parts if part.shaft], axis=0
            )
            for copy_phi in (phi + frame.phase for frame in machine.mechanism.frames):
                inertia_power += (
                    driven_inertia_torque(machine, self.load, copy_phi) * machine.mechanism.motion(copy_phi).speed[-1]
                )
        return self.load_torque + input_speed(self.load) ** 2 * inertia_power

    @property
    def holding_torque(self) -> Array:
        """The torque in N·m that keeps gear1 still under a carrier. It is positive if the drive flanks are loaded."""
        return shaft_torques(self.machine, self.load, self.phi)[0].total / 1000

    @property
    def rattle_speed(self) -> float | None:
        """The input's speed, in rev/min, above which inertia parts the loaded flanks of some mesh.

        It is 0 if the flanks part at any speed, and None if they never do.
        """
        loaded_side = self.machine.mechanism.superpositions[-1].train
        min_speed_squared = math.inf  # in rad²/s²
        for static, inertia, _ in (torques.scaled_by(loaded_side) for _, torques in self.mesh_torques):
            # The threshold, in N·mm, is far below any real inertia torque and above that of rounding errors.
            is_opposed = inertia < -1e-9
            load_reverses = static.min() < -1e-9 * static.max()
            min_speed_squared = min(
                min_speed_squared,
                0 if load_reverses else np.abs(static[is_opposed] / inertia[is_opposed]).min(initial=math.inf),
            )
        return math.sqrt(min_speed_squared) * 60 / TAU if min_speed_squared < math.inf else None

    @cached_property
    def tooth_forces(self) -> list[Array]:
        """For each mesh, the transverse normal force at the pitch point, in N. It is negative on the coast flanks."""
        return [force for force, _ in self.mesh_forces]

    @property
    def axial_forces(self) -> list[Array]:
        """For each mesh, the magnitude of the helix's thrust, in N. The two halves of a herringbone cancel out."""
        meshes = (checked_mesh.mesh for checked_mesh in self.machine.meshes)
        return [
            np.abs(force)
            * np.tan(np.where(force < 0, base_helix_angle(mesh, -1), base_helix_angle(mesh, 1)))
            * (not mesh.driver.trace.has_halves)
            for mesh, force in zip(meshes, self.tooth_forces, strict=True)
        ]

    @cached_property
    def shaft_forces(self) -> dict[str, Array]:
        """The magnitude of the radial force on each shaft, in N, by the shaft's name.

        It is the sum of the tooth forces and the inertia forces of the shaft's gears. Planets are taken to share the
        load evenly, so that their forces on the sun cancel. Only the first copy of a train on a carrier is listed.
        """
        forces = {}
        for shaft in self.machine.mechanism.shafts:
            gear_names = {placement.name for placement in shaft.placements}
            if not shaft.frame.phase:
                forces[shaft.name] = np.abs(
                    sum(self._shaft_force_from(gear) for gear in self.machine.components if gear.name in gear_names)
                )
        return forces

    def planet_force(self, stage_index: int) -> Array:
        """Return the magnitude of the force in N that the sun and the ring together put on one planet of a stage."""
        return np.abs(self.tooth_force_on(self.machine.stages[stage_index].meshes[0].gears[1]))

    @cached_property
    def mesh_torques(self) -> list[tuple[Array, Torques]]:
        """For each mesh, the arc length that it has rolled, and its driver's torque."""
        return mesh_torques(self.machine, self.load, self.phi)

    @cached_property
    def mesh_forces(self) -> list[tuple[Array, Array]]:
        """For each mesh, the tooth force as a signed number, and as the complex force that acts on the mate."""
        forces = []
        for checked_mesh, (s, torques) in zip(self.machine.meshes, self.mesh_torques, strict=True):
            force, direction = pitch_point_force(checked_mesh.mesh, s, torques.total)
            forces.append((force, np.abs(force) * direction * checked_mesh.gears[0].pose(self.phi).rotation))
        return forces

    def tooth_force_on(self, gear: Component) -> Array:
        """Return the sum of the tooth forces on a gear from all its meshes, as a complex force in N."""
        meshes = zip(self.machine.meshes, self.mesh_forces, strict=True)
        # The factor is +1 where the gear is the mate, -1 where it is the driver, and 0 in every other mesh.
        forces = [on_mate * ((gear is mesh.gears[1]) - (gear is mesh.gears[0])) for mesh, (_, on_mate) in meshes]
        return np.sum(forces, axis=0)

    def _shaft_force_from(self, gear: Component) -> Array:
        """Return the complex force in N that a gear puts on its shaft: its tooth forces and its inertia force."""
        machine = self.machine
        frames = self.machine.mechanism.frames
        if gear.number == 1 and len(frames) > 1:  # this gear stands still, and meshes with every copy of the train
            return np.sum(
                [Reactions(machine, self.load, self.phi + frame.phase).tooth_force_on(gear) for frame in frames], 0
            )
        stage = machine.stages[gear.stage].solved
        is_sun = gear.member is stage.driver and getattr(stage, "count", 1) > 1  # it has several planets
        return (0 if is_sun else self.tooth_force_on(gear)) + self.inertia_force(gear)

    def inertia_force(self, gear: Component) -> Array:
        """Return the complex force in N that the acceleration of a gear's centre of mass puts on what holds it."""
        if gear.axis is None:  # The pose of a rack or a planet is differentiated numerically.
            center = np.array(complex(*self.machine.mass_of(gear).centre[:2]))
            before, now, after = (gear.pose(self.phi + step).transform(center) for step in (-1e-3, 0, 1e-3))
            acceleration = (before - 2 * now + after) / 1e-6
        else:
            acceleration = self._mass_center_motion(gear)[1]
        return -1e-3 * self.machine.mass_of(gear).mass * input_speed(self.load) ** 2 * acceleration

    def _mass_center_motion(self, part: Component | PlacedPlate) -> tuple[Array, Array, Array]:
        """Return the motion of a part that is on a shaft, seen from the ground, with the input at 1 rad/s.

        The results are the complex velocity and acceleration of its centre of mass, in mm/s and mm/s², and the product
        of its angular velocity and its angular acceleration.
        """
        machine = self.machine
        shaft = part.shaft or 0
        is_on_carrier = part.frame.is_carrier
        rotation_sense = (
            machine.stages[shaft - 1].solved.output_rotation_sense if shaft else machine.stages[0].solved.rotation_sense
        ) or 0
        motion = machine.chain.motion(self.phi + part.frame.phase)
        pose = part.pose(self.phi)
        # These rates are positive anticlockwise. A carrier turns clockwise at 1 rad/s, and takes the part's axis round.
        omega = -rotation_sense * motion.speed[shaft] - is_on_carrier
        omega_dot = -rotation_sense * motion.acceleration[shaft]
        offset = complex(*machine.mass_of(part).centre[:2]) * pose.rotation  # from the axis to the centre of mass
        orbit = pose.translation * is_on_carrier  # from the carrier's axis to the part's, or 0 without a carrier
        return 1j * (omega * offset - orbit), (1j * omega_dot - omega**2) * offset - orbit, omega * omega_dot

    def _kinetic_energy_rate(self, part: Component | PlacedPlate) -> Array:
        """Return the rate at which a part's kinetic energy rises, in kg·mm²/s³, with the input at 1 rad/s."""
        mass = self.machine.mass_of(part)
        (velocity, acceleration, omega_times_omega_dot) = self._mass_center_motion(part)
        central_inertia = mass.inertia - mass.mass * abs(complex(*mass.centre[:2])) ** 2  # by the parallel axis theorem
        return mass.mass * dot(velocity, acceleration) + central_inertia * omega_times_omega_dot
