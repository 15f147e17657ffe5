"""The last step of every command that writes."""

from pathlib import Path
from typing import Any

from ncg_cad.output.formats.folder import write_folder
from ncg_cad.output.formats.tables import json_text


def write_with_report(
    folder: Path, files: dict[str, bytes], data: dict[str, Any], name: str = "report.json"
) -> dict[str, Any]:
    """Write the files with the report that lists them, and return that report."""
    data = data | {"files": [*files, name]}
    write_folder(folder, files | {name: json_text(data).encode()})
    return data
