"""The description of the page's form, which is derived from the classes that a design file is read into.

Those classes give every key with its type, range, default, label, unit and help text.
"""

import dataclasses
import inspect
import json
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
from ncg_cad.spec import docstring_entries, field_displays, field_types, is_nested_spec
from ncg_cad.tasks.follow import CURVE_ONLY_KEYS, Follow
from ncg_cad.tasks.task import TASK_KINDS, Task

from .edits.kinds import NO_TASK


def form_schema() -> dict[str, Any]:
    """Return the form's fields as the page's JSON, with a list of fields for each table of the design file.

    The fields of a pitch curve, a cutter, a trace or a task depend on its kind, and are under "kinds"[role][kind].
    """
    tolerance_fields = [field for field in _fields(Stage, Pair) if field["key"] == "tolerance"]
    kinds: dict[str, dict[str, Any]] = {
        role: {
            name: {"label": kind.label or name.capitalize(), "fields": _fields(kind)} for name, kind in classes.items()
        }
        for role, classes in KINDS.items()
    }
    # A law of motion that serves as a task loses the keys that only a pitch curve has, and gains those of Follow.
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
        "top": _fields(TrainOptions, Train) + tolerance_fields,
        "body": _fields(Body),
        "rack": _fields(Rack),
        "planets": _fields(Planets),
        "carrier": _fields(Carrier),
        "load": _fields(Load),
        "print": _fields(Printing),
        "sheet": _fields(Sheet),
    }


def _fields(spec_class: Any, described_by: type | None = None) -> list[dict[str, Any]]:
    """Return a form field for each key of a description's class, except those that are tables. Common keys are first.

    The help texts come from the docstring of `described_by`, which by default is the class itself.
    """
    docstring = inspect.cleandoc((described_by or spec_class).__doc__ or "")
    form_fields = []
    for field in dataclasses.fields(spec_class):
        key = field.name
        if is_nested_spec(spec_class, key):
            continue
        has_default = field.default not in (None, dataclasses.MISSING)
        control = _input_control(field_types(spec_class)[key])
        display = field_displays(spec_class)[key]
        form_fields.append(
            control
            | {
                "key": key,
                "label": display.label,
                "unit": display.unit,
                "help": _help_text(docstring, key),
                "default": json.loads(json.dumps(field.default)) if has_default else None,
                "common": display.common,
                "slider": display.slider_range or control["slider"],
            }
        )
    return sorted(form_fields, key=lambda field: not field["common"])


def _input_control(hint: Any) -> dict[str, Any]:
    """Return the "control", the "choices" and the "slider" (start, end, step) that suit a key's type annotation.

    If the annotation is a union, its first type decides. A text field still accepts a value of any of the types.
    """
    schema = TypeAdapter(hint).json_schema()
    schema = schema.get("anyOf", [schema])[0]
    low, high = (
        schema.get(json_name, schema.get(pydantic_name))
        for json_name, pydantic_name in (("minimum", "ge"), ("maximum", "le"))
    )
    suits_slider = low is not None and high is not None and 0.2 <= high - low <= 10
    control = "choice" if "enum" in schema else {"boolean": "switch", "string": "text"}.get(schema["type"], "value")
    return {
        "control": control,
        "choices": schema.get("enum"),
        "slider": (low, high, 0.01) if suits_slider else None,
    }


def _help_text(docstring: str, key: str) -> str:
    """Return a docstring's entry for a key as one line, or its opening paragraph if it has no such entry."""
    opening = docstring.partition("\n\n")[0]
    entry = next((entry for names, entry in docstring_entries(docstring).items() if key in names), opening)
    return " ".join(entry.split())
