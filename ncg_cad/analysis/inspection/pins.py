"""Measurement over a pin or a ball in each tooth space, on the finished flanks of any gear.

A ball rests where its centre is one radius from both flanks of a space. That point is found by Newton's method. The
distance to a flank that is not straight across the face is the least over its sections, each of which cuts the ball in
a smaller circle. On straight teeth a pin touches at the same points as a ball. All lengths are in mm.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, cross, dot, to_xy
from ncg_cad.base.splines.band import Region, section_at
from ncg_cad.base.splines.contour import Contour
from ncg_cad.mechanism.machine.footprint import part_footprint
from ncg_cad.mechanism.machine.part import Part

# The diameters of measuring pins and balls: gauge pins below 1 mm, the usual series for gears up to 50 mm, and beyond.
STOCK_PINS = (
    *np.arange(2, 20) / 20, 1, 1.1, 1.25, 1.4, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 3.75, 4, 4.25, 4.5, 5, 5.25,
    5.5, 6, 6.5, 7, 7.5, 8, 9, 10, 10.5, 11, 12, 14, 15, 16, 18, 20, 22, 25, 28, 30, 35, 40, 45, *range(50, 210, 10),
)  # fmt: skip
_FLANK_SAMPLES = 65  # points along each flank. Between them, it is taken to follow its circle of curvature.
_SECTION_COUNT = 7  # the sections through a ball, unless the teeth are straight
# Between those sections, the distance to a flank is a polynomial with so many terms, searched in so many steps.
_POLYNOMIAL_TERMS, _HEIGHT_STEPS = 5, 400
_LARGEST_RADIUS, _REACH_MARGIN = 1.3, 0.15  # modules; of any likely ball, and for the sections beyond its contacts
_NEWTON_STEPS = 12
_STOCK_TRIALS = 6  # the stock sizes nearest to the ideal one that are tried
_CONTACT_TOLERANCE = 1e-5  # modules by which a ball may miss a flank


class PinMeasurements(NamedTuple):
    """A pin or a ball in each tooth space that can hold it. Space k lies between the teeth k and k + 1."""

    diameter: float
    z: float  # the height of the ball's centre above the gear's lower face
    is_ball: bool  # whether it must be a ball, since the teeth are not straight
    spaces: Array  # their numbers
    centers: Array  # complex, in the gear's frame
    # From the axis to the pin's far side. In a ring it is to the near side, and on a rack it is from the back.
    over_pin: Array
    over_pin_thin: Array  # the same, on teeth that are as thin as their tolerance allows
    missing: tuple[int, ...]  # the spaces in which no pin of this size rests on both flanks
    stands_proud: bool  # whether every pin reaches beyond the tips, so that a flat anvil can touch it


class _Flanks(NamedTuple):
    """Points on both flanks of each space. The axes are (section, flank, space, point)."""

    points: Array
    normals: Array  # out of the material
    curvatures: Array  # positive where the material is convex


def pieces_by_flank(section: Contour) -> dict[tuple[int, int], list[int]]:
    """Return the pieces of each flank of a section, by its tooth's number and its side, which is +1 or -1."""
    pieces: dict[tuple[int, int], list[int]] = {}
    for k in np.flatnonzero(section.region == Region.FLANK):
        pieces.setdefault((int(section.tooth[k]), int(section.side[k])), []).append(int(k))
    return pieces


