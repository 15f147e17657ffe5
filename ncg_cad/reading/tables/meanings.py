"""Which two columns a kind of pitch curve needs, told by their names and units."""

import re
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from ncg_cad.base.errors import InputError, TableError, did_you_mean, short_repr
from ncg_cad.base.units import Quantity, Unit

from .columns import Column

Wanted = Literal["radius", "speed", "ratio", "motion", "outline", "position"]

ANGLES_ONLY = r"angle|ang|phi|theta|winkel|drehwinkel|ángulo|angulo|angolo|φ|θ|ϕ"
CYCLE = r"cycles?|zyklus|ciclo|phase|fraction|share|period|progress|norm\w*"
DRIVER_WORDS = r"input|driver|drive|driving|motor|crank|pinion|antrieb\w*"
RACK = r"rack|zahnstange\w*|travel|stroke|displacement|gain|feed|slide|carriage"
RATIO = r"ratio|[üu]e?bersetzung\w*|rapport|relaci[oó]n"
INVERSE = (
    r"reduction|untersetzung\w*|réduction|advantage|torque|\w*moment|couple|"
    r"in(put)? ?/ ?out(put)?|driver ?/ ?(mate|driven)"
)
MATE_OVER_DRIVER = r"out(put)? ?(/|over|per|to) ?in(put)?|(mate|driven) ?(/|over|per|to) ?driver|\w+ 2 ?/ ?\w+ 1"
_ANGLE = rf"{ANGLES_ONLY}|position"
_TIME = r"time|t|zeit|temps|tiempo|tempo|timestamp|date|datetime"
_DRIVER = rf"{DRIVER_WORDS}|in|1"
_MATE = r"output|out|mate|driven|follower|wheel|abtrieb\w*|psi|ψ|2|rack|travel|stroke|displacement"
_TOOL = r"position|pos|travel|stroke|displacement|height|lift|ram|slide|slider|tool|weg|hub|x|y|s"
_DERIVED = r"acc\w*|jerk|torque|error|dev\w*|curvature"
_DIAMETER = r"diameters?|diam?|durchmesser|diamètre|diametro|diámetro|ø|⌀|∅|pcd"
_SPEED = r"speed|velocity|vel|v|omega|ω|rpm|gain|\w*drehzahl|\w*geschwindigkeit|vitesse|velocidad"
_RATIOS = rf"{RATIO}|reduction|untersetzung\w*|réduction"
_NAMES = {
    "radius": rf"radius|radii|r|rho|ρ|rayon|radio|raggio|{_DIAMETER}",
    "speed": rf"{_SPEED}|{_RATIOS}",
    "ratio": rf"{_RATIOS}|i",
}
_RATES = Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE
_MOST_SUGGESTED = 3


def is_time(column: Column) -> bool:
    if column.is_clock:
        return True
    if column.unit(Quantity.ANGLE) or column.is_called(_ANGLE) or column.is_called(r"norm\w*|t ?/ ?t"):
        return False
    return bool(column.unit(Quantity.TIME)) or column.is_called(_TIME)


def is_diameter(column: Column) -> bool:
    return column.is_called(_DIAMETER) or bool(re.search(_DIAMETER, column.label.lower()))


def is_role(word: str) -> bool:
    """Whether a word says whose a column is, or what it holds."""
    return bool(re.fullmatch(f"{_DRIVER}|{_MATE}|{_ANGLE}|{_TIME}|{CYCLE}|{'|'.join(_NAMES.values())}", word.lower()))


def is_true_speed(column: Column, unit: Unit | None) -> bool:
    """Whether a mate's speed is one against time, and not already one over the driver's."""
    return unit.quantity in (Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED) if unit else not column.is_called(_RATIOS)


def holds(column: Column, what: str) -> bool:
    """Whether a column is named as a radius, a speed or a ratio."""
    if column.is_called(_DERIVED):
        return False
    is_rate = what == "speed" and column.sure_unit and column.sure_unit.quantity in _RATES
    return column.is_called(_NAMES[what]) or bool(is_rate)


def kind_suggested(axis: Column, value: Column, wanted: Wanted) -> str | None:
    """The kind of curve that the headers suggest, if it is not the one that is wanted."""
    if wanted in _NAMES and holds(value, wanted):
        return None
    if holds(value, "radius"):
        return "polar"
    if holds(value, "speed"):
        return "ratio" if holds(value, "ratio") else "speed"
    is_outline = axis.is_called("x") and value.is_called("y") and (np.diff(axis.values) < 0).mean() > 0.2
    return "outline" if is_outline and wanted != "outline" else None


