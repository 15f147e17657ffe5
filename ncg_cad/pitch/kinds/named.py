"""The pitch curves that have a name and a closed form."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from ncg_cad.base import limits
from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.argument_types import Measure
from ncg_cad.base.errors import InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, round_up
from ncg_cad.pitch.curves import CurveRequirements, CurveShape, MateType, PitchCurve
from ncg_cad.spec import Allowance, Display, Integer, Length, Number

_ELLIPSE_KEYS_HINT = "give one of `eccentricity`, `a` with `b`, or `speed_range`"
_ROUNDER_FRACTIONS = (0.8, 0.6, 0.4)  # the fractions of its departure from a circle that a rounder curve keeps


@dataclass(frozen=True)
class Circle(PitchCurve):
    """The pitch circle of an ordinary round gear.

    radius: the pitch radius in mm. Leave it out if the module or the centre distance sets the size.
    """

    kind = "circle"
    radius: Annotated[Length | None, Display(slider_range=(5, 100, 0.5))] = None

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(self, radius: Measure | None = ..., *, span: tuple[float, float] | None = ...): ...

    def radius_at(self, phi: Array) -> Array:
        return np.full_like(phi, self.radius or 1.0)

    @property
    def has_size(self) -> bool:
        return self.radius is not None

    @property
    def symmetry(self) -> int:
        return 0


@dataclass(frozen=True)
class Ellipse(PitchCurve):
    """An ellipse that turns about a focus, or its relative with several lobes: r = a(1 − e²)/(1 − e cos(lobes·φ)).

    Set its shape by one of `eccentricity`, `a` with `b`, or `speed_range`. A sun with planets may leave all of them
    out, and its shape is then solved.

    eccentricity: the ellipse's eccentricity e, from 0 (a circle) to 0.95.
    a: the semi-major axis, in mm. It sets the size, and may be left out if the module or the centre distance does.
    b: the semi-minor axis, in mm. With `a`, it sets the shape.
    speed_range: the mate's highest speed over its lowest, from which the eccentricity is worked out.
    lobes: how many times the curve repeats in a turn; 1 is a true ellipse.

    >>> import ncg_cad as ncg
    >>> pair = ncg.Pair(ncg.Ellipse(a=30, speed_range=4), teeth=25)
    >>> round(pair.center_distance, 3)
    60.0
    >>> [round(ratio, 3) for ratio in pair.ratio_range]
    [0.5, 2.0]
    """

    kind = "ellipse"
    label = "Ellipse, or lobes"
    starting_keys = {"eccentricity": 0.25}
    eccentricity: Annotated[Number, Field(ge=0, le=0.95), Display(slider_range=(0, 0.7, 0.01), common=True)] | None = (
        None
    )
    a: Annotated[Length | None, Display("Half length (a)", slider_range=(5, 100, 0.5))] = None
    b: Annotated[Length | None, Display("Half width (b)", slider_range=(5, 100, 0.5))] = None
    speed_range: Annotated[Number, Field(ge=1, le=1000), Display(unit="×", slider_range=(1, 8, 0.1))] | None = None
    lobes: Annotated[Integer, Field(ge=1, le=limits.MAX_LOBES), Display(slider_range=(1, 8, 1), common=True)] = 1

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            eccentricity: float | None = ...,
            a: Measure | None = ...,
            b: Measure | None = ...,
            speed_range: float | None = ...,
            lobes: int = ...,
            *,
            span: tuple[float, float] | None = ...,
        ): ...

    def validate(self) -> None:
        shape_keys = [key for key in ("eccentricity", "b", "speed_range") if getattr(self, key) is not None]
        if len(shape_keys) > 1:
            raise InputError(f"{' and '.join(shape_keys)} each set the shape; {_ELLIPSE_KEYS_HINT}", key="eccentricity")
        if self.b is not None and (self.a is None or self.b > self.a):
            raise InputError(
                f"this is the semi-minor axis, so it needs an `a` that is no smaller; give an `a` of at least "
                f"{format_number(self.b, 6)}",
                key="b",
                value=format_number(self.b, 6),
            )

    @property
    def has_eccentricity(self) -> bool:
        return (self.eccentricity, self.b, self.speed_range) != (None, None, None)

    def check_mate_type(self, mate_type: MateType) -> None:
        super().check_mate_type(mate_type)
        if not self.has_eccentricity and mate_type != "planets":
            raise InputError(
                f"nothing sets the ellipse's shape; {_ELLIPSE_KEYS_HINT}", code="missing-key", key="pitch.eccentricity"
            )
        if self.speed_range and mate_type == "planets":
            raise InputError(
                "this applies to a pair of gears, and not to a sun; leave it out, and the sun's shape is solved",
                code="keys-conflict",
                key="pitch.speed_range",
            )

    def changes_for_eccentricity(self, eccentricity: float) -> list[Changes]:
        return [{"pitch.eccentricity": round(eccentricity, 7)}] if self.b is None else []

    def shape(self, requirements: CurveRequirements) -> CurveShape:
        """Return the ellipse's shape, with the eccentricity worked out from whichever argument sets it."""
        ratio, a = requirements.ratio or Fraction(1), self.a or 1.0
        if not self.has_eccentricity:
            e = 0.1  # a sun's eccentricity is solved later, and any starting value will do
        elif self.speed_range is not None and requirements.drives_rack:  # a rack's speed is the radius itself
            e = (self.speed_range - 1) / (self.speed_range + 1)
        elif self.speed_range is not None:
            # With r = 1/(1 - e cos φ) and the centre distance A, the mate's speed is 1/(q - A e cos φ), where q is
            # A - 1, or A + 1 for a ring. The speed range fixes A e/q, and the mean speed must be 1/ratio.
            relative_amplitude = (self.speed_range - 1) / (self.speed_range + 1)
            q = float(ratio) / math.sqrt(1 - relative_amplitude**2)
            center_distance = q - 1 if requirements.internal else q + 1
            if q * relative_amplitude >= 0.95 * center_distance:
                raise InputError(
                    "no ellipse gives so wide a range of speed at these `turns`; lower it",
                    key="speed_range",
                    value=format_number(self.speed_range, 6),
                )
            e = q * relative_amplitude / center_distance
        else:
            e = math.sqrt(1 - (self.b / a) ** 2) if self.b else self.eccentricity or 0.0
        return CurveShape(lambda phi: a * (1 - e * e) / (1 - e * np.cos(self.lobes * phi)), ratio)

    def rounder_remedies(self) -> Remedies:
        if self.speed_range:
            return [[{"pitch.speed_range": round(self.speed_range**fraction, 2)} for fraction in _ROUNDER_FRACTIONS]]
        if self.a and self.b:
            return [[{"pitch.b": round_up(self.a - fraction * (self.a - self.b))} for fraction in _ROUNDER_FRACTIONS]]
        if self.eccentricity:
            return [[{"pitch.eccentricity": round(fraction * self.eccentricity, 3)} for fraction in _ROUNDER_FRACTIONS]]
        return [[]]

    @property
    def has_size(self) -> bool:
        return self.a is not None

    @property
    def symmetry(self) -> int:
        return self.lobes


