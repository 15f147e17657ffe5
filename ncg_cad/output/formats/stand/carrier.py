"""A stand for a train on a carrier.

The base has one axle, with a flat that holds gear1. The lower plate turns on it, and has the other axles and the
posts. The upper plate is pressed onto their ends, and has the crank's handle where no arm sweeps.
"""

import numpy as np
import shapely
from manifold3d import Manifold

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.polylines import to_polygon
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE, Shaft
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.prisms import ArcProfile, Prism
from ncg_cad.parts.body.triangle_mesh import extrude_prism

from .axles import Pinned, one_bore
from .kit import HANDLE, WALL, Kit, disc

_FLAT = 0.8  # of the bore: the width across gear1's flat
_PEG = 5.0  # mm: the diameter of the handle's peg
_LEAST_THROW = 20.0  # mm


def on_carrier(kit: Kit) -> None:
    mechanism, plates = kit.machine.mechanism, {own.name: own for own in kit.machine.plates}
    _refuse_misfits(kit)
    levels, fit = mechanism.plate_levels(), kit.printing.bore_allowance
    outline = to_polygon(plates["carrier-lower"].plate.outline.polyline(kit.chord))
    lower, holes, bosses = kit.slab(outline, levels.lower, levels.lower + levels.thickness), list[Manifold](), [outline]
    for shaft in mechanism.shafts:
        arm = next(
            (own for own in plates.values() if own.name.startswith("arm") and shaft.name in own.shaft_names), None
        )
        lower += _axle(kit, shaft, arm)
        if diameter := _pinned(kit, shaft, arm):
            bosses.append(disc(shaft.axis, diameter / 2 + 3 * WALL))
        elif mechanism.bearings(shaft)[1]:
            diameter = (
                one_bore(kit.on(shaft)) + fit - kit.printing.running_clearance * (abs(shaft.axis) > COAXIAL_TOLERANCE)
            )
        if diameter:
            holes.append(kit.rod(diameter, levels.upper - 1, levels.top + 1, shaft.axis))
    for post in (own for own in plates.values() if own.name.startswith("post")):
        centre, peg = complex(post.pose(0.0).translation), abs(post.plate.outline.corners[0])
        lower += kit.rod(2 * peg, levels.lower, levels.upper, centre) + kit.rod(peg, levels.lower, levels.top, centre)
        holes.append(kit.rod(peg + fit, levels.upper - 1, levels.top + 1, centre))
    handle = _handle_place(kit, shapely.union_all(bosses))
    upper = kit.slab(shapely.union_all([*bosses, disc(handle, _PEG + WALL)]), levels.upper, levels.top)
    for hole in (*holes, kit.rod(_PEG + fit, levels.upper - 1, levels.top + 1, handle)):
        upper -= hole
    lower -= kit.rod(one_bore(kit.on(mechanism.shafts[0])) + fit, levels.lower - 1, levels.top)
    kit.loose |= {
        "carrier-lower": lower.translate((0, 0, -levels.lower)),
        "carrier-upper": upper.translate((0, 0, -levels.upper)),
        "crank": kit.rod(HANDLE[0], 0, HANDLE[1]) + kit.rod(_PEG, 1, HANDLE[1] + levels.thickness),
    }
    _hold_first_gear(kit, float(shapely.minimum_bounding_radius(outline)))


def _refuse_misfits(kit: Kit) -> None:
    mechanism = kit.machine.mechanism
    if ring := next((gear for gear in kit.machine.components if gear.member.blank.is_ring), None):
        raise DesignError(
            f"it cannot hold the ring {ring.name} on a carrier; set stand = false",
            code="stand-does-not-fit",
            key="print.stand",
        )
    if mechanism.options.spacing < 1.25 * WALL:
        raise InputError(f"on a carrier the pins' heads need a `spacing` of {1.25 * WALL:g} or more", key="print.stand")
    for shaft in mechanism.shafts:
        if mechanism.has_coaxial_shaft(shaft) and abs(shaft.axis) > COAXIAL_TOLERANCE:
            raise DesignError(
                f"{shaft.name} is in line with another shaft; change a `direction`",
                code="stand-does-not-fit",
                key="print.stand",
            )
    one_bore([gear for gear in kit.machine.components if gear.is_central])


