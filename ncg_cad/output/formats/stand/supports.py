"""The supports of a printable stand for the gears that have no axle: rings, racks and planets. Lengths are in mm."""

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import to_xy
from ncg_cad.mechanism.machine.footprint import find_obstructing_gear, max_radius_of, part_footprint
from ncg_cad.mechanism.machine.machine import CheckedStage, Component
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.parts.body.prisms import ArcProfile

from .kit import MIN_WALL, StandKit, disc

_GUIDE_RADIUS = 3.0  # mm; the radius of the posts round a ring, and half the width of a rack's rail
# A rack's bed reaches this fraction of the rack's length to either side of the pinion, so that the rack cannot tip.
_BED_HALF_LENGTH_FRACTION = 0.55


def add_ring_posts(kit: StandKit, shaft: Shaft) -> None:
    """Add four posts that guide a turning ring by its rim. Each has a wider shoulder, on which the ring rests."""
    ring, *gears_on_ring = kit.gears_on(shaft)
    rim = ring.part.features.rim
    if gears_on_ring or rim is None or rim.as_circle is None:
        raise DesignError(
            f"the stand can carry {ring.name} only if it is a whole ring in the last stage; set print.stand = false",
            code="stand-does-not-fit",
            key="print.stand",
        )
    circle_radius = rim.as_circle[1] + _GUIDE_RADIUS + kit.printing.running_clearance / 2
    other_gears = [gear for gear in kit.machine.components if gear is not ring]
    shoulder_radius = _GUIDE_RADIUS + min(2.0, ring.part.module)
    post_top = ring.z + ring.part.width
    # Turn the square of posts about the ring's axis until no other gear is in its way.
    for angle in np.radians(np.arange(45, 135, 10)):
        centers = [complex(shaft.axis + circle_radius * 1j**k * np.exp(1j * angle)) for k in range(4)]
        if not any(
            find_obstructing_gear(other_gears, center, shoulder_radius, kit.base_top_z, post_top) for center in centers
        ):
            kit.base_solids += [
                kit.cylinder(2 * radius, kit.base_top_z - 1, top, center)
                for center in centers
                for radius, top in ((shoulder_radius, ring.z), (_GUIDE_RADIUS, post_top))
            ]
            kit.base_areas += [disc(center, shoulder_radius + 3) for center in centers]
            return
    raise DesignError(
        f"other gears leave no room for the posts that carry {ring.name}; change a stage's `direction`",
        code="stand-does-not-fit",
        key="print.stand",
    )


def add_rack_guide(kit: StandKit, rack: Component) -> None:
    """Add a bed under a rack, and a rail behind it. The pinion keeps the rack against the rail."""
    # In the rack's frame, it slides along Y and its teeth face -X.
    tips_x, min_y, back_x, max_y = part_footprint(rack.part).bounds
    half_length = _BED_HALF_LENGTH_FRACTION * (max_y - min_y)
    rail_x = back_x + kit.printing.running_clearance / 2
    rotation = kit.start_rotation(rack)

    def strip(x0: float, x1: float) -> shapely.Geometry:
        """Return the area in the assembly that is as long as the bed, and lies between two x of the rack's frame."""
        corners = np.array([x0 - 1j * half_length, x1 - 1j * half_length, x1 + 1j * half_length, x0 + 1j * half_length])
        return shapely.Polygon(to_xy(rack.origin + rotation * corners))

    lower_gears = [gear for gear in kit.machine.components if gear.z < rack.z - 1e-6]
    # The guide is tested for collisions as a row of discs, which reach from the rack's tips to the rail's back.
    for y in np.linspace(-half_length, half_length, 41):
        center = rack.origin + rotation * complex((tips_x + rail_x) / 2 + _GUIDE_RADIUS, y)
        radius = (rail_x - tips_x) / 2 + _GUIDE_RADIUS
        if gear_name := find_obstructing_gear(lower_gears, center, radius, kit.base_top_z, rack.z):
            raise DesignError(
                f"{gear_name} would hit the bed under {rack.name}; change a stage's `direction`",
                code="stand-does-not-fit",
                key="print.stand",
            )
    bed = strip((tips_x + back_x) / 2, rail_x + 2 * _GUIDE_RADIUS)
    kit.base_solids += [
        kit.convex_slab(bed, kit.base_top_z - 1, rack.z),
        kit.convex_slab(strip(rail_x, rail_x + 2 * _GUIDE_RADIUS), kit.base_top_z - 1, rack.top),
    ]
    kit.base_areas.append(bed)


def add_planet_floor(kit: StandKit, stage: CheckedStage) -> None:
    """Add a floor for the planets to run on, and pegs through the ring's rim that keep it from turning.

    The pegs go through the ring's bolt holes. If it has none, it gets four.
    """
    sun, ring = stage.gears
    planet = stage.meshes[0].gears[1]
    if any(gear.z < min(sun.z, ring.z, planet.z) - 1e-6 for gear in kit.machine.components):
        raise DesignError(
            "the stand can carry planets only in the lowest stage",
            code="stand-does-not-fit",
            key="print.stand",
            otherwise="set print.stand = false",
        )
    outer_radius = max_radius_of(part_footprint(ring.part))
    holes = ring.part.features.bolts
    root_radius = float(np.abs(ring.part.section(0.0).polyline(0.02)).max())
    if not holes:
        diameter = min(3.0, (outer_radius - root_radius) / 2)
        holes = tuple(ArcProfile.circle(diameter, (outer_radius + root_radius) / 2 * 1j**k) for k in range(4))
        allowance = kit.printing.bore_allowance
        kit.pin_holes[ring.name] = tuple(
            ArcProfile.circle(diameter + allowance, (outer_radius + root_radius) / 2 * 1j**k) for k in range(4)
        )
    floor_top = min(sun.z, ring.z, planet.z)
    kit.base_solids.append(kit.cylinder(2 * outer_radius, kit.base_top_z - 1, floor_top, ring.origin))
    for hole in holes:
        assert hole.as_circle is not None
        center = ring.origin + hole.as_circle[0] * kit.start_rotation(ring)
        radius = hole.as_circle[1]
        kit.base_solids.append(
            kit.cylinder(2 * radius - kit.printing.running_clearance / 3, kit.base_top_z - 1, ring.top, center)
        )
        if ring.z > floor_top + 1e-6:  # A ring that is narrower than the other gears rests on a shoulder of each peg.
            kit.base_solids.append(kit.cylinder(2 * radius + MIN_WALL, kit.base_top_z - 1, ring.z, center))
    kit.base_areas.append(disc(ring.origin, outer_radius + MIN_WALL))
