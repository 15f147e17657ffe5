"""Reliefs: regions of a part's upper face that are raised, sunk or cut right through.

A relief may have further reliefs within it, as an axle has the pilot hole for its screw, or as a sunk letter "o" has
its island. Every wall is upright and nothing overhangs, so a part that is shaped by reliefs prints without supports.
"""

from collections.abc import Iterable, Iterator

import shapely

from ncg_cad.base.polylines import to_polygon

from .prisms import Relief

_CHORD_ERROR = 0.01  # mm; of the polygons by which one profile is found to lie within another


def nest_reliefs(reliefs: Iterable[Relief]) -> tuple[Relief, ...]:
    """Return the outermost of some reliefs, each with those that lie within it added to its `inner` reliefs."""
    regions = sorted(
        ((to_polygon(relief.profile.polyline(_CHORD_ERROR)), relief) for relief in reliefs),
        key=lambda region: region[0].area,
    )
    outermost: list[Relief] = []
    for polygon, relief in regions:  # Each relief adopts the smaller ones within it that have no parent yet.
        corners = [other.profile.corners[0] for other in outermost]
        is_within = shapely.contains_xy(polygon, [z.real for z in corners], [z.imag for z in corners])
        adopted = tuple(other for other, within in zip(outermost, is_within, strict=True) if within)
        outermost = [other for other, within in zip(outermost, is_within, strict=True) if not within]
        outermost.append(relief._replace(inner=relief.inner + adopted))
    return tuple(outermost)


def all_reliefs(reliefs: Iterable[Relief]) -> Iterator[Relief]:
    """Yield each relief, followed by all that lie within it."""
    for relief in reliefs:
        yield relief
        yield from all_reliefs(relief.inner)
