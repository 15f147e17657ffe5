"""The load on a train, and what is wanted for printing or cutting it."""

import math
import re
from collections.abc import Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, StrictStr

from ncg_cad.base.errors import InputError, errors_under_key
from ncg_cad.base.load_units import NEWTON, NEWTON_METER
from ncg_cad.loads import quantities as units
from ncg_cad.loads.formula import load_from_text
from ncg_cad.loads.law import ConstantLoad, LoadLaw
from ncg_cad.loads.table import LoadTable, Rows, load_from_table
from ncg_cad.parts.body.materials import C45_YIELD_STRENGTH, Material, MaterialName
from ncg_cad.spec import Allowance, Display, Length, Number, Positive, SmallAllowance, SoftDefault, Spec

_MPA = Display(unit="MPa")
Torque = Annotated[Positive, units.IN_NEWTON_METERS, Display(unit="N·m")]
ShaftSpeed = Annotated[Number, Field(ge=0, le=1e6), units.IN_REV_PER_MINUTE, Display(unit="rev/min")]
Inertia = Annotated[Number, Field(ge=0, le=1e9), units.IN_KILOGRAM_SQUARE_METERS, Display(unit="kg·m²")]
Hours = Annotated[Positive, units.IN_HOURS, Display(unit="h")]
Period = Annotated[Number, Field(ge=1, le=360_000), units.IN_DEGREES, Display(unit="°")]
LoadFactor = Annotated[Number, Field(ge=1, le=10)]
PoissonsRatio = Annotated[Number, Field(ge=0, le=0.49)]
YoungsModulus = Annotated[Number, Field(ge=1, le=2e6), units.IN_MEGAPASCALS, _MPA]
Stress = Annotated[Positive, units.IN_MEGAPASCALS, _MPA]


def _parse_steel_grade(value: object) -> object:
    """C45 is known by its name. Text such as "1045" may be another grade's name, so it is not taken for a strength."""
    if isinstance(value, str) and re.fullmatch(r"[\d.\s]+", value):
        raise ValueError('may name a grade, and none is known by its number; give its yield strength, as in "430 MPa"')
    return C45_YIELD_STRENGTH if isinstance(value, str) and value.upper() == "C45" else value


YieldStrength = Annotated[Number, Field(ge=1, le=3000), units.IN_MEGAPASCALS, _MPA, BeforeValidator(_parse_steel_grade)]
VaryingLoad = Positive | StrictStr | Rows | InstanceOf[Path] | InstanceOf[LoadTable] | None
LOAD_KEYS = ("torque", "output_torque", "force", "tool_torque")  # the keys that give a load, of which one is set
TOOL_INERTIA_KEYS = ("output_mass", "tool_inertia")


