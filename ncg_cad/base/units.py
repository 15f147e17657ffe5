"""Recognise simple and compound units, in the many ways in which people write them.

`parse_unit` reads a text that is nothing but a unit. `find_units` looks for units within the heading of a table's
column, where a word such as "in" or "turn" may also be an ordinary word.
"""

import math
import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple


class Quantity(Enum):
    """What a unit measures. Each comment gives the base unit, to which `Unit.factor` converts."""

    LENGTH = auto()  # mm
    ANGLE = auto()  # radians
    TIME = auto()  # seconds
    FRACTION = auto()  # a pure number: a fraction of a whole, or the ratio of two like quantities
    ANGULAR_SPEED = auto()  # rad/s
    LINEAR_SPEED = auto()  # mm/s
    LENGTH_PER_ANGLE = auto()  # mm/rad
    ANGLE_PER_LENGTH = auto()  # rad/mm
    LOAD = auto()  # a torque or a force, as `parse_unit` returns it: without a conversion factor
    TORQUE = auto()  # N·m
    FORCE = auto()  # N
    OTHER = auto()  # anything from which no pitch curve is made, such as a mass or a voltage


class Unit(NamedTuple):
    """A unit of measurement, with its conversion to the base unit of its quantity."""

    name: str  # as messages show it
    quantity: Quantity
    factor: float = 1.0  # a value in this unit, times this factor, is in the base unit
    length_factor: float = 1.0  # the size in mm of the unit of length within a compound unit, such as 25.4 for inch/rev

    def with_length_unit(self, length_unit: "Unit | None") -> "Unit":
        """Return this unit with its unit of length replaced, as mm/rev becomes inch/rev. None changes nothing.

        A compound unit keeps its `name`; only its factors change.
        """
        if length_unit is None or self.quantity is Quantity.LENGTH:
            return length_unit or self
        length_exponents = {Quantity.LINEAR_SPEED: 1, Quantity.LENGTH_PER_ANGLE: 1, Quantity.ANGLE_PER_LENGTH: -1}
        exponent = length_exponents.get(self.quantity, 0)
        return self._replace(
            factor=self.factor * (length_unit.factor / self.length_factor) ** exponent, length_factor=length_unit.factor
        )


class UnitMention(NamedTuple):
    """A unit that was found in a column's heading."""

    unit: Unit
    is_certain: bool  # False if it may be an ordinary word instead, as "in" is in `speed_in`


MM = Unit("mm", Quantity.LENGTH)
DEGREES = Unit("degrees", Quantity.ANGLE, math.pi / 180)
RADIANS = Unit("radians", Quantity.ANGLE)
TURNS = Unit("turns", Quantity.ANGLE, 2 * math.pi)
PER_CENT = Unit("%", Quantity.FRACTION, 0.01)
FRACTIONS = Unit("shares", Quantity.FRACTION)
RATIO_TO_ONE = Unit(":1", Quantity.FRACTION)

