"""Choosing the module and the pressure angle that a measured gear was most likely made with.

A gear's flanks fix only its base circle, r·cos α, so a range of pitch circles fits them. The tips and the thickness of
the teeth are weaker evidence, since teeth may be stub or shifted. Bayes's rule weighs all three against how common each
module, angle and tooth form is. Those prior weights are estimates from the ranges of stock gears.

A non-circular gear is treated as the round gear whose pitch curve has the same length.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array

_INCH = 25.4
# Sizes of teeth, as (how they are named, the values, the weight of each). ISO 54 has the first two series of modules.
_SIZE_SERIES = (
    ("module", (0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25), 10.0),
    ("module", (0.25, 0.35, 0.7, 0.75, 0.9, 1.75, 2.25, 2.75, 3.5, 4.5, 5.5, 7, 9, 11, 14, 18, 22), 3.0),
    ("module", (*np.arange(2, 61) / 20, *np.arange(9, 25) / 8, *np.arange(13, 101) / 4), 0.4),
    ("diametral pitch", (3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64), 4.0),
    ("diametral pitch", (2, 2.5, 7, 9, 11, 14, 18, 22, 26, 28, 30, 36, 38, 40, 44, 56, 72, 80, 96, 120), 1.0),
    ("circular pitch", (2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15, 20), 0.5),
)
_MODULE_RANGE = math.log(25 / 0.2)  # an odd module is equally likely anywhere in this range of its logarithm
_STANDARD_SIZE_PROBABILITY = {
    "round": 0.8,
    "non-circular": 0.4,
}  # the latter are often sized by their shafts' distance
_ANGLE_PROBABILITIES = dict.fromkeys(range(15, 36), 0.002) | {14.5: 0.12, 15: 0.01, 17.5: 0.005, 20: 0.72}
_ANGLE_PROBABILITIES |= {22.5: 0.005, 25: 0.06, 28: 0.02, 30: 0.015}  # some programs for 3D printing use 28° by default
_ODD_ANGLE_DENSITY = 0.04 / math.radians(30)  # per radian, between 10° and 40°
_TRANSVERSE_SYSTEM_PROBABILITY = 0.25  # many printed helical gears are twisted spur gears
_TIP_HEIGHT_RANGE = (0.3, 1.9)  # in modules
_THINNING = 0.05  # modules by which a tooth is usually thinner than its rack makes it, give or take about as much
_MAX_STUB_DEDENDUM = 1.25  # modules; it is usually 1, but some stub teeth are full-depth ones with shortened tips
_DEDENDUM_SPREAD = 0.02  # modules by which a dedendum may differ from its round figure
_MIN_ERROR = 1.5e-4  # as a fraction of the radius; it allows for figures that were rounded when the gear was drawn
_GRID_SIZE = 3000


class ToothSize(NamedTuple):
    name: str  # such as "diametral pitch 32"
    module: float
    weight: float


def _standard_sizes() -> Iterator[ToothSize]:
    for kind, values, weight in _SIZE_SERIES:
        for value in values:
            module = {"module": value, "diametral pitch": _INCH / value, "circular pitch": value / math.pi}[kind]
            yield ToothSize(f"{kind} {format_number(value)}{' mm' * (kind == 'circular pitch')}", module, weight)


class Helix(NamedTuple):
    """What is known of a gear's helix: its angle in radians, or else its twist as in `ToothTraces`."""

    angle: float = 0.0
    twist: float = 0.0

    def angle_for(self, pitch_diameter: Array | float) -> Array:
        """Return the helix angle in radians on a pitch circle of this diameter."""
        return self.angle + np.arctan(self.twist * np.pi * np.asarray(pitch_diameter))


class MeasuredTeeth(NamedTuple):
    """A gear's teeth in its transverse section, described by the full-depth gear that fits them. Lengths are in mm."""

    teeth: int
    module: float
    pressure_angle: float  # in radians
    tip_height: float
    thickness: float  # along the pitch curve
    edge_error: float  # how far the drawn edge may be from the true one
    slope_error: float  # how far the flanks' lean may be from the true one, in radians
    scale_error: float | None  # the fraction by which the drawing's size may be off, or None if its size is unknown
    is_round: bool
    root_depth: float  # below the pitch curve


