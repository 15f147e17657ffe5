"""The design that is being worked on, with its history, kept so that a reload or a crash loses nothing.

It lies among the dropped files, in the workspace's hidden folder. A folder that a designer has left is taken over by
the next one that is started on the same design.
"""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from ncg_cad.output.formats.folder import write_folder

_DRAFT_FILE_NAME = "draft"  # which no dropped file can have, for want of a suffix


def save_draft(room: Path, first: str | None, draft: dict[str, Any]) -> None:
    write_folder(room, {_DRAFT_FILE_NAME: json.dumps(draft | {"first": first, "process": os.getpid()}).encode()})


def load_draft(room: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        draft = json.loads((room / _DRAFT_FILE_NAME).read_bytes())
        return draft if isinstance(draft, dict) and isinstance(draft.get("file"), dict) else None
    return None


def has_unsaved_draft(room: Path) -> bool:
    draft = load_draft(room)
    return draft is not None and draft.get("text") != draft["file"].get("text")


def recover_draft(room: Path, first: str | None) -> None:
    """The newest unsaved draft of that design whose designer has stopped."""
    with suppress(OSError):
        others = sorted(room.parent.glob(f".ncg-*/{_DRAFT_FILE_NAME}"), key=lambda path: -path.stat().st_mtime)
        for other in (path.parent for path in others if not path.parent.is_symlink()):
            if (draft := load_draft(other)) and draft.get("first") == first and not _is_running(draft.get("process")):
                if has_unsaved_draft(other):
                    other.rename(room)
                    return save_draft(room, first, draft)
                shutil.rmtree(other)
    return None


def _is_running(process: object) -> bool:
    """On Windows, asking would end it."""
    if not isinstance(process, int) or process == os.getpid() or os.name != "posix":
        return False
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
