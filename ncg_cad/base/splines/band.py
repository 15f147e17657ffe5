"""A closed band of smooth patches between two heights: the side of a gear, or part of it."""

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
    ROOT = 0
    FILLET = 1
    FLANK = 2
    TIP = 3
    BACK = 4  # the toothless side of a sector, or the floor of a groove


class Patch(NamedTuple):
    """One patch: complex poles, along the outline by across the face."""

    poles: Array
    region: Region
    tooth: int = 0  # a root belongs to the tooth after it
    side: int = 0  # +1 on a tooth's first flank along the pitch curve, -1 on its second
    bulge: float | None = None  # set on a prism's true arc or line: the tangent of a quarter of its sweep


@dataclass(frozen=True, eq=False)
class Band:
    """Pieces in order along the pitch curve; z is from mid-face.

    All have the same number of poles across the face, and neighbours share their edge poles.
    `outward` times the direction of travel points out of the material.
    """

    pieces: tuple[Patch, ...]
    bottom: float
    top: float
    outward: complex

    @property
    def pole_rows(self) -> int:
        """Poles across the face: one for a prism, two for a ruled band."""
        return int(self.pieces[0].poles.shape[1])

    @cached_property
    def _polynomials(self) -> tuple[Array, Array]:
        spans = np.array([len(piece.poles) - DEGREE for piece in self.pieces])
        of_span = spans[ragged_indices(spans)[0]]
        coefficients = np.empty((spans.sum(), DEGREE + 1, self.pole_rows), dtype=complex)
        for count in np.unique(spans):
            poles = np.array([self.pieces[k].poles for k in np.flatnonzero(spans == count)])
            found = power_basis_matrix(int(count) + DEGREE) @ poles[:, None]
            coefficients[of_span == count] = found.reshape(-1, DEGREE + 1, self.pole_rows)
        return coefficients, spans

    @cached_property
    def _labels(self) -> Array:
        return np.array([(piece.region, piece.tooth, piece.side) for piece in self.pieces]).T

    def section(self, z: float, order: int = 0) -> Contour:
        """The outline at a height, or its derivative with respect to the height."""
        return self._middle_section if z == 0 and not order else self._compute_section(z, order)

    @cached_property
    def _middle_section(self) -> Contour:
        """The section at mid-height, which is kept since it is asked for again and again."""
        return self._compute_section(0.0, 0)

    def _compute_section(self, z: float, order: int) -> Contour:
        coefficients, spans = self._polynomials
        height = self.top - self.bottom
        across = basis_matrix(self.pole_rows, min(max((z - self.bottom) / height, 0), 1), order) / height**order
        part, tooth, side = self._labels
        table = (coefficients.reshape(-1, self.pole_rows) @ across.astype(complex)).reshape(len(coefficients), -1)
        return Contour(table, spans, self.outward, part, tooth, side)

    def mirrored(self) -> Self:
        """Reflected in the XZ plane."""
        pieces = tuple(
            piece._replace(poles=piece.poles.conj(), bulge=piece.bulge and -piece.bulge) for piece in self.pieces
        )
        return replace(self, pieces=pieces, outward=-self.outward)

    def mirrored_in_z(self) -> Self:
        """Reflected in the mid-face plane."""
        pieces = tuple(piece._replace(poles=piece.poles[:, ::-1]) for piece in self.pieces)
        return replace(self, pieces=pieces, bottom=-self.top, top=-self.bottom)


def section_at(bands: Sequence[Band], z: float) -> Contour:
    """The section of the nearest of the bands."""
    return min(bands, key=lambda band: max(band.bottom - z, z - band.top)).section(z)


def group_contiguous_bands(bands: Sequence[Band]) -> list[list[Band]]:
    """Runs of bands that share their edges. A flat step lies between one run and the next."""
    return [list(run) for _, run in groupby(bands, key=lambda band: all(p.region is Region.BACK for p in band.pieces))]


def weld_patches(pieces: list[Patch]) -> tuple[Patch, ...]:
    """A closed chain in which each piece ends exactly where the next begins."""
    result = []
    for piece, following in zip(pieces, pieces[1:] + pieces[:1], strict=True):
        piece.poles[-1] = following.poles[0]
        result.append(piece)
    return tuple(result)
