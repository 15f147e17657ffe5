"""The parts of carriers: two plates with a bore for each shaft, the posts that join the plates, and the arms.

A carrier either takes a whole train round its first gear, or holds the planets of one stage. Each of its parts is a
prism with holes, and is called a plate here. Points are complex numbers in mm.
"""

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
from ncg_cad.base.formatting import format_number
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

_DEFAULT_BORE = 3.0  # the diameter of a shaft's bearing if its gear has no bore, in modules
_SCREW_DIAMETER = 2.0  # the diameter of the hole through a post, in modules
_MIN_WALL = 1.5  # the thinnest wall round any hole in a plate, in modules
_POST_CLEARANCE = 1.0  # the smallest gap between a post and the tips of any gear, in modules


@dataclass(frozen=True, eq=False)
class PlacedPlate(MountedPart):
    """A carrier's plate, post or arm at its place in the assembly."""

    plate: Plate
    pose_function: PoseFunction  # gives its pose in the first copy of the train, as seen from the frame
    shaft_names: frozenset[str] = frozenset()  # the names of the shafts that pass through it
    color: tuple[float, float, float] = PLATE_COLOR

    @property
    def top(self) -> float:
        return self.z + self.plate.thickness

    def pose_in_first_copy(self, phi: ArrayOrFloat) -> Pose:
        return self.pose_function(phi)

    def mass_properties(self, density: float) -> MassProperties:
        """Return the mass properties in the plate's frame, for a density in kg/m³."""
        return plate_mass_properties(self.plate, density)

    @property
    def display_piece(self) -> PlacedPiece:
        """The plate as polylines, for pictures. All but the arms are drawn faintly, so as not to hide the gears."""
        chord = 2e-4 * bounding_size(np.array(self.plate.outline.corners))
        loops = [self.plate.outline.polyline(chord), *(hole.polyline(chord / 4)[::-1] for hole in self.plate.holes)]
        is_cover = self.color == PLATE_COLOR
        return PlacedPiece(self.name, loops, self.z, self.plate.thickness, self.color, self.pose, loops[0], is_cover)


class _Hole(NamedTuple):
    """A hole in a plate, in the plate's frame."""

    name: str  # the name of what passes through it, such as "shaft2"
    center: complex
    profile: ArcProfile

    @classmethod
    def circular(cls, name: str, center: complex, diameter: float) -> "_Hole":
        return cls(name, center, ArcProfile.circle(diameter, center))

    @property
    def max_radius(self) -> float:
        """The furthest that the hole, with any keyway, reaches from its centre, in mm."""
        return float(np.abs(self.profile.polyline(0.01) - self.center).max())

    def boss(self, module: float) -> Boss:
        """Return the disc of material round the hole. Its wall is as thick as the hole's radius, or `_MIN_WALL`."""
        return Boss(self.center, self.max_radius + max(self.max_radius, _MIN_WALL * module))


def carrier_plates(mechanism: Mechanism) -> list[PlacedPlate]:
    """Return the parts of the train's carrier, or else those of its stages' planet carriers.

    The list is empty if there is no carrier. DesignError is raised if two holes in a plate run into each other.
    """
    if mechanism.options.carrier:
        return [*_train_carrier_plates(mechanism), *_arms(mechanism)]
    return [
        plate
        for k, stage in enumerate(mechanism.stages)
        if stage.plate_thickness
        for plate in _planet_carrier_plates(mechanism, k)
    ]


def coaxial_output_changes(mechanism: Mechanism) -> list[Changes]:
    """Return the remedy that brings the output shaft in line with the first shaft, in keys of the whole design.

    It sets the last stage's centre distance and direction. It is empty if that stage takes its size from a gear that it
    is `driven_by`, or if the stage's driver is itself in line with the first shaft.
    """
    last_stage = mechanism.stages[-1]
    driver_axis = mechanism.axes[mechanism.chain.links[-1].driver_shaft]
    if last_stage.description.driven_by or abs(driver_axis) < COAXIAL_TOLERANCE:
        return []
    # A ring's axis lies on the side of its pinion that is opposite to the stage's `direction`.
    direction = math.degrees(cmath.phase(driver_axis if last_stage.description.internal else -driver_axis)) % 360
    stage_keys = {"center_distance": round(abs(driver_axis), 5), "direction": round(direction, 6)}
    return [{f"stage{len(mechanism.stages)}.{key}": value for key, value in stage_keys.items()}]


