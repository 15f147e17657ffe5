"""Plane profiles of lines and true arcs, and prisms of them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ncg_cad.base.numeric import Array


@dataclass(frozen=True)
class ArcProfile:
    """An anticlockwise loop. A side's bulge is the tangent of a quarter of its arc, as in DXF."""

    corners: tuple[complex, ...]
    bulges: tuple[float, ...]

    @classmethod
    def circle(cls, diameter: float, centre: complex = 0j) -> Self:
        return cls((centre + diameter / 2, centre - diameter / 2), (1.0, 1.0))

    @classmethod
    def polygon(cls, corners: Array | list[complex]) -> Self:
        return cls(tuple(map(complex, corners)), (0.0,) * len(corners))

    @property
    def as_circle(self) -> tuple[complex, float] | None:
        """Centre and radius, if it is a circle."""
        a, b = self.corners[:2]
        return ((a + b) / 2, abs(a - b) / 2) if self.bulges == (1.0, 1.0) else None

    @property
    def sides(self) -> list[tuple[complex, complex, float]]:
        return list(zip(self.corners, self.corners[1:] + self.corners[:1], self.bulges, strict=True))

    def rotated(self, angle: float) -> Self:
        return type(self)(tuple(complex(corner * np.exp(1j * angle)) for corner in self.corners), self.bulges)

    def translated(self, shift: complex) -> Self:
        return type(self)(tuple(corner + shift for corner in self.corners), self.bulges)

    def polyline(self, chord: float) -> Array:
        chain = []
        for start, end, bulge in self.sides:
            if not bulge:
                chain.append(np.array([start]))
                continue
            sweep = 4 * np.arctan(bulge)
            centre = start + (end - start) / (1 - np.exp(1j * sweep))
            count = max(int(np.ceil(abs(sweep) * np.sqrt(abs(start - centre) / (8 * chord)))), 6)
            chain.append(centre + (start - centre) * np.exp(1j * sweep * np.arange(count) / count))
        return np.concatenate(chain)


@dataclass(frozen=True)
class Prism:
    """A profile extruded along Z or, if `sideways` is set, laid down to point at that angle.

    A sideways prism's axis is at height `level`, and `bottom` and `top` are distances from Z.
    """

    profile: ArcProfile
    bottom: float
    top: float
    radial_angle: float | None = None
    axis_height: float = 0.0


@dataclass(frozen=True)
class BodyFeatures:
    """What is done to the toothed blank, in the part's own frame."""

    rim: ArcProfile | None = None  # the outside of a closed ring
    bore: ArcProfile | None = None
    bolts: tuple[ArcProfile, ...] = ()
    hub: Prism | None = None
    set_screw: Prism | None = None
    marks: tuple[Prism, ...] = ()
    windows: tuple[ArcProfile, ...] = ()

    @property
    def holes(self) -> tuple[ArcProfile, ...]:
        """The holes that go right through the gear."""
        return (*([self.bore] if self.bore else []), *self.bolts, *self.windows)

    @property
    def pockets(self) -> tuple[Prism, ...]:
        return (self.set_screw, *self.marks) if self.set_screw else self.marks
