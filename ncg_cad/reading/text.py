"""The one place where a user's file is opened and decoded."""

import codecs
import io
import re
import stat
from pathlib import Path

from ncg_cad.base.errors import FileError, InputError, did_you_mean

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_PICTURE = ("picture", "an outline may be a PNG, JPEG, SVG or DXF, and any other curve needs a table")
_SOLID = ("3D model", "only an outline may be one, and any other curve needs a table")
_DRAWING = ("drawing", "save it as DXF or SVG")
# By how a file begins, whatever it is called: its format, what kind of thing it is, and the way out.
_OTHER_FORMATS = {
    rb"\x89PNG": ("PNG", *_PICTURE),
    rb"\xff\xd8\xff": ("JPEG", *_PICTURE),
    rb"GIF8[79]a": ("GIF", *_PICTURE),
    rb"BM.{4}\0{4}": ("BMP", *_PICTURE),
    rb"II\*\0|MM\0\*": ("TIFF", *_PICTURE),
    rb"RIFF.{4}WEBP": ("WebP", *_PICTURE),
    rb".{4}ftyp(heic|heix|mif1|avif)": ("HEIF", *_PICTURE),
    rb"%PDF-": ("PDF", *_DRAWING),
    rb"%!PS|\xc5\xd0\xd3\xc6": ("PostScript", *_DRAWING),
    rb"AC10\d\d\0": ("DWG", *_DRAWING),
    rb"(\xef\xbb\xbf)?\s*ISO-10303-21;": ("STEP", *_SOLID),
    rb"(?i)(\xef\xbb\xbf)?\s*solid\b[^\n]*\s+facet\b": ("STL", *_SOLID),
}


def read_bytes(path: Path, most: int) -> bytes:
    """Of a file that should be text, or a workbook."""
    data = read_raw_bytes(path, most)
    if found := _detect_format(data, len(data)):
        name, kind, way_out = found
        raise FileError(f"{path} is a {kind} ({name}), which cannot be read here; {way_out}")
    return data


def format_of(path: Path) -> str | None:
    """Such as "PNG", for a file that is neither text nor a workbook."""
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as stream:
            found = _detect_format(stream.read(400), path.stat().st_size)
    except (OSError, ValueError):  # which reading it will tell of
        return None
    return found and found[0]


def read_raw_bytes(path: Path, most: int) -> bytes:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise FileError(f"{path} is not a file")
        with path.open("rb") as stream:
            data = stream.read(most + 1)
    except FileNotFoundError:
        siblings = [other.name for other in path.parent.glob("*") if other.suffix == path.suffix]
        hint = did_you_mean(path.name, siblings)
        raise FileError(f"{path} does not exist; {hint if hint.endswith('?') else 'check the path'}") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise FileError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > most:
        raise FileError(f"{path} is over the limit of {most / 1e6:g} MB for such a file")
    return data


def _detect_format(start: bytes, size: int) -> tuple[str, str, str] | None:
    if size == 84 + 50 * int.from_bytes(start[80:84], "little"):  # a header, a count, and the triangles
        return "STL", *_SOLID
    return next((what for mark, what in _OTHER_FORMATS.items() if re.match(mark, start[:400], re.DOTALL)), None)


def read_text(path: Path, most: int) -> tuple[str, bool]:
    """The text with plain line ends, and whether its encoding is certain.

    Anything that is not Unicode is read as Windows-1252. Digits and punctuation are the same
    in every legacy code page, so only names can come out wrong.
    """
    return decode_text(read_bytes(path, most), path)


def decode_text(data: bytes, path: Path) -> tuple[str, bool]:
    """The text of a file's bytes, and whether its encoding is certain."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FileError(f"{path} is an archive or an old kind of workbook, not text; save it as .xlsx or CSV")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text, certain = data.decode(encoding), True
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        certain = False
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise FileError(f"{path} is not a text file; save it as UTF-8 text")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), certain
