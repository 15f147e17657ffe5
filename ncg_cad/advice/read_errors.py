"""Advice for a design file that was refused while it was being read, before there was a train to change."""

from collections.abc import Callable
from dataclasses import replace

from ncg_cad.base.advice import Advice, Changes, Remedies
from ncg_cad.mechanism.generation.train import TrainJob

from .budget import Budget, EffortAccount
from .messages import describe_side_effects
from .search import Persistence, search_remedies


def advice_by_rereading(
    remedies: Remedies, stage_number: int, read_with: Callable[[Changes], TrainJob], budget: Budget
) -> tuple[Advice, ...]:
    """Return the mildest form of each remedy with which the design can be read and built, and drives continuously.

    stage_number: the stage, counted from 1, whose keys the remedies change, or 0 if they use keys of the whole design.
    read_with: a function that reads the design again, with changes to keys of the whole design.
    """

    def try_changes(changes: Changes) -> Advice | None:
        advice = Advice(changes, "", prefix=f"stage{stage_number}." if stage_number else "")
        train = read_with(advice.settings)
        _ = train.checked_machine  # This raises if the changed design is refused.
        stages = [train.stages[stage_number - 1]] if stage_number else train.stages
        worst_stage = min(stages, key=lambda job: job.plane.generated.contact_ratio)
        teeth = worst_stage.plane.generated
        return (
            replace(advice, effect=describe_side_effects(None, worst_stage.solved, teeth.contact_ratio))
            if teeth.drives_continuously
            else None
        )

    return search_remedies(
        remedies, try_changes, EffortAccount(budget), Persistence.UNLIMITED, max_advice=len(remedies)
    ).advice
