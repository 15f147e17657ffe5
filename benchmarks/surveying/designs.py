"""Writes a design file that has some features, and works out what its gears must do."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import tomlkit
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from silhouettes import creature

from ncg_cad.parts.body.materials import MATERIALS

from . import forms, truths
from .dice import Dice, Table
from .features import PATHS, RACKS, SECTORS, SKETCHED, STEPPED, Features
from .loads import TrueLoad, write_load
from .tasks import Job, job
from .truths import HAIR, TAU, Rolling, Shape, Side

OFF_SIZE = 1.25  # of a curve whose size is then set by a key

# For each gear, at the input's angles in radians: the position of its axis, and its anticlockwise rotation. A rack's
# position and every rotation count from an unknown start. A rotation of None is not known.
Poses = dict[str, tuple[np.ndarray, np.ndarray | None]]


@dataclass(frozen=True)
class Design:
    path: Path
    curve: np.ndarray  # the first driver's pitch curve or drawing, about its shaft
    poses: Callable[[np.ndarray], Poses] | None = None
    racks: tuple[str, ...] = ()
    job: Job | None = None  # in place of the curve and the poses, where they are solved
    load: TrueLoad | None = None


def write_design(seed: int, features: Features, folder: Path) -> Design:
    dice = Dice(seed)
    design = _unloaded(features, dice, folder)
    if features.get("load", "none") == "none":
        return design
    tables = {"material": dice.one_of(*MATERIALS)} | tomllib.loads(design.path.read_text(encoding="utf-8"))
    load, truth = (
        (tables["load"], None)
        if "load" in tables
        else write_load(features, dice, tables, folder, design.job and design.job.ram)
    )
    load |= dice.maybe(0.4, speed=dice.between(5, 200), **dice.maybe(0.5, hours=dice.whole(10, 9000)))
    design.path.write_text(tomlkit.dumps(tables | {"load": load}), encoding="utf-8")
    return replace(design, load=truth)


def _unloaded(features: Features, dice: Dice, folder: Path) -> Design:
    path = folder / f"seed-{dice.seed}.toml"
    if features["mechanism"] == "task":
        return _with_task(features, dice, path)
    first, shape, truth = _first_stage(features, dice)
    factor = 1 / np.cos(np.radians(first.get("trace", {}).get("angle", 0)))
    pitch_length = np.pi * dice.module * factor * np.ravel(first["teeth"])[0]
    if shape is None or truth is None:
        loop = _sketch(features, dice, pitch_length)
        first["pitch"] = forms.outline(loop, False, features, dice, folder) | (
            {"fit": True} if features["shape"] == "creature" else {}
        )
        design = Design(path, loop)
    else:
        scale = float(pitch_length / truth.length)
        truth = truth.scaled(scale)
        spread = _spread(first, factor) if features["mechanism"] == "shifted" else 1.0
        first["pitch"] = _pitch(truth, shape, scale, features, dice, folder)
        first |= _size(truth, features, dice)
        design = Design(
            path,
            spread * _points(truth),
            _poses_of_first(first, truth.scaled(spread), factor, dice),
            ("gear2",) * (truth.side == "rack"),
        )
    further = {"train": _second_pair, "idlers": _idlers}.get(features["mechanism"])
    stages, design = further(design, truth, first, features, dice) if further else ([], design)
    tables = {"through_shafts": False, "stage": [first, *stages]}
    if features.get("carrier", "none") != "none":
        design = (_with_planet_carrier if "planets" in first else _on_carrier)(design, tables, features, dice)
    path.write_text(tomlkit.dumps(tables), encoding="utf-8")
    return design


def _on_carrier(design: Design, tables: Table, features: Features, dice: Dice) -> Design:
    """Put the train on a carrier. Its poses are then mirrored, and turned back by the first gear's angle."""
    arm = {"arm": dice.modules(3, 25), "arm_angle": dice.between(-180, 180)} if features["carrier"] != "no arm" else {}
    tables["carrier"], before = arm | {"count": 1 + (features["carrier"] == "two arms")}, design.poses
    tables["stage"] = [stage | {"direction": -stage["direction"]} for stage in tables["stage"]]

    def poses(phi: np.ndarray) -> Poses:
        assert before
        return {name: (np.conj(at) * np.exp(-1j * phi), -turn - phi) for name, (at, turn) in before(phi).items()}

    return replace(design, curve=design.curve.conj(), poses=poses)


