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

from .axles import DrivePin, common_bore
from .kit import HANDLE_SIZE, MIN_WALL, StandKit, disc

_FLAT_FRACTION = 0.8  # of the bore: the width across gear1's flat
_PEG_DIAMETER = 5.0  # mm: the diameter of the handle's peg
_MIN_CRANK_RADIUS = 20.0  # mm


def build_for_carrier(kit: StandKit) -> None:
    mechanism = kit.machine.mechanism
    plates = {own.name: own for own in kit.machine.plates}
    _refuse_unsupported(kit)
    levels = mechanism.plate_levels()
    fit = kit.printing.bore_allowance
    outline = to_polygon(plates["carrier-lower"].plate.outline.polyline(kit.chord))
    lower = kit.convex_slab(outline, levels.lower, levels.lower + levels.thickness)
    holes = list[Manifold]()
    bosses = [outline]
    for shaft in mechanism.shafts:
        arm = next(
            (own for own in plates.values() if own.name.startswith("arm") and shaft.name in own.shaft_names), None
        )
        lower += _axle_and_seat(kit, shaft, arm)
        if diameter := _add_drive_pin(kit, shaft, arm):
            bosses.append(disc(shaft.axis, diameter / 2 + 3 * MIN_WALL))
        elif mechanism.bearings(shaft)[1]:
            diameter = (
                common_bore(kit.gears_on(shaft))
                + fit
                - kit.printing.running_clearance * (abs(shaft.axis) > COAXIAL_TOLERANCE)
            )
        if diameter:
            holes.append(kit.cylinder(diameter, levels.upper - 1, levels.top + 1, shaft.axis))
    for post in (own for own in plates.values() if own.name.startswith("post")):
        centre = complex(post.pose(0.0).translation)
        peg = abs(post.plate.outline.corners[0])
        lower += kit.cylinder(2 * peg, levels.lower, levels.upper, centre) + kit.cylinder(
            peg, levels.lower, levels.top, centre
        )
        holes.append(kit.cylinder(peg + fit, levels.upper - 1, levels.top + 1, centre))
    handle = _find_handle_position(kit, shapely.union_all(bosses))
    upper = kit.convex_slab(
        shapely.union_all([*bosses, disc(handle, _PEG_DIAMETER + MIN_WALL)]), levels.upper, levels.top
    )
    for hole in (*holes, kit.cylinder(_PEG_DIAMETER + fit, levels.upper - 1, levels.top + 1, handle)):
        upper -= hole
    lower -= kit.cylinder(common_bore(kit.gears_on(mechanism.shafts[0])) + fit, levels.lower - 1, levels.top)
    kit.loose_parts |= {
        "carrier-lower": lower.translate((0, 0, -levels.lower)),
        "carrier-upper": upper.translate((0, 0, -levels.upper)),
        "crank": kit.cylinder(HANDLE_SIZE[0], 0, HANDLE_SIZE[1])
        + kit.cylinder(_PEG_DIAMETER, 1, HANDLE_SIZE[1] + levels.thickness),
    }
    _hold_first_gear(kit, float(shapely.minimum_bounding_radius(outline)))


def _refuse_unsupported(kit: StandKit) -> None:
    mechanism = kit.machine.mechanism
    if ring := next((gear for gear in kit.machine.components if gear.member.blank.is_ring), None):
        raise DesignError(
            f"it cannot hold the ring {ring.name} on a carrier; set stand = false",
            code="stand-does-not-fit",
            key="print.stand",
        )
    if mechanism.options.spacing < 1.25 * MIN_WALL:
        raise InputError(
            f"on a carrier the pins' heads need a `spacing` of {1.25 * MIN_WALL:g} or more", key="print.stand"
        )
    for shaft in mechanism.shafts:
        if mechanism.has_coaxial_shaft(shaft) and abs(shaft.axis) > COAXIAL_TOLERANCE:
            raise DesignError(
                f"{shaft.name} is in line with another shaft; change a `direction`",
                code="stand-does-not-fit",
                key="print.stand",
            )
    common_bore([gear for gear in kit.machine.components if gear.is_central])


