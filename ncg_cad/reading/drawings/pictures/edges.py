"""Judging and refining the edge of a shape by the colours on its two sides.

`colors` has the axes (row, column, channel), with values from 0 to 1.
"""

import numpy as np
import shapely
from scipy import ndimage

from ncg_cad.base.numeric import Array, unit_vector
from ncg_cad.base.polylines import outer_loop, resample_loop

from .ink import BLUR_SIGMA, mask_of, shapes_above

_MIN_SHARPNESS = 0.65  # the share of a sharp edge's change of colour that lies within 2 pixels of it
_COLOR_STRIDE = 3  # the colours beside an edge vary slowly, so they are averaged on a grid of this many pixels


def has_sharp_edge(shape: shapely.Polygon, colors: Array) -> bool:
    """Return whether nearly all of a shape's outline lies on a sharp edge, which that of a soft shadow does not."""
    loop = resample_loop(outer_loop(shape), 400)
    outward = -1j * unit_vector(np.roll(loop, -1) - np.roll(loop, 1))
    within, just_outside, far_outside = (colors_at(loop + distance * outward, colors) for distance in (-2, 2, 8))
    near_change, whole_change = (np.linalg.norm(outside - within, axis=1) for outside in (just_outside, far_outside))
    return bool(np.percentile(near_change / np.maximum(whole_change, 0.03), 15) > _MIN_SHARPNESS)


def colors_at(points: Array, colors: Array) -> Array:
    """Return the colours of the pixels under complex points. A point off the picture gets the nearest pixel."""
    rows = np.clip(-points.imag, 0, colors.shape[0] - 1).astype(int)
    return colors[rows, np.clip(points.real, 0, colors.shape[1] - 1).astype(int)]


def snap_to_edges(shape: shapely.Polygon, colors: Array, reach: float) -> shapely.Polygon:
    """Move a shape's outline and holes by up to about `reach` pixels, onto the edges in the picture.

    This is alpha matting: each pixel near the edge is taken as a mixture of the nearby colours of the part and of the
    background, and the edge is put where their shares are equal. Uneven light and colours then do not shift it.
    """
    left, bottom, right, top = shape.bounds
    margin = 8 * reach
    first_row, first_column = int(max(-top - margin, 0)), int(max(left - margin, 0))
    colors = colors[first_row : int(margin - bottom), first_column : int(right + margin)]
    colors = ndimage.gaussian_filter(colors, (BLUR_SIGMA, BLUR_SIGMA, 0))
    corner = np.array([first_column, -first_row])
    coverage = mask_of(shapely.transform(shape, lambda points: points - corner), colors.shape).astype(np.float32)
    for _ in range(2):
        blurred = ndimage.gaussian_filter((coverage > 0.5).astype(np.float32), reach / 2)
        rows, columns = np.nonzero((blurred > 0.02) & (blurred < 0.98))
        part, background = (
            _local_mean(colors, side, 3 * reach)[rows // _COLOR_STRIDE, columns // _COLOR_STRIDE]
            for side in (blurred > 0.9, blurred < 0.1)
        )
        contrast = part - background
        # Where there is hardly any contrast, this weight keeps the edge where it was.
        old_weight = 1e-4
        mixture = ((colors[rows, columns] - background) * contrast).sum(axis=1) + old_weight * blurred[rows, columns]
        coverage = blurred
        coverage[rows, columns] = mixture / ((contrast**2).sum(axis=1) + old_weight)
    snapped = shapes_above(coverage, 0.5)
    return shapely.transform(snapped[0], lambda points: points + corner) if snapped else shape


def _local_mean(colors: Array, mask: Array, radius: float) -> Array:
    """Return the mean colour of the masked pixels within about `radius` of each point of the coarse grid."""
    weights = mask[::_COLOR_STRIDE, ::_COLOR_STRIDE, None].astype(np.float32)
    weighted = np.dstack([colors[::_COLOR_STRIDE, ::_COLOR_STRIDE] * weights, weights])
    sums = ndimage.gaussian_filter(weighted, (radius / _COLOR_STRIDE, radius / _COLOR_STRIDE, 0))
    return sums[..., :-1] / np.maximum(sums[..., -1:], 1e-9)
