"""What carries the gears that have no shaft: rings, racks and planets."""

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import to_xy
from ncg_cad.mechanism.machine.footprint import find_obstructing_gear, max_radius_of, part_footprint
from ncg_cad.mechanism.machine.machine import CheckedStage, Component
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.parts.body.prisms import ArcProfile

from .kit import MIN_WALL, StandKit, disc

_GUIDE_RADIUS = 3.0  # mm: radius of the posts round a ring, and half the width of a rack's rail
_BED_HALF_LENGTH_FRACTION = 0.55  # of a rack's length, that its bed reaches either way, so that it cannot tip


def add_ring_posts(kit: StandKit, shaft: Shaft) -> None:
    """Posts that carry a ring by its rim."""
    ring, *others_on_it = kit.gears_on(shaft)
    rim = ring.part.features.rim
    if others_on_it or rim is None or rim.as_circle is None:
        raise DesignError(
            f"it can carry {ring.name} only as a whole ring in the last stage; set stand = false",
            code="stand-does-not-fit",
            key="print.stand",
        )
    radius = rim.as_circle[1] + _GUIDE_RADIUS + kit.printing.running_clearance / 2
    others = [gear for gear in kit.machine.components if gear is not ring]
    shoulder = _GUIDE_RADIUS + min(2.0, ring.part.module)
    top = ring.z + ring.part.width
    for start in np.radians(np.arange(45, 135, 10)):
        posts = [complex(shaft.axis + radius * 1j**k * np.exp(1j * start)) for k in range(4)]
        if not any(find_obstructing_gear(others, post, shoulder, kit.floor_z, top) for post in posts):
            kit.base_solids += [
                kit.cylinder(2 * r, kit.floor_z - 1, z, p)
                for p in posts
                for r, z in ((shoulder, ring.z), (_GUIDE_RADIUS, top))
            ]
            kit.feet += [disc(post, shoulder + 3) for post in posts]
            return
    raise DesignError(
        f"other gears leave no room for the posts round {ring.name}; change a `direction`",
        code="stand-does-not-fit",
        key="print.stand",
    )


def add_rack_guide(kit: StandKit, rack: Component) -> None:
    """A bed under the rack, and a rail behind it. The pinion keeps the rack against the rail."""
    left, low, back, high = part_footprint(rack.part).bounds
    half = _BED_HALF_LENGTH_FRACTION * (high - low)
    rail = back + kit.printing.running_clearance / 2
    turn = kit.start_rotation(rack)

    def strip(near: float, far: float) -> shapely.Geometry:
        corners = np.array([near - 1j * half, far - 1j * half, far + 1j * half, near + 1j * half])
        return shapely.Polygon(to_xy(rack.origin + turn * corners))

    others = [gear for gear in kit.machine.components if gear.z < rack.z - 1e-6]
    for y in np.linspace(-half, half, 41):
        centre = rack.origin + turn * complex((left + rail) / 2 + _GUIDE_RADIUS, y)
        width = (rail - left) / 2 + _GUIDE_RADIUS
        if gear := find_obstructing_gear(others, centre, width, kit.floor_z, rack.z):
            raise DesignError(
                f"{gear} would hit the bed of {rack.name}; change a `direction`",
                code="stand-does-not-fit",
                key="print.stand",
            )
    bed = strip((left + back) / 2, rail + 2 * _GUIDE_RADIUS)
    kit.base_solids += [
        kit.convex_slab(bed, kit.floor_z - 1, rack.z),
        kit.convex_slab(strip(rail, rail + 2 * _GUIDE_RADIUS), kit.floor_z - 1, rack.top),
    ]
    kit.feet.append(bed)


def add_planet_floor(kit: StandKit, stage: CheckedStage) -> None:
    """A floor for the planets to run on, and pegs through the ring's rim that keep it from turning."""
    (sun, ring) = stage.gears
    planet = stage.meshes[0].gears[1]
    if any(gear.z < min(sun.z, ring.z, planet.z) - 1e-6 for gear in kit.machine.components):
        raise DesignError(
            "it can carry planets only in the lowest stage",
            code="stand-does-not-fit",
            key="print.stand",
            otherwise="set stand = false",
        )
    outside = max_radius_of(part_footprint(ring.part))
    holes = ring.part.features.bolts
    inside = float(np.abs(ring.part.section(0.0).polyline(0.02)).max())
    if not holes:
        size = min(3.0, (outside - inside) / 2)
        holes = tuple(ArcProfile.circle(size, (outside + inside) / 2 * 1j**k) for k in range(4))
        wider = kit.printing.bore_allowance
        kit.pin_holes[ring.name] = tuple(
            ArcProfile.circle(size + wider, (outside + inside) / 2 * 1j**k) for k in range(4)
        )
    level = min(sun.z, ring.z, planet.z)
    kit.base_solids.append(kit.cylinder(2 * outside, kit.floor_z - 1, level, ring.origin))
    for hole in holes:
        assert hole.as_circle is not None
        centre = ring.origin + hole.as_circle[0] * kit.start_rotation(ring)
        radius = hole.as_circle[1]
        kit.base_solids.append(
            kit.cylinder(2 * radius - kit.printing.running_clearance / 3, kit.floor_z - 1, ring.top, centre)
        )
        if ring.z > level + 1e-6:
            kit.base_solids.append(kit.cylinder(2 * radius + MIN_WALL, kit.floor_z - 1, ring.z, centre))
    kit.feet.append(disc(ring.origin, outside + MIN_WALL))
