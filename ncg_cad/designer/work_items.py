"""The designer's slow work, which runs in worker processes.

Each work item is a generator that yields messages for the page as it goes. A message's "is" entry names its type.
"""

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
    """Check a pair of ellipses and discard the result, since a process's first check is several times slower."""
    text = BLANK_DESIGN.replace('"circle"', '"ellipse", eccentricity = 0.2')
    list(check(Design.parse(text, Path("gears.toml")), view=None))


def sketch(design: Design) -> Iterator[Message]:
    """Yield a "sketch" message with the design's pitch curves and their motion, or nothing if they cannot be solved."""
    try:
        scene = scenes.sketch_scene(design.build_train(NO_ADVICE), design.tables)
    except NcgError:
        return  # `check` meets the same error, and reports it
    yield {"is": "sketch", **scene}


def check(design: Design, view: str | None) -> Iterator[Message]:
    """Make and check a design's gears, and yield each result as soon as it is known.

    The first message is "checked", with the teeth and the verdict, or "refused". Then come the "solids" if the page's
    `view` is "solid", or the "layout" if it is "parts". The "advice" for any fault comes last, since it takes longest.
    """
    try:
        train = design.build_train(NO_ADVICE)
        scene = scenes.scene_with_teeth(train, design.tables) | scenes.verdict_entries(train.report())
        needs_advice = any(finding.remedies or finding.code in CONTACT_FINDING_CODES for finding in _findings(train))
        yield {"is": "checked", "searching": needs_advice, **scene}
        if view == "solid":
            yield {"is": "solids", **scenes.solid_entries(train)}
        if view == "parts":
            yield {"is": "layout", **_layout_message(train, design)}
    except NcgError as error:
        needs_advice = isinstance(error, DesignError) or bool(error.ideas)
        yield {"is": "refused", "searching": needs_advice, "reason": str(error)}
    if needs_advice:
        yield {"is": "advice", **_advice_message(design)}


def _layout_message(train: Train, design: Design) -> Message:
    """Return the cutting sheets or the printer's plates as "sheets", or the "reason" why there are none."""
    try:
        return {"sheets": previews.layout_preview(train, manufacturing_process(design.tables))}
    except NcgError as error:
        return {"sheets": [], "reason": str(error)}


def preview_file(path: Path) -> Iterator[Message]:
    """Yield a "peeked" message with the shape that is read from a dropped drawing."""
    yield {"is": "peeked", **previews.dropped_file_preview(path)}


def _findings(train: Train) -> list[Finding]:
    """Return the findings about a train's gears, followed by those about its load and its making."""
    job = train_job(train)
    return [*job.machine.findings, *rated_load(job).findings, *job.making_findings()]


def _advice_message(design: Design) -> Message:
    """Build the design again with the search for advice switched on, and return the "advice" without duplicates.

    The text under "otherwise" is a refusal's other way out, or a finding's note on why no advice was found.
    """
    try:
        findings = _findings(design.build_train())
        entries = {str(advice.settings): advice.entry() for finding in findings for advice in finding.advice}
        otherwise = (
            "" if entries else next((finding.no_advice_note for finding in findings if finding.no_advice_note), "")
        )
        return {"advice": list(entries.values()), "otherwise": otherwise}
    except NcgError as error:
        return {"advice": [advice.entry() for advice in error.advice], "otherwise": error.otherwise}


def download(design: Design, file_format: str, scratch_folder: Path) -> Iterator[Message]:
    """Export a design in one of the DOWNLOAD_FORMATS, and yield "progress" messages and then a "file" message.

    That file is what `ncg build --format` writes, or the page that `ncg analyze` writes. Several files are put into one
    ZIP archive. The message's "notes" are the warnings that arose only in the export.
    """
    yield {"is": "progress", "share": 0, "doing": "Checking the gears"}
    train = design.build_train()
    solid_gears = train.gears if file_format == "step" else {}

    def progress(steps_done: int, description: str) -> Message:
        return {"is": "progress", "share": steps_done / (len(solid_gears) + 2), "doing": description}

    check_warnings = train.warnings
    # The solids are made one by one before the export, so that the page can show the progress.
    for steps_done, (gear_name, gear) in enumerate(solid_gears.items(), 1):
        yield progress(steps_done, f"Making the solid of {gear_name}")
        gear.solid()
    yield progress(len(solid_gears) + 1, f"Writing {file_format.upper()}")
    folder = scratch_folder / secrets.token_hex(4)
    name = safe_file_name(design.name)
    try:
        report = analyze(train).export(folder) if file_format == "report" else train.export(folder, [file_format])
        file_names = (
            ["report.html"]
            if file_format == "report"
            else [file for file in report["files"] if not file.endswith((".json", ".png"))]
        )
        files = {file: (folder / file).read_bytes() for file in file_names}
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    notes = [warning for warning in report["warnings"] if warning not in check_warnings]
    if len(files) == 1:
        yield {"is": "file", "name": name + Path(file_names[0]).suffix, "notes": notes, "data": files.popitem()[1]}
        return
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for file, content in files.items():
            archive.writestr(file, content)
    yield {"is": "file", "name": f"{name}-{file_format}.zip", "notes": notes, "data": stream.getvalue()}
