"""The description of a train's load, and the settings for printing its parts or cutting them from sheet."""

import math
import re
from collections.abc import Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, StrictStr

from ncg_cad.base.argument_types import FilePath, Measure, PointRows
from ncg_cad.base.errors import InputError, errors_under_key
from ncg_cad.base.formatting import format_with_unit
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
    """Replace the grade "C45" by its yield strength in MPa, and leave other values to the field's other validators.

    Text that is a bare number, such as "1045", is refused, because it may be a grade's name and not a strength.
    """
    if isinstance(value, str) and re.fullmatch(r"[\d.\s]+", value):
        raise ValueError(
            "this may be the number of a steel grade, and no grade is known by its number; "
            'give the yield strength with its unit, as in "430 MPa"'
        )
    return C45_YIELD_STRENGTH if isinstance(value, str) and value.upper() == "C45" else value


YieldStrength = Annotated[Number, Field(ge=1, le=3000), units.IN_MEGAPASCALS, _MPA, BeforeValidator(_parse_steel_grade)]
VaryingLoad = Positive | StrictStr | Rows | InstanceOf[Path] | InstanceOf[LoadTable] | None
LOAD_KEYS = ("torque", "output_torque", "force", "tool_torque")  # exactly one of these keys gives the load
TOOL_INERTIA_KEYS = ("output_mass", "tool_inertia")  # the inertia of a tool that slides, and of one that swings


