"""Finite-element root stress of single teeth."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ..analysis.engagement import Engagement, curvature, engage
from ..numeric import Array
from ..parallel import Progress, mapped
from .elastic import Field, Model
from .forces import Duty
from .formulas import contacts, load_positions
from .segment import Segment

_MOST_SOLVES = 4  # at once; a 3D tooth takes up to a gigabyte
_SLICES = 48
_POSITIONS = 9  # of the line of contact, tried on each helical tooth


@dataclass(frozen=True)
class Grid:
    """`fineness` multiplies the elements along every direction; `solid` makes spur teeth 3D too."""

    fineness: float = 1.0
    solid: bool = False


@dataclass(frozen=True)
class Tooth:
    """The model of the tooth that carries one pair of flanks, and the way into its frame."""

    model: Model
    turn: complex

    def probes(self, both: Engagement, k: int, rows: Array, t: Array, far: bool = False) -> tuple[csr_matrix, Array]:
        """Unit normal forces on the flank at some rows; or, with `far`, the same motion read across the tooth.

        The second result is how far across that is.
        """
        flanks, segment = both.flanks[k].take(rows), self.model.segment
        cut, axial = flanks.flank(t[rows]), curvature(flanks, t[rows])[1][:, 0]
        points, inward = cut.point[:, 0] * self.turn, -cut.normal[:, 0] * self.turn * np.sqrt(1 - axial**2)
        z, u, depth = flanks.z[:, 0], np.empty(len(rows)), np.zeros(len(rows))
        for n, height in enumerate(z):
            u[n] = segment.locate(points[n : n + 1], height)[0]
            if far:
                u[n] = segment.across(u[n : n + 1], height)[0]
                depth[n] = abs(segment.edge(u[n : n + 1], height)[0] - points[n])
        return self.model.probes(u, z, np.column_stack([inward.real, inward.imag, -axial])), depth


def tooth_model(duty: Duty, k: int, n: int, grid: Grid) -> Tooth:
    """Gear k's tooth in pair of flanks n."""
    stage = duty.pair._stage
    layout, band = stage.layouts[k], duty.pair._made.bands[stage.layouts[k]][-1]
    number, turn = duty.tooth(k, n)
    layers = 0
    if grid.solid or not stage.trace.is_straight:
        wanted = max(
            3.0, min(2 + (band.top - band.bottom) / (4 * stage.normal_module), 8), min(3 + 3 * stage.overlap_ratio, 12)
        )
        layers = math.ceil(wanted * grid.fineness)
    segment = Segment(layout, band, number, 1 - 2 * k, grid.fineness * (0.55 if layers else 1.2))
    model = Model(segment, layers, duty.load.material(k), stage.trace.has_halves and band.bottom == 0)
    return Tooth(model, turn)


def slices(duty: Duty, count: int, reach: float = np.inf) -> tuple[Array, float]:
    """The middles and the width of equal slices of the face, no further than `reach` from its middle."""
    stage = duty.pair._stage
    low, high = stage.trace.face(stage.face)
    edges = np.linspace(max(low, -reach), min(high, reach), count + 1)
    return (edges[1:] + edges[:-1]) / 2, float(edges[1] - edges[0])


class Bending:
    """The load cases of a stage's teeth, ready to be solved one tooth at a time."""

    def __init__(self, duty: Duty, at_tip: bool, grid: Grid):
        self.duty, self.at_tip, self.grid = duty, at_tip, grid
        stage = duty.pair._stage
        flat = stage.trace.is_straight and not grid.solid
        self.width = 1.0 if flat else slices(duty, _SLICES)[1]
        self.both = engage(duty.pair, np.zeros(1) if flat else slices(duty, _SLICES)[0])
        self.cases = [self._cases(k) for k in (0, 1)]

    def _cases(self, k: int) -> list[tuple[Array, Array]]:
        """Per case and row: the flank parameter, and the normal force on that slice."""
        duty, both = self.duty, self.both
        flanks, cases = both.flanks[k], []

        def per_row(values: Array) -> Array:
            return np.repeat(duty.engagement.grouped(values)[:, len(duty.heights) // 2], both.sections, axis=0)

        if len(duty.heights) > 1 and not self.at_tip:
            first, last = both.grouped(both.start).min(axis=1), both.grouped(both.end).max(axis=1)
            for share in (np.arange(_POSITIONS) + 0.5) / _POSITIONS:
                s = np.repeat(first + (last - first) * share, both.sections, axis=0)
                touching = (s >= both.start) & (s <= both.end)
                cases.append((both.touch(k, s).t, touching * duty.force(s, both.touch(0, s)) / duty.carrying(s)))
        else:
            s, _ = load_positions(duty, k, self.at_tip)
            found = contacts(duty, s, alone=True)
            spread = np.maximum(1 - (flanks.z / per_row(found.long_axis)) ** 2, 0) + 1e-12
            spread = spread / np.repeat(both.grouped(spread).mean(axis=1), both.sections, axis=0)
            t = both.high[k] if self.at_tip else both.touch(k, per_row(s)).t
            cases.append((t, spread * per_row(found.force) / duty.face))
        return [(t, load * self.width / np.sqrt(1 - curvature(flanks, t)[1] ** 2)) for t, load in cases]

    def solve(self, job: tuple[int, int]) -> Field:
        """The worst case of gear k's tooth in pair n."""
        k, n = job
        tooth, rows = tooth_model(self.duty, k, n, self.grid), n * self.both.sections + np.arange(self.both.sections)
        forces = np.column_stack(
            [tooth.probes(self.both, k, rows, t)[0].T @ load[rows, 0] for t, load in self.cases[k]]
        )
        fields = map(tooth.model.field, forces.T, tooth.model.solve(forces).T)
        return max(fields, key=lambda field: field.root_stress)

    def solve_all(self, progress: Progress) -> tuple[Array, tuple[Field, Field]]:
        """The root stress by (gear, pair of flanks), and either gear's worst tooth."""
        count = len(self.both.start) // self.both.sections
        fields = mapped(self.solve, [(k, n) for k in (0, 1) for n in range(count)], progress, most=_MOST_SOLVES)
        stresses = np.reshape([field.root_stress for field in fields], (2, count))
        return stresses, (fields[stresses[0].argmax()], fields[count + stresses[1].argmax()])
