"""A stage's driver, which is either a new gear with the stage's pitch curve or a gear that an earlier stage made."""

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
    """The driving gear of a stage, with all that is needed to solve a mate for it."""

    member: Member
    curve: PolarCurve  # its pitch curve, as if it turned clockwise
    shape: CurveShape  # the shape from which `curve` was made, with any findings about it
    tooling: Tooling
    rotation_sense: int  # +1 if it turns clockwise, and -1 if it turns anticlockwise
    phase: float  # the amount by which its angle on `curve` is ahead of its shaft's angle, in radians
    pitch_count: int  # the length of its pitch curve, in circular pitches
    shared_gear_name: str = ""  # its name, such as "gear2", if an earlier stage made it

    @classmethod
    def new(cls, tooling: Tooling, shape: CurveShape, member: Member | None = None) -> Self:
        """Return the driver of a plane's first stage. Its member is made as a disc or a sector, unless one is given."""
        stage, curve = tooling.stage, tooling.driver_curve
        if member is None:
            centrode = orient_centrode(curve.centrode, tooling.rotation_sense)
            member = make_rotating_member(tooling, "driver", "driver", centrode, 1, stage.driver_teeth, stage.driver)
        return cls(member, curve, shape, tooling, tooling.rotation_sense, math.radians(stage.phase), stage.driver_teeth)

    def driven_gear_name(self, role: str) -> str:
        """Return the name that messages give a gear which this one drives, such as "mate" or "rack of gear2"."""
        return f"{role} of {self.shared_gear_name}" if self.shared_gear_name else role

    @property
    def is_ring(self) -> bool:
        return self.member.blank.is_ring


def make_rotating_member(
    tooling: Tooling,
    key: str,
    name: str,
    centrode: Centrode,
    side: int,
    pitch_count: int,
    body: Body,
    is_ring: bool = False,
) -> Member:
    """Return a member that turns about a fixed axis: a disc or a ring, or a sector of one if the first driver is one.

    `key` is the stage's key for its body, and `name` is its name in messages. `side` is the side of the rack that cuts
    it, +1 or -1. `pitch_count` is the number of teeth on a whole gear, and is not used for a sector.
    """
    if not tooling.driver_curve.is_full_turn:
        span = round(math.degrees(tooling.driver_curve.start), 6), round(math.degrees(tooling.driver_curve.end), 6)
        make_sector = partial(RingSector if is_ring else Sector, span=span)
        return tooling.make_member(key, tooling.open_row(name, centrode, side), side, body, make_sector)
    return tooling.make_member(
        key, tooling.closed_row(name, centrode, side, pitch_count), side, body, Ring if is_ring else Disc
    )


def lobe_count(tooling: Tooling, pitch_count: int) -> int:
    """Return how often the pitch curve of one of the plane's gears is known to repeat in a turn, or 0 for a circle.

    The curve is `pitch_count` pitches long, and each of its lobes is as long as a lobe of the plane's first driver.
    """
    return int(Fraction(tooling.driver_curve.lobes * pitch_count, tooling.stage.driver_teeth))
