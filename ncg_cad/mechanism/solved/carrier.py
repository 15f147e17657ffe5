"""The rules for stages that ride on a carrier, and the motion of their shafts as seen from the ground."""

from collections.abc import Sequence
from fractions import Fraction

from ncg_cad.base.errors import DesignError, InputError, errors_in_stage
from ncg_cad.mechanism.description.carrier import Carrier
from ncg_cad.tasks.task import Superposition

from .chain import KinematicChain
from .stage import SolvedStage


def carrier_superpositions(stages: Sequence[SolvedStage], chain: KinematicChain) -> list[Superposition]:
    """Return, for the shaft that each stage drives, the signs with which the carrier's and the train's angles add up.

    The sum is the shaft's angle seen from the ground, and is positive in the direction of its net rotation. A shaft
    that makes no net rotation counts clockwise, as the carrier does.
    """
    superpositions = []
    for stage, mean_speed in zip(stages, chain.mean_speeds[1:], strict=True):
        assert stage.output_rotation_sense is not None
        # The shaft's mean clockwise speed is the carrier's, which is 1, plus its speed relative to the carrier.
        net_sense = 1 if 1 + stage.output_rotation_sense * mean_speed >= Fraction(0) else -1
        superpositions.append(Superposition(carrier=net_sense, train=net_sense * stage.output_rotation_sense))
    return superpositions


def check_carrier_stages(stages: Sequence[SolvedStage], carrier: Carrier, central_gears: Sequence[str]) -> None:
    """Raise an error if a stage cannot ride on the carrier, or if the train cannot be copied round it.

    `central_gears` are the names of the gears, other than the first, whose axis is that of the carrier.
    """
    for number, stage in enumerate(stages, 1):
        with errors_in_stage(number):
            if stage.description.planets:
                raise InputError(
                    "a planetary stage cannot ride on a [carrier]; "
                    "remove that table, and set `planets.carrier` to give round planets a carrier instead",
                    code="keys-conflict",
                    key="planets",
                )
            if stage.mate.slides:
                raise InputError(
                    "a rack cannot ride on a [carrier], which has no guide for it; leave one of them out",
                    code="keys-conflict",
                    key="rack",
                )
            if stage.transmission.curve.is_stepped:
                raise InputError(
                    "a stepped pair comes out of mesh at its step, so it cannot ride on a [carrier]; "
                    "use a pitch curve without steps, or leave the carrier out",
                    code="keys-conflict",
                    key="pitch",
                )
            if carrier.count > 1 and stage.transmission.travel_limits:
                raise InputError(
                    "sectors cannot go all the way round a carrier; use carrier.count = 1",
                    code="keys-conflict",
                    key="span",
                )
    if carrier.count > 1 and central_gears:
        raise DesignError(
            f"{central_gears[0]} is in line with gear1, so its copies would all be in one place",
            code="parts-collide",
            key="carrier.count",
            value=carrier.count,
            ideas=[[{"carrier.count": 1}]],
        )
