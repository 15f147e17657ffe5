"""A load that is written as text: a number or a formula, with its unit after it."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ncg_cad.base.errors import InputError, short_repr
from ncg_cad.base.findings import Finding
from ncg_cad.base.load_units import parse_load_unit
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.units import Quantity, Unit, parse_unit
from ncg_cad.pitch.kinds.formula import ANGLE_NAMES, CONSTANTS, FUNCTIONS, Formula

from .law import JUMP_OFFSET, ConstantLoad, LoadLaw
from .quantities import split_quantity, torque_or_force_unit

_SAMPLES_PER_TURN, _MAX_SAMPLES = 2**15, 2**20
_MAX_PERIOD_TURNS = 8  # as the period of a formula that does not repeat after one
_MAX_REFINED_PEAKS, _REFINEMENTS = 256, 4
_ASSUMED_PINION_TRAVEL = 4 * TAU  # of a rack's pinion, for checks that are made before the gears are known
_MIN_OFFSET_AS_DEGREES = 15  # an offset of the angle that is beyond two turns in radians was probably meant in degrees
_KEYWORDS = ("if", "else", "and", "or", "not", "deg", "np", "numpy", "math")
_WORD = re.compile(r"(?<![^\W\d])(?![eE][-+]?\d)[^\W\d]\w*")


@dataclass(frozen=True, eq=False)
class FormulaLoad(LoadLaw):
    formula: Formula

    def aperiodic_value(self, argument: Array) -> Array:
        values = np.broadcast_to(np.asarray(self.formula(argument), dtype=float), np.shape(argument))
        if not (is_finite := np.abs(values) < 1e12).all():
            angle = np.degrees(np.ravel(argument)[is_finite.argmin()])
            raise InputError(
                f"the load {short_repr(self.formula.text)} has no finite value at {angle:.5g}°; correct it",
                code="bad-formula",
            )
        return self.given_unit.factor * values

    def aperiodic_knots(self, low: float, high: float) -> Array:
        """A fine grid, the angles that the formula itself names, and the tops of the highest peaks between them.

        A pulse that is narrower than the grid's step is found because its place is a number in the formula.
        """
        count = int(np.clip((high - low) / TAU * _SAMPLES_PER_TURN, _SAMPLES_PER_TURN, _MAX_SAMPLES))
        numbers = np.array(self.formula.numbers)
        named = np.concatenate([numbers, np.radians(numbers), np.pi * numbers, np.pi / numbers[numbers > 0]])
        beside = np.add.outer(named, [-JUMP_OFFSET, 0, JUMP_OFFSET]).ravel()
        knots = np.union1d(
            np.linspace(low + JUMP_OFFSET, high - JUMP_OFFSET, count + 1), beside[(beside > low) & (beside < high)]
        )
        return np.union1d(knots, np.concatenate([self._refine_peaks(knots, sign) for sign in (1, -1)]))

    def range_findings(self, arguments: Array, repeats: bool) -> list[Finding]:
        """A formula is read over one turn unless `period` is given, but it may have been written for several."""
        _refuse_degrees(self.formula, *((0.0, self.period) if repeats else (arguments.min(), arguments.max())))
        if not repeats or self.always_repeats:
            return []
        angles = np.add.outer(TAU * np.arange(_MAX_PERIOD_TURNS + 1), np.linspace(0.001, 6.28, 997))
        by_turn = np.nan_to_num(np.broadcast_to(self.formula(angles), angles.shape))
        is_as_first = np.abs(by_turn[1:] - by_turn[0]).max(axis=1) <= 1e-6 * np.abs(by_turn[0]).max()
        named = [float(number) for number in re.findall(r"(\d+\.?\d*) ?(?:°|deg\b)", self.formula.text)]
        turns = 1 + int(is_as_first.argmax()) if is_as_first.any() else math.ceil(max(named, default=0) / 360)
        return [Finding.from_facts("load-period", [[{"load.period": 360 * turns}]], turns=turns)] if turns > 1 else []

    def _refine_peaks(self, knots: Array, sign: int) -> Array:
        """Where the highest peaks are, by searching ever finer grids round each. With a sign of -1, the troughs."""
        values = sign * self.aperiodic_value(knots)
        tops = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
        tops = tops[np.argsort(-values[tops])[:_MAX_REFINED_PEAKS]]
        best = knots[tops, None]
        reach = (knots[tops + 1] - knots[tops - 1])[:, None]
        for _ in range(_REFINEMENTS):
            trials = np.clip(best + reach * np.linspace(-1, 1, 33), knots[0], knots[-1])
            best = np.take_along_axis(
                trials, (sign * self.aperiodic_value(trials)).argmax(axis=1, keepdims=True), axis=1
            )
            reach = reach / 16
        return np.add.outer(best.ravel(), [-JUMP_OFFSET, JUMP_OFFSET]).ravel()


def load_from_text(text: str, wanted: Unit, period: float | None) -> LoadLaw:
    """`wanted` is N or N·m, and `period` is in radians if the user gave one."""
    try:
        quantity = split_quantity(text)
        if quantity and (not quantity[1] or _is_meant_as_unit(quantity[1], after_a_number=True)):
            unit = torque_or_force_unit(quantity[1], wanted) if quantity[1] else wanted
            return ConstantLoad(quantity[0] * unit.factor, source=text.strip(), given_unit=unit)
        expression, unit = _split_off_unit(text, wanted)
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
        findings=tuple(_angle_variable_findings(expression, wanted)),
    )


def _angle_variable_findings(expression: str, wanted: Unit) -> Iterator[Finding]:
    """Signs that the formula's variable was meant to be a length, or an angle in degrees."""
    if wanted.quantity is Quantity.FORCE and "x" in _WORD.findall(expression):
        yield Finding.from_facts("load-x-is-an-angle")
    angle = rf"(?<![^\W\d])(?:{'|'.join(ANGLE_NAMES)})(?!\w)"
    number = r"(\d+\.?\d*)(?![\d.]|\s*(?:°|deg|[*/^(\w]))"
    offsets = re.finditer(rf"\(\s*{angle}\s*[-+]\s*{number}\s*\)", expression)
    far_offsets = (found for found in offsets if float(found[1]) >= _MIN_OFFSET_AS_DEGREES)
    conversions = re.finditer(
        rf"{angle}\s*(\*\s*[\w.]*pi\s*)?/\s*(180|360)\b(?!\s*(°|deg))|pi\s*/\s*180\s*\*\s*{angle}", expression
    )
    if found := next(chain(far_offsets, conversions), None):
        yield Finding.from_facts("load-in-degrees", part=found[0].strip())


