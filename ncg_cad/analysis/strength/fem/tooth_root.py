"""Finite-element root stress of single teeth.

Each tooth is cut out with its neighbours, loaded along its line of contact at the positions that
may bend it worst, and searched for the largest principal stress on its loaded fillet.
"""

import math
from functools import cache

import numpy as np
from scipy.sparse import csr_matrix
from threadpoolctl import threadpool_limits

from ncg_cad.analysis.flanks.curvature import flank_curvature
from ncg_cad.analysis.flanks.engagement import engage_flanks
from ncg_cad.analysis.strength.forces.loaded_mesh import LoadedMesh
from ncg_cad.analysis.strength.formulas.contact import hertz_contacts
from ncg_cad.analysis.strength.formulas.root import load_positions
from ncg_cad.base.numeric import Array
from ncg_cad.base.parallel import ProgressCallback, parallel_map
from ncg_cad.base.processes import can_fork, is_worker
from ncg_cad.teeth.envelope import Flanks

from .elasticity import ToothField, ToothModel
from .options import FemOptions
from .segment import ToothSegment

_MAX_PARALLEL_SOLVES = 4  # at once; a 3D tooth takes up to a gigabyte
_MAX_SERIAL_2D_JOBS_FORK, _MAX_SERIAL_2D_JOBS_SPAWN = (
    12,
    40,
)  # so few 2D teeth do not repay forking, or starting fresh processes
_SLICES = 48  # of the face, each with a point force
_FINENESS_2D, _FINENESS_3D = 1.2, 0.55  # at which twice as many elements change the stress by under 2 %
_LOAD_POSITIONS = 9  # of the line of contact, tried on each helical tooth


@cache
def _limit_worker_threads() -> None:
    if is_worker():
        threadpool_limits(1)


def flank_load_matrix(model: ToothModel, flanks: Flanks, t: Array, far: bool = False) -> tuple[csr_matrix, Array]:
    """Unit normal forces on a flank in some sections; or, with `far`, the same motion read across the tooth.

    The second result is how far across that is.
    """
    segment = model.segment
    cut = flanks.flank(t)
    axial = flank_curvature(flanks, t)[1][:, 0]
    points = cut.point[:, 0]
    inward = -cut.normal[:, 0] * np.sqrt(1 - axial**2)
    z = flanks.z[:, 0]
    u = np.empty(len(t))
    depth = np.zeros(len(t))
    for n, height in enumerate(z):
        u[n] = segment.locate_on_flank(points[n : n + 1], height)[0]
        if far:
            u[n] = segment.locate_opposite(u[n : n + 1], height)[0]
            depth[n] = abs(segment.boundary_points(u[n : n + 1], height)[0] - points[n])
    return model.interpolation_matrix(u, z, np.column_stack([inward.real, inward.imag, -axial])), depth


def build_tooth_model(loading: LoadedMesh, k: int, n: int, elements: FemOptions) -> ToothModel:
    """Gear k's tooth in pair of flanks n."""
    part = loading.checked_mesh.parts[k]
    layout = part.layout
    band = part.generated_bands[-1]
    layers = 0
    if elements.solid or not layout.is_prism:
        # A layer for every four modules of face, and three for every pitch that the tooth advances.
        for_width = 2 + (band.top - band.bottom) / (4 * part.module)
        for_helix = 3 + 3 * loading.mesh.overlap_ratio
        layers = math.ceil(max(3.0, min(for_width, 8), min(for_helix, 12)) * elements.fineness)
    tooth = int(layout.wrap_numbers(loading.engagement.tooth_numbers(k)[n]))
    fineness = elements.fineness * (_FINENESS_3D if layers else _FINENESS_2D)
    segment = ToothSegment(
        layout, band, tooth, side=loading.side * (1 - 2 * k), fineness=fineness, mesher=elements.mesher
    )
    return ToothModel(segment, layers, loading.load.material(k), mirrored=loading.trace.has_halves and band.bottom == 0)


