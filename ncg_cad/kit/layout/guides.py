"""The guides of the gears that have no axle: a ring that turns, a rack, and planets within a fixed ring."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.kit.making.process import END_FLOAT, MIN_WALL, Mount, Riser
from ncg_cad.kit.model.hardware import PIN_CLEARANCE, PIN_LENGTHS, pin_item
from ncg_cad.kit.model.parts import GROUND, GearPart, PlainPart
from ncg_cad.mechanism.machine.footprint import max_radius_of, part_footprint
from ncg_cad.mechanism.machine.machine import CheckedStage, Component
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.parts.body.plate import Boss, hull_of_bosses
from ncg_cad.parts.body.prisms import ArcProfile, Relief

from .pins import blind_floor
from .workbench import LABEL_RING, Workbench

_LIP = 2.5  # mm by which a roller's shoulder and cap overlap the ring
_BASE_MARGIN = 3.0  # mm by which the base reaches beyond a guide
# A rack's guide reaches this fraction of the rack's length to either side of the pinion, so that the rack cannot tip.
_GUIDE_HALF_LENGTH = 0.55
_GUIDE_SCREWS = np.array([-1, 0.3, 1])  # along a rack's guide; they are uneven, so that its strips fit in one way only
_STOP_ENGAGEMENT = 2.0  # mm by which a rack's stop pin must enter the keeper's slot
_RING_EAR_ANGLES = np.radians([30, 140, 265])  # uneven, so that a fixed ring fits its posts in one way only


class Floor(NamedTuple):
    """The floor on which planets run."""

    top: float
    loose_parts: list[PlainPart]  # The sun's axle must still be drilled through these.


def add_turning_ring(bench: Workbench, shaft: Shaft) -> None:
    """Add a ring, and four rollers that guide it by its rim. Each has a shoulder under the ring and a cap over it."""
    process = bench.process
    gears = bench.gears_on(shaft)
    component = next(gear for gear in gears if gear.member.blank.is_ring)
    rim = component.part.features.rim
    if len(gears) > 1 or rim is None or rim.as_circle is None:
        raise process.refusal(f"a kit can carry {component.name} only if it is a whole ring in the last stage")
    ring = bench.add_gear(component)
    bench.play[ring.name] = process.running_clearance / 2 * math.sqrt(2)  # It can move furthest between two rollers.
    radius = process.post_bore / 2 + LABEL_RING
    circle_radius = rim.as_circle[1] + radius + process.running_clearance / 2
    # Turn the square of rollers about the ring's axis until no other gear is in its way.
    for angle in np.radians(np.arange(45, 135, 10)):
        centers = [complex(shaft.axis + circle_radius * 1j**k * np.exp(1j * angle)) for k in range(4)]
        if all(bench.room_at(center, bench.base.top, ring.z) >= radius + _LIP for center in centers):
            break
    else:
        raise process.refusal(
            f"other gears leave no room for the rollers that carry {ring.name}", bench.rearrangements()
        )
    wide, joint, cap_z = ArcProfile.circle(2 * (radius + _LIP)), "the ring's four posts", ring.top + END_FLOAT
    for center in centers:
        cap = process.plain("cap", wide, cap_z, process.cover_thickness, link=GROUND, center=center, joint=joint)
        risers = [Riser("shoulder", wide, ring.z), Riser("roller", ArcProfile.circle(2 * radius), cap_z)]
        process.mount(Mount(joint, bench.base, [center], risers, cap))
        bench.base_bosses.append(Boss(center, radius + _LIP + _BASE_MARGIN))


def add_rack(bench: Workbench, component: Component) -> None:
    """Add a rack, with a bed under it, a rail behind it and a keeper over it. The pinion keeps it against the rail.

    A pin in the rack runs in a slot in the keeper, and stops the rack at both ends of its travel.
    """
    process = bench.process
    rack = bench.add_gear(component)
    bench.play[rack.name] = process.running_clearance / 2
    # The guide is drawn in a frame that is turned like the rack's and has its origin on the pinion's axis. There the
    # rack slides along Y, and its teeth face -X.
    poses = component.pose(np.array(bench.machine.chain.cycle))
    rotation = complex(poses.rotation[0])
    travel_ends = ((poses.translation - component.origin) / rotation).imag
    tips_x, min_y, back_x, max_y = part_footprint(component.part).bounds
    half_length = _GUIDE_HALF_LENGTH * (max_y - min_y) + 2 * LABEL_RING
    rail_x = back_x + process.running_clearance / 2
    rail_width = process.post_bore + 2 * LABEL_RING

    def to_ground(points: Array | complex) -> Array:
        return component.origin + rotation * np.asarray(points)

    def strip(front_x: float, margin: float = 0.0) -> ArcProfile:
        """Return the rectangle from `front_x` to the rail's back, and wider by `margin` at its back and its ends."""
        x, y = rail_x + rail_width + margin, half_length + margin
        return ArcProfile.polygon(to_ground(np.array([front_x - 1j * y, x - 1j * y, x + 1j * y, front_x + 1j * y])))

    stop = _stop_pin_place(rack, back_x, middle_y=-float(travel_ends.mean()))
    keeper_x = stop.center.real - stop.radius - 2 * MIN_WALL if stop else (tips_x + 3 * back_x) / 4
    joint, keeper_z = "the rack's guide", rack.top + END_FLOAT
    keeper = process.plain(
        f"{rack.name}-keeper", strip(keeper_x), keeper_z, process.cover_thickness, link=GROUND, joint=joint
    )
    centers = to_ground(rail_x + rail_width / 2 + 1j * (half_length - rail_width / 2) * _GUIDE_SCREWS)
    bed = strip(min((tips_x + back_x) / 2, keeper_x), margin=MIN_WALL)
    risers = [Riser(f"{rack.name}-bed", bed, rack.z), Riser(f"{rack.name}-rail", strip(rail_x), keeper_z)]
    process.mount(Mount(joint, bench.base, list(map(complex, centers)), risers, keeper))
    bench.base_bosses += [Boss(corner, _BASE_MARGIN) for corner in bed.corners]
    if stop:
        diameter = 2 * stop.radius
        floor = blind_floor(rack) if process.has_pockets else None
        bottom = rack.z if floor is None else floor
        least_length = math.ceil(keeper_z + _STOP_ENGAGEMENT - bottom)
        length = next((length for length in PIN_LENGTHS[diameter] if length >= least_length), least_length)
        rack.drill(stop.center, diameter + PIN_CLEARANCE, floor)
        place = {"link": rack.link, "center": stop.center, "joint": rack.name, "is_glued": True, "fitted_to": rack}
        process.buy("stop", pin_item(diameter, length), ArcProfile.circle(diameter), bottom, length, **place)
        slot_ends = [Boss(complex(to_ground(stop.center + 1j * y)), stop.radius + END_FLOAT) for y in travel_ends]
        keeper.reliefs.append(Relief(hull_of_bosses(slot_ends), 0))


