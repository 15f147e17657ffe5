"""Contact under load at one angle: how the teeth share it, and the pressure over each flank.

A flank gives way in two parts. The tooth bends, which finite elements give, read on its far
side; and it flattens between the two sides, as a half-space does. Pressures are found that
close the gaps wherever they act and carry the torque.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ncg_cad.analysis.flanks.curvature import principal_curvatures
from ncg_cad.analysis.flanks.engagement import Engagement, engage_flanks
from ncg_cad.analysis.strength.forces.loaded_mesh import LoadedMesh
from ncg_cad.analysis.strength.formulas.contact import hertz_contacts
from ncg_cad.analysis.strength.formulas.hertz import line_contact
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, cross, dot

from .options import FemOptions
from .tooth_root import build_tooth_model, flank_load_matrix

_SLICES = 24  # along a line of contact
_CELLS_ACROSS = 15  # across it
_PERIODS_BEHIND = 4  # periods of the mesh whose pairs may still be in contact


@dataclass(frozen=True)
class FlankPressure:
    """One of the driver's teeth.

    `pressure` is (slice, cell) in MPa, at `z` from mid-face and `across` the line of contact, in mm.
    """

    tooth: int
    share: float  # of the torque
    z: Array
    across: Array
    pressure: Array


@dataclass(frozen=True)
class LoadedContact:
    """`angle` is the input's and `deflection` the driver's wind-up, both in degrees. No load factors are applied."""

    angle: float
    flanks: tuple[FlankPressure, ...]
    deflection: float

    @property
    def peak_pressure(self) -> float:
        return max(float(flank.pressure.max()) for flank in self.flanks)


@dataclass(frozen=True)
class _ContactLine:
    """The slices of one pair of flanks that are in contact."""

    tooth: int
    z: Array
    slice_length: float  # of a slice, along the line
    gap: Array
    lever: Array  # torque per unit of normal force
    curvature: Array
    bending_compliance: Array  # (slice, slice)
    tooth_thicknesses: tuple[Array, Array]


def solve_loaded_contact(
    loading: LoadedMesh, angle: float, s: float, torque: float, elements: FemOptions
) -> LoadedContact:
    """At the input `angle`, where the mesh has rolled to s and its driver carries `torque` in N·mm."""
    reach, period = np.inf, loading.mesh.period or 0.0
    if loading.trace.has_point_contact:  # the slices are kept to where the ellipse can be
        along = loading.engagement.start + (loading.engagement.end - loading.engagement.start) * np.linspace(0, 1, 9)
        reach = 1.5 * float(hertz_contacts(loading, along, width=loading.effective_width).semi_major_axis.max())
    heights, width = loading.face_slices(_SLICES, reach)
    both = engage_flanks(loading.checked_mesh, heights, loading.side)
    lines = []
    laps = range(1)
    torque *= loading.side
    if period:
        ahead = (s - both.start) // period
        laps = range(int(ahead.min()) - _PERIODS_BEHIND, int(ahead.max()) + 1)
    for lap in laps:
        local = np.full_like(both.start, s - lap * period)
        touching = both.group_by_pair((local >= both.start) & (local <= both.end))[..., 0]  # (pair, slice)
        for n in np.flatnonzero(touching.any(axis=1)):
            tooth = int(loading.mesh.driver.wrap_numbers(both.tooth_numbers(0)[n] + lap * len(touching)))
            lines.append(
                _contact_line(loading, both, local, int(n), np.flatnonzero(touching[n]), width, tooth, elements)
            )
    if not lines or torque <= 0:
        raise DesignError(
            f"the flanks that carry the load are unloaded at {angle:g}°; choose another angle", code="cannot-be-rated"
        )

    torque /= 2 if loading.trace.has_halves else 1
    per_length = torque / sum(float(line.lever.sum()) * line.slice_length for line in lines)
    halves = [
        1.5 * line_contact(np.array(per_length), line.curvature, loading.load.contact_modulus)[1] for line in lines
    ]
    for _ in range(8):
        forces, wind_up = _solve_cell_forces(loading, lines, halves, torque)
        # Fit each strip to its contact, so that the cells resolve it.
        used = np.array([(force > 0).sum(axis=1).max() for force in forces])
        misfit = (used == _CELLS_ACROSS) | ((used > 0) & (used < 0.55 * _CELLS_ACROSS))
        if not misfit.any():
            break
        halves = [
            half * ((count + 3.5) / _CELLS_ACROSS if bad else 1) ** (1 + (count == _CELLS_ACROSS))
            for half, count, bad in zip(halves, used, misfit, strict=True)
        ]
    else:
        forces, wind_up = _solve_cell_forces(loading, lines, halves, torque)
    flanks = [
        FlankPressure(
            line.tooth,
            float(line.lever @ force.sum(axis=1) / torque),
            line.z,
            _cell_centers(half),
            force / (line.slice_length * 2 * half[:, None] / _CELLS_ACROSS),
        )
        for line, half, force in zip(lines, halves, forces, strict=True)
    ]
    return LoadedContact(angle, tuple(flanks), float(np.degrees(wind_up)))


def _cell_centers(half: Array) -> Array:
    return half[:, None] * (2 * np.arange(_CELLS_ACROSS) + 1 - _CELLS_ACROSS) / _CELLS_ACROSS


def _contact_line(
    loading: LoadedMesh,
    both: Engagement,
    s: Array,
    n: int,
    inside: Array,
    width: float,
    tooth: int,
    elements: FemOptions,
) -> _ContactLine:
    """Pair n at the length s, in the slices that are `inside` its contact."""
    rows = n * both.section_count + inside
    mesh = loading.mesh
    touches = [both.contact_at(k, s) for k in (0, 1)]
    bending, depths = np.zeros((len(rows), len(rows))), []
    for k, touch in enumerate(touches):
        model = build_tooth_model(loading, k, n, replace(elements, solid=True))
        (near, _), (far, depth) = (
            flank_load_matrix(model, both.flanks[k].take(rows), touch.t[rows], far) for far in (False, True)
        )
        bending += far @ model.solve(near.T.toarray())
        depths.append(depth)
    induced, axial = both.induced_curvature(touches)
    upright = np.sqrt(1 - axial[rows, 0] ** 2)  # cos of the base helix angle
    facing = touches[0].local_normal[rows, 0]
    play = mesh.backlash / 2 * mesh.backlash_factor(np.array(loading.side > 0), facing.real)
    gap = (
        dot(facing, (touches[1].offset - touches[0].offset)[rows, 0]) - play + both.tip_relief(touches)[rows, 0]
    ) * upright
    lever = np.abs(cross(touches[0].point, touches[0].normal))[rows, 0] * upright
    larger = np.maximum(principal_curvatures(*induced)[0][rows, 0], 1e-6)
    return _ContactLine(
        tooth,
        both.flanks[0].z[rows, 0],
        width / float(upright.mean()),
        gap,
        lever,
        larger,
        (bending + bending.T) / 2,
        (depths[0], depths[1]),
    )


def _love_influence(x: Array, y: Array, a: float, b: Array) -> Array:
    """The mean of 1/r over a rectangle of half-sides a and b, seen from (x, y): Love's solution."""
    total = np.zeros(np.broadcast_shapes(x.shape, y.shape))
    for i in (1, -1):
        for j in (1, -1):
            p, q = x + i * a, y + j * b
            total += i * j * (p * np.arcsinh(q / (np.abs(p) + 1e-12)) + q * np.arcsinh(p / (np.abs(q) + 1e-12)))
    return total / (4 * a * b)


