"""The discovery of all kinds of task. Every module of this package is imported, so a new task needs no entry here."""

import importlib
import pkgutil

from ncg_cad import tasks

from .task import TASK_KINDS, Task


def task_kinds() -> dict[str, type[Task]]:
    """Return every task class by its `kind`, in alphabetical order."""
    for module in pkgutil.iter_modules(tasks.__path__):
        importlib.import_module(f"{tasks.__name__}.{module.name}")
    return dict(sorted(TASK_KINDS.items()))
