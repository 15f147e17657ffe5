"""Designs that have a task, and checks that the poses of their last gear fulfil it."""

from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.integrate import cumulative_simpson
from scipy.optimize import brentq

import ncg_cad as ncg

from . import forms, truths
from .dice import Dice, Table
from .features import LINKAGES, PATHS, ROCKERS, STANDING, Features
from .truths import TAU

_STEPS = 7200


class Job(NamedTuple):
    """Both functions take the input's radians through one cycle, and the output's."""

    tables: Table
    error: Callable[[np.ndarray, np.ndarray], float]  # in radians of the output
    figures: Callable[[np.ndarray, np.ndarray], Table] = lambda phi, psi: {}
    cycle: float = 1  # turns of the input
    path: np.ndarray | None = None  # for an arm's tip, in place of the error
    ram: Callable[[np.ndarray], np.ndarray] | None = (
        None  # how far a crank's tool is short of the far end, by the output's radians
    )


def job(features: Features, dice: Dice, ratio: float, folder: Path) -> Job:
    if features["task"] in ("law", "part of a law"):
        return _law(features, dice, ratio, folder)
    if features["task"] in STANDING + PATHS:
        return (_path if features["task"] in PATHS else _standing)(features, dice, folder)
    if features["task"] in LINKAGES:
        return _linkage(features, dice, folder)._replace(cycle=ratio)
    makers = {"knife": _knife, "even torque": _even_torque} | dict.fromkeys(ROCKERS, _four_bar)
    task_job = makers.get(features["task"], _slider)(features, dice)
    return task_job._replace(cycle=ratio)


def _law(features: Features, dice: Dice, ratio: float, folder: Path) -> Job:
    shape, start = truths.shape_named("law", dice, ratio), dice.one_of(0, 30, 300)
    over = (start, start + 6 * dice.whole(8, 36)) if features["task"] == "part of a law" else None
    motion, phi = truths.evaluated(shape.motion), np.radians(over or (0, 360))
    truth = truths.rolling(shape, float(np.ptp(phi) / np.ptp(motion(phi))), "beside", over)
    keys = forms.law(truth, shape, 1.0, features, dice, folder) | ({"over": list(over)} if over else {})

    def error(angles: np.ndarray, psi: np.ndarray) -> float:
        angles, psi = np.append(angles, angles + TAU), np.append(psi, psi + psi[-1])
        return np.ptp((psi - motion(angles))[(angles >= phi[0]) & (angles <= phi[1])])

    return Job({"task": keys}, error, lambda phi, psi: {"speed": _span(np.diff(psi) / np.diff(phi))})


def _standing(features: Features, dice: Dice, folder: Path) -> Job:
    """Return a task with a full law that dwells or reverses, or with only the dwell if it is given as a formula."""
    depth, rest = dice.between(1.05, 1.3), np.radians(6 * dice.whole(3, 12))
    waves = TAU / (TAU - rest)
    if features["task"] == "reversal":
        formulas = {"motion": f"phi + {depth}*sin(phi)", "speed": f"1 + {depth}*cos(phi)"}
    else:
        moved = f"{waves}*maximum(phi - {rest}, 0)"
        formulas = {"motion": f"{moved} - sin({moved})", "speed": f"{waves}*(1 - cos({moved}))"}
    law = SimpleNamespace(ends=(0, TAU), is_sector=False, side="beside")
    law.motion, law.speed = map(truths.evaluated, formulas.values())
    is_part = features["form"] == "formula" and features["task"] == "dwell"
    if features["form"] != "formula":
        keys = forms.law(law, truths.Shape("1"), 1.0, features, dice, folder)  # type: ignore[arg-type]
    else:
        keys = {"kind": features["quantity"], "formula": "0" if is_part else formulas[features["quantity"]]}

    def error(phi: np.ndarray, psi: np.ndarray) -> float:
        backs_up = max(np.maximum.accumulate(psi) - psi) * is_part
        return max(np.ptp((psi - law.motion(phi))[phi <= (rest if is_part else TAU)]), backs_up)

    return Job({"task": keys | ({"over": [0, np.degrees(rest)]} if is_part else {})}, error)


def _path(features: Features, dice: Dice, folder: Path) -> Job:
    """Return a task with the path of an arm whose law is known. A drawn path also has bumps, as if drawn by hand."""
    theta, radius = np.linspace(0, TAU, 720, endpoint=False), dice.modules(80, 120)
    elbow = theta + sum(
        dice.between(0, max_amplitude) * np.sin(k * theta + dice.between(0, 7))
        for k, max_amplitude in ((1, 0.5), (2, 0.08))
    )
    path = radius * np.exp(-1j * theta) * (1 + dice.between(1.2, 1.8) * np.exp(1j * (elbow + dice.between(0, 7))))
    if features["task"] == "drawn path":
        path += 0.02 * radius * sum(np.exp(1j * (k * theta + dice.between(0, 7))) / abs(k) for k in (-5, -3, 4, 7))
    return Job(
        {"task": forms.outline(path, True, features, dice, folder) | {"kind": "path"}}, lambda phi, psi: 0, path=path
    )


