"""Fixed axles for the gears that turn on a shaft, with the pins, spacers and crank that drive them."""

import numpy as np
import shapely
from manifold3d import Manifold

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.numeric import xy
from ncg_cad.mechanism.machine.machine import CheckedStage, Component
from ncg_cad.mechanism.solved.mechanism import Shaft
from ncg_cad.parts.body.prisms import Profile

from .kit import ARM, BASE, LIFT, WALL, Kit, disc


def axle(kit: Kit, shaft: Shaft) -> None:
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
    top = kit.ceiling + ARM if number == 1 else gears[-1].top
    seat = 2 * (shaft.radius + WALL)
    kit.keep_clear(f"axle {number}", shaft.axis, bore / 2, kit.floor, top)
    kit.keep_clear(f"the seat of axle {number}", shaft.axis, seat / 2, kit.floor, low.z)
    kit.base += [
        kit.rod(d, kit.floor - 1, z, shaft.axis) for d, z in ((seat, low.z), (bore - printing.running_clearance, top))
    ]
    kit.feet.append(disc(shaft.axis, max(1.5 * seat, 0.3 * distance)))
    if number > 1 and len(gears) == 1:
        return

    size, offset = _pin_place(kit, gears, shaft.radius)
    fit, bottom = printing.bore_allowance, low.top
    upper = kit.ceiling if number == 1 else gears[-1].z

    def drilled(shape: shapely.Geometry, height: float) -> Manifold:
        holes = kit.rod(bore + fit, -1, height + 1) + kit.rod(size + fit, -1, height + 1, abs(offset))
        return kit.slab(shape, 0, height) - holes

    collar = disc(0j, bore / 2 + 2 * WALL).union(disc(abs(offset), size / 2 + WALL + fit))
    kit.keep_clear(f"the spacer on axle {number}", shaft.axis, abs(offset) + size / 2 + WALL + fit, bottom, upper)
    if upper - bottom >= 0.4:
        kit.loose[f"spacer{number}"] = drilled(collar, upper - bottom)
    kit.loose[f"pin{number}"] = kit.rod(size + WALL, 0, WALL) + kit.rod(size, WALL / 2, WALL + top - low.z)
    if number == 1:
        throw = max(0.4 * distance, abs(offset) + size + 10)
        kit.loose["crank"] = drilled(collar.union(disc(throw, 5)), ARM) + kit.rod(8, ARM / 2, ARM + 16, throw)
    for gear in gears:
        kit.pin_holes[gear.name] = (Profile.circle(size + fit, offset / kit.turn(gear)),)


def _pin_place(kit: Kit, gears: list[Component], bore_reach: float) -> tuple[float, complex]:
    """The diameter and offset of a pin that passes through solid material in each gear, near the axle."""
    fit, material = kit.printing.bore_allowance, []
    for gear in gears:
        part, turn = gear.part, kit.turn(gear)
        material += [shapely.Polygon(xy(part.section(z).points(0.02) * turn)) for z in np.linspace(0, part.width, 9)]
        for window in part.features.windows:
            material[-1] = material[-1].difference(shapely.Polygon(xy(window.points(0.02) * turn)))
    common = shapely.intersection_all(material)
    for size in (3.0, 2.0):
        places = (bore_reach + fit + WALL + size / 2) * np.exp(1j * np.radians(np.arange(0, 360, 5)))
        points = shapely.points(xy(places))
        room = shapely.distance(common.boundary, points) * shapely.contains(common, points)
        if room.max() >= (size + fit) / 2 + WALL:
            return size, complex(places[room.argmax()])
    raise DesignError(f"print.stand: {gears[0].name} has no room for a drive pin beside its bore; use a smaller bore")


def link_bar(kit: Kit, stage: CheckedStage, name: str) -> None:
    """Two bars that hold a pair in the hand: one has the axles, and the other is pressed onto their ends."""
    distance, printing = stage.solved.center_distance, kit.printing
    height = max(gear.member.height for gear in stage.gears)
    bores = [
        (centre, gear.part.body.bore or 0.0) for centre, gear in zip((0j, distance + 0j), stage.gears, strict=True)
    ]
    outline = shapely.union_all([disc(centre, bore / 2 + 3 * WALL) for centre, bore in bores])
    bar = top = kit.slab(outline, 0, BASE)
    for centre, bore in bores:
        axle = bore - printing.running_clearance
        bar += kit.rod(bore + 2 * WALL, 1, BASE + LIFT, centre) + kit.rod(axle, 1, 2 * (BASE + LIFT) + height, centre)
        top -= kit.rod(axle + printing.bore_allowance, -1, BASE + 1, centre)
    kit.loose |= {name: bar, f"{name}-top": top}
