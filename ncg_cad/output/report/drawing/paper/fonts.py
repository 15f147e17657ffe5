"""The widths of texts, and a font for a design's name, which may be in a script that the usual font lacks."""

import unicodedata
from contextlib import suppress
from functools import cache
from typing import Any

from anyascii import anyascii
from matplotlib import font_manager, patheffects
from matplotlib.ft2font import FT2Font

CAPITAL_HEIGHT = 0.73  # ems, in the usual font
_MEASURING_SIZE = 100  # points


@cache
def writable_text(text: str) -> tuple[str, dict[str, Any]]:
    """Return a text as it can be written, and the style that writes it.

    If the usual font lacks some characters, an installed font that has them all is used. Its letters are drawn as
    outlines, since many such fonts cannot be embedded. Without one, the missing characters are transliterated.
    """
    usual = _usual_characters()
    if all(ord(character) in usual for character in text):
        return text, {}
    text = unicodedata.normalize("NFC", text)  # macOS splits the accents off the letters of file names
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(OSError, RuntimeError):  # the font's file is unreadable
            # The Last Resort font has a placeholder for every character.
            if "lastresort" not in path.lower() and FT2Font(path).get_charmap().keys() >= set(map(ord, text)):
                font = font_manager.FontProperties(fname=path)
                return text, {"fontproperties": font, "path_effects": [patheffects.Normal()]}
    return "".join(character if ord(character) in usual else anyascii(character) for character in text), {}


@cache
def _usual_font() -> FT2Font:
    font = FT2Font(font_manager.findfont("DejaVu Sans"))
    font.set_size(_MEASURING_SIZE, 72)
    return font


@cache
def _character_width(character: str) -> float:
    """Return a character's width in ems. One that the usual font lacks is given room for its transliteration."""
    if ord(character) not in _usual_characters():
        return max(1.0, sum(map(_character_width, anyascii(character))))
    return _usual_font().load_char(ord(character)).linearHoriAdvance / 65536 / _MEASURING_SIZE


@cache
def _usual_characters() -> frozenset[int]:
    return frozenset(_usual_font().get_charmap())


def text_width(text: str) -> float:
    """Return a text's width, in heights of a capital letter."""
    return sum(map(_character_width, text)) / CAPITAL_HEIGHT
