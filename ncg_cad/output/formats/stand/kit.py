"""The parts of a stand as they are gathered."""

from dataclasses import dataclass, field

import shapely
from manifold3d import Manifold

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import from_xy
from ncg_cad.mechanism.description.load import Printing
from ncg_cad.mechanism.machine.footprint import find_obstructing_gear
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.parts.body.prisms import ArcProfile, Prism
from ncg_cad.parts.body.triangle_mesh import extrude_prism

BASE_THICKNESS, AXIAL_GAP, CRANK_THICKNESS, MIN_WALL = (
    4.0,
    1.0,
    4.0,
    1.2,
)  # mm: base, gears above it, crank arm, least wall
HANDLE_SIZE = (8.0, 16.0)  # mm: the diameter and the length of a crank's


@dataclass
class StandKit:
    machine: Machine
    chord: float
    design_key: str = "print.stand"  # that asks for it
    base_solids: list[Manifold] = field(default_factory=list)
    feet: list[shapely.Geometry] = field(default_factory=list)
    loose_parts: dict[str, Manifold] = field(default_factory=dict)
    pin_holes: dict[str, tuple[ArcProfile, ...]] = field(default_factory=dict)
    bore_overrides: dict[str, ArcProfile] = field(default_factory=dict)  # in place of the gears' own

    @property
    def printing(self) -> Printing:
        return self.machine.options.printing

    def gears_on(self, shaft: Shaft) -> list[Component]:
        """The gears on a shaft, from the lowest up."""
        names = {place.name for place in shaft.placements}
        return sorted((gear for gear in self.machine.components if gear.name in names), key=lambda gear: gear.z)

    def start_rotation(self, gear: Component | PlacedPlate) -> complex:
        """A part's turn at the start of the cycle, as a unit complex number."""
        return complex(gear.pose(self.machine.chain.input_angle(None)).rotation)

    @property
    def floor_z(self) -> float:
        """The top of the base, in the train's frame."""
        return min(own.z for own in self.machine.parts) - AXIAL_GAP

    @property
    def ceiling_z(self) -> float:
        return max(gear.top for gear in self.machine.components) + AXIAL_GAP

    def cylinder(self, diameter: float, bottom: float, top: float, centre: complex = 0j) -> Manifold:
        return extrude_prism(Prism(ArcProfile.circle(diameter, centre), bottom, top), self.chord)

    def convex_slab(self, shape: shapely.Geometry, bottom: float, top: float) -> Manifold:
        corners = from_xy(shapely.get_coordinates(shapely.orient_polygons(shape.convex_hull)))[:-1]
        return extrude_prism(Prism(ArcProfile.polygon(corners), bottom, top), self.chord)

    def require_clearance(self, what: str, centre: complex, radius: float, bottom: float, top: float) -> None:
        if gear := find_obstructing_gear(self.machine.components, centre, radius, bottom, top):
            raise DesignError(
                f"{gear} would hit {what}; use smaller bores or another `direction`",
                code="stand-does-not-fit",
                key=self.design_key,
            )


def disc(centre: complex, radius: float) -> shapely.Geometry:
    return shapely.Point(centre.real, centre.imag).buffer(radius, 24)
