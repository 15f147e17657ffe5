"""Parsing the quantities of a load that are written as text with a unit, such as "12 kN" or "90 rpm".

Each `IN_...` constant is a pydantic validator for a field's annotation. It converts such text to the unit in its name.
"""

import math
import re
from collections.abc import Callable
from functools import partial

from pydantic import BeforeValidator

from ncg_cad.base.formatting import format_number
from ncg_cad.base.load_units import GRAVITY, NEWTON, NEWTON_METER, POUND, POUND_FORCE, parse_load_unit
from ncg_cad.base.units import Quantity, Unit, parse_unit

# A number, which may have separators for the thousands and an exponent, and then any text as its unit.
_QUANTITY = re.compile(
    r"\s*(?P<number>[-+−]?(?:\d[\d.,]*(?:[ ']\d{3}(?!\d)[\d.,]*)*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>\S.*?)?\s*"
)
# The units that a message suggests for a force and for a torque.
_USUAL_UNITS = {NEWTON: "N, kN, lbf, kgf or tonnes", NEWTON_METER: "N·m, kN·m, N·mm, lbf·ft, lbf·in or kgf·cm"}
_INCH, _FOOT = 0.0254, 0.3048  # m

# Each table gives the size of its units in kg, m, kg·m², MPa, mm²/s, µm or hours, in that order of the tables.
# The spellings are in lower case, with no spaces or dots, and with ² written as 2.
_MASS_UNITS = {"kg": 1.0, "g": 1e-3, "t": 1e3, "tonne": 1e3, "tonnes": 1e3, "lb": POUND, "lbs": POUND}
_MASS_UNITS |= {"lbm": POUND, "oz": POUND / 16, "slug": POUND_FORCE / _FOOT}
_LENGTH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "in": _INCH, "ft": _FOOT}
_INERTIA_UNITS = {f"{mass}{arm}2": kg * m**2 for mass, kg in _MASS_UNITS.items() for arm, m in _LENGTH_UNITS.items()}
_INERTIA_UNITS |= {"nms2": 1.0, "kgfcms2": GRAVITY / 100, "kgfms2": GRAVITY}
_INERTIA_UNITS |= {
    f"{force}{arm}s2": newtons * _LENGTH_UNITS[arm]
    for force, newtons in {"lb": POUND_FORCE, "lbf": POUND_FORCE, "oz": POUND_FORCE / 16}.items()
    for arm in ("in", "ft")
}
_PSI = POUND_FORCE / 25.4**2  # MPa
_STRESS_UNITS = {"mpa": 1.0, "n/mm2": 1.0, "gpa": 1e3, "kn/mm2": 1e3, "kpa": 1e-3, "pa": 1e-6, "n/m2": 1e-6}
_STRESS_UNITS |= {"psi": _PSI, "ksi": 1e3 * _PSI, "kpsi": 1e3 * _PSI, "msi": 1e6 * _PSI, "kgf/mm2": GRAVITY}
_VISCOSITY_UNITS = {"mm2/s": 1.0, "cst": 1.0, "st": 100.0, "m2/s": 1e6}
_ROUGHNESS_UNITS = {"µm": 1.0, "um": 1.0, "micron": 1.0, "microns": 1.0, "mm": 1e3, "µin": _INCH, "uin": _INCH}
_LONG_TIME_UNITS = {"d": 24.0, "week": 168.0, "weeks": 168.0, "year": 8760.0, "years": 8760.0, "kh": 1e3}
_TO_CELSIUS: dict[str, Callable[[float], float]] = {
    **dict.fromkeys(("°c", "c", "degc", "celsius"), float),
    **dict.fromkeys(("°f", "f", "degf", "fahrenheit"), lambda degrees: (degrees - 32) / 1.8),
    **dict.fromkeys(("k", "kelvin"), lambda kelvin: kelvin - 273.15),
}


def split_quantity(text: str) -> tuple[float, str] | None:
    """Return the number that a text begins with and the rest of the text, or None if it does not begin with a number.

    Raise ValueError if the number has a comma or a point that could mark either the thousands or the decimals.
    """
    if len(text) > 100 or not (match := _QUANTITY.fullmatch(text.replace("\u00a0", " ").replace("\u202f", " "))):
        return None
    digits = re.sub(r"[ ']", "", match["number"]).replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        as_thousands = digits.replace(",", "")
        as_decimals = float(digits.replace(",", "."))
        raise ValueError(
            f"the comma in {digits} may mark thousands or decimals; "
            f"write {as_thousands} or {format_number(as_decimals, 6)}"
        )
    # A number such as 1.200 is suspect, because its last zero would be needless if the point marked decimals.
    if match["unit"] and re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d\d0", digits):
        as_thousands = digits.replace(".", "")
        raise ValueError(
            f"the point in {digits} may mark thousands or decimals; "
            f"write {as_thousands} or {format_number(float(digits), 6)}"
        )
    has_thousands_commas = re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits)
    try:
        return float(digits.replace(",", "" if has_thousands_commas else ".")), match["unit"] or ""
    except ValueError:
        return None


