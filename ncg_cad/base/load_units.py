"""Recognise units of force and torque, in the many ways in which people write them."""

import re
from functools import lru_cache

from .units import Quantity, Unit

NEWTON = Unit("N", Quantity.FORCE)
NEWTON_METER = Unit("N·m", Quantity.TORQUE)
GRAVITY = 9.80665  # m/s², by which a kilogram-force is defined
POUND = 0.45359237  # kg
POUND_FORCE = POUND * GRAVITY  # N

# Each key is a regular expression for a unit's spellings, in lower case. A mass stands for its weight, as it does on
# a scale or a spring balance.
_NEWTONS_PER_UNIT = {
    r"n|newtons?": 1.0,
    r"kn|kilonewtons?": 1e3,
    r"meganewtons?": 1e6,
    r"dan|de[ck]anewtons?": 10.0,
    r"cn|centinewtons?": 1e-2,
    r"millinewtons?": 1e-3,
    r"[uµμ]n|micronewtons?": 1e-6,
    r"kgf?|kp|kiloponds?|kilograms?(?: force)?": GRAVITY,
    r"gf?|grams?(?: force)?": GRAVITY / 1000,
    r"tf?|tonnes?(?: force)?|metric tons?": GRAVITY * 1000,
    r"lbf?s?|lb f|lbsf|pounds?(?: force)?": POUND_FORCE,
    r"kips?|klbf?": POUND_FORCE * 1000,
    r"ozf?|ounces?(?: force)?": POUND_FORCE / 16,
}
_METERS_PER_UNIT = {
    r"m|met(?:er|re)s?": 1.0,
    r"dm": 0.1,
    r"cm|centimet(?:er|re)s?": 0.01,
    r"mm|millimet(?:er|re)s?": 0.001,
    r"ft|foot|feet": 0.3048,
    r"in|inch(?:es)?": 0.0254,
}
# Mega and milli differ only in their case, so they are spelt out before the text is put into lower case. The
# ambiguous "mn" and "MNM" are not accepted.
_CASED_PREFIXES = {r"^MN(?!M)": "meganewton", r"^mN": "millinewton"}


@lru_cache(1024)
def parse_load_unit(text: str) -> Unit | None:
    """Return the unit of force or torque that the whole text names, or None if it names neither.

    Examples are `kN`, `N·m`, `ft-lb` and `kgf cm`. The unit's factor converts to N or to N·m.
    """
    name = as_written = text.strip("()[]{}<> .")
    for prefix, word in _CASED_PREFIXES.items():
        name = re.sub(prefix, word, name)
    name = re.sub(r"[-−.·⋅•*×_ ]+", " ", name.lower())
    if len(name) > 40:
        return None
    if force_factor := _unit_factor(name, _NEWTONS_PER_UNIT):
        return Unit(as_written, Quantity.FORCE, force_factor)
    # A torque is a force and a lever arm, so try every place at which the name could be split in two.
    for split in range(1, len(name)):
        first, second = name[:split], name[split:]
        readings = [(first, second)]
        if first.endswith(" ") or first in ("ft", "in"):  # the arm comes first in `ftlb`, but not in `mn`
            readings.append((second, first))
        for force_name, arm_name in readings:
            newtons = _unit_factor(force_name.strip(), _NEWTONS_PER_UNIT)
            meters = _unit_factor(arm_name.strip(), _METERS_PER_UNIT)
            if torque_factor := newtons * meters:
                return Unit(as_written, Quantity.TORQUE, torque_factor)
    return None


def _unit_factor(name: str, factors: dict[str, float]) -> float:
    """Return the factor of the first pattern that matches the whole name, or 0 if none does."""
    return next((factor for pattern, factor in factors.items() if re.fullmatch(pattern, name)), 0.0)
