"""Fixed axles for the gears that turn on a shaft, with the pins, spacers and crank that drive them."""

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
    """Of some gears that share an axle."""
    bores = {gear.part.body.bore or 0.0 for gear in gears}
    if min(bores) < 3 or len(bores) > 1:
        names = " and ".join(gear.name for gear in gears)
        raise InputError(f"{names} must have {'one' if len(gears) > 1 else 'a'} bore of 3 mm or more", key=key)
    return bores.pop()


def add_axle(kit: StandKit, shaft: Shaft) -> None:
    gears, number = kit.gears_on(shaft), shaft.number + 1
    bore, low = common_bore(gears), gears[0]
    if kit.machine.mechanism.has_coaxial_shaft(shaft):
        raise DesignError(
            f"{shaft.name} is in line with another shaft; change a `direction`",
            code="stand-does-not-fit",
            key="print.stand",
        )
    distance = kit.machine.stages[low.stage].solved.center_distance
    top = kit.ceiling_z + CRANK_THICKNESS if number == 1 else gears[-1].top
    seat = 2 * (shaft.radius + MIN_WALL)
    diameter = bore - kit.printing.running_clearance
    kit.require_clearance(f"axle {number}", shaft.axis, bore / 2, kit.floor_z, top)
    kit.require_clearance(f"the seat of axle {number}", shaft.axis, seat / 2, kit.floor_z, low.z)
    kit.base_solids += [kit.cylinder(d, kit.floor_z - 1, z, shaft.axis) for d, z in ((seat, low.z), (diameter, top))]
    kit.feet.append(disc(shaft.axis, max(1.5 * seat, 0.3 * distance)))
    if number > 1 and len(gears) == 1:
        return
    pinned = DrivePin(kit, shaft)
    pinned.add_pin_and_spacer(kit.ceiling_z if number == 1 else gears[-1].z, top)
    if number == 1:
        throw = max(0.4 * distance, abs(pinned.offset) + pinned.diameter + 10)
        handle = kit.cylinder(HANDLE_SIZE[0], CRANK_THICKNESS / 2, CRANK_THICKNESS + HANDLE_SIZE[1], throw)
        kit.loose_parts["crank"] = pinned.drilled_plate(pinned.collar.union(disc(throw, 5)), CRANK_THICKNESS) + handle


class DrivePin:
    """A pin beside an axle, through all that turns together on it. Loose parts have the pin on +X."""

    def __init__(self, kit: StandKit, shaft: Shaft, is_round: bool = False):
        """A collar that `is_round` can run in a hole."""
        self.kit = kit
        self.shaft = shaft
        self.gears = kit.gears_on(shaft)
        self.diameter, self.offset = _find_pin_position(kit, self.gears, shaft.radius)
        self.bore, wall = (
            common_bore(self.gears, kit.design_key),
            self.diameter / 2 + MIN_WALL + kit.printing.bore_allowance,
        )
        self.outer_radius = abs(self.offset) + wall
        self.collar = disc(0j, self.outer_radius if is_round else self.bore / 2 + 2 * MIN_WALL).union(
            disc(abs(self.offset), wall)
        )

    def drilled_plate(self, shape: shapely.Geometry, height: float) -> Manifold:
        kit, fit = self.kit, self.kit.printing.bore_allowance
        holes = kit.cylinder(self.bore + fit, -1, height + 1) + kit.cylinder(
            self.diameter + fit, -1, height + 1, abs(self.offset)
        )
        return kit.convex_slab(shape, 0, height) - holes

    def add_pin_and_spacer(self, upper: float, top: float) -> None:
        """The lowest gear, through a spacer, to a part that reaches from `upper` to `top`."""
        kit = self.kit
        low = self.gears[0]
        number = self.shaft.name.removeprefix("shaft")
        kit.require_clearance(f"the spacer on axle {number}", self.shaft.axis, self.outer_radius, low.top, upper)
        if upper - low.top >= 0.4:
            kit.loose_parts[f"spacer{number}"] = self.drilled_plate(self.collar, upper - low.top)
        kit.loose_parts[f"pin{number}"] = kit.cylinder(self.diameter + MIN_WALL, 0, MIN_WALL) + kit.cylinder(
            self.diameter, MIN_WALL / 2, MIN_WALL + top - low.z
        )
        for gear in self.gears:
            hole = ArcProfile.circle(
                self.diameter + kit.printing.bore_allowance, self.offset / kit.start_rotation(gear)
            )
            kit.pin_holes[gear.name] = (hole,)


def _find_pin_position(kit: StandKit, gears: list[Component], bore_reach: float) -> tuple[float, complex]:
    """The diameter and offset of a pin that passes through solid material in each gear, near the axle."""
    fit, material = kit.printing.bore_allowance, []
    for gear in gears:
        part, turn = gear.part, kit.start_rotation(gear)
        material += [
            shapely.Polygon(to_xy(part.section(z).polyline(0.02) * turn)) for z in np.linspace(0, part.width, 9)
        ]
        for window in part.features.windows:
            material[-1] = material[-1].difference(shapely.Polygon(to_xy(window.polyline(0.02) * turn)))
    common = shapely.intersection_all(material)
    for size in (3.0, 2.0):
        places = (bore_reach + fit + MIN_WALL + size / 2) * np.exp(1j * np.radians(np.arange(0, 360, 5)))
        points = shapely.points(to_xy(places))
        room = shapely.distance(common.boundary, points) * shapely.contains(common, points)
        if room.max() >= (size + fit) / 2 + MIN_WALL:
            return size, complex(places[room.argmax()])
    raise DesignError(
        f"{gears[0].name} has no room for a drive pin beside its bore; use a smaller bore",
        code="stand-does-not-fit",
        key=kit.design_key,
    )


def add_link_bars(kit: StandKit, stage: CheckedStage, name: str) -> None:
    """Two bars that hold a pair in the hand: one has the axles, and the other is pressed onto their ends."""
    distance = stage.solved.center_distance
    printing = kit.printing
    height = max(gear.member.height for gear in stage.gears)
    bores = [
        (centre, gear.part.body.bore or 0.0) for centre, gear in zip((0j, distance + 0j), stage.gears, strict=True)
    ]
    outline = shapely.union_all([disc(centre, bore / 2 + 3 * MIN_WALL) for centre, bore in bores])
    bar = top = kit.convex_slab(outline, 0, BASE_THICKNESS)
    for centre, bore in bores:
        axle = bore - printing.running_clearance
        bar += kit.cylinder(bore + 2 * MIN_WALL, 1, BASE_THICKNESS + AXIAL_GAP, centre) + kit.cylinder(
            axle, 1, 2 * (BASE_THICKNESS + AXIAL_GAP) + height, centre
        )
        top -= kit.cylinder(axle + printing.bore_allowance, -1, BASE_THICKNESS + 1, centre)
    kit.loose_parts |= {name: bar, f"{name}-top": top}
