"""The base class of all pitch curves, what a stage requires of one, and the shape that it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import ClassVar, Literal, Self

from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.errors import InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array, ArrayFunction
from ncg_cad.base.projective import ProjectiveMap
from ncg_cad.reading.report import ReadingReport
from ncg_cad.spec import Degrees, Spec

MateType = Literal["gear", "ring", "rack", "planets"]  # what a driver meshes with


@dataclass(frozen=True)
class CurveRequirements:
    """The facts about a stage that its pitch curve needs in order to work out its shape."""

    ratio: Fraction | None  # the driver's turns per turn of the mate; None lets the curve choose
    internal: bool  # the mate is a ring round the driver
    teeth: int  # on the driver
    drives_rack: bool = False  # the mate is a rack, so a law of motion gives its travel in mm
    is_sized_by_module: bool = False  # the module and the teeth set the size, so a rack's law need give only its shape


@dataclass(frozen=True, eq=False)
class DrawnGear:
    """What the drawing of an existing gear shows, in the frame and at the scale of its `CurveShape`."""

    flanks: Array  # points on the drawn flanks
    outline: Array  # what the mate must clear: the drawn outline, without the specks and glints of a picture
    has_equal_teeth: bool  # whether that outline repeats one tooth all round
    flank_error: float  # how far the drawn flanks may be from the real gear's
    rotation: float  # degrees by which the gear is turned from its drawing
    to_drawing: ProjectiveMap  # from this frame back to the drawing as it was read, with y up
    name: str | None  # the likeliest gear, such as "module 1.5 at 20°", or None if its flanks left no choice
    probability: float | None  # that it is that gear
    restored_teeth: int  # those that are missing in the drawing


@dataclass(frozen=True, eq=False)
class CurveShape:
    """The driver's pitch radius against its angle, at any scale, with what is known of the data behind it.

    All lengths are at the scale of `radius`, unless a field says otherwise.
    """

    radius: ArrayFunction  # of the polar angle in radians
    ratio: Fraction | float  # the driver's turns per turn of the mate
    findings: tuple[Finding, ...] = ()
    max_deviation: float = 0.0  # how far smoothing and the rounding of corners moved the curve from its data
    repeat_tolerance: float = 1e-7  # lobes that differ by less than this fraction of the radius count as equal
    reading: ReadingReport | None = None  # how the table or the drawing was read
    drawn_loop: Array | None = None  # the drawing's outline, with the shaft at the origin
    pivot: list[float] | None = None  # [x, y] of the shaft, in the drawing's coordinates
    overlap_fraction: float | None = None  # the area common to drawing and curve, over that of their union
    corner_radius: float | None = None  # the radius to which the drawing's corners were rounded
    target_contact_ratio: float = 1.0  # if the teeth reach this contact ratio, no later candidate shape is tried
    step_angles: tuple[float, ...] = ()  # radians: where the radius jumps, from one jump to the same one a period on
    existing_gear: DrawnGear | None = None  # only if the curve is that of an existing gear

    def with_finding(self, finding: Finding) -> Self:
        return replace(self, findings=(*self.findings, finding))


@dataclass(frozen=True)
class PitchCurve(Spec):
    """A driver's pitch curve, as the user describes it. To add a kind, subclass this and define `radius_at`.

    span: (from, to) in degrees of the driver, for an open pair of sectors in place of whole gears.
    """

    kind: ClassVar[str]  # the curve's name in a design file
    is_existing_gear: ClassVar[bool] = False  # it describes a gear that exists, whose teeth cannot be changed
    is_motion_law: ClassVar[bool] = False  # it gives the mate's motion, and the radius follows from that
    span: tuple[Degrees, Degrees] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.span and not 1 <= self.span[1] - self.span[0] <= 360:
            raise InputError(
                "it must rise by 1 to 360 degrees; write it as in [0, 270]", key="span", value=f"{list(self.span)}"
            )

    def radius_at(self, phi: Array) -> Array:
        """Return the pitch radius in mm at polar angles in radians. A kind that overrides `shape` need not have it."""
        raise NotImplementedError

    def shape(self, requirements: CurveRequirements) -> CurveShape:
        """Return the driver's radius against its angle, and the mean ratio, for a stage with these requirements."""
        return CurveShape(self.radius_at, requirements.ratio or Fraction(1))

    def candidate_shapes(self, requirements: CurveRequirements) -> list[Callable[[], CurveShape]]:
        """Return a function for each shape that may stand for this curve, with the most faithful shape first.

        The stage calls them in turn, and uses the first shape on which the teeth run well.
        """
        return [lambda: self.shape(requirements)]

    @property
    def has_size(self) -> bool:
        """Whether the radius is in mm, so that no module or centre distance is needed to scale it."""
        return True

    @property
    def symmetry(self) -> int:
        """How many times the curve is known to repeat in a turn; 0 for a circle."""
        return 1

    @property
    def is_stepped(self) -> bool:
        """Whether a jump in the radius is taken for a step face, as on a nautilus gear, and not refused."""
        return False

    @property
    def has_eccentricity(self) -> bool:
        """Whether the arguments fix how far the curve departs from a circle. A sun may leave that to be solved."""
        return True

    def changes_for_eccentricity(self, eccentricity: float) -> list[Changes]:
        """Return changes that make the amplitude of 1/r this fraction of its mean; none if no key can do that."""
        return []

    def check_mate_type(self, mate_type: MateType) -> None:
        """Raise InputError if the curve cannot drive this type of mate."""
        if self.is_stepped and mate_type != "gear":
            key = {"ring": "internal"}.get(mate_type, mate_type)
            raise InputError(
                "a stepped curve can drive only an external gear; leave this key out, or use a curve without steps",
                code="keys-conflict",
                key=key,
            )
        if mate_type == "planets" and (self.span or self.is_motion_law):
            raise InputError(
                "a sun cannot be a sector, or be given by a law of motion; "
                'give it the shape of a whole gear, such as an "ellipse"',
                key="planets",
            )

    @property
    def sector(self) -> tuple[float, float] | None:
        """The span in radians if the gear is a sector, or None if it is a whole gear."""
        return self.angle_range if self.span and not self.is_stepped else None

    def remedies(self, shape: CurveShape | None) -> Remedies:
        """Return changes that clean the curve up, to be tried when teeth do not run on it.

        `shape` is the shape that the curve gave, or None if it gave none.
        """
        return []

    def rounder_remedies(self) -> Remedies:
        """Return changes that make the curve rounder. They change the motion, so they are tried last."""
        return []

    @property
    def angle_range(self) -> tuple[float, float]:
        """The first and last angle of the curve in radians: its span, one turn, or one period of a stepped law."""
        return (math.radians(self.span[0]), math.radians(self.span[1])) if self.span else (0.0, TAU)