def _off_path(train: ncg.Train, report: dict[str, Any], path: np.ndarray, tolerance: float) -> Iterator[str]:
    x, y, _, turn = train.poses(np.linspace(0, 360, _STEPS, endpoint=False))[report["stages"][-1]["gears"][1]]
    tip = x + 1j * y + np.exp(1j * np.radians(turn)) * complex(*report["carrier"]["tip"])
    loops = [np.column_stack([curve.real, curve.imag]) for curve in (tip[::4], path)]
    measured = max(shapely.distance(shapely.points(a), shapely.LinearRing(b)).max() for a, b in (loops, loops[::-1]))
    size, reported = np.abs(path).max(), report["task"]["error"]
    if abs(measured - reported) > 0.03 * reported + tolerance * size:
        yield f"the tip is {measured:.4g} mm from the path, and is reported {reported:.4g} mm from it"
    speeds = np.abs(np.roll(tip, -1) - tip) * _STEPS / TAU
    for key, value in (("size", [np.ptp(tip.real), np.ptp(tip.imag)]), ("speed", _span(speeds))):
        if not np.allclose(report["carrier"]["path"][key], value, rtol=0, atol=1e-3 * size):
            yield f"carrier.path.{key} is reported as {report['carrier']['path'][key]}, and is {value}"


def _slider(features: Features, dice: Dice) -> Job:
    crank = dice.modules(10, 40)
    rod, offset = crank * dice.between(2.5, 6), crank * dice.one_of(0, dice.between(-0.5, 0.5))
    keys: Table = {"kind": "slider", "crank": crank, "rod": rod, "offset": offset}

    def reach(theta: Any) -> Any:
        return np.sqrt(rod**2 - (crank * np.sin(theta) - offset) ** 2) - crank * np.cos(theta)

    return _crank_task(
        keys, reach, dice, is_steady=features["task"] != "quick return", is_quick=features["task"] != "steady ram"
    )


def _four_bar(features: Features, dice: Dice) -> Job:
    crank = dice.modules(8, 25)
    coupler, rocker, ground = (crank * dice.between(*sizes) for sizes in ((3, 4), (2.2, 3), (3, 4)))
    keys: Table = {"kind": "four-bar", "crank": crank, "coupler": coupler, "rocker": rocker, "ground": ground}

    def swing(theta: Any) -> Any:
        """Return the rocker's angle from the ground link in degrees, by Freudenstein's equation."""
        a, b = np.sin(theta), np.cos(theta) - ground / crank
        c = (crank**2 - coupler**2 + rocker**2 + ground**2) / (2 * crank * rocker) - ground / rocker * np.cos(theta)
        return 180 - np.degrees(np.arctan2(a, b) % TAU - np.arccos(c / np.hypot(a, b)))

    near, far = _dead_centres(swing)
    rotation_sense, is_steady = 1 if far - near >= np.pi else -1, features["task"] == "steady rocker"
    return _crank_task(
        keys, lambda theta: swing(rotation_sense * theta), dice, is_steady=is_steady, is_quick=not is_steady
    )


def _linkage(features: Features, dice: Dice, folder: Path) -> Job:
    """Return a task for a Scotch yoke with a second harmonic, or a slotted link, given by the tool's depth."""
    size, phase, part = dice.modules(10, 40), dice.between(0, 6), dice.between(0.05, 0.2)
    angle = f"(phi + {phase})"
    shape = dice.one_of(f"(cos{angle} + {part / 2}*sin(2*{angle}))", f"sin{angle}/(1 + {part}*cos{angle})")
    reach = truths.evaluated(f"{size}*{shape}")
    depth = f"{float(reach(_dead_centres(reach)[1])):.12g} - {size}*{shape}"
    position: Any = depth
    if features["task"] == "linkage table":
        degrees, (unit, mm) = np.arange(0, 360, dice.one_of(1, 2, 5)), dice.one_of(("mm", 1), ("in", 25.4))
        rows = np.column_stack([degrees, truths.evaluated(depth)(np.radians(degrees)) / mm])
        np.savetxt(folder / "tool.csv", rows, "%.10g", ",", header=f"crank (deg),position ({unit})", comments="")
        position = {"file": "tool.csv"}
    keys = {"kind": "linkage", "position": position}
    return _crank_task(keys, reach, dice, is_steady=True, is_quick=dice.one_of(False, False, True))


def _dead_centres(reach: Callable[[Any], Any]) -> tuple[float, float]:
    """Return the crank's angle at the minimum of `reach`, and its next angle at the maximum."""
    turn = np.linspace(0, TAU, 360_000, endpoint=False)
    near, far = turn[reach(turn).argmin()], turn[reach(turn).argmax()]
    return near, near + (far - near) % TAU


