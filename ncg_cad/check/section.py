"""Roll one section of a pair through its cycle and measure the gaps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..numeric import Array, Values, cross, dot, runs, unit, xy
from ..pitch.rolling import Rolling
from ..splines.band import Region
from ..splines.contour import Contour
from .distance import Boundary


@dataclass(frozen=True)
class Mounting:
    """How the pair is meant to run."""

    rolling: Rolling
    pitch: float
    backlash: float  # along the pitch curve
    tolerance: float
    slant: Callable[[Array, Array], Array]  # (drive, normal · tangent) to normal gap per unit of play

    @property
    def module(self) -> float:
        return self.pitch / np.pi

    @property
    def reach(self) -> float:
        """Gaps wider than this are not told apart."""
        return 0.3 * self.module + self.backlash


class Approaches(NamedTuple):
    """Places where the outlines come closest, any number per pose, in the mate's frame."""

    pose: Array
    gap: Array
    point: Array
    normal: Array  # out of the mate


class _Probes:
    """Points of one outline, to be tried against the other."""

    def __init__(self, contour: Contour, counts: Array, ends: bool):
        self.piece, self.t = contour.grid(counts, ends)
        self.step = 1 / np.maximum(counts, 1)[self.piece]
        self.points = contour.at(self.piece, self.t)
        self.tree = cKDTree(xy(self.points), balanced_tree=False, compact_nodes=False)
        self.per_tooth = len(self.points) / max(contour.tooth.max(), 1)

    def around(self, centres: Array, teeth: float) -> tuple[Array, Array]:
        """(pose, probe) for the probes within some teeth of each pose's pitch point."""
        half = min(int(teeth * self.per_tooth) + 1, len(self.points) // 2)
        pose, step = runs(np.full(len(centres), 2 * half + 1))
        return pose, (self.tree.query(xy(centres))[1][pose] + step - half) % len(self.points)


class Section:
    """`window` is how many teeth either side of the pitch point can be in contact."""

    def __init__(self, mounting: Mounting, driver: Contour, mate: Contour, window: float):
        self.mounting, self.contours, self.window = mounting, (driver, mate), window
        step = mounting.module / 6
        self.boundaries = [Boundary(contour, mounting.tolerance, step) for contour in self.contours]
        counts = np.where(driver.region == Region.FLANK, 8, np.where(driver.region == Region.FILLET, 4, 2))
        self.probes = _Probes(driver, counts, True)
        self.joints = _Probes(mate, np.ones(len(mate), dtype=int), False)

    def approaches(self, phi: Array, lag: Values = 0.0) -> Approaches:
        """The driver's outline against the mate's, and the mate's corners against the driver's."""
        rolling, reach = self.mounting.rolling, self.mounting.reach
        turn, shift = rolling.driver_to_mate(phi, lag)
        pitch_point = rolling.radius(phi) * np.exp(1j * phi)
        pose, probe = self.probes.around(pitch_point, self.window)
        gap = self.boundaries[1].nearest(self.probes.points[probe] * turn[pose] + shift[pose], reach).gap
        # Each piece's own lowest points, so that a corner does not hide a flank's contact beside it.
        piece = self.probes.piece[probe]
        lowest = (gap < reach) & np.all([(gap <= np.roll(gap, k)) | (piece != np.roll(piece, k)) for k in (1, -1)], 0)
        pose, probe = pose[lowest], probe[lowest]
        points = self._closest(probe, turn[pose, None], shift[pose, None])
        on_mate = self.boundaries[1].nearest(points, reach)

        at, joint = self.joints.around(pitch_point * turn + shift, self.window)
        corners = self.joints.points[joint]
        on_driver = self.boundaries[0].nearest((corners - shift[at]) / turn[at], reach)
        return Approaches(
            np.concatenate([pose, at]),
            np.concatenate([on_mate.gap, on_driver.gap]),
            np.concatenate([points, corners]),
            np.concatenate([on_mate.normal, -on_driver.normal * turn[at]]),
        )

    def _closest(self, probe: Array, turn: Array, shift: Array) -> Array:
        """Slide each probe along its piece to where the gap is least, by parabolas."""
        piece, t, step = (x[probe, None] for x in (self.probes.piece, self.probes.t, self.probes.step))
        for _ in range(3):
            stencil = np.clip(t, step, 1 - step) + step * [-1, 0, 1]
            points = self.contours[0].at(piece, stencil) * turn + shift
            gap = self.boundaries[1].nearest(points, 2 * self.mounting.reach).gap
            bend, slope = gap @ [[1.0], [-2.0], [1.0]], gap @ [[-0.5], [0.0], [0.5]]
            move = np.where(bend > 1e-13, -slope / np.maximum(bend, 1e-13), gap.argmin(axis=1)[:, None] - 1.0)
            t, step = stencil[:, 1:2] + step * np.clip(move, -1, 1), step / 4
        return (self.contours[0].at(piece, t) * turn + shift)[:, 0]

    def sides(self, phi: Array, found: Approaches) -> tuple[Array, Array]:
        """(lever, slant) of each approach. The lever is positive on the drive side."""
        rolling = self.mounting.rolling
        lever = -rolling.sense * cross(found.point, found.normal)
        poses, index = np.unique(found.pose, return_inverse=True)
        along = dot(rolling.mate.at(rolling.arc(phi[poses]))[1][index], found.normal)
        return lever, self.mounting.slant(lever > 0, along)

    def deepest_corner(self, start: float, end: float) -> tuple[float, float]:
        """(depth, driver's angle) of the worst that any corner does between two lengths rolled.

        Corners are followed wherever they go, since tips can collide far from the pitch point,
        and for a moment that falls between the poses.
        """
        return max(self._follow(k, start, end) for k in (0, 1))

    def _follow(self, k: int, start: float, end: float) -> tuple[float, float]:
        rolling, other = self.mounting.rolling, self.boundaries[1 - k]
        contour = self.contours[k]
        pieces = np.arange(len(contour))
        kink = cross(unit(contour.at(pieces - 1, 1.0, 1)), unit(contour.at(pieces, 0.0, 1)))
        own = self.boundaries[k].points
        back = own[:: max(len(own) // 200, 1)] if not rolling.closed else own[:0]
        crowns = (contour.side < 0) & (np.roll(contour.side, 1) > 0)
        corners = np.concatenate([contour.joints[(kink * contour.outward.imag < -0.05) | crowns], back])

        def carried(points: Array, s: Array) -> Array:
            turn, shift = rolling.driver_to_mate(rolling.angle(np.clip(s, start, end)))
            return (points - shift) / turn if k else points * turn + shift

        step = self.mounting.pitch / 4
        times = np.linspace(start, end, int((end - start) / step) + 2)
        pairs = []
        for some in np.array_split(corners, 1 + len(corners) * len(times) // 100_000):
            path = carried(some[:, None], times)
            travel, radius = np.abs(np.gradient(path, axis=1)), np.abs(path)
            row, column = np.nonzero((radius > other.radii[0] - travel) & (radius < other.radii[1] + travel))
            travel = 0.7 * travel[row, column] + self.mounting.tolerance
            near = other.nearest(path[row, column], travel.max(initial=0) + self.mounting.module).gap < travel
            pairs.append((some[row[near]], times[column[near]]))
        points, s = (np.concatenate(column) for column in zip(*pairs, strict=True))
        worst = (0.0, float(rolling.angle(start)))
        for zoom in range(3):
            if not len(s):
                break
            trials = s[:, None] + step * np.linspace(-0.5, 0.5, 5)
            path = carried(points[:, None], trials)
            gap = other.nearest(path, self.mounting.module).gap
            least, s = gap.min(axis=1), trials[np.arange(len(s)), gap.argmin(axis=1)]
            worst = max(worst, (float(-least.min()), float(rolling.angle(np.clip(s[least.argmin()], start, end)))))
            # Only a corner that could still get inside between these trials is looked at closer.
            suspect = least < np.minimum(np.abs(np.diff(path)).max(axis=1), np.ptp(gap, axis=1)) / 2
            points, s, step = points[suspect], s[suspect], step / (2 if zoom else 3)
        return worst
