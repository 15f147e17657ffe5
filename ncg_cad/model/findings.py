"""What a user must be told about a pair that can be built."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import limits
from ..numeric import Array
from ..splines.band import Region
from ..teeth.generate import Teeth, is_hollow
from ..teeth.row import REAL
from .making import Generated
from .stage import SolvedStage


class Findings(NamedTuple):
    grave: tuple[str, ...]  # the pair does not give the motion that was asked for
    others: tuple[str, ...]


def findings(stage: SolvedStage, made: Generated, way_out: str) -> Findings:
    """`way_out` is what cures a loss of contact, if there is any."""
    others = [*stage.cutter.warnings(stage.setups[0]), *_motion(stage)]
    for k, teeth in enumerate(made.teeth.values()):
        others += [*_undercut(stage, teeth, k), *_tips(stage, teeth, k)]
    return Findings(
        (*(f"{text}; {way_out}" for text in _contact(stage, made)), *_doubts(stage), *stage.shape.warnings),
        tuple(others),
    )


def _doubts(stage: SolvedStage) -> tuple[str, ...]:
    """What may have been misread. A doubtful unit does no harm if a key sets the size."""
    if (reading := stage.shape.reading) is None:
        return ()
    return reading.doubts + (() if stage.module or stage.center_distance else reading.size_doubts)


def _contact(stage: SolvedStage, made: Generated) -> Iterator[str]:
    check, least = made.checks[stage.mesh], made.contact_ratio
    lost = check.standoff > 2 * stage.tolerance
    effect = (
        f"the drive flanks stand apart by up to {check.standoff:.3g} mm, and the mate strays "
        f"{check.transmission_error:.3g}° from its law"
    )
    if least < 1:
        overlap = 0.0 if stage.trace.has_point_contact else stage.overlap_ratio
        if overlap and not lost:
            effect = f"only the overlap of {overlap:.2f} across the face keeps the teeth in contact"
        elif not lost:
            effect = "one tooth's corner must carry the drive until the next engages"
        yield f"CONTACT RATIO {least:.2f} IS UNDER 1: {effect}"
    elif lost:
        yield f"DRIVE CONTACT IS LOST for part of the cycle: {effect}"


def operating_pressure_angle(stage: SolvedStage) -> float:
    """The largest angle, in degrees, between the tooth force and the pitch point's motion."""
    normal = math.radians(max(stage.cutter.pressure_angles(stage.setups[0])))
    return math.degrees(stage.rolling.curve.steepest + math.atan(math.tan(normal) * stage.trace.transverse_factor))


def _motion(stage: SolvedStage) -> Iterator[str]:
    low, high = stage.rolling.ratio_range
    if high / low > limits.SPEED_RANGE * (1 + 1e-6):
        yield f"the speed range is {high / low:.2f}; above {limits.SPEED_RANGE:g} the output whips, so run it slowly"
    if (angle := operating_pressure_angle(stage)) > limits.OPERATING_PRESSURE_ANGLE:
        yield (
            f"the pitch curve is so steep that the operating pressure angle reaches {angle:.0f}°; above "
            f"{limits.OPERATING_PRESSURE_ANGLE:g}° the teeth may pull out of mesh or jam, so ease the law"
        )


def largest_module(stage: SolvedStage, k: int) -> float | None:
    """The classic estimate, from the tightest convex bend of gear k; None if it sets no limit."""
    sharpest = stage.rolling.centrodes[k].curvature_range[1]
    return stage.cutter.largest_module(stage.setups[k], 1 / sharpest) if sharpest > 0 else None


def _listed(stage: SolvedStage, teeth: Teeth, k: int, mask: Array) -> str:
    """Name the teeth in a mask over one repeat."""
    numbers = np.flatnonzero(np.tile(mask, stage.counts[k] // len(mask))) + 1
    if len(numbers) == stage.counts[k]:
        return f"every tooth of the {teeth.layout.name}"
    if len(numbers) > 10:
        return f"{len(numbers)} teeth of the {teeth.layout.name}"
    return f"{'tooth' if len(numbers) == 1 else 'teeth'} {', '.join(map(str, numbers))} of the {teeth.layout.name}"


def _undercut(stage: SolvedStage, teeth: Teeth, k: int) -> Iterator[str]:
    depths = teeth.surface.undercut
    if depths.max() > 0:
        yield (
            f"undercut on {_listed(stage, teeth, k, depths.max(axis=1) > 0)}, up to {depths.max():.3g} mm deep; "
            "more teeth or a larger pressure angle avoid it"
        )


def _tips(stage: SolvedStage, teeth: Teeth, k: int) -> Iterator[str]:
    layout, m = teeth.layout, stage.normal_module
    height, land, pointed = (values[REAL] for values in teeth.tips)
    loss, relieved = layout.rack.addendum - height, is_hollow([stage.mesh])
    if pointed.any():
        yield (
            f"the tips would be pointed on {_listed(stage, teeth, k, pointed)}, and stand up to "
            f"{loss[pointed].max():.3g} mm short; use less shift, addendum or pressure angle"
        )
    if (thin := (land < limits.THIN_TIP * m) & ~pointed).any():
        yield (
            f"thin tips on {_listed(stage, teeth, k, thin)}: {land.min():.3g} mm, under {limits.THIN_TIP:g} modules; "
            "use less shift, addendum or pressure angle"
        )
    if relieved and (short := (loss > stage.tolerance) & ~pointed).any():
        yield (
            f"the tips of {_listed(stage, teeth, k, short)} were shortened by up to {loss[short].max():.3g} mm "
            "to clear where the pitch curves bend sharply; more teeth need less of that"
        )


def same_teeth(stage: SolvedStage, made: Generated) -> bool:
    """Whether the mate's teeth are the driver's, turned round or turned over."""
    if stage.counts[0] != stage.counts[1] or stage.internal or not stage.trace.is_straight:
        return False
    sections = [bands[0].section(0.0) for bands in made.bands.values()]
    own, other = (cut.at(np.flatnonzero(cut.region <= Region.FLANK), 0.5) for cut in sections)
    if len(own) != len(other):
        return False
    for candidate in (other[::-1], other.conj()):
        for start in np.flatnonzero(np.abs(np.abs(candidate) - abs(own[0])) < stage.tolerance):
            turned = np.roll(candidate, -start)
            if np.abs(turned * np.exp(1j * np.angle(np.vdot(turned, own))) - own).max() < stage.tolerance:
                return True
    return False
