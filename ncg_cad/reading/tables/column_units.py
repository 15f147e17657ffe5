"""Settling the units of a table's two columns, and relating a logged motion to the driver's speed.

Every unit that a file states is either applied or refused by name. The `remarks` that several functions take are the
file's titles and comments, one line each.
"""

import re
from dataclasses import replace

import numpy as np

from ncg_cad.base.errors import TableError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.units import (
    FRACTIONS,
    MM,
    PER_CENT,
    TURNS,
    Quantity,
    Unit,
    bracketed_texts,
    divide_units,
    find_units,
    parse_unit,
)

from . import column_roles
from .column_roles import TableKind
from .columns import Column
from .table import Table, estimate_rounding_step

# How far a logged angle may stray from uniform rotation for the driver still to count as steady, in turns.
_STEADY_ANGLE_TOLERANCE = 0.02
# Notes that stand where a unit could, such as "(measured)", but describe the column. They are not reported as unknown
# units.
_NON_UNIT_NOTES = re.compile(
    r"|-+|[a-z]|\W?\d.*|.*\d|.*[ /].*|\w+(ed|al|ive|ing|less)|none|raw|set|new|old|mean|avg|max|min|abs|rel|norm|fit|"
    r"ref|sim|target|ratio|pitch|cam|gear|cw|ccw|phi|theta|φ|θ|ist|soll|[x×]"
)


def with_axis_unit(table: Table, axis: Column) -> Table:
    """Return the table with the unit of its axis, which must be an angle, a time or a fraction of the cycle.

    An angle with no stated unit gets None, and its range decides later between degrees and radians.
    """
    unit = axis.unit(Quantity.ANGLE, Quantity.TIME, Quantity.FRACTION)
    if unit is None:
        _refuse_stated_unit(axis, "the first column must be an angle, a time or a fraction of the cycle")
    if column_roles.is_time(axis) and (unit is None or unit.quantity is not Quantity.FRACTION):
        return replace(table, units=(unit, table.units[1]), has_time_axis=True)
    # A fraction of the cycle that has no unit spans nearly 1, or nearly 100 if it is in per cent.
    if unit is None and axis.name_matches(column_roles.CYCLE_WORDS):
        unit = next(
            (candidate for candidate in (FRACTIONS, PER_CENT) if 0.7 < np.ptp(axis.values) * candidate.factor < 1.001),
            None,
        )
    if unit and unit.quantity is Quantity.FRACTION and axis.name_matches("turns?|revs?|revolutions?"):
        unit = TURNS._replace(name=f"{unit.name} of a turn", factor=unit.factor * TAU)
    return replace(table, units=(unit, table.units[1]))


def law_unit(value: Column, table_kind: TableKind) -> Unit | None:
    """Return the unit of a column of speeds, ratios or mate's positions, or None if it states none.

    No unit is refused here. Which units are valid depends on whether the mate is a rack, so the curve checks that.
    """
    length_quantities = [Quantity.LENGTH] if not value.name_matches(column_roles.ANGLE_WORDS) else []
    if table_kind == "motion":
        return value.unit(Quantity.ANGLE, Quantity.FRACTION, *length_quantities) or value.certain_unit
    rate_quantities = (
        Quantity.ANGULAR_SPEED,
        Quantity.LINEAR_SPEED,
        Quantity.LENGTH_PER_ANGLE,
        Quantity.ANGLE_PER_LENGTH,
        Quantity.FRACTION,
    )
    return (
        value.unit(*rate_quantities, *(length_quantities if value.name_matches(column_roles.RACK_WORDS) else []))
        or value.certain_unit
    )


