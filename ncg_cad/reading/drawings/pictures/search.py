"""Listing the shapes in a picture that could be the part, with the likeliest first.

One threshold, as in `ink`, serves for a plain picture. Any other reading must earn its place: by freeing the shape from
ruled lines, by adding a second colour whose edge is as sharp, or by showing more regular teeth.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import shapely
import shapely.affinity
from scipy import ndimage

from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import bounding_size, outer_loop, polygons_in, resample_loop
from ncg_cad.reading.drawings.areas import first_rival, without_holes
from ncg_cad.reading.drawings.tooth_detection import MIN_TOOTH_LIKENESS, tooth_likeness

from .edges import colors_at, has_sharp_edge
from .ink import BLUR_SIGMA, Ink, fill_drawn_line, find_ink, shapes_above
from .ruled_lines import free_from_ruled_lines
from .surroundings import Scene, cores_between_necks

_THRESHOLD_FRACTIONS = (0.07, 0.12, 0.2, 0.3, 0.42, 0.56, 0.72)  # of the range of an intensity
_MIN_CONTOUR_POINTS = 60  # shorter contours are not worth tracing
# Before each of the `_intensities`, the search ends if it has found teeth that are this regular.
_ENOUGH_TOOTH_LIKENESS = (0.98, 0.98, 0.92, 0.92, 0.92)
_MIN_INNER_LIKENESS = 0.93  # that of a second gear on the same shaft; a reflection on the first has less
_MAX_TOUCHING_LIKENESS = 0.9  # a shape with more regular teeth is taken to touch nothing
_MAX_LINE_WIDTH = 5  # in pixels
_MIN_CONTRAST = 0.04  # an intensity with a smaller range shows only noise
_FRINGE = 2  # the most pixels by which a low threshold widens a dark shape
_MAX_CANDIDATES = 4  # the most shapes that are examined at each threshold


class Candidate(NamedTuple):
    """A shape that could be the part, in pixels."""

    shape: shapely.Polygon
    description: str  # as the report words it
    # "plain": by the scene's one threshold. "rough": by another, which leaves its edge to be refined. "final": neither.
    tracing: Literal["plain", "rough", "final"] = "plain"
    is_line: bool = False  # whether it is the area within a drawn line


class Candidates(NamedTuple):
    """The shapes that could be the part, with the likeliest first."""

    ranked: list[Candidate]
    rival_index: int | None  # another that may well be the one meant


def plain_candidates(scene: Scene) -> list[Candidate]:
    """Return the shapes that the scene's one threshold gives, the largest first."""
    ink = scene.ink
    description = ink.description + ", inside a frame or on a sheet" * scene.is_in_frame
    if ink.shapes and (filled := fill_drawn_line(ink.shapes)):
        first = Candidate(filled[0], f"the middle of the line round {description}", is_line=True)
        return [first, *(Candidate(shape, description) for shape in filled[1:])]
    return [Candidate(shape, description) for shape in ink.shapes]


def find_candidates(scene: Scene, colors: Array, has_teeth: bool) -> Candidates:
    """Return the shapes in a scene. With `has_teeth`, those that look like gears come first."""
    plain = plain_candidates(scene)
    set_aside = [Candidate(shape, "a straight-sided shape", "final") for shape in scene.set_aside]
    if has_teeth and (gears := _gears(scene, plain, colors)):
        others = [candidate for candidate in plain if not any(_overlap(candidate.shape, gear.shape) for gear in gears)]
        return Candidates([*gears, *others, *set_aside], 1 if len(gears) > 1 else None)
    # A drawn line has lost its branches already, so the plain reading may be as good.
    if (freed := free_from_ruled_lines(scene.ink)) and not (plain and _is_same_outline(plain[0].shape, freed.shape)):
        lines = "on graph paper" if freed.is_on_grid else "without the ruled lines that cross it"
        first = Candidate(freed.shape, f"a shape {lines}", "final")
        return Candidates([first, *plain, *set_aside], None if freed.is_on_grid else 1)
    if plain and (whole := _with_second_color(plain[0].shape, scene.ink, colors)):
        return Candidates([Candidate(whole, "a shape in several colours", "final"), *plain, *set_aside], 1)
    return Candidates([*plain, *set_aside], first_rival([candidate.shape for candidate in plain]) if plain else None)


