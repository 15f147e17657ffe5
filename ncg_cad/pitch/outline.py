"""A drawn closed curve as a pitch curve."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import linprog

from ..errors import DesignError, InputError, within
from ..files.drawing import Drawing, read_drawing
from ..files.table import table_of
from ..numeric import TAU, Array, Function, arc_lengths, cross, from_xy, runs, unit, xy
from ..spec import Allowance, Coordinate, Length
from .curves import Duty, PitchCurve, Shape
from .laws import Points
from .smoothing import Smooth, smooth

_CORNER = np.radians(25)  # a gentler vertex is taken for a sample of a smooth curve
_CORNER_MODULES = 4.0  # the tightest radius that teeth follow well
_HOLLOW_FACTOR = 1.5  # a hollow needs more, since the mate's lobe in it is tighter still


@dataclass(frozen=True)
class Outline(PitchCurve):
    """A closed curve from a DXF, SVG or x-y `file`, or from x-y `points`, in mm.

    pivot: the shaft, in the drawing's own coordinates in mm; default the centroid.
    smoothing: how far, in mm, the curve may move to shed noise.
    corner_radius: sharper corners are rounded to this, in the drawing's mm; default 4 modules.
    """

    kind = "outline"
    file: Path | None = None
    points: Points | None = field(default=None, repr=False)
    pivot: tuple[Coordinate, Coordinate] | None = None
    smoothing: Allowance = 0.0
    corner_radius: Length | None = None

    def _validate(self) -> None:
        if (self.file is None) == (self.points is None):
            raise InputError("file: give exactly one of file and points")
        _ = self._drawing

    @cached_property
    def _drawing(self) -> Drawing:
        with within("points" if self.file is None else "file"):
            if self.file is None:
                return Drawing.from_table(table_of(np.array(self.points, dtype=float)))
            return read_drawing(self.file)

    @property
    def _advice(self) -> str:
        return "a larger pitch.corner_radius, or pitch.smoothing if the drawing is noisy, may also help"

    def _shape(self, duty: Duty) -> Shape:
        drawing = self._drawing
        loop = drawing.loop if self.smoothing else _with_straight_sides(drawing.loop)
        pivot = drawing.from_page(complex(*self.pivot)) if self.pivot else _centroid(loop)
        self._refuse_overhang(loop, pivot)
        fit = _polar(loop - pivot, self.smoothing, drawing.resolution)
        if self.pivot is None:  # the curve's own centroid, which its polygon only approaches
            pivot += _centroid(_traced(fit.function, 16384))
            fit = _polar(loop - pivot, self.smoothing, drawing.resolution)

        warnings, moved = drawing.warnings, fit.moved
        if self.smoothing:
            warnings += (f"smoothing moved the outline by up to {fit.moved:.3g} mm of the drawing",)
        curve = _traced(fit.function, 4096)
        module = arc_lengths(curve)[-1] / np.pi / duty.teeth
        inradius = shapely.maximum_inscribed_circle(shapely.Polygon(xy(curve))).length
        radius = self.corner_radius or min(_CORNER_MODULES * module, 0.6 * inradius)
        if _too_sharp(curve, radius):
            drawn = curve if self.smoothing else loop - pivot
            rounded = _rounded(drawn, radius)
            self._refuse_overhang(rounded + pivot, pivot)
            fit = _polar(rounded, 0.0, 0.0)
            change = shapely.LinearRing(xy(rounded)).hausdorff_distance(shapely.LinearRing(xy(drawn)))
            moved += change
            warnings += (
                f"corners too sharp for the teeth were rounded to a radius of {radius:.3g} mm, which moved the "
                f"outline by up to {change:.3g} mm of the drawing",
            )
        return Shape(fit.function, duty.ratio or Fraction(1), warnings, moved, 1e-3 + 2 * self.smoothing / inradius)

    def _refuse_overhang(self, loop: Array, pivot: complex) -> None:
        """Every ray from the pivot must meet the curve once, apart from noise that smoothing removes."""
        angle = np.unwrap(np.angle(np.append(loop, loop[0]) - pivot))
        back = (np.maximum.accumulate(angle) - angle)[1:] * np.abs(np.roll(loop, -1) - pivot)
        encloses = abs(angle[-1] - angle[0] - TAU) < 1
        if encloses and (back.max() <= 2 * self.smoothing if self.smoothing else np.diff(angle).min() > 1e-9):
            return
        page = self._drawing.to_page
        worst = np.roll(loop, -1)[np.diff(angle).argmin()]
        cause = f"it turns back at {page(worst)}" if encloses else "the pivot is outside it"
        better = _kernel_centre(loop)
        way_out = "no pivot sees all of it, so redraw it" if better is None else f"pivot = {page(better)} works"
        raise DesignError(f"the outline is not star-shaped about the pivot {page(pivot)}: {cause}; {way_out}")


def _centroid(loop: Array) -> complex:
    return complex(*shapely.Polygon(xy(loop)).centroid.coords[0])


def _traced(radius: Function, count: int) -> Array:
    phi = np.arange(count) * TAU / count
    return radius(phi) * np.exp(1j * phi)


def _polar(loop: Array, smoothing: float, resolution: float) -> Smooth:
    phi, first = np.unique(np.angle(loop) % TAU, return_index=True)
    return smooth(phi, np.abs(loop[first]), True, smoothing, 1.5 * resolution)


def _with_straight_sides(loop: Array) -> Array:
    """Fill in the sides that are meant to be straight, so that a spline does not bow them."""
    sides = np.roll(loop, -1) - loop
    length, turn = np.abs(sides), np.abs(np.angle(sides / np.roll(sides, 1)))
    following = np.roll(turn, -1)
    # A chord of a smooth curve turns in proportion to its length, at both ends alike.
    straight = (np.maximum(turn, following) > _CORNER) | (
        (length > 4 * np.maximum(np.roll(length, 1), np.roll(length, -1))) & (length > length.sum() / 50)
    )
    counts = np.where(straight, np.ceil(length / length.sum() * 1440), 1).astype(int)
    side, step = runs(counts)
    return loop[side] + sides[side] * step / counts[side]


def _too_sharp(curve: Array, radius: float) -> bool:
    """Whether the curve is tighter than `radius` over any stretch that a tooth would notice."""
    sides = np.roll(curve, -1) - curve
    s = np.cumsum(np.abs(sides))
    heading = np.unwrap(np.angle(sides)) - TAU * s / s[-1]
    window = radius / 8
    turn = np.interp(s + window, s, heading, period=s[-1]) - heading + TAU * window / s[-1]
    return bool(np.abs(turn).max() > 1.05 * window / radius)


def _rounded(loop: Array, radius: float) -> Array:
    hollow = _HOLLOW_FACTOR * radius
    shape = shapely.Polygon(xy(loop)).buffer(hollow, 256).buffer(-hollow - radius, 256).buffer(radius, 256)
    if shape.is_empty or shape.geom_type != "Polygon":
        raise DesignError(f"corners of radius {radius:.3g} mm do not fit the outline; lower corner_radius or add teeth")
    ring = from_xy(shapely.get_coordinates(shapely.orient_polygons(shape).exterior))
    s = arc_lengths(ring)
    even = np.interp(np.linspace(0, s[-1], 16384, endpoint=False), s, ring)
    # The blur eases each arc into its neighbours, so that the curvature has no steps.
    return from_xy(gaussian_filter1d(xy(even), radius / 10 / (s[-1] / len(even)), axis=0, mode="wrap", truncate=6))[::8]


def _kernel_centre(loop: Array) -> complex | None:
    """The point deepest inside every side's half-plane, if there is one."""
    outward = -1j * unit(np.roll(loop, -1) - loop)
    bounds = cross(loop, 1j * outward)
    best = linprog([0, 0, -1], np.column_stack([xy(outward), np.ones(len(loop))]), bounds, bounds=(None, None))
    return complex(*best.x[:2]) if best.success and best.x[2] > 1e-3 * np.ptp(loop.real) else None
