"""Refuse a workbook that is small on disk and huge once it unfolds, before anything is built from it."""

import io
import re
import zipfile
from pathlib import Path
from xml.parsers import expat

from ncg_cad.base import limits
from ncg_cad.base.errors import TableError

_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384  # of any sheet
_MAX_UNPACKED_BYTES = 10 * limits.MAX_DATA_BYTES
_MAX_TAGS = 4 * limits.MAX_CELLS + 2 * limits.MAX_POINTS  # a cell and its value each open and close
_SIZE_HINT = "keep only the table"


def refuse_oversize(data: bytes, path: Path) -> bool:
    """Returns whether the workbook has any formula."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise TableError(f"{path} unpacks to more than {_MAX_UNPACKED_BYTES / 1e6:g} MB; {_SIZE_HINT}")
    parts = [part for part in map(archive.read, archive.infolist()) if b"<" in part[:8]]  # those that are XML
    if sum(part.count(b"<") for part in parts) > _MAX_TAGS:
        raise TableError(f"{path} holds more than {limits.MAX_CELLS} cells; {_SIZE_HINT}")
    census = _CellCounter(path)
    for part in parts:
        census.read(part)
    return census.has_formulas


class _CellCounter:
    """What a reader would have to make of a workbook. That includes the empty rows and cells before the last."""

    def __init__(self, path: Path):
        self.path, self.has_formulas = path, False
        self.other_element_count = 0  # texts, styles and the like, outside the sheets' rows
        self.spanned_cell_count = 0  # rows and cells, with the empty ones

    def read(self, part: bytes) -> None:
        self.rows = self.last_row = self.column = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._count
        parser.EntityDeclHandler = lambda *_: self._refuse("has XML entities")
        try:
            parser.Parse(part, True)
        except expat.ExpatError:
            return  # the reader says so, if it needs this part

    def _count(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if name == "row":
            before = self.last_row
            self.last_row = int(float(attributes.get("r", self.last_row + 1)))
            self.rows += self.column > 0
            self.column = 0
            self.spanned_cell_count += max(self.last_row - before, 1)
            if self.last_row > _LAST_ROW:
                self._refuse(f"has a row numbered {self.last_row}, beyond the last that a sheet can have")
            if self.rows > limits.MAX_POINTS + 100:
                self._refuse(f"has a sheet of more than {limits.MAX_POINTS} rows")
        elif name == "c" and self.last_row:
            before = self.column
            self.column = max(_column_number(attributes.get("r", "")), self.column + 1)
            self.spanned_cell_count += self.column - before
            if self.column > _LAST_COLUMN:
                self._refuse(f"has a row of more than {_LAST_COLUMN} cells")
        elif name == "f" and self.last_row:
            self.has_formulas = True
        elif name not in ("v", "is", "t", "c"):
            self.other_element_count += 1
        if self.spanned_cell_count > limits.MAX_CELLS + _LAST_ROW or self.other_element_count > 3 * limits.MAX_POINTS:
            self._refuse(f"holds more than {limits.MAX_CELLS} cells, or as many texts and styles")

    def _refuse(self, cause: str) -> None:
        raise TableError(f"{self.path} {cause}; {_SIZE_HINT}")


def _column_number(reference: str) -> int:
    """The column's number, from 1, in a reference such as "AB7"."""
    number = 0
    for letter in re.sub(r"[^A-Z]", "", reference[:12].upper()):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
