"""A load that is only half filled in, which is not yet a fault.

A design file must have a whole load or none. So a key that still needs another is written as a comment, from which the
next edit reads it again. The file then opens in every command, and still has all that the page shows.
"""

import re
import tomllib
from contextlib import suppress

import tomlkit

from ncg_cad.mechanism.description.load import LOAD_KEYS

from .keys import Table

_COMMENT_START = "# Not used until the load is complete: "
_COMMENT = re.compile(rf"^{re.escape(_COMMENT_START)}(.*)\n?", re.MULTILINE)


def without_waiting_keys(text: str) -> tuple[str, Table]:
    """Return a design's text without the comments that hold the load's waiting keys, and those keys."""
    waiting: Table = {}
    for line in _COMMENT.findall(text):
        with suppress(ValueError):
            waiting |= tomllib.loads(line)
    return _COMMENT.sub("", text), waiting


def with_waiting_keys(text: str, waiting: Table) -> str:
    """Return a design's text with a comment at its end for each waiting key."""
    lines = "".join(f"{_COMMENT_START}{key} = {_inline(value)}\n" for key, value in waiting.items())
    return f"{text.rstrip()}\n\n{lines}" if lines else text


def _inline(value: object) -> str:
    array = tomlkit.array()  # Whatever is in an array is written on one line.
    array.append(value)
    return array.as_string()[1:-1]


def join_load(tables: Table, waiting: Table) -> Table:
    """Return the tables with the waiting keys in their load, as the page shows them."""
    load = tables.get("load", {})
    return tables | {"load": waiting | load} if waiting and isinstance(load, dict) else tables


def split_load(tables: Table) -> tuple[Table, Table]:
    """Return the tables with only as much of their load as can be rated, and the keys that must wait."""
    if not isinstance(load := tables.get("load"), dict):
        return tables, {}
    if not load.keys() & LOAD_KEYS:
        return {key: value for key, value in tables.items() if key != "load"}, load
    is_usable = {
        "hours": bool(load.get("speed")),
        "acts": load.get("acts") == "always" or bool(load.keys() & {"force", "tool_torque"}),
        "period": "torque" not in load,
    }
    waiting = {key: value for key, value in load.items() if not is_usable.get(key, True)}
    return tables | {"load": {key: value for key, value in load.items() if key not in waiting}}, waiting


def what_is_missing(tables: Table) -> str:
    """Return a sentence that says what a design's load still needs, or nothing if it is complete or there is none."""
    rated_tables, waiting = split_load(tables)
    if waiting and "load" not in rated_tables:
        return "The load is not rated yet, since it has no torque or force."
    reasons = {
        "hours": "The life that you want is not judged until you give the motor's speed.",
        "acts": "“The load acts” is not used, since the load is not on a ram or a rocker.",
        "period": "“The load repeats after” is not used, since the torque at the motor is constant.",
    }
    return " ".join(reasons[key] for key in waiting)
