"""A load that is written as text: a number or a formula of the output's angle, with an optional unit at its end."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ncg_cad.base.errors import InputError, short_repr
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.load_units import parse_load_unit
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.units import Quantity, Unit, parse_unit
from ncg_cad.pitch.kinds.formula import ANGLE_NAMES, CONSTANTS, FUNCTIONS, Formula

from .law import JUMP_OFFSET, ConstantLoad, LoadLaw
from .quantities import split_quantity, torque_or_force_unit

# The grid on which a formula's peaks are looked for has this many steps in a turn, and at most this many in all.
_SAMPLES_PER_TURN, _MAX_SAMPLES = 2**15, 2**20
_MAX_PERIOD_TURNS = 8  # the most turns that are tried as the period of a formula that does not repeat after one
# This many of the highest peaks on the grid are refined, each on this many finer grids.
_MAX_REFINED_PEAKS, _REFINEMENTS = 256, 4
# The angle in radians that a rack's pinion is assumed to turn, for checks that are made before the gears are known.
_ASSUMED_PINION_TRAVEL = 4 * TAU
# An offset such as that in (phi - 180) was probably meant in degrees from this size on, which is over two turns.
_MIN_OFFSET_AS_DEGREES = 15
_KEYWORDS = ("if", "else", "and", "or", "not", "deg", "np", "numpy", "math")
# A word begins with a letter. It may follow a digit, as in 2phi, but it is not the exponent of a number such as 1e3.
_WORD = re.compile(r"(?<![^\W\d])(?![eE][-+]?\d)[^\W\d]\w*")


@dataclass(frozen=True, eq=False)
class FormulaLoad(LoadLaw):
    """A load that is a formula of the output's angle."""

    formula: Formula  # takes radians, and gives the load in `given_unit`

    def aperiodic_value(self, argument: Array) -> Array:
        values = np.broadcast_to(np.asarray(self.formula(argument), dtype=float), np.shape(argument))
        if not (is_finite := np.abs(values) < 1e12).all():
            angle = np.degrees(np.ravel(argument)[is_finite.argmin()])
            raise InputError(
                f"the load {short_repr(self.formula.text)} has no finite value at "
                f"{format_number(round(angle, 6), 5)}°; correct the formula",
                code="bad-formula",
            )
        return self.given_unit.factor * values

    def aperiodic_knots(self, low: float, high: float) -> Array:
        """Return a fine grid of angles, with the angles that the formula names and those of its peaks and troughs.

        A pulse that is narrower than the grid's step is still found, because its place is a number in the formula.
        """
        step_count = int(np.clip((high - low) / TAU * _SAMPLES_PER_TURN, _SAMPLES_PER_TURN, _MAX_SAMPLES))
        numbers = np.array(self.formula.numbers)
        # A number n in the formula may stand for the angle n, n°, n·π or π/n.
        named_angles = np.concatenate([numbers, np.radians(numbers), np.pi * numbers, np.pi / numbers[numbers > 0]])
        jump_knots = np.add.outer(named_angles, [-JUMP_OFFSET, 0, JUMP_OFFSET]).ravel()
        knots = np.union1d(
            np.linspace(low + JUMP_OFFSET, high - JUMP_OFFSET, step_count + 1),
            jump_knots[(jump_knots > low) & (jump_knots < high)],
        )
        return np.union1d(knots, np.concatenate([self._refine_peaks(knots, sign) for sign in (1, -1)]))

    def range_findings(self, arguments: Array, repeats: bool) -> list[Finding]:
        """Return a warning if the formula seems to be written for several turns, but is repeated after the first.

        Raise InputError if it compares the angle with a number that must have been meant in degrees.
        """
        _refuse_degrees(self.formula, *((0.0, self.period) if repeats else (arguments.min(), arguments.max())))
        if not repeats or self.always_repeats:
            return []
        angles = np.add.outer(TAU * np.arange(_MAX_PERIOD_TURNS + 1), np.linspace(0.001, 6.28, 997))
        values = np.nan_to_num(np.broadcast_to(self.formula(angles), angles.shape))  # (turn, angle within it)
        matches_first_turn = np.abs(values[1:] - values[0]).max(axis=1) <= 1e-6 * np.abs(values[0]).max()
        named_degrees = [float(number) for number in re.findall(r"(\d+\.?\d*) ?(?:°|deg\b)", self.formula.text)]
        # If no later turn matches the first, the period is taken to hold the largest angle that the formula names.
        turns = (
            1 + int(matches_first_turn.argmax())
            if matches_first_turn.any()
            else math.ceil(max(named_degrees, default=0) / 360)
        )
        return [Finding.from_facts("load-period", [[{"load.period": 360 * turns}]], turns=turns)] if turns > 1 else []

    def _refine_peaks(self, knots: Array, sign: int) -> Array:
        """Return angles just to either side of the load's highest peaks or, with a `sign` of -1, its lowest troughs.

        Each peak among the `knots` is located by searching ever finer grids round it.
        """
        values = sign * self.aperiodic_value(knots)
        peak_indices = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
        peak_indices = peak_indices[np.argsort(-values[peak_indices])[:_MAX_REFINED_PEAKS]]
        peak_angles = knots[peak_indices, None]
        half_width = (knots[peak_indices + 1] - knots[peak_indices - 1])[:, None]
        for _ in range(_REFINEMENTS):
            grid = np.clip(peak_angles + half_width * np.linspace(-1, 1, 33), knots[0], knots[-1])  # (peak, sample)
            peak_angles = np.take_along_axis(
                grid, (sign * self.aperiodic_value(grid)).argmax(axis=1, keepdims=True), axis=1
            )
            half_width = half_width / 16
        return np.add.outer(peak_angles.ravel(), [-JUMP_OFFSET, JUMP_OFFSET]).ravel()


