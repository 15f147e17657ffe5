"""All kinds of task. Each module of this package is imported, so a new one needs no entry here."""

import importlib
import pkgutil

from ncg_cad import tasks

from .task import TASK_KINDS, Task


def task_kinds() -> dict[str, type[Task]]:
    """By their `kind`, in alphabetical order."""
    for module in pkgutil.iter_modules(tasks.__path__):
        importlib.import_module(f"{tasks.__name__}.{module.name}")
    return dict(sorted(TASK_KINDS.items()))