@dataclass(frozen=True)
class Load(Spec):
    """The load on a train, and the conditions under which its strength is rated.

    Give exactly one of `torque`, `output_torque`, `force` and `tool_torque`. Any quantity may be text with its unit,
    such as "12 kN", "15 lbf·ft" or "90 rpm".

    torque: a constant torque on the input shaft, in N·m.
    output_torque: the torque on the output shaft, in N·m. It is a number, a formula of the output's angle, rows of
        degrees and torque, the path of such a table, or a LoadTable.
    force: the force against the motion of a rack, a ram or a linkage's tool, in N. It takes the same forms as
        `output_torque`, and varies with the angle of the pinion or the crank. A LoadTable can also give it against
        the position of the rack or the tool.
    tool_torque: the torque against the swing of a four-bar's rocker, in N·m. It may vary in the same ways as `force`.
    period: the output's angle after which the load repeats, in degrees. The default is 360, or the whole turns that a
        table spans. On a rack or a sector the load repeats only if this is given.
    acts: when a task's tool meets its load. This is "always", on its "working" stroke, or in the "steady" part of
        its task. A "one-way" load, such as a spring or a weight, resists the working stroke and drives the return.
    speed: the input's constant speed, in rev/min. It is needed for inertia forces, warming and life.
    hours: the required life, in hours.
    temperature: the ambient temperature round the gears, in °C.
    output_inertia: the moment of inertia on the output shaft, in kg·m². The inertia of the gears is added to it.
    output_mass: the mass that moves with a rack, a ram or a linkage's tool, in kg, apart from the gears.
    tool_inertia: the moment of inertia of a four-bar's rocker and all that swings with it, about its pivot, in kg·m².
    youngs_modulus: Young's modulus in MPa, as one number or as (driver, mate). The default is the material's, or else
        that of steel.
    poissons_ratio: Poisson's ratio, as one number or as (driver, mate). The default is the material's, or else that of
        steel.
    allowable_bending: the allowable bending stress, in MPa. It replaces the material's strength.
    allowable_contact: the allowable contact stress, in MPa. It replaces the material's strength.
    application_factor: a factor of at least 1 on the load of the teeth, the keys and the shafts.
    dynamic_factor, size_factor, load_distribution_factor: a factor of at least 1 on the load of the teeth alone.
    safety: the safety factor that every part must have. A part that has less is reported as overloaded.
    key_material, shaft_material: a material's name, or a yield strength in MPa. The default is C45 steel.
    friction: the coefficient of friction between the flanks. The default is 0.05 for metals or with oil, and otherwise
        depends on the two materials.
    viscosity: the oil's kinematic viscosity at 40 °C, in mm²/s. It affects the rating for pitting.
    roughness: the roughness Rz of the flanks, in µm. It affects the rating for pitting.

    >>> import ncg_cad as ncg
    >>> load = ncg.Load(output_torque="0.02 kN·m", speed="90 rpm")
    >>> train = ncg.Train([ncg.Pair(ncg.Ellipse(0.2), teeth=25, module=3)], material="nitrided-steel", load=load)
    >>> report = train.report()
    >>> report["load"]["peak"], report["load"]["unit"]
    (20.0, 'N·m')
    >>> report["governing"]["cause"], report["governing"]["safety_factor"] > 1
    ('flank', True)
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

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            torque: Measure | None = ...,
            speed: Measure = ...,
            output_inertia: Measure = ...,
            youngs_modulus: Measure | tuple[Measure, Measure] = ...,
            poissons_ratio: float | tuple[float, float] = ...,
            allowable_bending: Measure | None = ...,
            allowable_contact: Measure | None = ...,
            application_factor: float = ...,
            dynamic_factor: float = ...,
            size_factor: float = ...,
            load_distribution_factor: float = ...,
            *,
            output_torque: float | str | PointRows | FilePath | LoadTable | None = ...,
            force: float | str | PointRows | FilePath | LoadTable | None = ...,
            acts: Literal["always", "working", "steady", "one-way"] = ...,
            output_mass: Measure = ...,
            hours: Measure | None = ...,
            temperature: Measure = ...,
            friction: float | None = ...,
            viscosity: Measure | None = ...,
            roughness: Measure | None = ...,
            period: Measure | None = ...,
            safety: float = ...,
            key_material: Measure | MaterialName = ...,
            shaft_material: Measure | MaterialName = ...,
            tool_torque: float | str | PointRows | FilePath | LoadTable | None = ...,
            tool_inertia: Measure = ...,
        ): ...

    def validate(self) -> None:
        """Raise InputError if the arguments conflict, or if the load's formula or table cannot be read."""
        if sum(getattr(self, key) is not None for key in LOAD_KEYS) != 1:
            raise InputError(
                "give exactly one of torque, output_torque, force and tool_torque", code="keys-conflict", key="torque"
            )
        if self.hours and not self.speed:
            raise InputError(
                "the load cycles of this life cannot be counted without the speed; give `speed` too",
                code="missing-key",
                key="hours",
            )
        if self.acts != "always" and not self.is_at_tool:
            raise InputError(
                "this key applies only to a `force` on a ram or to a `tool_torque`; leave it out",
                code="keys-conflict",
                key="acts",
            )
        if self.period and self.torque is not None:
            raise InputError(
                "this key applies only to a varying load at the output, and `torque` is constant; leave it out",
                code="keys-conflict",
                key="period",
            )
        if self.law and self.law.is_against_position and not self.is_at_tool:
            raise InputError(
                'only a `force` or a `tool_torque` may be given against "position"; '
                "give the torque against the output's angle",
                key="output_torque.against",
            )
        if self.law and self.law.is_against_position and self.period:
            raise InputError(
                "a load against position does not repeat by angle; leave it out", code="keys-conflict", key="period"
            )

    @property
    def key(self) -> str:
        """The name of the argument that gives the load: "torque", "output_torque", "force" or "tool_torque"."""
        return next(key for key in LOAD_KEYS if getattr(self, key) is not None)

    @property
    def is_at_tool(self) -> bool:
        """Whether the load acts on a rack or on a task's tool, and not on a shaft of the train."""
        return self.key in ("force", "tool_torque")

    @property
    def unit(self) -> str:
        """The unit in which the load is rated and reported: N for a force, and N·m for a torque."""
        return (NEWTON_METER if self.force is None else NEWTON).name

    @cached_property
    def law(self) -> LoadLaw | None:
        """The load in N·m or N as a function of the output's angle or position, or None for an input `torque`."""
        if self.torque is not None:
            return None
        value = getattr(self, self.key)
        unit = NEWTON_METER if self.force is None else NEWTON
        period = self.period and math.radians(self.period)
        with errors_under_key(self.key, "."):
            if isinstance(value, float):
                law: LoadLaw = ConstantLoad(value, source=format_with_unit(value, unit.name, digits=6), given_unit=unit)
            elif isinstance(value, str):
                law = load_from_text(value, unit, period)
            else:
                table = LoadTable(value) if isinstance(value, Path) else value
                law = load_from_table(LoadTable(points=value) if isinstance(value, tuple) else table, unit, period)
            law.refuse_wrong_sign()
        return law

    @property
    def combined_factor(self) -> float:
        """The product of the application, dynamic, size and load distribution factors."""
        return self.application_factor * self.dynamic_factor * self.size_factor * self.load_distribution_factor

    def between(self, materials: Sequence[Material | None]) -> Self:
        """Return a copy that has the elastic constants of the driver's and the mate's materials.

        A constant that the user gave is kept. A gear whose material is None keeps the default, which is steel's.
        """
        load = copy(self)
        for key in ("youngs_modulus", "poissons_ratio"):
            if isinstance(default := getattr(self, key), SoftDefault):
                object.__setattr__(load, key, tuple(getattr(material, key, float(default)) for material in materials))
        return load

    def material(self, k: int) -> tuple[float, float]:
        """Return Young's modulus in MPa and Poisson's ratio, for the driver if `k` is 0 and for the mate if it is 1."""
        E, nu = (
            value[k] if isinstance(value, tuple) else value for value in (self.youngs_modulus, self.poissons_ratio)
        )
        return E, nu

    @property
    def contact_modulus(self) -> float:
        """Hertz's effective modulus of the driver and the mate, 1 / Σ((1 − ν²)/E), in MPa."""
        return 1 / sum((1 - nu**2) / E for E, nu in map(self.material, (0, 1)))


