"""The ready designs."""

import re
from pathlib import Path

from ncg_cad.base.errors import InputError, did_you_mean, short_repr

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries them inside the package, and a checkout beside it.
_DESIGNS_FOLDER = next(
    (path for path in (_PACKAGE / "assemblies", _PACKAGE.parent / "assemblies") if path.is_dir()), _PACKAGE
)


def ready_designs() -> dict[str, str]:
    """Each one's name and the first line of its comment."""
    files = sorted(_DESIGNS_FOLDER.glob("*.toml"))
    return {path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for path in files}


def ready_design_path(name: str) -> Path:
    name = name.removesuffix(".toml")
    if name not in ready_designs():
        raise InputError(f"there is no ready design {short_repr(name)}; {did_you_mean(name, ready_designs())}")
    return _DESIGNS_FOLDER / f"{name}.toml"


def ready_picture_path(name: str) -> Path:
    return _DESIGNS_FOLDER / "pictures" / f"{name}.png"


def ready_design_files(name: str) -> dict[str, bytes]:
    """A ready design, and then the tables and drawings that it names."""
    path = ready_design_path(name)
    text = path.read_text(encoding="utf-8")
    return {
        file: (_DESIGNS_FOLDER / file).read_bytes() for file in (path.name, *re.findall(r'\bfile = "([^"]+)"', text))
    }
