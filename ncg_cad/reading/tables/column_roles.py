"""Which two columns a kind of pitch curve needs, told by their names and units."""

import re
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from ncg_cad.base.errors import InputError, TableError, did_you_mean, short_repr
from ncg_cad.base.units import Quantity, Unit

from .columns import Column

TableKind = Literal["radius", "speed", "ratio", "motion", "outline", "position"]

ANGLE_WORDS = r"angle|ang|phi|theta|winkel|drehwinkel|ángulo|angulo|angolo|φ|θ|ϕ"
CYCLE_WORDS = r"cycles?|zyklus|ciclo|phase|fraction|share|period|progress|norm\w*"
DRIVER_WORDS = r"input|driver|drive|driving|motor|crank|pinion|antrieb\w*"
RACK_WORDS = r"rack|zahnstange\w*|travel|stroke|displacement|gain|feed|slide|carriage"
RATIO_WORDS = r"ratio|[üu]e?bersetzung\w*|rapport|relaci[oó]n"
INVERSE_SPEED_WORDS = (
    r"reduction|untersetzung\w*|réduction|advantage|torque|\w*moment|couple|"
    r"in(put)? ?/ ?out(put)?|driver ?/ ?(mate|driven)"
)
MATE_OVER_DRIVER_WORDS = r"out(put)? ?(/|over|per|to) ?in(put)?|(mate|driven) ?(/|over|per|to) ?driver|\w+ 2 ?/ ?\w+ 1"
_ANGLE_OR_POSITION_WORDS = rf"{ANGLE_WORDS}|position"
_TIME_WORDS = r"time|t|zeit|temps|tiempo|tempo|timestamp|date|datetime"
_DRIVER_COLUMN_WORDS = rf"{DRIVER_WORDS}|in|1"
_MATE_WORDS = r"output|out|mate|driven|follower|wheel|abtrieb\w*|psi|ψ|2|rack|travel|stroke|displacement"
_TOOL_WORDS = r"position|pos|travel|stroke|displacement|height|lift|ram|slide|slider|tool|weg|hub|x|y|s"
_DERIVED_QUANTITY_WORDS = r"acc\w*|jerk|torque|error|dev\w*|curvature"
_DIAMETER_WORDS = r"diameters?|diam?|durchmesser|diamètre|diametro|diámetro|ø|⌀|∅|pcd"
_SPEED_WORDS = r"speed|velocity|vel|v|omega|ω|rpm|gain|\w*drehzahl|\w*geschwindigkeit|vitesse|velocidad"
_RATIO_OR_REDUCTION_WORDS = rf"{RATIO_WORDS}|reduction|untersetzung\w*|réduction"
_WORDS_BY_QUANTITY = {
    "radius": rf"radius|radii|r|rho|ρ|rayon|radio|raggio|{_DIAMETER_WORDS}",
    "speed": rf"{_SPEED_WORDS}|{_RATIO_OR_REDUCTION_WORDS}",
    "ratio": rf"{_RATIO_OR_REDUCTION_WORDS}|i",
}
_SPEED_QUANTITIES = Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE
_MAX_SUGGESTIONS = 3


def is_time(column: Column) -> bool:
    if column.is_timestamp:
        return True
    if (
        column.unit(Quantity.ANGLE)
        or column.name_matches(_ANGLE_OR_POSITION_WORDS)
        or column.name_matches(r"norm\w*|t ?/ ?t")
    ):
        return False
    return bool(column.unit(Quantity.TIME)) or column.name_matches(_TIME_WORDS)


def is_diameter(column: Column) -> bool:
    return column.name_matches(_DIAMETER_WORDS) or bool(re.search(_DIAMETER_WORDS, column.format_label.lower()))


def is_role_word(word: str) -> bool:
    """Whether a word says whose a column is, or what it holds."""
    return bool(
        re.fullmatch(
            f"{_DRIVER_COLUMN_WORDS}|{_MATE_WORDS}|{_ANGLE_OR_POSITION_WORDS}|{_TIME_WORDS}|{CYCLE_WORDS}|{'|'.join(_WORDS_BY_QUANTITY.values())}",
            word.lower(),
        )
    )


def is_absolute_speed(column: Column, unit: Unit | None) -> bool:
    """Whether a mate's speed is one against time, and not already one over the driver's."""
    return (
        unit.quantity in (Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED)
        if unit
        else not column.name_matches(_RATIO_OR_REDUCTION_WORDS)
    )


def is_named_as(column: Column, what: str) -> bool:
    """Whether a column is named as a radius, a speed or a ratio."""
    if column.name_matches(_DERIVED_QUANTITY_WORDS):
        return False
    is_rate = what == "speed" and column.certain_unit and column.certain_unit.quantity in _SPEED_QUANTITIES
    return column.name_matches(_WORDS_BY_QUANTITY[what]) or bool(is_rate)


