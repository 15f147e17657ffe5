"""The materials that a design can name, each with the source of its data.

Stresses are in MPa, and temperatures in °C. A root strength is the local stress in the fillet that the material bears
under a pulsating load, which rises from zero and falls back to it.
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
C45_YIELD_STRENGTH = 430.0  # MPa; C45 is the usual steel for keys and shafts
MAX_LOAD_CYCLES = 1e10  # the number of load cycles at which every S-N curve ends


class SNCurve(NamedTuple):
    """An S-N (Wöhler) curve, which is straight between its points on log-log axes, and level beyond them."""

    cycles: tuple[float, ...]  # numbers of load cycles, in rising order
    stresses: tuple[float, ...]  # the stress in MPa that the material bears for each of those
    reference_cycles: float  # the load cycles at which the curve is read if no life is required

    def stress_at(self, cycles: float) -> float:
        """Return the stress in MPa that the material bears for a number of load cycles."""
        return float(np.exp(np.interp(np.log(cycles), np.log(self.cycles), np.log(self.stresses))))

    def cycles_to_failure(self, stress: Array) -> Array:
        """Return the life in load cycles at each stress. It is almost 0 above the curve, and infinite below it."""
        logs = np.log(np.maximum(stress, 1e-12)), np.log(self.stresses[::-1]), np.log(self.cycles[::-1])
        return np.exp(np.interp(*logs, left=np.inf, right=-100))


SNCurveAtTemperature = Callable[[float], SNCurve]  # a function from a temperature in °C to the S-N curve there


@dataclass(frozen=True)
class Material:
    """The density, stiffness and strength of a gear material."""

    density: float  # kg/m³
    youngs_modulus: float  # MPa
    poissons_ratio: float
    # In MPa at 20 °C, for rating a hub, a key or a shaft. For a surface-hardened steel, it is that of the core.
    yield_strength: float
    root_sn_curve: SNCurveAtTemperature  # against breakage at the tooth root
    source: str  # where the strengths come from, for the report
    flank_sn_curve: SNCurveAtTemperature | None = None  # against pitting of an oiled flank; None if no data is known
    method: Literal["ISO 6336", "VDI 2736", "rough"] = "rough"  # "rough" means that no gear test data was found
    max_temperature: float | None = None  # °C; only for a plastic, which runs dry and is warmed by its friction
    # The module in mm from which the root's size factor falls no further, and that lowest factor.
    size_factor_limit: tuple[float, float] = (30, 1.0)
    # The materials that are tried as remedies if this one is too weak.
    stronger_materials: tuple[MaterialName, ...] = ("tempered-steel", "case-hardened-steel")

    @property
    def is_surface_hardened(self) -> bool:
        """Whether it is a steel with a hard skin, all of which share one size factor."""
        return self.size_factor_limit == _HARDENED_SIZE_FACTOR

    def size_factor(self, module: float) -> float:
        """Return ISO 6336-3's size factor Y_X, which is 1 up to a module of 5 mm and falls linearly to its limit."""
        return float(np.interp(module, (5, self.size_factor_limit[0]), (1, self.size_factor_limit[1])))

    def root_strength(self, temperature: float = 20.0) -> float:
        """Return the stress in MPa that the tooth root bears at a temperature in °C, if no life is required."""
        return (curve := self.root_sn_curve(temperature)).stress_at(curve.reference_cycles)

    def yield_strength_at(self, temperature: float) -> float:
        """Return the yield strength in MPa at a temperature in °C, assuming that it falls as the root strength does."""
        return self.yield_strength * self.root_strength(temperature) / self.root_strength()


# The steels and irons follow ISO 6336-5:2016 table 1, at quality MQ and the lowest hardness of each class, with the
# life and size factors of parts 2 and 3. The values come from two public transcriptions of the standard:
# MechanicalCalculatorWeb and python-gearbox.


