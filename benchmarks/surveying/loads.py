"""Writes a load of known peak in some unit and form, and checks that this is the load that was rated."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openpyxl

import ncg_cad as ncg

from .dice import Dice, Table
from .features import ROCKERS, Features

_POUND_FORCE, _KILOGRAM_FORCE = 4.4482216152605, 9.80665
# For a force and for a torque: the unit's spellings, and its size in N or N·m.
_UNITS = {
    "SI": ((("N",), 1.0), (("N·m", "Nm"), 1.0)),
    "kilo": ((("kN",), 1e3), (("kN·m", "kNm"), 1e3)),
    "imperial": ((("lbf",), _POUND_FORCE), (("lbf·ft", "ft-lb"), 0.3048 * _POUND_FORCE)),
    "gravitational": ((("kgf",), _KILOGRAM_FORCE), (("kgf·cm", "kg-cm"), _KILOGRAM_FORCE / 100)),
}
_MAX_ROCKER_POSITION = 25  # degrees, which is within the swing of every rocker of the survey
_BASE = 0.05  # of the peak, which the load has between its pulses
_WITHIN = 0.005  # a table has only the chords of a wave
Ram = Callable[[np.ndarray], np.ndarray]  # its distance short of the far end, by the radians that its crank has turned


class TrueLoad(NamedTuple):
    peak: float  # N or N·m
    shape: Callable[[np.ndarray], np.ndarray]  # as a fraction of the peak, against degrees or against a ram's mm
    corners: np.ndarray  # the arguments at which the shape has its peaks and jumps
    period: float | None  # in degrees; None against a ram's position
    is_table: bool
    ram: Ram | None


def write_load(features: Features, dice: Dice, tables: Table, folder: Path, ram: Ram | None) -> tuple[Table, TrueLoad]:
    """Return the keys of a load, and the exact load. It may be far under or well over what the gears can carry."""
    force = float(f"{dice.module**2 * 10 ** dice.between(-0.5, 2.5):.3g}")
    is_force = ram is not None or tables["stage"][-1].get("rack") not in (None, False)
    key = "tool_torque" if features.get("task") in ROCKERS else "force" if is_force else "output_torque"
    if features["load"] == "at the input" and "carrier" not in tables:
        key = "torque"
    peak, (spellings, size) = (
        force if key == "force" else force * dice.module / 50,
        _UNITS[features["load unit"]][key != "force"],
    )
    unit, name, form = (
        dice.one_of(*spellings),
        features.get("load shape", "steady"),
        features.get("load form", "formula"),
    )
    formula, rows, period = _shape(name, dice)
    if (
        key == "tool_torque" and period is None
    ):  # A rocker's swing, unlike a ram's stroke, does not grow with the module.
        rows[:, 0] = np.round(rows[:, 0] * min(_MAX_ROCKER_POSITION / rows[-1, 0], 1), 6)
    keys: Table = (
        {"acts": "working"} if period is None else {"period": period} if period > 360 and form == "formula" else {}
    )
    if form == "formula":
        given: Any = f"{peak / size:.9g}{formula} {unit}"
    else:
        given = _table(rows * [1, peak / size], key, unit, period is None, form, dice, folder)

    def shape(arguments: np.ndarray) -> np.ndarray:
        if name != "wave":
            return np.interp(arguments, *rows.T)
        angles = arguments if form == "formula" else np.clip(arguments, 0, 360)  # A table keeps its end values.
        return (1 + 0.6 * np.sin(np.radians(2 * angles))) / 1.6

    return {key: given} | keys, TrueLoad(peak, shape, rows[:, 0], period, form != "formula", ram)


def _shape(name: str, dice: Dice) -> tuple[str, np.ndarray, float | None]:
    """Return a load's shape as a factor for a formula and as rows whose highest value is 1, and its period."""
    period = 720 if name == "second turn" else 360
    at, width = period - dice.between(30, 330), round(10 ** dice.between(-1.5, 1), 3)
    angle = f"mod(phi, {period}°)"
    if name == "steady":
        return "", np.array([[0, 1], [360, 1]]), period
    if name == "wave":
        degrees = np.arange(0, 361, 5)
        return (
            "*(1 + 0.6*sin(2*phi))/1.6",
            np.column_stack([degrees, (1 + 0.6 * np.sin(np.radians(2 * degrees))) / 1.6]),
            period,
        )
    if name == "by position":
        at = dice.modules(0.5, 8)
        return "", np.array([[0, 0], [0.9 * at, 0], [at, 1], [1.02 * at, 0.8], [1.1 * at, 0]]), None
    if name == "jump":
        rows = [[0, _BASE], [at, _BASE], [at, 1], [at + width, 1], [at + width, _BASE], [period, _BASE]]
        return f"*if({angle} > {at}° and {angle} < {at + width}°, 1, {_BASE})", np.array(rows), period
    rows = [[0, _BASE], [at - width, _BASE], [at, 1], [at + width, _BASE], [period, _BASE]]
    return f"*({_BASE} + {1 - _BASE}*max(0, 1 - abs({angle} - {at}°)/{width}°))", np.array(rows), period


