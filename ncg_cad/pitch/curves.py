"""What every pitch curve must provide, and what a stage asks of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import ClassVar, Literal, Self

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array, ArrayFunction
from ncg_cad.reading.report import ReadingReport
from ncg_cad.spec import Degrees, Spec

MateType = Literal["gear", "ring", "rack", "planets"]  # what a driver meshes with


@dataclass(frozen=True)
class CurveRequirements:
    """What the stage asks of its pitch curve."""

    ratio: Fraction | None  # driver turns per turn of the mate; None leaves it to the curve
    internal: bool
    teeth: int
    drives_rack: bool = False  # so a law gives mm of travel
    is_sized_by_module: bool = False  # by the module and the teeth, so a rack's law need give only its shape


@dataclass(frozen=True, eq=False)
class CurveShape:
    """A pitch curve's answer: the driver's radius against its angle, at any scale."""

    radius: ArrayFunction
    ratio: Fraction | float
    findings: tuple[Finding, ...] = ()
    max_deviation: float = 0.0  # by smoothing and rounding, in the units of `radius`
    repeat_tolerance: float = 1e-7  # how closely, relative to the radius, the curve's source can repeat
    reading: ReadingReport | None = None  # of a table or a drawing
    drawn_loop: Array | None = None  # a drawing's loop, about the shaft and at the scale of `radius`
    pivot: list[float] | None = None  # the shaft, in the drawing's coordinates
    overlap_fraction: float | None = None  # the area that drawing and curve share, over the area of either
    corner_radius: float | None = None  # to which a drawing was rounded
    target_contact_ratio: float = 1.0  # the contact ratio at which no gentler shape is looked for
    step_angles: tuple[float, ...] = ()  # the angles at which it jumps, from one up to that at which it repeats
    drawn_flanks: Array | None = None  # points of a finished gear's drawn flanks, placed as `drawn` is
    drawing_rotation: float = 0.0  # degrees from that gear's drawing
    flank_noise: float = 0.0  # by which such points may stray

    def with_finding(self, finding: Finding) -> Self:
        return replace(self, findings=(*self.findings, finding))


@dataclass(frozen=True)
class PitchCurve(Spec):
    """A driver's pitch curve. Subclass it and define `radius_at` to add a kind.

    span: (from, to) in degrees of the driver, for an open pair of sectors.
    """

    kind: ClassVar[str]
    is_existing_gear: ClassVar[bool] = False  # it is a gear that exists, whose teeth cannot be changed
    is_motion_law: ClassVar[bool] = False  # it gives the mate's motion, and the radius follows from that
    span: tuple[Degrees, Degrees] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.span and not 1 <= self.span[1] - self.span[0] <= 360:
            raise InputError("must rise by 1 to 360 degrees, as in [0, 270]", key="span", value=f"{list(self.span)}")

    def radius_at(self, phi: Array) -> Array:
        """The radius in mm at polar angles in radians."""
        raise NotImplementedError

    def shape(self, demand: CurveRequirements) -> CurveShape:
        return CurveShape(self.radius_at, demand.ratio or Fraction(1))

    def candidate_shapes(self, demand: CurveRequirements) -> list[Callable[[], CurveShape]]:
        """The shapes that may stand for this curve, the most faithful first. The first that runs well is used."""
        return [lambda: self.shape(demand)]

    @property
    def has_size(self) -> bool:
        """Whether the radius is in mm, so that no module is needed."""
        return True

    @property
    def symmetry(self) -> int:
        """How often the curve is known to repeat in a turn; 0 for a circle."""
        return 1

    @property
    def is_stepped(self) -> bool:
        """Whether a jump in the radius is a step face."""
        return False

    @property
    def has_eccentricity(self) -> bool:
        """Whether it says how far it departs from a circle. A sun may leave that to be solved."""
        return True

    def changes_for_eccentricity(self, eccentricity: float) -> list[Changes]:
        """Changes that give 1/r that swing about its mean, if there are keys for it."""
        return []

    def check_mate_type(self, use: MateType) -> None:
        """Refuse what the curve cannot drive."""
        if self.is_stepped and use != "gear":
            key = {"ring": "internal"}.get(use, use)
            raise InputError(
                "a stepped curve can drive only a gear beside it; leave one of them out", code="keys-conflict", key=key
            )
        if use == "planets" and (self.span or self.is_motion_law):
            raise InputError(
                'a sun must be a whole gear that is given by its shape, such as an "ellipse"', key="planets"
            )

    @property
    def sector(self) -> tuple[float, float] | None:
        """The span in radians, if the gear is a sector."""
        return self.angle_range if self.span and not self.is_stepped else None

    def remedies(self, shape: CurveShape | None) -> Remedies:
        """Changes that clean the curve up, for when teeth do not run on it. `shape` is what it gave, if anything."""
        return []

    def rounder_remedies(self) -> Remedies:
        """Changes that make it rounder. They change the motion, so they are tried last."""
        return []

    @property
    def angle_range(self) -> tuple[float, float]:
        return (math.radians(self.span[0]), math.radians(self.span[1])) if self.span else (0.0, TAU)