# Each unit has a regular expression for its spellings, in lower case.
_SIMPLE_UNIT_PATTERNS = {
    MM: r"mm|millimet(er|re)s?",
    Unit("cm", Quantity.LENGTH, 10.0): r"cm|[cz]entimet(er|re)s?",
    Unit("dm", Quantity.LENGTH, 100.0): r"dm|decimet(er|re)s?",
    Unit("m", Quantity.LENGTH, 1000.0): r"m|met(er|re)s?",
    Unit("km", Quantity.LENGTH, 1e6): r"km|kilomet(er|re)s?",
    Unit("µm", Quantity.LENGTH, 0.001): r"[uµμ]m|microns?|micromet(er|re)s?",
    Unit("inch", Quantity.LENGTH, 25.4): r"in|ins|inch(es)?|zoll|pouces?|\"|''|′′|″|”",
    Unit("ft", Quantity.LENGTH, 304.8): r"ft|foot|feet",
    Unit("yd", Quantity.LENGTH, 914.4): r"yds?|yards?",
    Unit("thou", Quantity.LENGTH, 0.0254): r"thou|mils?",
    Unit("pt", Quantity.LENGTH, 25.4 / 72): r"pt",
    Unit("px", Quantity.LENGTH, 25.4 / 96): r"px|pixels?",
    DEGREES: r"°|degs?|degrees?|degrés?|grad|grados|gradi",
    RADIANS: r"rads?|radians?",
    TURNS: r"revs?|revolutions?|rotations?|turns?|umdr|umdrehung(en)?|tours?|giri|giro|vueltas?",
    Unit("gon", Quantity.ANGLE, math.pi / 200): r"gons?|gradians?",
    Unit("mrad", Quantity.ANGLE, 0.001): r"mrad|milliradians?",
    Unit("arcmin", Quantity.ANGLE, math.pi / 10_800): r"arcmin(ute)?s?",
    Unit("arcsec", Quantity.ANGLE, math.pi / 648_000): r"arcsec(ond)?s?",
    Unit("s", Quantity.TIME): r"s|se[ck]s?|seconds?|sekunden?",
    Unit("ms", Quantity.TIME, 0.001): r"ms|msecs?|milliseconds?",
    Unit("µs", Quantity.TIME, 1e-6): r"[uµμ]s|microseconds?",
    Unit("min", Quantity.TIME, 60.0): r"mins?|minutes?",
    Unit("h", Quantity.TIME, 3600.0): r"h|hrs?|hours?",
    Unit("days", Quantity.TIME, 86_400.0): r"days?",
    PER_CENT: r"%|percent|pct|prozent",
    Unit("‰", Quantity.FRACTION, 0.001): r"‰|permille",
    FRACTIONS: r"shares|p\.?u",
    RATIO_TO_ONE: r":1",
}
_ABBREVIATIONS = {
    **{"rpm": "rev/min", "rps": "rev/s", "hz": "rev/s", "dps": "deg/s", "mmps": "mm/s", "mps": "m/s", "mpm": "m/min"},
    **{"ips": "in/s", "ipm": "in/min", "ipr": "in/rev", "fpm": "ft/min", "kph": "km/h", "kmh": "km/h"},
}
# These words mean a revolution only in a denominator, or above a time as in U/min.
_REVOLUTION_ALIASES = r"u|tr|r|cycles?"
_LOAD_UNIT_PATTERN = (
    r"[mkc]?n[-.·⋅* ]?[mc]?m|kn|newtons?|kgf?[-.·⋅* ]?c?m|(in|ft|oz)[-.·⋅* ]?lbf?s?|(lbf?|oz)[-.·⋅* ]?(in|ft)|lbf"
)
_OTHER_UNIT_PATTERN = (
    r"(s|sec|min|rad|deg|mm)\^?[23]|k?g|lbs?|kw|hp|[km]pa|bar|°[cf]|m[av]|volts?|amps?|[km]hz|krpm|mph|fps|knots?|"
    r"counts?|steps?|ticks?|pulses?|teeth|tooth|frames?|miles?|furlongs?|fathoms?|cubits?|picas?|points|l|lit(er|re)s?"
)
# The quantity of a compound unit, by the quantities of its numerator and its denominator.
_QUOTIENTS = {
    (Quantity.ANGLE, Quantity.TIME): Quantity.ANGULAR_SPEED,
    (Quantity.LENGTH, Quantity.TIME): Quantity.LINEAR_SPEED,
    (Quantity.LENGTH, Quantity.ANGLE): Quantity.LENGTH_PER_ANGLE,
    (Quantity.ANGLE, Quantity.LENGTH): Quantity.ANGLE_PER_LENGTH,
    (Quantity.LINEAR_SPEED, Quantity.ANGULAR_SPEED): Quantity.LENGTH_PER_ANGLE,
}
LENGTH_UNITS = {unit.name: unit for unit in _SIMPLE_UNIT_PATTERNS if unit.quantity is Quantity.LENGTH}
# These units are also ordinary words or symbols, so they count only where a unit is expected.
_AMBIGUOUS_WORDS = re.compile(
    r"""[a-z]|ins?|mins?|us|dm|pu|pt|turns?|rev|rotations?|tours?|foot|second|mil|days?|shares|"|''|”|"""
    r"steps?|counts?|teeth|tooth|frames?|points|bar|amps?|m[av]|kn"
)
# The word "per" in several languages, except in "per cent" and "per mille".
_PER = re.compile(r"\b(?:per|pro|par|por)\b(?! ?cent| ?mille)")
# Words that only qualify a denominator, such as "input" in "mm per input turn".
_DENOMINATOR_QUALIFIERS = re.compile(r"(?<=/ )(?:(?:the|one|of|input|driver|pinion|crank|motor|shaft)(?:'s)? )+(?=\w)")


