"""What can ride on a carrier, and how its shafts then turn."""

from collections.abc import Sequence
from fractions import Fraction

from ncg_cad.base.errors import DesignError, InputError, errors_in_stage
from ncg_cad.mechanism.description.carrier import Carrier
from ncg_cad.tasks.task import Superposition

from .chain import KinematicChain
from .stage import SolvedStage


def carrier_superpositions(stages: Sequence[SolvedStage], chain: KinematicChain) -> list[Superposition]:
    """For each shaft after the first. One that makes no net turn counts as the carrier does, clockwise."""
    found = []
    for stage, mean in zip(stages, chain.mean_speeds[1:], strict=True):
        assert stage.mate_rotation_sense is not None
        clockwise = 1 if 1 + stage.mate_rotation_sense * mean >= Fraction(0) else -1
        found.append(Superposition(carrier=clockwise, train=clockwise * stage.mate_rotation_sense))
    return found


def check_carrier_stages(stages: Sequence[SolvedStage], carrier: Carrier, in_line: Sequence[str]) -> None:
    """`in_line` are the gears, other than the first, whose axis is the carrier's own."""
    for number, stage in enumerate(stages, 1):
        with errors_in_stage(number):
            if stage.description.planets:
                raise InputError(
                    "cannot ride on a [carrier]; give them their own, with `carrier = true`",
                    code="keys-conflict",
                    key="planets",
                )
            if stage.mate.slides:
                raise InputError("has no guide on a [carrier]; leave one of them out", code="keys-conflict", key="rack")
            if stage.transmission.curve.is_stepped:
                raise InputError(
                    "a stepped pair lets go at its step, so it cannot ride on a [carrier]",
                    code="keys-conflict",
                    key="pitch",
                )
            if carrier.count > 1 and stage.transmission.travel_limits:
                raise InputError(
                    "sectors cannot go all the way round a carrier; use carrier.count = 1",
                    code="keys-conflict",
                    key="span",
                )
    if carrier.count > 1 and in_line:
        raise DesignError(
            f"{in_line[0]} is in line with gear1, so its copies would all be in one place",
            code="parts-collide",
            key="carrier.count",
            value=carrier.count,
            ideas=[[{"carrier.count": 1}]],
        )
