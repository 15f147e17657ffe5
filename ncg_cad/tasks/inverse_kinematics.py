"""First guesses at an arm and a law of motion that follow a path, by the inverse kinematics of two links.

The carrier and the arm are the two links, of lengths S and L, and the output shaft is the elbow between them. The tip
is S + L from the pivot at its farthest, and |S - L| at its nearest. Between those extremes, the law of cosines gives
the elbow's angle from the tip's distance, and the elbow changes sides at each extreme. The carrier's angle then follows
from the tip's direction. Gears can produce the motion only if both angles keep rising.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.polylines import close_loop, resample_loop

_PATH_POINTS = 1440  # the number of points to which the path is resampled


class ArmGuess(NamedTuple):
    """A carrier and an arm that roughly follow a path, with their angles in radians at each point of the path."""

    carrier_radius: float  # S, the distance from the pivot to the output shaft, in mm
    arm_length: float  # L, the distance from the output shaft to the tip, in mm
    carrier_angle: Array  # clockwise from +X; it rises by one turn along the path
    elbow_angle: Array  # the arm's angle relative to the carrier, in its running direction; it rises from 0
    points: Array  # the points of the path, in mm, of which the last repeats the first


def winding_number(loop: Array) -> int:
    """Return the number of times that a loop of complex points goes anticlockwise round the origin."""
    return round(float(np.angle(np.roll(loop, -1) * loop.conj()).sum()) / TAU)


def initial_guesses(path: Array, rotation_sense: int, arm_turns: int) -> Iterator[ArmGuess]:
    """Yield each guess with which the carrier makes exactly one turn while the tip goes round the path.

    The arm makes `arm_turns` turns relative to the carrier, clockwise if `rotation_sense` is +1. There are four
    candidates, since the path may be followed in either direction, and either link may be the longer one.
    """
    for path_sense in (1, -1):
        points = resample_loop(path[::path_sense], _PATH_POINTS)
        points = close_loop(np.roll(points, -int(np.abs(points).argmax())))  # start at the farthest point
        tip_distance = np.abs(points)
        tip_angle = -np.unwrap(np.angle(points))  # clockwise
        longer_link = (tip_distance.max() + tip_distance.min()) / 2
        shorter_link = np.ptp(tip_distance) / 2
        elbow_angle = _elbow_angles(tip_distance, arm_turns)
        for carrier_radius, arm_length in ((longer_link, shorter_link), (shorter_link, longer_link)):
            # The tip is this far ahead of the carrier, clockwise, as seen from the pivot.
            tip_lead = np.unwrap(np.angle(carrier_radius + arm_length * np.exp(1j * rotation_sense * elbow_angle)))
            carrier_angle = tip_angle - tip_lead
            if abs(carrier_angle[-1] - carrier_angle[0] - TAU) < 1:
                yield ArmGuess(
                    float(carrier_radius), float(arm_length), _make_monotonic(carrier_angle), elbow_angle, points
                )


def _elbow_angles(tip_distance: Array, arm_turns: int) -> Array:
    """Return the elbow's angle in radians at each point of the path, from 0 at the first, where the tip is farthest.

    At each main maximum of the distance, the links are taken to be stretched out, and at each main minimum to be
    folded. If the distance has too few extrema for `arm_turns`, the angle rises evenly.
    """
    if (extrema := _extremum_indices(tip_distance, 2 * arm_turns)) is None:
        return np.linspace(0, TAU * arm_turns, len(tip_distance))
    elbow_angle = np.empty(len(tip_distance))
    for half_turn, (first, last) in enumerate(pairwise(extrema)):
        # By the law of cosines, the square of the distance is linear in the cosine of the elbow's angle.
        squares = tip_distance[first : last + 1] ** 2
        fraction = np.clip((squares - squares[0]) / (squares[-1] - squares[0]), 0, 1)
        elbow_angle[first : last + 1] = np.pi * half_turn + np.arccos(1 - 2 * fraction)
    return _make_monotonic(elbow_angle)


def _extremum_indices(values: Array, stretch_count: int) -> list[int] | None:
    """Return the indices of the main extrema, which divide the values into so many rising and falling stretches.

    The first and the last index are included. The result is None if the values do not have that many stretches.
    """
    is_rising = np.diff(values) > 0
    indices = [0, *(np.flatnonzero(is_rising[1:] != is_rising[:-1]) + 1).tolist(), len(values) - 1]
    while len(indices) > stretch_count + 2:
        # Remove the two neighbouring extrema that differ least.
        smallest_ripple = 1 + int(np.abs(np.diff(values[indices[1:-1]])).argmin())
        del indices[smallest_ripple : smallest_ripple + 2]
    return indices if len(indices) == stretch_count + 1 and np.abs(np.diff(values[indices])).min() > 0 else None


def _make_monotonic(values: Array) -> Array:
    """Return a sequence that is close to the values and never falls, and that stays between their first and last.

    It lies midway between the nearest such sequence above the values and the nearest one below them.
    """
    midway = (np.maximum.accumulate(values) + np.minimum.accumulate(values[::-1])[::-1]) / 2
    return np.clip(midway, values[0], values[-1])
