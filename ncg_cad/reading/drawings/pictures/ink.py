"""Telling a picture's shapes from its background by one threshold, and tracing them to a fraction of a pixel.

The *paper* is the background, whose colour is first guessed near the picture's corners, and *ink* is whatever differs
from it. The ink's intensity is blurred slightly, Otsu's method finds a threshold, and the shapes are the filled
contours of the intensity at about that level.
"""

from typing import NamedTuple, cast

import contourpy
import numpy as np
import shapely
from PIL import Image, ImageDraw
from scipy import ndimage

from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import polygons_in
from ncg_cad.reading.drawings.areas import sort_by_area, without_holes

BLUR_SIGMA = 0.8  # the Gaussian blur, in pixels, that smooths the pixels' steps and noise
MIN_SHAPE_PIXELS = 12  # the least width of the part in pixels; a contour with no more points than this is a speck
_MIN_CONTRAST = 0.08  # the least difference between ink and paper, where black against white is 1
# The greatest half-width of a drawn line, as a fraction of the square root of the area that it encloses.
_MAX_LINE_HALF_WIDTH = 0.03


class Ink(NamedTuple):
    """The ink in one region of a picture. The arrays have the axes (row, column)."""

    region: Array  # a mask of the pixels that were looked at
    intensity: Array  # 0 on the paper and outside the region, and about 1 for black on white
    description: str  # as the report words it: "a dark shape on light"
    shapes: list[shapely.Polygon]  # the largest first; there are none if nothing stands out from the paper


def find_ink(pixels: Array, region: Array) -> Ink:
    """Return the ink in a region. `pixels` has the axes (row, column, RGBA), with values from 0 to 1."""
    ink, description = _ink_intensity(pixels, region)
    ink = ndimage.gaussian_filter(ink * region, BLUR_SIGMA, mode="nearest")
    if (level := _otsu_threshold(ink[region])) is None:
        return Ink(region, ink, description, [])
    # The level is moved half-way between the ink just inside the edge and the paper just outside it, so that shading
    # further in does not shift the edge. Each is sampled in a band 2 to 4 pixels from the edge.
    is_ink = ink > level
    eroded = ndimage.binary_erosion(is_ink, iterations=2)
    dilated = ndimage.binary_dilation(is_ink, iterations=2)
    inner_band = eroded & ~ndimage.binary_erosion(eroded, iterations=2)
    outer_band = ndimage.binary_dilation(dilated, iterations=2) & ~dilated & region
    if inner_band.sum() > 0.2 * outer_band.sum() > 0:
        level = (float(np.percentile(ink[inner_band], 30)) + float(np.median(ink[outer_band]))) / 2
    return Ink(region, ink, description, shapes_above(ink, level))


def shapes_above(intensity: Array, level: float, min_points: int = MIN_SHAPE_PIXELS) -> list[shapely.Polygon]:
    """Return the areas in which an intensity is above a positive level, the largest first.

    Areas and holes whose contours have no more than `min_points` points, which are about a pixel apart, are left out.
    """
    # These are the pixels' centres, with a border of paper added so that every contour closes.
    x = np.arange(-1, intensity.shape[1] + 1) + 0.5
    y = -np.arange(-1, intensity.shape[0] + 1) - 0.5
    generator = contourpy.contour_generator(x, y, np.pad(intensity, 1), fill_type="OuterOffset")
    points_by_area, offsets_by_area = cast(tuple[list[Array], list[Array]], generator.filled(level, np.inf))
    polygons = []
    for points, ring_offsets in zip(points_by_area, offsets_by_area, strict=True):
        if len(points) > min_points:
            shell, *holes = np.split(points, ring_offsets[1:-1])
            polygons += polygons_in(
                shapely.make_valid(shapely.Polygon(shell, [hole for hole in holes if len(hole) > min_points]))
            )
    return sort_by_area(polygons)


def mask_of(shape: shapely.Polygon, image_shape: tuple[int, ...]) -> Array:
    """Return a mask of the pixels that a shape covers, with the axes (row, column)."""
    mask = Image.new("1", (image_shape[1], image_shape[0]))
    for k, ring in enumerate((shape.exterior, *shape.interiors)):
        ImageDraw.Draw(mask).polygon((shapely.get_coordinates(ring) * (1, -1)).ravel().tolist(), fill=k == 0)
    return np.asarray(mask)


