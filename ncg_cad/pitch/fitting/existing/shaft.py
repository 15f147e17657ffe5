"""Finding an existing gear's shaft from its teeth, and its bore among the holes that are drawn in it.

The shaft of a round gear is in its middle, and that of a non-circular gear is in its middle or at a focus. The bore is
the hole that lies there, whatever its shape. A hole elsewhere is the bore only if nothing else could be.
"""

from typing import Literal, NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, unit_vector
from ncg_cad.base.polylines import (
    bounding_size,
    centroid,
    close_loop,
    polygon_corners,
    polyline_length,
    resample_loop,
    to_polygon,
)
from ncg_cad.pitch.fitting.outline_to_polar import polar_loop
from ncg_cad.reading.drawings.areas import fit_circle
from ncg_cad.reading.drawings.drawing import Drawing

from .involute_fit import InvoluteGearModel

_MAX_HOLES = 60  # only so many of the largest holes are examined
# In pitch radii: how far off the middle the bore of a tall hub may appear in a photograph, and how far without the
# user being told. Flat artwork is allowed only the latter.
_MAX_PARALLAX = 0.13
_SLIGHT_PARALLAX = 0.035
_MAX_ECCENTRICITY = 0.75  # in pitch radii; no gear runs on a shaft that is further off its middle
_FACETING = 0.02  # in bore radii: how far off a bore's centre may seem because it is drawn as a polygon
_MIN_SOLIDITY = 0.7  # of its convex hull's area; a hole that fills less is a glint or a window, and no bore


class Bore(NamedTuple):
    """A hole that may take the shaft, in mm in the drawing's frame."""

    center: complex
    radius: float  # of its round part, or else of its inscribed circle
    loop: Array  # its edge, as drawn
    shape: Literal["round", "polygon", "other"]  # "round" allows for a flat or a keyway, and a polygon is regular


class Shaft(NamedTuple):
    position: complex  # in the drawing's frame
    bore: Bore | None
    doubt: str = ""  # if the position is a guess, why: the start of a sentence that goes on "the place of the shaft"


def find_shaft(drawing: Drawing, model: InvoluteGearModel, center: complex, noise: float) -> Shaft:
    """Return the likeliest shaft of a gear whose `model` has its origin at `center`.

    `noise` is how far the drawn points may be off, in mm.
    """
    holes = [
        hole
        for hole in drawing.holes[:_MAX_HOLES]
        if 8 * noise < bounding_size(hole) < 0.95 * bounding_size(drawing.loop)
    ]
    if not model.harmonics:
        return _shaft_of_round_gear(drawing, holes, model, center, noise)
    foci = _foci(model, center, noise)
    likely_shafts = np.array([center, *foci])
    bores = [bore for hole in holes if (bore := _as_bore(hole, noise))]
    is_at_likely_shaft = [np.abs(bore.center - likely_shafts).min() < bore.radius for bore in bores]
    lone_bores = _lone_bores(bores, least_pattern=3)
    bores = [
        bore
        for bore, is_likely in zip(bores, is_at_likely_shaft, strict=True)
        if is_likely or any(bore is lone for lone in lone_bores)
    ]
    # Of two bores that are as near, such as a hub and its bore, the smaller is taken.
    step = 0.5 * model.module
    if bores:
        bore = min(bores, key=lambda bore: (round(np.abs(bore.center - likely_shafts).min() / step), bore.radius))
        return Shaft(bore.center, bore)
    no_bore = "no bore is drawn to fix"
    if foci:
        return Shaft(foci[0], None, no_bore)
    middle = center + centroid(polar_loop(model.radius, 720))
    return Shaft(middle, None, "" if _repeats(model, noise) else no_bore)


def bore_at(drawing: Drawing, position: complex, reach: float, noise: float) -> Bore | None:
    """Return the smallest bore whose centre is within `reach` of a position that the user gave for the shaft."""
    holes = (hole for hole in drawing.holes[:_MAX_HOLES][::-1] if bounding_size(hole) > 8 * noise)
    bores = (_as_bore(hole, noise) for hole in holes)
    return next((bore for bore in bores if bore and abs(bore.center - position) < reach), None)


def _shaft_of_round_gear(
    drawing: Drawing, holes: list[Array], model: InvoluteGearModel, center: complex, noise: float
) -> Shaft:
    """Return the gear's middle, unless it is an eccentric gear: one with no hole there, and a lone bore elsewhere."""
    radius = model.module * model.teeth / 2
    bores = [bore for hole in holes if (bore := _as_bore(hole, noise))]
    for bore in bores[::-1]:  # the smallest comes first, since a hub or a dish may be drawn round it
        if concentric := _concentric_bore(bore, center, 2 * noise + 1e-3 * model.module):
            return Shaft(center, concentric)
        offset = abs(bore.center - center) / radius
        if drawing.noise and offset < _SLIGHT_PARALLAX:
            return Shaft(center, bore)
        if drawing.is_photograph and offset < _MAX_PARALLAX and bore.shape != "other":
            return Shaft(center, bore, "the bore appears off the middle, as parallax can make it, and does not fix")
    lone_bores = [
        bore for bore in _lone_bores(bores, least_pattern=2) if abs(bore.center - center) < _MAX_ECCENTRICITY * radius
    ]
    if drawing.is_photograph:  # Glints look like holes too, so a bore must be much larger than any other hole.
        least_size = max([*map(bounding_size, holes[1:2]), 0.5 * model.module]) * 2
        lone_bores = [bore for bore in lone_bores if 2 * bore.radius > least_size]
    if not lone_bores:
        return Shaft(center, None)
    bore = min(lone_bores, key=lambda bore: (round(abs(bore.center - center) / (0.5 * model.module)), bore.radius))
    doubt = (
        "the only hole in the picture is far off the gear's middle, and may not show" if drawing.is_photograph else ""
    )
    return Shaft(bore.center, bore, doubt)


