"""The guide of a rack: a bed under it, a rail behind it and a keeper over it. The pinion keeps it against the rail.

The guide stands on the base. If a lower gear passes under it, it is a bridge on posts to either side of that gear. A
pin in the rack runs in a slot in the keeper, and stops the rack at both ends of its travel.
"""

import math

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.kit.making.process import END_FLOAT, MIN_WALL, Mount, Riser
from ncg_cad.kit.model.hardware import PIN_CLEARANCE, PIN_LENGTHS, pin_item
from ncg_cad.kit.model.parts import GROUND, GearPart, PlainPart
from ncg_cad.mechanism.machine.footprint import max_radius_of, part_footprint
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.parts.body.plate import Boss, hull_of_bosses
from ncg_cad.parts.body.prisms import ArcProfile, Relief

from .pins import blind_floor
from .workbench import BASE_MARGIN, LABEL_RING, PASSING_GAP, Workbench

_JOINT = "the rack's guide"
# The guide reaches this fraction of the rack's length to either side of the pinion, so that the rack cannot tip.
_HALF_LENGTH = 0.55
_THIRD_SCREW = (0.3, 0.5, 0.75, -0.6)  # places along the guide. They are off its middle, so that it fits one way only.
_STOP_ENGAGEMENT = 2.0  # mm by which the stop pin must enter the keeper's slot


def add_rack(bench: Workbench, component: Component) -> None:
    """Add a rack with its guide and its stop."""
    rack = bench.add_gear(component)
    bench.play[rack.name] = bench.process.running_clearance / 2
    guide = _Guide(bench, rack)
    keeper = guide.add_bridge() if guide.passes_over_gear else guide.add_on_base()
    if guide.stop:
        guide.add_stop(guide.stop, keeper)


