"""The parts of carriers: two plates with a bore for each shaft, the posts that join them, and the arms."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import ArrayOrFloat, round_down, round_up
from ncg_cad.base.palette import ARM_COLOR, PLATE_COLOR
from ncg_cad.base.polylines import bounding_size
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.placement import (
    COAXIAL_TOLERANCE,
    GearPlacement,
    MountedPart,
    PoseFunction,
    ReferenceFrame,
    Shaft,
)
from ncg_cad.parts.blanks.disc_and_ring import rim_radius
from ncg_cad.parts.body.mass import MassProperties, plate_mass_properties
from ncg_cad.parts.body.plate import Boss, Plate, hull_of_bosses
from ncg_cad.parts.body.prisms import ArcProfile

from .pieces import PlacedPiece

_DEFAULT_BORE, _SCREW_DIAMETER, _MIN_WALL = (
    3.0,
    2.0,
    1.5,
)  # modules: a bore that no gear gives; a post's hole; the least wall round either
_POST_CLEARANCE = 1.0  # modules from any tip


@dataclass(frozen=True, eq=False)
class PlacedPlate(MountedPart):
    plate: Plate
    pose_function: PoseFunction  # its pose in the first copy of the train, as the frame sees it
    shaft_names: frozenset[str] = frozenset()  # the names of those that pass through it
    color: tuple[float, float, float] = PLATE_COLOR

    @property
    def top(self) -> float:
        return self.z + self.plate.thickness

    def pose_in_first_copy(self, phi: ArrayOrFloat) -> Pose:
        return self.pose_function(phi)

    def mass_properties(self, density: float) -> MassProperties:
        return plate_mass_properties(self.plate, density)

    @property
    def display_piece(self) -> PlacedPiece:
        chord = 2e-4 * bounding_size(np.array(self.plate.outline.corners))
        loops = [self.plate.outline.polyline(chord), *(hole.polyline(chord / 4)[::-1] for hole in self.plate.holes)]
        is_cover = self.color == PLATE_COLOR
        return PlacedPiece(self.name, loops, self.z, self.plate.thickness, self.color, self.pose, loops[0], is_cover)


class _Hole(NamedTuple):
    name: str
    center: complex
    profile: ArcProfile

    @classmethod
    def circular(cls, name: str, centre: complex, diameter: float) -> "_Hole":
        return cls(name, centre, ArcProfile.circle(diameter, centre))

    @property
    def max_radius(self) -> float:
        return float(np.abs(self.profile.polyline(0.01) - self.center).max())

    def boss(self, module: float) -> Boss:
        return Boss(self.center, self.max_radius + max(self.max_radius, _MIN_WALL * module))


def carrier_plates(mechanism: Mechanism) -> list[PlacedPlate]:
    """Raises DesignError if their bores run into each other."""
    if mechanism.options.carrier:
        return [*_train_carrier_plates(mechanism), *_arms(mechanism)]
    return [
        own
        for k, stage in enumerate(mechanism.stages)
        if stage.plate_thickness
        for own in _planet_carrier_plates(mechanism, k)
    ]


def coaxial_output_changes(mechanism: Mechanism) -> list[Changes]:
    """The change that brings the last shaft in line with the first, if the last stage has a size of its own."""
    last = mechanism.stages[-1]
    driver = mechanism.axes[mechanism.chain.links[-1].driver_shaft]
    if last.description.driven_by or abs(driver) < COAXIAL_TOLERANCE:
        return []
    direction = math.degrees(cmath.phase(driver if last.description.internal else -driver)) % 360
    keys = {"center_distance": round(abs(driver), 5), "direction": round(direction, 6)}
    return [{f"stage{len(mechanism.stages)}.{key}": value for key, value in keys.items()}]


def bearing_diameter(gear: GearPlacement) -> float:
    """The diameter in which a gear's shaft can turn."""
    body, layout = gear.member.body, gear.member.layout
    if body.bore is None:
        inside = float(np.abs(gear.member.blank.pitch_points(360)).min())
        return min(round_up(_DEFAULT_BORE * layout.rack.module, 1), round_down(inside, 1))
    return body.bore / (math.cos(math.pi / 6) if body.bore_shape == "hex" else 1)