def _crank_task(keys: Table, reach: Callable[[Any], Any], dice: Dice, is_steady: bool, is_quick: bool) -> Job:
    """`reach` is the tool's position by the crank's angle. It is greatest at the far end."""
    near, far = _dead_centres(reach)
    half_stroke, per_unit = (reach(far) - reach(near)) / 2, np.radians(1) if keys["kind"] == "four-bar" else 1
    start, first, last, time_fraction = near, 0.0, 0.0, 0.0
    if is_steady:
        first, last = (float(half_stroke * dice.between(*limits)) for limits in ((0.9, 1.5), (0.25, 0.6)))
        start, end = (brentq(lambda t, h=h: reach(far) - reach(t) - h, near, far) for h in (first, last))
        time_fraction = round((end - start) / TAU * dice.between(0.8, 1.9), 3)
        keys |= {"steady": [first, last], "share": time_fraction}
    if is_quick:
        keys["time_ratio"] = dice.between(1.1, 2)

    def time_ratio(phi: np.ndarray, psi: np.ndarray) -> float:
        at_near, at_far = np.interp(np.mod([near - start, far - start], TAU), psi, phi / phi[-1])
        return 1 / (1 / ((at_far - at_near) % 1) - 1)

    def error(phi: np.ndarray, psi: np.ndarray) -> float:
        steady = (first + (last - first) * phi / phi[-1] / max(time_fraction, 1e-9))[phi < time_fraction * phi[-1]]
        deviation = np.abs(reach(far) - reach(start + psi[: len(steady)]) - steady).max(initial=0) / half_stroke
        return max(deviation, abs(time_ratio(phi, psi) / keys.get("time_ratio", time_ratio(phi, psi)) - 1) / 100)

    def figures(phi: np.ndarray, psi: np.ndarray) -> Table:
        speeds = per_unit * np.gradient(reach(start + psi), phi, edge_order=2)
        peaks = {"peak_speed": np.abs(speeds).max(), "peak_acceleration": np.abs(np.diff(speeds) / phi[1])[2:-2].max()}
        return {"stroke": reach(far) - reach(near), "time_ratio": time_ratio(phi, psi)} | peaks

    return Job({"task": keys}, error, figures, ram=lambda psi: reach(far) - reach(start + psi))


def _knife(features: Features, dice: Dice) -> Job:
    drum, matched = dice.modules(100, 300), dice.whole(15, 80)
    length = drum * dice.between(0.5, 1.8)
    return Job(
        {"task": {"kind": "knife", "circumference": drum, "length": length, "matched": matched}},
        lambda phi, psi: np.ptp((psi - TAU * phi / phi[-1] * length / drum)[psi <= np.radians(matched)]),
        lambda phi, psi: {"web_speed": length / phi[-1], "speed": _span(drum / TAU * np.diff(psi) / np.diff(phi))},
    )


def _even_torque(features: Features, dice: Dice) -> Job:
    formula = f"{dice.whole(1, 500)}*({truths.shape_named('waves', dice).radius})"
    torque, degrees = truths.evaluated(formula), np.arange(0, 360, 2)
    given = dice.one_of(formula, np.column_stack([degrees, torque(np.radians(degrees))]).tolist())

    def as_given(psi: np.ndarray) -> np.ndarray:
        """Rows are joined by straight lines, though the gears follow the smooth curve through them."""
        return torque(psi) if given is formula else np.interp(np.degrees(psi), *np.transpose(given), period=360)

    def error(phi: np.ndarray, psi: np.ndarray) -> float:
        work = cumulative_simpson(torque(psi), x=psi, initial=0)
        return TAU * np.abs(work / work[-1] - phi / phi[-1]).max()

    return Job(
        {"task": {"kind": "even-torque"}, "load": {"output_torque": given}},
        error,
        lambda phi, psi: {"input_torque": _span(as_given(psi) * np.gradient(psi, phi, edge_order=2))},
    )


def _span(values: np.ndarray) -> list[float]:
    return [values.min(), values.max()]


def undone(train: ncg.Train, report: dict[str, Any], task_job: Job, tolerance: float) -> Iterator[str]:
    """Yield a fault wherever the task is missed or misreported. `tolerance` is in radians of the output."""
    if task_job.path is not None:
        yield from _off_path(train, report, task_job.path, tolerance)
        return
    phi = np.linspace(0, TAU * task_job.cycle, _STEPS + 1)
    turn = train.poses(np.degrees(phi))[report["stages"][-1]["gears"][1]][3]
    psi = np.radians(turn - turn[0]) * np.sign(turn[-1] - turn[0])
    if (error := task_job.error(phi, psi)) > tolerance:
        yield f"the output is {np.degrees(error):.3g}° from its task"
    for key, measured in task_job.figures(phi, psi).items():
        if not np.allclose(report["task"][key], measured, rtol=5e-3):
            yield f"task.{key} is reported as {np.round(report['task'][key], 5)}, and is {np.round(measured, 5)}"
