"""The curvature of a flank's surface, by central differences of the exact envelope."""

from dataclasses import replace

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.teeth.envelope import Flanks

_PARAMETER_STEP = 2e-3  # of the flank's parameter
_AXIAL_STEP = 0.02  # modules
_CUSP_OFFSET = 0.02  # a cycloid's curvature is infinite on the pitch curve, so it is judged this far beside it


def flank_curvature(flanks: Flanks, t: Array) -> tuple[Array, Array]:
    """The surface's curvature, convex positive, and the normal's part along Z.

    The first axis has three components: along the profile, along the trace at right angles to it,
    and the twist between the two, with the profile pointing towards the mate.
    """
    dt = _PARAMETER_STEP
    dz = _AXIAL_STEP * flanks.rack.module
    if flanks.rack.breakpoints:
        t = np.where(np.abs(t) < _CUSP_OFFSET, np.copysign(_CUSP_OFFSET, t), t)
    z = np.maximum(flanks.z, dz) if flanks.trace.has_halves else flanks.z  # the crease is no part of either half
    sections = [replace(flanks, z=z + j * dz) for j in ((0,) if flanks.is_prism else (-1, 0, 1))]
    cuts = [own.flank(np.array([t - dt, t, t + dt])) for own in sections]
    # (step in t, step in z, ...), in the section's own frame: real along the normal, imaginary along the profile.
    grid = np.broadcast_to(np.stack([cut.point for cut in cuts], axis=1), (3, 3, *cuts[0].point.shape[1:]))
    grid = (grid - grid[1, 1]) * cuts[len(cuts) // 2].normal[1].conj()

    by_t = (grid[2, 1] - grid[0, 1]) / (2 * dt)
    by_z = (grid[1, 2] - grid[1, 0]) / (2 * dz)
    lean = np.hypot(1, by_z.real)  # 1 / cos of the base helix angle
    # The second fundamental form, in t and z.
    tt = -(grid[2, 1] + grid[0, 1]).real / dt**2 / lean
    zz = -(grid[1, 2] + grid[1, 0]).real / dz**2 / lean
    tz = -(grid[2, 2] - grid[2, 0] - grid[0, 2] + grid[0, 0]).real / (4 * dt * dz) / lean
    # A line of constant t drifts along the profile, so that drift is taken out of the trace's direction.
    speed, drift = by_t.imag, by_z.imag / by_t.imag
    along_trace = (zz - 2 * drift * tz + drift**2 * tt) / lean**2
    twist = (tz - drift * tt) / (np.abs(speed) * lean) * -flanks.centrode.outward.imag
    return np.array([tt / speed**2, along_trace, twist]), -by_z.real / lean


def principal_curvatures(profile: Array, trace: Array, twist: Array) -> tuple[Array, Array]:
    """The larger and the smaller principal value."""
    mean, radius = (profile + trace) / 2, np.hypot((profile - trace) / 2, twist)  # of Mohr's circle
    return mean + radius, np.maximum(mean - radius, 0)
