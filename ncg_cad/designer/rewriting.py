"""Bring a design's text into line with changed tables, keeping its comments and its layout."""

import re
import tomllib
from collections import Counter
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

_TABLES_WITH_HEADER = ("load", "print")  # these get a [heading]; tables further down are written inline
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"""|\'{3}.*?\'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|(#[^\n]*)''', re.S
)


def rewrite_toml(text: str, tables: dict[str, Any]) -> str:
    try:
        document = tomlkit.parse(text)
        _update_table(document, tomllib.loads(text), tables, is_top=True)
        result = tomlkit.dumps(document)
        is_right = tomllib.loads(result) == tables
    except (TOMLKitError, tomllib.TOMLDecodeError):
        is_right = False
    if not is_right:  # a rare layout, such as one table in scattered dotted keys, is written afresh
        document = tomlkit.document()
        _update_table(document, {}, tables, is_top=True)
        result = tomlkit.dumps(document)
    return _restore_comments(text, result).rstrip("\n") + "\n"


def _update_table(written: Any, old: dict[str, Any], new: dict[str, Any], is_top: bool = False) -> None:
    for key in old.keys() - new.keys():
        del written[key]
    for key, value in new.items():
        before = old.get(key)
        if value == before and type(value) is type(before):
            continue
        if isinstance(value, dict) and isinstance(before, dict) and not _is_inline(written[key]):
            _update_table(written[key], before, value)
        elif is_top and key == "stage" and isinstance(value, list):
            if not isinstance(written.get(key), AoT):
                written[key], before = tomlkit.aot(), []
            _update_stages(written[key], before or [], value)
        elif is_top and key in _TABLES_WITH_HEADER and isinstance(value, dict):
            written[key] = _table_with_header(value)
        else:
            written[key] = tomlkit.value(_inline_toml(value))


def _update_stages(written: AoT, old: list[dict[str, Any]], new: list[dict[str, Any]]) -> None:
    del written[len(new) :]
    for k, stage in enumerate(new):
        if k < len(old):
            _update_table(written[k], old[k], stage)
        else:
            written.append(_table_with_header(stage).add(tomlkit.nl()))


def _is_inline(item: Any) -> bool:
    return isinstance(item, tomlkit.items.InlineTable)


def _table_with_header(values: dict[str, Any]) -> Any:
    table = tomlkit.table()
    _update_table(table, {}, values)
    return table


def _inline_toml(value: Any) -> str:
    """A value as inline TOML, in the style of the ready designs."""
    if isinstance(value, dict):
        pairs = ", ".join(f"{tomlkit.key(key).as_string()} = {_inline_toml(own)}" for key, own in value.items())
        return f"{{ {pairs} }}" if value else "{}"
    if not isinstance(value, list):
        return tomlkit.item(value).as_string()
    items = [_inline_toml(own) for own in value]
    if len(items) <= 4:
        return f"[{', '.join(items)}]"
    return "[\n" + "".join(f"  {', '.join(items[k : k + 3])},\n" for k in range(0, len(items), 3)) + "]"


def _comments(text: str) -> list[tuple[int, str]]:
    """The comments of a text, with the number of each one's line."""
    found = (match for match in _STRING_OR_COMMENT.finditer(text) if match[1])
    return [(text.count("\n", 0, match.start()), match[1].rstrip()) for match in found]


def _restore_comments(old: str, new: str) -> str:
    """The comment of a key that is gone stays, on a line of its own."""
    kept = Counter(comment for _, comment in _comments(new))
    lost = []
    for line, comment in _comments(old):
        kept[comment] -= 1
        lost += [(line, comment)] * (kept[comment] < 0)
    if not lost:
        return new
    lines = new.split("\n")
    blocks = SequenceMatcher(None, old.split("\n"), lines, autojunk=False).get_opcodes()
    for line, comment in reversed(lost):
        lines.insert(next(first for _, start, end, first, _ in blocks if start <= line < end), comment)
    result = "\n".join(lines)
    # Inside a string of several lines it would be no comment.
    is_same = tomllib.loads(result) == tomllib.loads(new)
    return result if is_same else "".join(f"{comment}\n" for _, comment in lost) + new
