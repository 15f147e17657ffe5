"""What a user must be told about a stage that can be built."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .. import limits
from ..check.mesh import LOST, MeshCheck, worst_of
from ..machine.balance import counterweight
from ..machine.part import Part
from ..mechanism.members import Member
from ..mechanism.stage import SolvedStage
from ..numeric import Array
from ..teeth.generate import Teeth
from ..teeth.layout import Layout
from ..teeth.mesh import Mesh
from ..teeth.row import REAL, ToothRow
from .generating import Generated

_MOST_LISTED = 10  # teeth by their numbers


class Findings(NamedTuple):
    grave: tuple[str, ...]  # the stage does not give the motion that was asked for
    others: tuple[str, ...]


def findings(
    stage: SolvedStage, generated: Generated, parts: Mapping[Member, Part], way_out: str, density: float
) -> Findings:
    """`way_out` is what cures a loss of contact, if there is any."""
    check = worst_of([generated.checks[mesh] for mesh in stage.meshes])
    contact = (f"{text}; {way_out}" if way_out else text for text in _contact(stage.meshes[0], check))
    others = [*stage.warnings(check), *_motion(stage)]
    if not stage.input.borrowed:
        others[:0] = stage.description.cutter.warnings(stage.driver.setup)
    for member in dict.fromkeys(seat.member for seat in stage.seats):
        teeth = generated.teeth[member.layout]
        others += [*_undercut(teeth), *_tips(teeth), *_balance(parts[member], density)]
    return Findings((*contact, *_doubts(stage), *stage.shape.warnings), tuple(others))


def _doubts(stage: SolvedStage) -> tuple[str, ...]:
    """What may have been misread. A doubtful unit does no harm if a key sets the size."""
    if (reading := stage.shape.reading) is None:
        return ()
    is_sized = stage.description.normal_module or stage.description.center_distance
    return reading.doubts + (() if is_sized else reading.size_doubts)


def _contact(mesh: Mesh, check: MeshCheck) -> Iterator[str]:
    least, lost = check.contact_ratio[0], check.standoff > LOST * mesh.tolerance
    effect = (
        f"the drive flanks stand apart by up to {check.standoff:.3g} mm, and the mate strays "
        f"{check.transmission_error:.3g}{mesh.guide.unit} from its law"
    )
    if least < 1:
        overlap = 0.0 if mesh.driver.trace.has_point_contact else mesh.overlap_ratio
        if overlap and not lost:
            effect = f"only the overlap of {overlap:.2f} across the face keeps the teeth in contact"
        elif not lost:
            effect = "one tooth's corner must carry the drive until the next engages"
        yield f"CONTACT RATIO {least:.2f} IS UNDER 1: {effect}"
    elif lost:
        yield f"DRIVE CONTACT IS LOST for part of the cycle: {effect}"


def _motion(stage: SolvedStage) -> Iterator[str]:
    low, high = stage.transmission.ratio_range
    if high / low > limits.SPEED_RANGE * (1 + 1e-6):
        yield f"the speed range is {high / low:.2f}; above {limits.SPEED_RANGE:g} the output whips, so run it slowly"
    if (angle := stage.operating_pressure_angle) > limits.OPERATING_PRESSURE_ANGLE:
        yield (
            f"the pitch curve is so steep that the operating pressure angle reaches {angle:.0f}°; above "
            f"{limits.OPERATING_PRESSURE_ANGLE:g}° the teeth may pull out of mesh or jam, so ease the law"
        )


def _balance(part: Part, density: float) -> Iterator[str]:
    if weight := counterweight(part, density):
        yield (
            f"the {part.layout.name} has too little web to balance it: its centre of mass is still "
            f"{weight.offset:.3g} mm "
            f"off the shaft; a counterweight of {1000 * weight.mass:.3g} g at x = {weight.at.real:.2f}, "
            f"y = {round(weight.at.imag, 2) + 0.0:.2f} would do it"
        )


def weak_teeth(layout: Layout, generated: Generated) -> dict[str, tuple[int, ...]]:
    """The numbers of a gear's teeth that have each weakness."""
    teeth, apart = generated.teeth[layout], np.zeros(len(layout.numbers), dtype=bool)
    for mesh, check in generated.checks.items():
        if layout in mesh.layouts:
            apart[layout.slot(layout.number_at(np.array(check.lost_at)))] = True
    masks = {
        "undercut": teeth.surface.undercut.max(axis=1) > 0,
        "shortened": layout.rack.addendum - teeth.tips.height[REAL] > layout.tolerance,
        "out of contact": apart[REAL],
    }
    return {name: tuple((np.flatnonzero(layout.every_tooth(mask)) + 1).tolist()) for name, mask in masks.items()}


def _listed(row: ToothRow, mask: Array) -> str:
    """Name the teeth in a mask over one repeat."""
    numbers = np.flatnonzero(row.every_tooth(mask)) + 1
    if len(numbers) == row.count:
        return f"every tooth of the {row.name}"
    if len(numbers) > _MOST_LISTED:
        return f"{len(numbers)} teeth of the {row.name}"
    return f"{'tooth' if len(numbers) == 1 else 'teeth'} {', '.join(map(str, numbers))} of the {row.name}"


def _undercut(teeth: Teeth) -> Iterator[str]:
    depths = teeth.surface.undercut
    if depths.max() > 0:
        yield (
            f"undercut on {_listed(teeth.layout, depths.max(axis=1) > 0)}, up to {depths.max():.3g} mm deep; "
            "more teeth or a larger pressure angle avoid it"
        )


def _tips(teeth: Teeth) -> Iterator[str]:
    layout = teeth.layout
    height, land, pointed = teeth.tips.height[REAL], teeth.tips.land[REAL], teeth.tips.pointed[REAL]
    loss = layout.rack.addendum - height
    if pointed.any():
        yield (
            f"the tips would be pointed on {_listed(layout, pointed)}, and stand up to "
            f"{loss[pointed].max():.3g} mm short; use less shift, addendum or pressure angle"
        )
    if (thin := (land < limits.THIN_TIP * layout.rack.module) & ~pointed).any():
        yield (
            f"thin tips on {_listed(layout, thin)}: {land.min():.3g} mm, under {limits.THIN_TIP:g} modules; "
            "use less shift, addendum or pressure angle"
        )
    if (short := (loss > layout.tolerance) & ~pointed).any():
        yield (
            f"the tips of {_listed(layout, short)} were shortened by up to {loss[short].max():.3g} mm "
            "to clear where the pitch curves bend sharply; more teeth need less of that"
        )