def _iso_material(
    material_class: str,
    sigma_Hlim: float,
    sigma_Flim: float,
    *,
    core_yield: float,
    static_cycles: float = 1e4,
    is_brittle: bool = False,
    size_factor_limit: tuple[float, float] = (30, 0.85),
    density_and_modulus: tuple[float, float] = (STEEL_DENSITY, 206_000),
) -> Material:
    """Return a steel or an iron from its endurance limits in ISO 6336-5, in MPa.

    The root's curve is for 2·σFlim, since the test gear's notch doubles the nominal stress, and is level up to
    `static_cycles`. `is_brittle` chooses the lower life factors of the irons and of nitrided steel. `core_yield` is the
    yield strength.
    """
    static_Z_NT, flank_knee_cycles, static_Y_NT = (1.3, 2e6, 1.6) if is_brittle else (1.6, 5e7, 2.5)
    root_curve = SNCurve(
        (static_cycles, 3e6, MAX_LOAD_CYCLES),
        (2 * sigma_Flim * static_Y_NT, 2 * sigma_Flim, 2 * sigma_Flim * 0.85),
        3e6,
    )
    flank_curve = SNCurve(
        (1e5, flank_knee_cycles, MAX_LOAD_CYCLES),
        (sigma_Hlim * static_Z_NT, sigma_Hlim, sigma_Hlim * 0.85),
        flank_knee_cycles,
    )
    source = f"ISO 6336-5, class {material_class}, quality MQ"
    return Material(
        *density_and_modulus,
        0.3,
        core_yield,
        lambda _: root_curve,
        source,
        lambda _: flank_curve,
        "ISO 6336",
        None,
        size_factor_limit,
    )


# POM and PA66 follow VDI 2736 part 2, as the program GEARpie transcribes it. Its formulas hold from 1e5 to 1e8 load
# cycles, and are extrapolated beyond that.


def _vdi_curve(formula: Callable[[float, Array], Array]) -> SNCurveAtTemperature:
    """Return the S-N curves of a formula for the strength in MPa, whose arguments are °C and load cycles.

    The temperature is clipped to the range from 20 to 120 °C.
    """
    cycles = np.logspace(5, 10, 41)

    def curve_at(temperature: float) -> SNCurve:
        stresses = formula(min(max(temperature, 20.0), 120.0), cycles)
        # A floor of just under 1 MPa keeps the curve positive and falling where a formula would reach zero.
        return SNCurve(tuple(cycles), tuple(np.maximum(stresses, cycles**-0.01)), 1e8)

    return curve_at


def _specimen_curve(
    static_strength: float, fatigue_strength: float, fatigue_cycles: float, static_cycles: float = 1e3
) -> SNCurveAtTemperature:
    """Return Basquin's line through two strengths of plain specimens, in MPa, each at its number of load cycles.

    The line continues to MAX_LOAD_CYCLES, and is the same at every temperature.
    """
    exponent = np.log(fatigue_strength / static_strength) / np.log(fatigue_cycles / static_cycles)
    line = SNCurve(
        (static_cycles, MAX_LOAD_CYCLES),
        (static_strength, static_strength * (MAX_LOAD_CYCLES / static_cycles) ** exponent),
        fatigue_cycles,
    )
    return lambda _: line


def _printed_curve(tensile_strength: float) -> SNCurveAtTemperature:
    """Return Ezeh and Susmel's design curve for printed PLA.

    It passes through a tenth of the tensile strength at 2e6 load cycles, with an inverse slope of 5.5.
    """
    return _specimen_curve(tensile_strength, tensile_strength / 10, 2e6, 2e6 / 10**5.5)


