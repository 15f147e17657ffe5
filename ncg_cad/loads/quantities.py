"""Quantities of a load that are written as text with a unit, such as "12 kN" or "90 rpm"."""

import math
import re
from collections.abc import Callable
from functools import partial

from pydantic import BeforeValidator

from ncg_cad.base.load_units import GRAVITY, NEWTON, NEWTON_METER, POUND, POUND_FORCE, parse_load_unit
from ncg_cad.base.units import Quantity, Unit, parse_unit

_QUANTITY = re.compile(
    r"\s*(?P<number>[-+−]?(?:\d[\d.,]*(?:[ ']\d{3}(?!\d)[\d.,]*)*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>\S.*?)?\s*"
)
_USUAL_UNITS = {NEWTON: "N, kN, lbf, kgf or tonnes", NEWTON_METER: "N·m, kN·m, N·mm, lbf·ft, lbf·in or kgf·cm"}
_INCH, _FOOT = 0.0254, 0.3048  # m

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
    """The number that a text begins with, and whatever follows it. None if it does not begin with a number.

    Raises ValueError if the number has a comma or a point that could mark either the thousands or the decimals.
    """
    if len(text) > 100 or not (match := _QUANTITY.fullmatch(text.replace("\u00a0", " ").replace("\u202f", " "))):
        return None
    digits = re.sub(r"[ ']", "", match["number"]).replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        thousands = digits.replace(",", "")
        decimals = float(digits.replace(",", "."))
        raise ValueError(f"the comma in {digits} may mark thousands or decimals; write {thousands} or {decimals:g}")
    if match["unit"] and re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d\d0", digits):  # as decimals, its last zero is needless
        thousands = digits.replace(".", "")
        raise ValueError(
            f"the point in {digits} may mark thousands or decimals; write {thousands} or {float(digits):g}"
        )
    has_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits)
    try:
        return float(digits.replace(",", "" if has_thousands else ".")), match["unit"] or ""
    except ValueError:
        return None


def torque_or_force_unit(name: str, wanted: Unit) -> Unit:
    """The unit with that name, which must measure the same quantity as `wanted`. Raises ValueError otherwise."""
    unit = parse_load_unit(name)
    if unit and unit.quantity is wanted.quantity:
        return unit
    quantity = wanted.quantity.name.lower()
    if re.search(r"(?i)\b(short |long )?tons?\b", name):
        raise ValueError(
            f"{name} may be short tons, long tons or tonnes; give the {quantity} in {_USUAL_UNITS[wanted]}"
        )
    if unit:
        name += " (tonnes)" * (name == "t")
        cause = f"{name} is a unit of {unit.quantity.name.lower()}, and not of {quantity}"
    else:
        cause = f"{name} is not a known unit of {quantity}"
    raise ValueError(f"{cause}; use {_USUAL_UNITS[wanted]}")


def _convert_text(convert: Callable[[float, str], float], value: object) -> object:
    """Text becomes a number in the key's own unit. Anything else is left to the key's other rules."""
    if not isinstance(value, str) or not (quantity := split_quantity(value)):
        return value
    return convert(*quantity) if quantity[1] else quantity[0]


def _normalize_unit_name(name: str) -> str:
    name = name.lower().replace("²", "2").replace("μ", "µ").replace("º", "°").replace("sec", "s")
    return re.sub(r"[-.·⋅*×^ ()]", "", name)


def _unknown_unit_error(name: str, quantity: str, examples: str) -> ValueError:
    return ValueError(f"{name} is not a known unit of {quantity}; use {examples}")


def _unit_validator(sizes: dict[str, float], quantity: str, examples: str) -> BeforeValidator:
    def convert(number: float, name: str) -> float:
        if (size := sizes.get(_normalize_unit_name(name))) is None:
            raise _unknown_unit_error(name, quantity, examples)
        return number * size

    return BeforeValidator(partial(_convert_text, convert))


def _unit_size(name: str, kind: Quantity, quantity: str, examples: str) -> float:
    if not (unit := parse_unit(name.replace("⁻¹", "-1"))) or unit.quantity is not kind:
        raise _unknown_unit_error(name, quantity, examples)
    return unit.factor


def _to_newton_meters(number: float, name: str) -> float:
    if re.search(r"[+(]|phi|theta", name):
        raise ValueError("must be one number; give a torque that varies as `output_torque`")
    return number * torque_or_force_unit(name, NEWTON_METER).factor


def _to_rpm(number: float, name: str) -> float:
    return round(
        number * _unit_size(name, Quantity.ANGULAR_SPEED, "shaft speed", "rpm, rev/s or rad/s") * 30 / math.pi, 9
    )


def _to_hours(number: float, name: str) -> float:
    size = _LONG_TIME_UNITS.get(name.lower()) or _unit_size(name, Quantity.TIME, "time", "h, min, days or years") / 3600
    return number * size


def _to_degrees(number: float, name: str) -> float:
    return round(math.degrees(number * _unit_size(name, Quantity.ANGLE, "angle", "°, turns or rad")), 9)


def _to_celsius(number: float, name: str) -> float:
    if (convert := _TO_CELSIUS.get(_normalize_unit_name(name))) is None:
        raise _unknown_unit_error(name, "temperature", "°C, °F or K")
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
