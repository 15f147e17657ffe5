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
    SHARE = auto()  # of a whole, or one like quantity over another
    TURNING = auto()  # in radians a second
    SLIDING = auto()  # in mm a second
    GAIN = auto()  # in mm a radian
    RACK_RATIO = auto()  # in radians a mm
    LOAD = auto()  # a torque or a force, of any size
    TORQUE = auto()  # in N·m
    FORCE = auto()  # in N
    OTHER = auto()  # a unit of something that no pitch curve is made from


class Unit(NamedTuple):
    name: str
    quantity: Quantity
    size: float = 1.0  # in the quantity's own unit
    length: float = 1.0  # mm in the unit of length that a compound one has

    def with_length(self, other: "Unit | None") -> "Unit":
        """The same with another unit of length, as mm/rev becomes inch/rev."""
        if other is None or self.quantity is Quantity.LENGTH:
            return other or self
        power = {Quantity.SLIDING: 1, Quantity.GAIN: 1, Quantity.RACK_RATIO: -1}.get(self.quantity, 0)
        return self._replace(size=self.size * (other.size / self.length) ** power, length=other.size)


class Mention(NamedTuple):
    unit: Unit
    is_sure: bool  # or else it may be an ordinary word, as in `speed_in`


MM = Unit("mm", Quantity.LENGTH)
DEGREES = Unit("degrees", Quantity.ANGLE, math.pi / 180)
RADIANS = Unit("radians", Quantity.ANGLE)
TURNS = Unit("turns", Quantity.ANGLE, 2 * math.pi)
PER_CENT = Unit("%", Quantity.SHARE, 0.01)
SHARES = Unit("shares", Quantity.SHARE)
TO_ONE = Unit(":1", Quantity.SHARE)

_SIMPLE = {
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
    Unit("‰", Quantity.SHARE, 0.001): r"‰|permille",
    SHARES: r"shares|p\.?u",
    TO_ONE: r":1",
}
_SHORT_FOR = {
    **{"rpm": "rev/min", "rps": "rev/s", "hz": "rev/s", "dps": "deg/s", "mmps": "mm/s", "mps": "m/s", "mpm": "m/min"},
    **{"ips": "in/s", "ipm": "in/min", "ipr": "in/rev", "fpm": "ft/min", "kph": "km/h", "kmh": "km/h"},
}
_ALSO_A_TURN = r"u|tr|r|cycles?"  # over a time, or under anything
_LOADS = r"[mkc]?n[-.·⋅* ]?[mc]?m|kn|newtons?|kgf?[-.·⋅* ]?c?m|(in|ft|oz)[-.·⋅* ]?lbf?s?|(lbf?|oz)[-.·⋅* ]?(in|ft)|lbf"
_OTHERS = (
    r"(s|sec|min|rad|deg|mm)\^?[23]|k?g|lbs?|kw|hp|[km]pa|bar|°[cf]|m[av]|volts?|amps?|[km]hz|krpm|mph|fps|knots?|"
    r"counts?|steps?|ticks?|pulses?|teeth|tooth|frames?|miles?|furlongs?|fathoms?|cubits?|picas?|points|l|lit(er|re)s?"
)
_QUOTIENTS = {
    (Quantity.ANGLE, Quantity.TIME): Quantity.TURNING,
    (Quantity.LENGTH, Quantity.TIME): Quantity.SLIDING,
    (Quantity.LENGTH, Quantity.ANGLE): Quantity.GAIN,
    (Quantity.ANGLE, Quantity.LENGTH): Quantity.RACK_RATIO,
    (Quantity.SLIDING, Quantity.TURNING): Quantity.GAIN,
}
LENGTHS = {unit.name: unit for unit in _SIMPLE if unit.quantity is Quantity.LENGTH}
# These are ordinary words or symbols too, so they count only where a unit is expected.
_ALSO_WORDS = re.compile(
    r"""[a-z]|ins?|mins?|us|dm|pu|pt|turns?|rev|rotations?|tours?|foot|second|mil|days?|shares|"|''|”|"""
    r"steps?|counts?|teeth|tooth|frames?|points|bar|amps?|m[av]|kn"
)
_PER = re.compile(r"\b(?:per|pro|par|por)\b(?! ?cent| ?mille)")
_WHOSE = re.compile(r"(?<=/ )(?:(?:the|one|of|input|driver|pinion|crank|motor|shaft)(?:'s)? )+(?=\w)")


def quotient(upper: Unit, lower: Unit, name: str = "") -> Unit:
    """One unit over another."""
    kinds = upper.quantity, lower.quantity
    is_share = kinds[0] is kinds[1] and kinds[0] not in (Quantity.LOAD, Quantity.OTHER)
    quantity = Quantity.SHARE if is_share else _QUOTIENTS.get(kinds, Quantity.OTHER)
    length = next((unit.size for unit in (upper, lower) if unit.quantity is Quantity.LENGTH), upper.length)
    return Unit(name or f"{upper.name} over {lower.name}", quantity, upper.size / lower.size, length)