def _is_angle(column: Column) -> bool:
    """A share of the cycle serves as one."""
    named = column.is_called(_ANGLE) or column.unit(Quantity.ANGLE)
    return bool(named) and not holds(column, "speed") and not column.is_called(_DERIVED)


def _is_cycle(column: Column) -> bool:
    return column.is_called(CYCLE) and not (
        holds(column, "speed") or holds(column, "radius") or column.is_called(_MATE)
    )


def _is_drivers(column: Column) -> bool:
    # "in" is the driver in `speed_in`, but not in `speed in rpm` or `r (in)`.
    in_a_unit = column.is_called(r"in(?= ?[^\s(\[])") or (column.unit(Quantity.LENGTH) and not holds(column, "speed"))
    return column.is_called(_DRIVER.replace("|in|", "|") if in_a_unit else _DRIVER) and not column.is_called(_MATE)


def drivers_speed(columns: list[Column], axis: Column, value: Column, wanted: Wanted) -> Column | None:
    """The input's speed, if it was logged too. Beside a rack's, any speed of turning is the driver's."""
    speeds = [own for own in columns if own not in (axis, value) and holds(own, "speed") and not holds(own, "ratio")]
    found = [column for column in speeds if _is_drivers(column)]
    if not found and value.unit(Quantity.LINEAR_SPEED):
        found = [column for column in speeds if column.unit(Quantity.ANGULAR_SPEED) and not column.is_called(_MATE)]
    is_of_use = is_time(axis) or (wanted == "speed" and is_true_speed(value, value.sure_unit))
    return found[0] if len(found) == 1 and is_of_use else None


def chosen(columns: list[Column], names: Sequence[str | int]) -> tuple[Column, Column]:
    """The two columns that the user named: by header, whole or without its unit, or by number from 1."""

    def find(name: str | int) -> Column:
        if isinstance(name, int):
            found = [column for column in columns if column.place + 1 == name]
        else:
            wanted = name.strip().lower()
            found = [column for column in columns if column.name.lower() == wanted] or [
                column for column in columns if column.name.lower().replace("[", "(").split("(")[0].strip() == wanted
            ]
        if len(found) == 1:
            return found[0]
        numbers = ", ".join(str(column.place + 1) for column in columns)
        headers = [column.name for column in columns if column.name]
        hint = (
            did_you_mean(name, headers) if headers and isinstance(name, str) and not found else f"use one of {numbers}"
        )
        raise TableError(
            f"{'several' if found else 'no'} columns of numbers are {short_repr(name)}; {hint}", key="columns"
        )

    first, second = map(find, names)
    if first is second:
        raise TableError(f"names {first} twice; give the angle's column and then the value's", key="columns")
    return first, second


def recognised(columns: list[Column], valueless: list[Column], wanted: Wanted) -> tuple[Column, Column]:
    """The angle and the value, or x and y. No column stands in for one of the `valueless` whose name fits better."""
    columns = _without_idle(columns, wanted)
    axes, values = _candidates(columns, wanted)
    every_axis, every_value = _candidates([*columns, *valueless], wanted)
    for own, meant in ((axes, every_axis), (values, every_value)):
        if meant and meant[0] in valueless and not set(own) & set(meant):
            _ = meant[0].values  # which names its first cell that is no number
    if len(columns) == 2:
        return _in_order(columns[0], columns[1], axes, values, wanted)
    is_named = all(column.name for column in columns[1:])
    pairs = [(axis, value) for axis in axes for value in values if axis is not value]
    if wanted == "outline" and len(pairs) > 1:  # an x and its own y, such as `cam_x` and `cam_y`
        pairs = [(x, y) for x, y in pairs if _stem(x) == _stem(y)]
    if is_named and len(pairs) == 1:
        return pairs[0]
    for column in columns:
        column.refuse_unsaved()
    raise _unclear(columns, pairs or _any_pairs(columns, axes, wanted), is_named)


def _without_idle(columns: list[Column], wanted: Wanted) -> list[Column]:
    """Less the further columns of zeros, and the dates and times of a log that has a better axis."""
    others = [column for column in columns if not column.is_clock]
    needs_clock = len(others) < 2 or (wanted != "outline" and others[0].name and not _candidates(others, wanted)[0])
    clocks = sorted((own for own in columns if own.is_clock and needs_clock), key=lambda own: -len(set(own.cells)))
    kept = [column for column in columns if column in others or column in clocks[:1]]
    kept = kept if len(kept) >= 2 else columns
    return kept[:2] + [column for column in kept[2:] if not column.is_blank]


