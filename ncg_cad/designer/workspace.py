"""The workspace: the design's folder, which is the only place where the designer reads and writes the user's files.

A file that is dropped on the page is first "staged" in the hidden folder of that page's draft. It moves to the design's
folder when a design that uses it is saved.
"""

import copy
import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.design_file.tables import tables_with_files
from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, OutputError, short_repr
from ncg_cad.base.formatting import format_number
from ncg_cad.output.formats.folder import write_folder
from ncg_cad.reading.drawings.drawing import PICTURE_AND_SOLID_SUFFIXES, VECTOR_SUFFIXES
from ncg_cad.reading.text import decode_text, read_bytes

DRAWING_SUFFIXES = VECTOR_SUFFIXES + PICTURE_AND_SOLID_SUFFIXES
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm")
_MAX_STAGED_BYTES = 5 * limits.MAX_DATA_BYTES  # the limit on all staged files together
# The characters that some system forbids in a file's name, and dots or spaces at either end of the name.
_FORBIDDEN_IN_NAMES = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]|^[. ]+|[. ]+$')
# The file names that Windows reserves for devices.
_RESERVED_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class ChangedOnDisk(OutputError):
    """The design was not saved, because that would overwrite a file. The page then asks what to do.

    stamp: that of the file which is in the way. A save that gives it overwrites the file.
    """

    stamp: str | None = None


class DesignOnDisk(NamedTuple):
    text: str
    stamp: str  # a hash of the file, by which a later change is noticed


def locate_design(design: Path | None) -> tuple[Path, str | None]:
    """Return the folder to work in and the name of the design, for a design file, a folder, or None.

    A design file need not exist yet. Raise InputError if its name cannot be used, or it cannot be read.
    """
    if design is None or design.is_dir():
        return (design or Path()).resolve(), None
    folder = design.absolute().parent.resolve()
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; make it, or check the path")
    Workspace(folder, folder).read_design(design.name)
    return folder, design.name


