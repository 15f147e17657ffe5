"""The shape in a PNG or JPEG picture, traced between its pixels.

What is ink is what differs from the paper, which is the colour along the picture's edge. Points are in pixels, with
y up and the picture's top left corner at the origin.
"""

import io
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
from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import polygons_in

from .areas import FilledAreas, sort_by_area, without_holes

_MAX_IMAGE_SIDE = 2000  # pixels: a larger picture is reduced
_BLUR_SIGMA = 0.8  # pixels, against their steps and noise
_MIN_CONTRAST = 0.08  # of black against white
_MIN_SHAPE_PIXELS = 12  # pixels across a shape
_THIN_LINE = 0.03  # of a shape's size
_OVERLAY_SIZE = 900  # pixels along the picture that shows what was taken
_EXIF_CAMERA_MODEL = 0x0110  # the EXIF tag of its model


class TracedPicture(NamedTuple):
    areas: FilledAreas
    description: str
    downscale_factor: float  # of the file's pixels, in one of those that were traced
    dots_per_inch: float | None  # if it seems to be a scan
    is_cropped: bool
    overlay: bytes


def read_picture(data: bytes, path: Path) -> TracedPicture:
    image, step, dots = _open_image(data, path)
    pixels = np.asarray(image, dtype=np.float32) / 255
    areas, found = _trace_areas(pixels, np.ones(pixels.shape[:2], dtype=bool), path)
    if (inside := _inside_of_frame(areas, pixels.shape[:2])) is not None:
        areas, found = _trace_areas(pixels, inside, path)
        found += ", inside a frame or on a sheet"
    if (line := _centerline_polygon(areas.polygons[0])) is not None:
        inner = [_centerline_polygon(own) or own for own in areas.polygons[1:]]
        holes = shapely.union_all([without_holes(own) for own in inner if line.contains(own)])
        areas = FilledAreas([polygons_in(line - holes)[0], *(own for own in inner if not line.contains(own))])
        found = f"the middle of the line round {found}"
    part = without_holes(areas.polygons[0])
    left, bottom, right, top = part.bounds
    if min(right - left, top - bottom) < _MIN_SHAPE_PIXELS:
        raise DrawingError(
            f"{path}: its largest shape is under {_MIN_SHAPE_PIXELS} pixels across; use a larger picture"
        )
    if part.area < 0.12 * part.convex_hull.area:
        raise DrawingError(f"{path}: the line that is drawn in it is not closed; close its gaps, or fill the shape")
    frame = shapely.box(1, 1 - image.height, image.width - 1, -1)
    is_cropped = (part.exterior - frame).length > 0.15 * min(right - left, top - bottom)
    return TracedPicture(areas, found, step, dots, is_cropped, _overlay(image, areas.polygons[0]))


def _open_image(data: bytes, path: Path) -> tuple[Image.Image, float, float | None]:
    """Upright, in RGBA, and of a size that is quick to trace."""
    too_large = DrawingError(f"{path} has over {limits.MAX_PIXELS / 1e6:g} million pixels; save it smaller")
    try:
        with warnings.catch_warnings(action="ignore"):
            image: Image.Image = Image.open(io.BytesIO(data), formats=["PNG", "JPEG"])
            if image.width * image.height > limits.MAX_PIXELS:
                raise too_large
            longest = max(image.size)
            dots = float(image.info.get("dpi", (0,))[0])
            is_scan = dots >= 140 and _EXIF_CAMERA_MODEL not in image.getexif()
            image.draft(None, (_MAX_IMAGE_SIDE, _MAX_IMAGE_SIDE))
            image = ImageOps.exif_transpose(image)
            if image.mode.startswith("I"):  # 16 bits of grey
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            image = image.convert("RGBA")
            image.thumbnail((_MAX_IMAGE_SIDE, _MAX_IMAGE_SIDE), Image.Resampling.LANCZOS)
    except Image.DecompressionBombError:
        raise too_large from None
    except InputError:
        raise
    except Exception as error:  # the decoders raise errors of many kinds on a damaged file
        raise DrawingError(
            f"{path} is not a readable picture ({short_repr(error, 80)}); save it again as PNG"
        ) from None
    return image, longest / max(image.size), round(dots) if is_scan else None