def divide_units(numerator: Unit, denominator: Unit, name: str = "") -> Unit:
    """Return the quotient of two units. Its quantity is OTHER if it is none of those that `Quantity` lists."""
    quantities = numerator.quantity, denominator.quantity
    is_fraction = quantities[0] is quantities[1] and quantities[0] not in (Quantity.LOAD, Quantity.OTHER)
    quantity = Quantity.FRACTION if is_fraction else _QUOTIENTS.get(quantities, Quantity.OTHER)
    length_factor = next(
        (unit.factor for unit in (numerator, denominator) if unit.quantity is Quantity.LENGTH), numerator.length_factor
    )
    return Unit(
        name or f"{numerator.name} over {denominator.name}",
        quantity,
        numerator.factor / denominator.factor,
        length_factor,
    )


@lru_cache(1024)
def parse_unit(text: str) -> Unit | None:
    """Return the unit that the whole text names, with or without brackets, or None if the text is not a unit.

    Examples are `inch`, `[mm/rev]`, `mm per s` and `rad·s-1`.
    """
    as_written = text.strip().strip("()[]{}<> .").replace(" / ", "/")
    name = as_written.lower().replace("−", "-")
    if len(name) > 40:
        return None
    if re.fullmatch(_LOAD_UNIT_PATTERN, name):
        return Unit(as_written, Quantity.LOAD)
    # Write "per" and an exponent of -1 as a slash. Then drop a leading preposition "in", and all spaces and brackets.
    name = _DENOMINATOR_QUALIFIERS.sub("", re.sub(r"\s*/\s*", "/ ", _PER.sub("/", name)))
    name = re.sub(r"(?:^|[ ·⋅*.])([a-zµμ°]+)\^?-1$", r"/\1", name)
    name = re.sub(r"^in (?=[^/])|[ ()]", "", name)
    if name in _ABBREVIATIONS:
        unit = parse_unit(_ABBREVIATIONS[name])
        return unit and unit._replace(name=as_written)
    return _parse_compound_unit(name, as_written) if "/" in name else _parse_simple_unit(name)


def _parse_simple_unit(name: str) -> Unit | None:
    """Return the unit that a lower-case name without a slash stands for, or None."""
    if re.fullmatch(_OTHER_UNIT_PATTERN, name):
        return Unit(name, Quantity.OTHER)
    return next((unit for unit, pattern in _SIMPLE_UNIT_PATTERNS.items() if re.fullmatch(pattern, name)), None)


def _parse_compound_unit(name: str, as_written: str) -> Unit | None:
    """Return the quotient that a lower-case name with a slash stands for, or None. It is named `as_written`.

    A numerator that is missing or is 1 means revolutions over a time, as in `1/min`, and mm over an angle.
    """
    above, _, below = name.rpartition("/")
    if not below:
        return None
    denominator = TURNS if re.fullmatch(_REVOLUTION_ALIASES, below) else parse_unit(below)
    if denominator is None:
        return None
    if denominator.quantity is Quantity.TIME and re.fullmatch(f"1?|{_REVOLUTION_ALIASES}", above):
        return divide_units(TURNS, denominator, as_written)
    if above in ("", "1") and denominator.quantity is Quantity.ANGLE:
        return divide_units(MM, denominator, as_written)
    numerator = parse_unit(above) if above else None
    return numerator and divide_units(numerator, denominator, as_written)