@contextmanager
def _attribute_errors_to_load() -> Iterator[None]:
    """A formula's errors have the key and the ideas of a pitch curve, but a load's formula is the load's own value."""
    try:
        yield
    except InputError as error:
        error.key, error.ideas = "", []
        error.describe(error.description)
        raise


def _refuse_degrees(formula: Formula, low: float, high: float) -> None:
    with _attribute_errors_to_load():
        formula.refuse_degrees(low, high)


def _is_formula_word(word: str) -> bool:
    return word.lower() in (*ANGLE_NAMES, *CONSTANTS, *FUNCTIONS, *_KEYWORDS)


def _is_meant_as_unit(text: str, after_a_number: bool) -> bool:
    """Whether the end of a load's text is its unit. After a bare number, `t` is tonnes and not the angle."""
    words = _WORD.findall(text)
    if not re.match(r"[(\[]?(?:[^\W\d]|[%°])", text) or re.search(r"\w\(", text):
        return False
    if parse_load_unit(text):
        return after_a_number or text != "t"
    is_known_unit = parse_unit(text) and not any(word.lower() in ANGLE_NAMES for word in words)
    return bool(is_known_unit or (words and after_a_number and not any(map(_is_formula_word, words))))


def _split_off_unit(text: str, wanted: Unit) -> tuple[str, Unit]:
    """The formula, and the unit at its end, which applies to all of it."""
    words = list(_WORD.finditer(text))
    angles = [word[0] for word in words if word[0].lower() in ANGLE_NAMES]
    if len(set(angles)) > 1 and angles.count("t") == 1 and re.search(r"[\s)]t\s*$", text):
        return text.rstrip()[:-1], torque_or_force_unit(
            "t", wanted
        )  # the angle has another name here, so these are tonnes
    for word in (word for word in words if not _is_formula_word(word[0]) or word[0] == "t"):
        expression = text[: word.start()].rstrip()
        rest = text[word.start() :].strip()
        if expression.endswith(("[", "(")) and rest.endswith(("]", ")")):
            expression, rest = expression[:-1].rstrip(), rest[:-1]
        if expression and (_is_meant_as_unit(rest, after_a_number=False) or rest.lower() in ("ton", "tons")):
            return expression.rstrip("*·× "), torque_or_force_unit(rest, wanted)
        if word[0] != "t" and parse_load_unit(word[0]):
            raise ValueError(
                f"has the unit {word[0]} inside it; write the formula in one unit, and put that at its end"
            )
    return text, wanted