def _trace_areas(pixels: Array, region: Array, path: Path) -> tuple[FilledAreas, str]:
    ink, found = _ink_intensity(pixels, region)
    ink = ndimage.gaussian_filter(ink * region, _BLUR_SIGMA, mode="nearest")
    if (level := _otsu_threshold(ink[region])) is None:
        raise DrawingError(f"{path} shows no shape that stands out from its background; use one on plain paper")
    # Half-way between the paper and the ink just inside the edge, whatever the shape has further in.
    mask = ink > level
    core = ndimage.binary_erosion(mask, iterations=2)
    margin = ndimage.binary_dilation(mask, iterations=2)
    inner = core & ~ndimage.binary_erosion(core, iterations=2)
    outer = ndimage.binary_dilation(margin, iterations=2) & ~margin & region
    if inner.sum() > 0.2 * outer.sum() > 0:
        level = (float(np.percentile(ink[inner], 30)) + float(np.median(ink[outer]))) / 2
    x = np.arange(-1, ink.shape[1] + 1) + 0.5
    y = -np.arange(-1, ink.shape[0] + 1) - 0.5
    generator = contourpy.contour_generator(x, y, np.pad(ink, 1), fill_type="OuterOffset")
    points, offsets = cast(tuple[list[Array], list[Array]], generator.filled(level, np.inf))
    polygons = []
    for own, ends in zip(points, offsets, strict=True):
        if len(own) > _MIN_SHAPE_PIXELS:
            shell, *holes = np.split(own, ends[1:-1])
            polygons += polygons_in(
                shapely.make_valid(shapely.Polygon(shell, [h for h in holes if len(h) > _MIN_SHAPE_PIXELS]))
            )
    if not polygons:
        raise DrawingError(f"{path} shows only specks; use a larger picture of the shape")
    return sort_by_area(polygons), found