def unit_findings(file_name: str, columns: list[Column]) -> list[Finding]:
    """Return a finding for each column that states two different units, or an unknown word in place of a unit."""
    findings = []
    for column in columns:
        units = [stated.unit for stated in column.stated_units if stated.is_certain]
        conflicting = [
            unit for unit in units[1:] if (unit.quantity, unit.factor) != (units[0].quantity, units[0].factor)
        ]
        if conflicting and units[0] != FRACTIONS and not column.is_timestamp:
            facts = {"file": file_name, "column": str(column), "used": units[0].name, "other": conflicting[0].name}
            findings.append(Finding("units-differ", facts))
        notes = [] if units else [column.format_label, column.unit_cell.strip("()[] "), *bracketed_texts(column.name)]
        if unknown := [
            note for note in notes if not (_NON_UNIT_NOTES.fullmatch(note.lower()) or column_roles.is_role_word(note))
        ]:
            findings.append(Finding.from_facts("unknown-unit", file=file_name, column=str(column), name=unknown[0]))
    return findings


def _refuse_stated_unit(column: Column, reason: str) -> None:
    """Raise TableError if a column, which has no suitable unit, certainly states some other one."""
    if unit := column.certain_unit:
        raise TableError(
            f"{column} is in {unit.name}, but {reason}", otherwise="correct the column's unit or the curve's `kind`"
        )


def with_length_units(table: Table, columns: list[Column], user_unit: Unit | None, remarks: list[str]) -> Table:
    """Return the table with the units of its lengths set, and recorded in its report.

    `columns` is the value column alone, or an outline's x and y. `user_unit` overrides the file's unit. A column of
    diameters is marked to be halved.
    """
    reading = table.reading
    unknown_unit_message = "" if user_unit else _unknown_length_message(columns)
    unit, reason, size_finding = _length_unit(reading.source, columns, user_unit, remarks)
    length_units = [user_unit or column.unit(Quantity.LENGTH) or unit for column in columns]
    is_diameter = len(columns) == 1 and column_roles.is_diameter(columns[0])
    if len(columns) == 1 and columns[0].name_matches("d") and not column_roles.is_named_as(columns[0], "radius"):
        size_finding = Finding.from_facts("radius-or-diameter", file=reading.source, column=str(columns[0]))
    reading = replace(
        reading,
        description=reading.description + (", halved" if is_diameter else ""),
        unit=unit.name,
        unit_reason=reason,
        size_findings=(size_finding,) if size_finding else (),
        unknown_unit_message=unknown_unit_message,
    )
    units = (length_units[0] if len(columns) == 2 else table.units[0], length_units[-1])
    return replace(table, reading=reading, units=units, value_factor=0.5 if is_diameter else 1.0)


def _unknown_length_message(columns: list[Column]) -> str:
    """Return a message if a column of lengths is in a unit of unknown size, such as encoder counts, or else "".

    Raise TableError if its unit is certainly not a length, such as degrees. A fraction, such as per cent, is accepted.
    """
    if any(column.unit(Quantity.FRACTION) for column in columns):
        return ""
    message = ""
    for column in columns:
        if column.unit(Quantity.LENGTH):
            continue
        if unknown_unit := column.unit(Quantity.OTHER):
            message = f"{column} is in {unknown_unit.name}, whose size is not known"
        else:
            _refuse_stated_unit(column, "it must hold lengths")
    return message


def _length_unit(
    file_name: str, columns: list[Column], user_unit: Unit | None, remarks: list[str]
) -> tuple[Unit, str, Finding | None]:
    """Return the unit of length to use, the reason for choosing it, and a finding if the choice is doubtful.

    The user's unit comes first, then a unit that the columns state, then the only unit in the remarks, and then mm.
    """
    units_and_sources = [
        (unit, column.unit_source(unit)) for column in columns if (unit := column.unit(Quantity.LENGTH))
    ]
    if user_unit and units_and_sources and units_and_sources[0][0] != user_unit:
        return (
            user_unit,
            "as `unit` says",
            Finding.from_facts(
                "unit-overridden", file=file_name, stated=units_and_sources[0][0].name, used=user_unit.name
            ),
        )
    if user_unit:
        return user_unit, "as `unit` says", None
    remark_units = _length_units_in_remarks(remarks)
    if units_and_sources or len(remark_units) == 1:
        unit, reason = units_and_sources[0] if units_and_sources else (remark_units[0], "from a remark in the file")
        return unit, reason, Finding.from_facts("pixels", file=file_name) if unit.name == "px" else None
    fraction_units = [unit for column in columns if (unit := column.unit(Quantity.FRACTION))]
    mentioned = " and ".join(other.name for other in (*remark_units, *fraction_units[:1]))
    finding = Finding.from_facts("unit-assumed", file=file_name, says=f"mentions {mentioned}") if mentioned else None
    return MM, "assumed, since the file states none", finding