def _is_same_outline(first: shapely.Polygon, second: shapely.Polygon) -> bool:
    return bool(without_holes(second).buffer(_FRINGE + 1).contains(first.exterior))


def _overlap(first: shapely.Polygon, second: shapely.Polygon) -> bool:
    """Return whether two shapes are readings of one thing, or one lies within the other."""
    first, second = first.convex_hull, second.convex_hull
    return bool((first & second).area > 0.6 * min(first.area, second.area))


def _with_second_color(part: shapely.Polygon, ink: Ink, colors: Array) -> shapely.Polygon | None:
    """Return the part together with an area of a paler colour that adjoins it, or None if there is no such area.

    A shadow does not count, since it is either soft or narrow. Nor does a pale field that lies all round the part.
    """
    outline = without_holes(part)
    size = bounding_size(outer_loop(outline))
    darkest = float(ink.intensity.max())
    for fraction in _THRESHOLD_FRACTIONS[:4]:
        shapes = shapes_above(ink.intensity, max(fraction * darkest, 0.025), _MIN_CONTOUR_POINTS)[:_MAX_CANDIDATES]
        for shape in shapes:
            whole = without_holes(shape)
            if whole.area < 1.08 * outline.area or (outline - whole).area > 0.02 * outline.area:
                continue
            shares_edge = (outline.exterior - whole.buffer(-3)).length > 0.1 * outline.length
            pale_cores = polygons_in((whole - outline).buffer(-0.05 * size))
            if shares_edge and pale_cores and has_sharp_edge(whole, colors):
                pale_intensity = min(
                    float(np.median(colors_at(outer_loop(core), ink.intensity))) for core in pale_cores
                )
                return _joined(part, shapes_above(ink.intensity, pale_intensity / 2), whole)
    return None


def _joined(dark: shapely.Polygon, pale_shapes: list[shapely.Polygon], whole: shapely.Polygon) -> shapely.Polygon:
    """Return a dark shape united with what a lower threshold adds to it, without the fringe that this puts round it."""
    added = (shapely.union_all(pale_shapes) & whole.buffer(_FRINGE)) - dark
    united = dark | added.buffer(-_FRINGE).buffer(_FRINGE, join_style="mitre")
    return polygons_in(united.buffer(2 * _FRINGE).buffer(-2 * _FRINGE))[0]


