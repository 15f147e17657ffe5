"""A cache of the parts' kernel solids, so that each need not be built and validated again whenever it is used."""

from typing import Any, Literal
from weakref import WeakKeyDictionary

from ncg_cad.base.errors import errors_prefixed_with
from ncg_cad.parts.body.blueprint import Blueprint, PlacedShape
from ncg_cad.parts.body.plate import Plate
from ncg_cad.parts.body.prisms import Prism

from .solids import gear_solid, kernel_location, plate_solid, prism_solid
from .validity import check_whole_solid

_SOLID_CACHE: WeakKeyDictionary[Blueprint | Plate, Any] = WeakKeyDictionary()
_VALIDATION_CACHE: WeakKeyDictionary[Blueprint, str] = WeakKeyDictionary()  # the strictest test that each has passed
Validation = Literal["in pieces", "whole"] | None


def cached_gear_solid(blueprint: Blueprint, validation: Validation = "in pieces") -> Any:
    """Return a gear's kernel solid, and raise DesignError if the kernel finds it invalid.

    A `validation` of "in pieces" is the quick test, "whole" is the kernel's full test for a solid that goes into a
    file, and None skips the test.
    """
    # The test in pieces needs the walls from which the solid is made, so a solid that was never tested is built again.
    if blueprint not in _SOLID_CACHE or (validation == "in pieces" and blueprint not in _VALIDATION_CACHE):
        _SOLID_CACHE[blueprint] = gear_solid(blueprint.bands, blueprint.features, validate=validation == "in pieces")
    if validation and _VALIDATION_CACHE.get(blueprint) != "whole":
        if validation == "whole":
            check_whole_solid(_SOLID_CACHE[blueprint])
        _VALIDATION_CACHE[blueprint] = validation
    return _SOLID_CACHE[blueprint]


def _cached_plate_solid(plate: Plate) -> Any:
    if plate not in _SOLID_CACHE:
        _SOLID_CACHE[plate] = plate_solid(plate)
    return _SOLID_CACHE[plate]


def solid_and_location(part: PlacedShape, validation: Validation = "in pieces") -> tuple[Any, Any]:
    """Return the kernel solid of a gear, plate or shaft in its frame, and the location that puts it in the assembly.

    `validation` applies to gears, as in `cached_gear_solid`.
    """
    with errors_prefixed_with(part.name):
        if isinstance(part.shape, Blueprint):
            solid = cached_gear_solid(part.shape, validation)
        else:
            solid = prism_solid(part.shape) if isinstance(part.shape, Prism) else _cached_plate_solid(part.shape)
    return solid, kernel_location(complex(*part.origin[:2]), part.origin[2], part.angle)
