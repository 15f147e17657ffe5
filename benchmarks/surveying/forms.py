"""Writes an exact curve as a user might give it: the `pitch` table of a design, and the file that it names."""

from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import ezdxf
import numpy as np
import openpyxl

from .dice import Dice, Table
from .features import Features
from .truths import HAIR, TAU, Rolling, Shape

INCH = 25.4
FEW_DIGITS = 4
_KINDS = {"radius": "polar"}
_SECONDS_A_DEGREE = 0.2  # so that every row of a log is on a tenth of a second


class Column(NamedTuple):
    name: str
    unit: str
    values: Any


def law(truth: Rolling, shape: Shape, scale: float, features: Features, dice: Dice, folder: Path) -> Table:
    keys = {"kind": _KINDS.get(features["quantity"], features["quantity"])} | ({"stepped": True} if shape.jumps else {})
    unit = {"unit": "inch"} if features["unit"] == "inch" else {}
    if features["form"] == "formula":
        return keys | unit | {"formula": _formula(truth, shape, scale, features)}
    degrees, phi = _angles(truth, bool(shape.jumps), dice)
    axis, value = _axis(degrees, truth, features), _value(truth, phi, features)
    if features.get("digits") == "few":
        value = value._replace(values=_rounded(value.values))
    if features["form"] == "rows":
        return (
            keys | unit | {"angles": features["axis"], "points": np.column_stack([axis.values, value.values]).tolist()}
        )
    others = [Column("input speed", "rpm", 0 * phi + 1 / (6 * _SECONDS_A_DEGREE))] * (features["unit"] == "per second")
    return keys | {"file": _table([axis, value, *others], features, dice, folder)}


def _formula(truth: Rolling, shape: Shape, scale: float, features: Features) -> str:
    size = scale / (INCH if features["unit"] == "inch" else 1)
    r = f"{size!r}*({shape.radius})"
    speed = r if truth.side == "rack" else f"{r}/({truth.distance!r} {'+' if truth.side == 'ring' else '-'} {r})"
    motion = f"{size!r}*{shape.motion}" if truth.side == "rack" else shape.motion
    return {"radius": r, "speed": speed, "ratio": f"1/({speed})", "motion": motion}[features["quantity"]]


def _angles(truth: Rolling, is_stepped: bool, dice: Dice) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows' angles in degrees, and the radians at which their values are taken. A jump has two rows."""
    step, ends = dice.one_of(1, 2, 3), np.degrees(truth.ends).round()
    pieces = [np.append(np.arange(start, end - 0.5, step), end) for start, end in pairwise(ends)]
    inside = [
        np.clip(np.radians(piece), a + HAIR, b - HAIR)
        for piece, (a, b) in zip(pieces, pairwise(truth.ends), strict=True)
    ]
    has_end = is_stepped or truth.is_sector or dice.one_of(True, False)
    return np.concatenate(pieces)[: None if has_end else -1], np.concatenate(inside)[: None if has_end else -1]


def _axis(degrees: np.ndarray, truth: Rolling, features: Features) -> Column:
    passed, midnight = degrees - degrees[0], datetime(2026, 1, 1)
    return {
        "degrees": Column("input angle", "deg", degrees),
        "radians": Column("input angle", "rad", np.radians(degrees)),
        "turns": Column("input angle", "rev", degrees / 360),
        "share": Column("cycle", "%", 100 * passed / np.degrees(np.ptp(truth.ends))),
        "seconds": Column("time", "s", _SECONDS_A_DEGREE * passed),
        "clock": Column(
            "logged", "", [midnight + timedelta(seconds=_SECONDS_A_DEGREE * angle - 9) for angle in passed]
        ),
    }[features["axis"]]


def _value(truth: Rolling, phi: np.ndarray, features: Features) -> Column:
    speed, turning = truth.speed(phi), np.radians(1) / _SECONDS_A_DEGREE
    if features["quantity"] == "radius":
        name, values = "diameter" if features["unit"] == "diameter" else "radius", truth.radius(phi)
        units = {"plain": ("mm", 1.0), "inch": ("in", 1 / INCH), "diameter": ("cm", 0.2)}
    elif features["quantity"] == "motion" and truth.side == "rack":
        name, values, units = "rack position", truth.motion(phi), {"plain": ("mm", 1.0), "inch": ("in", 1 / INCH)}
    elif features["quantity"] == "motion":
        name, values = "output angle", truth.motion(phi)
        units = {"plain": ("rad", 1.0) if features["axis"] == "radians" else ("deg", 360 / TAU)}
    elif features["quantity"] == "speed" and truth.side == "rack":
        name, values = "rack speed", speed
        units = {"plain": ("mm/rad", 1.0), "inch": ("in/rad", 1 / INCH), "per turn": ("mm/rev", TAU)}
        units |= {"per degree": ("in/deg", TAU / 360 / INCH), "per second": ("mm/s", turning)}
    elif features["quantity"] == "speed":
        name, values = "output speed", speed
        units = {"plain": ("", 1.0), "per cent": ("%", 100.0), "per turn": ("deg/rev", 360.0)}
        units |= {"per second": ("rad/s", turning)}
    else:
        name, values = "reduction", 1 / speed
        units = {"plain": ("rad/mm" * (truth.side == "rack"), 1.0), "per cent": ("%", 100.0)}
        units |= {"per turn": ("rev/m", 1000 / TAU), "per degree": ("deg/mm", 360 / TAU)}
    unit, factor = units[features["unit"]]
    return Column(name, unit, factor * values)


