"""Which two columns a kind of pitch curve needs, told by their names and units."""

from collections.abc import Sequence
from typing import Literal

from ...errors import InputError, brief, did_you_mean
from ...units import Quantity
from .columns import Column

Wanted = Literal["radius", "speed", "motion", "outline"]

_ANGLE = r"angle|ang|phi|theta|winkel|drehwinkel|ángulo|angulo|angolo|position|φ|θ|ϕ"
_TIME = r"time|t|zeit|temps|tiempo|tempo|timestamp"
_DRIVER = r"input|in|driver|drive|driving|motor|crank|pinion|antrieb\w*|1"
_MATE = r"output|out|mate|driven|follower|wheel|abtrieb\w*|psi|ψ|2|rack|travel|stroke|displacement"
_DERIVED = r"acc\w*|jerk|torque|error|dev\w*|curvature"
DIAMETER = r"diameters?|diam?|durchmesser|diamètre|diametro|diámetro|ø|⌀|∅|pcd"
_NAMES = {
    "radius": rf"radius|radii|r|rho|ρ|rayon|radio|raggio|{DIAMETER}",
    "speed": r"speed|velocity|vel|v|omega|ω|ratio|rpm|\w*drehzahl|\w*geschwindigkeit|vitesse|velocidad",
}


def is_time(column: Column) -> bool:
    if column.unit(Quantity.ANGLE) or column.is_called(_ANGLE):
        return False
    return bool(column.unit(Quantity.TIME)) or column.is_called(_TIME)


def holds(column: Column, what: str) -> bool:
    """Whether a column is named as a radius or a speed."""
    if column.is_called(_DERIVED):
        return False
    return column.is_called(_NAMES[what]) or bool(what == "speed" and column.unit(Quantity.SPEED))


def _is_angle(column: Column) -> bool:
    named = column.is_called(_ANGLE) or column.unit(Quantity.ANGLE)
    return bool(named) and not holds(column, "speed") and not column.is_called(_DERIVED)


def _is_drivers(column: Column) -> bool:
    # "in" is the driver in `speed_in`, but not in `speed in rpm` or `r (in)`.
    in_a_unit = column.is_called(r"in(?= \S)") or column.unit(Quantity.LENGTH)
    return column.is_called(_DRIVER.replace("|in|", "|") if in_a_unit else _DRIVER) and not column.is_called(_MATE)


def drivers_speed(columns: list[Column], mates: Column) -> Column | None:
    """The input's speed, if it was logged beside the mate's."""
    found = [column for column in columns if column is not mates and holds(column, "speed") and _is_drivers(column)]
    return found[0] if len(found) == 1 and not mates.is_called("ratio") else None


def chosen(columns: list[Column], names: Sequence[str | int]) -> tuple[Column, Column]:
    """By header, whole or without its unit, or by number from 1."""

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
        raise InputError(f"columns: {'several' if found else 'no'} columns of numbers are {brief(name)}; {hint}")

    first, second = map(find, names)
    if first is second:
        raise InputError(f"columns: names {first} twice; give the angle's column and then the value's")
    return first, second


def recognised(columns: list[Column], wanted: Wanted) -> tuple[Column, Column]:
    """The angle and the value, or x and y."""
    if len(columns) > 2:
        columns = columns[:2] + [column for column in columns[2:] if not column.is_blank]
    axes, values = _candidates(columns, wanted)
    if len(columns) == 2:
        first, second = columns
        # They stand in the usual order unless their names say otherwise.
        is_named_axis = (
            axes == [second] and second not in values and not second.is_called("x" if wanted != "outline" else "y")
        )
        swapped = (
            is_named_axis or (_is_drivers(second) and first.is_called(_MATE)) or (axes, values) == ([second], [first])
        )
        return (second, first) if swapped and first.name else (first, second)
    if len(axes) == len(values) == 1 and axes != values and all(column.name for column in columns[1:]):
        return axes[0], values[0]
    if not all(column.name for column in columns[1:]):
        raise InputError(
            f"line {columns[0].body[0].line} has more than two numbers, so it is unclear which to use; choose with "
            "columns = [1, 2], or separate the columns by semicolons if the numbers have decimal commas"
        )
    axis = (axes or columns)[0]
    value = next(column for column in (*values, *columns) if column is not axis)
    example = ", ".join(str(column) if column.name else str(column.place + 1) for column in (axis, value))
    raise InputError(
        f"it is unclear which of {', '.join(map(str, columns[:12]))} to use; choose two, as in columns = [{example}]"
    )


def _candidates(columns: list[Column], wanted: Wanted) -> tuple[list[Column], list[Column]]:
    """The columns that could be the first of the two, and those that could be the second."""
    if wanted == "outline":
        return [column for column in columns if column.is_called("x")], [c for c in columns if c.is_called("y")]
    angles = [column for column in columns if _is_angle(column)]
    mates = [c for c in columns if c.is_called(_MATE) and not (holds(c, "speed") or c.is_called(_DERIVED))]
    axes = [column for column in angles if column not in mates]
    axes = [column for column in axes if _is_drivers(column)] or axes
    times = [column for column in columns if is_time(column)]
    if wanted == "motion":
        others = [column for column in angles if column not in axes]
        if not (mates or others) and times:  # the one angle is the mate's, against time
            return times, angles
        return axes or [c for c in columns if _is_drivers(c) and not holds(c, "speed")] or times, mates or others
    values = [column for column in columns if holds(column, wanted) and column not in axes]
    if wanted == "speed":
        preferred = [column for column in values if not _is_drivers(column)]
        preferred = [column for column in preferred if not column.is_called("ratio")] or preferred
    else:
        preferred = [column for column in values if not column.is_called(_MATE)]
        preferred = [column for column in preferred if not column.is_called(DIAMETER)] or preferred
    return axes or times or [column for column in columns if column.is_called("x")], preferred or values
