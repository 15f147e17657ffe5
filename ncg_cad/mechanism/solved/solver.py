"""The entry points that solve a stage. They choose the kind of mechanism from the description, and set up its driver.

The first stage of a plane has a new driver. Every later stage of that plane is a follower, which is driven by the
earlier gear that its `driven_by` names.
"""

import math
from fractions import Fraction

import numpy as np

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.pitch.curves import CurveShape
from ncg_cad.pitch.rolling.gear_pair import MatePosition, PairTransmission
from ncg_cad.pitch.rolling.polar import PolarCurve, shape_from_centrode

from .driver import Driver, lobe_count
from .members import Member, Tooling
from .pair import FixedAxisPair, mate_pitch_count
from .planetary import PlanetaryStage
from .profile_shifts import ProfileShifts
from .rack import RackAndPinion
from .stage import SolvedStage
from .stepped_pair import SteppedPair


def solve_stage(stage: Stage, shape: CurveShape, rotation_sense: int) -> SolvedStage:
    """Solve the first stage of a plane as planets, a rack and pinion, a stepped pair or an ordinary pair.

    The stage must have its tooth count. `shape` is the shape of its pitch curve, which is scaled here to the stage's
    size. `rotation_sense` is +1 if the driver turns clockwise, and -1 if it turns anticlockwise.
    """
    if stage.planets:
        return PlanetaryStage.solve(stage, shape, rotation_sense)
    curve = PolarCurve.from_shape(shape, stage.curve.sector, stage.curve.symmetry)
    if stage.rack:
        curve = curve.scaled((stage.pitch_length or curve.total_length) / curve.total_length)
        tooling = Tooling(stage, curve, (curve.centrode,), rotation_sense)
        tooling.check_size(float(curve.samples.r.max()))
        return RackAndPinion.from_driver(
            Driver.new(tooling, _with_travel_scale_finding(stage, shape, curve.scale)), stage
        )
    mate_position: MatePosition = "outside" if stage.internal else "beside"
    length = stage.pitch_length
    shifts = ProfileShifts.from_stage(stage)
    if shifts and not stage.center_distance:  # The gears roll on their working circles, not their reference circles.
        length = (length or curve.length) * shifts.center_distance_ratio
    transmission = PairTransmission(curve, shape.ratio, mate_position, length=length, distance=stage.center_distance)
    mate_pitch_count(stage.driver_teeth, transmission)  # An impossible tooth count is reported before other faults.
    tooling = Tooling(stage, transmission.curve, transmission.centrodes, rotation_sense, shifts)
    tooling.check_size(transmission.center_distance)
    if curve.is_stepped:
        return SteppedPair.solve(tooling, shape, transmission)
    return FixedAxisPair.from_driver(Driver.new(tooling, shape), stage, transmission)


def _with_travel_scale_finding(stage: Stage, shape: CurveShape, scale: float) -> CurveShape:
    """Return the shape, with a finding added if the module scales a rack's travel that the user's law gave in mm.

    `scale` is the factor by which the pinion was scaled to suit the module.
    """
    law_gives_travel = stage.curve.is_motion_law and all(finding.code != "shape-only" for finding in shape.findings)
    if not law_gives_travel or abs(scale - 1) < 1e-5:
        return shape
    module = stage.normal_module or 0.0
    remedies = [[{"module": float(f"{module / scale:.7g}")}]]
    return shape.with_finding(
        Finding.from_facts("travel-scaled", remedies, size=f"a module of {format_number(module, 6)}", factor=scale)
    )