def _concentric_bore(bore: Bore, center: complex, tolerance: float) -> Bore | None:
    """Return a bore with its centre at the gear's, or None unless its outline or a good part of it lies round that."""
    tolerance += _FACETING * bore.radius
    if abs(bore.center - center) < tolerance and bore.shape != "other":
        return bore
    if not shapely.contains_xy(to_polygon(bore.loop), center.real, center.imag):
        return None
    # The round part of a bore with several flats or keyways is where most points have the same distance.
    radii = np.abs(resample_loop(bore.loop, 360) - center)
    is_alike = np.abs(radii - radii[:, None]) < 0.004 * bore.radius + (tolerance - _FACETING * bore.radius) / 4
    round_part = radii[is_alike[is_alike.sum(axis=1).argmax()]]
    if len(round_part) > 0.25 * len(radii) and bore.shape == "other":
        return Bore(center, float(np.median(round_part)), bore.loop, "other")
    if abs(centroid(bore.loop) - center) < 2 * tolerance:
        radius = np.median(round_part) if len(round_part) > 0.25 * len(radii) else radii.min()
        return Bore(center, float(radius), bore.loop, "other")
    return None


def _lone_bores(bores: list[Bore], least_pattern: int) -> list[Bore]:
    """Return the regular bores that are not among so many of one size, as lightening holes and bolt holes are."""
    radii = np.array([bore.radius for bore in bores])
    return [
        bore
        for bore in bores
        if bore.shape != "other" and (np.abs(radii / bore.radius - 1) < 0.05).sum() < least_pattern
    ]


def _as_bore(hole: Array, noise: float) -> Bore | None:
    """Return a hole as a bore, or None if it is too ragged or too slender to be one."""
    if circle := fit_circle(hole, noise):
        center, radius = circle
        # A faceted bore has its corners on the circle that was meant.
        corner_radii = np.abs(polygon_corners(hole) - center)
        corner_radii = corner_radii[np.abs(corner_radii / radius - 1) < _FACETING]
        is_faceted = not noise and len(corner_radii) >= 8
        return Bore(center, float(np.percentile(corner_radii, 75)) if is_faceted else radius, hole, "round")
    polygon = to_polygon(hole)
    center = centroid(hole)
    inradius = float(np.abs(resample_loop(hole, 360) - center).min())
    # A regular polygon's area is half its perimeter times its inradius, and over 3.3 r² if it has up to 8 sides.
    is_tangential = abs(inradius * polyline_length(close_loop(hole)) / 2 / polygon.area - 1) < 0.03
    if is_tangential and polygon.area > 3.3 * inradius**2:
        return Bore(center, inradius, hole, "polygon")
    is_compact = polygon.area > _MIN_SOLIDITY * polygon.convex_hull.area and inradius > 0.15 * bounding_size(hole)
    return Bore(center, inradius, hole, "other") if is_compact else None


def _foci(model: InvoluteGearModel, center: complex, noise: float) -> list[complex]:
    """Return the two foci in the drawing's frame, if the pitch curve is an ellipse and not a circle; or else none."""
    curve = polar_loop(model.radius, 720)
    middle = centroid(curve)
    # About its centre, an ellipse has 1/r² = mean + cos_term·cos 2θ + sin_term·sin 2θ. Its semi-axes are
    # 1/√(mean ∓ amplitude).
    basis = np.column_stack(
        [np.ones(720), (unit_vector(curve - middle) ** 2).real, (unit_vector(curve - middle) ** 2).imag]
    )
    mean, cos_term, sin_term = coefficients = np.linalg.lstsq(basis, np.abs(curve - middle) ** -2.0)[0]
    max_residual = np.abs((basis @ coefficients) ** -0.5 - np.abs(curve - middle)).max()
    amplitude = abs(complex(cos_term, sin_term))
    tolerance = max(noise, 2e-3 * model.module)
    if max_residual > tolerance or (mean - amplitude) ** -0.5 - (mean + amplitude) ** -0.5 < 4 * tolerance:
        return []
    # The complex root has the length √(a² - b²), and halves the angle 2θ of the major axis.
    focus_offset = np.sqrt((1 / (mean - amplitude) - 1 / (mean + amplitude)) * -complex(cos_term, sin_term) / amplitude)
    return [center + middle + side * focus_offset for side in (-1, 1)]


def _repeats(model: InvoluteGearModel, noise: float) -> bool:
    """Return whether the pitch curve has rotational symmetry, so that its shaft can only be in its middle."""
    # Each harmonic moves the radius by about this many mm. The curve repeats if those that matter share a divisor.
    coefficients = model.fourier_coefficients
    amplitudes = np.abs(coefficients[1:].reshape(2, -1)).max(axis=0) / coefficients[0] ** 2
    return bool(np.gcd.reduce(np.flatnonzero(amplitudes > max(noise, 2e-3 * model.module)) + 1) != 1)
