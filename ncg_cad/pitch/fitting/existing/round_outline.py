"""Reading an outline as that of a round gear, and judging whether it is one.

Each tooth gives one landmark, half-way up its middle. On a round gear these lie evenly on a circle, and in a photograph
on a projective image of that circle. On a non-circular gear they are evenly spaced along some other curve. A tilted
round gear and an oval one have nearly the same outline, but tilt squeezes the spacing of the teeth as well.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage

from ncg_cad.base.numeric import TAU, Array, cyclic_next
from ncg_cad.base.polylines import outer_loop, polyline_length, resample_loop, to_polygon
from ncg_cad.base.projective import ProjectiveMap
from ncg_cad.reading.drawings.tooth_detection import (
    MIN_COUNTED_TEETH,
    DrawnTeeth,
    low_pass,
    radial_profile,
    strongest_order,
)

_ANGLE_COUNT = 16384  # the directions in which the outline's radius is sampled
_PITCH_FRACTIONS = np.linspace(-0.5, 0.5, 241)  # where one tooth is sampled, from its middle
_MIN_TOOTH_HEIGHT = 0.45  # of the usual height; a lower tooth counts as broken off
_MIN_WHOLE_HEIGHT = 0.88  # of the usual height; a lower tooth is chipped
_DEPTH_RANGE = (0.18, 1.4)  # of a tooth, in pitches
_MAX_SPACING_ERROR = 0.2  # in pitches; no more than a fifth of the teeth may be spaced more unevenly
_IMPROVEMENT_FACTOR = 0.75  # a tilt, and then a perspective, must each bring the misfit down to this fraction
_SMOOTH_HARMONICS = 4  # errors of the landmarks up to this order belong to the gear's shape, and the rest are noise


class _Landmarks(NamedTuple):
    """A point in each tooth that is whole, anticlockwise round the gear."""

    points: Array
    numbers: Array  # each tooth's place from 0, counting the teeth that are missing too
    teeth: int
    present_teeth: int  # those that are not broken off
    is_even: bool  # whether nearly all gaps between them are whole pitches

    @property
    def on_unit_circle(self) -> Array:
        return np.exp(1j * TAU * self.numbers / self.teeth)


class Roundness(NamedTuple):
    """The evidence on whether a gear is round. Each figure is a root mean square over the teeth, in mm."""

    misfit: float  # how far the teeth are from their places on a round gear, apart from noise
    unevenness: float  # how far they are from even spacing along their own curve, as a non-circular gear has them
    ovality: float  # how far they are from a circle, as they appear


@dataclass(frozen=True, eq=False)
class RoundOutline:
    """An outline as that of a round gear. Lengths are in mm, and apply after the view has been made square."""

    loop: Array  # as it was drawn
    center: complex
    straightening: ProjectiveMap  # turns the drawing into a square view, and leaves the centre where it is
    landmarks: _Landmarks

    def scaled_by(self, factor: float) -> Self:
        """Return the outline with its square view scaled about the centre."""
        return replace(self, straightening=ProjectiveMap.scaling(factor, self.center).after(self.straightening))

    @property
    def teeth(self) -> int:
        return self.landmarks.teeth

    @property
    def is_count_sure(self) -> bool:
        """Whether so few teeth are missing or out of place that no other count could be right."""
        misfit = np.percentile(np.abs(self._square_landmarks - self._even_landmarks), 90)
        return bool(self.missing_teeth <= 2 and misfit < 0.25 * self.module)

    def with_teeth(self, teeth: int, may_be_tilted: bool) -> "RoundOutline":
        """Return the outline with another count, if that is near the one found. Each tooth takes the nearest place."""
        if abs(teeth - self.teeth) > max(0.15 * self.teeth, 1):
            return self
        places = np.angle(self._square_landmarks) * teeth / TAU
        places -= np.angle(np.exp(1j * TAU * places).sum()) / TAU
        numbers, kept = np.unique(np.round(places).astype(int) % teeth, return_index=True)
        landmarks = _Landmarks(self.landmarks.points[kept], numbers, teeth, len(numbers), is_even=True)
        return _outline_from(self.loop, landmarks, may_be_tilted)

    @property
    def missing_teeth(self) -> int:
        return self.teeth - self.landmarks.present_teeth

    @cached_property
    def _square_landmarks(self) -> Array:
        return self.straightening(self.landmarks.points) - self.center

    @cached_property
    def _even_landmarks(self) -> Array:
        """Where the landmarks of a perfect gear would be, about its centre."""
        first = self._square_landmarks / self.landmarks.on_unit_circle
        return complex(np.median(first.real), np.median(first.imag)) * self.landmarks.on_unit_circle

    @property
    def radius(self) -> float:
        """The radius half-way up the teeth."""
        return float(abs(self._even_landmarks[0]))

    @property
    def module(self) -> float:
        """A first estimate of the module."""
        return 2 * self.radius / self.teeth

    @cached_property
    def _tooth_profiles(self) -> Array:
        """The radii of each tooth about its own middle, with the axes (tooth, fraction of a pitch)."""
        profile = radial_profile(self.straightening(self.loop), self.center, _ANGLE_COUNT)
        return _sample_teeth(profile, np.angle(self._square_landmarks), TAU / self.teeth)

    @cached_property
    def median_tooth(self) -> Array:
        """The radii of the typical tooth, at even angles from the middle of one space to that of the next."""
        offsets = np.abs(self._square_landmarks)[:, None] - self.radius
        return np.median(self._tooth_profiles - offsets, axis=0)

    @cached_property
    def ideal_loop(self) -> Array:
        """The outline of a gear whose teeth are all the median tooth, and evenly spaced."""
        angles = TAU / self.teeth * (np.arange(self.teeth)[:, None] + _PITCH_FRACTIONS[:-1])
        first_tooth = self._even_landmarks[0] / self.landmarks.on_unit_circle[0] / self.radius
        return self.center + (first_tooth * self.median_tooth[:-1] * np.exp(1j * angles)).ravel()

    def flank_lean(self, height_fraction: Array) -> Array:
        """Return the angles in radians between the median tooth's flanks and a radius, at fractions of its height."""
        radii = self.median_tooth.min() + np.ptp(self.median_tooth) * np.add.outer(height_fraction, [-0.05, 0.05])
        thickness = np.interp(-radii, np.sort(-self.median_tooth), np.linspace(0, 1, len(self.median_tooth)))
        half_angles = thickness * np.pi / self.teeth
        return np.arctan(-radii.mean(axis=-1) * np.diff(half_angles)[..., 0] / np.diff(radii)[..., 0])

    def _smooth_curve(self, values: Array) -> Array:
        """Return a short Fourier series through one value for each landmark, at 8 points to a pitch."""
        harmonics = min(_SMOOTH_HARMONICS, max((len(values) - 3) // 4, 2))
        orders = np.arange(-harmonics, harmonics + 1) + 1
        coefficients = _robust_fit(self.landmarks.on_unit_circle[:, None] ** orders, values)
        return np.exp(1j * TAU * np.arange(8 * self.teeth) / (8 * self.teeth))[:, None] ** orders @ coefficients

    @cached_property
    def roundness(self) -> Roundness:
        at_teeth = 8 * self.landmarks.numbers
        misfit = self._smooth_curve(self._square_landmarks - self._even_landmarks)[at_teeth]
        curve = self._smooth_curve(self.landmarks.points)
        sides = np.abs(cyclic_next(curve) - curve)
        unevenness = np.cumsum(sides - sides.mean())[at_teeth]
        return Roundness(_rms(misfit), float(unevenness.std()), float(np.abs(curve - curve.mean()).std()))

    @property
    def drawn_teeth(self) -> DrawnTeeth:
        """The teeth as they appear, as a first estimate of a gear that is not round after all."""
        curve = resample_loop(self._smooth_curve(self.landmarks.points), 4096)
        module = polyline_length(curve) / np.pi / self.teeth
        return DrawnTeeth(self.landmarks.present_teeth, module, self.teeth, curve)


def fit_round_outline(loop: Array, may_be_tilted: bool) -> RoundOutline | None:
    """Return the round gear that is nearest to an outline, or None if no evenly spaced teeth can be counted on it.

    Only a photograph `may_be_tilted`.
    """
    hull = resample_loop(outer_loop(to_polygon(loop).convex_hull), 360)
    center, forward, backward = _robust_fit(np.exp(1j * TAU * np.arange(360) / 360)[:, None] ** [0, 1, -1], hull)
    # The hull is flattened by a tilt, but also by missing teeth, so the search starts from both readings of it.
    starts = [ProjectiveMap.from_complex(center, forward, squeeze) for squeeze in (0, backward)[: 1 + may_be_tilted]]
    results = [marks for start in starts if (marks := _settle_landmarks(loop, start, may_be_tilted))]
    if not results:
        return None
    landmarks = min(results, key=lambda marks: _fit_view(marks, may_be_tilted).cost)
    return _outline_from(loop, landmarks, may_be_tilted)


def _outline_from(loop: Array, landmarks: _Landmarks, may_be_tilted: bool) -> RoundOutline:
    view = _fit_view(landmarks, may_be_tilted).view
    # Tilt only ever shortens, so the widest diameter has its true length.
    center, forward, backward = view.linear_terms
    square_view = ProjectiveMap.from_complex(center, forward * (1 + abs(backward / forward)))
    return RoundOutline(loop, center, square_view.after(view.inverse), landmarks)


def _settle_landmarks(loop: Array, view: ProjectiveMap, may_be_tilted: bool) -> _Landmarks | None:
    """Return the teeth of an outline, by finding them and fitting a better view to them in turn."""
    for _ in range(3):
        if (landmarks := _find_landmarks(loop, view)) is None:
            return None
        view = _fit_view(landmarks, may_be_tilted).view
    return landmarks if landmarks and landmarks.is_even else None


def _find_landmarks(loop: Array, view: ProjectiveMap) -> _Landmarks | None:
    """Return the teeth of an outline, in which `view` maps the unit circle roughly onto the gear."""
    profile = radial_profile(view.inverse(loop), 0j, _ANGLE_COUNT)
    pitch = TAU / (order := strongest_order(profile))
    smoothed = low_pass(profile, 1.4 * order) - low_pass(profile, 0.4 * order)
    is_peak = smoothed == ndimage.maximum_filter1d(smoothed, round(1.2 * _ANGLE_COUNT / order), mode="wrap")
    angles = np.flatnonzero(is_peak) * TAU / _ANGLE_COUNT
    for _ in range(2):
        radii = _sample_teeth(profile, angles, pitch)
        tips = np.percentile(radii, 96, axis=1)
        heights = tips - np.maximum(*(half.min(axis=1) for half in np.array_split(radii, 2, axis=1)))
        depth = np.median(heights[heights >= np.percentile(heights, 50)])
        is_there = heights > _MIN_TOOTH_HEIGHT * depth
        if is_there.sum() < MIN_COUNTED_TEETH:
            return None
        # A tooth's middle is the centroid of its upper half.
        upper_halves = np.maximum(radii - (tips - heights / 2)[:, None], 0)[is_there]
        angles = angles[is_there] + pitch * (upper_halves @ _PITCH_FRACTIONS) / upper_halves.sum(axis=1)
        tips, heights = tips[is_there], heights[is_there]
    points = (tips - depth / 2) * np.exp(1j * angles)
    # A chipped tooth is counted, but its middle is no landmark.
    chip = (1 - _MIN_WHOLE_HEIGHT) * depth
    is_whole = (heights > depth - chip) | (tips > ndimage.maximum_filter1d(tips, 5, mode="wrap") - chip)
    is_whole |= is_whole.mean() < 0.7
    gaps = np.diff(angles, append=angles[0] + TAU)
    pitches = gaps / ndimage.median_filter(gaps, min(7, len(gaps)), mode="wrap")
    steps = np.maximum(np.round(pitches), 1).astype(int)
    is_even = bool(np.mean(np.abs(pitches - steps) < _MAX_SPACING_ERROR * np.sqrt(steps)) >= 0.8)
    if not _DEPTH_RANGE[0] < depth / np.abs(points).mean() / np.median(gaps) < _DEPTH_RANGE[1]:
        return None
    # A long gap may hide a tooth more or fewer than it seems to. The count that fits a round gear best is taken.
    long_gaps = [k for k in np.argsort(-steps)[:2] if pitches[k] > 1.3]
    options = []
    for changes in product((0, -1, 1, -2, 2), repeat=len(long_gaps)):
        changed = steps.copy()
        changed[long_gaps] += np.array(changes, dtype=int)
        if (np.abs(changed - pitches) < 0.4 + 0.2 * pitches).all() or not any(changes):
            options.append(
                _Landmarks(
                    view(points[is_whole]),
                    (np.cumsum(changed) - changed)[is_whole],
                    int(changed.sum()),
                    len(points),
                    is_even,
                )
            )
    return min(options, key=lambda marks: _fit_view(marks, may_be_tilted=True).cost)


def _sample_teeth(profile: Array, angles: Array, pitch: float) -> Array:
    """Return a radial profile's values over one pitch round each angle, with the axes (angle, fraction of a pitch)."""
    indices = (angles[:, None] + pitch * _PITCH_FRACTIONS) / TAU * len(profile)
    return np.interp(indices, np.arange(len(profile)), profile, period=len(profile))


class _FittedView(NamedTuple):
    cost: float  # the typical misfit in mm, raised for the parameters that were spent on it
    view: ProjectiveMap


def _fit_view(landmarks: _Landmarks, may_be_tilted: bool) -> _FittedView:
    """Return the simplest map that takes even points on the unit circle to the landmarks nearly as well as any."""
    u = landmarks.on_unit_circle
    origin = landmarks.points.mean()
    points = landmarks.points - origin
    # A point is (a + b·u + c·ū) / (1 + Re(d̄·u)). Multiplied out, that is linear in the parts of a, b, c and d.
    columns = np.column_stack([u**0, 1j * u**0, u, 1j * u, 1 / u, 1j / u, -points * u.real, -points * u.imag])
    fits = []
    for complexity, count in enumerate((4, 6, 8) if may_be_tilted else (4,)):
        a, b, c, d = np.pad(_robust_fit(columns[:, :count], points, is_real=True), (0, 8 - count)).view(complex)
        view = ProjectiveMap.from_complex(origin, 1).after(ProjectiveMap.from_complex(a, b, c, d))
        misfit = np.percentile(np.abs(view(u) - landmarks.points), 70)
        # With few teeth, further parameters fit even a wrong count well.
        spare_fraction = 1 - count / (2 * len(points))
        fits.append(_FittedView(misfit / spare_fraction**2 / _IMPROVEMENT_FACTOR**complexity, view))
    return min(fits, key=lambda fit: fit.cost)


def _robust_fit(basis: Array, points: Array, is_real: bool = False) -> Array:
    """Return the coefficients of complex basis columns that fit the points, by least squares with a Cauchy loss."""
    weights = np.ones(len(points))
    for _ in range(5):
        matrix, target = basis * weights[:, None], points * weights
        if is_real:
            matrix, target = np.vstack([matrix.real, matrix.imag]), np.append(target.real, target.imag)
        coefficients = np.linalg.lstsq(matrix, target, rcond=1e-6)[0]
        errors = np.abs(basis @ coefficients - points)
        weights = 1 / np.hypot(1, errors / (2.5 * np.median(errors) + 1e-12))
    return coefficients


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
