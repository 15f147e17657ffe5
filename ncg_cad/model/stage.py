"""A stage as its user describes it, and the rolling pair that follows from that."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Annotated

from pydantic import Field, InstanceOf

from .. import limits
from ..body.body import Body
from ..body.features import check_kind
from ..errors import DesignError, InputError, brief, within
from ..pitch.curves import Duty, PitchCurve, Shape
from ..pitch.rolling import Rolling
from ..spec import Allowance, Coordinate, Degrees, Length, Number, Spec, Tolerance, Whole
from ..teeth.cutters import Cutter, InvoluteRack, Setting
from ..teeth.layout import Layout
from ..teeth.traces import Spur, Trace

Count = Annotated[Whole, Field(ge=1, le=limits.MOST_TEETH)]
ROLES = ("driver", "mate")
_FEWEST = 4  # teeth on a whole gear


@dataclass(frozen=True)
class Stage(Spec):
    """The arguments of `Pair`, which documents them."""

    pitch: InstanceOf[PitchCurve]
    teeth: Count | tuple[Count, Count]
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

    def _validate(self) -> None:
        if self.module and self.center_distance:
            raise InputError("module and center_distance both set the size; give only one of them")
        if not (self.module or self.center_distance or self.pitch._sized):
            raise InputError("module: nothing sets the size; give module or center_distance")
        for role, body, is_ring in zip(ROLES, self.bodies, (False, self.internal), strict=True):
            with within(role, "."):
                check_kind(body, is_ring)
        self._check_counts()
        m = self.normal_module
        if m < limits.SMALLEST_MODULE or self.rolling.distance > limits.LARGEST_LENGTH:
            raise DesignError(
                f"module: comes to {m:.3g} mm at a centre distance of {self.rolling.distance:.3g} mm; give a module "
                f"of at least {limits.SMALLEST_MODULE:g}, and keep the distance under {limits.LARGEST_LENGTH:g}"
            )
        if self.backlash > m:
            raise DesignError(
                f"backlash = {self.backlash:g}: leaves too little tooth; use under {m:.3g}, say {m / 20:.2g}"
            )
        for role, body, width in zip(ROLES, self.bodies, self.widths, strict=True):
            self.trace._check(m, width)
            if body.chamfer > (most := 0.4 * (self.trace._face(width)[1] - max(self.trace._face(width)[0], 0))):
                raise DesignError(f"{role}.chamfer = {body.chamfer:g}: leaves too little face; use {most:.2g} or less")
        _ = self.layouts

    @property
    def bodies(self) -> tuple[Body, Body]:
        return self.driver, self.mate

    @property
    def widths(self) -> tuple[float, float]:
        return self.driver.width or self.width, self.mate.width or self.width

    @property
    def driver_teeth(self) -> int:
        return self.teeth[0] if isinstance(self.teeth, tuple) else self.teeth

    @property
    def counts(self) -> tuple[int, int]:
        """Teeth on the driver and the mate. A sector's mate has one at either end."""
        own = self.driver_teeth
        return own, int(own * self.shape.ratio) if self.pitch.span is None else own + 1

    def _wanted_ratio(self) -> Fraction | None:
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

    @cached_property
    def shape(self) -> Shape:
        ratio = self._wanted_ratio()
        if self.internal and (ratio <= 1 if ratio else self.pitch.kind not in ("speed", "motion")):
            raise DesignError('turns: a ring turns more slowly than its driver; use turns such as "3:1"')
        with within("pitch"):
            return self.pitch._shape(Duty(ratio, self.internal, self.driver_teeth))

    def _check_counts(self) -> None:
        own, ratio = self.driver_teeth, self.shape.ratio
        if self.pitch.span is not None or not isinstance(ratio, Fraction):
            return
        _ = self.rolling  # a curve that does not repeat is the deeper fault
        step, turns = ratio.denominator, f'turns = "{ratio.numerator}:{ratio.denominator}"'
        if own % step:
            nearest = " or ".join(str(n) for n in (own // step * step, (own // step + 1) * step) if n >= _FEWEST)
            raise DesignError(f"teeth = {own}: gives the mate {float(own * ratio):.4g} teeth at {turns}; use {nearest}")
        if min(self.counts) < _FEWEST:
            least = step * math.ceil(_FEWEST / min(float(ratio), 1) / step)
            raise DesignError(f"teeth = {own}: a whole gear needs {_FEWEST} teeth; use {least} or, better, many more")
        if self.counts[1] > limits.MOST_TEETH:
            raise InputError(
                f"teeth = {own}: gives the mate {self.counts[1]} at {turns}, over the limit of {limits.MOST_TEETH}"
            )

    @cached_property
    def rolling(self) -> Rolling:
        length = self.module and math.pi * self.module * self.trace._spread * self.driver_teeth
        return Rolling(self.pitch, self.shape, self.internal, length, self.center_distance)

    @property
    def circular_pitch(self) -> float:
        return self.rolling.length / self.driver_teeth

    @property
    def normal_module(self) -> float:
        return self.module or self.circular_pitch / math.pi / self.trace._spread

    @property
    def settings(self) -> tuple[Setting, Setting]:
        m = self.normal_module
        driver, mate = (
            Setting(self.rolling, m, k * self.shift * m, self.backlash / self.trace._spread) for k in (1, -1)
        )
        return driver, mate

    @cached_property
    def layouts(self) -> tuple[Layout, Layout]:
        """The teeth are generated between the chamfers."""
        repeat = self.rolling.repeat(self.driver_teeth)
        driver, mate = (
            Layout(
                self.rolling,
                k == 1,
                self.cutter._rack(self.settings[k]),
                self.trace,
                self.widths[k] - 2 * self.bodies[k].chamfer,
                self.circular_pitch,
                repeat,
                self.tolerance,
            )
            for k in (0, 1)
        )
        return driver, mate

    @property
    def face(self) -> float:
        """The width over which the teeth meet."""
        return min(layout.width for layout in self.layouts)

    @property
    def overlap_ratio(self) -> float:
        return self.trace._sweep(self.face) / self.circular_pitch
