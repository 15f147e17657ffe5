"""Keep libraries loaded in CQ-editor, which unloads them.

After each render, CQ-editor removes from `sys.modules` whatever the script imported, so that the user's modules are
read again. NumPy's compiled parts refuse to load twice, and the other libraries would take seconds. So an import hook
records each module as it loads, and puts all library modules back when the next script asks for any of them.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


def keep_libraries_loaded() -> None:
    """Install the import hook, if the program is CQ-editor and does not have the hook yet."""
    if "cq_editor" in sys.modules and not any(isinstance(finder, _CachingFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _CachingFinder())


class _CachingFinder:
    """The import hook: a finder that sees every import, and the loader of the library modules that it has recorded."""

    def __init__(self) -> None:
        self.loaded_modules = dict(sys.modules)

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        """Return a spec that restores a recorded library module.

        For any other module, return the spec of the usual finders, with a loader that records the module.
        """
        if target is None and name in self.loaded_modules and self._is_library(name):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        finders = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in finders)), None)
        if spec and hasattr(spec.loader, "exec_module"):
            spec.loader = _RecordingLoader(spec.loader, self.loaded_modules)  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python create an empty module, which `exec_module` then discards."""
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        """Discard the empty module, and put every recorded library module back into `sys.modules`."""
        del sys.modules[placeholder.__name__]
        for name in [name for name in self.loaded_modules if name not in sys.modules and self._is_library(name)]:
            sys.modules[name] = self.loaded_modules[name]

    def _is_library(self, name: str) -> bool:
        """Return whether a module belongs to ncg_cad, to Python or to an installed package, and not to the user."""
        package = name.partition(".")[0]
        attributes = getattr(self.loaded_modules.get(package), "__dict__", {})
        location = attributes.get("__file__") or next(iter(attributes.get("__path__", ())), None)
        if package == "ncg_cad" or package in sys.stdlib_module_names or location is None:
            return True
        is_installed = {"site-packages", "dist-packages"} & set(Path(location).parts)
        return bool(is_installed) or location.endswith(tuple(EXTENSION_SUFFIXES))


class _RecordingLoader:
    """A wrapper round a module's real loader, which records the module once it has been executed."""

    def __init__(self, loader: Any, loaded_modules: dict[str, ModuleType]):
        self._loader, self._loaded_modules = loader, loaded_modules

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        """Give the module its real loader back, execute it, and record it with all modules that it has added."""
        module.__spec__.loader = module.__loader__ = self._loader
        name, names_before = module.__spec__.name, set(sys.modules)
        self._loader.exec_module(module)
        for new_name in sys.modules.keys() - (names_before - {name}):  # a compiled module may add others itself
            self._loaded_modules[new_name] = sys.modules[new_name]
