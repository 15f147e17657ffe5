"""The torque on each stage's driver through the cycle."""

import numpy as np

from ..description.load import Load
from ..machine.machine import Machine
from ..numeric import TAU, Array


def driver_torques(machine: Machine, load: Load, phi: Array) -> Array:
    """(stage, angle) in N·mm: the input's power passed on, and the power that speeds up all that follows."""
    motion, links = machine.chain.motion(phi), machine.chain.links
    inertia = np.zeros(len(motion.speed))  # per shaft, in kg·m²
    for gear in machine.components if load.speed else ():
        if gear.shaft is not None:
            inertia[gear.shaft] += gear.part.mass_properties(machine.options.density).inertia * 1e-6
    inertia[-1] += load.output_inertia
    # As torques at the input, by (shaft, angle).
    taken = inertia[:, None] * motion.acceleration * (load.speed * TAU / 60) ** 2 * motion.speed
    for k in reversed(range(len(links))):
        taken[links[k].source] += taken[k + 1]
    return 1000 * (load.torque + taken[1:]) / motion.speed[[link.source for link in links]]
