"""The drive flanks of a pair, matched up, at any moment of their contact."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model.pair import Pair
from ..numeric import Array, solve
from ..teeth.envelope import Flanks
from ..teeth.surface import profiles


class Touch(NamedTuple):
    """One flank where it touches. Local vectors are (along the pitch curves) + i (towards the mate)."""

    t: Array
    point: Array  # in the gear's own frame, like `normal`
    normal: Array
    offset: Array  # local, from the pitch point
    facing: Array  # local: the normal, out of this gear


@dataclass(frozen=True)
class Engagement:
    """Rows run over (pair of flanks, section). Pair k is on the driver's tooth k + 1."""

    flanks: tuple[Flanks, Flanks]
    low: tuple[Array, Array]  # each flank's range of parameter
    high: tuple[Array, Array]
    start: Array  # s at which contact begins, as a column
    end: Array
    sections: int

    def grouped(self, rows: Array) -> Array:
        return rows.reshape(-1, self.sections, *rows.shape[1:])

    def touch(self, k: int, s: Array) -> Touch:
        """Gear k's flanks when the pitch point is at s; at their ends if s is beyond those."""
        flanks = self.flanks[k]

        def ahead(t: Array) -> Array:
            return flanks.in_section(flanks.rack.flank(t, flanks.drive))[0] - s

        return self.at(k, solve(ahead, self.low[k] + 0 * s, self.high[k] + 0 * s, 1e-11 * flanks.rack.module))

    def at(self, k: int, t: Array) -> Touch:
        flanks = self.flanks[k]
        cut, (_, offset, facing) = flanks.flank(t), flanks.in_section(flanks.rack.flank(t, flanks.drive))
        return Touch(t, cut.point, cut.normal, *((offset.conj(), facing.conj()) if k else (offset, facing)))

    def induced_curvature(self, touches: Sequence[Touch]) -> tuple[Array, Array]:
        """The sum of both flanks' `curvature`, and the part along Z of the driver's normal."""
        (own, axial), (other, _) = (
            curvature(flanks, touch.t) for flanks, touch in zip(self.flanks, touches, strict=True)
        )
        return own + other, axial


def engage(pair: Pair, z: Array) -> Engagement:
    """One repeat of the drive flanks, in sections at z from mid-face."""
    pair.check()
    flanks, low, high, times = [], [], [], []
    for k, teeth in enumerate(pair._made.teeth.values()):
        layout = teeth.layout
        mesh = pair._stage.mesh
        numbers = mesh.facing(mesh.pairs()) if k else mesh.pairs()
        every, trimmed, tip = profiles(layout, teeth.tips, teeth.relief, z, numbers)
        rows = every.grouped(np.arange(len(every.z)))[:, k].ravel()
        flanks.append(every.take(rows))
        low.append(trimmed.upper[rows])
        high.append(tip.t[rows])
        times.append(flanks[-1].flank(np.hstack([low[-1], high[-1]])).s)
    start, end = np.maximum(times[0][:, :1], times[1][:, 1:]), np.minimum(times[0][:, 1:], times[1][:, :1])
    return Engagement(
        (flanks[0], flanks[1]), (low[0], low[1]), (high[0], high[1]), start, np.maximum(end, start), len(z)
    )


def _off_cusp(flanks: Flanks, t: Array) -> Array:
    """A cycloid's curvature is infinite on the pitch curve, so it is judged just beside it."""
    return np.where(np.abs(t) < 0.02, np.copysign(0.02, t), t) if flanks.rack.breaks else t


def curvature(flanks: Flanks, t: Array) -> tuple[Array, Array]:
    """The surface's curvature, convex positive, and the normal's part along Z.

    The three components are along the profile, along the trace at right angles to it, and the
    twist between the two, with the profile pointing towards the mate.
    """
    t, dt, dz = _off_cusp(flanks, t), 2e-3, 0.02 * flanks.rack.module
    # A herringbone's crease is no part of either half.
    z = np.maximum(flanks.z, dz) if flanks.trace.has_halves else flanks.z
    grid = np.array([[replace(flanks, z=z + j * dz).flank(t + i * dt).point for j in (-1, 0, 1)] for i in (-1, 0, 1)])
    normal = replace(flanks, z=z).flank(t).normal
    # In the section's own frame: real along the normal, imaginary along the profile.
    grid = (grid - grid[1, 1]) * normal.conj()
    by_t, by_z = (grid[2, 1] - grid[0, 1]) / (2 * dt), (grid[1, 2] - grid[1, 0]) / (2 * dz)
    lean = np.hypot(1, by_z.real)
    tt, zz = -(grid[2, 1] + grid[0, 1]).real / dt**2 / lean, -(grid[1, 2] + grid[1, 0]).real / dz**2 / lean
    tz = -(grid[2, 2] - grid[2, 0] - grid[0, 2] + grid[0, 0]).real / (4 * dt * dz) / lean
    speed, drift = by_t.imag, by_z.imag / by_t.imag
    twist = (tz - drift * tt) / (np.abs(speed) * lean) * -flanks.curve.outward.imag
    return np.array([tt / speed**2, (zz - 2 * drift * tz + drift**2 * tt) / lean**2, twist]), -by_z.real / lean


def principal(profile: Array, trace: Array, twist: Array) -> tuple[Array, Array]:
    """The larger and the smaller principal value."""
    mean, spread = (profile + trace) / 2, np.hypot((profile - trace) / 2, twist)
    return mean + spread, np.maximum(mean - spread, 0)
