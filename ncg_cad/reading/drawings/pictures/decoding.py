"""Decoding a picture file into upright, square pixels."""

import io
import math
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError, InputError, short_repr
from ncg_cad.base.formatting import format_number

_MAX_IMAGE_SIDE = 2000  # a picture with more pixels along a side is reduced to this before it is traced
_EXIF_ORIENTATION = 0x0112  # the EXIF tag that says how the picture must be turned to stand upright
_EXIF_CAMERA_MODEL = 0x0110  # the EXIF tag for a camera's model, which marks a picture as a photograph


def open_image(data: bytes, file_format: str, path: Path) -> tuple[Image.Image, float, float | None]:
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
            f"{path} is not a readable picture ({short_repr(str(error), 80)}); save it again as PNG"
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
