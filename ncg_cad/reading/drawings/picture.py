"""Tracing the shapes in a picture, to a fraction of a pixel.

The *paper* is the background, whose colour is first guessed near the picture's corners, and *ink* is whatever differs
from it. The ink's intensity is blurred slightly, Otsu's method finds a threshold, and the shapes are the filled
contours of the intensity at about that level. Points are in pixels, with y up and the picture's top left corner at the
origin.
"""

import io
import math
import warnings
from pathlib import Path
from typing import NamedTuple, cast

import contourpy
import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageOps
from scipy import ndimage

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError, InputError, short_repr
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import polygons_in

from .areas import FilledAreas, sort_by_area, without_holes

_MAX_IMAGE_SIDE = 2000  # a picture with more pixels along a side is reduced to this before it is traced
_BLUR_SIGMA = 0.8  # the Gaussian blur, in pixels, that smooths the pixels' steps and noise
_MIN_CONTRAST = 0.08  # the least difference between ink and paper, where black against white is 1
_MIN_SHAPE_PIXELS = 12  # the least width of the part in pixels; a contour with no more points than this is a speck
_MAX_LINE_HALF_WIDTH = (
    0.03  # the greatest half-width of a drawn line, as a fraction of the square root of the area it encloses
)
_OVERLAY_SIZE = 900  # the longer side, in pixels, of the image that shows the traced outline
_EXIF_ORIENTATION = 0x0112  # the EXIF tag that says how the picture must be turned to stand upright
_EXIF_CAMERA_MODEL = 0x0110  # the EXIF tag for a camera's model, which marks a picture as a photograph


class TracedPicture(NamedTuple):
    """The shapes that were traced in a picture."""

    areas: FilledAreas  # in pixels of the picture as it was traced, which may have been reduced
    description: str  # what was taken, as the report words it: "a dark shape on light"
    downscale_factor: float  # the size of a traced pixel, in the file's pixels
    dots_per_inch: float | None  # the file's resolution if it seems to be a scan, or else None
    is_cropped: bool  # whether the part runs off the edge of the picture
    overlay: bytes  # a PNG image of the picture with the part's outline drawn on top


def read_picture(data: bytes, file_format: str, path: Path) -> TracedPicture:
    """Trace the shapes in a picture file's bytes. Raise DrawingError if the largest is too small or is an open line.

    If the largest shape is a frame round another, only its inside is traced. If it is a thin closed line, the area
    within the middle of that line is taken. Of an animation or a TIFF file with several pages, the first
    picture is read. `path` is used only in messages.
    """
    image, downscale_factor, dpi = _open_image(data, file_format, path)
    pixels = np.asarray(image, dtype=np.float32) / 255
    areas, description = _trace_areas(pixels, np.ones(pixels.shape[:2], dtype=bool), path)
    if (inside_frame := _inside_of_frame(areas, pixels.shape[:2])) is not None:
        areas, description = _trace_areas(pixels, inside_frame, path)
        description += ", inside a frame or on a sheet"
    if (outline := _centerline_polygon(areas.polygons[0])) is not None:
        # In a line drawing, the shapes inside the outline are its holes.
        others = [_centerline_polygon(polygon) or polygon for polygon in areas.polygons[1:]]
        holes = shapely.union_all([without_holes(polygon) for polygon in others if outline.contains(polygon)])
        areas = FilledAreas(
            [polygons_in(outline - holes)[0], *(polygon for polygon in others if not outline.contains(polygon))]
        )
        description = f"the middle of the line round {description}"
    part = without_holes(areas.polygons[0])
    left, bottom, right, top = part.bounds
    if min(right - left, top - bottom) < _MIN_SHAPE_PIXELS:
        raise DrawingError(
            f"{path}: its largest shape is under {_MIN_SHAPE_PIXELS} pixels across; use a larger picture"
        )
    if part.area < 0.12 * part.convex_hull.area:
        raise DrawingError(f"{path}: the line that is drawn in it is not closed; close its gaps, or fill the shape")
    # The part is cropped if much of its outline runs within a pixel of the picture's edge.
    interior = shapely.box(1, 1 - image.height, image.width - 1, -1)
    is_cropped = (part.exterior - interior).length > 0.15 * min(right - left, top - bottom)
    return TracedPicture(areas, description, downscale_factor, dpi, is_cropped, _overlay(image, areas.polygons[0]))