def bearing_diameter(gear: GearPlacement) -> float:
    """Return the diameter in mm of the round hole in which a gear's shaft can turn.

    That is the gear's bore, measured across the corners if it is hexagonal. A gear without a bore gets a default, which
    is no larger than its smallest pitch radius.
    """
    body, layout = gear.member.body, gear.member.layout
    if body.bore is None:
        min_pitch_radius = float(np.abs(gear.member.blank.pitch_points(360)).min())
        return min(round_up(_DEFAULT_BORE * layout.rack.module, 1), round_down(min_pitch_radius, 1))
    return body.bore / (math.cos(math.pi / 6) if body.bore_shape == "hex" else 1)


def _fixed_pose(position: complex, phi: ArrayOrFloat) -> Pose:
    """Return the pose of a part that stands still at `position`, once for each input angle."""
    return Pose(np.zeros(np.shape(phi)), np.full(np.shape(phi), position))


def _max_module(gears: Sequence[GearPlacement]) -> float:
    return max(gear.member.layout.rack.module for gear in gears)


def _train_carrier_plates(mechanism: Mechanism) -> Iterator[PlacedPlate]:
    """Yield the lower and the upper plate of the carrier that holds a whole train, and then the posts between them."""
    levels = mechanism.plate_levels()
    module = _max_module(mechanism.placements)
    frame = mechanism.frames[0]
    bores = {
        shaft: _Hole.circular(shaft.name, shaft.axis, bearing_diameter(_sizing_gear(shaft)))
        for shaft in mechanism.shafts
    }
    screw_diameter = round_up(_SCREW_DIAMETER * module, 1)  # This is also a post's outer radius.
    post_centers = _post_positions(mechanism, list(bores.values()), screw_diameter + _POST_CLEARANCE * module)
    screw_holes = [
        _Hole.circular(f"post{number}", center, screw_diameter) for number, center in enumerate(post_centers, 1)
    ]
    outline = hull_of_bosses([hole.boss(module) for hole in (*bores.values(), *screw_holes)])
    for side, (name, z) in enumerate((("carrier-lower", levels.lower), ("carrier-upper", levels.upper))):
        bearing_holes = [hole for shaft, hole in bores.items() if mechanism.bearings(shaft)[side]]
        plate = Plate(outline, _distinct_hole_profiles([*bearing_holes, *screw_holes], mechanism), levels.thickness)
        yield PlacedPlate(
            name, z, frame, None, plate, partial(_fixed_pose, 0j), frozenset(hole.name for hole in bearing_holes)
        )
    post_bottom = levels.lower + levels.thickness
    post = Plate(
        ArcProfile.circle(2 * screw_diameter), (ArcProfile.circle(screw_diameter),), levels.upper - post_bottom
    )
    yield from (
        PlacedPlate(hole.name, post_bottom, frame, None, post, partial(_fixed_pose, hole.center))
        for hole in screw_holes
    )


def _sizing_gear(shaft: Shaft) -> GearPlacement:
    """Return the gear that sets a shaft's section: that with the smallest bore, or the first if all are rings."""
    return shaft.smallest_bore_gear or shaft.placements[0]


