"""Numbers as an engineer writes them: without an exponent, and in a form that can be typed back into a design file."""

import re
import string
from collections.abc import Sequence
from typing import Any

import numpy as np

# Each unit is followed by those that are a thousand and a million times as large.
_LARGER_UNITS = {"N": ("kN", "MN"), "N·m": ("kN·m", "MN·m"), "g": ("kg", "t"), "W": ("kW", "MW")}


def format_number(value: float, digits: int = 4) -> str:
    """Return a number with at most so many significant digits, and never with an exponent."""
    return np.format_float_positional(value + 0.0, digits, unique=False, fractional=False, trim="-")


def format_with_unit(value: float, unit: str, digits: int = 4) -> str:
    """Return a quantity in the most convenient multiple of its unit, such as "13.03 kN" for 13030 N."""
    return format_range_with_unit([value, value], unit, digits)


def format_range_with_unit(ends: Sequence[float], unit: str, digits: int = 4) -> str:
    """Return a range such as "0.5 to 13.03 kN", or a single quantity if both ends are written alike.

    An end that is so much smaller than the other that it can only be a rounding error is written as 0.
    """
    low, high = ends
    magnitude = float(format_number(max(abs(low), abs(high)), digits))
    for larger_unit in _LARGER_UNITS.get(unit, ()):
        if magnitude >= 1000:
            low, high, magnitude, unit = low / 1000, high / 1000, magnitude / 1000, larger_unit
    low_text, high_text = (format_number(end if abs(end) > 1e-5 * magnitude else 0.0, digits) for end in (low, high))
    return f"{low_text} {unit}" if low_text == high_text else f"{low_text} to {high_text} {unit}"


class _EngineeringFormatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if not (match := re.fullmatch(r"(?:\.(\d+))?g(?: (.+))?", format_spec)):
            return super().format_field(value, format_spec)
        digits, unit = int(match[1] or 6), match[2]
        return format_with_unit(value, unit, digits) if unit else format_number(value, digits)


def fill_template(template: str, /, **values: Any) -> str:
    """Fill in a template as `str.format` does, except that the format `g` never gives an exponent.

    A unit may follow that format, and is then scaled: "{mass:.3g g}" gives "21.8 kg" for a mass of 21810.
    """
    return _EngineeringFormatter().format(template, **values)


def join_words(words: Sequence[str]) -> str:
    """Return some words as a sentence lists them, as in "gear1, gear2 and gear3"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
