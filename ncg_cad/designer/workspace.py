"""The workspace: the design's folder, which is the only place where the designer reads and writes the user's files.

A file that is dropped on the page is first "staged" in a hidden folder inside it. It moves to the design's folder when
a design that uses it is saved.
"""

import hashlib
import re
import secrets
import shutil
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Self

from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.design_file.tables import tables_with_files
from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, OutputError, short_repr
from ncg_cad.base.formatting import format_number
from ncg_cad.output.formats.folder import write_folder
from ncg_cad.reading.drawings.drawing import PICTURE_AND_SOLID_SUFFIXES, VECTOR_SUFFIXES
from ncg_cad.reading.text import decode_text, read_bytes

from . import drafts

DRAWING_SUFFIXES = VECTOR_SUFFIXES + PICTURE_AND_SOLID_SUFFIXES
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm")
_MAX_STAGED_BYTES = 5 * limits.MAX_DATA_BYTES  # the limit on all staged files together
# The characters that some system forbids in a file's name, and dots or spaces at either end of the name.
_FORBIDDEN_IN_NAMES = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]|^[. ]+|[. ]+$')
# The file names that Windows reserves for devices.
_RESERVED_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class ChangedOnDisk(OutputError):
    """The design was not saved, because that would overwrite or damage a file. The page then asks for another name."""


@dataclass(frozen=True)
class Workspace:
    """The folder that the designer works in.

    As a context manager, it deletes its staging folder at the end, unless the draft there has unsaved edits.
    """

    folder: Path  # absolute, with all links resolved
    staging_folder: Path  # the hidden folder inside it, for the dropped files and the draft
    initial_design: str | None  # the name of the design file that the command was given, if any

    @classmethod
    def for_design(cls, design: Path | None) -> Self:
        """Return the workspace for a design file, for a folder, or for the current folder if `design` is None.

        A design file that does not exist yet gives the name to save under. Any abandoned draft of it is recovered.
        """
        if design is None or design.is_dir():
            folder, name = (design or Path()).resolve(), None
        else:
            folder = design.absolute().parent.resolve()
            name = design.name
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder; make it, or check the path")
        workspace = cls(folder, folder / f".ncg-{secrets.token_hex(8)}", name)
        if name is not None:
            workspace.open(name)  # so that a bad name or an unreadable file is refused before the server starts
        drafts.recover_draft(workspace.staging_folder, name)
        return workspace

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not drafts.has_unsaved_draft(self.staging_folder):
            shutil.rmtree(self.staging_folder, ignore_errors=True)

    def open(self, name: str) -> dict[str, Any]:
        """Return the "name", the "text" and the "stamp" of a design file in the folder.

        The stamp is a hash of the file, by which a later change on disk is noticed. If there is no such file, the text
        and the stamp are None.
        """
        if not (path := self._design_path(name)).exists():
            return {"name": name, "text": None, "stamp": None}
        data = read_bytes(path, limits.MAX_DESIGN_BYTES)
        return {"name": name, "text": decode_text(data, Path(name))[0], "stamp": _content_hash(data)}

    def design_names(self) -> list[str]:
        """Return the names of the folder's designs: those of its first 100 .toml files that mention a stage."""
        names = []
        for path in sorted(self.folder.glob("*.toml"))[:100]:
            with suppress(InputError):
                if "stage" in (self.open(path.name)["text"] or ""):
                    names.append(path.name)
        return names

    def parse_design(self, text: str, name: str | None) -> Design:
        """Parse a design's text, and replace each `file` in it by that file's full path, whether it is staged or saved.

        Raise InputError if the text cannot be parsed, or names a file outside the folder.
        """
        design = Design.parse(text, Path(Path(name or "gears.toml").name))
        for table in tables_with_files(design.tables):
            table["file"] = str(self.data_path(table["file"]))
        return Design(design.tables, self.folder / design.path.name)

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
        write_folder(self.staging_folder, {free_name: data})
        return free_name

    def save(self, name: str, text: str, stamp: str | None) -> dict[str, Any]:
        """Write a design into the folder, with the staged files that it uses, and return its name, text and new stamp.

        `stamp` is the one that the file had when the page last opened or saved it, or None for a new file. Raise
        ChangedOnDisk if a file of that name exists with any other stamp.
        """
        name = name if name.lower().endswith(".toml") else f"{name}.toml"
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
                raise ChangedOnDisk(
                    f"{name} {'has changed on disk' if stamp else 'exists already'}, so it was not overwritten"
                )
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
        return {"name": name, "text": text, "stamp": _content_hash(data)}

    def _staged_files(self, text: str) -> dict[str, bytes]:
        """Return the contents of the staged files that a design's text uses, by name.

        Raise OutputError if a different file has taken one of those names in the design's folder since it was dropped.
        """
        files = {}
        with suppress(InputError):  # a text that is not yet valid TOML can be saved too
            paths = [Path(table["file"]) for table in tables_with_files(self.parse_design(text, None).tables)]
            files = {path.name: path.read_bytes() for path in paths if path.parent == self.staging_folder}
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
    they are. Raise ChangedOnDisk if that code page cannot hold the text.
    """
    text = text.replace("\n", "\r\n") if b"\r\n" in old_data else text
    try:
        return text.encode("utf-8" if decode_text(old_data, Path(name))[1] else "cp1252")
    except UnicodeEncodeError:
        raise ChangedOnDisk(
            f"{name} is in a legacy code page that cannot hold this text, so it was not overwritten"
        ) from None


def _content_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _has_content(path: Path, data: bytes) -> bool:
    return path.stat().st_size == len(data) and path.read_bytes() == data
