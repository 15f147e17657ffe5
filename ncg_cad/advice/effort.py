"""Estimates of the work in a trial, from the size of its design alone.

The weights were fitted to the survey's designs, so that a unit of effort is about a millisecond.
"""

from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.generation.generated_teeth import GeneratedTeeth
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.solved.stage import GearSet
from ncg_cad.tasks.tip_path import TipPath
from ncg_cad.teeth.generate import needs_root_relief

_PER_SECTION = 5  # for one pair of teeth in one transverse section, generated and checked
_RELIEF_FACTOR = 1.4  # times as much on a hollow pitch curve, whose tips are relieved
_RETRY_FACTOR = 3  # times as much where several pitch curves are tried, or tips are cleared in rounds
_FAILURE_FRACTION = 0.3  # of the whole effort, since teeth that fail usually do so early
_PER_WINDOWED_GEAR = 150
_TASK_EFFORT, _PATH_EFFORT = 100, 1600
_RATING_PER_MESH, _RATING_PER_PAIR = 20, 2


def teeth_effort(gears: GearSet) -> float:
    """To make and check the teeth of one plane."""
    sections = sum(len(mesh.flank_pairs()) * len(mesh.sample_sections) for mesh in gears.meshes)
    has_choices = any(
        finding.code in ("corners-rounded", "outline-fitted") for finding in gears.first_stage.shape.findings
    )
    relief = _RELIEF_FACTOR if needs_root_relief(gears.meshes) else 1
    return _PER_SECTION * sections * relief * (_RETRY_FACTOR if has_choices else 1)


def plane_effort(gears: GearSet, teeth: GeneratedTeeth | None) -> float:
    """To make one plane with its bodies. `teeth` are those that came of it, or None if they failed."""
    if teeth is None:
        return _FAILURE_FRACTION * teeth_effort(gears)
    windows = _PER_WINDOWED_GEAR * sum(member.body.has_windows for member in gears.members)
    return windows + (
        0 if teeth.is_reused else teeth_effort(gears) * (_RETRY_FACTOR if teeth.has_shortened_tips else 1)
    )


def solving_effort(options: TrainOptions) -> float:
    """To find the pitch curves that do a train's task."""
    if options.task is None:
        return 0
    return _PATH_EFFORT if isinstance(options.task, TipPath) else _TASK_EFFORT


def rating_effort(machine: Machine) -> float:
    """To rate a train by the formulas."""
    return sum(_RATING_PER_MESH + _RATING_PER_PAIR * len(checked.mesh.flank_pairs()) for checked in machine.meshes)
