"""A part's outline, as it was read from a drawing, a picture, a solid or a table of x and y."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import shapely

from ncg_cad.base.errors import DrawingError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.polylines import bounding_size, farthest_points
from ncg_cad.base.projective import ProjectiveMap
from ncg_cad.reading.report import ReadingReport, format_count, with_extents_scaled
from ncg_cad.reading.tables.table import Table

if TYPE_CHECKING:
    from .solids.gear_body import GearBody

VECTOR_SUFFIXES = (".dxf", ".svg")
PICTURE_FORMATS = ("PNG", "JPEG", "WebP", "TIFF", "BMP", "GIF")
SOLID_FORMATS = ("STL", "OBJ", "3MF", "STEP")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".bmp", ".gif")
SOLID_SUFFIXES = (".stl", ".obj", ".3mf", ".step", ".stp")
PICTURE_AND_SOLID_SUFFIXES = PICTURE_SUFFIXES + SOLID_SUFFIXES
NOTICEABLE_GAP = 2e-3  # closing a gap wider than this fraction of the outline's size is warned of


class GivenSize(NamedTuple):
    """The size in mm to which the user has a drawing scaled."""

    value: float
    is_length: bool  # whether it is the greatest length across the part, and not the longer side of its upright box

    def measure(self, loop: Array) -> float:
        """Return this measure of a loop."""
        return float(abs(np.diff(farthest_points(loop))[0])) if self.is_length else bounding_size(loop)


@dataclass(frozen=True, eq=False)
class Drawing:
    """The outline of a part as it was read, with the holes in it. Points are complex, in mm, with y up."""

    loop: Array  # the outline, anticlockwise and without its closing point
    reading: ReadingReport
    resolution: float = 0.0  # the last decimal place of a table's coordinates, in mm
    rounding_step: float = 0.0  # the step to which a table's or a drawing's coordinates seem to be rounded, in mm
    y_down: bool = False  # whether y runs down in the file's coordinates, as in SVG and pictures
    bore: complex | None = None  # the centre of a round hole that is drawn in the part
    holes: tuple[Array, ...] = ()  # all closed curves inside the outline, the largest first
    noise: float = 0.0  # how far the edges that were traced in a picture may stray, in mm
    is_photograph: bool = False  # whether it is a picture of a real part, and not flat artwork
    gear_body: "GearBody | None" = None  # the face width, the helix and the hub of a gear that was read from a solid

    @classmethod
    def from_table(cls, table: Table) -> Self:
        """Return the outline through a table's rows of x and y."""
        points = from_xy(table.rows * table.scales)
        side_lengths = np.abs(np.roll(points, -1) - points)
        hull = shapely.MultiPoint(to_xy(points)).convex_hull
        repairs = table.reading.repairs
        # Rows in no order zigzag across the shape. They are sorted by their polar angle about their mean.
        zigzags = (
            len(points) > 8
            and side_lengths.sum() > 3 * hull.length
            and side_lengths.mean() > 0.05 * bounding_size(points)
        )
        if zigzags and not shapely.LinearRing(to_xy(points)).is_simple:
            points = points[np.argsort(np.angle(points - points.mean()))]
            repairs += ("rows in no order, sorted round their middle",)
        loop = normalize_loop(points)
        reading = replace(table.reading, size=width_and_height(loop), repairs=repairs)
        return cls(loop, reading, max(table.scales * table.resolution), max(table.scales * table.rounding_step))

    def scaled_to(self, size: GivenSize) -> Self:
        """Return the drawing scaled about the origin to a size.

        The file's unit no longer matters then, so the findings about it are dropped.
        """
        scale = size.value / size.measure(self.loop)
        reading = replace(
            self.reading,
            size=width_and_height(self.loop * scale),
            unit="mm",
            unit_reason=f"as `{'length' if size.is_length else 'size'}` says",
            tracing=self.reading.tracing and self.reading.tracing.scaled_by(scale),
            findings=tuple(with_extents_scaled(finding, scale) for finding in self.reading.findings),
            size_findings=(),
            unknown_unit_message="",
        )
        lengths = {name: getattr(self, name) * scale for name in ("loop", "resolution", "rounding_step", "noise")}
        holes = tuple(hole * scale for hole in self.holes)
        bore = self.bore and self.bore * scale
        gear_body = self.gear_body and self.gear_body.scaled_by(scale)
        return replace(self, reading=reading, holes=holes, bore=bore, gear_body=gear_body, **lengths)

    def mapped_by(self, correction: ProjectiveMap) -> Self:
        """Return the drawing with its outline and holes moved by a correction, such as that of a camera's tilt."""
        return replace(self, loop=correction(self.loop), holes=tuple(map(correction, self.holes)))

    def from_page(self, point: complex) -> complex:
        """Convert a point in mm from the file's axes, where y may run down, to axes with y up."""
        return point.conjugate() if self.y_down else point

    def to_page(self, point: complex, digits: int = 3) -> list[float]:
        """Return a point as the user would type it: [x, y] in mm on the file's axes, to `digits` decimal places."""
        return page_coordinates(point, self.y_down, digits)


def describe_gaps(count: int, widest: float) -> str:
    return f"{format_count(count, 'gap')} of up to {format_number(widest, 2)} mm"


def page_coordinates(point: complex | None, y_down: bool, digits: int = 3) -> list[float]:
    """Return a point as a rounded [x, y] on the file's axes. Adding 0.0 turns a negative zero into a plain one."""
    assert point is not None
    return [round(float(point.real), digits) + 0.0, round(float(-point.imag if y_down else point.imag), digits) + 0.0]


def width_and_height(loop: Array) -> tuple[float, float]:
    """Return the width and height of a loop's bounding box."""
    return float(np.ptp(loop.real)), float(np.ptp(loop.imag))


def normalize_loop(points: Array) -> Array:
    """Return the points as an anticlockwise loop without repeated points. Raise DrawingError if it has no area."""
    size = bounding_size(points)
    points = points[np.abs(points - np.roll(points, -1)) > 1e-6 * size]
    if len(points) < 3 or shapely.MultiPoint(to_xy(points)).convex_hull.area < 1e-4 * size**2:
        raise DrawingError("the points enclose no area; give x and y in order round the outline")
    return points if shapely.LinearRing(to_xy(points)).is_ccw else points[::-1]
