"""The pictures that a design was read from, each with what was taken from it."""

from ncg_cad.mechanism.machine.machine import Machine


def source_picture_files(machine: Machine) -> dict[str, bytes]:
    """As PNG files."""
    readings = {f"stage{k}": own.solved.shape.reading for k, own in enumerate(machine.stages, 1)}
    readings["task"] = machine.task_result.target.reading if machine.task_result else None
    return {f"{name}-picture.png": own.overlay for name, own in readings.items() if own and own.overlay}
