"""Fit B-spline patches to sampled surfaces, with as few poles as a tolerance allows.

The method is linear least squares on uniform knots, one direction at a time. The caller chooses the number of pole
rows across the face width. Along the outline, each patch is tried with more and more spans until its fit is close
enough, and is sampled more densely as the spans multiply.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ncg_cad.base.numeric import Array, dot

from .basis import DEGREE, fit_matrices

# Each level is a number of samples along a patch, and the span counts whose fit so many samples are enough to check.
_REFINEMENT_LEVELS = ((25, (1, 2, 3, 4)), (97, (6, 8, 12, 16, 24)), (385, (32, 48, 64, 96)))
INITIAL_SAMPLE_COUNT = _REFINEMENT_LEVELS[0][0]


@dataclass(frozen=True)
class SurfaceSamples:
    """Exact points in mm and unit normals, both complex, with axes (patch, section, along the outline)."""

    points: Array
    normals: Array

    @classmethod
    def concatenate(cls, batches: Sequence[Self]) -> Self:
        """Return the patches of several batches, one after another. All must be sampled equally densely."""
        return cls(np.concatenate([b.points for b in batches]), np.concatenate([b.normals for b in batches]))

    def take(self, patches: Array) -> Self:
        """Return the samples of the patches that these indices, or this mask, select."""
        return type(self)(self.points[patches], self.normals[patches])

    def fit_error(self, fitted_points: Array, min_radius: float) -> Array:
        """Return each patch's largest distance between the fitted points and the exact surface, in mm.

        An error along the curve counts only by the sagitta that it would cause on a circle of `min_radius`, which
        should be about the smallest radius of curvature.
        """
        error = fitted_points - self.points
        return (np.abs(dot(self.normals, error)) + np.abs(error) ** 2 / (2 * min_radius)).max(axis=(1, 2))


# Samples the exact surface of the patches with the given indices, at the given number of points along the outline.
Sampler = Callable[[Array, int], SurfaceSamples]


def section_count_for(pole_rows: int) -> int:
    """Return how many sections must be sampled to check a fit that has `pole_rows` poles across the face width."""
    return 1 if pole_rows == 1 else 3 * (pole_rows - DEGREE) + 10


def fit_error_across_face(samples: SurfaceSamples, pole_rows: int, min_radius: float) -> Array:
    """Return each patch's error in mm if it is fitted across the face width only, with `pole_rows` poles."""
    to_poles, to_samples = fit_matrices(pole_rows, samples.points.shape[1])
    return samples.fit_error(to_samples @ (to_poles @ samples.points), min_radius)


def fit_along_outline(
    sample: Sampler,
    samples: SurfaceSamples,
    pole_rows: int,
    tolerance: float,
    min_radius: float,
) -> list[Array | None]:
    """Fit each patch with the fewest spans along the outline that meet `tolerance`, and return its poles.

    The poles have the axes (along the outline, across the face width). A patch that no fit follows gives None.
    `samples` has all the patches at INITIAL_SAMPLE_COUNT points, and `sample` is called for those that need more.
    `min_radius` is that of `SurfaceSamples.fit_error`.
    """
    results: list[Array | None] = [None] * len(samples.points)
    pending = np.arange(len(results))
    for sample_count, span_counts in _REFINEMENT_LEVELS:
        if sample_count > INITIAL_SAMPLE_COUNT:
            samples = sample(pending, sample_count)
        for span_count in span_counts:
            to_poles, to_samples = fit_matrices(span_count + DEGREE, sample_count)
            poles = _remove_end_reversals(samples.points @ to_poles.T, samples)
            fits = samples.fit_error(poles @ to_samples.T, min_radius) <= tolerance
            # So far each section has been fitted alone. The poles that are accepted are now fitted across the face.
            poles = poles[fits] if pole_rows == 1 else fit_matrices(pole_rows, poles.shape[1])[0] @ poles[fits]
            for index, patch_poles in zip(pending[fits].tolist(), poles.swapaxes(1, 2).copy(), strict=True):
                results[index] = patch_poles
            if not len(pending := pending[~fits]):
                return results
            samples = samples.take(~fits)
    return results


def _remove_end_reversals(poles: Array, samples: SurfaceSamples) -> Array:
    """Correct, in place, each fit that runs backwards at one of its ends, and return the poles.

    A flank that ends near its singular point almost stands still there, and its fit may double back by part of a
    micron. The CAD kernel takes that for a self-intersection, so the pole next to the end is moved along the tangent.
    """
    for end, inner in ((0, 1), (-1, -2)):
        leg, chord = (points[..., inner] - points[..., end] for points in (poles, samples.points))
        if (is_reversed := dot(leg, chord) < 0).any():
            normal = samples.normals[..., end]
            tangent = 1j * normal * np.sign(dot(1j * normal, chord))  # it points into the patch
            # The control polygon's last leg then reaches as far along the tangent as it does along the normal.
            poles[..., inner] += is_reversed * tangent * (np.abs(dot(normal, leg)) - dot(tangent, leg))
    return poles


def arc_bulges(points: Array) -> list[float | None]:
    """Return the bulge, tan(sweep / 4), of each patch that is an exact circular arc or line, and None for the others.

    `points` has the axes (patch, section, along the outline). Only patches that have a single section can qualify.
    """
    start = points[:, 0, :1]
    end = points[:, 0, -1:]
    inner = points[:, 0, 1:-1]
    # By the inscribed angle theorem, the chords to an arc's ends turn by half of its sweep at every point of it.
    half_sweep = np.angle((end - inner) * (inner - start).conj())
    is_arc = (np.ptp(half_sweep, axis=1) * np.abs(end - start)[:, 0] < 1e-8) & (points.shape[1] == 1)
    bulges = np.tan(half_sweep[:, half_sweep.shape[1] // 2] / 2)
    # The CAD kernel cannot make an arc of nearly infinite radius, so a patch that is not quite straight stays a spline.
    is_straight = np.abs(bulges * (end - start)[:, 0]) < 1e-8
    is_arc &= is_straight | (np.abs(bulges) > 1e-5)
    return [
        float(bulge) if is_exact else None
        for bulge, is_exact in zip(np.where(is_straight, 0, bulges), is_arc, strict=True)
    ]