def _stop_pin_place(rack: GearPart, back_x: float, middle_y: float) -> Boss | None:
    """Return the centre, in a rack's frame, and the radius of its stop pin, or None if the rack has no room for one.

    The pin stands by the rack's back, as near to `middle_y` as it can. That is level with the pinion at mid-travel.
    """
    face = rack.face
    for diameter in PIN_LENGTHS:
        reach = diameter / 2 + MIN_WALL
        x = back_x - rack.gear.part.body.chamfer - reach - PIN_CLEARANCE
        candidates = x + 1j * (middle_y + np.array([0, 3, -3, 6, -6]))
        points = shapely.points(to_xy(candidates))
        if (fits := shapely.contains(face, points) & (shapely.distance(face.boundary, points) >= reach)).any():
            return Boss(complex(candidates[fits][0]), diameter / 2)
    return None


def add_planets(bench: Workbench, stage: CheckedStage) -> Floor:
    """Add a stage's fixed ring on three posts, and its planets between a floor and a lid."""
    process, machine = bench.process, bench.machine
    sun, ring_component = stage.gears
    planets = [gear for gear in machine.components if gear.stage == ring_component.stage and gear.axis is None]
    floor_top = min(process.gear_heights(gear)[0] for gear in (sun, ring_component, *planets))
    if any(process.gear_heights(gear)[0] < floor_top - 1e-6 for gear in machine.components):
        raise process.refusal("a kit can carry planets only in the lowest stage")
    ring = bench.add_gear(ring_component, GROUND)
    parts = [ring, *map(bench.add_gear, planets)]
    for part in parts:  # Those that are narrower than the sun lie on the floor too.
        part.z = floor_top
    outer_radius = max_radius_of(part_footprint(ring_component.part))
    ear_radius = process.post_bore / 2 + LABEL_RING
    ears = (outer_radius + process.post_bore / 2 + MIN_WALL) * np.exp(1j * _RING_EAR_ANGLES)
    ring.rim = hull_of_bosses([Boss(0j, outer_radius), *(Boss(complex(ear), ear_radius) for ear in ears)])
    centers = [complex(ring.center + ear * np.exp(1j * ring.angle)) for ear in ears]
    for center in centers:
        ring.drill(center, process.post_bore)
    joint, lid_z = "the ring's three posts", max(part.top for part in parts) + END_FLOAT
    place = {"link": GROUND, "center": ring.center, "angle": ring.angle, "joint": joint}
    lid = process.plain("lid", ring.rim, lid_z, process.cover_thickness, **place)
    # The lid covers at least the outer half of every planet, and leaves the rest in view.
    orbit = np.abs(planets[0].pose(machine.chain.sample_angles(90)).translation - ring.center)
    lid.drill(ring.center, 2 * round(float(orbit.min()), 1))
    floor = Riser("floor", ring.rim.rotated(ring.angle).translated(ring.center), floor_top)
    bench.base_bosses += [Boss(ring.center, outer_radius + _BASE_MARGIN)]
    bench.base_bosses += [Boss(center, ear_radius + _BASE_MARGIN) for center in centers]
    return Floor(floor_top, process.mount(Mount(joint, bench.base, centers, [floor], lid, process.post_bore)))