def _compliance_matrix(loading: LoadedMesh, line: _ContactLine, half: Array) -> Array:
    """(cell, cell): the gap that opens at one cell for a unit force on another."""
    count = len(line.z)
    x = np.repeat((np.arange(count) + 0.5) * line.slice_length, _CELLS_ACROSS)
    y = _cell_centers(half).ravel()
    total = np.kron(line.bending_compliance, np.ones((_CELLS_ACROSS, _CELLS_ACROSS)))
    # Images beyond either end stand for the free faces, which a half-space lacks.
    for source in (x, -x, 2 * count * line.slice_length - x):
        along = x[:, None] - source
        total += _love_influence(
            along, y[:, None] - y, line.slice_length / 2, np.repeat(half, _CELLS_ACROSS) / _CELLS_ACROSS
        ) / (np.pi * loading.load.contact_modulus)
        # The bending was read at the tooth's far side, so the half-space's own motion that deep is taken off.
        for k, depths in enumerate(line.tooth_thicknesses):
            (modulus, ratio) = loading.load.material(k)
            depth = np.repeat(depths, _CELLS_ACROSS)[:, None] + 1e-6
            ends = [(along + side * line.slice_length / 2) / depth for side in (1, -1)]
            below = [2 * (1 - ratio) * np.arcsinh(end) + end / np.hypot(1, end) for end in ends]
            total -= (1 + ratio) / (2 * np.pi * modulus) * (below[0] - below[1]) / line.slice_length
    return total


def _solve_cell_forces(
    loading: LoadedMesh, lines: list[_ContactLine], halves: list[Array], torque: float
) -> tuple[list[Array], float]:
    """The force on each cell, and the driver's wind-up, by an active set."""
    compliance = block_diag(
        *(_compliance_matrix(loading, line, half) for line, half in zip(lines, halves, strict=True))
    )
    gap = np.concatenate(
        [
            (line.gap[:, None] + line.curvature[:, None] * _cell_centers(half) ** 2 / 2).ravel()
            for line, half in zip(lines, halves, strict=True)
        ]
    )
    lever = np.repeat(np.concatenate([line.lever for line in lines]), _CELLS_ACROSS)
    active = np.ones(len(gap), dtype=bool)
    for _ in range(80):
        per_turn, offset = np.linalg.solve(compliance[np.ix_(active, active)], np.column_stack([lever, gap])[active]).T
        wind_up = (torque + lever[active] @ offset) / (lever[active] @ per_turn)
        force = np.zeros(len(gap))
        force[active] = wind_up * per_turn - offset
        overlap = ~active & (gap + compliance @ force - wind_up * lever < -1e-9)
        if (force < 0).any():
            active = force > 0
        elif overlap.any():
            active = active | overlap
        else:
            cuts = np.cumsum([len(line.z) for line in lines])[:-1]
            return np.split(force.reshape(-1, _CELLS_ACROSS), cuts), float(wind_up)
    raise DesignError(
        "the loaded contact did not settle at this angle; try one a little further on", code="cannot-be-rated"
    )
