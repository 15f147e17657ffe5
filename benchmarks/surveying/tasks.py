"""Designs that have a task, and whether the poses of their last gear do it."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.optimize import brentq

import ncg_cad as ncg

from . import forms, truths
from .dice import Dice, Table
from .features import Features
from .truths import TAU

_STEPS = 7200


class Job(NamedTuple):
    """Both functions take the input's radians through one cycle, and the output's."""

    tables: Table
    error: Callable[[np.ndarray, np.ndarray], float]  # in radians of the output
    figures: Callable[[np.ndarray, np.ndarray], Table] = lambda phi, psi: {}
    cycle: float = 1  # turns of the input


def job(has: Features, dice: Dice, ratio: float, folder: Path) -> Job:
    if has["task"] in ("law", "part of a law"):
        return _law(has, dice, ratio, folder)
    own = {"knife": _knife, "even torque": _even_torque}.get(has["task"], _slider)(has, dice)
    return own._replace(cycle=ratio)


def _law(has: Features, dice: Dice, ratio: float, folder: Path) -> Job:
    shape, start = truths.shape_named("law", dice, ratio), dice.one_of(0, 30, 300)
    over = (start, start + 6 * dice.whole(8, 36)) if has["task"] == "part of a law" else None
    motion, phi = truths.evaluated(shape.motion), np.radians(over or (0, 360))
    truth = truths.rolling(shape, float(np.ptp(phi) / np.ptp(motion(phi))), "beside", over)
    keys = forms.law(truth, shape, 1.0, has, dice, folder) | ({"over": list(over)} if over else {})

    def error(angles: np.ndarray, psi: np.ndarray) -> float:
        angles, psi = np.append(angles, angles + TAU), np.append(psi, psi + psi[-1])
        return np.ptp((psi - motion(angles))[(angles >= phi[0]) & (angles <= phi[1])])

    return Job({"task": keys}, error, lambda phi, psi: {"speed": _span(np.diff(psi) / np.diff(phi))})


def _slider(has: Features, dice: Dice) -> Job:
    crank = dice.modules(10, 40)
    rod, offset = crank * dice.between(2.5, 6), crank * dice.one_of(0, dice.between(-0.5, 0.5))
    keys: Table = {"kind": "slider", "crank": crank, "rod": rod, "offset": offset}
    turn = np.linspace(-1, 5, 60_001)

    def reach(theta: Any) -> Any:
        return np.sqrt(rod**2 - (crank * np.sin(theta) - offset) ** 2) - crank * np.cos(theta)

    near, far = turn[reach(turn[:30_000]).argmin()], turn[reach(turn).argmax()]
    start, first, last, share = near, 0.0, 0.0, 0.0
    if has["task"] != "quick return":
        first, last = crank * dice.between(0.9, 1.5), crank * dice.between(0.25, 0.6)
        start, end = (brentq(lambda t, h=h: reach(far) - reach(t) - h, near, far) for h in (first, last))
        share = round((end - start) / TAU * dice.between(0.8, 1.9), 3)
        keys |= {"steady": [first, last], "share": share}
    if has["task"] != "steady ram":
        keys["time_ratio"] = dice.between(1.1, 2)

    def time_ratio(phi: np.ndarray, psi: np.ndarray) -> float:
        at_near, at_far = np.interp(np.mod([near - start, far - start], TAU), psi, phi / phi[-1])
        return 1 / (1 / ((at_far - at_near) % 1) - 1)

    def error(phi: np.ndarray, psi: np.ndarray) -> float:
        steady = (first + (last - first) * phi / phi[-1] / max(share, 1e-9))[phi < share * phi[-1]]
        off = np.abs(reach(far) - reach(start + psi[: len(steady)]) - steady).max(initial=0) / crank
        return max(off, abs(time_ratio(phi, psi) / keys.get("time_ratio", time_ratio(phi, psi)) - 1) / 100)

    def figures(phi: np.ndarray, psi: np.ndarray) -> Table:
        speeds = np.gradient(reach(start + psi), phi, edge_order=2)
        peaks = {"peak_speed": np.abs(speeds).max(), "peak_acceleration": np.abs(np.diff(speeds) / phi[1])[2:-2].max()}
        return {"stroke": reach(far) - reach(near), "time_ratio": time_ratio(phi, psi)} | peaks

    return Job({"task": keys}, error, figures)


def _knife(has: Features, dice: Dice) -> Job:
    drum, matched = dice.modules(100, 300), dice.whole(15, 80)
    length = drum * dice.between(0.5, 1.8)
    return Job(
        {"task": {"kind": "knife", "circumference": drum, "length": length, "matched": matched}},
        lambda phi, psi: np.ptp((psi - TAU * phi / phi[-1] * length / drum)[psi <= np.radians(matched)]),
        lambda phi, psi: {"web_speed": length / phi[-1], "speed": _span(drum / TAU * np.diff(psi) / np.diff(phi))},
    )


def _even_torque(has: Features, dice: Dice) -> Job:
    formula = f"{dice.whole(1, 500)}*({truths.shape_named('waves', dice).radius})"
    torque, degrees = truths.evaluated(formula), np.arange(0, 360, 2)
    given = dice.one_of(formula, np.column_stack([degrees, torque(np.radians(degrees))]).tolist())

    def error(phi: np.ndarray, psi: np.ndarray) -> float:
        work = cumulative_simpson(torque(psi), x=psi, initial=0)
        return TAU * np.abs(work / work[-1] - phi / phi[-1]).max()

    return Job(
        {"task": {"kind": "even-torque"}, "load": {"output_torque": given}},
        error,
        lambda phi, psi: {"input_torque": _span(torque(psi) * np.gradient(psi, phi, edge_order=2))},
    )


def _span(values: np.ndarray) -> list[float]:
    return [values.min(), values.max()]


def undone(train: ncg.Train, report: dict[str, Any], own: Job, slack: float) -> Iterator[str]:
    """`slack` is in radians of the output."""
    phi = np.linspace(0, TAU * own.cycle, _STEPS + 1)
    turn = train.poses(np.degrees(phi))[report["stages"][-1]["gears"][1]][3]
    psi = np.radians(np.abs(turn - turn[0]))
    if (error := own.error(phi, psi)) > slack:
        yield f"the output is {np.degrees(error):.3g}° from its task"
    for key, found in own.figures(phi, psi).items():
        if not np.allclose(report["task"][key], found, rtol=5e-3):
            yield f"task.{key} is reported as {np.round(report['task'][key], 5)}, and is {np.round(found, 5)}"