class Estimate(NamedTuple):
    """One gear that the teeth may be."""

    module: float  # the transverse module, at the drawing's scale
    pressure_angle: float  # the transverse one, in radians
    standard_module: float | None  # the transverse module of the standard size that this is, if it is one
    is_unshifted: bool  # whether the teeth are full-depth or stub teeth without a profile shift
    name: str  # such as "module 1.5 at 20°"
    probability: float

    def is_like(self, other: "Estimate") -> bool:
        """Return whether one mate would serve for both gears."""
        first, second = (gear.standard_module or gear.module for gear in (self, other))
        return abs(first / second - 1) < 0.004 and abs(self.pressure_angle - other.pressure_angle) < math.radians(1.2)


def likeliest_gears(
    measured: MeasuredTeeth, helix: Helix, given_angle: float | None = None, given_module: float | None = None
) -> list[Estimate]:
    """Return the gears that the teeth may be, with the likeliest first. No two of them are alike.

    The transverse pressure angle in radians, or the transverse module, is given if the user knows it.
    """
    z = measured.teeth
    tip_radius = measured.module * z / 2 + measured.tip_height
    largest, smallest = (tip_radius / (z / 2 + height) for height in _TIP_HEIGHT_RANGE)
    m = np.geomspace(smallest, largest, _GRID_SIZE)
    cos_beta = np.cos(helix.angle_for(m * z))
    systems = [(cos_beta, 1.0)]
    if cos_beta.min() < 1:
        systems = [(cos_beta, 1 - _TRANSVERSE_SYSTEM_PROBABILITY), (np.ones_like(m), _TRANSVERSE_SYSTEM_PROBABILITY)]
    estimates = [
        estimate._replace(probability=estimate.probability * probability)
        for to_normal, probability in systems
        for estimate in _estimates(measured, m, to_normal, given_angle, given_module)
    ]
    total = sum(estimate.probability for estimate in estimates)
    distinct: list[Estimate] = []
    for estimate in sorted(estimates, key=lambda estimate: -estimate.probability):
        k = next((k for k, other in enumerate(distinct) if estimate.is_like(other)), len(distinct))
        if k == len(distinct):
            distinct.append(estimate._replace(probability=0))
        distinct[k] = distinct[k]._replace(probability=distinct[k].probability + estimate.probability / total)
    return sorted(distinct, key=lambda estimate: -estimate.probability)