def _open_image(data: bytes, file_format: str, path: Path) -> tuple[Image.Image, float, float | None]:
    """Decode a picture, turn it upright, convert it to RGBA, and reduce it to a size that is quick to trace.

    Return the image, the factor by which it was reduced, and the file's dots per inch, or None if it is not a scan.
    If the file's pixels are not square, the finer direction is first reduced to the resolution of the coarser one.
    """
    too_large = DrawingError(
        f"{path} has over {format_number(limits.MAX_PIXELS / 1e6, 6)} million pixels; save it smaller"
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            image: Image.Image = Image.open(io.BytesIO(data), formats=[file_format.upper()])
            if image.width * image.height > limits.MAX_PIXELS:
                raise too_large
            original_size = max(image.size)
            x_scale, y_scale = _scales_for_square_pixels(image)
            dpi = min(map(float, image.info.get("dpi", (0,))))
            # The resolution that a screenshot or a photograph states says nothing about the part's size.
            is_scan = dpi >= 140 and _EXIF_CAMERA_MODEL not in image.getexif()
            image.draft(None, (_MAX_IMAGE_SIDE, _MAX_IMAGE_SIDE))  # lets a JPEG be decoded at a smaller size
            image = ImageOps.exif_transpose(image)
            if image.mode.startswith("I"):  # 16 bits of grey
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            image = image.convert("RGBA")
            draft_factor = original_size / max(image.size)
            size = max(round(x_scale * image.width), 1), max(round(y_scale * image.height), 1)
            image = image.resize(size, Image.Resampling.LANCZOS)
            image.thumbnail((_MAX_IMAGE_SIDE, _MAX_IMAGE_SIDE), Image.Resampling.LANCZOS)
    except Image.DecompressionBombError:
        raise too_large from None
    except InputError:
        raise
    except Exception as error:  # the decoders raise errors of many kinds on a damaged file
        raise DrawingError(
            f"{path} is not a readable picture ({short_repr(error, 80)}); save it again as PNG"
        ) from None
    return image, draft_factor * max(size) / max(image.size), round(dpi) if is_scan else None


def _scales_for_square_pixels(image: Image.Image) -> tuple[float, float]:
    """Return the factors on the upright picture's width and height that give both its coarser resolution."""
    stated = image.info.get("dpi") or image.info.get("aspect") or image.info.get("jfif_density") or (1, 1)
    x_density, y_density = map(float, stated)
    if image.getexif().get(_EXIF_ORIENTATION) in (5, 6, 7, 8):  # the picture is stored on its side
        x_density, y_density = y_density, x_density
    # Resolutions that differ very little have only been rounded, and ones that differ absurdly are not meant.
    if not (x_density > 0 and y_density > 0 and 0.005 < abs(math.log(x_density / y_density)) < math.log(10)):
        return 1.0, 1.0
    return min(y_density / x_density, 1.0), min(x_density / y_density, 1.0)


def _trace_areas(pixels: Array, region: Array, path: Path) -> tuple[FilledAreas, str]:
    """Return the areas that ink covers, and a description such as "a dark shape on light".

    `pixels` has the axes (row, column, RGBA), with values from 0 to 1. `region` is a mask of the pixels to look at.
    """
    ink, description = _ink_intensity(pixels, region)
    ink = ndimage.gaussian_filter(ink * region, _BLUR_SIGMA, mode="nearest")
    if (level := _otsu_threshold(ink[region])) is None:
        raise DrawingError(
            f"{path} shows no shape that stands out from its background; use a picture with a plain background"
        )
    # The level is moved half-way between the ink just inside the edge and the paper just outside it, so that shading
    # further in does not shift the edge. Each is sampled in a band 2 to 4 pixels from the edge.
    is_ink = ink > level
    eroded = ndimage.binary_erosion(is_ink, iterations=2)
    dilated = ndimage.binary_dilation(is_ink, iterations=2)
    inner_band = eroded & ~ndimage.binary_erosion(eroded, iterations=2)
    outer_band = ndimage.binary_dilation(dilated, iterations=2) & ~dilated & region
    if inner_band.sum() > 0.2 * outer_band.sum() > 0:
        level = (float(np.percentile(ink[inner_band], 30)) + float(np.median(ink[outer_band]))) / 2
    # These are the pixels' centres, with a border of paper added so that every contour closes.
    x = np.arange(-1, ink.shape[1] + 1) + 0.5
    y = -np.arange(-1, ink.shape[0] + 1) - 0.5
    generator = contourpy.contour_generator(x, y, np.pad(ink, 1), fill_type="OuterOffset")
    points_by_area, offsets_by_area = cast(tuple[list[Array], list[Array]], generator.filled(level, np.inf))
    polygons = []
    for points, ring_offsets in zip(points_by_area, offsets_by_area, strict=True):
        if len(points) > _MIN_SHAPE_PIXELS:
            shell, *holes = np.split(points, ring_offsets[1:-1])
            polygons += polygons_in(
                shapely.make_valid(shapely.Polygon(shell, [hole for hole in holes if len(hole) > _MIN_SHAPE_PIXELS]))
            )
    if not polygons:
        raise DrawingError(f"{path} shows only specks; use a larger picture of the shape")
    return sort_by_area(polygons), description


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


def _inside_of_frame(areas: FilledAreas, image_shape: tuple[int, ...]) -> Array | None:
    """Return a (row, column) mask of the pixels inside a drawn border, or on a sheet of paper that lies on a desk.

    Return None unless the largest shape is a large quadrilateral with another shape in it that is not just a bore.
    """
    outer = without_holes(largest := areas.polygons[0])
    is_four_sided = len(outer.simplify(0.01 * outer.length).exterior.coords) <= 6
    if (
        not is_four_sided
        or outer.area < 0.95 * outer.convex_hull.area
        or outer.area < 0.3 * image_shape[0] * image_shape[1]
    ):
        return None
    contents = [shapely.Polygon(ring) for ring in largest.interiors] + [
        without_holes(polygon) for polygon in areas.polygons[1:]
    ]
    contents = [shape for shape in contents if outer.contains(shape) and 0.02 < shape.area / outer.area < 0.8]
    # With only small round shapes in it, it is a plate with its bore. A circle's perimeter² / area is 4π, about 12.6.
    if all(shape.length**2 < 13.5 * shape.area and shape.area < 0.1 * outer.area for shape in contents):
        return None
    # The sheet is the large hole in a drawn border, or else the shape itself. It is shrunk to keep clear of its edge.
    sheet = max((shapely.Polygon(ring) for ring in largest.interiors), key=lambda hole: hole.area, default=outer)
    sheet = (sheet if sheet.area > 0.8 * outer.area else outer).buffer(-0.003 * outer.length)
    mask = Image.new("1", (image_shape[1], image_shape[0]))
    ImageDraw.Draw(mask).polygon([(x, -y) for x, y in polygons_in(sheet)[0].exterior.coords], fill=1)
    return np.asarray(mask)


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


def _overlay(image: Image.Image, part: shapely.Polygon) -> bytes:
    """Return a PNG image of the picture, made paler, with the part's outline in red and its holes in blue."""
    scale = _OVERLAY_SIZE / max(image.size)
    size = max(round(scale * image.width), 1), max(round(scale * image.height), 1)
    overlay = Image.alpha_composite(Image.new("RGBA", size, "#ddd"), image.resize(size)).convert("RGB")
    overlay = Image.blend(overlay, Image.new("RGB", size, "white"), 0.35)
    for ring in (part.exterior, *part.interiors):
        line = [(scale * x, -scale * y) for x, y in ring.coords]
        ImageDraw.Draw(overlay).line(line, "#e01010" if ring == part.exterior else "#2060e0", 2)
    overlay.save(stream := io.BytesIO(), "PNG", compress_level=1)
    return stream.getvalue()
