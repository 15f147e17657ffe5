"""Loaded tooth contact analysis at one angle: how the teeth share the load, and the pressure over each flank.

The method is that of influence coefficients. A strip round each line of contact is divided into slices across the face,
and each slice into cells. A flank gives way in two parts. The tooth bends, which finite elements give, as read on its
unloaded side. It also flattens between its two sides, as an elastic half-space does. An active set method then finds
the cell forces that carry the torque and close the gap wherever they act.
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
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, cross, dot

from .options import FemOptions
from .tooth_root import build_tooth_model, flank_load_matrix

_SLICES = 24  # the number of slices across the face width
_CELLS_ACROSS = 15  # the number of cells in each slice, across the line of contact
_PERIODS_BEHIND = 4  # the number of earlier periods of the mesh whose pairs of flanks may still be in contact


@dataclass(frozen=True)
class FlankPressure:
    """The contact pressure on one of the driver's teeth, on a grid of cells round its line of contact.

    tooth: the tooth's number, counted from 1.
    share: the fraction of the torque that the tooth carries.
    z: the distance of each slice from mid-face, in mm. Only slices that are in contact are listed, and of a herringbone
        only those of the upper half.
    across: the distance along the flank from the line of contact to each cell, in mm, with the axes (slice, cell).
    pressure: the pressure on each cell, in MPa, with the axes (slice, cell).
    """

    tooth: int
    share: float
    z: Array
    across: Array
    pressure: Array


@dataclass(frozen=True)
class LoadedContact:
    """The contact of one mesh under load at one input angle, without the load factors.

    angle: the input's angle, in degrees.
    flanks: a `FlankPressure` for each of the driver's teeth that is in mesh.
    deflection: the driver's wind-up, which is the angle by which it turns further because the teeth give way, in
        degrees.
    """

    angle: float
    flanks: tuple[FlankPressure, ...]
    deflection: float

    @property
    def peak_pressure(self) -> float:
        """The highest pressure on any flank, in MPa."""
        return max(float(flank.pressure.max()) for flank in self.flanks)


@dataclass(frozen=True)
class _ContactLine:
    """The line of contact of one pair of flanks. Arrays run over the slices that are in contact."""

    tooth: int  # the number of the driver's tooth
    z: Array  # mm from mid-face
    slice_length: float  # the length of one slice along the line, in mm
    gap: Array  # the gap along the normal between the unloaded flanks, in mm
    lever: Array  # the driver's torque for each N of normal force, in mm
    curvature: Array  # the sum of both flanks' curvatures across the line, in 1/mm
    bending_compliance: Array  # that of both teeth together, in mm/N, with the axes (slice, slice)
    tooth_thicknesses: tuple[Array, Array]  # those of the driver's and the mate's tooth at the contact, in mm


def solve_loaded_contact(
    loaded_mesh: LoadedMesh, angle: float, s: float, torque: float, fem_options: FemOptions
) -> LoadedContact:
    """Solve the contact where the mesh has rolled the arc length `s`, and its driver carries a `torque` in N·mm.

    `angle` is the input's angle there, in degrees, and is only reported. DesignError is raised if these flanks carry no
    load at that moment, or if the solver does not converge.
    """
    max_z, period = np.inf, loaded_mesh.mesh.period or 0.0
    if loaded_mesh.trace.has_point_contact:  # keep the slices to where the contact ellipse can be
        start, end = loaded_mesh.engagement.start, loaded_mesh.engagement.end
        path_s = start + (end - start) * np.linspace(0, 1, 9)
        max_z = 1.5 * float(
            hertz_contacts(loaded_mesh, path_s, width=loaded_mesh.effective_width).semi_major_axis.max()
        )
    heights, slice_width = loaded_mesh.face_slices(_SLICES, max_z)
    engagement = engage_flanks(loaded_mesh.checked_mesh, heights, loaded_mesh.side)
    # Find every pair of flanks that is in contact. The engagement has the pairs of one period, which stand for all.
    lines = []
    period_indices = range(1)
    torque *= loaded_mesh.side
    if period:
        periods_since_start = (s - engagement.start) // period
        period_indices = range(int(periods_since_start.min()) - _PERIODS_BEHIND, int(periods_since_start.max()) + 1)
    for period_index in period_indices:
        local_s = np.full_like(engagement.start, s - period_index * period)
        # This has the axes (pair, slice).
        is_in_contact = engagement.group_by_pair((local_s >= engagement.start) & (local_s <= engagement.end))[..., 0]
        for pair_index in np.flatnonzero(is_in_contact.any(axis=1)):
            tooth_number = engagement.tooth_numbers(0)[pair_index] + period_index * len(is_in_contact)
            tooth = int(loaded_mesh.mesh.driver.wrap_numbers(tooth_number))
            slice_indices = np.flatnonzero(is_in_contact[pair_index])
            lines.append(
                _contact_line(
                    loaded_mesh, engagement, local_s, int(pair_index), slice_indices, slice_width, tooth, fem_options
                )
            )
    if not lines or torque <= 0:
        raise DesignError(
            f"the flanks that normally carry the load carry none at an input angle of {format_number(angle, 6)}°; "
            "choose another angle",
            code="cannot-be-rated",
        )

    torque /= 2 if loaded_mesh.trace.has_halves else 1  # only the upper half of a herringbone is modelled
    # Start with strips that are 1.5 times as wide as the Hertz contact would be under an even load.
    mean_line_load = torque / sum(float(line.lever.sum()) * line.slice_length for line in lines)
    half_widths = [
        1.5 * line_contact(np.array(mean_line_load), line.curvature, loaded_mesh.load.contact_modulus)[1]
        for line in lines
    ]
    for _ in range(8):
        cell_forces, wind_up = _solve_cell_forces(loaded_mesh, lines, half_widths, torque)
        # Widen a strip that the contact fills, and narrow one in which too few cells carry load to resolve it.
        loaded_counts = np.array([(forces > 0).sum(axis=1).max() for forces in cell_forces])
        needs_resizing = (loaded_counts == _CELLS_ACROSS) | (
            (loaded_counts > 0) & (loaded_counts < 0.55 * _CELLS_ACROSS)
        )
        if not needs_resizing.any():
            break
        # The factor is squared for a full strip, whose contact may be wider still.
        half_widths = [
            half_width * ((count + 3.5) / _CELLS_ACROSS if resize else 1) ** (1 + (count == _CELLS_ACROSS))
            for half_width, count, resize in zip(half_widths, loaded_counts, needs_resizing, strict=True)
        ]
    else:
        cell_forces, wind_up = _solve_cell_forces(loaded_mesh, lines, half_widths, torque)
    flanks = [
        FlankPressure(
            line.tooth,
            float(line.lever @ forces.sum(axis=1) / torque),
            line.z,
            _cell_centers(half_width),
            forces / (line.slice_length * 2 * half_width[:, None] / _CELLS_ACROSS),
        )
        for line, half_width, forces in zip(lines, half_widths, cell_forces, strict=True)
    ]
    return LoadedContact(angle, tuple(flanks), float(np.degrees(wind_up)))


def _cell_centers(half_width: Array) -> Array:
    """Return each cell's distance from the line of contact, as (slice, cell), given the strip's half-width by slice."""
    return half_width[:, None] * (2 * np.arange(_CELLS_ACROSS) + 1 - _CELLS_ACROSS) / _CELLS_ACROSS


def _contact_line(
    loaded_mesh: LoadedMesh,
    engagement: Engagement,
    s: Array,
    pair_index: int,
    slice_indices: Array,
    slice_width: float,
    tooth: int,
    fem_options: FemOptions,
) -> _ContactLine:
    """Return the geometry and the bending compliance of one pair's line of contact, by solving both teeth in 3D.

    `engagement` has one section for each slice of the face, and `s` is the arc length as a column over its rows.
    `slice_indices` are the slices in which this pair is in contact, and `tooth` is the number of the driver's tooth.
    """
    rows = pair_index * engagement.section_count + slice_indices
    mesh = loaded_mesh.mesh
    contacts = [engagement.contact_at(k, s) for k in (0, 1)]
    compliance, thicknesses = np.zeros((len(rows), len(rows))), []
    for gear_index, contact in enumerate(contacts):
        model = build_tooth_model(loaded_mesh, gear_index, pair_index, replace(fem_options, solid=True))
        # Push on the loaded flank and read the displacement on the far side, which leaves out the local flattening.
        (loaded_side, _), (far_side, thickness) = (
            flank_load_matrix(model, engagement.flanks[gear_index].take(rows), contact.t[rows], on_far_side)
            for on_far_side in (False, True)
        )
        compliance += far_side @ model.solve(loaded_side.T.toarray())
        thicknesses.append(thickness)
    induced_curvature, normal_z = engagement.induced_curvature(contacts)
    cos_beta_b = np.sqrt(1 - normal_z[rows, 0] ** 2)
    local_normal = contacts[0].local_normal[rows, 0]
    # The flanks were generated with half of the backlash on this side, which the load takes up.
    half_backlash = mesh.backlash / 2 * mesh.backlash_factor(np.array(loaded_mesh.side > 0), local_normal.real)
    gap = (
        dot(local_normal, (contacts[1].offset - contacts[0].offset)[rows, 0])
        - half_backlash
        + engagement.tip_relief(contacts)[rows, 0]
    ) * cos_beta_b
    lever = np.abs(cross(contacts[0].point, contacts[0].normal))[rows, 0] * cos_beta_b
    max_curvature = np.maximum(principal_curvatures(*induced_curvature)[0][rows, 0], 1e-6)
    return _ContactLine(
        tooth,
        engagement.flanks[0].z[rows, 0],
        slice_width / float(cos_beta_b.mean()),
        gap,
        lever,
        max_curvature,
        (compliance + compliance.T) / 2,
        (thicknesses[0], thicknesses[1]),
    )


def _love_influence(x: Array, y: Array, a: float, b: Array) -> Array:
    """Return the mean of 1/r over a rectangle with the half-sides a and b, seen from (x, y) relative to its centre.

    This is Love's solution. Divided by π times the contact modulus, it is the displacement at (x, y) that a unit force
    causes if it is spread evenly over the rectangle.
    """
    integral = np.zeros(np.broadcast_shapes(x.shape, y.shape))
    for sign_x in (1, -1):
        for sign_y in (1, -1):
            dx, dy = x + sign_x * a, y + sign_y * b  # from one corner of the rectangle
            integral += (
                sign_x
                * sign_y
                * (dx * np.arcsinh(dy / (np.abs(dx) + 1e-12)) + dy * np.arcsinh(dx / (np.abs(dy) + 1e-12)))
            )
    return integral / (4 * a * b)


def _compliance_matrix(loaded_mesh: LoadedMesh, line: _ContactLine, half_width: Array) -> Array:
    """Return the gap in mm that opens at each cell of a strip for 1 N on each other cell, as a square matrix.

    `half_width` is that of the strip in each slice, in mm. The cells are numbered slice by slice.
    """
    slice_count = len(line.z)
    x = np.repeat((np.arange(slice_count) + 0.5) * line.slice_length, _CELLS_ACROSS)  # along the line of contact
    y = _cell_centers(half_width).ravel()
    compliance = np.kron(line.bending_compliance, np.ones((_CELLS_ACROSS, _CELLS_ACROSS)))
    # Mirror images of the cells beyond either end of the line stand for the free faces, which a half-space lacks.
    for source_x in (x, -x, 2 * slice_count * line.slice_length - x):
        dx = x[:, None] - source_x
        compliance += _love_influence(
            dx, y[:, None] - y, line.slice_length / 2, np.repeat(half_width, _CELLS_ACROSS) / _CELLS_ACROSS
        ) / (np.pi * loaded_mesh.load.contact_modulus)
        # The bending was read on the tooth's far side, so the half-space's displacement at that depth is taken off.
        # It is Boussinesq's solution, integrated along the length of the loaded slice.
        for gear_index, thicknesses in enumerate(line.tooth_thicknesses):
            (E, nu) = loaded_mesh.load.material(gear_index)
            depth = np.repeat(thicknesses, _CELLS_ACROSS)[:, None] + 1e-6
            ends = [(dx + sign * line.slice_length / 2) / depth for sign in (1, -1)]
            antiderivatives = [2 * (1 - nu) * np.arcsinh(end) + end / np.hypot(1, end) for end in ends]
            compliance -= (1 + nu) / (2 * np.pi * E) * (antiderivatives[0] - antiderivatives[1]) / line.slice_length
    return compliance


def _solve_cell_forces(
    loaded_mesh: LoadedMesh, lines: list[_ContactLine], half_widths: list[Array], torque: float
) -> tuple[list[Array], float]:
    """Return the forces in N on the cells of each line, as (slice, cell), and the driver's wind-up in radians.

    The method is an active set. The forces on the active cells close their gaps exactly, and carry the `torque` in
    N·mm. Cells that would pull are dropped and cells that overlap are added, until there are none of either.
    """
    compliance = block_diag(
        *(
            _compliance_matrix(loaded_mesh, line, half_width)
            for line, half_width in zip(lines, half_widths, strict=True)
        )
    )
    # To either side of the line of contact, the gap grows as a parabola.
    gap = np.concatenate(
        [
            (line.gap[:, None] + line.curvature[:, None] * _cell_centers(half_width) ** 2 / 2).ravel()
            for line, half_width in zip(lines, half_widths, strict=True)
        ]
    )
    lever = np.repeat(np.concatenate([line.lever for line in lines]), _CELLS_ACROSS)
    is_active = np.ones(len(gap), dtype=bool)
    for _ in range(80):
        # On the active cells, compliance · forces = wind_up · lever − gap. The torque then decides the wind-up.
        forces_per_radian, gap_forces = np.linalg.solve(
            compliance[np.ix_(is_active, is_active)], np.column_stack([lever, gap])[is_active]
        ).T
        wind_up = (torque + lever[is_active] @ gap_forces) / (lever[is_active] @ forces_per_radian)
        forces = np.zeros(len(gap))
        forces[is_active] = wind_up * forces_per_radian - gap_forces
        overlaps = ~is_active & (gap + compliance @ forces - wind_up * lever < -1e-9)
        if (forces < 0).any():
            is_active = forces > 0
        elif overlaps.any():
            is_active = is_active | overlaps
        else:
            line_starts = np.cumsum([len(line.z) for line in lines])[:-1]
            return np.split(forces.reshape(-1, _CELLS_ACROSS), line_starts), float(wind_up)
    raise DesignError(
        "the solver for the contact pressure did not converge at this angle; try a slightly different angle",
        code="cannot-be-rated",
    )
