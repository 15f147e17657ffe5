"""The remedy that gives a stage more teeth, which are then smaller in proportion to its pitch curves."""

import math
from fractions import Fraction

from ncg_cad.base import limits
from ncg_cad.base.advice import Changes
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.planet_counts import tooth_count_remedies
from ncg_cad.mechanism.solved.stage import SolvedStage

_COUNT_FACTORS = (1.3, 1.7, 2.4, 3.5)  # the factors on the present tooth count that are proposed


def more_teeth_changes(stage: Stage, solved: SolvedStage | None, min_factor: float = 1.0) -> list[Changes]:
    """Return changes that give a stage ever more teeth, with whole counts on the mate and on each lobe.

    `solved` is None if the stage could not be solved. Factors on the present count that are below `min_factor` are
    skipped, but the largest is always proposed. Planetary stages follow other rules, which ignore `min_factor`.
    """
    if solved is None and stage.teeth is None:
        return []
    if stage.planets and solved and solved.transmission.curve.lobes:
        return tooth_count_remedies(solved.description, solved.transmission.curve.lobes)[0]
    description = solved.description if solved else stage  # A solved stage has its count even if the user gave none.
    teeth, planets = description.driver_teeth, description.planets
    if planets and planets.teeth and not planets.ring_lobes:  # The planets grow with the sun, and keep their places.
        return [{"teeth": factor * teeth, "planets.teeth": factor * planets.teeth} for factor in (2, 3)]
    step = _count_step(stage, solved)
    factors = [factor for factor in _COUNT_FACTORS if factor >= min_factor] or _COUNT_FACTORS[-1:]
    counts = sorted({step * math.ceil(factor * max(teeth, 12) / step) for factor in factors})
    return [_count_changes(stage, teeth, count) for count in counts if count <= limits.MAX_TEETH]


def _count_step(stage: Stage, solved: SolvedStage | None) -> int:
    """Return the number that must divide the driver's tooth count, for the mate and each lobe to have whole teeth."""
    if stage.curve.sector is not None:
        return 1
    if solved is None:
        return (stage.requested_ratio or Fraction(1)).denominator
    return math.lcm(getattr(solved.shape.ratio, "denominator", 1), solved.transmission.curve.lobes or 1)


def _count_changes(stage: Stage, old_count: int, new_count: int) -> Changes:
    """Return the changes that take a stage's driver from `old_count` to `new_count` teeth, in the keys that it uses."""
    if stage.normal_module and stage.teeth is None:  # The count follows from the module.
        size_keys = {"center_distance": stage.center_distance} if stage.center_distance else {}
        return {"module": round_down(stage.normal_module * old_count / new_count), **size_keys}
    if stage.normal_module and stage.center_distance:  # The module must shrink to keep the centre distance.
        return {"teeth": new_count, "module": float(f"{stage.normal_module * old_count / new_count:.7g}")}
    return {"teeth": new_count}
