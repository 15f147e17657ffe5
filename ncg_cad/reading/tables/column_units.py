"""The units of a table's two columns. Each unit that a file states is applied, or else refused by its name."""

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

_STEADY_ANGLE_TOLERANCE = 0.02  # of a turn: how far a logged angle may stray from a steady one
# In brackets, these describe a column and are no unit.
_NON_UNIT_NOTES = re.compile(
    r"|-+|[a-z]|\W?\d.*|.*\d|.*[ /].*|\w+(ed|al|ive|ing|less)|none|raw|set|new|old|mean|avg|max|min|abs|rel|norm|fit|"
    r"ref|sim|target|ratio|pitch|cam|gear|cw|ccw|phi|theta|φ|θ|ist|soll|[x×]"
)


def with_axis_unit(table: Table, axis: Column) -> Table:
    """An angle, a time or a share of the cycle. An angle with no unit is told by its range later."""
    unit = axis.unit(Quantity.ANGLE, Quantity.TIME, Quantity.FRACTION)
    if unit is None:
        _refuse_unit(axis, "the first column must be an angle, a time or a share of the cycle")
    if column_roles.is_time(axis) and (unit is None or unit.quantity is not Quantity.FRACTION):
        return replace(table, units=(unit, table.units[1]), has_time_axis=True)
    if unit is None and axis.name_matches(column_roles.CYCLE_WORDS):
        unit = next((own for own in (FRACTIONS, PER_CENT) if 0.7 < np.ptp(axis.values) * own.factor < 1.001), None)
    if unit and unit.quantity is Quantity.FRACTION and axis.name_matches("turns?|revs?|revolutions?"):
        unit = TURNS._replace(name=f"{unit.name} of a turn", factor=unit.factor * TAU)
    return replace(table, units=(unit, table.units[1]))


def law_unit(value: Column, wanted: TableKind) -> Unit | None:
    """Of a speed, a ratio or a motion. What it may be depends on the mate, so the curve judges that."""
    lengths = [Quantity.LENGTH] if not value.name_matches(column_roles.ANGLE_WORDS) else []
    if wanted == "motion":
        return value.unit(Quantity.ANGLE, Quantity.FRACTION, *lengths) or value.certain_unit
    rates = (
        Quantity.ANGULAR_SPEED,
        Quantity.LINEAR_SPEED,
        Quantity.LENGTH_PER_ANGLE,
        Quantity.ANGLE_PER_LENGTH,
        Quantity.FRACTION,
    )
    return value.unit(*rates, *(lengths if value.name_matches(column_roles.RACK_WORDS) else [])) or value.certain_unit


def unit_findings(file: str, columns: list[Column]) -> list[Finding]:
    """Where a column states two units, or has a word in a unit's place that is no known one."""
    doubts = []
    for column in columns:
        sure = [stated.unit for stated in column.stated_units if stated.is_certain]
        others = [unit for unit in sure[1:] if (unit.quantity, unit.factor) != (sure[0].quantity, sure[0].factor)]
        if others and sure[0] != FRACTIONS and not column.is_timestamp:
            facts = {"file": file, "column": str(column), "used": sure[0].name, "other": others[0].name}
            doubts.append(Finding("units-differ", facts))
        notes = [] if sure else [column.format_label, column.unit_cell.strip("()[] "), *bracketed_texts(column.name)]
        if unknown := [
            note for note in notes if not (_NON_UNIT_NOTES.fullmatch(note.lower()) or column_roles.is_role_word(note))
        ]:
            doubts.append(Finding.from_facts("unknown-unit", file=file, column=str(column), name=unknown[0]))
    return doubts


def _refuse_unit(column: Column, because: str) -> None:
    if unit := column.certain_unit:
        raise TableError(f"{column} is in {unit.name}, but {because}", otherwise="correct that, or the `kind`")


