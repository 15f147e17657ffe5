"""The writing of a download, which runs in a worker process."""

import copy
import io
import tempfile
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ncg_cad.api.analyze import analyze
from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.design_file.tables import tables_with_files
from ncg_cad.base.errors import InputError
from ncg_cad.base.file_names import safe_file_name

from .worker import WorkItem

Message = dict[str, Any]
DOWNLOAD_FORMATS = ("3mf", "stl", "step", "dxf", "pdf", "sheet", "report")


def download_job(design: Design, file_format: str) -> WorkItem:
    """Return the work item that exports a design in one of the DOWNLOAD_FORMATS.

    It may have to wait for its turn. So it takes the design's tables and drawings along, as they are now.
    """
    if file_format not in DOWNLOAD_FORMATS:
        raise InputError(f"there is no such format to download; choose from {', '.join(DOWNLOAD_FORMATS)}")
    contents = [Path(table["file"]).read_bytes() for table in tables_with_files(design.tables)]
    return partial(_download, design, contents, file_format)


def _download(design: Design, contents: list[bytes], file_format: str) -> Iterator[Message]:
    """Yield "progress" messages and then a "file" message. `contents` are those of the files that the design names."""
    with tempfile.TemporaryDirectory() as scratch:
        tables = copy.deepcopy(design.tables)
        for k, (table, content) in enumerate(zip(tables_with_files(tables), contents, strict=True)):
            path = Path(scratch, str(k), Path(table["file"]).name)
            path.parent.mkdir()
            path.write_bytes(content)
            table["file"] = str(path)
        yield from _export(Design(tables, design.path), file_format, Path(scratch, "out"))


def _export(design: Design, file_format: str, folder: Path) -> Iterator[Message]:
    """Yield the progress of an export into `folder`, and then its file.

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
    name = safe_file_name(design.name)
    if file_format == "report":
        report, file_names = analyze(train).export(folder), ["report.html"]
    else:
        report = train.export(folder, [file_format])
        file_names = [file for file in report["files"] if not file.endswith((".json", ".png"))]
    notes = [warning for warning in report["warnings"] if warning not in check_warnings]
    if len(file_names) == 1:
        path = folder / file_names[0]
        yield {"is": "file", "name": name + path.suffix, "notes": notes, "data": path.read_bytes()}
        return
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for file in file_names:
            archive.writestr(file, (folder / file).read_bytes())
    yield {"is": "file", "name": f"{name}-{file_format}.zip", "notes": notes, "data": stream.getvalue()}
