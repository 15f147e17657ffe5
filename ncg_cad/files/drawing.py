"""The closed curve in a DXF, SVG or x-y file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import shapely

from .. import limits
from ..errors import InputError, NcgError, brief
from ..numeric import Array, from_xy, xy
from .table import Table, read_table


@dataclass(frozen=True)
class Drawing:
    loop: Array  # anticlockwise, in mm, with y up and no closing point
    resolution: float = 0.0
    y_down: bool = False  # on the page, as in SVG
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_table(cls, table: Table) -> Self:
        scale = table.millimetres
        points = from_xy(table.rows * scale)
        steps = np.abs(np.roll(points, -1) - points)
        # Rows in no order zigzag across the shape; they are put in order round their middle.
        if len(points) > 8 and steps.sum() > 3 * shapely.MultiPoint(xy(points)).convex_hull.length:
            points = points[np.argsort(np.angle(points - points.mean()))]
        return cls(_tidy(points), float(max(scale * table.resolution)))

    def from_page(self, point: complex) -> complex:
        return point.conjugate() if self.y_down else point

    def to_page(self, point: complex) -> str:
        point = self.from_page(complex(point))
        return f"[{round(point.real, 3) + 0.0:g}, {round(point.imag, 3) + 0.0:g}]"


def read_drawing(path: Path) -> Drawing:
    suffix = path.suffix.lower()
    if suffix == ".dxf":
        from .dxf import read_strokes
    elif suffix == ".svg":
        from .svg import read_strokes
    else:
        return Drawing.from_table(read_table(path))
    try:
        strokes, warnings = read_strokes(path)
    except NcgError:
        raise
    except Exception as error:  # both parsers raise errors of many kinds on a damaged file
        raise InputError(f"{path} is not a readable {suffix[1:].upper()} file: {brief(error, 120)}") from None
    strokes = [stroke for stroke in strokes if len(stroke) > 1]
    if not strokes or not all((np.abs(stroke) < 1e9).all() for stroke in strokes):
        raise InputError(f"{path} holds no usable lines or curves")
    if len(strokes) > 20_000 or sum(map(len, strokes)) > 10 * limits.MOST_POINTS:
        raise InputError(f"{path} holds too many curves; keep only the outline")
    loops, loose = _join(strokes)
    y_down = suffix == ".svg"
    areas = [shapely.Polygon(xy(loop)).area for loop in loops]
    # A long open stroke that bends is the outline with a gap; a straight one is a centre line.
    broken = [end for end in loose if shapely.MultiPoint(xy(end)).convex_hull.area > max(areas, default=0)]
    if broken or not loops:
        end = Drawing(strokes[0], y_down=y_down).to_page((broken or loose)[0][-1])
        raise InputError(f"{path}: the outline is not closed; it ends at {end}, so join it there")
    if others := len(loops) + len(loose) - 1:
        warnings += (f"{path.name} holds {others} other curve(s); the largest closed one was used",)
    return Drawing(_tidy(loops[int(np.argmax(areas))]), 0.0, y_down, warnings)


def _join(strokes: list[Array]) -> tuple[list[Array], list[Array]]:
    """Chain strokes end to end, in either direction: the closed chains and the open ones."""
    ends = np.array([[stroke[0], stroke[-1]] for stroke in strokes])
    reach = 1e-4 * max(np.ptp(np.concatenate(strokes).real), 1e-9)
    loops: list[Array] = []
    loose: list[Array] = []
    for start in range(len(strokes)):
        if np.isinf(ends[start, 0]):
            continue
        chain, ends[start] = [strokes[start]], np.inf
        while not (closed := abs(chain[-1][-1] - chain[0][0]) <= reach and sum(map(len, chain)) > 3):
            gaps = np.abs(ends - chain[-1][-1])
            index, flipped = np.unravel_index(gaps.argmin(), gaps.shape)
            if gaps[index, flipped] > reach:
                break
            chain.append(strokes[index][:: -1 if flipped else 1][1:])
            ends[index] = np.inf
        points = np.concatenate(chain)
        loops.append(points[:-1]) if closed else loose.append(points)
    return loops, loose


def _tidy(points: Array) -> Array:
    size = max(np.ptp(points.real), np.ptp(points.imag))
    points = points[np.abs(points - np.roll(points, -1)) > 1e-6 * size]
    if len(points) < 3 or shapely.MultiPoint(xy(points)).convex_hull.area < 1e-4 * size**2:
        raise InputError("the points enclose no area; give x and y in order round the outline")
    return points if shapely.LinearRing(xy(points)).is_ccw else points[::-1]
