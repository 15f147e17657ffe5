"""The root stress of single teeth, by finite elements.

Each tooth is cut out with its neighbours, loaded along its line of contact at the positions that may bend it worst,
and searched for the largest principal stress on its loaded fillet. `gear_index` is 0 for the driver and 1 for the mate.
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

_MAX_PARALLEL_SOLVES = 4  # the most teeth that are solved at once, since a 3D tooth takes up to a gigabyte
# Up to this many 2D teeth are solved in threads, because they do not repay forking processes, or starting fresh ones.
_MAX_THREADED_2D_JOBS_FORK, _MAX_THREADED_2D_JOBS_SPAWN = 12, 40
_SLICES = 48  # the number of slices across the face of a 3D tooth, each of which gets one point force
# The default fineness of the segments. Twice as many elements change the stress by under 2 %.
_FINENESS_2D, _FINENESS_3D = 1.2, 0.55
_LOAD_POSITIONS = 9  # the number of positions of the line of contact that are tried on each helical tooth


@cache
def _limit_worker_threads() -> None:
    """In a worker process, limit the linear algebra libraries to one thread. Only the first call does anything."""
    if is_worker():
        threadpool_limits(1)


def flank_load_matrix(
    model: ToothModel, flanks: Flanks, t: Array, on_far_side: bool = False
) -> tuple[csr_matrix, Array]:
    """Return a (section, dof) matrix of unit forces along the inward normal of the loaded flank, and some distances.

    `flanks` is that flank in several sections, and the column `t` is the parameter of the force in each. The same rows
    also read the displacement along those normals. With `on_far_side`, they read it at the same height on the tooth's
    unloaded side, and the distances are those across the tooth to there, in mm. Otherwise the distances are 0.
    """
    segment = model.segment
    flank_points = flanks.flank(t)
    normal_z = flank_curvature(flanks, t)[1][:, 0]
    points = flank_points.point[:, 0]
    inward_xy = -flank_points.normal[:, 0] * np.sqrt(1 - normal_z**2)
    z = flanks.z[:, 0]
    u = np.empty(len(t))
    distances = np.zeros(len(t))
    for row, height in enumerate(z):
        u[row] = segment.locate_on_flank(points[row : row + 1], height)[0]
        if on_far_side:
            u[row] = segment.locate_opposite(u[row : row + 1], height)[0]
            distances[row] = abs(segment.boundary_points(u[row : row + 1], height)[0] - points[row])
    return model.interpolation_matrix(u, z, np.column_stack([inward_xy.real, inward_xy.imag, -normal_z])), distances


def _is_2d(loaded_mesh: LoadedMesh, fem_options: FemOptions) -> bool:
    """Return whether one section can stand for the whole face. Both gears must then be the same in all sections."""
    return all(layout.is_prism for layout in loaded_mesh.mesh.layouts) and not fem_options.solid


def build_tooth_model(loaded_mesh: LoadedMesh, gear_index: int, pair_index: int, fem_options: FemOptions) -> ToothModel:
    """Return the finite element model of the driver's (0) or the mate's (1) tooth in one pair of flanks.

    Of a herringbone, only the upper half is modelled.
    """
    part = loaded_mesh.checked_mesh.parts[gear_index]
    layout = part.layout
    band = part.generated_bands[-1]
    layer_count = 0
    if not _is_2d(loaded_mesh, fem_options):
        # Add a layer for every four modules of face width, or three for every pitch that the tooth advances.
        layers_for_width = 2 + (band.top - band.bottom) / (4 * part.module)
        layers_for_helix = 3 + 3 * loaded_mesh.mesh.overlap_ratio
        layer_count = math.ceil(max(3.0, min(layers_for_width, 8), min(layers_for_helix, 12)) * fem_options.fineness)
    tooth = int(layout.wrap_numbers(loaded_mesh.engagement.tooth_numbers(gear_index)[pair_index]))
    fineness = fem_options.fineness * (_FINENESS_3D if layer_count else _FINENESS_2D)
    segment = ToothSegment(
        layout, band, tooth, side=loaded_mesh.side * (1 - 2 * gear_index), fineness=fineness, mesher=fem_options.mesher
    )
    return ToothModel(
        segment,
        layer_count,
        loaded_mesh.load.material(gear_index),
        mirrored=loaded_mesh.trace.has_halves and band.bottom == 0,
    )


class RootStressAnalysis:
    """The load cases of all teeth on one side of a mesh, ready to be solved one tooth at a time.

    Its `engagement` has a section for each slice of the face, and a 2D analysis has one slice that is 1 mm wide. The
    forces are without the load factors.
    """

    def __init__(self, loaded_mesh: LoadedMesh, load_at_tip: bool, fem_options: FemOptions):
        self.loaded_mesh = loaded_mesh
        self.load_at_tip = load_at_tip
        self.fem_options = fem_options
        self.is_2d = _is_2d(loaded_mesh, fem_options)
        heights, self.slice_width = (np.zeros(1), 1.0) if self.is_2d else loaded_mesh.face_slices(_SLICES)
        self.engagement = engage_flanks(loaded_mesh.checked_mesh, heights, loaded_mesh.side)
        self.load_cases = [self._build_load_cases(k) for k in (0, 1)]

    def _build_load_cases(self, gear_index: int) -> list[tuple[Array, Array]]:
        """Return a gear's load cases, each as the flank parameter t and the normal force in N on every slice.

        Both are columns with a row for each pair of flanks in each slice. Helical teeth have one case for each position
        of their slanting line of contact. All other teeth, and any that are loaded at the tip, have a single case.
        """
        loaded_mesh, engagement = self.loaded_mesh, self.engagement
        flanks, cases = engagement.flanks[gear_index], []

        def mid_face_to_slices(values: Array) -> Array:
            """Take each pair's value in the middle section of `loaded_mesh`, and repeat it for every slice."""
            return np.repeat(loaded_mesh.at_mid_face(values), engagement.section_count, axis=0)

        # Until the last line, each case holds the transverse force per mm of face width.
        if len(loaded_mesh.section_heights) > 1 and not self.load_at_tip:
            first_s = engagement.group_by_pair(engagement.start).min(axis=1)
            last_s = engagement.group_by_pair(engagement.end).max(axis=1)
            for fraction in (np.arange(_LOAD_POSITIONS) + 0.5) / _LOAD_POSITIONS:
                s = np.repeat(first_s + (last_s - first_s) * fraction, engagement.section_count, axis=0)
                is_in_contact = (s >= engagement.start) & (s <= engagement.end)
                cases.append(
                    (
                        engagement.contact_at(gear_index, s).t,
                        is_in_contact
                        * loaded_mesh.transverse_force(s, engagement.contact_at(0, s).local_normal)
                        / loaded_mesh.width_in_contact(s),
                    )
                )
        else:
            s, _ = load_positions(loaded_mesh, gear_index, self.load_at_tip)
            contact = hertz_contacts(loaded_mesh, s, width=loaded_mesh.effective_width)
            # The load is even across the face, or is a parabola over the length of a contact ellipse. Its mean is 1.
            distribution = np.maximum(1 - (flanks.z / mid_face_to_slices(contact.semi_major_axis)) ** 2, 0) + 1e-12
            distribution = distribution / np.repeat(
                engagement.group_by_pair(distribution).mean(axis=1), engagement.section_count, axis=0
            )
            t = (
                engagement.t_max[gear_index]
                if self.load_at_tip
                else engagement.contact_at(gear_index, mid_face_to_slices(s)).t
            )
            cases.append((t, distribution * mid_face_to_slices(contact.force) / loaded_mesh.effective_width))
        # The square root is cos β_b, which turns a transverse force into a normal one.
        return [
            (t, force_per_width * self.slice_width / np.sqrt(1 - flank_curvature(flanks, t)[1] ** 2))
            for t, force_per_width in cases
        ]

    def solve_tooth(self, job: tuple[int, int]) -> ToothField:
        """Return the worst load case of one tooth. The `job` is the index of its gear, and of its pair of flanks."""
        gear_index, pair_index = job
        _limit_worker_threads()
        model = build_tooth_model(self.loaded_mesh, gear_index, pair_index, self.fem_options)
        rows = pair_index * self.engagement.section_count + np.arange(self.engagement.section_count)
        nodal_forces = np.column_stack(
            [
                flank_load_matrix(model, self.engagement.flanks[gear_index].take(rows), t[rows])[0].T @ forces[rows, 0]
                for t, forces in self.load_cases[gear_index]
            ]
        )
        return model.worst_field(nodal_forces)

    def solve_all(self, progress: ProgressCallback) -> tuple[Array, tuple[ToothField, ToothField]]:
        """Return the root stresses in MPa with the axes (gear, pair of flanks), and each gear's worst tooth."""
        pair_count = len(self.engagement.start) // self.engagement.section_count
        jobs = [(gear_index, pair_index) for gear_index in (0, 1) for pair_index in range(pair_count)]
        is_quick = self.is_2d and len(jobs) <= (
            _MAX_THREADED_2D_JOBS_FORK if can_fork() else _MAX_THREADED_2D_JOBS_SPAWN
        )
        with threadpool_limits(1):  # a tooth for each core is far quicker than all cores on each tooth
            fields = parallel_map(
                self.solve_tooth, jobs, progress, use_processes=not is_quick, max_workers=_MAX_PARALLEL_SOLVES
            )
        stresses = np.reshape([field.root_stress for field in fields], (2, pair_count))
        return stresses, (fields[stresses[0].argmax()], fields[pair_count + stresses[1].argmax()])
