"""The keys that give a stage more, and so smaller, teeth."""

import math
from fractions import Fraction

from ncg_cad.base import limits
from ncg_cad.base.advice import Changes
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.solved.planet_counts import tooth_count_remedies
from ncg_cad.mechanism.solved.stage import SolvedStage

_COUNT_FACTORS = (1.3, 1.7, 2.4, 3.5)  # times the present count


def more_teeth_changes(stage: Stage, solved: SolvedStage | None, at_least: float = 1.0) -> list[Changes]:
    """Rising counts, from `at_least` times the present one."""
    if solved is None and stage.teeth is None:
        return []
    if stage.planets and solved and solved.transmission.curve.lobes:
        return tooth_count_remedies(solved.description, solved.transmission.curve.lobes)[0]
    settled = solved.description if solved else stage
    teeth, planets = settled.driver_teeth, settled.planets
    if planets and planets.teeth and not planets.ring_lobes:  # the planets grow with the sun, and keep their places
        return [{"teeth": factor * teeth, "planets.teeth": factor * planets.teeth} for factor in (2, 3)]
    step = _count_step(stage, solved)
    factors = [each for each in _COUNT_FACTORS if each >= at_least] or _COUNT_FACTORS[-1:]
    counts = sorted({step * math.ceil(factor * max(teeth, 12) / step) for factor in factors})
    return [_count_changes(stage, teeth, count) for count in counts if count <= limits.MAX_TEETH]


def _count_step(stage: Stage, solved: SolvedStage | None) -> int:
    """The driver's count must be a multiple of this, for the mate and each lobe to have whole teeth."""
    if stage.curve.sector is not None:
        return 1
    if solved is None:
        return (stage.requested_ratio or Fraction(1)).denominator
    return math.lcm(getattr(solved.shape.ratio, "denominator", 1), solved.transmission.curve.lobes or 1)


def _count_changes(stage: Stage, teeth: int, count: int) -> Changes:
    """The keys that take a stage from `teeth` to `count` on its driver."""
    if stage.normal_module and stage.teeth is None:  # the count follows from the module
        size = {"center_distance": stage.center_distance} if stage.center_distance else {}
        return {"module": round_down(stage.normal_module * teeth / count), **size}
    if stage.normal_module and stage.center_distance:
        return {"teeth": count, "module": float(f"{stage.normal_module * teeth / count:.7g}")}
    return {"teeth": count}