def _table(rows: np.ndarray, key: str, unit: str, by_position: bool, form: str, dice: Dice, folder: Path) -> Any:
    """Write a load's table, with the unit in the header, in a row of its own, in a remark or after each number."""
    against = {"against": "position"} if by_position else {}
    if form == "rows":
        is_plain = unit in ("N", "N·m", "Nm") and not by_position
        return rows.tolist() if is_plain else {"points": rows.tolist(), "unit": unit} | against
    axis, name = ("angle", "deg"), key.rpartition("_")[2]
    if by_position:
        axis = "position", "mm" if key == "force" else "deg"
    place = dice.one_of("brackets", "underscore", "own row", "remark", "cells")
    head = {
        "brackets": [[f"{axis[0]} ({axis[1]})", f"{name} ({unit})"]],
        "underscore": [["_".join(axis), f"{name}_{unit}"]],
        "own row": [[axis[0], name], [axis[1], unit]],
        "remark": [[f"# {name} in {unit}"], [axis[0], name]],
        "cells": [[axis[0], name]],
    }[place]
    body = [[at, f"{value:.9g} {unit}" if place == "cells" else value] for at, value in rows.tolist()]
    if form == "csv":
        mark = dice.one_of(",", ";", "\t")
        (folder / "load.csv").write_text("\n".join(mark.join(map(str, row)) for row in head + body), encoding="utf-8")
        return {"file": "load.csv"} | against
    book = openpyxl.Workbook()
    for row in head + body:
        book.active.append(row)
    book.save(folder / "load.xlsx")
    return {"file": "load.xlsx"} | against


def untrue_rating(train: ncg.Train, report: dict[str, Any], truth: TrueLoad | None) -> Iterator[str]:
    """Yield the faults of the load rating. `truth` is None if a task brings its own load."""
    if "input_torque" not in report:
        yield f"the load was not rated: {report['warnings']}"
        return
    json.dumps(report, allow_nan=False)
    yield from _verdicts_disagree(train, report)
    if truth is None:
        return
    values, output_torque, speed = _as_met(train, report, truth)
    largest = report["largest_load"]  # from which the peak follows in a release that did not report it
    if "load" in report or largest["times"]:
        rated = report["load"]["peak"] if "load" in report else largest["value"] / largest["times"]
        yield from _differs("the peak of the load", rated, values.max())
    if train.load.speed or (train.carrier and train.carrier.count > 1):
        return  # where inertia, or the other copies of the train, add to the torques
    input_torque = output_torque * speed
    yield from _differs(
        "input_torque", report["input_torque"][1], input_torque.max(), 0.005 * values.max() * ("carrier" in report)
    )
    first, last = report["stages"][0], report["stages"][-1]
    if "load" in report and not train.carrier:
        yield from _wrong_connection(train.gears["gear1"], first, 0, np.abs(input_torque).max())
    if "load" in report and not {"rack", "planets"} & last.keys():
        yield from _wrong_connection(train.gears[last["gears"][1]], last, 1, np.abs(output_torque).max())


def _verdicts_disagree(train: ncg.Train, report: dict[str, Any]) -> Iterator[str]:
    codes = {finding["code"] for finding in report["findings"]}
    if not report["largest_load"]:
        if "strength-not-judged" not in codes:
            yield "there is no largest load, and no word of why"
        return
    min_safety_factor = min(factor for stage in report["stages"] for factor in stage["safety_factor"].values())
    signs = {min_safety_factor < 1, bool(codes & {"overload", "too-hot"}), report["largest_load"]["times"] < 1}
    signs |= {report["life"]["hours"] < train.load.hours} if train.load.hours else set()
    if len(signs) > 1:
        yield f"a safety factor of {min_safety_factor:.3g} goes ill with {report['largest_load']} and {report['life']}"
    for finding in report["findings"]:
        is_answered = finding["advice"] or "no change was found" in finding["text"]
        if "load" in report and finding["code"] in ("overload", "too-hot") and not is_answered:
            yield f"an overload has neither advice nor a word that none was found: {finding['text']}"