def _fixed_pose(centre: complex, phi: ArrayOrFloat) -> Pose:
    return Pose(np.zeros(np.shape(phi)), np.full(np.shape(phi), centre))


def _max_module(gears: Sequence[GearPlacement]) -> float:
    return max(gear.member.layout.rack.module for gear in gears)


def _train_carrier_plates(mechanism: Mechanism) -> Iterator[PlacedPlate]:
    levels = mechanism.plate_levels()
    module = _max_module(mechanism.placements)
    frame = mechanism.frames[0]
    bores = {own: _Hole.circular(own.name, own.axis, bearing_diameter(_sizing_gear(own))) for own in mechanism.shafts}
    screw = round_up(_SCREW_DIAMETER * module, 1)
    places = _post_positions(mechanism, list(bores.values()), screw + _POST_CLEARANCE * module)
    screws = [_Hole.circular(f"post{number}", centre, screw) for number, centre in enumerate(places, 1)]
    outline = hull_of_bosses([hole.boss(module) for hole in (*bores.values(), *screws)])
    for side, (name, z) in enumerate((("carrier-lower", levels.lower), ("carrier-upper", levels.upper))):
        own = [hole for shaft, hole in bores.items() if mechanism.bearings(shaft)[side]]
        plate = Plate(outline, _distinct_hole_profiles([*own, *screws], mechanism), levels.thickness)
        yield PlacedPlate(name, z, frame, None, plate, partial(_fixed_pose, 0j), frozenset(hole.name for hole in own))
    bottom = levels.lower + levels.thickness
    post = Plate(ArcProfile.circle(2 * screw), (ArcProfile.circle(screw),), levels.upper - bottom)
    yield from (PlacedPlate(hole.name, bottom, frame, None, post, partial(_fixed_pose, hole.center)) for hole in screws)


def _sizing_gear(shaft: Shaft) -> GearPlacement:
    return shaft.smallest_bore_gear or shaft.placements[0]


def _distinct_hole_profiles(holes: Sequence[_Hole], mechanism: Mechanism) -> tuple[ArcProfile, ...]:
    """Of two holes in one place, the larger is kept."""
    kept = sorted(holes, key=lambda hole: -hole.max_radius)
    for first, second in combinations(list(kept), 2):
        if (distance := abs(first.center - second.center)) < COAXIAL_TOLERANCE:
            kept = [hole for hole in kept if hole is not second]
        elif distance < 1.05 * (first.max_radius + second.max_radius):
            raise DesignError(
                f"the bores of {first.name} and {second.name} run into each other, as they are only "
                f"{distance:.3g} mm apart",
                code="parts-collide",
                key="carrier",
                ideas=[coaxial_output_changes(mechanism) if mechanism.options.carrier else []],
                otherwise="use smaller bores",
            )
    return tuple(hole.profile for hole in holes if any(hole is own for own in kept))


def _post_positions(mechanism: Mechanism, bores: Sequence[_Hole], room: float) -> list[complex]:
    """Where no gear comes within `room`, as near to the middle of the shafts as can be: one a copy, or two in all."""
    swept = [(gear.axis, *_swept_radii(gear)) for gear in mechanism.placements if gear.axis is not None]
    swept += [(hole.center, 0.0, 2 * hole.max_radius) for hole in bores]
    reach = max(abs(centre) + outer for centre, _, outer in swept) + 2 * room
    step = round_down(reach / 60, 1)
    row = step * np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1)
    spots = (row[:, None] + 1j * row).ravel()
    for centre, inner, outer in swept:
        spots = spots[np.abs(np.abs(spots - centre) - (inner + outer) / 2) > (outer - inner) / 2 + room]
    middle = np.mean(mechanism.axes)
    spots = spots[np.argsort(np.abs(spots - middle).round(6), kind="stable")]
    if (count := len(mechanism.frames)) > 1:
        first = spots[np.abs(spots) * math.sin(math.pi / count) > room][0]
        return [frame.axis(first) for frame in mechanism.frames]
    opposite = np.abs(np.angle((spots - middle) / (spots[0] - middle + 1e-9))) > 2
    return [complex(spots[0]), complex(spots[opposite & (np.abs(spots - spots[0]) > 2 * room)][0])]


