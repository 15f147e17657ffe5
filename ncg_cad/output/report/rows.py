"""The rows of the summary and of the report page: a label, and a text that holds some figures."""

from collections.abc import Sequence

Row = tuple[str, str]


def format_range(values: Sequence[float], form: str = ".4g") -> str:
    low, high = (format(value, form) for value in values)
    return low if low == high else f"{low} to {high}"


def format_per_gear(values: Sequence[float | None], unit: str = "", form: str = ".4g") -> str:
    texts = ("none" if value is None else f"{value:{form}}{unit}" for value in values)
    return ", ".join(f"{text} {role}" for text, role in zip(texts, ("driver", "mate", "planet"), strict=False))
