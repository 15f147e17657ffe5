"""The load on a train, and what is wanted for printing it."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, InstanceOf, StrictStr

from ncg_cad.base.errors import InputError, within
from ncg_cad.base.numeric import TAU
from ncg_cad.pitch.kinds.sources import Points
from ncg_cad.spec import Length, Number, Positive, Slight, Spec
from ncg_cad.tasks.torque import TorqueLaw

Factor = Annotated[Number, Field(ge=1, le=10)]
Poisson = Annotated[Number, Field(ge=0, le=0.49)]
Modulus = Annotated[Number, Field(ge=1, le=2e6)]


@dataclass(frozen=True)
class Load(Spec):
    """The load, at the input or at the output. A material value is one number, or (driver, mate).

    torque: N·m on the input shaft.
    output_torque: in its place, N·m on the output: a number, a formula of the output's angle, rows of degrees and
        torque, or the path of such a table.
    speed: the input's steady speed in rev/min. Only inertia loads and sliding speeds depend on it.
    output_inertia: kg·m² on the output shaft. The gears' own inertia is added to it.
    youngs_modulus (MPa), poissons_ratio: steel by default.
    allowable_bending, allowable_contact: MPa. If given, safety factors are reported.
    application_factor, dynamic_factor, size_factor, load_distribution_factor: AGMA's. Each is
        at least 1, and raises the Lewis and Hertz stresses.
    """

    torque: Positive | None = None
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
    output_torque: Positive | StrictStr | Points | InstanceOf[Path] | None = field(default=None, kw_only=True)

    def validate(self) -> None:
        if (self.torque is None) == (self.output_torque is None):
            raise InputError("torque: give exactly one of torque and output_torque")
        _ = self.at_output

    @cached_property
    def at_output(self) -> TorqueLaw | None:
        """The load, if it is given at the output."""
        if (given := self.output_torque) is None:
            return None
        with within("output_torque"):
            if isinstance(given, Path | tuple):
                law = TorqueLaw(file=given) if isinstance(given, Path) else TorqueLaw(points=given)
            else:
                law = TorqueLaw(str(given))
            if law.function(np.linspace(0, TAU, 720)).mean() <= 0:
                raise InputError("its mean must be above zero, or the output drives the train; change its sign")
        return law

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
