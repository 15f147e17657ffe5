"""One page's design in its folder: how it is opened, edited and saved, and how it compares with the disk."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from ncg_cad.api.design_file.catalogue import ready_design_files
from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.design_file.rewriting import rewrite_toml
from ncg_cad.api.design_file.tables import tables_with_files
from ncg_cad.base.errors import InputError, OutputError
from ncg_cad.reading.text import decode_text

from .document import DesignFile, Document, Version
from .drafts import DraftFolder, unsaved_drafts
from .edits.editing import apply_edit
from .edits.revision import Choices
from .edits.starts import BLANK_DESIGN
from .workspace import Workspace

_RELOAD_TIMEOUT = 30.0  # seconds for which a page that was reloaded waits for its former self to finish an edit


class UnsavedEdits(OutputError):
    """Another design was not opened, because this one has unsaved edits. The page then asks what to do with them."""


class Editor:
    """The design that one page has open.

    started_on: the name of the design that the command was given, if any.
    document: the design and its history, or None until one has been opened.
    """

    def __init__(self, folder: Path, started_on: str | None):
        self.folder, self.started_on = folder, started_on
        self.draft_folder = DraftFolder.new(folder)
        self.document: Document | None = None

    @property
    def workspace(self) -> Workspace:
        return Workspace(self.folder, self.draft_folder.path)

    @property
    def open_document(self) -> Document:
        if self.document is None:
            raise InputError("no design is open; open one first")
        return self.document

    def close(self) -> None:
        """Let go of the draft, which stays for a reload or for the next designer."""
        if self.document is None:
            self.draft_folder.delete()
        self.draft_folder.release()

    def keep_draft(self) -> None:
        self.draft_folder.write(self.open_document, self.started_on)

    def stage_file(self, name: str, data: bytes) -> str:
        """Keep a dropped file with the draft, and return the name by which a design can use it."""
        self.draft_folder.claim()
        return self.workspace.stage_file(name, data)

    def resume(self, own_draft: object, is_reload: bool) -> None:
        """Open the draft that the page had, or else an unsaved draft of the command's design, or else that design."""
        if self._take_over(own_draft, _RELOAD_TIMEOUT if is_reload else 0) or self._take_over_draft_of(self.started_on):
            return
        if self.started_on and (self.folder / self.started_on).exists():
            self.open({"own": self.started_on})

    def open(
        self, source: dict[str, Any], edit: dict[str, Any] | None = None, discards: bool = False
    ) -> dict[str, str]:
        """Open another design, and return the notes of a first `edit` to it. If that edit is refused, nothing changes.

        `source` names a design in the folder under "own", a ready design under "ready", or a draft's folder under
        "draft". A dropped design has its "name" and "text", and under "renamed" the staged name of each file that came
        with it. Without a text, the design is blank. Raise UnsavedEdits if there are any, unless it `discards` them.
        """
        if self.document and self.document.has_unsaved_edits and not discards:
            raise UnsavedEdits(f"{self.document.now.file.name or 'This design'} has edits that are not saved")
        if "draft" in source:
            if not self._take_over(source["draft"]):
                raise InputError("that draft is open in another page, or has been deleted")
            return {}
        if "own" in source and self._take_over_draft_of(source["own"], must_be_named=True):
            return {}
        version, notes = self._first_version(source), dict[str, str]()
        if edit:
            text, choices, notes = apply_edit(version.text, version.choices, edit, self.workspace)
            version, version.file.text = Version(text, choices, version.file), None
        self.document = self.document or Document(version)
        self.document.end_gesture()
        self.document.advance(version)
        return notes

    def _first_version(self, source: dict[str, Any]) -> Version:
        """Return a design as it is opened. A new one takes the command's file name, if no file has that name yet."""
        if "own" in source:
            on_disk = self.workspace.read_design(source["own"])
            if on_disk is None:
                raise InputError(f"{source['own']} no longer exists")
            return Version.of_own_text(on_disk.text, DesignFile(source["own"], on_disk.text, on_disk.stamp, True))
        name, text, staged_names = source.get("name"), source.get("text", BLANK_DESIGN), source.get("renamed", {})
        if "ready" in source:
            (name, data), *data_files = ready_design_files(source["ready"]).items()
            text = decode_text(data, Path(name))[0]
            staged_names = {file: self.stage_file(file, content) for file, content in data_files}
        text = _with_staged_names(text, staged_names)
        is_named = bool(self.started_on) and not (self.folder / str(self.started_on)).exists()
        file = DesignFile(self.started_on if is_named else name, text, is_named=is_named)
        return Version.of_own_text(text, file) if "text" in source else Version(text, Choices(), file)

    def _take_over_draft_of(self, name: str | None, must_be_named: bool = False) -> bool:
        return any(
            self._take_over(draft.folder_name)
            for draft in unsaved_drafts(self.folder)
            if draft.belongs_to(name) and (draft.document.now.file.is_named or not must_be_named)
        )

    def _take_over(self, folder_name: object, timeout: float = 0.0) -> bool:
        """Go on with the draft in the named folder, in place of the present one. Return whether that was possible."""
        if not (folder := DraftFolder.existing(self.folder, folder_name)) or not folder.claim(timeout):
            return False
        if not (draft := folder.read()):
            folder.release()
            return False
        self.draft_folder.delete()
        self.draft_folder, self.document = folder, draft.document
        return True

    def edit(self, edit: dict[str, Any], gesture: object = None) -> dict[str, str]:
        """Apply an edit as `apply_edit` takes it, and return its notes. A refusal undoes its whole gesture."""
        document = self.open_document
        document.begin_edit(gesture)
        text, choices, file = document.now
        text, choices, notes = apply_edit(text, choices, edit, self.workspace)
        document.advance(Version(text, choices, file))
        return notes

    def save(self, name: str | None = None, overwrites: str | None = None) -> None:
        """Write the design to its file, or to a file of another `name`.

        Raise ChangedOnDisk if that file has other contents than the page knows of, unless their stamp is `overwrites`.
        """
        document = self.open_document
        text, _, file = document.now
        name = name or file.name or "gears.toml"
        name = name if name.lower().endswith(".toml") else f"{name}.toml"
        known_stamp = file.stamp if file.is_named and name == file.name else None
        file.stamp = self.workspace.save(name, text, overwrites or known_stamp)
        file.name, file.text, file.is_named = name, text, True
        document.end_gesture()

    def take_disk_version(self) -> None:
        """Replace the design by what its file has now, as a step that can be undone."""
        document = self.open_document
        file = document.now.file
        if not (on_disk := self.workspace.read_design(str(file.name))):
            raise InputError(f"{file.name} no longer exists")
        file.text, file.stamp = on_disk
        document.end_gesture()
        document.advance(Version.of_own_text(on_disk.text, file))

    def compare_with_disk(self) -> str:
        """Return how the design stands to its file: "saved", "edited", "new", "missing" or "changed".

        A file that has changed is opened again if there are no unsaved edits, and the result is then "reopened".
        """
        document = self.open_document
        text, _, file = document.now
        if not file.is_named:
            return "new"
        try:
            on_disk = self.workspace.read_design(str(file.name))
        except InputError:
            on_disk = None
        if on_disk is None:
            if file.stamp is None:
                return "new"
            file.text = None  # The page now has the only copy.
            return "missing"
        if on_disk.text == text or on_disk.stamp == file.stamp:
            file.text, file.stamp = on_disk
            return "saved" if on_disk.text == text and not self.workspace.staged_paths(text) else "edited"
        if document.has_unsaved_edits or file.stamp is None:
            return "changed"
        self.take_disk_version()
        return "reopened"


def _with_staged_names(text: str, staged_names: dict[str, str]) -> str:
    """Return a design's text, changed to use the files that came with it by their staged names."""
    with suppress(InputError):  # A dropped design opens even if it is not valid.
        tables, original = (Design.parse(text, Path()).tables for _ in range(2))
        for table in tables_with_files(tables):
            table["file"] = staged_names.get(Path(table["file"].replace("\\", "/")).name, table["file"])
        return text if tables == original else rewrite_toml(text, tables)
    return text
