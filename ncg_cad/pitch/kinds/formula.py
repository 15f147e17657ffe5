"""Formulas of the angle. They are parsed by this grammar and never run as Python.

choice  = either ["if" either "else" choice]
either  = both {"or" both}
both    = {"not"} compare {"and" both}
compare = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}      true is 1, and false 0
sum     = product {("+" | "-") product}
product = signed {("*" | "/" | "%") signed | power}              two factors side by side multiply
signed  = {"+" | "-"} power
power   = atom ["°" | "deg"] [("^" | "**") signed]
atom    = number | angle | constant | function "(" choice {"," choice} ")" | "(" choice ")"
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from typing import NoReturn

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, did_you_mean, short_repr
from ncg_cad.base.numeric import Array, ArrayFunction

ANGLE_NAMES = ("phi", "theta", "t", "x", "φ", "ϕ", "θ")
CONSTANTS = {"pi": np.pi, "π": np.pi, "tau": 2 * np.pi, "e": np.e}
_UNARY_FUNCTION_NAMES = (
    "sin cos tan sinh cosh tanh sqrt exp abs fabs log log10 log2 sign floor ceil radians degrees deg2rad rad2deg"
)
# By name: the function, and how many values it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Array], int]] = {
    **{name: (getattr(np, name), 1) for name in _UNARY_FUNCTION_NAMES.split()},
    **{prefix + name: (getattr(np, "arc" + name), 1) for prefix in ("a", "arc") for name in ("sin", "cos", "tan")},
    "ln": (np.log, 1),
    "hypot": (np.hypot, 2),
    "mod": (np.mod, 2),
    **dict.fromkeys(("atan2", "arctan2"), (np.arctan2, 2)),
    **dict.fromkeys(("min", "minimum"), (np.minimum, 2)),
    **dict.fromkeys(("max", "maximum"), (np.maximum, 2)),
    **dict.fromkeys(("pow", "power"), (np.power, 2)),
    **dict.fromkeys(("if", "where"), (np.where, 3)),
    "clip": (np.clip, 3),
}
_COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_OPERATORS: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "and": lambda a, b: 1.0 * np.logical_and(a, b),
    "or": lambda a, b: 1.0 * np.logical_or(a, b),
}
_KEYWORDS = ("if", "else", "and", "or", "not")
_DEGREE_SUFFIXES = ("°", "deg")
_SYMBOL_REPLACEMENTS = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "²": "^2", "³": "^3", "≤": "<=", "≥": ">=", "≠": "!=", "º": "°", "˚": "°"}
    | {"&": " and ", "|": " or "}
)
_MODULE_PREFIX = re.compile(r"(?<![A-Za-z_])(?:np|numpy|math)\.(?=[A-Za-z])")
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[A-Za-z_][A-Za-z_0-9]*|\*\*|[<>=!]=|\S")


class Formula:
    """The function of the angle, in radians, that a text describes. It pickles as that text."""

    def __init__(self, text: str):
        if len(text) > limits.MAX_FORMULA_LENGTH:
            raise InputError(
                f"has {len(text)} characters, over the limit of {limits.MAX_FORMULA_LENGTH}; use a table",
                code="bad-formula",
                key="formula",
            )
        self.text, self._parser = text, _FormulaParser(text)
        self.numbers = [float(token) for token in self._parser.tokens if _is_number(token)]
        self._function = self._parser.parse()

    def __call__(self, phi: Array) -> Array:
        with np.errstate(all="ignore"):  # a piece may have no value where it is not used
            return self._function(phi)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.text,)

    def refuse_degrees(self, start: float, end: float) -> None:
        """A comparison with a number such as 108, which the angle never reaches in radians, was meant in degrees."""
        phi = np.linspace(start, end, 721)
        for number, other in self._parser.compared_numbers:
            with np.errstate(all="ignore"):
                values = other(phi)
            if np.ptp(values) > 0 and float(number) > max(np.abs(values).max(), 2 * np.pi) + 0.02:
                bound = rf"(?<![\w.]){re.escape(number)}(?=\s*[<>≤≥=])|(?<=[<>≤≥=])\s*{re.escape(number)}(?![\w.°])"
                raise InputError(
                    f"compares an angle in radians with {number}, which it never reaches",
                    code="bad-formula",
                    key="formula",
                    ideas=[[{"formula": re.sub(bound, r"\g<0>°", self.text)}]],
                    otherwise=f"write each angle that is in degrees like {number}°",
                )


def _is_number(token: str) -> bool:
    return re.match(r"\.?[0-9]", token) is not None


class _FormulaParser:
    def __init__(self, text: str):
        self.text, self.depth = text, 0
        self.tokens = _TOKEN.findall(
            _MODULE_PREFIX.sub("", re.sub(r"([&|])\1", r"\1", text).translate(_SYMBOL_REPLACEMENTS))
        )[::-1]
        self.compared_numbers: list[
            tuple[str, ArrayFunction]
        ] = []  # each bare number in a comparison, and what it is compared with

    @property
    def next_token(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{cause}", code="bad-formula", key="formula", value=short_repr(self.text))

    def expect(self, token: str) -> None:
        if self.next_token != token:
            self.fail(f"expected '{token}' but found {short_repr(self.next_token) if self.next_token else 'the end'}")
        self.tokens.pop()

    @contextmanager
    def nesting_level(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.MAX_FORMULA_DEPTH:
            self.fail(f"is nested more than {limits.MAX_FORMULA_DEPTH} deep; simplify it, or use a table")
        yield
        self.depth -= 1

    def parse(self) -> ArrayFunction:
        function = self.parse_conditional()
        if self.next_token:
            self.fail(f"unexpected {short_repr(self.next_token)}")
        return function

    def parse_conditional(self) -> ArrayFunction:
        value = self.parse_or()
        if self.next_token != "if":
            return value
        self.tokens.pop()
        condition = self.parse_or()
        self.expect("else")
        with self.nesting_level():
            other = self.parse_conditional()
        return lambda phi: np.where(condition(phi), value(phi), other(phi))

    def parse_operator_chain(self, operand: Callable[[], ArrayFunction], *operators: str) -> ArrayFunction:
        first, rest = operand(), []
        while self.next_token in operators:
            rest.append((self.tokens.pop(), operand()))
        return _chain_operators(first, rest)

    def parse_or(self) -> ArrayFunction:
        return self.parse_operator_chain(lambda: self.parse_operator_chain(self.parse_not, "and"), "or")

    def parse_not(self) -> ArrayFunction:
        if self.next_token != "not":
            return self.parse_comparison()
        self.tokens.pop()
        with self.nesting_level():
            inner = self.parse_not()
        return lambda phi: 1.0 * np.logical_not(inner(phi))

    def parse_comparison(self) -> ArrayFunction:
        """`a < b < c` holds where both of its comparisons do."""
        (number, left), tests = self.parse_sum(), []
        while self.next_token in _COMPARISONS:
            relation = _COMPARISONS[self.tokens.pop()]
            (next_number, right) = self.parse_sum()
            self.compared_numbers += [bound for bound in ((number, right), (next_number, left)) if bound[0]]
            tests.append(("and", partial(_evaluate_comparison, relation, left, right)))
            number, left = next_number, right
        return _chain_operators(tests[0][1], tests[1:]) if tests else left

    def parse_sum(self) -> tuple[str, ArrayFunction]:
        """A sum, and its text if it is a bare number."""
        first, count = self.next_token, len(self.tokens)
        function = self.parse_operator_chain(self.parse_product, "+", "-")
        return first if _is_number(first) and len(self.tokens) == count - 1 else "", function

    def parse_product(self) -> ArrayFunction:
        first = self.parse_signed_power()
        rest: list[tuple[str, ArrayFunction]] = []
        while self.next_token in ("*", "/", "%", "(") or (
            self.next_token[:1].isalpha() and self.next_token not in _KEYWORDS
        ):
            if self.next_token == "%" and self.tokens[-2:-1] in ([], ["+"], ["-"], ["*"], [")"]):
                self.fail("'%' is the remainder of a division; write 30 % as 0.3")
            elif self.next_token in ("*", "/", "%"):
                rest.append((self.tokens.pop(), self.parse_signed_power()))
            elif rest and rest[-1][0] == "/":
                self.fail(
                    f"it is unclear whether {short_repr(self.next_token)} is above or below the '/'; add '*' or brackets"
                )
            else:
                rest.append(("*", self.parse_signed_power()))
        return _chain_operators(first, rest)

    def parse_signed_power(self) -> ArrayFunction:
        with self.nesting_level():
            sign = 1.0
            while self.next_token in ("+", "-"):
                sign *= -1 if self.tokens.pop() == "-" else 1
            base, exponent = self.parse_degree_suffix(), None
            if self.next_token in ("^", "**"):
                self.tokens.pop()
                exponent = self.parse_signed_power()
        return lambda phi: sign * (np.power(base(phi), exponent(phi)) if exponent else base(phi))

    def parse_degree_suffix(self) -> ArrayFunction:
        is_angle = self.next_token.lower() in ANGLE_NAMES
        value = self.parse_atom()
        if self.next_token not in _DEGREE_SUFFIXES:
            return value
        if is_angle:
            self.fail("the angle is in radians, and takes no '°'; write degrees(phi) for its value in degrees")
        self.tokens.pop()
        return lambda phi: np.radians(value(phi))

    def parse_atom(self) -> ArrayFunction:
        if not self.tokens:
            self.fail("ends where a value is expected")
        token = self.tokens.pop()
        name = token.lower()
        if token == "(":
            inner = self.parse_conditional()
            self.expect(")")
            return inner
        if name in ANGLE_NAMES:
            return lambda phi: phi
        if _is_number(token) or name in CONSTANTS:
            value = np.asarray(CONSTANTS.get(name) or float(token))
            return lambda phi: value
        if name in FUNCTIONS:
            return self.parse_call(name)
        if token[0].isalpha() or token[0] == "_":
            self.fail(f"unknown name {short_repr(token)}; {did_you_mean(token, ['phi', 'pi', *FUNCTIONS])}")
        self.fail(f"unexpected {short_repr(token)}")

    def parse_call(self, name: str) -> ArrayFunction:
        function, count = FUNCTIONS[name]
        self.expect("(")
        arguments = [self.parse_conditional()]
        while self.next_token == ",":
            self.tokens.pop()
            arguments.append(self.parse_conditional())
        self.expect(")")
        if len(arguments) != count:
            self.fail(f"{name} takes {count} value(s), not {len(arguments)}; write decimals with a point")
        return lambda phi: function(*(argument(phi) for argument in arguments))


def _evaluate_comparison(relation: np.ufunc, left: ArrayFunction, right: ArrayFunction, phi: Array) -> Array:
    return 1.0 * relation(left(phi), right(phi))


def _chain_operators(first: ArrayFunction, rest: Sequence[tuple[str, ArrayFunction]]) -> ArrayFunction:
    """Left to right in a loop, so that a long sum is not a deep one."""
    if not rest:
        return first
    return lambda phi: reduce(lambda total, step: _OPERATORS[step[0]](total, step[1](phi)), rest, first(phi))
