"""Remedies, which are changes to a design that may cure a fault, and advice, which is a remedy that was tried and
works.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

# New values by dotted key, such as {"pitch.fit": True}.
Changes = dict[str, Any]
# Each inner list is one remedy, as changes from the mildest to the strongest. The first that works becomes advice.
Remedies = list[list[Changes]]


@dataclass(frozen=True)
class Advice:
    """Changes to a design that were tried, and that cure a fault.

    changes: the new values, by their dotted keys.
    effect: what the trial showed, in a few words, such as "contact ratio 1.4".
    prefix: what turns the keys of `changes` into keys of the whole design, such as "stage2.".
    """

    changes: Changes
    effect: str
    prefix: str = ""

    def __str__(self) -> str:
        """Return the changes as they are written in a design file."""
        first, *others = [_format_change(key, value) for key, value in self.changes.items()] or [""]
        if not others:
            return first
        all_but_last = f"{', '.join(others[:-1])} and " if len(others) > 1 else ""
        return f"{first} with {all_but_last}{others[-1]}"

    @property
    def settings(self) -> Changes:
        """The changes under the keys of the whole design, such as "stage2.teeth"."""
        return {self.prefix + key: value for key, value in self.changes.items()}

    def entry(self) -> dict[str, Any]:
        """Return the advice as the report has it: the arguments for `--set`, and their effect."""
        settings = [f"{key}={_toml_value(value, ',')}" for key, value in self.settings.items()]
        return {"set": settings, "effect": self.effect}


def describe_advice(advice: Sequence[Advice]) -> str:
    """Return the part of a message that lists advice."""
    return ", or ".join(f"{piece} works ({piece.effect})" for piece in advice)


def _format_change(key: str, value: Any) -> str:
    """Return one change as `key = value`, or in words if it adds a whole table."""
    if not isinstance(value, dict):
        return f"{key} = {_toml_value(value)}"
    table = "a further [[stage]]" if key.startswith("stage") else f"a [{key}]"
    return f"{table} of {_toml_value(value)[2:-2]}" if value else table


def _toml_value(value: Any, comma: str = ", ") -> str:
    """Return a value as TOML text. TOML writes plain values as JSON does."""
    if isinstance(value, dict):
        return f"{{ {comma.join(f'{key} = {_toml_value(item, comma)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{comma.join(_toml_value(item, comma) for item in value)}]"
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value, ensure_ascii=False)
