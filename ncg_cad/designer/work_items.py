"""The slow work, which runs in other processes. Each task yields messages for the page as it goes."""

import io
import secrets
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ncg_cad.advice.budget import NO_ADVICE
from ncg_cad.api.analyze import analyze
from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.jobs import train_job
from ncg_cad.api.load_rating import rated_load
from ncg_cad.api.train import Train
from ncg_cad.base.errors import DesignError, NcgError
from ncg_cad.base.file_names import safe_file_name
from ncg_cad.base.finding_messages import CONTACT_FINDING_CODES
from ncg_cad.base.findings import Finding

from . import previews, scenes
from .essentials import manufacturing_process
from .recipes import BLANK_DESIGN

Message = dict[str, Any]
DOWNLOAD_FORMATS = ("3mf", "stl", "step", "dxf", "pdf", "sheet", "report")


def warm_up() -> None:
    """The first check in a process takes several times as long as any other."""
    list(
        check(Design.parse(BLANK_DESIGN.replace('"circle"', '"ellipse", eccentricity = 0.2'), Path("gears.toml")), None)
    )


def sketch(design: Design) -> Iterator[Message]:
    try:
        scene = scenes.sketch_scene(design.build_train(NO_ADVICE), design.tables)
    except NcgError:
        return  # the check gives the reason
    yield {"is": "sketch", **scene}


def check(design: Design, view: str | None) -> Iterator[Message]:
    """The teeth and the verdict first. The search for advice takes longer, and follows."""
    try:
        train = design.build_train(NO_ADVICE)
        scene = scenes.scene_with_teeth(train, design.tables) | scenes.verdict_entries(train.report())
        needs_advice = any(finding.remedies or finding.code in CONTACT_FINDING_CODES for finding in _findings(train))
        yield {"is": "checked", "searching": needs_advice, **scene}
        if view == "solid":
            yield {"is": "solids", "parts": scenes.solid_meshes(train)}
        if view == "parts":
            yield {"is": "layout", **_layout_message(train, design)}
    except NcgError as error:
        needs_advice = isinstance(error, DesignError) or bool(error.ideas)
        yield {"is": "refused", "searching": needs_advice, "reason": str(error)}
    if needs_advice:
        yield {"is": "advice", **_advice_message(design)}


def _layout_message(train: Train, design: Design) -> Message:
    try:
        return {"sheets": previews.layout_preview(train, manufacturing_process(design.tables))}
    except NcgError as error:
        return {"sheets": [], "reason": str(error)}


def preview_file(path: Path) -> Iterator[Message]:
    yield {"is": "peeked", **previews.dropped_file_preview(path)}


def _findings(train: Train) -> list[Finding]:
    return [*train_job(train).machine.findings, *rated_load(train_job(train)).findings]


def _advice_message(design: Design) -> Message:
    try:
        findings = _findings(design.build_train())
        advice = {str(way.settings): way.entry() for finding in findings for way in finding.advice}
        otherwise = (
            "" if advice else next((finding.no_advice_note for finding in findings if finding.no_advice_note), "")
        )
        return {"advice": list(advice.values()), "otherwise": otherwise}
    except NcgError as error:
        return {"advice": [way.entry() for way in error.advice], "otherwise": error.otherwise}


def download(design: Design, kind: str, scratch: Path) -> Iterator[Message]:
    """What `ncg build --format` writes, as one file."""
    yield {"is": "progress", "share": 0, "doing": "Checking the gears"}
    train = design.build_train()
    gears = train.gears if kind == "step" else {}

    def progress(done: int, doing: str) -> Message:
        return {"is": "progress", "share": done / (len(gears) + 2), "doing": doing}

    warnings = train.warnings
    for done, (name, gear) in enumerate(gears.items(), 1):
        yield progress(done, f"Making the solid of {name}")
        gear.solid()
    yield progress(len(gears) + 1, f"Writing {kind.upper()}")
    folder = scratch / secrets.token_hex(4)
    name = safe_file_name(design.name)
    try:
        data = analyze(train).export(folder) if kind == "report" else train.export(folder, [kind])
        wanted = (
            ["report.html"]
            if kind == "report"
            else [own for own in data["files"] if not own.endswith((".json", ".png"))]
        )
        files = {file: (folder / file).read_bytes() for file in wanted}
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    notes = [text for text in data["warnings"] if text not in warnings]
    if len(files) == 1:
        yield {"is": "file", "name": name + Path(wanted[0]).suffix, "notes": notes, "data": files.popitem()[1]}
        return
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for file, content in files.items():
            archive.writestr(file, content)
    yield {"is": "file", "name": f"{name}-{kind}.zip", "notes": notes, "data": stream.getvalue()}
