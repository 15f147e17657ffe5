"""Cutting the middle section of a flat part in an STL, OBJ, 3MF or STEP file, whichever way the part lies."""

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

_MIN_FLAT_FRACTION = 0.04  # the least fraction of a flat part's surface area that its parallel end faces make up
_MAX_DRAFT_ANGLE = 0.02  # how far a side may lean and still count as perpendicular to the end faces, in radians
_MAX_GAP = 0.25  # the widest gap in a section that is closed, as a fraction of the section's size
_MAX_SAMPLED_VERTICES = 50_000  # how many of the triangles' corners are used to find where the part is widest


class SectionPlane(NamedTuple):
    """The plane in which a flat part is cut. Lengths are in the file's unit."""

    axes: Array  # three unit vectors as rows: the section's x axis, its y axis and its normal
    offset: float  # the plane's distance from the origin, along the normal
    thickness: float  # the part's extent along the normal where it is widest
    is_prism: bool  # whether over 80 % of the surface is parallel or perpendicular to the plane


class SolidSection(NamedTuple):
    """The middle section of a flat part."""

    areas: FilledAreas  # on the plane's x and y axes
    plane: SectionPlane
    gap_widths: list[float]  # of the gaps in the section that were closed, where the surface has holes

    @property
    def view_direction(self) -> str:
        """The side from which the section is seen, as text: an axis such as "+Z", or else the normal's components."""
        normal = self.plane.axes[2]
        if normal.max() > 1 - 1e-6:
            return "+" + "XYZ"[normal.argmax()]
        return "[{:.3f}, {:.3f}, {:.3f}]".format(*normal.round(3) + 0.0)


def read_section(data: bytes, file_format: str, path: Path) -> SolidSection:
    """Return the middle section of the part in a file's bytes. It is in mm for STEP and 3MF, which state a unit."""
    try:
        if file_format == "STEP":
            # The CAD kernel runs in another process, because it prints, and may crash, on a damaged file.
            with Worker(f"{__name__}:step_section") as worker:
                segments, plane = worker(data)
        else:
            segments, plane = _mesh_section(data, file_format)
    except InputError as error:
        raise DrawingError(f"{path}: {error}") from None
    except (Exception, WorkerLostError):  # the parsers raise errors of many kinds
        raise DrawingError(f"{path} is not a readable {file_format} file; export it again, as one solid") from None
    segments_xy = segments @ plane.axes[:2].T
    # Ends are welded within a power of ten that is four decades below the section's size for STEP, or else six.
    tolerance = 10.0 ** np.floor(np.log10(np.ptp(segments_xy, axis=(0, 1)).max()) - (4 if file_format == "STEP" else 6))
    segments_xy = _weld_endpoints(segments_xy, tolerance)
    bridges = _bridge_gaps(segments_xy)
    lines = shapely.union_all(shapely.linestrings(np.concatenate([segments_xy, bridges])))
    polygons = polygons_in(shapely.build_area(lines))
    open_lines = lines - shapely.union_all(polygons).buffer(tolerance)
    # If the outline stays open, a bore inside it must not be taken for the part.
    if all(open_lines.convex_hull.contains(polygon) for polygon in polygons):
        raise DrawingError(f"{path}: its middle section is not closed; mend the holes in its surface")
    areas = sort_by_area([polygon.simplify(tolerance / 50) for polygon in polygons])
    # A bridge that is on no edge of the part has only joined stray lines.
    edges = areas.polygons[0].boundary
    gap_widths = [line.length for line in shapely.linestrings(bridges) if edges.dwithin(line.centroid, tolerance)]
    return SolidSection(areas, plane, gap_widths)


def _weld_endpoints(segments: Array, tolerance: float) -> Array:
    """Return segments, with the axes (segment, end, xy), whose ends within `tolerance` of each other are made equal."""
    from scipy.spatial import cKDTree

    ends = segments.reshape(-1, 2)
    # Each end is replaced by its neighbour of lowest index, which may be itself.
    neighbors = cKDTree(ends).query(ends, k=4, distance_upper_bound=tolerance)[1]
    return ends[neighbors.min(axis=1)].reshape(segments.shape)


def _bridge_gaps(segments: Array) -> Array:
    """Return straight segments that join the loose ends of a section in pairs, where triangles are missing.

    Two loose ends are joined if each is the other's nearest. The axes are (segment, end, xy), as in `segments`.
    """
    from scipy.spatial import cKDTree

    ends, uses = np.unique(segments.reshape(-1, 2), axis=0, return_counts=True)
    if len(loose := ends[uses == 1]) < 2:
        return np.empty((0, 2, 2))
    distances, nearest = (column[:, 1] for column in cKDTree(loose).query(loose, k=2))
    indices = np.arange(len(loose))
    is_joined = (
        (nearest[nearest] == indices) & (indices < nearest) & (distances < _MAX_GAP * np.ptp(ends, axis=0).max())
    )
    return np.stack([loose[is_joined], loose[nearest[is_joined]]], axis=1)


