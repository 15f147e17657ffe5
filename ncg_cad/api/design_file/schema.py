"""From a design's tables to the objects that it describes. The objects themselves hold the rules and defaults."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ncg_cad.advice.budget import Budget
from ncg_cad.api.pair import pair_from_stage
from ncg_cad.api.train import Train, train_with_budget
from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, did_you_mean, errors_in_stage, errors_under_key, short_repr
from ncg_cad.mechanism.description.stage import FOLLOWER_KEY_MESSAGE, FOLLOWER_KEYS, Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.pitch.kinds.existing import Existing
from ncg_cad.pitch.kinds.laws import Polar
from ncg_cad.pitch.kinds.motions import Motion
from ncg_cad.pitch.kinds.named import Circle, Eccentric, Ellipse, Oval, Spiral
from ncg_cad.pitch.kinds.outline import Outline
from ncg_cad.pitch.kinds.solved import Solved
from ncg_cad.pitch.kinds.speeds import Ratio, Speed
from ncg_cad.spec import Spec, is_nested_spec, nested_spec_fields
from ncg_cad.tasks.follow import Follow
from ncg_cad.tasks.kinds import task_kinds
from ncg_cad.teeth.cutters import EllipseInvolute, InvoluteRack
from ncg_cad.teeth.cycloid import Cycloid
from ncg_cad.teeth.traces import Arc, Helical, Herringbone, Spur

FORMAT_VERSION = 1
T = TypeVar("T", bound=Spec)
KINDS: dict[str, dict[str, type[Spec]]] = {
    "pitch": {
        kind.kind: kind
        for kind in (Circle, Ellipse, Oval, Eccentric, Spiral, Polar, Speed, Ratio, Motion, Outline, Existing, Solved)
    },
    "cutter": {kind.kind: kind for kind in (InvoluteRack, EllipseInvolute, Cycloid)},
    "trace": {kind.kind: kind for kind in (Spur, Helical, Herringbone, Arc)},
    "task": {**{kind.kind: kind for kind in (Speed, Ratio, Motion)}, **task_kinds()},
}
_DEFAULT_KINDS = {"cutter": Stage.cutter.kind, "trace": Stage.trace.kind}


def keys_of(owner: type[Spec]) -> list[str]:
    return [owner.file_keys.get(field.name, field.name) for field in dataclasses.fields(owner)]


_TOP_LEVEL_KEYS = ("stage", *keys_of(TrainOptions))


def train_from_tables(tables: Mapping[str, Any], folder: Path, name: str, budget: Budget) -> Train:
    """`folder` is what file paths are relative to, and `name` the default name."""
    top = dict(tables)
    if (version := top.pop("format", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"this release reads format {FORMAT_VERSION}; upgrade ncg-cad", key="format", value=short_repr(version)
        )
    _refuse_unknown_keys(top, [*_TOP_LEVEL_KEYS, "tolerance", "format"], keys_of(Stage), "under [[stage]]")
    stages = top.pop("stage", None)
    stages = [stages] if isinstance(stages, dict) else stages
    if not isinstance(stages, list) or not stages:
        raise InputError(
            "the design has none; add a [[stage]] table, or start from `ncg new`", code="missing-key", key="stage"
        )
    if len(stages) > limits.MAX_STAGES:
        raise InputError(
            f"the design has {len(stages)}, over the limit of {limits.MAX_STAGES}", code="over-limit", key="stage"
        )
    shared = {"tolerance": top.pop("tolerance")} if "tolerance" in top else {}
    top = _table_to_arguments(TrainOptions, top, folder)
    # All keys are read before any geometry is solved, so that a typing slip is reported first.
    arguments = []
    for number, table in enumerate(stages, 1):
        with errors_in_stage(number):
            own = _stage_arguments(table, folder)
            arguments.append(own if "driven_by" in own else shared | own)
    pairs = []
    for number, given in enumerate(arguments, 1):
        with errors_in_stage(number):
            pairs.append(pair_from_stage(Stage(**given), budget))
    return train_with_budget(pairs, TrainOptions(top.pop("name", name), **top), budget)


def _read_task(value: object, folder: Path) -> Spec:
    """A law has the keys of its pitch curve, and `over`."""
    with errors_under_key("task"):
        table = _as_table({"kind": value} if isinstance(value, str) else value)
    if table.get("kind") not in ("speed", "ratio", "motion"):
        return read_spec_by_kind("task", table, folder)
    over = table.pop("over", None)
    law = read_spec_by_kind("task", table, folder)
    with errors_under_key("task", "."):
        return Follow(law, over)  # type: ignore[arg-type]


def _stage_arguments(table: object, folder: Path) -> dict[str, Any]:
    _refuse_pitch_in_body(_as_table(table))
    arguments = _check_keys(Stage, _as_table(table), _TOP_LEVEL_KEYS, "at the top of the file, before any table")
    for key in (key for key in arguments if "driven_by" in arguments and key not in FOLLOWER_KEYS):
        raise InputError(f"{FOLLOWER_KEY_MESSAGE}; leave it out", code="keys-conflict", key=key)
    return _table_to_arguments(Stage, arguments, folder)


def _table_to_arguments(owner: Any, table: Mapping[str, Any], folder: Path, prefix: str = "") -> dict[str, Any]:
    """A table as the arguments of its class: each table inside it is read, and a file's path is made complete."""
    names = {key: name for name, key in owner.file_keys.items()}
    arguments = {}
    for key, value in table.items():
        name = names.get(key, key)
        inner = nested_spec_fields(owner).get(name)
        if key == "file" and isinstance(value, str):
            value = folder / value.replace("\\", "/")
        elif inner and key in KINDS:
            value = _read_task(value, folder) if key == "task" else read_spec_by_kind(key, value, folder)
        elif inner and isinstance(value, bool) and is_nested_spec(owner, name) and getattr(owner, name) is None:
            value = _read_spec(prefix + key, inner, {}, folder) if value else None  # as in `rack = true`
        elif inner and (isinstance(value, dict) or is_nested_spec(owner, name)):
            value = _read_spec(prefix + key, inner, value, folder)
        arguments[name] = value
    return arguments


