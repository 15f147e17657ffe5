"""The torques on each stage's driver and in each shaft through the cycle, from a balance of power without losses.

A driver's torque follows from the power that passes through the teeth, as the frame that holds the shafts sees it. On
a carrier, that is the output's torque times its speed relative to the carrier, which may be many times the power that
the output takes. Each power is divided by the input's speed, and so is given as a torque in N·m.

`phi` is always the input's angle, in radians. The input turns at a constant speed.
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
    """A torque in N·mm at some input angles, split into two parts. A negative torque loads the coast flanks."""

    static: Array  # the part that the load causes
    inertia: Array  # the part that inertia would cause with the input at 1 rad/s
    input_speed: float  # the input's actual speed, in rad/s

    @property
    def total(self) -> Array:
        """The sum of both parts at the input's actual speed, in N·mm."""
        return self.static + self.input_speed**2 * self.inertia

    def scaled_by(self, factor: ArrayOrFloat) -> Self:
        return type(self)(self.static * factor, self.inertia * factor, self.input_speed)


def input_speed(load: Load) -> float:
    """Return the input's speed in rad/s."""
    return load.speed * TAU / 60


def driver_torques(machine: Machine, load: Load, phi: Array) -> list[Torques]:
    """Return the torque that each stage's driver passes on, to move the load and to accelerate all that it drives.

    Where the train branches, each branch is taken to carry the whole load.
    """
    motion = machine.chain.motion(phi)
    links = machine.chain.links
    relative_output_speed = machine.mechanism.superpositions[-1].train * motion.speed[-1]  # seen from any carrier
    load_power = AppliedLoad(machine, load).output_load(phi) * relative_output_speed
    # Work back from the output, so that each shaft's power includes that of all the shafts which it drives.
    shaft_powers = inertia_powers(machine, load, phi, motion)
    for k in reversed(range(len(links))):
        shaft_powers[links[k].driver_shaft] += shaft_powers[k + 1]
    return [
        Torques(load_power, inertia_power, input_speed(load)).scaled_by(1000 / motion.speed[link.driver_shaft])
        for link, inertia_power in zip(links, shaft_powers[1:], strict=True)
    ]


def inertia_powers(machine: Machine, load: Load, phi: Array, motion: ShaftMotion) -> Array:
    """Return the power in W that accelerates the parts on each shaft, with the input at 1 rad/s.

    The axes are (shaft, input angle), and `motion` is the chain's motion at `phi`. The last shaft includes the driven
    machine. Only the first copy of a train on a carrier is counted.
    """
    torques = np.zeros_like(motion.speed)  # in kg·mm²/s²
    torques[-1] = 1e6 * driven_inertia_torque(machine, load, phi) * machine.mechanism.superpositions[-1].train
    for part in machine.parts:
        if not part.shaft or part.frame.phase:
            continue
        stage = machine.stages[part.shaft - 1].solved
        mass = machine.mass_of(part)
        rotation_sense = stage.output_rotation_sense
        # A rack's motion is in mm, so its mass in kg counts as an inertia in kg·mm² does.
        torques[part.shaft] += (mass.mass if stage.mate.slides else mass.inertia) * motion.acceleration[part.shaft]
        if rotation_sense and part.frame.is_carrier:
            # The centrifugal force on an unbalanced part has a moment about that part's shaft.
            pose = part.pose_in_frame(phi)
            torques[part.shaft] += (
                rotation_sense * mass.mass * cross(complex(*mass.centre[:2]) * pose.rotation, pose.translation)
            )
    return 1e-6 * torques * motion.speed


def driven_inertia_torque(machine: Machine, load: Load, phi: Array) -> Array:
    """Return what the driven machine's inertia adds to the load on the output, with the input at 1 rad/s.

    It is in N·m on a shaft and in kN on a rack. InputError is raised if the kind of inertia does not suit the output.
    """
    if not any(getattr(load, key) for key in ("output_inertia", "output_mass", *TOOL_INERTIA_KEYS)):
        return np.zeros(np.shape(phi))
    ground_motion = machine.mechanism.motion(phi)
    applied_load = AppliedLoad(machine, load)
    if applied_load.is_on_rack:
        if load.output_inertia or load.tool_inertia:
            key = "output_inertia" if load.output_inertia else "tool_inertia"
            raise InputError(
                "this key is for a part that turns, but the output is a rack; give `output_mass` instead",
                code="keys-conflict",
                key=f"load.{key}",
            )
        return 1e-6 * load.output_mass * ground_motion.acceleration[-1]
    torque = load.output_inertia * ground_motion.acceleration[-1]
    for key in (key for key in TOOL_INERTIA_KEYS if getattr(load, key)):
        task = applied_load.crank_task_for(key)
        crank_angle = applied_load.output_angle(phi)
        # By virtual work, the lever of the tool's inertia force is the tool's travel per radian of the crank.
        lever = task.tool_movement(Movement(crank_angle, np.ones_like(crank_angle), 0 * crank_angle)).speed
        tool = task.tool_movement(Movement(crank_angle, ground_motion.speed[-1], ground_motion.acceleration[-1]))
        torque = torque + task.si_per_unit**2 * getattr(load, key) * tool.acceleration * lever
    return torque


def shaft_torques(machine: Machine, load: Load, phi: Array) -> list[Torques]:
    """Return the torque that twists each shaft, beginning with the input's. An idler's axle has none.

    A shaft carries the torques of the drivers on it, and the torque that accelerates those drivers. A shaft that drives
    no further stage carries the load itself.
    """
    chain = machine.chain
    stage_torques = driver_torques(machine, load, phi)
    speed = input_speed(load)
    motion, torques = chain.motion(phi), []
    for shaft in range(len(chain.links) + 1):
        next_stages = [k for k, link in enumerate(chain.links) if link.driver_shaft == shaft]
        driven_gear = machine.stages[shaft - 1].solved.mate if shaft else None
        gears_on_shaft = [gear for gear in machine.components if gear.shaft == shaft and not gear.frame.phase]
        # If the driven gear is itself the next driver, its torque passes from tooth to tooth and not through the shaft.
        branches = [stage_torques[k] for k in next_stages if machine.stages[k].solved.driver is not driven_gear]
        if branches:
            static = branches[0].static  # every branch is given the whole load, so that counts only once
            inertia = np.sum([branch.inertia for branch in branches], axis=0)
            drivers = [gear for gear in gears_on_shaft if gear.member is not driven_gear]
            inertia = (
                inertia + sum(machine.mass_of(gear).inertia for gear in drivers) / 1000 * motion.acceleration[shaft]
            )
        elif next_stages:  # an idler
            static = inertia = np.zeros(len(phi))
        else:
            static = (
                stage_torques[shaft - 1].static
                * motion.speed[chain.links[shaft - 1].driver_shaft]
                / motion.speed[shaft]
            )
            inertia = 1000 * machine.mechanism.superpositions[-1].train * driven_inertia_torque(machine, load, phi)
            inertia = inertia * (shaft == len(chain.links))  # the driven machine is on the last shaft only
        torques.append(Torques(static, inertia, speed))
    if len(frames := machine.mechanism.frames) > 1:  # every copy of the train pushes on the one gear that stands still
        copies = [driver_torques(machine, load, phi + frame.phase)[chain.drive_path[0]] for frame in frames]
        static, inertia = np.sum([(copy.static, copy.inertia) for copy in copies], axis=0)
        torques[0] = Torques(static, inertia, speed)
    return torques