def suggested_kind(axis: Column, value: Column, wanted: TableKind) -> str | None:
    """The kind of curve that the headers suggest, if it is not the one that is wanted."""
    if wanted in _WORDS_BY_QUANTITY and is_named_as(value, wanted):
        return None
    if is_named_as(value, "radius"):
        return "polar"
    if is_named_as(value, "speed"):
        return "ratio" if is_named_as(value, "ratio") else "speed"
    is_outline = axis.name_matches("x") and value.name_matches("y") and (np.diff(axis.values) < 0).mean() > 0.2
    return "outline" if is_outline and wanted != "outline" else None


def _is_angle(column: Column) -> bool:
    """A share of the cycle serves as one."""
    named = column.name_matches(_ANGLE_OR_POSITION_WORDS) or column.unit(Quantity.ANGLE)
    return bool(named) and not is_named_as(column, "speed") and not column.name_matches(_DERIVED_QUANTITY_WORDS)


def _is_cycle(column: Column) -> bool:
    return column.name_matches(CYCLE_WORDS) and not (
        is_named_as(column, "speed") or is_named_as(column, "radius") or column.name_matches(_MATE_WORDS)
    )


def _is_driver_column(column: Column) -> bool:
    # "in" is the driver in `speed_in`, but not in `speed in rpm` or `r (in)`.
    in_a_unit = column.name_matches(r"in(?= ?[^\s(\[])") or (
        column.unit(Quantity.LENGTH) and not is_named_as(column, "speed")
    )
    return column.name_matches(
        _DRIVER_COLUMN_WORDS.replace("|in|", "|") if in_a_unit else _DRIVER_COLUMN_WORDS
    ) and not column.name_matches(_MATE_WORDS)


def driver_speed_column(columns: list[Column], axis: Column, value: Column, wanted: TableKind) -> Column | None:
    """The input's speed, if it was logged too. Beside a rack's, any speed of turning is the driver's."""
    speeds = [
        own
        for own in columns
        if own not in (axis, value) and is_named_as(own, "speed") and not is_named_as(own, "ratio")
    ]
    found = [column for column in speeds if _is_driver_column(column)]
    if not found and value.unit(Quantity.LINEAR_SPEED):
        found = [
            column for column in speeds if column.unit(Quantity.ANGULAR_SPEED) and not column.name_matches(_MATE_WORDS)
        ]
    is_of_use = is_time(axis) or (wanted == "speed" and is_absolute_speed(value, value.certain_unit))
    return found[0] if len(found) == 1 and is_of_use else None


def select_named_columns(columns: list[Column], names: Sequence[str | int]) -> tuple[Column, Column]:
    """The two columns that the user named: by header, whole or without its unit, or by number from 1."""

    def find(name: str | int) -> Column:
        if isinstance(name, int):
            found = [column for column in columns if column.index + 1 == name]
        else:
            wanted = name.strip().lower()
            found = [column for column in columns if column.name.lower() == wanted] or [
                column for column in columns if column.name.lower().replace("[", "(").split("(")[0].strip() == wanted
            ]
        if len(found) == 1:
            return found[0]
        numbers = ", ".join(str(column.index + 1) for column in columns)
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


def detect_columns(columns: list[Column], valueless: list[Column], wanted: TableKind) -> tuple[Column, Column]:
    """The angle and the value, or x and y. No column stands in for one of the `valueless` whose name fits better."""
    columns = _drop_irrelevant_columns(columns, wanted)
    axes, values = _candidates(columns, wanted)
    every_axis, every_value = _candidates([*columns, *valueless], wanted)
    for own, meant in ((axes, every_axis), (values, every_value)):
        if meant and meant[0] in valueless and not set(own) & set(meant):
            _ = meant[0].values  # which names its first cell that is no number
    if len(columns) == 2:
        return _order_column_pair(columns[0], columns[1], axes, values, wanted)
    is_named = all(column.name for column in columns[1:])
    pairs = [(axis, value) for axis in axes for value in values if axis is not value]
    if wanted == "outline" and len(pairs) > 1:  # an x and its own y, such as `cam_x` and `cam_y`
        pairs = [(x, y) for x, y in pairs if _name_without_xy(x) == _name_without_xy(y)]
    if is_named and len(pairs) == 1:
        return pairs[0]
    for column in columns:
        column.refuse_uncalculated_formulas()
    raise _ambiguous_columns_error(columns, pairs or _fallback_pairs(columns, axes, wanted), is_named)


def _drop_irrelevant_columns(columns: list[Column], wanted: TableKind) -> list[Column]:
    """Less the further columns of zeros, and the dates and times of a log that has a better axis."""
    others = [column for column in columns if not column.is_timestamp]
    needs_clock = len(others) < 2 or (wanted != "outline" and others[0].name and not _candidates(others, wanted)[0])
    clocks = sorted((own for own in columns if own.is_timestamp and needs_clock), key=lambda own: -len(set(own.cells)))
    kept = [column for column in columns if column in others or column in clocks[:1]]
    kept = kept if len(kept) >= 2 else columns
    return kept[:2] + [column for column in kept[2:] if not column.is_all_zero]


