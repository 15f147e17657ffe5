"""First guesses at an arm and a law that follow a path, by the law of cosines.

The carrier and the arm are two links, of lengths S and L. The tip is S + L from the pivot at its farthest, and |S - L|
at its nearest, and between those its distance gives the angle of the elbow. That changes sides at each extreme. What
is left of the tip's direction is the carrier's. Gears can give the motion only if both angles keep rising.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.polylines import close_loop, resample_loop

_PATH_POINTS = 1440


class ArmGuess(NamedTuple):
    carrier_radius: float  # S
    arm_length: float  # L
    carrier_angle: Array  # its angle clockwise from +X, which rises by a turn
    elbow_angle: Array  # the arm's angle against it, in its running direction, which rises too
    points: Array  # of the path, at those angles


def winding_number(loop: Array) -> int:
    """How often a loop goes round the origin, anticlockwise."""
    return round(float(np.angle(np.roll(loop, -1) * loop.conj()).sum()) / TAU)


def initial_guesses(loop: Array, hand: int, turns: int) -> Iterator[ArmGuess]:
    """Those that go round the pivot as the path does, for an arm that makes `turns` against its carrier.

    `hand` is 1 if it makes them clockwise. The path may be followed either way, and either link may be the longer.
    """
    for way in (1, -1):
        points = resample_loop(loop[::way], _PATH_POINTS)
        points = close_loop(np.roll(points, -int(np.abs(points).argmax())))
        distance = np.abs(points)
        direction = -np.unwrap(np.angle(points))
        longer = (distance.max() + distance.min()) / 2
        shorter = np.ptp(distance) / 2
        elbow = _elbow_angles(distance, turns)
        for radius, arm in ((longer, shorter), (shorter, longer)):
            carrier = direction - np.unwrap(np.angle(radius + arm * np.exp(1j * hand * elbow)))
            if abs(carrier[-1] - carrier[0] - TAU) < 1:
                yield ArmGuess(float(radius), float(arm), _make_monotonic(carrier), elbow, points)


def _elbow_angles(distance: Array, turns: int) -> Array:
    """From 0 at the first point, where the tip is farthest. Each extreme is taken to be a full one."""
    if (ends := _extremum_indices(distance, 2 * turns)) is None:
        return np.linspace(0, TAU * turns, len(distance))
    elbow = np.empty(len(distance))
    for half, (first, last) in enumerate(pairwise(ends)):
        squares = distance[first : last + 1] ** 2
        share = np.clip((squares - squares[0]) / (squares[-1] - squares[0]), 0, 1)
        elbow[first : last + 1] = np.pi * half + np.arccos(1 - 2 * share)
    return _make_monotonic(elbow)


def _extremum_indices(values: Array, count: int) -> list[int] | None:
    """The places of the most marked ones, from the first value to the last; None if there are not so many."""
    rises = np.diff(values) > 0
    places = [0, *(np.flatnonzero(rises[1:] != rises[:-1]) + 1).tolist(), len(values) - 1]
    while len(places) > count + 2:
        least = 1 + int(np.abs(np.diff(values[places[1:-1]])).argmin())
        del places[least : least + 2]
    return places if len(places) == count + 1 and np.abs(np.diff(values[places])).min() > 0 else None


def _make_monotonic(values: Array) -> Array:
    """Midway between the least and the greatest of the rising sequences that hold the values."""
    between = (np.maximum.accumulate(values) + np.minimum.accumulate(values[::-1])[::-1]) / 2
    return np.clip(between, values[0], values[-1])