def _ink_intensity(pixels: Array, region: Array) -> tuple[Array, str]:
    """From 0 on the paper to about 1 where a pixel differs from it as black does from white."""
    colour, opacity = pixels[..., :3], pixels[..., 3]
    edge = region & ~ndimage.binary_erosion(region, iterations=max(min(region.shape) // 100, 1))
    if region.all() and np.median(opacity[edge]) < 0.5:
        return opacity / max(float(opacity.max()), 1e-3), "a shape on a clear background"
    colour = colour * opacity[..., None] + (1 - opacity[..., None])
    # An icon may touch its edges, but not its corners.
    rows, columns = np.nonzero(edge)
    corners = np.argsort(-np.hypot(rows - rows.mean(), columns - columns.mean()))[: max(len(rows) // 4, 4)]
    paper = _fit_background(colour, region, np.median(colour[rows[corners], columns[corners]], axis=0))
    difference = colour - paper
    ink = np.sqrt(np.einsum("yxc,yxc->yx", difference, difference) / 3)
    is_dark = difference[ink > 0.5 * ink.max()].sum() <= 0
    if is_dark:  # in a photograph the part is as dimly lit as the paper round it
        ink = ink / np.maximum(paper.mean(axis=-1), 0.2)
    return ink, "a dark shape on light" if is_dark else "a light shape on dark"


def _fit_background(colour: Array, region: Array, guess: Array) -> Array:
    """Its colour at every pixel, as a smooth surface through those that are like it."""
    height, width = region.shape
    y = np.linspace(-1, 1, height, dtype=np.float32)
    x = np.linspace(-1, 1, width, dtype=np.float32)
    step = max(max(height, width) // 150, 1)
    rows, columns = (step * own for own in np.nonzero(region[::step, ::step]))
    terms = np.polynomial.polynomial.polyvander2d(y[rows], x[columns], [2, 2])
    seen = colour[rows, columns]
    off = np.abs(seen - guess).max(axis=1)
    is_paper = off <= min(max(0.35 * np.percentile(off, 99.5), 0.02), 0.15)
    for _ in range(5):
        weights = np.linalg.solve(
            terms[is_paper].T @ terms[is_paper] + 1e-3 * np.eye(9), terms[is_paper].T @ (seen[is_paper] - guess)
        )
        off = np.abs(seen - guess - terms @ weights).max(axis=1)
        is_paper = off <= max(4 * np.median(off[is_paper]), 0.02)
    powers = [np.vander(own, 3, increasing=True) for own in (y, x)]
    return guess + np.einsum("yi,xj,ijc->yxc", *powers, weights.reshape(3, 3, 3).astype(np.float32), optimize=True)


def _otsu_threshold(ink: Array) -> float | None:
    """That which parts the ink from the paper best, by Otsu's method; None if they do not stand apart."""
    if np.ptp(ink) < _MIN_CONTRAST:
        return None
    counts, edges = np.histogram(ink, 128)
    values = (edges[1:] + edges[:-1]) / 2
    below = np.cumsum(counts)[:-1]
    moment = np.cumsum(counts * values)[:-1]
    above = counts.sum() - below
    with np.errstate(all="ignore"):
        apart = np.nan_to_num((counts @ values - moment) / above - moment / below)
    best = int((below * above * apart**2).argmax())
    if apart[best] < max(_MIN_CONTRAST, 4 * float(ink[ink <= edges[best + 1]].std())):
        return None
    return float(moment[best] / below[best] + apart[best] / 2)


def _inside_of_frame(areas: FilledAreas, shape: tuple[int, ...]) -> Array | None:
    """The pixels within a border, or on a sheet that lies on a desk, if the largest shape is one round another."""
    outer = without_holes(first := areas.polygons[0])
    is_four_sided = len(outer.simplify(0.01 * outer.length).exterior.coords) <= 6
    if not is_four_sided or outer.area < 0.95 * outer.convex_hull.area or outer.area < 0.3 * shape[0] * shape[1]:
        return None
    within = [shapely.Polygon(ring) for ring in first.interiors] + [without_holes(own) for own in areas.polygons[1:]]
    within = [own for own in within if outer.contains(own) and 0.02 < own.area / outer.area < 0.8]
    if all(own.length**2 < 13.5 * own.area and own.area < 0.1 * outer.area for own in within):  # a plate with its bore
        return None
    sheet = max((shapely.Polygon(ring) for ring in first.interiors), key=lambda own: own.area, default=outer)
    sheet = (sheet if sheet.area > 0.8 * outer.area else outer).buffer(-0.003 * outer.length)
    mask = Image.new("1", (shape[1], shape[0]))
    ImageDraw.Draw(mask).polygon([(x, -y) for x, y in polygons_in(sheet)[0].exterior.coords], fill=1)
    return np.asarray(mask)


def _centerline_polygon(ink: shapely.Polygon) -> shapely.Polygon | None:
    """What it encloses, if the ink is a thin line. Lines that branch off it are left out."""
    whole = without_holes(ink)
    width = 2 * ink.area / ink.length
    if ink.area > 0.35 * whole.area or width > 2 * _THIN_LINE * np.sqrt(whole.area) or not ink.interiors:
        return None
    if ink.area > 0.2 * whole.area and ink.buffer(-0.8 * width).area > 0.002 * ink.area:  # a rim with its spokes
        return None
    inside = polygons_in(whole.buffer(-0.8 * width).buffer(0.3 * width, join_style="mitre"))
    return without_holes(inside[0]) if inside else None


def _overlay(image: Image.Image, taken: shapely.Polygon) -> bytes:
    """The picture, paled, with what was taken from it in red."""
    scale = _OVERLAY_SIZE / max(image.size)
    size = max(round(scale * image.width), 1), max(round(scale * image.height), 1)
    shown = Image.alpha_composite(Image.new("RGBA", size, "#ddd"), image.resize(size)).convert("RGB")
    shown = Image.blend(shown, Image.new("RGB", size, "white"), 0.35)
    for ring in (taken.exterior, *taken.interiors):
        line = [(scale * x, -scale * y) for x, y in ring.coords]
        ImageDraw.Draw(shown).line(line, "#e01010" if ring == taken.exterior else "#2060e0", 2)
    shown.save(stream := io.BytesIO(), "PNG", compress_level=1)
    return stream.getvalue()
