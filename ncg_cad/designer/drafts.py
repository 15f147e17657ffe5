"""Drafts: each page's document, stored so that a reload or a crash loses nothing.

A draft has a hidden folder of its own inside the design's folder, which also holds the files that were dropped on its
page. The page that is editing it holds a file lock there, which the system releases if the designer is killed. So a
folder that can be locked is abandoned, and any page of any designer may take it over.
"""

import json
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from filelock import FileLock

from ncg_cad.output.formats.folder import write_folder

from .document import Document

_DRAFT_FILE_NAME, _LOCK_FILE_NAME = "draft", "lock"  # No dropped file can have these names, since they have no suffix.
_FOLDER_NAME = re.compile(r"\.ncg-[0-9a-f]{16}")


class StoredDraft(NamedTuple):
    """A draft as it was read from its folder."""

    folder_name: str
    document: Document
    started_on: str | None  # the name of the design that its designer was started on
    time: float  # when it was last written, in seconds since 1970

    def belongs_to(self, name: str | None) -> bool:
        """Return whether this is a draft of the design file with this name.

        A design that has no file belongs to the one that its designer was started on. None stands for no design.
        """
        file = self.document.now.file
        return file.name == name if file.is_named and name else self.started_on == name


class DraftFolder:
    """The hidden folder of one draft. It is made when it is first claimed."""

    def __init__(self, path: Path):
        self.path = path
        self._lock = FileLock(path / _LOCK_FILE_NAME, thread_local=False)

    @classmethod
    def new(cls, design_folder: Path) -> Self:
        return cls(design_folder / f".ncg-{secrets.token_hex(8)}")

    @classmethod
    def existing(cls, design_folder: Path, name: object) -> Self | None:
        """Return the draft's folder that has this name, or None if there is none."""
        if not (isinstance(name, str) and _FOLDER_NAME.fullmatch(name)):
            return None
        path = design_folder / name
        return cls(path) if path.is_dir() and not path.is_symlink() else None

    def claim(self, timeout: float = 0.0) -> bool:
        """Lock the folder for this page, and return whether that was possible within `timeout` seconds."""
        with suppress(OSError, NotImplementedError):  # The lock's timeout is an OSError too.
            self.path.mkdir(exist_ok=True)
            if not self._lock.is_locked:
                self._lock.acquire(timeout=timeout)
        return self._lock.is_locked

    def release(self) -> None:
        self._lock.release(force=True)

    def delete(self) -> None:
        self.release()  # Windows cannot delete a file that is open.
        shutil.rmtree(self.path, ignore_errors=True)

    def write(self, document: Document, started_on: str | None) -> None:
        """Store a document as the draft. Raise OutputError if that cannot be done."""
        self.claim()
        draft = document.as_draft() | {"first": started_on}
        write_folder(self.path, {_DRAFT_FILE_NAME: json.dumps(draft, default=str).encode()})

    def read(self) -> StoredDraft | None:
        """Return the folder's draft, or None if there is none or it cannot be read."""
        path = self.path / _DRAFT_FILE_NAME
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            draft = json.loads(path.read_bytes())
            return StoredDraft(self.path.name, Document.from_draft(draft), draft.get("first"), path.stat().st_mtime)
        return None


def unsaved_drafts(design_folder: Path) -> list[StoredDraft]:
    """Return the drafts with unsaved edits that no page is editing, the newest first."""
    drafts = (folder.read() for folder in _abandoned_folders(design_folder))
    return sorted(
        (draft for draft in drafts if draft and draft.document.has_unsaved_edits), key=lambda draft: -draft.time
    )


def delete_finished_drafts(design_folder: Path) -> None:
    """Delete the folders that no page is using, unless they have unsaved edits or a draft that cannot be read."""
    for folder in _abandoned_folders(design_folder):
        draft = folder.read()
        if not (draft.document.has_unsaved_edits if draft else (folder.path / _DRAFT_FILE_NAME).exists()):
            folder.delete()


def _abandoned_folders(design_folder: Path) -> Iterator[DraftFolder]:
    """Yield each draft's folder that no page is using. It is locked until the next one is asked for.

    A command that is writing its files has a hidden folder too, but that has neither a draft nor a lock.
    """
    for path in sorted(design_folder.glob(".ncg-*")):
        is_draft_folder = any((path / name).is_file() for name in (_DRAFT_FILE_NAME, _LOCK_FILE_NAME))
        if is_draft_folder and (folder := DraftFolder.existing(design_folder, path.name)) and folder.claim():
            try:
                yield folder
            finally:
                folder.release()