def _with_planet_carrier(design: Design, tables: Table, features: Features, dice: Dice) -> Design:
    (first,), before = tables["stage"], design.poses
    first["planets"]["carrier"] = True
    if features["carrier"] == "of the planets":
        return design
    tables["stage"].append({"pitch": "circle", "teeth": [20, 30], "module": dice.module})

    def poses(phi: np.ndarray) -> Poses:
        assert before
        gear_poses, sun, count = before(phi), np.ravel(first["teeth"])[0], first["planets"]["count"]
        orbit = -phi * sun / (2 * sun + 2 * first["planets"]["teeth"])
        return gear_poses | {
            f"gear{count + 3}": (0j * phi, orbit),
            f"gear{count + 4}": (25 * dice.module + 0j * phi, -orbit / 1.5),
        }

    return replace(design, poses=poses)


def _with_task(features: Features, dice: Dice, path: Path) -> Design:
    teeth, ratio = 2 * dice.whole(20, 32), 2 if features.get("drive") == "reducer first" else 1
    solved = _teeth_and_bodies(features, dice, teeth, mate_has_shaft=True) | {"pitch": "solved"}
    sizes = {"module": dice.module, "diametral pitch": forms.INCH / dice.module, "center distance": teeth * dice.module}
    size = features.get("size", "center distance")
    solved |= {"direction": dice.between(-60, 60)} | (
        {} if features["task"] in PATHS else {size.replace(" ", "_"): sizes[size]}
    )
    back = {"pitch": "circle", "teeth": [60, 30], "center_distance": teeth * dice.module}
    plain = {"teeth": 24, "module": dice.module, "width": solved["width"], "phase": dice.between(0, 360)}
    ellipses = plain | {"pitch": {"kind": "ellipse", "eccentricity": dice.between(0.02, 0.15)}}
    stages = {
        "one stage": [solved],
        "two stages": [solved, {key: value for key, value in solved.items() if key not in ("driver", "mate")}],
        "reducer first": [plain | {"pitch": "circle", "turns": "2:1"}, solved],
        "ellipses first": [ellipses, solved],
        "ellipses last": [solved, ellipses],
        "in line on a carrier": [solved, back | {"direction": solved["direction"] + 180}],
    }[features.get("drive", "two stages")]
    is_carried = "carrier" in features or features["drive"] == "in line on a carrier"
    carrier = {"carrier": {"count": 1 + (features.get("carrier") == "two arms")}} if is_carried else {}
    task_job = job(features, dice, ratio, path.parent)
    path.write_text(
        tomlkit.dumps({"through_shafts": False, **task_job.tables, **carrier, "stage": stages}), encoding="utf-8"
    )
    return Design(path, np.ones(1), job=task_job)