def _distinct_hole_profiles(holes: Sequence[_Hole], mechanism: Mechanism) -> tuple[ArcProfile, ...]:
    """Return the profiles of a plate's holes in their order, but only the largest of any that share a centre.

    DesignError is raised if two holes with different centres overlap, or nearly touch.
    """
    kept_holes = sorted(holes, key=lambda hole: -hole.max_radius)
    for larger, smaller in combinations(list(kept_holes), 2):
        if (distance := abs(larger.center - smaller.center)) < COAXIAL_TOLERANCE:
            kept_holes = [hole for hole in kept_holes if hole is not smaller]
        elif distance < 1.05 * (larger.max_radius + smaller.max_radius):
            raise DesignError(
                f"the bores of {larger.name} and {smaller.name} run into each other, as they are only "
                f"{format_number(distance, 3)} mm apart",
                code="parts-collide",
                key="carrier",
                ideas=[coaxial_output_changes(mechanism) if mechanism.options.carrier else []],
                otherwise="use smaller bores",
            )
    return tuple(hole.profile for hole in holes if any(hole is kept for kept in kept_holes))


def _post_positions(mechanism: Mechanism, bores: Sequence[_Hole], clear_radius: float) -> list[complex]:
    """Return the centres of a carrier's posts: one for each copy of the train, or two if there is a single copy.

    They are the points of a square grid that are nearest to the middle of the shafts, among those that no gear or
    bearing comes within `clear_radius` mm of.
    """
    # Each gear and each bearing takes up an annulus, given as (centre, inner radius, outer radius).
    annuli = [(gear.axis, *_swept_radii(gear)) for gear in mechanism.placements if gear.axis is not None]
    annuli += [(hole.center, 0.0, 2 * hole.max_radius) for hole in bores]
    grid_half_width = max(abs(center) + outer for center, _, outer in annuli) + 2 * clear_radius
    step = round_down(grid_half_width / 60, 1)
    coordinates = step * np.arange(-math.ceil(grid_half_width / step), math.ceil(grid_half_width / step) + 1)
    candidates = (coordinates[:, None] + 1j * coordinates).ravel()
    for center, inner, outer in annuli:
        candidates = candidates[
            np.abs(np.abs(candidates - center) - (inner + outer) / 2) > (outer - inner) / 2 + clear_radius
        ]
    middle = np.mean(mechanism.axes)
    candidates = candidates[np.argsort(np.abs(candidates - middle).round(6), kind="stable")]
    if (copy_count := len(mechanism.frames)) > 1:
        # The post must be far enough from the carrier's axis to clear its neighbouring copies.
        first_post = candidates[np.abs(candidates) * math.sin(math.pi / copy_count) > clear_radius][0]
        return [frame.axis(first_post) for frame in mechanism.frames]
    # Seen from the middle, the second post must be more than 2 radians away from the first.
    is_opposite = np.abs(np.angle((candidates - middle) / (candidates[0] - middle + 1e-9))) > 2
    return [
        complex(candidates[0]),
        complex(candidates[is_opposite & (np.abs(candidates - candidates[0]) > 2 * clear_radius)][0]),
    ]


def _swept_radii(gear: GearPlacement) -> tuple[float, float]:
    """Return the inner and the outer radius, in mm, of the annulus that a gear sweeps about its axis.

    The inner radius is 0 for all but a ring. A sector gets one pitch more on the outside.
    """
    layout = gear.member.layout
    pitch_radii = np.abs(gear.member.blank.pitch_points(720))
    if gear.member.blank.is_ring:
        outer_radius = rim_radius(layout, gear.member.body, margin=layout.pitch)
        return float(pitch_radii.min()) - layout.rack.addendum, outer_radius
    sector_margin = 0.0 if layout.is_closed else layout.pitch
    return 0.0, float(pitch_radii.max()) + layout.rack.addendum + sector_margin


def _shaft_fit_hole(shaft: Shaft, plate_pose: PoseFunction) -> _Hole:
    """Return the hole that fits a shaft, with any keyway or flat, at the origin of a plate that turns with it."""
    gear = _sizing_gear(shaft)
    if (profile := gear.member.body.bore_profile()) is None:
        return _Hole.circular(shaft.name, 0j, bearing_diameter(gear))
    return _Hole(shaft.name, 0j, profile.rotated(float(gear.pose_in_frame(0.0).angle - plate_pose(0.0).angle)))


