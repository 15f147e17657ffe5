"""A carrier that takes the whole train round its first gear."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from ncg_cad.base import limits
from ncg_cad.base.errors import InputError
from ncg_cad.spec import Degrees, Display, Integer, Length, Spec


@dataclass(frozen=True)
class Carrier(Spec):
    """gear1 is held, and all else rides on a carrier that turns clockwise about it. Lengths are in mm.

    arm: the length of an arm on the output's shaft, from the shaft to its tip.
    arm_angle: degrees anticlockwise from +X, in which the arm points at an input angle of 0.
    count: of copies of all that rides on the carrier, evenly round it.
    thickness: of the carrier's plates and of the arm; default half of the narrowest face.
    """

    arm: Annotated[Length | None, Display(slider_range=(10, 300, 1), common=True)] = None
    arm_angle: Annotated[Degrees, Display(slider_range=(-180, 180, 1), common=True)] = 0.0
    count: Annotated[Integer, Field(ge=1, le=limits.MAX_ARMS), Display(slider_range=(1, 4, 1), common=True)] = 1
    thickness: Length | None = None

    def validate(self) -> None:
        if self.arm_angle and not self.arm:
            raise InputError("needs `arm` as well", code="missing-key", key="arm_angle")
