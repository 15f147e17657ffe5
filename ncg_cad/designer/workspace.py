"""The design's folder: the only place that the designer reads and writes.

Dropped files wait in a hidden folder inside it, and join the design when that is saved.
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
from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, OutputError, short_repr
from ncg_cad.output.formats.folder import write_folder
from ncg_cad.reading.drawings.drawing import PICTURE_AND_SOLID_SUFFIXES, VECTOR_SUFFIXES
from ncg_cad.reading.text import decode_text, read_bytes

from . import drafts

DRAWING_SUFFIXES = VECTOR_SUFFIXES + PICTURE_AND_SOLID_SUFFIXES
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")
_MAX_STAGED_BYTES = 5 * limits.MAX_DATA_BYTES
_FORBIDDEN_IN_NAMES = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]|^[. ]+|[. ]+$')
_RESERVED_NAMES = re.compile(
    r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE
)  # names that Windows keeps for itself


class ChangedOnDisk(OutputError):
    """Saving would overwrite what the page has not seen."""


@dataclass(frozen=True)
class Workspace:
    folder: Path
    staging_folder: Path
    initial_design: str | None  # the name of the design that was asked for

    @classmethod
    def of(cls, design: Path | None) -> Self:
        """A design that does not exist yet is the name to save under."""
        if design is None or design.is_dir():
            folder, name = (design or Path()).resolve(), None
        else:
            folder = design.absolute().parent.resolve()
            name = design.name
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder; make it, or check the path")
        workspace = cls(folder, folder / f".ncg-{secrets.token_hex(8)}", name)
        if name is not None:
            workspace.open(name)
        drafts.recover_draft(workspace.staging_folder, name)
        return workspace

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not drafts.has_unsaved_draft(self.staging_folder):
            shutil.rmtree(self.staging_folder, ignore_errors=True)

    def open(self, name: str) -> dict[str, Any]:
        """`stamp` tells this state of the file from any other; it is None if there is no file."""
        if not (path := self._design_path(name)).exists():
            return {"name": name, "text": None, "stamp": None}
        data = read_bytes(path, limits.MAX_DESIGN_BYTES)
        return {"name": name, "text": decode_text(data, Path(name))[0], "stamp": _content_hash(data)}

    def design_names(self) -> list[str]:
        """The names of the folder's own."""
        found = []
        for path in sorted(self.folder.glob("*.toml"))[:100]:
            with suppress(InputError):
                found += [path.name] * ("stage" in (self.open(path.name)["text"] or ""))
        return found

    def parse_design(self, text: str, name: str | None) -> Design:
        """The design that a text describes, with each of its files where that now is."""
        design = Design.parse(text, Path(Path(name or "gears.toml").name))
        for pitch in tables_with_files(design.tables):
            pitch["file"] = str(self.data_path(pitch["file"]))
        return Design(design.tables, self.folder / design.path.name)

    def stage_file(self, name: str, data: bytes) -> str:
        """Keep a drawing or a table until the design is saved. Returns its name, which no other file has."""
        path = Path(_FORBIDDEN_IN_NAMES.sub("_", name)[-100:])
        if path.suffix.lower() not in (*DRAWING_SUFFIXES, *TABLE_SUFFIXES):
            raise InputError(
                f"{short_repr(name)} is of no kind that is read; drop a .toml, {', '.join(DRAWING_SUFFIXES + TABLE_SUFFIXES)}"
            )
        if sum(file.stat().st_size for file in self.staging_folder.glob("*.*")) + len(data) > _MAX_STAGED_BYTES:
            raise InputError(f"over {_MAX_STAGED_BYTES / 1e6:g} MB were dropped; save, and start the designer again")
        names = (f"{path.stem}-{k}{path.suffix}" if k > 1 else path.name for k in count(1))
        free = next(own for own in names if not _RESERVED_NAMES.fullmatch(own) and self._is_name_free(own, data))
        write_folder(self.staging_folder, {free: data})
        return free

    def save(self, name: str, text: str, stamp: str | None) -> dict[str, Any]:
        """`stamp` is that of the file which the text came from, if any."""
        name = name if name.lower().endswith(".toml") else f"{name}.toml"
        path, data = self._design_path(name), text.encode()
        if len(data) > limits.MAX_DESIGN_BYTES:
            raise InputError(f"the design is over the limit of {limits.MAX_DESIGN_BYTES / 1e6:g} MB", code="over-limit")
        if existed := path.exists():
            before = read_bytes(path, limits.MAX_DESIGN_BYTES)
            mode = path.stat().st_mode
            if _content_hash(before) != stamp:
                raise ChangedOnDisk(f"{name} {'has changed on disk' if stamp else 'exists already'}, and was kept")
            data = _encode_like(before, text, name)
        files = self._staged_files(text)
        if path.parent == self.folder:
            write_folder(self.folder, files | {path.name: data})
        else:  # a link to a design further down
            write_folder(self.folder, files)
            write_folder(path.parent, {path.name: data})
        if existed:
            path.chmod(mode)
        for own in files:  # from now on the user's copy is the one that counts
            (self.staging_folder / own).unlink()
        return {"name": name, "text": text, "stamp": _content_hash(data)}

    def _staged_files(self, text: str) -> dict[str, bytes]:
        files = {}
        with suppress(InputError):  # text that is not yet TOML is saved too
            paths = [Path(pitch["file"]) for pitch in tables_with_files(self.parse_design(text, None).tables)]
            files = {path.name: path.read_bytes() for path in paths if path.parent == self.staging_folder}
        for name, data in files.items():
            if not self._is_name_free(name, data):
                raise OutputError(f"another {name} has appeared in the folder, and was kept; drop yours again")
        return files

    def _is_name_free(self, name: str, data: bytes) -> bool:
        return not any(
            path.is_symlink() or (path.exists() and not (path.is_file() and _has_content(path, data)))
            for path in (self.folder / name, self.staging_folder / name)
        )

    def _design_path(self, name: str) -> Path:
        if not name.lower().endswith(".toml"):
            raise InputError(f"{short_repr(name)} is not a design, which ends in .toml; drop other files on the page")
        if _FORBIDDEN_IN_NAMES.search(name) or _RESERVED_NAMES.fullmatch(name) or len(name.encode()) > 200:
            raise InputError(
                f"{short_repr(name)} cannot be a file's name; use a short one, without a folder", code="keys-conflict"
            )
        return self._resolve_inside_folder(name)

    def data_path(self, name: str) -> Path:
        path = self._resolve_inside_folder(name.replace("\\", "/"))
        waiting = self.staging_folder / path.name
        return waiting if path.parent == self.folder and waiting.is_file() else path

    def _resolve_inside_folder(self, name: str) -> Path:
        with suppress(OSError, ValueError, RuntimeError):
            if (path := (self.folder / name).resolve()).is_relative_to(self.folder) and len(path.name) < 250:
                return path
        raise InputError(f"{short_repr(name)} is outside the design's folder; copy it there, or drop it on the page")


