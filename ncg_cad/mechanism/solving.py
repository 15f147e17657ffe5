"""Which kind of mechanism a description asks for."""

from ..description.stage import Stage
from ..pitch.curves import Shape
from .pair import FixedShafts
from .stage import SolvedStage


def solve_stage(stage: Stage, shape: Shape, hand: int) -> SolvedStage:
    """For a description whose tooth count is settled, and the shape that its pitch curve gave."""
    return FixedShafts.solve(stage, shape, hand)
