"""Choosing the two columns of a load's table: the load, and the axis, which is the angle or position that it is at.

`si_unit` is N for a force and N·m for a torque. `position_quantity` is LENGTH if the load is given against the position
of a tool that slides, ANGLE if against that of a rocker, and None if against the angle of a shaft.
"""

import re
from collections.abc import Callable
from itertools import permutations

from ncg_cad.base.errors import InputError, TableError
from ncg_cad.base.findings import Finding
from ncg_cad.base.units import Quantity, Unit
from ncg_cad.reading.tables.column_roles import ANGLE_WORDS, CYCLE_WORDS, is_named_as, is_time
from ncg_cad.reading.tables.columns import Column

from .values import stated_load_units

# These are patterns for the words of a header, in several languages.
_LOAD_NAMES = {
    Quantity.TORQUE: r"torque|trq|tq|\w*moment|couple|coppia|torsion",
    Quantity.FORCE: r"force|\w*kraft|fuerza|forza|effort|thrust|tonnage",
}
_GENERIC_LOAD_NAMES = r"load|last|charge|carga|carico"
POSITION_NAMES = r"position|pos|stroke|travel|displacement|distance|height|depth|weg|hub|course"
_INPUT_SHAFT_NAMES = r"input|motor|driver|antrieb\w*"
_MAX_SUGGESTIONS = 3  # the most pairs of columns that an error offers as remedies
_MAX_LISTED_COLUMNS = 8  # the most columns that an error lists by name


def choose_load_columns(
    columns: list[Column], valueless: list[Column], si_unit: Unit, position_quantity: Quantity | None
) -> tuple[Column, Column]:
    """Return the axis column and the load column of a table, or raise TableError if the choice is unclear.

    A column's unit counts for more than its name, and its name for more than its place. `valueless` are the columns
    that have a name but no usable numbers. If the load is one of those, it is refused, and no other stands in for it.
    """
    loads = _load_candidates([*columns, *valueless], si_unit)
    if loads and all(column in valueless for column in loads):
        _ = loads[0].values  # This raises an error that names the first cell which is no number.
    loads = [column for column in loads if column in columns]
    other_columns = [column for column in columns if column not in loads and not stated_load_units(column)]
    axes = _axis_candidates(other_columns, position_quantity)
    if len(columns) == 2:
        # A second column that is named T is not taken for the time, since it may be a torque.
        is_swapped = loads == columns[:1] or (axes == columns[1:] and not axes[0].name_matches("t"))
        return (columns[1], columns[0]) if is_swapped else (columns[0], columns[1])
    if not axes and len(loads) == 1:
        axes = [column for column in other_columns if not column.is_all_zero]
    if len(axes) == 1 and len(loads) == 1:
        return axes[0], loads[0]
    raise _ambiguous_columns_error(columns, axes, loads, si_unit)


