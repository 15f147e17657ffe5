"""The side wall of a gear between two heights, as a closed band of B-spline patches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from ncg_cad.base.numeric import Array, ragged_indices

from .basis import DEGREE, basis_matrix, power_basis_matrix
from .contour import Contour


class Region(IntEnum):
    """The part of a gear's outline that a patch belongs to."""

    ROOT = 0
    FILLET = 1
    FLANK = 2
    TIP = 3
    BACK = 4  # any toothless edge, such as the back of a sector or the floor of a herringbone's groove


class Patch(NamedTuple):
    """One smooth B-spline patch of a gear's side wall, such as a flank or a fillet."""

    poles: Array  # complex control points in mm, with axes (along the outline, across the face width)
    region: Region
    tooth: int = 0  # the tooth's number, or 0 on a toothless edge; a root belongs to the tooth after it
    side: int = 0  # +1 on a tooth's first flank along the pitch curve, -1 on its second, and 0 on a tip or a root
    bulge: float | None = None  # tan(sweep / 4) if the patch is an extruded circular arc, and 0 for an extruded line


@dataclass(frozen=True, eq=False)
class Band:
    """A closed chain of patches: the side wall of a gear between two heights.

    All patches have the same number of poles across the face width, and neighbours share their edge poles.
    """

    patches: tuple[Patch, ...]  # in order along the pitch curve
    bottom: float  # z in mm from mid-face, as is `top`
    top: float
    outward: complex  # 1j or -1j: the factor that turns the direction of travel into the normal out of the material

    @property
    def pole_rows(self) -> int:
        """The number of poles across the face width: one for a prism, two for a ruled band, and otherwise more."""
        return int(self.patches[0].poles.shape[1])

    @cached_property
    def _polynomials(self) -> tuple[Array, Array]:
        """The polynomial coefficients of all spans, with axes (span, power, pole row), and each patch's span count."""
        span_counts = np.array([len(patch.poles) - DEGREE for patch in self.patches])
        count_by_span = span_counts[ragged_indices(span_counts)[0]]  # for each span, the span count of its patch
        coefficients = np.empty((span_counts.sum(), DEGREE + 1, self.pole_rows), dtype=complex)
        for count in np.unique(span_counts):  # patches with equally many spans are converted together
            poles = np.array([self.patches[k].poles for k in np.flatnonzero(span_counts == count)])
            converted = power_basis_matrix(int(count) + DEGREE) @ poles[:, None]
            coefficients[count_by_span == count] = converted.reshape(-1, DEGREE + 1, self.pole_rows)
        return coefficients, span_counts

    @cached_property
    def _labels(self) -> Array:
        """Three rows that hold each patch's region, tooth and side."""
        return np.array([(patch.region, patch.tooth, patch.side) for patch in self.patches]).T

    def section(self, z: float, order: int = 0) -> Contour:
        """Return the outline at height z, or its derivative of some `order` with respect to z.

        A height outside the band gives the section at the nearer end.
        """
        return self._middle_section if z == 0 and not order else self._compute_section(z, order)

    @cached_property
    def _middle_section(self) -> Contour:
        """The section at z = 0, which is cached since it is needed so often."""
        return self._compute_section(0.0, 0)

    def _compute_section(self, z: float, order: int) -> Contour:
        """Return the section at z, or its derivative, as a weighted sum of the rows of poles."""
        coefficients, span_counts = self._polynomials
        height = self.top - self.bottom
        z_fraction = min(max((z - self.bottom) / height, 0), 1)
        weights = basis_matrix(self.pole_rows, z_fraction, order) / height**order
        region, tooth, side = self._labels
        blended = (coefficients.reshape(-1, self.pole_rows) @ weights.astype(complex)).reshape(len(coefficients), -1)
        return Contour(blended, span_counts, self.outward, region, tooth, side)

    def mirrored(self) -> Self:
        """Return the band reflected in the XZ plane."""
        patches = tuple(
            patch._replace(poles=patch.poles.conj(), bulge=patch.bulge and -patch.bulge) for patch in self.patches
        )
        return replace(self, patches=patches, outward=-self.outward)

    def mirrored_in_z(self) -> Self:
        """Return the band reflected in the mid-face plane, z = 0."""
        patches = tuple(patch._replace(poles=patch.poles[:, ::-1]) for patch in self.patches)
        return replace(self, patches=patches, bottom=-self.top, top=-self.bottom)


def section_at(bands: Sequence[Band], z: float) -> Contour:
    """Return the section at z, in mm from mid-face, of the band that contains that height or is nearest to it."""
    return min(bands, key=lambda band: max(band.bottom - z, z - band.top)).section(z)


def group_contiguous_bands(bands: Sequence[Band]) -> list[list[Band]]:
    """Split a gear's bands into groups that each form one unbroken wall.

    The toothless floor of a herringbone's groove is a group by itself. A flat step lies between one group and the next.
    """
    return [
        list(group)
        for _, group in groupby(bands, key=lambda band: all(patch.region is Region.BACK for patch in band.patches))
    ]


def weld_patches(patches: list[Patch]) -> tuple[Patch, ...]:
    """Return a closed chain in which each patch ends exactly where the next begins. The poles are changed in place."""
    welded = []
    for patch, next_patch in zip(patches, patches[1:] + patches[:1], strict=True):
        patch.poles[-1] = next_patch.poles[0]
        welded.append(patch)
    return tuple(welded)
