"""The first and last steps that the commands share."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..export.folder import write_folder
from ..export.tables import json_text
from ..model.pair import Pair
from ..model.train import Train


def deliver(folder: Path, files: dict[str, bytes], data: dict[str, Any], name: str = "report.json") -> dict[str, Any]:
    """Write the files with the report that lists them, and return that report."""
    data = data | {"files": [*files, name]}
    write_folder(folder, files | {name: json_text(data).encode()})
    return data


def train_of(gears: Pair | Train) -> Train:
    if not isinstance(gears, Pair | Train):
        raise InputError(
            f"expected a Pair or a Train, not a {type(gears).__name__}; read a design file with ncg_cad.load"
        )
    return gears._train