@dataclass(frozen=True)
class Load(Spec):
    """The load, at the input or at the output. A material value is one number, or (driver, mate).

    Any quantity may be text with its unit, such as "12 kN", "15 lbf·ft" or "90 rpm".

    torque: N·m on the input shaft.
    output_torque: in its place, N·m on the output: a number, a formula of the output's angle, rows of degrees and
        torque, the path of such a table, or a LoadTable.
    force: in its place, N against the motion of a rack or a ram. It may vary in the same ways, with the angle of the
        pinion or the crank, or by a LoadTable with the position of the rack or the ram.
    tool_torque: in its place, N·m against the swing of a four-bar's rocker. It may vary as a force does.
    period: the degrees of the output after which the load repeats. The default is 360, or the whole turns that a
        table spans. On a rack or a sector the load repeats only if this is given.
    acts: when a ram or a rocker meets its load: "always", on its "working" stroke, or in the "steady" part of its task.
        A "one-way" load, such as a spring or a weight, resists the working stroke and drives the return.
    speed: the input's steady speed in rev/min, for inertia, warming and life.
    hours: the life that is wanted. temperature: °C round the gears.
    output_inertia: kg·m² on the output shaft. output_mass: kg on a rack or a ram. The gears' own are added.
    tool_inertia: kg·m² of a four-bar's rocker and all that swings with it, about its pivot.
    youngs_modulus (MPa), poissons_ratio: by default the material's, or else steel's.
    allowable_bending, allowable_contact: MPa, in place of the material's strength.
    application_factor, dynamic_factor, size_factor, load_distribution_factor: each is at least 1, and raises the
        stresses of the teeth. Only the application factor applies to keys and shafts.
    safety: the safety factor that every part must have. Below it, the verdict is an overload.
    key_material, shaft_material: a material's name, or a yield strength in MPa. The default is that of C45 steel.
    friction: between the flanks. The default is 0.05 for metals or with oil, and otherwise that of the two materials.
    viscosity: of the oil at 40 °C, in mm²/s. roughness: Rz of the flanks, in µm. Both bear on pitting.
    """

    torque: Annotated[Torque | None, Display("Torque at the motor")] = None
    speed: Annotated[ShaftSpeed, Display("Motor's speed", common=True)] = 0.0
    output_inertia: Inertia = 0.0
    youngs_modulus: Annotated[YoungsModulus | tuple[YoungsModulus, YoungsModulus], Display("Young's modulus")] = (
        SoftDefault(210_000.0)
    )
    poissons_ratio: Annotated[PoissonsRatio | tuple[PoissonsRatio, PoissonsRatio], Display("Poisson's ratio")] = (
        SoftDefault(0.3)
    )
    allowable_bending: Stress | None = None
    allowable_contact: Stress | None = None
    application_factor: LoadFactor = 1.0
    dynamic_factor: LoadFactor = 1.0
    size_factor: LoadFactor = 1.0
    load_distribution_factor: LoadFactor = 1.0
    _: KW_ONLY
    output_torque: Annotated[VaryingLoad, Display("Torque at the output", unit="N·m")] = None
    force: Annotated[VaryingLoad, Display("Force on the ram or rack", unit="N")] = None
    acts: Annotated[Literal["always", "working", "steady", "one-way"], Display("The load acts")] = "always"
    output_mass: Annotated[Number, Field(ge=0, le=1e9), units.IN_KILOGRAMS, Display(unit="kg")] = 0.0
    hours: Annotated[Hours | None, Display("Life wanted", common=True)] = None
    temperature: Annotated[Number, Field(ge=-40, le=150), units.IN_CELSIUS, Display(unit="°C")] = 20.0
    friction: Annotated[Number, Field(ge=0, le=1)] | None = None
    viscosity: Annotated[Number, Field(ge=10, le=1500), units.IN_CENTISTOKES, Display(unit="mm²/s")] | None = None
    roughness: Annotated[Number, Field(ge=0.5, le=50), units.IN_MICROMETERS, Display(unit="µm")] | None = None
    period: Annotated[Period | None, Display("The load repeats after")] = None
    safety: Annotated[LoadFactor, Display("Safety factor required")] = 1.0
    key_material: YieldStrength | MaterialName = C45_YIELD_STRENGTH
    shaft_material: YieldStrength | MaterialName = C45_YIELD_STRENGTH
    tool_torque: Annotated[VaryingLoad, Display("Torque at the rocker", unit="N·m")] = None
    tool_inertia: Annotated[Inertia, Display("Inertia of the rocker")] = 0.0

    def validate(self) -> None:
        if sum(getattr(self, key) is not None for key in LOAD_KEYS) != 1:
            raise InputError(
                "give exactly one of torque, output_torque, force and tool_torque", code="keys-conflict", key="torque"
            )
        if self.hours and not self.speed:
            raise InputError("needs `speed` as well, to count the turns", code="missing-key", key="hours")
        if self.acts != "always" and not self.is_at_tool:
            raise InputError(
                "is for a `force` on a ram, or a `tool_torque`; leave it out", code="keys-conflict", key="acts"
            )
        if self.period and self.torque is not None:
            raise InputError(
                "is for a load at the output that varies; leave it out", code="keys-conflict", key="period"
            )
        if self.law and self.law.is_against_position and not self.is_at_tool:
            raise InputError(
                'only a `force` or a `tool_torque` may be given against "position"; use angles',
                key="output_torque.against",
            )
        if self.law and self.law.is_against_position and self.period:
            raise InputError(
                "a load against position does not repeat by angle; leave it out", code="keys-conflict", key="period"
            )

    @property
    def key(self) -> str:
        """That which gives the load."""
        return next(key for key in LOAD_KEYS if getattr(self, key) is not None)

    @property
    def is_at_tool(self) -> bool:
        """Whether it acts on a rack or on a task's tool, and not on a shaft of the train."""
        return self.key in ("force", "tool_torque")

    @property
    def unit(self) -> str:
        """That in which the load is rated and reported."""
        return (NEWTON_METER if self.force is None else NEWTON).name

    @cached_property
    def law(self) -> LoadLaw | None:
        """The load in N·m or N, if it is given at the output."""
        if self.torque is not None:
            return None
        given = getattr(self, self.key)
        unit = NEWTON_METER if self.force is None else NEWTON
        period = self.period and math.radians(self.period)
        with errors_under_key(self.key, "."):
            if isinstance(given, float):
                law: LoadLaw = ConstantLoad(given, source=f"{given:g} {unit.name}", given_unit=unit)
            elif isinstance(given, str):
                law = load_from_text(given, unit, period)
            else:
                table = LoadTable(given) if isinstance(given, Path) else given
                law = load_from_table(LoadTable(points=given) if isinstance(given, tuple) else table, unit, period)
            law.refuse_wrong_sign()
        return law

    @property
    def combined_factor(self) -> float:
        return self.application_factor * self.dynamic_factor * self.size_factor * self.load_distribution_factor

    def between(self, materials: Sequence[Material | None]) -> Self:
        """With the stiffness of a driver's and a mate's material, where none is given."""
        load = copy(self)
        for key in ("youngs_modulus", "poissons_ratio"):
            if isinstance(usual := getattr(self, key), SoftDefault):
                object.__setattr__(load, key, tuple(getattr(own, key, float(usual)) for own in materials))
        return load

    def material(self, k: int) -> tuple[float, float]:
        modulus, ratio = (x[k] if isinstance(x, tuple) else x for x in (self.youngs_modulus, self.poissons_ratio))
        return modulus, ratio

    @property
    def contact_modulus(self) -> float:
        return 1 / sum((1 - ratio**2) / modulus for modulus, ratio in map(self.material, (0, 1)))