def _estimates(
    measured: MeasuredTeeth, m: Array, to_normal: Array, given_angle: float | None, given_module: float | None
) -> Iterator[Estimate]:
    """Yield each combination of a size, an angle and a tooth form that has some probability, which is not normalised.

    `m` is a grid of transverse modules, and `to_normal` holds the factors that turn them into the standard ones.
    """
    z = measured.teeth
    radius = measured.module * z / 2
    r = m * z / 2
    base_radius = radius * math.cos(measured.pressure_angle)
    fitting_angle = np.arccos(np.minimum(base_radius / r, 1))
    # These arrays have the axes (angle, module). The last angle is the odd one that fits the flanks exactly.
    degrees = np.array(list(_ANGLE_PROBABILITIES))
    alpha = np.arctan(np.tan(np.radians(degrees))[:, None] / to_normal)
    base_error = math.hypot(math.tan(max(measured.pressure_angle, 0.3)) * measured.slope_error, _MIN_ERROR)
    flank_fit = _density(np.log(r * np.cos(alpha) / base_radius), base_error)
    flank_fit *= np.array(list(_ANGLE_PROBABILITIES.values()))[:, None]
    is_plausible = np.abs(np.degrees(fitting_angle) - 25) < 15
    flank_fit = np.vstack([flank_fit, is_plausible * _ODD_ANGLE_DENSITY / np.tan(np.maximum(fitting_angle, 0.1))])
    alpha = np.vstack([alpha, fitting_angle])
    if given_angle is not None:
        alpha = np.full((1, len(m)), given_angle)
        flank_fit = _density(np.log(r * np.cos(alpha) / base_radius), base_error)

    # The tips' height and the teeth's excess thickness are in the standard modules, which are the normal ones.
    unit = m * to_normal
    tip_height = (radius + measured.tip_height - r) / unit
    thickness = measured.thickness * r / radius - 2 * (r - radius) * np.tan(
        (fitting_angle + measured.pressure_angle) / 2
    )
    excess = (thickness - np.pi * m / 2) / unit + _THINNING
    tip_error = math.hypot(measured.edge_error, _MIN_ERROR * radius) / measured.module
    thickness_error = math.hypot(_THINNING, 3 * measured.edge_error / measured.module)
    is_unshifted = _density(excess, thickness_error)
    shift = tip_height - 1
    # Tips at the height of stub teeth over roots that are too deep for them are a coincidence.
    excess_depth = np.maximum((measured.root_depth + r - radius) / unit - _MAX_STUB_DEDENDUM, 0)
    has_stub_roots = 1 / (1 + (excess_depth / math.hypot(tip_error, _DEDENDUM_SPREAD)) ** 2)
    forms = {
        "": 0.74 * _density(shift, tip_error) * is_unshifted,
        "stub": 0.06 * _density(tip_height - 0.8, tip_error) * is_unshifted * has_stub_roots,
        "shifted": 0.15 * _density(shift - 0.1, 0.3) * _density(excess - 2 * shift * np.tan(alpha), thickness_error),
        "unusual": 0.05 * _density(shift, 0.2) * _density(excess, 0.2),
    }

    sizes, size_fit = _size_densities(measured, m, to_normal, given_module)
    for form, form_fit in forms.items():
        likelihood = flank_fit * form_fit / unit
        probabilities = size_fit @ likelihood.T  # with the axes (size, angle)
        for k, j in np.argwhere(probabilities > 1e-4 * probabilities.max()):
            best = int((size_fit[k] * likelihood[j]).argmax())
            size = sizes[k] if k < len(sizes) else None
            size_name = size.name if size else f"module {format_number(unit[best], 3)}"
            angle = math.degrees(math.atan(math.tan(alpha[j, best]) * to_normal[best]))
            yield Estimate(
                float(m[best]),
                float(alpha[j, best]),
                size and size.module / (1 if given_module else float(to_normal[best])),
                form in ("", "stub"),
                f"{size_name} at {format_number(angle, 3)}°" + f" with {form} teeth" * bool(form),
                float(probabilities[k, j]),
            )


def _size_densities(
    measured: MeasuredTeeth, m: Array, to_normal: Array, given_module: float | None
) -> tuple[list[ToothSize], Array]:
    """Return the sizes that are near the grid, and how probable each makes each drawn module, as (size, module).

    Unless the module is given, a last row is for a size that is not standard.
    """
    if measured.scale_error is None:
        return [], np.ones((1, len(m)))
    scale_error = math.hypot(measured.scale_error, _MIN_ERROR)
    if given_module:
        size = ToothSize(f"module {format_number(given_module * to_normal.mean(), 4)}", given_module, 1)
        return [size], _density(np.log(m / given_module), scale_error)[None]
    probability = _STANDARD_SIZE_PROBABILITY["round" if measured.is_round else "non-circular"]
    all_sizes = list(_standard_sizes())
    total_weight = sum(size.weight for size in all_sizes)
    standard = m * to_normal
    sizes = [size for size in all_sizes if 0.98 * standard[0] < size.module < 1.02 * standard[-1]]
    rows = [
        probability * size.weight / total_weight * _density(np.log(standard / size.module), scale_error)
        for size in sizes
    ]
    return sizes, np.array([*rows, np.full(len(m), (1 - probability) / _MODULE_RANGE)])


def _density(error: Array, scale: float) -> Array:
    """Return the density of Student's t with 5 degrees of freedom, whose long tails allow for a bad measurement."""
    return 0.3796 / scale / (1 + (error / scale) ** 2 / 5) ** 3
