"""The direction of imports, and the names that are promised."""

import ast
from pathlib import Path

import ncg_cad as ncg

PACKAGE = Path(ncg.__file__).parent
# A module may import from its own layer and from those after it.
LAYERS = (
    "__main__ plugin cli commands report design export simulation cad strength analysis model blanks body check teeth "
    "splines pitch files pose parallel spec names palette polylines numeric limits errors advice"
)


def imports(path):
    """Absolute names, apart from those that only the type checker sees."""
    tree, package = ast.parse(path.read_text(encoding="utf-8")), path.relative_to(PACKAGE.parent).parts[:-1]
    tree.body = [
        node for node in tree.body if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = list(package[: len(package) - node.level + 1]) if node.level else []
            yield from (base + (node.module.split(".") if node.module else []) + [alias.name] for alias in node.names)


def modules():
    return [(path, path.relative_to(PACKAGE).parts[0].removesuffix(".py")) for path in PACKAGE.rglob("*.py")]


def test_imports_run_one_way():
    rank = {name: k for k, name in enumerate(LAYERS.split())}
    upward = {
        path.relative_to(PACKAGE).as_posix()
        for path, layer in modules()
        for name in imports(path)
        if name[0] == "ncg_cad" and name[1] in rank and rank[name[1]] < rank[layer]
    }
    assert upward == {"model/outputs.py"}


def test_only_the_cad_layer_loads_the_kernel():
    assert {layer for path, layer in modules() for name in imports(path) if name[0] in ("OCP", "cadquery")} == {"cad"}


def test_the_public_names():
    promised = (
        "Arc Body Circle Cycloid DesignError Eccentric Ellipse EllipseInvolute Gear GearWarning Helical Herringbone "
        "InputError InvoluteRack Load Motion NcgError Outline OutputError Oval Pair Polar Printing Speed Spur Train "
        "analyze cut load pressure_angle_table stress sweep"
    )
    assert [getattr(ncg, name).__name__ for name in sorted(ncg.__all__)] == promised.split()