def _ink_intensity(pixels: Array, region: Array) -> tuple[Array, str]:
    """Return how much each pixel differs from the paper, and a description such as "a dark shape on light".

    The intensity has the axes (row, column). It is 0 on the paper, and about 1 for black on white. In a picture with a
    transparent background it is the opacity. `region` is a mask of the pixels to look at.
    """
    color, opacity = pixels[..., :3], pixels[..., 3]
    border = region & ~ndimage.binary_erosion(region, iterations=max(min(region.shape) // 100, 1))
    if region.all() and np.median(opacity[border]) < 0.5:
        return opacity / max(float(opacity.max()), 1e-3), "a shape on a clear background"
    color = color * opacity[..., None] + (1 - opacity[..., None])  # as it would look over white
    # An icon may touch the picture's edges, but not its corners, so the paper's colour is first guessed there.
    rows, columns = np.nonzero(border)
    corners = np.argsort(-np.hypot(rows - rows.mean(), columns - columns.mean()))[: max(len(rows) // 4, 4)]
    paper = _fit_background(color, region, np.median(color[rows[corners], columns[corners]], axis=0))
    difference = color - paper
    ink = np.sqrt(np.einsum("yxc,yxc->yx", difference, difference) / 3)  # the root mean square over the channels
    is_dark = difference[ink > 0.5 * ink.max()].sum() <= 0
    if is_dark:  # in a photograph the part is as dimly lit as the paper round it, so the lighting is divided out
        ink = ink / np.maximum(paper.mean(axis=-1), 0.2)
    return ink, "a dark shape on light" if is_dark else "a light shape on dark"


def _fit_background(color: Array, region: Array, guess: Array) -> Array:
    """Return the paper's colour at every pixel, with the axes (row, column, RGB), allowing for uneven lighting.

    A biquadratic surface is fitted by least squares to the pixels in `region` whose colour is near the RGB `guess`.
    The fit is repeated, each time on the pixels that lie near the previous surface.
    """
    height, width = region.shape
    y = np.linspace(-1, 1, height, dtype=np.float32)
    x = np.linspace(-1, 1, width, dtype=np.float32)
    stride = max(max(height, width) // 150, 1)
    rows, columns = (stride * indices for indices in np.nonzero(region[::stride, ::stride]))
    basis = np.polynomial.polynomial.polyvander2d(y[rows], x[columns], [2, 2])
    samples = color[rows, columns]
    residuals = np.abs(samples - guess).max(axis=1)
    is_paper = residuals <= min(max(0.35 * np.percentile(residuals, 99.5), 0.02), 0.15)
    for _ in range(5):
        # These are the normal equations, with slight Tikhonov regularisation.
        coefficients = np.linalg.solve(
            basis[is_paper].T @ basis[is_paper] + 1e-3 * np.eye(9), basis[is_paper].T @ (samples[is_paper] - guess)
        )
        residuals = np.abs(samples - guess - basis @ coefficients).max(axis=1)
        is_paper = residuals <= max(4 * np.median(residuals[is_paper]), 0.02)
    powers = [np.vander(coordinates, 3, increasing=True) for coordinates in (y, x)]
    return guess + np.einsum("yi,xj,ijc->yxc", *powers, coefficients.reshape(3, 3, 3).astype(np.float32), optimize=True)


def _otsu_threshold(ink: Array) -> float | None:
    """Return the intensity that separates ink from paper, or None if the two do not differ clearly.

    Otsu's method splits the histogram where the variance between the two classes is greatest. The threshold is
    half-way between the means of those classes.
    """
    if np.ptp(ink) < _MIN_CONTRAST:
        return None
    counts, bin_edges = np.histogram(ink, 128)
    bin_centers = (bin_edges[1:] + bin_edges[:-1]) / 2
    count_below = np.cumsum(counts)[:-1]
    sum_below = np.cumsum(counts * bin_centers)[:-1]
    count_above = counts.sum() - count_below
    with np.errstate(all="ignore"):
        mean_difference = np.nan_to_num((counts @ bin_centers - sum_below) / count_above - sum_below / count_below)
    best = int((count_below * count_above * mean_difference**2).argmax())
    # The ink must differ from the paper by four standard deviations of the paper's noise.
    if mean_difference[best] < max(_MIN_CONTRAST, 4 * float(ink[ink <= bin_edges[best + 1]].std())):
        return None
    return float(sum_below[best] / count_below[best] + mean_difference[best] / 2)


def fill_drawn_line(shapes: list[shapely.Polygon]) -> list[shapely.Polygon] | None:
    """Return the shapes with the first replaced by the area that it encloses, or None unless it is a thin closed line.

    That area reaches to the middle of the line. The shapes inside it become its holes.
    """
    if (outline := _centerline_polygon(shapes[0])) is None:
        return None
    others = [_centerline_polygon(shape) or shape for shape in shapes[1:]]
    holes = shapely.union_all([without_holes(shape) for shape in others if outline.contains(shape)])
    return [polygons_in(outline - holes)[0], *(shape for shape in others if not outline.contains(shape))]


def _centerline_polygon(ink: shapely.Polygon) -> shapely.Polygon | None:
    """Return the area within the middle of a thin closed line of ink, or None if the ink is not such a line."""
    filled = without_holes(ink)
    line_width = 2 * ink.area / ink.length
    if (
        ink.area > 0.35 * filled.area
        or line_width > 2 * _MAX_LINE_HALF_WIDTH * np.sqrt(filled.area)
        or not ink.interiors
    ):
        return None
    # Much ink of uneven width is a solid rim with its spokes.
    if ink.area > 0.2 * filled.area and ink.buffer(-0.8 * line_width).area > 0.002 * ink.area:
        return None
    # Shrinking by 0.8 of the width removes lines that branch off, and growing by 0.3 returns to the line's middle.
    pieces = polygons_in(filled.buffer(-0.8 * line_width).buffer(0.3 * line_width, join_style="mitre"))
    return without_holes(pieces[0]) if pieces else None
