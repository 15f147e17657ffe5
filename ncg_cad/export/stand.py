"""A printable stand: a base with fixed axles, and the pins, spacers and crank that make the train turn.

Gears run loose on the axles. A pin beside an axle joins the crank to the first gear, and the
two gears of a shaft to each other at their phase. Every part prints flat without supports.
"""

from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add

import numpy as np
import shapely
from manifold3d import Manifold

from ..body.facets import TriangleMesh, extruded, mesh_of
from ..body.prisms import Prism, Profile
from ..description.load import Printing
from ..errors import DesignError, InputError
from ..machine.machine import Component, Machine
from ..machine.shadow import gear_in_the_way
from ..mechanism.mechanism import Shaft
from ..numeric import from_xy, xy

_BASE, _LIFT, _ARM, _WALL = 4.0, 1.0, 4.0, 1.2  # mm: base, gears above it, crank arm, least wall
_GUIDE = 3.0  # radius of the posts round a ring


@dataclass
class _Kit:
    machine: Machine
    chord: float
    base: list[Manifold] = field(default_factory=list)
    feet: list[shapely.Geometry] = field(default_factory=list)
    loose: dict[str, Manifold] = field(default_factory=dict)
    pin_holes: dict[str, Profile] = field(default_factory=dict)

    @property
    def printing(self) -> Printing:
        return self.machine.options.printing

    def on(self, shaft: Shaft) -> list[Component]:
        """From the lowest up."""
        return sorted((gear for gear in self.machine.components if gear.shaft == shaft.number), key=lambda gear: gear.z)

    def turn(self, gear: Component) -> complex:
        """At the start of the cycle."""
        return complex(gear.pose(self.machine.chain.input_angle(None)).turn)

    @property
    def floor(self) -> float:
        """The top of the base, in the train's frame."""
        return min(gear.z for gear in self.machine.components) - _LIFT

    @property
    def ceiling(self) -> float:
        return max(gear.top for gear in self.machine.components) + _LIFT

    def rod(self, diameter: float, bottom: float, top: float, centre: complex = 0j) -> Manifold:
        return extruded(Prism(Profile.circle(diameter, centre), bottom, top), self.chord)

    def slab(self, shape: shapely.Geometry, bottom: float, top: float) -> Manifold:
        corners = from_xy(shapely.get_coordinates(shapely.orient_polygons(shape.convex_hull)))[:-1]
        return extruded(Prism(Profile.polygon(corners), bottom, top), self.chord)

    def keep_clear(self, what: str, centre: complex, radius: float, bottom: float, top: float) -> None:
        if gear := gear_in_the_way(self.machine.components, centre, radius, bottom, top):
            raise DesignError(f"print.stand: {gear} would hit {what}; use smaller bores or another `direction`")


def stand(machine: Machine, chord: float) -> dict[str, TriangleMesh]:
    """The gears as the stand needs them, and the stand's own parts, each standing on z = 0."""
    kit = _Kit(machine, chord)
    for shaft in machine.mechanism.shafts:
        _HOLDERS[shaft.places[0].member.blank.held_by](kit, shaft)
    base = reduce(add, kit.base, kit.slab(shapely.union_all(kit.feet), kit.floor - _BASE, kit.floor))
    meshes = {}
    for gear in machine.components:
        body, allowance = gear.part.body, kit.printing.bore_allowance
        features = gear.part.features_with(allowance)
        if body.bore and body.bore_shape == "d":  # a flat would leave no round seat
            features = replace(features, bore=Profile.circle(body.bore + allowance))
        if hole := kit.pin_holes.get(gear.name):
            features = replace(features, bolts=(hole,))
        meshes[gear.name] = gear.part.triangles(chord, features)
    parts = {"stand": base.translate((0, 0, _BASE - kit.floor)), **kit.loose}
    return meshes | {name: mesh_of(part) for name, part in parts.items()}


def _disc(centre: complex, radius: float) -> shapely.Geometry:
    return shapely.Point(centre.real, centre.imag).buffer(radius, 24)