class _Guide:
    """A rack's guide, drawn in a frame that is turned like the rack's and has its origin on the pinion's axis.

    In that frame the rack slides along Y, and its teeth face -X.
    """

    def __init__(self, bench: Workbench, rack: GearPart):
        self.bench, self.process, self.rack = bench, bench.process, rack
        poses = rack.gear.pose(np.array(bench.machine.chain.cycle))
        self._rotation = complex(poses.rotation[0])
        self._travel_ends = ((poses.translation - rack.gear.origin) / self._rotation).imag
        tips_x, min_y, back_x, max_y = part_footprint(rack.gear.part).bounds
        self.stop = stop = _stop_pin_place(rack, back_x, middle_y=-float(self._travel_ends.mean()))
        self._keeper_x = stop.center.real - stop.radius - 2 * MIN_WALL if stop else (tips_x + 3 * back_x) / 4
        self._bed_x = min((tips_x + back_x) / 2, self._keeper_x)
        self._rail_x = back_x + self.process.running_clearance / 2
        self._post_radius = self.process.post_bore / 2 + LABEL_RING  # The rail is as wide as a post.
        self._half_length = _HALF_LENGTH * (max_y - min_y) + 2 * LABEL_RING

    @property
    def passes_over_gear(self) -> bool:
        """Whether a gear of a lower plane sweeps under the bed."""
        bed_width = self._rail_x + 2 * self._post_radius + MIN_WALL - self._bed_x
        middles = self._bed_x + bed_width / 2 + 1j * np.linspace(-self._half_length, self._half_length, 41)
        return any(self._room_under(point) < bed_width / 2 for point in self._to_ground(middles))

    def add_on_base(self) -> PlainPart:
        """Add a bed and a rail that stand on the base, and return the keeper."""
        keeper, bed = self._add_keeper(), self._strip(self._bed_x, margin=MIN_WALL)
        risers = [Riser(f"{self.rack.name}-bed", bed, self.rack.z), self._rail(keeper)]
        centers = [self._screw_at(fraction) for fraction in (-1, _THIRD_SCREW[0], 1)]
        self.process.mount(Mount(_JOINT, self.bench.base, centers, risers, keeper))
        self.bench.base_bosses += [Boss(corner, BASE_MARGIN) for corner in bed.corners]
        return keeper

    def add_bridge(self) -> PlainPart:
        """Add a bed in the gap over the lower gears, with its rail and its posts, and return the keeper."""
        bench, process, rack = self.bench, self.process, self.rack
        while min(self._room_under(self._screw_at(end)) for end in (-1, 1)) < self._post_radius:
            self._half_length += 1
        free = [center for center in map(self._screw_at, _THIRD_SCREW) if self._room_under(center) >= self._post_radius]
        centers = [self._screw_at(-1), *free[:1], self._screw_at(1)]
        lower_top = max(top for gear in bench.machine.components if (top := bench.top_of(gear)) <= rack.z + 1e-6)
        bed_z = max(lower_top + END_FLOAT, rack.z - process.plate_thickness)
        rack.z = process.level_above(bed_z, max(rack.z, bed_z + MIN_WALL))  # It rises if the gap is too narrow.
        pinion = bench.machine.stages[rack.gear.stage].gears[0]
        outline = self._strip(max(self._bed_x, max_radius_of(part_footprint(pinion.part)) + PASSING_GAP), MIN_WALL)
        bed = process.plain(f"{rack.name}-bed", outline, bed_z, rack.z - bed_z, link=GROUND, joint=_JOINT)
        keeper = self._add_keeper()
        rails = process.raise_on(bed, self._rail(keeper))
        post = Riser("post", ArcProfile.circle(2 * self._post_radius), bed_z)
        for center in centers:
            process.mount(Mount(_JOINT, bench.base, [center], [post], keeper, process.post_bore))
            bench.base_bosses.append(Boss(center, self._post_radius + BASE_MARGIN))
            for part in (bed, *rails):
                part.drill(center, process.post_bore)
        return keeper

    def add_stop(self, stop: Boss, keeper: PlainPart) -> None:
        """Add the pin in the rack, and its slot in the keeper."""
        rack, diameter = self.rack, 2 * stop.radius
        floor = blind_floor(rack) if self.process.has_pockets else None
        bottom = rack.z if floor is None else floor
        least_length = math.ceil(keeper.z + _STOP_ENGAGEMENT - bottom)
        length = next((length for length in PIN_LENGTHS[diameter] if length >= least_length), least_length)
        rack.drill(stop.center, diameter + PIN_CLEARANCE, floor)
        place = {"link": rack.link, "center": stop.center, "joint": rack.name, "is_glued": True, "fitted_to": rack}
        self.process.buy("stop", pin_item(diameter, length), ArcProfile.circle(diameter), bottom, length, **place)
        slot_ends = self._to_ground(stop.center + 1j * self._travel_ends)
        keeper.reliefs.append(Relief(hull_of_bosses([Boss(end, stop.radius + END_FLOAT) for end in slot_ends]), 0))

    def _add_keeper(self) -> PlainPart:
        outline, z = self._strip(self._keeper_x), self.rack.top + END_FLOAT
        return self.process.plain(
            f"{self.rack.name}-keeper", outline, z, self.process.cover_thickness, link=GROUND, joint=_JOINT
        )

    def _rail(self, keeper: PlainPart) -> Riser:
        return Riser(f"{self.rack.name}-rail", self._strip(self._rail_x), keeper.z)

    def _strip(self, front_x: float, margin: float = 0.0) -> ArcProfile:
        """Return the rectangle from `front_x` to the rail's back, and wider by `margin` at its back and its ends."""
        x, y = self._rail_x + 2 * self._post_radius + margin, self._half_length + margin
        return ArcProfile.polygon(
            self._to_ground(np.array([front_x - 1j * y, x - 1j * y, x + 1j * y, front_x + 1j * y]))
        )

    def _screw_at(self, fraction: float) -> complex:
        """Return the point of the ground that is on the rail's middle line, from -1 at one end to 1 at the other."""
        point = complex(self._rail_x + self._post_radius, fraction * (self._half_length - self._post_radius))
        return complex(self._to_ground(np.asarray(point)))

    def _room_under(self, point: complex) -> float:
        return self.bench.room_at(point, self.bench.base.top, self.process.gear_heights(self.rack.gear)[0])

    def _to_ground(self, points: Array) -> Array:
        return self.rack.gear.origin + self._rotation * points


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