def _axle(kit: Kit, shaft: Shaft, arm: PlacedPlate | None) -> Manifold:
    """What the lower plate has for a shaft. A gear in line with gear1 stands on a washer instead."""
    gears, levels = kit.on(shaft), kit.machine.mechanism.plate_levels()
    bore, seat, is_central = one_bore(gears), 2 * (shaft.radius + WALL), abs(shaft.axis) < COAXIAL_TOLERANCE
    if is_central and shaft.number:
        under = max(gear.top for gear in kit.machine.components if gear.is_central and gear.z < gears[0].z)
        kit.keep_clear(f"the washer under {gears[0].name}", 0j, seat / 2, under, gears[0].z)
        hole = kit.rod(bore + kit.printing.bore_allowance, -1, gears[0].z - under + 1)
        kit.loose[f"washer{shaft.number + 1}"] = kit.rod(seat, 0, gears[0].z - under) - hole
        return Manifold()
    top = _axle_top(kit, shaft, arm)
    kit.keep_clear(f"the axle of {gears[0].name}", shaft.axis, bore / 2, levels.lower, top)
    kit.keep_clear(f"the seat of {gears[0].name}", shaft.axis, seat / 2, levels.lower, gears[0].z)
    axle = Manifold() if is_central else kit.rod(bore - kit.printing.running_clearance, levels.lower, top, shaft.axis)
    return axle + kit.rod(seat, levels.lower, gears[0].z, shaft.axis)


def _axle_top(kit: Kit, shaft: Shaft, arm: PlacedPlate | None) -> float:
    mechanism = kit.machine.mechanism
    return arm.top if arm else mechanism.plate_levels().top if mechanism.bearings(shaft)[1] else kit.on(shaft)[-1].top


def _pinned(kit: Kit, shaft: Shaft, arm: PlacedPlate | None) -> float:
    """Join what turns together. Returns the diameter that the upper plate needs round an arm's collar, or else 0."""
    gears = kit.on(shaft)
    if arm is None and len(gears) == 1:
        return 0.0
    pinned = Pinned(kit, shaft, is_round=arm is not None)
    pinned.join(arm.z if arm else gears[-1].z, arm.top if arm else gears[-1].top)
    if arm is None:
        return 0.0
    turned = arm.plate.outline.polyline(kit.chord) * kit.turn(arm) * abs(pinned.offset) / pinned.offset
    kit.loose[arm.name] = pinned.drilled(to_polygon(turned).union(pinned.collar), arm.plate.thickness)
    for hole in arm.plate.holes[1:]:
        assert hole.as_circle
        tip = hole.as_circle[0] * kit.turn(arm) * abs(pinned.offset) / pinned.offset
        kit.loose[arm.name] -= kit.rod(2 * hole.as_circle[1], -1, arm.plate.thickness + 1, tip)
    return 2 * pinned.reach + kit.printing.running_clearance + kit.printing.bore_allowance


def _handle_place(kit: Kit, plate: shapely.Geometry) -> complex:
    """Off the plate's own bosses and out of the arms' reach, as near to the middle as is handy."""
    swept = [
        (complex(own.pose(0.0).translation), float(np.abs(own.plate.outline.polyline(0.1)).max()) + HANDLE[0])
        for own in kit.machine.plates
        if own.name.startswith("arm")
    ]
    reach = float(np.abs(shapely.get_coordinates(plate)).max()) * 2 + sum(abs(c) + r for c, r in swept[:1])
    spots: Array = np.outer(
        np.arange(_LEAST_THROW, reach + 2 * _LEAST_THROW), np.exp(1j * np.arange(72) * TAU / 72)
    ).ravel()
    for centre, radius in swept:
        spots = spots[np.abs(spots - centre) > radius]
    return complex(spots[~shapely.dwithin(plate, shapely.points(spots.real, spots.imag), _PEG)][0])


def _hold_first_gear(kit: Kit, radius: float) -> None:
    mechanism, first = kit.machine.mechanism, kit.machine.components[0]
    bore, levels = one_bore([first]), mechanism.plate_levels()
    in_line = [shaft for shaft in mechanism.shafts if abs(shaft.axis) < COAXIAL_TOLERANCE]
    arms = {name: own for own in kit.machine.plates if own.name.startswith("arm") for name in own.shaft_names}
    top = max(_axle_top(kit, shaft, arms.get(shaft.name)) for shaft in in_line)
    flatted, axle = Body(bore, flat=_FLAT * bore), bore - kit.printing.running_clearance
    section = flatted.bore_profile()
    assert section
    held = extrude_prism(Prism(section.rotated(float(first.pose(0.0).angle)), kit.floor, top), kit.chord)
    kit.base += [
        kit.rod(axle, kit.floor - 1, first.z) + (kit.rod(axle, kit.floor - 1, top) ^ held),
        kit.rod(bore + 4 * WALL, kit.floor - 1, levels.lower),
    ]
    kit.feet.append(disc(0j, max(radius, 3 * bore)))
    kit.bores[first.name] = flatted.bore_profile(kit.printing.bore_allowance) or ArcProfile.circle(bore)
