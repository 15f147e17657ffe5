"""The load on a train, and what is wanted for printing it."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from ncg_cad.spec import Length, Number, Positive, Slight, Spec

Factor = Annotated[Number, Field(ge=1, le=10)]
Poisson = Annotated[Number, Field(ge=0, le=0.49)]
Modulus = Annotated[Number, Field(ge=1, le=2e6)]


@dataclass(frozen=True)
class Load(Spec):
    """What the input shaft is given. A material value is one number, or (driver, mate).

    torque: N·m on the input shaft.
    speed: its steady speed in rev/min. Only inertia loads and sliding speeds depend on it.
    output_inertia: kg·m² on the output shaft. The gears' own inertia is added to it.
    youngs_modulus (MPa), poissons_ratio: steel by default.
    allowable_bending, allowable_contact: MPa. If given, safety factors are reported.
    application_factor, dynamic_factor, size_factor, load_distribution_factor: AGMA's. Each is
        at least 1, and raises the Lewis and Hertz stresses.
    """

    torque: Positive
    speed: Annotated[Number, Field(ge=0, le=1e6)] = 0.0
    output_inertia: Annotated[Number, Field(ge=0, le=1e9)] = 0.0
    youngs_modulus: Modulus | tuple[Modulus, Modulus] = 210_000.0
    poissons_ratio: Poisson | tuple[Poisson, Poisson] = 0.3
    allowable_bending: Positive | None = None
    allowable_contact: Positive | None = None
    application_factor: Factor = 1.0
    dynamic_factor: Factor = 1.0
    size_factor: Factor = 1.0
    load_distribution_factor: Factor = 1.0

    @property
    def combined_factor(self) -> float:
        return self.application_factor * self.dynamic_factor * self.size_factor * self.load_distribution_factor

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
    """

    bore_allowance: Slight = 0.0
    stand: bool = False
    running_clearance: Slight = 0.3
    bed: tuple[Length, Length] = (250.0, 210.0)
