"""What sized gears must satisfy: the rules of good practice, the user's box, and the keys that the user keeps."""

import dataclasses
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

from ncg_cad.base.errors import InputError, did_you_mean, short_repr
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.spec import Spec, validate_length

MIN_WIDTH_IN_MODULES, MAX_WIDTH_IN_MODULES = 6, 14  # a wider face does not bear evenly
MIN_CONTACT_RATIO = 1.2
Box = tuple[float, float, float]  # in mm: along the first line of centres, across it, and in height
NO_BOX: Box = (math.inf, math.inf, math.inf)
# These keys may be kept without naming their table.
_TABLE_BY_KEY = {"pressure_angle": ("cutter",), "bore": ("driver", "mate")}


@dataclass(frozen=True)
class Requirements:
    """The user's requirements.

    within: the box that the gears may sweep. A side that is not limited is infinite.
    least: the quantity that the best design makes smallest. The size is the area of the box's floor.
    keep: the dotted keys that must stay as they are, such as "stage1.teeth" or "stage2".
    """

    within: Box = NO_BOX
    least: Literal["mass", "size"] = "mass"
    keep: frozenset[str] = frozenset()

    @classmethod
    def from_arguments(
        cls, within: Any, least: Any, keep: Iterable[str] | str, stages: Sequence[Stage], options: TrainOptions
    ) -> Self:
        """Return the requirements that the arguments of `ncg.size` give. Raise InputError if one of them is wrong."""
        if least not in ("mass", "size"):
            raise InputError('it must be "mass" or "size"', key="least", value=short_repr(least))
        keys = [keep] if isinstance(keep, str) else list(keep or ())
        return cls(
            _read_box(within), least, frozenset(full for key in keys for full in _full_keys(key, stages, options))
        )

    def keeps(self, *keys: str) -> bool:
        """Return whether the user keeps any of these dotted keys, or a table that holds one."""
        return any(f"{key}.".startswith(f"{kept}.") for key in keys for kept in self.keep)

    def keeps_key_in(self, table: str) -> bool:
        """Return whether the user keeps a table such as "stage1.pitch", or any key inside it."""
        return self.keeps(table) or any(kept.startswith(f"{table}.") for kept in self.keep)


def _read_box(within: Any) -> Box:
    """Return two or three lengths as a box. Each may have a unit, or be None for a side that is not limited."""
    if within is None:
        return NO_BOX
    sides = list(within) if isinstance(within, Iterable) and not isinstance(within, str) else []
    if len(sides) not in (2, 3):
        raise InputError(
            "it must be two or three lengths, such as 300,200: along the line of centres, across it, and in height",
            key="within",
            value=short_repr(within),
        )
    length, breadth, height = (
        math.inf if side in (None, math.inf) else validate_length("within", side, signed=True)
        for side in [*sides, None][:3]
    )
    if min(length, breadth, height) <= 0:
        raise InputError("every side must be more than 0", key="within", value=short_repr(within))
    return length, breadth, height


def _full_keys(key: object, stages: Sequence[Stage], options: TrainOptions) -> list[str]:
    """Return the keys of the whole design that one argument of `keep` stands for.

    A key of a stage that is given without its stage, such as "width", stands for that key in every stage.
    """
    if not isinstance(key, str):
        raise InputError('it must be a key, such as "stage1.teeth"', key="keep", value=short_repr(key))
    stage_by_name = {f"stage{number}": stage for number, stage in enumerate(stages, 1)}
    first, *rest = key.strip().split(".")
    if first in stage_by_name:
        names, path = [first], rest
    elif re.fullmatch(r"stage\d*", first):
        raise InputError(f"the design has no {first}; it has {', '.join(stage_by_name)}", key="keep", value=f'"{key}"')
    elif first in _keys_of(options):
        _check_path(options, [first, *rest], key)
        return [key.strip()]
    else:
        names, path = list(stage_by_name), [first, *rest]
    tables = _TABLE_BY_KEY.get(".".join(path), ())
    if not tables:
        _check_path(
            stage_by_name[names[0]], path, key, [*_TABLE_BY_KEY, *(() if first in names else _keys_of(options))]
        )
    return [".".join([name, *table, *path]) for name in names for table in [[table] for table in tables] or [[]]]


def _keys_of(spec: Spec) -> dict[str, Any]:
    """Return the values of a description by the keys that they have in a design file."""
    return {spec.file_keys.get(field.name, field.name): getattr(spec, field.name) for field in dataclasses.fields(spec)}


def _check_path(spec: Any, path: Sequence[str], key: str, other_keys: Iterable[str] = ()) -> None:
    """Raise InputError unless the parts of a dotted key lead to a key of a description."""
    for name in path:
        values = _keys_of(spec) | {"kind": None} if isinstance(spec, Spec) else {}
        if name not in values:
            hint = did_you_mean(name, [*values, *other_keys]) if values else "name the key without that part"
            raise InputError(
                f"the design has no key '{name}' there; {hint}", code="unknown-key", key="keep", value=f'"{key}"'
            )
        spec, other_keys = values[name], ()