@dataclass(frozen=True)
class Printing(Spec):
    """Settings that apply to STL and 3MF files alone; lengths in mm.

    bore_allowance: added to the size of bores and bolt holes, which print small.
    stand: also write a base with axles, spacers and a crank.
    running_clearance: by which the stand's axles are thinner than the bores.
    bed: the plate's width and depth, for laying out the 3MF.
    in_mesh: the 3MF has the gears in mesh; by default, only those that cannot be put together afterwards.
    """

    bore_allowance: Annotated[
        SmallAllowance, Display("Holes print small by", slider_range=(0, 0.5, 0.05), common=True)
    ] = 0.0
    stand: Annotated[bool, Display("Stand and crank", common=True)] = False
    running_clearance: SmallAllowance = 0.3
    bed: tuple[Length, Length] = (250.0, 210.0)
    in_mesh: bool | None = None


@dataclass(frozen=True)
class Sheet(Spec):
    """Settings for cutting parts from flat stock; lengths in mm.

    kerf: the width of the cut. Every contour of a DXF or SVG file is moved off the part by half of it.
    size: the stock's width and height.
    stand: also cut a base with holes for the axles, washers and a crank.
    """

    kerf: Annotated[Allowance, Field(le=100), Display("Width of the cut (kerf)", common=True)] = 0.0
    size: Annotated[tuple[Length, Length], Display("Sheet size", common=True)] = (600.0, 400.0)
    stand: Annotated[bool, Display("Stand and crank", common=True)] = False