def _length_units_in_remarks(remarks: list[str]) -> list[Unit]:
    """Return the distinct units of length that a file's titles and comments state."""
    # A unit that follows a number, as in `3 inch cam` or `bore 8 mm`, is about something else, and is removed.
    text = re.sub(r"[0-9][ -]?[a-zµμ\"]+", " ", "\n".join(remarks).lower())
    # A unit may stand in brackets, after "units", after a word such as "radius", or alone if it is unmistakable.
    patterns = (
        r"[(\[]([^)\]\n]+)[)\]]",
        r"\b(?:units?|einheit(?:en)?)\b[\s:=]*(?:(?:are|is|in)\s+(?=\S))*([^\s,;]+)(?:[ ,;]+([^\s,;]+))?",
        r"\b(?:in|radius|radii|lengths?|dimensions?)[\s:=]+([^\s,;]+)",
        r"\b(mm|cm|inch|inches|millimet\w+)\b",
    )
    words = (word for pattern in patterns for match in re.finditer(pattern, text) for word in match.groups() if word)
    # The word "in" means inches in `(in)` and `units: in`, but it is a preposition in `radius in mm`.
    in_means_inches = bool(
        re.search(r"[(\[:=,]\s*in\s*($|[)\],;.])", text, re.MULTILINE) or re.search(r"units?\s+in\s*$", text)
    )
    units = (parse_unit(word) for word in words if word.strip(". ") != "in" or in_means_inches)
    return list(dict.fromkeys(unit for unit in units if unit and unit.quantity is Quantity.LENGTH))


def with_unit_from_remarks(table: Table, remarks: list[str]) -> Table:
    """Return the table with its values in the length per angle that a remark states, as in `# speed in mm/rev`.

    The table is unchanged if its values have a unit already, or if the remarks do not state exactly one such unit.
    """
    lines = (line for line in remarks if re.search(r"(?i)\b(units?|speeds?|gain|velocity)\b", line))
    units = {
        mention.unit
        for line in lines
        for mention in find_units(line)
        if mention.is_certain and mention.unit.quantity is Quantity.LENGTH_PER_ANGLE
    }
    return replace(table, units=(table.units[0], units.pop())) if len(units) == 1 and not table.units[1] else table


def divide_by_driver_speed(table: Table, mate_column: Column, driver_column: Column) -> Table:
    """Return the table with the mate's logged speed divided by the driver's, row by row.

    If only one of the two columns states a unit, both are taken to be in that unit. That cannot hold for a rack's
    linear speed, so TableError is raised there if the driver's speed has no unit.
    """
    mate_unit = table.units[1]
    driver_unit = law_unit(driver_column, "speed")
    if (
        mate_unit
        and not driver_unit
        and mate_unit.quantity is Quantity.LINEAR_SPEED
        and mate_column.name_matches(column_roles.RACK_WORDS)
    ):
        raise TableError(
            f"{mate_column} is in {mate_unit.name}, but {driver_column} has no unit", otherwise="add one, such as (rpm)"
        )
    quotient_unit = (
        divide_units(mate_unit, driver_unit)
        if mate_unit and driver_unit
        else FRACTIONS._replace(name=f"multiples of {driver_column}")
    )
    # A dimensionless quotient, such as rpm over rad/s, is converted to a plain ratio at once.
    scale = quotient_unit.factor if quotient_unit.quantity is Quantity.FRACTION else 1.0
    driver_speeds = _positive_speeds(driver_column) / scale
    rows = np.column_stack([table.rows[:, 0], mate_column.values / driver_speeds])
    # The rounding of both columns passes into the quotient. A constant driver's speed is a set value, and is exact.
    noise = estimate_rounding_step(mate_column.values) / driver_speeds.min()
    if np.ptp(driver_speeds):
        noise += estimate_rounding_step(driver_column.values) / driver_column.values.min() * rows[:, 1].max()
    reading = replace(table.reading, description=f"{table.reading.description}, divided by {driver_column}")
    units = table.units[0], quotient_unit._replace(factor=quotient_unit.factor / scale)
    return replace(table, rows=rows, reading=reading, units=units, noise=float(noise))