@lru_cache(1024)
def unit_named(text: str) -> Unit | None:
    """The unit that the whole of a text names, with or without brackets: `inch`, `mm/rev`, `mm per s`, `rad·s⁻¹`."""
    written = text.strip().strip("()[]{}<> .").replace(" / ", "/")
    name = written.lower().replace("−", "-")
    if len(name) > 40:
        return None
    if re.fullmatch(_LOADS, name):
        return Unit(written, Quantity.LOAD)
    name = _WHOSE.sub("", re.sub(r"\s*/\s*", "/ ", _PER.sub("/", name)))
    name = re.sub(r"(?:^|[ ·⋅*.])([a-zµμ°]+)\^?-1$", r"/\1", name)
    name = re.sub(r"^in (?=[^/])|[ ()]", "", name)
    if name in _SHORT_FOR:
        unit = unit_named(_SHORT_FOR[name])
        return unit and unit._replace(name=written)
    return _compound(name, written) if "/" in name else _simple(name)


def _simple(name: str) -> Unit | None:
    if re.fullmatch(_OTHERS, name):
        return Unit(name, Quantity.OTHER)
    return next((unit for unit, spelling in _SIMPLE.items() if re.fullmatch(spelling, name)), None)


def _compound(name: str, written: str) -> Unit | None:
    above, _, below = name.rpartition("/")
    lower = TURNS if re.fullmatch(_ALSO_A_TURN, below) else unit_named(below) if below else None
    if lower is None:
        return None
    if lower.quantity is Quantity.TIME and re.fullmatch(f"1?|{_ALSO_A_TURN}", above):
        return quotient(TURNS, lower, written)
    upper = MM if above in ("", "1") and lower.quantity is Quantity.ANGLE else unit_named(above) if above else None
    return upper and quotient(upper, lower, written)


def units_in(label: str) -> list[Mention]:
    """Those of a column's name, the likeliest first: `r [in]`, `r_in`, `r/in`, `speed_mm_s`, `travel per turn (mm)`."""
    label = label[:200].strip()
    notes, name = bracketed(label), re.sub(r"[(\[{][^)\]}]*[)\]}]", " ", label)
    stated = [unit for unit in map(unit_named, notes) if unit]
    per = re.search(rf"{_PER.pattern} .+", " ".join(_words(name, slash="per")))
    if stated and per and (whole := unit_named(f"{stated[0].name} {per[0]}")):
        return [Mention(whole, True)]
    if stated:
        return [Mention(unit, True) for unit in stated]
    return [mention for text in notes for mention in _mentions(text, is_note=True)] + _mentions(name, is_note=False)


def bracketed(label: str) -> list[str]:
    return re.findall(r"[(\[{]([^)\]}]*)[)\]}]", label)


def _words(text: str, slash: str = "/") -> list[str]:
    """In lower case. A quantity such as the `60 rpm` of `speed at 60 rpm` is about something else, and is left out."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?=[°%\"”])|_", " ", text).lower()
    text = re.sub(r"(?:\bat |@ ?|\b(?=\d\d))[\d.]+ ?[a-z°%][\w/°]*", " ", text)
    return [
        slash if _PER.fullmatch(word) else word for word in re.findall(r"/|[^\s,;:=/.]+", text.replace("per cent", "%"))
    ]


def _mentions(text: str, is_note: bool) -> list[Mention]:
    """The units that some words name: at each word, the longest run that is a unit."""
    words, found, start = _words(text), [], 0
    while start < len(words):
        runs = (words[start:end] for end in range(min(start + 6, len(words)), start, -1))
        run, unit = next(((run, unit) for run in runs if (unit := _unit_of_run(run))), (words[start : start + 1], None))
        before, after = words[:start], words[start + len(run) :]
        if run[0] == "/" and not _PER.search(text.lower().replace("_", " ")):  # a name over its unit, as in `r/mm`
            if is_note and unit and before and len(before[-1]) > 3:  # or else an unknown unit over a known one
                return [Mention(Unit(text, Quantity.OTHER), True)]
            start += 1
            continue
        is_sure = not _ALSO_WORDS.fullmatch(run[0]) or "/" in run
        if unit and is_sure and after[:1] == ["/"]:
            return [Mention(Unit("".join([*run, *after[:2]]), Quantity.OTHER), True)]
        if unit and (is_sure or (not after and (before or len(run) > 1))):
            found.append(Mention(unit, is_sure))
        if unit and len(run) == 2 and run[0] == "in":  # as in `angle in deg`
            start -= 1
        start += len(run)
    return found


def _unit_of_run(run: list[str]) -> Unit | None:
    """Two units side by side, as in `mm_s`, are one over the other."""
    if run[0] == "in" and len(run) > 2 and run[1] != "/":
        return None
    if len(run) == 2 and "/" not in run and not run[1].endswith("-1"):
        unit = unit_named("/".join(run))
        is_rate = unit and unit.quantity in (Quantity.TURNING, Quantity.SLIDING, Quantity.GAIN)
        is_acceleration = re.fullmatch(r"s\^?2", run[1])
        return unit if (is_rate and run[0] not in ("1", "r", "u")) or is_acceleration else None
    return None if run[0] == "r" and len(run) > 1 and run[-1] != "min" else unit_named(" ".join(run))
