"""Fit sampled surfaces with as few poles as a tolerance allows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array, dot

from .basis import DEGREE, fit_matrices

# (samples along a piece, the numbers of spans that so many samples can vouch for)
_REFINEMENT_LEVELS = ((25, (1, 2, 3, 4)), (97, (6, 8, 12, 16, 24)), (385, (32, 48, 64, 96)))
INITIAL_SAMPLE_COUNT = _REFINEMENT_LEVELS[0][0]


@dataclass(frozen=True)
class SurfaceSamples:
    """Exact points and unit normals, as (piece, section, along)."""

    points: Array
    normals: Array

    def fit_error(self, fitted: Array, radius: float) -> Array:
        """Each piece's largest distance from a fit, where no curve is much tighter than `radius`."""
        error = fitted - self.points
        return (np.abs(dot(self.normals, error)) + np.abs(error) ** 2 / (2 * radius)).max(axis=(1, 2))


def section_count_for(rows: int) -> int:
    """How many sections vouch for a fit with this many poles across the face."""
    return 1 if rows == 1 else 3 * (rows - DEGREE) + 10


def fit_error_across_face(sampled: SurfaceSamples, rows: int, radius: float) -> Array:
    forward, back = fit_matrices(rows, sampled.points.shape[1])
    return sampled.fit_error(back @ (forward @ sampled.points), radius)


def fit_along_outline(
    sample: Callable[[int], SurfaceSamples], first: SurfaceSamples, rows: int, tolerance: float, radius: float
) -> list[Array | None]:
    """Poles (along, across) for each piece, or None for one that no fit follows."""
    found: list[Array | None] = [None] * len(first.points)
    waiting = np.arange(len(found))
    for count, choices in _REFINEMENT_LEVELS:
        every = first if count == INITIAL_SAMPLE_COUNT else sample(count)
        for spans in choices:
            sampled = SurfaceSamples(every.points[waiting], every.normals[waiting])
            forward, back = fit_matrices(spans + DEGREE, count)
            poles = _remove_end_reversals(sampled.points @ forward.T, sampled)
            good = sampled.fit_error(poles @ back.T, radius) <= tolerance
            poles = poles[good] if rows == 1 else fit_matrices(rows, poles.shape[1])[0] @ poles[good]
            for index, patch in zip(waiting[good].tolist(), poles.swapaxes(1, 2).copy(), strict=True):
                found[index] = patch
            if not len(waiting := waiting[~good]):
                return found
    return found


def _remove_end_reversals(poles: Array, sampled: SurfaceSamples) -> Array:
    """A flank that ends near its fold almost stands still there, and a fit may double back by part of a micron.

    The CAD kernel takes that for a crossing, so the last pole but one is moved along the curve.
    """
    for end, inner in ((0, 1), (-1, -2)):
        leg, chord = (own[..., inner] - own[..., end] for own in (poles, sampled.points))
        if (is_hooked := dot(leg, chord) < 0).any():
            normal = sampled.normals[..., end]
            ahead = 1j * normal * np.sign(dot(1j * normal, chord))
            poles[..., inner] += is_hooked * ahead * (np.abs(dot(normal, leg)) - dot(ahead, leg))
    return poles


def arc_bulges(points: Array) -> list[float | None]:
    """Per piece of (piece, section, along): its bulge, if it is one section of an arc or a line."""
    start = points[:, 0, :1]
    end = points[:, 0, -1:]
    inner = points[:, 0, 1:-1]
    # The ends subtend the same angle from every point of an arc: half of its sweep.
    half = np.angle((end - inner) * (inner - start).conj())
    true = (np.ptp(half, axis=1) * np.abs(end - start)[:, 0] < 1e-8) & (points.shape[1] == 1)
    found = np.tan(half[:, half.shape[1] // 2] / 2)
    # The kernel cannot make an arc of boundless radius, so what is nearly straight stays a spline.
    straight = np.abs(found * (end - start)[:, 0]) < 1e-8
    true &= straight | (np.abs(found) > 1e-5)
    return [float(bulge) if yes else None for bulge, yes in zip(np.where(straight, 0, found), true, strict=True)]
