"""Each part's solid, made once and tested once."""

from typing import Any, Literal
from weakref import WeakKeyDictionary

from ncg_cad.base.errors import errors_prefixed_with
from ncg_cad.parts.body.blueprint import Blueprint, PlacedShape
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.prisms import Prism

from .solids import gear_solid, location, plate_solid, prism_solid
from .validity import check_whole

_SOLIDS: WeakKeyDictionary[Blueprint | Plate, Any] = WeakKeyDictionary()
_TESTED: WeakKeyDictionary[Blueprint, str] = WeakKeyDictionary()
Test = Literal["in pieces", "whole"] | None


def solid_of(gear: Blueprint, test: Test = "in pieces") -> Any:
    """The kernel tests it piece by piece, which is quick; or whole, as for a file that leaves our hands."""
    if gear not in _SOLIDS or (test == "in pieces" and gear not in _TESTED):
        _SOLIDS[gear] = gear_solid(gear.bands, gear.features, gear.repeat_count, test=test == "in pieces")
    if test and _TESTED.get(gear) != "whole":
        if test == "whole":
            check_whole(_SOLIDS[gear])
        _TESTED[gear] = test
    return _SOLIDS[gear]


def _of_plate(plate: Plate) -> Any:
    if plate not in _SOLIDS:
        _SOLIDS[plate] = plate_solid(plate)
    return _SOLIDS[plate]


def solid_and_location(part: PlacedShape, test: Test = "in pieces") -> tuple[Any, Any]:
    with errors_prefixed_with(part.name):
        if isinstance(part.shape, Blueprint):
            solid = solid_of(part.shape, test)
        else:
            solid = prism_solid(part.shape) if isinstance(part.shape, Prism) else _of_plate(part.shape)
    return solid, location(complex(*part.origin[:2]), part.origin[2], part.angle)
