"""A printable stand for a train on a carrier. Lengths are in mm.

The base has one axle, with a flat that keeps gear1 from turning. The carrier's lower plate turns on that axle, and has
the other axles and the posts. The upper plate is pressed onto their ends, and has the crank's handle at a place that no
arm sweeps over.
"""

import numpy as np
import shapely
from manifold3d import Manifold

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.polylines import to_polygon
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE, Shaft
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.prisms import ArcProfile, Prism
from ncg_cad.parts.body.triangle_mesh import extrude_prism

from .axles import DrivePin, common_bore
from .kit import HANDLE_SIZE, MIN_WALL, StandKit, disc

_FLAT_FRACTION = 0.8  # the width across the flat of gear1's bore, as a fraction of that bore's diameter
_PEG_DIAMETER = 5.0  # mm; the diameter of the peg by which the handle sits in the upper plate
_MIN_CRANK_RADIUS = 20.0  # mm; the smallest distance of the handle from the first shaft


def build_for_carrier(kit: StandKit) -> None:
    """Add to the kit the carrier's two plates, the pins, spacers, arms and crank, and the axle that holds gear1."""
    mechanism = kit.machine.mechanism
    plates = {plate.name: plate for plate in kit.machine.plates}
    _refuse_unsupported(kit)
    levels = mechanism.plate_levels()
    allowance = kit.printing.bore_allowance
    outline = to_polygon(plates["carrier-lower"].plate.outline.polyline(kit.chord))
    lower_plate = kit.convex_slab(outline, levels.lower, levels.lower + levels.thickness)
    upper_holes = list[Manifold]()
    upper_areas = [outline]  # the areas that the upper plate must cover
    for shaft in mechanism.shafts:
        arm = next(
            (plate for plate in plates.values() if plate.name.startswith("arm") and shaft.name in plate.shaft_names),
            None,
        )
        lower_plate += _axle_and_seat(kit, shaft, arm)
        if hole_diameter := _add_drive_pin(kit, shaft, arm):  # An arm's collar turns in the upper plate.
            upper_areas.append(disc(shaft.axis, hole_diameter / 2 + 3 * MIN_WALL))
        elif mechanism.bearings(shaft)[1]:
            hole_diameter = common_bore(kit.gears_on(shaft)) + allowance
            # The upper plate turns on the central axle, but is pressed onto any other.
            if abs(shaft.axis) > COAXIAL_TOLERANCE:
                hole_diameter -= kit.printing.running_clearance
        if hole_diameter:
            upper_holes.append(kit.cylinder(hole_diameter, levels.upper - 1, levels.top + 1, shaft.axis))
    # Each post stands on the lower plate, and ends in a peg of half its diameter that goes into the upper plate.
    for post in (plate for plate in plates.values() if plate.name.startswith("post")):
        center = complex(post.pose(0.0).translation)
        peg_diameter = abs(post.plate.outline.corners[0])
        lower_plate += kit.cylinder(2 * peg_diameter, levels.lower, levels.upper, center) + kit.cylinder(
            peg_diameter, levels.lower, levels.top, center
        )
        upper_holes.append(kit.cylinder(peg_diameter + allowance, levels.upper - 1, levels.top + 1, center))
    handle_center = _find_handle_position(kit, shapely.union_all(upper_areas))
    upper_plate = kit.convex_slab(
        shapely.union_all([*upper_areas, disc(handle_center, _PEG_DIAMETER + MIN_WALL)]), levels.upper, levels.top
    )
    for hole in (
        *upper_holes,
        kit.cylinder(_PEG_DIAMETER + allowance, levels.upper - 1, levels.top + 1, handle_center),
    ):
        upper_plate -= hole
    lower_plate -= kit.cylinder(
        common_bore(kit.gears_on(mechanism.shafts[0])) + allowance, levels.lower - 1, levels.top
    )
    kit.loose_parts |= {
        "carrier-lower": lower_plate.translate((0, 0, -levels.lower)),
        "carrier-upper": upper_plate.translate((0, 0, -levels.upper)),
        "crank": kit.cylinder(HANDLE_SIZE[0], 0, HANDLE_SIZE[1])
        + kit.cylinder(_PEG_DIAMETER, 1, HANDLE_SIZE[1] + levels.thickness),
    }
    _hold_first_gear(kit, float(shapely.minimum_bounding_radius(outline)))