class _ToothSpaces:
    """The tooth spaces of one gear, in which balls can be placed."""

    def __init__(self, part: Part):
        self.part = part
        layout, blank = part.layout, part.member.blank
        bottom, top = layout.trace.z_range(layout.width)
        self.z = (bottom + top) / 2  # from mid-face; on a herringbone it is the middle of the upper half
        self.section = section_at(part.generated_bands, self.z)
        advance = float(layout.trace.advance(self.z))
        # The flanks are to be touched halfway up their working depth, which on unshifted teeth is the pitch curve.
        height = layout.rack.addendum - part.module
        after, before = (blank.points_at_teeth(advance + side * layout.pitch / 2, height) for side in (1, -1))
        has_next_tooth = np.abs(after - np.roll(before, -1)) < 0.05 * layout.pitch
        # A ball touches a helix at its radius times sin β above and below its centre. The sections reach that far.
        sin_beta = np.sin(np.arctan(np.ptp(layout.trace.advance(np.array([self.z, self.z + 1e-3]))) / 1e-3))
        reach = min(part.module * (_LARGEST_RADIUS * sin_beta + _REACH_MARGIN), 0.499 * (top - bottom))
        self._heights = np.zeros(1) if layout.is_prism else np.linspace(-reach, reach, _SECTION_COUNT)
        sections = [section_at(part.generated_bands, self.z + height) for height in self._heights]
        pieces = list(map(pieces_by_flank, sections))
        # A space needs its two flanks in all those sections. The end of a sector or of a lobe may have lost one.
        numbers = (np.flatnonzero(has_next_tooth) + 1).tolist()
        has_flanks = [
            all({(k, -1), (k % layout.tooth_count + 1, 1)} <= found.keys() for found in pieces) for k in numbers
        ]
        self.numbers = np.array(numbers, dtype=int)[has_flanks]
        self._middles = after[self.numbers - 1]
        samples = map(self._sample, sections, pieces) if len(self.numbers) else [((), (), ())]
        self._flanks = _Flanks(*map(np.array, zip(*samples, strict=True)))

    def _sample(self, section: Contour, pieces: dict[tuple[int, int], list[int]]) -> tuple[Array, Array, Array]:
        """Return the points, the normals and the curvatures of one section, with the axes (flank, space, point)."""
        count = self.part.layout.tooth_count
        runs = [  # The first flank of a space is the second of the tooth before it.
            [pieces[(number + step - 1) % count + 1, side] for number in self.numbers.tolist()]
            for step, side in ((0, -1), (1, 1))
        ]
        first = np.array([[run[0] for run in flank] for flank in runs])[..., None]
        length = np.array([[len(run) for run in flank] for flank in runs])[..., None]
        u = length * np.linspace(0, 1 - 1e-9, _FLANK_SAMPLES)  # Its whole part counts the flank's pieces.
        piece, t = first + u.astype(int), u % 1
        return section.at(piece, t), section.normal(piece, t), section.curvature(piece, t)

    def _ideal_balls(self) -> tuple[Array, Array]:
        """Return the centre and the radius of the ball that touches each space halfway up its working depth."""
        points, normals, _ = (values[len(values) // 2] for values in self._flanks)
        nearest = np.abs(dot(points - self._middles[:, None], self._outward()[:, None])).argmin(axis=-1)[..., None]
        (first, second), (first_normal, second_normal) = (
            np.take_along_axis(v, nearest, -1)[..., 0] for v in (points, normals)
        )
        radii = np.abs(second - first) / np.abs(second_normal - first_normal)
        return first + radii * first_normal, radii / self.part.layout.trace.transverse_factor

    def _outward(self) -> Array:
        """Return the unit vector out of each space."""
        layout, blank = self.part.layout, self.part.member.blank
        offset = float(layout.trace.advance(self.z)) + layout.pitch / 2
        return (blank.points_at_teeth(offset, 1) - blank.points_at_teeth(offset, 0))[self.numbers - 1]

    @property
    def ideal_diameter(self) -> float:
        return 2 * float(np.median(self._ideal_balls()[1]))

    def _distances(self, centers: Array) -> tuple[Array, Array, Array]:
        """Return each centre's distance to the two flanks of its space, with its gradient and whether it is to an end.

        The results have the axes (flank, space).
        """
        nearest = np.abs(self._flanks.points - centers[:, None]).argmin(axis=-1)[..., None]
        point, normal, curvature = (np.take_along_axis(values, nearest, -1)[..., 0] for values in self._flanks)
        local = (centers - point) / normal  # X is along the normal
        # These two give the distance to the circle of curvature, in a form that holds for a straight flank too.
        from_center = 1 + curvature * local
        in_plane = (2 * local.real + curvature * np.abs(local) ** 2) / (np.abs(from_center) + 1)
        direction = normal * from_center / np.abs(from_center)
        is_at_end = (nearest[..., 0] == 0) | (nearest[..., 0] == _FLANK_SAMPLES - 1)
        if len(self._heights) == 1:
            return in_plane[0], direction[0], is_at_end[0]
        # Find the height at which the flank comes nearest to the centre, and take the direction from the section there.
        heights = np.linspace(self._heights[0], self._heights[-1], _HEIGHT_STEPS + 1)
        fine_powers, powers = (np.vander(z / heights[-1], _POLYNOMIAL_TERMS) for z in (heights, self._heights))
        in_planes = np.tensordot(fine_powers @ np.linalg.pinv(powers), in_plane, 1)
        distances = np.hypot(in_planes, heights[:, None, None])
        closest = distances.argmin(axis=0)
        section = np.round(closest / _HEIGHT_STEPS * (_SECTION_COUNT - 1)).astype(int)[None]
        distance, in_plane = (np.take_along_axis(values, closest[None], 0)[0] for values in (distances, in_planes))
        gradient = np.take_along_axis(direction, section, 0)[0] * np.abs(in_plane) / distance
        is_at_end = np.take_along_axis(is_at_end, section, 0)[0] | (closest == 0) | (closest == _HEIGHT_STEPS)
        return np.sign(in_plane) * distance, gradient, is_at_end

    def rest(self, radius: float) -> tuple[Array, Array]:
        """Return the centre of a ball in each space, and whether it rests there on both flanks and on nothing else."""
        centers, module = self._ideal_balls()[0], self.part.module
        for _ in range(_NEWTON_STEPS):
            distances, (first, second), is_at_end = self._distances(centers)
            errors = radius - distances
            if np.abs(errors).max() < 1e-3 * _CONTACT_TOLERANCE * module:
                break
            # Solve first · step = errors[0] and second · step = errors[1] by Cramer's rule, and go at most a module.
            determinant = cross(first, second)
            determinant = np.copysign(np.maximum(np.abs(determinant), 1e-3), determinant)
            step = 1j * (errors[1] * first - errors[0] * second) / determinant
            centers = centers + step / np.maximum(np.abs(step) / module, 1)
        outline = shapely.LinearRing(to_xy(self.section.polyline(1e-3 * module)))
        shapely.prepare(outline)
        hits_root = shapely.dwithin(outline, shapely.points(to_xy(centers)), radius - 2e-3 * module)
        misses_flank = is_at_end | (np.abs(errors) > _CONTACT_TOLERANCE * module)
        return centers, ~(hits_root | misses_flank.any(axis=0))

    def stands_proud(self, centers: Array, radius: float) -> Array:
        """Return whether each ball reaches beyond the tips of its teeth, so that a flat anvil can touch it."""
        return dot(centers - self._middles, self._outward()) + radius > 1.02 * self.part.module


def measure_over_pins(part: Part, thickness_tolerance: float, pressure_angle: float) -> PinMeasurements | None:
    """Return the measurements over the body's `measuring_pin`, or else over the stock size that suits the teeth best.

    `pressure_angle` is in degrees. The result is None if the gear has no tooth space that holds a pin. Raise
    DesignError if the pin that was given does not rest on the flanks of a space in which a stock one does.
    """
    spaces = _ToothSpaces(part)
    if not len(spaces.numbers):
        return None
    ideal = spaces.ideal_diameter
    trials = []
    for size in sorted(STOCK_PINS, key=lambda size: abs(np.log(size / ideal)))[:_STOCK_TRIALS]:
        centers, rests = spaces.rest(size / 2)
        trials.append((rests.sum(), spaces.stands_proud(centers, size / 2)[rests].all(), float(size), centers, rests))
        if rests.all() and trials[-1][1]:
            break
    stock_count, _, diameter, centers, rests = max(trials, key=lambda trial: trial[:2])
    if given := part.body.measuring_pin:
        centers, rests = spaces.rest(given / 2)
        if rests.sum() < max(stock_count, 1):
            raise DesignError(
                f"a pin of this size does not rest on both flanks in space {spaces.numbers[~rests][0]}",
                code="body-does-not-fit",
                key=f"{part.member.key}.measuring_pin",
                value=f"{given:g}",
                otherwise=f"leave it out, to get a pin of {diameter:g} mm" if stock_count else "leave it out",
            )
        diameter = given
    if not rests.any():
        return None
    # Thinner teeth have their flanks set back along the normal, and a smaller ball on the model has the same centre.
    set_back = thickness_tolerance / 2 * np.cos(np.radians(pressure_angle)) / part.layout.trace.transverse_factor
    thin_centers = spaces.rest(diameter / 2 - set_back)[0]
    over_pin, over_pin_thin = (_over_pin(part, points[rests], diameter / 2) for points in (centers, thin_centers))
    missing = tuple(spaces.numbers[~rests].tolist())
    is_ball = not part.layout.is_prism
    return PinMeasurements(
        diameter,
        spaces.z + part.width / 2,
        is_ball,
        spaces.numbers[rests],
        centers[rests],
        over_pin,
        over_pin_thin,
        missing,
        stands_proud=bool(spaces.stands_proud(centers, diameter / 2)[rests].all()),
    )


def _over_pin(part: Part, centers: Array, radius: float) -> Array:
    if part.member.slides:  # A rack's teeth face -X.
        return part_footprint(part).bounds[2] - centers.real + radius
    return np.abs(centers) + (-radius if part.member.blank.is_ring else radius)