class RootStressAnalysis:
    """The load cases of a stage's teeth, ready to be solved one tooth at a time."""

    def __init__(self, loading: LoadedMesh, at_tip: bool, elements: FemOptions):
        self.loaded_mesh = loading
        self.load_at_tip = at_tip
        self.fem_options = elements
        self.is_2d = all(layout.is_prism for layout in loading.mesh.layouts) and not elements.solid
        heights, self.slice_width = (np.zeros(1), 1.0) if self.is_2d else loading.face_slices(_SLICES)
        self.engagement = engage_flanks(loading.checked_mesh, heights, loading.side)
        self.load_cases = [self._build_load_cases(k) for k in (0, 1)]

    def _build_load_cases(self, k: int) -> list[tuple[Array, Array]]:
        """Per case and row: the flank parameter, and the normal force on that slice."""
        loading, both = self.loaded_mesh, self.engagement
        flanks, cases = both.flanks[k], []

        def per_row(values: Array) -> Array:
            return np.repeat(loading.at_mid_face(values), both.section_count, axis=0)

        if len(loading.section_heights) > 1 and not self.load_at_tip:
            first = both.group_by_pair(both.start).min(axis=1)
            last = both.group_by_pair(both.end).max(axis=1)
            for share in (np.arange(_LOAD_POSITIONS) + 0.5) / _LOAD_POSITIONS:
                s = np.repeat(first + (last - first) * share, both.section_count, axis=0)
                touching = (s >= both.start) & (s <= both.end)
                cases.append(
                    (
                        both.contact_at(k, s).t,
                        touching
                        * loading.transverse_force(s, both.contact_at(0, s).local_normal)
                        / loading.width_in_contact(s),
                    )
                )
        else:
            s, _ = load_positions(loading, k, self.load_at_tip)
            found = hertz_contacts(loading, s, width=loading.effective_width)
            # Even across the face, or as a parabola over the length of a contact ellipse.
            spread = np.maximum(1 - (flanks.z / per_row(found.semi_major_axis)) ** 2, 0) + 1e-12
            spread = spread / np.repeat(both.group_by_pair(spread).mean(axis=1), both.section_count, axis=0)
            t = both.t_max[k] if self.load_at_tip else both.contact_at(k, per_row(s)).t
            cases.append((t, spread * per_row(found.force) / loading.effective_width))
        return [(t, load * self.slice_width / np.sqrt(1 - flank_curvature(flanks, t)[1] ** 2)) for t, load in cases]

    def solve_tooth(self, job: tuple[int, int]) -> ToothField:
        """The worst case of gear k's tooth in pair n."""
        k, n = job
        _limit_worker_threads()
        model = build_tooth_model(self.loaded_mesh, k, n, self.fem_options)
        rows = n * self.engagement.section_count + np.arange(self.engagement.section_count)
        forces = np.column_stack(
            [
                flank_load_matrix(model, self.engagement.flanks[k].take(rows), t[rows])[0].T @ load[rows, 0]
                for t, load in self.load_cases[k]
            ]
        )
        return model.worst_field(forces)

    def solve_all(self, progress: ProgressCallback) -> tuple[Array, tuple[ToothField, ToothField]]:
        """The root stress by (gear, pair of flanks), and either gear's worst tooth."""
        count = len(self.engagement.start) // self.engagement.section_count
        jobs = [(k, n) for k in (0, 1) for n in range(count)]
        is_quick = self.is_2d and len(jobs) <= (_MAX_SERIAL_2D_JOBS_FORK if can_fork() else _MAX_SERIAL_2D_JOBS_SPAWN)
        with threadpool_limits(1):  # a tooth for each core is far quicker than all cores on each tooth
            fields = parallel_map(
                self.solve_tooth, jobs, progress, processes=not is_quick, max_workers=_MAX_PARALLEL_SOLVES
            )
        stresses = np.reshape([field.root_stress for field in fields], (2, count))
        return stresses, (fields[stresses[0].argmax()], fields[count + stresses[1].argmax()])
