"""`ncg.pressure_angle_table`, which helps to choose the `position` of an ellipse-involute cutter."""

from collections.abc import Iterable
from dataclasses import dataclass

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.teeth.cutters import EllipseInvolute, StraightCutter, base_tangent_angle

from .jobs import stage_job
from .pair import Pair


@dataclass(frozen=True)
class PressureAngleRow:
    """One row of `pressure_angle_table`.

    position: the cutter's position, as a polar angle of the driver in degrees.
    pressure_angle: the pressure angle that this position gives, in degrees.
    free_of_undercut: whether both gears can be made, and no flank of either is undercut.
    """

    position: float
    pressure_angle: float
    free_of_undercut: bool


def pressure_angle_table(pair: Pair, positions: Iterable[float] = range(0, 91, 10)) -> list[PressureAngleRow]:
    """Return the pressure angle that an ellipse-involute cutter gives at each position, and whether it undercuts.

    pair: the gears to try, whose tooth heights are kept. Their cutter must not be a cycloid.
    positions: polar angles of the driver, in degrees.
    """
    cutter, table = pair.cutter, []
    if not isinstance(cutter, StraightCutter):
        raise InputError(
            "cycloid teeth have no base curve; give the pair an involute or ellipse-involute cutter", key="cutter"
        )
    for position in positions:
        trial_cutter = EllipseInvolute(
            position, addendum=cutter.addendum, dedendum=cutter.dedendum, tip_radius=cutter.tip_radius
        )
        angle = base_tangent_angle(stage_job(pair).solved.tooling.driver_curve, position, cutter.dedendum * pair.module)
        try:
            # A tip radius that fits one angle may not fit a larger one.
            try:
                trial_pair = pair.replace(cutter=trial_cutter)
            except DesignError:
                trial_pair = pair.replace(cutter=trial_cutter.replace(tip_radius=None))
            is_free = not (trial_pair.driver.undercut or trial_pair.mate.undercut)
        except DesignError:
            is_free = False
        table.append(PressureAngleRow(float(position), angle, is_free))
    return table
