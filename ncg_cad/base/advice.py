"""A change to a design that has been tried and works, in the forms in which a user can type it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

# Values by dotted key, such as {"pitch.fit": True}.
Changes = dict[str, Any]
# Changes that are worth trying. Each inner list is one remedy in rising strength; the first that works is used.
Remedies = list[list[Changes]]


@dataclass(frozen=True)
class Advice:
    changes: Changes
    effect: str
    prefix: str = ""  # that makes the keys of a stage into keys of the design, such as "stage2."

    def __str__(self) -> str:
        """As it is written in the design file."""
        return (" with " if len(self.changes) < 4 else " + ").join(
            _format_change(key, value) for key, value in self.changes.items()
        )

    @property
    def settings(self) -> Changes:
        """The changes by the keys of the design, such as "stage2.teeth"."""
        return {self.prefix + key: value for key, value in self.changes.items()}

    def entry(self) -> dict[str, Any]:
        """The advice as the report has it, with arguments for `--set`."""
        settings = [f"{key}={_toml_value(value, ',')}" for key, value in self.settings.items()]
        return {"set": settings, "effect": self.effect}


def describe_advice(advice: Sequence[Advice]) -> str:
    return ", or ".join(f"{way} works ({way.effect})" for way in advice)


def _format_change(key: str, value: Any) -> str:
    if not isinstance(value, dict):
        return f"{key} = {_toml_value(value)}"
    table = "a further [[stage]]" if key.startswith("stage") else f"a [{key}]"
    return f"{table} of {_toml_value(value)[2:-2]}" if value else table


def _toml_value(value: Any, comma: str = ", ") -> str:
    """As TOML, which writes plain values as JSON does."""
    if isinstance(value, dict):
        return f"{{ {comma.join(f'{key} = {_toml_value(item, comma)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{comma.join(_toml_value(item, comma) for item in value)}]"
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value, ensure_ascii=False)
