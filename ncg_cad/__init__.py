"""Checked solid models of non-circular gears.

The names in `__all__` and `ncg_cad.plugin` are the public interface. They load on first use,
so that the command starts quickly and nothing loads the CAD kernel unasked.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "body.body": "Body",
    "design.reader": "load",
    "errors": "DesignError GearWarning InputError NcgError",
    "model.gear": "Gear",
    "model.load": "Load Printing",
    "model.pair": "Pair",
    "model.train": "Train",
    "pitch.curves": "Circle Eccentric Ellipse Oval",
    "pitch.laws": "Motion Polar Speed",
    "pitch.outline": "Outline",
    "teeth.cutters": "EllipseInvolute InvoluteRack",
    "teeth.cycloid": "Cycloid",
    "teeth.traces": "Arc Helical Herringbone Spur",
}
__all__ = sorted(name for names in _HOMES.values() for name in names.split())


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
