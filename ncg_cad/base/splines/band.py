"""The side wall of a gear between two heights, as a closed band of B-spline patches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import accumulate, groupby, pairwise, starmap
from typing import NamedTuple, Self

import numpy as np

from ncg_cad.base.numeric import TAU, Array, cyclic_next, ragged_indices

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


@dataclass(frozen=True)
class Repetition:
    """How a whole side wall is made of one repeat, which is copied round the gear's axis."""

    repeat_count: int = 1
    winding_sense: float = 1.0  # +1 if each copy lies anticlockwise from the one before it, and -1 if clockwise
    teeth_per_repeat: int = 0  # the copies' teeth are numbered on by this many

    @property
    def angles(self) -> Array:
        """The angle in radians by which each copy is turned. The first is 0."""
        return self.winding_sense * TAU * np.arange(self.repeat_count) / self.repeat_count

    @cached_property
    def rotations(self) -> Array:
        """The same rotations, as complex factors."""
        return np.exp(1j * self.angles)

    @property
    def rotation(self) -> complex:
        """The rotation from one copy to the next, as a complex factor."""
        return complex(self.rotations[1 % self.repeat_count])

    def copy_points(self, points: Array) -> Array:
        """Return the complex points of one repeat, followed along the first axis by those of all its copies."""
        if self.repeat_count == 1:
            return points
        return np.multiply.outer(self.rotations, points).reshape(-1, *points.shape[1:])

    def copy_values(self, values: Array) -> Array:
        """Return values of one repeat that turning does not change, followed by the same for all its copies."""
        return np.concatenate([values] * self.repeat_count)

    def copy_patches(self, patches: Sequence[Patch]) -> tuple[Patch, ...]:
        """Return the patches of one repeat, followed by those of all its copies."""
        poles = self.copy_points(np.concatenate([patch.poles for patch in patches]))
        poles_by_copy = poles.reshape(self.repeat_count, -1, poles.shape[1])
        # Rounding must not open a gap between one copy and the next.
        poles_by_copy[:, -1] = cyclic_next(poles_by_copy[:, 0])
        rows = list(starmap(slice, pairwise([0, *accumulate(len(patch.poles) for patch in patches)])))
        return tuple(
            Patch(copy_poles[row], region, tooth and tooth + k * self.teeth_per_repeat, side, bulge)
            for k, copy_poles in enumerate(poles_by_copy)
            for row, (_, region, tooth, side, bulge) in zip(rows, patches, strict=True)
        )


@dataclass(frozen=True, eq=False)
class Band:
    """A closed chain of patches: the side wall of a gear between two heights.

    All patches have the same number of poles across the face width, and neighbours share their edge poles. Only one
    repeat of the chain is stored.
    """

    repeat: tuple[Patch, ...]  # in order along the pitch curve
    bottom: float  # z in mm from mid-face, as is `top`
    top: float
    outward: complex  # 1j or -1j: the factor that turns the direction of travel into the normal out of the material
    repetition: Repetition = Repetition()

    @cached_property
    def patches(self) -> tuple[Patch, ...]:
        """The patches all the way round the gear."""
        return self.repetition.copy_patches(self.repeat) if self.repetition.repeat_count > 1 else self.repeat

    @property
    def pole_rows(self) -> int:
        """The number of poles across the face width: one for a prism, two for a ruled band, and otherwise more."""
        return int(self.repeat[0].poles.shape[1])

    @cached_property
    def _polynomials(self) -> Array:
        """The polynomial coefficients of the spans of one repeat, with axes (span, power, pole row)."""
        span_counts = np.array([len(patch.poles) - DEGREE for patch in self.repeat])
        count_by_span = span_counts[ragged_indices(span_counts)[0]]  # for each span, the span count of its patch
        coefficients = np.empty((span_counts.sum(), DEGREE + 1, self.pole_rows), dtype=complex)
        for count in np.unique(span_counts):  # patches with equally many spans are converted together
            poles = np.array([self.repeat[k].poles for k in np.flatnonzero(span_counts == count)])
            converted = power_basis_matrix(int(count) + DEGREE) @ poles[:, None]
            coefficients[count_by_span == count] = converted.reshape(-1, DEGREE + 1, self.pole_rows)
        return coefficients

    @cached_property
    def _labels(self) -> Array:
        """Four rows that hold the span count, the region, the tooth and the side of each patch of the whole chain."""
        repeat_count, teeth_per_repeat = self.repetition.repeat_count, self.repetition.teeth_per_repeat
        labels = np.array([(len(patch.poles) - DEGREE, patch.region, patch.tooth, patch.side) for patch in self.repeat])
        labels = np.tile(labels.T, repeat_count)
        labels[2] += (labels[2] > 0) * teeth_per_repeat * np.arange(repeat_count).repeat(len(self.repeat))
        return labels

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
        coefficients = self._polynomials
        height = self.top - self.bottom
        z_fraction = min(max((z - self.bottom) / height, 0), 1)
        weights = basis_matrix(self.pole_rows, z_fraction, order) / height**order
        span_counts, region, tooth, side = self._labels
        blended = (coefficients.reshape(-1, self.pole_rows) @ weights.astype(complex)).reshape(len(coefficients), -1)
        return Contour(self.repetition.copy_points(blended), span_counts, self.outward, region, tooth, side)

    def mirrored_in_z(self) -> Self:
        """Return the band reflected in the mid-face plane, z = 0."""
        repeat = tuple(patch._replace(poles=patch.poles[:, ::-1]) for patch in self.repeat)
        return replace(self, repeat=repeat, bottom=-self.top, top=-self.bottom)


def section_at(bands: Sequence[Band], z: float) -> Contour:
    """Return the section at z, in mm from mid-face, of the band that contains that height or is nearest to it."""
    return min(bands, key=lambda band: max(band.bottom - z, z - band.top)).section(z)


def group_contiguous_bands(bands: Sequence[Band]) -> list[list[Band]]:
    """Split a gear's bands into groups that each form one unbroken wall.

    The toothless floor of a herringbone's groove is a group by itself. A flat step lies between one group and the next.
    """
    return [
        list(group)
        for _, group in groupby(bands, key=lambda band: all(patch.region is Region.BACK for patch in band.repeat))
    ]


def weld_patches(patches: Sequence[Patch], rotation: complex = 1) -> tuple[Patch, ...]:
    """Return a copy of a chain of patches, in which each one ends exactly where the next begins.

    The last patch ends where the first would begin if it were turned about the axis by the complex factor `rotation`.
    """
    poles = np.concatenate([patch.poles for patch in patches])
    row_ends = list(accumulate(len(patch.poles) for patch in patches))
    poles[np.subtract(row_ends, 1)] = poles[[*row_ends[:-1], 0]]
    poles[-1] *= rotation
    return tuple(
        Patch(poles[start:end], *patch[1:])
        for patch, (start, end) in zip(patches, pairwise([0, *row_ends]), strict=True)
    )
