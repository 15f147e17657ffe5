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

from ..body.facets import TriangleMesh, extruded, gear_mesh, mesh_of
from ..body.prisms import Prism, Profile
from ..errors import DesignError, InputError
from ..model.collisions import gear_in_the_way
from ..model.mounts import Mount, Shaft
from ..model.train import Train
from ..numeric import from_xy, xy

_BASE, _LIFT, _ARM, _WALL = 4.0, 1.0, 4.0, 1.2  # mm: base, gears above it, crank arm, least wall
_GUIDE = 3.0  # radius of the posts round a ring


@dataclass
class _Kit:
    train: Train
    chord: float
    base: list[Manifold] = field(default_factory=list)
    feet: list[shapely.Geometry] = field(default_factory=list)
    loose: dict[str, Manifold] = field(default_factory=dict)
    pin_holes: dict[str, Profile] = field(default_factory=dict)

    @property
    def floor(self) -> float:
        """The top of the base, in the train's frame."""
        return min(mount.z for mount in self.train._mounts) - _LIFT

    @property
    def ceiling(self) -> float:
        return max(mount.z + mount.gear.height for mount in self.train._mounts) + _LIFT

    def rod(self, diameter: float, bottom: float, top: float, centre: complex = 0j) -> Manifold:
        return extruded(Prism(Profile.circle(diameter, centre), bottom, top), self.chord)

    def slab(self, shape: shapely.Geometry, bottom: float, top: float) -> Manifold:
        corners = from_xy(shapely.get_coordinates(shapely.orient_polygons(shape.convex_hull)))[:-1]
        return extruded(Prism(Profile.polygon(corners), bottom, top), self.chord)

    def keep_clear(self, what: str, centre: complex, radius: float, bottom: float, top: float) -> None:
        if gear := gear_in_the_way(self.train._mounts, centre, radius, bottom, top):
            raise DesignError(f"print.stand: {gear} would hit {what}; use smaller bores or another `direction`")


def stand(train: Train, chord: float) -> dict[str, TriangleMesh]:
    """The gears as the stand needs them, and the stand's own parts, each standing on z = 0."""
    kit = _Kit(train, chord)
    for number, shaft in enumerate(train._shafts, 1):
        on_it = [mount for mount in train._mounts if mount.shaft == number - 1]
        if on_it[0].gear.is_ring:
            _cradle(kit, on_it)
        else:
            _axle(kit, shaft, number)
    base = reduce(add, kit.base, kit.slab(shapely.union_all(kit.feet), kit.floor - _BASE, kit.floor))
    meshes = {}
    for mount in train._mounts:
        gear, allowance = mount.gear, train.printing.bore_allowance
        features = gear._features_with(allowance)
        if gear.body.bore and gear.body.bore_shape == "d":  # a flat would leave no round seat
            features = replace(features, bore=Profile.circle(gear.body.bore + allowance))
        if hole := kit.pin_holes.get(mount.name):
            features = replace(features, bolts=(hole,))
        meshes[mount.name] = gear_mesh(gear._bands, features, gear.height, chord, gear._pair.module)
    parts = {"stand": base.translate((0, 0, _BASE - kit.floor)), **kit.loose}
    return meshes | {name: mesh_of(part) for name, part in parts.items()}


def _disc(centre: complex, radius: float) -> shapely.Geometry:
    return shapely.Point(centre.real, centre.imag).buffer(radius, 24)