def _axle(kit: _Kit, shaft: Shaft) -> None:
    printing, number = kit.printing, shaft.number + 1
    gears = [gear for gear in kit.on(shaft) if gear.member.blank.held_by == "shaft"]
    bores = {gear.part.body.bore or 0.0 for gear in gears}
    if min(bores) < 3 or len(bores) > 1:
        names = " and ".join(gear.name for gear in gears)
        raise InputError(f"print.stand: {names} must have {'one' if len(gears) > 1 else 'a'} bore of 3 mm or more")
    if kit.machine.mechanism.in_line_with_another(shaft):
        raise DesignError(f"print.stand: {shaft.name} is in line with another shaft; change a `direction`")
    bore, low = bores.pop(), gears[0]
    distance = kit.machine.stages[low.stage].solved.center_distance
    top = kit.ceiling + _ARM if number == 1 else gears[-1].top
    seat = 2 * (shaft.radius + _WALL)
    kit.keep_clear(f"axle {number}", shaft.axis, bore / 2, kit.floor, top)
    kit.keep_clear(f"the seat of axle {number}", shaft.axis, seat / 2, kit.floor, low.z)
    kit.base += [
        kit.rod(d, kit.floor - 1, z, shaft.axis) for d, z in ((seat, low.z), (bore - printing.running_clearance, top))
    ]
    kit.feet.append(_disc(shaft.axis, max(1.5 * seat, 0.3 * distance)))
    if number > 1 and len(gears) == 1:
        return

    size, offset = _pin_place(kit, gears, shaft.radius)
    fit, bottom = printing.bore_allowance, low.top
    upper = kit.ceiling if number == 1 else gears[-1].z

    def drilled(shape: shapely.Geometry, height: float) -> Manifold:
        holes = kit.rod(bore + fit, -1, height + 1) + kit.rod(size + fit, -1, height + 1, abs(offset))
        return kit.slab(shape, 0, height) - holes

    collar = _disc(0j, bore / 2 + 2 * _WALL).union(_disc(abs(offset), size / 2 + _WALL + fit))
    kit.keep_clear(f"the spacer on axle {number}", shaft.axis, abs(offset) + size / 2 + _WALL + fit, bottom, upper)
    if upper - bottom >= 0.4:
        kit.loose[f"spacer{number}"] = drilled(collar, upper - bottom)
    kit.loose[f"pin{number}"] = kit.rod(size + _WALL, 0, _WALL) + kit.rod(size, _WALL / 2, _WALL + top - low.z)
    if number == 1:
        throw = max(0.4 * distance, abs(offset) + size + 10)
        kit.loose["crank"] = drilled(collar.union(_disc(throw, 5)), _ARM) + kit.rod(8, _ARM / 2, _ARM + 16, throw)
    for gear in gears:
        kit.pin_holes[gear.name] = Profile.circle(size + fit, offset / kit.turn(gear))


def _pin_place(kit: _Kit, gears: list[Component], bore_reach: float) -> tuple[float, complex]:
    """The diameter and offset of a pin that passes through solid material in each gear, near the axle."""
    fit, material = kit.printing.bore_allowance, []
    for gear in gears:
        part, turn = gear.part, kit.turn(gear)
        material += [shapely.Polygon(xy(part.section(z).points(0.02) * turn)) for z in np.linspace(0, part.width, 9)]
    common = shapely.intersection_all(material)
    for size in (3.0, 2.0):
        places = (bore_reach + fit + _WALL + size / 2) * np.exp(1j * np.radians(np.arange(0, 360, 5)))
        points = shapely.points(xy(places))
        room = shapely.distance(common.boundary, points) * shapely.contains(common, points)
        if room.max() >= (size + fit) / 2 + _WALL:
            return size, complex(places[room.argmax()])
    raise DesignError(f"print.stand: {gears[0].name} has no room for a drive pin beside its bore; use a smaller bore")


def _cradle(kit: _Kit, shaft: Shaft) -> None:
    """Posts that carry a ring by its rim."""
    ring, *others_on_it = kit.on(shaft)
    rim = ring.part.features.rim
    if others_on_it or rim is None or rim.as_circle is None:
        raise DesignError(
            f"print.stand: it can carry {ring.name} only as a whole ring in the last stage; set stand = false"
        )
    radius, others = (
        rim.as_circle[1] + _GUIDE + kit.printing.running_clearance / 2,
        [gear for gear in kit.machine.components if gear is not ring],
    )
    shoulder, top = _GUIDE + min(2.0, ring.part.module), ring.z + ring.part.width
    for start in np.radians(np.arange(45, 135, 10)):
        posts = [complex(shaft.axis + radius * 1j**k * np.exp(1j * start)) for k in range(4)]
        if not any(gear_in_the_way(others, post, shoulder, kit.floor, top) for post in posts):
            kit.base += [
                kit.rod(2 * r, kit.floor - 1, z, p) for p in posts for r, z in ((shoulder, ring.z), (_GUIDE, top))
            ]
            kit.feet += [_disc(post, shoulder + 3) for post in posts]
            return
    raise DesignError(f"print.stand: other gears leave no room for the posts round {ring.name}; change a `direction`")


_HOLDERS = {"shaft": _axle, "rim": _cradle}
