"""Fit a ring's rim and bolt holes to its teeth, and refuse what does not fit."""

import numpy as np

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.numeric import round_up

from .body import Body
from .features import MIN_WALL, ToothedBlank, is_mark_crowded, mark_radius, no_room_for_mark_error, timing_mark_dimples
from .prisms import ArcProfile, BodyFeatures


def check_rim_keys(body: Body) -> None:
    if body.bore or body.hub:
        raise InputError(
            "a ring has none; mount it by `bolts` in its `rim`",
            code="keys-conflict",
            key="bore" if body.bore else "hub",
        )
    refuse_windows(body, "a ring")


def refuse_windows(body: Body, what: str) -> None:
    if body.has_windows:
        raise InputError(
            f"{what} has no web to cut windows in; leave it out",
            code="keys-conflict",
            key="spokes" if body.spokes else "balance",
        )


def bolt_diameter(body: Body, module: float) -> float:
    return body.bolt_diameter or 2 * module


def rim_thickness(body: Body, module: float) -> float:
    return body.rim or max(3 * module, 2.5 * bolt_diameter(body, module) if body.bolts else 0.0)


def checked_bolt_diameter(body: Body, module: float, allowance: float, length: float) -> float:
    """The diameter of the bolt holes, which must fit the wall and a line of that length."""
    wall = rim_thickness(body, module)
    diameter = bolt_diameter(body, module) + allowance
    if wall < (least := diameter + 2 * body.chamfer + 4 * MIN_WALL * module):
        raise DesignError(
            f"a rim of {wall:g} is too narrow for bolts of {diameter:g}",
            code="body-does-not-fit",
            ideas=[[{"rim": round_up(1.01 * least)}]],
        )
    if body.bolts > (most := int(length / (1.5 * diameter))):
        raise DesignError(
            "the holes would run together",
            code="body-does-not-fit",
            key="bolts",
            value=body.bolts,
            ideas=[[{"bolts": most}]],
        )
    return diameter


def rim_features(
    body: Body, toothed: ToothedBlank, allowance: float, outside: float, angles: tuple[float, float]
) -> BodyFeatures:
    """Bolts are spread between two angles, in the middle of a rim whose radius is `outside`."""
    module, bolts = toothed.module, []
    if body.bolts:
        circle = outside - rim_thickness(body, module) / 2
        sweep = angles[1] - angles[0]
        diameter = checked_bolt_diameter(body, module, allowance, circle * sweep)
        places = circle * np.exp(1j * (angles[0] + sweep * (np.arange(body.bolts) + 0.5) / body.bolts))
        bolts = [ArcProfile.circle(diameter, complex(place)) for place in places]
    for mark in toothed.mark_centers:
        if is_mark_crowded(mark, bolts, module) or abs(mark) + mark_radius(module) + MIN_WALL * module > outside:
            raise no_room_for_mark_error(
                "rim", mark, [round_up(factor * rim_thickness(body, module)) for factor in (1.3, 2)]
            )
    return BodyFeatures(bolts=tuple(bolts), marks=timing_mark_dimples(toothed))