def _axle(kit: _Kit, shaft: Shaft, number: int) -> None:
    printing, mounts = kit.train.printing, sorted(shaft.mounts, key=lambda mount: mount.z)
    bores = {mount.gear.body.bore or 0.0 for mount in mounts}
    if min(bores) < 3 or len(bores) > 1:
        names = " and ".join(mount.name for mount in mounts)
        raise InputError(f"print.stand: {names} must have {'one' if len(mounts) > 1 else 'a'} bore of 3 mm or more")
    if any(
        other is not shaft and other.mounts and abs(other.centre - shaft.centre) < 1e-3 for other in kit.train._shafts
    ):
        raise DesignError(f"print.stand: {shaft.name} is in line with another shaft; change a `direction`")
    bore, low = bores.pop(), mounts[0]
    top = kit.ceiling + _ARM if number == 1 else mounts[-1].z + mounts[-1].gear.height
    seat = 2 * (shaft.radius + _WALL)
    kit.keep_clear(f"axle {number}", shaft.centre, bore / 2, kit.floor, top)
    kit.keep_clear(f"the seat of axle {number}", shaft.centre, seat / 2, kit.floor, low.z)
    kit.base += [
        kit.rod(d, kit.floor - 1, z, shaft.centre) for d, z in ((seat, low.z), (bore - printing.running_clearance, top))
    ]
    kit.feet.append(_disc(shaft.centre, max(1.5 * seat, 0.3 * low.gear._pair.center_distance)))
    if number > 1 and len(mounts) == 1:
        return

    size, offset = _pin_place(kit, mounts, shaft.radius)
    fit, bottom = printing.bore_allowance, low.z + low.gear.height
    upper = kit.ceiling if number == 1 else mounts[-1].z

    def drilled(shape: shapely.Geometry, height: float) -> Manifold:
        holes = kit.rod(bore + fit, -1, height + 1) + kit.rod(size + fit, -1, height + 1, abs(offset))
        return kit.slab(shape, 0, height) - holes

    collar = _disc(0j, bore / 2 + 2 * _WALL).union(_disc(abs(offset), size / 2 + _WALL + fit))
    kit.keep_clear(f"the spacer on axle {number}", shaft.centre, abs(offset) + size / 2 + _WALL + fit, bottom, upper)
    if upper - bottom >= 0.4:
        kit.loose[f"spacer{number}"] = drilled(collar, upper - bottom)
    kit.loose[f"pin{number}"] = kit.rod(size + _WALL, 0, _WALL) + kit.rod(size, _WALL / 2, _WALL + top - low.z)
    if number == 1:
        throw = max(0.4 * low.gear._pair.center_distance, abs(offset) + size + 10)
        kit.loose["crank"] = drilled(collar.union(_disc(throw, 5)), _ARM) + kit.rod(8, _ARM / 2, _ARM + 16, throw)
    for mount in mounts:
        turn = float(mount.turn(kit.train._chain, kit.train._pose(None)))
        kit.pin_holes[mount.name] = Profile.circle(size + fit, complex(offset * np.exp(-1j * turn)))


def _pin_place(kit: _Kit, mounts: list[Mount], bore_reach: float) -> tuple[float, complex]:
    """The diameter and offset of a pin that passes through solid material in each gear, near the axle."""
    fit, material = kit.train.printing.bore_allowance, []
    for mount in mounts:
        gear, turn = mount.gear, np.exp(1j * mount.turn(kit.train._chain, kit.train._pose(None)))
        material += [shapely.Polygon(xy(gear._section(z).points(0.02) * turn)) for z in np.linspace(0, gear.width, 9)]
    common = shapely.intersection_all(material)
    for size in (3.0, 2.0):
        places = (bore_reach + fit + _WALL + size / 2) * np.exp(1j * np.radians(np.arange(0, 360, 5)))
        points = shapely.points(xy(places))
        room = shapely.distance(common.boundary, points) * shapely.contains(common, points)
        if room.max() >= (size + fit) / 2 + _WALL:
            return size, complex(places[room.argmax()])
    raise DesignError(f"print.stand: {mounts[0].name} has no room for a drive pin beside its bore; use a smaller bore")


def _cradle(kit: _Kit, mounts: list[Mount]) -> None:
    """Posts that carry a ring by its rim."""
    ring, rim = mounts[0], mounts[0].gear._features.rim
    if len(mounts) > 1 or rim is None or rim.as_circle is None:
        raise DesignError(
            f"print.stand: it can carry {ring.name} only as a whole ring in the last stage; set stand = false"
        )
    radius, others = rim.as_circle[1] + _GUIDE + kit.train.printing.running_clearance / 2, kit.train._mounts[:-1]
    shoulder, top = _GUIDE + min(2.0, ring.gear._pair.module), ring.z + ring.gear.width
    for start in np.radians(np.arange(45, 135, 10)):
        posts = [complex(ring.centre + radius * 1j**k * np.exp(1j * start)) for k in range(4)]
        if not any(gear_in_the_way(others, post, shoulder, kit.floor, top) for post in posts):
            kit.base += [
                kit.rod(2 * r, kit.floor - 1, z, p) for p in posts for r, z in ((shoulder, ring.z), (_GUIDE, top))
            ]
            kit.feet += [_disc(post, shoulder + 3) for post in posts]
            return
    raise DesignError(f"print.stand: other gears leave no room for the posts round {ring.name}; change a `direction`")
