"""The ready designs in `assemblies/`, which `ncg new` and the designer offer."""

import re
from pathlib import Path

from ncg_cad.base.errors import InputError, did_you_mean, short_repr

_PACKAGE = Path(__file__).resolve().parents[2]
# An installed wheel has the designs inside the package, and a checkout has them beside it.
_DESIGNS_FOLDER = next(
    (path for path in (_PACKAGE / "assemblies", _PACKAGE.parent / "assemblies") if path.is_dir()), _PACKAGE
)


def ready_designs() -> dict[str, str]:
    """Return the name of each ready design, with the first line of its opening comment."""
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
    """Return the contents of a ready design's files by name: the design first, and then its tables and drawings."""
    path = ready_design_path(name)
    text = path.read_text(encoding="utf-8")
    return {
        file: (_DESIGNS_FOLDER / file).read_bytes() for file in (path.name, *re.findall(r'\bfile = "([^"]+)"', text))
    }
