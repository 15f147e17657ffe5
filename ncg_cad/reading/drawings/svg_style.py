"""The style and the lengths of SVG elements, as a browser works them out."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import cssselect2
import tinycss2
from tinycss2.color3 import parse_color

from .sheet import Color

PIXELS_PER_INCH = 96.0
# Pixels in each unit that has a true size.
ABSOLUTE_UNITS = {
    "mm": PIXELS_PER_INCH / 25.4,
    "cm": PIXELS_PER_INCH / 2.54,
    "q": PIXELS_PER_INCH / 101.6,
    "in": PIXELS_PER_INCH,
    "pt": PIXELS_PER_INCH / 72,
    "pc": PIXELS_PER_INCH / 6,
}
NUMBER_PATTERN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_FONT_SIZE = 16.0  # px, a browser's default
_INHERITED_PROPERTIES = (
    "fill",
    "fill-opacity",
    "fill-rule",
    "clip-rule",
    "stroke",
    "stroke-opacity",
    "stroke-width",
    "stroke-dasharray",
    "visibility",
    "color",
    "font-size",
)
_PLACEHOLDER_COLOR: Color = (128, 128, 128)  # stands for a gradient, a pattern or a notation that is not known


def split_length(text: str) -> tuple[float, str] | None:
    """The number and the unit; None for anything else, such as `auto`."""
    match = re.fullmatch(rf"\s*({NUMBER_PATTERN})\s*([a-z%]*)\s*", text.lower())
    return (float(match[1]), match[2]) if match else None


class StyleSheet:
    """The rules in a document's <style> elements."""

    def __init__(self, texts: Iterable[str]):
        self.matcher = cssselect2.Matcher()
        for rule in tinycss2.parse_stylesheet("\n".join(texts), skip_comments=True, skip_whitespace=True):
            if rule.type == "qualified-rule":
                try:
                    selectors = cssselect2.compile_selector_list(rule.prelude)
                except cssselect2.SelectorError:
                    continue  # a browser skips it too
                for selector in selectors:
                    self.matcher.add_selector(selector, list(_declarations(rule.content)))

    def declared_properties(self, element: Any) -> dict[str, str]:
        """An element's attributes, overridden by the rules that match it, and then by its own `style`."""
        attributes = element.etree_element.attrib
        found = [item for *_, items in self.matcher.match(element) for item in items]
        found += _declarations(attributes.get("style", ""))
        return dict(attributes) | {name: value for _, name, value in sorted(found, key=lambda item: item[0])}


def _declarations(css: Any) -> Iterator[tuple[bool, str, str]]:
    """(important, name, value)"""
    for item in tinycss2.parse_blocks_contents(css, skip_comments=True, skip_whitespace=True):
        if item.type == "declaration":
            yield item.important, item.lower_name, tinycss2.serialize(item.value).strip()


@dataclass(frozen=True)
class Style:
    """One element's attributes and properties, with those that it inherits."""

    values: Mapping[str, str]
    viewport: complex  # width + i height, which percentages refer to

    def child(self, declared: Mapping[str, str]) -> Self:
        inherited = {name: self.values[name] for name in _INHERITED_PROPERTIES if name in self.values}
        own = {name: value.strip() for name, value in declared.items() if value.strip() not in ("inherit", "")}
        return type(self)(inherited | own, self.viewport)

    def get(self, name: str, default: str = "") -> str:
        return self.values.get(name, default)

    def length(self, name: str, default: float = 0.0) -> float:
        """An attribute's length, in user units."""
        if (found := split_length(self.get(name))) is None:
            return default
        value, unit = found
        if unit in ("%", "vw", "vh"):
            across = name in ("x", "cx", "rx", "x1", "x2", "width")
            down = name != "r"
            diagonal = abs(self.viewport) / math.sqrt(2)
            return value / 100 * (self.viewport.real if across else self.viewport.imag if down else diagonal)
        size, size_unit = split_length(self.get("font-size")) or (_FONT_SIZE, "px")
        font = size * {**ABSOLUTE_UNITS, "em": _FONT_SIZE, "rem": _FONT_SIZE, "%": _FONT_SIZE / 100}.get(size_unit, 1.0)
        return value * {**ABSOLUTE_UNITS, "em": font, "ex": font / 2, "ch": font / 2, "rem": _FONT_SIZE}.get(unit, 1.0)

    def is_transparent(self, name: str = "opacity") -> bool:
        value, unit = split_length(self.get(name)) or (1.0, "")
        return value <= (1 if unit == "%" else 0.01)

    def paint(self, name: str) -> Color | None:
        """The colour of the `fill` or the `stroke`; None if it paints nothing."""
        text = self.get(name, "black" if name == "fill" else "none").lower()
        if text == "currentcolor":
            text = self.get("color", "black")
        no_width = name == "stroke" and self.length("stroke-width", 1.0) <= 0
        if text == "none" or no_width or self.is_transparent(f"{name}-opacity"):
            return None
        colour = parse_color(text)
        if not isinstance(colour, tuple):
            return None if re.search(r"/\s*0(\.0*)?%?\s*\)$", text) else _PLACEHOLDER_COLOR
        red, green, blue, alpha = colour
        return (round(255 * red), round(255 * green), round(255 * blue)) if alpha > 0.01 else None

    @property
    def is_dashed(self) -> bool:
        gaps = [float(number) for number in re.findall(NUMBER_PATTERN, self.get("stroke-dasharray"))]
        return any((2 * gaps)[1::2])

    def reference(self, name: str) -> str | None:
        """The id in a property such as `clip-path: url(#id)`."""
        match = re.match(r"""url\(\s*["']?[^#)]*#([^"')]+)""", self.get(name))
        return match[1].strip() if match else None
