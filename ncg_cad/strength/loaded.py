"""Contact under load at one angle: how the teeth share it, and the pressure over each flank.

A flank gives way in two parts. The tooth bends, which finite elements give, read on its far
side; and it flattens between the two sides, as a half-space does. Pressures are found that
close the gaps wherever they act and carry the torque.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..analysis.engagement import Engagement, engage, principal
from ..errors import DesignError
from ..numeric import Array, cross, dot
from .bending import Grid, slices, tooth_model
from .forces import Duty
from .formulas import contacts
from .hertz import line_contact

_SLICES, _CELLS = 24, 15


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
class _Line:
    """The slices of one pair of flanks that are in contact."""

    tooth: int
    z: Array
    length: float  # of a slice, along the line
    gap: Array
    lever: Array  # torque per unit of normal force
    curvature: Array
    bending: Array  # (slice, slice)
    depths: tuple[Array, Array]


def loaded_contact(duty: Duty, angle: float, phi: float, torque: float, grid: Grid) -> LoadedContact:
    """`phi` is this stage's own driver angle, and `torque` is in N·mm."""
    stage = duty.pair._stage
    s, reach = float(stage.rolling.curve.arc(phi)), np.inf
    if stage.trace.has_point_contact:
        along = duty.engagement.start + (duty.engagement.end - duty.engagement.start) * np.linspace(0, 1, 9)
        reach = 1.5 * float(contacts(duty, along, alone=True).long_axis.max())
    heights, width = slices(duty, _SLICES, reach)
    both, lines = engage(duty.pair, heights), []
    ahead = (s - both.start) // duty.length if duty.closed else 0 * both.start
    for lap in range(int(ahead.min()) - 4 * duty.closed, int(ahead.max()) + 1):
        local = np.full_like(both.start, s - lap * duty.length)
        touching = both.grouped((local >= both.start) & (local <= both.end))[..., 0]
        for n in np.flatnonzero(touching.any(axis=1)):
            tooth = (n + lap * len(touching)) % stage.driver_teeth + 1
            lines.append(_line(duty, both, local, int(n), np.flatnonzero(touching[n]), width, int(tooth), grid))
    if not lines or torque <= 0:
        raise DesignError(f"no drive flank carries load at {angle:g}°; choose another angle")

    torque /= 1 + stage.trace.has_halves
    per_length = torque / sum(float(line.lever.sum()) * line.length for line in lines)
    halves = [1.5 * line_contact(np.array(per_length), line.curvature, duty.load.contact_modulus)[1] for line in lines]
    for _ in range(8):
        forces, wind_up = _solve(duty, lines, halves, torque)
        # Fit each strip to its contact, so that the cells resolve it.
        used = np.array([(force > 0).sum(axis=1).max() for force in forces])
        misfit = (used == _CELLS) | ((used > 0) & (used < 0.55 * _CELLS))
        if not misfit.any():
            break
        halves = [
            half * ((count + 3.5) / _CELLS if bad else 1) ** (1 + (count == _CELLS))
            for half, count, bad in zip(halves, used, misfit, strict=True)
        ]
    else:
        forces, wind_up = _solve(duty, lines, halves, torque)
    flanks = [
        FlankPressure(
            line.tooth,
            float(line.lever @ force.sum(axis=1) / torque),
            line.z,
            _across(half),
            force / (line.length * 2 * half[:, None] / _CELLS),
        )
        for line, half, force in zip(lines, halves, forces, strict=True)
    ]
    return LoadedContact(angle, tuple(flanks), float(np.degrees(wind_up)))


def _across(half: Array) -> Array:
    return half[:, None] * (2 * np.arange(_CELLS) + 1 - _CELLS) / _CELLS


def _line(duty: Duty, both: Engagement, s: Array, n: int, inside: Array, width: float, tooth: int, grid: Grid) -> _Line:
    rows, stage = n * both.sections + inside, duty.pair._stage
    touches = [both.touch(k, s) for k in (0, 1)]
    bending, depths = np.zeros((len(rows), len(rows))), []
    for k, touch in enumerate(touches):
        model = tooth_model(duty, k, n, Grid(grid.fineness, solid=True))
        (near, _), (far, depth) = (model.probes(both, k, rows, touch.t, side) for side in (False, True))
        bending += far @ model.model.solve(near.T.toarray())
        depths.append(depth)
    induced, axial = both.induced_curvature(touches)
    upright = np.sqrt(1 - axial[rows, 0] ** 2)
    facing = touches[0].facing[rows, 0]
    play = (
        stage.backlash
        / 2
        * stage.layouts[0].rack.backlash_factor(np.array(True), facing.real, stage.trace.transverse_factor)
    )
    gap = (dot(facing, (touches[1].offset - touches[0].offset)[rows, 0]) - play) * upright
    lever = np.abs(cross(touches[0].point, touches[0].normal))[rows, 0] * upright
    larger = np.maximum(principal(*induced)[0][rows, 0], 1e-6)
    return _Line(
        tooth,
        both.flanks[0].z[rows, 0],
        width / float(upright.mean()),
        gap,
        lever,
        larger,
        (bending + bending.T) / 2,
        (depths[0], depths[1]),
    )


def _rectangle(x: Array, y: Array, a: float, b: Array) -> Array:
    """The mean of 1/r over a rectangle of half-sides a and b, seen from (x, y): Love's solution."""
    total = np.zeros(np.broadcast_shapes(x.shape, y.shape))
    for i in (1, -1):
        for j in (1, -1):
            p, q = x + i * a, y + j * b
            total += i * j * (p * np.arcsinh(q / (np.abs(p) + 1e-12)) + q * np.arcsinh(p / (np.abs(q) + 1e-12)))
    return total / (4 * a * b)


def _compliance(duty: Duty, line: _Line, half: Array) -> Array:
    count = len(line.z)
    x, y = np.repeat((np.arange(count) + 0.5) * line.length, _CELLS), _across(half).ravel()
    total = np.kron(line.bending, np.ones((_CELLS, _CELLS)))
    # Images beyond either end stand for the free faces, which a half-space lacks.
    for source in (x, -x, 2 * count * line.length - x):
        along = x[:, None] - source
        total += _rectangle(along, y[:, None] - y, line.length / 2, np.repeat(half, _CELLS) / _CELLS) / (
            np.pi * duty.load.contact_modulus
        )
        for k, depths in enumerate(line.depths):
            (modulus, ratio), depth = duty.load.material(k), np.repeat(depths, _CELLS)[:, None] + 1e-6
            ends = [(along + side * line.length / 2) / depth for side in (1, -1)]
            below = [2 * (1 - ratio) * np.arcsinh(end) + end / np.hypot(1, end) for end in ends]
            total -= (1 + ratio) / (2 * np.pi * modulus) * (below[0] - below[1]) / line.length
    return total


def _solve(duty: Duty, lines: list[_Line], halves: list[Array], torque: float) -> tuple[list[Array], float]:
    """The force on each cell, and the driver's wind-up, by an active set."""
    compliance = block_diag(*(_compliance(duty, line, half) for line, half in zip(lines, halves, strict=True)))
    gap = np.concatenate(
        [
            (line.gap[:, None] + line.curvature[:, None] * _across(half) ** 2 / 2).ravel()
            for line, half in zip(lines, halves, strict=True)
        ]
    )
    lever = np.repeat(np.concatenate([line.lever for line in lines]), _CELLS)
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
            return np.split(force.reshape(-1, _CELLS), cuts), float(wind_up)
    raise DesignError("the loaded contact did not settle at this angle; try one a little further on")
