"""Cut the gears of a train, and measure them against the analytic ones."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import shapely

from .. import limits
from ..check.distance import Boundary
from ..errors import DesignError, InputError, within
from ..model.gear import Gear
from ..model.train import Train
from ..numeric import Array, runs
from ..parallel import Progress, mapped
from ..splines.band import Band, section_at
from ..splines.basis import DEGREE
from ..teeth.row import REAL
from . import backends
from .extraction import CutSection, extract
from .refit import refit
from .shaper import RackShaper

STEPS_PER_PITCH = 28
_FEWEST_PER_PITCH = 2


@dataclass(frozen=True)
class CutGear:
    """One gear as the rack left it. Arrays run over its teeth.

    cut_deviation: mm between the raw cut and the analytic gear.
    fitted_deviation: mm between the smooth solid and the analytic gear.
    undercut_degree: (tooth, [drive, coast]), from the polygon's turning angles; about 1 without undercut.
    """

    gear: Gear
    cut_deviation: Array
    fitted_deviation: Array
    undercut_degree: Array
    _section: CutSection  # the one nearest mid-face
    _bands: tuple[Band, ...]

    @property
    def deviation(self) -> float:
        return float(max(self.cut_deviation.max(), self.fitted_deviation.max()))


def cut_train(train: Train, steps: int | None, solid: bool, progress: Progress | None) -> dict[str, CutGear]:
    """`steps` is the number of rack positions round each stage's driver."""
    for mount in train._mounts[::-1]:
        with within(f"stage {mount.stage + 1}"):
            _refuse_unreachable(mount.gear, mount.name)
    plans = {name: shapers(gear, steps) for name, gear in train.gears.items()}
    train.check()
    slots = [shaper.slot(centre) for plan in plans.values() for shaper in plan for centre in shaper.spaces]
    removed = iter(mapped(backends.solid if solid else backends.plane, slots, progress, processes=solid))
    return {name: _finish(train.gears[name], plan, removed) for name, plan in plans.items()}


def _refuse_unreachable(gear: Gear, name: str) -> None:
    way_out = "`ncg build` makes it, with roots that follow the mate's tips"
    if gear.is_ring:
        raise DesignError(f"a rack cannot reach inside {name}, which is a ring; {way_out}")
    layout = gear._stage.layouts[gear._index]
    if hollow := layout.curve.hollow(layout.tolerance / 20):
        start, end = np.degrees(gear._stage.rolling.curve.angle(np.array(hollow)))
        raise DesignError(
            f"a rack cannot reach {name} where its pitch curve is concave, as from phi = {start:.0f}° to {end:.0f}° "
            f"of the driver: it would cut the neighbouring teeth away; {way_out}"
        )


def _rows(gear: Gear) -> int:
    stage = gear._stage
    return 1 if stage.trace.is_straight else DEGREE + 1 + int(2 * stage.overlap_ratio)


def shapers(gear: Gear, steps: int | None) -> list[RackShaper]:
    """One for each section that is cut."""
    stage, layout = gear._stage, gear._stage.layouts[gear._index]
    fewest = _FEWEST_PER_PITCH * stage.driver_teeth
    if steps is None:
        # The scallops grow with the module and with a sharper tip, which so need more steps for the same microns.
        m, rack = stage.normal_module, layout.rack
        scallop = m / 4 * (1 if rack.arches else 0.3 * m / max(rack.tip_radius, 0.02 * m))
        steps = stage.driver_teeth * math.ceil(STEPS_PER_PITCH * math.sqrt(max(scallop - 1e-9, 1)))
    if not isinstance(steps, int) or not fewest <= steps <= limits.MOST_CUT_STEPS:
        raise InputError(
            f"steps = {steps}: counts rack positions round the driver; use {fewest} to {limits.MOST_CUT_STEPS}"
        )
    tips = np.full(gear.teeth, layout.rack.addendum + 0.02 * stage.normal_module * layout.rack.arches)
    if not stage.trace.is_straight and not layout.rack.arches:
        # A blank is turned down where its teeth would run to a point part-way across.
        tips = np.resize(gear._pair._made.teeth[gear._stage.layouts[gear._index]].tips.height[REAL], gear.teeth)
    count = 1 if _rows(gear) == 1 else _rows(gear) // 2 * 2 + 3
    return [RackShaper(layout, gear.teeth, stage.rolling.curve.length / steps, z, tips) for z in layout.heights(count)]


def _finish(gear: Gear, plan: list[RackShaper], removed: Iterator[shapely.Geometry]) -> CutGear:
    stage = gear._stage
    sections = [extract(shaper, list(islice(removed, len(shaper.spaces)))) for shaper in plan]
    layout = replace(plan[0].layout, repeat=gear.teeth, copies=1)
    bands = replace(stage.blanks[gear._index], layout=layout).bands(refit(sections, _rows(gear)))

    def against(z: float) -> Callable[[Array], Array]:
        analytic = section_at(gear._pair._made.bands[gear._stage.layouts[gear._index]][::-1], z)
        boundary = Boundary(analytic, stage.tolerance / 4, stage.normal_module)
        return lambda points: np.abs(boundary.nearest(points, stage.normal_module).gap)

    raw, fitted = np.zeros((2, gear.teeth + 1))
    for section in sections:
        tooth, _ = runs(np.array([len(points) for points in section.teeth]))
        np.maximum.at(raw, tooth + 1, against(section.shaper.z)(np.concatenate(section.teeth)))
    for z in layout.heights(2 * len(plan) - 1):
        contour = section_at(bands[::-1], z)
        piece, t = contour.grid(6 * contour.spans + 6)
        np.maximum.at(fitted, contour.tooth[piece], against(z)(contour.at(piece, t)))
    middle = min(sections, key=lambda section: abs(section.shaper.z))
    degrees = np.max([[[side.degree for side in sides] for sides in section.sides] for section in sections], axis=0)
    return CutGear(gear, raw[1:], fitted[1:], degrees[:, :: -1 if gear._index else 1], middle, gear._finished(bands))
