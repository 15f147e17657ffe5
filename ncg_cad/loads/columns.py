"""Which column of a table is the load, and which is the angle or the position that it stands against."""

import re
from collections.abc import Callable
from itertools import permutations

from ncg_cad.base.errors import InputError, TableError
from ncg_cad.base.findings import Finding
from ncg_cad.base.units import Quantity, Unit
from ncg_cad.reading.tables.column_roles import ANGLE_WORDS, CYCLE_WORDS, is_named_as, is_time
from ncg_cad.reading.tables.columns import Column

from .values import stated_load_units

_LOAD_NAMES = {
    Quantity.TORQUE: r"torque|trq|tq|\w*moment|couple|coppia|torsion",
    Quantity.FORCE: r"force|\w*kraft|fuerza|forza|effort|thrust|tonnage",
}
_GENERIC_LOAD_NAMES = r"load|last|charge|carga|carico"
POSITION_NAMES = r"position|pos|stroke|travel|displacement|distance|height|depth|weg|hub|course"
_INPUT_SHAFT_NAMES = r"input|motor|driver|antrieb\w*"
_MAX_SUGGESTIONS = 3


def choose_load_columns(
    columns: list[Column], valueless: list[Column], wanted: Unit, position: Quantity | None
) -> tuple[Column, Column]:
    """The axis and the load. A column's unit decides before its name does, and its name before its place.

    A column that is named as the load but holds no numbers is among the `valueless`. No other stands in for it.
    """
    loads = _load_candidates([*columns, *valueless], wanted)
    if loads and all(column in valueless for column in loads):
        _ = loads[0].values  # which names its first cell that is no number
    loads = [column for column in loads if column in columns]
    rest = [column for column in columns if column not in loads and not stated_load_units(column)]
    axes = _axis_candidates(rest, position)
    if len(columns) == 2:
        is_swapped = loads == columns[:1] or (axes == columns[1:] and not axes[0].name_matches("t"))
        return (columns[1], columns[0]) if is_swapped else (columns[0], columns[1])
    if not axes and len(loads) == 1:
        axes = [column for column in rest if not column.is_all_zero]
    if len(axes) == 1 and len(loads) == 1:
        return axes[0], loads[0]
    raise _ambiguous_columns_error(columns, axes, loads, wanted)


def _best_matches(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """The columns that pass the first test that any passes. The output's are preferred to the motor's."""
    found = next(filter(None, (list(filter(test, columns)) for test in tests)), list[Column]())
    return [column for column in found if not _is_input_column(column)] or found


def _is_input_column(column: Column) -> bool:
    return column.name_matches(_INPUT_SHAFT_NAMES) or bool(re.search(r"(?i)_in\s*[(\[]", column.name))


def _load_candidates(columns: list[Column], wanted: Unit) -> list[Column]:
    def has_unit(column: Column) -> bool:
        return any(unit.quantity is wanted.quantity for unit in stated_load_units(column))

    def is_named(column: Column) -> bool:
        return column.name_matches(_LOAD_NAMES[wanted.quantity])

    def may_be_load(column: Column) -> bool:
        return column.name_matches(_GENERIC_LOAD_NAMES) and not (
            column.name_matches(f"{ANGLE_WORDS}|{POSITION_NAMES}") or is_named_as(column, "speed")
        )

    # The motor's torque in N·m does not outrank the output's torque that has no unit.
    of_the_output = [column for column in columns if not _is_input_column(column)]
    return _best_matches(of_the_output, has_unit, is_named, may_be_load) or _best_matches(columns, has_unit, is_named)


def _axis_candidates(columns: list[Column], position: Quantity | None) -> list[Column]:
    def is_position(column: Column) -> bool:
        is_named = column.name_matches(POSITION_NAMES) and not (
            column.unit(Quantity.ANGLE) or is_named_as(column, "speed")
        )
        return bool(column.unit(Quantity.LENGTH)) or is_named

    def is_angle(column: Column) -> bool:
        is_named = column.name_matches(ANGLE_WORDS) and not is_named_as(column, "speed")
        return bool(column.unit(Quantity.ANGLE)) or is_named

    if position is Quantity.ANGLE:
        return _best_matches(columns, lambda column: column.name_matches(f"rocker|swing|{POSITION_NAMES}"), is_angle)
    if position:
        return _best_matches(columns, is_position)
    return _best_matches(columns, is_angle, is_position, is_time, lambda column: column.name_matches(CYCLE_WORDS))


def _ambiguous_columns_error(
    columns: list[Column], axes: list[Column], loads: list[Column], wanted: Unit
) -> InputError:
    names = [column.name for column in columns]

    def key(column: Column) -> str | int:
        return column.name if column.name and names.count(column.name) == 1 else column.index + 1

    pairs = [
        (axis, load)
        for axis, load in permutations(columns, 2)
        if axis in (axes or columns[:1]) and (load in loads if loads else not load.certain_unit)
    ]
    what = "angle" if len(loads) == 1 else wanted.quantity.name.lower()
    return TableError(
        f"it is unclear which of {', '.join(map(str, columns[:12]))} is the {what}",
        ideas=[[{"columns": [key(axis), key(load)]}] for axis, load in pairs[:_MAX_SUGGESTIONS]],
        otherwise="name the angle's column and the load's in the table's `columns`",
    )


def header_findings(file: str, axis: Column, load: Column, wanted: Unit) -> list[Finding]:
    """Where a header says that a column is something other than what it was taken for."""
    quantity, misnamed = wanted.quantity.name.lower(), []
    other_names = "|".join(names for kind, names in _LOAD_NAMES.items() if kind is not wanted.quantity)
    is_named_otherwise = load.name_matches(rf"{other_names}|power|pressure|current|ratio") or is_named_as(load, "speed")
    is_named_right = load.name_matches(f"{_LOAD_NAMES[wanted.quantity]}|{_GENERIC_LOAD_NAMES}") or stated_load_units(
        load
    )
    if _is_input_column(load) or (is_named_otherwise and not is_named_right):
        misnamed.append((load, f"{quantity} on the output"))
    if wanted.quantity is Quantity.TORQUE and _is_input_column(axis):
        misnamed.append((axis, "output's angle"))
    return [
        Finding.from_facts("other-kind", file=file, column=str(column), read_as=read_as) for column, read_as in misnamed
    ]
