"""The torque on each stage's driver through the cycle.

It follows from the power that passes through the teeth, as the frame that holds the shafts sees it. On a carrier that
is the output's torque times its speed against the carrier, which may be many times the power that the output takes.
Powers are given as torques at the input's speed, in N·m.
"""

from typing import NamedTuple, Self

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, cross
from ncg_cad.mechanism.description.load import TOOL_INERTIA_KEYS, Load
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.solved.chain import ShaftMotion
from ncg_cad.tasks.task import Movement

from .applied_load import AppliedLoad


class Torques(NamedTuple):
    """In N·mm. A negative torque is on the coast flanks."""

    static: Array  # of the load
    inertia: Array  # for an input at 1 rad/s
    input_speed: float  # the input's, in rad/s

    @property
    def total(self) -> Array:
        return self.static + self.input_speed**2 * self.inertia

    def scaled_by(self, factor: ArrayOrFloat) -> Self:
        return type(self)(self.static * factor, self.inertia * factor, self.input_speed)


def input_speed(load: Load) -> float:
    """In rad/s."""
    return load.speed * TAU / 60


def driver_torques(machine: Machine, load: Load, phi: Array) -> list[Torques]:
    """Per stage: the load's power, and the power that speeds up all that follows.

    Where the train branches, each branch is taken to carry all of the load's.
    """
    motion = machine.chain.motion(phi)
    links = machine.chain.links
    against = machine.mechanism.superpositions[-1].train * motion.speed[-1]
    static = AppliedLoad(machine, load).output_load(phi) * against
    taken = inertia_powers(machine, load, phi, motion)
    for k in reversed(range(len(links))):
        taken[links[k].driver_shaft] += taken[k + 1]
    return [
        Torques(static, own, input_speed(load)).scaled_by(1000 / motion.speed[link.driver_shaft])
        for link, own in zip(links, taken[1:], strict=True)
    ]


def inertia_powers(machine: Machine, load: Load, phi: Array, motion: ShaftMotion) -> Array:
    """(shaft, angle): what each shaft's own parts take, for an input at 1 rad/s."""
    torques = np.zeros_like(motion.speed)  # in kg·mm²
    torques[-1] = 1e6 * driven_inertia_torque(machine, load, phi) * machine.mechanism.superpositions[-1].train
    for own in machine.parts:
        if not own.shaft or own.frame.phase:
            continue
        stage = machine.stages[own.shaft - 1].solved
        mass = machine.mass_of(own)
        hand = stage.mate_rotation_sense
        # A rack's motion is in mm, so its mass in kg counts as an inertia in kg·mm² does.
        torques[own.shaft] += (mass.mass if stage.mate.slides else mass.inertia) * motion.acceleration[own.shaft]
        if hand and own.frame.is_carrier:  # which flings the centre of mass outwards
            pose = own.pose_in_frame(phi)
            torques[own.shaft] += hand * mass.mass * cross(complex(*mass.centre[:2]) * pose.rotation, pose.translation)
    return 1e-6 * torques * motion.speed


def driven_inertia_torque(machine: Machine, load: Load, phi: Array) -> Array:
    """What the driven machine's inertia adds to the load on the output, for an input at 1 rad/s."""
    if not any(getattr(load, key) for key in ("output_inertia", "output_mass", *TOOL_INERTIA_KEYS)):
        return np.zeros(np.shape(phi))
    seen = machine.mechanism.motion(phi)
    applied = AppliedLoad(machine, load)
    if applied.is_on_rack:
        for key in (key for key in ("output_inertia", "tool_inertia") if getattr(load, key)):
            raise InputError(
                "is that of a shaft, and the output is a rack; give `output_mass`",
                code="keys-conflict",
                key=f"load.{key}",
            )
        return 1e-6 * load.output_mass * seen.acceleration[-1]
    torque = load.output_inertia * seen.acceleration[-1]
    for key in (key for key in TOOL_INERTIA_KEYS if getattr(load, key)):
        task = applied.crank_task_for(key)
        angle = applied.output_angle(phi)
        lever = task.tool_movement(Movement(angle, np.ones_like(angle), 0 * angle)).speed
        tool = task.tool_movement(Movement(angle, seen.speed[-1], seen.acceleration[-1]))
        torque = torque + task.si_per_unit**2 * getattr(load, key) * tool.acceleration * lever
    return torque


def shaft_torques(machine: Machine, load: Load, phi: Array) -> list[Torques]:
    """The torque that twists each shaft, by the shaft's row in the chain's motion. An idler's axle has none.

    A shaft passes on what the drivers on it need, and what speeds them up. One that drives no further stage carries
    the load itself.
    """
    chain = machine.chain
    drivers = driver_torques(machine, load, phi)
    speed = input_speed(load)
    motion, found = chain.motion(phi), []
    for row in range(len(chain.links) + 1):
        following = [k for k, link in enumerate(chain.links) if link.driver_shaft == row]
        driven_gear = machine.stages[row - 1].solved.mate if row else None
        on_shaft = [gear for gear in machine.components if gear.shaft == row and not gear.frame.phase]
        through_shaft = [drivers[k] for k in following if machine.stages[k].solved.driver is not driven_gear]
        if through_shaft:  # every branch is given the same load, so that counts once
            static = through_shaft[0].static
            inertia = np.sum([branch.inertia for branch in through_shaft], axis=0)
            further = [gear for gear in on_shaft if gear.member is not driven_gear]
            inertia = inertia + sum(machine.mass_of(gear).inertia for gear in further) / 1000 * motion.acceleration[row]
        elif following:
            static = inertia = np.zeros(len(phi))
        else:
            static = drivers[row - 1].static * motion.speed[chain.links[row - 1].driver_shaft] / motion.speed[row]
            inertia = 1000 * machine.mechanism.superpositions[-1].train * driven_inertia_torque(machine, load, phi)
            inertia = inertia * (row == len(chain.links))
        found.append(Torques(static, inertia, speed))
    if len(frames := machine.mechanism.frames) > 1:  # every copy of the train pushes on the one gear that stands still
        copies = [driver_torques(machine, load, phi + frame.phase)[chain.drive_path[0]] for frame in frames]
        static, inertia = np.sum([(copy.static, copy.inertia) for copy in copies], axis=0)
        found[0] = Torques(static, inertia, speed)
    return found
