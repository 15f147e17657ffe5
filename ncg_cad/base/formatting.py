"""Numbers as an engineer writes them, in a form that can be typed back into a design file."""

from collections.abc import Sequence

import numpy as np

_LARGER_UNITS = {"N": ("kN", "MN"), "N·m": ("kN·m", "MN·m"), "g": ("kg", "t"), "W": ("kW", "MW")}


def format_number(value: float, digits: int = 4) -> str:
    """To some significant digits, and never with an exponent."""
    return np.format_float_positional(value + 0.0, digits, unique=False, fractional=False, trim="-")


def format_with_unit(value: float, unit: str, digits: int = 4) -> str:
    """Such as "13.03 kN" for 13030 N."""
    return format_range_with_unit([value, value], unit, digits)


def format_range_with_unit(ends: Sequence[float], unit: str, digits: int = 4) -> str:
    """Such as "0.5 to 13.03 kN". An end that is only the other's rounding error is written as 0."""
    least, most = ends
    size = float(format_number(max(abs(least), abs(most)), digits))
    for larger in _LARGER_UNITS.get(unit, ()):
        if size >= 1000:
            least = least / 1000
            most = most / 1000
            size = size / 1000
            unit = larger
    low, high = (format_number(end if abs(end) > 1e-5 * size else 0.0, digits) for end in (least, most))
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"
