"""Size the rim and the bolt holes of a ring or a rack, and refuse those that do not fit."""

import numpy as np

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import round_up

from .body import Body
from .features import MIN_WALL, ToothedBlank, is_mark_crowded, mark_radius, no_room_for_mark_error, timing_mark_dimples
from .prisms import ArcProfile, BodyFeatures


def check_ring_keys(body: Body) -> None:
    """Raise InputError if the body of a ring asks for a bore, a hub or windows."""
    if body.bore or body.hub:
        raise InputError(
            "a ring has no bore or hub; remove this key, and mount the ring by `bolts` through its rim",
            code="keys-conflict",
            key="bore" if body.bore else "hub",
        )
    refuse_windows(body, "a ring")


def refuse_windows(body: Body, part_name: str) -> None:
    """Raise InputError if the body asks for windows. `part_name`, such as "a rack", names the part in the message."""
    if body.has_windows:
        raise InputError(
            f"{part_name} has no web to cut windows in; remove this key",
            code="keys-conflict",
            key="spokes" if body.spokes else "balance",
        )


def bolt_diameter(body: Body, module: float) -> float:
    """Return the nominal diameter of the bolt holes in mm, which is 2 modules by default."""
    return body.bolt_diameter or 2 * module


def rim_thickness(body: Body, module: float) -> float:
    """Return the thickness in mm of the wall behind the deepest root of a ring or a rack."""
    return body.rim or max(3 * module, 2.5 * bolt_diameter(body, module) if body.bolts else 0.0)


def checked_bolt_diameter(body: Body, module: float, allowance: float, row_length: float) -> float:
    """Return the diameter of the bolt holes in mm, including `allowance`.

    Raise DesignError if the rim is too narrow for them, or if they are too many for a row of `row_length` mm.
    """
    thickness = rim_thickness(body, module)
    diameter = bolt_diameter(body, module) + allowance
    if thickness < (min_thickness := diameter + 2 * body.chamfer + 4 * MIN_WALL * module):
        raise DesignError(
            f"a rim of {format_number(thickness, 6)} mm is too narrow for "
            f"bolt holes of {format_number(diameter, 6)} mm",
            code="body-does-not-fit",
            ideas=[[{"rim": round_up(1.01 * min_thickness)}]],
        )
    if body.bolts > (max_count := int(row_length / (1.5 * diameter))):
        raise DesignError(
            "so many bolt holes would be too close together",
            code="body-does-not-fit",
            key="bolts",
            value=body.bolts,
            ideas=[[{"bolts": max_count}]],
        )
    return diameter


def rim_features(
    body: Body, toothed: ToothedBlank, allowance: float, outer_radius: float, angles: tuple[float, float]
) -> BodyFeatures:
    """Return a ring's bolt holes and timing marks. Raise DesignError if they do not fit.

    The holes are evenly spaced along the middle of the rim, between the two polar `angles` in radians, and are wider
    by `allowance` mm.
    """
    module, bolts = toothed.module, []
    if body.bolts:
        bolt_circle_radius = outer_radius - rim_thickness(body, module) / 2
        sweep = angles[1] - angles[0]
        diameter = checked_bolt_diameter(body, module, allowance, bolt_circle_radius * sweep)
        centers = bolt_circle_radius * np.exp(1j * (angles[0] + sweep * (np.arange(body.bolts) + 0.5) / body.bolts))
        bolts = [ArcProfile.circle(diameter, complex(center)) for center in centers]
    for mark in toothed.mark_centers:
        if is_mark_crowded(mark, bolts, module) or abs(mark) + mark_radius(module) + MIN_WALL * module > outer_radius:
            raise no_room_for_mark_error(
                "rim", mark, [round_up(factor * rim_thickness(body, module)) for factor in (1.3, 2)]
            )
    return BodyFeatures(bolts=tuple(bolts), marks=timing_mark_dimples(toothed))
