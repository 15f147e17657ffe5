"""Plane profiles of lines and circular arcs, and the prisms that are extruded from them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ncg_cad.base.numeric import Array


@dataclass(frozen=True)
class ArcProfile:
    """A closed, anticlockwise loop of lines and circular arcs, in the form of a DXF polyline.

    corners: the point at which each side begins, as a complex number in mm.
    bulges: tan(sweep / 4) for each side, which is 0 for a line and 1 for an anticlockwise half circle.
    """

    corners: tuple[complex, ...]
    bulges: tuple[float, ...]

    @classmethod
    def circle(cls, diameter: float, center: complex = 0j) -> Self:
        """Return a circle, which consists of two half circles."""
        return cls((center + diameter / 2, center - diameter / 2), (1.0, 1.0))

    @classmethod
    def polygon(cls, corners: Array | list[complex]) -> Self:
        """Return the profile that joins anticlockwise corners by straight lines."""
        return cls(tuple(map(complex, corners)), (0.0,) * len(corners))

    @property
    def as_circle(self) -> tuple[complex, float] | None:
        """The centre and the radius if the profile is a circle, and otherwise None."""
        a, b = self.corners[:2]
        return ((a + b) / 2, abs(a - b) / 2) if self.bulges == (1.0, 1.0) else None

    @property
    def sides(self) -> list[tuple[complex, complex, float]]:
        """The start, the end and the bulge of each side."""
        return list(zip(self.corners, self.corners[1:] + self.corners[:1], self.bulges, strict=True))

    def rotated(self, angle: float) -> Self:
        """Return the profile turned anticlockwise about the origin by an angle in radians."""
        return type(self)(tuple(complex(corner * np.exp(1j * angle)) for corner in self.corners), self.bulges)

    def translated(self, offset: complex) -> Self:
        """Return the profile moved by a complex offset in mm."""
        return type(self)(tuple(corner + offset for corner in self.corners), self.bulges)

    def polyline(self, chord_error: float) -> Array:
        """Return a loop of complex points within `chord_error` mm of the profile. The first point is not repeated."""
        points_by_side = []
        for start, end, bulge in self.sides:
            if not bulge:
                points_by_side.append(np.array([start]))
                continue
            sweep = 4 * np.arctan(bulge)
            center = start + (end - start) / (1 - np.exp(1j * sweep))
            # A step of angle θ on a radius r has a sagitta of r·θ²/8.
            count = max(int(np.ceil(abs(sweep) * np.sqrt(abs(start - center) / (8 * chord_error)))), 6)
            points_by_side.append(center + (start - center) * np.exp(1j * sweep * np.arange(count) / count))
        return np.concatenate(points_by_side)


@dataclass(frozen=True)
class Prism:
    """A profile that is extruded along Z from `bottom` to `top`, in mm.

    If `radial_angle` is set, the prism instead lies on its side, as a set screw's hole does. Its axis then points away
    from the Z axis at that angle in radians, at the height `axis_height`, and `bottom` and `top` are distances from Z.
    """

    profile: ArcProfile
    bottom: float
    top: float
    radial_angle: float | None = None
    axis_height: float = 0.0


class Relief(NamedTuple):
    """A region of a part's upper face that stands at another height. Its profile touches no other edge of the part."""

    profile: ArcProfile
    height: float  # of its face above the part's lower face, in mm; it is 0 for a through hole
    inner: tuple["Relief", ...] = ()  # the reliefs in its face


@dataclass(frozen=True)
class BodyFeatures:
    """The shapes that are added to a toothed blank or cut from it, in the part's frame with its lower face on z = 0."""

    rim: ArcProfile | None = None  # the outside of a closed ring
    bore: ArcProfile | None = None
    bolts: tuple[ArcProfile, ...] = ()
    hub: Prism | None = None
    set_screw: Prism | None = None
    marks: tuple[Prism, ...] = ()  # the dimples of the timing marks
    windows: tuple[ArcProfile, ...] = ()
    reliefs: tuple[Relief, ...] = ()  # the pin holes and the lettering of a gear in a kit

    @property
    def holes(self) -> tuple[ArcProfile, ...]:
        """The holes that go right through the gear: the bore, the bolt holes and the windows."""
        return (*([self.bore] if self.bore else []), *self.bolts, *self.windows)

    @property
    def pockets(self) -> tuple[Prism, ...]:
        """The cuts that do not go right through the gear: the set screw's hole and the timing marks."""
        return (self.set_screw, *self.marks) if self.set_screw else self.marks
