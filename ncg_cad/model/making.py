"""Generate a stage's teeth and check them, so that no unchecked outline exists."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import shapely

from ..body.features import boss_radius, rim_wall
from ..check.mesh import MeshCheck, Slice, check_mesh
from ..check.section import Mounting
from ..errors import ToothError
from ..numeric import Array, xy
from ..splines.band import Band, section_at
from ..teeth import closing
from ..teeth.generate import Teeth, generate, needs_relief
from ..teeth.tips import fold_heights
from .clearing import cleared
from .stage import ROLES, SolvedStage

Ceilings = tuple[Array, Array]
_REPAIRS = 5


@dataclass(frozen=True)
class Made:
    teeth: tuple[Teeth, Teeth]
    bands: tuple[tuple[Band, ...], tuple[Band, ...]]
    check: MeshCheck


def make(stage: SolvedStage, clear_tips: bool = True, least_contact: float = 0.0) -> Made:
    """Full-height teeth if they run well. On hollow curves, shorter ones may run better.

    Clearing the tips that collide is slow. It can be left out, or given up once the contact ratio,
    which it only ever lowers, is under `least_contact`.
    """
    if not needs_relief(stage.layouts) or stage.layouts[0].rack.arches:
        return _attempt(stage)
    full = None
    with suppress(ToothError):
        full = _attempt(stage)
        if full.check.standoff <= 2 * stage.tolerance:
            return full
    try:
        driver, mate = (fold_heights(layout, spare_mate=True) for layout in stage.layouts)
        # A ring whose tips collide is too small, and stub teeth are no cure for that.
        short = _attempt(stage, (driver, mate), _REPAIRS if clear_tips and not stage.internal else 0, least_contact)
    except ToothError:
        if full is None:
            raise
        return full
    return full if full and full.check.standoff <= short.check.standoff else short


def drives(stage: SolvedStage, made: Made) -> bool:
    """Whether the drive is continuous: each pair of flanks takes over before the last lets go."""
    return made.check.contact_ratio[0] >= 1 and made.check.standoff <= 2 * stage.tolerance


def mounting(stage: SolvedStage) -> Mounting:
    rack, spread = stage.layouts[0].rack, stage.trace.transverse_factor
    return Mounting(
        stage.rolling,
        stage.circular_pitch,
        stage.backlash,
        stage.tolerance,
        lambda drive, along: rack.slant(drive, along, spread),
    )


def check_heights(stage: SolvedStage) -> Array:
    """The sections to check: both ends of the face, and no more than a quarter pitch apart."""
    if stage.trace.is_straight:
        return np.zeros(1)
    count = min(5 + 2 * int(2 * stage.overlap_ratio), 11)
    return np.linspace(*stage.trace.face(stage.face), count)


def check_bands(stage: SolvedStage, driver: tuple[Band, ...], mate: tuple[Band, ...]) -> MeshCheck:
    slices = [
        Slice(
            section_at(driver[::-1], z),
            section_at(mate[::-1], z),
            float(stage.trace.advance(z)),
            touching=not stage.trace.has_point_contact or abs(z) < 1e-9,
        )
        for z in check_heights(stage)
    ]
    for cut in slices:
        for role, contour in zip(ROLES, (cut.driver, cut.mate), strict=True):
            if not shapely.LinearRing(xy(contour.points(stage.tolerance))).is_simple:
                raise ToothError(f"the {role}'s outline crosses itself, as when undercut cuts a tooth off")
    return check_mesh(mounting(stage), slices)


def back_radius(stage: SolvedStage, k: int) -> float:
    """The outside of a ring, or the boss of a sector."""
    body, layout, m = stage.bodies[k], stage.layouts[k], stage.normal_module
    if not (stage.internal and k == 1):
        # The boss must stay under the roots, where the other gear's teeth pass.
        under = np.abs(layout.curve.at(layout.curve.nodes[::16])[0]).min() - layout.rack.dedendum
        return max(min(boss_radius(body, m), 0.95 * float(under)), 0.3 * m)
    margin = 0.0 if stage.rolling.closed else layout.pitch + stage.trace.sweep(layout.width)
    s = np.linspace(-margin, layout.curve.period + margin, 2000)
    return float(np.abs(layout.curve.parallel(s, -layout.rack.dedendum)).max()) + rim_wall(body, m)


def _attempt(
    stage: SolvedStage, ceilings: Ceilings | None = None, repairs: int = 0, least_contact: float = 0.0
) -> Made:
    """A pair that does not collide, after up to `repairs` rounds of shortening the teeth that do."""
    teeth = generate(stage.layouts, ceilings)
    driver, mate = (
        closing.bands(own.layout, own.surface.pieces, stage.counts[k], back_radius(stage, k))
        for k, own in enumerate(teeth)
    )
    check = check_bands(stage, driver, mate)
    if check.penetration <= stage.tolerance:
        return Made(teeth, (driver, mate), check)
    worth_repair = repairs and check.contact_ratio[0] >= least_contact
    if worth_repair and (lower := cleared(teeth, (driver, mate), check_heights(stage))):
        return _attempt(stage, lower, repairs - 1, least_contact)
    parts = "tips of the ring and its pinion" if stage.internal else "teeth"
    cause = f"the {parts} collide by {check.penetration:.3g} mm when the driver is at {check.worst_angle:.1f}°"
    if teeth[0].relief is None and (radius := _clear_tip_radius(stage)) is not None:
        raise ToothError(f"{cause}, as their tips reach the fillets", ideas=[[{"cutter.tip_radius": radius}]])
    raise ToothError(cause)


def _clear_tip_radius(stage: SolvedStage) -> float | None:
    """The largest round on the rack that stays below the mate's reach, if the present one does not."""
    rack, other = (layout.rack for layout in stage.layouts)
    angle = math.radians(min(stage.cutter.pressure_angles(stage.setups[0])))
    radius = (rack.dedendum - other.addendum) / (1 - math.sin(angle))
    return math.floor(100 * radius / rack.module) / 100 if rack.tip_radius > radius else None
