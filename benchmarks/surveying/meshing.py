"""Checks that outlines mesh and that solids are valid, made with shapely, trimesh and CadQuery."""

from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import ncg_cad as ncg

OVERLAP = 0.002  # mm
_POSES = 10


def drives(stage: dict[str, Any]) -> bool:
    return stage["contact_ratio"][0] >= 1 and stage["standoff"] <= 2 * stage["tolerance"]


def _section(gear: ncg.Gear, z: float) -> tuple[np.ndarray, shapely.Polygon]:
    """Return a section's toothed outline as complex points, and its material as a polygon."""
    loop, rim = gear.outline(z, 3e-4), gear.loops(0.1).get("RIM")
    shape = shapely.Polygon(rim[0], [loop]) if rim else shapely.Polygon(loop)
    shapely.prepare(shape)
    return loop @ [1, 1j], shape


def _meshing(report: dict[str, Any]) -> dict[frozenset[str], dict[str, Any]]:
    """Return the stage's report for each two gears that must touch."""
    stage_by_pair, names = {}, [gear["name"] for gear in report["gears"]]
    for stage in report["stages"]:
        planets = names[names.index(stage["gears"][1]) + 1 :][: stage["planets"]["count"]] if "planets" in stage else []
        pairs = [(central, planet) for central in stage["gears"] for planet in planets] or [stage["gears"]]
        stage_by_pair |= dict.fromkeys(map(frozenset, pairs), stage)
    return stage_by_pair


def roll(train: ncg.Train, rng: np.random.Generator) -> str | None:
    """Return what is wrong with the gears' outlines at some random angles in a random section, or None."""
    report, gears, width_fraction = train.report(), train.gears, rng.uniform(0.6, 0.75)
    sections = {gear: _section(gear, width_fraction * gear.width) for gear in set(gears.values())}
    meshing, poses = _meshing(report), train.poses(angles := rng.uniform(*train.cycle, _POSES))
    for first, second in combinations(gears, 2):
        if poses[first][2, 0] != poses[second][2, 0]:
            continue
        stage = meshing.get(frozenset((first, second)))
        for k, angle in enumerate(angles[: None if stage and len(gears) < 6 else 2]):
            for name, other in ((first, second), (second, first)):
                (x, y, _, turn), (x0, y0, _, turn0) = poses[name][:, k], poses[other][:, k]
                points = (sections[gears[name]][0] * np.exp(1j * np.radians(turn)) + complex(x - x0, y - y0)) / np.exp(
                    1j * np.radians(turn0)
                )
                shape = sections[gears[other]][1]
                inside = points[shapely.contains_xy(shape, points.real, points.imag)]
                if len(inside):
                    shapely.prepare(edge := shape.boundary)
                    if not shapely.dwithin(edge, shapely.points(inside.real, inside.imag), OVERLAP).all():
                        return f"{name} is over {OVERLAP} mm inside {other} at {angle:.2f}°"
            if stage and "step" not in stage:
                allowed = _widest_gap(stage, gears[first], gears[second])
                if not shapely.dwithin(shape, shapely.linestrings(points.real, points.imag), allowed):
                    return f"{first} and {second} are over {allowed:.4f} mm apart at {angle:.2f}°"
    return None


def _widest_gap(stage: dict[str, Any], *gears: ncg.Gear) -> float:
    """Return the widest gap between two gears that the report allows. Arc teeth touch at mid-face only."""
    if stage["trace"] == "arc" or not drives(stage):
        return 0.25 * stage["module"] + stage["standoff"]
    return stage["backlash"][1] / 2 + 1.5 * sum(gear.body.crowning + gear.body.tip_relief for gear in gears) + OVERLAP


def read_back(train: ncg.Train, folder: Path, chord: float, rng: np.random.Generator) -> str | None:
    """Return what is wrong with the STEP and STL files in the folder, or None."""
    import cadquery as cq
    import trimesh

    for gear, name in {gear: name for name, gear in train.gears.items()}.items():
        solids = cq.importers.importStep(str(folder / f"{name}.step")).solids().vals()
        if len(solids) != 1 or not isinstance(solids[0], cq.Solid) or not solids[0].isValid():
            return f"{name} is not one valid solid after re-import"
        volume, mesh = gear.mass_properties().volume, trimesh.load_mesh(folder / f"{name}.stl")
        # The kernel's quick integral can be a few tenths of a per cent out on long faces.
        if all(abs(solids[0].Volume(precision) / volume - 1) > 1e-3 for precision in (None, 1e-5)):
            return f"{name} has another volume after re-import"
        if not mesh.is_volume or abs(mesh.volume - volume) > chord * mesh.area:
            return f"the STL of {name} is not the watertight gear"
        teeth = [face for face in solids[0].Faces() if face.geomType() in ("BSPLINE", "EXTRUSION")]
        for k in rng.integers(len(teeth), size=3):
            spot = teeth[k].positionAt(*(rng.uniform(*ends) for ends in np.reshape(teeth[k].uvBounds(), (2, 2))))
            if shapely.LinearRing(gear.outline(spot.z, 1e-4)).distance(shapely.Point(spot.x, spot.y)) > 2e-4:
                return f"a face of {name} is not on its outline"
    return None