def _best_matches(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """Try the tests in order, and return the columns that pass the first test which any column passes.

    Columns of the input shaft are left out of that result, unless there are no others.
    """
    for test in tests:
        if matches := list(filter(test, columns)):
            return [column for column in matches if not _is_input_column(column)] or matches
    return []


def _is_input_column(column: Column) -> bool:
    """Return whether a column's name says that it belongs to the input shaft, as `motor torque` or `T_in [Nm]` does."""
    return column.name_matches(_INPUT_SHAFT_NAMES) or bool(re.search(r"(?i)_in\s*[(\[]", column.name))


def _load_candidates(columns: list[Column], si_unit: Unit) -> list[Column]:
    """Return the columns that are most likely to be the load: by their unit, or else by their name."""

    def has_load_unit(column: Column) -> bool:
        return any(unit.quantity is si_unit.quantity for unit in stated_load_units(column))

    def has_quantity_name(column: Column) -> bool:
        return column.name_matches(_LOAD_NAMES[si_unit.quantity])

    def has_generic_name(column: Column) -> bool:
        return column.name_matches(_GENERIC_LOAD_NAMES) and not (
            column.name_matches(f"{ANGLE_WORDS}|{POSITION_NAMES}") or is_named_as(column, "speed")
        )

    # The output's columns are tried first, so that a motor's torque in N·m does not outrank an output's with no unit.
    output_columns = [column for column in columns if not _is_input_column(column)]
    return _best_matches(output_columns, has_load_unit, has_quantity_name, has_generic_name) or _best_matches(
        columns, has_load_unit, has_quantity_name
    )


def _axis_candidates(columns: list[Column], position_quantity: Quantity | None) -> list[Column]:
    """Return the columns that are most likely to be the axis, by their units and their names.

    For a load against a shaft's angle, an angle is preferred, and then a position, a time, or a fraction of the cycle.
    """

    def is_position(column: Column) -> bool:
        has_position_name = column.name_matches(POSITION_NAMES) and not (
            column.unit(Quantity.ANGLE) or is_named_as(column, "speed")
        )
        return bool(column.unit(Quantity.LENGTH)) or has_position_name

    def is_angle(column: Column) -> bool:
        has_angle_name = column.name_matches(ANGLE_WORDS) and not is_named_as(column, "speed")
        return bool(column.unit(Quantity.ANGLE)) or has_angle_name

    if position_quantity is Quantity.ANGLE:
        return _best_matches(columns, lambda column: column.name_matches(f"rocker|swing|{POSITION_NAMES}"), is_angle)
    if position_quantity:
        return _best_matches(columns, is_position)
    return _best_matches(columns, is_angle, is_position, is_time, lambda column: column.name_matches(CYCLE_WORDS))


def _ambiguous_columns_error(
    columns: list[Column], axes: list[Column], loads: list[Column], si_unit: Unit
) -> InputError:
    """Return the error for a table whose axis or load is unclear. Its remedies are likely pairs of the candidates."""
    names = [column.name for column in columns]

    def name_or_number(column: Column) -> str | int:
        return column.name if column.name and names.count(column.name) == 1 else column.index + 1

    pairs = [
        (axis, load)
        for axis, load in permutations(columns, 2)
        if axis in (axes or columns[:1]) and (load in loads if loads else not load.certain_unit)
    ]
    unclear_role = "angle or position" if len(loads) == 1 else si_unit.quantity.name.lower()
    listed = ", ".join(map(str, columns[:_MAX_LISTED_COLUMNS]))
    if len(columns) > _MAX_LISTED_COLUMNS:
        listed += f" and {len(columns) - _MAX_LISTED_COLUMNS} more"
    return TableError(
        f"it is unclear which of {listed} is the {unclear_role}",
        ideas=[[{"columns": [name_or_number(axis), name_or_number(load)]}] for axis, load in pairs[:_MAX_SUGGESTIONS]],
        otherwise="name the angle's column and the load's in the table's `columns`",
    )


def header_findings(file: str, axis: Column, load: Column, si_unit: Unit) -> list[Finding]:
    """Return a warning for each chosen column whose header suggests that it is not what it was taken for."""
    quantity_name, misnamed = si_unit.quantity.name.lower(), []
    other_names = "|".join(names for quantity, names in _LOAD_NAMES.items() if quantity is not si_unit.quantity)
    has_other_name = load.name_matches(rf"{other_names}|power|pressure|current|ratio") or is_named_as(load, "speed")
    looks_like_load = load.name_matches(f"{_LOAD_NAMES[si_unit.quantity]}|{_GENERIC_LOAD_NAMES}") or stated_load_units(
        load
    )
    if _is_input_column(load) or (has_other_name and not looks_like_load):
        misnamed.append((load, f"{quantity_name} on the output"))
    if si_unit.quantity is Quantity.TORQUE and _is_input_column(axis):
        misnamed.append((axis, "output's angle"))
    return [
        Finding.from_facts("other-kind", file=file, column=str(column), read_as=read_as) for column, read_as in misnamed
    ]