def _arms(mechanism: Mechanism) -> Iterator[PlacedPlate]:
    """Yield the arm on the output shaft of each copy of the train, if the carrier has arms.

    In an arm's frame, X runs from the shaft to the tip. The tip has a hole if there is room for one.
    """
    carrier = mechanism.options.carrier
    levels = mechanism.plate_levels()
    module = _max_module(mechanism.placements)
    if not (carrier and carrier.arm):
        return
    angle_on_shaft = math.radians(carrier.arm_angle) - mechanism.output_pose(0.0).angle

    def arm_pose(phi: ArrayOrFloat) -> Pose:
        """Return the pose of the first copy's arm, as seen from the carrier."""
        shaft_angle, translation = mechanism.output_pose(phi)
        return Pose(shaft_angle + angle_on_shaft, translation)

    output_shafts = [shaft for shaft in mechanism.shafts if shaft.number == len(mechanism.stages)]
    shaft_hole = _shaft_fit_hole(output_shafts[0], arm_pose)
    tip_hole = _Hole.circular("tip", complex(carrier.arm), round_up(1.5 * module, 1))
    holes = (
        (shaft_hole.profile, tip_hole.profile)
        if carrier.arm > 1.5 * (shaft_hole.max_radius + tip_hole.max_radius)
        else (shaft_hole.profile,)
    )
    arm = Plate(hull_of_bosses([shaft_hole.boss(module), tip_hole.boss(module)]), holes, levels.thickness)
    for number, shaft in enumerate(output_shafts, 1):
        z = mechanism.arm_level(shaft.frame)
        shaft_names = frozenset([shaft.name])
        yield PlacedPlate(f"arm{number}", z, shaft.frame, shaft.number, arm, arm_pose, shaft_names, ARM_COLOR)


def _planet_carrier_plates(mechanism: Mechanism, stage_index: int) -> Iterator[PlacedPlate]:
    """Yield the lower and the upper plate of one stage's planet carrier, which the planets' pins join.

    The sun's shaft turns in the lower plate. The upper plate fits the next stage's shaft or, if there is none, a shaft
    with the section of the sun's bore.
    """
    sun, _, *planets = gears = [gear for gear in mechanism.placements if gear.stage == stage_index]  # _ is the ring
    levels = mechanism.plate_levels(stage_index)
    module = _max_module(gears)
    carrier_pose = partial(mechanism.output_pose, stage=stage_index)
    pin_holes = [
        _Hole.circular(
            planet.name,
            complex(carrier_pose(0.0).inverse_transform(planet.pose(0.0).translation)),
            bearing_diameter(planet),
        )
        for planet in planets
    ]
    shaft_by_number = {shaft.number: shaft for shaft in mechanism.shafts}
    sun_shaft, output_shaft = shaft_by_number[sun.shaft or 0], shaft_by_number.get(stage_index + 1)
    lower_hole = _Hole.circular(sun_shaft.name, 0j, bearing_diameter(_sizing_gear(sun_shaft)))
    upper_hole = (
        _shaft_fit_hole(output_shaft, carrier_pose)
        if output_shaft
        else lower_hole._replace(profile=sun.member.body.bore_profile() or lower_hole.profile)
    )
    outline = hull_of_bosses([hole.boss(module) for hole in (lower_hole, upper_hole, *pin_holes)])
    coaxial_names = frozenset(
        shaft.name for shaft in mechanism.shafts if abs(shaft.axis - sun_shaft.axis) < COAXIAL_TOLERANCE
    )
    for side, z, central_hole in (("lower", levels.lower, lower_hole), ("upper", levels.upper, upper_hole)):
        plate = Plate(outline, _distinct_hole_profiles([central_hole, *pin_holes], mechanism), levels.thickness)
        yield PlacedPlate(
            f"carrier{stage_index + 1}-{side}", z, ReferenceFrame(), stage_index + 1, plate, carrier_pose, coaxial_names
        )
