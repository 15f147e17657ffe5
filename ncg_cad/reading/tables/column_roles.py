"""Choosing the two columns that a kind of pitch curve needs, by the words and units in their headers.

The first is the *axis* column: the driver's angle, a time, a fraction of the cycle, or an outline's x. The second is
the *value* column. Each `..._WORDS` pattern lists the words, in several languages, that mark a role in a header. It is
matched against whole words by `Column.name_matches`.
"""

import re
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from ncg_cad.base.errors import InputError, TableError, short_repr
from ncg_cad.base.units import Quantity, Unit
from ncg_cad.reading.report import format_names, suggest_name

from .columns import Column

# What the value column must hold. "motion" is the mate's position, "position" is that of a tool which a crank drives,
# and "outline" is y against x.
TableKind = Literal["radius", "speed", "ratio", "motion", "outline", "position"]

ANGLE_WORDS = r"angle|ang|phi|theta|winkel|drehwinkel|ángulo|angulo|angolo|φ|θ|ϕ"
CYCLE_WORDS = r"cycles?|zyklus|ciclo|phase|fraction|share|period|progress|norm\w*"
DRIVER_WORDS = r"input|driver|drive|driving|motor|crank|pinion|antrieb\w*"
RACK_WORDS = r"rack|zahnstange\w*|travel|stroke|displacement|gain|feed|slide|carriage"
RATIO_WORDS = r"ratio|[üu]e?bersetzung\w*|rapport|relaci[oó]n"
# Names of quantities that rise as the mate slows down.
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
_MAX_SUGGESTIONS = 3  # pairs of columns that are offered as remedies when the choice is unclear


def is_time(column: Column) -> bool:
    """Return whether a column holds times. A normalised time, such as `t/T`, does not count."""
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
    """Return whether a column's name, or a sign such as Ø in its number format, marks it as a diameter."""
    in_format = re.search(rf"[ø⌀∅]|\b({_DIAMETER_WORDS})\b", column.format_label.lower())
    return column.name_matches(_DIAMETER_WORDS) or bool(in_format)


def is_role_word(word: str) -> bool:
    """Return whether a word says which gear a column belongs to, or which quantity it holds."""
    roles = _DRIVER_COLUMN_WORDS, _MATE_WORDS, _ANGLE_OR_POSITION_WORDS, _TIME_WORDS, CYCLE_WORDS
    return bool(re.fullmatch("|".join([*roles, *_WORDS_BY_QUANTITY.values()]), word.lower()))


def is_absolute_speed(column: Column, unit: Unit | None) -> bool:
    """Return whether a mate's speed is per unit of time, rather than relative to the driver's speed.

    The column's `unit` decides. Without one, the speed is absolute unless the column is named as a ratio.
    """
    return (
        unit.quantity in (Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED)
        if unit
        else not column.name_matches(_RATIO_OR_REDUCTION_WORDS)
    )


def is_named_as(column: Column, quantity_name: str) -> bool:
    """Return whether a column's header names it as a "radius", a "speed" or a "ratio".

    A unit of speed or a word for a ratio also marks a "speed". A derived quantity, such as "speed error", is none of
    the three.
    """
    if column.name_matches(_DERIVED_QUANTITY_WORDS):
        return False
    has_speed_unit = (
        quantity_name == "speed" and column.certain_unit and column.certain_unit.quantity in _SPEED_QUANTITIES
    )
    return column.name_matches(_WORDS_BY_QUANTITY[quantity_name]) or bool(has_speed_unit)


def suggested_kind(axis: Column, value: Column, table_kind: TableKind) -> str | None:
    """Return the `kind` of pitch curve that the headers suggest, or None if they fit `table_kind` or suggest none."""
    if table_kind in _WORDS_BY_QUANTITY and is_named_as(value, table_kind):
        return None
    if is_named_as(value, "radius"):
        return "polar"
    if is_named_as(value, "speed"):
        return "ratio" if is_named_as(value, "ratio") else "speed"
    # The x of an outline often falls, whereas the x of a graph keeps rising.
    is_outline = axis.name_matches("x") and value.name_matches("y") and (np.diff(axis.values) < 0).mean() > 0.2
    return "outline" if is_outline and table_kind != "outline" else None


