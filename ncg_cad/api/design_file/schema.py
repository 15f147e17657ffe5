"""Turn a design's tables into the objects that they describe.

The objects' own classes hold the rules and the defaults. This module finds the class for each table, and refuses keys
that it does not have.
"""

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


def keys_of(spec_class: type[Spec]) -> list[str]:
    """Return the keys that a class has in a design file."""
    return [spec_class.file_keys.get(field.name, field.name) for field in dataclasses.fields(spec_class)]


_TOP_LEVEL_KEYS = ("stage", *keys_of(TrainOptions))


def train_from_tables(tables: Mapping[str, Any], folder: Path, name: str, budget: Budget) -> Train:
    """Return the train that a design's tables describe. Paths are relative to `folder`, and `name` is the default
    name.
    """
    top_level = dict(tables)
    if (version := top_level.pop("format", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"this release reads format {FORMAT_VERSION}; upgrade ncg-cad", key="format", value=short_repr(version)
        )
    _refuse_unknown_keys(top_level, [*_TOP_LEVEL_KEYS, "tolerance", "format"], keys_of(Stage), "under [[stage]]")
    stages = top_level.pop("stage", None)
    stages = [stages] if isinstance(stages, dict) else stages
    if not isinstance(stages, list) or not stages:
        raise InputError(
            "the design has no stage; add a [[stage]] table, or start from `ncg new`", code="missing-key", key="stage"
        )
    if len(stages) > limits.MAX_STAGES:
        raise InputError(
            f"the design has {len(stages)} stages, which is over the limit of {limits.MAX_STAGES}",
            code="over-limit",
            key="stage",
        )
    shared = {"tolerance": top_level.pop("tolerance")} if "tolerance" in top_level else {}
    top_level = _table_to_arguments(TrainOptions, top_level, folder)
    # All keys are read before any geometry is solved, so that a typing slip is reported first.
    arguments = []
    for number, table in enumerate(stages, 1):
        with errors_in_stage(number):
            stage_keys = _stage_arguments(table, folder)
            arguments.append(stage_keys if "driven_by" in stage_keys else shared | stage_keys)
    pairs = []
    for number, stage_arguments in enumerate(arguments, 1):
        with errors_in_stage(number):
            pairs.append(pair_from_stage(Stage(**stage_arguments), budget))
    return train_with_budget(pairs, TrainOptions(top_level.pop("name", name), **top_level), budget)


def _read_task(value: object, folder: Path) -> Spec:
    """Read the [task] table. A speed, ratio or motion has the keys of that pitch curve, and also `over`."""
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
    for key in arguments:
        if "driven_by" in arguments and key not in FOLLOWER_KEYS:
            raise InputError(f"{FOLLOWER_KEY_MESSAGE}; leave it out", code="keys-conflict", key=key)
    return _table_to_arguments(Stage, arguments, folder)


def _table_to_arguments(spec_class: Any, table: Mapping[str, Any], folder: Path, prefix: str = "") -> dict[str, Any]:
    """Return a table as the arguments of its class. Inner tables become objects, and a file's path is made complete.

    `prefix` is the dotted key of the table, for error messages.
    """
    field_names = {key: name for name, key in spec_class.file_keys.items()}
    arguments = {}
    for key, value in table.items():
        name = field_names.get(key, key)
        nested_class = nested_spec_fields(spec_class).get(name)
        if key == "file" and isinstance(value, str):
            value = folder / value.replace("\\", "/")
        elif nested_class and key in KINDS:
            value = _read_task(value, folder) if key == "task" else read_spec_by_kind(key, value, folder)
        elif (
            nested_class
            and isinstance(value, bool)
            and is_nested_spec(spec_class, name)
            and getattr(spec_class, name) is None
        ):
            value = _read_spec(prefix + key, nested_class, {}, folder) if value else None  # as in `rack = true`
        elif nested_class and (isinstance(value, dict) or is_nested_spec(spec_class, name)):
            value = _read_spec(prefix + key, nested_class, value, folder)
        arguments[name] = value
    return arguments


def _refuse_pitch_in_body(stage: dict[str, Any]) -> None:
    """Raise InputError if `pitch` was written under `driver` or `mate`, which is a likely mistake."""
    roles = [role for role in ("mate", "driver") if isinstance(stage.get(role), dict) and "pitch" in stage[role]]
    if "mate" in roles:
        raise InputError(
            "the mate's curve is solved from the driver's, since only one curve rolls on it; to give this "
            "gear its shape, swap the roles: make this curve the stage's `pitch`, exchange `driver` and `mate`, "
            "reverse `turns` and `teeth`, and put the input on gear2, as a pair runs equally well from either shaft",
            key="mate.pitch",
        )
    if roles:
        raise InputError(
            "the driver's curve is a key of the stage; write `pitch` under [[stage]]",
            code="unknown-key",
            key="driver.pitch",
        )


def read_spec_by_kind(key: str, value: object, folder: Path) -> Spec:
    """Read a table whose `kind` chooses its class. The name of a kind alone, such as "circle", stands for a table."""
    with errors_under_key(key):
        table = _as_table({"kind": value} if isinstance(value, str) else value)
        kind = table.pop("kind", _DEFAULT_KINDS.get(key))
        if kind is None:
            _refuse_unknown_keys(
                table, ["kind", *(name for spec_class in KINDS[key].values() for name in keys_of(spec_class))]
            )
            raise InputError(f"`kind` is missing; {did_you_mean('', KINDS[key])}", code="missing-key")
    if not isinstance(kind, str) or kind not in KINDS[key]:
        raise InputError(did_you_mean(kind, KINDS[key]), key=f"{key}.kind", value=short_repr(kind))
    for name in table.keys() - set(keys_of(KINDS[key][kind])):
        if other_kinds := [f'"{other}"' for other, spec_class in KINDS[key].items() if name in keys_of(spec_class)]:
            raise InputError(
                f'this is not a key of kind = "{kind}"; it belongs to {" or ".join(other_kinds)}',
                code="unknown-key",
                key=f"{key}.{name}",
            )
    return _read_spec(key, KINDS[key][kind], table, folder, ["kind"])


def _read_spec(key: str, spec_class: type[T], value: object, folder: Path, extra_keys: Iterable[str] = ()) -> T:
    """Read the table under `key` into an object of a known class. `extra_keys` are allowed beside that class's."""
    with errors_under_key(key):
        table = _as_table(value)
        _refuse_unknown_keys(table, [*keys_of(spec_class), *extra_keys])
        _check_keys(spec_class, table)
    arguments = _table_to_arguments(spec_class, table, folder, prefix=f"{key}.")
    with errors_under_key(key, "."):
        return spec_class(**arguments)


def _as_table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"it must be a table such as {{ key = value }}, not {short_repr(value)}")
    return dict(value)


def _check_keys(
    spec_class: type[Spec], table: dict[str, Any], misplaced: Iterable[str] = (), right_place: str = ""
) -> dict[str, Any]:
    """Return the table, or raise InputError if it has an unknown key or lacks a required one."""
    _refuse_unknown_keys(table, keys_of(spec_class), misplaced, right_place)
    for field in dataclasses.fields(spec_class):
        if field.default is dataclasses.MISSING and field.name not in table:
            raise InputError(f"`{field.name}` is missing; add it", code="missing-key", about=field.name)
    return table


def _refuse_unknown_keys(
    table: Mapping[str, Any], known: list[str], misplaced: Iterable[str] = (), right_place: str = ""
) -> None:
    """Raise InputError for the first key that is not among `known`.

    For a key that is among `misplaced`, the message says where it belongs, in the words of `right_place`.
    """
    for key in table:
        if key not in known:
            hint = f"it belongs {right_place}" if key in misplaced else did_you_mean(key, known)
            raise InputError(f"unknown key {short_repr(key)}; {hint}", code="unknown-key", about=str(key))
