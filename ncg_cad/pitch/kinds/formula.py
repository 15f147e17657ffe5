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
from difflib import get_close_matches
from functools import partial, reduce
from typing import NoReturn

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, short_repr
from ncg_cad.base.load_units import parse_load_unit
from ncg_cad.base.numeric import Array, ArrayFunction
from ncg_cad.base.units import Quantity, parse_unit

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
# What to write in place of a unit, by the quantity that it measures.
_UNIT_HINTS = {
    Quantity.LENGTH: "write lengths as plain numbers, which are in mm unless `unit` is set",
    Quantity.ANGLE: "write an angle as a plain number of radians, or in degrees as in 108°",
}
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
                f"it has {len(text)} characters, over the limit of {limits.MAX_FORMULA_LENGTH}; use a table",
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
                    f"it compares an angle in radians with {number}, which that angle never reaches",
                    code="bad-formula",
                    key="formula",
                    ideas=[[{"formula": re.sub(pattern, r"\g<0>°", self.text)}]],
                    otherwise=f"put ° after each angle that is in degrees, as in {number}°",
                )


def _is_number(token: str) -> bool:
    return re.match(r"\.?[0-9]", token) is not None


class _FormulaParser:
    """A parser for the grammar at the top of this module.

    Each `parse_` method consumes the tokens of one rule, and returns the function of the angle that they describe.
    """

    def __init__(self, text: str):
        self.text, self.depth = text, 0
        # "&&" and "||" are read as "&" and "|".
        plain_text = re.sub(r"([&|])\1", r"\1", text).translate(_SYMBOL_REPLACEMENTS)
        # The tokens are kept in reverse order, so that pop() takes the next.
        self.tokens = _TOKEN.findall(_MODULE_PREFIX.sub("", plain_text))[::-1]
        # The text of each bare number in a comparison, with the function that it is compared with.
        self.compared_numbers: list[tuple[str, ArrayFunction]] = []

    @property
    def next_token(self) -> str:
        """The token that comes next, without consuming it; "" at the end of the text."""
        return self.tokens[-1] if self.tokens else ""

    def fail(self, cause: str) -> NoReturn:
        """Raise InputError with the formula's text in front of the cause."""
        raise InputError(cause, code="bad-formula", key="formula", value=short_repr(self.text))

    def expect(self, token: str) -> None:
        """Consume the next token, and raise InputError if it is not this one."""
        if self.next_token != token:
            actual = short_repr(self.next_token) if self.next_token else "the end of the formula"
            self.fail(f"expected '{token}' but found {actual}; add the missing '{token}'")
        self.tokens.pop()

    def refuse_unit(self, word: str) -> None:
        """Raise InputError if a word of the formula is the name of a unit."""
        if unit := parse_unit(word) or parse_load_unit(word):
            way_out = _UNIT_HINTS.get(unit.quantity, "leave it out, and write plain numbers")
            self.fail(f"{short_repr(word)} is a unit, which cannot stand inside a formula; {way_out}")

    def refuse_unknown_name(self, word: str) -> NoReturn:
        """Raise InputError for the unknown word that has just been consumed, with a hint that suits its use."""
        if self.next_token == "(":
            nearest = get_close_matches(word.lower(), FUNCTIONS, n=1, cutoff=0.6)
            way_out = "use a function such as sin, cos, sqrt or exp, or another that docs/design-file.md lists"
        else:
            if len(word) > 1:  # a lone letter, such as m or h, is more likely to be meant as a variable
                self.refuse_unit(word)
            nearest = get_close_matches(word.lower(), ("phi", "theta", "pi", "tau"), n=1, cutoff=0.7)
            way_out = "write phi for the angle, a number for any other value, and brackets after a function"
        if nearest:
            way_out = f"did you mean '{nearest[0]}'?"
        self.fail(f"it has the unknown name {short_repr(word)}; {way_out}")

    @contextmanager
    def nesting_level(self) -> Iterator[None]:
        """Count one level of recursion, and refuse a formula that is nested too deeply."""
        self.depth += 1
        if self.depth > limits.MAX_FORMULA_DEPTH:
            self.fail(f"it is nested more than {limits.MAX_FORMULA_DEPTH} deep; simplify it, or use a table")
        yield
        self.depth -= 1

    def parse(self) -> ArrayFunction:
        """Parse the whole text, and refuse any tokens that are left over."""
        function = self.parse_conditional()
        if self.next_token:
            self.fail(
                f"it has an unexpected {short_repr(self.next_token)}; remove it, or add what is missing before it"
            )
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
        is_bare_number = _is_number(first_token) and len(self.tokens) == token_count - 1
        return (first_token if is_bare_number else ""), function

    def parse_product(self) -> ArrayFunction:
        """Parse factors that are joined by *, / or %, or that stand side by side as in `2phi`.

        A "%" that looks like a percentage is refused, and so are a unit after a value and the ambiguous `1/2phi`.
        """
        first = self.parse_signed_power()
        operations: list[tuple[str, ArrayFunction]] = []
        while self.next_token in ("*", "/", "%", "(") or (
            self.next_token[:1].isalpha() and self.next_token not in _KEYWORDS
        ):
            is_call = self.tokens[-2:-1] == ["("]
            if (
                self.next_token[0].isalpha()
                and not is_call
                and self.next_token.lower() not in (*ANGLE_NAMES, *CONSTANTS)
            ):
                self.refuse_unit(self.next_token)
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
            self.fail("it ends where a value is expected; complete it")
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
            self.refuse_unknown_name(token)
        self.fail(f"it has an unexpected {short_repr(token)} in place of a value; remove it, or put a value before it")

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
            expected = "1 value" if argument_count == 1 else f"{argument_count} values"
            self.fail(
                f"{name} takes {expected}, not {len(arguments)}; "
                "separate the values by commas, and write decimals with a point"
            )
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