def _axle_and_seat(kit: StandKit, shaft: Shaft, arm: PlacedPlate | None) -> Manifold:
    """What the lower plate has for a shaft. A gear in line with gear1 stands on a washer instead."""
    gears = kit.gears_on(shaft)
    levels = kit.machine.mechanism.plate_levels()
    bore = common_bore(gears)
    seat = 2 * (shaft.radius + MIN_WALL)
    is_central = abs(shaft.axis) < COAXIAL_TOLERANCE
    if is_central and shaft.number:
        under = max(gear.top for gear in kit.machine.components if gear.is_central and gear.z < gears[0].z)
        kit.require_clearance(f"the washer under {gears[0].name}", 0j, seat / 2, under, gears[0].z)
        hole = kit.cylinder(bore + kit.printing.bore_allowance, -1, gears[0].z - under + 1)
        kit.loose_parts[f"washer{shaft.number + 1}"] = kit.cylinder(seat, 0, gears[0].z - under) - hole
        return Manifold()
    top = _axle_top(kit, shaft, arm)
    kit.require_clearance(f"the axle of {gears[0].name}", shaft.axis, bore / 2, levels.lower, top)
    kit.require_clearance(f"the seat of {gears[0].name}", shaft.axis, seat / 2, levels.lower, gears[0].z)
    axle = (
        Manifold() if is_central else kit.cylinder(bore - kit.printing.running_clearance, levels.lower, top, shaft.axis)
    )
    return axle + kit.cylinder(seat, levels.lower, gears[0].z, shaft.axis)


def _axle_top(kit: StandKit, shaft: Shaft, arm: PlacedPlate | None) -> float:
    mechanism = kit.machine.mechanism
    return (
        arm.top
        if arm
        else mechanism.plate_levels().top
        if mechanism.bearings(shaft)[1]
        else kit.gears_on(shaft)[-1].top
    )


def _add_drive_pin(kit: StandKit, shaft: Shaft, arm: PlacedPlate | None) -> float:
    """Join what turns together. Returns the diameter that the upper plate needs round an arm's collar, or else 0."""
    gears = kit.gears_on(shaft)
    if arm is None and len(gears) == 1:
        return 0.0
    pinned = DrivePin(kit, shaft, is_round=arm is not None)
    pinned.add_pin_and_spacer(arm.z if arm else gears[-1].z, arm.top if arm else gears[-1].top)
    if arm is None:
        return 0.0
    turned = arm.plate.outline.polyline(kit.chord) * kit.start_rotation(arm) * abs(pinned.offset) / pinned.offset
    kit.loose_parts[arm.name] = pinned.drilled_plate(to_polygon(turned).union(pinned.collar), arm.plate.thickness)
    for hole in arm.plate.holes[1:]:
        assert hole.as_circle
        tip = hole.as_circle[0] * kit.start_rotation(arm) * abs(pinned.offset) / pinned.offset
        kit.loose_parts[arm.name] -= kit.cylinder(2 * hole.as_circle[1], -1, arm.plate.thickness + 1, tip)
    return 2 * pinned.outer_radius + kit.printing.running_clearance + kit.printing.bore_allowance


def _find_handle_position(kit: StandKit, plate: shapely.Geometry) -> complex:
    """Off the plate's own bosses and out of the arms' reach, as near to the middle as is handy."""
    swept = [
        (complex(own.pose(0.0).translation), float(np.abs(own.plate.outline.polyline(0.1)).max()) + HANDLE_SIZE[0])
        for own in kit.machine.plates
        if own.name.startswith("arm")
    ]
    reach = float(np.abs(shapely.get_coordinates(plate)).max()) * 2 + sum(abs(c) + r for c, r in swept[:1])
    spots: Array = np.outer(
        np.arange(_MIN_CRANK_RADIUS, reach + 2 * _MIN_CRANK_RADIUS), np.exp(1j * np.arange(72) * TAU / 72)
    ).ravel()
    for centre, radius in swept:
        spots = spots[np.abs(spots - centre) > radius]
    return complex(spots[~shapely.dwithin(plate, shapely.points(spots.real, spots.imag), _PEG_DIAMETER)][0])


def _hold_first_gear(kit: StandKit, radius: float) -> None:
    mechanism = kit.machine.mechanism
    first = kit.machine.components[0]
    bore = common_bore([first])
    levels = mechanism.plate_levels()
    in_line = [shaft for shaft in mechanism.shafts if abs(shaft.axis) < COAXIAL_TOLERANCE]
    arms = {name: own for own in kit.machine.plates if own.name.startswith("arm") for name in own.shaft_names}
    top = max(_axle_top(kit, shaft, arms.get(shaft.name)) for shaft in in_line)
    flatted = Body(bore, flat=_FLAT_FRACTION * bore)
    axle = bore - kit.printing.running_clearance
    section = flatted.bore_profile()
    assert section
    held = extrude_prism(Prism(section.rotated(float(first.pose(0.0).angle)), kit.floor_z, top), kit.chord)
    kit.base_solids += [
        kit.cylinder(axle, kit.floor_z - 1, first.z) + (kit.cylinder(axle, kit.floor_z - 1, top) ^ held),
        kit.cylinder(bore + 4 * MIN_WALL, kit.floor_z - 1, levels.lower),
    ]
    kit.feet.append(disc(0j, max(radius, 3 * bore)))
    kit.bore_overrides[first.name] = flatted.bore_profile(kit.printing.bore_allowance) or ArcProfile.circle(bore)
