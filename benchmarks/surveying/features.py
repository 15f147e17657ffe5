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


def _drives(has: SimpleNamespace) -> Sequence[str]:
    if has.task is None or has.task in PATHS:
        return ()
    in_line = ("in line on a carrier",)
    return in_line + ("one stage", "two stages", "reducer first", "ellipses first", "ellipses last") * (
        has.task not in STANDING
    )


def _carriers(has: SimpleNamespace) -> Sequence[str]:
    if has.mechanism == "planets" and has.shape == "round":
        return ("none", "of the planets", "and a further stage")
    if has.task in PATHS:
        return ("one arm", "two arms")
    can_ride = has.mechanism in ("pair", "ring", "train", "idlers", "sectors", "shifted") and has.shape in SMOOTH
    if not can_ride or has.then in ("rack", "spiral"):
        return ()
    return ("none",) * 3 + ("no arm", "one arm") + ("two arms",) * (has.mechanism in ("pair", "train", "shifted"))


def _shapes(has: SimpleNamespace) -> Sequence[str]:
    if has.task:
        return ("law",) * ("law" in has.task or has.task in STANDING)
    if has.mechanism in ("shifted", "planets"):
        return ("round", "ellipse") if has.mechanism == "planets" else ("round",)
    if has.mechanism in ("pair", "train", "idlers"):
        return SMOOTH + STEPPED + SKETCHED
    return SMOOTH + ("polygon",) * (has.mechanism == "rack")


def _quantities(has: SimpleNamespace) -> Sequence[str]:
    if has.task:
        if has.task in PATHS:
            return ("outline",)
        return _only(speed=has.shape, ratio=has.shape and has.task not in STANDING, motion=has.shape)
    if has.shape in ("round", *SKETCHED):
        return ["named" if has.shape == "round" else "outline"]
    is_law = has.mechanism != "planets"
    named = has.shape not in ("waves", "law", "levels")
    motion = is_law and has.shape not in STEPPED
    return _only(named=named, radius=True, speed=is_law, ratio=is_law, motion=motion, outline=True)


def _forms(has: SimpleNamespace) -> Sequence[str]:
    if has.quantity is None:
        return []
    if has.quantity in ("named", "outline"):
        return ["keys"] if has.quantity == "named" else ["rows", *_TABLES, "svg", "dxf"]
    return ["rows", *_TABLES] + ["formula"] * (has.quantity != "motion" or has.shape == "law")


def _units(has: SimpleNamespace) -> Sequence[str]:
    is_rack, is_file = has.mechanism in RACKS, has.form in _TABLES
    is_speed, is_rate = is_file and has.quantity == "speed", is_file and has.quantity in ("speed", "ratio")
    return _only(
        plain=has.form,
        inch=has.quantity in ("radius", "outline") or (is_rack and has.quantity in ("speed", "motion")),
        diameter=is_file and has.quantity == "radius",
        per_cent=is_rate and not is_rack,
        per_turn=is_speed or (is_rate and is_rack),
        per_degree=is_rate and is_rack,
        per_second=is_speed,
    )


def _axes(has: SimpleNamespace) -> Sequence[str]:
    if has.quantity == "outline" or has.form in ("keys", "formula", None):
        return []
    return ["degrees", "radians"] + ["turns", "share", "seconds", "clock"] * (has.form in _TABLES)


def _sizes(has: SimpleNamespace) -> Sequence[str]:
    if has.task in PATHS or has.drive == "in line on a carrier":
        return ()
    has_lengths = has.quantity in ("named", "radius", "outline") or has.mechanism in RACKS
    is_set = has.shape not in SKETCHED
    is_solved = has.quantity == "named" and has.mechanism in ("planets", "shifted")
    return _only(
        own=has_lengths and not is_solved,
        module=is_set,
        diametral_pitch=is_set,
        center_distance=is_set and has.mechanism not in (*RACKS, "planets", "shifted"),
    )


def _cutters(has: SimpleNamespace) -> Sequence[str]:
    involutes = ["standard", "angle", "asymmetric"]
    return 4 * involutes + ["ellipse-involute", "arches", "cycloid"] * (has.mechanism != "shifted")


def _corrections(has: SimpleNamespace) -> Sequence[str]:
    is_cycloid = has.cutter in ("arches", "cycloid")
    relief = has.cutter != "arches"
    return _only(none=True, chamfer=True, shift=not is_cycloid, crowning=relief, tip_relief=relief)


def _load_shapes(has: SimpleNamespace) -> Sequence[str]:
    if has.load != "at the output" or has.task == "even torque":
        return ()
    has_tool = has.task in RAMS + ROCKERS + LINKAGES
    return ("steady", "wave", "punch", "jump", "second turn") + ("by position",) * 3 * has_tool


def _load_forms(has: SimpleNamespace) -> Sequence[str]:
    shape = getattr(has, "load shape")
    return ("rows", *_TABLES) * bool(shape) + ("formula",) * (shape not in (None, "by position"))


# In the order in which they are drawn. Each gives its choices from those before, the commoner ones repeated.
# With no choice, it does not apply.
FEATURES = {
    "mechanism": lambda has: (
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
    "task": lambda has: (_TASKS + STANDING + PATHS) * (has.mechanism == "task"),
    "drive": _drives,
    "shape": _shapes,
    "then": lambda has: {"train": ("round", "ellipse", "spiral", "rack"), "idlers": ("gear", "branch", "rack")}.get(
        has.mechanism, ()
    )[: -1 if has.mechanism == "idlers" and has.shape in STEPPED else None],
    "carrier": _carriers,
    "quantity": _quantities,
    "form": _forms,
    "unit": _units,
    "axis": _axes,
    "columns": lambda has: ("in order", "swapped", "among others") * (has.form in _TABLES),
    "units in": lambda has: ("header", "own row", "cells", "header and cells") * (has.form in _TABLES),
    "digits": lambda has: ("full", "few") * (has.form in ("rows", *_TABLES) and has.shape not in SKETCHED),
    "size": _sizes,
    "cutter": _cutters,
    "trace": lambda has: ("spur",) * 12 + ("helical", "herringbone", "arc"),
    "correction": _corrections,
    "body": lambda has: ("blank", "bore", "hub", "spokes", "balanced"),
    "load": lambda has: ("none", "none", "at the input", "at the output", "at the output"),
    "load unit": lambda has: (
        ("SI", "kilo", "imperial", "gravitational") * (has.load != "none" and has.task != "even torque")
    ),
    "load shape": _load_shapes,
    "load form": _load_forms,
}


def drawn(rng: random.Random, wanted: Mapping[str, str]) -> Features:
    """A random design that has the `wanted` features."""
    for _ in range(10_000):
        has = SimpleNamespace()
        for name, choices_for in FEATURES.items():
            choices = [choice for choice in choices_for(has) if wanted.get(name, choice) == choice]
            setattr(has, name, rng.choice(choices) if choices else None)
            if name in wanted and not choices:
                break
        else:
            return {name: choice for name, choice in vars(has).items() if choice}
    raise ValueError(f"no design has {dict(wanted)}")


def meetings(features: Features) -> Iterator[Meeting]:
    return combinations(features.items(), 2)


def plan(count: int, wanted: Mapping[str, str]) -> tuple[list[Features], dict[Meeting, int]]:
    """The features of each seed; and every meeting that a candidate had, with the first seed that had it."""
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
        designs.append(max(candidates, key=lambda own: sum(max(_MEETINGS - met[pair], 0) for pair in meetings(own))))
        met.update(meetings(designs[-1]))
    return designs, possible
