"""Reading the part's outline from a picture file. The part is looked for in a small copy, and traced at full size."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from PIL import Image

from ncg_cad.base.errors import DrawingError, errors_prefixed_with
from ncg_cad.base.numeric import Array
from ncg_cad.reading.drawings.areas import FilledAreas, without_holes

from .decoding import open_image
from .edges import snap_to_edges
from .ink import MIN_SHAPE_PIXELS, mask_of
from .search import Candidate, find_candidates, plain_candidates
from .surroundings import look_past_surroundings

_SEARCH_SIDE = 900  # the longer side, in pixels, of the copy in which the part is looked for
_PIXEL_NOISE = 0.6  # how far a traced edge may stray, in pixels
_MIN_FLAT_FRACTION = 0.75  # in artwork, this fraction of the part's pixels have exactly the same colour


class TracedPicture(NamedTuple):
    """The shapes that were traced in a picture."""

    areas: FilledAreas  # in pixels of the picture as it was traced, which may have been reduced
    description: str  # what was taken, as the report words it: "a dark shape on light"
    noise: float  # how far the part's edge may stray, in those pixels
    downscale_factor: float  # the size of a traced pixel, in the file's pixels
    dots_per_inch: float | None  # the file's resolution if it seems to be a scan, or else None
    is_cropped: bool  # whether the part runs off the edge of the picture
    is_photograph: bool  # whether it shows a real part, and not flat artwork
    small_copy: Image.Image  # the picture as it was searched
    width: int  # of the picture as it was traced, in pixels


def read_picture(data: bytes, file_format: str, path: Path, part_number: int | None, has_teeth: bool) -> TracedPicture:
    """Trace the shapes in a picture file's bytes. Raise DrawingError if the part is too small or is an open line.

    `part_number` is the user's choice among the shapes, and `has_teeth` says that the part is a finished gear. Of an
    animation or a TIFF file with several pages, the first picture is read. `path` is used only in messages.
    """
    image, downscale_factor, dpi = open_image(data, file_format, path)
    small_copy = image.copy()
    small_copy.thumbnail((_SEARCH_SIDE, _SEARCH_SIDE), Image.Resampling.BILINEAR)
    scale = image.width / small_copy.width
    small_pixels = _pixels(small_copy)
    candidates, rival_index = find_candidates(look_past_surroundings(small_pixels), _colors(small_pixels), has_teeth)
    if not candidates and scale > 1:  # a hairline may show only at full size
        scale, candidates = 1, plain_candidates(look_past_surroundings(_pixels(image)))
    if not candidates:
        raise DrawingError(
            f"{path} shows no shape that stands out from its background; use a picture with a plain background"
        )
    with errors_prefixed_with(path):
        areas = FilledAreas.choose([candidate.shape for candidate in candidates], part_number, rival_index)
    chosen = candidates[areas.chosen_index]
    is_photograph = not _is_artwork(chosen, small_pixels)
    areas = areas.scaled_by(scale)
    if chosen.tracing == "rough" or (has_teeth and is_photograph and chosen.tracing == "plain"):
        areas = areas.with_part(snap_to_edges(areas.part, _colors(_pixels(image)), reach=1.5 + 1.2 * scale))
    elif chosen.tracing == "plain" and scale > 1:
        areas = areas.with_part(_traced_at_full_size(areas.part, image))

    part = without_holes(areas.part)
    left, bottom, right, top = part.bounds
    if min(right - left, top - bottom) < MIN_SHAPE_PIXELS:
        raise DrawingError(f"{path}: its shape is under {MIN_SHAPE_PIXELS} pixels across; use a larger picture")
    if part.area < 0.12 * part.convex_hull.area:
        raise DrawingError(f"{path}: the line that is drawn in it is not closed; close its gaps, or fill the shape")
    # The part is cropped if much of its outline runs within a pixel of the picture's edge.
    interior = shapely.box(1, 1 - image.height, image.width - 1, -1)
    is_cropped = (part.exterior - interior).length > 0.15 * min(right - left, top - bottom)
    # An edge that was pieced together in the small copy is less exact.
    noise = _PIXEL_NOISE * (2 * scale if chosen.tracing == "final" else 1)
    return TracedPicture(
        areas,
        chosen.description,
        noise,
        downscale_factor,
        dpi,
        bool(is_cropped),
        is_photograph,
        small_copy,
        image.width,
    )


def _pixels(image: Image.Image) -> Array:
    """Return an RGBA image's values from 0 to 1, with the axes (row, column, channel)."""
    return np.asarray(image, dtype=np.float32) / 255


def _colors(pixels: Array) -> Array:
    """Return the channels in which edges show: the colours, or those times the opacity together with the opacity."""
    color, opacity = pixels[..., :3], pixels[..., 3:]
    return color if opacity.min() == 1 else np.dstack([color * opacity, opacity])


def _is_artwork(candidate: Candidate, pixels: Array) -> bool:
    """Return whether a shape is a drawn line, or is filled with one flat colour."""
    if candidate.is_line:
        return True
    inside = pixels[mask_of(candidate.shape, pixels.shape)][::5]
    is_flat = np.abs(inside - np.median(inside, axis=0)).max(axis=-1) < 0.005
    return bool(is_flat.mean() >= _MIN_FLAT_FRACTION)


def _traced_at_full_size(rough_shape: shapely.Polygon, image: Image.Image) -> shapely.Polygon:
    """Return the shape in the whole picture that matches one found in the small copy, or that one if none does."""
    hull = rough_shape.convex_hull
    shapes = (candidate.shape for candidate in plain_candidates(look_past_surroundings(_pixels(image))))
    return next((shape for shape in shapes if (shape.convex_hull ^ hull).area < 0.1 * hull.area), rough_shape)
