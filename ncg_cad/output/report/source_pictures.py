"""The pictures from which a design was read, each with the outline that was traced in it."""

from ncg_cad.mechanism.machine.machine import Machine


def source_picture_files(machine: Machine) -> dict[str, bytes]:
    """Return a PNG file, by its name, for each stage or task whose shape was traced in a picture."""
    readings = {f"stage{k}": stage.solved.shape.reading for k, stage in enumerate(machine.stages, 1)}
    readings["task"] = machine.task_result.target.reading if machine.task_result else None
    return {f"{name}-picture.png": reading.overlay for name, reading in readings.items() if reading and reading.overlay}