def _first_stage(features: Features, dice: Dice) -> tuple[Table, Shape | None, Rolling | None]:
    """Return the first stage's keys, without its curve and size, and then its shape and its exact motion."""
    mechanism, is_free = features["mechanism"], features["shape"] not in STEPPED + SKETCHED
    if mechanism == "planets":
        return _planets(features, dice)
    side: Side = "rack" if mechanism in RACKS else "ring" if mechanism == "ring" else "beside"
    turns = Fraction(dice.whole(3, 4) if side == "ring" else 1)
    if mechanism in ("pair", "train") and is_free:
        turns = Fraction(dice.one_of(1, 1, 2, 3))
    shape = None if features["shape"] in SKETCHED else truths.shape_named(features["shape"], dice, float(turns), side)
    lobes, span = shape.lobes if shape else 1, None
    teeth = dice.whole(14, 28) + 5 * lobes if is_free else lobes * dice.whole(40 // lobes, 60 // lobes)
    keys: Table = {"rack": {"turns": dice.one_of(0.5, 1, 2)}} if side == "rack" else {"turns": f"{turns}:1"}
    if features["quantity"] in ("speed", "ratio", "motion") and dice.one_of(True, False):
        keys.pop("turns", None)  # a law has its own
    if mechanism in SECTORS:
        start = dice.one_of(0, 30)
        span, teeth = (start, start + 6 * dice.whole(12, 45)), dice.whole(10, 30)
        keys = {"rack": {}} if side == "rack" else keys
        if shape and shape.motion and side == "beside" and features["quantity"] in ("speed", "ratio", "motion"):
            turns, keys = np.radians(np.ptp(span)) / np.ptp(truths.evaluated(shape.motion)(np.radians(span))), {}
    keys |= _teeth_and_bodies(features, dice, teeth, mate_has_shaft=side == "beside")
    keys |= {"direction": dice.one_of(0, dice.between(0, 360))} | ({"internal": True} if side == "ring" else {})
    if mechanism == "shifted":
        mate = teeth + dice.whole(0, 50)
        turns, shifts = Fraction(mate, teeth), [dice.between(-0.2, 0.7), dice.between(-0.2, 0.5)]
        keys = {key: value for key, value in keys.items() if key != "turns"} | {"teeth": [teeth, mate], "shift": shifts}
    return keys, shape, shape and truths.rolling(shape, float(turns), side, span)


def _planets(features: Features, dice: Dice) -> tuple[Table, Shape, Rolling]:
    if features["shape"] == "round":
        count, planet = dice.whole(2, 4), dice.whole(12, 20)
        teeth, planet_keys = count * (dice.whole(36, 54) // count) - planet, {"count": count}
        shape, ring = truths.shape_named("round", dice), teeth + 2 * planet
    else:
        (lobes, extra_lobes), teeth_per_lobe = dice.one_of((2, 2), (3, 2), (4, 2), (4, 2), (6, 2)), dice.whole(16, 28)
        teeth, planet, ring, planet_keys = (
            lobes * teeth_per_lobe,
            teeth_per_lobe - 1,
            (lobes + extra_lobes) * teeth_per_lobe,
            {"ring_lobes": lobes + extra_lobes},
        )
        shape = truths.closing_sun(lobes, teeth, planet, ring)
    keys = _teeth_and_bodies(features, dice, teeth, mate_has_shaft=False) | {"planets": planet_keys | {"teeth": planet}}
    if dice.one_of(True, False):
        keys["teeth"] = [teeth, ring]
    return keys, shape, truths.rolling(shape, 1, "beside")


def _teeth_and_bodies(features: Features, dice: Dice, teeth: int, mate_has_shaft: bool) -> Table:
    width, angles = dice.modules(2, 7), [dice.between(17, 30), dice.between(14.5, 30)]
    cutter = {
        "standard": {},
        "angle": {"pressure_angle": angles[0]},
        "asymmetric": {"pressure_angle": angles, "addendum": 0.9, "dedendum": dice.between(1.05, 1.2)},
        "ellipse-involute": {"kind": "ellipse-involute", "position": dice.between(30, 60)},
        "arches": {"kind": "cycloid", "aspect": dice.between(0.5, 1)},
        "cycloid": {"kind": "cycloid", "aspect": dice.between(0.6, 1), "roller": dice.between(2, 10)},
    }[features["cutter"]]
    trace = {
        "spur": {},
        "helical": {"angle": dice.between(-40, 40)},
        "herringbone": {"angle": dice.between(-40, 40)} | dice.maybe(0.5, gap=0.15 * width),
        "arc": {"radius": width * dice.between(1.5, 8) + 4 * dice.module},
    }[features["trace"]] | {"kind": features["trace"]}
    keys = {"teeth": teeth, "width": width, "cutter": cutter, "trace": trace}
    keys |= dice.maybe(0.6, backlash=dice.modules(0, 0.1)) | dice.maybe(0.2, timing_marks=True)
    keys |= {"shift": dice.between(-0.3, 0.4)} if features["correction"] == "shift" else {}
    sizes = {"chamfer": (0.03, 0.15), "crowning": (0.003, 0.03), "tip relief": (0.003, 0.03)}.get(
        features["correction"]
    )
    flanks = {features["correction"].replace(" ", "_"): dice.modules(*sizes)} if sizes else {}
    mate = _body(features, dice, teeth) if mate_has_shaft else dice.maybe(0.6, bolts=dice.whole(2, 7))
    return keys | {"driver": flanks | _body(features, dice, teeth), "mate": flanks | mate}


def _body(features: Features, dice: Dice, teeth: int) -> Table:
    bore, shape = teeth * dice.modules(0.05, 0.12), dice.one_of("round", "d", "hex", "keyed")
    keys = {"bore": bore, "bore_shape": shape} | ({"keyway": [0.3 * bore, 0.12 * bore]} if shape == "keyed" else {})
    return {
        "blank": {},
        "bore": keys,
        "hub": keys | dice.maybe(0.6, set_screw=0.3 * bore) | {"hub": 1.8 * bore},
        "spokes": keys | {"spokes": dice.whole(3, 6)},
        "balanced": keys | {"balance": True},
    }[features["body"]]


def _sketch(features: Features, dice: Dice, length: float) -> np.ndarray:
    count = dice.whole(3, 8)
    corners = np.exp(1j * TAU * np.arange(count) / count) * dice.rng.uniform(dice.one_of(0.7, 1), 1, count)
    loop = creature(dice.seed) @ [1, 1j] if features["shape"] == "creature" else corners
    return (loop - loop.mean()) * length / TAU / np.abs(loop - loop.mean()).mean()


def _points(truth: Rolling) -> np.ndarray:
    """Return points of the pitch curve. A full turn does not repeat its first point, unless a step closes it."""
    phi = np.concatenate([np.linspace(a + HAIR, b - HAIR, 2 + round(230 * (b - a))) for a, b in pairwise(truth.ends)])
    points = truth.radius(phi) * np.exp(1j * phi)
    return points[:-1] if abs(points[0] / points[-1] - 1) < 1e-6 else points


def _pitch(truth: Rolling, shape: Shape, scale: float, features: Features, dice: Dice, folder: Path) -> Table:
    span = {"span": np.degrees(truth.ends).round().tolist()} if truth.is_sector else {}
    drawn_at = 1.0 if features["size"] == "own" else OFF_SIZE
    if features["quantity"] == "named":
        assert shape.keys
        keys = shape.keys(scale * drawn_at)
        lengths = [key for key in keys if key in ("a", "b", "radius", "offset") and features["unit"] == "inch"]
        return keys | {key: f"{keys[key] / forms.INCH} in" for key in lengths} | span
    if features["quantity"] == "outline":
        full_turn = truths.rolling(shape, 1, "beside").scaled(scale * drawn_at)
        has_pivot = features["shape"] != "spiral" or dice.one_of(True, False)
        return (
            forms.outline(_points(full_turn), has_pivot, features, dice, folder)
            | span
            | ({"stepped": True} if shape.jumps else {})
        )
    drawn_at = drawn_at if features["quantity"] == "radius" else 1.0
    return forms.law(truth.scaled(drawn_at), shape, scale * drawn_at, features, dice, folder) | span


def _size(truth: Rolling, features: Features, dice: Dice) -> Table:
    sizes = {"module": dice.module, "diametral pitch": forms.INCH / dice.module, "center distance": truth.distance}
    return {features["size"].replace(" ", "_"): sizes[features["size"]]} if features["size"] in sizes else {}


def _poses_of_first(keys: Table, truth: Rolling, factor: float, dice: Dice) -> Callable[[np.ndarray], Poses]:
    heading, distance = np.exp(1j * np.radians(keys.get("direction", 0))), truth.distance

    def poses(phi: np.ndarray) -> Poses:
        moved = truth.motion(phi)
        mates = {
            "beside": (distance * heading, moved),
            "ring": (-distance * heading, -moved),
            "rack": (-1j * heading * moved, 0 * phi),
        }
        return {"gear1": (0j * phi, -phi), "gear2": mates[truth.side]}

    def with_planets(phi: np.ndarray) -> Poses:
        planet, theta = keys["planets"]["teeth"] * dice.module * factor / 2, np.linspace(0, 2 * TAU, 40_001)
        turned, centre = truths.orbit(truth.radius, planet, theta)
        laps, remainder = np.divmod(phi, turned[20_000])
        centres = CubicSpline(turned, centre)(remainder) * np.exp(-1j * laps * (turned[20_000] - TAU))
        return {"gear1": (0j * phi, -phi), "gear2": (0j * phi, 0 * phi), "gear3": (centres, None)}

    return with_planets if "planets" in keys else poses


def _spread(keys: Table, factor: float) -> float:
    """Return the factor by which the profile shifts of a round pair widen its centre distance at zero backlash."""
    tangents = np.tan(np.radians(np.resize(keys["cutter"].get("pressure_angle", 20), 2)))
    angles = np.arctan(tangents * factor)

    def excess(spread: float) -> float:
        working = np.arccos(np.cos(angles) / spread)
        gained = np.tan(working) - working - np.tan(angles) + angles
        return float(gained.sum() - 2 * sum(keys["shift"]) * tangents.sum() / sum(keys["teeth"]))

    return brentq(excess, np.cos(angles).max(), 1.3, xtol=1e-13)


def _second_pair(
    design: Design, _: Rolling | None, first: Table, features: Features, dice: Dice
) -> tuple[list[Table], Design]:
    side: Side = "rack" if features["then"] == "rack" else "beside"
    shape = truths.shape_named("ellipse" if side == "rack" else features["then"], dice)
    teeth, phase, direction = (
        6 * dice.whole(4, 6),
        dice.one_of(0, dice.between(0, 360)),
        first["direction"] + dice.between(-60, 60),
    )
    truth = truths.rolling(shape, 1, side)
    scale = float(np.pi * dice.module * teeth / truth.length)
    truth, heading, before = truth.scaled(scale), np.exp(1j * np.radians(direction)), design.poses
    assert shape.keys
    keys = {"pitch": shape.keys(scale), "teeth": teeth, "width": first["width"], "phase": phase, "direction": direction}

    def poses(phi: np.ndarray) -> Poses:
        assert before
        gear_poses, start = before(phi), before(np.zeros(1))["gear2"][1]
        axis, turned = gear_poses["gear2"]
        moved = truth.motion(turned - start + np.radians(phase))
        mate = (1j * heading * moved, 0 * phi) if side == "rack" else (axis + truth.distance * heading, -moved)
        return gear_poses | {"gear3": gear_poses["gear2"], "gear4": mate}

    rack = {"rack": {"turns": 2}} if side == "rack" else {}
    return [keys | rack], replace(design, poses=before and poses, racks=("gear4",) * bool(rack))


def _idlers(
    design: Design, first_truth: Rolling | None, first: Table, features: Features, dice: Dice
) -> tuple[list[Table], Design]:
    side: Side = "rack" if features["then"] == "rack" else "beside"
    bend, before = dice.between(-50, 50), design.poses
    branch = [{"driven_by": "gear1", "direction": first["direction"] + dice.between(160, 200)}] * (
        features["then"] == "branch"
    )
    keys = {"driven_by": "gear2", "direction": first["direction"] + bend} | ({"rack": {}} if side == "rack" else {})

    def poses(phi: np.ndarray) -> Poses:
        assert before
        assert first_truth
        truth, heading = first_truth.onward(np.radians(180 - bend), side), np.exp(1j * np.radians(keys["direction"]))
        gear_poses, start = before(phi), before(np.zeros(1))["gear2"][1]
        axis, turned = gear_poses["gear2"]
        moved = truth.motion(turned - start)
        gear_poses["gear3"] = (
            (1j * heading * moved, 0 * phi) if side == "rack" else (axis + truth.distance * heading, -moved)
        )
        for branch_keys in branch:
            lead_angle = np.radians(branch_keys["direction"] - first["direction"])
            gear_poses["gear4"] = (
                first_truth.distance * np.exp(1j * np.radians(branch_keys["direction"])),
                first_truth.motion(phi + lead_angle),
            )
        return gear_poses

    return [keys, *branch], replace(design, poses=before and poses, racks=("gear3",) * (side == "rack"))
