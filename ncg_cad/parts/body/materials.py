"""Materials by name, each with the source of its figures. Stresses are MPa, and temperatures °C.

The root's strength is for a stress that rises from zero and falls again, at the bottom of the fillet.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array

from .mass import STEEL_DENSITY

MaterialName = Literal[
    "steel", "tempered-steel", "induction-hardened-steel", "nitrided-steel", "case-hardened-steel", "cast-iron",
    "ductile-iron", "brass", "aluminium", "pom", "pa66", "pla", "petg", "plywood",
]  # fmt: skip
C45_YIELD_STRENGTH = 430.0  # the yield strength of the usual steel for keys and shafts
MAX_LOAD_CYCLES = 1e10  # at which every curve ends


class SNCurve(NamedTuple):
    """The stress that lasts so many cycles: straight between the points on log-log axes, and level beyond them."""

    cycles: tuple[float, ...]
    stresses: tuple[float, ...]
    reference_cycles: float  # the cycles at which it is read if no life is asked for

    def stress_at(self, cycles: float) -> float:
        return float(np.exp(np.interp(np.log(cycles), np.log(self.cycles), np.log(self.stresses))))

    def cycles_to_failure(self, stress: Array) -> Array:
        """In cycles: next to none above the curve, and without end below it."""
        logs = np.log(np.maximum(stress, 1e-12)), np.log(self.stresses[::-1]), np.log(self.cycles[::-1])
        return np.exp(np.interp(*logs, left=np.inf, right=-100))


SNCurveAtTemperature = Callable[[float], SNCurve]  # at a temperature


@dataclass(frozen=True)
class Material:
    density: float  # kg/m³
    youngs_modulus: float
    poissons_ratio: float
    yield_strength: float  # at 20 °C, as a hub, a key or a shaft has it: of the core, where the surface is hardened
    root_sn_curve: SNCurveAtTemperature
    source: str
    flank_sn_curve: SNCurveAtTemperature | None = None  # against pitting, if oiled
    method: Literal["ISO 6336", "VDI 2736", "rough"] = "rough"
    max_temperature: float | None = None  # of one that runs dry, and is warmed by its own friction
    size_factor_limit: tuple[float, float] = (
        30,
        1.0,
    )  # a module, and the share of the root's strength left from there on
    stronger_materials: tuple[MaterialName, ...] = ("tempered-steel", "case-hardened-steel")

    def size_factor(self, module: float) -> float:
        return float(np.interp(module, (5, self.size_factor_limit[0]), (1, self.size_factor_limit[1])))

    def root_strength(self, temperature: float = 20.0) -> float:
        """The stress that the root bears if no life is asked for."""
        return (curve := self.root_sn_curve(temperature)).stress_at(curve.reference_cycles)

    def yield_strength_at(self, temperature: float) -> float:
        """A plastic's yield strength is taken to fall with the temperature as its root's strength does."""
        return self.yield_strength * self.root_strength(temperature) / self.root_strength()


# ISO 6336-5:2016 table 1, at quality MQ and the lowest hardness of each class; life and size factors of parts 2
# and 3. The figures are as two public transcriptions give them: MechanicalCalculatorWeb and python-gearbox.


def _iso_material(
    row: str,
    flank: float,
    root: float,
    *,
    yields: float,
    static: float = 1e4,
    is_brittle: bool = False,
    large_teeth: tuple[float, float] = (30, 0.85),
    elastic: tuple[float, float] = (STEEL_DENSITY, 206_000),
) -> Material:
    """`flank` is σHlim and `root` σFlim, which the test gear's notch doubles. Its curve is level up to `static`."""
    pitting, knee, breaking = (1.3, 2e6, 1.6) if is_brittle else (1.6, 5e7, 2.5)
    of_root = SNCurve((static, 3e6, MAX_LOAD_CYCLES), (2 * root * breaking, 2 * root, 2 * root * 0.85), 3e6)
    of_flank = SNCurve((1e5, knee, MAX_LOAD_CYCLES), (flank * pitting, flank, flank * 0.85), knee)
    source = f"ISO 6336-5, {row}, quality MQ"
    return Material(*elastic, 0.3, yields, lambda _: of_root, source, lambda _: of_flank, "ISO 6336", None, large_teeth)


# VDI 2736 part 2, as the program GEARpie has it. Its formulas hold from 1e5 to 1e8 cycles, and are continued beyond.


def _vdi_curve(formula: Callable[[float, Array], Array]) -> SNCurveAtTemperature:
    cycles = np.logspace(5, 10, 41)

    def curve(temperature: float) -> SNCurve:
        stresses = formula(min(max(temperature, 20.0), 120.0), cycles)
        return SNCurve(tuple(cycles), tuple(np.maximum(stresses, cycles**-0.01)), 1e8)

    return curve


def _specimen_curve(static: float, lasting: float, cycles: float, from_cycles: float = 1e3) -> SNCurveAtTemperature:
    """A line through a static strength and a fatigue strength of plain specimens."""
    slope = np.log(lasting / static) / np.log(cycles / from_cycles)
    line = SNCurve((from_cycles, MAX_LOAD_CYCLES), (static, static * (MAX_LOAD_CYCLES / from_cycles) ** slope), cycles)
    return lambda _: line


