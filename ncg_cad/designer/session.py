"""The requests of one open page, and the answers to them.

The page holds the design's text and its undo history, and sends the text with each request that needs it.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ncg_cad.api.design_file.catalogue import ready_design_files, ready_designs
from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.design_file.rewriting import rewrite_toml
from ncg_cad.api.design_file.tables import tables_with_files
from ncg_cad.base.errors import InputError, NcgError
from ncg_cad.reading.text import decode_text

from . import drafts, work_items
from .editing import apply_edit
from .essentials import manufacturing_process
from .form import form_schema
from .recipes import BLANK_DESIGN
from .worker import InterruptibleWorker
from .workspace import DRAWING_SUFFIXES, ChangedOnDisk, Workspace

Message = dict[str, Any]


class WorkerGroup:
    """The three processes that work for one page. A later page reuses them, since they are slow to start.

    One sketches the pitch curves, and one makes and checks the teeth. The third previews dropped files and writes
    downloads, and starts only when it is first needed.
    """

    def __init__(self) -> None:
        # The first argument is the time in seconds for which a work item may run before a newer one interrupts it.
        self.sketch_worker = InterruptibleWorker(0.15, work_items.warm_up)
        self.check_worker = InterruptibleWorker(0.25, work_items.warm_up)
        self.file_worker = InterruptibleWorker(0.0)
        self.workers = self.sketch_worker, self.check_worker, self.file_worker
        self.sketch_worker.start()
        self.check_worker.start()


class PageSession:
    """The server's side of one open page. The workers' messages reach that page, as JSON text, through `send`."""

    def __init__(self, workspace: Workspace, worker_group: WorkerGroup, send: Callable[[str], None]):
        self.workspace, self.worker_group = workspace, worker_group
        for worker in worker_group.workers:
            worker.on_message = send

    def handle_request(self, request: Message) -> Message:
        """Carry out the action that `request["do"]` names, and return the immediate answer, or one with an "error".

        Slow work is passed to the workers, whose messages follow later with the request's "id".
        """
        actions = {
            "begin": self.initial_state,
            "open": self.open,
            "edit": self.edit,
            "save": self.save,
            "download": self.download,
            "peek": self.preview_file,
            "keep": self.save_draft,
        }
        try:
            answer = actions[request["do"]](request)
        except NcgError as error:
            answer = {"error": str(error), "conflict": isinstance(error, ChangedOnDisk)}
        except (LookupError, TypeError, ValueError, AttributeError, OSError) as error:
            answer = {"error": f"that could not be done: {error!r}; check the design file, and try again"}
        return {"is": "answer", "id": request.get("id"), **answer}

    def initial_state(self, _: Message) -> Message:
        """Return all that a page needs as it loads.

        form: the fields of the form.
        ready, own, blank: the ready designs' titles, the names of the folder's designs, and the text of a new design.
        folder, waiting_room: the path of the design's folder, and the name of the staging folder inside it.
        file, draft: the design that the command was given, and the stored draft. Either may be None.
        """
        initial_design = self.workspace.initial_design
        return {
            "form": form_schema(),
            "ready": ready_designs(),
            "own": self.workspace.design_names(),
            "blank": BLANK_DESIGN,
            "shape_suffixes": DRAWING_SUFFIXES,
            "folder": str(self.workspace.folder),
            "waiting_room": self.workspace.staging_folder.name,
            "file": initial_design and self.workspace.open(initial_design),
            "draft": drafts.load_draft(self.workspace.staging_folder),
        }

    def open(self, request: Message) -> Message:
        """Return the "name", the "text" and the "stamp" of a design, as `Workspace.open` does.

        The request names a design in the folder under "own", or a ready design under "ready". Otherwise it has the
        "name" and "text" of a dropped design, and under "renamed" the staged name of each file dropped with it.
        The text of a ready or dropped design is changed to refer to its files by their staged names.
        """
        if "own" in request:
            return self.workspace.open(request["own"])
        if "ready" in request:
            (name, data), *data_files = ready_design_files(request["ready"]).items()
            text = decode_text(data, Path(name))[0]
            staged_names = {file: self.workspace.stage_file(file, content) for file, content in data_files}
        else:
            name = request["name"]
            text = request["text"]
            staged_names = request["renamed"]
        with suppress(InputError):  # a dropped design opens even if it is not valid
            tables = Design.parse(text, Path(name)).tables
            for table in tables_with_files(tables):
                table["file"] = staged_names.get(Path(table["file"].replace("\\", "/")).name, table["file"])
            text = text if tables == Design.parse(text, Path(name)).tables else rewrite_toml(text, tables)
        return {"name": name, "text": text, "stamp": None}

    def edit(self, request: Message) -> Message:
        """Apply the request's "edit", if any, to its "text", and have the workers sketch and check the result.

        Return the new "text", its "tables", and its manufacturing process as "making". If the text cannot be parsed, or
        names a file outside the folder, no work is started and the answer gives the "reason".
        """
        text = request["text"]
        path = Path(request.get("name") or "the design")
        try:
            old_design = Design.parse(text, path)
        except InputError as error:
            return {"text": text, "tables": None, "reason": str(error)}
        text = apply_edit(old_design, text, request.get("edit") or {})
        # The round trip turns TOML's dates, NaN and infinity into strings, since JSON cannot hold them.
        tables = json.loads(json.dumps(Design.parse(text, path).tables, default=str), parse_constant=str)
        try:
            design = self.workspace.parse_design(text, request.get("name"))
        except InputError as error:
            return {"text": text, "tables": tables, "reason": str(error)}
        self.worker_group.sketch_worker.submit(request["id"], partial(work_items.sketch, design))
        self.worker_group.check_worker.submit(request["id"], partial(work_items.check, design, request.get("view")))
        return {"text": text, "tables": tables, "making": manufacturing_process(tables)}

    def preview_file(self, request: Message) -> Message:
        """Have a worker read a dropped drawing. The preview follows as a "peeked" message."""
        self.worker_group.file_worker.submit(
            request["id"], partial(work_items.preview_file, self.workspace.data_path(request["file"]))
        )
        return {}

    def save_draft(self, request: Message) -> Message:
        drafts.save_draft(self.workspace.staging_folder, self.workspace.initial_design, request["draft"])
        return {}

    def save(self, request: Message) -> Message:
        return self.workspace.save(request["name"], request["text"], request["stamp"])

    def download(self, request: Message) -> Message:
        """Have a worker export the design in the format `request["kind"]`. The result follows as a "file" message."""
        design = self.workspace.parse_design(request["text"], request.get("name"))
        file_format = request["kind"]
        if file_format not in work_items.DOWNLOAD_FORMATS:
            raise InputError(
                f"there is no such format to download; choose from {', '.join(work_items.DOWNLOAD_FORMATS)}"
            )
        self.worker_group.file_worker.submit(
            request["id"], partial(work_items.download, design, file_format, self.workspace.staging_folder)
        )
        return {}
