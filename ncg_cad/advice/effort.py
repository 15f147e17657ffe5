"""Estimates of the computing effort of a trial, from the size of its design alone.

The weights were fitted to the designs of `benchmarks/survey.py`, so that a unit of effort is about a millisecond.
"""

from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.generation.generated_teeth import GeneratedTeeth
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.solved.stage import GearSet
from ncg_cad.tasks.tip_path import TipPath
from ncg_cad.teeth.generate import needs_root_relief

_PER_SECTION = 5  # the effort to generate and check one pair of teeth in one transverse section
_RELIEF_FACTOR = 1.4  # a factor on that for a concave pitch curve, whose roots must follow the mate's tips
_RETRY_FACTOR = 3  # a factor for trying several pitch curves, and again for shortening tips in several rounds
_FAILURE_FRACTION = 0.3  # the fraction of the effort that is charged for teeth that fail, as they usually do so early
_PER_WINDOWED_GEAR = 150  # the effort to lay out the windows of one gear
_TASK_EFFORT = 100  # the effort to solve the pitch curves for any task but a path
_PATH_EFFORT = 1600  # the effort to solve them for a path
_RATING_PER_MESH = 20  # the effort to rate one mesh, apart from its teeth
_RATING_PER_PAIR = 2  # the effort to rate one pair of teeth


def teeth_effort(gear_set: GearSet) -> float:
    """Return the expected effort to generate and check the teeth of one plane."""
    section_count = sum(len(mesh.flank_pairs()) * len(mesh.sample_sections) for mesh in gear_set.meshes)
    tries_several_curves = any(
        finding.code in ("corners-rounded", "outline-fitted") for finding in gear_set.first_stage.shape.findings
    )
    relief_factor = _RELIEF_FACTOR if needs_root_relief(gear_set.meshes) else 1
    return _PER_SECTION * section_count * relief_factor * (_RETRY_FACTOR if tries_several_curves else 1)


def plane_effort(gear_set: GearSet, teeth: GeneratedTeeth | None) -> float:
    """Return the effort to charge for making one plane with its bodies.

    `teeth` are the teeth that resulted, or None if they failed. Teeth that were taken from a cache cost nothing.
    """
    if teeth is None:
        return _FAILURE_FRACTION * teeth_effort(gear_set)
    windows_effort = _PER_WINDOWED_GEAR * sum(member.body.has_windows for member in gear_set.members)
    return windows_effort + (
        0 if teeth.is_reused else teeth_effort(gear_set) * (_RETRY_FACTOR if teeth.has_shortened_tips else 1)
    )


def solving_effort(options: TrainOptions) -> float:
    """Return the effort to solve the pitch curves for a train's task, or 0 if it has no task."""
    if options.task is None:
        return 0
    return _PATH_EFFORT if isinstance(options.task, TipPath) else _TASK_EFFORT


def rating_effort(machine: Machine) -> float:
    """Return the effort to rate the strength of a machine by the formulas."""
    return sum(_RATING_PER_MESH + _RATING_PER_PAIR * len(checked.mesh.flank_pairs()) for checked in machine.meshes)