def _rounded(values: np.ndarray) -> np.ndarray:
    return values.round(FEW_DIGITS - int(np.log10(np.abs(values).max()) // 1))


def _table(columns: list[Column], features: Features, dice: Dice, folder: Path) -> str:
    count = len(columns[0].values)
    if features["columns"] == "among others":
        columns = [
            Column("no.", "", np.arange(count) + 1.0),
            *columns,
            Column("oil", "°C", 40 + dice.rng.random(count)),
        ]
    columns = columns[::-1] if features["columns"] == "swapped" else columns
    in_header, in_cells = "header" in features["units in"], "cells" in features["units in"]
    head = [[f"{column.name} ({column.unit})" if in_header and column.unit else column.name for column in columns]]
    head += [[column.unit for column in columns]] * (features["units in"] == "own row")
    if features["form"] == "csv":
        mark = dice.one_of(",", ";", "\t")
        cells = [[_text(value, column.unit * in_cells, mark) for value in column.values] for column in columns]
        (folder / "law.csv").write_text("\n".join(map(mark.join, [*head, *zip(*cells, strict=True)])), encoding="utf-8")
        return "law.csv"
    book = openpyxl.Workbook()
    for row in head:
        book.active.append(row)
    for place, column in enumerate(columns, 1):
        for line, value in enumerate(column.values, len(head) + 1):
            cell = book.active.cell(line, place, value / 100 if in_cells and column.unit == "%" else value)
            if in_cells and column.unit:
                cell.number_format = "0.00%" if column.unit == "%" else f'0.000" {column.unit}"'
    book.save(folder / "law.xlsx")
    return "law.xlsx"


def _text(value: float | datetime, unit: str, mark: str) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ", "milliseconds")
    return f"{value:.12g} {unit}".strip().replace(".", "," if mark == ";" else ".")


def origin_on_sheet(loop: np.ndarray) -> complex:
    return complex(np.round(np.abs(loop).max() * (2.3 - 1.4j), 1))


def outline(loop: np.ndarray, has_pivot: bool, features: Features, dice: Dice, folder: Path) -> Table:
    """Return the keys of an outline. `loop` is about the shaft, and is drawn off centre, in either sense."""
    size, unit = float(np.abs(loop).max()), INCH if features["unit"] == "inch" else 1.0
    shaft = origin_on_sheet(loop)
    drawn = (loop[:: dice.one_of(1, -1)] + shaft) / unit
    x, y = (_rounded(values) if features.get("digits") == "few" else values for values in (drawn.real, drawn.imag))
    keys = {"kind": "outline"} | (
        {"pivot": [shaft.real, abs(shaft.imag) if features["form"] == "svg" else shaft.imag]} if has_pivot else {}
    )
    if features["form"] == "rows":
        return keys | {"points": np.column_stack([x, y]).tolist()} | ({"unit": "inch"} if unit > 1 else {})
    if features["form"] == "svg":
        side, name = round(4.2 * size / unit, 3), "in" if unit > 1 else "mm"
        page = f'<svg width="{side}{name}" height="{side}{name}" viewBox="0 0 {side} {side}">'
        path = " ".join(f"{a:.9g},{-b:.9g}" for a, b in zip(x, y, strict=True))
        (folder / "shape.svg").write_text(
            f'{page}<rect width="100%" height="100%" fill="#fff"/><path d="M{path}"/></svg>'
        )
        return keys | {"file": "shape.svg"}
    if features["form"] == "dxf":
        document = ezdxf.new(units=1 if unit > 1 else 4)
        document.modelspace().add_lwpolyline(zip(x, y, strict=True), close=True)
        document.saveas(folder / "shape.dxf")
        return keys | {"file": "shape.dxf"}
    name = "in" if unit > 1 else "mm"
    return keys | {"file": _table([Column("x", name, x), Column("y", name, y)], features, dice, folder)}