def load_from_text(text: str, si_unit: Unit, period: float | None) -> LoadLaw:
    """Return the load that a text such as "12 kN" or "5 + 2*cos(phi) N·m" gives.

    `si_unit` is N or N·m, and applies if the text names no unit. `period` is the user's, in radians, or None. A formula
    that does not use the angle gives a constant load.
    """
    try:
        if number_and_rest := split_quantity(text):
            number, rest = number_and_rest
            if not rest or _is_meant_as_unit(rest, after_a_number=True):
                unit = torque_or_force_unit(rest, si_unit) if rest else si_unit
                return ConstantLoad(number * unit.factor, source=text.strip(), given_unit=unit)
        expression, unit = _split_off_unit(text, si_unit)
    except ValueError as error:
        raise InputError(f"{short_repr(text)}: {error}", code="bad-formula") from None
    with _attribute_errors_to_load():
        formula = Formula(expression)
    _refuse_degrees(formula, 0.0, period or _ASSUMED_PINION_TRAVEL)
    if not any(word.lower() in ANGLE_NAMES for word in _WORD.findall(expression)):
        value = FormulaLoad(formula, source="", given_unit=unit).aperiodic_value(np.zeros(1))
        return ConstantLoad(float(value[0]), source=text.strip(), given_unit=unit)
    return FormulaLoad(
        formula,
        source=text.strip(),
        given_unit=unit,
        period=period or TAU,
        always_repeats=bool(period),
        findings=tuple(_angle_variable_findings(expression, si_unit)),
    )


