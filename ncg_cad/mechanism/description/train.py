"""The settings that apply to a train as a whole, and not to one of its stages."""

from dataclasses import dataclass
from itertools import compress
from typing import Annotated, Literal

from pydantic import Field, InstanceOf

from ncg_cad.base.errors import InputError, short_repr
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.mass import STEEL_DENSITY
from ncg_cad.parts.body.materials import MATERIALS, Material, MaterialName
from ncg_cad.spec import Allowance, Display, Number, Spec, resolve_default
from ncg_cad.tasks.task import Task

from .carrier import Carrier
from .load import Load, Printing, Sheet

Stand = Literal["print", "sheet"]  # the process by which a kit is made, which is also the name of its table
STANDS: tuple[Stand, ...] = ("print", "sheet")


def validate_stand(stand: Stand | None, shafts: bool = False) -> Stand | None:
    """Return the argument `stand` of a method or a command. Raise InputError if it is wrong, or comes with `shafts`."""
    if stand is not None and stand not in STANDS:
        raise InputError('it must be "print" or "sheet"', key="stand", value=short_repr(stand))
    if stand and shafts:
        raise InputError("a kit has axles of its own; leave the shafts out", code="keys-conflict", key="stand")
    return stand


@dataclass(frozen=True)
class TrainOptions(Spec):
    """The settings of a whole train. The fields are the arguments of `Train`, whose docstring explains them."""

    file_keys = {"printing": "print"}
    name: Annotated[str, Field(min_length=1, max_length=200), Display(common=True)] = "gears"
    spacing: Allowance = 2.0
    through_shafts: bool = True
    density: Annotated[Number, Field(ge=1, le=30_000), Display(unit="kg/m³")] = STEEL_DENSITY
    load: InstanceOf[Load] | None = None
    printing: InstanceOf[Printing] = Printing()
    task: InstanceOf[Task] | None = None
    carrier: InstanceOf[Carrier] | None = None
    material: Annotated[MaterialName | None, Display(common=True)] = None
    sheet: InstanceOf[Sheet] = Sheet()
    revision: Annotated[str, Field(min_length=1, max_length=8, coerce_numbers_to_str=True)] = "A"

    @property
    def stands(self) -> list[Stand]:
        """The processes for which the design asks for a kit."""
        return list(compress(STANDS, (self.printing.stand, self.sheet.stand)))

    def material_name(self, body: Body | None = None) -> str | None:
        """Return the name of the material that a gear's body gives, or else the train's, or None if there is neither.

        Leave out `body` for a part that has no teeth.
        """
        return (body and body.material) or self.material

    def material_of(self, body: Body | None = None) -> Material | None:
        """Return the material that a gear's body names, or else the train's, or None if there is neither."""
        return MATERIALS.get(self.material_name(body) or "")

    def density_of(self, body: Body | None = None) -> float:
        """Return a part's density in kg/m³: the train's `density` if given, or else its material's, or else steel's."""
        material = self.material_of(body)
        return resolve_default(self.density, material.density if material else None)
