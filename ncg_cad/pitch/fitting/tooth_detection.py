"""Whether a drawing is a finished gear, and not a pitch curve.

Along teeth, the outline swings to one side of its mean course and then to the other, steeply and at an even pitch.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU, Array, cyclic_next
from ncg_cad.base.polylines import close_loop, polyline_length, resample_loop

_SAMPLE_COUNT = 8192
_MIN_TEETH = 8  # teeth; fewer bumps are lobes or limbs
_MIN_FLANK_ANGLE = np.radians(50)  # from the mean course. A pitch curve that leans so much cannot have small lobes too
_TOOTH_DEPTH_RANGE = (0.25, 1.0)  # over the pitch: from cycloid arches to a little more than involute teeth


class DrawnTeeth(NamedTuple):
    tooth_count: int
    module: float
    pitch_count: int  # for teeth, with those that are broken off
    mean_curve: Array  # a loop through the middle of the teeth


def detect_teeth(loop: Array) -> DrawnTeeth | None:
    points = resample_loop(loop, _SAMPLE_COUNT)
    orders = np.fft.fftfreq(_SAMPLE_COUNT, 1 / _SAMPLE_COUNT)
    waves = np.fft.fft(points)
    # The ripple of the heading has one wave to a tooth. A blur of about that length leaves the mean course.
    heading = np.unwrap(np.angle(cyclic_next(points) - points)) - TAU * np.arange(_SAMPLE_COUNT) / _SAMPLE_COUNT
    ripple = np.abs(np.fft.rfft(heading))[: _SAMPLE_COUNT // 12]
    order = _MIN_TEETH - 1 + int((ripple * np.sqrt(np.arange(len(ripple))))[_MIN_TEETH - 1 :].argmax())
    course = np.fft.ifft(waves * np.exp(-((1.8 * orders / order) ** 4)))
    ahead = cyclic_next(course) - course
    lean = np.angle((cyclic_next(points) - points) * ahead.conj())

    on_flanks = np.flatnonzero(np.abs(lean) > _MIN_FLANK_ANGLE)
    rises = lean[on_flanks] < 0
    starts = on_flanks[rises & ~np.roll(rises, 1)]  # of each tooth
    if len(starts) < _MIN_TEETH:
        return None
    along = np.cumsum(np.abs(ahead))
    pitches = np.diff(along[starts], append=along[starts[0]] + polyline_length(close_loop(course)))
    pitch = float(np.median(pitches))
    heights = ((points - course) * ahead.conj()).imag / np.abs(ahead)
    depth = np.median([np.ptp(tooth) for tooth in np.split(heights, starts)[1:-1]])
    is_even = np.abs(pitches / pitch - 1) < 0.15
    if (
        is_even.sum() < max(_MIN_TEETH - 1, 0.75 * len(starts))
        or not _TOOTH_DEPTH_RANGE[0] < depth / pitch < _TOOTH_DEPTH_RANGE[1]
    ):
        return None
    return DrawnTeeth(len(starts), pitch / np.pi, int(np.round(pitches / pitch).sum()), course)
