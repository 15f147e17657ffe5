"""The torque on each stage's driver through the cycle."""

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.solved.chain import ShaftMotion


def _input_torque(machine: Machine, load: Load, motion: ShaftMotion) -> Array | float:
    """N·m that the load itself takes at the input."""
    if load.at_output is None:
        return load.torque or 0.0
    if machine.chain.links[-1].transmission.unit == "mm":
        raise InputError("load.output_torque: is that of a shaft, and the output is a rack; give `torque` at the input")
    turned = np.radians(motion.angle[-1] - machine.chain.motion(0.0).angle[-1])
    return load.at_output.function(turned) * motion.speed[-1]


def driver_torques(machine: Machine, load: Load, phi: Array) -> Array:
    """(stage, angle) in N·mm: the input's power passed on, and the power that speeds up all that follows.

    Where the train branches, each branch is taken to carry all of that power.
    """
    motion, links = machine.chain.motion(phi), machine.chain.links
    inertia = np.zeros(len(motion.speed))  # per shaft, in kg·m²
    for gear in machine.components if load.speed else ():
        if gear.shaft is not None:
            mass = gear.part.mass_properties(machine.options.density)
            # A rack's motion is in mm, so its mass in kg counts as an inertia in kg·mm² does.
            inertia[gear.shaft] += (mass.mass if gear.axis is None else mass.inertia) * 1e-6
    if load.output_inertia and links[-1].transmission.unit == "mm":
        raise InputError("load.output_inertia: is that of a shaft, and the output is a rack; leave it out")
    inertia[-1] += load.output_inertia
    # As torques at the input, by (shaft, angle).
    taken = inertia[:, None] * motion.acceleration * (load.speed * TAU / 60) ** 2 * motion.speed
    for k in reversed(range(len(links))):
        taken[links[k].source] += taken[k + 1]
    return 1000 * (_input_torque(machine, load, motion) + taken[1:]) / motion.speed[[link.source for link in links]]