def _gears(scene: Scene, plain: list[Candidate], colors: Array) -> list[Candidate]:
    """Return the reading with the most regular teeth of each gear in a scene, the largest gear first."""
    rated = [
        (tooth_likeness(outer_loop(candidate.shape)), candidate)
        for candidate in plain[: 3 * _MAX_CANDIDATES]
        if candidate.shape.exterior.length > 2 * _MIN_CONTOUR_POINTS
    ]
    intensities = _intensities(scene.ink, colors)
    for enough in _ENOUGH_TOOTH_LIKENESS:
        if max((likeness for likeness, _ in rated), default=0) > enough:
            break
        intensity = next(intensities)
        low, high = np.percentile(intensity[scene.ink.region][::7], [2, 99.5])
        for fraction in _THRESHOLD_FRACTIONS if high - low > _MIN_CONTRAST else ():
            shapes = shapes_above(
                intensity * scene.ink.region, low + fraction * (high - low) + 1e-3, _MIN_CONTOUR_POINTS
            )
            rated += [
                (tooth_likeness(outer_loop(shape)), Candidate(shape, "the shape that has teeth", "rough"))
                for shape in shapes[:_MAX_CANDIDATES]
                if shape.exterior.length > 2 * _MIN_CONTOUR_POINTS and not _is_hole(shape, scene.ink)
            ]
    best_likeness, best = max(rated, key=lambda entry: entry[0], default=(0, None))
    for whole in dict.fromkeys(candidate.shape for candidate in (*plain[:1], best) if candidate):
        pieces = [
            (likeness, Candidate(piece, "a shape that touches another", "final"))
            for piece in (_touching_shapes(whole) if best_likeness < _MAX_TOUCHING_LIKENESS else ())
            if (likeness := tooth_likeness(outer_loop(piece))) > max(best_likeness, MIN_TOOTH_LIKENESS)
        ]
        if pieces:  # they are better gears than any reading of the whole
            rated = [entry for entry in rated if not _overlap(entry[1].shape, whole)] + pieces
            break
    gears: list[Candidate] = []
    for likeness, candidate in sorted(rated, key=lambda entry: -entry[0]):
        if likeness < max(MIN_TOOTH_LIKENESS, 0.75 * max(likeness for likeness, _ in rated)):
            break
        is_reflection = likeness < _MIN_INNER_LIKENESS and any(_overlap(candidate.shape, gear.shape) for gear in gears)
        if not is_reflection and not any(_is_same_gear(candidate.shape, gear.shape) for gear in gears):
            gears.append(candidate)
    return sorted(gears, key=lambda gear: -gear.shape.convex_hull.area)


def _touching_shapes(shape: shapely.Polygon) -> Iterator[shapely.Polygon]:
    """Yield the separate things that may make up one shape, such as two gears in mesh."""
    for cores in cores_between_necks(shape):
        for core in cores:
            others = shapely.union_all([other for other in cores if other is not core]).buffer(_FRINGE)
            yield from [piece for piece in polygons_in(shape - others) if piece.intersects(core)][:1]


def _is_same_gear(first: shapely.Polygon, second: shapely.Polygon) -> bool:
    """Return whether two shapes are readings of one gear, and not two gears side by side or on one shaft."""
    smaller, larger = sorted((first.convex_hull.area, second.convex_hull.area))
    return _overlap(first, second) and smaller > 0.6 * larger


def _intensities(ink: Ink, colors: Array) -> Iterator[Array]:
    """Yield the intensities in which a gear is looked for."""
    yield ink.intensity
    # A shadow changes the brightness of the paper, but not its hue.
    hue = colors[..., :3] / (colors[..., :3].sum(axis=-1, keepdims=True) + 0.1)
    hue_change = np.abs(hue - np.median(hue[::8, ::8][ink.region[::8, ::8]], axis=0)).sum(axis=-1)
    yield ndimage.gaussian_filter(hue_change, 1.5 * BLUR_SIGMA)
    # This leaves out thin lines, such as those of graph paper or a cutting mat.
    window = (_MAX_LINE_WIDTH, _MAX_LINE_WIDTH, 1)
    without_lines = ndimage.grey_opening(ndimage.grey_closing(colors[..., :3], window), window)
    yield find_ink(np.dstack([without_lines, np.ones_like(hue_change)]), ink.region).intensity
    # These two do not rely on the paper's colour.
    brightness = ndimage.gaussian_filter(colors[..., :3].mean(axis=-1), BLUR_SIGMA)
    yield 1 - brightness
    yield brightness


def _is_hole(shape: shapely.Polygon, ink: Ink) -> bool:
    """Return whether a shape is paper that is surrounded by ink, as the inside of a ring gear is."""
    hull = shape.convex_hull
    inside, outside = (
        np.median(colors_at(resample_loop(outer_loop(shapely.affinity.scale(hull, scale, scale)), 100), ink.intensity))
        for scale in (0.7, 1.05)
    )
    return bool(inside < 0.25 * outside)
