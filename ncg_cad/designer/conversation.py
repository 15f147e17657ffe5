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

from . import drafts, work
from .editing import edited
from .essentials import making
from .form import form
from .lane import Lane
from .recipes import BLANK
from .rewriting import rewritten
from .workspace import ChangedOnDisk, Workspace, curves_from_files

Message = dict[str, Any]


class Crew:
    """The processes that work for one page. The next page takes them over, as they are slow to start."""

    def __init__(self) -> None:
        self.sketching, self.checking = Lane(0.15, work.warm_up), Lane(0.25, work.warm_up)
        self.writing = Lane(0.0)
        self.lanes = self.sketching, self.checking, self.writing
        self.sketching.start()
        self.checking.start()


class Conversation:
    def __init__(self, workspace: Workspace, crew: Crew, send: Callable[[str], None]):
        self.workspace, self.crew = workspace, crew
        for lane in crew.lanes:
            lane.deliver = send

    def answer(self, request: Message) -> Message:
        """At once. What takes longer follows from the lanes, with the same "id"."""
        actions = {
            "begin": self.begin,
            "open": self.open,
            "edit": self.edit,
            "save": self.save,
            "download": self.download,
            "peek": self.peek,
            "keep": self.keep,
        }
        try:
            answer = actions[request["do"]](request)
        except NcgError as error:
            answer = {"error": str(error), "conflict": isinstance(error, ChangedOnDisk)}
        except (LookupError, TypeError, ValueError, AttributeError, OSError) as error:
            answer = {"error": f"that could not be done: {error!r}"}
        return {"is": "answer", "id": request.get("id"), **answer}

    def begin(self, _: Message) -> Message:
        first = self.workspace.first
        return {
            "form": form(),
            "ready": ready_designs(),
            "own": self.workspace.designs(),
            "blank": BLANK,
            "folder": str(self.workspace.folder),
            "waiting_room": self.workspace.waiting_room.name,
            "file": first and self.workspace.open(first),
            "draft": drafts.kept(self.workspace.waiting_room),
        }

    def open(self, request: Message) -> Message:
        """One of the folder's designs, a ready one, or one that was dropped with files that are now `renamed`."""
        if "own" in request:
            return self.workspace.open(request["own"])
        if "ready" in request:
            (name, data), *others = ready_design_files(request["ready"]).items()
            text, renamed = (
                decode_text(data, Path(name))[0],
                {own: self.workspace.take(own, table) for own, table in others},
            )
        else:
            name, text, renamed = request["name"], request["text"], request["renamed"]
        with suppress(InputError):  # a dropped design opens even if it is not valid
            tables = Design.parse(text, Path(name)).tables
            for pitch in curves_from_files(tables):
                pitch["file"] = renamed.get(Path(pitch["file"].replace("\\", "/")).name, pitch["file"])
            text = text if tables == Design.parse(text, Path(name)).tables else rewritten(text, tables)
        return {"name": name, "text": text, "stamp": None}

    def edit(self, request: Message) -> Message:
        text, path = request["text"], Path(request.get("name") or "the design")
        try:
            before = Design.parse(text, path)
        except InputError as error:
            return {"text": text, "tables": None, "reason": str(error)}
        text = edited(before, text, request.get("edit") or {})
        tables = json.loads(json.dumps(Design.parse(text, path).tables, default=str), parse_constant=str)
        try:
            design = self.workspace.design(text, request.get("name"))
        except InputError as error:
            return {"text": text, "tables": tables, "reason": str(error)}
        self.crew.sketching.submit(request["id"], partial(work.sketch, design))
        self.crew.checking.submit(request["id"], partial(work.check, design, request.get("view")))
        return {"text": text, "tables": tables, "making": making(tables)}

    def peek(self, request: Message) -> Message:
        self.crew.writing.submit(request["id"], partial(work.peek, self.workspace.data_path(request["file"])))
        return {}

    def keep(self, request: Message) -> Message:
        drafts.keep(self.workspace.waiting_room, self.workspace.first, request["draft"])
        return {}

    def save(self, request: Message) -> Message:
        return self.workspace.save(request["name"], request["text"], request["stamp"])

    def download(self, request: Message) -> Message:
        design, kind = self.workspace.design(request["text"], request.get("name")), request["kind"]
        if kind not in work.DOWNLOADS:
            raise InputError(f"choose from {', '.join(work.DOWNLOADS)}")
        self.crew.writing.submit(request["id"], partial(work.download, design, kind, self.workspace.waiting_room))
        return {}
