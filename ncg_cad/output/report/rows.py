"""The rows of the summary and of the report page, and the formatting of the numbers in them."""

from collections.abc import Sequence

from ncg_cad.base.formatting import fill_template

Row = tuple[str, str]  # a label, and the text that stands beside it


def format_range(ends: Sequence[float], format_spec: str = ".4g") -> str:
    """Return a range such as "1.2 to 3.4", or a single number if both ends are written alike."""
    low, high = (_format_value(end, format_spec) for end in ends)
    return low if low == high else f"{low} to {high}"


def format_per_gear(values: Sequence[float | None], unit: str = "", format_spec: str = ".4g") -> str:
    """Return the values of a stage's driver, its mate and any planet, such as "12 MPa driver, none mate"."""
    texts = ("none" if value is None else _format_value(value, format_spec) + unit for value in values)
    return ", ".join(f"{text} {role}" for text, role in zip(texts, ("driver", "mate", "planet"), strict=False))


def _format_value(value: float, format_spec: str) -> str:
    """Format a number as `format` does, but never with an exponent. A rounding error beside zero is written as 0."""
    return fill_template("{value:" + format_spec + "}", value=round(value, 10))