def _encode_like(before: bytes, text: str, name: str) -> bytes:
    """With the file's own line ends. A legacy code page is only guessed at, so its bytes must stay as they are."""
    text = text.replace("\n", "\r\n") if b"\r\n" in before else text
    try:
        return text.encode("utf-8" if decode_text(before, Path(name))[1] else "cp1252")
    except UnicodeEncodeError:
        raise ChangedOnDisk(f"{name} is in a legacy code page that cannot hold this text, and was kept") from None


def _content_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _has_content(path: Path, data: bytes) -> bool:
    return path.stat().st_size == len(data) and path.read_bytes() == data


def stage_tables(tables: dict[str, Any]) -> list[dict[str, Any]]:
    """However untidy the tables are."""
    stages = tables.get("stage")
    return [stage for stage in (stages if isinstance(stages, list) else [stages]) if isinstance(stage, dict)]


def tables_with_files(tables: dict[str, Any]) -> list[dict[str, Any]]:
    """The tables that name a `file`: pitch curves, the task, and those in the task and the load."""
    curves = [stage.get("pitch") for stage in stage_tables(tables)]
    for table in (tables.get("task"), tables.get("load")):
        curves += [table, *table.values()] if isinstance(table, dict) else []
    return [pitch for pitch in curves if isinstance(pitch, dict) and isinstance(pitch.get("file"), str)]
