"""Formulas of the angle. They are parsed by recursive descent with this grammar, and are never run as Python.

conditional   = or ["if" or "else" conditional]
or            = and {"or" and}
and           = not {"and" not}
not           = {"not"} comparison
comparison    = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}              true is 1, and false 0
sum           = product {("+" | "-") product}
product       = signed_power {["*" | "/" | "%"] signed_power}                  two factors side by side multiply
signed_power  = {"+" | "-"} degree_suffix [("^" | "**") signed_power]
degree_suffix = atom ["°" | "deg"]
atom          = number | angle | constant | function "(" conditional {"," conditional} ")" | "(" conditional ")"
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
# Each name gives the function and the number of its arguments.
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
# Typographic symbols, and NumPy's logical operators, are read as their plain forms.
_SYMBOL_REPLACEMENTS = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "²": "^2", "³": "^3", "≤": "<=", "≥": ">=", "≠": "!=", "º": "°", "˚": "°"}
    | {"&": " and ", "|": " or "}
)
_MODULE_PREFIX = re.compile(r"(?<![A-Za-z_])(?:np|numpy|math)\.(?=[A-Za-z])")  # as in np.cos, which is read as cos
# A token is a number, a name, an operator of two characters, or any other character that is not a space.
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[A-Za-z_][A-Za-z_0-9]*|\*\*|[<>=!]=|\S")


class Formula:
    """A function of the angle in radians, parsed from `text`. `numbers` lists the numbers that are written in it.

    Bad text raises InputError. A formula without the angle returns a single value, whatever the shape of its argument.
    It is pickled as its text.
    """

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
        with np.errstate(all="ignore"):  # one branch of a condition may have no value where the other is used
            return self._function(phi)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.text,)

    def refuse_degrees(self, start: float, end: float) -> None:
        """Raise InputError for a comparison such as `phi < 108`, whose number must have been meant in degrees.

        Such a number is over 2π, and over any value that the other side takes from `start` to `end`, in radians.
        """
        phi = np.linspace(start, end, 721)
        for number, other_side in self._parser.compared_numbers:
            with np.errstate(all="ignore"):
                values = other_side(phi)
            if np.ptp(values) > 0 and float(number) > max(np.abs(values).max(), 2 * np.pi) + 0.02:
                # This matches the number just before or just after a comparison sign.
                pattern = rf"(?<![\w.]){re.escape(number)}(?=\s*[<>≤≥=])|(?<=[<>≤≥=])\s*{re.escape(number)}(?![\w.°])"
                raise InputError(
                    f"compares an angle in radians with {number}, which it never reaches",
                    code="bad-formula",
                    key="formula",
                    ideas=[[{"formula": re.sub(pattern, r"\g<0>°", self.text)}]],
                    otherwise=f"write each angle that is in degrees like {number}°",
                )


def _is_number(token: str) -> bool:
    return re.match(r"\.?[0-9]", token) is not None


class _FormulaParser:
    """A parser for the grammar at the top of this module.

    Each `parse_` method consumes the tokens of one rule, and returns the function of the angle that they describe.
    """

    def __init__(self, text: str):
        self.text, self.depth = text, 0
        # The tokens are kept in reverse order, so that pop() takes the next. "&&" and "||" are read as "&" and "|".
        self.tokens = _TOKEN.findall(
            _MODULE_PREFIX.sub("", re.sub(r"([&|])\1", r"\1", text).translate(_SYMBOL_REPLACEMENTS))
        )[::-1]
        # The text of each bare number in a comparison, with the function that it is compared with.
        self.compared_numbers: list[tuple[str, ArrayFunction]] = []

    @property
    def next_token(self) -> str:
        """The token that comes next, without consuming it; "" at the end of the text."""
        return self.tokens[-1] if self.tokens else ""

    def fail(self, cause: str) -> NoReturn:
        """Raise InputError with the formula's text in front of the cause."""
        raise InputError(f"{cause}", code="bad-formula", key="formula", value=short_repr(self.text))

    def expect(self, token: str) -> None:
        """Consume the next token, and raise InputError if it is not this one."""
        if self.next_token != token:
            self.fail(f"expected '{token}' but found {short_repr(self.next_token) if self.next_token else 'the end'}")
        self.tokens.pop()

    @contextmanager
    def nesting_level(self) -> Iterator[None]:
        """Count one level of recursion, and refuse a formula that is nested too deeply."""
        self.depth += 1
        if self.depth > limits.MAX_FORMULA_DEPTH:
            self.fail(f"is nested more than {limits.MAX_FORMULA_DEPTH} deep; simplify it, or use a table")
        yield
        self.depth -= 1

    def parse(self) -> ArrayFunction:
        """Parse the whole text, and refuse any tokens that are left over."""
        function = self.parse_conditional()
        if self.next_token:
            self.fail(f"unexpected {short_repr(self.next_token)}")
        return function

    def parse_conditional(self) -> ArrayFunction:
        """Parse an expression, which may have the form `a if condition else b`."""
        value = self.parse_or()
        if self.next_token != "if":
            return value
        self.tokens.pop()
        condition = self.parse_or()
        self.expect("else")
        with self.nesting_level():
            alternative = self.parse_conditional()
        return lambda phi: np.where(condition(phi), value(phi), alternative(phi))

    def parse_operator_chain(self, parse_operand: Callable[[], ArrayFunction], *operators: str) -> ArrayFunction:
        """Parse operands that are joined by any of some left-associative operators."""
        first, operations = parse_operand(), []
        while self.next_token in operators:
            operations.append((self.tokens.pop(), parse_operand()))
        return _chain_operators(first, operations)

    def parse_or(self) -> ArrayFunction:
        """Parse conditions that are joined by "and" and "or", of which "and" binds more tightly."""
        return self.parse_operator_chain(lambda: self.parse_operator_chain(self.parse_not, "and"), "or")

    def parse_not(self) -> ArrayFunction:
        """Parse a comparison with any number of "not" in front."""
        if self.next_token != "not":
            return self.parse_comparison()
        self.tokens.pop()
        with self.nesting_level():
            operand = self.parse_not()
        return lambda phi: 1.0 * np.logical_not(operand(phi))

    def parse_comparison(self) -> ArrayFunction:
        """Parse a sum or a chain of comparisons. As in Python, `a < b < c` holds where both of its comparisons do."""
        (left_number, left), comparisons = self.parse_sum(), []
        while self.next_token in _COMPARISONS:
            relation = _COMPARISONS[self.tokens.pop()]
            right_number, right = self.parse_sum()
            self.compared_numbers += [pair for pair in ((left_number, right), (right_number, left)) if pair[0]]
            comparisons.append(("and", partial(_evaluate_comparison, relation, left, right)))
            left_number, left = right_number, right
        return _chain_operators(comparisons[0][1], comparisons[1:]) if comparisons else left

    def parse_sum(self) -> tuple[str, ArrayFunction]:
        """Parse a sum. Return its text if it is one bare number, or else "", and then its function."""
        first_token, token_count = self.next_token, len(self.tokens)
        function = self.parse_operator_chain(self.parse_product, "+", "-")
        return first_token if _is_number(first_token) and len(self.tokens) == token_count - 1 else "", function

    def parse_product(self) -> ArrayFunction:
        """Parse factors that are joined by *, / or %, or that stand side by side as in `2phi`.

        A "%" that looks like a percentage is refused, and so is the ambiguous `1/2phi`.
        """
        first = self.parse_signed_power()
        operations: list[tuple[str, ArrayFunction]] = []
        while self.next_token in ("*", "/", "%", "(") or (
            self.next_token[:1].isalpha() and self.next_token not in _KEYWORDS
        ):
            if self.next_token == "%" and self.tokens[-2:-1] in ([], ["+"], ["-"], ["*"], [")"]):
                self.fail("'%' is the remainder of a division; write 30 % as 0.3")
            elif self.next_token in ("*", "/", "%"):
                operations.append((self.tokens.pop(), self.parse_signed_power()))
            elif operations and operations[-1][0] == "/":
                self.fail(
                    f"it is unclear whether {short_repr(self.next_token)} is above or below the '/'; "
                    "add '*' or brackets"
                )
            else:
                operations.append(("*", self.parse_signed_power()))
        return _chain_operators(first, operations)

    def parse_signed_power(self) -> ArrayFunction:
        """Parse a value with any signs and an optional exponent. The sign applies last, so `-x^2` is -(x²)."""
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
        """Parse an atom, and convert it from degrees to radians if "°" or "deg" follows."""
        is_angle = self.next_token.lower() in ANGLE_NAMES
        value = self.parse_atom()
        if self.next_token not in _DEGREE_SUFFIXES:
            return value
        if is_angle:
            self.fail("the angle is in radians, and takes no '°'; write degrees(phi) for its value in degrees")
        self.tokens.pop()
        return lambda phi: np.radians(value(phi))

    def parse_atom(self) -> ArrayFunction:
        """Parse an expression in brackets, the angle, a number, a constant or a call. Names may be in either case."""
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
        """Parse the bracketed arguments of the function whose name has just been consumed."""
        function, argument_count = FUNCTIONS[name]
        self.expect("(")
        arguments = [self.parse_conditional()]
        while self.next_token == ",":
            self.tokens.pop()
            arguments.append(self.parse_conditional())
        self.expect(")")
        if len(arguments) != argument_count:
            self.fail(f"{name} takes {argument_count} value(s), not {len(arguments)}; write decimals with a point")
        return lambda phi: function(*(argument(phi) for argument in arguments))


def _evaluate_comparison(relation: np.ufunc, left: ArrayFunction, right: ArrayFunction, phi: Array) -> Array:
    """Return 1.0 at the angles where the relation holds between two functions, and 0.0 elsewhere."""
    return 1.0 * relation(left(phi), right(phi))


def _chain_operators(first: ArrayFunction, operations: Sequence[tuple[str, ArrayFunction]]) -> ArrayFunction:
    """Return the function that starts from `first` and applies each (operator, operand) from left to right.

    It does so in a loop, so that a long sum needs no deep recursion.
    """
    if not operations:
        return first
    return lambda phi: reduce(
        lambda total, operation: _OPERATORS[operation[0]](total, operation[1](phi)), operations, first(phi)
    )
