"""The page's fields, from the classes that the design file is read into.

Those give every key with its type, range, default and help. This adds only plain labels, the reach of a
slider where the range is far wider than what is used, and which keys come first.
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
from ncg_cad.spec import hints
from ncg_cad.tasks.laws import NOT_OF_A_TASK, Follow

from .recipes import NO_TASK

_TABLES = ("pitch", "cutter", "trace", "driver", "mate", "rack", "planets", "body", "load", "printing", "task", "law")
_COMMON = {
    *("eccentricity", "lobes", "growth", "offset", "formula", "fit", "corner_radius", "oval.a", "oval.b"),
    *("eccentric.radius", "arc.radius", "angle", "roller", "position", "teeth", "module", "turns", "width"),
    *("backlash", "timing_marks", "bore", "bore_shape", "count", "ring_lobes", "driven_by", "stand", "bore_allowance"),
    *("torque", "output_torque", "force", "speed", "hours", "material", "kerf", "sheet.size", "acts"),
    *("name", "over", "crank", "rod", "steady", "share", "circumference", "length", "matched"),
    *("carrier", "arm", "arm_angle", "path.file", "path.pivot", "path.smoothing"),
}
_LABELS = {
    "stage.teeth": "Teeth on the driver",
    "module": "Tooth size (module)",
    "stage.turns": "Turns, driver : mate",
    "stage.width": "Thickness",
    "backlash": "Play (backlash)",
    "center_distance": "Shaft distance",
    "bore": "Shaft hole (bore)",
    "a": "Half length (a)",
    "b": "Half width (b)",
    "fit": "Fit the nearest gear",
    "stand": "Stand and crank",
    "youngs_modulus": "Young's modulus",
    "poissons_ratio": "Poisson's ratio",
    "internal": "Mate is a ring",
    "z": "Height (z)",
    "load.torque": "Torque at the motor",
    "output_torque": "Torque at the output",
    "force": "Force on the ram or rack",
    "load.speed": "Motor's speed",
    "hours": "Life wanted",
    "safety": "Safety factor required",
    "period": "The load repeats after",
    "acts": "The force acts",
    "sheet.size": "Sheet size",
    "kerf": "Width of the cut (kerf)",
    "bore_allowance": "Holes print small by",
    "steady": "Steady from, to",
    "crank": "Crank (half the stroke)",
}
_UNITS = {
    key: unit
    for unit, keys in {
        "N·m": "torque output_torque", "N": "force", "rev/min": "speed", "h": "hours", "°C": "temperature",
        "kg·m²": "output_inertia", "kg": "output_mass",
        "MPa": "youngs_modulus allowable_bending allowable_contact key_material shaft_material",
        "mm²/s": "viscosity", "µm": "roughness", "kg/m³": "density", "°": "pressure_angle angle matched period",
        "modules": "shift addendum dedendum tip_radius", "per inch": "diametral_pitch", "of a cycle": "share",
        "mm": "outline.smoothing path.smoothing", "half pitches": "roller", "×": "speed_range growth time_ratio",
    }.items()
    for key in keys.split()
}  # fmt: skip
_SLIDERS = {  # from, to, step
    "eccentricity": (0, 0.7, 0.01), "lobes": (1, 8, 1), "growth": (1.2, 5, 0.1), "a": (5, 100, 0.5),
    "b": (5, 100, 0.5), "radius": (5, 100, 0.5), "offset": (0, 25, 0.5), "speed_range": (1, 8, 0.1),
    "corner_radius": (1, 40, 0.5), "teeth": (8, 150, 1), "module": (0.5, 6, 0.05), "width": (2, 40, 0.5),
    "backlash": (0, 0.6, 0.01), "center_distance": (20, 250, 0.5), "shift": (-0.8, 0.8, 0.05), "phase": (0, 360, 1),
    "direction": (-180, 180, 1), "bore": (2, 30, 0.5), "hub": (5, 50, 0.5), "hub_length": (1, 30, 0.5),
    "chamfer": (0, 1.5, 0.05), "spokes": (0, 8, 1), "bolts": (0, 12, 1), "crowning": (0, 0.1, 0.005),
    "tip_relief": (0, 0.1, 0.005), "key_angle": (0, 360, 1), "pressure_angle": (14, 35, 0.5), "count": (1, 12, 1),
    "arm": (10, 300, 1), "arm_angle": (-180, 180, 1), "carrier.count": (1, 4, 1),
    "ring_lobes": (2, 12, 1), "rack.turns": (0.5, 5, 0.5), "bore_allowance": (0, 0.5, 0.05), "roller": (1, 10, 0.5),
    "angle": (-45, 45, 1), "position": (0, 90, 1),
}  # fmt: skip
_KIND_NAMES = {
    "ellipse": "Ellipse, or lobes",
    "eccentric": "Off-centre circle",
    "spiral": "Spiral (nautilus)",
    "polar": "Radius: formula or points",
    "speed": "Mate's speed: formula or points",
    "ratio": "Ratio, driver over mate: formula or points",
    "motion": "Mate's angle: formula or points",
    "outline": "Drawing",
    "existing": "An existing gear",
    "solved": "Solved for the task",
    "slider": "Drive a ram (slider-crank)",
    "knife": "Drive a rotary knife",
    "path": "Lead an arm along a path",
    "even-torque": "Even out its torque",
    "spur": "Straight (spur)",
}


def form() -> dict[str, Any]:
    """Lists of fields, by the table that they are in."""
    tolerance = [field for field in _fields(Stage, "stage", Pair) if field["key"] == "tolerance"]
    kinds: dict[str, dict[str, Any]] = {
        role: {
            name: {"label": _KIND_NAMES.get(name, name.capitalize()), "fields": _fields(kind, name)}
            for name, kind in own.items()
        }
        for role, own in KINDS.items()
    }
    for law in (kinds["task"][name] for name in ("speed", "ratio", "motion")):
        law["fields"] = [field for field in law["fields"] if field["key"] not in NOT_OF_A_TASK] + _fields(
            Follow, "task"
        )
    kinds["task"] = {NO_TASK: {"label": "Nothing in particular", "fields": []}} | kinds["task"]
    return {
        "kinds": kinds,
        "default_kinds": {"cutter": Stage.cutter.kind, "trace": Stage.trace.kind, "task": NO_TASK},
        "follower_keys": FOLLOWER_KEYS,
        "stage": _fields(Stage, "stage", Pair),
        "top": _fields(TrainOptions, "top", Train) + tolerance,
        "body": _fields(Body, "body"),
        "rack": _fields(Rack, "rack"),
        "planets": _fields(Planets, "planets"),
        "carrier": _fields(Carrier, "carrier"),
        "load": _fields(Load, "load"),
        "print": _fields(Printing, "print"),
        "sheet": _fields(Sheet, "sheet"),
    }


def _fields(owner: Any, table: str, described_by: type | None = None) -> list[dict[str, Any]]:
    texts, found = inspect.cleandoc((described_by or owner).__doc__ or ""), []
    for field in dataclasses.fields(owner):
        if (key := field.name) in _TABLES or (table == "top" and key in ("carrier", "sheet")):
            continue
        names, has_default = (f"{table}.{key}", key), field.default not in (None, dataclasses.MISSING)
        control = _control(hints(owner)[key])
        found.append(
            control
            | {
                "key": key,
                "label": next((_LABELS[own] for own in names if own in _LABELS), key.replace("_", " ").capitalize()),
                "unit": _UNITS.get(names[0]) or _unit(key, hints(owner)[key]),
                "help": _help(texts, key),
                "default": json.loads(json.dumps(field.default)) if has_default else None,
                "common": any(own in _COMMON for own in names) and names[0] != "body.width",
                "slider": next((_SLIDERS[own] for own in names if own in _SLIDERS), control["slider"]),
            }
        )
    return sorted(found, key=lambda field: not field["common"])


def _unit(key: str, hint: Any) -> str:
    """A length is known by how it is read, and an angle by its range."""
    return _UNITS.get(key) or ("mm" if "_in_mm" in repr(hint) else "°" if "36000" in repr(hint) else "")


def _control(hint: Any) -> dict[str, Any]:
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


def _help(texts: str, key: str) -> str:
    """The docstring's entry for a key, or else its opening."""
    opening, _, rest = texts.partition("\n\n")
    for entry in re.split(r"\n+(?=\S)", rest):
        keys, colon, _ = entry.partition(": ")
        if colon and re.search(rf"\b{key}\b", keys):
            return " ".join(entry.split())
    return " ".join(next((text for text in texts.split("\n\n") if f"`{key}`" in text), opening).split())