def with_length_units(table: Table, columns: list[Column], given: Unit | None, remarks: list[str]) -> Table:
    """The table with the unit of the columns that hold lengths. The `given` one overrides the file's."""
    reading = table.reading
    unusable = "" if given else _unknown_length_message(columns)
    unit, reason, doubt = _length_unit(reading.source, columns, given, remarks)
    own = [given or column.unit(Quantity.LENGTH) or unit for column in columns]
    is_diameter = len(columns) == 1 and column_roles.is_diameter(columns[0])
    if len(columns) == 1 and columns[0].name_matches("d") and not column_roles.is_named_as(columns[0], "radius"):
        doubt = Finding.from_facts("radius-or-diameter", file=reading.source, column=str(columns[0]))
    reading = replace(
        reading,
        description=reading.description + (", halved" if is_diameter else ""),
        unit=unit.name,
        unit_reason=reason,
        size_findings=(doubt,) if doubt else (),
        unknown_unit_message=unusable,
    )
    units = (own[0] if len(columns) == 2 else table.units[0], own[-1])
    return replace(table, reading=reading, units=units, value_factor=0.5 if is_diameter else 1.0)


def _unknown_length_message(columns: list[Column]) -> str:
    """Says so if a column is in a unit such as encoder counts. One in a unit that is no length at all is refused."""
    if any(column.unit(Quantity.FRACTION) for column in columns):
        return ""
    told = ""
    for column in (column for column in columns if not column.unit(Quantity.LENGTH)):
        if other := column.unit(Quantity.OTHER):
            told = f"{column} is in {other.name}, whose size is not known"
        else:
            _refuse_unit(column, "it was to be read as a length")
    return told


def _length_unit(
    file: str, columns: list[Column], given: Unit | None, remarks: list[str]
) -> tuple[Unit, str, Finding | None]:
    """The unit, the reason for taking it, and any doubt about it."""
    stated = [(unit, column.unit_source(unit)) for column in columns if (unit := column.unit(Quantity.LENGTH))]
    if given and stated and stated[0][0] != given:
        return (
            given,
            "as `unit` says",
            Finding.from_facts("unit-overridden", file=file, stated=stated[0][0].name, used=given.name),
        )
    if given:
        return given, "as `unit` says", None
    remarked = _length_units_in_remarks(remarks)
    if stated or len(remarked) == 1:
        unit, reason = stated[0] if stated else (remarked[0], "from a remark in the file")
        return unit, reason, Finding.from_facts("pixels", file=file) if unit.name == "px" else None
    shares = [unit for column in columns if (unit := column.unit(Quantity.FRACTION))]
    mentioned = " and ".join(other.name for other in (*remarked, *shares[:1]))
    doubt = Finding.from_facts("unit-assumed", file=file, says=f"mentions {mentioned}") if mentioned else None
    return MM, "assumed, since the file states none", doubt


def _length_units_in_remarks(remarks: list[str]) -> list[Unit]:
    """The units of length that titles and comments give. `3 inch cam` and `bore 8 mm` are about something else."""
    text = re.sub(r"[0-9][ -]?[a-zµμ\"]+", " ", "\n".join(remarks).lower())
    places = (
        r"[(\[]([^)\]\n]+)[)\]]",
        r"\b(?:units?|einheit(?:en)?)\b[\s:=]*(?:(?:are|is|in)\s+(?=\S))*([^\s,;]+)(?:[ ,;]+([^\s,;]+))?",
        r"\b(?:in|radius|radii|lengths?|dimensions?)[\s:=]+([^\s,;]+)",
        r"\b(mm|cm|inch|inches|millimet\w+)\b",
    )
    words = (word for place in places for match in re.finditer(place, text) for word in match.groups() if word)
    # A bare "in" that follows a noun is a preposition: `radius in mm`.
    text_has_in = bool(
        re.search(r"[(\[:=,]\s*in\s*($|[)\],;.])", text, re.MULTILINE) or re.search(r"units?\s+in\s*$", text)
    )
    units = (parse_unit(word) for word in words if word.strip(". ") != "in" or text_has_in)
    return list(dict.fromkeys(unit for unit in units if unit and unit.quantity is Quantity.LENGTH))


