"""Write the signatures that type checkers see into the public classes: python docs/make_signatures.py

A description's attribute is a plain number or a path, but its argument may be text. A dataclass has one type for both,
so each class that takes text gets an `__init__` that only type checkers read. Run this after you change a field.
"""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BeforeValidator

import ncg_cad as ncg
from ncg_cad.parts.body.materials import MaterialName
from ncg_cad.spec import Spec

OPENING = "    if TYPE_CHECKING:  # written by docs/make_signatures.py\n"
IMPORTS = (
    "from typing import TYPE_CHECKING, Any, Literal\nfrom collections.abc import Mapping\n"
    "from ncg_cad.base.argument_types import FilePath, LawFunction, PointRows, Measure\n"
)
WIDER_TYPES = ("Measure", "FilePath", "PointRows")


def takes_text(hint: Any) -> bool:
    """Return whether a number's annotation has a parser for text, besides the check that every number has."""
    return sum(isinstance(part, BeforeValidator) for part in get_args(hint)) > 1


def argument_type(hint: Any) -> str:
    """Return the type of the argument for a field's annotation, as source code."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return "Measure" if parts[0] is float and takes_text(hint) else argument_type(parts[0])
    if origin in (Union, UnionType):
        return " | ".join(
            dict.fromkeys(name for part in parts for name in re.split(r" \| (?![^[]*])", argument_type(part)))
        )
    if origin is Literal:
        return "MaterialName" if hint == MaterialName else f"Literal[{', '.join(map(repr, parts))}]"
    if origin is tuple:
        return "PointRows" if parts[-1] is ... else f"tuple[{', '.join(map(argument_type, parts))}]"
    if origin is Callable or hint is Callable:
        return "LawFunction"
    if hint is Path or hint is NoneType:
        return "FilePath" if hint is Path else "None"
    # An object of a class that is not public is given as the table of its keys.
    return hint.__name__ if hint.__module__ == "builtins" or hint.__name__ in ncg.__all__ else "Mapping[str, Any]"


def signature(spec_class: type) -> str | None:
    """Return the source of a class's `__init__`, or None if its fields' types serve for its arguments too."""
    hints = get_type_hints(spec_class, include_extras=True)
    positional, by_keyword = [], []
    for field in dataclasses.fields(spec_class):
        has_default = field.default is not dataclasses.MISSING or field.default_factory is not dataclasses.MISSING
        argument = f"{field.name}: {argument_type(hints[field.name])}" + " = ..." * has_default
        (by_keyword if field.kw_only else positional).append(argument)
    arguments = ", ".join(["self", *positional, *(["*", *by_keyword] if by_keyword else [])])
    return f"def __init__({arguments}): ..." if any(name in arguments for name in WIDER_TYPES) else None


def public_descriptions() -> list[type]:
    return [item for name in ncg.__all__ if isinstance(item := getattr(ncg, name), type) and issubclass(item, Spec)]


def written_signature(spec_class: type) -> str | None:
    """Return the `__init__` that a class's source has now, in the form that `ast.unparse` gives it."""
    blocks = (node for node in ast.parse(inspect.getsource(spec_class)).body[0].body if isinstance(node, ast.If))
    return next((ast.unparse(block.body[0]) for block in blocks), None)


def main() -> None:
    signatures = {spec_class: signature(spec_class) for spec_class in public_descriptions()}
    paths = {spec_class: Path(inspect.getfile(spec_class)) for spec_class in signatures}
    for spec_class, source in signatures.items():
        lines = paths[spec_class].read_text().splitlines(keepends=True)
        module = ast.parse("".join(lines))
        node = next(node for node in module.body if getattr(node, "name", "") == spec_class.__name__)
        old = next((item for item in node.body if isinstance(item, ast.If)), None)
        last_field = [item for item in node.body if isinstance(item, ast.Expr | ast.Assign | ast.AnnAssign)][-1]
        start, end = (old.lineno - 1, old.end_lineno) if old else (last_field.end_lineno, last_field.end_lineno)
        lines[start:end] = [f"\n{OPENING}        {source}\n"] if source else []
        lines.insert(module.body[0].end_lineno, IMPORTS)
        paths[spec_class].write_text("".join(lines))
    for arguments in (["check", "-q", "--fix", "--select", "I,F401,F811"], ["format", "-q"]):
        subprocess.run([sys.executable, "-m", "ruff", *arguments, *set(paths.values())], check=True)


if __name__ == "__main__":
    main()
