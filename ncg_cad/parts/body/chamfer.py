"""The 45° chamfer on the edges of the teeth.

A chamfer is a ruled band from the last full section to the outline on the gear's face. That outline is the section
offset into the material by the size of the chamfer, with mitred corners. Each patch is refitted to its part of it.
"""

from dataclasses import replace

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, arc_lengths, dot, from_xy, round_down, to_xy, unit_vector
from ncg_cad.base.splines.band import Band, weld_patches
from ncg_cad.base.splines.basis import fit_matrices
from ncg_cad.base.splines.contour import Contour


def add_chamfers(bands: tuple[Band, ...], size: float, is_cavity: bool, min_tip_land: float) -> tuple[Band, ...]:
    """Return the bands with a chamfer of `size` mm added below and above them. Raise DesignError if it is too large.

    `is_cavity` says that the outline is a hole, as a ring's is. `min_tip_land`, the width of the narrowest tip in mm,
    serves only to suggest a smaller chamfer.
    """
    lower, upper = (
        _chamfer_band(band, direction, size, is_cavity) for band, direction in ((bands[0], -1), (bands[-1], 1))
    )
    if lower is None or upper is None:
        max_size = min(0.4 * min_tip_land, size / 2)
        smaller = [{"chamfer": round_down(factor * max_size, 2)} for factor in (1, 0.5, 0)]
        raise DesignError(
            "so large a chamfer would remove the tips of the teeth",
            code="too-large-for-teeth",
            key="chamfer",
            value=format_number(size, 6),
            ideas=[smaller],
        )
    return lower, *bands, upper


def _chamfer_band(band: Band, direction: int, size: float, is_cavity: bool) -> Band | None:
    """Return the chamfer above a band if `direction` is +1, or below it if that is -1.

    Return None if the offset outline falls apart, loses one of its pieces or crosses itself.
    """
    z = band.top if direction > 0 else band.bottom
    end_section = band.section(z)
    # The teeth carry on along their trace to the gear's face, so the section is extrapolated to there.
    face_section = replace(
        end_section, coefficients=end_section.coefficients + direction * size * band.section(z, 1).coefficients
    )
    points = face_section.polyline(size / 500)
    offset_area = shapely.Polygon(to_xy(points)).buffer(
        size if is_cavity else -size, join_style="mitre", mitre_limit=10
    )
    if offset_area.is_empty or offset_area.geom_type != "Polygon":
        return None
    # The offset outline must run in the same direction as the section.
    offset_outline = shapely.orient_polygons(
        offset_area, exterior_cw=not shapely.LinearRing(to_xy(points)).is_ccw
    ).exterior
    joint_s = _joint_arc_lengths(face_section, offset_outline, size)
    if joint_s is None:
        return None
    vertices = from_xy(shapely.get_coordinates(offset_outline))
    vertex_s, patches = arc_lengths(vertices), list(band.patches)
    pole_counts = np.array([len(patch.poles) for patch in patches])
    for pole_count in np.unique(pole_counts).tolist():  # patches with equally many poles are fitted together
        indices = np.flatnonzero(pole_counts == pole_count)[:, None]
        t = np.linspace(0, 1, 4 * pole_count)
        # Each point of a patch is ruled to the point that lies at about the same fraction of the offset piece's length.
        lengths = arc_lengths(face_section.at(indices, t))
        fraction = 0.8 * lengths / lengths[:, -1:] + 0.2 * t
        targets = np.interp(
            (joint_s[indices] + np.diff(joint_s)[indices] * fraction) % vertex_s[-1], vertex_s, vertices
        )
        for k, offset_poles in zip(indices[:, 0], targets @ fit_matrices(pole_count, len(t))[0].T, strict=True):
            edges = [patches[k].poles[:, -1 if direction > 0 else 0], offset_poles]
            patches[k] = patches[k]._replace(poles=np.column_stack(edges[::direction]), bulge=None)
    face_z = z + direction * size
    chamfer = Band(weld_patches(patches), min(z, face_z), max(z, face_z), band.outward)
    fitted_outline = shapely.LinearRing(to_xy(chamfer.section(face_z).polyline(size / 500)))
    return chamfer if fitted_outline.is_simple else None


def _joint_arc_lengths(section: Contour, offset_outline: shapely.LinearRing, size: float) -> Array | None:
    """Return the arc length along the offset outline at which each piece of the section begins, and the last one ends.

    The values rise through exactly one lap. Return None if the offset by `size` mm puts the joints out of order, or
    leaves almost nothing of a piece.
    """
    pieces = np.arange(len(section))
    normal_before = section.normal(pieces - 1, 0.99)
    normal_after = section.normal(pieces, 0.01)
    # Each joint moves into the material, to where the offsets of its two pieces meet in a mitre.
    mitres = section.joints - size * (normal_before + normal_after) / np.maximum(
        1 + dot(normal_before, normal_after), 0.2
    )
    joint_s = _project_onto_polyline(mitres, from_xy(shapely.get_coordinates(offset_outline)))
    offset_lengths = (np.roll(joint_s, -1) - joint_s) % offset_outline.length
    chord_lengths = np.abs(np.roll(section.joints, -1) - section.joints)
    if (
        abs(offset_lengths.sum() - offset_outline.length) > 1e-6
        or (offset_lengths < np.minimum(0.05 * chord_lengths, size / 10)).any()
    ):
        return None
    return joint_s[0] + np.append(0, np.cumsum(offset_lengths))


def _project_onto_polyline(points: Array, polyline: Array) -> Array:
    """Return the arc length along a polyline at which it is nearest to each point."""
    # A spatial tree saves trying every side for every point.
    tree = shapely.STRtree(shapely.linestrings(to_xy(np.column_stack([polyline[:-1], polyline[1:]]))))
    nearest = tree.query_nearest(shapely.points(to_xy(points)), all_matches=False)[1]
    side = np.diff(polyline)[nearest]
    return arc_lengths(polyline)[nearest] + np.clip(dot(unit_vector(side), points - polyline[nearest]), 0, np.abs(side))