def _printed_curve(strength: float) -> SNCurveAtTemperature:
    """Ezeh and Susmel's design curve for printed PLA: a tenth of the strength at 2e6 cycles, with a slope of 5.5."""
    return _specimen_curve(strength, strength / 10, 2e6, 2e6 / 10**5.5)


_HARDENED_SIZE_FACTOR = (25, 0.8)
_IRON_SIZE_FACTOR = (25, 0.7)
_PRINTED_SOURCE = "additive.tools for flat prints; Ezeh and Susmel's fatigue curve of printed PLA, as others quote it"
MATERIALS: dict[str, Material] = {
    # Each yield strength is that of a modest grade of the class. They are S235, and C45 for an induction-hardened
    # gear's core; and from FreeCAD's material cards, 28Mn6 for tempered and nitrided steel and 20NiCrMo2.
    "steel": _iso_material("St of 110 HBW", 110 + 190, 0.455 * 110 + 69, yields=235),
    "tempered-steel": _iso_material("alloyed V of 200 HV", 1.313 * 200 + 373, 0.425 * 200 + 187, yields=590),
    "induction-hardened-steel": _iso_material(
        "IF of 500 HV", 0.541 * 500 + 882, 0.138 * 500 + 290, yields=C45_YIELD_STRENGTH, static=1e3, large_teeth=_HARDENED_SIZE_FACTOR
    ),
    "nitrided-steel": _iso_material("NT", 1250, 420, yields=590, static=1e3, is_brittle=True, large_teeth=_HARDENED_SIZE_FACTOR),
    "case-hardened-steel": _iso_material("Eh", 1500, 425, yields=630, static=1e3, large_teeth=_HARDENED_SIZE_FACTOR),
    # The irons' density and modulus are those of FreeCAD's cards for EN-GJL-250 and EN-GJS-600-3. Their yield
    # strengths are those of EN-GJL-150, for which the tensile strength stands in, and of EN-GJS-400-15.
    "cast-iron": _iso_material(
        "GG of 150 HBW", 1.033 * 150 + 132, 0.256 * 150 + 8, yields=150, static=1e3, is_brittle=True,
        large_teeth=_IRON_SIZE_FACTOR, elastic=(7200, 115_000),
    ),
    "ductile-iron": _iso_material(
        "ferritic GGG of 175 HBW", 1.434 * 175 + 211, 0.35 * 175 + 119, yields=250, static=1e3, is_brittle=True,
        large_teeth=_IRON_SIZE_FACTOR, elastic=(7200, 177_000),
    ),
    # POM yields at 67 by a data sheet of POM-C rod. For PA66 that has taken up moisture, 50 is an estimate.
    "pom": Material(
        1415, 3200, 0.35, 67, _vdi_curve(lambda t, n: 2 * (26 - 0.0025 * t**2 + 400 * n**-0.2)), "VDI 2736-2",
        None, "VDI 2736", 120,
    ),
    "pa66": Material(
        1140, 1850, 0.3, 50, _vdi_curve(lambda t, n: 2 * (30 - 0.22 * t + (4600 - 900 * t**0.3) * n ** (-1 / 3))),
        "VDI 2736-2", _vdi_curve(lambda t, n: 36 - 0.0012 * t**2 + (1000 - 0.025 * t**2) * n**-0.21), "VDI 2736", 120,
    ),
    # Its yield and its fatigue strength in reversed bending, for which 1e8 cycles are assumed.
    "brass": Material(8490, 97_000, 0.31, 170, _specimen_curve(170, 138, 1e8), "half-hard C36000, by AZoM and E-Z LOK"),
    "aluminium": Material(2700, 68_900, 0.33, 276, _specimen_curve(276, 96.5, 5e8), "6061-T6, by the Aluminum Association"),
    # The lowest tensile strength and glass transition, and the middle modulus, of each range.
    "pla": Material(1240, 3500, 0.36, 50, _printed_curve(50), _PRINTED_SOURCE, max_temperature=55, stronger_materials=("pom", "tempered-steel")),
    "petg": Material(1270, 2500, 0.4, 44, _printed_curve(44), _PRINTED_SOURCE, max_temperature=75, stronger_materials=("pom", "tempered-steel")),
    # No source gives its Poisson's ratio, so the default stands.
    "plywood": Material(
        600, 8200, 0.3, 27.6, _specimen_curve(27.6, 0.35 * 27.6, 1e8, 1),
        "MatWeb's sheathing plywood; the fatigue of birch by Karr and others, Holzforschung 2022",
        stronger_materials=("pom", "tempered-steel"),
    ),
}  # fmt: skip


def yield_strength(material: str | float, temperature: float) -> float:
    """Of a key or a shaft whose material is given by its name, or by that strength itself."""
    return MATERIALS[material].yield_strength_at(temperature) if isinstance(material, str) else material