def _refuse_unsupported(kit: StandKit) -> None:
    """Raise an error if the train has a ring, too little spacing, or shafts or bores that cannot share an axle."""
    mechanism = kit.machine.mechanism
    if ring := next((gear for gear in kit.machine.components if gear.member.blank.is_ring), None):
        raise DesignError(
            f"the stand cannot hold the ring {ring.name} on a carrier; set print.stand = false",
            code="stand-does-not-fit",
            key="print.stand",
        )
    if mechanism.options.spacing < 1.25 * MIN_WALL:
        raise InputError(
            "on a carrier, the heads of the stand's pins need more room between the parts; "
            f"use a `spacing` of {format_number(1.25 * MIN_WALL)} mm or more",
            key="print.stand",
        )
    for shaft in mechanism.shafts:
        if mechanism.has_coaxial_shaft(shaft) and abs(shaft.axis) > COAXIAL_TOLERANCE:
            raise DesignError(
                f"the stand has no axle for {shaft.name}, which is in line with another shaft; "
                "change a stage's `direction`",
                code="stand-does-not-fit",
                key="print.stand",
            )
    common_bore([gear for gear in kit.machine.components if gear.is_central])  # These all sit on the base's axle.


def _axle_and_seat(kit: StandKit, shaft: Shaft, arm: PlacedPlate | None) -> Manifold:
    """Return the solid that the lower plate needs for a shaft: its axle, and a wider seat under its lowest gear.

    The first shaft gets only a seat, since its axle is part of the base. Any other shaft in line with it gets an empty
    solid, and a loose washer for it to stand on is added to the kit.
    """
    gears = kit.gears_on(shaft)
    levels = kit.machine.mechanism.plate_levels()
    bore = common_bore(gears)
    seat_diameter = 2 * (shaft.radius + MIN_WALL)
    is_central = abs(shaft.axis) < COAXIAL_TOLERANCE
    if is_central and shaft.number:
        washer_bottom = max(gear.top for gear in kit.machine.components if gear.is_central and gear.z < gears[0].z)
        kit.require_clearance(f"the washer under {gears[0].name}", 0j, seat_diameter / 2, washer_bottom, gears[0].z)
        hole = kit.cylinder(bore + kit.printing.bore_allowance, -1, gears[0].z - washer_bottom + 1)
        kit.loose_parts[f"washer{shaft.number + 1}"] = kit.cylinder(seat_diameter, 0, gears[0].z - washer_bottom) - hole
        return Manifold()
    top = _axle_top(kit, shaft, arm)
    kit.require_clearance(f"the axle of {gears[0].name}", shaft.axis, bore / 2, levels.lower, top)
    kit.require_clearance(f"the seat of {gears[0].name}", shaft.axis, seat_diameter / 2, levels.lower, gears[0].z)
    axle = (
        Manifold() if is_central else kit.cylinder(bore - kit.printing.running_clearance, levels.lower, top, shaft.axis)
    )
    return axle + kit.cylinder(seat_diameter, levels.lower, gears[0].z, shaft.axis)


def _axle_top(kit: StandKit, shaft: Shaft, arm: PlacedPlate | None) -> float:
    """Return the height at which a shaft's axle ends: the top of its arm, of the upper plate or of its top gear."""
    mechanism = kit.machine.mechanism
    if arm:
        return arm.top
    _, runs_in_upper_plate = mechanism.bearings(shaft)
    return mechanism.plate_levels().top if runs_in_upper_plate else kit.gears_on(shaft)[-1].top


