"""All that is to be inspected on one gear of a machine."""

from dataclasses import dataclass
from functools import cached_property

from ncg_cad.base.errors import errors_in_stage
from ncg_cad.base.numeric import cross
from ncg_cad.mechanism.machine.machine import CheckedStage, Component, Machine

from .grades import GradeTolerances, grade_tolerances, stage_grade, thickness_tolerance
from .pins import PinMeasurements, measure_over_pins
from .round_gears import Span, span, two_pin_limits


@dataclass(frozen=True, eq=False)
class GearInspection:
    """The tolerances and the measurements of a gear. Each is computed on first use."""

    machine: Machine
    gear: Component

    @property
    def stage(self) -> CheckedStage:
        return self.machine.stages[self.gear.stage]

    @cached_property
    def grade(self) -> int:
        return stage_grade(self.machine, self.stage)

    @property
    def tolerances(self) -> GradeTolerances:
        return grade_tolerances(self.gear.part, self.grade)

    @property
    def thickness_tolerance(self) -> float:
        return thickness_tolerance(self.gear.part, self.grade, self.stage.solved.tooling.stage.backlash)

    @property
    def pressure_angles(self) -> tuple[float, float]:
        """The cutter's normal pressure angles on the drive and the coast flank, in degrees."""
        return self.stage.solved.tooling.stage.cutter.pressure_angles(self.gear.member.cutter_setup)

    @cached_property
    def pins(self) -> PinMeasurements | None:
        with errors_in_stage(self.gear.stage + 1):
            return measure_over_pins(self.gear.part, self.thickness_tolerance, sum(self.pressure_angles) / 2)

    @property
    def plan_height(self) -> float:
        """The height over the lower face of the section that a drawing's plan shows. It has the balls' centres."""
        return self.pins.z if self.pins else self.gear.part.drawing_height

    @property
    def two_pins(self) -> tuple[float, float] | None:
        return two_pin_limits(self.gear.part, self.pins) if self.pins else None

    @property
    def span(self) -> Span | None:
        drive_angle, coast_angle = self.pressure_angles
        is_plain_involute = self.stage.solved.tooling.stage.cutter.kind == "involute" and drive_angle == coast_angle
        return span(self.gear.part, self.pins, drive_angle) if self.pins and is_plain_involute else None

    @property
    def hand(self) -> str:
        """The words "right hand" or "left hand" for a helix or a herringbone's upper half, and otherwise "".

        Right-hand teeth go anticlockwise round the axis as they rise, as a right-hand thread does, in a ring too.
        """
        layout, blank = self.gear.part.layout, self.gear.member.blank
        if layout.trace.is_straight or layout.trace.has_point_contact:
            return ""
        ahead = 1e-3 * float(layout.trace.advance(layout.width / 2))
        here, further, above = (blank.points_at_teeth(*place)[0] for place in ((0, 0), (ahead, 0), (0, 1)))
        away_from_axis = (above - here) * (-1 if blank.is_ring else 1)
        return "right hand" if cross(away_from_axis, further - here) > 0 else "left hand"


def inspections(machine: Machine) -> dict[str, GearInspection]:
    """Return the inspection of each gear by its name. Copies of one gear share that of the first."""
    by_part = {gear.part: GearInspection(machine, gear) for gear in reversed(machine.components)}
    return {gear.name: by_part[gear.part] for gear in machine.components}