def solve_follower(stage: Stage, parent: SolvedStage, member: Member) -> SolvedStage:
    """Solve a stage with `driven_by`. Its driver is `member`, which the stage `parent` added to the same plane."""
    if not isinstance(parent, FixedAxisPair | RackAndPinion) or member.slides:
        member_kind = "a rack" if member.slides else "part of a planetary stage"
        raise InputError(
            f"this is {member_kind}, which cannot drive another gear; name a gear of a pair",
            key="driven_by",
            value=f'"{stage.driven_by}"',
        )
    is_mate = member is parent.mate
    tooling = parent.tooling
    pitch_count = parent.teeth[1 if is_mate else 0] if tooling.driver_curve.is_full_turn else tooling.stage.driver_teeth
    ratio = stage.requested_ratio or _default_ratio(parent, member, pitch_count)
    _check_follower(stage, member, ratio, tooling.driver_curve.is_stepped)
    # The member's centrode is turned back into a driver's polar curve, on which the new mate can be rolled.
    shape, span = shape_from_centrode(member.layout.centrode, ratio, tooling.driver_curve)
    curve = PolarCurve.from_shape(shape, span, lobe_count(tooling, pitch_count))
    rotation_sense = parent.output_rotation_sense if is_mate else parent.rotation_sense
    assert rotation_sense is not None
    phase = _follower_phase(parent, member, rotation_sense, math.radians(stage.direction))
    driver = Driver(
        member, curve, shape, tooling, rotation_sense, phase, pitch_count, shared_gear_name=stage.driven_by or ""
    )
    if stage.rack and tooling.shifts:
        raise InputError(
            f"no rack meshes with {stage.driven_by}, because the profile shifts of its pair do not cancel; "
            "make them cancel, or leave the rack out",
            key="rack",
        )
    if stage.rack:
        return RackAndPinion.from_driver(driver, stage)
    mate_position: MatePosition = "outside" if stage.internal else "beside"
    transmission = PairTransmission(curve, ratio, "inside" if member.blank.is_ring else mate_position)
    pair_type = SteppedPair if curve.is_stepped else FixedAxisPair
    return pair_type.from_driver(driver, stage, transmission)


def _default_ratio(parent: SolvedStage, driver: Member, pitch_count: int) -> Fraction:
    """Return the ratio of a follower that gives no `turns`. Its driver has `pitch_count` pitches, and is from `parent`.

    The new gear is as large as its driver. If the driver is a ring, the new gear is as large as its first pinion.
    """
    if not driver.blank.is_ring:
        return Fraction(1)
    if parent.tooling.driver_curve.is_full_turn:
        return Fraction(parent.teeth[0], pitch_count)
    return 1 / Fraction(parent.transmission.ratio).limit_denominator(1000)


def _follower_phase(parent: SolvedStage, driver: Member, rotation_sense: int, direction: float) -> float:
    """Return how far a follower's driver angle is ahead of the angle of the driver's shaft, in radians.

    The follower's angle is 0 when the start of the driver's centrode points in `direction`, which is that of the new
    line of centres. `parent` is the stage that added the driver.
    """
    parent_start_angle = parent.input.curve.start
    mount = next(mount for mount in parent.mounts if mount.member is driver)
    # Find where the start of the driver's centrode points while the parent stage is at its start.
    start_point = mount.pose(np.array(parent_start_angle)).transform(driver.layout.centrode.frame_at(np.array(0.0))[0])
    start_direction = float(np.angle(start_point - mount.fixed_axis))
    phase = (rotation_sense * (direction - start_direction) + np.pi) % TAU - np.pi
    # At that moment the shaft of the parent's mate is at 0, and that of its driver at the start angle less the phase.
    return phase if driver is parent.mate else phase - parent_start_angle + parent.phase


def _check_follower(stage: Stage, driver: Member, ratio: Fraction, is_stepped: bool) -> None:
    """Raise an error if the driver cannot drive this kind of mate, or if a ring would not be the slower gear."""
    for key in ("rack", "internal"):
        if getattr(stage, key) and (driver.blank.is_ring or is_stepped):
            driver_kind = "a stepped gear" if is_stepped else "a ring"
            raise InputError(
                f"{stage.driven_by} is {driver_kind}, which can drive only a gear on a shaft; leave it out",
                code="keys-conflict",
                key=key,
            )
    if stage.internal and ratio <= 1:
        raise DesignError(
            "a ring must turn more slowly than its driver",
            code="ring-too-fast",
            ideas=[[{"turns": f"{n}:1"} for n in (2, 3, 4)]],
        )
    if driver.blank.is_ring and ratio >= 1:
        raise DesignError(
            "a ring's pinion must turn faster than the ring",
            code="ring-too-fast",
            ideas=[[{"turns": f"1:{n}"} for n in (3, 2, 4)]],
        )
