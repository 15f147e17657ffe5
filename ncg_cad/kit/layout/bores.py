"""Choose the bores of a kit's gears. They turn on round, fixed axles, so a design's bore may not serve as it is."""

from collections.abc import Sequence

import numpy as np

from ncg_cad.kit.model.hardware import THREADS
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.parts.body.body import Body

MIN_BORE = THREADS[0].size
_BORE_OVER_SOLID_RADIUS = 0.45  # the most for a bore that the kit chooses; it leaves room for pins and a name
_SOLID_CENTER = 2.5  # modules; the radius of the solid centre that windows or a sector leave if there is no bore


def solid_radius(member: Member) -> float:
    """Return the radius of the disc about a gear's axis that its teeth and its windows are sure to leave solid."""
    root_radius = float(np.abs(member.root_points).min())
    has_small_center = member.body.has_windows or not member.layout.is_closed
    return min(root_radius, _SOLID_CENTER * member.layout.rack.module) if has_small_center else root_radius


def wanted_bore(members: Sequence[Member]) -> float:
    """Return the bore for the gears of one axle: the smallest that the design gives them, or else a stock size."""
    largest = _BORE_OVER_SOLID_RADIUS * min(map(solid_radius, members))
    chosen = max((thread.size for thread in THREADS if thread.size <= largest), default=MIN_BORE)
    return max(min((member.body.bore for member in members if member.body.bore), default=chosen), MIN_BORE)


def smallest_wanted_bore(machine: Machine) -> float:
    """Return the smallest bore that is wanted on any of the machine's axles."""
    shafts = (shaft for shaft in machine.mechanism.shafts if shaft.bored_gears)
    return min(wanted_bore([gear.member for gear in shaft.bored_gears]) for shaft in shafts)


def body_with_bore(body: Body, bore: float) -> Body:
    """Return a body whose bore can turn on a round axle of this size. A keyway or a hexagon can, but a flat cannot."""
    if body.bore == bore and body.bore_shape != "d":
        return body
    return body.replace(bore=bore, bore_shape="round", flat=None, keyway=None, set_screw=None)


def bore_radius(body: Body) -> float:
    """Return how far a bore reaches from its axis, with its keyway or its corners."""
    profile = body.bore_profile()
    return float(np.abs(profile.polyline(0.01)).max()) if profile else 0.0