def _in_order(
    first: Column, second: Column, axes: list[Column], values: list[Column], wanted: Wanted
) -> tuple[Column, Column]:
    """Two columns stand in the usual order, unless their names say otherwise."""
    is_named_axis = (
        axes == [second] and second not in values and not second.is_called("x" if wanted != "outline" else "y")
    )
    swapped = is_named_axis or (_is_drivers(second) and first.is_called(_MATE)) or (axes, values) == ([second], [first])
    return (second, first) if swapped and (first.name or second.is_clock) else (first, second)


def _stem(column: Column) -> str:
    return re.sub(r"(?<![a-z])[xy](?![a-z])", "", column.words)


def _any_pairs(columns: list[Column], axes: list[Column], wanted: Wanted) -> list[tuple[Column, Column]]:
    """Where the names do not tell: the columns in their order, less those that are named as something else."""
    if not axes or wanted == "outline":
        return list(combinations(columns, 2))
    return [(axes[0], own) for own in columns if own is not axes[0] and not (own.is_called(_DERIVED) or is_time(own))]


def _unclear(columns: list[Column], pairs: list[tuple[Column, Column]], is_named: bool) -> InputError:
    def key(column: Column) -> str | int:
        return (
            column.name if [other.name for other in columns].count(column.name) == 1 and is_named else column.place + 1
        )

    ideas = [[{"columns": [key(first), key(second)]}] for first, second in pairs[:_MOST_SUGGESTED]]
    if is_named:
        cause = f"it is unclear which of {', '.join(map(str, columns[:12]))} to use"
        return TableError(cause, ideas=ideas, otherwise="name any two in `columns`")
    return TableError(
        f"line {columns[0].body[0].line} has more than two numbers, so it is unclear which to use",
        ideas=ideas,
        otherwise="choose two with `columns`, or separate them by semicolons if the numbers have decimal commas",
    )


def _candidates(columns: list[Column], wanted: Wanted) -> tuple[list[Column], list[Column]]:
    """The columns that could be the first of the two, and those that could be the second."""
    xs, ys = ([column for column in columns if column.is_called(name)] for name in "xy")
    if wanted == "outline":
        return xs, ys
    if wanted == "motion":
        return _motion_candidates(columns)
    if wanted == "position":
        return _position_candidates(columns)
    axes = _drivers_angles(columns)
    values = [column for column in columns if holds(column, wanted) and column not in axes]
    if wanted == "radius":
        values = _preferring(values, lambda own: not own.is_called(_MATE), lambda own: not own.is_called(_DIAMETER))
    elif not all(map(_is_drivers, values)):
        values = _preferring(
            values,
            lambda own: not _is_drivers(own),
            lambda own: own.unit(Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE),
            lambda own: not own.is_called(_RATIOS),
        )
    return axes or _steady_axes(columns) or xs, values


def _motion_candidates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    axes, steady, angles = _drivers_angles(columns), _steady_axes(columns), list(filter(_is_angle, columns))
    outputs = _mates_positions(columns) or [column for column in angles if column not in axes]
    if steady and not outputs:  # the one angle is the mate's, against time
        return steady, [column for column in angles if column not in steady]
    inputs = [column for column in columns if _is_drivers(column) and not holds(column, "speed")]
    return axes or inputs or steady, outputs


def _position_candidates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """A crank's angle, and the position of the tool that it drives."""
    plain = [column for column in columns if not (holds(column, "speed") or column.is_called(_DERIVED))]
    angles = [column for column in plain if column.unit(Quantity.ANGLE) or column.is_called(f"{ANGLES_ONLY}|crank")]
    others = [column for column in plain if column not in angles and not is_time(column)]
    values = [column for column in others if column.unit(Quantity.LENGTH) or column.is_called(_TOOL)]
    return _preferring(angles, _is_drivers) or _steady_axes(columns), values


def _preferring(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """The columns that pass each test in turn. A test that none passes is skipped."""
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def _drivers_angles(columns: list[Column]) -> list[Column]:
    mates = _mates_positions(columns)
    return _preferring([column for column in columns if _is_angle(column) and column not in mates], _is_drivers)


def _steady_axes(columns: list[Column]) -> list[Column]:
    """Times, or else shares of the cycle."""
    return list(filter(is_time, columns)) or list(filter(_is_cycle, columns))


def _mates_positions(columns: list[Column]) -> list[Column]:
    return [own for own in columns if _is_mates(own) and not (holds(own, "speed") or own.is_called(_DERIVED))]


def _is_mates(column: Column) -> bool:
    """Whether a column of positions is the mate's. Only a rack's is a length."""
    is_length = column.sure_unit and column.sure_unit.quantity is Quantity.LENGTH
    return column.is_called(_MATE) or bool(is_length and column.is_called("position|pos|x|s"))