def _swept_radii(gear: GearPlacement) -> tuple[float, float]:
    """The radii between which a gear passes."""
    layout = gear.member.layout
    radii = np.abs(gear.member.blank.pitch_points(720))
    if gear.member.blank.is_ring:
        return float(radii.min()) - layout.rack.addendum, rim_radius(layout, gear.member.body, margin=layout.pitch)
    return 0.0, float(radii.max()) + layout.rack.addendum + layout.pitch * (not layout.is_closed)


def _shaft_fit_hole(shaft: Shaft, of_first: PoseFunction) -> _Hole:
    """The hole that fits a shaft, in the frame of a plate that turns with it."""
    gear = _sizing_gear(shaft)
    if (profile := gear.member.body.bore_profile()) is None:
        return _Hole.circular(shaft.name, 0j, bearing_diameter(gear))
    return _Hole(shaft.name, 0j, profile.rotated(float(gear.pose_in_frame(0.0).angle - of_first(0.0).angle)))


def _arms(mechanism: Mechanism) -> Iterator[PlacedPlate]:
    """X runs from the shaft to the tip, which has a hole if there is room for one."""
    carrier = mechanism.options.carrier
    levels = mechanism.plate_levels()
    module = _max_module(mechanism.placements)
    if not (carrier and carrier.arm):
        return
    turn = math.radians(carrier.arm_angle) - mechanism.output_pose(0.0).angle

    def of_first(phi: ArrayOrFloat) -> Pose:
        angle, shift = mechanism.output_pose(phi)
        return Pose(angle + turn, shift)

    shafts = [shaft for shaft in mechanism.shafts if shaft.number == len(mechanism.stages)]
    root = _shaft_fit_hole(shafts[0], of_first)
    tip = _Hole.circular("tip", complex(carrier.arm), round_up(1.5 * module, 1))
    holes = (root.profile, tip.profile) if carrier.arm > 1.5 * (root.max_radius + tip.max_radius) else (root.profile,)
    arm = Plate(hull_of_bosses([root.boss(module), tip.boss(module)]), holes, levels.thickness)
    for number, shaft in enumerate(shafts, 1):
        z = mechanism.arm_level(shaft.frame)
        own = frozenset([shaft.name])
        yield PlacedPlate(f"arm{number}", z, shaft.frame, shaft.number, arm, of_first, own, ARM_COLOR)


def _planet_carrier_plates(mechanism: Mechanism, k: int) -> Iterator[PlacedPlate]:
    """The planets' pins join the plates. The upper one fits the next stage's shaft, or else one like the sun's."""
    sun, _, *planets = gears = [place for place in mechanism.placements if place.stage == k]
    levels = mechanism.plate_levels(k)
    module = _max_module(gears)
    of_first = partial(mechanism.output_pose, stage=k)
    pins = [
        _Hole.circular(
            own.name, complex(of_first(0.0).inverse_transform(own.pose(0.0).translation)), bearing_diameter(own)
        )
        for own in planets
    ]
    shafts = {shaft.number: shaft for shaft in mechanism.shafts}
    under, over = shafts[sun.shaft or 0], shafts.get(k + 1)
    lower = _Hole.circular(under.name, 0j, bearing_diameter(_sizing_gear(under)))
    upper = (
        _shaft_fit_hole(over, of_first)
        if over
        else lower._replace(profile=sun.member.body.bore_profile() or lower.profile)
    )
    outline = hull_of_bosses([hole.boss(module) for hole in (lower, upper, *pins)])
    in_line = frozenset(shaft.name for shaft in mechanism.shafts if abs(shaft.axis - under.axis) < COAXIAL_TOLERANCE)
    for side, z, centre in (("lower", levels.lower, lower), ("upper", levels.upper, upper)):
        plate = Plate(outline, _distinct_hole_profiles([centre, *pins], mechanism), levels.thickness)
        yield PlacedPlate(f"carrier{k + 1}-{side}", z, ReferenceFrame(), k + 1, plate, of_first, in_line)
