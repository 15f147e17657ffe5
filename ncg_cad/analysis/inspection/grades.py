"""The accuracy grades of ISO 1328-1:1995, and the limits that follow from a grade and the backlash.

The formulas come from a public transcription of the standard, which covers round gears only. Any other gear gets the
tolerances of the round gear that has the same perimeter. All lengths are in mm.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ncg_cad.base.advice import Remedies
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import round_down, round_up
from ncg_cad.mechanism.machine.machine import CheckedStage, Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.materials import Material

from .round_gears import reference_helix_angle

# The ends of the standard's ranges of the reference diameter, the normal module and the face width.
_DIAMETERS = (5, 20, 50, 125, 280, 560, 1000, 1600, 2500, 4000, 6000, 8000, 10_000)
_MODULES = (0.5, 2, 3.5, 6, 10, 16, 25, 40, 70)
_WIDTHS = (4, 10, 20, 40, 80, 160, 250, 400, 650, 1000)
# The coarsest grade that is chosen for plastics and wood, for metal that is cut, and for hardened steel that is ground.
_SOFT_GRADE, _CUT_GRADE, _GROUND_GRADE = 10, 8, 6
_LIGHTEST_METAL = 2000  # kg/m³; plastics and wood are lighter than this, and aluminium is heavier
_MIN_POSITION_TOLERANCE = 0.01  # what a jig borer holds


class GradeTolerances(NamedTuple):
    """The deviations that a grade allows one gear."""

    single_pitch: float  # f_pt
    total_pitch: float  # F_p
    profile: float  # F_α
    helix: float  # F_β
    runout: float  # F_r


def equivalent_diameter(part: Part) -> float:
    """Return the reference diameter of the round gear with the same perimeter, or a sector's mean pitch diameter."""
    if not part.layout.is_closed and not part.member.slides:
        return 2 * float(abs(part.member.blank.pitch_points(360)).mean())
    layout = part.layout
    transverse_factor = (
        1 / math.cos(reference_helix_angle(part)) if layout.is_circular else layout.trace.transverse_factor
    )
    return layout.tooth_count * part.member.cutter_setup.module * transverse_factor


def grade_tolerances(part: Part, grade: int) -> GradeTolerances:
    """Return a gear's tolerances at a grade. Those of grade 5 have formulas, and each grade is √2 times the last."""
    d = _range_mean(equivalent_diameter(part), _DIAMETERS)
    m = _range_mean(part.member.cutter_setup.module, _MODULES)
    b = _range_mean(part.width, _WIDTHS)
    total_pitch = 0.3 * m + 1.25 * math.sqrt(d) + 7
    at_grade_5 = (
        0.3 * (m + 0.4 * math.sqrt(d)) + 4,
        total_pitch,
        3.2 * math.sqrt(m) + 0.22 * math.sqrt(d) + 0.7,
        0.1 * math.sqrt(d) + 0.63 * math.sqrt(b) + 4.2,
        0.8 * total_pitch,
    )
    return GradeTolerances(*(_round_microns(microns * 2 ** ((grade - 5) / 2)) / 1000 for microns in at_grade_5))


def _range_mean(value: float, ends: Sequence[float]) -> float:
    """Return the geometric mean of the standard's range that holds a value. Outside them all, the value itself."""
    k = bisect_left(ends, round(value, 6), lo=1)
    return math.sqrt(ends[k - 1] * ends[k]) if value >= ends[0] and k < len(ends) else value


def _round_microns(microns: float) -> float:
    """Round as the standard's tables do: to 1 µm above 10 µm, to 0.5 µm above 5 µm, and to 0.1 µm below that."""
    step = 1 if microns > 10 else 0.5 if microns > 5 else 0.1
    return round(microns / step) * step


def backlash_used(stage: CheckedStage, grade: int) -> float:
    """Return how much of a stage's backlash the deviations of a grade are likely to take up, in its worst mesh.

    The runout, pitch, profile and helix of the two gears are taken to be independent, so their squares are added.
    """
    alpha = math.radians(max(stage.solved.pressure_angles))

    def squares(part: Part) -> float:
        allowed = grade_tolerances(part, grade)
        effects = (
            allowed.runout * math.tan(alpha),
            allowed.single_pitch,
            allowed.profile / math.cos(alpha),
            allowed.helix,
        )
        return sum(effect**2 for effect in effects)

    return max(math.sqrt(sum(map(squares, mesh.parts))) for mesh in stage.meshes)


def _plane_of(machine: Machine, stage: CheckedStage) -> list[CheckedStage]:
    """Return the stages that share a stage's gears, and so its grade and its backlash."""
    return [other for other in machine.stages if other.solved.tooling is stage.solved.tooling]


def _usual_grade(material: Material | None) -> int:
    if material and material.is_surface_hardened:
        return _GROUND_GRADE
    return _CUT_GRADE if material is None or material.density > _LIGHTEST_METAL else _SOFT_GRADE


def stage_grade(machine: Machine, stage: CheckedStage) -> int:
    """Return a stage's `grade`, or else the usual grade for its materials.

    That is made finer, as far as the grade of ground gears, until its deviations fit within the backlash.
    """
    description, plane = stage.solved.tooling.stage, _plane_of(machine, stage)
    if description.grade:
        return description.grade
    materials = [
        machine.options.material_of(part.body) for other in plane for mesh in other.meshes for part in mesh.parts
    ]
    usual = min(map(_usual_grade, materials))
    fitting = (
        grade
        for grade in range(usual, _GROUND_GRADE - 1, -1)
        if all(backlash_used(other, grade) <= description.backlash for other in plane)
    )
    return next(fitting, usual)


def thickness_tolerance(part: Part, grade: int, backlash: float) -> float:
    """Return how much thinner than the model a gear's teeth may be, along the pitch curve.

    It is half of the backlash, so that a pair has between once and twice the design's. But it is at least the runout,
    which makes the teeth of one gear measure differently by nearly as much.
    """
    return round(max(backlash / 2, grade_tolerances(part, grade).runout), 3)


def position_tolerance(machine: Machine) -> float:
    """Return the diameter of the zone in which each shaft's axis must lie.

    Two shafts may then be off their distance by that diameter. It is half of the least that any mesh allows, which
    leaves the other half for the play of the bearings and the deviations of the teeth.
    """
    room = min(min(stage.check.room) for stage in machine.stages)
    return max(round_down(room / 2, 1), _MIN_POSITION_TOLERANCE)


def grade_findings(machine: Machine) -> Iterator[Finding]:
    """Yield a finding for each plane whose grade could use up its backlash. Its remedies have the design's keys."""
    for number, stage in enumerate(machine.stages, 1):
        plane = _plane_of(machine, stage)
        grade, backlash = stage_grade(machine, stage), stage.solved.tooling.stage.backlash
        used = {finer: max(backlash_used(other, finer) for other in plane) for finer in range(grade, 0, -1)}
        if stage is plane[0] and used[grade] > backlash:
            finer_grades = [finer for finer in used if used[finer] <= backlash and finer >= _GROUND_GRADE - 2]
            remedies: Remedies = [
                [{f"stage{number}.backlash": round_up(factor * used[grade], 2)} for factor in (1, 1.2)],
                [{f"stage{number}.grade": finer} for finer in finer_grades[:1]],
            ]
            facts = {"grade": grade, "used": used[grade], "backlash": backlash}
            yield Finding("grade-uses-backlash", facts, remedies, stage=number)
