"""Refusing a workbook that is small on disk but huge once it is unpacked, before it is loaded.

A workbook is a ZIP archive of XML files. Their rows and cells are counted with a streaming parser.
"""

import io
import re
import zipfile
from pathlib import Path
from xml.parsers import expat

from ncg_cad.base import limits
from ncg_cad.base.errors import TableError
from ncg_cad.base.formatting import format_number

_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384  # Excel's limits for any sheet
_MAX_UNPACKED_BYTES = 10 * limits.MAX_DATA_BYTES
# A cell and its value each have an opening and a closing XML tag, and so has a row.
_MAX_TAGS = 4 * limits.MAX_CELLS + 2 * limits.MAX_POINTS
_SIZE_HINT = "keep only the table"


def check_size_and_detect_formulas(data: bytes, path: Path) -> bool:
    """Raise TableError if a workbook is too large to load. Otherwise return whether it has any formula."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise TableError(f"{path} unpacks to more than {format_number(_MAX_UNPACKED_BYTES / 1e6, 6)} MB; {_SIZE_HINT}")
    xml_files = [contents for contents in map(archive.read, archive.infolist()) if b"<" in contents[:8]]
    if sum(xml.count(b"<") for xml in xml_files) > _MAX_TAGS:
        raise TableError(f"{path} holds more than {limits.MAX_CELLS} cells; {_SIZE_HINT}")
    counter = _CellCounter(path)
    for xml in xml_files:
        counter.read(xml)
    return counter.has_formulas


class _CellCounter:
    """A count of the objects that loading a workbook would create, which raises TableError as soon as it is too high.

    Empty rows and cells before the last filled one are counted too, because the loader fills them in.
    """

    def __init__(self, path: Path):
        self.path, self.has_formulas = path, False
        self.other_element_count = 0  # elements other than rows, cells and their contents, such as strings and styles
        self.spanned_cell_count = 0  # rows and cells, including the empty ones

    def read(self, xml: bytes) -> None:
        """Add one of the workbook's XML files to the counts."""
        # Within this file: the number of rows that have cells, the current row's number and the current column's.
        self.filled_row_count = self.row_number = self.column_number = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._count
        parser.EntityDeclHandler = lambda *_: self._refuse("declares XML entities, which could expand without limit")
        try:
            parser.Parse(xml, True)
        except expat.ExpatError:
            return  # the loader reports the damage, if it needs this file

    def _count(self, tag: str, attributes: dict[str, str]) -> None:
        """Count one XML element. <c> is a cell, <f> its formula, and <v>, <is> and <t> hold its value."""
        name = tag.rpartition(":")[2]
        if name == "row":
            previous_row = self.row_number
            self.row_number = int(float(attributes.get("r", self.row_number + 1)))
            if self.column_number > 0:  # the previous row had cells
                self.filled_row_count += 1
            self.column_number = 0
            self.spanned_cell_count += max(self.row_number - previous_row, 1)
            if self.row_number > _LAST_ROW:
                self._refuse(f"has a row numbered {self.row_number}, beyond the last that a sheet can have")
            if self.filled_row_count > limits.MAX_POINTS + 100:
                self._refuse(f"has a sheet of more than {limits.MAX_POINTS} rows")
        elif name == "c" and self.row_number:
            previous_column = self.column_number
            self.column_number = max(_column_number(attributes.get("r", "")), self.column_number + 1)
            self.spanned_cell_count += self.column_number - previous_column
            if self.column_number > _LAST_COLUMN:
                self._refuse(f"has a row of more than {_LAST_COLUMN} cells")
        elif name == "f" and self.row_number:
            self.has_formulas = True
        elif name not in ("v", "is", "t", "c"):
            self.other_element_count += 1
        if self.spanned_cell_count > limits.MAX_CELLS + _LAST_ROW or self.other_element_count > 3 * limits.MAX_POINTS:
            self._refuse(f"holds more than {limits.MAX_CELLS} cells, or too many texts and styles")

    def _refuse(self, cause: str) -> None:
        raise TableError(f"{self.path} {cause}; {_SIZE_HINT}")


def _column_number(reference: str) -> int:
    """Return the column's number, from 1, in a cell reference such as "AB7", or 0 if the reference is empty."""
    number = 0
    for letter in re.sub(r"[^A-Z]", "", reference[:12].upper()):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