def _angle_variable_findings(expression: str, si_unit: Unit) -> Iterator[Finding]:
    """Yield warnings if the formula's variable seems to be meant as a position, or as an angle in degrees."""
    if si_unit.quantity is Quantity.FORCE and "x" in _WORD.findall(expression):
        yield Finding.from_facts("load-x-is-an-angle")
    angle = rf"(?<![^\W\d])(?:{'|'.join(ANGLE_NAMES)})(?!\w)"
    bare_number = r"(\d+\.?\d*)(?![\d.]|\s*(?:°|deg|[*/^(\w]))"
    # Degrees show in an offset such as (phi - 180), or in a conversion such as phi*pi/180 or phi/360.
    offsets = re.finditer(rf"\(\s*{angle}\s*[-+]\s*{bare_number}\s*\)", expression)
    large_offsets = (offset for offset in offsets if float(offset[1]) >= _MIN_OFFSET_AS_DEGREES)
    conversions = re.finditer(
        rf"{angle}\s*(\*\s*[\w.]*pi\s*)?/\s*(180|360)\b(?!\s*(°|deg))|pi\s*/\s*180\s*\*\s*{angle}", expression
    )
    if match := next(chain(large_offsets, conversions), None):
        yield Finding.from_facts("load-in-degrees", part=match[0].strip())


@contextmanager
def _attribute_errors_to_load() -> Iterator[None]:
    """Remove the key and the remedies from any InputError that a Formula raises within this context.

    They refer to a pitch curve's `formula` key. A load has no such key, since the formula is the load's value itself.
    """
    try:
        yield
    except InputError as error:
        error.key, error.ideas = "", []
        error.describe(error.description)
        raise


def _refuse_degrees(formula: Formula, low: float, high: float) -> None:
    """Raise InputError if the formula compares the angle with a number that `low` to `high` radians never reach."""
    with _attribute_errors_to_load():
        formula.refuse_degrees(low, high)


def _is_formula_word(word: str) -> bool:
    """Return whether a word is a formula's name for the angle, a constant, a function or a keyword."""
    return word.lower() in (*ANGLE_NAMES, *CONSTANTS, *FUNCTIONS, *_KEYWORDS)


def _is_meant_as_unit(text: str, after_a_number: bool) -> bool:
    """Return whether the end of a load's text is meant as its unit, right or wrong, and not as more of a formula.

    After a bare number, `t` is tonnes and not the angle, and words that no formula has are taken as an unknown unit.
    """
    words = _WORD.findall(text)
    # A unit begins with a letter, % or °, perhaps in brackets, and holds no function call.
    if not re.match(r"[(\[]?(?:[^\W\d]|[%°])", text) or re.search(r"\w\(", text):
        return False
    if parse_load_unit(text):
        return after_a_number or text != "t"
    is_other_unit = parse_unit(text) and not any(word.lower() in ANGLE_NAMES for word in words)
    return bool(is_other_unit or (words and after_a_number and not any(map(_is_formula_word, words))))


def _split_off_unit(text: str, si_unit: Unit) -> tuple[str, Unit]:
    """Split a text into its formula and the unit at its end, which applies to all of it. The default is `si_unit`.

    Raise ValueError if the unit measures something else than `si_unit` does, or if a unit stands inside the formula.
    """
    words = list(_WORD.finditer(text))
    angle_names = [word[0] for word in words if word[0].lower() in ANGLE_NAMES]
    # A `t` at the end means tonnes if the formula has another name for the angle.
    if len(set(angle_names)) > 1 and angle_names.count("t") == 1 and re.search(r"[\s)]t\s*$", text):
        return text.rstrip()[:-1], torque_or_force_unit("t", si_unit)
    # Try each word that could begin the unit, from left to right.
    for word in (word for word in words if not _is_formula_word(word[0]) or word[0] == "t"):
        expression = text[: word.start()].rstrip()
        unit_text = text[word.start() :].strip()
        if expression.endswith(("[", "(")) and unit_text.endswith(("]", ")")):
            expression, unit_text = expression[:-1].rstrip(), unit_text[:-1]
        if expression and (_is_meant_as_unit(unit_text, after_a_number=False) or unit_text.lower() in ("ton", "tons")):
            return expression.rstrip("*·× "), torque_or_force_unit(unit_text, si_unit)
        if word[0] != "t" and parse_load_unit(word[0]):
            raise ValueError(
                f"the unit {word[0]} stands inside the formula; write the formula in one unit, and put that at its end"
            )
    return text, si_unit
