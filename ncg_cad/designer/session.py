"""One open page: its requests, and the answers to them. The page holds the design's text and its history."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ncg_cad.api.design_file.catalogue import ready_design_files, ready_designs
from ncg_cad.api.design_file.reader import Design
from ncg_cad.base.errors import InputError, NcgError
from ncg_cad.reading.text import decode_text

from . import drafts, work_items
from .editing import apply_edit
from .essentials import manufacturing_process
from .form import form_schema
from .recipes import BLANK_DESIGN
from .rewriting import rewrite_toml
from .worker import InterruptibleWorker
from .workspace import ChangedOnDisk, Workspace, tables_with_files

Message = dict[str, Any]


class WorkerGroup:
    """The processes that work for one page. The next page takes them over, as they are slow to start."""

    def __init__(self) -> None:
        self.sketch_worker = InterruptibleWorker(0.15, work_items.warm_up)
        self.check_worker = InterruptibleWorker(0.25, work_items.warm_up)
        self.file_worker = InterruptibleWorker(0.0)
        self.workers = self.sketch_worker, self.check_worker, self.file_worker
        self.sketch_worker.start()
        self.check_worker.start()


class PageSession:
    def __init__(self, workspace: Workspace, crew: WorkerGroup, send: Callable[[str], None]):
        self.workspace, self.worker_group = workspace, crew
        for lane in crew.workers:
            lane.on_message = send

    def handle_request(self, request: Message) -> Message:
        """At once. What takes longer follows from the lanes, with the same "id"."""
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
            answer = {"error": f"that could not be done: {error!r}"}
        return {"is": "answer", "id": request.get("id"), **answer}

    def initial_state(self, _: Message) -> Message:
        first = self.workspace.initial_design
        return {
            "form": form_schema(),
            "ready": ready_designs(),
            "own": self.workspace.design_names(),
            "blank": BLANK_DESIGN,
            "folder": str(self.workspace.folder),
            "waiting_room": self.workspace.staging_folder.name,
            "file": first and self.workspace.open(first),
            "draft": drafts.load_draft(self.workspace.staging_folder),
        }

    def open(self, request: Message) -> Message:
        """One of the folder's designs, a ready one, or one that was dropped with files that are now `renamed`."""
        if "own" in request:
            return self.workspace.open(request["own"])
        if "ready" in request:
            (name, data), *others = ready_design_files(request["ready"]).items()
            text = decode_text(data, Path(name))[0]
            renamed = {own: self.workspace.stage_file(own, table) for own, table in others}
        else:
            name = request["name"]
            text = request["text"]
            renamed = request["renamed"]
        with suppress(InputError):  # a dropped design opens even if it is not valid
            tables = Design.parse(text, Path(name)).tables
            for pitch in tables_with_files(tables):
                pitch["file"] = renamed.get(Path(pitch["file"].replace("\\", "/")).name, pitch["file"])
            text = text if tables == Design.parse(text, Path(name)).tables else rewrite_toml(text, tables)
        return {"name": name, "text": text, "stamp": None}

    def edit(self, request: Message) -> Message:
        text = request["text"]
        path = Path(request.get("name") or "the design")
        try:
            before = Design.parse(text, path)
        except InputError as error:
            return {"text": text, "tables": None, "reason": str(error)}
        text = apply_edit(before, text, request.get("edit") or {})
        tables = json.loads(json.dumps(Design.parse(text, path).tables, default=str), parse_constant=str)
        try:
            design = self.workspace.parse_design(text, request.get("name"))
        except InputError as error:
            return {"text": text, "tables": tables, "reason": str(error)}
        self.worker_group.sketch_worker.submit(request["id"], partial(work_items.sketch, design))
        self.worker_group.check_worker.submit(request["id"], partial(work_items.check, design, request.get("view")))
        return {"text": text, "tables": tables, "making": manufacturing_process(tables)}

    def preview_file(self, request: Message) -> Message:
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
        design = self.workspace.parse_design(request["text"], request.get("name"))
        kind = request["kind"]
        if kind not in work_items.DOWNLOAD_FORMATS:
            raise InputError(f"choose from {', '.join(work_items.DOWNLOAD_FORMATS)}")
        self.worker_group.file_worker.submit(
            request["id"], partial(work_items.download, design, kind, self.workspace.staging_folder)
        )
        return {}