def find_units(heading: str) -> list[UnitMention]:
    """Return the units that a column's heading mentions, the likeliest first.

    Examples are `r [in]`, `r_in`, `r/in`, `speed_mm_s` and `travel per turn (mm)`. If brackets hold nothing but a
    unit, that unit is certain, and no other is looked for.
    """
    heading = heading[:200].strip()
    bracketed = bracketed_texts(heading)
    unbracketed = re.sub(r"[(\[{][^)\]}]*[)\]}]", " ", heading)
    stated_units = [unit for unit in map(parse_unit, bracketed) if unit]
    # In `travel per turn (mm)`, the brackets give the numerator and the words give the denominator.
    per_phrase = re.search(rf"{_PER.pattern} .+", " ".join(_split_words(unbracketed, slash="per")))
    if stated_units and per_phrase and (quotient := parse_unit(f"{stated_units[0].name} {per_phrase[0]}")):
        return [UnitMention(quotient, True)]
    if stated_units:
        return [UnitMention(unit, True) for unit in stated_units]
    in_brackets = [mention for text in bracketed for mention in _find_mentions(text, is_bracketed=True)]
    return in_brackets + _find_mentions(unbracketed, is_bracketed=False)


def bracketed_texts(heading: str) -> list[str]:
    """Return the text inside each pair of round, square or curly brackets."""
    return re.findall(r"[(\[{]([^)\]}]*)[)\]}]", heading)


def _split_words(text: str, slash: str = "/") -> list[str]:
    """Split a heading into lower-case words. A slash is a word too, and the word "per" is replaced by `slash`.

    A value such as the `60 rpm` of `speed at 60 rpm` does not give the column's unit, and is left out.
    """
    # Words also part at underscores, within camelCase, and before a symbol such as ° or %.
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?=[°%\"”])|_", " ", text).lower()
    text = re.sub(r"(?:\bat |@ ?|\b(?=\d\d))[\d.]+ ?[a-z°%][\w/°]*", " ", text)
    return [
        slash if _PER.fullmatch(word) else word for word in re.findall(r"/|[^\s,;:=/.]+", text.replace("per cent", "%"))
    ]


def _find_mentions(text: str, is_bracketed: bool) -> list[UnitMention]:
    """Return the units among the words of a text, taking at each word the longest phrase that is a unit.

    A quotient of which only one half is a known unit gives a single mention, whose quantity is OTHER.
    """
    words, mentions, start = _split_words(text), [], 0
    while start < len(words):
        phrases = (words[start:end] for end in range(min(start + 6, len(words)), start, -1))
        phrase, unit = next(
            ((phrase, unit) for phrase in phrases if (unit := _parse_unit_words(phrase))),
            (words[start : start + 1], None),
        )
        words_before = words[:start]
        words_after = words[start + len(phrase) :]
        # A slash that was typed as such usually parts a name from its unit, as in `r/mm`, and is skipped.
        if phrase[0] == "/" and not _PER.search(text.lower().replace("_", " ")):
            if is_bracketed and unit and words_before and len(words_before[-1]) > 3:  # an unknown unit over a known one
                return [UnitMention(Unit(text, Quantity.OTHER), True)]
            start += 1
            continue
        is_certain = not _AMBIGUOUS_WORDS.fullmatch(phrase[0]) or "/" in phrase
        if unit and is_certain and words_after[:1] == ["/"]:  # a known unit over an unknown one
            return [UnitMention(Unit("".join([*phrase, *words_after[:2]]), Quantity.OTHER), True)]
        # An ambiguous unit counts only at the end of the text, and only if the text has more than one word.
        if unit and (is_certain or (not words_after and (words_before or len(phrase) > 1))):
            mentions.append(UnitMention(unit, is_certain))
        if unit and len(phrase) == 2 and phrase[0] == "in":  # in `angle in deg`, the second word is read alone too
            start -= 1
        start += len(phrase)
    return mentions


def _parse_unit_words(words: list[str]) -> Unit | None:
    """Return the unit that some consecutive words of a heading name together, or None.

    Two units side by side, as in `mm_s`, are read as a quotient if that is a speed, a length per angle or an
    acceleration.
    """
    if words[0] == "in" and len(words) > 2 and words[1] != "/":  # "in" is the preposition here
        return None
    if len(words) == 2 and "/" not in words and not words[1].endswith("-1"):
        unit = parse_unit("/".join(words))
        is_rate = unit and unit.quantity in (Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE)
        is_acceleration = re.fullmatch(r"s\^?2", words[1])
        return unit if (is_rate and words[0] not in ("1", "r", "u")) or is_acceleration else None
    # A leading "r" is the radius, except in r/min.
    return None if words[0] == "r" and len(words) > 1 and words[-1] != "min" else parse_unit(" ".join(words))
