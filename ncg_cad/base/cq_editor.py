"""Keep libraries loaded in a host that unloads them.

After each render, CQ-editor removes from `sys.modules` whatever the script imported, so that the user's own modules
are read again. NumPy's compiled parts refuse to load twice, and the rest would take seconds. So each library module is
noted as it loads, and all are put back when the next script asks for any of them.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


def keep_libraries_loaded() -> None:
    if "cq_editor" in sys.modules and not any(isinstance(finder, _CachingFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _CachingFinder())


class _CachingFinder:
    """A finder for every module, and the loader of those that it has kept."""

    def __init__(self) -> None:
        self.loaded_modules = dict(sys.modules)

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        if target is None and name in self.loaded_modules and self._is_library(name):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        finders = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in finders)), None)
        if spec and hasattr(spec.loader, "exec_module"):
            spec.loader = _RecordingLoader(spec.loader, self.loaded_modules)  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, stand_in: ModuleType) -> None:
        del sys.modules[stand_in.__name__]
        for name in [name for name in self.loaded_modules if name not in sys.modules and self._is_library(name)]:
            sys.modules[name] = self.loaded_modules[name]

    def _is_library(self, name: str) -> bool:
        """Whether it belongs to this package, to Python or to an installed one, and not to the user."""
        package = name.partition(".")[0]
        own = getattr(self.loaded_modules.get(package), "__dict__", {})
        place = own.get("__file__") or next(iter(own.get("__path__", ())), None)
        if package == "ncg_cad" or package in sys.stdlib_module_names or place is None:
            return True
        is_installed = {"site-packages", "dist-packages"} & set(Path(place).parts)
        return bool(is_installed) or place.endswith(tuple(EXTENSION_SUFFIXES))


class _RecordingLoader:
    """Stands in for a module's loader until that has run."""

    def __init__(self, loader: Any, seen: dict[str, ModuleType]):
        self._loader, self._loaded_modules = loader, seen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__spec__.loader = module.__loader__ = self._loader
        name, before = module.__spec__.name, set(sys.modules)
        self._loader.exec_module(module)
        for loaded in sys.modules.keys() - (before - {name}):  # a compiled module may add others itself
            self._loaded_modules[loaded] = sys.modules[loaded]
