"""The middle section of a flat part in an STL or STEP file, whichever way it lies."""

import io
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.errors import DrawingError, InputError
from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import polygons_in
from ncg_cad.base.processes import Worker, WorkerLostError

from .areas import FilledAreas, sort_by_area

_MIN_FLAT_FRACTION = 0.04  # of the surface, on the two faces
_MAX_DRAFT_ANGLE = 0.02  # radians by which a side may lean
_MAX_SAMPLED_VERTICES = 50_000  # corners, for the plan's extent


class SectionPlane(NamedTuple):
    axes: Array  # as rows: the section's X and Y, and its normal
    offset: float  # along that
    thickness: float
    is_prism: bool


class SolidSection(NamedTuple):
    areas: FilledAreas
    plane: SectionPlane

    @property
    def view_direction(self) -> str:
        normal = self.plane.axes[2]
        if normal.max() > 1 - 1e-6:
            return "+" + "XYZ"[normal.argmax()]
        return "[{:.3f}, {:.3f}, {:.3f}]".format(*normal.round(3) + 0.0)


def read_section(data: bytes, kind: str, path: Path) -> SolidSection:
    """In the file's own units, or in mm for STEP."""
    try:
        if kind == "STEP":
            with Worker(f"{__name__}:step_section") as worker:  # the kernel prints, and may crash, on a damaged file
                lines, plane = worker(data)
        else:
            lines, plane = _stl_section(data)
    except InputError as error:
        raise DrawingError(f"{path}: {error}") from None
    except (Exception, WorkerLostError):  # the parsers raise errors of many kinds
        raise DrawingError(f"{path} is not a readable {kind} file; export it again, as one solid") from None
    flat = lines @ plane.axes[:2].T
    grid = 10.0 ** np.floor(np.log10(np.ptp(flat, axis=(0, 1)).max()) - (4 if kind == "STEP" else 6))
    polygons = polygons_in(shapely.build_area(shapely.union_all(shapely.linestrings(_weld_endpoints(flat, grid)))))
    if not polygons:
        raise DrawingError(f"{path}: its middle section is not closed; mend the holes in its surface")
    return SolidSection(sort_by_area([own.simplify(grid / 50) for own in polygons]), plane)


def _weld_endpoints(lines: Array, gap: float) -> Array:
    """(line, end, 2) with ends that are nearer than `gap` made one."""
    from scipy.spatial import cKDTree

    ends = lines.reshape(-1, 2)
    near = cKDTree(ends).query(ends, k=4, distance_upper_bound=gap)[1]
    return ends[near.min(axis=1)].reshape(lines.shape)


def _stl_section(data: bytes) -> tuple[Array, SectionPlane]:
    import trimesh

    mesh = trimesh.load(io.BytesIO(data), "stl", force="mesh", process=False)
    assert isinstance(mesh, trimesh.Trimesh)
    plane = _middle_plane(np.asarray(mesh.triangles))
    return np.asarray(trimesh.intersections.mesh_plane(mesh, plane.axes[2], plane.offset * plane.axes[2])), plane


def step_section(data: bytes) -> tuple[Array, SectionPlane]:
    from .step_file import StepSolid

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "part.step")).write_bytes(data)
        solid = StepSolid(path)
    plane = _middle_plane(solid.triangles())
    return solid.section(plane.axes[2], plane.offset), plane


def _middle_plane(triangles: Array) -> SectionPlane:
    """Parallel to the two faces that the other sides stand most nearly upright on; half-way up the widest part."""
    if len(triangles) < 4 or not np.isfinite(triangles).all():
        raise DrawingError("it holds no solid; export the part as a closed body")
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    normals /= np.maximum(areas, 1e-300)[:, None]
    left, best = areas.copy(), []
    for _ in range(8):  # the largest sets of parallel faces
        along = np.abs(normals @ normals[left.argmax()])
        is_parallel = along > np.cos(_MAX_DRAFT_ANGLE / 10)
        mean = (areas * np.sign(normals @ normals[left.argmax()]))[is_parallel] @ normals[is_parallel]
        shares = areas[is_parallel].sum() / areas.sum(), areas[along < _MAX_DRAFT_ANGLE].sum() / areas.sum()
        best.append((round(2 * shares[0] + shares[1], 6) if shares[0] > _MIN_FLAT_FRACTION else 0, sum(shares), mean))
        left[is_parallel] = 0
    score, square, normal = max(best, key=lambda own: (own[1] > 0.999 and own[0] > 0, own[0]))
    if not score:
        raise DrawingError("it is no flat part, since it has no two large faces; save the outline that is meant as DXF")
    normal = normal / np.linalg.norm(normal) * np.sign(normal[np.abs(normal).argmax()])
    first = np.eye(3)[(normal.argmax() + 1) % 3]
    first = (first - normal * (first @ normal)) / np.linalg.norm(first - normal * (first @ normal))
    axes = np.array([first, np.cross(normal, first), normal])
    corners = triangles.reshape(-1, 3)[:: 1 + 3 * len(triangles) // _MAX_SAMPLED_VERTICES] @ axes.T
    hull = shapely.multipoints(corners[:, :2]).convex_hull
    is_outer = ~shapely.contains_xy(hull.buffer(-0.01 * hull.length), corners[:, :2])
    low = corners[is_outer, 2].min()
    high = corners[is_outer, 2].max()
    # A little off the very middle, where a herringbone has an edge.
    return SectionPlane(axes, low + 0.50001 * (high - low), high - low, bool(square > 0.8))