def _is_angle(column: Column) -> bool:
    """Return whether a column holds angles or positions, and not a speed or a quantity derived from them."""
    looks_like_angle = column.name_matches(_ANGLE_OR_POSITION_WORDS) or column.unit(Quantity.ANGLE)
    return (
        bool(looks_like_angle) and not is_named_as(column, "speed") and not column.name_matches(_DERIVED_QUANTITY_WORDS)
    )


def _is_cycle(column: Column) -> bool:
    """Return whether a column is named as a fraction of the cycle, and not as a speed, a radius or the mate's."""
    return column.name_matches(CYCLE_WORDS) and not (
        is_named_as(column, "speed") or is_named_as(column, "radius") or column.name_matches(_MATE_WORDS)
    )


def _is_driver_column(column: Column) -> bool:
    """Return whether a column's name says that it belongs to the driver, and does not mention the mate."""
    # The word "in" means the input in `speed_in`, but it belongs to the unit in `speed in rpm` and `r (in)`.
    in_belongs_to_unit = column.name_matches(r"in(?= ?[^\s(\[])") or (
        column.unit(Quantity.LENGTH) and not is_named_as(column, "speed")
    )
    driver_words = _DRIVER_COLUMN_WORDS.replace("|in|", "|") if in_belongs_to_unit else _DRIVER_COLUMN_WORDS
    return column.name_matches(driver_words) and not column.name_matches(_MATE_WORDS)


def driver_speed_column(columns: list[Column], axis: Column, value: Column, table_kind: TableKind) -> Column | None:
    """Return the column that logs the driver's speed, or None if there is not exactly one or it is not needed.

    It is needed if the axis is a time, or if the values are a mate's absolute speed.
    """
    other_speeds = [
        column
        for column in columns
        if column not in (axis, value) and is_named_as(column, "speed") and not is_named_as(column, "ratio")
    ]
    candidates = [column for column in other_speeds if _is_driver_column(column)]
    # Beside a rack's linear speed, an angular speed is the driver's even if its name does not say so.
    if not candidates and value.unit(Quantity.LINEAR_SPEED):
        candidates = [
            column
            for column in other_speeds
            if column.unit(Quantity.ANGULAR_SPEED) and not column.name_matches(_MATE_WORDS)
        ]
    is_needed = is_time(axis) or (table_kind == "speed" and is_absolute_speed(value, value.certain_unit))
    return candidates[0] if len(candidates) == 1 and is_needed else None


def select_named_columns(columns: list[Column], names: Sequence[str | int]) -> tuple[Column, Column]:
    """Return the two columns that the user named, each by its header, with or without its unit, or by number from 1."""

    def find_column(name: str | int) -> Column:
        if isinstance(name, int):
            matches = [column for column in columns if column.index + 1 == name]
        else:
            header = name.strip().lower()
            matches = [column for column in columns if column.name.lower() == header] or [
                column for column in columns if column.name.lower().replace("[", "(").split("(")[0].strip() == header
            ]
        if len(matches) == 1:
            return matches[0]
        numbers = format_names([str(column.index + 1) for column in columns])
        headers = [column.name for column in columns if column.name]
        hint = (
            suggest_name(name, headers)
            if headers and isinstance(name, str) and not matches
            else f"choose by number from {numbers}"
        )
        subject = "more than one column" if matches else "no column"
        raise TableError(f"{subject} of numbers matches {short_repr(name)}; {hint}", key="columns")

    axis, value = map(find_column, names)
    if axis is value:
        raise TableError(f"it names {axis} twice; give the angle's column and then the value's", key="columns")
    return axis, value


