"""How a tooth runs across the face. A section at z is cut by that section of the rack."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from ncg_cad.base import limits
from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, ArrayOrFloat, round_down, round_up
from ncg_cad.spec import Allowance, Display, Length, Number, Spec

_MIN_BLADE_RADIUS_RATIO = 1.1  # its radius, over the distance from mid-face of the section that it cuts


@dataclass(frozen=True)
class Trace(Spec):
    """A tooth trace. Subclass it and define `section` to add a kind. z is from mid-face."""

    kind: ClassVar[str]
    has_halves: ClassVar[bool] = False  # the lower half is the upper one's mirror image, with a crease
    has_point_contact: ClassVar[bool] = False  # the flanks touch in the middle section only

    def section(self, x: Array, z: ArrayOrFloat) -> tuple[Array, ArrayOrFloat]:
        """Where a point x from the middle of a rack tooth lies in the section, and d/dx of that."""
        raise NotImplementedError

    @property
    def transverse_factor(self) -> float:
        """Transverse module over normal module."""
        return 1.0

    @property
    def is_straight(self) -> bool:
        """Whether all sections are the same."""
        return False

    def z_range(self, width: float) -> tuple[float, float]:
        """The range of z to generate."""
        return -width / 2, width / 2

    def advance(self, z: ArrayOrFloat) -> Array:
        """How far the teeth have moved along the pitch curve."""
        return self.section(np.zeros_like(z, dtype=float), z)[0]

    def overlap_length(self, width: float) -> float:
        """The length of pitch curve that one tooth covers across the face."""
        return float(np.ptp(self.advance(np.linspace(*self.z_range(width), 3))))

    def check_width(self, module: float, width: float) -> None:
        """Refuse a face that the trace cannot cross."""
        if (
            pitches := self.overlap_length(width) / (math.pi * module * self.transverse_factor)
        ) > limits.MAX_OVERLAP_RATIO:
            raise DesignError(
                f"a tooth would advance {pitches:.0f} pitches across a face of {width:g} mm, over the limit "
                f"of {limits.MAX_OVERLAP_RATIO}",
                code="trace-does-not-fit",
                ideas=[[{"width": round_down(width * 4 / pitches, 2)}]],
            )

    def remedies(self) -> Remedies:
        """Changes to a trace that may itself be why the teeth fail."""
        return []

    def mirrored(self) -> Self:
        """The trace whose mirror image has this one's hand."""
        return self


@dataclass(frozen=True)
class Spur(Trace):
    """Straight teeth."""

    kind = "spur"
    label = "Straight (spur)"

    def section(self, x: Array, z: ArrayOrFloat) -> tuple[Array, ArrayOrFloat]:
        return x + 0 * z, 1.0

    @property
    def is_straight(self) -> bool:
        return True


@dataclass(frozen=True)
class Helical(Trace):
    """Teeth at `angle` degrees to the axis; positive makes the driver right-handed."""

    kind = "helical"
    starting_keys = {"angle": 20}
    angle: Annotated[Number, Field(ge=-45, le=45), Display(unit="°", slider_range=(-45, 45, 1), common=True)]

    def section(self, x: Array, z: ArrayOrFloat) -> tuple[Array, ArrayOrFloat]:
        return x * self.transverse_factor + z * math.tan(math.radians(self.angle)), self.transverse_factor

    @property
    def transverse_factor(self) -> float:
        return 1 / math.cos(math.radians(self.angle))

    @property
    def is_straight(self) -> bool:
        return self.angle == 0

    def mirrored(self) -> Self:
        return self.replace(angle=-self.angle)


@dataclass(frozen=True)
class Herringbone(Helical):
    """Two helical halves; `angle` is the upper one's, and `gap` a groove between them, in mm."""

    kind = "herringbone"
    starting_keys = {"angle": 25}
    has_halves = True
    gap: Allowance = 0.0

    def section(self, x: Array, z: ArrayOrFloat) -> tuple[Array, ArrayOrFloat]:
        return super().section(x, np.abs(z))

    @property
    def is_straight(self) -> bool:
        return self.angle == 0 and not self.gap

    def z_range(self, width: float) -> tuple[float, float]:
        return self.gap / 2, width / 2

    def check_width(self, module: float, width: float) -> None:
        if self.gap > 0.9 * width or 0 < self.gap < 0.01:
            raise DesignError(
                f"must be 0, or 0.01 to {0.9 * width:g} on a face of {width:g}",
                code="trace-does-not-fit",
                key="trace.gap",
                value=f"{self.gap:g}",
                ideas=self.remedies(),
            )
        super().check_width(module, width)

    def remedies(self) -> Remedies:
        return [[{"trace.gap": 0}]] if self.gap else []


@dataclass(frozen=True)
class Arc(Trace):
    """Teeth cut by a double-edged cutter head of `radius` mm; the driver's drive flank is concave."""

    kind = "arc"
    starting_keys = {"radius": 40}
    has_point_contact = True
    radius: Annotated[Length, Display(slider_range=(5, 100, 0.5), common=True)]

    def section(self, x: Array, z: ArrayOrFloat) -> tuple[Array, ArrayOrFloat]:
        """Each blade is a cone about the head's axis.

        Searches along the rack's flank go on past the teeth, to where a blade would be too small to cross the
        section. From there on the rack keeps the stretch that it has.
        """
        blade = np.maximum(self.radius + x, _MIN_BLADE_RADIUS_RATIO * np.abs(z) + 1e-9)
        reach = np.sqrt(blade**2 - z**2)
        stretch = blade / reach
        return reach - self.radius + stretch * (self.radius + x - blade), stretch

    def check_width(self, module: float, width: float) -> None:
        if self.radius < (least := _MIN_BLADE_RADIUS_RATIO * width / 2 + math.pi * module):
            raise DesignError(
                f"the head is too small for its inner blade to cross a face of {width:g}, which takes {least:.3g}",
                code="trace-does-not-fit",
                key="trace.radius",
                value=f"{self.radius:g}",
                ideas=[[{"trace.radius": round_up(factor * max(width, least), 2)} for factor in (2, 4)]],
            )
        super().check_width(module, width)

    def remedies(self) -> Remedies:
        return [[{"trace.radius": round_up(factor * self.radius, 2)} for factor in (1.5, 2.5, 5)]]