@dataclass(frozen=True)
class Workspace:
    """The folder that the designer works in, as one page sees it."""

    folder: Path  # absolute, with all links resolved
    staging_folder: Path  # the hidden folder inside it for that page's dropped files

    def read_design(self, name: str) -> DesignOnDisk | None:
        """Return a design file in the folder, or None if there is no such file."""
        if not (path := self._design_path(name)).exists():
            return None
        data = read_bytes(path, limits.MAX_DESIGN_BYTES)
        return DesignOnDisk(decode_text(data, Path(name))[0], _content_hash(data))

    def design_names(self) -> list[str]:
        """Return the names of the folder's designs: those of its first 100 .toml files that mention a stage."""
        names = []
        for path in sorted(self.folder.glob("*.toml"))[:100]:
            with suppress(InputError):
                if (design := self.read_design(path.name)) and "stage" in design.text:
                    names.append(path.name)
        return names

    def parse_design(self, text: str, name: str | None) -> Design:
        """Parse a design's text, and return it as `design_of` does. Raise InputError if it cannot be parsed."""
        name = Path(name or "gears.toml").name
        return self.design_of(Design.parse(text, Path(name)).tables, name)

    def design_of(self, tables: dict[str, Any], name: str = "gears.toml") -> Design:
        """Return a design in which each `file` is replaced by that file's full path, whether it is staged or saved.

        Raise InputError if it names a file outside the folder.
        """
        tables = copy.deepcopy(tables)
        for table in tables_with_files(tables):
            table["file"] = str(self.data_path(table["file"]))
        return Design(tables, self.folder / name)

    def short_name(self, name: str) -> str:
        """Return a file's name as a saved design must give it, if it is a full path that `design_of` has made."""
        for folder in (self.staging_folder, self.folder):
            if Path(name).is_relative_to(folder):
                return Path(name).relative_to(folder).as_posix()
        return name

    def _data_paths(self, text: str) -> list[Path]:
        """Return the paths of the tables and drawings that a design's text names, or none if it cannot be read."""
        with suppress(InputError):
            return [Path(table["file"]) for table in tables_with_files(self.parse_design(text, None).tables)]
        return []

    def staged_paths(self, text: str) -> list[Path]:
        """Return the paths of the files that a design's text uses, and that are not yet in the design's folder."""
        return [path for path in self._data_paths(text) if path.parent == self.staging_folder]

    def data_stamps(self, text: str) -> dict[str, object]:
        """Return the time and the size of each file that a design's text uses, by name. A missing one has None."""
        stamps: dict[str, object] = {}
        for path in self._data_paths(text):
            stamps[path.name] = None
            with suppress(OSError):
                stamps[path.name] = path.stat().st_mtime_ns, path.stat().st_size
        return stamps

    def stage_file(self, name: str, data: bytes) -> str:
        """Store a dropped drawing or table in the staging folder, and return the name that it has there.

        That name is made safe for any system, and is numbered, as in "cam-2.dxf", if a different file has it already.
        """
        path = Path(_FORBIDDEN_IN_NAMES.sub("_", name)[-100:])
        if path.suffix.lower() not in (*DRAWING_SUFFIXES, *TABLE_SUFFIXES):
            raise InputError(
                f"{short_repr(name)} is not a kind of file that the designer reads; drop a design (.toml), "
                "a table (such as .csv), a drawing (.dxf or .svg), a picture (such as .png) or a solid (such as .step)"
            )
        if sum(file.stat().st_size for file in self.staging_folder.glob("*.*")) + len(data) > _MAX_STAGED_BYTES:
            raise InputError(
                f"the dropped files add up to more than {format_number(_MAX_STAGED_BYTES / 1e6, 6)} MB; "
                "save the design, and start the designer again"
            )
        candidates = (f"{path.stem}-{k}{path.suffix}" if k > 1 else path.name for k in count(1))
        free_name = next(
            candidate
            for candidate in candidates
            if not _RESERVED_NAMES.fullmatch(candidate) and self._is_name_free(candidate, data)
        )
        if not (self.folder / free_name).exists():  # A copy would hide later changes to the user's own file.
            write_folder(self.staging_folder, {free_name: data})
        return free_name

    def save(self, name: str, text: str, stamp: str | None) -> str:
        """Write a design into the folder, with the staged files that it uses, and return its new stamp.

        `stamp` is the one that the file had when the page last opened or saved it, or None for a new file. Raise
        ChangedOnDisk if a file of that name exists with any other stamp.
        """
        path, data = self._design_path(name), text.encode()
        if len(data) > limits.MAX_DESIGN_BYTES:
            raise InputError(
                f"the design is over the limit of {format_number(limits.MAX_DESIGN_BYTES / 1e6, 6)} MB; "
                "move any long list of points into a file",
                code="over-limit",
            )
        if existed := path.exists():
            old_data = read_bytes(path, limits.MAX_DESIGN_BYTES)
            mode = path.stat().st_mode
            if _content_hash(old_data) != stamp:
                conflict = ChangedOnDisk(f"{name} {'has changed on disk' if stamp else 'exists already'}")
                conflict.stamp = _content_hash(old_data)
                raise conflict
            data = _encode_like(old_data, text, name)
        staged_files = self._staged_files(text)
        if path.parent == self.folder:
            write_folder(self.folder, staged_files | {path.name: data})
        else:  # the name is a symbolic link to a design in a subfolder
            write_folder(self.folder, staged_files)
            write_folder(path.parent, {path.name: data})
        if existed:
            path.chmod(mode)
        for file in staged_files:  # from now on, the design reads the copy in the user's folder
            (self.staging_folder / file).unlink()
        return _content_hash(data)

    def _staged_files(self, text: str) -> dict[str, bytes]:
        """Return the contents of the staged files that a design's text uses, by name.

        Raise OutputError if a different file has taken one of those names in the design's folder since it was dropped.
        """
        files = {path.name: path.read_bytes() for path in self.staged_paths(text)}
        for name, data in files.items():
            if not self._is_name_free(name, data):
                raise OutputError(
                    f"a different {name} has appeared in the folder, and was not overwritten; "
                    "drop your file on the page again"
                )
        return files

    def _is_name_free(self, name: str, data: bytes) -> bool:
        """Return whether, in both folders, a name is either unused or belongs to a plain file that holds `data`."""
        return not any(
            path.is_symlink() or (path.exists() and not (path.is_file() and _has_content(path, data)))
            for path in (self.folder / name, self.staging_folder / name)
        )

    def _design_path(self, name: str) -> Path:
        """Return the path of a design in the folder. Raise InputError unless `name` is a safe name of a .toml file."""
        if not name.lower().endswith(".toml"):
            raise InputError(
                f"{short_repr(name)} is not a design file, whose name ends in .toml; "
                "to use a table or a drawing, drop it on the page"
            )
        if _FORBIDDEN_IN_NAMES.search(name) or _RESERVED_NAMES.fullmatch(name) or len(name.encode()) > 200:
            raise InputError(
                f"{short_repr(name)} cannot be used as a file name; "
                "use a short name, without a folder or special characters",
                code="keys-conflict",
            )
        return self._resolve_inside_folder(name)

    def data_path(self, name: str) -> Path:
        """Return the path of a table or a drawing that a design names. A staged file of that name takes precedence."""
        path = self._resolve_inside_folder(name.replace("\\", "/"))
        staged_path = self.staging_folder / path.name
        return staged_path if path.parent == self.folder and staged_path.is_file() else path

    def _resolve_inside_folder(self, name: str) -> Path:
        """Return a file's full path with all links resolved, or raise InputError if that is outside the folder."""
        with suppress(OSError, ValueError, RuntimeError):
            if (path := (self.folder / name).resolve()).is_relative_to(self.folder) and len(path.name) < 250:
                return path
        raise InputError(f"{short_repr(name)} is outside the design's folder; copy it there, or drop it on the page")


def _encode_like(old_data: bytes, text: str, name: str) -> bytes:
    """Encode a text with the line ends of the file that it replaces, as UTF-8 unless that file was not Unicode.

    A legacy code page is only guessed to be Windows-1252. It is written back in the same way, so that its bytes stay as
    they are. Raise OutputError if that code page cannot hold the text.
    """
    text = text.replace("\n", "\r\n") if b"\r\n" in old_data else text
    try:
        return text.encode("utf-8" if decode_text(old_data, Path(name))[1] else "cp1252")
    except UnicodeEncodeError:
        raise OutputError(
            f"{name} is in a legacy code page that cannot hold this text; save it under another name"
        ) from None


def _content_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _has_content(path: Path, data: bytes) -> bool:
    return path.stat().st_size == len(data) and path.read_bytes() == data
