"""The table of an arm's path, which a build and an analysis both write."""

import numpy as np

from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.output.formats.tables import columns_csv


def tip_path_files(machine: Machine) -> dict[str, bytes]:
    """No file, if there is no arm."""
    if (tip := machine.arm_tip) is None:
        return {}
    phi = np.append(tip.input_angles[:-1:5], tip.input_angles[-1])
    points = tip.position_at(phi)
    columns = {"x": points.real, "y": points.imag, "input_angle": np.degrees(phi), "speed": tip.speed(phi)}
    return {"path.csv": columns_csv(columns)}
