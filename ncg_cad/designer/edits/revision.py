"""An edit in progress, and the record of which values in a design are the user's own."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from ncg_cad.advice.budget import NO_ADVICE
from ncg_cad.api.design_file.overrides import with_overrides
from ncg_cad.api.design_file.reader import Design
from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.api.train import Train
from ncg_cad.base.errors import InputError

from .keys import Table, flatten, is_under, remove_key, split_stage


@dataclass
class Choices:
    """What the user has set in a design, as opposed to what the designer has filled in. It is plain data, for JSON.

    keys: the dotted keys that were typed, dragged or cleared.
    measures: typed values that no key holds, by names such as "stage1.size". measures.py keeps the design to them.
    set_aside: values that the design has no place for now, such as the kerf of printed gears, by the occasion on which
        they come back. Each record has the values as they "were", those that "took_their_place", and the "chosen" keys.
    """

    keys: list[str] = field(default_factory=list)
    measures: dict[str, float] = field(default_factory=dict)
    set_aside: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    @classmethod
    def of_everything(cls, tables: Table) -> Self:
        """Return the choices for a design file of the user's, all of whose values count as theirs."""
        return cls(list(flatten(tables)))


@dataclass
class Revision:
    """A design while one edit is applied to it. Its `tables` and `choices` are copies, which the edit changes in place.

    index: the index of the stage that is chosen on the page.
    to_design: turns tables into a design whose files can be read.
    set_now: the dotted keys, of values or of whole tables, that the user sets with this very edit.
    not_in_view: those of `set_now` whose old values the user may not have in mind, and is therefore told of.
    taken_back: the keys that the user had set, that were set aside, and that this edit has put back.
    notes: what the user must be told, by the key that it is about.
    """

    tables: Table
    choices: Choices
    index: int
    to_design: Callable[[Table], Design]
    set_now: set[str] = field(default_factory=set)
    not_in_view: set[str] = field(default_factory=set)
    taken_back: set[str] = field(default_factory=set)
    notes: dict[str, str] = field(default_factory=dict)

    def copy(self) -> "Revision":
        return copy.deepcopy(self, {id(self.to_design): self.to_design})

    @property
    def stages(self) -> list[Table]:
        """The design's stages, as the very list that the tables hold. Raise InputError if there is none."""
        if not (stages := stage_tables(self.tables)):
            raise InputError(
                "the design has no stage; add a [[stage]] table, or open a ready design",
                code="missing-key",
                key="stage",
            )
        self.tables["stage"] = stages
        return stages

    @property
    def stage(self) -> Table:
        return self.stages[self.index]

    @property
    def prefix(self) -> str:
        """The start of the chosen stage's dotted keys, such as "stage1."."""
        return f"stage{self.index + 1}."

    def solve(self) -> Train:
        """Return the design's train as it is now, without its load, its stand or anything else that has no shape."""
        needs_load = "task" in self.tables  # A task may be to even out the load.
        dropped = ("print", "sheet", *([] if needs_load else ["load"]))
        tables = {key: value for key, value in self.tables.items() if key not in dropped}
        return self.to_design(tables).build_train(NO_ADVICE)

    def is_chosen(self, key: str) -> bool:
        """Return whether the user has set or cleared a dotted key, or any key inside the table that it names."""
        return any(is_under(chosen, [key]) for chosen in (*self.choices.keys, *self.set_now, *self.taken_back))

    def holds(self, key: str) -> bool:
        """Return whether a dotted key has a value, and that value is the user's."""
        return self.is_chosen(key) and key in flatten(self.tables)

    def set(self, key: str, value: object) -> None:
        """Set a dotted key as `--set` does, or remove it if the value is None. Every table is replaced by a copy."""
        if value is None:
            remove_key(self.tables, key)
        else:
            self.tables = with_overrides(self.tables, {key: value})

    def offer(self, key: str, value: object) -> None:
        """Give a dotted key a starting value, or remove it if that is None, unless the user has set it."""
        if not self.is_chosen(key):
            self.set(key, value)

    def put_aside(self, occasion: str, prefix: str, replacements: Table) -> None:
        """Replace some keys of a stage or of the top level, and keep their values until `take_back` names the occasion.

        `prefix` is the stage's, or is empty for the top level. A key whose replacement is None is removed.
        """
        table = self._table(prefix)
        outer_keys = [prefix + key for key in replacements]
        record = {
            "were": {key: copy.deepcopy(table.get(key)) for key in replacements},
            "took_their_place": copy.deepcopy(replacements),
            "chosen": sorted(key for key in {*self.choices.keys, *self.taken_back} if is_under(key, outer_keys)),
        }
        self.choices.set_aside.setdefault(prefix + occasion, []).append(record)
        self.taken_back -= set(record["chosen"])
        _update(table, replacements)

    def take_back(self, occasion: str, prefix: str) -> bool:
        """Put back the values that were set aside for an occasion, and return whether there were any.

        They stay away if what took their place has been changed since, because the user's later choice counts.
        """
        table, records = self._table(prefix), self.choices.set_aside.pop(prefix + occasion, [])
        for record in records:
            if all(table.get(key) == value for key, value in record["took_their_place"].items()):
                _update(table, record["were"])
                self.taken_back.update(record["chosen"])
        return bool(records)

    def forget_stage(self, index: int) -> None:
        """Drop all choices that are about one stage, which is being removed."""
        choices = self.choices
        choices.keys = [key for key in choices.keys if split_stage(key)[0] != index]
        choices.measures = {key: value for key, value in choices.measures.items() if split_stage(key)[0] != index}
        choices.set_aside = {key: value for key, value in choices.set_aside.items() if split_stage(key)[0] != index}

    def _table(self, prefix: str) -> Table:
        index, _ = split_stage(prefix)
        return self.tables if index is None else self.stages[index]


def _update(table: Table, values: Table) -> None:
    """Set the keys of a table, and remove those whose new value is None."""
    for key, value in values.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value
