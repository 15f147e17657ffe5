"""Pictures of known shapes, as users would bring them."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter


def mask(loops, size=600, span=120.0, line=0.0, sharp=False):
    """Return each pixel's coverage, from 0 to 1, in a picture that is `span` mm wide.

    The first loop is filled, or drawn as a line. The others are holes.
    """
    fine = 1 if sharp else 4
    image = Image.new("L", (fine * size,) * 2)
    for k, loop in enumerate(loops):
        points = (np.conj(loop) / span + 0.5 + 0.5j) * fine * size - (0.5 + 0.5j)
        path = [(p.real, p.imag) for p in (*points, *points[:2])]
        if line:
            ImageDraw.Draw(image).line(path, 255, round(line * fine), joint="curve")
        else:
            ImageDraw.Draw(image).polygon([(round(x), round(y)) for x, y in path], 0 if k else 255)
    return np.asarray(image.reduce(fine)) / 255


def painted(coverage, ink=(0, 0, 0), paper=(255, 255, 255)):
    return Image.fromarray((coverage[..., None] * ink + (1 - coverage[..., None]) * paper).round().astype(np.uint8))


def clear(coverage):
    return Image.fromarray(np.dstack([*np.full((3, *coverage.shape), 255), 255 * coverage]).astype(np.uint8))


def photograph(coverage, ink=(70, 60, 50)):
    """Return a picture that is unevenly lit, with a soft shadow, a little blur and noise."""
    y, x = np.indices(coverage.shape) / len(coverage)
    shadow = Image.fromarray((255 * np.roll(coverage, (5, 4), (0, 1))).astype(np.uint8)).filter(
        ImageFilter.GaussianBlur(5)
    )
    paper = (1 - 0.2 * np.asarray(shadow) / 255)[..., None] * (235, 228, 215)
    light = 1 - 0.25 * x - 0.3 * (y - 0.4) ** 2
    seen = (coverage[..., None] * ink + (1 - coverage[..., None]) * paper) * light[..., None]
    noisy = seen + np.random.default_rng(0).normal(0, 4, seen.shape)
    return Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).filter(ImageFilter.GaussianBlur(0.7))
