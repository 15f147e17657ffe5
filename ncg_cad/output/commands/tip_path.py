"""The table of the path of an arm's tip, which both `ncg build` and `ncg analyze` write."""

import numpy as np

from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.output.formats.tables import columns_csv


def tip_path_files(machine: Machine) -> dict[str, bytes]:
    """Return path.csv, with the tip's position in mm and its speed in mm per radian, or no file if there is no arm."""
    if (tip := machine.arm_tip) is None:
        return {}
    phi = np.append(tip.input_angles[:-1:5], tip.input_angles[-1])  # every fifth sample, and the last
    points = tip.position_at(phi)
    columns = {"x": points.real, "y": points.imag, "input_angle": np.degrees(phi), "speed": tip.speed(phi)}
    return {"path.csv": columns_csv(columns)}
