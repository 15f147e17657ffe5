"""The curvature of a flank's surface, from its second fundamental form.

The exact envelope is sampled on a 3 × 3 stencil in the flank parameter t and the axial position z, and its derivatives
are taken by central differences.
"""

from dataclasses import replace

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.teeth.envelope import Flanks

_PARAMETER_STEP = 2e-3  # the stencil's step in the flank parameter
_AXIAL_STEP = 0.02  # the stencil's step along z, in modules
# A cycloid's curvature is infinite on the pitch curve, so it is never evaluated at a smaller |t| than this.
CUSP_OFFSET = 0.02


def flank_curvature(flanks: Flanks, t: Array) -> tuple[Array, Array]:
    """Return the curvature tensor of the flanks at the parameters `t`, and the Z component of their unit normal.

    The tensor is in 1/mm, and is positive where a flank is convex. It has a further first axis with three components:
    the normal curvature along the profile, the normal curvature along the trace at right angles to the profile, and
    the twist between the two. The twist's sign is for a profile direction that points towards the mate.
    """
    dt = _PARAMETER_STEP
    dz = _AXIAL_STEP * flanks.rack.module
    if flanks.rack.breakpoints:
        t = np.where(np.abs(t) < CUSP_OFFSET, np.copysign(CUSP_OFFSET, t), t)
    # The stencil must not reach across the crease in the middle of a herringbone.
    z = np.maximum(flanks.z, dz) if flanks.trace.has_halves else flanks.z
    steps = np.array([-1, 0, 1]).reshape(3, *[1] * t.ndim)
    samples = replace(flanks, z=z if flanks.is_prism else z + dz * steps).flank((t + dt * steps)[:, None])
    # The stencil has the axes (step in t, step in z, ...). It is moved into the frame of its middle point, in which the
    # real part lies along the transverse normal, and the imaginary part along the profile.
    stencil = np.broadcast_to(samples.point, (3, 3, *samples.point.shape[2:]))
    stencil = (stencil - stencil[1, 1]) * samples.normal[1, samples.normal.shape[1] // 2].conj()

    r_t = (stencil[2, 1] - stencil[0, 1]) / (2 * dt)
    r_z = (stencil[1, 2] - stencil[1, 0]) / (2 * dz)
    sec_beta_b = np.hypot(1, r_z.real)  # 1 / cos of the base helix angle
    # These are the coefficients of the second fundamental form, in t and z.
    b_tt = -(stencil[2, 1] + stencil[0, 1]).real / dt**2 / sec_beta_b
    b_zz = -(stencil[1, 2] + stencil[1, 0]).real / dz**2 / sec_beta_b
    b_tz = -(stencil[2, 2] - stencil[2, 0] - stencil[0, 2] + stencil[0, 0]).real / (4 * dt * dz) / sec_beta_b
    # A line of constant t drifts along the profile as z rises. The trace's direction is that line less the drift.
    length_per_t, drift = r_t.imag, r_z.imag / r_t.imag
    trace_curvature = (b_zz - 2 * drift * b_tz + drift**2 * b_tt) / sec_beta_b**2
    twist = (b_tz - drift * b_tt) / (np.abs(length_per_t) * sec_beta_b) * -flanks.centrode.outward.imag
    return np.array([b_tt / length_per_t**2, trace_curvature, twist]), -r_z.real / sec_beta_b


def principal_curvatures(profile: Array, trace: Array, twist: Array) -> tuple[Array, Array]:
    """Return the larger and the smaller principal value of a curvature tensor. A negative smaller one is given as 0.

    The arguments are the tensor's three components, as `flank_curvature` returns them.
    """
    center, radius = (profile + trace) / 2, np.hypot((profile - trace) / 2, twist)  # those of Mohr's circle
    return center + radius, np.maximum(center - radius, 0)
