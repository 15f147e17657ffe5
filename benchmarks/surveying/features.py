"""The features that a design can have, and a plan of designs in which every two of them meet."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from types import SimpleNamespace

Features = dict[str, str]
Meeting = tuple[tuple[str, str], tuple[str, str]]

SMOOTH = ("round", "ellipse", "oval", "eccentric", "waves", "law")
STEPPED = ("spiral", "levels")
SKETCHED = ("polygon", "creature")  # which must be rounded or fitted, so they have no exact law
RACKS = ("rack", "sector and rack")
SECTORS = ("sectors", "sector and rack")
RAMS, ROCKERS = ("steady ram", "quick return", "steady and quick"), ("steady rocker", "quick rocker")
LINKAGES = ("linkage formula", "linkage table")
_TASKS = ("law", "part of a law", *RAMS, *ROCKERS, *LINKAGES, "knife", "even torque")
STANDING, PATHS = ("dwell", "reversal"), ("exact path", "drawn path")  # tasks for a carrier
_TABLES = ("csv", "workbook")
_MEETINGS = 2  # of every two features, since a design may be refused. After that the designs are left to chance
_CANDIDATES = 40  # drawn for each design, of which the one with the most wanted meetings is taken


def _only(**conditions: object) -> list[str]:
    return [name.replace("_", " ") for name, holds in conditions.items() if holds]


def _drives(features: SimpleNamespace) -> Sequence[str]:
    if features.task is None or features.task in PATHS:
        return ()
    in_line = ("in line on a carrier",)
    return in_line + ("one stage", "two stages", "reducer first", "ellipses first", "ellipses last") * (
        features.task not in STANDING
    )


def _carriers(features: SimpleNamespace) -> Sequence[str]:
    if features.mechanism == "planets" and features.shape == "round":
        return ("none", "of the planets", "and a further stage")
    if features.task in PATHS:
        return ("one arm", "two arms")
    can_ride = (
        features.mechanism in ("pair", "ring", "train", "idlers", "sectors", "shifted") and features.shape in SMOOTH
    )
    if not can_ride or features.then in ("rack", "spiral"):
        return ()
    return ("none",) * 3 + ("no arm", "one arm") + ("two arms",) * (features.mechanism in ("pair", "train", "shifted"))


def _shapes(features: SimpleNamespace) -> Sequence[str]:
    if features.task:
        return ("law",) * ("law" in features.task or features.task in STANDING)
    if features.mechanism in ("shifted", "planets"):
        return ("round", "ellipse") if features.mechanism == "planets" else ("round",)
    if features.mechanism in ("pair", "train", "idlers"):
        return SMOOTH + STEPPED + SKETCHED
    return SMOOTH + ("polygon",) * (features.mechanism == "rack")


def _quantities(features: SimpleNamespace) -> Sequence[str]:
    if features.task:
        if features.task in PATHS:
            return ("outline",)
        return _only(
            speed=features.shape, ratio=features.shape and features.task not in STANDING, motion=features.shape
        )
    if features.shape in ("round", *SKETCHED):
        return ["named" if features.shape == "round" else "outline"]
    is_law = features.mechanism != "planets"
    named = features.shape not in ("waves", "law", "levels")
    motion = is_law and features.shape not in STEPPED
    return _only(named=named, radius=True, speed=is_law, ratio=is_law, motion=motion, outline=True)


def _forms(features: SimpleNamespace) -> Sequence[str]:
    if features.quantity is None:
        return []
    if features.quantity in ("named", "outline"):
        return ["keys"] if features.quantity == "named" else ["rows", *_TABLES, "svg", "dxf"]
    return ["rows", *_TABLES] + ["formula"] * (features.quantity != "motion" or features.shape == "law")


def _units(features: SimpleNamespace) -> Sequence[str]:
    is_rack, is_file = features.mechanism in RACKS, features.form in _TABLES
    is_speed, is_rate = is_file and features.quantity == "speed", is_file and features.quantity in ("speed", "ratio")
    return _only(
        plain=features.form,
        inch=features.quantity in ("radius", "outline") or (is_rack and features.quantity in ("speed", "motion")),
        diameter=is_file and features.quantity == "radius",
        per_cent=is_rate and not is_rack,
        per_turn=is_speed or (is_rate and is_rack),
        per_degree=is_rate and is_rack,
        per_second=is_speed,
    )


def _axes(features: SimpleNamespace) -> Sequence[str]:
    if features.quantity == "outline" or features.form in ("keys", "formula", None):
        return []
    return ["degrees", "radians"] + ["turns", "share", "seconds", "clock"] * (features.form in _TABLES)


def _sizes(features: SimpleNamespace) -> Sequence[str]:
    if features.task in PATHS or features.drive == "in line on a carrier":
        return ()
    has_lengths = features.quantity in ("named", "radius", "outline") or features.mechanism in RACKS
    is_set = features.shape not in SKETCHED
    is_solved = features.quantity == "named" and features.mechanism in ("planets", "shifted")
    return _only(
        own=has_lengths and not is_solved,
        module=is_set,
        diametral_pitch=is_set,
        center_distance=is_set and features.mechanism not in (*RACKS, "planets", "shifted"),
    )


def _cutters(features: SimpleNamespace) -> Sequence[str]:
    involutes = ["standard", "angle", "asymmetric"]
    return 4 * involutes + ["ellipse-involute", "arches", "cycloid"] * (features.mechanism != "shifted")


def _corrections(features: SimpleNamespace) -> Sequence[str]:
    is_cycloid = features.cutter in ("arches", "cycloid")
    relief = features.cutter != "arches"
    return _only(none=True, chamfer=True, shift=not is_cycloid, crowning=relief, tip_relief=relief)


def _load_shapes(features: SimpleNamespace) -> Sequence[str]:
    if features.load != "at the output" or features.task == "even torque":
        return ()
    has_tool = features.task in RAMS + ROCKERS + LINKAGES
    return ("steady", "wave", "punch", "jump", "second turn") + ("by position",) * 3 * has_tool


def _load_forms(features: SimpleNamespace) -> Sequence[str]:
    shape = getattr(features, "load shape")
    return ("rows", *_TABLES) * bool(shape) + ("formula",) * (shape not in (None, "by position"))


# In the order in which they are drawn. Each gives its choices from those before, the commoner ones repeated.
# With no choice, it does not apply.
FEATURES = {
    "mechanism": lambda features: (
        "pair",
        "ring",
        "train",
        "idlers",
        "sectors",
        *RACKS,
        "planets",
        "shifted",
        "task",
        "task",
    ),
    "task": lambda features: (_TASKS + STANDING + PATHS) * (features.mechanism == "task"),
    "drive": _drives,
    "shape": _shapes,
    "then": lambda features: {
        "train": ("round", "ellipse", "spiral", "rack"),
        "idlers": ("gear", "branch", "rack"),
    }.get(features.mechanism, ())[: -1 if features.mechanism == "idlers" and features.shape in STEPPED else None],
    "carrier": _carriers,
    "quantity": _quantities,
    "form": _forms,
    "unit": _units,
    "axis": _axes,
    "columns": lambda features: ("in order", "swapped", "among others") * (features.form in _TABLES),
    "units in": lambda features: ("header", "own row", "cells", "header and cells") * (features.form in _TABLES),
    "digits": lambda features: (
        ("full", "few") * (features.form in ("rows", *_TABLES) and features.shape not in SKETCHED)
    ),
    "size": _sizes,
    "cutter": _cutters,
    "trace": lambda features: ("spur",) * 12 + ("helical", "herringbone", "arc"),
    "correction": _corrections,
    "body": lambda features: ("blank", "bore", "hub", "spokes", "balanced"),
    "load": lambda features: ("none", "none", "at the input", "at the output", "at the output"),
    "load unit": lambda features: (
        ("SI", "kilo", "imperial", "gravitational") * (features.load != "none" and features.task != "even torque")
    ),
    "load shape": _load_shapes,
    "load form": _load_forms,
}


def drawn(rng: random.Random, wanted: Mapping[str, str]) -> Features:
    """Return a random design that has the `wanted` features."""
    for _ in range(10_000):
        features = SimpleNamespace()
        for name, choices_for in FEATURES.items():
            choices = [choice for choice in choices_for(features) if wanted.get(name, choice) == choice]
            setattr(features, name, rng.choice(choices) if choices else None)
            if name in wanted and not choices:
                break
        else:
            return {name: choice for name, choice in vars(features).items() if choice}
    raise ValueError(f"no design has {dict(wanted)}")


def meetings(features: Features) -> Iterator[Meeting]:
    return combinations(features.items(), 2)


def plan(count: int, wanted: Mapping[str, str]) -> tuple[list[Features], dict[Meeting, int]]:
    """Return the features of each seed, and every pair of features that a candidate had, with its first seed."""
    rng, met, possible, designs = random.Random(0), Counter[Meeting](), dict[Meeting, int](), []
    unmet: dict[Meeting, Features] = {}  # each with a candidate that has it, so that a rare one is not lost
    for seed in range(count):
        unmet = {pair: candidate for pair, candidate in unmet.items() if not met[pair]}
        candidates = [drawn(rng, wanted) for _ in range(_CANDIDATES)]
        for candidate in candidates:
            new = [pair for pair in meetings(candidate) if pair not in possible]
            possible |= dict.fromkeys(new, seed)
            unmet |= dict.fromkeys(new, candidate)
        candidates += islice(unmet.values(), _CANDIDATES)
        designs.append(
            max(candidates, key=lambda design: sum(max(_MEETINGS - met[pair], 0) for pair in meetings(design)))
        )
        met.update(meetings(designs[-1]))
    return designs, possible
