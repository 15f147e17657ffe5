"""Generate a stage's teeth and check them, so that no unchecked outline exists."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import shapely

from .. import limits
from ..body.features import boss_radius, rim_wall
from ..check.mesh import MeshCheck, Slice, check_mesh
from ..check.section import Mounting
from ..errors import DesignError, NcgError, ToothError
from ..numeric import Array, xy
from ..splines.band import Band, section_at
from ..teeth import closing
from ..teeth.generate import Teeth, generate, needs_relief
from ..teeth.tips import fold_heights
from .clearing import cleared
from .stage import ROLES, Stage

Ceilings = tuple[Array, Array]
_REPAIRS = 5


@dataclass(frozen=True)
class Made:
    teeth: tuple[Teeth, Teeth]
    bands: tuple[tuple[Band, ...], tuple[Band, ...]]
    check: MeshCheck


def make(stage: Stage) -> Made:
    try:
        return _best(stage)
    except ToothError as error:
        ways = [way for way in (_more_teeth(stage), stage.pitch._advice) if way]
        raise DesignError(f"{error}; {'; '.join(ways)}") from None


def mounting(stage: Stage) -> Mounting:
    rack, spread = stage.layouts[0].rack, stage.trace._spread
    return Mounting(
        stage.rolling,
        stage.circular_pitch,
        stage.backlash,
        stage.tolerance,
        lambda drive, along: rack.slant(drive, along, spread),
    )


def check_heights(stage: Stage) -> Array:
    """The sections to check: both ends of the face, and no more than a quarter pitch apart."""
    if stage.trace._straight:
        return np.zeros(1)
    count = min(5 + 2 * int(2 * stage.overlap_ratio), 11)
    return np.linspace(*stage.trace._face(stage.face), count)


def check_bands(stage: Stage, driver: tuple[Band, ...], mate: tuple[Band, ...]) -> MeshCheck:
    slices = [
        Slice(
            section_at(driver[::-1], z),
            section_at(mate[::-1], z),
            float(stage.trace._advance(z)),
            touching=not stage.trace._point_contact or abs(z) < 1e-9,
        )
        for z in check_heights(stage)
    ]
    for cut in slices:
        for role, contour in zip(ROLES, (cut.driver, cut.mate), strict=True):
            if not shapely.LinearRing(xy(contour.points(stage.tolerance))).is_simple:
                raise ToothError(f"the {role}'s outline crosses itself, as when undercut cuts a tooth off")
    return check_mesh(mounting(stage), slices)


def back_radius(stage: Stage, k: int) -> float:
    """The outside of a ring, or the boss of a sector."""
    body, layout, m = stage.bodies[k], stage.layouts[k], stage.normal_module
    if not (stage.internal and k == 1):
        # The boss must stay under the roots, where the other gear's teeth pass.
        under = np.abs(layout.curve.at(layout.curve.nodes[::16])[0]).min() - layout.rack.dedendum
        return max(min(boss_radius(body, m), 0.95 * float(under)), 0.3 * m)
    margin = 0.0 if stage.rolling.closed else layout.pitch + stage.trace._sweep(layout.width)
    s = np.linspace(-margin, layout.curve.period + margin, 2000)
    return float(np.abs(layout.curve.parallel(s, -layout.rack.dedendum)).max()) + rim_wall(body, m)


def _attempt(stage: Stage, ceilings: Ceilings | None = None, repairs: int = 0) -> Made:
    """A pair that does not collide, after up to `repairs` rounds of shortening the teeth that do."""
    teeth = generate(stage.layouts, ceilings)
    driver, mate = (
        closing.bands(own.layout, own.surface.pieces, stage.counts[k], back_radius(stage, k))
        for k, own in enumerate(teeth)
    )
    check = check_bands(stage, driver, mate)
    if check.penetration <= stage.tolerance:
        return Made(teeth, (driver, mate), check)
    if repairs and (lower := cleared(teeth, (driver, mate), check_heights(stage))):
        return _attempt(stage, lower, repairs - 1)
    parts = "tips of the ring and its pinion" if stage.internal else "teeth"
    cause = f"the {parts} collide by {check.penetration:.3g} mm when the driver is at {check.worst_angle:.1f}°"
    if teeth[0].relief is None and (radius := _clear_tip_radius(stage)) is not None:
        raise DesignError(f"{cause}, as their tips reach the fillets; use cutter.tip_radius = {radius:g} or less")
    raise ToothError(cause)


def _clear_tip_radius(stage: Stage) -> float | None:
    """The largest round on the rack that stays below the mate's reach, if the present one does not."""
    rack, other = (layout.rack for layout in stage.layouts)
    angle = math.radians(min(stage.cutter._pressure_angles(stage.settings[0])))
    radius = (rack.dedendum - other.addendum) / (1 - math.sin(angle))
    return math.floor(100 * radius / rack.module) / 100 if rack.tip_radius > radius else None


def _best(stage: Stage) -> Made:
    """Full-height teeth if they run well. On hollow curves, shorter ones may run better."""
    if not needs_relief(stage.layouts) or stage.layouts[0].rack.arches:
        return _attempt(stage)
    full = None
    with suppress(ToothError):
        full = _attempt(stage)
        if full.check.standoff <= 2 * stage.tolerance:
            return full
    try:
        # A ring whose tips collide is too small, and stub teeth are no cure for that.
        driver, mate = (fold_heights(layout, spare_mate=True) for layout in stage.layouts)
        short = _attempt(stage, (driver, mate), 0 if stage.internal else _REPAIRS)
    except ToothError:
        if full is None:
            raise
        return full
    return full if full and full.check.standoff <= short.check.standoff else short


def _more_teeth(stage: Stage) -> str:
    """A tooth count that has been tried and works, as advice."""
    step = math.lcm(stage.shape.ratio.denominator, stage.rolling.lobes or 1) if stage.rolling.closed else 1  # type: ignore[union-attr]
    teeth = stage.driver_teeth
    turns = stage.turns or (f"{stage.counts[1]}:{teeth}" if isinstance(stage.teeth, tuple) else None)
    # A trial of a wide twisted face would take long, so only cheap ones go far.
    for _ in range(10 if stage.trace._straight else 4):
        teeth = step * math.ceil((1.2 if stage.trace._straight else 1.4) * teeth / step)
        if teeth > min(limits.MOST_TEETH, max(600, 2 * stage.driver_teeth)):
            break
        try:
            _best(stage.replace(teeth=teeth, turns=turns))
        except NcgError:
            continue
        return f"teeth = {teeth} works"
    if stage.internal:
        return "make the ring larger against its pinion with `turns`, or use a larger pressure angle"
    return "use a gentler pitch curve, a larger pressure angle, or a smaller addendum or tip_radius"
