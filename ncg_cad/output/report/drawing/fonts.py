"""Finding a font for a design's name, which may be in a script that Matplotlib's own font lacks, such as Chinese."""

import unicodedata
from contextlib import suppress
from functools import cache
from typing import Any

from anyascii import anyascii
from matplotlib import font_manager, patheffects
from matplotlib.ft2font import FT2Font


@cache
def writable_text(text: str) -> tuple[str, dict[str, Any]]:
    """Return a text as it can be written, and the style that writes it.

    If the usual font lacks some characters, an installed font that has them all is used. Its letters are drawn as
    outlines, since many such fonts cannot be embedded. Without one, the missing characters are transliterated.
    """
    usual = FT2Font(font_manager.findfont("DejaVu Sans")).get_charmap()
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


def text_width(text: str) -> int:
    """Return a text's width in Latin letters. A Chinese, Japanese or Korean character is as wide as two."""
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)