@dataclass(frozen=True)
class Oval(PitchCurve):
    """A two-lobed curve that turns about its centre: r = 2ab/((a + b) − (a − b) cos 2φ).

    a, b: the semi-axes, in mm. They are the radii at φ = 0 and at φ = 90°.
    """

    kind = "oval"
    starting_keys = {"a": 36, "b": 26}
    a: Annotated[Length, Display("Half length (a)", slider_range=(5, 100, 0.5), common=True)]
    b: Annotated[Length, Display("Half width (b)", slider_range=(5, 100, 0.5), common=True)]

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(self, a: Measure, b: Measure, *, span: tuple[float, float] | None = ...): ...

    def radius_at(self, phi: Array) -> Array:
        return 2 * self.a * self.b / (self.a + self.b - (self.a - self.b) * np.cos(2 * phi))

    def changes_for_eccentricity(self, eccentricity: float) -> list[Changes]:
        b_over_a = ((1 - eccentricity) / (1 + eccentricity)) ** (1 if self.b < self.a else -1)
        return [{"pitch.b": round(self.a * b_over_a, 5)}]

    def rounder_remedies(self) -> Remedies:
        return [[{"pitch.b": round_up(self.a - fraction * (self.a - self.b))} for fraction in _ROUNDER_FRACTIONS]]

    @property
    def symmetry(self) -> int:
        return 2


