"""A stage's driver: a new gear with the stage's pitch curve, or a gear that an earlier stage made."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Self

from ncg_cad.parts.blanks.disc_and_ring import Disc, Ring
from ncg_cad.parts.blanks.sector import RingSector, Sector
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.curves import CurveShape
from ncg_cad.pitch.rolling.centrode import Centrode
from ncg_cad.pitch.rolling.polar import PolarCurve

from .members import Member, Tooling, orient_centrode


@dataclass(frozen=True, eq=False)
class Driver:
    member: Member
    curve: PolarCurve  # as if it ran clockwise
    shape: CurveShape
    tooling: Tooling
    rotation_sense: int  # of its turning
    phase: float  # radians by which its angle on `curve` is ahead of its shaft's
    pitch_count: int  # along its pitch curve
    shared_gear_name: str = ""  # its name, if an earlier stage made it

    @classmethod
    def new(cls, tooling: Tooling, shape: CurveShape, member: Member | None = None) -> Self:
        stage, curve = tooling.stage, tooling.driver_curve
        if member is None:
            centrode = orient_centrode(curve.centrode, tooling.rotation_sense)
            member = make_rotating_member(tooling, "driver", "driver", centrode, 1, stage.driver_teeth, stage.driver)
        return cls(member, curve, shape, tooling, tooling.rotation_sense, math.radians(stage.phase), stage.driver_teeth)

    def driven_gear_name(self, role: str) -> str:
        """The name, in messages, of a gear that this one drives."""
        return f"{role} of {self.shared_gear_name}" if self.shared_gear_name else role

    @property
    def is_ring(self) -> bool:
        return self.member.blank.is_ring


def make_rotating_member(
    tooling: Tooling, key: str, name: str, curve: Centrode, side: int, pitches: int, body: Body, is_ring: bool = False
) -> Member:
    """A gear on a fixed shaft, whose whole pitch curve is so many pitches long."""
    if not tooling.driver_curve.is_full_turn:
        span = round(math.degrees(tooling.driver_curve.start), 6), round(math.degrees(tooling.driver_curve.end), 6)
        sector = partial(RingSector if is_ring else Sector, span=span)
        return tooling.make_member(key, tooling.open_row(name, curve, side), side, body, sector)
    return tooling.make_member(
        key, tooling.closed_row(name, curve, side, pitches), side, body, Ring if is_ring else Disc
    )


def lobe_count(tooling: Tooling, pitches: int) -> int:
    """How often a pitch curve of the plane, that is so many pitches long, is known to repeat."""
    return int(Fraction(tooling.driver_curve.lobes * pitches, tooling.stage.driver_teeth))
