"""The requests of one open page, and the answers to them."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ncg_cad.api.design_file.catalogue import ready_designs
from ncg_cad.api.design_file.reader import Design
from ncg_cad.base.errors import InputError, NcgError, OutputError

from . import downloads, work_items
from .drafts import unsaved_drafts
from .editor import Editor, UnsavedEdits
from .edits.editing import shown_tables
from .edits.making import manufacturing_process
from .edits.typed_text import RefusedText, plain_numbers, read_main_value
from .edits.unfinished_load import what_is_missing
from .form import form_schema
from .worker import InterruptibleWorker
from .workspace import DRAWING_SUFFIXES, ChangedOnDisk

Message = dict[str, Any]


class WorkerGroup:
    """The processes that work for one page. A later page reuses them, since they are slow to start.

    One sketches the pitch curves, and one makes and checks the teeth. The third previews dropped files and sizes the
    gears, and the fourth writes the downloads in turn. Those two start only when they are first needed.
    """

    def __init__(self) -> None:
        # The first argument is the time in seconds for which a work item may run before a newer one interrupts it.
        self.sketch_worker = InterruptibleWorker(0.15, work_items.warm_up)
        self.check_worker = InterruptibleWorker(0.25, work_items.warm_up)
        self.dialog_worker = InterruptibleWorker(0.0)
        self.download_worker = InterruptibleWorker(math.inf)
        self.workers = self.sketch_worker, self.check_worker, self.dialog_worker, self.download_worker
        self.sketch_worker.start()
        self.check_worker.start()


class PageSession:
    """The server's side of one open page. The workers' messages reach that page, as JSON text, through `send`."""

    def __init__(self, editor: Editor, worker_group: WorkerGroup, send: Callable[[str], None]):
        self.editor, self.worker_group = editor, worker_group
        self._data_stamps: dict[str, object] = {}  # of the tables and drawings that the last check has read
        self._shown_file: object = None  # the file of the design that the page was last sent
        self._status = ""
        self._has_warned_of_draft = False
        for worker in worker_group.workers:
            worker.on_message = send

    def handle_request(self, request: Message) -> Message:
        """Carry out the action that `request["do"]` names, and return its answer, which may have an "error".

        After an action that can change the design, the answer has its "state", and the design is checked again. Slow
        work is passed to the workers, whose messages follow later with the request's "id".
        """
        design_actions: dict[str, Callable[[Message], Message | None]] = {
            "begin": self.begin,
            "open": self.open,
            "edit": self.edit,
            "undo": lambda _: self.editor.open_document.undo(),
            "redo": lambda _: self.editor.open_document.redo(),
            "check": lambda _: None,
            "save": lambda _: self.editor.save(request.get("name"), request.get("overwrites")),
            "revert": lambda _: self.editor.take_disk_version(),
        }
        other_actions: dict[str, Callable[[Message], Message | None]] = {
            "watch": self.watch_disk,
            "list": self.list_designs,
            "read": lambda _: {"value": read_main_value(request["name"], request["text"])},
            "peek": self.preview_file,
            "size": self.size,
            "cancel": lambda _: self.worker_group.dialog_worker.submit(request["id"], work_items.nothing),
            "download": self.download,
        }
        answer = _answer_or_error(lambda: (design_actions | other_actions)[request["do"]](request))
        if request.get("do") in tuple(design_actions) and self.editor.document:
            answer = _answer_or_error(lambda: self._state_and_check(request)) | answer
        return {"is": "answer", "id": request.get("id"), "draft": self.editor.draft_folder.path.name, **answer}

    def begin(self, request: Message) -> Message:
        """Open the design that a page begins with, if any, and return all else that it needs as it loads.

        form, ready: the fields of the form, and the ready designs' titles.
        folder: the path of the design's folder.
        """
        return {
            "form": form_schema(),
            "ready": ready_designs(),
            "shape_suffixes": DRAWING_SUFFIXES,
            "folder": str(self.editor.folder),
            **_answer_or_error(lambda: self.editor.resume(request.get("draft"), bool(request.get("is_reload")))),
            **self.list_designs(request),
        }

    def list_designs(self, _: Message) -> Message:
        """Return the names of the folder's designs as "own", and the unsaved "drafts" that no page has open."""
        drafts = [
            {"folder": draft.folder_name, "name": draft.document.now.file.name, "time": draft.time}
            for draft in unsaved_drafts(self.editor.folder)
        ]
        return {"own": self.editor.workspace.design_names(), "drafts": drafts}

    def open(self, request: Message) -> Message:
        return {"notes": self.editor.open(request["source"], request.get("edit"), bool(request.get("discards")))}

    def edit(self, request: Message) -> Message:
        return {"notes": self.editor.edit(request["edit"], request.get("gesture"))}

    def watch_disk(self, request: Message) -> Message:
        """Return the design's state if its file, or a table or a drawing that it uses, has changed on disk."""
        if not self.editor.document:
            return {}
        text = self.editor.document.now.text
        stamps, status = self.editor.workspace.data_stamps(text), self.editor.compare_with_disk()
        changed_names = [name for name, stamp in stamps.items() if self._data_stamps.get(name, stamp) != stamp]
        if status == self._status and not changed_names:
            return {}
        name = self.editor.document.now.file.name
        news = {
            "reopened": f"{name} has changed on disk, and was opened again",
            "changed": f"{name} has changed on disk. Your edits are kept, and Save asks which version you want",
            "missing": f"{name} is no longer on disk. Save writes it again",
        }
        lines = [f"{name} has changed on disk, so the design is checked again" for name in changed_names]
        lines += [news[status]] if status in news and status != self._status else []
        return self._state_and_check(request) | {"news": lines}

    def _state_and_check(self, request: Message) -> Message:
        """Store the draft, have the workers sketch and check the design, and return its "state" for the page.

        tables, making, measures: the parsed text, its manufacturing process, and the sizes and ranges that were typed.
        numbers: the values that have a unit of their own, in their fields' units.
        reason: why no check was started, if the text cannot be parsed or names a file outside the folder.
        unfinished: what a half-filled load still needs.
        is_fresh: whether this is another design than the page has shown so far.
        """
        editor, is_moving = self.editor, bool(request.get("edit") and request["edit"].get("is_moving"))
        self._status = editor.compare_with_disk().replace("reopened", "saved")
        document = editor.open_document
        text, choices, file = document.now
        state: Message = {
            "text": text,
            "name": file.name,
            "is_named": file.is_named,
            "status": self._status,
            "has_unsaved_edits": document.has_unsaved_edits,
            "can_undo": bool(document.past),
            "can_redo": bool(document.future),
            "measures": choices.measures,
            "is_fresh": file is not self._shown_file,
            "tables": None,
        }
        self._shown_file, self._data_stamps = file, editor.workspace.data_stamps(text)
        news = [] if is_moving else self._keep_draft()
        try:
            tables = shown_tables(text, file.name)
            # The round trip turns TOML's dates, NaN and infinity into strings, since JSON cannot hold them.
            state["tables"] = json.loads(json.dumps(tables, default=str), parse_constant=str)
            state |= {"making": manufacturing_process(tables), "unfinished": what_is_missing(tables)}
            state["numbers"] = plain_numbers(tables)
            design = self._design()
        except InputError as error:
            return {"state": state | {"reason": str(error)}, "news": news}
        self.worker_group.sketch_worker.submit(request["id"], partial(work_items.sketch, design))
        check = partial(work_items.check, design, request.get("view"), None if is_moving else choices)
        self.worker_group.check_worker.submit(request["id"], check)
        return {"state": state, "news": news}

    def _keep_draft(self) -> list[str]:
        """Store the draft. Return a warning the first time that this fails."""
        with suppress(OutputError):
            self.editor.keep_draft()
            return []
        has_warned, self._has_warned_of_draft = self._has_warned_of_draft, True
        return (
            [] if has_warned else [f"No draft can be kept in {self.editor.folder}, so a reload would lose your edits"]
        )

    def _design(self) -> Design:
        text, _, file = self.editor.open_document.now
        return self.editor.workspace.parse_design(text, file.name)

    def preview_file(self, request: Message) -> None:
        """Have a worker read a dropped drawing. The preview follows as a "peeked" message."""
        path = self.editor.workspace.data_path(request["file"])
        self.worker_group.dialog_worker.submit(request["id"], partial(work_items.preview_file, path))

    def size(self, request: Message) -> None:
        """Have a worker size the gears for the texts of the "box" fields. The result follows as a "sized" message."""
        sides = [read_main_value("box", text) if text.strip() else None for text in request["box"]]
        within = next((list(side) for side in sides if isinstance(side, tuple)), sides)  # as in "300 x 200"
        within += sides[len(within) :]
        work = partial(work_items.size, self._design(), within, request.get("keep", []))
        self.worker_group.dialog_worker.submit(request["id"], work)

    def download(self, request: Message) -> None:
        """Have a worker export the design in the format `request["kind"]`. The result follows as a "file" message."""
        self.worker_group.download_worker.submit(request["id"], downloads.download_job(self._design(), request["kind"]))


def _answer_or_error(action: Callable[[], Message | None]) -> Message:
    """Return an action's answer, or its "error" with whatever the page needs in order to offer a way on."""
    try:
        return action() or {}
    except RefusedText as error:
        return {"error": str(error), "options": error.options}
    except ChangedOnDisk as error:
        return {"error": str(error), "conflict": error.stamp}
    except UnsavedEdits as error:
        return {"error": str(error), "unsaved": True}
    except NcgError as error:
        return {"error": str(error)}
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, OSError) as error:
        return {"error": f"that could not be done: {error!r}; check the design file, and try again"}