def _positive_speeds(column: Column) -> Array:
    """Return a column's speeds, or raise TableError if any of them is not above zero."""
    if not (column.values > 0).all():
        raise TableError(f"{column} must be above zero in every row; correct it, or remove that column")
    return column.values


def retime_to_steady_driver(table: Table, driver_column: Column) -> Table:
    """Return a log against time as it would have been if the driver had turned steadily at its mean speed.

    The logged speed is integrated by the trapezoidal rule, and each time is replaced by the time at which a steady
    driver reaches the same angle. The rows are sorted by time, and `driver_speed` is set. The table is unchanged if
    the driver's column has no unit of angular speed.
    """
    speed_unit = driver_column.unit(Quantity.ANGULAR_SPEED)
    (times, values) = table.rows.T
    if speed_unit is None or not np.ptp(times):
        return table
    order = np.argsort(times)
    times = times[order]
    values = values[order]
    speeds = _positive_speeds(driver_column)[order] * speed_unit.factor
    angles = np.append(0, np.cumsum(np.diff(times) * (speeds[1:] + speeds[:-1]) / 2))
    mean_speed = angles[-1] / np.ptp(times)
    rows = np.column_stack([times[0] + angles / mean_speed if np.ptp(speeds) else times, values])
    return replace(table, rows=rows, driver_speed=float(mean_speed))


def with_steady_speed(table: Table, axis: Column, columns: list[Column], remarks: list[str]) -> Table:
    """Return the table with `driver_speed` set, if the file shows that the driver turns at a constant speed.

    The speed comes from a remark or a header such as `pinion at 60 rpm`. Otherwise it is the slope of a straight line
    fitted to the axis angles against a column of times, provided that the line fits.
    """
    speed_pattern = rf"(?i)\b(?:{column_roles.DRIVER_WORDS})\b[a-z ]*[\s:=,@]*(\d+(?:\.\d+)?) ?([^\s,;)\]]+)"
    for match in re.finditer(speed_pattern, "\n".join([*remarks, *(column.name for column in columns)])):
        if (unit := parse_unit(match[2])) and unit.quantity is Quantity.ANGULAR_SPEED and float(match[1]):
            return replace(table, driver_speed=float(match[1]) * unit.factor)
    time_column = next((column for column in columns if column is not axis and column.unit(Quantity.TIME)), None)
    axis_unit = table.units[0]
    time_unit = time_column and time_column.unit(Quantity.TIME)
    if not (
        time_column and time_unit and axis_unit and axis_unit.quantity is Quantity.ANGLE and np.ptp(time_column.values)
    ):
        return table
    order = np.argsort(time_column.values)
    times = time_column.values[order] * time_unit.factor
    angles = np.unwrap(axis.values[order] * axis_unit.factor)
    speed, start_angle = np.polyfit(times, angles, 1)
    is_steady = speed > 0 and np.abs(start_angle + speed * times - angles).max() < _STEADY_ANGLE_TOLERANCE * TAU
    return replace(table, driver_speed=float(speed)) if is_steady else table