def detect_columns(columns: list[Column], valueless: list[Column], table_kind: TableKind) -> tuple[Column, Column]:
    """Return the axis column and the value column, chosen by their headers. Raise TableError if that is ambiguous.

    `valueless` are columns that have a name but no usable numbers. If one of them is the best match for a role, its
    fault is reported, so that no other column is silently read in its place.
    """
    columns = _drop_irrelevant_columns(columns, table_kind)
    axes, values = _candidates(columns, table_kind)
    all_axes, all_values = _candidates([*columns, *valueless], table_kind)
    for usable, best_matches in ((axes, all_axes), (values, all_values)):
        if best_matches and best_matches[0] in valueless and not set(usable) & set(best_matches):
            _ = best_matches[0].values  # raises an error that names the first cell without a number
    if len(columns) == 2:
        return _order_column_pair(columns[0], columns[1], axes, values, table_kind)
    has_headers = all(column.name for column in columns[1:])
    pairs = [(axis, value) for axis in axes for value in values if axis is not value]
    if table_kind == "outline" and len(pairs) > 1:  # pair each x with the y of the same name, as `cam_x` with `cam_y`
        pairs = [(x, y) for x, y in pairs if _name_without_xy(x) == _name_without_xy(y)]
    if has_headers and len(pairs) == 1:
        return pairs[0]
    for column in columns:
        column.refuse_uncalculated_formulas()
    raise _ambiguous_columns_error(columns, pairs or _fallback_pairs(columns, axes, table_kind), has_headers)


def _drop_irrelevant_columns(columns: list[Column], table_kind: TableKind) -> list[Column]:
    """Return the columns without timestamps that are not needed, and without columns of zeros after the first two.

    If the other columns offer no axis, the column with the most distinct timestamps is kept as one.
    """
    plain_columns = [column for column in columns if not column.is_timestamp]
    needs_timestamps = len(plain_columns) < 2 or (
        table_kind != "outline" and plain_columns[0].name and not _candidates(plain_columns, table_kind)[0]
    )
    timestamp_columns = sorted(
        (column for column in columns if column.is_timestamp and needs_timestamps),
        key=lambda column: -len(set(column.cells)),
    )
    kept = [column for column in columns if column in plain_columns or column in timestamp_columns[:1]]
    kept = kept if len(kept) >= 2 else columns
    return kept[:2] + [column for column in kept[2:] if not column.is_all_zero]


def _order_column_pair(
    first: Column, second: Column, axes: list[Column], values: list[Column], table_kind: TableKind
) -> tuple[Column, Column]:
    """Return a table's only two columns as (axis, value): in the file's order, unless their headers say otherwise.

    `axes` and `values` are the candidates for the two roles.
    """
    only_second_is_axis = (
        axes == [second] and second not in values and not second.name_matches("x" if table_kind != "outline" else "y")
    )
    is_swapped = (
        only_second_is_axis
        or (_is_driver_column(second) and first.name_matches(_MATE_WORDS))
        or (axes, values) == ([second], [first])
    )
    return (second, first) if is_swapped and (first.name or second.is_timestamp) else (first, second)


def _name_without_xy(column: Column) -> str:
    return re.sub(r"(?<![a-z])[xy](?![a-z])", "", column.normalized_name)


def _fallback_pairs(columns: list[Column], axes: list[Column], table_kind: TableKind) -> list[tuple[Column, Column]]:
    """Return the (axis, value) pairs to suggest when the headers identify none.

    The first of the candidate `axes` is paired with every other column but times and derived quantities. Without a
    candidate, or for an outline, every pair is returned, in the file's order.
    """
    if not axes or table_kind == "outline":
        return list(combinations(columns, 2))
    return [
        (axes[0], column)
        for column in columns
        if column is not axes[0] and not (column.name_matches(_DERIVED_QUANTITY_WORDS) or is_time(column))
    ]


def _ambiguous_columns_error(
    columns: list[Column], pairs: list[tuple[Column, Column]], has_headers: bool
) -> InputError:
    """Return the error for a table whose two columns cannot be chosen, with the first few `pairs` as remedies."""

    def name_or_number(column: Column) -> str | int:
        return (
            column.name
            if [other.name for other in columns].count(column.name) == 1 and has_headers
            else column.index + 1
        )

    remedies = [
        [{"columns": [name_or_number(axis), name_or_number(value)]}] for axis, value in pairs[:_MAX_SUGGESTIONS]
    ]
    if has_headers:
        cause = f"it is unclear which of {format_names([str(column) for column in columns])} to use"
        return TableError(cause, ideas=remedies, otherwise="name any two in `columns`")
    return TableError(
        f"line {columns[0].data_rows[0].line} has more than two numbers, so it is unclear which to use",
        ideas=remedies,
        otherwise="choose two with `columns`, or separate them by semicolons if the numbers have decimal commas",
    )


