"""The edge chamfer: a ruled band from the last full section to that section, shrunk."""

from dataclasses import replace

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, arc_lengths, dot, from_xy, round_down, to_xy, unit_vector
from ncg_cad.base.splines.band import Band, weld_patches
from ncg_cad.base.splines.basis import fit_matrices
from ncg_cad.base.splines.contour import Contour


def add_chamfers(bands: tuple[Band, ...], size: float, is_cavity: bool, land: float) -> tuple[Band, ...]:
    """The bands with a chamfer added at either end. `land` is the narrowest tip, for advice."""
    lower, upper = (_chamfer_band(band, way, size, is_cavity) for band, way in ((bands[0], -1), (bands[-1], 1)))
    if lower is None or upper is None:
        most = min(0.4 * land, size / 2)
        smaller = [{"chamfer": round_down(share * most, 2)} for share in (1, 0.5, 0)]
        raise DesignError(
            "would remove the tips of the teeth",
            code="too-large-for-teeth",
            key="chamfer",
            value=f"{size:g}",
            ideas=[smaller],
        )
    return lower, *bands, upper


def _chamfer_band(band: Band, way: int, size: float, is_cavity: bool) -> Band | None:
    z = band.top if way > 0 else band.bottom
    edge = band.section(z)
    # The teeth carry on along their trace to the face.
    face = replace(edge, coefficients=edge.coefficients + way * size * band.section(z, 1).coefficients)
    points = face.polyline(size / 500)
    shrunk = shapely.Polygon(to_xy(points)).buffer(size if is_cavity else -size, join_style="mitre", mitre_limit=10)
    if shrunk.is_empty or shrunk.geom_type != "Polygon":
        return None
    ring = shapely.orient_polygons(shrunk, exterior_cw=not shapely.LinearRing(to_xy(points)).is_ccw).exterior
    stops = _joint_arc_lengths(face, ring, size)
    if stops is None:
        return None
    path = from_xy(shapely.get_coordinates(ring))
    along, pieces = arc_lengths(path), list(band.pieces)
    pole_counts = np.array([len(piece.poles) for piece in pieces])
    for pole_count in np.unique(pole_counts).tolist():  # patches with as many poles are fitted together
        indices = np.flatnonzero(pole_counts == pole_count)[:, None]
        t = np.linspace(0, 1, 4 * pole_count)
        lengths = arc_lengths(face.at(indices, t))
        share = 0.8 * lengths / lengths[:, -1:] + 0.2 * t
        targets = np.interp((stops[indices] + np.diff(stops)[indices] * share) % along[-1], along, path)
        for k, shrunk_poles in zip(indices[:, 0], targets @ fit_matrices(pole_count, len(t))[0].T, strict=True):
            columns = [pieces[k].poles[:, -1 if way > 0 else 0], shrunk_poles]
            pieces[k] = pieces[k]._replace(poles=np.column_stack(columns[::way]), bulge=None)
    result = Band(weld_patches(pieces), min(z, z + way * size), max(z, z + way * size), band.outward)
    return result if shapely.LinearRing(to_xy(result.section(z + way * size).polyline(size / 500))).is_simple else None


def _joint_arc_lengths(face: Contour, ring: shapely.LinearRing, size: float) -> Array | None:
    """How far along the shrunk ring each piece begins, rising through one lap."""
    pieces = np.arange(len(face))
    before = face.normal(pieces - 1, 0.99)
    after = face.normal(pieces, 0.01)
    mitres = face.joints - size * (before + after) / np.maximum(1 + dot(before, after), 0.2)
    along = _project_onto_polyline(mitres, from_xy(shapely.get_coordinates(ring)))
    steps = (np.roll(along, -1) - along) % ring.length
    lengths = np.abs(np.roll(face.joints, -1) - face.joints)
    if abs(steps.sum() - ring.length) > 1e-6 or (steps < np.minimum(0.05 * lengths, size / 10)).any():
        return None
    return along[0] + np.append(0, np.cumsum(steps))


def _project_onto_polyline(points: Array, path: Array) -> Array:
    """Along a polyline, to where it is nearest to each point. A tree spares trying every side for every point."""
    sides = shapely.STRtree(shapely.linestrings(to_xy(np.column_stack([path[:-1], path[1:]]))))
    side = sides.query_nearest(shapely.points(to_xy(points)), all_matches=False)[1]
    step = np.diff(path)[side]
    return arc_lengths(path)[side] + np.clip(dot(unit_vector(step), points - path[side]), 0, np.abs(step))
