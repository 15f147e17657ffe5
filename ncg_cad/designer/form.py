"""The page's fields, from the classes that the design file is read into.

Those give every key with its type, range, default, label, unit and help.
"""

import dataclasses
import inspect
import json
import re
from typing import Any

from pydantic import TypeAdapter

from ncg_cad.api.design_file.schema import KINDS
from ncg_cad.api.pair import Pair
from ncg_cad.api.train import Train
from ncg_cad.mechanism.description.carrier import Carrier
from ncg_cad.mechanism.description.load import Load, Printing, Sheet
from ncg_cad.mechanism.description.mates import Planets, Rack
from ncg_cad.mechanism.description.stage import FOLLOWER_KEYS, Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.parts.body.body import Body
from ncg_cad.spec import field_displays, field_types, is_nested_spec
from ncg_cad.tasks.follow import CURVE_ONLY_KEYS, Follow
from ncg_cad.tasks.task import TASK_KINDS, Task

from .recipes import NO_TASK


def form_schema() -> dict[str, Any]:
    """Lists of fields, by the table that they are in."""
    tolerance = [field for field in _fields(Stage, Pair) if field["key"] == "tolerance"]
    kinds: dict[str, dict[str, Any]] = {
        role: {name: {"label": kind.label or name.capitalize(), "fields": _fields(kind)} for name, kind in own.items()}
        for role, own in KINDS.items()
    }
    for law in (kinds["task"][name] for name in ("speed", "ratio", "motion")):
        law["fields"] = [field for field in law["fields"] if field["key"] not in CURVE_ONLY_KEYS] + _fields(Follow)
    kinds["task"] = {NO_TASK: {"label": "Nothing in particular", "fields": []}} | kinds["task"]
    for name, task in kinds["task"].items():
        task["load_keys"] = TASK_KINDS.get(name, Task).load_keys
    return {
        "kinds": kinds,
        "default_kinds": {"cutter": Stage.cutter.kind, "trace": Stage.trace.kind, "task": NO_TASK},
        "follower_keys": FOLLOWER_KEYS,
        "stage": _fields(Stage, Pair),
        "top": _fields(TrainOptions, Train) + tolerance,
        "body": _fields(Body),
        "rack": _fields(Rack),
        "planets": _fields(Planets),
        "carrier": _fields(Carrier),
        "load": _fields(Load),
        "print": _fields(Printing),
        "sheet": _fields(Sheet),
    }


def _fields(owner: Any, described_by: type | None = None) -> list[dict[str, Any]]:
    texts = inspect.cleandoc((described_by or owner).__doc__ or "")
    found = []
    for field in (field for field in dataclasses.fields(owner) if not is_nested_spec(owner, field.name)):
        key = field.name
        has_default = field.default not in (None, dataclasses.MISSING)
        control = _input_control(field_types(owner)[key])
        look = field_displays(owner)[key]
        found.append(
            control
            | {
                "key": key,
                "label": look.label,
                "unit": look.unit,
                "help": _help_text(texts, key),
                "default": json.loads(json.dumps(field.default)) if has_default else None,
                "common": look.common,
                "slider": look.slider_range or control["slider"],
            }
        )
    return sorted(found, key=lambda field: not field["common"])


def _input_control(hint: Any) -> dict[str, Any]:
    """What the first of a key's forms needs. A field takes any of them as text."""
    schema = TypeAdapter(hint).json_schema()
    schema = schema.get("anyOf", [schema])[0]
    low, high = (schema.get(name, schema.get(short)) for name, short in (("minimum", "ge"), ("maximum", "le")))
    is_narrow = low is not None and high is not None and 0.2 <= high - low <= 10
    return {
        "control": "choice"
        if "enum" in schema
        else {"boolean": "switch", "string": "text"}.get(schema["type"], "value"),
        "choices": schema.get("enum"),
        "slider": (low, high, 0.01) if is_narrow else None,
    }


def _help_text(texts: str, key: str) -> str:
    """The docstring's entry for a key, or else its opening."""
    opening, _, rest = texts.partition("\n\n")
    for entry in re.split(r"\n+(?=\S)", rest):
        keys, colon, _ = entry.partition(": ")
        if colon and re.search(rf"\b{key}\b", keys):
            return " ".join(entry.split())
    return " ".join(next((text for text in texts.split("\n\n") if f"`{key}`" in text), opening).split())
