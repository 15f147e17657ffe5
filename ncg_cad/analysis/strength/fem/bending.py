"""Finite-element root stress of single teeth.

Each tooth is cut out with its neighbours, loaded along its line of contact at the positions that
may bend it worst, and searched for the largest principal stress on its loaded fillet.
"""

import math
from functools import cache

import numpy as np
from scipy.sparse import csr_matrix
from threadpoolctl import threadpool_limits

from ncg_cad.analysis.flanks.curvature import curvature
from ncg_cad.analysis.flanks.engagement import engage
from ncg_cad.analysis.strength.forces.loading import LoadedMesh
from ncg_cad.analysis.strength.formulas.contact import contacts
from ncg_cad.analysis.strength.formulas.root import load_positions
from ncg_cad.base.numeric import Array
from ncg_cad.base.parallel import ProgressCallback, parallel_map
from ncg_cad.base.processes import can_fork, is_worker
from ncg_cad.teeth.envelope import Flanks

from .elastic import Field, Model
from .fineness import Elements
from .segment import Segment

_MOST_SOLVES = 4  # at once; a 3D tooth takes up to a gigabyte
_FEW_FLAT, _FEW_FLAT_TO_SPAWN = 12, 40  # so few 2D teeth do not repay forking, or starting fresh processes
_SLICES = 48  # of the face, each with a point force
_FINENESS_2D, _FINENESS_3D = 1.2, 0.55  # at which twice as many elements change the stress by under 2 %
_POSITIONS = 9  # of the line of contact, tried on each helical tooth


@cache
def _one_core_each() -> None:
    if is_worker():
        threadpool_limits(1)


def probes(model: Model, flanks: Flanks, t: Array, far: bool = False) -> tuple[csr_matrix, Array]:
    """Unit normal forces on a flank in some sections; or, with `far`, the same motion read across the tooth.

    The second result is how far across that is.
    """
    segment, cut, axial = model.segment, flanks.flank(t), curvature(flanks, t)[1][:, 0]
    points, inward = cut.point[:, 0], -cut.normal[:, 0] * np.sqrt(1 - axial**2)
    z, u, depth = flanks.z[:, 0], np.empty(len(t)), np.zeros(len(t))
    for n, height in enumerate(z):
        u[n] = segment.locate(points[n : n + 1], height)[0]
        if far:
            u[n] = segment.across(u[n : n + 1], height)[0]
            depth[n] = abs(segment.edge(u[n : n + 1], height)[0] - points[n])
    return model.probes(u, z, np.column_stack([inward.real, inward.imag, -axial])), depth


def tooth_model(loading: LoadedMesh, k: int, n: int, elements: Elements) -> Model:
    """Gear k's tooth in pair of flanks n."""
    part = loading.checked.parts[k]
    layout, band, layers = part.layout, part.generated_bands[-1], 0
    if elements.solid or not layout.is_prism:
        # A layer for every four modules of face, and three for every pitch that the tooth advances.
        for_width, for_helix = 2 + (band.top - band.bottom) / (4 * part.module), 3 + 3 * loading.mesh.overlap_ratio
        layers = math.ceil(max(3.0, min(for_width, 8), min(for_helix, 12)) * elements.fineness)
    tooth = int(layout.wrap_numbers(loading.engagement.teeth(k)[n]))
    fineness = elements.fineness * (_FINENESS_3D if layers else _FINENESS_2D)
    segment = Segment(layout, band, tooth, side=loading.side * (1 - 2 * k), fineness=fineness, mesher=elements.mesher)
    return Model(segment, layers, loading.load.material(k), mirrored=loading.trace.has_halves and band.bottom == 0)


class Bending:
    """The load cases of a stage's teeth, ready to be solved one tooth at a time."""

    def __init__(self, loading: LoadedMesh, at_tip: bool, elements: Elements):
        self.loading, self.at_tip, self.elements = loading, at_tip, elements
        self.is_flat = all(layout.is_prism for layout in loading.mesh.layouts) and not elements.solid
        heights, self.width = (np.zeros(1), 1.0) if self.is_flat else loading.slices(_SLICES)
        self.both = engage(loading.checked, heights, loading.side)
        self.cases = [self._cases(k) for k in (0, 1)]

    def _cases(self, k: int) -> list[tuple[Array, Array]]:
        """Per case and row: the flank parameter, and the normal force on that slice."""
        loading, both = self.loading, self.both
        flanks, cases = both.flanks[k], []

        def per_row(values: Array) -> Array:
            return np.repeat(loading.at_middle(values), both.sections, axis=0)

        if len(loading.heights) > 1 and not self.at_tip:
            first, last = both.grouped(both.start).min(axis=1), both.grouped(both.end).max(axis=1)
            for share in (np.arange(_POSITIONS) + 0.5) / _POSITIONS:
                s = np.repeat(first + (last - first) * share, both.sections, axis=0)
                touching = (s >= both.start) & (s <= both.end)
                cases.append(
                    (both.touch(k, s).t, touching * loading.force(s, both.touch(0, s).facing) / loading.carrying(s))
                )
        else:
            s, _ = load_positions(loading, k, self.at_tip)
            found = contacts(loading, s, width=loading.face)
            # Even across the face, or as a parabola over the length of a contact ellipse.
            spread = np.maximum(1 - (flanks.z / per_row(found.long_axis)) ** 2, 0) + 1e-12
            spread = spread / np.repeat(both.grouped(spread).mean(axis=1), both.sections, axis=0)
            t = both.high[k] if self.at_tip else both.touch(k, per_row(s)).t
            cases.append((t, spread * per_row(found.force) / loading.face))
        return [(t, load * self.width / np.sqrt(1 - curvature(flanks, t)[1] ** 2)) for t, load in cases]

    def solve(self, job: tuple[int, int]) -> Field:
        """The worst case of gear k's tooth in pair n."""
        k, n = job
        _one_core_each()
        model, rows = (
            tooth_model(self.loading, k, n, self.elements),
            n * self.both.sections + np.arange(self.both.sections),
        )
        forces = np.column_stack(
            [probes(model, self.both.flanks[k].take(rows), t[rows])[0].T @ load[rows, 0] for t, load in self.cases[k]]
        )
        return model.worst_field(forces)

    def solve_all(self, progress: ProgressCallback) -> tuple[Array, tuple[Field, Field]]:
        """The root stress by (gear, pair of flanks), and either gear's worst tooth."""
        count = len(self.both.start) // self.both.sections
        jobs = [(k, n) for k in (0, 1) for n in range(count)]
        is_quick = self.is_flat and len(jobs) <= (_FEW_FLAT if can_fork() else _FEW_FLAT_TO_SPAWN)
        with threadpool_limits(1):  # a tooth for each core is far quicker than all cores on each tooth
            fields = parallel_map(self.solve, jobs, progress, processes=not is_quick, max_workers=_MOST_SOLVES)
        stresses = np.reshape([field.root_stress for field in fields], (2, count))
        return stresses, (fields[stresses[0].argmax()], fields[count + stresses[1].argmax()])
