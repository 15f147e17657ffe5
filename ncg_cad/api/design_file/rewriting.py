"""The rewriting of a design's TOML text to match changed tables, in a way that keeps its comments and its layout."""

import re
import tomllib
from collections import Counter
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

_TABLES_WITH_HEADER = ("load", "print", "sheet")  # added with a [header], as stages are; other new tables are inline
# This matches each of TOML's four kinds of string, so that a # inside one is skipped. Group 1 matches a comment.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"""|\'{3}.*?\'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|(#[^\n]*)''', re.S
)


def rewrite_toml(text: str, tables: dict[str, Any]) -> str:
    """Return TOML that parses to `tables`, by changing only the values that differ in `text`. No comment is lost."""
    try:
        document = tomlkit.parse(text)
        _update_table(document, tomllib.loads(text), tables, is_top_level=True)
        result = tomlkit.dumps(document)
        is_correct = tomllib.loads(result) == tables
    except (TOMLKitError, tomllib.TOMLDecodeError):
        is_correct = False
    if not is_correct:  # a rare layout, such as one table in scattered dotted keys, is written afresh
        document = tomlkit.document()
        _update_table(document, {}, tables, is_top_level=True)
        result = tomlkit.dumps(document)
    return _restore_comments(text, result).rstrip("\n") + "\n"


def _update_table(toml_table: Any, old: dict[str, Any], new: dict[str, Any], is_top_level: bool = False) -> None:
    """Change a tomlkit table that holds the values `old` so that it holds `new`. Equal values are not touched."""
    for key in old.keys() - new.keys():
        del toml_table[key]
    for key, value in new.items():
        old_value = old.get(key)
        if value == old_value and type(value) is type(old_value):
            continue
        if isinstance(value, dict) and isinstance(old_value, dict) and not _is_inline(toml_table[key]):
            _update_table(toml_table[key], old_value, value)
        elif is_top_level and key == "stage" and isinstance(value, list):
            if not isinstance(toml_table.get(key), AoT):  # AoT is tomlkit's array of tables, written as [[stage]]
                toml_table[key], old_value = tomlkit.aot(), []
            _update_stages(toml_table[key], old_value or [], value)
        elif is_top_level and key in _TABLES_WITH_HEADER and isinstance(value, dict):
            toml_table[key] = _table_with_header(value)
        else:
            toml_table[key] = tomlkit.value(_inline_toml(value))


def _update_stages(toml_stages: AoT, old: list[dict[str, Any]], new: list[dict[str, Any]]) -> None:
    """Change the [[stage]] tables that hold `old` so that they hold `new`, adding or removing stages at the end."""
    del toml_stages[len(new) :]
    for k, stage in enumerate(new):
        if k < len(old):
            _update_table(toml_stages[k], old[k], stage)
        else:
            toml_stages.append(_table_with_header(stage).add(tomlkit.nl()))


def _is_inline(item: Any) -> bool:
    return isinstance(item, tomlkit.items.InlineTable)


def _table_with_header(values: dict[str, Any]) -> Any:
    """Return a new tomlkit table of these values, which is written under a [header] and not inline."""
    table = tomlkit.table()
    _update_table(table, {}, values)
    return table


def _inline_toml(value: Any) -> str:
    """Return a value as inline TOML, in the style of the ready designs. A long list has three items to a line."""
    if isinstance(value, dict):
        pairs = ", ".join(f"{tomlkit.key(key).as_string()} = {_inline_toml(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if value else "{}"
    if not isinstance(value, list):
        return tomlkit.item(value).as_string()
    items = [_inline_toml(item) for item in value]
    if len(items) <= 4:
        return f"[{', '.join(items)}]"
    return "[\n" + "".join(f"  {', '.join(items[k : k + 3])},\n" for k in range(0, len(items), 3)) + "]"


def _comments(text: str) -> list[tuple[int, str]]:
    """Return each comment of a TOML text as (the index of its line, the comment with its #)."""
    matches = (match for match in _STRING_OR_COMMENT.finditer(text) if match[1])
    return [(text.count("\n", 0, match.start()), match[1].rstrip()) for match in matches]


def _restore_comments(old_text: str, new_text: str) -> str:
    """Return `new_text` with every comment of `old_text` that it has lost, such as that of a removed key, put back.

    Each such comment gets a line to itself, at the place that a diff of the two texts matches with its old line.
    """
    unmatched_counts = Counter(comment for _, comment in _comments(new_text))
    lost_comments = []
    for line_index, comment in _comments(old_text):
        unmatched_counts[comment] -= 1
        if unmatched_counts[comment] < 0:
            lost_comments.append((line_index, comment))
    if not lost_comments:
        return new_text
    lines = new_text.split("\n")
    diff_blocks = SequenceMatcher(None, old_text.split("\n"), lines, autojunk=False).get_opcodes()
    for line_index, comment in reversed(lost_comments):
        new_index = next(new_start for _, start, end, new_start, _ in diff_blocks if start <= line_index < end)
        lines.insert(new_index, comment)
    result = "\n".join(lines)
    # A comment that has landed inside a multi-line string would change that string. All of them then go to the top.
    values_are_unchanged = tomllib.loads(result) == tomllib.loads(new_text)
    return result if values_are_unchanged else "".join(f"{comment}\n" for _, comment in lost_comments) + new_text
