"""Advice for a design that was refused while it was read, before there was a train to change."""

from collections.abc import Callable
from dataclasses import replace

from ncg_cad.base.advice import Advice, Changes, Remedies
from ncg_cad.mechanism.generation.train import TrainJob

from .budget import Budget, EffortAccount
from .messages import describe_side_effects
from .search import Persistence, search_remedies


def advice_by_rereading(
    ideas: Remedies, stage: int, read_with: Callable[[Changes], TrainJob], budget: Budget
) -> tuple[Advice, ...]:
    """The mildest form of each remedy with which the design runs.

    The ideas are in the keys of the `stage`, unless that is 0. `read_with` reads the design again with some settings.
    """

    def attempt(changes: Changes) -> Advice | None:
        advice = Advice(changes, "", prefix=f"stage{stage}." if stage else "")
        train = read_with(advice.settings)
        _ = train.checked_machine
        stages = [train.stages[stage - 1]] if stage else train.stages
        weakest = min(stages, key=lambda job: job.plane.generated.contact_ratio)
        teeth = weakest.plane.generated
        return (
            replace(advice, effect=describe_side_effects(None, weakest.solved, teeth.contact_ratio))
            if teeth.drives_continuously
            else None
        )

    return search_remedies(ideas, attempt, EffortAccount(budget), Persistence.UNLIMITED, max_advice=len(ideas)).advice