def torque_or_force_unit(name: str, si_unit: Unit) -> Unit:
    """Return the unit with this name, or raise ValueError if it does not measure what `si_unit`, N or N·m, does."""
    unit = parse_load_unit(name)
    if unit and unit.quantity is si_unit.quantity:
        return unit
    quantity_name = si_unit.quantity.name.lower()
    if re.search(r"(?i)\b(short |long )?tons?\b", name):
        raise ValueError(
            f"{name} may be short tons, long tons or tonnes; give the {quantity_name} in {_USUAL_UNITS[si_unit]}"
        )
    if unit:
        if name == "t":
            name += " (tonnes)"
        cause = f"{name} is a unit of {unit.quantity.name.lower()}, and not of {quantity_name}"
    else:
        cause = f"{name} is not a known unit of {quantity_name}"
    raise ValueError(f"{cause}; use {_USUAL_UNITS[si_unit]}")


def _convert_text(convert: Callable[[float, str], float], value: object) -> object:
    """Return text such as "90 rpm" as a number in the field's unit, by calling `convert(number, unit_name)`.

    A number with no unit is not converted. Any other value is returned as it is, for the field's other validators.
    """
    if not isinstance(value, str) or not (number_and_unit := split_quantity(value)):
        return value
    return convert(*number_and_unit) if number_and_unit[1] else number_and_unit[0]


def _normalize_unit_name(name: str) -> str:
    """Return a unit's name as this module's tables spell it, such as "kgm2" for "kg·m²"."""
    name = name.lower().replace("²", "2").replace("μ", "µ").replace("º", "°").replace("sec", "s")
    return re.sub(r"[-.·⋅*×^ ()]", "", name)


def _unknown_unit_error(unit_name: str, quantity_name: str, examples: str) -> ValueError:
    return ValueError(f"{unit_name} is not a known unit of {quantity_name}; use {examples}")


def _unit_validator(factors: dict[str, float], quantity_name: str, examples: str) -> BeforeValidator:
    """Return a validator that converts text by a table of unit factors. It suggests `examples` for an unknown unit."""

    def convert(number: float, unit_name: str) -> float:
        if (factor := factors.get(_normalize_unit_name(unit_name))) is None:
            raise _unknown_unit_error(unit_name, quantity_name, examples)
        return number * factor

    return BeforeValidator(partial(_convert_text, convert))


def _unit_size(unit_name: str, quantity: Quantity, quantity_name: str, examples: str) -> float:
    """Return the size of a unit in radians, seconds or rad/s. Raise ValueError if it is not a unit of `quantity`."""
    if not (unit := parse_unit(unit_name.replace("⁻¹", "-1"))) or unit.quantity is not quantity:
        raise _unknown_unit_error(unit_name, quantity_name, examples)
    return unit.factor


def _to_newton_meters(number: float, unit_name: str) -> float:
    if re.search(r"[+(]|phi|theta", unit_name):  # The text after the number is the rest of a formula.
        raise ValueError("the input torque must be one number; give a torque that varies as `output_torque`")
    return number * torque_or_force_unit(unit_name, NEWTON_METER).factor


def _to_rpm(number: float, unit_name: str) -> float:
    return round(
        number * _unit_size(unit_name, Quantity.ANGULAR_SPEED, "shaft speed", "rpm, rev/s or rad/s") * 30 / math.pi, 9
    )


def _to_hours(number: float, unit_name: str) -> float:
    hours_per_unit = (
        _LONG_TIME_UNITS.get(unit_name.lower())
        or _unit_size(unit_name, Quantity.TIME, "time", "h, min, days or years") / 3600
    )
    return number * hours_per_unit


def _to_degrees(number: float, unit_name: str) -> float:
    return round(math.degrees(number * _unit_size(unit_name, Quantity.ANGLE, "angle", "°, turns or rad")), 9)


def _to_celsius(number: float, unit_name: str) -> float:
    if (convert := _TO_CELSIUS.get(_normalize_unit_name(unit_name))) is None:
        raise _unknown_unit_error(unit_name, "temperature", "°C, °F or K")
    return convert(number)


IN_NEWTON_METERS = BeforeValidator(partial(_convert_text, _to_newton_meters))
IN_REV_PER_MINUTE = BeforeValidator(partial(_convert_text, _to_rpm))
IN_HOURS = BeforeValidator(partial(_convert_text, _to_hours))
IN_DEGREES = BeforeValidator(partial(_convert_text, _to_degrees))
IN_CELSIUS = BeforeValidator(partial(_convert_text, _to_celsius))
IN_KILOGRAMS = _unit_validator(_MASS_UNITS, "mass", "kg, g, t, lb or oz")
IN_KILOGRAM_SQUARE_METERS = _unit_validator(
    _INERTIA_UNITS, "inertia", "kg·m², kg·cm², g·cm², lb·in², lb·ft² or lbf·in·s²"
)
IN_MEGAPASCALS = _unit_validator(_STRESS_UNITS, "stress", "MPa, GPa, N/mm², psi or ksi")
IN_CENTISTOKES = _unit_validator(_VISCOSITY_UNITS, "kinematic viscosity", "mm²/s or cSt")
IN_MICROMETERS = _unit_validator(_ROUGHNESS_UNITS, "roughness", "µm or µin")
