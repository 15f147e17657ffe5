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
# The number of pixels in each CSS unit that has a physical size.
ABSOLUTE_UNITS = {
    "mm": PIXELS_PER_INCH / 25.4,
    "cm": PIXELS_PER_INCH / 2.54,
    "q": PIXELS_PER_INCH / 101.6,
    "in": PIXELS_PER_INCH,
    "pt": PIXELS_PER_INCH / 72,
    "pc": PIXELS_PER_INCH / 6,
}
NUMBER_PATTERN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_FONT_SIZE = 16.0  # a browser's default, in pixels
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
_PLACEHOLDER_COLOR: Color = (128, 128, 128)  # stands for a gradient, a pattern or a colour in an unknown notation


def split_length(text: str) -> tuple[float, str] | None:
    """Split a length such as "12mm" into its number and its unit, which may be "". Return None for any other text."""
    match = re.fullmatch(rf"\s*({NUMBER_PATTERN})\s*([a-z%]*)\s*", text.lower())
    return (float(match[1]), match[2]) if match else None


class StyleSheet:
    """The CSS rules in a document's <style> elements."""

    def __init__(self, css_texts: Iterable[str]):
        self.matcher = cssselect2.Matcher()
        for rule in tinycss2.parse_stylesheet("\n".join(css_texts), skip_comments=True, skip_whitespace=True):
            if rule.type == "qualified-rule":
                try:
                    selectors = cssselect2.compile_selector_list(rule.prelude)
                except cssselect2.SelectorError:
                    continue  # a browser also skips a rule with an invalid selector
                for selector in selectors:
                    self.matcher.add_selector(selector, list(_declarations(rule.content)))

    def declared_properties(self, element: Any) -> dict[str, str]:
        """Return an element's attributes, overridden by the rules that match it and then by its `style` attribute.

        A declaration that is marked !important overrides all that are not. Inherited properties are not included.
        """
        attributes = element.etree_element.attrib
        declarations = [declaration for *_, rule in self.matcher.match(element) for declaration in rule]
        declarations += _declarations(attributes.get("style", ""))
        return dict(attributes) | {
            name: value for _, name, value in sorted(declarations, key=lambda declaration: declaration[0])
        }


def _declarations(css: Any) -> Iterator[tuple[bool, str, str]]:
    """Yield (is_important, property name, value) for each declaration in some CSS text or tinycss2 tokens."""
    for node in tinycss2.parse_blocks_contents(css, skip_comments=True, skip_whitespace=True):
        if node.type == "declaration":
            yield node.important, node.lower_name, tinycss2.serialize(node.value).strip()


@dataclass(frozen=True)
class Style:
    """One element's attributes and CSS properties, including those that it inherits."""

    values: Mapping[str, str]  # the text of each, by name
    viewport: complex  # the width + i·height, in user units, that percentages refer to

    def child(self, declared: Mapping[str, str]) -> Self:
        """Return the style of a child element that declares these properties and inherits the rest."""
        inherited = {name: self.values[name] for name in _INHERITED_PROPERTIES if name in self.values}
        overrides = {name: value.strip() for name, value in declared.items() if value.strip() not in ("inherit", "")}
        return type(self)(inherited | overrides, self.viewport)

    def get(self, name: str, default: str = "") -> str:
        return self.values.get(name, default)

    def length(self, name: str, default: float = 0.0) -> float:
        """Return the length in an attribute, in user units, or `default` if the attribute holds no length."""
        if (parsed := split_length(self.get(name))) is None:
            return default
        value, unit = parsed
        if unit in ("vw", "vh"):
            return value / 100 * (self.viewport.real if unit == "vw" else self.viewport.imag)
        if unit == "%":
            # A percentage is of the viewport's width or height, or for a radius of its diagonal over √2.
            if name in ("x", "cx", "rx", "x1", "x2", "width"):
                full_length = self.viewport.real
            elif name == "r":
                full_length = abs(self.viewport) / math.sqrt(2)
            else:
                full_length = self.viewport.imag
            return value / 100 * full_length
        font_size, font_unit = split_length(self.get("font-size")) or (_FONT_SIZE, "px")
        pixels_per_font_unit = {**ABSOLUTE_UNITS, "em": _FONT_SIZE, "rem": _FONT_SIZE, "%": _FONT_SIZE / 100}
        em = font_size * pixels_per_font_unit.get(font_unit, 1.0)
        return value * {**ABSOLUTE_UNITS, "em": em, "ex": em / 2, "ch": em / 2, "rem": _FONT_SIZE}.get(unit, 1.0)

    def is_transparent(self, name: str = "opacity") -> bool:
        """Return whether an opacity property, such as `fill-opacity`, is 1 % or less."""
        opacity, unit = split_length(self.get(name)) or (1.0, "")
        return opacity <= (1 if unit == "%" else 0.01)

    def paint(self, name: str) -> Color | None:
        """Return the colour of the "fill" or the "stroke", or None if that paints nothing."""
        text = self.get(name, "black" if name == "fill" else "none").lower()
        if text == "currentcolor":
            text = self.get("color", "black")
        has_no_width = name == "stroke" and self.length("stroke-width", 1.0) <= 0
        if text == "none" or has_no_width or self.is_transparent(f"{name}-opacity"):
            return None
        color = parse_color(text)
        if not isinstance(color, tuple):
            # A colour in a notation that the parser does not know is still transparent if it ends in "/ 0)".
            return None if re.search(r"/\s*0(\.0*)?%?\s*\)$", text) else _PLACEHOLDER_COLOR
        red, green, blue, alpha = color
        return (round(255 * red), round(255 * green), round(255 * blue)) if alpha > 0.01 else None

    @property
    def is_dashed(self) -> bool:
        """Whether the stroke's dash pattern has any gap."""
        lengths = [float(number) for number in re.findall(NUMBER_PATTERN, self.get("stroke-dasharray"))]
        # Dashes and gaps alternate. The list is doubled, since SVG repeats one that has an odd number of lengths.
        return any((2 * lengths)[1::2])

    def reference(self, name: str) -> str | None:
        """Return the id in a property such as `clip-path: url(#id)`, or None if it refers to no element."""
        match = re.match(r"""url\(\s*["']?[^#)]*#([^"')]+)""", self.get(name))
        return match[1].strip() if match else None