def _refuse_pitch_in_body(stage: dict[str, Any]) -> None:
    given = [role for role in ("mate", "driver") if isinstance(stage.get(role), dict) and "pitch" in stage[role]]
    if "mate" in given:
        raise InputError(
            "the mate's curve is solved from the driver's, since only one curve rolls on it; to give this "
            "gear its shape, swap the roles: make this curve the stage's `pitch`, exchange `driver` and `mate`, "
            "reverse `turns` and `teeth`, and put the input on gear2, as a pair runs equally well from either shaft",
            key="mate.pitch",
        )
    if given:
        raise InputError(
            "the driver's curve is a key of the stage; write `pitch` under [[stage]]",
            code="unknown-key",
            key="driver.pitch",
        )


def read_spec_by_kind(key: str, value: object, folder: Path) -> Spec:
    with errors_under_key(key):
        table = _as_table({"kind": value} if isinstance(value, str) else value)
        kind = table.pop("kind", _DEFAULT_KINDS.get(key))
        if kind is None:
            _refuse_unknown_keys(table, ["kind", *(name for owner in KINDS[key].values() for name in keys_of(owner))])
            raise InputError(f"`kind` is missing; {did_you_mean('', KINDS[key])}", code="missing-key")
    if not isinstance(kind, str) or kind not in KINDS[key]:
        raise InputError(f"{did_you_mean(kind, KINDS[key])}", key=f"{key}.kind", value=short_repr(kind))
    for name in table.keys() - set(keys_of(KINDS[key][kind])):
        if owners := [f'"{other}"' for other, owner in KINDS[key].items() if name in keys_of(owner)]:
            raise InputError(
                f'is not a key of kind = "{kind}"; it belongs to {" or ".join(owners)}',
                code="unknown-key",
                key=f"{key}.{name}",
            )
    return _read_spec(key, KINDS[key][kind], table, folder, ["kind"])


def _read_spec(key: str, owner: type[T], value: object, folder: Path, also: Iterable[str] = ()) -> T:
    with errors_under_key(key):
        table = _as_table(value)
        _refuse_unknown_keys(table, [*keys_of(owner), *also])
        _check_keys(owner, table)
    arguments = _table_to_arguments(owner, table, folder, prefix=f"{key}.")
    with errors_under_key(key, "."):
        return owner(**arguments)


def _as_table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"must be a table such as {{ key = value }}, not {short_repr(value)}")
    return dict(value)


def _check_keys(
    owner: type[Spec], table: dict[str, Any], elsewhere: Iterable[str] = (), where: str = ""
) -> dict[str, Any]:
    _refuse_unknown_keys(table, keys_of(owner), elsewhere, where)
    for field in dataclasses.fields(owner):
        if field.default is dataclasses.MISSING and field.name not in table:
            raise InputError(f"`{field.name}` is missing; add it", code="missing-key", about=field.name)
    return table


def _refuse_unknown_keys(
    table: Mapping[str, Any], known: list[str], elsewhere: Iterable[str] = (), where: str = ""
) -> None:
    for key in table:
        if key not in known:
            hint = f"it belongs {where}" if key in elsewhere else did_you_mean(key, known)
            raise InputError(f"unknown key {short_repr(key)}; {hint}", code="unknown-key", about=str(key))
