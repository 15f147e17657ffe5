"""Splitting a solid into its bodies, and finding which way each of them lies."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ncg_cad.base.numeric import Array

_MIN_FLAT_FRACTION = 0.04  # the least fraction of a flat part's surface area that its parallel end faces make up
_MAX_DRAFT_ANGLE = 0.02  # how far a side may lean and still count as perpendicular to the end faces, in radians
_MAX_SAMPLED_VERTICES = 50_000  # how many of the triangles' corners are used to find where the part is widest
_MAX_BODIES = 8  # only so many of the largest bodies are examined
_MIN_BODY_FRACTION = 0.02  # of the whole surface area; a smaller body is not examined
_MAX_LEVELS = 12  # only so many of the largest flat faces divide a body into slabs


class Orientation(NamedTuple):
    """One way in which a body may lie."""

    axes: Array  # three unit vectors as rows: a section's x axis, its y axis and its normal
    is_flat: bool  # whether large faces are parallel to the sections
    is_prism: bool  # whether over 80 % of the surface is parallel or perpendicular to them

    @property
    def view_direction(self) -> str:
        """The side from which a section is seen, as text: an axis such as "+Z", or else the normal's components."""
        normal = self.axes[2]
        if normal.max() > 1 - 1e-6:
            return "+" + "XYZ"[normal.argmax()]
        return "[{:.3f}, {:.3f}, {:.3f}]".format(*normal.round(3) + 0.0)


def split_into_bodies(triangles: Array) -> list[Array]:
    """Return the triangles of each connected body, the largest first. A surface that falls to pieces is one body."""
    # Corners are compared by one number each, which is much quicker than comparing their three coordinates.
    corner_keys = (triangles.astype(np.float32) * (1, np.pi, np.e**3)).sum(axis=-1)
    vertices = np.unique(corner_keys, return_inverse=True)[1].reshape(-1, 3)
    links = (np.ones(2 * len(vertices)), (vertices[:, :2].ravel(), vertices[:, 1:].ravel()))
    labels = connected_components(coo_array(links, shape=(vertices.max() + 1,) * 2), directed=False)[1][vertices[:, 0]]
    areas = np.bincount(labels, _normals_and_areas(triangles)[1])
    largest = [k for k in np.argsort(-areas)[:_MAX_BODIES] if areas[k] > _MIN_BODY_FRACTION * areas.sum()]
    bodies = [triangles[labels == k] for k in largest if _is_closed(triangles[labels == k])]
    return bodies or [triangles]


def _is_closed(triangles: Array) -> bool:
    """Return whether a surface is nearly closed, in which case its normals cancel out."""
    normals, areas = _normals_and_areas(triangles)
    return bool(len(triangles) >= 4 and np.linalg.norm(areas @ normals) < 0.1 * areas.sum())


def orientations(triangles: Array) -> list[Orientation]:
    """Return the ways in which a body may lie, with the likeliest first.

    The normals of the largest triangles are tried, and the principal directions of all normals, one of which is the
    axis of any prism or gear. A direction scores by the area that faces along it, counted twice, plus the area of the
    sides that are perpendicular to those faces. One that makes the body a perfect prism comes first.
    """
    normals, areas = _normals_and_areas(triangles)
    directions, untried_areas = [], areas.copy()
    for _ in range(8):
        directions.append(normals[untried_areas.argmax()])
        untried_areas[np.abs(normals @ directions[-1]) > np.cos(_MAX_DRAFT_ANGLE / 10)] = 0
    directions += list(np.linalg.eigh((normals.T * areas) @ normals)[1].T)
    directions += list(np.linalg.eigh(np.cov(triangles.mean(axis=1).T, aweights=areas))[1].T)
    scored: list[tuple[tuple[bool, float], Orientation]] = []
    for direction in directions:
        cosines = normals @ direction
        is_parallel = np.abs(cosines) > np.cos(_MAX_DRAFT_ANGLE / 10)
        face_fraction = areas[is_parallel].sum() / areas.sum()
        prism_fraction = face_fraction + areas[np.abs(cosines) < _MAX_DRAFT_ANGLE].sum() / areas.sum()
        normal = (areas * np.sign(cosines))[is_parallel] @ normals[is_parallel] if face_fraction else direction
        is_flat = bool(face_fraction > _MIN_FLAT_FRACTION)
        orientation = Orientation(_axes_about(normal), is_flat, bool(prism_fraction > 0.8))
        if all(abs(orientation.axes[2] @ other.axes[2]) < 1 - 1e-9 for _, other in scored):
            score = round(face_fraction + prism_fraction, 6) - 2 * (not is_flat)
            scored.append(((is_flat and prism_fraction > 0.999, score), orientation))
    return [orientation for _, orientation in sorted(scored, key=lambda entry: entry[0], reverse=True)]


def _normals_and_areas(triangles: Array) -> tuple[Array, Array]:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lengths = np.linalg.norm(normals, axis=1)
    return normals / np.maximum(lengths, 1e-300)[:, None], lengths / 2


def _axes_about(normal: Array) -> Array:
    """Return right-handed axes whose third is this normal, or its opposite if that makes its largest part positive."""
    normal = normal / np.linalg.norm(normal) * np.sign(normal[np.abs(normal).argmax()])
    x_axis = np.eye(3)[(normal.argmax() + 1) % 3]  # the next coordinate axis is projected into the plane
    x_axis = (x_axis - normal * (x_axis @ normal)) / np.linalg.norm(x_axis - normal * (x_axis @ normal))
    return np.array([x_axis, np.cross(normal, x_axis), normal])


def middle_of(bottom: float, top: float) -> float:
    """Return a height a little off the exact middle, where a herringbone gear has edges."""
    return bottom + 0.50001 * (top - bottom)


def widest_height(triangles: Array) -> float:
    """Return the z that is half-way up the widest portion of an upright body, so that a hub does not count."""
    corners = triangles.reshape(-1, 3)[:: 1 + 3 * len(triangles) // _MAX_SAMPLED_VERTICES]
    hull = shapely.multipoints(corners[:, :2]).convex_hull
    heights = corners[~shapely.contains_xy(hull.buffer(-0.01 * hull.length), corners[:, :2]), 2]
    return middle_of(heights.min(), heights.max())


def flat_levels(triangles: Array) -> Array:
    """Return the rising z of an upright body's largest level faces, with those of its bottom and its top."""
    heights = triangles[..., 2]
    step = 1e-4 * np.ptp(heights)
    is_level = np.ptp(heights, axis=1) < step
    _, first, group = np.unique(np.round(heights[is_level, 0] / step), return_index=True, return_inverse=True)
    areas = np.bincount(group, _normals_and_areas(triangles[is_level])[1])
    levels = np.sort([*heights[is_level, 0][first][np.argsort(-areas)[:_MAX_LEVELS]], heights.min(), heights.max()])
    return levels[np.diff(levels, prepend=-np.inf) > 10 * step]
