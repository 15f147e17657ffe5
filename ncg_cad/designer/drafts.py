"""The draft: the design that is being edited and its undo history, stored so that a reload or a crash loses nothing.

The draft is a JSON file in the workspace's hidden staging folder, beside the dropped files. Its "text" is the design as
it is now, and its "file" has the text as it was last opened or saved. If a designer stops with unsaved edits, the next
designer that is started on the same design takes over its staging folder.
"""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from ncg_cad.output.formats.folder import write_folder

_DRAFT_FILE_NAME = "draft"  # no dropped file can have this name, since it has no suffix


def save_draft(staging_folder: Path, initial_design: str | None, draft: dict[str, Any]) -> None:
    """Store the page's draft, with this process's id and the name of the design that the designer was started on."""
    write_folder(
        staging_folder,
        {_DRAFT_FILE_NAME: json.dumps(draft | {"first": initial_design, "process": os.getpid()}).encode()},
    )


def load_draft(staging_folder: Path) -> dict[str, Any] | None:
    """Return the draft in a staging folder, or None if there is none or it cannot be read."""
    with suppress(OSError, ValueError):
        draft = json.loads((staging_folder / _DRAFT_FILE_NAME).read_bytes())
        return draft if isinstance(draft, dict) and isinstance(draft.get("file"), dict) else None
    return None


def has_unsaved_draft(staging_folder: Path) -> bool:
    """Return whether the folder has a draft whose text differs from the text that was last opened or saved."""
    draft = load_draft(staging_folder)
    return draft is not None and draft.get("text") != draft["file"].get("text")


def recover_draft(staging_folder: Path, initial_design: str | None) -> None:
    """Take over the newest unsaved draft that a stopped designer has left for the same design, if there is one.

    That draft's folder is renamed to `staging_folder`. Newer abandoned folders with no unsaved edits are deleted.
    """
    with suppress(OSError):
        draft_paths = sorted(
            staging_folder.parent.glob(f".ncg-*/{_DRAFT_FILE_NAME}"), key=lambda path: -path.stat().st_mtime
        )
        for path in draft_paths:
            folder = path.parent
            if folder.is_symlink() or not (draft := load_draft(folder)):
                continue
            if draft.get("first") != initial_design or _is_running(draft.get("process")):
                continue
            if has_unsaved_draft(folder):
                folder.rename(staging_folder)
                return save_draft(staging_folder, initial_design, draft)
            shutil.rmtree(folder)
    return None


def _is_running(process_id: object) -> bool:
    """Return whether another process with this id is running.

    On Windows the answer is always False, because the test with `os.kill` would end the process there.
    """
    if not isinstance(process_id, int) or process_id == os.getpid() or os.name != "posix":
        return False
    try:
        os.kill(process_id, 0)  # signal 0 only tests whether the process exists
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
