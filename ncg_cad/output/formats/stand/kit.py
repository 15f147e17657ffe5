"""The parts of a stand as they are gathered."""

from dataclasses import dataclass, field

import shapely
from manifold3d import Manifold

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import from_xy
from ncg_cad.mechanism.description.load import Printing
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.shadow import gear_in_the_way
from ncg_cad.mechanism.solved.mechanism import Shaft
from ncg_cad.parts.body.facets import extruded
from ncg_cad.parts.body.prisms import Prism, Profile

BASE, LIFT, ARM, WALL = 4.0, 1.0, 4.0, 1.2  # mm: base, gears above it, crank arm, least wall


@dataclass
class Kit:
    machine: Machine
    chord: float
    base: list[Manifold] = field(default_factory=list)
    feet: list[shapely.Geometry] = field(default_factory=list)
    loose: dict[str, Manifold] = field(default_factory=dict)
    pin_holes: dict[str, tuple[Profile, ...]] = field(default_factory=dict)

    @property
    def printing(self) -> Printing:
        return self.machine.options.printing

    def on(self, shaft: Shaft) -> list[Component]:
        """The gears on a shaft, from the lowest up."""
        return sorted((gear for gear in self.machine.components if gear.shaft == shaft.number), key=lambda gear: gear.z)

    def turn(self, gear: Component) -> complex:
        """A gear's turn at the start of the cycle, as a unit complex number."""
        return complex(gear.pose(self.machine.chain.input_angle(None)).turn)

    @property
    def floor(self) -> float:
        """The top of the base, in the train's frame."""
        return min(gear.z for gear in self.machine.components) - LIFT

    @property
    def ceiling(self) -> float:
        return max(gear.top for gear in self.machine.components) + LIFT

    def rod(self, diameter: float, bottom: float, top: float, centre: complex = 0j) -> Manifold:
        return extruded(Prism(Profile.circle(diameter, centre), bottom, top), self.chord)

    def slab(self, shape: shapely.Geometry, bottom: float, top: float) -> Manifold:
        corners = from_xy(shapely.get_coordinates(shapely.orient_polygons(shape.convex_hull)))[:-1]
        return extruded(Prism(Profile.polygon(corners), bottom, top), self.chord)

    def keep_clear(self, what: str, centre: complex, radius: float, bottom: float, top: float) -> None:
        if gear := gear_in_the_way(self.machine.components, centre, radius, bottom, top):
            raise DesignError(f"print.stand: {gear} would hit {what}; use smaller bores or another `direction`")


def disc(centre: complex, radius: float) -> shapely.Geometry:
    return shapely.Point(centre.real, centre.imag).buffer(radius, 24)