@dataclass(frozen=True)
class Printing(Spec):
    """Settings for 3D printing. They change the STL and 3MF files, and the clearances of a stand.

    bore_allowance: the amount that is added to the size of bores and bolt holes, which print too small, in mm.
    stand: whether to print a whole kit, with a base, axles, spacers, caps and a crank.
    running_clearance: the amount by which the stand's axles are thinner than the bores, in mm.
    bed: the width and depth of the printer's bed, on which the 3MF file is laid out, in mm.
    in_mesh: whether the 3MF file has the gears assembled in mesh. By default it does so only for gears that cannot be
        put together after printing.
    """

    bore_allowance: Annotated[
        SmallAllowance, Display("Holes print small by", slider_range=(0, 0.5, 0.05), common=True)
    ] = 0.0
    stand: Annotated[bool, Display("Stand and crank", common=True)] = False
    running_clearance: SmallAllowance = 0.3
    bed: tuple[Length, Length] = (250.0, 210.0)
    in_mesh: bool | None = None

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            bore_allowance: Measure = ...,
            stand: bool = ...,
            running_clearance: Measure = ...,
            bed: tuple[Measure, Measure] = ...,
            in_mesh: bool | None = ...,
        ): ...


@dataclass(frozen=True)
class Sheet(Spec):
    """Settings for cutting the parts from flat stock, as with a laser or a water jet.

    kerf: the width of the cut, in mm. Every contour of a DXF or SVG file is moved off the part by half of it.
    size: the width and height of the stock, in mm.
    stand: whether to cut a whole kit, with a base, washers, spacers and a crank.
    thickness: the thickness of the stock from which a kit is cut, in mm. The default is the narrowest face width.
    running_clearance: the play of a kit's rack, ring or carrier in its guides, in mm. By default it is `Printing`'s.
    """

    kerf: Annotated[Allowance, Field(le=100), Display("Width of the cut (kerf)", common=True)] = 0.0
    size: Annotated[tuple[Length, Length], Display("Sheet size", common=True)] = (600.0, 400.0)
    stand: Annotated[bool, Display("Stand and crank", common=True)] = False
    thickness: Annotated[Length | None, Display("Thickness of the stock", common=True)] = None
    running_clearance: SmallAllowance | None = None

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            kerf: Measure = ...,
            size: tuple[Measure, Measure] = ...,
            stand: bool = ...,
            thickness: Measure | None = ...,
            running_clearance: Measure | None = ...,
        ): ...