@dataclass(frozen=True)
class Eccentric(PitchCurve):
    """A circle that turns about a shaft away from its centre. The pitch radius is largest at φ = 0.

    radius: the circle's radius, in mm.
    offset: the distance from the circle's centre to the shaft, in mm. It must be less than the radius.
    """

    kind = "eccentric"
    label = "Off-centre circle"
    starting_keys = {"radius": 30, "offset": 6}
    radius: Annotated[Length, Display(slider_range=(5, 100, 0.5), common=True)]
    offset: Annotated[Allowance, Display(slider_range=(0, 25, 0.5), common=True)]

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(self, radius: Measure, offset: Measure, *, span: tuple[float, float] | None = ...): ...

    def validate(self) -> None:
        if self.offset >= self.radius:
            raise InputError(
                f"this puts the shaft outside the pitch circle; use less than {format_number(self.radius, 6)}",
                key="offset",
                value=format_number(self.offset, 6),
            )

    def radius_at(self, phi: Array) -> Array:
        return np.sqrt(self.radius**2 - (self.offset * np.sin(phi)) ** 2) + self.offset * np.cos(phi)

    def rounder_remedies(self) -> Remedies:
        return [[{"pitch.offset": round_up(fraction * self.offset)} for fraction in _ROUNDER_FRACTIONS if self.offset]]


@dataclass(frozen=True)
class Spiral(PitchCurve):
    """A logarithmic spiral that steps back after each of its lobes: the nautilus gear.

    A `span` of less than a turn, which must fit in one lobe, makes a sector without a step.

    growth: the factor by which the radius grows over a lobe. Under 1, the radius shrinks.
    lobes: the number of lobes in a turn, each of which ends in a step.
    radius: the radius at the start of a lobe, in mm. Leave it out if the module or the centre distance sets the size.
    """

    kind = "spiral"
    label = "Spiral (nautilus)"
    starting_keys = {"growth": 2.5}
    growth: Annotated[Number, Field(ge=0.05, le=20), Display(unit="×", slider_range=(1.2, 5, 0.1), common=True)]
    lobes: Annotated[Integer, Field(ge=1, le=limits.MAX_LOBES), Display(slider_range=(1, 8, 1), common=True)] = 1
    radius: Annotated[Length | None, Display(slider_range=(5, 100, 0.5))] = None

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            growth: float,
            lobes: int = ...,
            radius: Measure | None = ...,
            *,
            span: tuple[float, float] | None = ...,
        ): ...

    def validate(self) -> None:
        if abs(math.log(self.growth)) < 0.02:
            raise InputError(
                'this is so near to 1 that the spiral has almost no step; move it further from 1, or use a "circle"',
                key="growth",
                value=format_number(self.growth, 6),
            )
        if self.span and self.span[1] - self.span[0] > 360 / self.lobes:
            raise InputError(
                "this is longer than one lobe of the spiral; shorten it, or leave it out for a whole stepped gear",
                code="keys-conflict",
                key="span",
                value=f"{list(self.span)}",
            )

    def radius_at(self, phi: Array) -> Array:
        """Return the radius in mm of the unbroken spiral, at polar angles in radians. `shape` adds the steps."""
        return (self.radius or 1.0) * self.growth ** (phi * self.lobes / TAU)

    def shape(self, requirements: CurveRequirements) -> CurveShape:
        start = self.angle_range[0]
        return replace(
            super().shape(requirements), step_angles=(start, start + TAU / self.lobes) if self.is_stepped else ()
        )

    @property
    def is_stepped(self) -> bool:
        return self.span is None or self.span[1] - self.span[0] == 360

    @property
    def has_size(self) -> bool:
        return self.radius is not None

    def rounder_remedies(self) -> Remedies:
        return [[{"pitch.growth": round(self.growth**fraction, 2)} for fraction in _ROUNDER_FRACTIONS]]