def _as_met(train: ncg.Train, report: dict[str, Any], truth: TrueLoad) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return, through the cycle, the load, the N·m on the output or the kN on a rack, and the output's speed."""
    start, end = report["cycle"]
    is_rack, net_turn = "rack" in report["stages"][-1], np.ptp(train.motion(np.array([start, end])).angle[-1])
    has_stops = any("rack" in stage for stage in report["stages"]) or any(pair.pitch.span for pair in train.pairs)
    repeats = not has_stops and net_turn > 1e-6
    if repeats:
        end *= 2  # which holds a whole number of the load's periods
    angles = np.linspace(start, end, int(min(max(end - start, 360) * 40, 400_000)))

    def turned(at: np.ndarray) -> np.ndarray:
        """Return the angle of the output, or of a rack's pinion, in degrees."""
        at = np.append(at, np.clip(0, *report["cycle"]))
        if not is_rack:
            output_angles = train.motion(at).angle[-1]
            return output_angles[:-1] - output_angles[-1]
        turn = train.poses(at)[report["stages"][-1]["gears"][0]][3]
        return np.abs(turn[:-1] - turn[-1]) * np.sign(at[:-1] - at[-1])

    def argument(at: np.ndarray) -> np.ndarray:
        return truth.ram(np.radians(turned(at))) if truth.period is None and truth.ram else turned(at)

    # The samples are joined by those at which the output passes a corner of the load.
    wraps = truth.period and (repeats or not truth.is_table)
    sampled, extra = argument(angles), []
    for corner in truth.corners if len(truth.corners) < 10 else ():
        beyond = (sampled - corner + truth.period / 2) % truth.period - truth.period / 2 if wraps else sampled - corner
        steps = np.flatnonzero(
            (beyond[:-1] * beyond[1:] <= 0) & (np.abs(np.diff(beyond)) < 90) & (np.diff(beyond) != 0)
        )
        crossing = angles[steps] - beyond[steps] / np.diff(beyond)[steps] * (angles[1] - angles[0])
        extra += [crossing - 2e-5, crossing + 2e-5]
    angles = np.clip(np.unique(np.concatenate([angles, *extra])), start, end)

    sampled, speed = argument(angles), train.motion(angles).speed[-1]
    values = truth.peak * truth.shape(sampled % truth.period if wraps else sampled)
    if train.load.torque:
        return values, values / speed, speed
    if truth.ram:
        crank = np.radians(turned(angles))
        lever = (truth.ram(crank + 1e-6) - truth.ram(crank - 1e-6)) / 2e-6
        values = values * (lever < 0 if truth.period is None else 1)
        return values, values * np.abs(lever) * (1e-3 if train.load.force else np.radians(1)), speed
    return values, values / (1000 if is_rack else 1), speed


def _wrong_connection(gear: ncg.Gear, stage: dict[str, Any], place: int, torque: float) -> Iterator[str]:
    """Check the stresses of a plain shaft and a parallel key by their closed forms. `torque` is the peak in N·m."""
    body = gear.body
    if not body.bore or body.bore_shape not in ("round", "keyed"):
        return
    shear = 16_000 * torque / np.pi / body.bore**3
    yield from _differs(f"shaft_stress[{place}]", stage["shaft_stress"][place], shear)
    if body.keyway:
        depth, length = body.keyway[1], min(gear.width + (body.hub_length or (body.hub or 0) / 2), 1.3 * body.bore)
        height = max(depth - (0.2 if depth < 1.6 else 0.3 if depth < 4.35 else 0.4), depth / 2)
        pressure = 2000 * torque / (body.bore * height * length)
        yield from _differs(f"key_pressure[{place}]", stage["key_pressure"][place], pressure)


def _differs(name: str, reported: float, expected: float, atol: float = 0.0) -> Iterator[str]:
    if not np.isclose(reported, expected, rtol=_WITHIN, atol=atol):
        yield f"{name} is rated as {reported:.5g}, and is {expected:.5g}"
