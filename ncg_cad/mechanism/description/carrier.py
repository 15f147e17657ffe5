"""The description of a carrier, which makes the whole train epicyclic about its first gear."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from ncg_cad.base import limits
from ncg_cad.base.argument_types import Measure
from ncg_cad.base.errors import InputError
from ncg_cad.spec import Degrees, Display, Integer, Length, Spec


@dataclass(frozen=True)
class Carrier(Spec):
    """A carrier that turns clockwise about gear1, which is held still. All other gears ride on it, and it is the input.

    arm: the length of an arm on the output shaft, from the shaft to the arm's tip, in mm. By default there is no arm.
    arm_angle: the direction of the arm at an input angle of 0, in degrees anticlockwise from +X.
    count: the number of copies of everything that rides on the carrier. They are spaced evenly round it.
    thickness: the thickness of the carrier's plates and of the arm, in mm. The default is half the narrowest face
        width.
    """

    arm: Annotated[Length | None, Display(slider_range=(10, 300, 1), common=True)] = None
    arm_angle: Annotated[Degrees, Display(slider_range=(-180, 180, 1), common=True)] = 0.0
    count: Annotated[Integer, Field(ge=1, le=limits.MAX_ARMS), Display(slider_range=(1, 4, 1), common=True)] = 1
    thickness: Length | None = None

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self, arm: Measure | None = ..., arm_angle: float = ..., count: int = ..., thickness: Measure | None = ...
        ): ...

    def validate(self) -> None:
        """Raise InputError if `arm_angle` is given without an arm."""
        if self.arm_angle and not self.arm:
            raise InputError(
                "there is no arm to point; give `arm` too, or leave this key out", code="missing-key", key="arm_angle"
            )
