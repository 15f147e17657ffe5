"""Formulas of the angle. They are parsed by this grammar and never run as Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}        two factors side by side multiply
signed  = {"+" | "-"} power
power   = atom [("^" | "**") signed]
atom    = number | angle | constant | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import re
from collections.abc import Callable
from functools import reduce
from typing import NoReturn

import numpy as np

from .. import limits
from ..errors import InputError, brief, did_you_mean
from ..numeric import Array, Function

ANGLES = ("phi", "theta", "t", "x", "φ", "ϕ", "θ")
CONSTANTS = {"pi": np.pi, "π": np.pi, "tau": 2 * np.pi, "e": np.e}
FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sqrt", "exp", "abs")},
    **{prefix + name: getattr(np, "arc" + name) for prefix in ("a", "arc") for name in ("sin", "cos", "tan")},
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
    "sign": np.sign,
    "floor": np.floor,
    "atan2": np.arctan2,
    "min": np.minimum,
    "max": np.maximum,
    "pow": np.power,
    "mod": np.mod,
}
_OPERATORS: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
}
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "²": "^2", "³": "^3"})
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[A-Za-z_][A-Za-z_0-9]*|\*\*|\S")


class Formula:
    """The function of the angle, in radians, that a text describes. It pickles as that text."""

    def __init__(self, text: str):
        self.text, self._function = text, parse(text)

    def __call__(self, phi: Array) -> Array:
        return self._function(phi)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.text,)


def parse(text: str) -> Function:
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"formula: has {len(text)} characters, over the limit of {limits.FORMULA_LENGTH}; use a table")
    parser = _Parser(text)
    function = parser.sum()
    if parser.next:
        parser.fail(f"unexpected {brief(parser.next)}")
    return function


def _is_number(token: str) -> bool:
    return re.match(r"\.?[0-9]", token) is not None


class _Parser:
    def __init__(self, text: str):
        self.text, self.depth = text, 0
        self.tokens = _TOKEN.findall(text.translate(_TYPESET))[::-1]

    @property
    def next(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"formula = {brief(self.text)}: {cause}")

    def expect(self, token: str) -> None:
        if self.next != token:
            self.fail(f"expected '{token}' but found {brief(self.next) if self.next else 'the end'}")
        self.tokens.pop()

    def sum(self) -> Function:
        first, rest = self.product(), []
        while self.next in ("+", "-"):
            rest.append((self.tokens.pop(), self.product()))
        return _chain(first, rest)

    def product(self) -> Function:
        first = self.signed()
        rest: list[tuple[str, Function]] = []
        while self.next in ("*", "/", "(") or self.next[:1].isalpha():
            if self.next in ("*", "/"):
                rest.append((self.tokens.pop(), self.signed()))
            elif rest and rest[-1][0] == "/":
                self.fail(f"it is unclear whether {brief(self.next)} is above or below the '/'; add '*' or brackets")
            else:
                rest.append(("*", self.signed()))
        return _chain(first, rest)

    def signed(self) -> Function:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            self.fail(f"is nested more than {limits.FORMULA_DEPTH} deep; simplify it, or use a table")
        sign = 1.0
        while self.next in ("+", "-"):
            sign *= -1 if self.tokens.pop() == "-" else 1
        base, exponent = self.atom(), None
        if self.next in ("^", "**"):
            self.tokens.pop()
            exponent = self.signed()
        self.depth -= 1
        return lambda phi: sign * (np.power(base(phi), exponent(phi)) if exponent else base(phi))

    def atom(self) -> Function:
        if not self.tokens:
            self.fail("ends where a value is expected")
        token = self.tokens.pop()
        name = token.lower()
        if token == "(":
            inner = self.sum()
            self.expect(")")
            return inner
        if name in ANGLES:
            return lambda phi: phi
        if _is_number(token) or name in CONSTANTS:
            value = np.asarray(CONSTANTS.get(name) or float(token))
            return lambda phi: value
        if name in FUNCTIONS:
            return self.call(name)
        if token[0].isalpha() or token[0] == "_":
            self.fail(f"unknown name {brief(token)}; {did_you_mean(token, ['phi', 'pi', *FUNCTIONS])}")
        self.fail(f"unexpected {brief(token)}")

    def call(self, name: str) -> Function:
        function = FUNCTIONS[name]
        self.expect("(")
        arguments = [self.sum()]
        while self.next == ",":
            self.tokens.pop()
            arguments.append(self.sum())
        self.expect(")")
        if len(arguments) != function.nin:
            self.fail(f"{name} takes {function.nin} value(s), not {len(arguments)}; write decimals with a point")
        return lambda phi: function(*(argument(phi) for argument in arguments))


def _chain(first: Function, rest: list[tuple[str, Function]]) -> Function:
    """Left to right in a loop, so that a long sum is not a deep one."""
    if not rest:
        return first
    return lambda phi: reduce(lambda total, step: _OPERATORS[step[0]](total, step[1](phi)), rest, first(phi))
