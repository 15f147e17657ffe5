"""Each part's solid, made once and tested once."""

from typing import Any, Literal
from weakref import WeakKeyDictionary

from ncg_cad.base.errors import errors_prefixed_with
from ncg_cad.parts.body.blueprint import Blueprint, PlacedShape
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.prisms import Prism

from .solids import gear_solid, kernel_location, plate_solid, prism_solid
from .validity import check_whole_solid

_SOLID_CACHE: WeakKeyDictionary[Blueprint | Plate, Any] = WeakKeyDictionary()
_VALIDATION_CACHE: WeakKeyDictionary[Blueprint, str] = WeakKeyDictionary()
Validation = Literal["in pieces", "whole"] | None


def cached_gear_solid(gear: Blueprint, test: Validation = "in pieces") -> Any:
    """The kernel tests it piece by piece, which is quick; or whole, as for a file that leaves our hands."""
    if gear not in _SOLID_CACHE or (test == "in pieces" and gear not in _VALIDATION_CACHE):
        _SOLID_CACHE[gear] = gear_solid(gear.bands, gear.features, gear.repeat_count, validate=test == "in pieces")
    if test and _VALIDATION_CACHE.get(gear) != "whole":
        if test == "whole":
            check_whole_solid(_SOLID_CACHE[gear])
        _VALIDATION_CACHE[gear] = test
    return _SOLID_CACHE[gear]


def _cached_plate_solid(plate: Plate) -> Any:
    if plate not in _SOLID_CACHE:
        _SOLID_CACHE[plate] = plate_solid(plate)
    return _SOLID_CACHE[plate]


def solid_and_location(part: PlacedShape, validation: Validation = "in pieces") -> tuple[Any, Any]:
    with errors_prefixed_with(part.name):
        if isinstance(part.shape, Blueprint):
            solid = cached_gear_solid(part.shape, validation)
        else:
            solid = prism_solid(part.shape) if isinstance(part.shape, Prism) else _cached_plate_solid(part.shape)
    return solid, kernel_location(complex(*part.origin[:2]), part.origin[2], part.angle)
