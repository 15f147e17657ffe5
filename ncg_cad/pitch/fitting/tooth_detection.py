"""Detect whether a drawing is a gear with teeth, and not a pitch curve.

A low-pass Fourier filter of the outline gives its mean curve. Along teeth, the outline crosses that curve outwards and
inwards in turn, steeply and at an even pitch.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU, Array, cyclic_next
from ncg_cad.base.polylines import close_loop, polyline_length, resample_loop

_SAMPLE_COUNT = 8192  # even samples round the outline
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
