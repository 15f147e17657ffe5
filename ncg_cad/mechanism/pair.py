"""Two gears on fixed shafts: whole gears or sectors, side by side or one inside a ring."""

import cmath
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Self

import numpy as np

from .. import limits
from ..blanks.sector import RingSector, Sector
from ..blanks.whole import Disc, Ring
from ..body.body import Body
from ..description.stage import Stage
from ..errors import DesignError, InputError
from ..numeric import Array
from ..pitch.centrode import Centrode
from ..pitch.curves import Shape
from ..pitch.polar import PolarCurve
from ..pitch.rolling import Rolling
from ..pose import Pose
from ..teeth.mesh import Mesh, Turning
from .members import Member, Tooling
from .stage import Seat, SolvedStage


@dataclass(frozen=True, eq=False)
class FixedShafts(SolvedStage):
    transmission: Rolling

    @classmethod
    def solve(cls, stage: Stage, shape: Shape, hand: int) -> Self:
        rolling = Rolling(
            PolarCurve.of(stage.pitch, shape),
            shape.ratio,
            internal=stage.internal,
            length=stage.pitch_length,
            distance=stage.center_distance,
        )
        curve, teeth = rolling.curve, stage.driver_teeth
        pitches = whole_mate(teeth, Fraction(shape.ratio)) if curve.endless else teeth
        tooling = Tooling(stage, curve, rolling.centrodes, hand)
        tooling.check_size(rolling.distance)
        driver = turning_member(tooling, "driver", curve.centrode, 1, teeth, stage.driver, is_ring=False)
        mate = turning_member(tooling, "mate", rolling.mate, -1, pitches, stage.mate, is_ring=stage.internal)
        stops = None if curve.endless else (0.0, curve.length)
        mesh = Mesh(driver.layout, mate.layout, Turning(hand * rolling.sense), curve, stops)
        return cls(stage, shape, tooling, rolling, hand, driver, mate, (mesh,))

    @property
    def center_distance(self) -> float:
        return self.transmission.distance

    @property
    def mate_hand(self) -> int:
        return -self.hand * self.transmission.sense

    @property
    def seats(self) -> tuple[Seat, ...]:
        axis = cmath.rect(self.transmission.mate_centre, self.direction)

        def mate_pose(phi: Array) -> Pose:
            return Pose(self.direction - self.mate_hand * self.transmission.output(phi), np.full(np.shape(phi), axis))

        return driver_seat(self), Seat(self.mate, mate_pose, axis)


def driver_seat(stage: SolvedStage) -> Seat:
    return Seat(stage.driver, lambda phi: Pose(stage.direction - stage.hand * phi, 0j * phi), 0j)


def turning_member(
    tooling: Tooling, key: str, curve: Centrode, side: int, pitches: int, body: Body, *, is_ring: bool
) -> Member:
    """A gear on a fixed shaft, whose pitch curve is so many pitches long."""
    if span := tooling.stage.pitch.span:
        row, sector = tooling.open_row(key, curve, side, pitches), RingSector if is_ring else Sector
        return tooling.member(key, row, side, body, partial(sector, span=span))
    return tooling.member(key, tooling.whole_row(key, curve, side, pitches), side, body, Ring if is_ring else Disc)


def whole_mate(teeth: int, ratio: Fraction) -> int:
    """The mate's teeth, which must come to a whole number."""
    step, turns, fewest = ratio.denominator, f'turns = "{ratio.numerator}:{ratio.denominator}"', limits.FEWEST_TEETH
    if teeth % step:
        raise DesignError(
            f"teeth = {teeth}: gives the mate {float(teeth * ratio):.4g} teeth at {turns}",
            ideas=[[{"teeth": n}] for n in (teeth // step * step, (teeth // step + 1) * step) if n >= fewest],
        )
    if min(teeth, mate := int(teeth * ratio)) < fewest:
        least = step * math.ceil(12 / min(float(ratio), 1) / step)
        raise DesignError(
            f"teeth = {teeth}: a whole gear needs {fewest} teeth, and many more to run well",
            ideas=[[{"teeth": factor * least} for factor in (1, 2, 4)]],
        )
    if mate > limits.MOST_TEETH:
        raise InputError(f"teeth = {teeth}: gives the mate {mate} at {turns}, over the limit of {limits.MOST_TEETH}")
    return mate