def _mesh_section(data: bytes, file_format: str) -> tuple[Array, SectionPlane]:
    """Return the middle section of a triangle mesh as segments, with the axes (segment, end, xyz), and its plane."""
    import trimesh

    from .mesh_files import obj_triangles, stl_triangles
    from .three_mf import three_mf_triangles

    triangles = {"STL": stl_triangles, "OBJ": obj_triangles, "3MF": three_mf_triangles}[file_format](data)
    plane = _middle_plane(triangles)
    mesh = trimesh.Trimesh(triangles.reshape(-1, 3), np.arange(triangles.size // 3).reshape(-1, 3), process=False)
    return np.asarray(trimesh.intersections.mesh_plane(mesh, plane.axes[2], plane.offset * plane.axes[2])), plane


def step_section(data: bytes) -> tuple[Array, SectionPlane]:
    """Return a STEP part's middle section as segments, with the axes (segment, end, xyz) in mm, and its plane.

    `read_section` runs this function in a worker process, where it is looked up by name.
    """
    from .step_file import StepSolid

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "part.step")).write_bytes(data)
        solid = StepSolid(path)
    plane = _middle_plane(solid.triangles())
    return solid.section(plane.axes[2], plane.offset), plane


def _middle_plane(triangles: Array) -> SectionPlane:
    """Return the plane that is parallel to a flat part's end faces and half-way up its widest portion.

    `triangles` has the axes (triangle, corner, xyz). Eight directions are tried, each the normal of the largest
    triangle that is not parallel to an earlier one. A direction scores by the area that faces along it, counted twice,
    plus the area of the sides that are perpendicular to those faces. One that makes the part a perfect prism comes
    first. Raise DrawingError if no direction has large enough faces.
    """
    if len(triangles) < 4 or not np.isfinite(triangles).all():
        raise DrawingError("it holds no solid; export the part as a closed body")
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(normals, axis=1)  # twice the true areas, of which only ratios are used
    normals /= np.maximum(areas, 1e-300)[:, None]
    untried_areas, candidates = areas.copy(), []
    for _ in range(8):
        signed_cosines = normals @ normals[untried_areas.argmax()]
        cosines = np.abs(signed_cosines)
        is_parallel = cosines > np.cos(_MAX_DRAFT_ANGLE / 10)
        mean_normal = (areas * np.sign(signed_cosines))[is_parallel] @ normals[is_parallel]
        face_fraction = areas[is_parallel].sum() / areas.sum()
        side_fraction = areas[cosines < _MAX_DRAFT_ANGLE].sum() / areas.sum()
        score = round(2 * face_fraction + side_fraction, 6) if face_fraction > _MIN_FLAT_FRACTION else 0
        candidates.append((score, face_fraction + side_fraction, mean_normal))
        untried_areas[is_parallel] = 0
    best_score, prism_fraction, normal = max(
        candidates, key=lambda candidate: (candidate[1] > 0.999 and candidate[0] > 0, candidate[0])
    )
    if not best_score:
        raise DrawingError(
            "it is not a flat part, since it has no large parallel faces; save the outline that you want as DXF"
        )
    # The normal's largest component is made positive, and the next coordinate axis is projected into the plane as x.
    normal = normal / np.linalg.norm(normal) * np.sign(normal[np.abs(normal).argmax()])
    x_axis = np.eye(3)[(normal.argmax() + 1) % 3]
    x_axis = (x_axis - normal * (x_axis @ normal)) / np.linalg.norm(x_axis - normal * (x_axis @ normal))
    axes = np.array([x_axis, np.cross(normal, x_axis), normal])
    corners = triangles.reshape(-1, 3)[:: 1 + 3 * len(triangles) // _MAX_SAMPLED_VERTICES] @ axes.T
    # Only corners near the convex hull of the plan view set the height, so that a hub does not count.
    hull = shapely.multipoints(corners[:, :2]).convex_hull
    is_outer = ~shapely.contains_xy(hull.buffer(-0.01 * hull.length), corners[:, :2])
    bottom = corners[is_outer, 2].min()
    top = corners[is_outer, 2].max()
    # The plane is a little off the exact middle, where a herringbone gear has edges.
    return SectionPlane(axes, bottom + 0.50001 * (top - bottom), top - bottom, bool(prism_fraction > 0.8))
