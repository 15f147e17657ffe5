"""Fixed axles for the gears that turn on a shaft, with the pins, spacers and crank that drive them.

Lengths are in mm. Solids that are cut away, or that are fused to the base, overlap their neighbours by 1 mm.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from manifold3d import Manifold

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.numeric import to_xy
from ncg_cad.mechanism.machine.machine import CheckedStage, Component
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.parts.body.prisms import ArcProfile

from .kit import AXIAL_GAP, BASE_THICKNESS, CRANK_THICKNESS, HANDLE_SIZE, MIN_WALL, StandKit, disc


def common_bore(gears: Sequence[Component], key: str = "print.stand") -> float:
    """Return the bore of the gears on one axle. Raise InputError for `key` if their bores differ or are under 3 mm."""
    bores = {gear.part.body.bore or 0.0 for gear in gears}
    if min(bores) < 3 or len(bores) > 1:
        names = " and ".join(gear.name for gear in gears)
        if len(gears) > 1:
            raise InputError(f"{names} share an axle of the stand; give them the same `bore`, of 3 mm or more", key=key)
        raise InputError(f"{names} must turn on an axle of the stand; give it a `bore` of 3 mm or more", key=key)
    return bores.pop()


def add_axle(kit: StandKit, shaft: Shaft) -> None:
    """Add a shaft's axle to the base, with a wider seat on which its lowest gear rests.

    The input and any shaft with several gears also get a drive pin and a spacer, and the input gets the crank.
    """
    gears, number = kit.gears_on(shaft), shaft.number + 1
    bore, lowest_gear = common_bore(gears), gears[0]
    if kit.machine.mechanism.has_coaxial_shaft(shaft):
        raise DesignError(
            f"the stand has no axle for {shaft.name}, which is in line with another shaft; "
            "change a stage's `direction`",
            code="stand-does-not-fit",
            key="print.stand",
        )
    center_distance = kit.machine.stages[lowest_gear.stage].solved.center_distance
    axle_top = kit.crank_z + CRANK_THICKNESS if number == 1 else gears[-1].top
    seat_diameter = 2 * (shaft.radius + MIN_WALL)
    axle_diameter = bore - kit.printing.running_clearance
    kit.require_clearance(f"axle {number}", shaft.axis, bore / 2, kit.base_top_z, axle_top)
    kit.require_clearance(f"the seat of axle {number}", shaft.axis, seat_diameter / 2, kit.base_top_z, lowest_gear.z)
    kit.base_solids += [
        kit.cylinder(diameter, kit.base_top_z - 1, top, shaft.axis)
        for diameter, top in ((seat_diameter, lowest_gear.z), (axle_diameter, axle_top))
    ]
    kit.base_areas.append(disc(shaft.axis, max(1.5 * seat_diameter, 0.3 * center_distance)))
    if number > 1 and len(gears) == 1:
        return
    pin = DrivePin(kit, shaft)
    pin.add_pin_and_spacer(kit.crank_z if number == 1 else gears[-1].z, axle_top)
    if number == 1:
        crank_radius = max(0.4 * center_distance, abs(pin.offset) + pin.diameter + 10)
        handle = kit.cylinder(HANDLE_SIZE[0], CRANK_THICKNESS / 2, CRANK_THICKNESS + HANDLE_SIZE[1], crank_radius)
        kit.loose_parts["crank"] = pin.drilled_plate(pin.collar.union(disc(crank_radius, 5)), CRANK_THICKNESS) + handle


class DrivePin:
    """A pin beside an axle, which passes through all the parts that turn together on that axle.

    gears: the gears on the shaft, from the lowest up.
    diameter, offset: the pin's diameter, and its complex position from the axle at the default input angle.
    bore: the diameter of the gears' bores.
    outer_radius: how far the wall round the pin reaches from the axle.
    collar: the area that a spacer, a crank or an arm needs round the axle and the pin. In those the pin is on +X.
    """

    def __init__(self, kit: StandKit, shaft: Shaft, is_round: bool = False):
        """Find a place for the pin. With `is_round`, the collar is a disc about the axle, so it can turn in a hole."""
        self.kit = kit
        self.shaft = shaft
        self.gears = kit.gears_on(shaft)
        self.diameter, self.offset = _find_pin_position(kit, self.gears, shaft.radius)
        self.bore = common_bore(self.gears, kit.design_key)
        pin_boss_radius = self.diameter / 2 + MIN_WALL + kit.printing.bore_allowance
        self.outer_radius = abs(self.offset) + pin_boss_radius
        self.collar = disc(0j, self.outer_radius if is_round else self.bore / 2 + 2 * MIN_WALL).union(
            disc(abs(self.offset), pin_boss_radius)
        )

    def drilled_plate(self, shape: shapely.Geometry, thickness: float) -> Manifold:
        """Return a plate on z = 0 over the convex hull of a shape, with holes for the axle and, on +X, for the pin."""
        kit, allowance = self.kit, self.kit.printing.bore_allowance
        holes = kit.cylinder(self.bore + allowance, -1, thickness + 1) + kit.cylinder(
            self.diameter + allowance, -1, thickness + 1, abs(self.offset)
        )
        return kit.convex_slab(shape, 0, thickness) - holes

    def add_pin_and_spacer(self, upper_part_bottom: float, upper_part_top: float) -> None:
        """Add to the kit the pin, its hole in each gear, and a spacer between the lowest gear and the upper part.

        The upper part is the highest gear, the crank or an arm. The arguments are its heights in the assembly.
        """
        kit = self.kit
        lowest_gear = self.gears[0]
        number = self.shaft.name.removeprefix("shaft")
        kit.require_clearance(
            f"the spacer on axle {number}", self.shaft.axis, self.outer_radius, lowest_gear.top, upper_part_bottom
        )
        if upper_part_bottom - lowest_gear.top >= 0.4:
            kit.loose_parts[f"spacer{number}"] = self.drilled_plate(self.collar, upper_part_bottom - lowest_gear.top)
        # The pin is printed standing on its head.
        kit.loose_parts[f"pin{number}"] = kit.cylinder(self.diameter + MIN_WALL, 0, MIN_WALL) + kit.cylinder(
            self.diameter, MIN_WALL / 2, MIN_WALL + upper_part_top - lowest_gear.z
        )
        for gear in self.gears:
            hole = ArcProfile.circle(
                self.diameter + kit.printing.bore_allowance, self.offset / kit.start_rotation(gear)
            )
            kit.pin_holes[gear.name] = (hole,)


def _find_pin_position(kit: StandKit, gears: list[Component], bore_radius: float) -> tuple[float, complex]:
    """Return the diameter of a pin that passes through solid material in all the gears, and its offset from the axle.

    The pin stands just outside `bore_radius`, which includes any keyway, in the direction that has the most room. It
    is 3 mm thick if that fits, and otherwise 2 mm. Raise DesignError if neither fits.
    """
    allowance, sections = kit.printing.bore_allowance, []
    for gear in gears:
        part, rotation = gear.part, kit.start_rotation(gear)
        sections += [
            shapely.Polygon(to_xy(part.section(z).polyline(0.02) * rotation)) for z in np.linspace(0, part.width, 9)
        ]
        # All sections are intersected, so it is enough to cut the windows out of one.
        for window in part.features.windows:
            sections[-1] = sections[-1].difference(shapely.Polygon(to_xy(window.polyline(0.02) * rotation)))
    solid_area = shapely.intersection_all(sections)
    for diameter in (3.0, 2.0):
        offsets = (bore_radius + allowance + MIN_WALL + diameter / 2) * np.exp(1j * np.radians(np.arange(0, 360, 5)))
        points = shapely.points(to_xy(offsets))
        edge_distances = shapely.distance(solid_area.boundary, points) * shapely.contains(solid_area, points)
        if edge_distances.max() >= (diameter + allowance) / 2 + MIN_WALL:
            return diameter, complex(offsets[edge_distances.argmax()])
    raise DesignError(
        f"{gears[0].name} has no room for a drive pin beside its bore; use a smaller bore",
        code="stand-does-not-fit",
        key=kit.design_key,
    )


def add_link_bars(kit: StandKit, stage: CheckedStage, name: str) -> None:
    """Add two bars by which to hold a pair in the hand. One has both axles, and the other is pressed onto those."""
    center_distance = stage.solved.center_distance
    printing = kit.printing
    gear_height = max(gear.member.height for gear in stage.gears)
    bores = [
        (center, gear.part.body.bore or 0.0)
        for center, gear in zip((0j, center_distance + 0j), stage.gears, strict=True)
    ]
    outline = shapely.union_all([disc(center, bore / 2 + 3 * MIN_WALL) for center, bore in bores])
    lower_bar = upper_bar = kit.convex_slab(outline, 0, BASE_THICKNESS)
    for center, bore in bores:
        axle_diameter = bore - printing.running_clearance
        lower_bar += kit.cylinder(bore + 2 * MIN_WALL, 1, BASE_THICKNESS + AXIAL_GAP, center) + kit.cylinder(
            axle_diameter, 1, 2 * (BASE_THICKNESS + AXIAL_GAP) + gear_height, center
        )
        upper_bar -= kit.cylinder(axle_diameter + printing.bore_allowance, -1, BASE_THICKNESS + 1, center)
    kit.loose_parts |= {name: lower_bar, f"{name}-top": upper_bar}
