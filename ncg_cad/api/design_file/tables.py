"""Access to the parts of a design's tables before they are read, when they may still be malformed."""

from typing import Any


def stage_tables(tables: dict[str, Any]) -> list[dict[str, Any]]:
    """Return a design's [[stage]] tables, not copied. A lone [stage] counts too, and anything malformed is skipped."""
    stages = tables.get("stage")
    return [stage for stage in (stages if isinstance(stages, list) else [stages]) if isinstance(stage, dict)]


def tables_with_files(tables: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the tables with a `file` key, among the pitch curves, the task, the load and tables inside those two."""
    candidates = [stage.get("pitch") for stage in stage_tables(tables)]
    for table in (tables.get("task"), tables.get("load")):
        if isinstance(table, dict):
            candidates += [table, *table.values()]
    return [table for table in candidates if isinstance(table, dict) and isinstance(table.get("file"), str)]