def with_unit_from_remarks(table: Table, remarks: list[str]) -> Table:
    """A law whose column states no unit may have one in a remark such as `# speed in mm/rev`."""
    lines = (line for line in remarks if re.search(r"(?i)\b(units?|speeds?|gain|velocity)\b", line))
    rates = {
        own.unit
        for line in lines
        for own in find_units(line)
        if own.is_certain and own.unit.quantity is Quantity.LENGTH_PER_ANGLE
    }
    return replace(table, units=(table.units[0], rates.pop())) if len(rates) == 1 and not table.units[1] else table


def divide_by_driver_speed(table: Table, mates: Column, drivers: Column) -> Table:
    """The mate's speed over the driver's, where both were logged. If only one has a unit, the other has the same."""
    upper = table.units[1]
    lower = law_unit(drivers, "speed")
    if upper and not lower and upper.quantity is Quantity.LINEAR_SPEED and mates.name_matches(column_roles.RACK_WORDS):
        raise TableError(f"{mates} is in {upper.name}, but {drivers} has no unit", otherwise="add one, such as (rpm)")
    unit = divide_units(upper, lower) if upper and lower else FRACTIONS._replace(name=f"shares of {drivers}")
    scale = unit.factor if unit.quantity is Quantity.FRACTION else 1.0
    driver = _positive_speeds(drivers) / scale
    rows = np.column_stack([table.rows[:, 0], mates.values / driver])
    # Both columns were rounded, unless the driver's speed is one set value.
    noise = estimate_rounding_step(mates.values) / driver.min()
    noise += estimate_rounding_step(drivers.values) / drivers.values.min() * rows[:, 1].max() if np.ptp(driver) else 0.0
    reading = replace(table.reading, description=f"{table.reading.description}, over {drivers}")
    units = table.units[0], unit._replace(factor=unit.factor / scale)
    return replace(table, rows=rows, reading=reading, units=units, noise=float(noise))


def _positive_speeds(speeds: Column) -> Array:
    if not (speeds.values > 0).all():
        raise TableError(f"{speeds} must be above zero in every row; correct it, or remove that column")
    return speeds.values


def retime_to_steady_driver(table: Table, drivers: Column) -> Table:
    """A log against time, with the times that a steady driver would have taken to turn as far as the logged one."""
    unit = drivers.unit(Quantity.ANGULAR_SPEED)
    (times, values) = table.rows.T
    if unit is None or not np.ptp(times):
        return table
    order = np.argsort(times)
    times = times[order]
    values = values[order]
    speeds = _positive_speeds(drivers)[order] * unit.factor
    turned = np.append(0, np.cumsum(np.diff(times) * (speeds[1:] + speeds[:-1]) / 2))
    mean = turned[-1] / np.ptp(times)
    rows = np.column_stack([times[0] + turned / mean if np.ptp(speeds) else times, values])
    return replace(table, rows=rows, driver_speed=float(mean))


def with_steady_speed(table: Table, axis: Column, columns: list[Column], remarks: list[str]) -> Table:
    """The driver's speed, if a column of times beside the angles gives it, or a remark such as `pinion at 60 rpm`."""
    said = rf"(?i)\b(?:{column_roles.DRIVER_WORDS})\b[a-z ]*[\s:=,@]*(\d+(?:\.\d+)?) ?([^\s,;)\]]+)"
    for match in re.finditer(said, "\n".join([*remarks, *(column.name for column in columns)])):
        if (unit := parse_unit(match[2])) and unit.quantity is Quantity.ANGULAR_SPEED and float(match[1]):
            return replace(table, driver_speed=float(match[1]) * unit.factor)
    clock = next((column for column in columns if column is not axis and column.unit(Quantity.TIME)), None)
    angles = table.units[0]
    seconds = clock and clock.unit(Quantity.TIME)
    if not (clock and seconds and angles and angles.quantity is Quantity.ANGLE and np.ptp(clock.values)):
        return table
    order = np.argsort(clock.values)
    times = clock.values[order] * seconds.factor
    turned = np.unwrap(axis.values[order] * angles.factor)
    speed, start = np.polyfit(times, turned, 1)
    is_steady = speed > 0 and np.abs(start + speed * times - turned).max() < _STEADY_ANGLE_TOLERANCE * TAU
    return replace(table, driver_speed=float(speed)) if is_steady else table
