"""Checked solid models of non-circular gears.

The public names are listed in __init__.pyi. They load on first use, so that the command starts
quickly and nothing loads the CAD kernel unasked.
"""

import lazy_loader

from .base.cq_editor import keep_libraries_loaded as _keep_libraries_loaded

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_keep_libraries_loaded()
