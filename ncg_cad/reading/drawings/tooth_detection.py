"""Detect whether a drawing is a gear with teeth, and not a pitch curve.

A low-pass Fourier filter of the outline gives its mean curve. Along teeth, the outline crosses that curve outwards and
inwards in turn, steeply and at an even pitch.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU, Array, cyclic_next
from ncg_cad.base.polylines import close_loop, polyline_length, resample_loop, to_polygon

_SAMPLE_COUNT = 8192  # even samples round the outline
MIN_COUNTED_TEETH = 6  # the fewest teeth of a round gear that is known to be one
MIN_TOOTH_LIKENESS = 0.5  # an outline that has less shows no teeth
_MIN_TEETH = 8  # fewer bumps are lobes or limbs
# A flank makes at least this angle with the mean curve. A pitch curve that is so steep cannot have small lobes too.
_MIN_FLANK_ANGLE = np.radians(50)
_TOOTH_DEPTH_RANGE = (0.25, 1.0)  # in pitches: from cycloid arches to a little more than involute teeth


class DrawnTeeth(NamedTuple):
    """A first estimate of the teeth on an outline."""

    tooth_count: int  # the teeth that are there
    module: float  # mm, from their median pitch
    pitch_count: int  # the teeth that the gear should have, including any that are broken off
    mean_curve: Array  # a loop through the middle of the teeth


def detect_teeth(loop: Array) -> DrawnTeeth | None:
    """Return the teeth of an anticlockwise loop, or None unless it has at least 8 of an even pitch and likely depth."""
    points = resample_loop(loop, _SAMPLE_COUNT)
    orders = np.fft.fftfreq(_SAMPLE_COUNT, 1 / _SAMPLE_COUNT)
    spectrum = np.fft.fft(points)
    # The heading, less its one full turn, ripples once for each tooth. Filtering that order out leaves the mean curve.
    heading = np.unwrap(np.angle(cyclic_next(points) - points)) - TAU * np.arange(_SAMPLE_COUNT) / _SAMPLE_COUNT
    ripple = np.abs(np.fft.rfft(heading))[: _SAMPLE_COUNT // 12]
    tooth_order = _MIN_TEETH - 1 + int((ripple * np.sqrt(np.arange(len(ripple))))[_MIN_TEETH - 1 :].argmax())
    mean_curve = np.fft.ifft(spectrum * np.exp(-((1.8 * orders / tooth_order) ** 4)))
    mean_sides = cyclic_next(mean_curve) - mean_curve
    angle_to_mean = np.angle((cyclic_next(points) - points) * mean_sides.conj())

    # A tooth starts where an outward flank follows an inward one.
    flank_indices = np.flatnonzero(np.abs(angle_to_mean) > _MIN_FLANK_ANGLE)
    is_outward = angle_to_mean[flank_indices] < 0
    tooth_starts = flank_indices[is_outward & ~np.roll(is_outward, 1)]
    if len(tooth_starts) < _MIN_TEETH:
        return None
    s = np.cumsum(np.abs(mean_sides))
    pitches = np.diff(s[tooth_starts], append=s[tooth_starts[0]] + polyline_length(close_loop(mean_curve)))
    pitch = float(np.median(pitches))
    offsets = ((points - mean_curve) * mean_sides.conj()).imag / np.abs(mean_sides)
    depth = np.median([np.ptp(tooth) for tooth in np.split(offsets, tooth_starts)[1:-1]])
    is_even = np.abs(pitches / pitch - 1) < 0.15
    if (
        is_even.sum() < max(_MIN_TEETH - 1, 0.75 * len(tooth_starts))
        or not _TOOTH_DEPTH_RANGE[0] < depth / pitch < _TOOTH_DEPTH_RANGE[1]
    ):
        return None
    return DrawnTeeth(len(tooth_starts), pitch / np.pi, int(np.round(pitches / pitch).sum()), mean_curve)


def radial_profile(loop: Array, center: complex, count: int) -> Array:
    """Return a loop's greatest distance from a centre, in each of `count` directions anticlockwise from +X."""
    points = resample_loop(loop, 8 * count) - center
    radii = np.zeros(count)
    np.maximum.at(radii, np.round(np.angle(points) / TAU * count).astype(int) % count, np.abs(points))
    reached = np.flatnonzero(radii)
    return np.interp(np.arange(count), reached, radii[reached], period=count)


def low_pass(values: Array, order: float) -> Array:
    """Return samples of one whole period without their harmonics above about this order."""
    spectrum = np.fft.rfft(values)
    return np.fft.irfft(spectrum * np.exp(-((np.arange(len(spectrum)) / order) ** 6)), len(values))


def strongest_order(profile: Array) -> int:
    """Return the order of a radial profile's strongest harmonic, among those that could be teeth.

    Amplitudes are weighted by the root of their order, since the shape of a gear also has harmonics of low order.
    """
    amplitudes = np.abs(np.fft.rfft(profile))[: len(profile) // 6]
    lowest = MIN_COUNTED_TEETH
    return lowest + int((amplitudes * np.sqrt(np.arange(len(amplitudes))))[lowest:].argmax())


def tooth_likeness(loop: Array) -> float:
    """Return how much an outline looks like that of a gear, from 0 to 1. It tolerates ragged edges.

    This is the correlation between the outline's ripple and the same ripple one pitch further on. It is reduced if the
    ripple is too shallow or too deep for teeth.
    """
    count = _SAMPLE_COUNT // 4
    radii = radial_profile(loop, complex(*to_polygon(loop).convex_hull.centroid.coords[0]), count)
    # A gear fills nearly all of the area that its outermost points enclose.
    solidity = to_polygon(loop).area / (np.pi * np.mean(radii**2))
    # Teeth are evenly spaced along the mean curve, and not in angle.
    mean_curve = low_pass(radii, 5) * np.exp(1j * TAU * np.arange(count) / count)
    s = np.cumsum(np.abs(cyclic_next(mean_curve) - mean_curve))
    radii = np.interp(np.linspace(0, s[-1], count, endpoint=False), s, radii, period=s[-1])
    order = strongest_order(radii)
    ripple = radii - low_pass(radii, 0.6 * order)
    one_pitch_on = np.interp(np.arange(count) + count / order, np.arange(count), ripple, period=count)
    correlation = ripple @ one_pitch_on / max(ripple @ ripple, 1e-300)
    depth = np.ptp(np.percentile(ripple, [8, 92])) / (s[-1] / order)  # in pitches
    depth_factor = np.interp(depth, [0.05, 0.25, 0.55, 1.1, 2], [0, 0.75, 1, 1, 0])
    return float(max(correlation, 0) * depth_factor * np.interp(solidity, [0.7, 0.9], [0, 1]))
