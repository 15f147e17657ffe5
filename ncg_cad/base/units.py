"""Units, simple and compound, and the ways in which people write them."""

import math
import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple


class Quantity(Enum):
    LENGTH = auto()  # in mm
    ANGLE = auto()  # in radians
    TIME = auto()  # in seconds
    FRACTION = auto()  # of a whole, or one like quantity over another
    ANGULAR_SPEED = auto()  # in radians a second
    LINEAR_SPEED = auto()  # in mm a second
    LENGTH_PER_ANGLE = auto()  # in mm a radian
    ANGLE_PER_LENGTH = auto()  # in radians a mm
    LOAD = auto()  # a torque or a force, of any size
    TORQUE = auto()  # in N·m
    FORCE = auto()  # in N
    OTHER = auto()  # a unit of something that no pitch curve is made from


class Unit(NamedTuple):
    name: str
    quantity: Quantity
    factor: float = 1.0  # in the quantity's own unit
    length_factor: float = 1.0  # mm in the unit of length that a compound one has

    def with_length_unit(self, other: "Unit | None") -> "Unit":
        """The same with another unit of length, as mm/rev becomes inch/rev."""
        if other is None or self.quantity is Quantity.LENGTH:
            return other or self
        power = {Quantity.LINEAR_SPEED: 1, Quantity.LENGTH_PER_ANGLE: 1, Quantity.ANGLE_PER_LENGTH: -1}.get(
            self.quantity, 0
        )
        return self._replace(
            factor=self.factor * (other.factor / self.length_factor) ** power, length_factor=other.factor
        )


class UnitMention(NamedTuple):
    unit: Unit
    is_certain: bool  # or else it may be an ordinary word, as in `speed_in`


MM = Unit("mm", Quantity.LENGTH)
DEGREES = Unit("degrees", Quantity.ANGLE, math.pi / 180)
RADIANS = Unit("radians", Quantity.ANGLE)
TURNS = Unit("turns", Quantity.ANGLE, 2 * math.pi)
PER_CENT = Unit("%", Quantity.FRACTION, 0.01)
FRACTIONS = Unit("shares", Quantity.FRACTION)
RATIO_TO_ONE = Unit(":1", Quantity.FRACTION)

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
_REVOLUTION_ALIASES = r"u|tr|r|cycles?"  # over a time, or under anything
_LOAD_UNIT_PATTERN = (
    r"[mkc]?n[-.·⋅* ]?[mc]?m|kn|newtons?|kgf?[-.·⋅* ]?c?m|(in|ft|oz)[-.·⋅* ]?lbf?s?|(lbf?|oz)[-.·⋅* ]?(in|ft)|lbf"
)
_OTHER_UNIT_PATTERN = (
    r"(s|sec|min|rad|deg|mm)\^?[23]|k?g|lbs?|kw|hp|[km]pa|bar|°[cf]|m[av]|volts?|amps?|[km]hz|krpm|mph|fps|knots?|"
    r"counts?|steps?|ticks?|pulses?|teeth|tooth|frames?|miles?|furlongs?|fathoms?|cubits?|picas?|points|l|lit(er|re)s?"
)
_QUOTIENTS = {
    (Quantity.ANGLE, Quantity.TIME): Quantity.ANGULAR_SPEED,
    (Quantity.LENGTH, Quantity.TIME): Quantity.LINEAR_SPEED,
    (Quantity.LENGTH, Quantity.ANGLE): Quantity.LENGTH_PER_ANGLE,
    (Quantity.ANGLE, Quantity.LENGTH): Quantity.ANGLE_PER_LENGTH,
    (Quantity.LINEAR_SPEED, Quantity.ANGULAR_SPEED): Quantity.LENGTH_PER_ANGLE,
}
LENGTH_UNITS = {unit.name: unit for unit in _SIMPLE_UNIT_PATTERNS if unit.quantity is Quantity.LENGTH}
# These are ordinary words or symbols too, so they count only where a unit is expected.
_AMBIGUOUS_WORDS = re.compile(
    r"""[a-z]|ins?|mins?|us|dm|pu|pt|turns?|rev|rotations?|tours?|foot|second|mil|days?|shares|"|''|”|"""
    r"steps?|counts?|teeth|tooth|frames?|points|bar|amps?|m[av]|kn"
)
_PER = re.compile(r"\b(?:per|pro|par|por)\b(?! ?cent| ?mille)")
_DENOMINATOR_QUALIFIERS = re.compile(r"(?<=/ )(?:(?:the|one|of|input|driver|pinion|crank|motor|shaft)(?:'s)? )+(?=\w)")


def divide_units(upper: Unit, lower: Unit, name: str = "") -> Unit:
    """One unit over another."""
    kinds = upper.quantity, lower.quantity
    is_share = kinds[0] is kinds[1] and kinds[0] not in (Quantity.LOAD, Quantity.OTHER)
    quantity = Quantity.FRACTION if is_share else _QUOTIENTS.get(kinds, Quantity.OTHER)
    length = next((unit.factor for unit in (upper, lower) if unit.quantity is Quantity.LENGTH), upper.length_factor)
    return Unit(name or f"{upper.name} over {lower.name}", quantity, upper.factor / lower.factor, length)


