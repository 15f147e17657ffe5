"""Checks of the report's values, which are computed again from the poses and the outlines."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
import trimesh
from scipy.spatial import cKDTree

import ncg_cad as ncg

from .meshing import drives

_SAMPLES_A_TURN = 20_000
_RATIO = 1e-3  # relative: a difference quotient stops half a sample short of a jump
_MASS = 3e-3
_STEPS = 200  # to a pitch
_CONTACT = 0.08  # pitches: contact ends between two points of an outline, which are about 0.03 pitches of rolling apart


def untrue_figures(train: ncg.Train, report: dict[str, Any]) -> Iterator[str]:
    angles = np.linspace(*report["cycle"], 2 + round(_SAMPLES_A_TURN * min(np.ptp(report["cycle"]) / 360, 12)))
    angles = np.insert(angles, [1, -1], [angles[0] + 1e-4, angles[-1] - 1e-4])  # a sector may be steepest at its stops
    poses = train.poses(angles)
    carried = np.outer([0, 0, 0, "carrier" in report], angles)  # which brings a turn into the carrier's frame
    for number, stage in enumerate(report["stages"], 1):
        driver, mate = (
            poses[name] + carried for name in (stage["gears"][0], "gear3" if "planets" in stage else stage["gears"][1])
        )
        turned, output = np.radians(driver[3]), _output(stage, mate)
        for name, measured in _stage_figures(stage, driver, mate, _covers_a_turn(turned) or number == 1):
            yield from _differs(f"stage {number}: {name}", _at(stage, name), measured, _RATIO)
        yield from _wrong_way(stage, report["stages"], turned, output)
    if carrier := report.get("carrier"):
        clockwise = -np.diff(output - np.radians(angles)) / np.radians(np.diff(angles))
        yield from _differs(
            "carrier.speed", carrier["speed"], _span(clockwise * (np.sign(carrier["turns"]) or 1)), _RATIO, _RATIO
        )
    else:
        yield from _differs(
            "ratio", report["ratio"], _span(np.radians(np.diff(angles)) / np.abs(np.diff(output))), _RATIO
        )
    for gear in {train.gears[entry["name"]]: entry for entry in report["gears"]}.items():
        yield from _wrong_mass(*gear, train.density)
    if not carrier:  # a carrier has the same gears, in another frame of reference
        yield from _wrong_contact(train, report["stages"][0])


def _differs(name: str, reported: Any, measured: Any, rtol: float, atol: float = 0.0) -> Iterator[str]:
    if not np.allclose(reported, measured, rtol=rtol, atol=atol):
        yield f"{name} is reported as {np.round(reported, 5)}, and is {np.round(measured, 5)}"


def _at(stage: dict[str, Any], name: str) -> Any:
    table, _, key = name.rpartition(".")
    return (stage[table] if table else stage)[key]


def _span(values: np.ndarray) -> list[float]:
    return [values.min(), values.max()]


def _covers_a_turn(turned: np.ndarray) -> bool:
    return bool(np.ptp(turned) > 2 * np.pi - 1e-6)


def _output(stage: dict[str, Any], mate: np.ndarray) -> np.ndarray:
    """Return the output's position: radians for a gear, mm for a rack, or a planet's radians round the sun."""
    place = mate[0] + 1j * mate[1]
    if "planets" in stage:
        return np.unwrap(np.angle(place))
    return np.abs(place - place[0]) if "rack" in stage else np.radians(mate[3])


def _stage_figures(
    stage: dict[str, Any], driver: np.ndarray, mate: np.ndarray, is_full_cycle: bool
) -> Iterator[tuple[str, Any]]:
    """Yield the keys of a stage's report, each with its measured value.

    `is_full_cycle` says whether the train's cycle takes the stage through a full cycle of its own.
    """
    turned, output = np.radians(driver[3]), _output(stage, mate)
    ratios, distances = np.abs(np.diff(turned) / np.diff(output)), np.hypot(*(mate - driver)[:2])
    if is_full_cycle and (_covers_a_turn(turned) or "rack" not in stage):
        yield "ratio", _span(ratios)
    if "planets" in stage:
        yield "planets.distance", _span(distances)
    elif "rack" not in stage:
        yield "center_distance", _span(distances)
    else:
        yield "rack.travel", output.max()
        if _covers_a_turn(turned):
            yield "rack.speed", _span(1 / ratios)
            yield "rack.travel_per_turn", np.interp(2 * np.pi, np.abs(turned - turned[0]), output)


def _wrong_way(
    stage: dict[str, Any], stages: list[dict[str, Any]], turned: np.ndarray, output: np.ndarray
) -> Iterator[str]:
    """Check that all stepped stages run in one sense, and that a step's face pushes only where the mate speeds up."""
    if not (step := stage.get("step")):
        return
    if any(other["step"]["as_shown"] != step["as_shown"] for other in stages if "step" in other):
        yield "two stages are told to run against each other"
    if step["run"] != ("clockwise" if (turned[-1] < turned[0]) == step["as_shown"] else "anticlockwise"):
        yield f"step.run is {step['run']}, which is not how the driver turns"
    speeds = np.log(np.abs(np.diff(output) / np.diff(turned)))[:: 1 if step["as_shown"] else -1]
    if all(each["pushed"] for each in step["each"]) and np.diff(speeds).min() < -0.05:
        yield "every step is said to be pushed across, but at one the mate slows down"