def _candidates(columns: list[Column], table_kind: TableKind) -> tuple[list[Column], list[Column]]:
    """Return the columns that could be the axis, and those that could be the values, judged by their headers."""
    x_columns, y_columns = ([column for column in columns if column.name_matches(name)] for name in "xy")
    if table_kind == "outline":
        return x_columns, y_columns
    if table_kind == "motion":
        return _motion_candidates(columns)
    if table_kind == "position":
        return _position_candidates(columns)
    axes = _driver_angle_columns(columns)
    values = [column for column in columns if is_named_as(column, table_kind) and column not in axes]
    if table_kind == "radius":
        values = _filter_by_preference(
            values,
            lambda column: not column.name_matches(_MATE_WORDS),
            lambda column: not column.name_matches(_DIAMETER_WORDS),
        )
    elif not all(map(_is_driver_column, values)):
        values = _filter_by_preference(
            values,
            lambda column: not _is_driver_column(column),
            lambda column: column.unit(Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE),
            lambda column: not column.name_matches(_RATIO_OR_REDUCTION_WORDS),
        )
    return axes or _time_or_cycle_columns(columns) or x_columns, values


def _motion_candidates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """Return the candidates for the driver's angle or the time, and those for the mate's position."""
    driver_angles = _driver_angle_columns(columns)
    time_axes = _time_or_cycle_columns(columns)
    angles = list(filter(_is_angle, columns))
    outputs = _mate_position_columns(columns) or [column for column in angles if column not in driver_angles]
    if time_axes and not outputs:  # the only angle in the table is then the mate's, against time
        return time_axes, [column for column in angles if column not in time_axes]
    inputs = [column for column in columns if _is_driver_column(column) and not is_named_as(column, "speed")]
    return driver_angles or inputs or time_axes, outputs


def _position_candidates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """Return the candidates for a crank's angle or the time, and those for the position of the tool that it drives."""
    eligible = [
        column
        for column in columns
        if not (is_named_as(column, "speed") or column.name_matches(_DERIVED_QUANTITY_WORDS))
    ]
    angles = [
        column for column in eligible if column.unit(Quantity.ANGLE) or column.name_matches(f"{ANGLE_WORDS}|crank")
    ]
    others = [column for column in eligible if column not in angles and not is_time(column)]
    positions = [column for column in others if column.unit(Quantity.LENGTH) or column.name_matches(_TOOL_WORDS)]
    return _filter_by_preference(angles, _is_driver_column) or _time_or_cycle_columns(columns), positions


def _filter_by_preference(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """Narrow the columns down by each test in turn, skipping any test that none of those left would pass."""
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def _driver_angle_columns(columns: list[Column]) -> list[Column]:
    """Return the angle columns that are not the mate's. If some are named as the driver's, return only those."""
    mate_positions = _mate_position_columns(columns)
    return _filter_by_preference(
        [column for column in columns if _is_angle(column) and column not in mate_positions], _is_driver_column
    )


def _time_or_cycle_columns(columns: list[Column]) -> list[Column]:
    """Return the columns of times or, if there are none, the columns of fractions of the cycle."""
    return list(filter(is_time, columns)) or list(filter(_is_cycle, columns))


def _mate_position_columns(columns: list[Column]) -> list[Column]:
    """Return the mate's columns, other than its speeds and derived quantities."""
    return [
        column
        for column in columns
        if _is_mate_column(column)
        and not (is_named_as(column, "speed") or column.name_matches(_DERIVED_QUANTITY_WORDS))
    ]


def _is_mate_column(column: Column) -> bool:
    """Return whether a column is named as the mate's, or is a position in a unit of length, which only a rack has."""
    is_length = column.certain_unit and column.certain_unit.quantity is Quantity.LENGTH
    return column.name_matches(_MATE_WORDS) or bool(is_length and column.name_matches("position|pos|x|s"))