def _order_column_pair(
    first: Column, second: Column, axes: list[Column], values: list[Column], wanted: TableKind
) -> tuple[Column, Column]:
    """Two columns stand in the usual order, unless their names say otherwise."""
    is_named_axis = (
        axes == [second] and second not in values and not second.name_matches("x" if wanted != "outline" else "y")
    )
    swapped = (
        is_named_axis
        or (_is_driver_column(second) and first.name_matches(_MATE_WORDS))
        or (axes, values) == ([second], [first])
    )
    return (second, first) if swapped and (first.name or second.is_timestamp) else (first, second)


def _name_without_xy(column: Column) -> str:
    return re.sub(r"(?<![a-z])[xy](?![a-z])", "", column.normalized_name)


def _fallback_pairs(columns: list[Column], axes: list[Column], wanted: TableKind) -> list[tuple[Column, Column]]:
    """Where the names do not tell: the columns in their order, less those that are named as something else."""
    if not axes or wanted == "outline":
        return list(combinations(columns, 2))
    return [
        (axes[0], own)
        for own in columns
        if own is not axes[0] and not (own.name_matches(_DERIVED_QUANTITY_WORDS) or is_time(own))
    ]


def _ambiguous_columns_error(columns: list[Column], pairs: list[tuple[Column, Column]], is_named: bool) -> InputError:
    def key(column: Column) -> str | int:
        return (
            column.name if [other.name for other in columns].count(column.name) == 1 and is_named else column.index + 1
        )

    ideas = [[{"columns": [key(first), key(second)]}] for first, second in pairs[:_MAX_SUGGESTIONS]]
    if is_named:
        cause = f"it is unclear which of {', '.join(map(str, columns[:12]))} to use"
        return TableError(cause, ideas=ideas, otherwise="name any two in `columns`")
    return TableError(
        f"line {columns[0].data_rows[0].line} has more than two numbers, so it is unclear which to use",
        ideas=ideas,
        otherwise="choose two with `columns`, or separate them by semicolons if the numbers have decimal commas",
    )


def _candidates(columns: list[Column], wanted: TableKind) -> tuple[list[Column], list[Column]]:
    """The columns that could be the first of the two, and those that could be the second."""
    xs, ys = ([column for column in columns if column.name_matches(name)] for name in "xy")
    if wanted == "outline":
        return xs, ys
    if wanted == "motion":
        return _motion_candidates(columns)
    if wanted == "position":
        return _position_candidates(columns)
    axes = _driver_angle_columns(columns)
    values = [column for column in columns if is_named_as(column, wanted) and column not in axes]
    if wanted == "radius":
        values = _filter_by_preference(
            values, lambda own: not own.name_matches(_MATE_WORDS), lambda own: not own.name_matches(_DIAMETER_WORDS)
        )
    elif not all(map(_is_driver_column, values)):
        values = _filter_by_preference(
            values,
            lambda own: not _is_driver_column(own),
            lambda own: own.unit(Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE),
            lambda own: not own.name_matches(_RATIO_OR_REDUCTION_WORDS),
        )
    return axes or _time_or_cycle_columns(columns) or xs, values


def _motion_candidates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    axes = _driver_angle_columns(columns)
    steady = _time_or_cycle_columns(columns)
    angles = list(filter(_is_angle, columns))
    outputs = _mate_position_columns(columns) or [column for column in angles if column not in axes]
    if steady and not outputs:  # the one angle is the mate's, against time
        return steady, [column for column in angles if column not in steady]
    inputs = [column for column in columns if _is_driver_column(column) and not is_named_as(column, "speed")]
    return axes or inputs or steady, outputs


def _position_candidates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """A crank's angle, and the position of the tool that it drives."""
    plain = [
        column
        for column in columns
        if not (is_named_as(column, "speed") or column.name_matches(_DERIVED_QUANTITY_WORDS))
    ]
    angles = [column for column in plain if column.unit(Quantity.ANGLE) or column.name_matches(f"{ANGLE_WORDS}|crank")]
    others = [column for column in plain if column not in angles and not is_time(column)]
    values = [column for column in others if column.unit(Quantity.LENGTH) or column.name_matches(_TOOL_WORDS)]
    return _filter_by_preference(angles, _is_driver_column) or _time_or_cycle_columns(columns), values


def _filter_by_preference(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """The columns that pass each test in turn. A test that none passes is skipped."""
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def _driver_angle_columns(columns: list[Column]) -> list[Column]:
    mates = _mate_position_columns(columns)
    return _filter_by_preference(
        [column for column in columns if _is_angle(column) and column not in mates], _is_driver_column
    )


def _time_or_cycle_columns(columns: list[Column]) -> list[Column]:
    """Times, or else shares of the cycle."""
    return list(filter(is_time, columns)) or list(filter(_is_cycle, columns))


def _mate_position_columns(columns: list[Column]) -> list[Column]:
    return [
        own
        for own in columns
        if _is_mate_column(own) and not (is_named_as(own, "speed") or own.name_matches(_DERIVED_QUANTITY_WORDS))
    ]


def _is_mate_column(column: Column) -> bool:
    """Whether a column of positions is the mate's. Only a rack's is a length."""
    is_length = column.certain_unit and column.certain_unit.quantity is Quantity.LENGTH
    return column.name_matches(_MATE_WORDS) or bool(is_length and column.name_matches("position|pos|x|s"))
