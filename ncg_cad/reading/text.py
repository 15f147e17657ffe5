"""Opening a user's file within a size limit, recognising its format by its first bytes, and decoding its text."""

import codecs
import io
import re
import stat
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ncg_cad.base.errors import FileError, InputError, did_you_mean
from ncg_cad.base.formatting import format_number

# UTF-32 comes before UTF-16, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Each is a category of file, and the way out for a user who gave such a file where text was needed.
_PICTURE = ("picture", "only an outline may come from a picture, and any other curve needs a table")
_SOLID = ("3D model", "only an outline may come from a 3D model, and any other curve needs a table")
_DRAWING = ("drawing", "save it as DXF or SVG")
# The format's name, its category and the way out, by a pattern for a file's first bytes. The suffix is not trusted.
_OTHER_FORMATS = {
    rb"\x89PNG": ("PNG", *_PICTURE),
    rb"\xff\xd8\xff": ("JPEG", *_PICTURE),
    rb"GIF8[79]a": ("GIF", *_PICTURE),
    rb"BM.{4}\0{4}": ("BMP", *_PICTURE),
    rb"II\*\0|MM\0\*": ("TIFF", *_PICTURE),
    rb"RIFF.{4}WEBP": ("WebP", *_PICTURE),
    rb".{4}ftyp(heic|heix|mif1|avif)": ("HEIF", "picture", "for an outline, save it as JPEG or PNG"),
    rb"%PDF-": ("PDF", *_DRAWING),
    rb"%!PS|\xc5\xd0\xd3\xc6": ("PostScript", *_DRAWING),
    rb"AC10\d\d\0": ("DWG", *_DRAWING),
    rb"(\xef\xbb\xbf)?\s*ISO-10303-21;": ("STEP", *_SOLID),
    rb"(?i)(\xef\xbb\xbf)?\s*solid\b[^\n]*\s+facet\b": ("STL", *_SOLID),
    # An OBJ file has only comments, names and materials before its first vertex.
    rb"(\xef\xbb\xbf)?([ \t\r]*+((#|[ogs] |mtllib|usemtl)[^\n]*+)?\n)*+v([ \t]+[-+.\d]\S*){3}": ("OBJ", *_SOLID),
}
_BYTES_FOR_FORMAT = 20_000  # how many of a file's first bytes are searched for those patterns


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return the contents of a file that should be text, a DXF drawing or a workbook.

    Raise FileError if it is a picture, a 3D model, or a drawing in a format that is not supported.
    """
    data = read_raw_bytes(path, max_bytes)
    if other_format := _detect_format(io.BytesIO(data), path):
        format_name, category, way_out = other_format
        raise FileError(f"{path} is a {category} ({format_name}), which cannot be read here; {way_out}")
    return data


def format_of(path: Path) -> str | None:
    """Return the name of a file's format, such as "PNG" or "STEP", judged by its contents.

    None means that it is not one of `_OTHER_FORMATS`, so it may be text or a workbook, or that it cannot be opened.
    """
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as stream:
            other_format = _detect_format(stream, path)
    except (OSError, ValueError):  # the fault is reported when the file is read
        return None
    return other_format and other_format[0]


def _refuse_escapes(path: Path) -> None:
    """Raise FileError if a backslash and the letter after it have become a control character in a path."""
    typed = str(path).translate(
        {ord(control): "\\" + letter for control, letter in zip("\b\t\n\f\r", "btnfr", strict=True)}
    )
    if typed != str(path):
        raise FileError(
            f"{typed} was not found, since a backslash in double quotes changes the next letter; write paths with /"
        ) from None


def read_raw_bytes(path: Path, max_bytes: int) -> bytes:
    """Return the contents of a file of any format. Raise FileError if it is missing, unreadable or too large."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise FileError(f"{path} is not an ordinary file; give the path of a file, and not of a folder or a device")
        with path.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except FileNotFoundError:
        _refuse_escapes(path)
        siblings = [sibling.name for sibling in path.parent.glob("*") if sibling.suffix == path.suffix]
        hint = did_you_mean(path.name, siblings)
        raise FileError(f"{path} does not exist; {hint if hint.endswith('?') else 'check the path'}") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):  # the FileError above is a ValueError too
            raise
        _refuse_escapes(path)
        raise FileError(
            f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path and its permissions"
        ) from None
    if len(data) > max_bytes:
        raise FileError(
            f"{path} is over the limit of {format_number(max_bytes / 1e6, 6)} MB for such a file; make it smaller"
        )
    return data


def binary_stl_size(first_bytes: bytes) -> int:
    """Return the size that a binary STL file states: 80 bytes of header, a count, and 50 bytes for each triangle."""
    return 84 + 50 * int.from_bytes(first_bytes[80:84], "little")


def _detect_format(stream: BinaryIO, path: Path) -> tuple[str, str, str] | None:
    """Return the format's name, its category and the way out, or None if the file may be text or a workbook."""
    first_bytes = stream.read(_BYTES_FOR_FORMAT)
    # A binary STL file has no signature, so it is known by its size. Some programs add bytes at its end.
    trailing_bytes = stream.seek(0, io.SEEK_END) - binary_stl_size(first_bytes)
    if trailing_bytes == 0:
        return "STL", *_SOLID
    for signature, entry in _OTHER_FORMATS.items():
        if re.match(signature, first_bytes, re.DOTALL):
            return entry
    if first_bytes.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile, NotImplementedError, ValueError, OSError), zipfile.ZipFile(stream) as archive:
            if any(name.lower().endswith(".model") for name in archive.namelist()):
                return "3MF", *_SOLID
    return ("STL", *_SOLID) if trailing_bytes > 0 and path.suffix.lower() == ".stl" else None


def read_text(path: Path, max_bytes: int) -> tuple[str, bool]:
    """Return a file's text, with every line end made a line feed, and whether it was valid Unicode."""
    return decode_text(read_bytes(path, max_bytes), path)


def decode_text(data: bytes, path: Path) -> tuple[str, bool]:
    """Return the text in a file's bytes, with every line end made a line feed, and whether it was valid Unicode.

    Anything that is not Unicode is read as Windows-1252. Digits and punctuation are the same in every legacy code
    page, so only names can come out wrong. `path` is used only in messages.
    """
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):  # a ZIP archive, or an .xls file
        raise FileError(f"{path} is an archive or an old kind of workbook, not text; save it as .xlsx or CSV")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    # UTF-16 without a byte order mark is recognised by the zero byte in each of its ASCII characters.
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text, is_unicode = data.decode(encoding), True
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        is_unicode = False
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise FileError(f"{path} is not a text file; save it as UTF-8 text")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), is_unicode
