"""Write a command's files together with its report. This is the last step of each command that has both."""

from pathlib import Path
from typing import Any

from ncg_cad.output.formats.folder import write_folder
from ncg_cad.output.formats.tables import json_text


def write_with_report(
    folder: Path, files: dict[str, bytes], report: dict[str, Any], report_name: str = "report.json"
) -> dict[str, Any]:
    """Write the files and the report into a folder, and return the report with the list of all those files added."""
    report = report | {"files": [*files, report_name]}
    write_folder(folder, files | {report_name: json_text(report).encode()})
    return report
