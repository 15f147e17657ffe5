"""Checked solid models of non-circular gears.

The names in `__all__` and `ncg_cad.plugin` are the public interface. They load on first use,
so that the command starts quickly and nothing loads the CAD kernel unasked.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .analysis.positions import pressure_angle_table
    from .body.body import Body
    from .commands.analyze import analyze
    from .commands.cut import cut
    from .commands.stress import stress
    from .commands.sweep import sweep
    from .design.reader import load
    from .errors import DesignError, GearWarning, InputError, NcgError, OutputError
    from .model.gear import Gear
    from .model.load import Load, Printing
    from .model.pair import Pair
    from .model.train import Train
    from .pitch.curves import Circle, Eccentric, Ellipse, Oval
    from .pitch.laws import Motion, Polar, Speed
    from .pitch.outline import Outline
    from .teeth.cutters import EllipseInvolute, InvoluteRack
    from .teeth.cycloid import Cycloid
    from .teeth.traces import Arc, Helical, Herringbone, Spur

__all__ = [
    "Arc",
    "Body",
    "Circle",
    "Cycloid",
    "DesignError",
    "Eccentric",
    "Ellipse",
    "EllipseInvolute",
    "Gear",
    "GearWarning",
    "Helical",
    "Herringbone",
    "InputError",
    "InvoluteRack",
    "Load",
    "Motion",
    "NcgError",
    "Outline",
    "OutputError",
    "Oval",
    "Pair",
    "Polar",
    "Printing",
    "Speed",
    "Spur",
    "Train",
    "analyze",
    "cut",
    "load",
    "pressure_angle_table",
    "stress",
    "sweep",
]
_HOMES = {
    "analysis.positions": "pressure_angle_table",
    "body.body": "Body",
    "commands.analyze": "analyze",
    "commands.cut": "cut",
    "commands.stress": "stress",
    "commands.sweep": "sweep",
    "design.reader": "load",
    "errors": "DesignError GearWarning InputError NcgError OutputError",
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

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f".{home}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
