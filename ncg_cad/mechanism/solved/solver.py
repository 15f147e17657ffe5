"""Which kind of mechanism a description asks for, and what drives it."""

import math
from fractions import Fraction

import numpy as np

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.findings import Finding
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


def solve_stage(stage: Stage, shape: CurveShape, hand: int) -> SolvedStage:
    """The first stage of a plane, whose tooth count is settled, with the shape that its pitch curve gave."""
    if stage.planets:
        return PlanetaryStage.solve(stage, shape, hand)
    curve = PolarCurve.from_shape(shape, stage.curve.sector, stage.curve.symmetry)
    if stage.rack:
        curve = curve.scaled((stage.pitch_length or curve.total_length) / curve.total_length)
        tooling = Tooling(stage, curve, (curve.centrode,), hand)
        tooling.check_size(float(curve.samples.r.max()))
        return RackAndPinion.from_driver(
            Driver.new(tooling, _with_travel_scale_finding(stage, shape, curve.scale)), stage
        )
    side: MatePosition = "outside" if stage.internal else "beside"
    length = stage.pitch_length
    shifts = ProfileShifts.from_stage(stage)
    if shifts and not stage.center_distance:
        length = (length or curve.length) * shifts.center_distance_ratio
    rolling = PairTransmission(curve, shape.ratio, side, length=length, distance=stage.center_distance)
    mate_pitch_count(stage.driver_teeth, rolling)  # counts that cannot be are the first thing to tell
    tooling = Tooling(stage, rolling.curve, rolling.centrodes, hand, shifts)
    tooling.check_size(rolling.center_distance)
    if curve.is_stepped:
        return SteppedPair.solve(tooling, shape, rolling)
    return FixedAxisPair.from_driver(Driver.new(tooling, shape), stage, rolling)


def _with_travel_scale_finding(stage: Stage, shape: CurveShape, scale: float) -> CurveShape:
    has_travel = stage.curve.is_motion_law and all(finding.code != "shape-only" for finding in shape.findings)
    if not has_travel or abs(scale - 1) < 1e-5:
        return shape
    module = stage.normal_module or 0.0
    ideas = [[{"module": float(f"{module / scale:.7g}")}]]
    return shape.with_finding(Finding.from_facts("travel-scaled", ideas, size=f"a module of {module:g}", factor=scale))


def solve_follower(stage: Stage, before: SolvedStage, member: Member) -> SolvedStage:
    """A stage that is driven by a gear which the stage `before` added, in the same plane."""
    if not isinstance(before, FixedAxisPair | RackAndPinion) or member.slides:
        what = "a rack" if member.slides else "part of a planetary stage"
        raise InputError(f"is {what}; name a gear of a pair", key="driven_by", value=f'"{stage.driven_by}"')
    is_mate = member is before.mate
    tooling = before.tooling
    pitches = before.teeth[is_mate] if tooling.driver_curve.is_full_turn else tooling.stage.driver_teeth
    ratio = stage.requested_ratio or _default_ratio(before, member, pitches)
    _check_follower(stage, member, ratio, tooling.driver_curve.is_stepped)
    shape, span = shape_from_centrode(member.layout.centrode, ratio, tooling.driver_curve)
    curve = PolarCurve.from_shape(shape, span, lobe_count(tooling, pitches))
    hand = before.mate_rotation_sense if is_mate else before.rotation_sense
    assert hand is not None
    phase = _follower_phase(before, member, hand, math.radians(stage.direction))
    driver = Driver(member, curve, shape, tooling, hand, phase, pitches, shared_gear_name=stage.driven_by or "")
    if stage.rack and tooling.shifts:
        raise InputError(f"{stage.driven_by} is of a pair whose shifts do not cancel, which no rack fits", key="rack")
    if stage.rack:
        return RackAndPinion.from_driver(driver, stage)
    rolling = PairTransmission(
        curve, ratio, "inside" if member.blank.is_ring else "outside" if stage.internal else "beside"
    )
    return (SteppedPair if curve.is_stepped else FixedAxisPair).from_driver(driver, stage, rolling)


def _default_ratio(before: SolvedStage, driver: Member, pitches: int) -> Fraction:
    """Where `turns` is left out, a new gear is as large as its driver, and a ring's is like the ring's first pinion."""
    if not driver.blank.is_ring:
        return Fraction(1)
    if before.tooling.driver_curve.is_full_turn:
        return Fraction(before.teeth[0], pitches)
    return 1 / Fraction(before.transmission.ratio).limit_denominator(1000)


def _follower_phase(before: SolvedStage, driver: Member, hand: int, direction: float) -> float:
    """How far the new stage's angle is ahead of that of its driver's shaft.

    The new stage's angle is 0 when the start of the driver's pitch curve faces the new gear, in `direction`.
    """
    start = before.input.curve.start
    seat = next(seat for seat in before.mounts if seat.member is driver)
    first_point = seat.pose(np.array(start)).transform(driver.layout.centrode.frame_at(np.array(0.0))[0])
    facing = float(np.angle(first_point - seat.fixed_axis))
    ahead = (hand * (direction - facing) + np.pi) % TAU - np.pi
    return ahead if driver is before.mate else ahead - start + before.phase


def _check_follower(stage: Stage, driver: Member, ratio: Fraction, is_stepped: bool) -> None:
    for key in ("rack", "internal"):
        if getattr(stage, key) and (driver.blank.is_ring or is_stepped):
            what = "a stepped gear" if is_stepped else "a ring"
            raise InputError(
                f"{stage.driven_by} is {what}, which can drive only a gear on a shaft; leave it out",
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
