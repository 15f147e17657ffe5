"""A stage as its user describes it."""

import math
import re
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Annotated, Any

from pydantic import Field, InstanceOf

from .. import limits
from ..blanks.whole import Disc, Ring
from ..body.body import Body
from ..errors import InputError, brief, within
from ..pitch.curves import PitchCurve
from ..spec import Allowance, Coordinate, Degrees, Length, Number, Spec, Tolerance, Whole
from ..teeth.cutters import Cutter, InvoluteRack
from ..teeth.traces import Spur, Trace

Count = Annotated[Whole, Field(ge=1, le=limits.MOST_TEETH)]


@dataclass(frozen=True)
class Stage(Spec):
    """The arguments of `Pair`, which documents them."""

    pitch: InstanceOf[PitchCurve]
    teeth: Count | tuple[Count, Count] | None = None
    module: Length | None = None
    center_distance: Length | None = None
    turns: str | None = None
    width: Length = 10.0
    backlash: Allowance = 0.0
    shift: Annotated[Number, Field(ge=-2, le=2)] = 0.0
    internal: bool = False
    cutter: InstanceOf[Cutter] = InvoluteRack()
    trace: InstanceOf[Trace] = Spur()
    driver: InstanceOf[Body] = Body()
    mate: InstanceOf[Body] = Body()
    timing_marks: bool = False
    phase: Degrees = 0.0
    direction: Degrees = 0.0
    z: Coordinate | None = None
    tolerance: Tolerance = limits.TOLERANCE

    def validate(self) -> None:
        has_size = self.center_distance or self.pitch.has_size
        if self.teeth is None and not (self.module and has_size):
            raise InputError("`teeth` is missing; add it, or give both module and center_distance to have it chosen")
        if not (self.module or has_size):
            raise InputError("module: nothing sets the size; give module or center_distance")
        with within("driver", "."):
            Disc.check_keys(self.driver)
        with within("mate", "."):
            (Ring if self.internal else Disc).check_keys(self.mate)
        _ = self.wanted_ratio

    @property
    def arguments(self) -> dict[str, Any]:
        return {key.name: getattr(self, key.name) for key in fields(Stage)}

    @property
    def pitch_length(self) -> float | None:
        """Of the driver's pitch curve, if the module sets it."""
        return self.module and math.pi * self.module * self.trace.transverse_factor * self.driver_teeth

    @property
    def driver_teeth(self) -> int:
        assert self.teeth is not None
        return self.teeth[0] if isinstance(self.teeth, tuple) else self.teeth

    @property
    def wanted_ratio(self) -> Fraction | None:
        """Driver turns per turn of the mate, if `turns` or `teeth` says."""
        ratio = None
        if self.turns is not None:
            match = re.fullmatch(r"\s*([0-9]{1,4}(?:\.[0-9]{1,4})?)\s*:\s*([0-9]{1,4}(?:\.[0-9]{1,4})?)\s*", self.turns)
            if not match or not float(match[1]) * float(match[2]):
                raise InputError(f'turns = {brief(self.turns)}: must be driver turns : mate turns, such as "3:1"')
            ratio = Fraction(match[1]) / Fraction(match[2])
        if not isinstance(self.teeth, tuple):
            return ratio
        if self.pitch.span is not None:
            raise InputError(f"teeth = {list(self.teeth)}: sectors take the driver's count only, and `turns`")
        counted = Fraction(self.teeth[1], self.teeth[0])
        if ratio not in (None, counted):
            raise InputError(
                f'teeth = {list(self.teeth)}: makes turns = "{counted.numerator}:{counted.denominator}", not '
                f'"{self.turns}"; leave `turns` out, or give only the driver\'s teeth'
            )
        return counted