def _wrong_mass(gear: ncg.Gear, entry: dict[str, Any], density: float) -> Iterator[str]:
    size = float(np.ptp(gear.pitch_curve(), axis=0).max())
    facets = gear.mesh(chord=float(np.clip(size / gear.teeth * 4e-3, 1e-4, 1)))
    solid = trimesh.Trimesh(facets.vertices, facets.triangles, process=False)
    mass, (x, y, _) = solid.volume * density * 1e-9, solid.center_mass
    inertia = solid.moment_inertia[2, 2] * density * 1e-9 + mass * (x**2 + y**2)
    for key, measured in (("volume", solid.volume), ("mass", mass), ("inertia", inertia)):
        yield from _differs(f"{entry['name']}: {key}", entry[key], measured, _MASS)
    yield from _differs(f"{entry['name']}: center_of_mass", entry["center_of_mass"], solid.center_mass, 0, _MASS * size)


def _wrong_contact(train: ncg.Train, stage: dict[str, Any]) -> Iterator[str]:
    """Check the contact ratio against the outlines. This applies only to full spur gears that drive continuously."""
    driver, mate, module = train.gears["gear1"], train.gears["gear2"], stage["module"]
    is_corrected = driver.body.crowning or driver.body.tip_relief or sum(stage["shift"])
    is_full_pair = train.pairs[0].pitch.span is None and not {"rack", "planets", "step"} & set(stage)
    if (
        stage["trace"] != "spur"
        or stage["cutter"] == "cycloid"
        or is_corrected
        or not is_full_pair
        or not drives(stage)
    ):
        return
    pitch_points = driver.pitch_curve(_STEPS * driver.teeth + 1)[:-1] @ [1, 1j]
    start = train.poses(0.0)
    phase = np.angle(complex(*start["gear2"][:2]) * (-1 if mate.is_ring else 1), deg=True) - start["gear1"][3]
    other = shapely.get_coordinates(shapely.LinearRing(mate.outline(chord=module / 2e4)).segmentize(module / 200))
    near_mate, mates_sides, lengths = cKDTree(other), np.gradient(other @ [1, 1j]), []
    for tooth in driver.tooth_outlines(module / 1e5):
        dense = shapely.get_coordinates(shapely.LineString(tooth).segmentize(module / 40))  # a flank may be straight
        points, tangents, steps = _flank(dense, pitch_points)
        poses = train.poses(np.degrees(np.angle(pitch_points[steps % len(pitch_points)])) - phase)
        (_, _, _, turn), (x, y, _, mates_turn) = poses["gear1"], poses["gear2"]
        in_mate_frame = (points * np.exp(1j * np.radians(turn)) - x - 1j * y) * np.exp(-1j * np.radians(mates_turn))
        gaps, nearest = near_mate.query(np.column_stack([in_mate_frame.real, in_mate_frame.imag]))
        skew = np.sin(np.angle(tangents / mates_sides[nearest]) + np.radians(turn - mates_turn))
        touches = (gaps < stage["backlash"][1] / 2 + module / 200 + 0.001) & (np.abs(skew) < 0.03)
        touches &= gaps < np.median(gaps[touches]) + module / 400 + 0.001
        touching = np.flatnonzero(touches)
        breaks = (np.diff(touching) > 1) | (np.abs(np.diff(steps[touching])) > _STEPS / 8)  # as onto an undercut
        runs = np.split(touching, np.flatnonzero(breaks) + 1)
        lengths.append(np.ptp(steps[max(runs, key=len)]) / _STEPS)
    is_near_undercut = any(module > 0.8 * largest for largest in stage["largest_module"] if largest)
    # On the verge of undercut, a few microns of flank stay in contact for a long while, and an outline cannot show it.
    max_length = max(*lengths, stage["contact_ratio"][1]) if is_near_undercut else max(lengths)
    yield from _differs("contact_ratio", stage["contact_ratio"], [min(lengths), max_length], 0, _CONTACT)


def _flank(tooth: np.ndarray, pitch_points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the points of a tooth's leading flank, their tangents, and the index of the pitch point on each normal."""
    corners = tooth[np.abs(np.diff(tooth, axis=0, prepend=np.inf)).max(axis=1) > 1e-7 * np.abs(tooth).max()] @ [1, 1j]
    points, tangents = (corners[1:] + corners[:-1]) / 2, np.diff(corners) / np.abs(np.diff(corners))
    middle = np.abs(pitch_points - (corners[0] + corners[-1]) / 2).argmin()
    steps = middle + np.arange(-3 * _STEPS, 3 * _STEPS)
    offsets = pitch_points[steps % len(pitch_points)] - points[:, None]  # (point, step)
    crosses = np.diff(np.sign((offsets / tangents[:, None]).real)) != 0
    steps = steps[np.where(crosses, np.abs(offsets[:, 1:]), np.inf).argmin(axis=1)]
    pitch_tangents = np.gradient(pitch_points)[steps % len(pitch_points)]
    leads = crosses.any(axis=1) & (
        np.sin(np.angle(tangents / pitch_tangents)) * -np.sign(np.angle(corners[-1] / corners[0])) > 0.5
    )
    return points[leads], tangents[leads], steps[leads]
