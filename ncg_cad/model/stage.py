"""A stage as its user describes it, and the rolling pair that follows from that."""

import math
import re
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field, InstanceOf

from .. import limits
from ..blanks.blank import Blank
from ..blanks.sector import RingSector, Sector
from ..blanks.whole import Disc, Ring
from ..body.body import Body
from ..errors import DesignError, InputError, brief, within
from ..numeric import round_down, round_up
from ..pitch.curves import PitchCurve, Shape
from ..pitch.polar import PolarCurve
from ..pitch.rolling import Rolling
from ..spec import Allowance, Coordinate, Degrees, Length, Number, Spec, Tolerance, Whole
from ..teeth.cutters import Cutter, CutterSetup, InvoluteRack
from ..teeth.layout import Layout
from ..teeth.mesh import Mesh, Turning
from ..teeth.traces import Spur, Trace

Count = Annotated[Whole, Field(ge=1, le=limits.MOST_TEETH)]
ROLES = ("driver", "mate")
FEWEST_TEETH = 4  # on a whole gear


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
        for role, body, is_ring in zip(ROLES, self.bodies, (False, self.internal), strict=True):
            with within(role, "."):
                (Ring if is_ring else Disc).check_keys(body)
        _ = self.wanted_ratio

    @property
    def arguments(self) -> dict[str, Any]:
        return {key.name: getattr(self, key.name) for key in fields(Stage)}

    @property
    def bodies(self) -> tuple[Body, Body]:
        return self.driver, self.mate

    @property
    def widths(self) -> tuple[float, float]:
        return self.driver.width or self.width, self.mate.width or self.width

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


@dataclass(frozen=True)
class SolvedStage(Stage):
    """A stage whose tooth count and pitch curve are settled, with at most one key that sets its size."""

    shape: InstanceOf[Shape] = field(kw_only=True)

    def validate(self) -> None:
        self._check_counts()
        m, distance = self.normal_module, self.rolling.distance
        if m < limits.SMALLEST_MODULE or distance > limits.LARGEST_LENGTH:
            raise DesignError(
                f"module: comes to {m:.3g} mm at a centre distance of {distance:.3g} mm, but must be at least "
                f"{limits.SMALLEST_MODULE:g} with a distance under {limits.LARGEST_LENGTH:g}",
                ideas=[[] if self.center_distance else [{"module": 1}]],
                otherwise="check the unit of the curve",
            )
        if self.backlash > m:
            raise DesignError(
                f"backlash = {self.backlash:g}: leaves too little tooth at a module of {m:.3g}",
                ideas=[[{"backlash": round_up(m / 20, 2)}]],
            )
        for role, body, width in zip(ROLES, self.bodies, self.widths, strict=True):
            self.trace.check_face(m, width)
            if body.chamfer > (most := 0.4 * (self.trace.face(width)[1] - max(self.trace.face(width)[0], 0))):
                raise DesignError(
                    f"{role}.chamfer = {body.chamfer:g}: leaves too little face, which has room for {most:.2g}",
                    ideas=[[{f"{role}.chamfer": round_down(min(most, 0.15 * m), 2)}, {f"{role}.chamfer": 0}]],
                )
        _ = self.layouts

    @property
    def counts(self) -> tuple[int, int]:
        """Teeth on the driver and the mate. A sector's mate has one at either end."""
        own = self.driver_teeth
        return own, int(own * self.shape.ratio) if self.pitch.span is None else own + 1

    def _check_counts(self) -> None:
        own, ratio = self.driver_teeth, self.shape.ratio
        if self.pitch.span is not None or not isinstance(ratio, Fraction):
            return
        _ = self.rolling  # a curve that does not repeat is the deeper fault
        step, turns = ratio.denominator, f'turns = "{ratio.numerator}:{ratio.denominator}"'
        if own % step:
            raise DesignError(
                f"teeth = {own}: gives the mate {float(own * ratio):.4g} teeth at {turns}",
                ideas=[[{"teeth": n}] for n in (own // step * step, (own // step + 1) * step) if n >= FEWEST_TEETH],
            )
        if min(self.counts) < FEWEST_TEETH:
            least = step * math.ceil(12 / min(float(ratio), 1) / step)
            raise DesignError(
                f"teeth = {own}: a whole gear needs {FEWEST_TEETH} teeth, and many more to run well",
                ideas=[[{"teeth": factor * least} for factor in (1, 2, 4)]],
            )
        if self.counts[1] > limits.MOST_TEETH:
            raise InputError(
                f"teeth = {own}: gives the mate {self.counts[1]} at {turns}, over the limit of {limits.MOST_TEETH}"
            )

    @cached_property
    def rolling(self) -> Rolling:
        length = self.module and math.pi * self.module * self.trace.transverse_factor * self.driver_teeth
        return Rolling(
            PolarCurve.of(self.pitch, self.shape),
            self.shape.ratio,
            internal=self.internal,
            length=length,
            distance=self.center_distance,
        )

    @property
    def circular_pitch(self) -> float:
        return self.rolling.curve.length / self.driver_teeth

    @property
    def normal_module(self) -> float:
        return self.module or self.circular_pitch / math.pi / self.trace.transverse_factor

    @property
    def setups(self) -> tuple[CutterSetup, CutterSetup]:
        m = self.normal_module
        driver, mate = (
            CutterSetup(
                self.rolling.curve,
                self.rolling.centrodes,
                m,
                k * self.shift * m,
                self.backlash / self.trace.transverse_factor,
            )
            for k in (1, -1)
        )
        return driver, mate

    @cached_property
    def layouts(self) -> tuple[Layout, Layout]:
        """The teeth are generated between the chamfers."""
        curve, pitch = self.rolling.curve, self.circular_pitch
        repeats = [curve.repeat(self.driver_teeth) if curve.endless else count for count in self.counts]
        driver, mate = (
            Layout(
                name=ROLES[k],
                curve=self.rolling.centrodes[k],
                pitch=pitch,
                first=(pitch / 2, pitch if curve.endless else 0.0)[k],
                repeat=repeats[k],
                copies=self.counts[k] // repeats[k],
                endless=curve.endless,
                drive_side=(1, -1)[k],
                rack=self.cutter.rack(self.setups[k]),
                trace=self.trace,
                width=self.widths[k] - 2 * self.bodies[k].chamfer,
                tolerance=self.tolerance,
            )
            for k in (0, 1)
        )
        return driver, mate

    @cached_property
    def blanks(self) -> tuple[Blank, Blank]:
        (driver, mate), span = self.layouts, self.pitch.span
        if span:
            return Sector(driver, self.driver, span), (RingSector if self.internal else Sector)(mate, self.mate, span)
        return Disc(driver, self.driver), (Ring if self.internal else Disc)(mate, self.mate)

    @cached_property
    def mesh(self) -> Mesh:
        curve = self.rolling.curve
        return Mesh(*self.layouts, Turning(self.rolling.sense), curve, None if curve.endless else (0.0, curve.length))

    @property
    def face(self) -> float:
        """The width over which the teeth meet."""
        return min(layout.width for layout in self.layouts)

    @property
    def overlap_ratio(self) -> float:
        return self.trace.sweep(self.face) / self.circular_pitch
