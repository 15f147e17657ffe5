"""Units, and the ways in which people write them."""

import math
import re
from enum import Enum, auto
from typing import NamedTuple


class Quantity(Enum):
    LENGTH = auto()  # in mm
    ANGLE = auto()  # in radians
    TIME = auto()  # in seconds
    SPEED = auto()  # in turns a second
    SHARE = auto()


class Unit(NamedTuple):
    name: str
    quantity: Quantity
    size: float  # in the quantity's own unit


MM = Unit("mm", Quantity.LENGTH, 1.0)
DEGREES = Unit("degrees", Quantity.ANGLE, math.pi / 180)
RADIANS = Unit("radians", Quantity.ANGLE, 1.0)

_SPELLINGS = {
    MM: r"mm|millimet(er|re)s?",
    Unit("cm", Quantity.LENGTH, 10.0): r"cm|[cz]entimet(er|re)s?",
    Unit("m", Quantity.LENGTH, 1000.0): r"m|met(er|re)s?",
    Unit("µm", Quantity.LENGTH, 0.001): r"[uµμ]m|microns?|micromet(er|re)s?",
    Unit("inch", Quantity.LENGTH, 25.4): r"in|ins|inch(es)?|zoll|pouces?|\"|''|′′|″|”",
    Unit("ft", Quantity.LENGTH, 304.8): r"ft|foot|feet",
    Unit("thou", Quantity.LENGTH, 0.0254): r"thou|mils?",
    Unit("pt", Quantity.LENGTH, 25.4 / 72): r"pt",
    Unit("px", Quantity.LENGTH, 25.4 / 96): r"px|pixels?",
    DEGREES: r"°|degs?|degrees?|degrés?|grad|grados|gradi",
    RADIANS: r"rads?|radians?",
    Unit("turns", Quantity.ANGLE, 2 * math.pi): r"revs?|revolutions?|turns?",
    Unit("gon", Quantity.ANGLE, math.pi / 200): r"gon",
    Unit("s", Quantity.TIME, 1.0): r"s|secs?|seconds?",
    Unit("ms", Quantity.TIME, 0.001): r"ms|msec|milliseconds?",
    Unit("min", Quantity.TIME, 60.0): r"min|minutes?",
    Unit("rpm", Quantity.SPEED, 1 / 60): r"rpm|(revs?|r|u|tr|1)/min|min\^?-1",
    Unit("rev/s", Quantity.SPEED, 1.0): r"rps|hz|(revs?|1)/s(ec)?",
    Unit("rad/s", Quantity.SPEED, 1 / (2 * math.pi)): r"rad/s(ec)?",
    Unit("deg/s", Quantity.SPEED, 1 / 360): r"(°|deg)/s(ec)?",
    Unit("%", Quantity.SHARE, 0.01): r"%|percent",
}
LENGTHS = {unit.name: unit for unit in _SPELLINGS if unit.quantity is Quantity.LENGTH}
# These are ordinary words or symbols too, so they count only where a unit is expected.
_ALSO_WORDS = {"in", "ins", "m", "s", "min", "turn", "turns", "rev", "pt", "foot", "second", "mil", '"', "''", "”"}


def unit_named(text: str) -> Unit | None:
    """The unit that the whole of a text names, with or without brackets."""
    name = text.strip().strip("()[]{}<> .").lower()
    name = name.removeprefix("in ").replace(" ", "")
    return next((unit for unit, spelling in _SPELLINGS.items() if re.fullmatch(spelling, name)), None)


def unit_in(label: str) -> Unit | None:
    """The unit in a column's name or a remark: `r [in]`, `r_in`, `r/in`, `radius in inches`."""
    label = label.lower().strip()
    for bracketed in re.findall(r"[(\[{]([^)\]}]*)[)\]}]", label):
        if unit := unit_named(bracketed):
            return unit
    words = re.findall(r"[^\s_,;:=()\[\]{}.]+", label.replace("°", " °"))
    for word in words:
        # A word that is no unit as it stands may be a name over its unit, as in `r/mm`.
        for text in (word, word.partition("/")[2]):
            if text not in _ALSO_WORDS and (unit := unit_named(text)):
                return unit
    last = re.search(r"""\S[\s_/,:=]+([a-z]+)\.?$|\w\s*("|''|”)$""", label)
    return unit_named(last[1] or last[2]) if last else None
