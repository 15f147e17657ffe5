"""The rows of the summary and of the report page, and the formatting of the numbers in them."""

from collections.abc import Sequence

Row = tuple[str, str]  # a label, and the text that stands beside it


def format_range(ends: Sequence[float], format_spec: str = ".4g") -> str:
    """Return a range such as "1.2 to 3.4", or a single number if both ends are written alike."""
    low, high = (format(end, format_spec) for end in ends)
    return low if low == high else f"{low} to {high}"


def format_per_gear(values: Sequence[float | None], unit: str = "", format_spec: str = ".4g") -> str:
    """Return the values of a stage's driver, its mate and any planet, such as "12 MPa driver, none mate"."""
    texts = ("none" if value is None else f"{value:{format_spec}}{unit}" for value in values)
    return ", ".join(f"{text} {role}" for text, role in zip(texts, ("driver", "mate", "planet"), strict=False))
