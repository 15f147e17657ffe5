"""The kit in which the parts of a stand are collected, and the sizes and shapes that all of them use."""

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

BASE_THICKNESS = 4.0  # mm
AXIAL_GAP = 1.0  # mm between the base and the lowest part, and between the highest gear and the crank
CRANK_THICKNESS = 4.0  # mm
MIN_WALL = 1.2  # mm; the thinnest wall that is printed
HANDLE_SIZE = (8.0, 16.0)  # mm; the diameter and the length of the crank's handle


@dataclass
class StandKit:
    """The parts of a stand as they are collected, with the changes that the gears need for it. Lengths are in mm.

    chord: the largest distance of a solid's facets from its true surface.
    design_key: the key that asks for the stand, and that its errors name.
    base_solids: the solids that are fused to the base, in the assembly's frame.
    base_areas: the areas that the base must cover.
    loose_parts: the parts that are printed separately, by name. Each stands on z = 0.
    pin_holes: the holes for pins or pegs that a gear gets, by its name and in its frame.
    bore_overrides: the bore that a gear gets in place of the design's, by its name.
    """

    machine: Machine
    chord: float
    design_key: str = "print.stand"
    base_solids: list[Manifold] = field(default_factory=list)
    base_areas: list[shapely.Geometry] = field(default_factory=list)
    loose_parts: dict[str, Manifold] = field(default_factory=dict)
    pin_holes: dict[str, tuple[ArcProfile, ...]] = field(default_factory=dict)
    bore_overrides: dict[str, ArcProfile] = field(default_factory=dict)

    @property
    def printing(self) -> Printing:
        return self.machine.options.printing

    def gears_on(self, shaft: Shaft) -> list[Component]:
        """Return the gears on a shaft, from the lowest up."""
        names = {placement.name for placement in shaft.placements}
        return sorted((gear for gear in self.machine.components if gear.name in names), key=lambda gear: gear.z)

    def start_rotation(self, part: Component | PlacedPlate) -> complex:
        """Return a part's rotation at the default input angle, as a complex factor of length 1."""
        return complex(part.pose(self.machine.chain.input_angle(None)).rotation)

    @property
    def base_top_z(self) -> float:
        """The height of the base's upper face in the assembly."""
        return min(part.z for part in self.machine.parts) - AXIAL_GAP

    @property
    def crank_z(self) -> float:
        """The height of the crank's lower face in the assembly, which is just above all gears."""
        return max(gear.top for gear in self.machine.components) + AXIAL_GAP

    def cylinder(self, diameter: float, bottom: float, top: float, center: complex = 0j) -> Manifold:
        """Return an upright cylinder between two heights."""
        return extrude_prism(Prism(ArcProfile.circle(diameter, center), bottom, top), self.chord)

    def convex_slab(self, shape: shapely.Geometry, bottom: float, top: float) -> Manifold:
        """Return the convex hull of a plane shape, extruded between two heights."""
        corners = from_xy(shapely.get_coordinates(shapely.orient_polygons(shape.convex_hull)))[:-1]
        return extrude_prism(Prism(ArcProfile.polygon(corners), bottom, top), self.chord)

    def require_clearance(self, description: str, center: complex, radius: float, bottom: float, top: float) -> None:
        """Raise DesignError if a gear on another axis would hit an upright cylinder, which `description` names."""
        if gear_name := find_obstructing_gear(self.machine.components, center, radius, bottom, top):
            raise DesignError(
                f"{gear_name} would hit {description}; use smaller bores, or change a stage's `direction`",
                code="stand-does-not-fit",
                key=self.design_key,
            )


def disc(center: complex, radius: float) -> shapely.Geometry:
    return shapely.Point(center.real, center.imag).buffer(radius, 24)
