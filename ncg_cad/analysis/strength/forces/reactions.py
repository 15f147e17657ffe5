"""What the load does to the motor and the shafts, over the cycle."""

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
    """At the input angles `phi`, and without friction. Forces are in N, as complex numbers in the ground's frame."""

    machine: Machine
    load: Load
    phi: Array

    @cached_property
    def load_torque(self) -> Array:
        """N·m that the motor gives for the load alone."""
        machine = self.machine
        copies = [self.phi + frame.phase for frame in self.machine.mechanism.frames]
        applied = AppliedLoad(machine, self.load)
        return np.sum([applied.output_load(phi) * machine.mechanism.motion(phi).speed[-1] for phi in copies], axis=0)

    @cached_property
    def input_torque(self) -> Array:
        """The same with inertia, at a steady speed."""
        machine, phi = self.machine, self.phi
        if not machine.options.carrier:
            taken = inertia_powers(machine, self.load, phi, machine.chain.motion(phi)).sum(axis=0)
        else:
            taken = 1e-6 * np.sum([self._kinetic_energy_rate(own) for own in machine.parts if own.shaft], axis=0)
            for own in (phi + frame.phase for frame in machine.mechanism.frames):
                taken += driven_inertia_torque(machine, self.load, own) * machine.mechanism.motion(own).speed[-1]
        return self.load_torque + input_speed(self.load) ** 2 * taken

    @property
    def holding_torque(self) -> Array:
        """N·m that keeps gear1 still under all copies of the train on a carrier; positive on the drive flanks."""
        return shaft_torques(self.machine, self.load, self.phi)[0].total / 1000

    @property
    def rattle_speed(self) -> float | None:
        """The input's speed, in rev/min, from which the flanks of some stage part. It is 0 if they always do."""
        side = self.machine.mechanism.superpositions[-1].train
        least = math.inf
        for static, inertia, _ in (torques.scaled_by(side) for _, torques in self._mesh_torques):
            lifts = inertia < -1e-9  # N·mm, far below any real inertia and above that of rounding
            is_reversed = static.min() < -1e-9 * static.max()
            least = min(least, 0 if is_reversed else np.abs(static[lifts] / inertia[lifts]).min(initial=math.inf))
        return math.sqrt(least) * 60 / TAU if least < math.inf else None

    @cached_property
    def tooth_forces(self) -> list[Array]:
        """Per mesh: the transverse force at the pitch point, which is negative on the coast flanks."""
        return [force for force, _ in self._mesh_forces]

    @property
    def axial_forces(self) -> list[Array]:
        """Per mesh: the size of a helix's thrust along the shafts. A herringbone's two halves cancel each other's."""
        meshes = (checked.mesh for checked in self.machine.meshes)
        return [
            np.abs(force)
            * np.tan(np.where(force < 0, base_helix_angle(mesh, -1), base_helix_angle(mesh, 1)))
            * (not mesh.driver.trace.has_halves)
            for mesh, force in zip(meshes, self.tooth_forces, strict=True)
        ]

    @cached_property
    def shaft_forces(self) -> dict[str, Array]:
        """The size of the force across each shaft: that of the teeth, and that which swings the gears' mass round.

        Planets are taken to share the load evenly, so that their forces on the sun cancel.
        """
        found = {}
        for shaft in self.machine.mechanism.shafts:
            names = {place.name for place in shaft.placements}
            if not shaft.frame.phase:
                found[shaft.name] = np.abs(
                    sum(self._shaft_force_from(gear) for gear in self.machine.components if gear.name in names)
                )
        return found

    def planet_force(self, stage: int) -> Array:
        """On one planet of that stage, from the sun and the ring together."""
        return np.abs(self.tooth_force_on(self.machine.stages[stage].meshes[0].gears[1]))

    @cached_property
    def _mesh_torques(self) -> list[tuple[Array, Torques]]:
        return mesh_torques(self.machine, self.load, self.phi)

    @cached_property
    def _mesh_forces(self) -> list[tuple[Array, Array]]:
        """Per mesh: the force, and the same as it acts on the mate."""
        found = []
        for checked, (s, torques) in zip(self.machine.meshes, self._mesh_torques, strict=True):
            force, direction = pitch_point_force(checked.mesh, s, torques.total)
            found.append((force, np.abs(force) * direction * checked.gears[0].pose(self.phi).rotation))
        return found

    def tooth_force_on(self, gear: Component) -> Array:
        meshes = zip(self.machine.meshes, self._mesh_forces, strict=True)
        each = [push * ((gear is mesh.gears[1]) - (gear is mesh.gears[0])) for mesh, (_, push) in meshes]
        return np.sum(each, axis=0)

    def _shaft_force_from(self, gear: Component) -> Array:
        machine = self.machine
        frames = self.machine.mechanism.frames
        if gear.number == 1 and len(frames) > 1:
            return np.sum(
                [Reactions(machine, self.load, self.phi + own.phase).tooth_force_on(gear) for own in frames], 0
            )
        stage = machine.stages[gear.stage].solved
        is_sun = gear.member is stage.driver and getattr(stage, "count", 1) > 1
        flung = 1e-3 * machine.mass_of(gear).mass * input_speed(self.load) ** 2 * self._mass_center_motion(gear)[1]
        return (0 if is_sun else self.tooth_force_on(gear)) - flung

    def _mass_center_motion(self, own: Component | PlacedPlate) -> tuple[Array, Array, Array]:
        """For an input at 1 rad/s: the velocity and acceleration of a part's centre of mass in mm, and its turning's
        speed times acceleration. The part is on a shaft.
        """
        machine = self.machine
        row = own.shaft or 0
        is_carried = own.frame.is_carrier
        hand = (
            machine.stages[row - 1].solved.mate_rotation_sense if row else machine.stages[0].solved.rotation_sense
        ) or 0
        motion = machine.chain.motion(self.phi + own.frame.phase)
        pose = own.pose(self.phi)
        speed = -hand * motion.speed[row] - is_carried
        acceleration = -hand * motion.acceleration[row]
        centre = complex(*machine.mass_of(own).centre[:2]) * pose.rotation
        orbit = pose.translation * is_carried
        return 1j * (speed * centre - orbit), (1j * acceleration - speed**2) * centre - orbit, speed * acceleration

    def _kinetic_energy_rate(self, own: Component | PlacedPlate) -> Array:
        mass = self.machine.mass_of(own)
        (velocity, acceleration, turning) = self._mass_center_motion(own)
        about_centre = mass.inertia - mass.mass * abs(complex(*mass.centre[:2])) ** 2
        return mass.mass * dot(velocity, acceleration) + about_centre * turning