def _add_drive_pin(kit: StandKit, shaft: Shaft, arm: PlacedPlate | None) -> float:
    """Pin a shaft's gears and any arm together, and add that arm to the kit.

    Return the diameter of the hole that the upper plate needs round the arm's collar, or 0 if there is no arm.
    """
    gears = kit.gears_on(shaft)
    if arm is None and len(gears) == 1:
        return 0.0
    pin = DrivePin(kit, shaft, is_round=arm is not None)
    pin.add_pin_and_spacer(arm.z if arm else gears[-1].z, arm.top if arm else gears[-1].top)
    if arm is None:
        return 0.0
    # The arm is turned into the frame in which the pin is on +X. Its first hole, for the shaft, is drilled anew.
    arm_outline = arm.plate.outline.polyline(kit.chord) * kit.start_rotation(arm) * abs(pin.offset) / pin.offset
    kit.loose_parts[arm.name] = pin.drilled_plate(to_polygon(arm_outline).union(pin.collar), arm.plate.thickness)
    for hole in arm.plate.holes[1:]:
        assert hole.as_circle
        tip = hole.as_circle[0] * kit.start_rotation(arm) * abs(pin.offset) / pin.offset
        kit.loose_parts[arm.name] -= kit.cylinder(2 * hole.as_circle[1], -1, arm.plate.thickness + 1, tip)
    return 2 * pin.outer_radius + kit.printing.running_clearance + kit.printing.bore_allowance


def _find_handle_position(kit: StandKit, plate_area: shapely.Geometry) -> complex:
    """Return a point for the crank's handle that is outside `plate_area` and out of the reach of every arm.

    It is as near to the first shaft as those allow, but no nearer than `_MIN_CRANK_RADIUS`.
    """
    swept_discs = [
        (complex(arm.pose(0.0).translation), float(np.abs(arm.plate.outline.polyline(0.1)).max()) + HANDLE_SIZE[0])
        for arm in kit.machine.plates
        if arm.name.startswith("arm")
    ]
    search_radius = float(np.abs(shapely.get_coordinates(plate_area)).max()) * 2 + sum(
        abs(center) + radius for center, radius in swept_discs[:1]
    )
    # The candidates are a polar grid with steps of 1 mm and 5°, in the order of rising radius.
    candidates: Array = np.outer(
        np.arange(_MIN_CRANK_RADIUS, search_radius + 2 * _MIN_CRANK_RADIUS), np.exp(1j * np.arange(72) * TAU / 72)
    ).ravel()
    for center, radius in swept_discs:
        candidates = candidates[np.abs(candidates - center) > radius]
    return complex(
        candidates[~shapely.dwithin(plate_area, shapely.points(candidates.real, candidates.imag), _PEG_DIAMETER)][0]
    )


def _hold_first_gear(kit: StandKit, foot_radius: float) -> None:
    """Add the base's axle and the seat for the lower plate, and give gear1 a D bore that fits the flat on that axle."""
    mechanism = kit.machine.mechanism
    first_gear = kit.machine.components[0]
    bore = common_bore([first_gear])
    levels = mechanism.plate_levels()
    central_shafts = [shaft for shaft in mechanism.shafts if abs(shaft.axis) < COAXIAL_TOLERANCE]
    arm_by_shaft = {name: arm for arm in kit.machine.plates if arm.name.startswith("arm") for name in arm.shaft_names}
    top = max(_axle_top(kit, shaft, arm_by_shaft.get(shaft.name)) for shaft in central_shafts)
    d_bore_body = Body(bore, flat=_FLAT_FRACTION * bore)
    axle_diameter = bore - kit.printing.running_clearance
    d_profile = d_bore_body.bore_profile()
    assert d_profile
    d_prism = extrude_prism(Prism(d_profile.rotated(float(first_gear.pose(0.0).angle)), kit.base_top_z, top), kit.chord)
    # The axle is round up to gear1, and has the flat from there on. The operator ^ intersects two solids.
    kit.base_solids += [
        kit.cylinder(axle_diameter, kit.base_top_z - 1, first_gear.z)
        + (kit.cylinder(axle_diameter, kit.base_top_z - 1, top) ^ d_prism),
        kit.cylinder(bore + 4 * MIN_WALL, kit.base_top_z - 1, levels.lower),
    ]
    kit.base_areas.append(disc(0j, max(foot_radius, 3 * bore)))
    kit.bore_overrides[first_gear.name] = d_bore_body.bore_profile(kit.printing.bore_allowance) or ArcProfile.circle(
        bore
    )