# These are values of `Material.size_factor_limit`: a module in mm, and the size factor from there on.
_HARDENED_SIZE_FACTOR = (25, 0.8)
_IRON_SIZE_FACTOR = (25, 0.7)
_PRINTED_SOURCE = "additive.tools for flat prints; Ezeh and Susmel's fatigue curve of printed PLA, as others quote it"
MATERIALS: dict[str, Material] = {
    # Each yield strength is that of a modest grade of the class: S235 for plain steel, and C45 for the core of an
    # induction-hardened gear. From FreeCAD's material cards come 28Mn6 for tempered and nitrided steel, and 20NiCrMo2
    # for case-hardened steel.
    "steel": _iso_material("St of 110 HBW", 110 + 190, 0.455 * 110 + 69, core_yield=235),
    "tempered-steel": _iso_material("V (alloyed) of 200 HV", 1.313 * 200 + 373, 0.425 * 200 + 187, core_yield=590),
    "induction-hardened-steel": _iso_material(
        "IF of 500 HV", 0.541 * 500 + 882, 0.138 * 500 + 290, core_yield=C45_YIELD_STRENGTH, static_cycles=1e3,
        size_factor_limit=_HARDENED_SIZE_FACTOR,
    ),
    "nitrided-steel": _iso_material(
        "NT", 1250, 420, core_yield=590, static_cycles=1e3, is_brittle=True, size_factor_limit=_HARDENED_SIZE_FACTOR
    ),
    "case-hardened-steel": _iso_material(
        "Eh", 1500, 425, core_yield=630, static_cycles=1e3, size_factor_limit=_HARDENED_SIZE_FACTOR
    ),
    # The irons' density and modulus are those of FreeCAD's cards for EN-GJL-250 and EN-GJS-600-3. Their yield
    # strengths are those of EN-GJL-150, for which the tensile strength stands in, and of EN-GJS-400-15.
    "cast-iron": _iso_material(
        "GG of 150 HBW", 1.033 * 150 + 132, 0.256 * 150 + 8, core_yield=150, static_cycles=1e3, is_brittle=True,
        size_factor_limit=_IRON_SIZE_FACTOR, density_and_modulus=(7200, 115_000),
    ),
    "ductile-iron": _iso_material(
        "ferritic GGG of 175 HBW", 1.434 * 175 + 211, 0.35 * 175 + 119, core_yield=250, static_cycles=1e3,
        is_brittle=True, size_factor_limit=_IRON_SIZE_FACTOR, density_and_modulus=(7200, 177_000),
    ),
    # POM yields at 67 MPa, by a data sheet of POM-C rod. For PA66 that has taken up moisture, 50 MPa is an estimate.
    # In the formulas, theta is the temperature and N the number of load cycles. A root's curve is for 2·σFlimN.
    "pom": Material(
        1415, 3200, 0.35, 67, _vdi_curve(lambda theta, N: 2 * (26 - 0.0025 * theta**2 + 400 * N**-0.2)), "VDI 2736-2",
        None, "VDI 2736", 120,
    ),
    "pa66": Material(
        1140, 1850, 0.3, 50,
        _vdi_curve(lambda theta, N: 2 * (30 - 0.22 * theta + (4600 - 900 * theta**0.3) * N ** (-1 / 3))), "VDI 2736-2",
        _vdi_curve(lambda theta, N: 36 - 0.0012 * theta**2 + (1000 - 0.025 * theta**2) * N**-0.21), "VDI 2736", 120,
    ),
    # Brass has its yield strength, and its fatigue strength in reversed bending, for which 1e8 cycles are assumed.
    "brass": Material(8490, 97_000, 0.31, 170, _specimen_curve(170, 138, 1e8), "half-hard C36000, by AZoM and E-Z LOK"),
    "aluminium": Material(
        2700, 68_900, 0.33, 276, _specimen_curve(276, 96.5, 5e8), "6061-T6, by the Aluminum Association"
    ),
    # Of the source's ranges, the printed plastics have the lowest tensile strength and glass transition temperature,
    # and the middle modulus.
    "pla": Material(
        1240, 3500, 0.36, 50, _printed_curve(50), _PRINTED_SOURCE, max_temperature=55,
        stronger_materials=("pom", "tempered-steel"),
    ),
    "petg": Material(
        1270, 2500, 0.4, 44, _printed_curve(44), _PRINTED_SOURCE, max_temperature=75,
        stronger_materials=("pom", "tempered-steel"),
    ),
    # No source gives plywood's Poisson's ratio, so it has the default of 0.3.
    "plywood": Material(
        600, 8200, 0.3, 27.6, _specimen_curve(27.6, 0.35 * 27.6, 1e8, 1),
        "MatWeb's sheathing plywood; the fatigue of birch by Karr and others, Holzforschung 2022",
        stronger_materials=("pom", "tempered-steel"),
    ),
}  # fmt: skip


def yield_strength(material: str | float, temperature: float) -> float:
    """Return the yield strength in MPa of a key or a shaft, whose `material` is either a name or that strength."""
    return MATERIALS[material].yield_strength_at(temperature) if isinstance(material, str) else material
