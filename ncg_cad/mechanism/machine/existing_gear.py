"""How a stage compares with the finished gear that its driver was found from."""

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

_POSES_PER_PITCH, _POINTS_PER_PITCH = 12, 150  # to a pitch: positions of the pair, and points of the mate
_SEARCH_RADIUS = 2.5  # pitches from the pitch point


def _to_driver_frame(stage: SolvedStage, points: Array | None) -> Array:
    assert points is not None
    return (points if stage.rotation_sense > 0 else points.conj()) * stage.transmission.curve.scale


def interference_depth(stage: SolvedStage, mate: Sequence[Band]) -> float:
    """How deeply the mate cuts into the outline as it was drawn, anywhere in their cycle."""
    mesh = stage.meshes[0]
    drawn = _to_driver_frame(stage, stage.shape.drawn_loop)
    outline = resample_loop(
        section_at(mate, 0.0).polyline(mesh.tolerance / 2), _POINTS_PER_PITCH * mesh.mate.tooth_count
    )
    start, end = mesh.travel_limits or (0.0, mesh.pitch * np.lcm(mesh.driver.tooth_count, mesh.mate.teeth_per_repeat))
    s = np.linspace(start, end, min(_POSES_PER_PITCH * round((end - start) / mesh.pitch), 6000) + 1)
    near = cKDTree(to_xy(outline)).query_ball_point(
        to_xy(mesh.mate.centrode.frame_at(s)[0]), _SEARCH_RADIUS * mesh.pitch
    )
    moment = np.repeat(np.arange(len(s)), list(map(len, near)))
    (turn, shift) = mesh.relative_transform(s)
    points = (outline[np.concatenate(near).astype(int)] - shift[moment]) / turn[moment]
    inside = points[shapely.contains_xy(to_polygon(drawn), points.real, points.imag)]
    return float(distances_to_loop(inside, drawn).max()) if len(inside) else 0.0


def existing_gear_report(checked: CheckedStage) -> dict[str, Any]:
    """The report's `existing`, if the stage has it."""
    stage = checked.solved
    (driver, mate) = (gear.part for gear in checked.gears)
    if stage.shape.drawn_flanks is None or stage.input.shared_gear_name:
        return {}
    outline = section_at(driver.unmodified_bands, 0.0).polyline(stage.description.tolerance / 10)
    keys = stage.description
    found = {
        "deviation": float(distances_to_loop(_to_driver_frame(stage, stage.shape.drawn_flanks), outline).max()),
        "interference": interference_depth(stage, mate.generated_bands),
        "turned": stage.shape.drawing_rotation,
        "shift": keys.shifts[0],
    }
    return {"existing": found | {name: getattr(keys.cutter, name) for name in ("addendum", "dedendum")}}
