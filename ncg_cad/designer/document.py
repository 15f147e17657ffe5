"""The design that one page is editing, with its undo history and the file that it belongs to."""

import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from ncg_cad.base.errors import InputError

from .edits.editing import shown_tables
from .edits.revision import Choices

_MAX_UNDO_STEPS = 500
_MAX_DRAFT_HISTORY = 500_000  # the characters of undo history that a draft keeps, and as many of redo history
# Release 259c945 could write a dropped file's full path, inside the draft's folder, into a design.
_PATH_INTO_DRAFT_FOLDER = re.compile(r'"[^"\n]*\.ncg-[0-9a-f]{16}(?:/|\\\\)')


@dataclass(eq=False)
class DesignFile:
    """The file that a design belongs to, as it was last opened or saved.

    name: the file's name or, unless `is_named`, only a name to propose when the design is first saved.
    text: the text that counts as unedited. It is None if there is no other copy of the design.
    stamp: the hash of the file on disk, or None if the design has never been saved.
    """

    name: str | None
    text: str | None
    stamp: str | None = None
    is_named: bool = False


class Version(NamedTuple):
    """One step of the undo history. All steps of the same file share one `DesignFile`."""

    text: str
    choices: Choices
    file: DesignFile

    @classmethod
    def of_own_text(cls, text: str, file: DesignFile) -> Self:
        """Return a version in which every value counts as one that the user has set."""
        with suppress(InputError):
            return cls(text, Choices.of_everything(shown_tables(text)), file)
        return cls(text, Choices(), file)


@dataclass
class Document:
    """The present version of a design, and the versions that Undo and Redo lead to, each with the nearest last.

    A gesture is one drag, or all that is typed until a field is left. Each of its edits replaces the one before, so the
    whole gesture is a single step, and the values that it passes through leave no trace.
    """

    now: Version
    past: list[Version] = field(default_factory=list)
    future: list[Version] = field(default_factory=list)
    _gesture: object = None
    _before_gesture: tuple[Version, list[Version], list[Version]] | None = None

    @property
    def has_unsaved_edits(self) -> bool:
        return self.now.text != self.now.file.text

    def begin_edit(self, gesture: object) -> None:
        """Prepare for an edit. If it continues the last edit's gesture, go back to where that gesture began."""
        if gesture is not None and gesture == self._gesture and self._before_gesture:
            self.now, self.past, self.future = self._before_gesture
        self._gesture, self._before_gesture = gesture, (self.now, self.past, self.future)

    def end_gesture(self) -> None:
        self._gesture = None

    def advance(self, version: Version) -> None:
        """Make a version the present one. It is a step of the history only if its text or its file is another."""
        if version.text != self.now.text or version.file is not self.now.file:
            self.past, self.future = [*self.past, self.now][-_MAX_UNDO_STEPS:], []
        self.now = version

    def undo(self) -> None:
        self.end_gesture()
        if self.past:
            self.now, self.past, self.future = self.past[-1], self.past[:-1], [*self.future, self.now]

    def redo(self) -> None:
        self.end_gesture()
        if self.future:
            self.now, self.past, self.future = self.future[-1], [*self.past, self.now], self.future[:-1]

    def as_draft(self) -> dict[str, Any]:
        """Return the document as JSON data, with as much of its history as can be written quickly.

        Each step is [text, index into "files", choices]. The present version's file is the first, and is also "file".
        """
        max_steps = _MAX_DRAFT_HISTORY // (len(self.now.text) + 1)
        past, future = (steps[max(len(steps) - max_steps, 0) :] for steps in (self.past, self.future))
        files = list(dict.fromkeys(version.file for version in (self.now, *past, *future)))
        entries = [{"name": f.name, "text": f.text, "stamp": f.stamp, "isNamed": f.is_named} for f in files]
        steps = {
            name: [[version.text, files.index(version.file), vars(version.choices)] for version in versions]
            for name, versions in (("past", past), ("future", future))
        }
        return {
            "text": self.now.text,
            "choices": asdict(self.now.choices),
            "file": entries[0],
            "files": entries,
            "steps": steps,
        }

    @classmethod
    def from_draft(cls, draft: dict[str, Any]) -> Self:
        """Return the document that a draft holds.

        A draft of release 259c945 has no choices, so all of its values count as the user's.
        """
        files = [
            DesignFile(entry["name"], entry["text"], entry["stamp"], bool(entry.get("isNamed")))
            for entry in draft["files"]
        ]

        def version(text: str, file_index: int, choices: dict[str, Any] | None = None) -> Version:
            if choices is None:
                return Version.of_own_text(_PATH_INTO_DRAFT_FOLDER.sub('"', text), files[file_index])
            return Version(text, Choices(**choices), files[file_index])

        past, future = ([version(*step) for step in draft["steps"][name]] for name in ("past", "future"))
        return cls(version(draft["text"], 0, draft.get("choices")), past, future)