@lru_cache(1024)
def parse_unit(text: str) -> Unit | None:
    """The unit that the whole of a text names, with or without brackets: `inch`, `mm/rev`, `mm per s`, `rad·s⁻¹`."""
    written = text.strip().strip("()[]{}<> .").replace(" / ", "/")
    name = written.lower().replace("−", "-")
    if len(name) > 40:
        return None
    if re.fullmatch(_LOAD_UNIT_PATTERN, name):
        return Unit(written, Quantity.LOAD)
    name = _DENOMINATOR_QUALIFIERS.sub("", re.sub(r"\s*/\s*", "/ ", _PER.sub("/", name)))
    name = re.sub(r"(?:^|[ ·⋅*.])([a-zµμ°]+)\^?-1$", r"/\1", name)
    name = re.sub(r"^in (?=[^/])|[ ()]", "", name)
    if name in _ABBREVIATIONS:
        unit = parse_unit(_ABBREVIATIONS[name])
        return unit and unit._replace(name=written)
    return _parse_compound_unit(name, written) if "/" in name else _parse_simple_unit(name)


def _parse_simple_unit(name: str) -> Unit | None:
    if re.fullmatch(_OTHER_UNIT_PATTERN, name):
        return Unit(name, Quantity.OTHER)
    return next((unit for unit, spelling in _SIMPLE_UNIT_PATTERNS.items() if re.fullmatch(spelling, name)), None)


def _parse_compound_unit(name: str, written: str) -> Unit | None:
    above, _, below = name.rpartition("/")
    lower = TURNS if re.fullmatch(_REVOLUTION_ALIASES, below) else parse_unit(below) if below else None
    if lower is None:
        return None
    if lower.quantity is Quantity.TIME and re.fullmatch(f"1?|{_REVOLUTION_ALIASES}", above):
        return divide_units(TURNS, lower, written)
    upper = MM if above in ("", "1") and lower.quantity is Quantity.ANGLE else parse_unit(above) if above else None
    return upper and divide_units(upper, lower, written)


def find_units(label: str) -> list[UnitMention]:
    """Those of a column's name, the likeliest first: `r [in]`, `r_in`, `r/in`, `speed_mm_s`, `travel per turn (mm)`."""
    label = label[:200].strip()
    notes = bracketed_texts(label)
    name = re.sub(r"[(\[{][^)\]}]*[)\]}]", " ", label)
    stated = [unit for unit in map(parse_unit, notes) if unit]
    per = re.search(rf"{_PER.pattern} .+", " ".join(_split_words(name, slash="per")))
    if stated and per and (whole := parse_unit(f"{stated[0].name} {per[0]}")):
        return [UnitMention(whole, True)]
    if stated:
        return [UnitMention(unit, True) for unit in stated]
    return [mention for text in notes for mention in _find_mentions(text, is_note=True)] + _find_mentions(
        name, is_note=False
    )


def bracketed_texts(label: str) -> list[str]:
    return re.findall(r"[(\[{]([^)\]}]*)[)\]}]", label)


def _split_words(text: str, slash: str = "/") -> list[str]:
    """In lower case. A quantity such as the `60 rpm` of `speed at 60 rpm` is about something else, and is left out."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?=[°%\"”])|_", " ", text).lower()
    text = re.sub(r"(?:\bat |@ ?|\b(?=\d\d))[\d.]+ ?[a-z°%][\w/°]*", " ", text)
    return [
        slash if _PER.fullmatch(word) else word for word in re.findall(r"/|[^\s,;:=/.]+", text.replace("per cent", "%"))
    ]


def _find_mentions(text: str, is_note: bool) -> list[UnitMention]:
    """The units that some words name: at each word, the longest run that is a unit."""
    words, found, start = _split_words(text), [], 0
    while start < len(words):
        runs = (words[start:end] for end in range(min(start + 6, len(words)), start, -1))
        run, unit = next(
            ((run, unit) for run in runs if (unit := _parse_unit_words(run))), (words[start : start + 1], None)
        )
        before = words[:start]
        after = words[start + len(run) :]
        if run[0] == "/" and not _PER.search(text.lower().replace("_", " ")):  # a name over its unit, as in `r/mm`
            if is_note and unit and before and len(before[-1]) > 3:  # or else an unknown unit over a known one
                return [UnitMention(Unit(text, Quantity.OTHER), True)]
            start += 1
            continue
        is_sure = not _AMBIGUOUS_WORDS.fullmatch(run[0]) or "/" in run
        if unit and is_sure and after[:1] == ["/"]:
            return [UnitMention(Unit("".join([*run, *after[:2]]), Quantity.OTHER), True)]
        if unit and (is_sure or (not after and (before or len(run) > 1))):
            found.append(UnitMention(unit, is_sure))
        if unit and len(run) == 2 and run[0] == "in":  # as in `angle in deg`
            start -= 1
        start += len(run)
    return found


def _parse_unit_words(run: list[str]) -> Unit | None:
    """Two units side by side, as in `mm_s`, are one over the other."""
    if run[0] == "in" and len(run) > 2 and run[1] != "/":
        return None
    if len(run) == 2 and "/" not in run and not run[1].endswith("-1"):
        unit = parse_unit("/".join(run))
        is_rate = unit and unit.quantity in (Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE)
        is_acceleration = re.fullmatch(r"s\^?2", run[1])
        return unit if (is_rate and run[0] not in ("1", "r", "u")) or is_acceleration else None
    return None if run[0] == "r" and len(run) > 1 and run[-1] != "min" else parse_unit(" ".join(run))
