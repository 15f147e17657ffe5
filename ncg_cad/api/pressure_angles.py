"""The choice of position for ellipse-involute teeth."""

from collections.abc import Iterable
from dataclasses import dataclass

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.teeth.cutters import EllipseInvolute, StraightCutter, base_tangent_angle

from .jobs import stage_job
from .pair import Pair


@dataclass(frozen=True)
class PressureAngleRow:
    """Degrees; and whether both gears can be made with no flank undercut, by the exact test."""

    position: float
    pressure_angle: float
    free_of_undercut: bool


def pressure_angle_table(pair: Pair, positions: Iterable[float] = range(0, 91, 10)) -> list[PressureAngleRow]:
    """The ellipse-involute pressure angle at each position, with the pair's own tooth heights."""
    cutter, table = pair.cutter, []
    if not isinstance(cutter, StraightCutter):
        raise InputError(
            "cycloid teeth have no base curve; give the pair an involute or ellipse-involute cutter", key="cutter"
        )
    for position in positions:
        trial = EllipseInvolute(
            position, addendum=cutter.addendum, dedendum=cutter.dedendum, tip_radius=cutter.tip_radius
        )
        angle = base_tangent_angle(stage_job(pair).solved.tooling.driver_curve, position, cutter.dedendum * pair.module)
        try:
            # A tip radius that fits one angle may not fit a larger one.
            try:
                other = pair.replace(cutter=trial)
            except DesignError:
                other = pair.replace(cutter=trial.replace(tip_radius=None))
            free = not (other.driver.undercut or other.mate.undercut)
        except DesignError:
            free = False
        table.append(PressureAngleRow(float(position), angle, free))
    return table
