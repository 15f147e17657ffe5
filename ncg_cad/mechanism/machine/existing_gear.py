"""Compare a stage whose driver copies an existing gear with the drawing of that gear."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import distances_to_loop, resample_loop, to_polygon
from ncg_cad.base.splines.band import Band, section_at
from ncg_cad.mechanism.solved.stage import SolvedStage

from .machine import CheckedStage

_POSES_PER_PITCH = 12  # the positions of the pair that are tested
_POINTS_PER_PITCH = 150  # the sample points on the mate's outline
_SEARCH_RADIUS = 2.5  # only points within this many pitches of the pitch point are tested


def _to_driver_frame(stage: SolvedStage, drawn_points: Array) -> Array:
    """Return drawn points of a stage's `shape` at the driver's size, and mirrored if the driver turns anticlockwise."""
    return (drawn_points if stage.rotation_sense > 0 else drawn_points.conj()) * stage.transmission.curve.scale


def interference_depth(stage: SolvedStage, mate_bands: Sequence[Band]) -> float:
    """Return the greatest depth in mm by which the new mate enters the existing gear's drawn outline, or 0.

    The mate's mid-face section is rolled past every drawn tooth, unless those are known to be alike.
    """
    mesh = stage.meshes[0]
    assert stage.shape.existing_gear is not None
    drawn_outline = _to_driver_frame(stage, stage.shape.existing_gear.outline)
    mate_outline = resample_loop(
        section_at(mate_bands, 0.0).polyline(mesh.tolerance / 2), _POINTS_PER_PITCH * mesh.mate.tooth_count
    )
    start, end = mesh.travel_limits or (0.0, mesh.pitch * np.lcm(mesh.driver.tooth_count, mesh.mate.teeth_per_repeat))
    if stage.shape.existing_gear.has_equal_teeth and mesh.driver.is_circular and not mesh.travel_limits:
        end = mesh.pitch
    s = np.linspace(start, end, min(_POSES_PER_PITCH * round((end - start) / mesh.pitch), 6000) + 1)
    # For each pose, take the mate's points that are near the pitch point, and map them into the driver's frame.
    nearby_indices = cKDTree(to_xy(mate_outline)).query_ball_point(
        to_xy(mesh.mate.centrode.frame_at(s)[0]), _SEARCH_RADIUS * mesh.pitch
    )
    pose_index = np.repeat(np.arange(len(s)), list(map(len, nearby_indices)))
    rotation, translation = mesh.relative_transform(s)
    points = (mate_outline[np.concatenate(nearby_indices).astype(int)] - translation[pose_index]) / rotation[pose_index]
    points_inside = points[shapely.contains_xy(to_polygon(drawn_outline), points.real, points.imag)]
    return float(distances_to_loop(points_inside, drawn_outline).max()) if len(points_inside) else 0.0


def existing_gear_report(checked: CheckedStage) -> dict[str, Any]:
    """Return the `existing` entry of a stage's report, or an empty dict unless the stage adds a copy of a drawn gear.

    docs/report.md explains its keys.
    """
    stage = checked.solved
    driver, mate = (gear.part for gear in checked.gears)
    if (drawn := stage.shape.existing_gear) is None or stage.input.shared_gear_name:
        return {}
    copy_outline = section_at(driver.unmodified_bands, 0.0).polyline(stage.description.tolerance / 10)
    description = stage.description
    entry = {
        "deviation": float(distances_to_loop(_to_driver_frame(stage, drawn.flanks), copy_outline).max()),
        "interference": interference_depth(stage, mate.generated_bands),
        "turned": drawn.rotation,
        "likeliest": drawn.name,
        "probability": drawn.probability and round(drawn.probability, 2),
        "bore": driver.body.bore,
        "bore_shape": driver.body.bore_shape,
        "hub": driver.body.hub,
        "width": driver.width,
        "helix_angle": getattr(description.trace, "angle", 0.0),
        "restored_teeth": drawn.restored_teeth,
        "shift": description.shifts[0],
    }
    return {"existing": entry | {name: getattr(description.cutter, name) for name in ("addendum", "dedendum")}}
